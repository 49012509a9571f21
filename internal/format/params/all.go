package params

import (
	"bytes"
	stdxml "encoding/xml"
	"io"
	"iter"
	"mime"
	"mime/multipart"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// maxInside is how many documents deep [All] looks: JSON in a string of JSON in a form.
const maxInside = 2

// All yields each value in a query and a body, decoded, with its name. It serves a search, so unlike
// a [Reader] it refuses nothing, and reads as far as it can.
//
// An XML value is an attribute, or all the text directly in an element less the space around it. It
// comes under its local name, and again under its name as written if that has a prefix. A value that
// is itself JSON or XML is followed by its own values.
func All(query, contentType string, body []byte) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		c := content{data: body}
		c.mediaType, c.parameters, _ = mime.ParseMediaType(contentType) // a body is also known by its look
		w := &walk{yield: yield, contentType: contentType}
		w.body(c)
		w.form(query)
	}
}

type walk struct {
	yield       func(name, value string) bool
	contentType string
	inside      int
	done        bool
}

func (w *walk) value(name, text string) {
	w.done = w.done || !w.yield(name, text)
	if start := strings.TrimLeft(text, " \t\r\n"); !w.done && w.inside < maxInside && start != "" &&
		strings.ContainsAny(start[:1], "{[<") {
		w.inside++
		w.body(content{data: []byte(start)})
		w.inside--
	}
}

func (w *walk) body(c content) {
	switch {
	case c.isMultipart():
		w.multipart(c)
	case c.startsWith("{["):
		w.json(Text(w.contentType, c.data))
	case c.startsWith("<"):
		w.xml(Text(w.contentType, c.data))
	case c.isVague():
		w.form(string(Text(w.contentType, c.data)))
	}
}

func (w *walk) form(text string) {
	for pair := range strings.SplitSeq(text, "&") {
		if name, value, ok := strings.Cut(strings.ReplaceAll(pair, "+", " "), "="); ok {
			w.value(w.unescape(name), w.unescape(value))
		}
	}
}

func (w *walk) unescape(text string) string {
	return string(Text(w.contentType, []byte(Unescape(text))))
}

func (w *walk) multipart(c content) {
	reader := multipart.NewReader(bytes.NewReader(c.data), c.parameters["boundary"])
	for part, err := reader.NextPart(); err == nil && !w.done; part, err = reader.NextPart() {
		data, _ := io.ReadAll(part) // a part that is cut short is searched as far as it goes
		w.value(part.FormName(), string(Text(part.Header.Get("Content-Type"), data)))
	}
}

// json gives the elements of an array the array's name.
func (w *walk) json(data []byte) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true),
		jsontext.AllowInvalidUTF8(true))
	names := []string{""}
	for !w.done {
		container, read := decoder.StackIndex(decoder.StackDepth())
		token, err := decoder.ReadToken()
		switch kind, last := token.Kind(), len(names)-1; {
		case err != nil:
			return
		case kind == '}' || kind == ']':
			names = names[:last]
		case kind == '{' || kind == '[':
			names = append(names, names[last])
		case container == '{' && read%2 == 0:
			names[last] = token.String()
		default:
			w.value(names[last], token.String())
		}
	}
}

func (w *walk) xml(data []byte) {
	// The decoder would stop at a declaration of any other version or encoding than its own.
	decoder := stdxml.NewDecoder(bytes.NewReader(data[len(xmlDeclaration().Find(data)):]))
	decoder.Strict = false
	texts := [][]byte{nil}
	for token, err := decoder.RawToken(); err == nil && !w.done; token, err = decoder.RawToken() {
		last := len(texts) - 1
		switch token := token.(type) {
		case stdxml.StartElement:
			texts = append(texts, nil)
			for _, attribute := range token.Attr {
				w.xmlValue(attribute.Name, attribute.Value)
			}
		case stdxml.CharData:
			texts[last] = append(texts[last], token...)
		case stdxml.EndElement:
			w.xmlValue(token.Name, string(bytes.TrimSpace(texts[last])))
			texts = texts[:max(last, 1)]
		}
	}
}

func (w *walk) xmlValue(name stdxml.Name, text string) {
	w.value(name.Local, text)
	if name.Space != "" {
		w.done = w.done || !w.yield(name.Space+":"+name.Local, text)
	}
}
