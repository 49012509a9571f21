package refusedlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/explain"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/schemekit/credential"
)

// An Explanation says why a route refuses a request. Its texts quote the request, less its credentials.
type Explanation struct {
	*explain.Report
	// Match is the route's, and Scheme is the one of its schemes that the report is about.
	Match, Scheme string
	// Notes say what was assumed, and how the verdict differs from the gateway's.
	Notes []string
}

// Options change how a request is explained. The zero value is right for one that the gateway saved.
type Options struct {
	// Match names the route. By default it is the one that saved the request, or else would take it.
	Match string
	// At is the clock. By default it is when the request was received, or else now.
	At time.Time
}

// Explain holds a request to a route's schemes, keys and freshness rules as they are now, and searches
// for the cause of a refusal. It records nothing, and is safe for concurrent use. The search can keep a
// core busy for 30 seconds, unless ctx ends it. An error means that no verdict was reached.
func Explain(ctx context.Context, inst *gateway.Instance, r *Request, o Options) (*Explanation, error) {
	e, err := judge(ctx, inst, r, o)
	if err != nil {
		return nil, err
	}
	if r.Refusal != nil {
		e.reconcile(r)
	}
	if e.Refusal != nil {
		e.Refusal = &sealgate.Error{Reason: e.Refusal.Reason, Detail: credential.MaskText(e.Refusal.Detail)}
	}
	return e, nil
}

// judge leaves the report out only for a saved request that cannot be verified again.
func judge(ctx context.Context, inst *gateway.Instance, r *Request, o Options) (*Explanation, error) {
	e := &Explanation{Match: cmp.Or(o.Match, r.Match)}
	file, unreadable := httpfile.Parse(r.Data, httpfile.Options{Explaining: true, Limits: inst.WidestLimits()})
	if unreadable != nil {
		if r.Refusal == nil {
			e.Report = explain.Unreadable(sealgate.AsError(unreadable))
		}
		return e, nil
	}
	if !file.Message.IsRequest() {
		return nil, errors.New("this is not a request, so no route takes it; name its scheme to explain it")
	}
	route, err := routeOf(inst, r, file.Message, o.Match)
	if err != nil {
		return nil, err
	}
	e.Match, e.Notes = route.Config.Match, file.Notes
	if len(route.Config.Verify) == 0 && r.Refusal == nil {
		return nil, fmt.Errorf("the route %q verifies nothing", e.Match)
	}
	if len(route.Config.Verify) == 0 {
		return e, nil
	}
	e.Scheme = route.Config.Verify[0].Name
	if r.bodyUnread {
		return e, nil
	}
	policy, at := route.Config.Freshness(), cmp.Or(o.At, r.Received, time.Now())
	policy.Now = func() time.Time { return at }
	c := explain.Case{Env: inst.Env.Fork(), Policy: policy, Message: file.Message, Misframed: file.Misframed}
	switch err := e.search(ctx, route, c); {
	case errors.Is(err, errNeedsStore) && r.Refusal != nil:
		e.Notes = append(e.Notes, err.Error())
	case err != nil:
		return nil, err
	}
	return e, nil
}

// routeOf also gives a request that the gateway did not save the URL that the gateway would.
func routeOf(inst *gateway.Instance, r *Request, m *sealgate.Message, match string) (*gateway.InboundRoute, error) {
	named := func(match string) int {
		return slices.IndexFunc(inst.Inbound, func(r *gateway.InboundRoute) bool { return r.Config.Match == match })
	}
	routed, public, err := inst.Route(m)
	if r.Refusal == nil { // a saved one has the URL that was checked
		*m = *public
	}
	switch i := named(cmp.Or(match, r.Match)); {
	case i >= 0:
		return inst.Inbound[i], nil
	case match != "":
		return nil, fmt.Errorf("no inbound route has the match %q", match)
	}
	return routed, err
}

var errNeedsStore = errors.New("the signature was not checked, since that takes the gateway's store")

// search explains the first of the route's schemes that fails, on the payload of those before it.
func (e *Explanation) search(ctx context.Context, route *gateway.InboundRoute, c explain.Case) (err error) {
	steps := route.Config.Verify
	verifiers, layers := make([]sealgate.Verifier, len(steps)), make([]schemekit.Layer, len(steps))
	for i, step := range steps {
		if verifiers[i], err = step.Options.Verifier(c.Env); err != nil { // only an extension can build it
			e.Scheme = step.Name
			return fmt.Errorf(`%w; give the file to "sealgate explain %s"`, errNeedsStore, step.Name)
		}
		verifiers[i] = sealgate.RequireSigners(step.MinSigners, verifiers[i])
		layers[i] = schemekit.Layer{Scheme: step.Scheme, Options: step.Options, Env: c.Env, Verifier: verifiers[i]}
	}
	c.Verifier = sealgate.StackVerifiers(verifiers...)
	report, failed, err := explain.RunLayers(ctx, c, layers)
	e.Report, e.Scheme = report, failed.Scheme.Name
	return err
}

// verifiersReasons are those that only a scheme gives. After any other, a request whose signature
// holds may still be refused.
var verifiersReasons = []sealgate.Reason{
	sealgate.MissingSignature, sealgate.UnknownKey, sealgate.SignatureMismatch,
	sealgate.BindingMismatch, sealgate.UntrustedCertificate, sealgate.CertificateExpired,
	sealgate.CertificateRevoked, sealgate.TooFewSigners, sealgate.Stale,
}

// reconcile falls back on the gateway's own refusal where verifying the saved file cannot give it.
func (e *Explanation) reconcile(r *Request) {
	switch {
	case e.Report != nil && e.Refusal != nil && e.Refusal.Reason == r.Refusal.Reason:
	case e.Report == nil, !slices.Contains(verifiersReasons, r.Refusal.Reason), r.redacted && e.Refusal != nil:
		e.Report = explain.Recorded(r.Refusal)
	default:
		e.Notes = append(e.Notes, fmt.Sprintf("the gateway refused it as %s, "+
			"so the keys, the options or the clock here differ from those that it had", r.Refusal.Reason))
	}
}
