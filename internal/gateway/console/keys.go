package console

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

// carriedGrace is how long a certificate that came in messages is listed after its end and its last use.
// It has no file that an operator could remove.
const carriedGrace = 7 * 24 * time.Hour

type keyView struct {
	Role schemekit.Role `json:"role"`
	// File is empty for a key that came in a message's certificate.
	File        string    `json:"file"`
	Type        string    `json:"type"`
	Fingerprint string    `json:"fingerprint"`
	Subject     string    `json:"subject"`
	Expires     time.Time `json:"expires,omitzero"`
	// Expiring says that it has expired, or will soon enough for the log to warn of it.
	Expiring bool      `json:"expiring"`
	LastUse  time.Time `json:"last_use,omitzero"`
}

func newKeyView(h gateway.Held, now time.Time) *keyView {
	return &keyView{
		Role: h.Role, File: h.File, Type: h.Type(), Fingerprint: keys.Fingerprint(h.Public), Subject: h.Subject(),
		Expires: h.Expires(), Expiring: isExpiring(h.Expires(), now),
	}
}

func isExpiring(end, now time.Time) bool {
	return !end.IsZero() && end.Before(now.Add(gateway.ExpiryNotice))
}

func (k *keyView) texts() []string { return []string{string(k.Role), k.File, k.Fingerprint, k.Subject} }

type partner struct {
	// Name is empty for the keys that answer for any sender.
	Name string     `json:"name"`
	Keys []*keyView `json:"keys"`

	// due is the first end of an expiring key, if there is one.
	due  time.Time
	used bool
}

// rank puts first the partners with a key to renew, and then those that have called.
func (p *partner) rank() int {
	switch {
	case !p.due.IsZero():
		return 0
	case p.used:
		return 1
	}
	return 2
}

func (p *partner) texts() []string {
	texts := []string{p.Name}
	for _, key := range p.Keys {
		texts = append(texts, key.File, key.Fingerprint, key.Subject)
	}
	return texts
}

// partners groups keys by their sender.
type partners struct {
	byName   map[string]*partner
	keys     map[partnerKey]*keyView
	expiring int
}

type partnerKey struct {
	keyName
	expires int64
}

// add lists a key once, though it may be in several files, or come in messages as well.
func (all *partners) add(name string, key *keyView) {
	p := cmp.Or(all.byName[name], &partner{Name: name})
	all.byName[name] = p
	p.used = p.used || !key.LastUse.IsZero()
	id := partnerKey{keyName{name, cmp.Or(key.Fingerprint, key.File)}, key.Expires.Unix()}
	if same := all.keys[id]; same != nil {
		if key.LastUse.After(same.LastUse) {
			same.LastUse = key.LastUse
		}
		return
	}
	all.keys[id], p.Keys = key, append(p.Keys, key)
	if key.Expiring {
		all.expiring++
		if p.due.IsZero() || key.Expires.Before(p.due) {
			p.due = key.Expires
		}
	}
}

// A keyList also counts the expiring keys of the whole list.
type keyList[T any] struct {
	page[T]
	Expiring int `json:"expiring"`
}

func (c *console) listPartners(r *http.Request) (keyList[*partner], error) {
	now, all := c.inst.Now(), partners{byName: map[string]*partner{}, keys: map[partnerKey]*keyView{}}
	for _, h := range c.inst.Held() {
		if h.Role == schemekit.RoleVerifying {
			key := newKeyView(h, now)
			key.LastUse = c.keys.last(keyName{h.ID, h.Name()})
			all.add(h.ID, key)
		}
	}
	for _, use := range c.keys.allCarried() {
		if end := use.expires; !end.IsZero() && now.Sub(end) > carriedGrace && now.Sub(use.last) > carriedGrace {
			continue
		}
		all.add(use.signer, &keyView{
			Role: schemekit.RoleVerifying, Type: use.kind, Fingerprint: use.name.key,
			Expires: use.expires, Expiring: isExpiring(use.expires, now), LastUse: use.last,
		})
	}
	sorted := slices.SortedFunc(maps.Values(all.byName), func(a, b *partner) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), a.due.Compare(b.due), strings.Compare(a.Name, b.Name))
	})
	return keyList[*partner]{pageOf(r, sorted, (*partner).texts), all.expiring}, nil
}

// listOwnKeys has all that is not a partner's key, the first to expire first.
func (c *console) listOwnKeys(r *http.Request) (list keyList[*keyView], _ error) {
	now := c.inst.Now()
	var views []*keyView
	for _, h := range slices.SortedStableFunc(slices.Values(c.inst.Held()), gateway.CompareExpiry) {
		if h.Role != schemekit.RoleVerifying {
			views = append(views, newKeyView(h, now))
			if isExpiring(h.Expires(), now) {
				list.Expiring++
			}
		}
	}
	list.page = pageOf(r, views, (*keyView).texts)
	return list, nil
}
