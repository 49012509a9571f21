package fcb2b

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/sigalg"
	"example.com/sealgate/internal/schemekit"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return schemekit.Scheme{
		Name:         name,
		Summary:      "fcB2B request signing",
		RequestsOnly: true,
		Headers:      []string{apiKey.name, timestamp.name, signature.name},
		Sign:         func() schemekit.SignOptions { return new(signOptions) },
		Verify:       func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe:     schemekit.Describing(optionsOf),
		SignExample: "--secret-file me.secret --id ABC12345 --url " +
			"'https://rest.example.com/stockcheck?SupplierItemSKU=A1'",
		VerifyExample: "--secrets secrets signed.http",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

type signOptions struct {
	schemekit.SigningSecret
	consumerName
	ID      string   `name:"id" placeholder:"ID" help:"The apiKey of a request that has none."`
	Headers []string `name:"headers" placeholder:"NAME" help:"Further parameters that a POST or PUT carries as headers."`
	InQuery bool     `name:"in-query" help:"Put apiKey, Timestamp and Signature in the query of a POST or PUT, not in its headers."`
	URL     string   `name:"url" config:"-" placeholder:"URL" help:"Sign this URL in place of a file, and print it ready for curl."`
	Method  string   `name:"method" config:"-" placeholder:"METHOD" help:"With --url, the method. By default GET, or POST with --body."`
	Body    string   `name:"body" config:"-" placeholder:"FILE" help:"With --url, the document that will be sent."`
}

func (o *signOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	secret, err := o.Secret(env)
	if err != nil {
		return nil, err
	}
	return NewSigner(SignerConfig{
		Secret: secret, ID: o.ID, Headers: o.Headers, InQuery: o.InQuery || o.URL != "", Now: env.Now,
	})
}

// Compose implements schemekit.Composer.
func (o *signOptions) Compose(env *schemekit.Env) (*sealgate.Message, error) {
	if o.URL == "" {
		if o.Method != "" || o.Body != "" {
			return nil, errors.New("--method and --body go with --url; a file has its own")
		}
		return nil, nil
	}
	u, err := url.Parse(o.URL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil {
		return nil, errors.New("--url must be like https://host/path?name=value, with no user")
	}
	if strings.Contains(o.URL, "#") {
		return nil, errors.New(`--url holds a "#", after which nothing is sent; escape it as %23`)
	}
	m := &sealgate.Message{Method: http.MethodGet, URLScheme: u.Scheme, Host: u.Host, Target: u.RequestURI()}
	if o.Body != "" {
		file, err := os.Open(env.Path(o.Body))
		if err != nil {
			return nil, fmt.Errorf("--body: %w", err)
		}
		defer file.Close()
		m.Method = http.MethodPost
		if m.Body, err = env.Limits.ReadBody(file, -1); err != nil {
			return nil, fmt.Errorf("--body: %w", err)
		}
	}
	if o.Method != "" {
		m.Method = strings.ToUpper(o.Method)
	}
	return m, nil
}

// Print implements schemekit.Composer.
func (*signOptions) Print(signed *sealgate.Message) []byte {
	return []byte(signed.URLScheme + "://" + signed.Host + signed.Target + "\n")
}

// Redact removes the MAC that we computed. Signing writes it last in the query, or as a header.
func (*signOptions) Redact(m *sealgate.Message) {
	if i := strings.LastIndexAny(m.Target, "?&"); i >= 0 && strings.HasPrefix(m.Target[i+1:], signature.name+"=") {
		m.Target = m.Target[:i]
	} else if hasDocument(m.Method) {
		m.Header.Del(signature.header)
	}
}

// consumerName says that an apiKey is no credential: it names the consumer, in the clear.
type consumerName struct{}

// IsIdentity implements schemekit.Identifier.
func (consumerName) IsIdentity(_ *sealgate.Message, name string) bool {
	return apiKey.is(pair{name: name}) || name == apiKey.header
}

// Redact has nothing to remove from a request that we did not sign.
func (consumerName) Redact(*sealgate.Message) {}

type verifyOptions struct {
	schemekit.SharedSecrets
	consumerName
	Headers       []string `name:"headers" placeholder:"NAME" help:"Further parameters that a POST or PUT carries as headers."`
	AllowHTTP     bool     `name:"allow-http" kong:"-" help:"Accept a request that did not come over HTTPS."`
	AllowUnsigned bool     `name:"allow-unsigned" kong:"-" help:"Permit anonymous access: let in a request with no apiKey and no Signature."`
}

func (*verifyOptions) Traits() schemekit.Traits { return schemekit.Traits{Host: true} }

// Config is also how the gateway's extension learns a route's options. A file has no
// transport, so the commands do not ask for HTTPS.
func (o *verifyOptions) Config(env *schemekit.Env) (VerifierConfig, error) {
	secrets, err := o.SecretSource(env)
	return VerifierConfig{
		Secrets: secrets, Headers: o.Headers, AllowHTTP: o.AllowHTTP || !env.Gateway, AllowUnsigned: o.AllowUnsigned,
	}, err
}

func optionsOf(env *schemekit.Env, v *Verifier) *verifyOptions {
	c := v.config
	env.Secrets = c.Secrets
	return &verifyOptions{Headers: c.Headers, AllowHTTP: c.AllowHTTP, AllowUnsigned: c.AllowUnsigned}
}

func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	return o.verifier(env)
}

func (o *verifyOptions) verifier(env *schemekit.Env) (*Verifier, error) {
	config, err := o.Config(env)
	if err != nil {
		return nil, err
	}
	return NewVerifier(config)
}

func (o *verifyOptions) Base(env *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	r, err := readRequest(m, o.Headers)
	if err != nil {
		return nil, err
	}
	if !r.has(signature) && !r.has(apiKey) {
		return nil, sealgate.MissingSignature.Errorf(
			"the request has no apiKey, which is part of what is signed; add that parameter, or sign the request first")
	}
	if !r.has(signature) && !r.has(timestamp) {
		r.pairs = append(r.pairs, pair{name: timestamp.name, value: formatTime(m.Method, env.Time())})
	}
	return sigalg.Collect(r), nil
}

// looksSigned needs both names, since other schemes have a Signature header too.
func looksSigned(m *sealgate.Message) bool {
	query, _ := url.ParseQuery(m.Query()) // the pairs that do parse are enough
	return m.IsRequest() && !slices.ContainsFunc([]element{apiKey, signature}, func(e element) bool {
		inHeader := hasDocument(m.Method) && m.Header[e.header] != nil && m.Header[timestamp.header] != nil
		return !query.Has(e.name) && !query.Has(e.alias) && !inHeader
	})
}

func inspect(m *sealgate.Message, _ sealgate.Limits) ([]schemekit.Field, error) {
	if !looksSigned(m) {
		return nil, nil
	}
	r, err := readRequest(m, nil)
	if err != nil {
		return nil, err
	}
	fields := []schemekit.Field{
		{Name: "method", Value: m.Method}, {Name: "host", Value: m.Host}, {Name: "path", Value: m.Path()},
	}
	for _, p := range slices.SortedFunc(slices.Values(r.signedPairs()), byName) {
		if p.name == bodyName {
			p.value = strconv.Itoa(len(m.Body)) + " bytes"
		}
		fields = append(fields, schemekit.Field{Name: "parameter " + p.name, Value: p.value})
	}
	return append(fields, schemekit.Field{
		Name: "signature", Value: strconv.Itoa(len(r.get(signature))) + " characters",
	}), nil
}

func demo() *schemekit.Demo {
	d := &schemekit.Demo{
		Routes: []schemekit.DemoRoute{{
			Match:  "GET /fTech/stockcheck",
			Sign:   map[string]string{"secret_file": schemekit.DemoSecret, "id": schemekit.DemoID},
			Verify: map[string]string{"secrets": schemekit.DemoSecrets, "allow_http": "true"},
		}},
		Message: func(n int, _ func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			return &sealgate.Message{
				Method: http.MethodGet,
				Target: "/fTech/stockcheck?ClientIdentifier=C12345&SupplierItemSKU=OAK-" + strconv.Itoa(n),
			}, nil
		},
	}
	d.Tamper.From, d.Tamper.To = "C12345", "C99999"
	return d
}
