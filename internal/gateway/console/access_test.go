package console_test

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/gateway/console"
)

func TestOnlyClientCertificatesAllowAnAddressBeyondLoopback(t *testing.T) {
	const server, mutual = "\nconsole_tls: {cert: c.pem, key: c.key}", "\nconsole_tls: {cert: c.pem, key: c.key, client_ca: ca.pem}"
	for text, complaint := range map[string]string{
		"console: 127.0.0.1:9091": "", "console: '[::1]:9091'": "", "console: localhost:9091": "", "console: unix:c.sock": "",
		"console: 127.0.0.1:9091" + server: "", "console: 0.0.0.0:9091" + mutual: "",
		"console: 0.0.0.0:9091": "client_ca", "console: ':9091'": "client_ca", "console: '[::]:9091'": "client_ca",
		"console: localhost.example:9091": "client_ca", "console: 0.0.0.0:9091" + server: "client_ca",
		"console: true": "such as 127.0.0.1:9091", "console: 9091": "such as 127.0.0.1:9091", mutual: "no address",
	} {
		_, err := config.Parse("sealgate.yaml", []byte(text))
		if (err == nil) != (complaint == "") || err != nil && !strings.Contains(err.Error(), complaint) {
			t.Errorf("%s: got %v, want %q", text, err, complaint)
		}
	}
}

func TestItIsOffByDefault(t *testing.T) {
	g := gatewaytest.Start(t, t.TempDir(), "admin: 127.0.0.1:0")
	want(t, "the address", g.Addr(console.Listener), "")
}

func TestItAnswersOnlyItsOwnPage(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.start("", "match: /, verify: none")
	for host, status := range map[string]int{
		r.Addr(console.Listener): 200, "localhost": 200, "LocalHost:1234": 200, "[::1]:80": 200, "127.8.8.8:1": 200,
		"rebound.example": 421, "rebound.example:9091": 421, "localhost.rebound.example": 421,
		"127.0.0.1.rebound.example": 421, "0.0.0.0": 421, "unix": 421,
	} {
		for _, line := range []string{"GET /", "GET /main.js", "GET /api/refusals"} {
			m := gatewaytest.Request(line, "", "X-Forwarded-Host", "localhost")
			m.Host = host
			response := r.post(console.Listener, m)
			want(t, host+" "+line, response.Status, status)
			want(t, "the policy", strings.HasPrefix(response.Header.Get("Content-Security-Policy"), "default-src 'none';"), true)
		}
	}
	for site, status := range map[string]int{"same-origin": 200, "none": 200, "same-site": 403, "cross-site": 403} {
		want(t, site, r.ask("/api/status", "Sec-Fetch-Site", site).Status, status)
		want(t, "a link from "+site, r.ask("/", "Sec-Fetch-Site", site).Status, 200)
	}
	for _, method := range []string{"POST", "PUT", "DELETE", "OPTIONS"} {
		want(t, method, r.post(console.Listener, gatewaytest.Request(method+" /api/status", "x")).Status, 405)
	}
	want(t, "caching", r.ask("/api/refusals").Header.Get("Cache-Control"), "no-store")

	// It gives a gateway no store that its routes do not need.
	for _, target := range []string{"unknown", "evidence", "evidence/1", "log-key"} {
		want(t, target, r.ask("/api/"+target).Status, http.StatusNotImplemented)
	}
	want(t, "files of a store", len(testkit.Must(filepath.Glob(filepath.Join(r.dir, "*.db*")))), 0)
}

func TestWithClientCertificates(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	key := r.partner("payer", 0)[0]
	r.ca.Issue("console", nil, func(c *x509.Certificate) {
		c.DNSNames, c.ExtKeyUsage = []string{"console.example"}, []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
	}).Write(t, r.dir, "console")
	r.start("console_tls: {cert: console.pem, key: console.key, client_ca: ca.pem}", "match: /, $fspiop, evidence: true")
	r.send(r.signed("payer", key, "POST /transfers"), 200)

	ask := func(issuer *pkitest.CA, host string) int {
		client := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "console.example"}
		client.RootCAs.AddCert(r.ca.Certificate)
		if issuer != nil {
			holder := issuer.Issue("on call", nil, func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth} })
			client.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
				return &tls.Certificate{Certificate: [][]byte{holder.Cert.Raw}, PrivateKey: holder.Key}, nil
			}
		}
		m := gatewaytest.Request("GET /api/evidence/1", "")
		m.Host = host
		response, err := gatewaytest.Try(&http.Transport{TLSClientConfig: client, DisableKeepAlives: true}, "https://"+r.Addr(console.Listener), m)
		if err != nil {
			return 0
		}
		return response.Status
	}
	want(t, "no certificate", ask(nil, "console.example"), 0)
	want(t, "a stranger's", ask(pkitest.NewCA(t, "Other"), "console.example"), 0)
	want(t, "another host", ask(r.ca, "rebound.example"), 421)
	want(t, "a download in the log", strings.Contains(r.log.String(), "downloaded"), false)
	want(t, "an operator's", ask(r.ca, "console.example:9091"), 200)
	want(t, "the caller in the log", strings.Contains(r.log.String(), `"caller":"CN=on call"`), true)
}
