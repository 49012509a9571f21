package gateway

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"example.com/sealgate"
)

// Route returns the inbound route that would take a request from a file, and the request as that route
// would verify it, which it returns with an error too. The file's path may be the public one, or lack
// the prefix that a proxy takes off.
func (inst *Instance) Route(m *sealgate.Message) (_ *InboundRoute, public *sealgate.Message, _ error) {
	if inst.inbound == nil {
		return nil, m, errors.New("the configuration has no inbound routes")
	}
	base := inst.Config.Inbound.PublicURL
	targets := []string{m.Target}
	if rest, ok := strings.CutPrefix(m.Target, base.Prefix+"/"); ok {
		targets = []string{"/" + rest, m.Target}
	}
	public = m.Clone()
	if base.Host != "" {
		public.URLScheme, public.Host = base.Scheme, base.Host
	}
	for _, target := range targets {
		address, err := url.ParseRequestURI(target)
		if err != nil {
			continue
		}
		found := inst.inbound.router.lookup(&http.Request{Method: m.Method, Host: m.Host, URL: address}).route
		if found != nil && found.Config != nil {
			public.Target = base.Prefix + target
			return found, public, nil
		}
	}
	public.Target = base.Prefix + targets[0]
	return nil, public, fmt.Errorf("%w %.20s %.200s", ErrNoRoute, m.Method, m.Path())
}

// ErrNoRoute starts the error of [Instance.Route] for a request that matches no route.
var ErrNoRoute = errors.New("no inbound route takes")

// WidestLimits returns limits that admit any inbound route's requests.
func (inst *Instance) WidestLimits() sealgate.Limits {
	limits := inst.Env.Limits
	for _, r := range inst.Inbound {
		limits.Body = max(limits.Body, r.limits.Body)
	}
	return limits
}
