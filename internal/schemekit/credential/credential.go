// Package credential knows the usual names of tokens and passwords, and masks their
// values in what is stored or shown.
//
// It masks a value and never drops what is round it. Otherwise a signer could keep its
// payment out of the evidence by adding a field named "password".
package credential

import (
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
)

// Mask stands for a value. It needs no escape in a URL or in JSON.
const Mask = "REDACTED"

// Names are compared in lower case, by their letters and digits alone. Not every name
// that ends in "token" is here, since a page's or a card's is part of the business.
var (
	endings = []string{
		"password", "passwd", "passphrase", "clientsecret", "apisecret", "clientassertion", "codeverifier",
		"scaauthenticationdata",
		"accesstoken", "refreshtoken", "authtoken", "sessiontoken", "securitytoken", "apitoken", "bearertoken",
		"apikey", "subscriptionkey",
	}
	wholeNames = []string{"pwd", "idtoken"}
	// headNames mean a credential in a header or a query, and may mean anything in a body.
	headNames = []string{
		"authorization", "proxyauthorization", "cookie", "setcookie", "sealgategrant", "token", "secret", "jwt",
	}
)

// maxName is more than the longest of the names above.
const maxName = 32

// fold appends the end of a name as it is compared.
func fold[Text string | []byte](dst []byte, name Text) []byte {
	for i := max(len(name)-maxName, 0); i < len(name); i++ {
		switch c := name[i]; {
		case 'A' <= c && c <= 'Z':
			dst = append(dst, c+'a'-'A')
		case 'a' <= c && c <= 'z', '0' <= c && c <= '9':
			dst = append(dst, c)
		}
	}
	return dst
}

func isField[Text string | []byte](name Text) bool {
	return isFolded(fold(make([]byte, 0, maxName), name))
}

// IsParameter reports whether a header or a query parameter usually holds a credential.
func IsParameter(name string) bool {
	folded := fold(make([]byte, 0, maxName), name)
	return isFolded(folded) || slices.Contains(headNames, string(folded))
}

func isFolded(name []byte) bool {
	for _, end := range endings {
		// The first letter rules out nearly all, and every name in a body comes here.
		if at := len(name) - len(end); at >= 0 && name[at] == end[0] && string(name[at:]) == end {
			return true
		}
	}
	return slices.Contains(wholeNames, string(name))
}

// MaskQuery masks the values of a target's private parameters.
func MaskQuery(target string, isPrivate func(name string) bool) string {
	return maskAfterMark(target, "&", isPrivate)
}

// MaskText masks the credentials in the URLs that a text quotes.
func MaskText(text string) string { return maskAfterMark(text, textEnds, IsParameter) }

const textEnds = "& \"\r\n"

func maskAfterMark(text, ends string, isPrivate func(string) bool) string {
	at := strings.IndexByte(text, '?') + 1
	if at == 0 {
		return text
	}
	return text[:at] + maskPairs(text[at:], ends, isPrivate)
}

// maskPairs masks name=value pairs, whose values run to one of ends.
func maskPairs(text, ends string, isPrivate func(string) bool) string {
	var out strings.Builder
	kept := 0
	for at := 0; ; {
		i := strings.IndexByte(text[at:], '=')
		if i < 0 && kept == 0 {
			return text
		}
		if i < 0 {
			return out.String() + text[kept:]
		}
		name := text[at : at+i]
		name = name[strings.LastIndexAny(name, "?&;")+1:]
		if plain, err := url.QueryUnescape(name); err == nil {
			name = plain
		}
		at += i + 1
		if !isPrivate(name) {
			continue
		}
		size := strings.IndexAny(text[at:], ends)
		if size < 0 {
			size = len(text) - at
		}
		if size > 0 {
			out.WriteString(text[kept:at] + Mask)
			at += size
			kept = at
		}
	}
}

// Quotes reports whether a header repeats a URL with a private parameter: in the clear,
// as Referer does, or in the protected header of a JWS.
func Quotes(value string, isPrivate func(name string) bool) bool {
	holds := func(text string) bool { return maskAfterMark(text, textEnds, isPrivate) != text }
	return holds(value) || InJWS(value, holds)
}

// InJWS reports whether a header has a JWS whose protected header, as JSON, passes a test.
func InJWS(value string, test func(header string) bool) bool {
	const separators, start = `." `, "ey"
	for {
		at := strings.Index(value, start)
		if at < 0 {
			return false
		}
		startsWord := at == 0 || strings.Contains(separators, value[at-1:at])
		word := value[at:]
		if end := strings.IndexAny(word, separators); end >= 0 {
			word = word[:end]
		}
		value = value[at+len(word):]
		if !startsWord {
			continue
		}
		if header, err := base64.RawURLEncoding.DecodeString(word); err == nil &&
			test(strings.ReplaceAll(string(header), `\u0026`, "&")) {
			return true
		}
	}
}
