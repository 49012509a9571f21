package sealgate

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"example.com/sealgate/internal/platform/httprule"
)

// A Handler is middleware that passes on only verified requests. Next gets the
// verified payload as the request's body, and [FromContext] gives it the signers.
// A refused request is answered in the scheme's own format. A repeat that the policy
// lets through, as it does for FSPIOP by default, has the header Sealgate-Replay: true.
//
// A Handler must not be changed or copied once it is in use.
type Handler struct {
	Verifier Verifier
	Next     http.Handler

	// Policy is applied to every request. If it has no Guard, the Handler uses a
	// [MemoryGuard] of its own, which does not outlive the process.
	Policy Policy
	// Signer, if set, signs each of Next's responses, which are then held whole.
	Signer Signer
	// SignRefusals has Signer sign the refusals too. Anyone can then cause a signature to
	// be made. A refusal that cannot be signed is sent unsigned.
	SignRefusals bool
	// PublicURL is the URL that senders call, such as "https://api.bank.example", for schemes
	// that sign the host. By default it is taken from the request. X-Forwarded-*
	// headers are never believed. A path in it is one that a proxy has taken off:
	// it is verified, and Next does not get it.
	PublicURL string
	// Limits bounds the bodies that are read and written.
	Limits Limits
	// OnRefusal, if set, is told of each request that is turned away.
	OnRefusal func(r *http.Request, refusal *Error)

	guard MemoryGuard
}

// A gate is a Next that must record a verified request first, and may still refuse it. It returns
// what is to serve the request, and may add to the header of any response. Package store has one.
type gate interface {
	Admit(ctx context.Context, request *Message, verified *Verified, response http.Header) (http.Handler, error)
}

// An exchange is what a request's context holds.
type exchange struct {
	request  *Message
	verified *Verified
}

type exchangeKey struct{}

// FromContext returns the result for the request that a [Handler] passed on, or nil.
func FromContext(ctx context.Context) *Verified {
	x, _ := ctx.Value(exchangeKey{}).(exchange)
	return x.verified
}

// RequestFromContext returns a request as a [Handler] received it, for Next or OnRefusal to keep or
// to explain. It may not be verified, and has no body if it was refused before that was read.
func RequestFromContext(ctx context.Context) *Message {
	x, _ := ctx.Value(exchangeKey{}).(exchange)
	return x.request
}

// ServeHTTP implements http.Handler.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	request, err := RequestHead(r)
	var prefix string
	if err == nil {
		prefix, err = h.usePublicURL(request)
	}
	var verified *Verified
	if err == nil {
		verified, err = h.verify(r, request)
	}
	next := h.Next
	if g, ok := next.(gate); ok && err == nil {
		next, err = g.Admit(r.Context(), request, verified, w.Header())
	}
	if err == nil {
		err = h.serve(w, passedOn(r, request, prefix, verified), request, next)
	}
	if err != nil {
		h.refuse(w, r, request, AsError(err))
	}
}

func (h *Handler) refuse(w http.ResponseWriter, r *http.Request, request *Message, refusal *Error) {
	if h.OnRefusal != nil {
		h.OnRefusal(r.WithContext(context.WithValue(r.Context(), exchangeKey{}, exchange{request: request})), refusal)
	}
	response := Refusal(h.Verifier, request, refusal)
	if h.SignRefusals && h.Signer != nil {
		response.Body = httprule.SettleResponse(request.Method, response.Status, response.Header, response.Body)
		if signed, err := h.Signer.Sign(r.Context(), response); err == nil {
			response = signed
		}
	}
	_ = response.writeResponse(w, spellings(h.Signer)) // the caller has gone
}

// usePublicURL gives request the address that its sender used, and returns the path that it added.
func (h *Handler) usePublicURL(request *Message) (prefix string, _ error) {
	if h.PublicURL == "" {
		return "", nil
	}
	scheme, host, prefix, err := httprule.ParseBase(h.PublicURL)
	if err != nil {
		return "", fmt.Errorf("sealgate: PublicURL: %w", err)
	}
	request.URLScheme, request.Host, request.Target = scheme, host, prefix+request.Target
	return prefix, nil
}

func (h *Handler) verify(r *http.Request, request *Message) (*Verified, error) {
	if h.Verifier == nil || h.Next == nil {
		return nil, errors.New("sealgate: a Handler needs a Verifier and a Next")
	}
	err := screen(h.Verifier, request)
	if err == nil {
		request.Body, err = h.Limits.ReadBody(r.Body, r.ContentLength)
	}
	if err != nil {
		return nil, err
	}
	request.Trailer = r.Trailer
	policy := h.Policy
	if policy.Guard == nil {
		policy.Guard = &h.guard
	}
	return policy.Verify(r.Context(), h.Verifier, request)
}

// passedOn returns r with the verified payload in place of what was sent.
func passedOn(r *http.Request, request *Message, prefix string, verified *Verified) *http.Request {
	payload := verified.Payload()
	next := r.WithContext(context.WithValue(r.Context(), exchangeKey{}, exchange{request, verified}))
	// Next may change its headers, and that must not show in RequestFromContext or the payload.
	next.Header, next.Trailer, next.TransferEncoding = payload.Clone().Header, nil, nil
	next.Body, next.ContentLength = io.NopCloser(bytes.NewReader(payload.Body)), int64(len(payload.Body))
	if payload.Target != request.Target {
		next.RequestURI = strings.TrimPrefix(payload.Target, prefix)
		u, rewritten := *r.URL, httprule.URL("", "", next.RequestURI)
		u.Path, u.RawPath, u.RawQuery = rewritten.Path, rewritten.RawPath, rewritten.RawQuery
		next.URL = &u
	}
	if _, repeated := verified.FirstSeen(); repeated {
		next.Header.Set("Sealgate-Replay", "true")
	}
	return next
}

func (h *Handler) serve(w http.ResponseWriter, r *http.Request, request *Message, next http.Handler) error {
	if h.Signer == nil {
		next.ServeHTTP(w, r)
		return nil
	}
	held := &heldResponse{header: http.Header{}, limit: h.Limits.WithDefaults().Body}
	next.ServeHTTP(held, r)
	signed, err := held.answering(request)
	if err == nil {
		signed, err = h.Signer.Sign(r.Context(), signed)
	}
	if err != nil {
		return &Error{
			Reason: UpstreamFailed, Detail: "the request was handled, but its response could not be signed", Err: err,
		}
	}
	_ = signed.writeResponse(w, spellings(h.Signer)) // the caller has gone
	return nil
}
