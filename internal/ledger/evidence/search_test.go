package evidence_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/store"
)

// hits returns each entry that q finds, with its hits.
func (r *rig) hits(q evidence.Query) string {
	r.t.Helper()
	var lines []string
	err := r.log.List(r.t.Context(), q, noProgress, func(entry evidence.Listed) error {
		lines = append(lines, fmt.Sprint(entry.ID, entry.Hits))
		return nil
	})
	if err != nil {
		r.t.Fatal(err)
	}
	return strings.Join(lines, ", ")
}

func inUTF16(text string) string {
	var out []byte
	for _, r := range "\ufeff" + text {
		out = append(out, byte(r), byte(r>>8))
	}
	return string(out)
}

func TestAValueIsFoundHoweverItWasWritten(t *testing.T) {
	t.Parallel()
	const json, xml, form = "application/json", "application/xml", "application/x-www-form-urlencoded"
	const value = "RF 7/ü&1"
	r := newRig(t, storetest.SQLite(t), `match: /, verify: none`)
	var want []string
	for _, c := range [][3]string{
		{"", json, `{"ref":"RF 7/ü&1"}`},
		{"", json, `{"a":[{"b":{"r\u0065f":"RF 7\/\u00fc\u00261"}}]}`},
		{"", json, `{"ref":[{"a":1},"x","RF\u00207/ü&1"]}`},
		{"", json, `{"ref":"other","ref":"RF 7\/ü&1", cut short`},
		{"", json, `{"payload":"{\"ref\":\"RF 7\\/ü&1\"}"}`},
		{"", "application/jose", "\ufeff" + `{"ref":"RF 7\/ü&1"}`},
		{"", json, inUTF16(`{"ref":"RF 7/ü&1"}`)},
		{"", xml, `<a xmlns:p="u:p">mixed<b/>text<p:ref> RF 7/&#xfc;&amp;1` + "\n</p:ref></a>"},
		{"", xml, `<a><ref>RF 7<!-- -->/<![CDATA[ü&]]>1</ref></a>`},
		{"", xml, `<a><b ref='RF 7/ü&#38;1'/></a>`},
		{"", xml, "<?xml version='1.0' encoding='ISO-8859-1'?><ref>RF 7/\xfc&amp;1</ref>"},
		{"", xml + "; charset=windows-1252", "<ref>RF 7/\xfc&amp;1</ref>"},
		{"", xml, inUTF16("<ref>RF 7/ü&amp;1</ref>")},
		{"", xml, "<?xml version='1.1' encoding='ISO-8859-2'?><ref>RF 7/\xfc&amp;1</ref>"},
		{"", xml, inUTF16("<!DOCTYPE ref><ref>RF 7/ü&amp;1</ref>")},
		{"", xml, "<?xml version='1.0' encoding='ISO-8859-1'?><a><ref>RF 7/\xfc&amp;1</ref><cut"},
		{"", json, `{"document":"<?xml version='1.0' encoding='ISO-8859-1'?><ref>RF 7&#47;ü&amp;1</ref>"}`},
		{"", json + "; charset=ISO-8859-1", "{\"ref\":\"RF 7/\xfc&1\"}"},
		{"", json + "; charset=ISO-8859-1", `{"ref":"RF 7\/ü&1"}`},
		{"", json, "{\"stray\":\"\xff\",\"ref\":\"RF 7\\/ü&1\"}"},
		{"", form, "ref=RF+7%2F%FC%261"},
		{"", "multipart/related; boundary=b", "--b\r\n\r\n\ufeff<ref>RF 7&#47;ü&amp;1</ref>\r\n--b--\r\n"},
		{"", "multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=ref\r\n" +
			"Content-Transfer-Encoding: quoted-printable\r\n\r\nRF 7/=C3=BC=261\r\n--b--\r\n"},
		{"", form, "a=%zz&ref=RF+7%2F%C3%BC%261"},
		{"", form, "payload=%7B%22ref%22%3A%22RF+7%5C%2F%C3%BC%261%22%7D"},
		{"", "multipart/form-data; boundary=b",
			"--b\r\nContent-Disposition: form-data; name=request\r\n\r\n" + `{"ref":"RF 7\/ü&1"}` + "\r\n--b--\r\n"},
		{"?ref=RF%207/%C3%BC%261", "", ""},
	} {
		id := r.send(&sealgate.Message{
			Method: http.MethodPost, Target: "/" + c[0], Header: http.Header{"Content-Type": {c[1]}}, Body: []byte(c[2]),
		})
		want = append(want, fmt.Sprintf("%d [{ref %s}]", id, value))
	}
	r.send(&sealgate.Message{Method: http.MethodPost, Target: "/", Body: []byte(`{"ref":"RF 7/u&1","note":"ref"}`)})
	for _, q := range []evidence.Query{{Text: value}, {Text: "7/ü&"}, {Fields: []evidence.Field{{Name: "ref", Value: value}}}} {
		if got := r.hits(q); got != strings.Join(want, ", ") {
			t.Errorf("%+v found %s", q, got)
		}
	}
}

func TestANameOrATextIsFoundAsItsReaderSeesIt(t *testing.T) {
	t.Parallel()
	r := newRig(t, storetest.SQLite(t), `match: /, verify: none`)
	for _, c := range [][3]string{
		{"text/xml", `<p:a xmlns:p="u:p"><p:ref>7</p:ref></p:a>`, "M\xfcller"},
		{"text/csv; charset=windows-1250", "1;P\xd3\xa3NOC \xb9", "Müller"},
		{"text/csv", inUTF16("1;PÓŁNOC ą"), ""},
	} {
		r.send(&sealgate.Message{
			Method: http.MethodPost, Target: "/", Header: http.Header{"Content-Type": {c[0]}, "Name": {c[2]}}, Body: []byte(c[1]),
		})
	}
	for want, q := range map[string]evidence.Query{
		"1 [{p:ref 7}]":                        {Fields: []evidence.Field{{Name: "p:ref", Value: "7"}}},
		"":                                     {Fields: []evidence.Field{{Name: "q:ref", Value: "7"}}},
		"1 [{name Müller}], 2 [{name Müller}]": {Fields: []evidence.Field{{Name: "name", Value: "Müller"}}},
		"1 [{Name Müller}], 2 [{Name Müller}]": {Text: "üll"},
		"2 [{body 1;PÓŁNOC ą}], 3 [{body 1;PÓŁNOC ą}]": {Text: "PÓŁNOC"},
	} {
		if got := r.hits(q); got != want {
			t.Errorf("%+v: got %s, want %s", q, got, want)
		}
	}
}

func TestAFieldMatchesExactlyAndAHitIsShort(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		r := newRig(t, o, `match: /, verify: none`)
		long := strings.Repeat("é", 100)
		for _, body := range []string{
			`{"id":"t-1","amount":{"value":150.00},"url":"/x?a=1&id=t-2&b"}`,
			`{"id":"t-10","amount":{"value":150},"text":"` + long + "xneedle" + long + `"}`,
			`{"ID":"t-1","other":"t-1"}`,
		} {
			r.send(&sealgate.Message{
				Method: http.MethodPost, Target: "/a%20b", Header: http.Header{"X-Size": {fmt.Sprint(len(body))}}, Body: []byte(body),
			})
		}
		fields := func(pairs ...string) (q evidence.Query) {
			for _, pair := range pairs {
				name, value, _ := strings.Cut(pair, "=")
				q.Fields = append(q.Fields, evidence.Field{Name: name, Value: value})
			}
			return q
		}
		for _, c := range []struct {
			evidence.Query
			want string
		}{
			{fields("id=t-1"), "1 [{id t-1}]"},
			{fields("id=t-2"), ""},
			{fields("value=150"), "2 [{value 150}]"},
			{fields("id=t-1", "value=150.00"), "1 [{id t-1} {value 150.00}]"},
			{fields("id=t-1", "value=150"), ""},
			{fields("x-size=26"), "3 [{x-size 26}]"},
			{evidence.Query{Text: "needle"}, "2 [{text …" + long[:28] + "xneedle" + long[:30] + "…}]"},
			{evidence.Query{Text: `"ID":"t-1"`}, `3 [{body {"ID":"t-1","other":"t-1"}}]`},
			{evidence.Query{Text: "a b", Limit: 1}, "3 [{target /a b}]"},
		} {
			if got := r.hits(c.Query); got != c.want {
				t.Errorf("%+v: got %s, want %s", c.Query, got, c.want)
			}
		}
	})
}
