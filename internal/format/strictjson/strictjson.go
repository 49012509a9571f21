// Package strictjson reads JSON that a signature depends on. It keeps each value's
// exact bytes, and refuses what two parsers could read differently: repeated names,
// invalid UTF-8, lone surrogates and anything after the value. Errors are refusals.
package strictjson

import (
	"bytes"
	"errors"
	"io"
	"sync"

	"github.com/go-json-experiment/json/jsontext"

	"example.com/sealgate"
)

// A Member is one name and value of an object.
type Member struct {
	Name string
	// Value is a slice of the input, from its first character to its last.
	Value jsontext.Value
}

// An Object is a JSON object's members, in their order.
type Object []Member

// Get returns the value with exactly this name, or nil.
func (o Object) Get(name string) jsontext.Value {
	for i := range o {
		if o[i].Name == name {
			return o[i].Value
		}
	}
	return nil
}

// String returns the text of a member, and whether the member is present. A value
// that is not a string is malformed.
func (o Object) String(name string) (text string, present bool, err error) {
	value := o.Get(name)
	if value == nil {
		return "", false, nil
	}
	text, ok := Text(value)
	if !ok {
		return "", true, sealgate.Malformed.Errorf("the member %.64q must be a string", name)
	}
	return text, true, nil
}

// Text returns the text of a value read by this package, if it is a string.
func Text(value jsontext.Value) (string, bool) {
	text, ok := TextBytes(value)
	return string(text), ok
}

// TextBytes is [Text] without a copy, when the string has no escapes.
func TextBytes(value jsontext.Value) ([]byte, bool) {
	if len(value) < len(`""`) || value[0] != '"' {
		return nil, false
	}
	if bytes.IndexByte(value, '\\') < 0 {
		return value[1 : len(value)-1], true
	}
	text, err := jsontext.AppendUnquote(nil, value)
	return text, err == nil
}

// ParseObject reads data, which must be one object nested no deeper than maxDepth.
// what names data in errors, as in "the protected header".
func ParseObject(what string, data []byte, maxDepth int) (Object, error) {
	object := make(Object, 0, 8)
	err := walk(what, data, maxDepth, '{', func(next func() (jsontext.Value, error)) error {
		quoted, err := next()
		if err != nil {
			return err
		}
		name, _ := Text(quoted)
		value, err := next()
		object = append(object, Member{name, value})
		return err
	})
	if err != nil {
		return nil, err
	}
	return object, nil
}

// ParseArray reads data, which must be one array nested no deeper than maxDepth. It
// stops at the first element past maxLength.
func ParseArray(what string, data []byte, maxDepth, maxLength int) ([]jsontext.Value, error) {
	var elements []jsontext.Value
	err := walk(what, data, maxDepth, '[', func(next func() (jsontext.Value, error)) error {
		if len(elements) == maxLength {
			return sealgate.TooLarge.Errorf("%s has more than %d elements", what, maxLength)
		}
		value, err := next()
		elements = append(elements, value)
		return err
	})
	if err != nil {
		return nil, err
	}
	return elements, nil
}

// Check returns an error unless data is one JSON value of any kind, nested no deeper
// than maxDepth.
func Check(what string, data []byte, maxDepth int) error {
	return decode(what, data, maxDepth, func(decoder *jsontext.Decoder) error { return decoder.SkipValue() })
}

// walk calls element for each element of the container that data holds.
func walk(
	what string, data []byte, maxDepth int, kind jsontext.Kind, element func(next func() (jsontext.Value, error)) error,
) error {
	return decode(what, data, maxDepth, func(decoder *jsontext.Decoder) error {
		opening, err := decoder.ReadToken()
		if err != nil {
			return err
		}
		closing, noun := jsontext.Kind('}'), "object"
		if kind == '[' {
			closing, noun = ']', "array"
		}
		if opening.Kind() != kind {
			return sealgate.Malformed.Errorf("%s must be a JSON %s", what, noun)
		}
		next := func() (jsontext.Value, error) {
			value, err := decoder.ReadValue()
			end := int(decoder.InputOffset())
			return data[end-len(value) : end : end], err
		}
		for decoder.PeekKind() != closing {
			if err := element(next); err != nil {
				return err
			}
		}
		_, err = decoder.ReadToken()
		return err
	})
}

type reader struct {
	// The decoder reads a bytes.Buffer in place, without copying it.
	input   bytes.Buffer
	decoder jsontext.Decoder
}

var readers = sync.Pool{New: func() any { return new(reader) }}

func decode(what string, data []byte, maxDepth int, read func(*jsontext.Decoder) error) error {
	if err := checkLimits(what, data, maxDepth); err != nil {
		return err
	}
	r := readers.Get().(*reader)
	defer func() {
		r.input = bytes.Buffer{}
		r.decoder.Reset(&r.input)
		readers.Put(r)
	}()
	r.input = *bytes.NewBuffer(data)
	r.decoder.Reset(&r.input)

	err := read(&r.decoder)
	if err == nil {
		if len(bytes.TrimLeft(data[r.decoder.InputOffset():], " \t\r\n")) > 0 {
			return sealgate.Malformed.Errorf("%s has more text after its JSON value", what)
		}
		return nil
	}
	return refusal(what, err)
}

func refusal(what string, err error) error {
	if _, ok := errors.AsType[*sealgate.Error](err); ok {
		return err
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return sealgate.Malformed.Errorf("%s is empty or cut short; it must be complete JSON", what)
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		if errors.Is(err, jsontext.ErrDuplicateName) {
			return sealgate.Malformed.Errorf("%s has the duplicate name %.64q", what, syntax.JSONPointer.LastToken())
		}
		return sealgate.Malformed.Errorf("%s is not valid JSON at byte %d: %.100v", what, syntax.ByteOffset, syntax.Err)
	}
	return sealgate.Malformed.Errorf("%s is not valid JSON", what)
}
