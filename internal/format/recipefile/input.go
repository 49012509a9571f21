package recipefile

import (
	"bytes"
	"errors"
	"io"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"example.com/sealgate"
)

// An Input is a signing input in pieces, so that a body is hashed without being copied.
type Input [][]byte

// Feed implements sigalg.Input.
func (in Input) Feed(w io.Writer) {
	for _, chunk := range in {
		_, _ = w.Write(chunk)
	}
}

// SecretMask stands for the secret in an input that is shown.
const SecretMask = "[secret]"

// Inputs returns how many signing inputs the recipe accepts. The first is the one to sign.
func (r *Reading) Inputs() int { return len(r.rules.inputs) }

// Input returns the nth signing input, with key in place of {secret}.
func (r *Reading) Input(n int, key []byte) (Input, error) {
	e := expansion{Reading: r, key: key}
	t := r.rules.inputs[n]
	// One allocation holds the usual input: a short text on each side of the body.
	room := new(struct {
		chunks [3][]byte
		text   [24]byte
	})
	in, text, size := Input(room.chunks[:0]), room.text[:0], 0
	for i := range t {
		p := &t[i]
		if p.part != nil && (p.part.word == "body" || p.part.list != nil) { // too large to copy
			value, err := e.filtered(p)
			if err != nil {
				return nil, err
			}
			size += len(text) + len(value)
			if err := e.checkSize(size); err != nil {
				return nil, err
			}
			in, text = append(in, text, value), text[len(text):]
			continue
		}
		var err error
		if text, err = e.appendPiece(text, p); err != nil {
			return nil, err
		}
	}
	return append(in, text), nil
}

// Shown returns the first signing input, with [SecretMask] in place of the secret. The filters
// around the secret are not applied, so that the rest can be read.
func (r *Reading) Shown() ([]byte, error) {
	return expansion{Reading: r, key: []byte(SecretMask), shown: true}.appendTemplate([]byte{}, r.rules.inputs[0])
}

// errAbsent is the cause of a refusal that "optional" turns into an empty value.
var errAbsent = errors.New("a part is absent")

func absent(what string) error {
	return &sealgate.Error{Reason: sealgate.Malformed, Detail: "the message has no " + what, Err: errAbsent}
}

// An expansion fills in a template.
type expansion struct {
	*Reading
	key   []byte
	shown bool
	// optional says that an empty value counts as an absent one.
	optional bool
	// pair is what {name} and {value} stand for, in a list of pairs.
	pair *pair
}

func (e expansion) appendTemplate(out []byte, t template) (_ []byte, err error) {
	for i := range t {
		if out, err = e.appendPiece(out, &t[i]); err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (e expansion) appendPiece(out []byte, p *piece) ([]byte, error) {
	if p.part == nil {
		return append(out, p.literal...), nil
	}
	if p.part.word == "time" && p.filters == nil { // the commonest part, which is short and never absent
		return append(out, e.carried[timeRole]...), nil
	}
	if p.part.word == "value" && p.filters == nil { // a pair's, which may be as large as the body
		return append(out, e.pair.value...), e.checkSize(len(out) + len(e.pair.value))
	}
	value, err := e.filtered(p)
	if err != nil {
		return nil, err
	}
	return append(out, value...), e.checkSize(len(out) + len(value))
}

// checkSize keeps filters that lengthen a value from taking memory without bound.
func (r *Reading) checkSize(size int) error {
	if size <= minRoom+maxGrowth*(len(r.m.Body)+len(r.m.Target)) {
		return nil
	}
	return sealgate.TooLarge.Errorf("the signing input would be over %d times as long as the message", maxGrowth)
}

func (e expansion) filtered(p *piece) ([]byte, error) {
	filters, optionalAt := p.filters, p.optionalAt()
	e.optional = e.optional || optionalAt >= 0
	value, err := e.value(p.part)
	if optionalAt >= 0 && errors.Is(err, errAbsent) {
		value, filters, err = nil, filters[optionalAt:], nil
	}
	if err != nil || e.shown && (template{*p}).hasSecret() {
		return value, err
	}
	for i := range filters {
		f := &filters[i]
		if f.apply == nil {
			continue
		}
		if value, err = f.apply(f, value, e.settings.Limits.Depth); err != nil {
			refusal := sealgate.AsError(err)
			return nil, refusal.Reason.Errorf("%s is refused: %s", p.part, refusal.Detail)
		}
		if err := e.checkSize(len(value)); err != nil {
			return nil, err
		}
	}
	return value, nil
}

func (e expansion) value(p *part) (value []byte, err error) {
	switch {
	case p.inner != nil:
		return e.appendTemplate(nil, p.inner)
	case p.list != nil:
		value, err = e.list(p.list)
	case p.word == "body":
		value, err = e.body()
	case p.word == "secret":
		value = bytes.Clone(e.key) // a copy lets the reading stay on the stack
	default:
		var text string
		text, err = e.text(p)
		value = []byte(text)
	}
	if err == nil && e.optional && len(value) == 0 {
		return nil, absent(p.String())
	}
	return value, err
}

func (e expansion) text(p *part) (string, error) {
	if p.place.kind != "" {
		return e.require(p.place)
	}
	if r := slices.Index(roleNames[:], p.word); r >= 0 {
		return e.carried[r], nil
	}
	switch p.word {
	case "name":
		return e.pair.name, nil
	case "value":
		return e.pair.value, nil
	case "field":
		return e.field(p.argument)
	case "token":
		authorization, err := e.require(authorizationHeader)
		return authorization[strings.IndexByte(authorization, ' ')+1:], err
	case "status":
		if !e.m.IsResponse() {
			return "", absent("status, as it is not a response")
		}
		return strconv.Itoa(e.m.Status), nil
	}
	return e.requestPart(p.word)
}

var (
	authorizationHeader = place{kind: inHeader, name: "Authorization", key: "Authorization"}
	defaultPorts        = map[string]string{"http": "80", "https": "443"}
)

// requestPart returns a part of the request line or of the address.
func (r *Reading) requestPart(word string) (string, error) {
	request, err := requestOf(r.m)
	if err != nil {
		return "", err
	}
	target := request.Target
	if r.m.IsRequest() && r.rules.signature.place.mayBeIn(inQuery) {
		target = withoutParameter(request, r.rules.signature.place.name)
	}
	switch word {
	case "method":
		return request.Method, nil
	case "path":
		return request.Path(), nil
	case "target":
		return target, nil
	case "query":
		_, query, _ := strings.Cut(target, "?")
		return query, nil
	}
	// A host with a "/" in it could take the start of the path with it.
	if request.Host == "" || request.URLScheme == "" || strings.ContainsAny(request.Host, "/?#@") {
		return "", sealgate.Malformed.Errorf("the recipe signs the request's address, and it has no valid host")
	}
	port := (&url.URL{Host: request.Host}).Port()
	switch word {
	case "scheme":
		return request.URLScheme, nil
	case "host":
		return request.Host, nil
	case "hostname":
		return strings.TrimSuffix(request.Host, ":"+port), nil
	case "port":
		if port == "" {
			port = defaultPorts[request.URLScheme]
		}
		return port, nil
	}
	return request.URLScheme + "://" + request.Host + target, nil
}

// body returns the body, less the signature if that is one of its form's pairs.
func (r *Reading) body() ([]byte, error) {
	signature := r.rules.signature.place
	if !signature.mayBeIn(inForm) {
		return r.m.Body, nil
	}
	isForm, err := r.hasForm()
	if err != nil || !isForm {
		return r.m.Body, err
	}
	return []byte(withoutPair(string(r.m.Body), signature.name)), nil
}
