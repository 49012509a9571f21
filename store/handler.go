package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/ledger/delivery"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/store"
)

// inFlightFor is how long a request with no deadline counts as in flight. If the process dies,
// its outcome is unknown after that.
const inFlightFor = time.Minute

// Handler returns a handler that does what h does, and keeps evidence. Before h.Next gets a request,
// one transaction records it against replay and adds it to the evidence log. The request and its
// response then name the entry in the header Sealgate-Evidence. Responses are not logged.
//
// As with the gateway, a repeat is told what became of the first try, and a message that h.Next
// answers with 429, or with 503 and Retry-After, may be sent again. The outcome is unknown if h.Next
// panics, takes over the connection, or writes nothing for a request whose context has ended.
//
// h.Verifier must be from a scheme's package, or combine some that are. h.Policy.Guard must be nil or s.
// Serve the result, and not h.
func (s *Store) Handler(h *sealgate.Handler) (http.Handler, error) {
	if h.Next == nil || h.Policy.Guard != nil && h.Policy.Guard != sealgate.Guard(s) {
		return nil, errors.New("store: the Handler needs a Next, and no Guard but this store")
	}
	layers, err := registry.Layers(h.Verifier)
	if err != nil {
		return nil, fmt.Errorf("store: %w", err)
	}
	ctx, cancel := context.WithTimeout(s.open, store.Timeout)
	defer cancel()
	log, err := s.ledger.OpenLog(ctx)
	if err != nil {
		return nil, fmt.Errorf("store: %w", err)
	}
	g := &gate{Handler: h.Next, ledger: s.ledger, policy: h.Policy}
	if g.recorder, err = log.ReceivingLayers(layers); err != nil {
		return nil, fmt.Errorf("store: %w", err)
	}
	policy := h.Policy
	policy.Replay = sealgate.ReplayAllow // the gate applies the real rule
	return &sealgate.Handler{
		Verifier: h.Verifier, Next: g, Policy: policy, Signer: h.Signer, SignRefusals: h.SignRefusals,
		PublicURL: h.PublicURL, Limits: h.Limits, OnRefusal: h.OnRefusal,
	}, nil
}

// A gate is a Next that records each request. A [sealgate.Handler] knows it by its method Admit.
type gate struct {
	http.Handler
	ledger   *ledger.Ledger
	recorder *evidence.Recorder
	policy   sealgate.Policy
}

// Admit returns what is to serve the request, once it is recorded. response is for the caller in any case.
func (g *gate) Admit(
	ctx context.Context, m *sealgate.Message, verified *sealgate.Verified, response http.Header,
) (http.Handler, error) {
	id := rand.Text()
	request := ledger.Request{
		Message: m, ID: id, Verified: verified, Policy: g.policy, Timeout: inFlightFor,
		Entry: func(firstSeen time.Time) (*evidence.Entry, error) {
			return g.recorder.Received(m, id, verified, "", firstSeen)
		},
	}
	if deadline, ok := ctx.Deadline(); ok {
		request.Timeout = time.Until(deadline)
	}
	d, err := g.ledger.Admit(ctx, request)
	if repeat, ok := errors.AsType[*ledger.Repeat](err); ok {
		repeat.Describe(response)
	}
	if err != nil {
		return nil, err
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		d.Describe(r.Header)
		response[ledger.EvidenceHeader] = r.Header[ledger.EvidenceHeader]
		watched := &outcomeWriter{ResponseWriter: w}
		outcome := delivery.Outcome{State: delivery.Unknown} // after a panic
		defer func() { d.Finish(outcome, nil) }()
		g.ServeHTTP(watched, r)
		outcome = watched.result(r)
	}), nil
}
