package gateway

import (
	"cmp"
	"crypto"
	"crypto/ed25519"
	"hash/maphash"
	"sync/atomic"

	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

// A Key is a public key or a shared secret that verifies messages. It does not change.
type Key struct {
	// ID is the sender that the configuration names for the key. It is empty if the key answers
	// for any sender, or is not configured, as when it comes in a certificate from a trusted CA.
	ID string
	// Fingerprint is that of a public key. A secret has SecretFile instead, since its hash would
	// let a reader of the log guess at it.
	Fingerprint, SecretFile string

	// uses is sealgate_key_uses_total. It is nil for a key that is not configured.
	uses *atomic.Uint64
}

// String returns the key's name in logs and metrics.
func (k *Key) String() string { return cmp.Or(k.Fingerprint, k.SecretFile) }

// IsConfigured is false for a key that is known only from a message's certificate.
func (k *Key) IsConfigured() bool { return k.uses != nil }

// keyName identifies a configured key, also from one instance to the next.
type keyName struct{ id, name string }

// A keyAddress is a pointer into a key's memory. A verifier hands back the very key that it was
// given, so this finds the key again with no hashing of its content.
type keyAddress any

// A keyIndex has keys that the configuration names. It is filled, and then read with no lock.
type keyIndex struct {
	configured    map[keyName]*Key
	byAddress     map[keyAddress]*Key
	byFingerprint map[string]*Key
}

// A keyTable describes the keys that verify an instance's messages.
type keyTable struct {
	// keyIndex has those from files, and each server its own.
	keyIndex
	servers []*keyServer
	// recent spares the other keys a fingerprint for each message. A trust hands out one
	// certificate for as long as it remembers it, and a fetched key set one key.
	recent [256]atomic.Pointer[recentKey]
}

type recentKey struct {
	address keyAddress
	key     *Key
}

var keySeed = maphash.MakeSeed()

func addressOf(key crypto.PublicKey) keyAddress {
	if bytes, ok := key.(ed25519.PublicKey); ok {
		return &bytes[0]
	}
	return key // RSA and ECDSA keys are pointers
}

func (t *keyTable) fetched(yield func(*fetchedKeys) bool) {
	for _, server := range t.servers {
		if fetched := server.fetched.Load(); fetched != nil && !yield(fetched) {
			return
		}
	}
}

func (t *keyIndex) add(loaded schemekit.Held, counter func(keyName) *atomic.Uint64) {
	key := &Key{ID: loaded.ID}
	if t.configured == nil {
		t.configured, t.byAddress, t.byFingerprint = map[keyName]*Key{}, map[keyAddress]*Key{}, map[string]*Key{}
	}
	var address keyAddress
	if loaded.Public != nil {
		key.Fingerprint, address = keys.Fingerprint(loaded.Public), addressOf(loaded.Public)
	} else {
		key.SecretFile, address = loaded.File, &loaded.Secret.Bytes()[0]
	}
	name := keyName{key.ID, key.String()}
	key.uses = counter(name)
	key = cmp.Or(t.configured[name], key)
	t.configured[name], t.byAddress[address] = key, key
	if loaded.Carried {
		t.byFingerprint[key.Fingerprint] = key
	}
}

// secret returns nil for one that is not configured.
func (t *keyTable) secret(secret []byte) *Key {
	if len(secret) == 0 {
		return nil
	}
	return t.byAddress[&secret[0]]
}

func (t *keyTable) public(public crypto.PublicKey) *Key {
	address := addressOf(public)
	if key := t.byAddress[address]; key != nil {
		return key
	}
	slot := &t.recent[maphash.Comparable(keySeed, address)%uint64(len(t.recent))]
	if recent := slot.Load(); recent != nil && recent.address == address {
		return recent.key
	}
	key := t.search(address, public)
	slot.Store(&recentKey{address, key})
	return key
}

func (t *keyTable) search(address keyAddress, public crypto.PublicKey) *Key {
	for fetched := range t.fetched {
		if key := fetched.byAddress[address]; key != nil {
			return key
		}
	}
	fingerprint := keys.Fingerprint(public)
	return cmp.Or(t.byFingerprint[fingerprint], &Key{Fingerprint: fingerprint})
}

// UsedKeys returns x.Keys, unless the message was refused or is a repeat. Anyone who has seen a
// message can repeat it, so that does not show that its key is in use.
func (x *Exchange) UsedKeys() []*Key {
	if x.Verified == nil || x.Outcome == Refused || x.Outcome == Answered || x.isRepeat() {
		return nil
	}
	return x.Keys
}

func (x *Exchange) countKeys() {
	for _, key := range x.UsedKeys() {
		if key.IsConfigured() {
			key.uses.Add(1)
		}
	}
}
