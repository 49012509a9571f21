package gateway

import (
	"crypto/x509"
	"strings"
	"time"

	"example.com/sealgate/internal/store"
)

// RouteInfo describes a route.
type RouteInfo struct {
	RouteName
	Scheme       string `json:"scheme"`
	ReportOnly   bool   `json:"report_only"`
	SavesRefused bool   `json:"-"`
	// Implied says that the configuration does not list the route.
	Implied bool `json:"-"`
}

// Routes lists every route that an [Exchange] of the inbound or the outbound listener can have. The
// last of each listener has no match, and is for the requests that match no other.
func (inst *Instance) Routes() (routes []RouteInfo) {
	implied := func(listener, match string) {
		routes = append(routes, RouteInfo{RouteName: RouteName{listener, match}, Scheme: noScheme, Implied: true})
	}
	for _, r := range inst.Inbound {
		routes = append(routes, RouteInfo{
			RouteName: RouteName{inboundName, r.pattern}, Scheme: r.scheme,
			ReportOnly: r.Config.ReportOnly, SavesRefused: r.Config.SaveRefused != nil,
		})
	}
	for _, r := range inst.answers {
		implied(inboundName, r.pattern)
	}
	implied(inboundName, "")
	if c := inst.Config.Outbound; c != nil { // its routes are built after the extensions have run
		for _, r := range c.Routes {
			name := RouteName{outboundName, r.Match}
			routes = append(routes, RouteInfo{RouteName: name, Scheme: schemeLabel(r.Sign.Names())})
		}
	}
	implied(outboundName, "")
	return routes
}

func schemeLabel(schemes []string) string {
	if len(schemes) == 0 {
		return noScheme
	}
	return strings.Join(schemes, "+")
}

// Certificate returns the one that a listener presents, or nil.
func (inst *Instance) Certificate(listener string) *x509.Certificate {
	for _, e := range inst.endpoints {
		if e.name == listener && e.tls != nil {
			return e.tls.Certificates[0].Leaf
		}
	}
	return nil
}

// OpenedStore returns the store of an instance that is in use, or nil if nothing in it needs one.
func (inst *Instance) OpenedStore() *store.Store { return inst.store }

// Now returns the time by [Options.Now].
func (inst *Instance) Now() time.Time { return inst.gateway.now() }
