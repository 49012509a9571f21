// Package fcb2b makes the backend of the gateway's fcb2b routes an fcB2B producer: it adds
// discovery, versions, accounts and the standard status codes to the signature.
package fcb2b

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/format/params"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/scheme/fcb2b"
)

// options are those of a verify step whose scheme is fcb2b.
type options interface {
	Config(env *schemekit.Env) (fcb2b.VerifierConfig, error)
}

// A route holds the hooks of one fcb2b route.
type route struct {
	config   *config.InboundRoute
	pattern  params.Pattern
	options  fcb2b.VerifierConfig
	verifier *fcb2b.Verifier
	limits   sealgate.Limits
	accounts *accounts
	// versions is nil for a route with no service entry.
	versions *versions
}

// Extend implements [gateway.Extension].
func Extend(inst *gateway.Instance) error {
	if inst.Config.Inbound == nil {
		return nil
	}
	accounts := newAccounts(&inst.Config.Inbound.FCB2B)
	var routes []*route
	for _, in := range inst.Inbound {
		r, err := attach(inst, in)
		if err != nil {
			return err
		}
		if r != nil {
			r.accounts, routes = accounts, append(routes, r)
		}
	}
	if err := accounts.check(inst, routes); err != nil {
		return err
	}
	return addDiscovery(inst, routes)
}

// attach gives a route its hooks, and returns nil for a route of another scheme.
func attach(inst *gateway.Instance, in *gateway.InboundRoute) (_ *route, err error) {
	c := in.Config
	at := slices.IndexFunc(c.Verify, func(step config.VerifyStep) bool { _, ok := step.Options.(options); return ok })
	switch {
	case at < 0 && (c.Service != nil || c.Moved != nil):
		return nil, inst.Config.Errorf(c.Line,
			"service and moved belong to fcb2b, and this route does not verify that scheme")
	case at < 0:
		return nil, nil
	case in.Hooks.Admit != nil:
		return nil, inst.Config.Errorf(c.Line,
			"fcb2b cannot share a route with another scheme that extends the gateway; give each its own")
	}
	defer inst.LoadingFor(in)()
	r := &route{config: c, pattern: params.ParsePattern(c.Match), limits: inst.Env.Limits}
	r.options, err = c.Verify[at].Options.(options).Config(inst.Env)
	anyTransport := r.options
	if err == nil {
		// The message has public_url's scheme. Only the gateway knows how it really came.
		anyTransport.AllowHTTP = true
		r.verifier, err = fcb2b.NewVerifier(anyTransport)
	}
	if err == nil {
		err = r.checkConfig()
	}
	if err != nil {
		return nil, inst.Config.Errorf(c.Verify[at].Line, "fcb2b: %w", err)
	}
	in.Layers[at] = r.verifier
	if c.Service != nil {
		if r.versions, err = newVersions(inst, c); err == nil {
			in.Layers[at], err = newVersionVerifier(r.verifier, anyTransport)
		}
		if err != nil {
			return nil, inst.Config.Errorf(c.Service.Line, "service: %w", err)
		}
	}
	in.Hooks = gateway.Hooks{
		Admit: r.admit, OtherMethod: otherMethod, Inspect: requireDocument, Accept: r.accept, Respond: r.respond,
	}
	if c.RateLimit != nil {
		in.Hooks.Limit = keptThrottle(inst, c).limit
	}
	return r, nil
}

func (r *route) checkConfig() error {
	if method := r.pattern.Method; method != "" && !slices.Contains(methods, method) {
		return fmt.Errorf("it signs GET, POST, PUT and DELETE, so no %s request could pass", method)
	}
	if moved := r.config.Moved; moved != nil && !isWebURL(moved.To) {
		return fmt.Errorf("moved.to must be a whole http or https URL, not %q", moved.To)
	}
	return nil
}

func isWebURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != ""
}

var methods = []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete}

// refusal is an error with a standard code and further parameters.
func refusal(code fcb2b.Code, reason sealgate.Reason, detail string, parameters ...fcb2b.Parameter) error {
	err := code.Errorf(reason, "%s", detail)
	err.Err = code.Message(parameters...)
	return err
}
