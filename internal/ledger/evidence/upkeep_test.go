package evidence_test

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"database/sql"
	"encoding/asn1"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/format/timestamp"
	"example.com/sealgate/internal/gateway/standard"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/fspiop"
)

// startWith runs a gateway with scheduled work on the log.
func startWith(t *testing.T, o store.Options, dir, settings string) *rig {
	writeKeys(t, dir)
	r := &rig{t: t, store: storetest.Open(t, o)}
	r.Gateway = gatewaytest.Start(t, dir, fmt.Sprintf(
		"store: %q\nmaster_key: %q\nevidence: {%s}\ninbound: {listen: '127.0.0.1:0', routes: [{upstream: %q, evidence: true, %s}]}",
		o.Location, o.MasterKey, settings, gatewaytest.NewBackend(t, nil).URL, fspiopRoute))
	r.log = testkit.Must(evidence.Open(t.Context(), r.store))
	return r
}

func (r *rig) stamp(tsa *pkitest.TSA, interval time.Duration) {
	r.t.Helper()
	if err := r.log.Timestamp(r.t.Context(), timestamp.Authority{URL: tsa.URL}, nil, interval); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) waitForLog(text string) {
	r.t.Helper()
	testkit.Eventually(r.t, "the log to hold "+text, func() bool { return strings.Contains(r.Log.String(), text) })
}

func TestAGatewayHasItsCheckpointsTimestamped(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		// OpenSSL needs the certificate's purpose to be critical, as RFC 3161 does.
		purpose := testkit.Must(asn1.Marshal([]asn1.ObjectIdentifier{{1, 3, 6, 1, 5, 5, 7, 3, 8}}))
		tsa, dir := pkitest.NewTSA(t, func(c *x509.Certificate) {
			c.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 37}, Critical: true, Value: purpose}}
		}), t.TempDir()
		ca := testkit.WriteFile(t, dir, "tsa.pem", pkitest.PEM(tsa.CA.Certificate))
		r := startWith(t, o, dir, "tsa: '"+tsa.URL+"', tsa_trust: [tsa.pem], timestamp_every: 20ms").fill(3)
		var bundle *evidence.Bundle
		testkit.Eventually(t, "a time-stamp", func() bool {
			bundle = testkit.Must(r.log.Export(t.Context(), 3))
			return bundle.Timestamp != nil
		})
		path, key := testkit.WriteFile(t, dir, "bundle.json", r.export(3)), testkit.WriteFile(t, dir, "log.pub", []byte(r.log.Key().String()))
		for want, args := range map[string][]string{
			"Z, time-stamped by CN=Time-stamp authority": {"verify", path, "--log-key", key, "--tsa-trust", ca},
			`"trusted":false`:                {"verify", path, "--log-key", key, "--json"},
			"time-stamped: the first 3, by ": {"check", "--config", r.Config.File},
		} {
			if got := command(t, append([]string{"evidence"}, args...)...); !bytes.Contains(got, []byte(want)) {
				t.Errorf("%v printed %s", args, got)
			}
		}
		t.Run("OpenSSL", func(t *testing.T) {
			testkit.Run(t, nil, "openssl", "ts", "-verify", "-token_in", "-CAfile", ca,
				"-in", testkit.WriteFile(t, dir, "token", bundle.Timestamp.Token),
				"-data", testkit.WriteFile(t, dir, "checkpoint", []byte(bundle.Timestamp.Checkpoint)))
		})
	})
}

func TestAnAuthorityThatIsNotTrustedIsReportedAndNotKept(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "tsa.pem", pkitest.PEM(pkitest.NewCA(t, "Another").Certificate))
	r := startWith(t, storetest.SQLite(t), dir, "tsa: '"+pkitest.NewTSA(t).URL+"', tsa_trust: [tsa.pem], timestamp_every: 20ms")
	r.fill(1).waitForLog("is not from a trusted authority")
	if f := r.fill(2).prove(1, 1, ""); f.Timestamp != nil {
		t.Error("its time-stamp was kept")
	}
}

func TestATimestampThatProvesNothingIsNotKept(t *testing.T) {
	t.Parallel()
	r := newRig(t, storetest.SQLite(t), fspiopRoute).fill(1)
	behind, ahead := pkitest.NewTSA(t), pkitest.NewTSA(t)
	behind.SetClock(time.Now().Add(-time.Hour))
	ahead.SetClock(time.Now().Add(time.Hour))
	expired := pkitest.NewTSA(t, func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Hour) })
	for tsa, want := range map[*pkitest.TSA]string{behind: "clock", ahead: "clock", expired: "was not valid"} {
		err := r.log.Timestamp(t.Context(), timestamp.Authority{URL: tsa.URL}, nil, 0)
		if err == nil || !strings.Contains(err.Error(), want) || r.prove(1, 1, "").Timestamp != nil {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTwoGatewaysOutlastAnAuthorityThatFailsOrHangs(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		tsa, release := pkitest.NewTSA(t), make(chan struct{})
		var asked atomic.Int64
		flaky := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if asked.Add(1) == 1 {
				panic(http.ErrAbortHandler)
			}
			select {
			case <-release:
				tsa.ServeHTTP(w, r)
			case <-t.Context().Done():
			}
		}))
		t.Cleanup(flaky.Close)
		settings := "tsa: '" + flaky.URL + "/?access_token=private', timestamp_every: 20ms"
		first := startWith(t, o, t.TempDir(), settings).fill(1)
		first.waitForLog("cannot be reached")
		if strings.Contains(first.Log.String(), "=private") {
			t.Error("the log has the authority's credential")
		}
		second := startWith(t, o, t.TempDir(), settings)
		testkit.Eventually(t, "both to ask", func() bool { return asked.Load() >= 3 })
		second.fill(2)
		close(release)
		testkit.Eventually(t, "a time-stamp", func() bool { return first.prove(3, 1, "").Timestamp != nil })
		if faults := first.faults(); faults != "" {
			t.Error(faults)
		}
	})
}

func TestAReloadChangesTheAuthority(t *testing.T) {
	t.Parallel()
	wrong, right := pkitest.NewTSA(t), pkitest.NewTSA(t)
	wrong.SetClock(time.Now().Add(time.Hour))
	r := startWith(t, storetest.SQLite(t), t.TempDir(), "tsa: '"+wrong.URL+"', timestamp_every: 20ms").fill(1)
	r.waitForLog("from this machine's clock")
	text := bytes.Replace(testkit.Must(os.ReadFile(r.Config.File)), []byte(wrong.URL+"'"), []byte(right.URL+"'"), 1)
	testkit.WriteFile(t, r.Config.Path("."), "sealgate.yaml", text)
	if err := r.Reload(); err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "a time-stamp", func() bool { return r.prove(1, 1, "").Timestamp != nil })
}

func TestABundleHasTheEarliestTimestampThatCoversIt(t *testing.T) {
	t.Parallel()
	r, tsa := newRig(t, storetest.SQLite(t), fspiopRoute), pkitest.NewTSA(t)
	r.stamp(tsa, 0) // of an empty log
	r.fill(2).stamp(tsa, time.Hour)
	tsa.SetClock(time.Now().Add(8 * time.Minute))
	r.stamp(tsa, 0) // with nothing new
	r.fill(1).stamp(tsa, time.Hour)
	if r.prove(3, 1, "").Timestamp != nil {
		t.Error("a checkpoint was time-stamped before one was due")
	}
	r.fill(1).stamp(tsa, 0)
	r.fill(1)
	for id, want := range map[int64]time.Duration{1: 0, 2: 0, 3: 8 * time.Minute, 4: 8 * time.Minute} {
		if got := time.Until(r.prove(id, 1, "").Timestamp.Time).Round(8 * time.Minute); got != want {
			t.Errorf("entry %d has the time-stamp of %s from now", id, got)
		}
	}

	trustIn := func(ca *pkitest.CA) *keys.Trust {
		return testkit.Must(keys.NewTrust(keys.TrustConfig{CAs: []*x509.Certificate{ca.Certificate}}))
	}
	if err := r.prove(1, 1, "").CheckTimestamp(t.Context(), trustIn(tsa.CA)); err != nil {
		t.Error(err)
	}
	for name, err := range map[string]error{
		"another authority": r.prove(1, 1, "").CheckTimestamp(t.Context(), trustIn(pkitest.NewCA(t, "Time-stamp CA"))),
		"no time-stamp":     r.prove(5, 1, "").CheckTimestamp(t.Context(), trustIn(tsa.CA)),
	} {
		if _, ok := errors.AsType[*evidence.Fault](err); !ok {
			t.Errorf("%s: got %v", name, err)
		}
	}
	earlier := testkit.Must(r.log.Export(t.Context(), 2)).Timestamp
	for name, edit := range map[string]func(stamp *evidence.Timestamp){
		"an earlier token":      func(s *evidence.Timestamp) { s.Token = earlier.Token },
		"an earlier time-stamp": func(s *evidence.Timestamp) { *s = *earlier },
		"an edited token":       func(s *evidence.Timestamp) { s.Token[len(s.Token)-1]++ },
		"a checkpoint that the log did not sign": func(s *evidence.Timestamp) {
			s.Checkpoint = strings.Replace(s.Checkpoint, "sealgate/", "other/", 1)
			s.Token = tsa.Token([]byte(s.Checkpoint))
		},
	} {
		bundle, out := testkit.Must(r.log.Export(t.Context(), 3)), new(bytes.Buffer)
		edit(bundle.Timestamp)
		if err := bundle.Write(out); err != nil {
			t.Fatal(err)
		}
		expectFault(t, name, out.Bytes(), r.log.Key())
	}
}

func TestAnAuditChecksTheTimestamps(t *testing.T) {
	t.Parallel()
	r, tsa := newRig(t, storetest.SQLite(t), fspiopRoute).fill(1), pkitest.NewTSA(t)
	restore := r.backUp()
	r.fill(2).stamp(tsa, 0)
	checkpoint, token := r.blob(`SELECT checkpoint FROM evidence_timestamps`), r.blob(`SELECT token FROM evidence_timestamps`)
	expect := func(size int, token []byte, want string) {
		t.Helper()
		r.exec(`DELETE FROM evidence_timestamps`)
		r.exec(`INSERT INTO evidence_timestamps VALUES ($1, 0, $2, $3)`, size, checkpoint, token)
		if got := r.faults(); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	expect(3, token, "")
	expect(2, token, "checkpoint of 2 entries was altered")
	expect(3, tsa.Token([]byte("something else")), "is about something other")
	restore()
	expect(3, token, "entry 2: it and those up to 3 are gone")
	if err := r.Shutdown(); err != nil {
		t.Fatal(err)
	}
	r = start(t, r.Config.StoreOptions(), r.Config.Path("."), "inbound", "", fspiopRoute).fill(3)
	expect(3, token, "the first 3 entries are not those that were time-stamped")
}

func TestRetentionPrunesOldBodies(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		s := storetest.Open(t, o)
		log := testkit.Must(evidence.Ensure(t.Context(), s))
		recorder := testkit.Must(log.Receiving(new(schemekit.Env), nil, nil))
		for n, age := range []time.Duration{100 * time.Hour, 49 * time.Hour, 47 * time.Hour} {
			entry := testkit.Must(recorder.Received(payment(n), "", verifiedAt(t, time.Now().Add(-age)), "", time.Time{}))
			if err := s.Tx(t.Context(), func(tx *sql.Tx) error { return log.Append(t.Context(), tx, []*evidence.Entry{entry}) }); err != nil {
				t.Fatal(err)
			}
		}
		r := startWith(t, o, t.TempDir(), "retention: 2d")
		r.waitForLog(`"bodies":2`)
		for id, want := range map[int64]bool{1: true, 2: true, 3: false} {
			if got := r.prove(id, 0, "not signed").Pruned; got != want {
				t.Errorf("entry %d: pruned is %t", id, got)
			}
		}
		if faults := r.faults(); faults != "" {
			t.Error(faults)
		}
		later := evidence.Pruning{Before: time.Now(), DoneBefore: time.Now().Add(-48 * time.Hour)}
		if got, err := log.Prune(t.Context(), later, noProgress); got.Bodies != 1 || err != nil {
			t.Errorf("the next pruning dropped %+v: %v", got, err)
		}
	})
}

func TestBadScheduledWorkIsRefused(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "tsa.pem", pkitest.PEM(pkitest.NewCA(t, "CA").Certificate))
	for settings, want := range map[string]string{
		"retention: 18m":       "under a day",
		"retention: 400":       "not a duration",
		"retention: -1d":       "not a duration",
		"tsa: tsa.example":     "https://host/path",
		"tsa: 'http://:80'":    "https://host/path",
		"tsa_trust: [tsa.pem]": "no URL",
		"timestamp_every: 0":   "timestamp_every",
		"retention: 400d":      "no route has evidence",
	} {
		c, err := config.Load(testkit.WriteFile(t, dir, "sealgate.yaml", []byte("evidence: {"+settings+"}\nadmin: 127.0.0.1:0")))
		var warnings []string
		if err == nil {
			warnings, err = standard.Check(c)
		}
		if got := fmt.Sprint(warnings, err); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %q", settings, got, want)
		}
	}
}

// verifiedAt is the result for a message that was let in unsigned.
func verifiedAt(t *testing.T, at time.Time) *sealgate.Verified {
	verifier := testkit.Must(fspiop.NewVerifier(fspiop.VerifierConfig{Keys: keys.NewSet(), AllowUnsigned: true}))
	return testkit.Must(sealgate.Policy{Now: func() time.Time { return at }}.Verify(t.Context(), verifier, payment(0)))
}
