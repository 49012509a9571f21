package gateway_test

import (
	"crypto/x509"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/gateway/standard"
)

const day = 24 * time.Hour

// ending makes a certificate end some whole days and an hour from now.
func ending(days int) pkitest.Option {
	return pkitest.Valid(time.Now().Add(-1000*day), time.Now().Add(time.Duration(days)*day+time.Hour))
}

func (r *rig) warnings(text string) []string {
	return testkit.Must(standard.Check(testkit.Must(config.Parse(r.dir+"/sealgate.yaml", []byte(r.expand(text))))))
}

func (r *rig) expirySeries() (series []string) {
	_, metrics := r.admin("/metrics")
	for line := range strings.Lines(metrics) {
		if rest, ok := strings.CutPrefix(line, "sealgate_certificate_expiry_timestamp_seconds"); ok {
			series = append(series, rest)
		}
	}
	return series
}

func TestEverythingThatExpiresIsWarnedOfAndMeasured(t *testing.T) {
	r, ca := newRig(t, nil), pkitest.NewCA(t, "CA")
	roles := map[string]string{
		"seal.pem": "signing", "server.pem": "tls_server", "out.pem": "tls_server", "client.pem": "tls_client",
		"callers.pem": "tls_ca", "upstream.pem": "tls_ca", "x5u.pem": "tls_ca", "hub.pem": "tls_ca",
		"tokens.pem": "tls_ca",
		"trust.pem":  "trust", "tsa.pem": "trust", "keys/acme.pem": "verifying", "one.pem": "verifying",
		"tpp.pem": "verifying", "receiver.pem": "encryption", r.dir + "/db.pem": "tls_ca",
		r.dir + "/dbuser.pem": "tls_client",
	}
	for file := range roles {
		name := strings.TrimSuffix(strings.TrimPrefix(file, r.dir+"/"), ".pem")
		ca.Issue(name, testkit.RSA("payer"), ending(10)).Write(t, r.dir, name)
	}
	end := time.Now().Add(10*day + time.Hour).Truncate(time.Second)
	r.write("ca.crl", ca.CRL(func(l *x509.RevocationList) { l.NextUpdate = end }))
	roles["ca.crl"] = "crl"
	r.write("a.secret", []byte("secret"))
	text := "store: postgres://me@127.0.0.1:1/db?sslrootcert=" + r.dir + "/db.pem&sslcert=" + r.dir + "/dbuser.pem\n" +
		inbound("match: /a, $fspiop", "match: /b, $upstream, verify: {scheme: fspiop, key: one.pem}",
			"match: /c, $upstream, verify: {scheme: psd2, trust: trust.pem, crl: ca.crl, cert: tpp.pem}",
			"match: /d, $upstream, verify: {scheme: jades, trust: trust.pem, tsa_trust: tsa.pem, "+
				"x5u_origins: 'https://a.example', x5u_trust: x5u.pem}",
			"match: /e, $upstream, verify: {scheme: ukob, keys: 'https://a.example', keys_tls: {ca: hub.pem}}") +
		"  tls: {cert: server.pem, key: server.key, client_ca: callers.pem}\n" +
		outboundRoutes(
			"match: /a, upstream: 'https://a.example', sign: {scheme: psd2, key: seal.key, cert: seal.pem}, "+
				"upstream_tls: {ca: upstream.pem, cert: client.pem, key: client.key}, auth: {oauth2: "+
				"{token_url: 'https://a.example', client_id: me, secret_file: a.secret, tls: {ca: tokens.pem}}}",
			"match: /b, $upstream, sign: {scheme: mfacto, key: receiver.pem, secret_file: a.secret}") +
		"  tls: {cert: out.pem, key: out.key}\n"
	warnings := r.warnings(text)
	for file := range roles {
		if !slices.ContainsFunc(warnings, func(w string) bool {
			return strings.HasPrefix(w, file+": the ") && strings.Contains(w, "expires in 10 days, at ")
		}) {
			t.Errorf("no warning of %s in %q", file, warnings)
		}
	}

	_, text, _ = strings.Cut(text, "\n")
	series := strings.Join(r.start(text).expirySeries(), "")
	for file, role := range roles {
		if strings.HasPrefix(file, "/") { // the store's
			continue
		}
		r.waitForLog(`"warning":"` + file + ": the ")
		if !strings.Contains(series, fmt.Sprintf("{file=%q,role=%q,", file, role)) {
			t.Errorf("no series for %s as %s in\n%s", file, role, series)
		}
	}
	if want := fmt.Sprintf(`role="crl",serial="",subject="CN=CA"} %g`,
		float64(end.Unix())); !strings.Contains(series, want) {
		t.Errorf("no %s in\n%s", want, series)
	}
}

func TestALongRunningGatewayWarnsOnceADay(t *testing.T) {
	r, ca := newRig(t, nil), pkitest.NewCA(t, "CA")
	r.write("keys/acme.pem", pkitest.PEM(ca.Issue("Acme", nil, ending(200)).Cert))
	advance := r.startWithClock(inbound("match: /, $fspiop"))
	advance(170 * day)
	testkit.Must(0, r.Reload())
	if strings.Contains(r.Log.String(), "expire") {
		t.Error("it warned with over 30 days left")
	}
	advance(day)
	r.waitForLog("expires in 29 days")
	advance(10 * time.Minute)
	testkit.Must(0, r.Reload())
	advance(33 * day)
	r.waitForLog("expired 3 days ago")
	if n := strings.Count(r.Log.String(), `keys/acme.pem: the certificate \"CN=Acme\" expire`); n != 2 {
		t.Errorf("it warned %d times", n)
	}

	r.write("keys/acme.pem", pkitest.PEM(ca.Issue("Renewed", nil, ending(600)).Cert))
	testkit.Eventually(t, "the renewed certificate's series alone", func() bool {
		series := r.expirySeries()
		return len(series) == 1 && strings.Contains(series[0], "CN=Renewed")
	})
}

func TestALargeTrustFileGetsAFewLines(t *testing.T) {
	r, root := newRig(t, nil), pkitest.NewCA(t, "Root")
	var all []*x509.Certificate
	for i := range 300 {
		all = append(all, root.Subordinate(fmt.Sprint("CA ", i), ending(i-100)).Certificate)
	}
	r.write("trust.pem", pkitest.PEM(all...))
	text := inbound("match: /, $upstream, verify: {scheme: jades, trust: trust.pem}")
	warnings := r.warnings(text)
	for i, want := range []string{
		`"CN=CA 99" expired under a day ago`, `"CN=CA 100" expires in under a day`, `"CN=CA 101" expires in 1 day,`,
		`"CN=CA 102" expires in 2 days`, "trust.pem: 126 more of its 300 entries",
	} {
		if len(warnings) != 5 || !strings.Contains(warnings[i], want) {
			t.Fatalf("want %s in %q", want, warnings)
		}
	}
	if series := r.start(text).expirySeries(); len(series) != 4 {
		t.Errorf("got %q", series)
	}
}
