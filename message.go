package sealgate

import (
	"maps"
	"net/http"
	"strconv"
	"strings"

	"example.com/sealgate/internal/platform/httprule"
)

// A Message is an HTTP request, an HTTP response, or a bare body. A request has a
// Method, a response has a Status, and a bare body has neither.
//
// Signers and verifiers never change a message. They return another, which may
// share its Body and header values.
type Message struct {
	Method string
	// Target is the path and query exactly as in the request line.
	Target string
	// Host and URLScheme ("http" or "https") name the first hop: the address that
	// the sender was given, even if a proxy has passed the request on since.
	Host      string
	URLScheme string

	Status int
	// Request is the request that a response answers, when it is known.
	Request *Message

	Header  http.Header
	Trailer http.Header
	// Dropped holds the headers that arrived and must not be acted on or passed on, such
	// as hop-by-hop ones. Only [Message.HeaderAsSent] reads them.
	Dropped http.Header
	// Body is the bytes on the wire, less any transfer coding.
	Body []byte
}

// IsRequest reports whether m is an HTTP request.
func (m *Message) IsRequest() bool { return m.Method != "" }

// IsResponse reports whether m is an HTTP response.
func (m *Message) IsResponse() bool { return m.Status != 0 }

// Path returns the target before any "?", still escaped.
func (m *Message) Path() string {
	path, _, _ := strings.Cut(m.Target, "?")
	return path
}

// Query returns the target after the first "?", still escaped.
func (m *Message) Query() string {
	_, query, _ := strings.Cut(m.Target, "?")
	return query
}

// Clone returns a copy whose fields can be replaced, and whose headers can be set,
// added and deleted, without changing m. The Body's bytes are shared.
func (m *Message) Clone() *Message {
	c := *m
	c.Header = httprule.CloneHeader(m.Header, spareHeaders)
	c.Trailer = maps.Clone(m.Trailer)
	return &c
}

// WithBody returns a clone that has another body. Content-Length, if present, is
// corrected, and the headers that hold a digest of the old body are dropped.
func (m *Message) WithBody(body []byte) *Message {
	c := m.Clone()
	c.Body = body
	if _, ok := c.Header["Content-Length"]; ok {
		c.Header["Content-Length"] = []string{strconv.Itoa(len(body))}
	}
	for _, name := range []string{"Digest", "Content-Digest", "Repr-Digest", "Content-Md5"} {
		delete(c.Header, name)
	}
	return c
}

// spareHeaders leaves room for the headers that a clone is usually made to take.
const spareHeaders = 4

// SingleHeader returns the value of a header that may appear at most once, and
// whether it is present. A repeated header is [Malformed], since a verifier and an
// application could each read a different copy.
func (m *Message) SingleHeader(name string) (value string, present bool, err error) {
	values, ok := m.Header[name]
	if !ok {
		values = m.Header.Values(name)
	}
	switch len(values) {
	case 0:
		return "", false, nil
	case 1:
		return values[0], true, nil
	default:
		return "", true, Malformed.Errorf("the header %.64q appears %d times; send it once", name, len(values))
	}
}

// HeaderAsSent returns the values that the sender gave a header, for a signature that
// covers it. Unlike Header, it includes Host and the headers in Dropped.
func (m *Message) HeaderAsSent(name string) []string {
	if values := m.Header[name]; values != nil && name != "Host" {
		return values
	}
	key := http.CanonicalHeaderKey(name)
	switch {
	case key == "Host" && m.Host != "":
		return []string{m.Host}
	case m.Header[key] != nil:
		return m.Header[key]
	}
	return m.Dropped[key]
}
