package mfacto

import (
	"cmp"
	"crypto"
	"fmt"
	"slices"

	"example.com/sealgate"
	"example.com/sealgate/internal/driver"
	"example.com/sealgate/keys"
)

type signOptions struct {
	driver.SigningSecret
	Key              string `name:"key" placeholder:"FILE" help:"The receiver's RSA public key, to which the MAC is encrypted."`
	Plain            bool   `name:"plain" help:"Send the MAC unencrypted, as responses and callbacks do."`
	APIKeyFile       string `name:"api-key-file" placeholder:"FILE" help:"The API key, to send as Authorization: Bearer."`
	FourTypesOnly    bool   `name:"four-types-only" help:"Leave out booleans, and integers beyond 64 bits."`
	NumbersAsWritten bool   `name:"numbers-as-written" help:"Sign 12.50 as it stands, not as Java prints a double."`
}

func (o *signOptions) Signer(env *driver.Env) (_ sealgate.Signer, err error) {
	config := SignerConfig{Plain: o.Plain, Rules: Rules{o.FourTypesOnly, o.NumbersAsWritten}, Limits: env.Limits, Now: env.Now}
	if config.Secret, err = o.Secret(env); err != nil {
		return nil, err
	}
	if o.Plain == (o.Key != "") {
		return nil, fmt.Errorf("give either %s with the receiver's public key, or %s for a response or a callback", env.Option("key"), env.Option("plain"))
	}
	if o.Key != "" {
		set, err := keys.LoadPublic(env.Path(o.Key))
		if err != nil {
			return nil, err
		}
		config.Key = slices.Collect(set.All())[0].Public
	}
	if o.APIKeyFile != "" {
		if config.APIKey, err = keys.LoadSecret(env.Path(o.APIKeyFile)); err != nil {
			return nil, err
		}
	}
	return NewSigner(config)
}

type verifyOptions struct {
	driver.SharedSecrets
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

func (o *verifyOptions) Verifier(env *driver.Env) (sealgate.Verifier, error) {
	v, err := o.verifier(env)
	if err != nil {
		return nil, err
	}
	return v, nil
}

func (o *verifyOptions) verifier(env *driver.Env) (_ *Verifier, err error) {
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
		key, err := (&driver.SigningKey{Key: o.Key, PassphraseFile: o.PassphraseFile}).PrivateKey(env)
		if err != nil {
			return nil, err
		}
		var decrypts bool
		if config.Key, decrypts = key.(crypto.Decrypter); !decrypts {
			return nil, fmt.Errorf("%s must be an RSA key that can decrypt, and this %s key cannot", env.Option("key"), keys.Describe(key.Public()))
		}
	}
	return NewVerifier(config)
}

func (o *verifyOptions) identifier(env *driver.Env) (Identifier, error) {
	switch {
	case o.APIKeys != "" && (o.APIKeyFile != "" || o.ID != ""):
		return nil, fmt.Errorf("%s names the senders, so leave out %s and %s", env.Option("api-keys"), env.Option("api-key-file"), env.Option("id"))
	case o.APIKeys != "":
		set, err := keys.LoadSecretDir(env.Path(o.APIKeys))
		if err != nil {
			return nil, err
		}
		return NewIdentifier(set)
	case o.Secrets != "" && o.ID == "":
		return nil, fmt.Errorf("only its API key names an MFacto message's sender, so %s needs %s or %s", env.Option("secrets"), env.Option("api-keys"), env.Option("id"))
	case o.APIKeyFile != "":
		apiKey, err := keys.LoadSecret(env.Path(o.APIKeyFile))
		if err != nil {
			return nil, err
		}
		return NewIdentifier(keys.NewSecretSet(map[string][]keys.Secret{cmp.Or(o.ID, name): {apiKey}}))
	}
	return nil, nil
}
