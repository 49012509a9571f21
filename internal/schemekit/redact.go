package schemekit

import (
	"bytes"
	"maps"
	"net/http"
	"slices"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit/credential"
)

// A Redactor knows where a scheme's messages hold credentials beyond the usual
// headers, such as a token header of another name or a login's body.
type Redactor interface {
	// Redact removes them from m, which is a clone.
	Redact(m *sealgate.Message)
}

// Redactors returns those of options that are redactors.
func Redactors[Options any](options []Options) (found []Redactor) {
	for _, o := range options {
		if redactor, ok := any(o).(Redactor); ok {
			found = append(found, redactor)
		}
	}
	return found
}

// An Identifier is a Redactor whose scheme gives a public identity the name of a credential.
type Identifier interface {
	Redactor
	// IsIdentity reports whether a header or a query parameter of m must be kept.
	IsIdentity(m *sealgate.Message, name string) bool
}

// IsCredential reports whether a header, in any spelling, usually holds a credential.
func IsCredential(header string) bool { return credential.IsParameter(header) }

// Redact returns m fit to be stored, and the names of what it took out: headers,
// "body" or "target". options are those of the route's schemes.
func Redact[Options any](m *sealgate.Message, options ...Options) (clean *sealgate.Message, removed []string) {
	// A signature may cover a header that was dropped, so it is stored with the others.
	if dropped := m.Dropped; dropped != nil {
		m = m.Clone()
		maps.Copy(m.Header, dropped)
		m.Dropped = nil
	}
	clean = m.Clone()
	isPrivate := func(name string) bool {
		return credential.IsParameter(name) && !slices.ContainsFunc(options, func(o Options) bool {
			identifier, ok := any(o).(Identifier)
			return ok && identifier.IsIdentity(m, name)
		})
	}
	for _, o := range options {
		if redactor, ok := any(o).(Redactor); ok {
			redactor.Redact(clean)
		}
	}
	clean.Target = credential.MaskQuery(clean.Target, isPrivate)
	if body, found := credential.MaskBody(clean.Body); found {
		clean = clean.WithBody(body)
	}
	for _, header := range []http.Header{clean.Header, clean.Trailer} {
		maps.DeleteFunc(header, func(name string, values []string) bool {
			return isPrivate(name) ||
				slices.ContainsFunc(values, func(value string) bool { return credential.Quotes(value, isPrivate) })
		})
	}
	for name, values := range m.Header {
		if name != "Content-Length" && !slices.Equal(values, clean.Header[name]) {
			removed = append(removed, name)
		}
	}
	slices.Sort(removed)
	if clean.Target != m.Target {
		removed = append(removed, "target")
	}
	if !bytes.Equal(clean.Body, m.Body) {
		removed = append(removed, "body")
	}
	if m.Request != nil {
		var more []string
		clean.Request, more = Redact(m.Request, options...)
		removed = append(removed, more...)
	}
	return clean, removed
}
