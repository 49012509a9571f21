package gateway

import (
	"context"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/sealgate"
)

// These keep a caller from filling the log.
const (
	maxLoggedPath = 512
	maxLoggedName = 256
)

// report counts the exchange and logs it, with any further attributes.
func (x *Exchange) report(level slog.Level, more ...slog.Attr) {
	g, elapsed := x.instance.gateway, time.Since(x.Start)
	g.metrics.observe(x, elapsed)
	if handler := g.log.Handler(); handler.Enabled(context.Background(), level) {
		record := x.record(level, elapsed)
		record.AddAttrs(more...)
		_ = handler.Handle(context.Background(), record) // there is nowhere to report a broken log
	}
}

// record is the log line. It has no body, query or header, where secrets travel.
func (x *Exchange) record(level slog.Level, elapsed time.Duration) slog.Record {
	attributes := append(make([]slog.Attr, 0, 24),
		slog.String("request_id", x.ID), slog.String("listener", x.Listener), slog.String("route", x.Route),
		slog.String("scheme", x.route.scheme), slog.String("method", shortened(x.Request.Method)),
		slog.String("path", shortened(x.Path())), slog.Int("status", x.status),
		slog.String("outcome", string(x.Outcome)), slog.Int64("duration_us", elapsed.Microseconds()),
	)
	add := func(key, value string) {
		if value != "" {
			attributes = append(attributes, slog.String(key, value))
		}
	}
	if x.Client.IsValid() {
		add("client", x.Client.String())
	}
	add("trace_id", traceID(x.HTTP.Header))
	if x.Verified != nil {
		signers := joined(x.Verified.Signers(), x.printable)
		attributes = append(attributes, slog.String("signer", signers))
	}
	add("claimed_signer", x.ClaimedSigner)
	add("key", joined(x.Keys, (*Key).String))
	if d := x.delivery; d != nil && d.MessageID() != "" {
		add("message_id", d.MessageID())
		if x.isRepeat() {
			attributes = append(attributes, slog.Bool("replay", true))
		}
	}
	add("delivery", string(x.state))
	if id := x.Headers[evidenceHeader]; id != nil {
		add("evidence", id[0])
	}
	if r := x.Refusal(); r != nil {
		add("reason", string(r.Reason))
		add("detail", r.Detail)
		add("url", r.URL)
		add("error", r.Error)
	}
	record := slog.NewRecord(x.Start.Add(elapsed), level, "request", 0)
	record.AddAttrs(attributes...)
	return record
}

// A Refusal is what the log says of a request that was refused, was only reported, or failed.
type Refusal struct {
	// Status is the one that the caller got.
	Status int
	Reason sealgate.Reason
	// Error is the cause, if Detail does not give it. URL is what a mismatch was checked against.
	Detail, Error, URL string
}

// Refusal returns nil if nothing went wrong. Its texts hold no credential that auth added.
func (x *Exchange) Refusal() *Refusal {
	if x.refusal == nil {
		return nil
	}
	r := &Refusal{
		Status: x.status, Reason: x.refusal.Reason, Detail: x.credential.Mask(x.refusal.Detail), URL: x.checkedURL(),
	}
	if cause := x.refusal.Err; cause != nil && !strings.Contains(x.refusal.Detail, cause.Error()) {
		r.Error = x.credential.Mask(cause.Error())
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
