package xades

import (
	"cmp"
	"fmt"
	"iter"
	"net/http"

	"example.com/sealgate"
	"example.com/sealgate/internal/berlin"
	"example.com/sealgate/internal/driver"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() driver.Scheme {
	return driver.Scheme{
		Name:          profile.Scheme,
		Summary:       "Berlin Group signed XML body (XAdES)",
		BareBody:      true,
		Cosigned:      true,
		Headers:       []string{berlin.Header},
		Sign:          func() driver.SignOptions { return new(signOptions) },
		Verify:        func() driver.VerifyOptions { return new(verifyOptions) },
		SignExample:   "--key alice.key --cert alice.pem pain.xml",
		VerifyExample: "--trust ca.pem signed.xml",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

type signOptions struct {
	berlin.SignOptions
	ManifestOnly bool `name:"manifest-only" help:"Cover the body through the Manifest alone. Most other libraries then fail to notice a changed body."`
}

func (o *signOptions) Signer(env *driver.Env) (sealgate.Signer, error) {
	config, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	return newSigner(config, o.ManifestOnly)
}

type verifyOptions struct {
	berlin.VerifyOptions
	Signature int    `name:"signature" config:"-" placeholder:"N" help:"For base: the signature whose bytes to print, from 1."`
	Part      string `name:"part" config:"-" enum:"signed-info,body,manifest,properties" default:"signed-info" help:"For base: print the SignedInfo, or what one of its references digests."`
}

func (o *verifyOptions) Verifier(env *driver.Env) (sealgate.Verifier, error) { return o.verifier(env) }

func (o *verifyOptions) verifier(env *driver.Env) (*Verifier, error) {
	config, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	return newVerifier(config)
}

func (o *verifyOptions) Base(env *driver.Env, m *sealgate.Message) ([]byte, error) {
	return base(m, cmp.Or(o.Signature, 1), o.Part, env.Limits)
}

// Trials implements driver.Explainer.
func (o *verifyOptions) Trials(env *driver.Env, m *sealgate.Message) iter.Seq[driver.Trial] {
	return func(yield func(driver.Trial) bool) {
		v, err := o.verifier(env)
		if err != nil {
			return
		}
		if trial, ok := profile.HeaderTrial(m); ok && !yield(trial) {
			return
		}
		for i := range habits {
			if !yield(driver.Trial{Mistake: habits[i].Mistake, Verifier: &Verifier{v.checker, &habits[i]}}) {
				return
			}
		}
	}
}

const demoPayment = `<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.001.001.03"><CstmrCdtTrfInitn>` +
	`<GrpHdr><MsgId>m-%d</MsgId><NbOfTxs>1</NbOfTxs><CtrlSum>150.00</CtrlSum></GrpHdr></CstmrCdtTrfInitn></Document>`

func demo() *driver.Demo {
	const path = "/v2/signed-payments/pain.001-sepa-credit-transfers"
	d := &driver.Demo{
		Routes: []driver.DemoRoute{{
			Match:  "POST " + path,
			Sign:   map[string]string{"key": driver.DemoKey, "cert": driver.DemoCert},
			Verify: map[string]string{"trust": driver.DemoCA},
		}},
		Message: func(n int, _ func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			return &sealgate.Message{
				Method: http.MethodPost, Target: path, Header: http.Header{"Content-Type": {"application/xml"}},
				Body: fmt.Appendf(nil, demoPayment, n),
			}, nil
		},
	}
	d.Tamper.From, d.Tamper.To = ">150.00<", ">950.00<"
	return d
}
