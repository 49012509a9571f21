package xml

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// declaration is XMLDecl (XML 1.0 section 2.8). Groups 1 and 2 hold the
// version and the encoding, each in its quotes.
var declaration = sync.OnceValue(func() *regexp.Regexp {
	const s, eq = `[ \t\r\n]`, `[ \t\r\n]*=[ \t\r\n]*`
	return regexp.MustCompile(`^<\?xml` + s + `+version` + eq + `("1\.\d+"|'1\.\d+')` +
		`(?:` + s + `+encoding` + eq + `("[A-Za-z][\w.-]*"|'[A-Za-z][\w.-]*'))?` +
		`(?:` + s + `+standalone` + eq + `(?:"yes"|"no"|'yes'|'no'))?` + s + `*\?>`)
})

// decode returns the document as UTF-8 with LF line ends, and the offset at
// which its declaration ends. A document already in that form is not copied.
func decode(data []byte, charset string) (src []byte, start int, err error) {
	src, marked, err := fromUnicode(data)
	if err != nil {
		return nil, 0, err
	}
	encoding, start, err := readDeclaration(src)
	if err != nil {
		return nil, 0, err
	}
	// A mark outranks the declaration (RFC 7303 section 3.2): programs that
	// save a file in another encoding leave its declaration as it was.
	if !marked {
		if encoding == "" {
			encoding = charset
		}
		if src, err = fromBytes(src, encoding); err != nil {
			return nil, 0, err
		}
	}
	if bytes.IndexByte(src, '\r') >= 0 {
		if isShared := &src[len(src)-1] == &data[len(data)-1]; isShared {
			src = bytes.Clone(src)
		}
		start -= bytes.Count(src[:start], []byte("\r\n"))
		src = normalizeLineEnds(src)
	}
	return src, start, checkCharacters(src)
}

// fromUnicode undoes UTF-16 and drops a byte-order mark (XML 1.0 appendix F).
// It reports whether the first bytes settled the encoding.
func fromUnicode(data []byte) (src []byte, marked bool, err error) {
	starts := func(prefix string) bool { return hasPrefix(data, prefix) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"), starts("<\x00\x00\x00"), starts("\x00\x00\x00<"):
		return nil, false, fmt.Errorf("%w: the encoding UTF-32; save the document as UTF-8", ErrUnsupported)
	case starts("\xef\xbb\xbf"):
		src = data[3:]
	case starts("\xff\xfe"):
		src, err = fromUTF16(data[2:], binary.LittleEndian)
	case starts("\xfe\xff"):
		src, err = fromUTF16(data[2:], binary.BigEndian)
	case starts("<\x00"):
		src, err = fromUTF16(data, binary.LittleEndian)
	case starts("\x00<"):
		src, err = fromUTF16(data, binary.BigEndian)
	default:
		return data, false, nil
	}
	return src, true, err
}

func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	size := 0
	for i := 0; i+1 < len(data); i += 2 {
		if unit := rune(order.Uint16(data[i:])); utf16.IsSurrogate(unit) {
			size += 2
		} else {
			size += utf8.RuneLen(unit)
		}
	}
	out := make([]byte, 0, size)
	for ; len(data) >= 2; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if len(data) < 4 {
				break
			}
			r = utf16.DecodeRune(r, rune(order.Uint16(data[2:])))
			if r == utf8.RuneError {
				return nil, errorAt(ErrMalformed, out, len(out), "a UTF-16 surrogate lacks its pair")
			}
			data = data[2:]
		}
		out = utf8.AppendRune(out, r)
	}
	if len(data) > 0 {
		return nil, errorAt(ErrMalformed, out, len(out), "the UTF-16 text ends in the middle of a character")
	}
	return out, nil
}

// fromBytes converts from an encoding in which ASCII is itself.
func fromBytes(src []byte, encoding string) ([]byte, error) {
	var table *charmap.Charmap
	switch strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(encoding)) {
	case "", "utf8", "usascii", "ascii":
		return src, nil
	case "utf16":
		// These bytes are not UTF-16. .NET declares it for every document
		// that passed through a string, and then saves UTF-8.
		return src, nil
	case "iso88591", "latin1":
		table = charmap.ISO8859_1
	case "iso885915", "latin9":
		table = charmap.ISO8859_15
	case "windows1252", "cp1252":
		table = charmap.Windows1252
	default:
		return nil, fmt.Errorf("%w: the encoding %.40q; save the document as UTF-8", ErrUnsupported, encoding)
	}
	size := 0
	for _, b := range src {
		size += utf8.RuneLen(table.DecodeByte(b))
	}
	out := make([]byte, 0, size)
	for i, b := range src {
		r := table.DecodeByte(b)
		if r == utf8.RuneError {
			return nil, errorAt(ErrMalformed, src, i, "the byte 0x%02X is not %s", b, encoding)
		}
		out = utf8.AppendRune(out, r)
	}
	return out, nil
}

func readDeclaration(src []byte) (encoding string, end int, err error) {
	if !hasPrefix(src, "<?xml") || len(src) > 5 && !isSpace(src[5]) && src[5] != '\r' {
		return "", 0, nil
	}
	match := declaration().FindSubmatch(src[:min(len(src), MaxNameLength)])
	if match == nil {
		return "", 0, errorAt(ErrMalformed, src, 0,
			`the XML declaration should look like <?xml version="1.0" encoding="UTF-8"?>`)
	}
	if version := bytes.Trim(match[1], `"'`); string(version) != "1.0" {
		return "", 0, fmt.Errorf("%w: version %s; canonical forms are defined for 1.0 only", ErrUnsupported, version)
	}
	return string(bytes.Trim(match[2], `"'`)), len(match[0]), nil
}

// normalizeLineEnds turns CRLF and a lone CR into LF (XML 1.0 section 2.11), in place.
func normalizeLineEnds(src []byte) []byte {
	out := src[:0]
	for i := bytes.IndexByte(src, '\r'); i >= 0; i = bytes.IndexByte(src, '\r') {
		out, src = append(out, src[:i]...), src[i+1:]
		if !hasPrefix(src, "\n") {
			out = append(out, '\n')
		}
	}
	return append(out, src...)
}

// checkCharacters holds the whole document to Char (XML 1.0 section 2.2), so
// that the scanner need look only for markup.
func checkCharacters(src []byte) error {
	for i := 0; i < len(src); {
		if i+8 <= len(src) && printableASCII(binary.LittleEndian.Uint64(src[i:])) {
			i += 8
			continue
		}
		for end := min(i+8, len(src)); i < end; {
			r, size := utf8.DecodeRune(src[i:])
			if r == utf8.RuneError && size == 1 {
				return errorAt(ErrMalformed, src, i,
					"the byte 0x%02X is not UTF-8; save the document as UTF-8, or declare its encoding", src[i])
			}
			if !isChar(r) {
				return errorAt(ErrMalformed, src, i, "XML does not allow the character %U", r)
			}
			i += size
		}
	}
	return nil
}

// printableASCII reports whether each of eight bytes is tab, LF, or from 0x20
// to 0x7F. With the top bits clear no sum carries into the next byte, and each
// sum's top bit answers one comparison.
func printableASCII(word uint64) bool {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	atLeast := func(b uint64) uint64 { return word + (0x80-b)*ones }
	return word&tops == 0 && (atLeast(' ')|atLeast('\t')&^atLeast('\n'+1))&tops == tops
}
