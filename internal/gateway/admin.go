package gateway

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const adminName = "admin"

// readyTimeout is how long /readyz waits for the store.
const readyTimeout = 2 * time.Second

func (l *Load) buildAdmin() error {
	if l.Config.Admin == "" {
		return nil
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", l.serveReady)
	mux.Handle("GET /metrics", promhttp.HandlerFor(l.gateway.metrics.registry, promhttp.HandlerOpts{}))
	return l.Listen(adminName, l.Config.Admin, nil, mux)
}

func (l *Load) serveReady(w http.ResponseWriter, r *http.Request) {
	select {
	case <-l.gateway.draining:
		http.Error(w, "draining", http.StatusServiceUnavailable)
		return
	default:
	}
	if l.store != nil {
		ctx, cancel := context.WithTimeout(r.Context(), readyTimeout)
		defer cancel()
		ready := l.store.Ping
		if book := l.ledger.book; book != nil {
			ready = book.Ready
		}
		if err := ready(ctx); err != nil {
			l.Log.Error("the store is down", "error", err.Error())
			http.Error(w, "the store is down", http.StatusServiceUnavailable)
			return
		}
	}
	fmt.Fprintln(w, "ok")
}
