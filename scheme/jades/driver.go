package jades

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/berlin"
	"example.com/sealgate/internal/driver"
	"example.com/sealgate/keys"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() driver.Scheme {
	return driver.Scheme{
		Name:          profile.Scheme,
		Summary:       "Berlin Group signed JSON body (JAdES_JS)",
		BareBody:      true,
		Cosigned:      true,
		Headers:       []string{berlin.Header},
		Sign:          func() driver.SignOptions { return new(signOptions) },
		Verify:        func() driver.VerifyOptions { return new(verifyOptions) },
		SignExample:   "--key alice.key --cert alice.pem payment.json",
		VerifyExample: "--trust ca.pem signed.json",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

type signOptions struct {
	berlin.SignOptions
	X5U string `name:"x5u" placeholder:"URL" help:"Name the HTTPS URL where the chain is served, instead of sending it."`
}

func (o *signOptions) Signer(env *driver.Env) (sealgate.Signer, error) {
	config, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	return newSigner(config, o.X5U)
}

type verifyOptions struct {
	berlin.VerifyOptions
	berlin.X5UOptions
	Signature int `name:"signature" config:"-" placeholder:"N" help:"For base: the signature whose bytes to print, from 1."`
}

func (o *verifyOptions) Verifier(env *driver.Env) (sealgate.Verifier, error) { return o.verifier(env) }

func (o *verifyOptions) verifier(env *driver.Env) (*Verifier, error) {
	config, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	client, err := o.client(env)
	if err != nil {
		return nil, err
	}
	v, err := newVerifier(config, o.X5UOrigins, client)
	if err == nil && env.Recorded != nil {
		v.x5u = recordedChains(env.Recorded.Chains)
	}
	return v, err
}

func (o *verifyOptions) client(env *driver.Env) (*http.Client, error) {
	if o.X5UTrust == "" || env.Recorded != nil {
		return nil, nil
	}
	return driver.Once(env, "x5u client", o.X5UTrust, func() (*http.Client, error) {
		certificates, err := keys.LoadCertificates(env.Path(o.X5UTrust), keys.Secret{})
		if err != nil {
			return nil, err
		}
		roots := x509.NewCertPool()
		for _, cert := range certificates {
			roots.AddCert(cert)
		}
		return &http.Client{Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: roots}, IdleConnTimeout: time.Minute,
		}}, nil
	})
}

func (o *verifyOptions) Base(env *driver.Env, m *sealgate.Message) ([]byte, error) {
	return base(m, cmp.Or(o.Signature, 1), env.Limits)
}

func demo() *driver.Demo {
	const path = "/v2/signed-payments/sepa-credit-transfers"
	d := &driver.Demo{
		Routes: []driver.DemoRoute{{
			Match:  "POST " + path,
			Sign:   map[string]string{"key": driver.DemoKey, "cert": driver.DemoCert},
			Verify: map[string]string{"trust": driver.DemoCA},
		}},
		Message: func(n int, _ func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			return &sealgate.Message{
				Method: http.MethodPost, Target: path, Header: http.Header{"Content-Type": {"application/json"}},
				Body: fmt.Appendf(nil, `{"instructedAmount":{"currency":"EUR","amount":"150.00"},"endToEndIdentification":"p-%d"}`, n),
			}, nil
		},
	}
	d.Tamper.From, d.Tamper.To = `"150.00"`, `"950.00"`
	return d
}
