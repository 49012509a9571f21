package schemekit

import (
	"crypto/x509"
	"fmt"
	"maps"
	"path/filepath"
	"sync"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/keys"
)

// An Env is what options need in order to become a signer or a verifier. It is used
// by one goroutine, and a gateway makes a new one for each instance.
type Env struct {
	// Dir is the folder that relative paths start from, or "" for the current one.
	Dir string
	// Gateway says that the options are configuration keys, not flags.
	Gateway bool
	// Now is the clock, or nil for time.Now.
	Now    func() time.Time
	Limits sealgate.Limits
	// Recorded, if set, stands in for every key file, trust file and URL.
	Recorded *Recorded
	// Keys and Secrets, if set, stand in for the files of the senders' keys and secrets.
	Keys    keys.Source
	Secrets keys.SecretSource
	// Opening, if set, is told each path before it is read.
	Opening func(path string)
	// Warning, if set, is told each distinct text of [Env.Warnf], one at a time.
	Warning func(text string)
	// Holding, if set, is told of keys, secrets, certificates and CRLs, each time that options use them.
	Holding func(*Holdings)
	// Published, if set, returns the source for a URL of keys.
	Published func(KeyServer) (*keys.Remote, error)
	// Last, if set, is the Env that the same options were last loaded in. A file that has broken
	// since then keeps what it held there, and Broken is told.
	Last   *Env
	Broken func(error)
	// SendersOnly says that only the senders' keys are taken from their files, and all else from Last.
	SendersOnly bool
	// Revocations, if set, is shared by every trust. A gateway keeps it across reloads.
	Revocations *keys.RevocationMemory

	cache  map[cacheKey]cached
	told   []*Holdings
	warned map[string]bool
}

// warning is held by [Env.Warnf]. It is not a field, so that an Env can be copied.
var warning sync.Mutex

// Recorded is the public material that an evidence bundle holds. A verifier built
// from it reads no file, uses no network, and knows of no revocation but what is recorded.
type Recorded struct {
	Keys []keys.Key
	// Chains and TimestampChains each run from a leaf to the certificate that was
	// trusted when the message was received.
	Chains          [][]*x509.Certificate
	TimestampChains [][]*x509.Certificate
	// ValidationData is what else the verdict rested on, as [sealgate.Signature] has it.
	ValidationData [][]byte
	// Signers are the names that the record gives, by their keys' fingerprints. They are for a
	// scheme whose messages do not name their signers.
	Signers map[string]string
	// Attachment is what the scheme's options gave as an [Attacher].
	Attachment string
}

// An Attacher is options that name a file which holds no secret and is needed to verify. Evidence
// keeps its text.
type Attacher interface {
	Attachment(env *Env) (string, error)
}

// Fork returns an Env that has all that e has loaded, and reports to nobody. It may be called from any
// goroutine once e has finished loading.
func (e *Env) Fork() *Env {
	return &Env{
		Dir: e.Dir, Gateway: e.Gateway, Now: e.Now, Limits: e.Limits, Revocations: e.Revocations,
		cache: maps.Clone(e.cache),
	}
}

// Time returns the present time by the clock in Now.
func (e *Env) Time() time.Time {
	if e.Now == nil {
		return time.Now()
	}
	return e.Now()
}

// Path resolves a file or folder that an option names. Every file is opened through
// it, because the gateway reloads when one of these paths changes.
func (e *Env) Path(name string) string {
	if !filepath.IsAbs(name) {
		name = filepath.Join(e.Dir, name)
	}
	if e.Opening != nil {
		e.Opening(name)
	}
	return name
}

// Option spells an option's name for an error message, as its user wrote it.
func (e *Env) Option(name string) string {
	if e.Gateway {
		return ConfigKey(name)
	}
	return "--" + name
}

// Warnf reports something that the operator should know of and that does not stop the
// work, such as an entry of a file that is skipped. The commands and check print it, and
// the gateway logs it when the configuration is taken into use. It is safe for concurrent
// use, for what a verifier loads later, but it is not for a message's faults.
func (e *Env) Warnf(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	warning.Lock()
	defer warning.Unlock()
	if e.Warning == nil || e.warned[text] {
		return
	}
	if e.warned == nil {
		e.warned = map[string]bool{}
	}
	e.warned[text] = true
	e.Warning(text)
}

// Loader returns the reader of key and trust files, which warns of each entry that it skips.
func (e *Env) Loader() keys.Loader {
	return keys.Loader{Skipped: func(why error) { e.Warnf("%v", why) }}
}

type cacheKey struct{ kind, name string }

type cached struct {
	value any
	// held is what [Env.Holding] was told during the loading.
	held []*Holdings
}

// Once returns what load gives, calling it once for each kind and name, so that a
// thousand routes share one reading of a key folder.
func Once[T any](e *Env, kind, name string, load func() (T, error)) (T, error) {
	key := cacheKey{kind, name}
	if value, ok := e.cache[key].value.(T); ok {
		for _, holdings := range e.cache[key].held {
			e.tell(holdings)
		}
		return value, nil
	}
	before := len(e.told)
	value, err := load()
	if err == nil {
		if e.cache == nil {
			e.cache = map[cacheKey]cached{}
		}
		e.cache[key] = cached{value, e.told[before:]}
	}
	return value, err
}
