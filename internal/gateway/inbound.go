package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/gateway/ratelimit"
	"example.com/sealgate/internal/schemekit"
)

const inboundName = "inbound"

// An InboundRoute is a route of the inbound listener. An [Extension] may set its
// Layers, Hooks and OnRefusal.
type InboundRoute struct {
	route
	Config *config.InboundRoute
	// Layers has an entry for each step of Config.Verify. One that is left nil is
	// built from the step's options.
	Layers []sealgate.Verifier
	Hooks  Hooks
	// OnRefusal is told of each request that is refused, or let through by report_only,
	// once it is answered. x.Request has no body if it was refused before that was read.
	OnRefusal func(x *Exchange, refusal *sealgate.Error)

	verifier sealgate.Verifier
	signer   sealgate.Signer
	limiter  *ratelimit.Limiter
}

func (inst *Instance) prepareInbound() error {
	if inst.Config.Inbound == nil {
		return nil
	}
	for i := range inst.Config.Inbound.Routes {
		c := &inst.Config.Inbound.Routes[i]
		r := &InboundRoute{Config: c, Layers: make([]sealgate.Verifier, len(c.Verify))}
		var err error
		done := inst.LoadingFor(r)
		r.route, err = inst.newRoute(&c.Route, c.Verify.Names())
		done()
		if err != nil {
			return err
		}
		if limit := c.RateLimit; limit != nil {
			r.limiter = KeepAcrossReload(inst, limiterKey{c.Match, *limit}, func() *ratelimit.Limiter {
				return ratelimit.New(limit.PerSecond, limit.Burst)
			})
		}
		inst.Inbound = append(inst.Inbound, r)
	}
	return nil
}

func (inst *Instance) loadSchemes(r *InboundRoute) (err error) {
	defer inst.LoadingFor(r)()
	if r.verifier, err = inst.verifier(r.Config.Verify, r.Layers); err == nil {
		r.signer, err = inst.signer(r.Config.SignResponse)
	}
	return err
}

func (inst *Instance) finishInbound() error {
	c := inst.Config.Inbound
	if c == nil {
		return nil
	}
	in := &inbound{instance: inst, unrouted: InboundRoute{route: bareRoute("")}}
	for _, r := range inst.Inbound {
		if err := inst.loadSchemes(r); err != nil {
			return err
		}
		inst.warnOfOpenHost(r.Config)
		r.spellings = spellingsOf(r.Config.Verify, r.signer)
		if r.Config.SignRefusals {
			r.refusalSigner = r.signer
			if err := checkRefusalSyntax(r); err != nil {
				return inst.Config.Errorf(r.Config.Line, "sign_refusals: %w", err)
			}
		}
		if err := in.router.add(r.pattern, r); err != nil {
			return inst.Config.Errorf(r.Config.Line, "match: %w", err)
		}
	}
	for _, r := range inst.answers {
		if err := in.router.add(r.pattern, r); err != nil {
			return fmt.Errorf("%s: the gateway answers %s itself: %w", inst.Config.File, r.pattern, err)
		}
	}
	if model := soleScheme(inst.Inbound); model != nil {
		in.unrouted.verifier = model.verifier
		in.unrouted.refusalSigner = model.refusalSigner
		in.unrouted.spellings = model.spellings
	}
	inst.inbound = in
	return inst.Listen(inboundName, c.Listen, c.TLS, in)
}

// checkRefusalSyntax finds a signer that takes only XML on a route that refuses in JSON,
// or the reverse.
func checkRefusalSyntax(r *InboundRoute) error {
	refusal := sealgate.Refusal(r.verifier, &sealgate.Message{}, sealgate.MissingSignature.Errorf("a sample"))
	for _, step := range r.Config.SignResponse {
		syntax := schemekit.TraitsOf(step.Options).Syntax
		if !strings.Contains(refusal.Header.Get("Content-Type"), syntax) {
			return fmt.Errorf("%s signs only %s, and this route's refusals are not in it",
				step.Name, strings.ToUpper(syntax))
		}
	}
	return nil
}

// soleScheme returns the first route that verifies, if all that do share its scheme. Then
// a request with no route can be refused in the form that its sender expects.
func soleScheme(routes []*InboundRoute) (first *InboundRoute) {
	for _, r := range routes {
		switch {
		case r.verifier == nil:
		case first == nil:
			first = r
		case first.scheme != r.scheme:
			return nil
		}
	}
	return first
}

// inbound is the handler that verifies.
type inbound struct {
	instance *Instance
	router   router[InboundRoute]
	unrouted InboundRoute
}

func (in *inbound) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	x, headErr := in.instance.begin(inboundName, &in.unrouted.route, w, request)
	defer x.finish()
	headErr = cmp.Or(headErr, x.findFirstHop(in.instance.Config.Inbound))

	r, err := in.router.find(x)
	if r == nil {
		r = &in.unrouted
	}
	x.setRoute(&r.route)
	if headErr != nil {
		err = headErr
	}
	if err == nil {
		err = r.serve(x)
	} else if r.Hooks.OtherMethod != nil && errors.Is(err, sealgate.MethodNotAllowed) &&
		x.answer(r.Hooks.OtherMethod(x)) {
		return
	}
	if err != nil {
		x.refuse(r.verifier, err)
		r.identify(x)
	}
	if r.OnRefusal != nil && (x.Outcome == Refused || x.Outcome == Reported) {
		r.OnRefusal(x, x.refusal)
	}
}
