package gateway

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"net/http"
	"net/netip"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
)

// A Report is what the log and the metrics say of a request to an extension's listener.
type Report struct {
	// Client is the caller's address, looking through trusted proxies.
	Client netip.Addr
	// Caller and Refusal are for the handler to set, if it knows of either.
	Caller  string
	Refusal *sealgate.Error
}

type reportKey struct{}

// ReportOf returns the report of a request that came through [Instance.Observe].
func ReportOf(r *http.Request) *Report { return r.Context().Value(reportKey{}).(*Report) }

// Observe has an extension's requests logged and counted as the gateway's own are. A
// request's route is the pattern that next's ServeMux matched.
func (inst *Instance) Observe(listener string, proxies []config.Network, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		peer, _ := netip.ParseAddrPort(r.RemoteAddr) // a Unix socket has no address
		report := &Report{Client: behindProxies(proxies, peer.Addr().Unmap(), r.Header)}
		x := &Exchange{
			HTTP: r.WithContext(context.WithValue(r.Context(), reportKey{}, report)), ID: rand.Text(),
			Client:  report.Client,
			Request: &sealgate.Message{Method: r.Method, Target: r.URL.EscapedPath()}, instance: inst,
			Listener: listener, Start: time.Now(),
		}
		w.Header().Set(requestIDHeader, x.ID)
		next.ServeHTTP(statusWriter{w, &x.status}, x.HTTP)
		x.finishObserved(report)
	})
}

func (x *Exchange) finishObserved(report *Report) {
	x.setRoute(&route{pattern: x.HTTP.Pattern, meters: new(routeMeters)})
	x.status = cmp.Or(x.status, http.StatusOK)
	x.Outcome = Answered
	level, refusal := slog.LevelInfo, report.Refusal
	switch {
	case x.status < http.StatusBadRequest:
		if x.HTTP.Method == http.MethodGet {
			level = slog.LevelDebug // an open app polls
		}
	case x.status < http.StatusInternalServerError:
		level, x.Outcome, x.refusal = slog.LevelWarn, Refused, refusal
	case x.Context().Err() != nil:
		level = slog.LevelDebug // the caller has gone, as it does from most long polls
	default:
		level, x.Outcome, x.refusal = slog.LevelError, Failed, refusal
	}
	x.report(level, report.Caller)
}

// A statusWriter notes the status that is sent.
type statusWriter struct {
	http.ResponseWriter
	status *int
}

func (w statusWriter) WriteHeader(status int) {
	*w.status = status
	w.ResponseWriter.WriteHeader(status)
}

// Unwrap is for [http.ResponseController].
func (w statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
