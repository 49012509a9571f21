package cli

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/go-jose/go-jose/v4"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/platform/keydir"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

type keysJWKSCommand struct {
	Files      []string   `arg:"" optional:"" name:"file" help:"Keys or certificates to print in place of the configuration's. The kid is the file's name, less its extension."`
	ConfigFlag configFlag `embed:""`
}

func (*keysJWKSCommand) Help() string {
	return "It prints the public half of each key that signs messages or asks for tokens. The kid is the route's id, " +
		"or else the key's RFC 7638 thumbprint.\n\n" +
		examples("keys jwks > public.jwks", "keys jwks 2026.key 2027.key")
}

func (k *keysJWKSCommand) Run(c *console) error {
	var set publicKeySet
	if err := k.fill(c, &set); err != nil {
		return trouble(err)
	}
	encoder := json.NewEncoder(c.stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(set.JSONWebKeySet)
}

func (k *keysJWKSCommand) fill(c *console, set *publicKeySet) error {
	env := &schemekit.Env{Warning: c.warn}
	for _, file := range k.Files {
		found, err := env.Loader().Public(file)
		if err != nil {
			return err
		}
		for key := range found.All() {
			var chain []*x509.Certificate
			if key.Certificate != nil {
				chain = append(chain, key.Certificate)
			}
			if key.Use == "" {
				set.add(cmp.Or(key.ID, keydir.Sender(file)), key.Public, chain)
			}
		}
	}
	if len(k.Files) == 0 {
		settings, err := k.ConfigFlag.load()
		if err != nil {
			return err
		}
		env.Dir, env.Gateway = settings.Dir(), true
		if err := set.addConfigured(env, settings); err != nil {
			return err
		}
	}
	if len(set.Keys) == 0 {
		return errors.New("there is no key that signs; a shared secret has no public half")
	}
	return nil
}

// A publicKeySet is only ever given public keys.
type publicKeySet struct{ jose.JSONWebKeySet }

func (s *publicKeySet) add(id string, public crypto.PublicKey, chain []*x509.Certificate) {
	key := jose.JSONWebKey{Key: public, KeyID: id, Use: "sig", Certificates: chain}
	if id == "" {
		thumbprint, _ := key.Thumbprint(crypto.SHA256) // every kind of key that loads has one
		key.KeyID = base64.RawURLEncoding.EncodeToString(thumbprint)
	}
	if !slices.ContainsFunc(s.Keys, func(other jose.JSONWebKey) bool {
		return other.KeyID == key.KeyID && keys.Fingerprint(other.Key) == keys.Fingerprint(public)
	}) {
		s.Keys = append(s.Keys, key)
	}
}

func (s *publicKeySet) addConfigured(env *schemekit.Env, settings *config.Config) error {
	var steps config.Sign
	if settings.Inbound != nil {
		for _, route := range settings.Inbound.Routes {
			steps = append(steps, route.SignResponse...)
		}
	}
	var clients []*schemekit.OAuth2
	if settings.Outbound != nil {
		for _, route := range settings.Outbound.Routes {
			steps = append(steps, route.Sign...)
			if a := route.Auth; a != nil && a.OAuth2 != nil && a.OAuth2.Key != "" {
				clients = append(clients, a.OAuth2)
			}
		}
	}
	for _, step := range steps {
		own, err := schemekit.OwnKey(env, step.Options)
		if err != nil {
			return settings.Errorf(step.Line, "%s: %w", step.Name, err)
		}
		if own.Public != nil {
			s.add(own.ID, own.Public, own.Chain)
		}
	}
	for _, client := range clients {
		key, err := (&schemekit.SigningKey{Key: client.Key, PassphraseFile: client.PassphraseFile}).PrivateKey(env)
		if err != nil {
			return fmt.Errorf("the key of the client %s: %w", client.ClientID, err)
		}
		s.add(client.KeyID, key.Public(), nil)
	}
	return nil
}
