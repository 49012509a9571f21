package fcb2b

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"
	"io"
	"slices"
	"strings"

	"example.com/sealgate/keys"
)

// bodyChunk is how much of a body is escaped at once, so that signing a large one
// costs no copy of it.
const bodyChunk = 8 << 10

// A dialect is a way of writing the signing input. The zero dialect is the
// document's, and the only one that verifies. The others are mistakes, for explain.
type dialect struct {
	// order replaces byName.
	order func(a, b pair) int
	// respell changes a name or value that has been escaped.
	respell func(escaped string) string
	// omit leaves pairs out.
	omit func(pair) bool
	// finish changes the whole input.
	finish func(input string) string
	// hash replaces SHA-256.
	hash func() hash.Hash
}

func byName(a, b pair) int { return strings.Compare(a.name, b.name) }

// mac is step 8 of "GET Verb".
func (d dialect) mac(secret keys.Secret, r *request) []byte {
	newHash := sha256.New
	if d.hash != nil {
		newHash = d.hash
	}
	h := hmac.New(newHash, secret.Bytes())
	if d.finish == nil {
		d.write(h, r)
	} else {
		var input strings.Builder
		d.write(&input, r)
		h.Write([]byte(d.finish(input.String())))
	}
	return h.Sum(nil)
}

// write is steps 4 to 7. w is a hash or a buffer, which cannot fail.
func (d dialect) write(w io.Writer, r *request) {
	text := make([]byte, 0, 512)
	for _, line := range []string{r.Method, r.Host, r.Path()} {
		text = append(append(text, line...), '\n')
	}
	for i, p := range d.signedPairs(r) {
		if i > 0 {
			text = append(text, '&')
		}
		text = append(d.escape(text, p.name), '=')
		if p.name != bodyName {
			text = d.escape(text, p.value)
			continue
		}
		for chunk := range slices.Chunk(r.Body, bodyChunk) {
			_, _ = w.Write(text)
			if d.respell == nil {
				text = appendEscaped(text[:0], chunk)
			} else {
				text = d.escape(text[:0], string(chunk))
			}
		}
	}
	_, _ = w.Write(text)
}

// signedPairs returns the pairs in signing order. The one for the body has no value.
func (d dialect) signedPairs(r *request) []pair {
	pairs := append(make([]pair, 0, len(r.pairs)+1), r.pairs...)
	if hasDocument(r.Method) {
		pairs = append(pairs, pair{name: bodyName})
	}
	pairs = slices.DeleteFunc(pairs, func(p pair) bool { return signature.is(p) || d.omit != nil && d.omit(p) })
	if d.order == nil {
		slices.SortFunc(pairs, byName)
	} else {
		slices.SortStableFunc(pairs, d.order)
	}
	return pairs
}

func (d dialect) escape(dst []byte, text string) []byte {
	if d.respell == nil {
		return appendEscaped(dst, text)
	}
	return append(dst, d.respell(escaped(text))...)
}

// unreserved is the set of RFC 3986 section 2.3.
var unreserved = func() (set [256]bool) {
	for _, c := range "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~" {
		set[c] = true
	}
	return set
}()

func appendEscaped[Text string | []byte](dst []byte, text Text) []byte {
	const hex = "0123456789ABCDEF"
	for i := range len(text) {
		if c := text[i]; unreserved[c] {
			dst = append(dst, c)
		} else {
			dst = append(dst, '%', hex[c>>4], hex[c&0xf])
		}
	}
	return dst
}

func escaped(text string) string { return string(appendEscaped(nil, text)) }
