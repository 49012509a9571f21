package gateway

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/platform/httprule"
	"example.com/sealgate/internal/schemekit/auth"
)

const outboundName = "outbound"

var partnersHeaders = []string{reasonHeader, ledger.DeliveryHeader, ledger.UpstreamStatusHeader}

type outboundRoute struct {
	route
	config   *config.OutboundRoute
	signer   sealgate.Signer
	verifier sealgate.Verifier
	auth     *auth.Source
}

// outbound is the handler that signs.
type outbound struct {
	instance *Instance
	router   router[outboundRoute]
	unrouted route
}

func (inst *Instance) buildOutbound() error {
	c := inst.Config.Outbound
	if c == nil {
		return nil
	}
	out := &outbound{instance: inst, unrouted: bareRoute("")}
	for i := range c.Routes {
		r, err := inst.newOutboundRoute(&c.Routes[i])
		if err != nil {
			return err
		}
		if err := out.router.add(r.pattern, r); err != nil {
			return inst.Config.Errorf(r.config.Line, "match: %w", err)
		}
		inst.outbound = append(inst.outbound, r)
	}
	return inst.Listen(outboundName, c.Listen, c.TLS, out)
}

func (inst *Instance) newOutboundRoute(c *config.OutboundRoute) (r *outboundRoute, err error) {
	defer inst.holders.loadingFor(outboundName, c.Match)()
	r = &outboundRoute{config: c}
	if r.route, err = inst.newRoute(&c.Route, c.Sign.Names()); err != nil {
		return nil, err
	}
	if r.signer, err = inst.signer(c.Sign); err != nil {
		return nil, err
	}
	if r.auth, err = inst.authSource(c); err != nil {
		return nil, inst.Config.Errorf(c.Line, "auth: %w", err)
	}
	r.spellings = spellingsOf(c.VerifyResponse, r.signer)
	if c.Auth != nil && c.Auth.Header != "" {
		r.spellings = append(r.spellings, c.Auth.Header)
	}
	r.verifier, err = inst.verifier(c.VerifyResponse, nil)
	return r, err
}

func (out *outbound) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	x, err := out.instance.begin(outboundName, &out.unrouted, w, request)
	defer x.finish()
	// A page in a browser on this machine can reach loopback too. Browsers mark their
	// requests, and a page cannot remove the mark.
	if err == nil && (request.Header["Origin"] != nil || request.Header["Sec-Fetch-Site"] != nil) {
		err = sealgate.Forbidden.Errorf(
			"the outbound listener signs nothing for a browser; remove Origin and Sec-Fetch-Site")
	}
	var r *outboundRoute
	if err == nil {
		r, err = out.router.find(x)
	}
	if err == nil {
		x.setRoute(&r.route)
		err = r.serve(x)
	}
	if err != nil {
		x.refuse(nil, err)
	}
}

// serve signs a request, forwards it, and answers. If it returns an error, it has not
// answered.
func (r *outboundRoute) serve(x *Exchange) error {
	if err := x.readBody(); err != nil {
		return err
	}
	if err := r.sign(x); err != nil {
		return err
	}
	x.Outcome = Forwarded
	response, err := x.send(x.request(x.Payload.Clone()))
	x.settle(outcomeOf(response, err, false), nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if r.auth != nil {
		r.auth.Answered(x.credential, response.StatusCode)
	}
	// A partner may run Sealgate too. Why it refused helps our caller; nothing else that
	// it says in our name is passed on.
	for _, name := range partnersHeaders {
		if values := response.Header[name]; values != nil {
			x.Headers[name] = values
		}
	}
	if r.verifier == nil {
		x.relay(response)
		return nil
	}
	answer, err := x.hold(response, x.Payload)
	if err == nil {
		answer.Dropped = httprule.Move(answer.Header, answer.Dropped, httprule.IsOurs)
		answer, err = r.verifyResponse(x, answer)
	}
	if err != nil {
		delete(x.Headers, reasonHeader)
		delete(x.Headers, ledger.DeliveryHeader)
		return err
	}
	x.respond(answer)
	return nil
}

// sign sets x.Payload to the request as the partner will see it.
func (r *outboundRoute) sign(x *Exchange) (err error) {
	m := x.Request.Clone()
	m.URLScheme, m.Host, m.Target = r.upstream.Scheme, r.upstream.Host, r.upstream.Prefix+m.Target
	m.Dropped, m.Trailer = nil, nil // neither is sent
	httprule.SettleRequest(m.Method, m.Header, len(m.Body))
	if r.verifier != nil {
		m.Header.Del("Accept-Encoding") // the answer must be readable here
	}
	if err := r.authorize(x, m); err != nil {
		return err
	}
	x.Payload = m
	if r.signer == nil {
		return nil
	}
	if x.Payload, err = r.signer.Sign(x.Context(), m); err != nil {
		return err
	}
	return x.instance.records.signedRequest(x, &r.config.Route)
}

func (r *outboundRoute) verifyResponse(x *Exchange, answer *sealgate.Message) (_ *sealgate.Message, err error) {
	x.Verified, err = r.verifyInTurn(x, answer)
	if r.config.AllowUnsignedErrors && answer.Status >= http.StatusBadRequest &&
		errors.Is(err, sealgate.MissingSignature) {
		return answer, nil
	}
	if err == nil {
		err = x.instance.records.receivedResponse(x, &r.config.Route, answer)
	}
	if err != nil {
		failure := sealgate.AsError(err)
		x.Headers.Set(failureHeader, string(failure.Reason))
		x.Headers.Set(ledger.UpstreamStatusHeader, strconv.Itoa(answer.Status))
		detail := fmt.Sprintf("the upstream answered %d, and the answer is refused: %v", answer.Status, failure)
		return nil, &sealgate.Error{Reason: sealgate.UpstreamFailed, Detail: detail, Err: err}
	}
	describeVerified(x.Headers, x.Verified)
	return x.Verified.Payload(), nil
}

func (r *outboundRoute) verifyInTurn(x *Exchange, answer *sealgate.Message) (*sealgate.Verified, error) {
	// The answer is evidence even if our caller has gone.
	done, err := x.instance.gateway.budget.waitToParse(x.instance.gateway.background, answer.Body)
	if err != nil {
		return nil, err
	}
	defer done()
	return r.policy.Verify(x.witnessed(), r.verifier, answer)
}
