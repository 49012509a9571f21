package httprule

import (
	"net/http"
	"strings"
)

// hopByHop are the headers that end at each proxy (RFC 9110 section 7.6.1), in Go's
// canonical spelling. Expect is among them because the body is read here.
var hopByHop = map[string]bool{
	"Connection": true, "Expect": true, "Keep-Alive": true, "Proxy-Authenticate": true, "Proxy-Authorization": true,
	"Proxy-Connection": true, "Te": true, "Trailer": true, "Transfer-Encoding": true, "Upgrade": true,
}

// StripHopByHop deletes the headers that do not pass a proxy. It is done before
// verifying, so that Connection cannot remove a signed header afterwards.
func StripHopByHop(header http.Header) {
	for _, list := range header["Connection"] {
		for name := range strings.SplitSeq(list, ",") {
			header.Del(strings.TrimSpace(name))
		}
	}
	for name := range header {
		if hopByHop[name] {
			delete(header, name)
		}
	}
}

// StripUnsent deletes the headers that net/http leaves out of a response of this
// status, so that no signature covers them.
func StripUnsent(status int, header http.Header) {
	switch status {
	case http.StatusNotModified:
		delete(header, "Content-Type")
		fallthrough
	case http.StatusNoContent:
		delete(header, "Content-Length")
	}
}

// StripOurs deletes every Sealgate-* header, which only we may set.
func StripOurs(header http.Header) {
	const prefix = "sealgate"
	for name := range header {
		if len(name) > len(prefix) && !isAlphanumeric(name[len(prefix)]) && strings.EqualFold(name[:len(prefix)], prefix) {
			delete(header, name)
		}
	}
}

// CheckAliases returns the name of a header that is sent under two spellings, such
// as FSPIOP-Source and FSPIOP_Source. CGI and the frameworks that follow it merge
// the two, so the unverified one could be taken for the verified one.
func CheckAliases(header http.Header) (name string, found bool) {
	for name := range header {
		if strings.ContainsAny(name, "_.") && len(header.Values(Dashed(name))) > 0 {
			return name, true
		}
	}
	return "", false
}

var dashes = strings.NewReplacer("_", "-", ".", "-")

// Dashed returns the header that an application may take name for.
func Dashed(name string) string { return http.CanonicalHeaderKey(dashes.Replace(name)) }

func isAlphanumeric(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
}

// HeaderText makes any text one safe header value. Control and non-ASCII bytes, "%",
// and a space that ends the text, starts it or follows a comma are percent-encoded.
// So a server that joins repeated headers with ", " leaves them separable.
func HeaderText(text string) string {
	const hex = "0123456789ABCDEF"
	var escaped []byte
	for i := range len(text) {
		c := text[i]
		switch {
		case c < ' ' || c > '~' || c == '%' || c == ' ' && (i == 0 || i == len(text)-1 || text[i-1] == ','):
			if escaped == nil {
				escaped = append(escaped, text[:i]...)
			}
			escaped = append(escaped, '%', hex[c>>4], hex[c&0xf])
		case escaped != nil:
			escaped = append(escaped, c)
		}
	}
	if escaped == nil {
		return text
	}
	return string(escaped)
}
