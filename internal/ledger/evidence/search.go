package evidence

import (
	"bytes"
	"cmp"
	"iter"
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"example.com/sealgate/internal/format/params"
)

// A Field is a value in a message, decoded, with its name.
type Field struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// hitMargin is how many bytes of a long value a hit shows on each side of the text.
const hitMargin = 30

// ReadsBodies reports whether q looks into the entries' bodies.
func (q Query) ReadsBodies() bool { return q.Text != "" || len(q.Fields) > 0 }

// search returns where the message has the query's text, and then each of its fields. ok is false
// if it lacks one.
func (q Query) search(r *Record, body []byte) (hits []Field, ok bool) {
	if q.Text != "" {
		hit, found := findText(r, body, q.Text)
		if !found {
			return nil, false
		}
		hits = append(hits, hit)
	}
	for _, want := range q.Fields {
		if !hasField(r, body, want) {
			return nil, false
		}
		hits = append(hits, want)
	}
	return hits, true
}

func findText(r *Record, body []byte, text string) (Field, bool) {
	if r.RequestID == text {
		return Field{"request_id", text}, true
	}
	for name, value := range r.fields(body, text) {
		if hit, found := excerpt(name, value, text); found {
			return hit, true
		}
	}
	// The text may span values, or be in a body that is of no known form.
	_, target := r.Message.Line()
	for _, whole := range []Field{{"target", target}, {"target", params.Unescape(target)}, {"note", r.Note}} {
		if hit, found := excerpt(whole.Name, whole.Value, text); found {
			return hit, true
		}
	}
	for _, whole := range [][]byte{params.Text(r.Message.Header.Get("Content-Type"), body), body} {
		if bytes.Contains(whole, []byte(text)) {
			return excerpt("body", string(whole), text)
		}
	}
	return Field{}, false
}

func hasField(r *Record, body []byte, want Field) bool {
	for _, value := range r.Message.Header[http.CanonicalHeaderKey(want.Name)] {
		if headerText(value) == want.Value {
			return true
		}
	}
	for name, value := range r.fields(body, want.Value) {
		if name == want.Name && value == want.Value {
			return true
		}
	}
	return false
}

func headerText(stored string) string { return string(params.Text("", []byte(toLatin1(stored)))) }

// fields yields the values of the body, the query and the headers. It leaves out a body in which
// no value can hold text.
func (r *Record) fields(body []byte, text string) iter.Seq2[string, string] {
	// Without these a body's values are as it has them, which is far quicker to look through.
	const escapes = "\\&%+!?\r\x00"
	if !bytes.Contains(body, []byte(text)) && !bytes.ContainsAny(body, escapes) && utf8.Valid(body) {
		body = nil
	}
	return func(yield func(name, value string) bool) {
		header := r.Message.Header
		_, target := r.Message.Line()
		_, query, _ := strings.Cut(target, "?")
		for name, value := range params.All(query, header.Get("Content-Type"), body) {
			if !yield(name, value) {
				return
			}
		}
		for _, name := range slices.Sorted(maps.Keys(header)) {
			for _, value := range header[name] {
				if !yield(name, headerText(value)) {
					return
				}
			}
		}
	}
}

// excerpt returns the part of value that is around text.
func excerpt(name, value, text string) (Field, bool) {
	at := strings.Index(value, text)
	if at < 0 {
		return Field{}, false
	}
	start, end := max(at-hitMargin, 0), min(at+len(text)+hitMargin, len(value))
	shown := strings.Clone(value[start:end])
	if start > 0 {
		shown = "…" + strings.TrimLeft(shown, string(utf8.RuneError))
	}
	if end < len(value) {
		shown = strings.TrimRight(shown, string(utf8.RuneError)) + "…"
	}
	const longestName = 100
	name = cmp.Or(name[:min(len(name), longestName)], "body")
	return Field{strings.ToValidUTF8(name, "?"), strings.ToValidUTF8(shown, "?")}, true
}
