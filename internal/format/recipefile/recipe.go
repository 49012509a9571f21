// Package recipefile reads recipes, and applies them to messages. A recipe is a small YAML
// file that says what a partner signs, with which algorithm, and where the signature goes:
//
//	name: acme
//	algorithm: hmac-sha256
//	input: "{method}\n{path}\n{time}\n{body | sha256 | hex}"
//	time: {header: X-Timestamp, format: seconds}
//	signature: {header: X-Signature, pattern: "v1={value}", encoding: hex}
//
// docs/reference/schemes/recipe.md has the grammar. This package finds a message's signing input and
// signature, and writes them. It holds no key and gives no verdict: scheme/recipe does.
package recipefile

import (
	"mime"
	"slices"
	"strings"

	"example.com/sealgate"
)

// The limits on a recipe.
const (
	MaxSize    = 16 << 10 // bytes in the file
	maxNesting = 32       // brackets open at once, in the YAML
	maxPieces  = 128      // parts and literals in an input, with named parts written out
	maxDepth   = 4        // named parts inside one another
	maxFilters = 8        // filters on one part
	maxInputs  = 4        // alternative inputs
	maxCases   = 8
	maxSteps   = 16 // names in a JSON path
)

// The limits on a message, beside [sealgate.Limits].
const (
	maxPairs    = 4096 // pairs in a query or a form, and members in a list of pairs
	maxElements = 64   // elements in the list that holds a signature
	// An input may be maxGrowth times as long as the message, and minRoom bytes more.
	maxGrowth = 16
	minRoom   = 64 << 10
)

// A Recipe is a file that has been read and checked. It is immutable.
type Recipe struct {
	Name, Description string
	// Text is the file, in UTF-8.
	Text      string
	Algorithm Algorithm
	// Resends says that the sender repeats identical messages by design.
	Resends bool

	secret secretForm
	// cases are tried in order. The last has no condition.
	cases []*rules
	// each is the array whose elements are signed one by one, if there is one.
	each      jsonPath
	knownGaps []string
}

// rules say how the messages of one case are signed.
type rules struct {
	when condition
	// inputs are all accepted, and the first is the one that is signed.
	inputs    []template
	signature carrier
	// places says where each role is carried, apart from the signature's pattern.
	places     [roleCount]place
	timeFormat timeFormat
	newNonce   func() string
	digest     digestForm

	// These follow from the inputs.
	signsTime, signsMethod bool
	body                   extent
}

// A role is a value that the sender sends beside the signature, and that has a meaning here.
type role int

const (
	timeRole role = iota
	nonceRole
	idRole
	digestRole
	roleCount
)

var roleNames = [roleCount]string{"time", "nonce", "id", "digest"}

// carries reports whether messages hold a role, in a place of its own or in the pattern.
func (c *rules) carries(r role) bool {
	return c.places[r].kind != "" || c.signature.has(roleNames[r])
}

// A condition chooses a case. An empty list admits anything.
type condition struct{ methods, mediaTypes []string }

func (c condition) admits(m *sealgate.Message) (bool, error) {
	if len(c.methods) > 0 {
		request, err := requestOf(m)
		if err != nil || !slices.Contains(c.methods, request.Method) {
			return false, err
		}
	}
	if len(c.mediaTypes) == 0 {
		return true, nil
	}
	found, err := mediaType(m)
	return slices.Contains(c.mediaTypes, found), err
}

func (r *Recipe) rulesFor(m *sealgate.Message) (*rules, error) {
	last := len(r.cases) - 1
	for _, c := range r.cases[:last] {
		if ok, err := c.when.admits(m); ok || err != nil {
			return c, err
		}
	}
	return r.cases[last], nil
}

// requestOf returns m, or the request that it answers.
func requestOf(m *sealgate.Message) (*sealgate.Message, error) {
	switch {
	case m.IsRequest():
		return m, nil
	case m.Request != nil && m.Request.IsRequest():
		return m.Request, nil
	}
	return nil, sealgate.Unsupported.Errorf("the recipe needs a part of the request, and the request is not known")
}

// mediaType returns the Content-Type in lower case and without parameters, or "" for none.
func mediaType(m *sealgate.Message) (string, error) {
	text, _, err := m.SingleHeader("Content-Type")
	if err != nil || text == "" {
		return "", err
	}
	found, _, err := mime.ParseMediaType(text)
	if err != nil {
		return "", sealgate.Malformed.Errorf("the Content-Type %.64q does not parse", text)
	}
	return found, nil
}

// Headers returns the headers that a signer may add, as the recipe spells them.
func (r *Recipe) Headers() (names []string) {
	for _, c := range r.cases {
		for _, p := range append([]place{c.signature.place}, c.places[:]...) {
			if p.kind == inHeader && !slices.Contains(names, p.name) {
				names = append(names, p.name)
			}
		}
	}
	return names
}

// SignatureHeader returns a header that the signature goes in, or "" if it goes in none.
func (r *Recipe) SignatureHeader() string {
	for _, c := range r.cases {
		if c.signature.place.kind == inHeader {
			return c.signature.place.name
		}
	}
	return ""
}

// CarriesID reports whether messages name their sender.
func (r *Recipe) CarriesID() bool { return r.cases[0].carries(idRole) }

// SignsSecret reports whether the secret is a part of a signing input.
func (r *Recipe) SignsSecret() bool {
	return slices.ContainsFunc(r.cases, func(c *rules) bool {
		return slices.ContainsFunc(c.inputs, template.hasSecret)
	})
}

// SignsHost reports whether the host that was called is a part of a signing input.
func (r *Recipe) SignsHost() bool {
	hasHost := func(t template) bool {
		return coverage{parts: slices.Collect(t.parts())}.word("host", "hostname", "url")
	}
	return slices.ContainsFunc(r.cases, func(c *rules) bool { return slices.ContainsFunc(c.inputs, hasHost) })
}

// Keeps reports whether a header or a query parameter of m is the recipe's signature, or
// the sender's id. Such a value is no credential, even under the name Authorization.
func (r *Recipe) Keeps(m *sealgate.Message, name string) bool {
	c, err := r.rulesFor(m)
	if err != nil {
		return false
	}
	if strings.EqualFold(name, c.places[idRole].name) {
		return true
	}
	if !strings.EqualFold(name, c.signature.place.name) {
		return false
	}
	reading := Reading{view: view{m: m}, rules: c}
	if reading.readSignature() != nil {
		return false
	}
	_, ok := c.signature.encoding.Decode(reading.Values[0])
	return ok
}
