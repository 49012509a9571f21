package berlin

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/schemekit/berlingroup"
	"example.com/sealgate/scheme/jades"
	"example.com/sealgate/scheme/xades"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return schemekit.Scheme{
		Name:          name,
		Summary:       "Berlin Group signed body, JAdES or XAdES",
		BareBody:      true,
		Cosigned:      true,
		Headers:       berlingroup.Spellings(),
		Sign:          func() schemekit.SignOptions { return new(signOptions) },
		SignExample:   "--key alice.key --cert alice.pem payment.json",
		Verify:        func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe:      describeVerifier,
		VerifyExample: "--trust ca.pem signed.http",
	}
}

type signOptions struct {
	berlingroup.SignOptions
	berlingroup.JAdESSignSettings
	berlingroup.XAdESSignSettings
}

func (*signOptions) Traits() schemekit.Traits { return schemekit.Traits{Envelope: true} }

func (o *signOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	c, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	c.JAdESSignSettings, c.XAdESSignSettings = o.JAdESSignSettings, o.XAdESSignSettings
	var both SignerConfig
	both.JAdES, err = jades.NewSigner(berlingroup.Convert[jades.SignerConfig](c))
	if err != nil {
		return nil, err
	}
	both.XAdES, err = xades.NewSigner(berlingroup.Convert[xades.SignerConfig](c))
	if err != nil {
		return nil, fmt.Errorf("XAdES: %w; for JSON alone, use the scheme jades", err)
	}
	return NewSigner(both)
}

type verifyOptions struct {
	berlingroup.VerifyOptions
	berlingroup.JAdESVerifySettings
	Unsigned bool `name:"unsigned" kong:"-" help:"Mark the route unsigned: refuse an envelope, and let anything else in with no signer."`

	// json and xml are the profiles' own options, for a verifier that a Go program built.
	json, xml schemekit.VerifyOptions
}

func (o *verifyOptions) Traits() schemekit.Traits {
	return schemekit.Traits{Envelope: !o.Unsigned, RefusesEnvelope: o.Unsigned}
}

// under returns the options of the scheme for a profile, or of jades if that is nil.
func (o *verifyOptions) under(profile *berlingroup.Profile) schemekit.VerifyOptions {
	scheme, own, isXML := jades.Driver(), *o, profile == berlingroup.XAdES
	switch {
	case isXML && o.xml != nil:
		return o.xml
	case o.json != nil:
		return o.json
	case isXML:
		scheme, own.Algorithms = xades.Driver(), slices.DeleteFunc(slices.Clone(o.Algorithms), isEdDSA)
	}
	// XAdES properties start with a capital letter, and JAdES members do not.
	foreign := func(member string) bool { return member != "" && unicode.IsUpper(rune(member[0])) != isXML }
	own.Require = slices.DeleteFunc(slices.Clone(o.Require), foreign)
	own.Forbid = slices.DeleteFunc(slices.Clone(o.Forbid), foreign)
	options := scheme.Verify()
	berlingroup.CopyFields(options, own)
	return options
}

func isEdDSA(algorithm string) bool { return strings.EqualFold(algorithm, "EdDSA") }

// describeVerifier leaves out what only narrows a profile's policy, since the two may differ in that.
func describeVerifier(env *schemekit.Env, v sealgate.Verifier) schemekit.VerifyOptions {
	o := new(verifyOptions)
	switch v := v.(type) {
	case *Unsigned:
		env.Limits, o.Unsigned = v.limits, true
	case *Verifier:
		o.xml = xades.Driver().Describe(env, v.config.XAdES)
		xmlLimits := env.Limits.WithDefaults()
		o.json = jades.Driver().Describe(env, v.config.JAdES)
		env.Limits = schemekit.WidestLimits(xmlLimits, env.Limits.WithDefaults())
		o.RewritePath = berlingroup.Convert[berlingroup.VerifySettings](o.json).RewritePath
	default:
		return nil
	}
	return o
}

func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	if o.Unsigned {
		if len(o.Trust)+len(o.TSATrust)+len(o.Signers) > 0 {
			return nil, fmt.Errorf("%s lets everyone in, so it cannot go with trust or signers; "+
				"remove one or the other", env.Option("unsigned"))
		}
		return NewUnsigned(UnsignedConfig{ErrorFormat: o.ErrorFormat, Limits: env.Limits})
	}
	if len(o.Algorithms) > 0 && !slices.ContainsFunc(o.Algorithms, func(name string) bool { return !isEdDSA(name) }) {
		return nil, fmt.Errorf("%s allows only EdDSA, which XAdES lacks; use the scheme jades", env.Option("alg"))
	}
	json, err := o.under(berlingroup.JAdES).Verifier(env)
	if err != nil {
		return nil, err
	}
	xml, err := o.under(berlingroup.XAdES).Verifier(env)
	if err != nil {
		return nil, err
	}
	return NewVerifier(VerifierConfig{JAdES: json.(*jades.Verifier), XAdES: xml.(*xades.Verifier)})
}

func (o *verifyOptions) Base(env *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	return o.under(berlingroup.Sniff(m.Body)).Base(env, m)
}
