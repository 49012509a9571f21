// Package params finds the values that a request names, wherever a backend might read
// them: in the path, the query, a form, a multipart body, JSON or XML.
//
// It serves access control, so it errs towards finding too much. A body is read by
// what it looks like as well as by its Content-Type, and one that could be read in
// two ways, or not at all, is refused.
package params

import (
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"example.com/sealgate"
)

// A Place is the part of a request that holds a value.
type Place string

// The places.
const (
	Path  Place = "path"
	Query Place = "query"
	Body  Place = "body"
)

// A Value is one occurrence of a name. Each element of a JSON array is an occurrence of
// the array's name, and null is none.
type Value struct {
	Place Place
	Name  string
	// Text is decoded. A JSON number or boolean is as it was written.
	Text string
	// Nested says that the name lies below the top level of a JSON or XML body.
	Nested bool
	// Compound says that the value is an object, an empty array or XML with children, and has no Text.
	Compound bool
}

// A Reader reads requests for the names that it wants.
type Reader struct {
	// Pattern names the path's dynamic parts.
	Pattern Pattern
	Limits  sealgate.Limits
	// Wanted chooses the names whose values are decoded. If it is nil, only the
	// request's form is checked.
	Wanted func(name string) bool
	// Lax lets through a body whose format cannot be searched, for a caller that
	// only looks for what is there.
	Lax bool
}

// Each calls visit for every wanted value in m, until it fails. Any other error is a
// refusal of a request that cannot be read safely.
func (r Reader) Each(m *sealgate.Message, visit func(Value) error) error {
	s := scan{r, visit}
	values, matches := r.Pattern.Match(m.Path())
	if !matches {
		return sealgate.NoRoute.Errorf("the path does not have the form %s", r.Pattern.Path)
	}
	for _, value := range values {
		if s.wants(value.Name) {
			if err := visit(value); err != nil {
				return err
			}
		}
	}
	if err := s.matrix(m.Path()); err != nil {
		return err
	}
	if err := s.form(Query, m.Query(), true); err != nil {
		return err
	}
	return s.body(m)
}

type scan struct {
	Reader
	visit func(Value) error
}

func (s scan) wants(name string) bool { return s.Wanted != nil && s.Wanted(name) }

// matrix reads the ;name=value pairs of a path, which JAX-RS and Spring bind.
func (s scan) matrix(path string) error {
	for segment := range strings.SplitSeq(path, "/") {
		if _, pairs, found := strings.Cut(segment, ";"); found {
			if err := s.form(Path, pairs, false); err != nil {
				return err
			}
		}
	}
	return nil
}

// form reads name=value pairs. Some servers take ";" for "&", so a strict form has
// none, and a text that only might be taken for a form is split at both.
func (s scan) form(place Place, text string, strict bool) error {
	malformed := func() error {
		return sealgate.Malformed.Errorf(
			`the %s does not parse as name=value pairs; escape "%%" as %%25 and ";" as %%3B`, place)
	}
	if strict && strings.Contains(text, ";") {
		return malformed()
	}
	for pair := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '&' || r == ';' }) {
		rawName, rawValue, hasValue := strings.Cut(pair, "=")
		name, err := url.QueryUnescape(rawName)
		if err != nil && strict {
			return malformed()
		}
		if err != nil {
			name = Unescape(rawName)
		}
		if !strict && !hasValue || !s.wants(name) {
			continue
		}
		value, err := url.QueryUnescape(rawValue)
		if err != nil {
			return malformed()
		}
		if err := s.visit(Value{Place: place, Name: name, Text: value}); err != nil {
			return err
		}
	}
	return nil
}

// Unescape does as PHP and ASP.NET do: it leaves a bad escape, and reads %uXXXX.
func Unescape(text string) string {
	var plain []byte
	for {
		before, after, found := strings.Cut(text, "%")
		plain = append(plain, before...)
		if !found {
			return string(plain)
		}
		if code, ok := hexAt(after, 0, 2); ok {
			plain, text = append(plain, byte(code)), after[2:]
		} else if code, ok := hexAt(after, 1, 5); ok && after[0]|' ' == 'u' {
			plain, text = utf8.AppendRune(plain, rune(code)), after[5:]
		} else {
			plain, text = append(plain, '%'), after
		}
	}
}

func hexAt(text string, from, to int) (code uint16, ok bool) {
	if len(text) < to {
		return 0, false
	}
	n, err := strconv.ParseUint(text[from:to], 16, 16)
	return uint16(n), err == nil
}
