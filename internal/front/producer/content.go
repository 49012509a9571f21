package producer

import (
	"bytes"
	stdxml "encoding/xml"
	"errors"
	"io"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/params"
	"example.com/sealgate/internal/xml"
	"example.com/sealgate/scheme/fcb2b"
)

const clientIdentifier = "ClientIdentifier"

// checkContent checks that the body is well-formed, and that consumer may use every
// client identifier that the request names, signed or not.
func (r *route) checkContent(m *sealgate.Message, consumer consumer) error {
	isIdentifier := func(name string) bool { return consumer.isLimited() && params.Means(name, clientIdentifier) }
	for name, values := range m.Header {
		if isIdentifier(name) {
			if err := consumer.mayName(values...); err != nil {
				return err
			}
		}
	}
	reader := params.Reader{Pattern: r.pattern, Limits: r.limits, Wanted: isIdentifier}
	err := reader.Each(m, func(v params.Value) error { return consumer.mayName(v.Text) })
	if errors.Is(err, params.ErrMultipart) {
		return fcb2b.MalformedPOSTRequest.Errorf(sealgate.Malformed, "%s", sealgate.AsError(err).Detail)
	}
	if err != nil || len(m.Body) == 0 {
		return err
	}
	content, err := params.ContentOf(m)
	if err != nil || !strings.HasSuffix(content.Type, "xml") && !content.StartsWith("<") {
		return err
	}
	return r.checkXML(m.Body, content.Charset(), consumer)
}

// checkXML builds no tree, which for a large document would take many times its size.
func (r *route) checkXML(body []byte, charset string, consumer consumer) error {
	document, err := xml.Parse(body, xml.Options{MaxDepth: r.limits.Depth, Charset: charset, Opaque: func(*xml.Element) bool { return true }})
	if err != nil {
		return fcb2b.InvalidXML.Errorf(sealgate.Malformed, "%v", err)
	}
	if !consumer.isLimited() {
		return nil
	}
	decoder := stdxml.NewDecoder(bytes.NewReader(document.Source()))
	for {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return fcb2b.InvalidXML.Errorf(sealgate.Malformed, "%v", err)
		}
		if start, ok := token.(stdxml.StartElement); ok {
			if err := checkElement(decoder, start, consumer); err != nil {
				return err
			}
		}
	}
}

func checkElement(decoder *stdxml.Decoder, start stdxml.StartElement, consumer consumer) error {
	for _, attribute := range start.Attr {
		if params.Means(attribute.Name.Local, clientIdentifier) {
			if err := consumer.mayName(attribute.Value); err != nil {
				return err
			}
		}
	}
	if !params.Means(start.Name.Local, clientIdentifier) {
		return nil
	}
	// Given markup amid the text, one parser reads the first piece and another all of it.
	identifier := ""
	for {
		token, _ := decoder.RawToken()
		if _, ended := token.(stdxml.EndElement); ended {
			return consumer.mayName(identifier)
		}
		text, isText := token.(stdxml.CharData)
		piece := string(bytes.TrimSpace(text))
		if !isText || identifier != "" && piece != "" {
			return fcb2b.InvalidXML.Errorf(sealgate.Malformed, "a %s element must hold one piece of text, and nothing else", clientIdentifier)
		}
		identifier += piece
	}
}
