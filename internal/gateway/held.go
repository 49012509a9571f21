package gateway

import (
	"slices"
	"sync/atomic"

	"example.com/sealgate/internal/schemekit"
)

// A RouteName is a route as the log and the metrics give it.
type RouteName struct {
	Listener string `json:"listener"`
	Match    string `json:"match"`
}

// Held is a key, a secret, a certificate or a CRL of the configuration.
type Held struct {
	schemekit.Held
	// Routes are those that use it. There are none for a listener's or the store's certificates.
	Routes []RouteName
}

// A holder is a file, a folder or a URL, in one role. One of loaded and server is set.
type holder struct {
	loaded *schemekit.Holdings
	server *keyServer
}

// holders records which routes use what, while an instance is built.
type holders struct {
	inOrder []holder
	routes  map[holder][]RouteName
	// route is the one whose files are being loaded, if any.
	route RouteName
}

// use reports whether h is new.
func (hs *holders) use(h holder) (isNew bool) {
	routes, known := hs.routes[h]
	if !known {
		hs.inOrder = append(hs.inOrder, h)
	}
	if hs.route != (RouteName{}) && !slices.Contains(routes, hs.route) {
		routes = append(routes, hs.route)
	}
	if hs.routes == nil {
		hs.routes = map[holder][]RouteName{}
	}
	hs.routes[h] = routes
	return !known
}

func (hs *holders) loadingFor(listener, match string) (done func()) {
	hs.route = RouteName{listener, match}
	return func() { hs.route = RouteName{} }
}

// LoadingFor makes what inst.Env loads count as the route's, until done is called.
func (inst *Instance) LoadingFor(r *InboundRoute) (done func()) {
	return inst.holders.loadingFor(inboundName, r.Config.Match)
}

// hold is told of all that the configuration's files hold.
func (inst *Instance) hold(loaded *schemekit.Holdings) {
	if !inst.holders.use(holder{loaded: loaded}) {
		return
	}
	for _, h := range loaded.All {
		if h.Role == schemekit.RoleVerifying {
			inst.keys.add(h, func(name keyName) *atomic.Uint64 {
				return KeepAcrossReload(inst, name, func() *atomic.Uint64 { return new(atomic.Uint64) })
			})
		}
	}
}

// Held returns the keys, secrets, certificates and CRLs of the configuration's files, and the keys
// that were last fetched from its URLs. It is safe for concurrent use, and fetches nothing.
func (inst *Instance) Held() (all []Held) {
	for _, holder := range inst.holders.inOrder {
		var list []schemekit.Held
		if holder.loaded != nil {
			list = holder.loaded.All
		} else if fetched := holder.server.fetched.Load(); fetched != nil {
			list = fetched.held
		}
		routes := slices.Clip(inst.holders.routes[holder])
		for _, h := range list {
			all = append(all, Held{h, routes})
		}
	}
	return all
}

// CompareExpiry puts the first to expire first, and what never does last.
func CompareExpiry(a, b Held) int {
	if a.Expires().IsZero() || b.Expires().IsZero() {
		return b.Expires().Compare(a.Expires())
	}
	return a.Expires().Compare(b.Expires())
}
