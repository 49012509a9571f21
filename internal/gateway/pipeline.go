package gateway

import (
	"fmt"
	"maps"
	"net/http"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/ledger/delivery"
	"example.com/sealgate/internal/platform/http1"
	"example.com/sealgate/internal/platform/httprule"
)

// serve takes a request through limits, verification, policy and evidence, forwards
// it, and answers. If it returns an error, it has not answered.
func (r *InboundRoute) serve(x *Exchange) error {
	if r.Hooks.Admit != nil {
		if answer, err := r.Hooks.Admit(x); err != nil || x.answer(answer) {
			return err
		}
	}
	if screener, ok := r.verifier.(sealgate.Screener); ok && !r.Config.ReportOnly {
		if err := screener.Screen(x.Request); err != nil {
			return err
		}
	}
	if err := x.readBody(); err != nil {
		return err
	}
	x.instance.gateway.requests.yield()
	err := r.admit(x)
	if err == nil {
		err = r.forward(x)
	}
	return r.answerRepeat(x, err)
}

// admit decides whether the request goes on, and sets x.Payload if it does.
func (r *InboundRoute) admit(x *Exchange) error {
	if err := r.verify(x); err != nil {
		return err
	}
	// The limit comes before the record, so that a message it turns away can be sent again.
	if err := r.tolerate(x, r.limit(x)); err != nil {
		return err
	}
	err := x.instance.records.accept(x, r)
	if r.Config.Evidence {
		return err // not even report_only forwards what it could not record
	}
	return r.tolerate(x, err)
}

// verify runs the steps that read the body.
func (r *InboundRoute) verify(x *Exchange) error {
	done, err := x.instance.gateway.budget.waitToParse(x.Context(), x.Request.Body)
	if err != nil {
		return err
	}
	defer done()
	if err := runStep(r.Hooks.Inspect, x); err != nil {
		return err
	}
	payload := x.Request
	if r.verifier != nil {
		if x.Verified, err = r.policy.Verify(x.witnessed(), r.verifier, x.Request); err == nil {
			payload = x.Verified.Payload()
		} else if err := r.tolerate(x, err); err != nil {
			return err
		}
	}
	if !strings.HasPrefix(payload.Target, x.Prefix) {
		return sealgate.Malformed.Errorf("the scheme rewrites a part of the path that a proxy took off")
	}
	x.setPayload(payload)
	return runStep(r.Hooks.Accept, x)
}

func runStep(step func(*Exchange) error, x *Exchange) error {
	if step == nil {
		return nil
	}
	return step(x)
}

// tolerate returns err, unless the route only reports. Then the request goes on as it
// came, with no signer.
func (r *InboundRoute) tolerate(x *Exchange, err error) error {
	if err == nil || !r.Config.ReportOnly {
		return err
	}
	if x.refusal == nil {
		x.refusal = sealgate.AsError(err)
	}
	x.Verified = nil
	x.setPayload(x.Request)
	return nil
}

func (x *Exchange) setPayload(m *sealgate.Message) {
	const added = 8 // by upstreamRequest
	x.Payload = new(*m)
	x.Payload.Header, x.Payload.Trailer = httprule.CloneHeader(m.Header, added), maps.Clone(m.Trailer)
	x.Payload.Target = strings.TrimPrefix(m.Target, x.Prefix)
}

func (r *InboundRoute) keepsAnswers() bool { return r.Config.Replay == config.ReplayAnswer }

// rewritesAnswers reports whether the route needs each answer whole.
func (r *InboundRoute) rewritesAnswers() bool { return r.signer != nil || r.Hooks.Respond != nil }

// upstreamRequest returns the payload, with what the gateway has found out about it.
func (r *InboundRoute) upstreamRequest(x *Exchange) *http1.Request {
	payload := x.Payload
	payload.Target = x.Upstream.Prefix + payload.Target
	payload.Header[requestIDHeader] = x.Headers[requestIDHeader]
	x.describeFirstHop(payload.Header)
	x.describeDelivery(payload.Header)
	x.Outcome = Forwarded
	if x.refusal != nil {
		x.Outcome = Reported
		payload.Header.Set(failureHeader, string(x.refusal.Reason))
	} else if x.Verified != nil {
		describeVerified(payload.Header, x.Verified)
	}
	if r.rewritesAnswers() || r.keepsAnswers() {
		payload.Header.Del("Accept-Encoding") // the answer must be readable here, and by any repeat
	}
	request := x.request(payload)
	request.Repeatable = request.Repeatable && r.Config.Replay != sealgate.ReplayRefuse && !r.keepsAnswers()
	if !r.Config.ReportOnly {
		request.Stalled = func() func() error {
			resume := x.delivery.Suspend()
			return func() error {
				defer x.describeDelivery(payload.Header)
				return resume()
			}
		}
	}
	return request
}

func (r *InboundRoute) forward(x *Exchange) error {
	response, err := x.send(r.upstreamRequest(x))
	outcome := outcomeOf(response, err, !r.Config.NoRetryOnStatus)
	if err != nil {
		x.settle(outcome, nil)
		return err
	}
	defer response.Body.Close()
	keep := r.keepsAnswers() && outcome.State == delivery.Answered
	if keep {
		keep, err = x.fitsAnAnswer(response)
	}
	if err == nil && !keep {
		x.settle(outcome, nil)
		if !r.rewritesAnswers() {
			x.relay(response)
			return nil
		}
	}
	var answer *sealgate.Message
	if err == nil {
		answer, err = r.readAnswer(x, response)
	}
	if err != nil {
		if r.Config.IdempotentUpstream && r.keepsAnswers() {
			outcome.State = delivery.Unknown // so that a repeat fetches the answer again
		}
		x.settle(outcome, nil)
		return err
	}
	if keep {
		x.settle(delivery.Outcome{State: delivery.Answered, Status: answer.Status}, answer)
	}
	return r.respond(x, answer)
}

// readAnswer returns the whole answer for the caller, not yet signed.
func (r *InboundRoute) readAnswer(x *Exchange, response *http.Response) (*sealgate.Message, error) {
	answer, err := x.hold(response, x.Request)
	if err == nil && r.Hooks.Respond != nil {
		answer, err = r.Hooks.Respond(x, answer)
	}
	if err != nil {
		return nil, err
	}
	httprule.Move(answer.Header, nil, httprule.IsOurs)
	return answer, nil
}

// respond signs the answer, if the route says so, and sends it.
func (r *InboundRoute) respond(x *Exchange, answer *sealgate.Message) (err error) {
	status := answer.Status
	answer.Request = x.Request
	if r.signer != nil {
		answer.Dropped, answer.Trailer = nil, nil
		answer.Body = httprule.SettleResponse(x.Request.Method, status, answer.Header, answer.Body)
		if answer, err = r.signer.Sign(x.Context(), answer); err == nil {
			err = x.instance.records.signedResponse(x, &r.Config.Route, answer)
		}
	}
	if err != nil {
		detail := fmt.Sprintf("the upstream answered %d, but the answer could not be signed and recorded", status)
		return &sealgate.Error{Reason: sealgate.UpstreamFailed, Detail: detail, Err: err}
	}
	x.respond(answer)
	return nil
}
