// Package params finds the values that a request names, wherever a backend might read
// them: in the path, the query, a form, a multipart body or JSON.
//
// It serves access control, so it errs towards finding too much. A body is read by
// what it looks like as well as by its Content-Type, and one that could be read in
// two ways is refused.
package params

import (
	"net/url"
	"strings"
	"unicode"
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
	// Nested says that the name lies below the top level of a JSON body.
	Nested bool
	// Compound says that the value is a JSON object or an empty array, and has no Text.
	Compound bool
}

// A Reader reads requests for the names that it wants.
type Reader struct {
	// Pattern names the path's dynamic parts.
	Pattern Pattern
	Limits  sealgate.Limits
	// Wanted chooses the names whose values are decoded.
	Wanted func(name string) bool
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
		if r.Wanted(value.Name) {
			if err := visit(value); err != nil {
				return err
			}
		}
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

// form reads name=value pairs. Some servers take ";" for "&", so a strict form has
// none, and a text that only might be taken for a form is split at both.
func (s scan) form(place Place, text string, strict bool) error {
	malformed := func() error {
		return sealgate.Malformed.Errorf(`the %s does not parse as name=value pairs; escape "%%" as %%25 and ";" as %%3B`, place)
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
		if err != nil || !strict && !hasValue || !s.Wanted(name) {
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

// Means reports whether some framework would bind the name that was sent to the field
// name. They ignore case and punctuation (cardId, CARD-ID), and read brackets and dots
// as structure (card_id[], payment[card_id], payment.card_id, card[id]).
func Means(sent, name string) bool {
	for {
		if rest, ok := cutFolded(sent, name); ok && (!strings.ContainsFunc(rest, isSignificant) || strings.ContainsRune("[].\x00", rune(rest[0]))) {
			return true
		}
		i := strings.IndexAny(sent, "[.")
		if i < 0 {
			return false
		}
		sent = strings.TrimLeftFunc(sent[i:], isFiller)
	}
}

func isSignificant(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

func isFiller(r rune) bool { return !isSignificant(r) }

// cutFolded cuts prefix off text, comparing only letters and digits, in any case.
func cutFolded(text, prefix string) (rest string, ok bool) {
	for _, want := range prefix {
		if isFiller(want) {
			continue
		}
		text = strings.TrimLeftFunc(text, isFiller)
		got, size := utf8.DecodeRuneInString(text)
		// Both conversions, since Java folds the dotless i and Go the Kelvin sign.
		if size == 0 || unicode.ToLower(unicode.ToUpper(got)) != unicode.ToLower(unicode.ToUpper(want)) {
			return "", false
		}
		text = text[size:]
	}
	return text, true
}
