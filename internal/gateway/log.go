package gateway

import (
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/sealgate"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/schemekit/credential"
)

// These keep a caller from filling the log.
const (
	maxLoggedPath = 512
	maxLoggedName = 256
)

// report counts the exchange and logs it. caller, which may be empty, is who an extension says it served.
func (x *Exchange) report(level slog.Level, caller string) {
	g, elapsed := x.instance.gateway, time.Since(x.Start)
	g.metrics.observe(x, elapsed)
	if level >= g.level.Level() {
		line := newLogLine(x.Start.Add(elapsed), level, "request")
		x.describe(line, elapsed)
		line.optional("caller", caller)
		line.addTo(g.logWriter)
		g.requests.yield()
		g.logWriter.flush()
	}
}

// describe fills in the log line. It has no body, query or header, where secrets travel.
func (x *Exchange) describe(line *logLine, elapsed time.Duration) {
	line.text("request_id", x.ID)
	line.text("listener", x.Listener)
	line.text("route", x.Route)
	line.text("scheme", x.route.scheme)
	line.text("method", shortened(x.Request.Method))
	line.text("path", shortened(x.Path()))
	line.number("status", int64(x.status))
	line.text("outcome", string(x.Outcome))
	line.number("duration_us", elapsed.Microseconds())
	if x.Client.IsValid() {
		line.text("client", x.Client.String())
	}
	line.optional("trace_id", traceID(x.HTTP.Header))
	if x.Verified != nil {
		line.text("signer", joined(x.Verified.Signers(), x.printable))
	}
	line.optional("claimed_signer", x.ClaimedSigner)
	line.optional("key", joined(x.Keys, (*Key).String))
	if x.delivery != nil {
		line.optional("message_id", x.delivery.MessageID())
	}
	if x.isRepeat() {
		line.plain("replay", "true")
	}
	line.optional("delivery", string(x.state))
	if id := x.Headers[ledger.EvidenceHeader]; id != nil {
		line.text("evidence", id[0])
	}
	if r := x.Refusal(); r != nil {
		line.optional("reason", string(r.Reason))
		line.optional("detail", r.Detail)
		line.optional("url", r.URL)
		line.optional("error", r.Error)
	}
}

// A Refusal is what the log says of a request that was refused, was only reported, or failed.
type Refusal struct {
	// Status is the one that the caller got.
	Status int
	Reason sealgate.Reason
	// Error is the cause, if Detail does not give it. URL is what a mismatch was checked against.
	Detail, Error, URL string
}

// Refusal returns nil if nothing went wrong. Its texts hold no credential from auth or a quoted URL.
func (x *Exchange) Refusal() *Refusal {
	if x.refusal == nil {
		return nil
	}
	mask := func(text string) string { return credential.MaskText(x.credential.Mask(text)) }
	r := &Refusal{Status: x.status, Reason: x.refusal.Reason, Detail: mask(x.refusal.Detail), URL: x.checkedURL()}
	if cause := x.refusal.Err; cause != nil && !strings.Contains(x.refusal.Detail, cause.Error()) {
		r.Error = mask(cause.Error())
	}
	return r
}

// checkedURL returns what a signature that does not match was held to, less the query.
func (x *Exchange) checkedURL() string {
	reason, m := x.refusal.Reason, x.Request
	if x.Listener != inboundName || reason != sealgate.SignatureMismatch && reason != sealgate.BindingMismatch {
		return ""
	}
	return shortened(m.URLScheme + "://" + m.Host + m.Path())
}

func shortened(text string) string { return text[:min(len(text), maxLoggedPath)] }

func joined[T any](items []T, name func(T) string) (text string) {
	for i, item := range items {
		if i == 0 {
			text = name(item)
		} else {
			text += "; " + name(item)
		}
	}
	return text
}

func (x *Exchange) printable(name string) string {
	return Printable(x.credential.Mask(name), maxLoggedName)
}

// Printable cuts a sender's text to limit bytes, and escapes what a reader would not see or a
// terminal would obey. JSON alone leaves some of that, such as a change of writing direction.
func Printable(text string, limit int) string {
	isHidden := func(r rune) bool { return r == utf8.RuneError || !strconv.IsPrint(r) }
	if len(text) <= limit && !strings.ContainsFunc(text, isHidden) {
		return text
	}
	const ellipsis = "…"
	var out strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		next := text[:size]
		if isHidden(r) {
			next = strings.Trim(strconv.QuoteToASCII(next), `"`)
		}
		if out.Len()+len(next) > limit-len(ellipsis) {
			return out.String() + ellipsis
		}
		out.WriteString(next)
		text = text[size:]
	}
	return out.String()
}

// traceID returns the trace-id of a valid traceparent (W3C Trace Context, section 3.2), or "".
func traceID(header http.Header) string {
	const form = "00-00000000000000000000000000000000-0000000000000000-00"
	values := header["Traceparent"]
	if len(values) != 1 || len(values[0]) < len(form) {
		return ""
	}
	text := values[0]
	for i := range len(form) {
		isHex := '0' <= text[i] && text[i] <= '9' || 'a' <= text[i] && text[i] <= 'f'
		if form[i] == '-' && text[i] != '-' || form[i] != '-' && !isHex {
			return ""
		}
	}
	// A later version may have more fields.
	version, trace, parent, more := text[:2], text[3:35], text[36:52], text[len(form):]
	if version == "ff" || trace == form[3:35] || parent == form[36:52] ||
		more != "" && (version == "00" || more[0] != '-') {
		return ""
	}
	return trace
}
