package schemekit

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"fmt"
	"reflect"

	"example.com/sealgate/internal/platform/hsm"
	"example.com/sealgate/keys"
)

// SigningKey is the options that name a private key.
type SigningKey struct {
	Key            string `name:"key" placeholder:"FILE" help:"The private key: a file, or a pkcs11: URI."`
	PassphraseFile string `name:"passphrase-file" placeholder:"FILE" help:"The passphrase of an encrypted key, or the PIN of an HSM."`
}

// PrivateKey loads a key that signs messages.
func (o *SigningKey) PrivateKey(env *Env) (crypto.Signer, error) { return o.KeyFor(env, RoleSigning) }

// KeyFor loads the key.
func (o *SigningKey) KeyFor(env *Env, role Role) (crypto.Signer, error) {
	key, err := Load(env, "private key", o.Key+"\x00"+o.PassphraseFile, func() (crypto.Signer, error) {
		return o.read(env)
	})
	if err == nil {
		env.hold(role, o.Key, func(add func(Held)) { add(Held{Public: key.Public()}) })
	}
	return key, err
}

// read never falls back on an earlier key, which might not be that of a new certificate.
func (o *SigningKey) read(env *Env) (crypto.Signer, error) {
	if o.Key == "" {
		return nil, fmt.Errorf("%s is needed: name the private key, or make one with sealgate keygen",
			env.Option("key"))
	}
	passphrase, err := o.passphrase(env)
	if err != nil {
		return nil, err
	}
	location := o.Key
	if !hsm.IsURI(location) {
		location = env.Path(location)
	}
	return Once(env, "private key file", location+"\x00"+o.PassphraseFile, func() (crypto.Signer, error) {
		return keys.LoadPrivate(location, passphrase)
	})
}

func (o *SigningKey) passphrase(env *Env) (keys.Secret, error) {
	// A pin-source is a path like any other: relative to the configuration, and watched.
	uri, _ := hsm.ParseURI(o.Key) // a file has none, and LoadPrivate reports a bad URI
	file := cmp.Or(o.PassphraseFile, uri.PINFile())
	if file == "" {
		return keys.Secret{}, nil
	}
	return keys.LoadSecret(env.Path(file))
}

// CertifiedKey is the options that name a private key and its certificates.
type CertifiedKey struct {
	SigningKey
	Cert string `name:"cert" placeholder:"FILE" help:"The signer's certificate and its chain, unless the key's file or token holds them."`
}

// A certified is a key and its chain. They are loaded together, so that they always match.
type certified struct {
	key   crypto.Signer
	chain []*x509.Certificate
}

// PrivateKey loads the key of [CertifiedKey.Chain].
func (o *CertifiedKey) PrivateKey(env *Env) (crypto.Signer, error) {
	pair, err := o.load(env, RoleSigning)
	return pair.key, err
}

// Chain loads the key's certificates, leaf first.
func (o *CertifiedKey) Chain(env *Env) ([]*x509.Certificate, error) {
	pair, err := o.load(env, RoleSigning)
	return pair.chain, err
}

func (o *CertifiedKey) load(env *Env, role Role) (certified, error) {
	pair, err := Load(env, "certified key", fmt.Sprintf("%q", *o), func() (pair certified, err error) {
		if pair.key, err = o.read(env); err == nil {
			pair.chain, err = o.readChain(env, pair.key)
		}
		return pair, err
	})
	if err != nil {
		return certified{}, err
	}
	env.holdCertificates(role, cmp.Or(o.Cert, o.Key), pair.chain)
	return pair, nil
}

func (o *CertifiedKey) readChain(env *Env, key crypto.Signer) ([]*x509.Certificate, error) {
	if hsm.IsURI(o.Cert) {
		return nil, fmt.Errorf("%s takes a file; leave it out to use the certificate in the key's token",
			env.Option("cert"))
	}
	if token, ok := key.(interface{ Certificates() []*x509.Certificate }); ok && o.Cert == "" {
		chain, err := keys.ChainFor(key.Public(), token.Certificates())
		if err != nil {
			return nil, fmt.Errorf("%s is needed, since the token holds no certificate for the key", env.Option("cert"))
		}
		return chain, nil
	}
	passphrase, err := o.passphrase(env)
	if err != nil {
		return nil, err
	}
	file := cmp.Or(o.Cert, o.Key)
	certificates, err := keys.LoadCertificates(env.Path(file), passphrase)
	if err != nil && o.Cert == "" {
		return nil, fmt.Errorf("%s is needed, since the key comes with no certificate", env.Option("cert"))
	}
	if err != nil {
		return nil, err
	}
	chain, err := keys.ChainFor(key.Public(), certificates)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return chain, nil
}

// An Own is the key that some options sign with.
type Own struct {
	// ID is the options' id. It may be set although Public is not, as for a shared secret.
	ID     string
	Public crypto.PublicKey
	Chain  []*x509.Certificate
}

// OwnKey loads the key and any certificates that options name.
func OwnKey(env *Env, options SignOptions) (own Own, err error) {
	if id := reflect.ValueOf(options).Elem().FieldByName("ID"); id.Kind() == reflect.String {
		own.ID = id.String()
	}
	holder, ok := options.(interface{ ownKey(*Env) (certified, error) })
	if !ok {
		return own, nil
	}
	pair, err := holder.ownKey(env)
	if pair.key != nil {
		own.Public, own.Chain = pair.key.Public(), pair.chain
	}
	return own, err
}

func (o *SigningKey) ownKey(env *Env) (pair certified, err error) {
	if o.Key != "" {
		pair.key, err = o.PrivateKey(env)
	}
	return pair, err
}

func (o *CertifiedKey) ownKey(env *Env) (certified, error) { return o.load(env, RoleSigning) }
