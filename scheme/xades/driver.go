package xades

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/xml"
	"example.com/sealgate/internal/format/xml/dsig"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/schemekit/berlingroup"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return profile.Driver(schemekit.Scheme{
		Summary:  "Berlin Group signed XML body (XAdES)",
		Sign:     func() schemekit.SignOptions { return new(signOptions) },
		Verify:   func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe: schemekit.Describing(optionsOf),
		Extend:   func() schemekit.SignOptions { return new(extendOptions) },
		Inspect:  inspect,
	}, berlingroup.Sample{
		File: "pain.xml", Product: "pain.001-sepa-credit-transfers",
		Body: `<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.001.001.03"><CstmrCdtTrfInitn>` +
			`<GrpHdr><MsgId>m-%d</MsgId><NbOfTxs>1</NbOfTxs><CtrlSum>150.00</CtrlSum></GrpHdr></CstmrCdtTrfInitn></Document>`,
	})
}

type signOptions struct {
	berlingroup.SignOptions
	berlingroup.XAdESSignSettings
}

func (*signOptions) Traits() schemekit.Traits { return profile.Traits() }

func (o *signOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	config, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	config.XAdESSignSettings = o.XAdESSignSettings
	return NewSigner(berlingroup.Convert[SignerConfig](config))
}

type extendOptions struct{ berlingroup.ExtendOptions }

func (o *extendOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	config, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	shared, err := berlingroup.NewExtender(profile, config)
	if err != nil {
		return nil, err
	}
	return schemekit.SignerFunc(extender{shared}.extend), nil
}

type verifyOptions struct {
	berlingroup.VerifyOptions
	berlingroup.XAdESVerifySettings
	berlingroup.BaseSettings
	Part string `name:"part" config:"-" enum:"signed-info,body,manifest,properties" default:"signed-info" help:"For base: print the SignedInfo, or what one of its references digests."`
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
	return newVerifier(config)
}

func (o *verifyOptions) Base(env *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	return base(m, cmp.Or(o.Signature, 1), o.Part, env.Limits)
}

func inspect(m *sealgate.Message, limits sealgate.Limits) ([]schemekit.Field, error) {
	declared := m.Header.Get(berlingroup.Header) == profile.Name
	if !declared && berlingroup.Sniff(m.Body) != profile {
		return nil, nil
	}
	limits = limits.WithDefaults()
	// Any XML may be the body of a message that another scheme signed.
	doc, err := parse(m, limits)
	switch {
	case err == nil && doc.Root.Local != envelopeName && holdsSignature(doc):
		return inspectStandard(m.Body, limits), nil
	case declared, err == nil && doc.Root.Local == envelopeName:
	case err != nil && bytes.Contains(m.Body, []byte("<"+envelopeName)):
	default:
		return nil, nil
	}
	env, err := open(m, limits)
	if err != nil {
		return nil, err
	}
	payload := env.body.Children[0]
	summary := fmt.Sprintf("%d bytes, <%s> %s", len(payload.Source()), payload.Local, payload.Space)
	fields := []schemekit.Field{{Name: "payload", Value: strings.TrimSpace(summary)}}
	for _, s := range env.all {
		claim, err := s.claim(nil)
		if err != nil && !errors.Is(err, sealgate.UnknownKey) {
			return nil, berlingroup.Label(s.label, err)
		}
		var targets []string
		for _, r := range s.references {
			targets = append(targets, env.describe(r))
		}
		fields = append(fields, claim.Describe(
			schemekit.Field{Name: "covers", Value: strings.Join(targets, ", ")},
			schemekit.Field{Name: "properties", Value: strings.Join(claim.Members, ", ")},
		)...)
	}
	return fields, nil
}

// inspectStandard describes the signatures of a document that is no envelope, as far as they can be read.
func inspectStandard(body []byte, limits sealgate.Limits) []schemekit.Field {
	fields := []schemekit.Field{berlingroup.StandardForm("XAdES or XML")}
	doc, err := xml.Parse(body, xml.Options{MaxDepth: limits.Depth})
	if err != nil { // its tree is too large
		return fields
	}
	n := 0
	for e := range doc.Root.Walk() {
		if !e.Is(dsig.Namespace, "Signature") || n == limits.Signatures {
			continue
		}
		n++
		if s, err := readStandard(e); err == nil {
			s.label = fmt.Sprint("signature ", n)
			if claim, err := s.claim(nil); err == nil {
				fields = append(fields, claim.Describe()...)
			}
		}
	}
	if n == 0 {
		return nil
	}
	return fields
}
