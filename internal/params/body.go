package params

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"example.com/sealgate"
)

const (
	formType = "application/x-www-form-urlencoded"
	// maxParts bounds a multipart body.
	maxParts = 1000
)

// asciiCharsets are those in which a name reads the same to us and to the backend.
var asciiCharsets = []string{"", "utf-8", "utf8", "us-ascii", "iso-8859-1", "iso-8859-15", "windows-1252"}

// extended matches a parameter such as boundary*=, which only some servers decode.
var extended = regexp.MustCompile(`;[^;=]*\*[^;=]*=`)

// A Content is a body with what its headers say of it.
type Content struct {
	// Type is in lower case, and empty if none was sent.
	Type       string
	parameters map[string]string
	data       []byte
}

// ContentOf refuses a body that is compressed, or whose Content-Type is in doubt.
func ContentOf(m *sealgate.Message) (Content, error) {
	for _, coding := range m.Header["Content-Encoding"] {
		if !strings.EqualFold(coding, "identity") {
			return Content{}, sealgate.Unsupported.Errorf("a body with a Content-Encoding cannot be checked; send it uncompressed")
		}
	}
	c := Content{data: m.Body}
	text, _, err := m.SingleHeader("Content-Type")
	if err != nil || text == "" {
		return c, err
	}
	if c.Type, c.parameters, err = mime.ParseMediaType(text); err != nil || extended.MatchString(text) {
		return c, sealgate.Malformed.Errorf("the Content-Type %.64q does not parse", text)
	}
	return c, nil
}

// Charset returns the declared character set, or "".
func (c Content) Charset() string { return c.parameters["charset"] }

// IsJSON reports whether the body is declared to be JSON.
func (c Content) IsJSON() bool { return strings.Contains(c.Type, "json") }

// IsMultipart reports whether the body is declared to have parts.
func (c Content) IsMultipart() bool { return strings.HasPrefix(c.Type, "multipart/") }

// StartsWith reports whether the body's first character, in UTF-8, UTF-16 or UTF-32 and
// past any mark and white space, is one of chars.
func (c Content) StartsWith(chars string) bool {
	for _, b := range c.data {
		if strings.IndexByte(" \t\r\n\x00\xef\xbb\xbf\xfe\xff", b) < 0 {
			return strings.IndexByte(chars, b) >= 0
		}
	}
	return false
}

func (s scan) body(m *sealgate.Message) error {
	if len(m.Body) == 0 {
		return nil
	}
	c, err := ContentOf(m)
	if err != nil {
		return err
	}
	// Clients send these types when they are told none, and so backends ignore them.
	vague := c.Type == "" || c.Type == formType || c.Type == "text/plain"
	if charset := c.Charset(); (vague || c.IsJSON() || c.IsMultipart()) && !slices.Contains(asciiCharsets, strings.ToLower(charset)) {
		return sealgate.Unsupported.Errorf("a body in the charset %.32q cannot be checked; send UTF-8", charset)
	}
	looksJSON := c.StartsWith("{[")
	if c.IsJSON() || looksJSON {
		if err := s.json(c.data, c.IsJSON() || vague); err != nil {
			return err
		}
	}
	switch {
	case c.IsMultipart():
		return s.multipart(c)
	case c.Type == "" || c.Type == formType:
		return s.form(Body, string(c.data), c.Type == formType && !looksJSON && !c.StartsWith("<"))
	}
	return nil
}

// ErrMultipart is the cause of a refusal for a multipart body's framing.
var ErrMultipart = errors.New("the multipart body is not well-formed")

func (s scan) multipart(c Content) error {
	boundary := c.parameters["boundary"]
	delimiters := bytes.Count(c.data, []byte("--"+boundary))
	if boundary != "" && delimiters > maxParts+1 {
		return sealgate.TooLarge.Errorf("the body has more than %d parts", maxParts)
	}
	reader := multipart.NewReader(bytes.NewReader(c.data), boundary)
	for parts := 0; ; parts++ {
		part, err := reader.NextRawPart()
		// A delimiter that began no part here could begin one for a laxer parser.
		// Only a bare EOF is the proper end: a wrapped one is a body cut short.
		if err == io.EOF && delimiters == parts+1 {
			return nil
		}
		if err != nil {
			return sealgate.Malformed.Errorf("%w; check its boundary", ErrMultipart)
		}
		if err := s.part(part); err != nil {
			return err
		}
	}
}

func (s scan) part(part *multipart.Part) error {
	head := &sealgate.Message{Header: http.Header(part.Header)}
	disposition, _, repeated := head.SingleHeader("Content-Disposition")
	_, parameters, err := mime.ParseMediaType(disposition)
	name := parameters["name"]
	// Servers differ on name*=, on escapes, and on a name= inside a file's name.
	plain := strings.ReplaceAll(strings.ToLower(disposition), "filename", "")
	if repeated != nil || err != nil || name == "" || strings.Contains(plain, "name*") || strings.Count(plain, "name=") > 1 ||
		strings.Contains(name, "=?") {
		return sealgate.Malformed.Errorf("%w: each part needs one Content-Disposition with one plain name", ErrMultipart)
	}
	c, err := ContentOf(head)
	if err != nil {
		return err
	}
	name = unescape(name)
	wanted := s.Wanted(name)
	coding := strings.ToLower(part.Header.Get("Content-Transfer-Encoding"))
	isJSON := c.IsJSON()
	switch {
	case c.IsMultipart():
		return sealgate.Unsupported.Errorf("a multipart body inside another cannot be checked; send each part by itself")
	case !wanted && !isJSON && parameters["filename"] != "":
		return nil
	case (wanted || isJSON) && (coding == "base64" || coding == "quoted-printable"):
		return sealgate.Unsupported.Errorf("the part %.64q cannot be checked; send it with no Content-Transfer-Encoding", name)
	}
	if c.data, err = io.ReadAll(part); err != nil {
		return sealgate.Malformed.Errorf("%w: it is cut short", ErrMultipart)
	}
	if wanted {
		if err := s.visit(Value{Place: Body, Name: name, Text: string(c.data)}); err != nil {
			return err
		}
	}
	if isJSON || c.StartsWith("{[") {
		return s.json(c.data, isJSON)
	}
	return nil
}
