package store_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	database "example.com/sealgate/internal/store"
	"example.com/sealgate/scheme/fspiop"
	"example.com/sealgate/store"
)

func TestAnOutcomeIsOnlyWhatTheHandlerAnswered(t *testing.T) {
	t.Parallel()
	signer := testkit.Must(fspiop.NewSigner(fspiop.SignerConfig{Key: testkit.RSA("payer"), ID: "bank"}))
	storetest.Each(t, func(t *testing.T, o database.Options) {
		s := open(t, o, store.Config{})
		for n, c := range []struct {
			name, want string
			signer     sealgate.Signer
			// cancel ends the request's context, as a caller who hangs up does.
			next func(w http.ResponseWriter, cancel func())
		}{
			{"writes nothing", "answered 200", nil, func(http.ResponseWriter, func()) {}},
			{"gives up", "unknown", nil, func(_ http.ResponseWriter, cancel func()) { cancel() }},
			{"answers late", "answered 201", nil, func(w http.ResponseWriter, cancel func()) {
				cancel()
				w.WriteHeader(http.StatusCreated)
			}},
			{"hints first", "answered 202", nil, func(w http.ResponseWriter, _ func()) {
				w.WriteHeader(http.StatusEarlyHints)
				w.WriteHeader(http.StatusAccepted)
			}},
			{"streams", "answered 200", nil, func(w http.ResponseWriter, cancel func()) {
				w.(http.Flusher).Flush()
				cancel()
			}},
			{"panics amid its answer", "unknown", nil, func(w http.ResponseWriter, _ func()) {
				w.(http.Flusher).Flush()
				panic(http.ErrAbortHandler)
			}},
			{"takes the connection", "unknown", nil, func(w http.ResponseWriter, _ func()) {
				conn, _, _ := http.NewResponseController(w).Hijack()
				_, _ = io.WriteString(conn, "HTTP/1.1 500 Failed\r\n\r\n")
				conn.Close()
			}},
			{"flushes what is held for signing", "answered 500", signer, func(w http.ResponseWriter, _ func()) {
				if err := http.NewResponseController(w).Flush(); !errors.Is(err, http.ErrNotSupported) {
					t.Errorf("flushing gave %v", err)
				}
				w.WriteHeader(http.StatusInternalServerError)
			}},
		} {
			cancels, done := make(chan func(), 1), make(chan struct{})
			handler := testkit.Must(s.Handler(&sealgate.Handler{
				Verifier: payers(), Signer: c.signer,
				Next: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { c.next(w, <-cancels) }),
			}))
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				defer close(done)
				ctx, cancel := context.WithCancel(r.Context())
				defer cancel()
				cancels <- cancel
				handler.ServeHTTP(w, r.WithContext(ctx))
			}))
			_, _ = gatewaytest.Try(nil, server.URL, payment(t, n)) // some handlers leave no answer
			<-done
			server.Close()
			var got string
			testkit.Eventually(t, "an outcome", func() bool {
				got = string(s.command("evidence", "list", "--limit", "1"))
				return !strings.Contains(got, "in_flight")
			})
			if !strings.Contains(got, "("+c.want+")") {
				t.Errorf("a handler that %s: got %s, want %s", c.name, got, c.want)
			}
		}
	})
}
