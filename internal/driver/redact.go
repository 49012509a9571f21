package driver

import (
	"bytes"
	"slices"

	"example.com/sealgate"
	"example.com/sealgate/internal/httprule"
)

// A Redactor knows where a scheme's messages hold credentials beyond the usual
// headers, such as a token header of another name or a login's body.
type Redactor interface {
	// Redact removes them from m, which is a clone.
	Redact(m *sealgate.Message)
}

// credentialHeaders are removed from every message that is stored.
var credentialHeaders = []string{
	"Authorization", "Proxy-Authorization", "Cookie", "Set-Cookie", "Api-Key", "X-Api-Key", "X-Auth-Token",
	"X-Access-Token", "X-Session-Token", "Ocp-Apim-Subscription-Key", "Sealgate-Grant",
}

// IsCredential reports whether a header, in any spelling, usually holds a credential.
func IsCredential(header string) bool {
	return slices.Contains(credentialHeaders, httprule.Dashed(header))
}

// Redact returns m fit to be stored, and the names of what it took out: headers,
// "body" or "target". options are those of the route's schemes.
func Redact[Options any](m *sealgate.Message, options ...Options) (clean *sealgate.Message, removed []string) {
	clean = m.Clone()
	for name := range clean.Header {
		if IsCredential(name) {
			delete(clean.Header, name)
		}
	}
	for _, name := range credentialHeaders {
		delete(clean.Trailer, name)
	}
	for _, o := range options {
		if redactor, ok := any(o).(Redactor); ok {
			redactor.Redact(clean)
		}
	}
	for name, values := range m.Header {
		if !slices.Equal(values, clean.Header[name]) {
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
