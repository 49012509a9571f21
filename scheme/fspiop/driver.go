package fspiop

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/sigalg"
	"example.com/sealgate/internal/format/strictjson"
	"example.com/sealgate/internal/schemekit"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return schemekit.Scheme{
		Name:          name,
		Summary:       "Mojaloop FSPIOP-Signature",
		RequestsOnly:  true,
		Headers:       slices.Clone(spellings),
		Sign:          func() schemekit.SignOptions { return new(signOptions) },
		Verify:        func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe:      schemekit.Describing(optionsOf),
		SignExample:   "--key payer.key --id payer quote.http",
		VerifyExample: "--keys keys signed.http",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

type signOptions struct {
	schemekit.SigningKey
	Alg           string   `name:"alg" placeholder:"ALG" help:"RS256, RS384, RS512 or ES256. By default the key decides."`
	ID            string   `name:"id" placeholder:"ID" help:"The FSPIOP-Source of a request that has none."`
	BasePath      string   `name:"base-path" placeholder:"PATH" help:"The part of the path before the resource, left out of the signed URI."`
	Headers       []string `name:"headers" placeholder:"NAME" help:"Further HTTP headers to protect."`
	CanonicalBody bool     `name:"canonical-body" help:"Rewrite the body as compact, sorted JSON first, as the Mojaloop SDK needs."`
	Hub           string   `name:"hub" placeholder:"NAME" help:"Send through the Mojaloop hub with this FSPIOP-Source: a canonical body, and no signature where there is no body."`
}

func (*signOptions) Traits() schemekit.Traits { return schemekit.Traits{Header: signatureField.name} }

func (o *signOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	key, err := o.PrivateKey(env)
	if err != nil {
		return nil, err
	}
	return NewSigner(SignerConfig{
		Key: key, Algorithm: o.Alg, ID: o.ID, BasePath: o.BasePath, Headers: o.Headers,
		CanonicalBody: o.CanonicalBody, Hub: o.Hub, Limits: env.Limits, Now: env.Now,
	})
}

type verifyOptions struct {
	schemekit.PublicKeys
	Alg           []string `name:"alg" placeholder:"ALG" help:"Accept only these of RS256, RS384, RS512 and ES256."`
	BasePath      string   `name:"base-path" placeholder:"PATH" help:"The part of the path before the resource, left out of the signed URI."`
	Version       string   `name:"version" enum:"1.0,1.1" default:"1.0" help:"1.1 lets a switch add FSPIOP-Destination after signing."`
	Hub           string   `name:"hub" placeholder:"NAME" help:"Accept what the Mojaloop hub with this FSPIOP-Source delivers, unsigned look-ups included."`
	AllowUnsigned bool     `name:"allow-unsigned" kong:"-" help:"Let in a request with no signature, with no signer."`
}

func optionsOf(env *schemekit.Env, v *Verifier) *verifyOptions {
	c := v.config
	env.Keys = c.Keys
	return &verifyOptions{
		Alg: c.Algorithms, BasePath: c.BasePath, Version: string(c.Version), Hub: c.Hub, AllowUnsigned: c.AllowUnsigned,
	}
}

func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	return o.verifier(env)
}

func (o *verifyOptions) verifier(env *schemekit.Env) (*Verifier, error) {
	source, err := o.KeySource(env)
	if err != nil {
		return nil, err
	}
	return NewVerifier(VerifierConfig{
		Keys: source, Algorithms: o.Alg, BasePath: o.BasePath, Version: Version(o.Version),
		Hub: o.Hub, AllowUnsigned: o.AllowUnsigned,
	})
}

func (o *verifyOptions) Base(env *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	if m.Header[signatureField.key] != nil {
		return Base(m)
	}
	allowed, err := algorithms.Only(o.Alg...)
	if err != nil {
		return nil, err
	}
	signer, err := newSigner(SignerConfig{
		BasePath: o.BasePath, Hub: o.Hub, Limits: env.Limits, Now: env.Now,
	}, allowed[0])
	if err != nil {
		return nil, err
	}
	_, input, err := signer.prepare(m)
	if err != nil {
		return nil, err
	}
	return sigalg.Collect(input), nil
}

func inspect(m *sealgate.Message, _ sealgate.Limits) ([]schemekit.Field, error) {
	if m.Header[signatureField.key] == nil {
		return nil, nil
	}
	header, signature, err := parseSignature(m, true)
	if err != nil {
		return nil, err
	}
	var fields []schemekit.Field
	for _, member := range header.Object {
		text, isText := strictjson.Text(member.Value)
		if !isText {
			text = string(member.Value)
		}
		if schemekit.IsCredential(member.Name) {
			text = "(a credential, not shown)"
		}
		fields = append(fields, schemekit.Field{Name: "protected " + member.Name, Value: text})
	}
	return append(fields, schemekit.Field{Name: "signature", Value: strconv.Itoa(len(signature)) + " bytes"}), nil
}

func demo() *schemekit.Demo {
	d := &schemekit.Demo{
		Routes: []schemekit.DemoRoute{{
			Match:  "POST /transfers",
			Sign:   map[string]string{"key": schemekit.DemoKey, "id": schemekit.DemoID},
			Verify: map[string]string{"keys": schemekit.DemoKeys},
		}},
		Message: func(n int, _ func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			return &sealgate.Message{
				Method: http.MethodPost, Target: "/transfers",
				Header: http.Header{
					"Content-Type":       {"application/vnd.interoperability.transfers+json;version=1.0"},
					destinationField.key: {"payee"},
				},
				Body: fmt.Appendf(nil, `{"amount":{"amount":"150","currency":"USD"},"transferId":"t-%d"}`, n),
			}, nil
		},
	}
	d.Tamper.From, d.Tamper.To = `"150"`, `"950"`
	return d
}

// Redact removes a signature whose protected header repeats a credential.
func (*verifyOptions) Redact(m *sealgate.Message) { redact(m) }

// Redact removes a signature whose protected header repeats a credential.
func (*signOptions) Redact(m *sealgate.Message) { redact(m) }

func redact(m *sealgate.Message) {
	header, _, _ := parseSignature(m, true) // one that cannot be read has no members
	for _, member := range header.Object {
		if schemekit.IsCredential(member.Name) {
			m.Header.Del(signatureField.key)
		}
	}
}
