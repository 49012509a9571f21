package schemekit

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"example.com/sealgate/internal/platform/hsm"
	"example.com/sealgate/keys"
)

// PublicKeys is the options that name the senders' public keys.
type PublicKeys struct {
	Key         string        `name:"key" placeholder:"FILE" help:"One public key or certificate, taken for whichever sender the message names."`
	Keys        string        `name:"keys" placeholder:"DIR|URL" help:"A folder with ID.pem for each sender, or the URL of a JWKS or of a Mojaloop Connection Manager's list."`
	KeysRefresh time.Duration `name:"keys-refresh" kong:"-" help:"How long keys from a URL are used before they are fetched again. The default is 10m."`
	KeysTLS     *ClientTLS    `name:"keys-tls" kong:"-" help:"TLS towards that URL."`
	KeysAuth    *Auth         `name:"keys-auth" kong:"-" help:"A secret header or an OAuth2 token for that URL."`
}

// IsURL tells a URL from the name of a file or a folder.
func IsURL(location string) bool { return strings.Contains(location, "://") }

// KeySource loads the keys. It fetches nothing yet.
func (o *PublicKeys) KeySource(env *Env) (keys.Source, error) {
	if env.Recorded != nil {
		return keys.NewSet(env.Recorded.Keys...), nil
	}
	if env.Keys != nil {
		return env.Keys, nil
	}
	if err := exactlyOne(env, "key", o.Key, "keys", o.Keys); err != nil {
		return nil, err
	}
	switch {
	case hsm.IsURI(o.Key):
		return nil, fmt.Errorf("%s takes a file here, since only signing uses an HSM; "+
			"give the public key or certificate", env.Option("key"))
	case IsURL(o.Key):
		return nil, fmt.Errorf("%s takes a file; give the URL as %s", env.Option("key"), env.Option("keys"))
	case IsURL(o.Keys):
		return env.published(KeyServer{o.Keys, o.KeysRefresh, o.KeysTLS, o.KeysAuth})
	case o.KeysRefresh != 0 || o.KeysTLS != nil || o.KeysAuth != nil:
		return nil, errors.New("keys_refresh, keys_tls and keys_auth go with a URL in keys")
	case o.Key != "":
		return env.PublicKeyFile(RoleVerifying, o.Key)
	}
	set, err := env.keyFolder(o.Keys)
	return set, explainFolder(err, env.Option("keys"), "ID.pem")
}

// PublicKeyFile loads one file of public keys.
func (e *Env) PublicKeyFile(role Role, file string) (*keys.Set, error) {
	load := Load[*keys.Set]
	if role == RoleVerifying {
		load = loadSenders[*keys.Set]
	}
	set, err := load(e, "public key for "+string(role), file, func() (*keys.Set, error) {
		return e.Loader().Public(e.Path(file))
	})
	e.hold(role, file, func(add func(Held)) { addKeys(add, file, set.All()) })
	return set, err
}

// A followedFolder is handed from each Env to the next, and so its files keep their last good keys.
type followedFolder struct {
	*keys.Folder
	// env gets the warnings.
	env *Env
}

// keyFolder returns the keys that a folder has now. A gateway's instance does not change, so it is
// the next one that sees a change to the folder.
func (e *Env) keyFolder(dir string) (*keys.Set, error) {
	return Once(e, "key set", dir, func() (*keys.Set, error) {
		folder, err := Once(e, "key folder", dir, func() (*followedFolder, error) { return e.follow(dir) })
		if err != nil {
			return nil, err
		}
		var all []keys.Key
		for _, found := range folder.Files() {
			all = append(all, found...)
		}
		e.hold(RoleVerifying, dir, func(add func(Held)) {
			for name, found := range folder.Files() {
				addKeys(add, filepath.Join(dir, name), slices.Values(found))
			}
		})
		return keys.NewSet(all...), nil
	})
}

func (e *Env) follow(dir string) (_ *followedFolder, err error) {
	path := e.Path(dir)
	if f, ok := lastLoaded[*followedFolder](e, "key folder", dir); ok {
		f.env = e
		if broken, ok := f.Reload().(interface{ Unwrap() []error }); ok {
			for _, err := range broken.Unwrap() {
				e.Broken(err)
			}
		}
		return f, nil
	}
	f := &followedFolder{env: e}
	f.Folder, err = keys.Loader{Skipped: func(why error) { f.env.Warnf("%v", why) }}.Follow(path)
	return f, err
}

// addKeys leaves out the keys that verify nothing.
func addKeys(add func(Held), file string, all iter.Seq[keys.Key]) {
	for key := range all {
		if key.Use == "" {
			add(HeldKey(RoleVerifying, file, key))
		}
	}
}

// explainFolder adds the next step to the error for a folder that is not there.
func explainFolder(err error, option, file string) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; %s names a folder with %s for each sender", err, option, file)
	}
	return err
}

// PublishedKind is the kind under which [Once] has each server's [keys.Remote], by its identity.
const PublishedKind = "published keys"

// A KeyServer is a URL of senders' keys, and how to fetch it.
type KeyServer struct {
	URL     string
	Refresh time.Duration
	TLS     *ClientTLS
	Auth    *Auth
}

// Name returns the URL less its query, which may hold a credential.
func (s KeyServer) Name() string {
	name, _, _ := strings.Cut(s.URL, "?")
	return name
}

// Identity is the same for servers that are fetched in the same way. It may hold a credential.
func (s KeyServer) Identity() string {
	text, _ := json.Marshal(struct { // plain data, which cannot fail
		URL, Refresh string
		TLS          *ClientTLS
		Auth         *Auth
	}{s.URL, s.Refresh.String(), s.TLS, s.Auth}, json.Deterministic(true))
	return string(text)
}

func (e *Env) published(server KeyServer) (*keys.Remote, error) {
	if u, err := url.Parse(server.URL); err == nil && u.Scheme != "https" && server.TLS != nil {
		return nil, errors.New("keys_tls is set, but the URL is not https")
	}
	if e.Published != nil {
		return e.Published(server)
	}
	return Once(e, PublishedKind, server.Identity(), func() (*keys.Remote, error) {
		if server.TLS != nil || server.Auth != nil {
			return nil, errors.New("only a gateway can use keys_tls and keys_auth")
		}
		return keys.NewRemote(keys.RemoteConfig{URL: server.URL, Refresh: server.Refresh, Skipped: e.Loader().Skipped})
	})
}

func exactlyOne(env *Env, first, firstValue, second, secondValue string) error {
	switch {
	case firstValue == "" && secondValue == "":
		return fmt.Errorf("%s or %s is needed", env.Option(first), env.Option(second))
	case firstValue != "" && secondValue != "":
		return fmt.Errorf("give %s or %s, not both", env.Option(first), env.Option(second))
	}
	return nil
}
