package berlin

import (
	"context"
	"time"

	"example.com/sealgate"
	shared "example.com/sealgate/internal/berlin"
	"example.com/sealgate/internal/driver"
	"example.com/sealgate/scheme/jades"
	"example.com/sealgate/scheme/xades"
)

// UnsignedConfig configures an [Unsigned].
type UnsignedConfig struct {
	// ErrorFormat is "apiClientMessages", the default, "tppMessages" or "rfc7807".
	ErrorFormat string
	Limits      sealgate.Limits
}

// Unsigned is the verifier for an endpoint that takes no signed body. It refuses an
// envelope and the Body-Sig-Profile header, and lets all else in with no signer. It
// implements [sealgate.Verifier], [sealgate.Refuser] and [sealgate.Screener].
type Unsigned struct {
	format   shared.ErrorFormat
	limits   sealgate.Limits
	profiles []driver.Scheme
}

// NewUnsigned checks the configuration and returns its verifier.
func NewUnsigned(config UnsignedConfig) (*Unsigned, error) {
	format, err := shared.ParseErrorFormat(config.ErrorFormat, shared.APIClientMessages)
	if err != nil {
		return nil, err
	}
	return &Unsigned{format, config.Limits, []driver.Scheme{jades.Driver(), xades.Driver()}}, nil
}

const useSignedEndpoint = `this endpoint takes no signed body; send it to the "signed-" endpoint, or send it unsigned`

// Screen refuses a message that has Body-Sig-Profile.
func (*Unsigned) Screen(head *sealgate.Message) error {
	if head.Header[shared.Header] != nil {
		return sealgate.Malformed.Errorf("the message has %s, and %s", shared.Header, useSignedEndpoint)
	}
	return nil
}

// Check implements [sealgate.Verifier]. An envelope's signatures are not looked at.
func (u *Unsigned) Check(_ context.Context, m *sealgate.Message, _ time.Time) (*sealgate.Proof, error) {
	if err := u.Screen(m); err != nil {
		return nil, err
	}
	for i := range u.profiles {
		if fields, err := u.profiles[i].Inspect(m, u.limits); err != nil || len(fields) > 0 {
			return nil, sealgate.Malformed.Errorf("the body is a %s envelope, and %s", u.profiles[i].Name, useSignedEndpoint)
		}
	}
	// In a stack, the verifier that checks the HTTP message decides about replay.
	return &sealgate.Proof{Scheme: name, Anonymous: true, Payload: m, Replay: sealgate.ReplayAllow}, nil
}

// Refuse returns the Berlin Group's error document.
func (u *Unsigned) Refuse(request *sealgate.Message, refusal *sealgate.Error) *sealgate.Message {
	return u.format.Refuse(request, refusal)
}
