package jades

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/strictjson"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/schemekit/berlingroup"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return profile.Driver(schemekit.Scheme{
		Summary:  "Berlin Group signed JSON body (JAdES_JS)",
		Sign:     func() schemekit.SignOptions { return new(signOptions) },
		Verify:   func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe: schemekit.Describing(optionsOf),
		Extend:   func() schemekit.SignOptions { return new(extendOptions) },
		Inspect:  inspect,
	}, berlingroup.Sample{
		File: "payment.json", Product: "sepa-credit-transfers",
		Body: `{"instructedAmount":{"currency":"EUR","amount":"150.00"},"endToEndIdentification":"p-%d"}`,
	})
}

type signOptions struct {
	berlingroup.SignOptions
	berlingroup.JAdESSignSettings
}

func (*signOptions) Traits() schemekit.Traits { return profile.Traits() }

func (o *signOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	config, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	config.JAdESSignSettings = o.JAdESSignSettings
	return NewSigner(berlingroup.Convert[SignerConfig](config))
}

type extendOptions struct {
	berlingroup.ExtendOptions
	berlingroup.X5USettings
}

func (o *extendOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	config, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	client, err := x5uClient(env, o.X5UTrust)
	if err != nil {
		return nil, err
	}
	x, err := newExtender(config, o.X5UOrigins, client)
	if err != nil {
		return nil, err
	}
	return schemekit.SignerFunc(x.extend), nil
}

type verifyOptions struct {
	berlingroup.VerifyOptions
	berlingroup.JAdESVerifySettings
	berlingroup.BaseSettings
}

func (*verifyOptions) Traits() schemekit.Traits { return profile.Traits() }

func optionsOf(env *schemekit.Env, v *Verifier) *verifyOptions {
	c, o := v.shared.Config, new(verifyOptions)
	env.Limits, o.VerifySettings, o.MinLevel = c.Limits, c.VerifySettings, c.MinLevel
	return o
}

func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	return o.verifier(env)
}

func (o *verifyOptions) verifier(env *schemekit.Env) (*Verifier, error) {
	config, err := o.Config(env, o.MinLevel)
	if err != nil {
		return nil, err
	}
	client, err := x5uClient(env, o.X5UTrust)
	if err != nil {
		return nil, err
	}
	v, err := newVerifier(config, o.X5UOrigins, client)
	if err == nil && env.Recorded != nil {
		v.x5u = recordedChains(env.Recorded.Chains)
	}
	return v, err
}

func x5uClient(env *schemekit.Env, trustFile string) (*http.Client, error) {
	if trustFile == "" || env.Recorded != nil {
		return nil, nil
	}
	return schemekit.Once(env, "x5u client", trustFile, func() (*http.Client, error) {
		roots, err := env.CertPool(trustFile)
		if err != nil {
			return nil, err
		}
		return &http.Client{Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: roots},
			IdleConnTimeout: time.Minute,
		}}, nil
	})
}

func (o *verifyOptions) Base(env *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	return base(m, cmp.Or(o.Signature, 1), env.Limits)
}

func inspect(m *sealgate.Message, limits sealgate.Limits) ([]schemekit.Field, error) {
	limits = limits.WithDefaults()
	if fields := inspectStandard(m.Body, limits); fields != nil {
		return fields, nil
	}
	members, _ := strictjson.ParseObject("the body", m.Body, limits.Depth) // what is not JSON has none
	if m.Header.Get(berlingroup.Header) != profile.Name && !isEnvelope(members) {
		return nil, nil
	}
	e, err := parseSigned(m.Body, limits)
	if err != nil {
		return nil, err
	}
	return describe([]schemekit.Field{{Name: "payload", Value: fmt.Sprintf("%d bytes", len(e.payload))}}, e.signatures)
}

// inspectStandard describes a JWS that is no envelope, as far as it can be read.
func inspectStandard(body []byte, limits sealgate.Limits) []schemekit.Field {
	e, err := parseStandard(body, limits)
	// Any JSON may have a member "signatures", so what is malformed may be no JWS at all.
	if e == nil || err != nil && !errors.Is(err, sealgate.Unsupported) || err == nil && len(e.signatures) == 0 {
		return nil
	}
	fields := []schemekit.Field{berlingroup.StandardForm("JAdES or JWS")}
	if all, err := describe(fields, e.signatures); err == nil {
		return all
	}
	return fields
}

func describe(fields []schemekit.Field, signatures []*signature) (_ []schemekit.Field, err error) {
	for _, s := range signatures {
		claim := s.claim(nil)
		if claim.Certificates, err = s.header.x5c(nil); err != nil {
			return nil, berlingroup.Label(s.label, err)
		}
		address, _ := strictjson.Text(s.header.Get("x5u"))
		fields = append(fields, claim.Describe(
			schemekit.Field{Name: "x5u", Value: address},
			schemekit.Field{Name: "members", Value: strings.Join(append(claim.Members, s.unknown...), ", ")},
		)...)
		if fields, err = describe(fields, s.counters); err != nil {
			return nil, err
		}
	}
	return fields, nil
}
