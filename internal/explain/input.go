package explain

import (
	"bytes"

	"example.com/sealgate"
	"example.com/sealgate/internal/driver"
	"example.com/sealgate/internal/trace"
)

// hidden stands for a credential in what is shown.
const hidden = "[credential]"

// A SigningInput is the bytes that the verifier holds the signature to.
type SigningInput struct {
	exact []byte
	// Shown is the input, less any credential. It is nil if the message gives no
	// input, or if a credential cannot be taken out of it.
	Shown []byte
	// Redacted says that the input holds a credential, so that Shown is not exact.
	Redacted bool
}

// Size is the length of the exact input.
func (in SigningInput) Size() int { return len(in.exact) }

func signingInput(c Case, record *trace.Trace) SigningInput {
	base, err := c.Options.Base(c.Env, c.Message)
	exact := base
	if len(record.Mismatches) > 0 { // of several signatures, the one that failed
		exact = record.Mismatches[len(record.Mismatches)-1].Input
	} else if err != nil {
		return SigningInput{}
	}
	clean, removed := driver.Redact(c.Message, c.Options)
	if len(removed) == 0 {
		return SigningInput{exact: exact, Shown: exact}
	}
	markRemoved(clean, c.Message)
	shown, err := c.Options.Base(c.Env, clean)
	if err != nil || !bytes.Equal(exact, base) {
		return SigningInput{exact: exact, Redacted: true}
	}
	return SigningInput{exact: exact, Shown: shown, Redacted: !bytes.Equal(shown, exact)}
}

// markRemoved puts a stand-in for each header of m that clean has lost.
func markRemoved(clean, m *sealgate.Message) {
	for name := range m.Header {
		if clean.Header[name] == nil {
			clean.Header[name] = []string{hidden}
		}
	}
	if m.Request != nil {
		markRemoved(clean.Request, m.Request)
	}
}
