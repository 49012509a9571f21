package xml

import (
	"bytes"
	"errors"
	"testing"

	"example.com/sealgate/internal/testkit"
)

// FuzzParse holds that the fast path and the whole tree agree on what is
// well-formed, that a canonical form is its own canonical form, and that
// unwrapping a child gives that child's form.
func FuzzParse(f *testing.F) {
	for seed := range uint64(60) {
		if source := generate(seed); len(source) < 2000 {
			f.Add([]byte(source))
		}
	}
	for _, c := range refusals {
		f.Add([]byte(c.source[:min(len(c.source), 200)]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := Parse(data, Options{})
		if checked := Check(data); (checked == nil) != (err == nil) && len(data) < MaxNodes {
			t.Fatalf("Parse says %v, Check says %v", err, checked)
		}
		if err != nil {
			return
		}
		for _, m := range []Method{{}, {Comments: true, Prefixes: []string{"", "p"}}, {Form: C14N10}, {Form: C14N11, Comments: true}} {
			checkForm(t, m, doc.Root)
		}
		testkit.Must(doc.Root.ValuePrefixes())
	})
}

func checkForm(t *testing.T, m Method, root *Element) {
	once, err := m.Bytes(root)
	if errors.Is(err, ErrUnsupported) || errors.Is(err, ErrLimit) {
		return
	}
	again, err := Parse(testkit.Must(once, err), Options{})
	if errors.Is(err, ErrLimit) {
		return
	}
	if twice := testkit.Must(m.Bytes(testkit.Must(again, err).Root)); !bytes.Equal(once, twice) {
		t.Fatalf("%+v:\n%q\nthen\n%q", m, once, twice)
	}
	if len(root.Children) == 1 {
		got, want := testkit.Must(m.Unwrap(once, 0)), testkit.Must(m.Bytes(root.Children[0]))
		if !bytes.Contains(got, want) {
			t.Fatalf("%+v: unwrapped\n%q\nlacks\n%q", m, got, want)
		}
	}
}
