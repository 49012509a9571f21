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

// IsHopByHop reports whether a header, in Go's spelling, ends at each proxy.
func IsHopByHop(key string) bool { return hopByHop[key] }

// StripNominated deletes the end-to-end headers that Connection names. No signature can
// cover one, or a stranger could add Connection and so remove it after it was verified.
// It returns the names of those that were there.
func StripNominated(header http.Header) (removed []string) {
	for _, list := range header["Connection"] {
		for name := range strings.SplitSeq(list, ",") {
			if key := http.CanonicalHeaderKey(strings.TrimSpace(name)); !hopByHop[key] && header[key] != nil {
				delete(header, key)
				removed = append(removed, key)
			}
		}
	}
	return removed
}

// IsOurs reports whether a header is one of the Sealgate-* family, which only we may set.
func IsOurs(key string) bool {
	const prefix = "sealgate"
	return len(key) > len(prefix) && !isAlphanumeric(key[len(prefix)]) && strings.EqualFold(key[:len(prefix)], prefix)
}

// CloneHeader returns a copy, with room for more headers, that can be changed without changing header.
func CloneHeader(header http.Header, more int) http.Header {
	clone := make(http.Header, len(header)+more)
	for name, values := range header {
		clone[name] = values[:len(values):len(values)]
	}
	return clone
}

// Move moves the headers that match from one set to another, which may be nil, and
// returns that other.
func Move(from, to http.Header, match func(key string) bool) http.Header {
	for key, values := range from {
		if !match(key) {
			continue
		}
		if to == nil {
			to = http.Header{}
		}
		to[key] = values
		delete(from, key)
	}
	return to
}

// StripHopByHop deletes the headers that do not pass a proxy. It returns those that a
// signature may cover all the same.
func StripHopByHop(header http.Header) (dropped http.Header) {
	StripNominated(header)
	return Move(header, nil, func(key string) bool { return hopByHop[key] })
}

// Framing returns the headers that net/http took out of a response as it read it, and
// that a signature may cover.
func Framing(response *http.Response) http.Header {
	header := http.Header{}
	if len(response.TransferEncoding) > 0 {
		header["Transfer-Encoding"] = response.TransferEncoding
	}
	if response.Close && response.Header["Connection"] == nil {
		header["Connection"] = []string{"close"}
	}
	return header
}

// CheckAliases returns the name of a header that is sent under two spellings, such
// as FSPIOP-Source and FSPIOP_Source. CGI and the frameworks that follow it merge
// the two, so the unverified one could be taken for the verified one.
func CheckAliases(header http.Header) (name string, found bool) {
	for name := range header {
		if (strings.Contains(name, "_") || strings.Contains(name, ".")) && len(header.Values(Dashed(name))) > 0 {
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
