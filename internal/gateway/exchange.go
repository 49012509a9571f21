package gateway

import (
	"context"
	"crypto/rand"
	"log/slog"
	"maps"
	"net/http"
	"net/netip"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/ledger/delivery"
	"example.com/sealgate/internal/platform/httprule"
	"example.com/sealgate/internal/schemekit/auth"
)

// The headers that the gateway sets.
const (
	requestIDHeader = "Sealgate-Request-Id"
	schemeHeader    = "Sealgate-Scheme"
	signerHeader    = "Sealgate-Signer"
	replayHeader    = "Sealgate-Replay"
	reasonHeader    = "Sealgate-Reason"
	failureHeader   = "Sealgate-Failure"
)

// An Outcome is what became of a request, in logs and metrics.
type Outcome string

// The outcomes.
const (
	Forwarded Outcome = "forwarded"
	// Answered is for a request that the gateway served itself.
	Answered Outcome = "answered"
	Refused  Outcome = "refused"
	// Reported is for a failure that report_only let through.
	Reported Outcome = "reported"
	// Failed is for a fault of ours or the upstream's.
	Failed Outcome = "failed"
)

// An Exchange is one request on its way through the gateway.
type Exchange struct {
	// HTTP is the caller's request, with the route's path values. Do not read its body.
	HTTP *http.Request
	// ID is in the log line, and in Sealgate-Request-Id towards both sides.
	ID string
	// Client is the caller's address, and Secure says that it used HTTPS. Both look
	// through trusted proxies. Client is the zero Addr on a Unix socket.
	Client netip.Addr
	Secure bool
	// Prefix is the path that a proxy took off. Request has it, and Payload does not.
	Prefix string
	// Request is the message as it was sent.
	Request *sealgate.Message
	// Verified is the result for an inbound request, or an outbound one's response.
	Verified *sealgate.Verified
	// Payload is what will be sent to Upstream.
	Payload  *sealgate.Message
	Upstream *Upstream
	// Headers are added to the response, whatever it is.
	Headers http.Header

	// Start is when the request's head had arrived.
	Start time.Time
	// Listener is a listener's name. Route is the route's match, or "" if there is none.
	Listener, Route string
	// Outcome is final, and ClaimedSigner and Keys are set, once the exchange is finished.
	Outcome Outcome
	// ClaimedSigner is who the message says signed it, bounded and escaped. Anyone can claim any
	// name. It is empty if the message names nobody.
	ClaimedSigner string
	// Keys are those under which signatures held, even if the message was then refused as stale.
	// Like ClaimedSigner, they are about the message that Verified is.
	Keys []*Key

	instance *Instance
	signers  signers
	route    *route
	writer   http.ResponseWriter
	held     int64
	delivery *ledger.Delivery
	// credential is what auth added to Payload.
	credential *auth.Credential
	// state is what became of the message, or for a repeat of its first try.
	state   delivery.State
	status  int
	refusal *sealgate.Error
}

// begin starts an exchange, which must be finished. Its error is the head's.
func (inst *Instance) begin(
	listener string, unrouted *route, w http.ResponseWriter, r *http.Request,
) (*Exchange, error) {
	x := &Exchange{
		HTTP: r, ID: rand.Text(), Secure: r.TLS != nil, Start: time.Now(), Listener: listener, Outcome: Failed,
		instance: inst, route: unrouted, writer: w,
	}
	inst.gateway.requests.Add(1)
	x.Headers = http.Header{requestIDHeader: {x.ID}}
	if peer, err := netip.ParseAddrPort(r.RemoteAddr); err == nil {
		x.Client = peer.Addr().Unmap()
	}
	if r.ContentLength != 0 {
		// This also bounds the discarding of a body that is never read.
		_ = http.NewResponseController(w).SetReadDeadline(x.Start.Add(inst.Config.Timeouts.Body))
	}
	var err error
	if x.Request, err = sealgate.RequestHead(r); err == nil {
		err = checkHeaderSize(r.Header, inst.Env.Limits.Header)
	}
	return x, err
}

// checkHeaderSize applies the limit exactly. The server's own check has some slack.
func checkHeaderSize(header http.Header, limit int) error {
	size := 0
	for name, values := range header {
		for _, value := range values {
			size += len(name) + len(value) + len(": \r\n")
		}
	}
	if size > limit {
		return sealgate.TooLarge.Errorf("the headers are over the limit of %d bytes", limit)
	}
	return nil
}

// Context returns the request's context.
func (x *Exchange) Context() context.Context { return x.HTTP.Context() }

func (x *Exchange) setRoute(r *route) { x.route, x.Route, x.Upstream = r, r.pattern, r.upstream }

// Path returns the path that the request was routed by, still escaped.
func (x *Exchange) Path() string { return x.Request.Path()[len(x.Prefix):] }

func (x *Exchange) readBody() (err error) {
	if x.HTTP.ContentLength != 0 {
		// A caller that has not sent its body yet is as idle as one that has sent nothing.
		caller := callerOf(x.Context())
		caller.adjust(-1)
		defer caller.adjust(+1)
	}
	x.Request.Body, err = x.route.limits.ReadBody(x.meter(x.HTTP.Body, x.HTTP.ContentLength), x.HTTP.ContentLength)
	x.Request.Trailer = x.HTTP.Trailer
	if err == nil && x.HTTP.ContentLength != 0 {
		// Left in place, the deadline would cancel the context of a slow request.
		_ = http.NewResponseController(x.writer).SetReadDeadline(time.Time{})
	}
	return err
}

// startResponse returns the response's header, filled from header.
func (x *Exchange) startResponse(status int, header http.Header) http.Header {
	x.status = status
	_ = http.NewResponseController(x.writer).SetWriteDeadline(time.Now().Add(x.instance.Config.Timeouts.Body))
	out := x.writer.Header()
	out["Content-Type"] = nil // or net/http guesses one
	maps.Copy(out, header)
	return out
}

// respond sends a whole response.
func (x *Exchange) respond(m *sealgate.Message) {
	x.startResponse(m.Status, nil)
	m = m.Clone()
	maps.Copy(m.Header, x.Headers)
	httprule.Respell(m.Header, x.route.spellings)
	_ = m.WriteResponse(x.writer) // the caller has gone
}

// answer sends a response of the gateway's own, and reports whether there was one.
func (x *Exchange) answer(m *sealgate.Message) bool {
	if m != nil {
		x.Outcome = Answered
		x.respond(m)
	}
	return m != nil
}

// refuse answers in the format of v's scheme. v may be nil.
func (x *Exchange) refuse(v sealgate.Verifier, err error) {
	x.Outcome, x.refusal = Refused, sealgate.AsError(err)
	if x.refusal.Reason == sealgate.Unavailable || x.refusal.Reason == sealgate.UpstreamFailed {
		x.Outcome = Failed
	}
	response := sealgate.Refusal(v, x.Request, x.refusal)
	if x.route.refusalSigner != nil {
		response = x.signRefusal(response)
	}
	x.respond(response)
}

// signRefusal leaves no evidence, since anyone can have a request refused. If signing
// fails, the caller still learns why it was refused.
func (x *Exchange) signRefusal(response *sealgate.Message) *sealgate.Message {
	maps.Copy(response.Header, x.Headers)
	response.Body = httprule.SettleResponse(x.Request.Method, response.Status, response.Header, response.Body)
	signed, err := x.route.refusalSigner.Sign(x.Context(), response)
	if err != nil {
		x.instance.Log.Error("a refusal could not be signed", "request_id", x.ID, "error", err.Error())
		return response
	}
	return signed
}

// describeVerified tells the next hop who signed. In a stack, Sealgate-Signer holds
// the last layer's signers, and each layer's have a header of their own.
func describeVerified(header http.Header, v *sealgate.Verified) {
	header[schemeHeader] = []string{v.Scheme()}
	setSigners(header, signerHeader, v.Signers())
	signatures := v.Signatures()
	if len(signatures) > 0 && signatures[0].Scheme != v.Scheme() {
		for _, signature := range signatures {
			setSigners(header, http.CanonicalHeaderKey(signerHeader+"-"+signature.Scheme),
				v.SignersOf(signature.Scheme))
		}
	}
}

func setSigners(header http.Header, name string, signers []string) {
	for i, signer := range signers {
		signers[i] = httprule.HeaderText(signer)
	}
	if len(signers) > 0 {
		header[name] = signers
	}
}

// finish releases what the exchange holds, and logs and counts it.
func (x *Exchange) finish() {
	defer x.instance.gateway.requests.Add(-1)
	x.instance.gateway.budget.held.Add(-x.held)
	x.ClaimedSigner, x.Keys = x.printable(x.signers.claimed()), x.signers.keys
	level := slog.LevelInfo
	switch x.Outcome {
	case Refused, Reported:
		level = slog.LevelWarn
	case Failed:
		level = slog.LevelError
	}
	if onFinish := x.instance.OnFinish; onFinish != nil {
		onFinish(x)
	}
	x.report(level, "")
}
