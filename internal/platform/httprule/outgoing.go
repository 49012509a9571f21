package httprule

import (
	"net/http"
	"strconv"
	"strings"
)

// SettleRequest changes a request's headers into those that net/http will send with a
// body of this size. It comes before signing, so that what is signed is what is sent.
func SettleRequest(method string, header http.Header, size int) {
	delete(header, "Transfer-Encoding")
	delete(header, "Trailer")
	if size > 0 || method == http.MethodPost || method == http.MethodPut || method == http.MethodPatch {
		header["Content-Length"] = []string{strconv.Itoa(size)}
	} else {
		delete(header, "Content-Length")
	}
	// Only the first User-Agent is sent, and an empty one asks for none.
	switch agents := header["User-Agent"]; {
	case len(agents) > 0 && agents[0] == "":
		header["User-Agent"] = nil
	case len(agents) > 1:
		header["User-Agent"] = agents[:1]
	}
	// HTTP/2 joins these lines in this way (RFC 9113 section 8.2.3).
	if cookies := header["Cookie"]; len(cookies) > 1 {
		header["Cookie"] = []string{strings.Join(cookies, "; ")}
	}
}

// SettleResponse is [SettleRequest] for the response to a request of this method. It
// returns the body that will be sent.
func SettleResponse(method string, status int, header http.Header, body []byte) []byte {
	delete(header, "Transfer-Encoding")
	switch {
	case status == http.StatusNotModified:
		delete(header, "Content-Type")
		delete(header, "Content-Length")
	case status == http.StatusNoContent:
		delete(header, "Content-Length")
	case method != http.MethodHead:
		header["Content-Length"] = []string{strconv.Itoa(len(body))}
		return body
	}
	return nil
}

// managed are the headers that net/http looks for under Go's spelling alone. Under any
// other it would send a second copy.
var managed = map[string]bool{
	"Accept-Encoding": true, "Content-Encoding": true, "Content-Length": true, "Content-Type": true,
	"Date": true, "Host": true, "User-Agent": true,
}

// Respell writes the named headers as they are spelt in names. Header.Get no longer finds
// them, so it is the last step before sending. HTTP ignores the case of a name, but some
// partners' servers do not.
func Respell(header http.Header, names []string) {
	for key, values := range header {
		if name := Spelling(key, names); name != key {
			delete(header, key)
			header[name] = values
		}
	}
}

// Spelling returns how [Respell] writes a header.
func Spelling(key string, names []string) string {
	for _, name := range names {
		if len(name) == len(key) && name != key && strings.EqualFold(name, key) &&
			key == http.CanonicalHeaderKey(key) && !managed[key] && !hopByHop[key] {
			return name
		}
	}
	return key
}
