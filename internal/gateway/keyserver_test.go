package gateway_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/keys"
)

// startWithClock returns a function that moves the gateway's clock for expiry and fetched keys.
func (r *rig) startWithClock(text string) (advance func(time.Duration)) {
	var ahead atomic.Int64
	r.Gateway = gatewaytest.StartWithClock(r.t, r.dir, r.expand(text), func() time.Time {
		return time.Now().Add(time.Duration(ahead.Load()))
	})
	return func(d time.Duration) { ahead.Add(int64(d)) }
}

// A connectionManager publishes keys under a private CA, hub-ca.pem, to callers with the right Authorization.
type connectionManager struct {
	*httptest.Server
	list, authorization atomic.Value
	fetches             atomic.Int32
}

func (r *rig) connectionManager(authorization string) *connectionManager {
	m, ca := new(connectionManager), pkitest.NewCA(r.t, "Hub CA")
	ca.Write(r.dir, "hub-ca.pem")
	m.authorization.Store(authorization)
	m.publish("payer", "payer")
	m.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		m.fetches.Add(1)
		if r.Header.Get("Authorization") != m.authorization.Load() {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		_, _ = io.WriteString(w, m.list.Load().(string))
	}))
	holder := ca.Issue("Hub", nil, func(c *x509.Certificate) { c.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)} })
	m.TLS = &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{holder.Cert.Raw}, PrivateKey: holder.Key}},
	}
	m.Config.ErrorLog = log.New(io.Discard, "", 0)
	m.StartTLS()
	r.t.Cleanup(m.Close)
	return m
}

// publish takes each DFSP's id and the name of its key in turn.
func (m *connectionManager) publish(pairs ...string) {
	entries := []string{`{"dfspId":"junk","publicKey":"junk"}`}
	for i := 0; i < len(pairs); i += 2 {
		entries = append(entries,
			fmt.Sprintf(`{"dfspId":%q,"publicKey":%q}`, pairs[i], testkit.PublicPEM(testkit.RSA(pairs[i+1]))))
	}
	m.list.Store("[" + strings.Join(entries, ",") + "]")
}

func TestKeysFromAConnectionManager(t *testing.T) {
	r := newRig(t, nil)
	auth, _ := r.issuer()
	hub := r.connectionManager("Bearer " + tokenText + "-1")
	verify := "$upstream, verify: {scheme: fspiop, keys: '" + hub.URL + "/dfsps/jwscerts?hidden', keys_refresh: 1m, " +
		"keys_tls: {ca: hub-ca.pem}, keys_" + auth + "}"
	advance := r.startWithClock(inbound("match: /a, "+verify, "match: /b, "+verify))
	if hub.fetches.Load() != 0 {
		t.Error("keys were fetched before they were needed")
	}
	r.expect(r.signed("/a", "{}"), 200, "")
	r.expect(r.signed("/b", "{}"), 200, "")
	r.waitForLog(`skipped entry 1 of the list, with the dfspId \"junk\"`)

	// The keys and their counts outlast a reload, a change to the list, and an hour's outage.
	testkit.Must(0, r.Reload())
	r.expect(r.signed("/a", `{"n":1}`), 200, "")
	if n := hub.fetches.Load(); n != 1 {
		t.Errorf("two routes and a reload made %d fetches", n)
	}
	hub.publish("payer", "payer", "newcomer", "other")
	advance(10 * time.Second)
	newcomer := signedAs(t, "newcomer", "other", payment("/a", "{}"))
	r.expect(newcomer, 200, "")
	r.waitForMetric(`sealgate_key_uses_total{key="` + keys.Fingerprint(testkit.RSA("payer").Public()) +
		`",key_id="payer"} 3`)

	hub.publish("newcomer", "other")
	advance(time.Minute)
	r.expect(r.signed("/a", `{"n":2}`), 400, sealgate.UnknownKey)

	hub.Close()
	advance(30 * time.Minute)
	testkit.Must(0, r.Reload())
	r.expect(newcomer, 200, "")
	r.waitForMetric(`sealgate_key_fetches_total{result="failed",url="` + hub.URL + `/dfsps/jwscerts"} 1`)
	r.waitForLog("keys could not be fetched")
	advance(time.Hour)
	r.logged(r.expect(newcomer, 503, sealgate.Unavailable))
	if _, metrics := r.admin("/metrics"); strings.Contains(r.Log.String()+metrics, "hidden") ||
		strings.Contains(r.Log.String(), tokenText) {
		t.Error("the query or the token was shown")
	}
}

func TestAKeyServersCAAndSecretAreCheckedAndFollowed(t *testing.T) {
	r := newRig(t, nil)
	hub := r.connectionManager("the first secret")
	right := testkit.ReadFile(t, r.dir+"/hub-ca.pem")
	pkitest.NewCA(t, "Hub CA").Write(r.dir, "hub-ca.pem")
	r.write("hub.secret", []byte("the first secret"))
	advance := r.startWithClock(inbound("match: /, $upstream, verify: {scheme: fspiop, keys: '" + hub.URL + "', " +
		"keys_tls: {ca: hub-ca.pem}, keys_auth: {header: Authorization, secret_file: hub.secret}}"))
	m := r.signed("/", "{}")
	r.expect(m, 503, sealgate.Unavailable)
	if hub.fetches.Load() != 0 {
		t.Error("a server under another CA got the secret")
	}
	hub.authorization.Store("the second secret")
	r.write("hub.secret", []byte("the second secret"))
	r.write("hub-ca.pem", right)
	testkit.Eventually(t, "the new files to be used", func() bool {
		advance(10 * time.Second)
		return r.send(m).Status == http.StatusOK
	})
}

func TestKeyServerOptionsAreChecked(t *testing.T) {
	r := newRig(t, nil)
	for options, want := range map[string]string{
		"fspiop, keys: 'http://hub.example/keys'":                                         "must be https",
		"fspiop, keys: 'https://me:pw@hub.example/keys'":                                  "no user or password",
		"fspiop, key: 'https://hub.example/keys'":                                         "give the URL as keys",
		"fspiop, keys: keys, keys_tls: {ca: ca.pem}":                                      "go with a URL",
		"fspiop, keys: 'http://127.0.0.1/keys', keys_tls: {ca: ca.pem}":                   "not https",
		"fspiop, keys: 'https://hub.example', keys_refresh: 1s":                           "10s or more",
		"rfc9421, keys: 'https://hub.example', keys_tls: {ca: absent.pem}":                "absent.pem",
		"ukob, issuers: {a: 'https://a.example'}, keys_auth: {header: A, secret_file: a}": "for one URL",
	} {
		gatewaytest.Refused(t, r.dir, r.expand(inbound("match: /, $upstream, verify: {scheme: "+options+"}")), want)
	}
}
