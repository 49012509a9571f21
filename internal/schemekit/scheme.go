// Package schemekit is how a scheme describes itself to the commands and the gateway,
// which know no scheme by name.
//
// A scheme's options are a struct. Each field is both a flag and a configuration
// key, described by its tags:
//
//	name:"base-path"      the flag; the key is the same with underscores
//	help:"…"              one sentence, for --help and the JSON Schema
//	placeholder:"FILE"    the value's name in --help
//	enum:"a,b" default:"a"
//	config:"-"            a flag only
//	kong:"-"              a key only
//	lists:"partners"      it names partners, which evidence must not show to one another
//
// A field is a string, bool, integer, time.Duration or encoding.TextUnmarshaler, or
// a slice of these. A key-only field may also be a struct, a pointer to one, or a map
// from strings. Embedded structs, such as [SigningKey], add their fields.
package schemekit

import (
	"context"
	"fmt"

	"example.com/sealgate"
)

// A Scheme is one line of the scheme table.
type Scheme struct {
	Name string
	// Summary is a few words for --help.
	Summary string
	// BareBody says that the commands also take a body with no HTTP head.
	BareBody bool
	// RequestsOnly says that the scheme never signs a response.
	RequestsOnly bool
	// Cosigned says that a message may hold several signatures.
	Cosigned bool
	// Headers are the scheme's own headers, in the specification's spelling.
	Headers []string

	// Sign and Verify return pointers to new, zero options.
	Sign     func() SignOptions
	Verify   func() VerifyOptions
	Describe Describer
	// SignExample and VerifyExample are flags and a file for --help, as in
	// "--key me.key quote.http".
	SignExample, VerifyExample string

	// Extend, if set, returns new options whose signer adds no signature, and raises the level of
	// those that a message has.
	Extend        func() SignOptions
	ExtendExample string

	// Inspect describes m without any key. It returns nothing if m does not look
	// like this scheme's, and an error if it does and cannot be read. It never
	// shows a credential.
	Inspect func(m *sealgate.Message, limits sealgate.Limits) ([]Field, error)

	// Demo is the scheme's part in the demo command, if it has one.
	Demo *Demo
}

// A Field is one line of what the inspect command shows. Names are unique.
type Field struct{ Name, Value string }

// Fields returns a field for each name and value.
func Fields(lines [][2]string) []Field {
	fields := make([]Field, len(lines))
	for i, line := range lines {
		fields[i] = Field{line[0], line[1]}
	}
	return fields
}

// SignOptions are a scheme's options for signing. They may also be a [Composer] and
// a [Redactor].
type SignOptions interface {
	Signer(env *Env) (sealgate.Signer, error)
}

// VerifyOptions are a scheme's options for verifying. They may also be a [Trier] and a
// [Redactor].
type VerifyOptions interface {
	Verifier(env *Env) (sealgate.Verifier, error)
	// Base returns exactly the bytes that m's signature covers. It needs no key.
	// For a message that is not signed yet, it returns what would be signed, if the
	// message alone decides that.
	Base(env *Env, m *sealgate.Message) ([]byte, error)
	// Claims returns each signature, MAC and digest that must hold for m to verify, and
	// judges none of them. It makes the scheme's other checks, but for freshness. If one of
	// those fails, it returns the error, with the claims that it could read.
	Claims(ctx context.Context, env *Env, m *sealgate.Message) ([]Claim, error)
}

// A Composer can take the message to sign from its flags instead of a file.
type Composer interface {
	// Compose returns nil if the flags describe no message.
	Compose(env *Env) (*sealgate.Message, error)
	// Print returns the output for a message that Compose made, once it is signed.
	Print(signed *sealgate.Message) []byte
}

// CheckQuorum returns an error if no message could have n distinct signers.
func (s *Scheme) CheckQuorum(n int, limits sealgate.Limits) error {
	switch most := limits.WithDefaults().Signatures; {
	case n > 1 && !s.Cosigned:
		return fmt.Errorf("a %s message has one signer, so %d can never be met", s.Name, n)
	case n < 0 || n > most:
		return fmt.Errorf("%d is not between 0 and the limit of %d signatures", n, most)
	}
	return nil
}

// Repeatable marks the [VerifyOptions] of a scheme whose proofs say ReplayAllow. A route
// with only such schemes needs no store, unless it sets replay itself.
type Repeatable interface {
	Repeatable()
}

// A Mirror is [SignOptions] that bear on verifying under other names. The evidence log
// checks our own signatures with the verify options that share a name with a sign
// option, and the defaults for the rest.
type Mirror interface {
	// Mirror adjusts those options, so that they accept what the receiver signs.
	Mirror(options VerifyOptions)
}

// SignerFunc makes a function a [sealgate.Signer].
type SignerFunc func(ctx context.Context, m *sealgate.Message) (*sealgate.Message, error)

// Sign calls f.
func (f SignerFunc) Sign(ctx context.Context, m *sealgate.Message) (*sealgate.Message, error) {
	return f(ctx, m)
}
