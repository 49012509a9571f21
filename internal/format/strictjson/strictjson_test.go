package strictjson_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/strictjson"
)

func TestValuesKeepTheirBytes(t *testing.T) {
	object, err := strictjson.ParseObject("it", []byte(` { "a" : [ 1.0, 9007199254740993 ] ,"\u0041":"\u0026" } `), 2)
	if err != nil {
		t.Fatal(err)
	}
	if got := string(object.Get("a")); got != `[ 1.0, 9007199254740993 ]` {
		t.Errorf("a is %s", got)
	}
	if text, present, err := object.String("A"); text != "&" || !present || err != nil {
		t.Errorf("A is %q, %t, %v", text, present, err)
	}
	if _, _, err := object.String("a"); !errors.Is(err, sealgate.Malformed) {
		t.Errorf("an array as a string gave %v", err)
	}
}

func TestAmbiguousJSONIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		``:                      "empty or cut short",
		`{"a":`:                 "empty or cut short",
		`[]`:                    "must be a JSON object",
		`{"a":1,"\u0061":2}`:    `duplicate name "a"`,
		`{"a":{"b":1,"b":1}}`:   `duplicate name "b"`,
		`{"a":"\ud800"}`:        "not valid JSON at byte",
		"{\"a\":\"\xff\"}":      "not valid JSON at byte",
		`{"a":1,}`:              "not valid JSON at byte",
		`{} {}`:                 "more text",
		`{"a":[[["[[["]]]}`:     "too_large",
		`{"a":"\\","b":[[[]]]}`: "too_large",
	} {
		if _, err := strictjson.ParseObject("it", []byte(text), 3); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	if _, err := strictjson.ParseArray("it", []byte(`[1,2,3]`), 1, 2); !errors.Is(err, sealgate.TooLarge) {
		t.Errorf("a long array gave %v", err)
	}
	if err := strictjson.Check("it", []byte(`["[[\"[[",[]]`), 2); err != nil {
		t.Errorf("brackets in a string were counted: %v", err)
	}
}

func TestTheNamesOfOpenObjectsAreBounded(t *testing.T) {
	members := func(count, nameSize int) string {
		var text strings.Builder
		for n := range count {
			name := strconv.Itoa(n)
			text.WriteString(`"` + strings.Repeat("x", nameSize-len(name)) + name + `":":",`)
		}
		return text.String()
	}
	half := members(strictjson.MaxMembers/2-1, 6)
	for name, c := range map[string]struct {
		text string
		want error
	}{
		"the most members":      {`{` + members(strictjson.MaxMembers-1, 6) + `"":0}`, nil},
		"one more":              {`{` + members(strictjson.MaxMembers, 6) + `"":0}`, sealgate.TooLarge},
		"nested, and one more":  {`{` + half + `"a":[{` + half + `"b":0,"c":0}]}`, sealgate.TooLarge},
		"side by side":          {`[` + strings.Repeat(`{`+half+`"":0},`, 3) + `0]`, nil},
		"the longest names":     {`{` + members(8, 1<<20) + `"":0}`, nil},
		"a byte more of names":  {`{` + members(8, 1<<20) + `"a":0}`, sealgate.TooLarge},
		"a long value, no name": {`{"a":"` + strings.Repeat(":", strictjson.MaxNameBytes+1) + `"}`, nil},
	} {
		if err := strictjson.Check("it", []byte(c.text), 8); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestBuilderKeepsTextText(t *testing.T) {
	var b strictjson.Builder
	b.String("a", `","b":"<&`)
	b.Strings("c", "x", "\n")
	b.Raw("d", []byte(`1.0`))
	if got, err := b.Bytes(); string(got) != `{"a":"\",\"b\":\"<&","c":["x","\n"],"d":1.0}` || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	b.String("e", "\xff")
	if _, err := b.Bytes(); !errors.Is(err, sealgate.Malformed) {
		t.Errorf("bytes that are not UTF-8 gave %v", err)
	}
}

// Whatever we accept, encoding/json must read in the same way.
func FuzzParseObject(f *testing.F) {
	for _, seed := range []string{`{}`, `{"a":[1,{"b":"\u00e9"}],"A":null}`, `{"a":1,"a":2}`, `{"\ud83d\ude00":-1e5} `} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		object, err := strictjson.ParseObject("it", data, 8)
		if err != nil {
			return
		}
		var theirs map[string]json.RawMessage
		if err := json.Unmarshal(data, &theirs); err != nil || len(theirs) != len(object) {
			t.Fatalf("we read %d members, encoding/json %d: %v", len(object), len(theirs), err)
		}
		for _, member := range object {
			if !bytes.Equal(theirs[member.Name], member.Value) {
				t.Errorf("%q: we read %s, encoding/json %s", member.Name, member.Value, theirs[member.Name])
			}
		}
	})
}
