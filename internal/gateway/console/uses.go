package console

import (
	"container/list"
	"sync"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/keys"
)

// Anyone with a certificate from a trusted CA can bring a new key, so those keys are bounded by
// themselves, and cannot push out a configured one. The configured ones change with each rotation.
const (
	maxConfiguredKeys = 100_000
	maxCarriedKeys    = 5000
	maxSubject        = 256
)

// A keyName is a key's sender, and its fingerprint or its secret's file.
type keyName struct{ id, key string }

// A keyUse is the last use of a key.
type keyUse struct {
	name keyName
	last time.Time
	// The rest describes a key that came in a message's certificate, as of described.
	signer, kind       string
	expires, described time.Time
}

// A useTable forgets the key that was used longest ago.
type useTable struct {
	limit  int
	byName map[keyName]*list.Element
	order  list.List
}

func (t *useTable) touch(name keyName, now time.Time) *keyUse {
	element := t.byName[name]
	if element == nil {
		if t.order.Len() == t.limit {
			delete(t.byName, t.order.Remove(t.order.Back()).(*keyUse).name)
		}
		element = t.order.PushFront(&keyUse{name: name})
		t.byName[name] = element
	}
	t.order.MoveToFront(element)
	use := element.Value.(*keyUse)
	use.last = now
	return use
}

type keyUses struct {
	mu                  sync.Mutex
	configured, carried useTable
}

func newKeyUses() *keyUses {
	return &keyUses{
		configured: useTable{limit: maxConfiguredKeys, byName: map[keyName]*list.Element{}},
		carried:    useTable{limit: maxCarriedKeys, byName: map[keyName]*list.Element{}},
	}
}

func (u *keyUses) add(now time.Time, key *gateway.Key, verified *sealgate.Verified) {
	name := keyName{key.ID, key.String()}
	u.mu.Lock()
	defer u.mu.Unlock()
	if key.IsConfigured() {
		u.configured.touch(name, now)
		return
	}
	// A certificate may be renewed with the same key.
	if use := u.carried.touch(name, now); now.Sub(use.described).Abs() >= time.Minute {
		use.described = now
		use.describe(verified.Signatures())
	}
}

func (use *keyUse) describe(signatures []sealgate.Signature) {
	for _, s := range signatures {
		if s.Key != nil && keys.Fingerprint(s.Key) == use.name.key {
			use.signer, use.kind = kept(s.Signer, maxSubject), keys.Describe(s.Key)
			if len(s.Chain) > 0 {
				use.expires = s.Chain[0].NotAfter
			}
		}
		use.describe(s.CounterSignatures)
	}
}

// last returns when a configured key was last used, or the zero time.
func (u *keyUses) last(name keyName) time.Time {
	u.mu.Lock()
	defer u.mu.Unlock()
	if element := u.configured.byName[name]; element != nil {
		return element.Value.(*keyUse).last
	}
	return time.Time{}
}

func (u *keyUses) allCarried() []keyUse {
	u.mu.Lock()
	defer u.mu.Unlock()
	all := make([]keyUse, 0, len(u.carried.byName))
	for element := u.carried.order.Front(); element != nil; element = element.Next() {
		all = append(all, *element.Value.(*keyUse))
	}
	return all
}
