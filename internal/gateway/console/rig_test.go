package console_test

import (
	"crypto"
	"crypto/elliptic"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/gateway/console"
	"example.com/sealgate/internal/gateway/standard"
	"example.com/sealgate/scheme/fspiop"
)

const day = 24 * time.Hour

// A rig is a gateway with a console, whose clock can be set back or forward.
type rig struct {
	*gateway.Gateway
	t         *testing.T
	dir       string
	ca        *pkitest.CA
	backend   *gatewaytest.Backend
	log       testkit.Buffer
	transport http.Transport
	offset    atomic.Int64
	sent      atomic.Int64
}

// hangUp is a header that has the backend close the connection.
const hangUp = "Hang-Up"

func newRig(t *testing.T) *rig {
	r := &rig{t: t, dir: t.TempDir(), ca: pkitest.NewCA(t, "Example Root CA")}
	r.ca.Write(r.dir, "ca.pem")
	r.backend = gatewaytest.NewBackend(t, func(_ http.ResponseWriter, request *http.Request) {
		if request.Header.Get(hangUp) != "" {
			panic(http.ErrAbortHandler)
		}
	})
	return r
}

// configure writes a configuration with a console, the further top-level lines, and inbound routes.
func (r *rig) configure(top string, routes ...string) string {
	text := "console: 127.0.0.1:0\n" + top + "\ninbound:\n  listen: 127.0.0.1:0\n  routes:\n"
	for _, route := range routes {
		text += "    - {upstream: $backend, " + route + "}\n"
	}
	text = strings.NewReplacer("$backend", "'"+r.backend.URL+"'", "$fspiop", "verify: {scheme: fspiop, keys: keys}").Replace(text)
	return testkit.WriteFile(r.t, r.dir, "sealgate.yaml", []byte(text))
}

func (r *rig) start(top string, routes ...string) {
	r.t.Helper()
	c, err := config.Load(r.configure(top, routes...))
	if err == nil {
		r.Gateway, err = gateway.Start(c, gateway.Options{
			Log: &r.log, Extensions: standard.Extensions,
			Now: func() time.Time { return time.Now().Add(time.Duration(r.offset.Load())) },
		})
	}
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() {
		r.transport.CloseIdleConnections()
		if err := r.Shutdown(); err != nil {
			r.t.Error(err)
		}
	})
}

func (r *rig) url() string { return "http://" + r.Addr(console.Listener) }

func newKey() crypto.Signer { return testkit.ECDSA(elliptic.P256()) }

// partner writes a sender's file, with a key for each lifetime, and returns the keys. A key whose
// lifetime is 0 has no certificate.
func (r *rig) partner(id string, lifetimes ...time.Duration) (keys []crypto.Signer) {
	var file []byte
	for _, lifetime := range lifetimes {
		key := newKey()
		keys = append(keys, key)
		if lifetime == 0 {
			file = append(file, testkit.PublicPEM(key)...)
		} else {
			file = append(file, pkitest.PEM(r.issue(id, key, lifetime).Cert)...)
		}
	}
	testkit.WriteFile(r.t, r.dir, "keys/"+id+".pem", file)
	return keys
}

// issue adds an hour, so that a whole number of days is left throughout a test.
func (r *rig) issue(name string, key crypto.Signer, lifetime time.Duration) *pkitest.Holder {
	return r.ca.Issue(name, key, pkitest.Valid(time.Now().Add(-400*day), time.Now().Add(lifetime+time.Hour)))
}

// payment returns a new message.
func (r *rig) payment(line string) *sealgate.Message {
	body := fmt.Sprintf(`{"amount":"150","transferId":"t-%d"}`, r.sent.Add(1))
	return gatewaytest.Request(line, body, "Content-Type", "application/json")
}

func (r *rig) signed(id string, key crypto.Signer, line string) *sealgate.Message {
	signer := testkit.Must(fspiop.NewSigner(fspiop.SignerConfig{Key: key, ID: id}))
	return testkit.Must(signer.Sign(r.t.Context(), r.payment(line)))
}

// indented is m after a proxy has rewritten its body.
func indented(m *sealgate.Message) *sealgate.Message {
	return m.WithBody([]byte(strings.Replace(string(m.Body), `,"`, `, "`, 1)))
}

func unanswered(m *sealgate.Message) *sealgate.Message {
	m.Header.Set(hangUp, "yes")
	return m
}

func (r *rig) post(listener string, m *sealgate.Message) *sealgate.Message {
	r.t.Helper()
	response, err := gatewaytest.Try(&r.transport, "http://"+r.Addr(listener), m)
	if err != nil {
		r.t.Fatal(err)
	}
	return response
}

// send returns the request's ID, once the console knows of it.
func (r *rig) send(m *sealgate.Message, status int) string {
	r.t.Helper()
	response := r.post("inbound", m)
	if response.Status != status {
		r.t.Fatalf("got %d, want %d: %s", response.Status, status, response.Body)
	}
	id := response.Header.Get("Sealgate-Request-Id")
	testkit.Eventually(r.t, "the log line", func() bool { return strings.Contains(r.log.String(), id) })
	return id
}

func (r *rig) ask(target string, headers ...string) *sealgate.Message {
	return r.post(console.Listener, gatewaytest.Request("GET "+target, "", headers...))
}

func get[T any](r *rig, target string) (value T) {
	r.t.Helper()
	response := r.ask("/api/" + target)
	if err := json.Unmarshal(response.Body, &value, json.MatchCaseInsensitiveNames(true)); err != nil || response.Status != http.StatusOK {
		r.t.Fatalf("%s: %d %s: %v", target, response.Status, response.Body, err)
	}
	return value
}

type page[T any] struct {
	Items                  []T
	Total, Found, Expiring int
	More                   bool
}

type counts struct{ Accepted, Refused, Failed int }

type route struct {
	Listener, Match string
	Minutes         []counts
	Hour            counts
}

type refusal struct{ ID, Outcome, Reason, Path, ClaimedSigner, Detail string }

type partner struct {
	Name string
	Keys []struct {
		File, Fingerprint string
		Expires, LastUse  time.Time
		Expiring          bool
	}
}

func want[T comparable](t *testing.T, what string, got, wanted T) {
	t.Helper()
	if got != wanted {
		t.Errorf("%s: got %+v, want %+v", what, got, wanted)
	}
}
