package ukob

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/jws"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return schemekit.Scheme{
		Name:          name,
		Summary:       "UK Open Banking x-jws-signature",
		Headers:       spellings(),
		Sign:          func() schemekit.SignOptions { return new(signOptions) },
		Verify:        func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe:      schemekit.Describing(optionsOf),
		SignExample:   "--key tpp.key --id key-1 --iss org/software uk-payment.http",
		VerifyExample: "--key tpp.jwks --iss org/software signed.http",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

type signOptions struct {
	schemekit.SigningKey
	ID      string `name:"id" placeholder:"KID" help:"The kid under which the key is published."`
	Iss     string `name:"iss" placeholder:"ID" help:"The iss claim: ORG-ID/SOFTWARE-ID for a third party, ORG-ID for a bank."`
	Tan     string `name:"tan" placeholder:"DOMAIN" help:"The tan claim. The default is openbanking.org.uk."`
	Version string `name:"version" enum:"3.1.3,3.1.4" default:"3.1.4" help:"3.1.3 signs the body as it is, with b64 false. 3.1.4 stands for all later versions too."`
}

func (*signOptions) Traits() schemekit.Traits { return schemekit.Traits{Header: jws.DetachedField} }

func (o *signOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	key, err := o.PrivateKey(env)
	if err != nil {
		return nil, err
	}
	if o.ID == "" || o.Iss == "" {
		return nil, fmt.Errorf("%s and %s are needed: give the key's kid, and your ORG-ID/SOFTWARE-ID",
			env.Option("id"), env.Option("iss"))
	}
	return NewSigner(SignerConfig{
		Key: key, ID: o.ID, Issuer: o.Iss, TrustAnchor: o.Tan, Version: Version(o.Version), Now: env.Now,
	})
}

type verifyOptions struct {
	schemekit.PublicKeys
	JWKSURL       string            `name:"jwks-url" placeholder:"URL" help:"The same as a URL in keys."`
	Issuers       map[string]string `name:"issuers" kong:"-" lists:"partners" help:"For many senders: each iss claim, with the file or https URL of its JWKS."`
	JWKSRefresh   time.Duration     `name:"jwks-refresh" kong:"-" help:"The same as keys_refresh."`
	Iss           string            `name:"iss" placeholder:"ID" help:"The iss claim that a message must have."`
	Tan           string            `name:"tan" placeholder:"DOMAIN" help:"The tan claim that a message must have."`
	Version       string            `name:"version" enum:"any,3.1.3,3.1.4" default:"any" help:"Accept only 3.1.3, with b64 false, or only 3.1.4 and later."`
	AllowUnsigned bool              `name:"allow-unsigned" kong:"-" help:"Let in a message with neither a body nor a signature, with no signer."`
}

func (*verifyOptions) Traits() schemekit.Traits { return schemekit.Traits{Header: jws.DetachedField} }

func optionsOf(env *schemekit.Env, v *Verifier) *verifyOptions {
	c := v.config
	env.Keys = c.Keys
	o := &verifyOptions{Iss: c.Issuer, Tan: c.TrustAnchor, Version: string(c.Version), AllowUnsigned: c.AllowUnsigned}
	if c.Keys == nil {
		// With issuers the signer is the iss claim, and a bundle must be checked by the same rule.
		o.Issuers = map[string]string{}
		for issuer := range c.Issuers {
			o.Issuers[issuer] = ""
		}
	}
	return o
}

func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	return o.verifier(env)
}

func (o *verifyOptions) verifier(env *schemekit.Env) (_ *Verifier, err error) {
	config := VerifierConfig{
		Issuer: o.Iss, TrustAnchor: o.Tan, AllowUnsigned: o.AllowUnsigned,
		Version: Version(strings.TrimPrefix(o.Version, "any")),
	}
	hasFiles := o.Key != "" || o.Keys != ""
	switch {
	case len(o.Issuers) > 0 && (hasFiles || o.JWKSURL != "" || o.Iss != ""):
		err = fmt.Errorf("%s names every sender and its keys; leave out key, keys, jwks_url and iss",
			env.Option("issuers"))
	case len(o.Issuers) > 0:
		config.Issuers, err = o.issuers(env)
	case hasFiles == (o.JWKSURL != "") && env.Recorded == nil:
		err = fmt.Errorf("exactly one of %s, %s and %s is needed",
			env.Option("key"), env.Option("keys"), env.Option("jwks-url"))
	case o.JWKSURL != "" && !schemekit.IsURL(o.JWKSURL):
		err = fmt.Errorf("%s must have the form https://host/path", env.Option("jwks-url"))
	default:
		config.Keys, err = o.KeySource(env)
	}
	if err != nil {
		return nil, err
	}
	return NewVerifier(config)
}

// KeySource takes jwks_url and jwks_refresh for the options that every scheme has.
func (o *verifyOptions) KeySource(env *schemekit.Env) (keys.Source, error) {
	if url := cmp.Or(o.JWKSURL, o.Keys); schemekit.IsURL(url) {
		return o.published(url).KeySource(env)
	}
	return o.PublicKeys.KeySource(env)
}

func (o *verifyOptions) published(url string) *schemekit.PublicKeys {
	options := o.PublicKeys
	options.Keys, options.KeysRefresh = url, cmp.Or(o.KeysRefresh, o.JWKSRefresh)
	return &options
}

func (o *verifyOptions) issuers(env *schemekit.Env) (_ map[string]keys.Source, err error) {
	if o.KeysAuth != nil {
		return nil, errors.New("keys_auth is for one URL; with issuers, each one's server would get the credential")
	}
	sources := make(map[string]keys.Source, len(o.Issuers))
	for issuer, location := range o.Issuers {
		options := &schemekit.PublicKeys{Key: location}
		if schemekit.IsURL(location) {
			options = o.published(location)
		}
		sources[issuer], err = options.KeySource(env)
		if err != nil {
			return nil, fmt.Errorf("the issuer %q: %w", issuer, err)
		}
	}
	return sources, nil
}

func (*verifyOptions) Base(_ *schemekit.Env, m *sealgate.Message) ([]byte, error) { return Base(m) }

func inspect(m *sealgate.Message, _ sealgate.Limits) ([]schemekit.Field, error) {
	if m.Header[jws.DetachedKey] == nil {
		return nil, nil
	}
	header, signature, err := parseSignature(m)
	if err != nil || header.Get("sigD") != nil { // that is openFinance's use of the header
		return nil, err
	}
	var fields []schemekit.Field
	for member, text := range header.Texts() {
		fields = append(fields, schemekit.Field{Name: "protected " + member, Value: text})
	}
	if at, err := header.Seconds(iatClaim); err == nil {
		fields = append(fields, schemekit.Field{Name: "signed at", Value: at.Format(time.RFC3339)})
	}
	return append(fields, schemekit.Field{Name: "signature", Value: strconv.Itoa(len(signature)) + " bytes"}), nil
}

func demo() *schemekit.Demo {
	const path, issuer = "/open-banking/v3.1/pisp/domestic-payments", "demo-org/demo-software"
	d := &schemekit.Demo{
		Routes: []schemekit.DemoRoute{{
			Match:  "POST " + path,
			Sign:   map[string]string{"key": schemekit.DemoKey, "id": schemekit.DemoID, "iss": issuer},
			Verify: map[string]string{"keys": schemekit.DemoKeys, "iss": issuer},
		}},
		Message: func(n int, _ func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			return &sealgate.Message{
				Method: http.MethodPost, Target: path, Header: http.Header{"Content-Type": {"application/json"}},
				Body: fmt.Appendf(nil,
					`{"Data":{"ConsentId":"c-%d","Initiation":{"InstructedAmount":{"Amount":"20.00","Currency":"GBP"}}}}`,
					n),
			}, nil
		},
	}
	d.Tamper.From, d.Tamper.To = `"20.00"`, `"90.00"`
	return d
}
