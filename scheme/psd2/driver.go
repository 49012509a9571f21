package psd2

import (
	"crypto/x509"
	"fmt"
	"net/http"
	"slices"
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
		Summary:       "Berlin Group HTTP signatures: NextGenPSD2 1.3 and openFinance 2",
		Headers:       spellingsOfHeaders(),
		Sign:          func() schemekit.SignOptions { return new(signOptions) },
		Verify:        func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe:      schemekit.Describing(optionsOf),
		SignExample:   "--key tpp.key --cert tpp.pem psd2-payment.http",
		VerifyExample: "--trust ca.pem --roles PSP_PI signed.http",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

type signOptions struct {
	schemekit.CertifiedKey
	authorizationHeader
	Version       string   `name:"version" enum:"1.3,2" default:"1.3" help:"1.3 is NextGenPSD2's Signature header; 2 is openFinance's x-jws-signature."`
	Alg           string   `name:"alg" placeholder:"ALG" help:"For 1.3 the bank's spelling, such as rsa-sha512 or SHA256withRSA; for 2 a JOSE name. By default the key decides."`
	AlgName       string   `name:"alg-name" placeholder:"TEXT" help:"For 1.3, send this as the algorithm's name, such as SHA-256."`
	KeyIDForm     string   `name:"key-id-form" enum:"berlin,xs2a,wso2,decimal,thumbprint" default:"berlin" help:"For 1.3, how the bank wants the keyId written."`
	Authorization bool     `name:"authorization" help:"For 1.3, send the signature as Authorization: Signature."`
	ID            string   `name:"id" placeholder:"KEYID" help:"The keyId of 1.3, in place of SN=hex,CA=issuer."`
	Components    []string `name:"components" placeholder:"LIST" help:"The headers to sign when the message has them, in order, in place of the default."`
	Headers       []string `name:"headers" placeholder:"NAME" help:"Further headers to sign, such as date and (request-target)."`
	Digest        string   `name:"digest" placeholder:"ALG" help:"SHA-256, the default, or SHA-512, in the case that the bank wants."`
	CertForm      string   `name:"cert-form" enum:"der,pem,base64-pem,none,thumbprint" default:"der" help:"How the certificate is sent. pem, base64-pem and none are for 1.3, thumbprint for 2."`
}

func (o *signOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	key, err := o.PrivateKey(env)
	if err != nil {
		return nil, err
	}
	chain, err := o.Chain(env)
	if err != nil {
		return nil, err
	}
	return NewSigner(SignerConfig{
		Key: key, Chain: chain, Version: Version(o.Version), Algorithm: o.Alg, ID: o.ID, Components: o.Components,
		Headers: o.Headers, Digest: o.Digest, CertificateForm: CertificateForm(o.CertForm), Now: env.Now,
		AlgorithmName: o.AlgName, KeyIDForm: KeyIDForm(o.KeyIDForm), Authorization: o.Authorization,
	})
}

func (o *signOptions) Traits() schemekit.Traits {
	traits := schemekit.Traits{Digest: true, Header: signatureKey, Removes: jws.DetachedField}
	switch {
	case Version(o.Version) == Version2:
		traits.Header = jws.DetachedField
	case o.Authorization:
		traits.Header = authorizationKey
	}
	return traits
}

// authorizationHeader says that a signature in Authorization is no credential, so that
// evidence and saved messages keep it.
type authorizationHeader struct{}

// IsIdentity implements [schemekit.Identifier].
func (authorizationHeader) IsIdentity(m *sealgate.Message, name string) bool {
	return name == authorizationKey && len(m.Header[name]) == 1 && signsInAuthorization(m)
}

// Redact has nothing to remove.
func (authorizationHeader) Redact(*sealgate.Message) {}

// Mirror implements [schemekit.Mirror].
func (*signOptions) Mirror(options schemekit.VerifyOptions) {
	options.(*verifyOptions).Require = []string{"digest"}
}

type verifyOptions struct {
	schemekit.TrustedCAs
	schemekit.AllowedSigners
	authorizationHeader
	Cert        []string `name:"cert" sep:"none" placeholder:"FILE" help:"The signer's certificate, for messages that carry none, and its issuers. With no trust, it alone is trusted."`
	Version     string   `name:"version" enum:"any,1.3,2" default:"any" help:"Accept only NextGenPSD2 1.3, or only openFinance 2."`
	Alg         []string `name:"alg" placeholder:"ALG" help:"Accept only these algorithms, such as rsa-sha256,PS256."`
	AlgName     string   `name:"alg-name" placeholder:"TEXT" help:"A further name that a 1.3 signature may give its algorithm. The key and alg decide what it means."`
	Require     []string `name:"require" placeholder:"LIST" help:"Headers that must be signed when sent, in place of x-request-id,psu-id,psu-corporate-id,tpp-redirect-uri."`
	Roles       []string `name:"roles" placeholder:"ROLE" help:"PSD2 roles that the certificate must all have: PSP_AS, PSP_PI, PSP_AI, PSP_IC."`
	AnyRole     []string `name:"any-role" placeholder:"ROLE" help:"PSD2 roles of which the certificate must have at least one."`
	ErrorFormat string   `name:"error-format" kong:"-" help:"tppMessages, apiClientMessages or rfc7807. By default, that of the request's version."`
}

func (o *verifyOptions) version() Version { return Version(strings.TrimPrefix(o.Version, "any")) }

// Traits names no header for 1.3, which may come in either of two.
func (o *verifyOptions) Traits() schemekit.Traits {
	isHost := func(name string) bool { return strings.EqualFold(name, "host") }
	traits := schemekit.Traits{Digest: true, Host: slices.ContainsFunc(o.Require, isHost)}
	if o.version() != Version13 {
		traits.Header = jws.DetachedField
	}
	return traits
}

func optionsOf(_ *schemekit.Env, v *Verifier) *verifyOptions {
	c := v.config
	return &verifyOptions{
		AllowedSigners: schemekit.AllowedSigners{Signers: c.Signers}, Version: string(c.Version), Alg: c.Algorithms,
		AlgName: c.AlgorithmName, Require: c.Require, Roles: c.Roles, AnyRole: c.AnyRole, ErrorFormat: c.ErrorFormat,
	}
}

func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	return o.verifier(env)
}

func (o *verifyOptions) verifier(env *schemekit.Env) (*Verifier, error) {
	trusted := o.TrustedCAs
	if len(trusted.Trust) == 0 {
		trusted.Trust = o.Cert
	}
	trust, err := trusted.SignerTrust(env)
	if err != nil {
		return nil, err
	}
	known, err := o.certificates(env)
	if err != nil {
		return nil, err
	}
	if len(o.Trust) == 0 && env.Recorded == nil &&
		slices.ContainsFunc(known, func(c *x509.Certificate) bool { return c.IsCA }) {
		return nil, fmt.Errorf("%s holds a CA; name it with %s, or give the signer's certificate alone",
			env.Option("cert"), env.Option("trust"))
	}
	return NewVerifier(VerifierConfig{
		Trust: trust, Certificates: known, Version: o.version(), Algorithms: o.Alg,
		AlgorithmName: o.AlgName, Require: o.Require,
		Roles: o.Roles, AnyRole: o.AnyRole, Signers: o.Signers, ErrorFormat: o.ErrorFormat,
	})
}

func (o *verifyOptions) certificates(env *schemekit.Env) (known []*x509.Certificate, _ error) {
	if env.Recorded != nil {
		for _, chain := range env.Recorded.Chains {
			known = append(known, chain...)
		}
		return known, nil
	}
	for _, file := range o.Cert {
		found, err := env.SignerCertificates(file)
		if err != nil {
			return nil, err
		}
		known = append(known, found...)
	}
	return known, nil
}

func (o *verifyOptions) Base(env *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	known, err := o.certificates(env)
	if err != nil {
		return nil, err
	}
	return base(m, o.version(), known)
}

// versionOf tells this scheme's headers from RFC 9421's and UK Open Banking's, which
// have the same names.
func versionOf(m *sealgate.Message) Version {
	if header, _, err := jws.ParseDetached(m.Header.Get(jws.DetachedKey)); err == nil && header.Get("sigD") != nil {
		return Version2
	}
	if signsInAuthorization(m) ||
		m.Header[rfc9421Key] == nil && strings.Contains(strings.ToLower(m.Header.Get(signatureKey)), "keyid") {
		return Version13
	}
	return ""
}

func inspect(m *sealgate.Message, _ sealgate.Limits) ([]schemekit.Field, error) {
	version := versionOf(m)
	if version == "" {
		return nil, nil
	}
	s, err := parseSignature(m, version)
	if err != nil {
		return nil, err
	}
	chain, err := s.carried(m, nil)
	if err != nil {
		return nil, err
	}
	var fields []schemekit.Field
	add := func(name, value string) {
		if value != "" {
			fields = append(fields, schemekit.Field{Name: name, Value: value})
		}
	}
	add("version", string(version))
	add("algorithm", s.spelling)
	add("signed headers", strings.Join(s.names, " "))
	add("keyId", s.keyID)
	for member, text := range s.header.Texts() {
		if member != "alg" && member != "sigD" && member != "x5c" {
			add("protected "+member, text)
		}
	}
	if len(chain) > 0 {
		provider, _ := keys.ReadPSD2(chain[0]) // verify says what is wrong with it
		add("subject", keys.SignerName(chain[0]))
		add("issuer", keys.IssuerName(chain[0]))
		add("valid until", chain[0].NotAfter.UTC().Format(time.RFC3339))
		add("roles", strings.Join(provider.Roles, ", "))
	}
	add("signature", strconv.Itoa(len(s.value))+" bytes")
	return fields, nil
}

func demo() *schemekit.Demo {
	const path = "/v1/payments/sepa-credit-transfers"
	d := &schemekit.Demo{
		Routes: []schemekit.DemoRoute{{
			Match:  "POST " + path,
			Sign:   map[string]string{"key": schemekit.DemoKey, "cert": schemekit.DemoCert},
			Verify: map[string]string{"trust": schemekit.DemoCA, "roles": "PSP_PI"},
		}},
		Message: func(n int, _ func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			return &sealgate.Message{
				Method: http.MethodPost, Target: path, Header: http.Header{"Content-Type": {"application/json"}},
				Body: fmt.Appendf(nil,
					`{"endToEndIdentification":"e-%d","instructedAmount":{"currency":"EUR","amount":"123.50"}}`, n),
			}, nil
		},
	}
	d.Tamper.From, d.Tamper.To = `"123.50"`, `"923.50"`
	return d
}
