package console

import (
	"cmp"
	"maps"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/gateway"
)

// Anyone can have a request refused, so the refusals and their texts are bounded.
const (
	maxRefusals = 1000
	maxMethod   = 32
	maxPath     = 256
	maxDetail   = 512
)

// A refusal has what the log's line has. It does not change.
type refusal struct {
	gateway.RouteName
	ID            string          `json:"id"`
	Time          time.Time       `json:"time"`
	Outcome       gateway.Outcome `json:"outcome"`
	Method        string          `json:"method"`
	Path          string          `json:"path"`
	Client        netip.Addr      `json:"client"`
	ClaimedSigner string          `json:"claimed_signer"`
	Status        int             `json:"status"`
	Reason        sealgate.Reason `json:"reason"`
	Detail        string          `json:"detail"`
	Error         string          `json:"error"`
	URL           string          `json:"url"`

	// serial gives the order, which a clock may not.
	serial int64
}

type refusalKind struct {
	route  gateway.RouteName
	reason sealgate.Reason
}

// refusals holds the latest ones. When it is full, the commonest kind loses its oldest, so a flood of
// unsigned requests does not push out a partner's mismatch.
type refusals struct {
	mu     sync.Mutex
	byKind map[refusalKind][]*refusal
	count  int
	serial int64
}

func newRefusals() *refusals { return &refusals{byKind: map[refusalKind][]*refusal{}} }

// kept copies a text, since a part of a header would keep all of it in memory.
func kept(text string, limit int) string { return strings.Clone(gateway.Printable(text, limit)) }

func (all *refusals) add(now time.Time, x *gateway.Exchange, why *gateway.Refusal) {
	all.put(&refusal{
		RouteName: gateway.RouteName{Listener: x.Listener, Match: x.Route}, ID: x.ID, Time: now, Outcome: x.Outcome,
		Method: kept(x.Request.Method, maxMethod), Path: kept(x.Path(), maxPath), Client: x.Client.WithZone(""),
		ClaimedSigner: strings.Clone(x.ClaimedSigner), Status: why.Status, Reason: why.Reason,
		Detail: kept(why.Detail, maxDetail), Error: kept(why.Error, maxDetail), URL: kept(why.URL, maxPath),
	})
}

func (all *refusals) put(r *refusal) {
	kind := refusalKind{r.RouteName, r.Reason}
	all.mu.Lock()
	defer all.mu.Unlock()
	all.serial++
	r.serial = all.serial
	if all.count == maxRefusals {
		all.dropOldest(all.commonest(kind))
	}
	all.byKind[kind] = append(all.byKind[kind], r)
	all.count++
}

// commonest spares a flood the search: a kind that has its share makes its own room.
func (all *refusals) commonest(kind refusalKind) refusalKind {
	if len(all.byKind[kind]) >= maxRefusals/len(all.byKind) {
		return kind
	}
	for other, list := range all.byKind {
		if len(list) > len(all.byKind[kind]) {
			kind = other
		}
	}
	return kind
}

func (all *refusals) dropOldest(kind refusalKind) {
	list := all.byKind[kind]
	list[0] = nil
	all.byKind[kind] = list[1:]
	if len(list) == 1 {
		delete(all.byKind, kind)
	}
	all.count--
}

func (all *refusals) newestFirst() []*refusal {
	all.mu.Lock()
	list := slices.Concat(slices.Collect(maps.Values(all.byKind))...)
	all.mu.Unlock()
	slices.SortFunc(list, func(a, b *refusal) int { return cmp.Compare(b.serial, a.serial) })
	return list
}

// find returns nil for one that is not held.
func (all *refusals) find(id string) *refusal {
	for _, r := range all.newestFirst() {
		if r.ID == id {
			return r
		}
	}
	return nil
}

type refusalList struct {
	page[*refusal]
	// Reasons counts all that are held.
	Reasons map[sealgate.Reason]int `json:"reasons"`
}

func (c *console) listRefusals(r *http.Request) (refusalList, error) {
	all, reasons := c.refusals.newestFirst(), map[sealgate.Reason]int{}
	for _, refusal := range all {
		reasons[refusal.Reason]++
	}
	return refusalList{pageOf(r, all, func(f *refusal) []string {
		return []string{f.ID, f.ClaimedSigner, f.Client.String(), f.Method, f.Path, f.Match, string(f.Reason)}
	}), reasons}, nil
}
