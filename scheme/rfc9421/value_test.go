package rfc9421

import (
	"net/http"
	"testing"

	"example.com/sealgate"
)

// Most values are those that sections 2.1 and 2.2 print.
func TestComponentValues(t *testing.T) {
	m := &sealgate.Message{
		Method: http.MethodPost, URLScheme: "https", Host: "WWW.Example.com:443",
		Target: "/pa%2Fth?var=this%20is%20a%20big%0Amultiline%20value&bar=with+plus+whitespace&fa%C3%A7ade%22%3A%20=something&qux=&two=1&tw%6F=2&odd=%ff&star=%2a~",
		Header: http.Header{
			"X-Ows-Header":  {"  Leading and trailing whitespace.  "},
			"X-Folded":      {"Obsolete\r\n    line folding."},
			"Cache-Control": {"max-age=60", "   must-revalidate"},
			"Example-Dict":  {" a=1,    b=2;x=1;y=2,   c=(a   b   c), d"},
			"Example-List":  {"a,   a;q=1.50", "(b   c)"},
			"Example-Lines": {"value, with, lots", "of, commas"},
			"X-Empty":       {""},
			"X-Latin":       {"caf\xe9"},
			"X-Injected":    {"a\n\"@method\": GET"},
		},
		Trailer: http.Header{"Expires": {"Wed, 9 Nov 2022 07:28:00 GMT"}},
	}
	const refused = "refused"
	for text, want := range map[string]string{
		"@method": "POST", "@authority": "www.example.com", "@scheme": "https", "@path": "/pa%2Fth",
		"@query": "?" + m.Query(), "@request-target": m.Target, "@target-uri": "https://www.example.com" + m.Target,
		"@query-param;name=var":                  "this%20is%20a%20big%0Amultiline%20value",
		"@query-param;name=bar":                  "with%20plus%20whitespace",
		"@query-param;name=fa%C3%A7ade%22%3A%20": "something",
		"@query-param;name=qux":                  "",
		"@query-param;name=star":                 "*%7E",
		"@query-param;name=two":                  refused,
		"@query-param;name=odd":                  refused,
		"@query-param;name=absent":               refused,
		"@status":                                refused, "@method;req": refused,
		"host":               "WWW.Example.com:443",
		"x-ows-header":       "Leading and trailing whitespace.",
		"x-folded":           "Obsolete line folding.",
		"cache-control":      "max-age=60, must-revalidate",
		"x-empty":            "",
		"example-dict":       "a=1,    b=2;x=1;y=2,   c=(a   b   c), d",
		"example-dict;sf":    "a=1, b=2;x=1;y=2, c=(a b c), d",
		"example-list;sf":    "a, a;q=1.5, (b c)",
		"example-dict;key=b": "2;x=1;y=2", "example-dict;key=c": "(a b c)", "example-dict;key=d": "?1", "example-dict;key=e": refused,
		"example-lines;bs": ":dmFsdWUsIHdpdGgsIGxvdHM=:, :b2YsIGNvbW1hcw==:",
		"x-latin;bs":       ":Y2Fm6Q==:", "x-latin": refused, "x-latin;sf": refused, "x-injected": refused,
		"expires;tr": "Wed, 9 Nov 2022 07:28:00 GMT", "expires": refused, "x-empty;tr": refused,
	} {
		list, err := configured(text)
		if err != nil {
			t.Fatal(err)
		}
		got, err := list[0].value(m)
		if err != nil {
			got = refused
		}
		if got != want {
			t.Errorf("%s: got %q (%v), want %q", text, got, err, want)
		}
	}
}

func TestBareTargets(t *testing.T) {
	m := &sealgate.Message{Method: http.MethodOptions, URLScheme: "http", Host: "a.example:443", Target: "*"}
	for name, want := range map[string]string{"@path": "/", "@query": "?", "@request-target": "*", "@target-uri": "http://a.example:443"} {
		if got, err := known(false, name)[0].value(m); got != want {
			t.Errorf("%s: got %q (%v), want %q", name, got, err, want)
		}
	}
}
