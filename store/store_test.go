package store_test

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/evidence"
	"example.com/sealgate/internal/cli"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	database "example.com/sealgate/internal/store"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/fspiop"
	"example.com/sealgate/store"
)

// A service is a Go program's server, with a store.
type service struct {
	*store.Store
	t        *testing.T
	url      string
	settings string
	served   atomic.Int64
}

func open(t *testing.T, o database.Options, config store.Config) *service {
	config.Location, config.MasterKey = o.Location, o.MasterKey
	s := &service{Store: testkit.Must(store.Open(t.Context(), config)), t: t}
	t.Cleanup(func() { s.Close() })
	s.settings = testkit.WriteFile(t, t.TempDir(), "sealgate.yaml", fmt.Appendf(nil, "{store: %q, master_key: %q}", o.Location, o.MasterKey))
	return s
}

// serve fills in what h lacks. Its Next does as the header Do says, which no signature covers.
func (s *service) serve(h *sealgate.Handler, withEvidence bool) *service {
	if h.Verifier == nil {
		h.Verifier, h.Policy.Replay = payers(), sealgate.ReplayRefuse
	}
	h.Next = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.served.Add(1)
		switch r.Header.Get("Do") {
		case "panic":
			panic(http.ErrAbortHandler)
		case "later":
			w.WriteHeader(http.StatusTooManyRequests)
		default:
			w.WriteHeader(http.StatusCreated)
			fmt.Fprintf(w, "entry %s, repeat %q", r.Header.Get("Sealgate-Evidence"), r.Header.Get("Sealgate-Replay"))
		}
	})
	var handler http.Handler = h
	if withEvidence {
		handler = testkit.Must(s.Handler(h))
	} else {
		h.Policy.Guard = s.Store
	}
	server := httptest.NewServer(handler)
	s.t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *service) command(args ...string) []byte {
	s.t.Helper()
	var out, errs bytes.Buffer
	if status := cli.Main(append(args, "--config", s.settings), nil, &out, &errs); status != 0 {
		s.t.Fatalf("%v exited with %d: %s%s", args, status, &out, &errs)
	}
	return out.Bytes()
}

func (s *service) prove(id string, timestamps *keys.Trust) (*evidence.Entry, error) {
	trust := evidence.Trust{LogKey: s.command("evidence", "key"), Timestamps: timestamps}
	return evidence.Verify(s.t.Context(), s.command("evidence", "export", id), trust)
}

// expect sends m with an order for Next, and checks the status and what a repeat is told.
func (s *service) expect(m *sealgate.Message, order, want string) *sealgate.Message {
	s.t.Helper()
	m = m.Clone()
	m.Header.Set("Do", order)
	response, err := gatewaytest.Try(nil, s.url, m)
	got := "no answer"
	if err == nil {
		got = strings.TrimSpace(fmt.Sprint(response.Status, " ", response.Header.Get("Sealgate-Delivery"), " ",
			response.Header.Get("Sealgate-Upstream-Status")))
	}
	if got != want {
		s.t.Errorf("got %q, want %q: %+v", got, want, response)
	}
	return response
}

func payers() sealgate.Verifier {
	senders := keys.NewSet(keys.Key{ID: "payer", Public: testkit.RSA("payer").Public()})
	return testkit.Must(fspiop.NewVerifier(fspiop.VerifierConfig{Keys: senders, BasePath: "/fsp"}))
}

func payment(t *testing.T, n int) *sealgate.Message {
	signer := testkit.Must(fspiop.NewSigner(fspiop.SignerConfig{Key: testkit.RSA("payer"), ID: "payer", BasePath: "/fsp"}))
	return testkit.Must(signer.Sign(t.Context(), &sealgate.Message{
		Method: http.MethodPost, Target: "/fsp/transfers", Header: http.Header{"Authorization": {"Bearer private"}},
		Body: fmt.Appendf(nil, `{"transferId":"t-%d"}`, n),
	}))
}

func TestAReplayIsRefusedByAnotherProcessAndAfterARestart(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o database.Options) {
		plain, logging := open(t, o, store.Config{}).serve(new(sealgate.Handler), false), open(t, o, store.Config{}).serve(new(sealgate.Handler), true)
		m := payment(t, 1)
		var callers sync.WaitGroup
		for n := range 20 {
			callers.Go(func() { gatewaytest.Send(t, []*service{plain, logging}[n%2].url, m) })
		}
		callers.Wait()
		if served := plain.served.Load() + logging.served.Load(); served != 1 {
			t.Errorf("20 copies were served %d times", served)
		}
		if err := errors.Join(plain.Ready(t.Context()), plain.Close(), logging.Close()); err != nil {
			t.Fatal(err)
		}
		for _, closed := range []*service{plain, logging} {
			closed.expect(payment(t, 2), "", "503")
		}
		if plain.Ready(t.Context()) == nil {
			t.Error("a closed store is ready")
		}
		again := open(t, o, store.Config{}).serve(new(sealgate.Handler), false)
		again.expect(m, "", "409")
		again.expect(payment(t, 2), "", "201")
	})
}

func TestARequestIsProvedAndARepeatIsToldItsOutcome(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o database.Options) {
		var refusals []sealgate.Reason
		s := open(t, o, store.Config{}).serve(&sealgate.Handler{
			OnRefusal: func(_ *http.Request, refusal *sealgate.Error) { refusals = append(refusals, refusal.Reason) },
		}, true)
		first, second, third := payment(t, 1), payment(t, 2), payment(t, 3)
		first.Header.Set("Sealgate-Evidence", "99")
		if got := s.expect(first, "", "201"); got.Header.Get("Sealgate-Evidence") != "1" || string(got.Body) != `entry 1, repeat ""` {
			t.Errorf("got %v: %s", got.Header, got.Body)
		}
		s.expect(first, "", "409 answered 201")
		s.expect(second, "panic", "no answer")
		s.expect(second, "", "409 unknown")
		s.expect(third, "later", "429")
		s.expect(third, "", "201")
		s.expect(third.WithBody([]byte("{}")), "", "400")
		if got := fmt.Sprint(refusals); got != "[replayed replayed signature_mismatch]" {
			t.Errorf("OnRefusal was told of %s", got)
		}

		entry := testkit.Must(s.prove("1", nil))
		if entry.ID != 1 || entry.Unchecked != "" || len(entry.Signatures) != 1 || entry.Signatures[0].Signer != "payer" ||
			!bytes.Equal(entry.Message.Body, first.Body) || entry.Message.Header["Authorization"] != nil || time.Since(entry.Time).Abs() > time.Hour {
			t.Errorf("got %+v", entry)
		}
		if got := s.command("evidence", "check"); !bytes.HasPrefix(got, []byte("intact: 4 entries")) {
			t.Errorf("got %s", got)
		}
	})
}

func TestARepeatThatThePolicyLetsThroughIsFlagged(t *testing.T) {
	t.Parallel()
	s, m := open(t, storetest.SQLite(t), store.Config{}).serve(&sealgate.Handler{Verifier: payers()}, true), payment(t, 1)
	s.expect(m, "", "201")
	if got := string(s.expect(m, "", "201").Body); got != `entry 2, repeat "true"` {
		t.Errorf("got %s", got)
	}
}

func TestAServiceHasItsLogTimestamped(t *testing.T) {
	t.Parallel()
	o, tsa := storetest.SQLite(t), pkitest.NewTSA(t)
	trust := testkit.Must(keys.NewTrust(keys.TrustConfig{CAs: []*x509.Certificate{tsa.CA.Certificate}}))
	s := open(t, o, store.Config{}).serve(new(sealgate.Handler), true)
	s.expect(payment(t, 1), "", "201")
	if entry, err := s.prove("1", trust); err == nil {
		t.Errorf("with no time-stamp, got %+v", entry)
	}
	open(t, o, store.Config{TSA: tsa.URL, TimestampTrust: trust}).serve(new(sealgate.Handler), true)
	testkit.Eventually(t, "a time-stamp", func() bool {
		entry, err := s.prove("1", trust)
		return err == nil && time.Since(entry.ExistedBy).Abs() < time.Hour
	})
	if entry := testkit.Must(s.prove("1", nil)); !entry.ExistedBy.IsZero() {
		t.Error("a time-stamp counts with no trust in its authority")
	}
}

func TestWhatCannotWorkIsRefusedAtOnce(t *testing.T) {
	t.Parallel()
	o := storetest.SQLite(t)
	s := open(t, o, store.Config{}).serve(new(sealgate.Handler), true)
	for name, config := range map[string]store.Config{
		"no location":        {MasterKey: o.MasterKey},
		"no master key":      {Location: o.Location},
		"another master key": {Location: o.Location, MasterKey: filepath.Join(t.TempDir(), "key")},
		"a short retention":  {Location: o.Location, MasterKey: o.MasterKey, Retention: time.Minute},
	} {
		if _, err := store.Open(t.Context(), config); err == nil {
			t.Errorf("a store opens with %s", name)
		}
	}
	next := http.NotFoundHandler()
	for name, h := range map[string]*sealgate.Handler{
		"no Next":            {Verifier: payers()},
		"no Verifier":        {Next: next},
		"a foreign Verifier": {Next: next, Verifier: struct{ sealgate.Verifier }{payers()}},
		"another Guard":      {Next: next, Verifier: payers(), Policy: sealgate.Policy{Guard: new(sealgate.MemoryGuard)}},
	} {
		if _, err := s.Handler(h); err == nil {
			t.Errorf("a handler is made with %s", name)
		}
	}
}
