package gateway

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"slices"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/platform/http1"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/store"
)

// noScheme is the scheme label of a route that neither signs nor verifies.
const noScheme = "none"

// warningMessage is the log's message for each warning that check would print.
const warningMessage = "configuration warning"

// An Instance is one reading of a configuration and the files that it names. It does not
// change once it is in use.
type Instance struct {
	Config *config.Config
	// Env opens files so that a change to one causes a reload.
	Env *schemekit.Env
	Log *slog.Logger
	// Checking says that the instance will never serve a request.
	Checking bool
	// Inbound has an entry for each inbound route of the configuration.
	Inbound []*InboundRoute
	// OnFinish, which an extension may set, is told of each request of the inbound and the outbound
	// listener once it is answered. It must not block.
	OnFinish func(x *Exchange)

	gateway   *Gateway
	inbound   *inbound
	answers   []*InboundRoute
	outbound  []*outboundRoute
	endpoints []endpoint
	clients   map[clientKey]*http1.Client
	kept      map[any]any
	workers   map[string]func(context.Context)
	files     fileStates
	keys      keyTable
	holders   holders
	// sameConfig says that only files have changed since the last instance.
	sameConfig bool
	// keyClients reach the servers that keys are fetched from.
	keyClients map[*keyServer]*http.Client
	// broken has the error of each file that keeps what it held in an earlier instance.
	broken   []error
	warnings []string
	store    *store.Store
	records  *records
	// storeDown is set in an instance that runs only until the store can be opened.
	storeDown error
}

// route is what inbound and outbound routes have in common.
type route struct {
	pattern  string
	scheme   string
	upstream *Upstream
	limits   sealgate.Limits
	policy   sealgate.Policy
	meters   *routeMeters
	// spellings are the headers of the route's schemes, as their specifications write them.
	spellings []string
	// refusalSigner is nil unless the route signs its own refusals.
	refusalSigner sealgate.Signer
}

// A buildMode says what an instance is for.
type buildMode int

const (
	toServe buildMode = iota
	toCheck
	// toChangeFiles serves the running configuration again. A broken file keeps what it last held.
	toChangeFiles
	// toChangeSenders takes up the senders' keys, and no other change to a file.
	toChangeSenders
)

func (g *Gateway) build(c *config.Config, mode buildMode) (*Instance, error) {
	inst := &Instance{
		Config: c, Log: g.log, Checking: mode == toCheck, gateway: g,
		sameConfig: mode == toChangeFiles || mode == toChangeSenders,
		clients:    map[clientKey]*http1.Client{}, kept: map[any]any{},
		workers: map[string]func(context.Context){}, files: fileStates{},
		keyClients: map[*keyServer]*http.Client{},
	}
	inst.Env = &schemekit.Env{
		Dir: c.Dir(), Gateway: true, Limits: c.Limits.ForMessage(), Opening: inst.files.note,
		Warning: inst.warn, Holding: inst.hold, Published: inst.published, Revocations: &g.revocations,
		Broken: func(err error) { inst.broken = append(inst.broken, err) },
	}
	// A new configuration must be good as a whole.
	if inst.sameConfig {
		inst.Env.Last, inst.Env.SendersOnly = g.current.Load().Env, mode == toChangeSenders
		defer func() { inst.Env.Last = nil }()
	}

	inst.holdStoreCertificates()
	if err := inst.prepareInbound(); err != nil {
		return nil, err
	}
	for _, extend := range g.extensions {
		before := len(inst.endpoints)
		if err := extend(inst); inst.lacksStore(err) {
			for i := range inst.endpoints[before:] {
				inst.endpoints[before+i].handler = http.HandlerFunc(answerWithoutStore)
			}
		} else if err != nil {
			return nil, err
		}
	}
	for _, step := range []func() error{inst.finishInbound, inst.buildOutbound, inst.buildAdmin, inst.openRecords} {
		if err := step(); err != nil && !inst.lacksStore(err) {
			return nil, err
		}
	}
	return inst, nil
}

// Warnings returns what a gateway would log of this instance now.
func (inst *Instance) Warnings() []string {
	return slices.Concat(inst.warnings, expiryWarnings(inst.Held(), inst.gateway.now()))
}

// warn holds a warning back until the instance is in use, since it may yet fail.
func (inst *Instance) warn(text string) {
	if inst.gateway.current.Load() == inst {
		inst.Log.Warn(warningMessage, "warning", text)
	} else {
		inst.warnings = append(inst.warnings, text)
	}
}

// bareRoute returns a route with no scheme and no upstream.
func bareRoute(pattern string) route {
	return route{pattern: pattern, scheme: noScheme, meters: new(routeMeters)}
}

func (inst *Instance) newRoute(c *config.Route, schemes []string) (route, error) {
	upstream, err := inst.Upstream(c.Upstream, c)
	if err != nil {
		return route{}, inst.Config.Errorf(c.Line, "upstream_tls: %w", err)
	}
	r := bareRoute(c.Match)
	r.upstream, r.limits, r.policy = upstream, inst.Env.Limits, c.Freshness()
	r.scheme = schemeLabel(schemes)
	if c.MaxBody > 0 {
		r.limits.Body = int64(c.MaxBody)
	}
	return r, nil
}

// verifier builds a route's stack, or returns nil if it has none. given may hold a
// verifier for a step, in place of the one that its options would make.
func (inst *Instance) verifier(steps config.Verify, given []sealgate.Verifier) (sealgate.Verifier, error) {
	layers := make([]sealgate.Verifier, len(steps))
	copy(layers, given)
	for i, step := range steps {
		if layers[i] == nil {
			var err error
			if layers[i], err = step.Options.Verifier(inst.Env); err != nil {
				return nil, inst.Config.Errorf(step.Line, "%s: %w", step.Name, err)
			}
		}
		if err := step.Scheme.CheckQuorum(step.MinSigners, inst.Env.Limits); err != nil {
			return nil, inst.Config.Errorf(step.Line, "min_signers: %w", err)
		}
		if step.MinSigners > 0 {
			layers[i] = sealgate.RequireSigners(step.MinSigners, layers[i])
		}
	}
	if len(layers) == 0 {
		return nil, nil
	}
	return sealgate.StackVerifiers(layers...), nil
}

// signer builds a route's stack, or returns nil if it has none.
func (inst *Instance) signer(steps config.Sign) (sealgate.Signer, error) {
	layers := make([]sealgate.Signer, len(steps))
	for i, step := range steps {
		var err error
		if layers[i], err = step.Options.Signer(inst.Env); err != nil {
			return nil, inst.Config.Errorf(step.Line, "%s: %w", step.Name, err)
		}
	}
	if len(layers) == 0 {
		return nil, nil
	}
	return sealgate.StackSigners(layers...), nil
}

func spellingsOf(verify config.Verify, signer sealgate.Signer) (spellings []string) {
	if speller, ok := signer.(sealgate.Speller); ok {
		spellings = append(spellings, speller.Spellings()...)
	}
	for _, step := range verify {
		spellings = append(spellings, step.Scheme.Headers...)
	}
	return spellings
}

// sameListeners refuses a reload that would need a socket to be opened or closed.
func sameListeners(old, inst *Instance) error {
	describe := func(inst *Instance) (text string) {
		for _, e := range inst.endpoints {
			text += fmt.Sprintf(" %s=%s(tls %t)", e.name, e.address, e.tls != nil)
		}
		return text
	}
	if before, after := describe(old), describe(inst); before != after {
		return fmt.Errorf("%s: a change to the listeners needs a restart: from%s to%s", inst.Config.File, before, after)
	}
	return nil
}
