package schemekit

import (
	"errors"
	"fmt"
	"path/filepath"

	"example.com/sealgate/internal/platform/keydir"
	"example.com/sealgate/keys"
)

// ErrNeedsSecret is why a message under a shared secret cannot be verified from
// [Recorded] material.
var ErrNeedsSecret = errors.New("the scheme uses a shared secret, which is never recorded")

// SigningSecret is the option that names our own shared secret.
type SigningSecret struct {
	SecretFile string `name:"secret-file" placeholder:"FILE" help:"The shared secret, less one final line end."`
}

// Secret loads the secret.
func (o *SigningSecret) Secret(env *Env) (keys.Secret, error) {
	if o.SecretFile == "" {
		return keys.Secret{}, fmt.Errorf("%s is needed: name the file that holds the shared secret",
			env.Option("secret-file"))
	}
	secret, err := env.Secret(o.SecretFile)
	if err == nil {
		env.hold(RoleSigning, o.SecretFile, func(add func(Held)) { add(Held{Secret: secret}) })
	}
	return secret, err
}

// Secret loads a secret, a token or a passphrase.
func (e *Env) Secret(file string) (keys.Secret, error) {
	return Load(e, "secret", file, func() (keys.Secret, error) { return keys.LoadSecret(e.Path(file)) })
}

// SharedSecret loads a secret that verifies any sender's messages.
func (e *Env) SharedSecret(file string) (keys.Secret, error) {
	secret, err := e.Secret(file)
	if err == nil {
		e.hold(RoleVerifying, file, func(add func(Held)) { add(Held{Secret: secret}) })
	}
	return secret, err
}

// SharedSecrets is the options that name the senders' shared secrets.
type SharedSecrets struct {
	SecretFile string `name:"secret-file" placeholder:"FILE" help:"One shared secret, taken for whichever sender the message names."`
	Secrets    string `name:"secrets" placeholder:"DIR" help:"A folder with ID.secret for each sender."`
}

// A SecretForm is what a scheme asks of each secret in a folder. A file that fails it is broken, and
// so spoils no other. The zero value takes any secret.
type SecretForm struct {
	// Name tells one form from another.
	Name  string
	Check func(keys.Secret) error
}

// SecretSource loads the secrets.
func (o *SharedSecrets) SecretSource(env *Env) (keys.SecretSource, error) {
	return o.SecretSourceIn(env, SecretForm{})
}

// SecretSourceIn loads secrets that must have a form.
func (o *SharedSecrets) SecretSourceIn(env *Env, form SecretForm) (keys.SecretSource, error) {
	if env.Recorded != nil {
		return nil, ErrNeedsSecret
	}
	if env.Secrets != nil {
		return env.Secrets, nil
	}
	if err := exactlyOne(env, "secret-file", o.SecretFile, "secrets", o.Secrets); err != nil {
		return nil, err
	}
	if o.SecretFile != "" {
		return env.SharedSecret(o.SecretFile)
	}
	source, err := Once(env, "secret set "+form.Name, o.Secrets, func() (keys.SecretSource, error) {
		files, err := env.secretFiles(o.Secrets, form)
		env.hold(RoleVerifying, form.Name+" secrets in "+o.Secrets, func(add func(Held)) {
			for _, file := range files {
				add(Held{File: filepath.Join(o.Secrets, file.Name), ID: keydir.Sender(file.Name), Secret: file.Value})
			}
		})
		return secretSet(files), err
	})
	return source, explainFolder(err, env.Option("secrets"), "ID.secret")
}

// SecretFolder loads a folder of secrets that verify nothing, such as API keys.
func (e *Env) SecretFolder(dir string) (*keys.SecretSet, error) {
	files, err := e.secretFiles(dir, SecretForm{})
	return secretSet(files), err
}

// secretFiles keeps or replaces each file by itself, as a [keys.Folder] does.
func (e *Env) secretFiles(dir string, form SecretForm) ([]keydir.File[keys.Secret], error) {
	kind := "secret folder " + form.Name
	return loadSenders(e, kind, dir, func() ([]keydir.File[keys.Secret], error) {
		last, running := lastLoaded[[]keydir.File[keys.Secret]](e, kind, dir)
		reading, err := keydir.Read(e.Path(dir), keydir.Secrets, last, form.load)
		for _, broken := range reading.Broken {
			if !running {
				return nil, broken
			}
			e.Broken(broken)
		}
		for _, why := range reading.Ignored {
			e.Warnf("%v", why)
		}
		return reading.Files, err
	})
}

func (form SecretForm) load(path string) (keys.Secret, error) {
	secret, err := keys.LoadSecret(path)
	if err == nil && form.Check != nil {
		if err = form.Check(secret); err != nil {
			err = fmt.Errorf("%s: %w", path, err)
		}
	}
	return secret, err
}

func secretSet(files []keydir.File[keys.Secret]) *keys.SecretSet {
	secrets := map[string][]keys.Secret{}
	for _, file := range files {
		id := keydir.Sender(file.Name)
		secrets[id] = append(secrets[id], file.Value)
	}
	return keys.NewSecretSet(secrets)
}
