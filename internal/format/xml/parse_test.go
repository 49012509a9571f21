package xml

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"example.com/sealgate/internal/dev/testkit"
)

func parse(t testing.TB, source string) *Document {
	t.Helper()
	doc, err := Parse([]byte(source), Options{})
	if err != nil {
		t.Fatalf("%v\n%s", err, source)
	}
	return doc
}

func repeat(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func nested(depth int) string { return strings.Repeat("<a>", depth) + strings.Repeat("</a>", depth) }

var refusals = []struct {
	source string
	kind   error
	says   string
}{
	{``, ErrMalformed, "no element"},
	{`{"a":1}`, ErrMalformed, "outside any element"},
	{`<a/><b/>`, ErrMalformed, "second root"},
	{`<a/>x`, ErrMalformed, "outside any element"},
	{`<a/>&#32;`, ErrMalformed, "outside any element"},
	{`<![CDATA[]]><a/>`, ErrMalformed, "outside any element"},
	{`<a><b>`, ErrMalformed, "ends inside <b>"},
	{`<a><b`, ErrMalformed, "cut short"},
	{"<a>\n<b>\n</a></b>", ErrMalformed, "line 3: <b> is closed by </a>"},
	{`<a><b></bb></a>`, ErrMalformed, "closed by"},
	{`<a/></a>`, ErrMalformed, "closes nothing"},
	{`<a></a b>`, ErrMalformed, "lacks"},
	{`<a><1/></a>`, ErrMalformed, "expected a name"},
	{`<a:b:c xmlns:a="u:a"/>`, ErrMalformed, "expected a space"},
	{`<a:/>`, ErrMalformed, "expected a name"},
	{`<a b="1"c="2"/>`, ErrMalformed, "expected a space"},
	{`<a b=1/>`, ErrMalformed, "in quotes"},
	{`<a b/>`, ErrMalformed, "in quotes"},
	{`<a b="<"/>`, ErrMalformed, `holds "<"`},
	{`<a b="1/>`, ErrMalformed, "never closed"},
	{`<a b="1" b="2"/>`, ErrMalformed, "twice"},
	{`<a xmlns:p="u:x" xmlns:q="u:x" p:b="1" q:b="2"/>`, ErrMalformed, "twice"},
	{`<a xmlns="u:x" xmlns="u:x"/>`, ErrMalformed, "declares xmlns twice"},
	{`<a><p:b></p:b></a>`, ErrMalformed, "not declared"},
	{`<a><b xmlns:p="u:p"/><p:b/></a>`, ErrMalformed, "not declared"},
	{`<a p:b=""/>`, ErrMalformed, "not declared"},
	{`<a xmlns:p=""/>`, ErrMalformed, "empty namespace"},
	{`<a xmlns:xml="u:x"/>`, ErrMalformed, "reserved"},
	{`<a xmlns:xmlns="u:x"/>`, ErrMalformed, "reserved"},
	{`<a xmlns="` + Namespace + `"/>`, ErrMalformed, "reserved"},
	{`<a>R & D</a>`, ErrMalformed, "&amp;"},
	{`<a>&nbsp;</a>`, ErrMalformed, "no reference"},
	{`<a>&#0;</a>`, ErrMalformed, "no reference"},
	{`<a>&#xD800;</a>`, ErrMalformed, "no reference"},
	{`<a>&#X41;</a>`, ErrMalformed, "no reference"},
	{`<a>&65;</a>`, ErrMalformed, "no reference"},
	{`<a b="&#x110000;"/>`, ErrMalformed, "no reference"},
	{`<a>]]></a>`, ErrMalformed, "]]>"},
	{`<a><!-- -- --></a>`, ErrMalformed, `"--"`},
	{`<a><!-- ---></a>`, ErrMalformed, `"--"`},
	{`<a><![CDATA[</a>`, ErrMalformed, "never closed"},
	{`<a><!ENTITY></a>`, ErrMalformed, "neither"},
	{`<a><?p:q?></a>`, ErrMalformed, "target"},
	{"\n<?xml version=\"1.0\"?><a/>", ErrMalformed, "very first"},
	{`<?xml encoding="UTF-8"?><a/>`, ErrMalformed, "declaration"},
	{"<a>long enough\x01 for a word</a>", ErrMalformed, "U+0001"},
	{"<a>\uffff</a>", ErrMalformed, "U+FFFF"},
	{"<a>M\xfcller</a>", ErrMalformed, "0xFC is not UTF-8"},
	{"\xff\xfe<\x00a\x00\x00\xd8/\x00>\x00", ErrMalformed, "surrogate"},
	{"\xff\xfe<\x00a\x00/\x00>", ErrMalformed, "middle of a character"},
	{"<?xml version='1.0' encoding='windows-1252'?><a>\x81</a>", ErrMalformed, "0x81"},
	{`<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>`, ErrUnsupported, "DTD"},
	{`<?xml version="1.1"?><a/>`, ErrUnsupported, "1.1"},
	{`<?xml version="1.0" encoding="UTF-7"?><a/>`, ErrUnsupported, "UTF-7"},
	{"\xff\xfe\x00\x00<\x00\x00\x00", ErrUnsupported, "UTF-32"},
	{nested(DefaultMaxDepth + 1), ErrLimit, "nest"},
	{"<a" + repeat(MaxAttributes+1, ` a%d=""`) + "/>", ErrLimit, "attributes"},
	{"<a" + repeat(MaxNamespaces, ` xmlns:a%d="u:a"`) + `><b xmlns="u:b"/></a>`, ErrLimit, "namespace declarations"},
	{"<a><" + strings.Repeat("n", MaxNameLength+1) + ">", ErrLimit, "longer"},
	{`<a xmlns="u:` + strings.Repeat("n", MaxNameLength) + `"/>`, ErrLimit, "longer"},
}

func TestRefusesBadDocuments(t *testing.T) {
	for _, c := range refusals {
		_, parsed := Parse([]byte(c.source), Options{})
		for _, err := range []error{parsed, Check([]byte(c.source))} {
			if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
				t.Errorf("%.60q: got %v, want %v saying %q", c.source, err, c.kind, c.says)
			}
		}
	}
}

func TestAcceptsDocumentsAtTheLimits(t *testing.T) {
	for _, source := range []string{
		nested(DefaultMaxDepth),
		"<a" + repeat(MaxAttributes, ` a%d=""`) + repeat(MaxNamespaces, ` xmlns:a%d="u:a"`) + "/>",
		"<a>" + repeat(2*MaxNamespaces, `<b xmlns:a%d="u:a"/>`) + "</a>",
	} {
		parse(t, source)
		if err := Check([]byte(source)); err != nil {
			t.Error(err)
		}
	}
}

func TestOnlyTheTreeIsBoundedInNodes(t *testing.T) {
	wide := []byte("<a>" + strings.Repeat("<b/>", MaxNodes) + "</a>")
	if _, err := Parse(wide, Options{}); !errors.Is(err, ErrLimit) {
		t.Errorf("whole tree: %v", err)
	}
	if err := Check(wide); err != nil {
		t.Errorf("opaque root: %v", err)
	}
}

func TestEveryByteIsCheckedAtEveryPlaceInAWord(t *testing.T) {
	for b := range 256 {
		for place := range 8 {
			word := []byte("aaaaaaaa")
			word[place] = byte(b)
			want := b < 0x80 && isChar(rune(b))
			if got := checkCharacters(word) == nil; got != want {
				t.Fatalf("byte %#x at %d: allowed is %v", b, place, got)
			}
		}
	}
}

func inUTF16(s string, bigEndian bool) (out []byte) {
	for _, unit := range utf16.Encode([]rune(s)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		out = append(out, byte(unit), byte(unit>>8))
	}
	return out
}

func TestReadsEncodings(t *testing.T) {
	declare := func(name string) string { return `<?xml version="1.0" encoding="` + name + "\"?>\r\n" }
	for name, c := range map[string]struct{ data, charset, want string }{
		"UTF-8 with a mark":        {"\ufeff<a>ü</a>", "", "ü"},
		"UTF-16LE":                 {string(inUTF16("\ufeff"+declare("UTF-16")+"<a>ü\r\n😀</a>", false)), "", "ü\n😀"},
		"UTF-16BE":                 {string(inUTF16("\ufeff<a>ü</a>", true)), "", "ü"},
		"UTF-16 without a mark":    {string(inUTF16(declare("UTF-16BE")+"<a>ü</a>", true)), "", "ü"},
		"UTF-16 declared as UTF-8": {string(inUTF16("\ufeff"+declare("UTF-8")+"<a>ü</a>", false)), "", "ü"},
		"UTF-8 declared as UTF-16": {declare("utf-16") + "<a>ü</a>", "", "ü"},
		"ISO-8859-1":               {declare("iso-8859-1") + "<a>\xfc\xa4\x85</a>", "", "ü¤\u0085"},
		"ISO-8859-15":              {declare("ISO-8859-15") + "<a>\xa4</a>", "", "€"},
		"windows-1252":             {declare("Windows-1252") + "<a>\x80</a>", "", "€"},
		"named by the transport":   {"<a>\xfc</a>", "ISO-8859-1", "ü"},
		"declaration first":        {declare("UTF-8") + "<a>ü</a>", "ISO-8859-1", "ü"},
		"CRLF in the declaration":  {"<?xml\r\n\r\nversion='1.0'\r\n?><a>1\r\n</a>", "", "1\n"},
		"CRLF after a mark":        {"\ufeff<a>1\r\n2</a>", "", "1\n2"},
		"lone CR":                  {"<a>1\r2\r\r\n&#13;</a>", "", "1\n2\n\n\r"},
	} {
		data := []byte(c.data)
		doc, err := Parse(data, Options{Charset: c.charset})
		if err != nil || doc.Root.Text() != c.want || string(data) != c.data {
			t.Errorf("%s: got %v, %v, and the input is now %q", name, doc, err, data)
		}
	}
}

func TestTree(t *testing.T) {
	root := parse(t, "<a xmlns='u:a' xmlns:p='u:p' x='1\n&#10;' p:x='2'><p:b>1<!-- -->0<![CDATA[<]]>&amp;</p:b><c xmlns=''/><p:b/></a>").Root
	if got := root.Child("u:p", "b").Text(); got != "10<&" {
		t.Errorf("text %q", got)
	}
	if want := []Attr{{"", "x", "1 \n"}, {"u:p", "x", "2"}}; !slices.Equal(root.Attrs, want) || root.Attr("x") != "1 \n" {
		t.Errorf("attributes %q", root.Attrs)
	}
	if len(root.All("u:p", "b")) != 2 || root.Child("", "c") == nil || root.Child("u:a", "c").Child("", "d").Text() != "" {
		t.Errorf("children %v", root.Children)
	}
}

func TestAppend(t *testing.T) {
	root := parse(t, `<?xml version="1.0" encoding="latin1"?><a><p:b xmlns:p="u:p" /></a>`).Root
	if got, want := string(root.Append("<c/>")), Declaration+`<a><p:b xmlns:p="u:p" /><c/></a>`; got != want {
		t.Errorf("got %s", got)
	}
	if got, want := string(root.Children[0].Append("<c/>")), Declaration+`<a><p:b xmlns:p="u:p" ><c/></p:b></a>`; got != want {
		t.Errorf("got %s", got)
	}
}

func TestWithAttr(t *testing.T) {
	b := parse(t, `<a><p:b xmlns:p="u:p"/></a>`).Root.Children[0]
	if got, want := string(b.WithAttr("Id", `"`)), Declaration+`<a><p:b Id="&quot;" xmlns:p="u:p"/></a>`; got != want {
		t.Errorf("got %s", got)
	}
}

func TestIDsAreUnique(t *testing.T) {
	for content, unique := range map[string]bool{
		`<b Id="y"/>`:       true,
		`<b Id="x"/>`:       false,
		`<b xml:id=" x "/>`: false,
		`<opaque><b><c ID="&#120;"/></b></opaque>`: false,
		`<opaque><b id="1"/><b id="1"/></opaque>`:  true,
		`<opaque id="1"><b id="1"/></opaque>`:      true,
		`<opaque id="x"/>`:                         false,
	} {
		doc := testkit.Must(Parse([]byte(`<a Id="x">`+content+`</a>`), Options{Opaque: func(e *Element) bool { return e.Local == "opaque" }}))
		if ids, err := doc.IDs(); (err == nil) != unique || unique && (ids.Element("x") != doc.Root || ids.Element("1") != nil) {
			t.Errorf("%s: %v", content, err)
		}
	}
}
