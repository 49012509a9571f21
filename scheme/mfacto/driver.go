package mfacto

import (
	"cmp"
	"crypto"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return schemekit.Scheme{
		Name:          name,
		Summary:       "MFacto encrypted HMAC",
		BareBody:      true,
		Sign:          func() schemekit.SignOptions { return new(signOptions) },
		Verify:        func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe:      schemekit.Describing(optionsOf),
		SignExample:   "--secret-file shop.secret --key service.pem transfer.json",
		VerifyExample: "--secret-file shop.secret --key service.key signed.json",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

func (o *signOptions) Traits() schemekit.Traits {
	traits := schemekit.Traits{Syntax: "json", Envelope: true}
	if o.APIKeyFile != "" {
		traits.Header = "Authorization"
	}
	return traits
}

func (*verifyOptions) Traits() schemekit.Traits { return schemekit.Traits{Syntax: "json"} }

func (o *verifyOptions) Base(env *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	b, err := parseBody(m, env.Limits)
	if err != nil {
		return nil, err
	}
	if _, err := b.signature(); err != nil && env.Now != nil {
		b = b.dated(env.Now)
	}
	return o.rules().base(b.members)
}

// Redact removes the MAC that we computed. The API key goes with Authorization.
func (*signOptions) Redact(m *sealgate.Message) {
	b, err := parseBody(m, sealgate.Limits{})
	if err != nil || b.members.Get(signatureField) == nil {
		return
	}
	if clean, err := b.with(signatureField, []byte(`""`)).into(m); err == nil {
		*m = *clean
	} else {
		*m = *m.WithBody(nil)
	}
}

func inspect(m *sealgate.Message, limits sealgate.Limits) ([]schemekit.Field, error) {
	b, err := parseBody(m, limits)
	if err != nil || b.members.Get(signatureField) == nil || b.members.Get(timeField) == nil {
		return nil, nil
	}
	signature, err := b.signature()
	if err != nil {
		return nil, err
	}
	signedAt, err := b.time()
	if err != nil {
		return nil, err
	}
	var signed, unsigned []string
	for _, member := range b.members {
		switch _, covered, err := (Rules{}).pair(member); {
		case err != nil:
			return nil, err
		case covered:
			signed = append(signed, member.Name)
		case member.Name != signatureField:
			unsigned = append(unsigned, member.Name)
		}
	}
	apiKey := "none"
	if _, err := APIKey(m); err == nil {
		apiKey = "(a credential, not shown)"
	}
	return []schemekit.Field{
		{Name: "time", Value: signedAt.UTC().Format(time.RFC3339Nano)},
		{Name: "API key", Value: apiKey},
		{Name: "signed", Value: strings.Join(signed, ", ")},
		{Name: "not signed", Value: cmp.Or(strings.Join(unsigned, ", "), "none")},
		{Name: "signature", Value: describeSignature(signature)},
	}, nil
}

func describeSignature(signature string) string {
	raw, err := base64.StdEncoding.DecodeString(signature)
	switch {
	case err == nil && len(signature) == macLength:
		return "a plain MAC"
	case err == nil && 8*len(raw) >= minRSABits:
		return "encrypted to an RSA " + strconv.Itoa(8*len(raw)) + " key"
	}
	return "neither a MAC nor a ciphertext in base64"
}

func demo() *schemekit.Demo {
	d := &schemekit.Demo{
		Routes: []schemekit.DemoRoute{{
			Match: "POST /api/withdrawal",
			Sign:  map[string]string{"secret_file": schemekit.DemoSecret, "key": schemekit.DemoPublicKey},
			Verify: map[string]string{
				"secret_file": schemekit.DemoSecret, "key": schemekit.DemoKey, "id": schemekit.DemoID,
			},
		}},
		Message: func(n int, _ func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			return &sealgate.Message{
				Method: http.MethodPost, Target: "/api/withdrawal",
				Header: http.Header{"Content-Type": {"application/json"}},
				Body:   fmt.Appendf(nil, `{"amount":150.25,"currency":"EUR","uid":"w-%d"}`, n),
			}, nil
		},
	}
	d.Tamper.From, d.Tamper.To = "150.25", "950.25"
	return d
}

type signOptions struct {
	schemekit.SigningSecret
	Key              string `name:"key" placeholder:"FILE" help:"The receiver's RSA public key, to which the MAC is encrypted."`
	Plain            bool   `name:"plain" help:"Send the MAC unencrypted, as responses and callbacks do."`
	APIKeyFile       string `name:"api-key-file" placeholder:"FILE" help:"The API key, to send as Authorization: Bearer."`
	FourTypesOnly    bool   `name:"four-types-only" help:"Leave out booleans, and integers beyond 64 bits."`
	NumbersAsWritten bool   `name:"numbers-as-written" help:"Sign 12.50 as it stands, not as Java prints a double."`
}

func (o *signOptions) Signer(env *schemekit.Env) (_ sealgate.Signer, err error) {
	config := SignerConfig{
		Plain: o.Plain, Rules: Rules{o.FourTypesOnly, o.NumbersAsWritten}, Limits: env.Limits, Now: env.Now,
	}
	if config.Secret, err = o.Secret(env); err != nil {
		return nil, err
	}
	if o.Plain == (o.Key != "") {
		return nil, fmt.Errorf("give either %s with the receiver's public key, or %s for a response or a callback",
			env.Option("key"), env.Option("plain"))
	}
	if o.Key != "" {
		set, err := env.PublicKeyFile(schemekit.RoleEncryption, o.Key)
		if err != nil {
			return nil, err
		}
		config.Key = slices.Collect(set.All())[0].Public
	}
	if o.APIKeyFile != "" {
		if config.APIKey, err = env.Secret(o.APIKeyFile); err != nil {
			return nil, err
		}
	}
	return NewSigner(config)
}

type verifyOptions struct {
	schemekit.SharedSecrets
	Key              string   `name:"key" placeholder:"FILE" help:"Our RSA private key, which decrypts the MAC. Without it the MAC must be plain."`
	PassphraseFile   string   `name:"passphrase-file" placeholder:"FILE" help:"The passphrase of an encrypted key."`
	APIKeyFile       string   `name:"api-key-file" placeholder:"FILE" help:"The one sender's API key, which requests must then bear."`
	APIKeys          string   `name:"api-keys" placeholder:"DIR" help:"A folder with each sender's API key as ID.secret."`
	ID               string   `name:"id" placeholder:"ID" help:"The name of the one sender. By default, mfacto."`
	Fields           []string `name:"fields" placeholder:"NAME" help:"The only top-level members allowed, beside signature and epochTimeMs."`
	FourTypesOnly    bool     `name:"four-types-only" help:"Booleans, and integers beyond 64 bits, are not signed."`
	NumbersAsWritten bool     `name:"numbers-as-written" help:"12.50 is signed as it stands, not as Java prints a double."`
}

func (o *verifyOptions) rules() Rules { return Rules{o.FourTypesOnly, o.NumbersAsWritten} }

func optionsOf(env *schemekit.Env, v *Verifier) *verifyOptions {
	c := v.config
	env.Secrets, env.Limits = c.Secrets, c.Limits
	return &verifyOptions{
		ID: c.ID, Fields: c.Fields, FourTypesOnly: c.Rules.FourTypesOnly, NumbersAsWritten: c.Rules.NumbersAsWritten,
	}
}

func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	v, err := o.verifier(env)
	if err != nil {
		return nil, err
	}
	return v, nil
}

func (o *verifyOptions) verifier(env *schemekit.Env) (_ *Verifier, err error) {
	config := VerifierConfig{Fields: o.Fields, Rules: o.rules(), Limits: env.Limits}
	if config.Secrets, err = o.SecretSource(env); err != nil {
		return nil, err
	}
	if config.Identify, err = o.identifier(env); err != nil {
		return nil, err
	}
	if config.Identify == nil {
		config.ID = o.ID
	}
	if o.Key != "" {
		options := schemekit.SigningKey{Key: o.Key, PassphraseFile: o.PassphraseFile}
		key, err := options.KeyFor(env, schemekit.RoleEncryption)
		if err != nil {
			return nil, err
		}
		var decrypts bool
		if config.Key, decrypts = key.(crypto.Decrypter); !decrypts {
			return nil, fmt.Errorf("%s must be an RSA key that can decrypt, and this %s key cannot",
				env.Option("key"), keys.Describe(key.Public()))
		}
	}
	return NewVerifier(config)
}

func (o *verifyOptions) identifier(env *schemekit.Env) (Identifier, error) {
	switch {
	case o.APIKeys != "" && (o.APIKeyFile != "" || o.ID != ""):
		return nil, fmt.Errorf("%s names the senders, so leave out %s and %s",
			env.Option("api-keys"), env.Option("api-key-file"), env.Option("id"))
	case o.APIKeys != "":
		// Two files with one key are broken only together, so then the whole folder keeps its last state.
		return schemekit.Load(env, "api keys", o.APIKeys, func() (Identifier, error) {
			set, err := env.SecretFolder(o.APIKeys)
			if err != nil {
				return nil, err
			}
			return NewIdentifier(set)
		})
	case o.Secrets != "" && o.ID == "":
		return nil, fmt.Errorf("only its API key names an MFacto message's sender, so %s needs %s or %s",
			env.Option("secrets"), env.Option("api-keys"), env.Option("id"))
	case o.APIKeyFile != "":
		apiKey, err := env.Secret(o.APIKeyFile)
		if err != nil {
			return nil, err
		}
		return NewIdentifier(keys.NewSecretSet(map[string][]keys.Secret{cmp.Or(o.ID, name): {apiKey}}))
	}
	return nil, nil
}
