package params

import (
	"mime"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"example.com/sealgate/internal/platform/memo"
	"example.com/sealgate/internal/platform/textfile"
)

// xmlDeclaration has the encoding, if there is one, as its group.
var xmlDeclaration = memo.Regexp(`^\s*<\?xml\s(?:[^>]*\sencoding\s*=\s*["']([^"'>]*))?[^>]*>`)

// Text returns data in UTF-8, for a search. It undoes UTF-16, and any character set of one byte that
// contentType or an XML declaration names. What is UTF-8 already stays so whatever its label, since
// labels outlive conversions. Any other byte is read as Windows-1252.
func Text(contentType string, data []byte) []byte {
	if text, err := textfile.Decode(data); err == nil {
		data = text
	}
	if utf8.Valid(data) {
		return data
	}
	_, parameters, _ := mime.ParseMediaType(contentType) // one that does not parse names nothing
	table := tableOf(parameters["charset"])
	if declared := xmlDeclaration().FindSubmatch(data); declared != nil && len(declared[1]) > 0 {
		table = tableOf(string(declared[1]))
	}
	text := make([]byte, 0, len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if table != nil {
			r, size = table.DecodeByte(data[0]), 1
		} else if size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text
}

var charsetSpellings = strings.NewReplacer("-", "", "_", "", " ", "", "cp", "windows")

// tableOf returns nil unless name is that of a character set of one byte.
func tableOf(name string) *charmap.Charmap {
	name = charsetSpellings.Replace(strings.ToLower(name))
	for i := 0; name != "" && i < len(charmap.All); i++ {
		table, ok := charmap.All[i].(*charmap.Charmap)
		if ok && charsetSpellings.Replace(strings.ToLower(table.String())) == name {
			return table
		}
	}
	return nil
}
