package rfc9421

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/digest"
	"example.com/sealgate/internal/schemekit"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return schemekit.Scheme{
		Name:          name,
		Summary:       "RFC 9421 HTTP Message Signatures",
		Cosigned:      true,
		Headers:       []string{string(digest.Content), inputField, signatureField},
		Sign:          func() schemekit.SignOptions { return new(signOptions) },
		Verify:        func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe:      schemekit.Describing(optionsOf),
		SignExample:   "--key shop.key --id shop order.http",
		VerifyExample: "--keys keys signed.http",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

type signOptions struct {
	schemekit.SigningKey
	schemekit.SigningSecret
	Alg         string        `name:"alg" placeholder:"ALG" help:"rsa-pss-sha512 or rsa-v1_5-sha256 for an RSA key. Other keys have one algorithm."`
	OmitAlg     bool          `name:"omit-alg" help:"Leave the alg parameter out."`
	ID          string        `name:"id" placeholder:"ID" help:"The keyid parameter."`
	Label       string        `name:"label" placeholder:"LABEL" help:"The signature's label. By default, the first of sig1, sig2… that is free."`
	Components  []string      `name:"components" placeholder:"LIST" help:"What to cover in place of the default, as in @method,@target-uri,content-digest."`
	Headers     []string      `name:"headers" placeholder:"NAME" help:"Further fields to cover when the message has them."`
	Digest      string        `name:"digest" enum:"sha-256,sha-512" default:"sha-256" help:"The algorithm of Content-Digest."`
	Expires     time.Duration `name:"expires" placeholder:"DURATION" help:"How long the signature may be accepted for."`
	Nonce       string        `name:"nonce" config:"-" placeholder:"TEXT" help:"The nonce parameter."`
	RandomNonce bool          `name:"random-nonce" help:"Give each signature a random nonce."`
	Tag         string        `name:"tag" placeholder:"TAG" help:"The tag parameter."`
}

func (o *signOptions) Signer(env *schemekit.Env) (_ sealgate.Signer, err error) {
	config := SignerConfig{
		Algorithm: o.Alg, OmitAlgorithm: o.OmitAlg, ID: o.ID, Label: o.Label,
		Components: o.Components, Headers: o.Headers,
		Digest: o.Digest, Expires: o.Expires, Tag: o.Tag, Limits: env.Limits, Now: env.Now,
	}
	switch {
	case o.Nonce != "" && o.RandomNonce:
		return nil, errors.New("give --nonce or --random-nonce, not both")
	case o.Nonce != "":
		config.Nonce = func() string { return o.Nonce }
	case o.RandomNonce:
		config.Nonce = RandomNonce
	}
	switch {
	case o.SecretFile == "":
		config.Key, err = o.PrivateKey(env)
	case o.Key == "":
		config.Secret, err = o.Secret(env)
	default:
		err = fmt.Errorf("give %s or %s, not both", env.Option("key"), env.Option("secret-file"))
	}
	if err != nil {
		return nil, err
	}
	return NewSigner(config)
}

func (o *signOptions) Traits() schemekit.Traits {
	return schemekit.Traits{
		Header: signatureField, Digest: len(o.Components) == 0 || listsDigest(o.Components) || listsDigest(o.Headers),
	}
}

func listsDigest(components []string) bool {
	list, _ := configured(components...) // a bad list is reported when the step is built
	return slices.ContainsFunc(list, component.isOwnDigest)
}

// Mirror implements [schemekit.Mirror].
func (o *signOptions) Mirror(options schemekit.VerifyOptions) {
	options.(*verifyOptions).Require = o.Components
}

// Redact removes a MAC that we computed.
func (o *signOptions) Redact(m *sealgate.Message) {
	if o.SecretFile != "" {
		m.Header.Del(signatureField)
	}
}

type verifyOptions struct {
	schemekit.PublicKeys
	schemekit.SharedSecrets
	Alg          []string `name:"alg" placeholder:"ALG" help:"Accept only these registered algorithms."`
	Label        []string `name:"label" placeholder:"LABEL" help:"Check the signatures with these labels, and ignore the others. By default all must hold."`
	Require      []string `name:"require" placeholder:"LIST" help:"What a signature must cover, in place of the default: method, authority, path, query and the digest of a body."`
	Tag          string   `name:"tag" placeholder:"TAG" help:"The tag that a signature must have."`
	RequireNonce bool     `name:"require-nonce" help:"Refuse a signature with no nonce."`
}

func (o *verifyOptions) Traits() schemekit.Traits {
	return schemekit.Traits{Header: signatureField, Digest: len(o.Require) == 0 || listsDigest(o.Require), Host: true}
}

func optionsOf(env *schemekit.Env, v *Verifier) *verifyOptions {
	c := v.config
	env.Keys, env.Secrets, env.Limits = c.Keys, c.Secrets, c.Limits
	return &verifyOptions{
		Alg: c.Algorithms, Label: c.Labels, Require: c.Require, Tag: c.Tag, RequireNonce: c.RequireNonce,
	}
}

func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	return o.verifier(env)
}

func (o *verifyOptions) verifier(env *schemekit.Env) (v *Verifier, err error) {
	config := VerifierConfig{
		Algorithms: o.Alg, Labels: o.Label, Require: o.Require, Tag: o.Tag,
		RequireNonce: o.RequireNonce, Limits: env.Limits,
	}
	hasKeys, hasSecrets := o.PublicKeys != schemekit.PublicKeys{}, o.SharedSecrets != schemekit.SharedSecrets{}
	if env.Recorded != nil { // a message with no key on record had a MAC
		hasKeys, hasSecrets = len(env.Recorded.Keys) > 0, len(env.Recorded.Keys) == 0
	}
	if hasKeys || !hasSecrets {
		if config.Keys, err = o.KeySource(env); err != nil {
			return nil, err
		}
	}
	if hasSecrets {
		if config.Secrets, err = o.SecretSource(env); err != nil {
			return nil, err
		}
	}
	if v, err = NewVerifier(config); err == nil {
		v.requestHeadOnly = env.Recorded != nil
	}
	return v, err
}

func (o *verifyOptions) Base(_ *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	if len(o.Label) > 1 {
		return nil, errors.New("each signature has its own base; give one label")
	}
	return Base(m, strings.Join(o.Label, ""))
}

func inspect(m *sealgate.Message, limits sealgate.Limits) ([]schemekit.Field, error) {
	if m.Header[inputField] == nil {
		return nil, nil
	}
	signatures, _, err := parseSignatures(m, nil, limits.WithDefaults().Signatures)
	if err != nil {
		return nil, err
	}
	var fields []schemekit.Field
	for _, s := range signatures {
		for _, field := range [][2]string{
			{"covers", "(" + joined(s.components) + ")"}, {"keyid", s.keyID}, {"alg", s.alg},
			{"created", timeText(s.created)},
			{"expires", timeText(s.expires)}, {"nonce", s.nonce}, {"tag", s.tag},
			{"signature", strconv.Itoa(len(s.value)) + " bytes"},
		} {
			if field[1] != "" {
				fields = append(fields, schemekit.Field{Name: s.label + " " + field[0], Value: field[1]})
			}
		}
	}
	return fields, nil
}

func timeText(at time.Time) string {
	if at.IsZero() {
		return ""
	}
	return at.Format(time.RFC3339)
}

func demo() *schemekit.Demo {
	d := &schemekit.Demo{
		Routes: []schemekit.DemoRoute{{
			Match:  "POST /orders",
			Sign:   map[string]string{"key": schemekit.DemoKey, "id": schemekit.DemoID},
			Verify: map[string]string{"keys": schemekit.DemoKeys},
		}},
		Message: func(n int, _ func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			return &sealgate.Message{
				Method: http.MethodPost, Target: "/orders", Header: http.Header{"Content-Type": {"application/json"}},
				Body: fmt.Appendf(nil, `{"order":%d,"total":"49.90"}`, n),
			}, nil
		},
	}
	d.Tamper.From, d.Tamper.To = `"49.90"`, `"00.01"`
	return d
}
