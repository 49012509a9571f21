package recipe

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/recipefile"
	"example.com/sealgate/keys"
)

// A credential is a secret or a public key that may have made a signature, and the signer that
// it would prove.
type credential struct {
	signer string
	secret *macKey
	// source is what secret was decoded from.
	source keys.Secret
	key    keys.Key
}

// senders finds the credentials to try.
//
// Most recipes do not sign the sender's id. A key that answers for every id therefore proves
// only the configured name: otherwise anyone could rename a message's sender, and so pass a
// replay off as new.
type senders struct {
	recipe  *recipefile.Recipe
	secrets keys.SecretSource
	keys    keys.Source
	// name is the signer under a key that answers for everyone.
	name string
	// fixed has the credentials of a source that cannot change, and byID the same by sender. If
	// byID is nil, they answer whichever sender is named.
	fixed []credential
	byID  map[string][]credential
	// changing is set if all the keys of a source that can change are tried.
	changing changingKeys
}

// changingKeys is a [keys.Folder] or a [keys.Remote].
type changingKeys interface {
	Keys(ctx context.Context) (*keys.Set, error)
}

// anySender is secrets that answer for every id, as one [keys.Secret] does.
type anySender []keys.Secret

func (s anySender) Lookup(context.Context, string) ([]keys.Secret, error) { return s, nil }

func (s anySender) All() iter.Seq2[string, keys.Secret] {
	return func(yield func(string, keys.Secret) bool) {
		for _, secret := range s {
			if !yield("", secret) {
				return
			}
		}
	}
}

func newSenders(config VerifierConfig) (*senders, error) {
	r := config.Recipe.file
	s := &senders{recipe: r, secrets: config.Secrets, keys: config.Keys, name: cmp.Or(config.ID, r.Name)}
	switch a := r.Algorithm; {
	case a.UsesSecret() && (s.secrets == nil || s.keys != nil):
		return nil, fmt.Errorf("recipe: %s needs Secrets, and no Keys", a.Name)
	case !a.UsesSecret() && (s.keys == nil || s.secrets != nil):
		return nil, fmt.Errorf("recipe: %s needs Keys, and no Secrets", a.Name)
	}
	if secret, ok := s.secrets.(keys.Secret); ok {
		s.secrets = anySender{secret}
	}
	var err error
	switch source := s.secrets.(type) {
	case anySender:
		s.fixed, err = s.decode(source.All())
	case *keys.SecretSet:
		s.fixed, err = s.decode(source.All())
		s.byID = map[string][]credential{}
		for _, c := range s.fixed {
			s.byID[c.signer] = append(s.byID[c.signer], c)
		}
	}
	if err != nil {
		return nil, err
	}
	if r.CarriesID() || config.ID != "" {
		return s, nil
	}
	// Nothing names the sender, so each one's credentials are tried.
	s.byID = nil
	switch source := s.keys.(type) {
	case *keys.Set:
		s.fixed = s.credentialsOf(source.All())
	case changingKeys:
		s.changing = source
	}
	return s, nil
}

func (s *senders) decode(secrets iter.Seq2[string, keys.Secret]) (decoded []credential, _ error) {
	for id, secret := range secrets {
		key, err := s.recipe.Key(secret.Bytes())
		if err != nil && id != "" {
			err = fmt.Errorf("sender %.200q: %w", id, err)
		}
		if err != nil {
			return nil, err
		}
		decoded = append(decoded, credential{
			signer: cmp.Or(id, s.name), secret: newMACKey(s.recipe.Algorithm, key), source: secret,
		})
	}
	return decoded, nil
}

// find takes the id that a message gives, if any. It returns at least one credential.
func (s *senders) find(ctx context.Context, id string) (found []credential, err error) {
	id = cmp.Or(id, s.name)
	switch {
	case s.byID != nil:
		found = s.byID[id]
	case s.fixed != nil:
		found = s.fixed
	case s.changing != nil:
		var set *keys.Set
		set, err = s.changing.Keys(ctx)
		found = s.credentialsOf(set.All())
	case s.secrets != nil:
		found, err = s.lookUpSecrets(ctx, id)
	default:
		found, err = s.lookUpKeys(ctx, id)
	}
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, sealgate.UnknownKey.Errorf("no key is configured for the signer %.200q", id)
	}
	a := s.recipe.Algorithm
	if !a.UsesSecret() && !slices.ContainsFunc(found, func(c credential) bool { return a.Public.Suits(c.key) }) {
		return nil, sealgate.Unsupported.Errorf("the key of %.200q does not suit %s", id, a.Name)
	}
	return found, nil
}

func (s *senders) lookUpSecrets(ctx context.Context, id string) ([]credential, error) {
	live, err := s.secrets.Lookup(ctx, id)
	if err != nil {
		return nil, err
	}
	return s.decode(keys.NewSecretSet(map[string][]keys.Secret{id: live}).All())
}

func (s *senders) lookUpKeys(ctx context.Context, id string) ([]credential, error) {
	live, err := s.keys.Lookup(ctx, id)
	return s.credentialsOf(slices.Values(live)), err
}

func (s *senders) credentialsOf(live iter.Seq[keys.Key]) (found []credential) {
	for key := range live {
		found = append(found, credential{signer: cmp.Or(key.ID, s.name), key: key})
	}
	return found
}
