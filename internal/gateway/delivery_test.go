package gateway_test

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/cli"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/platform/keygen"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/scheme/rfc9421"
)

// onBoth runs test with a rig on each database. Its backend does what the X-Do header says.
func onBoth(t *testing.T, test func(t *testing.T, r *rig, top string)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		test(t, newRig(t, obey), fmt.Sprintf("store: %q\n", o.Location))
	})
}

func obey(w http.ResponseWriter, r *http.Request) {
	verb, argument, _ := strings.Cut(r.Header.Get("X-Do"), " ")
	n, _ := strconv.Atoi(argument)
	switch verb {
	case "drop":
		panic(http.ErrAbortHandler)
	case "hang":
		<-r.Context().Done()
	case "later":
		w.Header().Set("Retry-After", "7")
		w.WriteHeader(n)
	case "status":
		w.WriteHeader(n)
	case "half":
		w.Header().Set("Content-Length", "10")
		_, _ = io.WriteString(w, "half")
	case "stream":
		_, _ = w.Write(bytes.Repeat([]byte("x"), n))
	default:
		w.Header().Set("Set-Cookie", "session=1")
		w.Header().Set("Location", "/payments/7")
		w.WriteHeader(http.StatusCreated)
		_, _ = io.WriteString(w, "the secret answer to "+r.Header.Get("Sealgate-Request-Id"))
	}
}

func doing(m *sealgate.Message, what string) *sealgate.Message {
	m = m.Clone()
	m.Header.Set("X-Do", what)
	return m
}

// told sums a response up: its status, and what it says of the first try.
func told(response *sealgate.Message) string {
	parts := []string{strconv.Itoa(response.Status)}
	for _, name := range []string{"Sealgate-Delivery", "Sealgate-Upstream-Status", "Retry-After", "Sealgate-Replay"} {
		parts = append(parts, response.Header[name]...)
	}
	return strings.Join(parts, " ")
}

func (r *rig) expectTold(m *sealgate.Message, want string) *sealgate.Message {
	r.t.Helper()
	response := r.send(m)
	if got := told(response); got != want {
		r.t.Errorf("%s %s doing %q: got %q; want %q: %.200s", m.Method, m.Target, m.Header.Get("X-Do"), got, want, response.Body)
	}
	return response
}

func (r *rig) deliveries(flags ...string) (states []string) {
	var out bytes.Buffer
	if cli.Main(append([]string{"evidence", "list", "--config", r.Config.File}, flags...), nil, &out, &out) != 0 {
		r.t.Fatal(&out)
	}
	for _, line := range strings.Split(strings.TrimSpace(out.String()), "\n")[1:] {
		_, state, _ := strings.Cut(strings.TrimSuffix(line, ")"), "(")
		states = append(states, state)
	}
	return states
}

func TestARepeatIsToldWhatBecameOfTheFirstTry(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig, top string) {
		r.start(top + inbound("match: /, $fspiop, replay: refuse, evidence: true",
			"match: /strict, $fspiop, replay: refuse, no_retry_on_status: true"))
		for i, c := range []struct{ path, do, first, second string }{
			{"/", "", "201", "409 answered 201"},
			{"/", "status 500", "500", "409 answered 500"},
			{"/", "status 503", "503", "409 answered 503"},
			{"/", "later 500", "500 7", "409 answered 500"},
			{"/", "drop", "502", "409 unknown"},
			{"/", "later 503", "503 7", "201"},
			{"/", "status 429", "429", "201"},
			{"/strict", "later 503", "503 7", "409 answered 503"},
			{"/strict", "status 429", "429", "409 answered 429"},
		} {
			m := r.signed(c.path, fmt.Sprint(i))
			r.expectTold(doing(m, c.do), c.first)
			id := r.backend.Last(t).Header.Get("Sealgate-Message-Id")
			r.expectTold(m, c.second)
			if again := r.backend.Last(t).Header.Get("Sealgate-Message-Id"); len(id) != 32 || again != id {
				t.Errorf("the ids were %q and %q", id, again)
			}
		}
		want := []string{
			"answered 201", "answered 500", "answered 503", "answered 500", "unknown",
			"not_delivered 503", "answered 201", "not_delivered 429", "answered 201",
		}
		if got := r.deliveries(); !slices.Equal(got, want) {
			t.Errorf("evidence list says %q", got)
		}
		if got := r.deliveries("--delivery", "unknown"); !slices.Equal(got, want[4:5]) {
			t.Errorf("evidence list --delivery unknown says %q", got)
		}
	})
}

func TestInFlightBecomesUnknownWithNobodyToNotice(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig, top string) {
		r.start(top + "timeouts: {drain: 1ms}\n" + inbound("match: /, $fspiop, replay: refuse, evidence: true"))
		m := r.signed("/transfers", "{}")
		go func() { _, _ = gatewaytest.Try(nil, r.URL("inbound"), doing(m, "hang")) }()
		defer r.backend.CloseClientConnections()
		testkit.Eventually(t, "the first try", func() bool { return len(r.backend.Seen()) == 1 })
		r.expectTold(m, "409 in_flight 1")
		r.waitForMetric("sealgate_recent_unknown_deliveries 0")

		s := storetest.Open(t, r.Config.StoreOptions())
		testkit.Must(s.Change(t.Context(), `UPDATE deliveries SET deadline = deadline - 60000000`))
		r.expectTold(m, "409 unknown")
		if got := r.deliveries(); !slices.Equal(got, []string{"unknown"}) {
			t.Errorf("evidence list says %q", got)
		}
		r.waitForMetric("sealgate_recent_unknown_deliveries 1")
		r.backend.CloseClientConnections()
		r.waitForLog(`"status":502`)
	})
}

func TestARepeatGetsTheFirstAnswer(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig, top string) {
		const verify = "$upstream, verify: {scheme: rfc9421, keys: keys, require: [content-digest]}, replay: answer"
		text := top + inbound("match: /, "+verify, "match: /signed, "+verify+", sign_response: {scheme: rfc9421, key: other.key, id: bank}")
		r.start(text)
		sign := func(m *sealgate.Message, id string) *sealgate.Message {
			config := rfc9421.SignerConfig{Key: testkit.RSA(id), ID: id, Label: id, Components: []string{"content-digest"}}
			return testkit.Must(testkit.Must(rfc9421.NewSigner(config)).Sign(t.Context(), m))
		}
		m := sign(payment("/pay?a=1", "{}"), "payer")
		first := r.expectTold(m, "201")
		if err := r.Shutdown(); err != nil {
			t.Fatal(err)
		}
		again := r.start(text).expectTold(m, "201 answered 201 true")
		if !bytes.Equal(again.Body, first.Body) || again.Header.Get("Location") != "/payments/7" ||
			first.Header["Set-Cookie"] == nil || again.Header["Set-Cookie"] != nil {
			t.Errorf("got %v %s after %v %s", again.Header, again.Body, first.Header, first.Body)
		}
		var sealed []byte
		if err := storetest.Open(t, r.Config.StoreOptions()).DB().QueryRow(`SELECT sealed FROM answers`).Scan(&sealed); err != nil || bytes.Contains(sealed, []byte("secret")) {
			t.Errorf("the store has %q, %v", sealed, err)
		}

		// This signature covers neither the method nor the target.
		otherMethod, otherQuery := m.Clone(), m.Clone()
		otherMethod.Method, otherQuery.Target = http.MethodPut, "/pay?a=2"
		for _, other := range []*sealgate.Message{otherMethod, otherQuery, sign(m, "other")} {
			r.expectTold(other, "409 answered 201")
		}

		for size, second := range map[int]string{ledger.MaxAnswer: "200 answered 200 true", 3 * ledger.MaxAnswer: "409 answered 200"} {
			m := doing(sign(payment("/pay", fmt.Sprint(size)), "payer"), fmt.Sprint("stream ", size))
			if got := len(r.expectTold(m, "200").Body); got != size {
				t.Errorf("got %d bytes of %d", got, size)
			}
			r.expectTold(m, second)
		}

		m = sign(payment("/signed", "[]"), "payer")
		r.expectTold(m, "201")
		if again := r.expectTold(m, "201 answered 201 true"); len(again.Header["Signature"]) != 1 {
			t.Errorf("the answer has the signatures %q", again.Header["Signature"])
		}
		if got := len(r.backend.Seen()); got != 4 {
			t.Errorf("the backend saw %d of 4 messages", got)
		}
	})
}

func TestAnIdempotentUpstreamGetsAnUnknownMessageAgain(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig, top string) {
		r.start(top + inbound("match: /, $upstream, verify: {scheme: rfc9421, keys: keys, require: [content-digest]}, "+
			"replay: answer, idempotent_upstream: true, evidence: true"))
		config := rfc9421.SignerConfig{Key: testkit.RSA("payer"), ID: "payer", Components: []string{"content-digest"}}
		m := testkit.Must(testkit.Must(rfc9421.NewSigner(config)).Sign(t.Context(), payment("/pay", "{}")))
		elsewhere := m.Clone()
		elsewhere.Target = "/refund"

		r.expectTold(doing(m, "drop"), "502")
		r.expectTold(elsewhere, "409 unknown")
		r.expectTold(doing(m, "status 429"), "429")
		r.expectTold(elsewhere, "409 unknown") // the first try may still have been acted on
		r.expectTold(doing(m, "half"), "502")
		r.expectTold(m, "201")
		r.expectTold(m, "201 answered 201 true")
		seen := r.backend.Seen()
		for i, got := range seen {
			if got.Header.Get("Sealgate-Message-Id") != seen[0].Header.Get("Sealgate-Message-Id") || (got.Header["Sealgate-Replay"] == nil) != (i == 0) {
				t.Errorf("try %d had %v", i+1, got.Header)
			}
		}
		if len(seen) != 4 {
			t.Errorf("the backend saw %d tries", len(seen))
		}

		// An answer settles the try before it, so that no operator has to.
		countUnknown := func() int {
			_, count, err := ledger.ListUnknown(t.Context(), storetest.Open(t, r.Config.StoreOptions()), time.Time{}, 1)
			return testkit.Must(count, err)
		}
		before, next := countUnknown(), testkit.Must(testkit.Must(rfc9421.NewSigner(config)).Sign(t.Context(), payment("/pay", "[]")))
		r.expectTold(doing(next, "drop"), "502")
		during := countUnknown()
		r.expectTold(next, "201")
		if after := countUnknown(); during != before+1 || after != before {
			t.Errorf("there were %d unknown outcomes, then %d, then %d", before, during, after)
		}
	})
}

func TestARefusedTLSHandshakeFreesTheMessage(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig, top string) {
		var demanding atomic.Bool
		var slow sync.WaitGroup
		upstream := httptest.NewUnstartedServer(r.backend.Config.Handler)
		upstream.Config.ErrorLog = log.New(io.Discard, "", 0)
		upstream.TLS = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
			slow.Wait()
			if !demanding.Load() {
				return nil, nil
			}
			return &tls.Config{Certificates: upstream.TLS.Certificates, ClientAuth: tls.RequireAnyClientCert}, nil
		}}
		upstream.StartTLS()
		defer upstream.Close()
		r.write("ca.pem", keygen.Certificates(upstream.Certificate()))
		r.start(top + inbound("match: /, upstream: '"+upstream.URL+"', upstream_tls: {ca: ca.pem}, upstream_idle: 0, "+
			"verify: {scheme: fspiop, keys: keys}, replay: refuse, evidence: true"))
		m := r.signed("/transfers", "{}")
		demanding.Store(true)
		r.expectTold(m, "502")
		demanding.Store(false)

		// Two copies wait for a connection, each freed meanwhile. Only one goes on.
		slow.Add(1)
		results := make(chan int)
		for n := 2; n <= 3; n++ {
			go func() { results <- r.send(m).Status }()
			testkit.Eventually(t, "the copy to be freed", func() bool { return len(r.deliveries("--delivery", "not_delivered")) == n })
		}
		slow.Done()
		if a, b := <-results, <-results; a+b != 201+409 || len(r.backend.Seen()) != 1 {
			t.Errorf("got %d and %d, and the backend saw %d", a, b, len(r.backend.Seen()))
		}
		// While the store is busy with the other copy, the outcome is saved after the answer has gone.
		testkit.Eventually(t, "one entry to be answered", func() bool { return len(r.deliveries("--delivery", "answered")) == 1 })
	})
}

// An upstream that reloads closes its idle connections without a word.
func TestAnUpstreamThatClosesItsConnectionsLosesNothing(t *testing.T) {
	r := newRig(t, nil)
	socket := testkit.Must(net.Listen("tcp", "127.0.0.1:0")).(*net.TCPListener)
	defer socket.Close()
	r.start(inbound("match: /, upstream: 'http://" + socket.Addr().String() + "', verify: {scheme: fspiop, keys: keys}, replay: refuse"))
	var open sync.Map
	server := &http.Server{Handler: r.backend.Config.Handler, ConnState: func(conn net.Conn, state http.ConnState) {
		open.Store(conn, state)
	}}
	defer server.Close()
	go func() { _ = server.Serve(socket) }()
	for i := range 40 {
		r.expect(r.signed("/transfers", fmt.Sprint(i)), 200, "")
		for conn := range open.Range {
			_ = conn.(net.Conn).Close()
		}
		time.Sleep(time.Duration(i%2) * time.Millisecond)
	}
}
