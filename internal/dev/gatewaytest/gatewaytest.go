// Package gatewaytest runs gateways and backends on loopback for tests.
package gatewaytest

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/gateway/standard"
	"example.com/sealgate/internal/platform/httprule"
)

// A Gateway runs in the test's process until the test ends.
type Gateway struct {
	*gateway.Gateway
	Config *config.Config
	Log    *testkit.Buffer
}

// Start writes text to sealgate.yaml in dir and runs it. Listen on 127.0.0.1:0.
func Start(t testing.TB, dir, text string) *Gateway {
	t.Helper()
	return StartWithClock(t, dir, text, nil)
}

// StartWithClock is [Start] with the clock of [gateway.Options].
func StartWithClock(t testing.TB, dir, text string, now func() time.Time) *Gateway {
	t.Helper()
	c, err := config.Load(testkit.WriteFile(t, dir, "sealgate.yaml", []byte(text)))
	if err != nil {
		t.Fatal(err)
	}
	g := &Gateway{Config: c, Log: new(testkit.Buffer)}
	options := gateway.Options{Log: g.Log, Extensions: standard.Extensions, Now: now}
	if g.Gateway, err = gateway.Start(c, options); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := g.Shutdown(); err != nil {
			t.Error(err)
		}
		if t.Failed() {
			t.Logf("the gateway's log:\n%.20000s", g.Log)
		}
	})
	return g
}

// URL returns the plain HTTP URL of a listener, such as "inbound".
func (g *Gateway) URL(listener string) string { return "http://" + g.Addr(listener) }

// A Backend is an upstream that keeps what it is sent.
type Backend struct {
	*httptest.Server
	mu   sync.Mutex
	seen []*sealgate.Message
}

// NewBackend starts a backend. If answer is nil, it answers 200 with {"ok":true}.
func NewBackend(t testing.TB, answer http.HandlerFunc) *Backend {
	b := new(Backend)
	b.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		b.mu.Lock()
		b.seen = append(b.seen, &sealgate.Message{
			Method: r.Method, Target: r.RequestURI, Host: r.Host, URLScheme: "http",
			Header: r.Header.Clone(), Body: body,
		})
		b.mu.Unlock()
		r.Body = io.NopCloser(bytes.NewReader(body))
		if answer != nil {
			answer(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"ok":true}`)
	}))
	t.Cleanup(b.Close)
	return b
}

// Seen returns the requests so far.
func (b *Backend) Seen() []*sealgate.Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.seen)
}

// Last returns the latest request, and fails the test if there is none.
func (b *Backend) Last(t testing.TB) *sealgate.Message {
	t.Helper()
	seen := b.Seen()
	if len(seen) == 0 {
		t.Fatal("the backend saw no request")
	}
	return seen[len(seen)-1]
}

var plain = &http.Transport{DisableCompression: true, DisableKeepAlives: true}

// Send sends m, exactly as it is, to the server at url, and returns the response.
func Send(t testing.TB, url string, m *sealgate.Message) *sealgate.Message {
	t.Helper()
	response, err := Try(plain, url, m)
	if err != nil {
		t.Fatal(err)
	}
	return response
}

// Try is [Send] through a transport, which may be nil, for a request that may fail.
func Try(transport http.RoundTripper, url string, m *sealgate.Message) (*sealgate.Message, error) {
	origin, err := httprule.ParseOrigin(url)
	if err != nil {
		return nil, err
	}
	request := &http.Request{
		Method: m.Method, URL: httprule.URL(origin.Scheme, origin.Host, m.Target), Host: m.Host, Header: http.Header{},
	}
	maps.Copy(request.Header, m.Header)
	httprule.SetBody(request, m.Body)
	response, err := cmp.Or[http.RoundTripper](transport, plain).RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return &sealgate.Message{Status: response.StatusCode, Header: response.Header, Body: body, Request: m}, err
}
