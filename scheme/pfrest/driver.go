package pfrest

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return schemekit.Scheme{
		Name:          name,
		Summary:       "pfREST session tokens and HMAC",
		RequestsOnly:  true,
		Headers:       []string{defaultHeaders.Token, defaultHeaders.Device, defaultHeaders.HMAC},
		Sign:          func() schemekit.SignOptions { return new(signOptions) },
		Verify:        func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe:      schemekit.Describing(optionsOf),
		SignExample:   "--secret-file my.token --device phone-1 topup.http",
		VerifyExample: "--secret-file my.token signed.http",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

// wireOptions are the options on which both sides must agree.
type wireOptions struct {
	BodyOnly     bool   `name:"body-only" help:"The HMAC covers the body alone, not the method and the target."`
	TokenHeader  string `name:"token-header" placeholder:"NAME" help:"The token's header. By default, X-Session-Token."`
	DeviceHeader string `name:"device-header" placeholder:"NAME" help:"The device's header. By default, X-Device-Id."`
	HMACHeader   string `name:"hmac-header" placeholder:"NAME" help:"The HMAC's header. By default, X-Hmac."`
}

func (o *wireOptions) headers() Headers {
	return Headers{Token: o.TokenHeader, Device: o.DeviceHeader, HMAC: o.HMACHeader}.withDefaults()
}

func loadToken(env *schemekit.Env, file string) (keys.Secret, error) {
	if file == "" {
		return keys.Secret{}, nil
	}
	return env.Secret(file)
}

type signOptions struct {
	SecretFile string `name:"secret-file" placeholder:"FILE" help:"The session token. By default, the one that the request has."`
	Device     string `name:"device" placeholder:"ID" help:"The device of a request that names none."`
	wireOptions
}

func (o *signOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	token, err := loadToken(env, o.SecretFile)
	if err != nil {
		return nil, err
	}
	return NewSigner(SignerConfig{Token: token, Device: o.Device, BodyOnly: o.BodyOnly, Headers: o.headers()})
}

type verifyOptions struct {
	SecretFile   string `name:"secret-file" config:"-" placeholder:"FILE" help:"The token that the request must have. By default, any."`
	TokenRemoved bool   `name:"token-removed" config:"-" help:"The request was saved without its token: put back the one in --secret-file."`
	wireOptions
	Auth      AuthLevel          `name:"auth" kong:"-" enum:"unauthorized,authorized,authorized_hmac" default:"authorized_hmac" help:"What a call needs: nothing, a token, or a token and the HMAC."`
	Requires  []Field            `name:"requires" kong:"-" enum:"card_id,user_id,product" help:"The values that must each be uniquely determined, and are passed upstream."`
	Names     map[Field][]string `name:"names" kong:"-" help:"For card_id, user_id or product, the parameter names that callers use instead."`
	Login     bool               `name:"login" kong:"-" help:"Turn the upstream's Sealgate-Grant into a token."`
	AllowHTTP bool               `name:"allow-http" kong:"-" help:"Accept a request that did not come over HTTPS."`
}

// Config is how the gateway's extension, which has the tokens, learns a route's options.
func (o *verifyOptions) Config(env *schemekit.Env) (config VerifierConfig, login bool) {
	return VerifierConfig{
		Auth: o.Auth, Requires: o.Requires, Names: o.Names, BodyOnly: o.BodyOnly, Headers: o.headers(),
		AllowHTTP: o.AllowHTTP, Limits: env.Limits,
	}, o.Login
}

// Repeatable implements [schemekit.Repeatable].
func (*verifyOptions) Repeatable() {}

func optionsOf(env *schemekit.Env, v *Verifier) *verifyOptions {
	c := v.config
	env.Limits = c.Limits
	return &verifyOptions{
		wireOptions: wireOptions{c.BodyOnly, c.Headers.Token, c.Headers.Device, c.Headers.HMAC},
		Auth:        c.Auth, Requires: c.Requires, Names: c.Names, AllowHTTP: c.AllowHTTP,
	}
}

// Verifier checks a file's HMAC. A file has no transport, and comes with no access list.
func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	switch {
	case env.Recorded != nil:
		return nil, schemekit.ErrNeedsSecret
	case env.Gateway:
		return nil, errors.New("it needs the token store, which only an inbound route has")
	case o.TokenRemoved && o.SecretFile == "":
		return nil, errors.New("--token-removed needs the token in --secret-file")
	}
	token, err := loadToken(env, o.SecretFile)
	if err != nil {
		return nil, err
	}
	v, err := NewVerifier(VerifierConfig{
		Tokens: oneToken{token}, Headers: o.headers(), BodyOnly: o.BodyOnly, AllowHTTP: true,
	})
	if err != nil {
		return nil, err
	}
	v.access = nil
	if o.TokenRemoved {
		return restoring{v, token}, nil
	}
	return v, nil
}

// oneToken knows one token, or with none takes any.
type oneToken struct{ known keys.Secret }

func (o oneToken) Session(_ context.Context, token keys.Secret, _ string, _ time.Time) (*Session, error) {
	if !o.known.IsZero() && subtle.ConstantTimeCompare(o.known.Bytes(), token.Bytes()) != 1 {
		return nil, sealgate.UnknownKey.Errorf("the request's token is not the one in --secret-file")
	}
	return &Session{User: "token holder"}, nil
}

// restoring puts a token back before it verifies.
type restoring struct {
	verifier *Verifier
	token    keys.Secret
}

func (r restoring) Check(ctx context.Context, m *sealgate.Message, now time.Time) (*sealgate.Proof, error) {
	m = m.Clone()
	m.Header.Set(r.verifier.config.Headers.Token, string(r.token.Bytes()))
	return r.verifier.Check(ctx, m, now)
}

func (o *verifyOptions) Base(_ *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	if o.BodyOnly {
		return m.Body, requireRequest(m)
	}
	return Base(m)
}

func inspect(m *sealgate.Message, _ sealgate.Limits) (fields []schemekit.Field, err error) {
	if !m.IsRequest() || m.Header[defaultHeaders.Token] == nil && m.Header[defaultHeaders.HMAC] == nil {
		return nil, nil
	}
	for _, header := range []string{defaultHeaders.Token, defaultHeaders.Device, defaultHeaders.HMAC} {
		value, present, err := m.SingleHeader(header)
		switch {
		case err != nil:
			return nil, err
		case !present:
			value = "(absent)"
		case header == defaultHeaders.Token:
			value = "(a credential, not shown)"
		case header == defaultHeaders.HMAC:
			value = strconv.Itoa(len(value)) + " characters"
		}
		fields = append(fields, schemekit.Field{Name: header, Value: value})
	}
	return fields, nil
}

func demo() *schemekit.Demo {
	const login = "/user/login"
	d := &schemekit.Demo{
		Routes: []schemekit.DemoRoute{
			{
				Match: "POST /card/{card_id}/topup", Sign: map[string]string{},
				Verify: map[string]string{
					"auth": string(AuthorizedHMAC), "requires": string(CardID), "allow_http": "true",
				},
			},
			{Match: "POST " + login, Verify: map[string]string{
				"auth": string(Unauthorized), "login": "true", "allow_http": "true",
			}},
		},
		Message: func(n int, send func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			m := &sealgate.Message{
				Method: http.MethodPost, Target: login, Header: http.Header{defaultHeaders.Device: {"phone-1"}},
			}
			answer, err := send(m)
			if err != nil {
				return nil, err
			}
			m = m.WithBody(fmt.Appendf(nil, `{"amount":"150","reference":"r-%d"}`, n))
			m.Target = "/card/c1/topup"
			m.Header.Set("Content-Type", "application/json")
			m.Header.Set(defaultHeaders.Token, answer.Header.Get(defaultHeaders.Token))
			return m, nil
		},
		Backend: func(request *sealgate.Message) *sealgate.Message {
			if request.Path() != login {
				return nil
			}
			grant := `{"user":"` + schemekit.DemoID + `","acl":[{"card_id":"c1","user_id":"u1","product":"vimpay"}]}`
			return &sealgate.Message{Status: http.StatusOK, Header: http.Header{"Sealgate-Grant": {grant}}}
		},
	}
	d.Tamper.From, d.Tamper.To = `"150"`, `"950"`
	return d
}
