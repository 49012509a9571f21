package sealgate

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"strings"

	"golang.org/x/net/http/httpguts"

	"example.com/sealgate/internal/platform/httprule"
)

// A Transport is an http.RoundTripper that signs requests. It leaves the caller's
// request as it was. A redirect is signed afresh only while it stays on the first
// request's scheme, host and port; once it leaves them, nothing more is signed.
type Transport struct {
	Signer Signer

	// Verifier, if set, must hold for every response, whose body is then replaced by
	// the verified payload. [FromContext] on the response's Request gives the signers.
	//
	// A scheme that signs only bodies cannot sign an answer that has none. It lets one
	// through, with no signer, only if the request asked for none: the answer to HEAD, a
	// 204 to DELETE or OPTIONS, or a 304 to a conditional GET. A 204 to a POST is refused.
	Verifier Verifier
	// Policy is applied to responses.
	Policy Policy
	// Limits bounds the bodies that are read.
	Limits Limits
	// Base sends the signed request. If it is nil, http.DefaultTransport is used. Headers
	// get the Signer's spellings only if it is an *http.Transport, since any other might
	// look for them under Go's.
	Base http.RoundTripper
}

// RoundTrip implements http.RoundTripper.
func (t *Transport) RoundTrip(r *http.Request) (*http.Response, error) {
	request, err := t.read(r)
	if err != nil {
		return nil, err
	}
	if t.Signer == nil {
		return nil, errors.New("sealgate: a Transport needs a Signer")
	}
	// HTTP/2 leaves these out, so no signature covers them where it may be spoken.
	uncertain := httprule.Move(request.Header, nil, func(key string) bool {
		return r.URL.Scheme == "https" && (key == "Connection" || key == "Keep-Alive" || key == "Proxy-Connection")
	})
	if staysOnOrigin(r) {
		if request, err = t.Signer.Sign(r.Context(), request); err != nil {
			return nil, err
		}
	}

	base, out := cmp.Or(t.Base, http.DefaultTransport), r.WithContext(r.Context())
	out.URL, out.Header = httprule.URL(r.URL.Scheme, r.URL.Host, request.Target), request.Clone().Header
	maps.Copy(out.Header, uncertain)
	httprule.SetBody(out, request.Body)
	if _, direct := base.(*http.Transport); direct {
		httprule.Respell(out.Header, spellings(t.Signer))
	}
	response, err := base.RoundTrip(out)
	if err != nil {
		return nil, err
	}
	// The client builds a redirect from this request, so it must be the unsigned one.
	response.Request = r
	if t.Verifier == nil {
		return response, nil
	}
	return t.verify(response, request)
}

func (t *Transport) read(r *http.Request) (*Message, error) {
	m := (&Message{
		Method: cmp.Or(r.Method, http.MethodGet), Target: r.URL.RequestURI(),
		Host: cmp.Or(r.Host, r.URL.Host), URLScheme: r.URL.Scheme,
	}).Clone()
	for name, values := range r.Header {
		name = http.CanonicalHeaderKey(name)
		m.Header[name] = append(m.Header[name], values...)
	}
	if t.Verifier != nil && m.Header.Get("Accept-Encoding") == "" {
		// Otherwise net/http asks for gzip, and hides the bytes that were signed.
		m.Header.Set("Accept-Encoding", "identity")
	}
	if host, err := httpguts.PunycodeHostPort(m.Host); err == nil { // as net/http sends it
		m.Host = host
	}
	var err error
	if r.Body != nil {
		defer r.Body.Close()
		// A client's request has length 0 when the length is unknown.
		m.Body, err = t.Limits.ReadBody(r.Body, cmp.Or(r.ContentLength, -1))
	}
	httprule.SettleRequest(m.Method, m.Header, len(m.Body))
	return m, err
}

func staysOnOrigin(r *http.Request) bool {
	for hop := r; hop.Response != nil; hop = hop.Response.Request {
		before := hop.Response.Request
		if before == nil || before.URL.Scheme != r.URL.Scheme || !strings.EqualFold(before.URL.Host, r.URL.Host) {
			return false
		}
	}
	return true
}

func (t *Transport) verify(response *http.Response, request *Message) (*http.Response, error) {
	defer response.Body.Close()
	body, err := t.Limits.ReadBody(response.Body, httprule.ResponseLength(response))
	if err != nil {
		return nil, err
	}
	ctx := response.Request.Context()
	verified, err := t.Policy.Verify(ctx, t.Verifier, &Message{
		Status: response.StatusCode, Header: response.Header, Dropped: httprule.Framing(response),
		Trailer: response.Trailer, Body: body, Request: request,
	})
	if err != nil {
		return nil, err
	}
	payload, unwrapped := verified.Payload(), *response
	unwrapped.Header, unwrapped.Body = payload.Header, io.NopCloser(bytes.NewReader(payload.Body))
	if len(payload.Body) != len(body) {
		unwrapped.ContentLength = int64(len(payload.Body))
	}
	ctx = context.WithValue(ctx, exchangeKey{}, exchange{verified: verified})
	unwrapped.Request = response.Request.WithContext(ctx)
	return &unwrapped, nil
}
