package http1

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"example.com/sealgate/internal/platform/httprule"
)

// smallBody is the largest body that is sent in one write with its head. A socket takes
// that much without waiting for the server.
const smallBody = 16 << 10

// send writes r. A large body is written in the background, since a server may answer
// before it has read it; then sending gets the result.
func (c *conn) send(r *Request) (sending <-chan error, err error) {
	if c.buffer, err = appendHead(c.buffer[:0], r); err != nil {
		return nil, err
	}
	small := len(r.Body) <= smallBody
	if small {
		c.buffer = append(c.buffer, r.Body...)
	}
	if _, err := c.stream.Write(c.buffer); err != nil || small {
		return nil, err
	}
	result := make(chan error, 1)
	go func() {
		_, err := c.stream.Write(r.Body)
		result <- err
	}()
	return result, nil
}

// appendHead refuses whatever could end a line early, and so start another request.
func appendHead(out []byte, r *Request) ([]byte, error) {
	isSpaceOrControl := func(r rune) bool { return r <= ' ' || r == 0x7f }
	if !httpguts.ValidHeaderFieldName(r.Method) || strings.ContainsFunc(r.Target, isSpaceOrControl) ||
		!httpguts.ValidHostHeader(r.Host) {
		return nil, fmt.Errorf("the request line or the host %.100q cannot be sent", r.Host)
	}
	out = append(append(append(out, r.Method...), ' '), r.Target...)
	out = appendField(append(out, " HTTP/1.1\r\n"...), "Host", r.Host)
	if len(r.Body) > 0 || r.Method == http.MethodPost || r.Method == http.MethodPut || r.Method == http.MethodPatch {
		out = appendField(out, "Content-Length", strconv.Itoa(len(r.Body)))
	}
	type field struct {
		name   string
		values []string
	}
	fields := make([]field, 0, 32)
	for name, values := range r.Header {
		if len(values) > 0 && !isFraming(name) {
			fields = append(fields, field{httprule.Spelling(name, r.Spellings), values})
		}
	}
	slices.SortFunc(fields, func(a, b field) int { return strings.Compare(a.name, b.name) })
	for _, f := range fields {
		for _, value := range f.values {
			if !httpguts.ValidHeaderFieldName(f.name) || !httpguts.ValidHeaderFieldValue(value) {
				return nil, fmt.Errorf("the header %.100q cannot be sent", f.name)
			}
			out = appendField(out, f.name, value)
		}
	}
	return append(out, "\r\n"...), nil
}

func appendField(out []byte, name, value string) []byte {
	return append(append(append(append(out, name...), ": "...), value...), "\r\n"...)
}

func isFraming(name string) bool {
	return slices.ContainsFunc([]string{"Host", "Content-Length", "Transfer-Encoding", "Trailer"},
		func(framing string) bool {
			return len(name) == len(framing) && strings.EqualFold(name, framing)
		})
}
