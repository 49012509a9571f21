package gateway_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/testkit"
)

// example returns the proxy's and the gateway's configuration under a heading of the manual.
func example(t *testing.T, heading string) (program, proxy, gateway string) {
	page := string(testkit.ReadFile(t, filepath.Join(testkit.Root(t), "docs", "guides", "proxies.md")))
	_, section, _ := strings.Cut(page, "\n## "+heading+"\n")
	blocks := regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(section, 2)
	if len(blocks) != 2 {
		t.Fatalf("the manual has no example under %q", heading)
	}
	return blocks[0][1], blocks[0][2], blocks[1][2]
}

// moved replaces each of the pairs' first texts, all of which must be there.
func moved(t *testing.T, text string, pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			t.Fatalf("the example has no %q:\n%s", pairs[i], text)
		}
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

// nginxMain is the main file that includes a site's, with every path in a test's folder.
const nginxMain = `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
http { access_log off; client_body_temp_path t1; proxy_temp_path t2; fastcgi_temp_path t3; uwsgi_temp_path t4; scgi_temp_path t5;
%s}`

// startProxy runs an example before the rig's gateway, and returns the proxy's URL.
func (r *rig) startProxy(program, text string) string {
	address := testkit.FreeAddress()
	_, adminPort, _ := net.SplitHostPort(r.Addr("admin"))
	text = strings.NewReplacer("/etc/ssl/bank", r.dir, "port 9090", "port "+adminPort).Replace(text)
	if program == "nginx" {
		r.write("nginx.conf", fmt.Appendf(nil, nginxMain, moved(r.t, text, "listen 443", "listen "+address, "127.0.0.1:8080", r.Addr("inbound"))))
		testkit.Serve(r.t, address, program, "-p", r.dir, "-c", "nginx.conf")
	} else {
		r.write("haproxy.cfg", []byte(moved(r.t, text, "bind :443", "bind "+address, "127.0.0.1:8080", r.Addr("inbound"))))
		testkit.Serve(r.t, address, program, "-db", "-n", "100", "-f", filepath.Join(r.dir, "haproxy.cfg"))
	}
	return "https://" + address
}

// partnerAddress is on loopback, and is not the proxy's.
const partnerAddress = "127.0.0.2"

// behindExample starts an example, after changes to the proxy's part. It returns a function that
// sends a request from the partner.
func (r *rig) behindExample(heading string, changeProxy, changeGateway []string) func(*sealgate.Message) *sealgate.Message {
	if runtime.GOOS != "linux" {
		testkit.Missing(r.t, "Linux, for the address "+partnerAddress)
	}
	program, proxy, gateway := example(r.t, heading)
	testkit.Program(r.t, program)
	ca, roots := r.authority("partners"), x509.NewCertPool()
	roots.AddCert(ca.Certificate)
	r.issue(ca, "tls", "bank")
	gateway = moved(r.t, gateway, append(changeGateway, "127.0.0.1:8080", "127.0.0.1:0", "http://127.0.0.1:3000", r.backend.URL)...)
	r.start(strings.TrimPrefix(gateway, "admin: 127.0.0.1:9090\n"))
	url := r.startProxy(program, moved(r.t, proxy, changeProxy...))
	transport := &http.Transport{
		ForceAttemptHTTP2: true, DialContext: (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(partnerAddress)}}).DialContext,
		TLSClientConfig: &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{r.issue(ca, "partner", "partner")}},
	}
	r.t.Cleanup(transport.CloseIdleConnections)
	return func(m *sealgate.Message) *sealgate.Message { return testkit.Must(gatewaytest.Try(transport, url, m)) }
}

func TestBehindTheProxiesOfTheManual(t *testing.T) {
	t.Parallel()
	const passing = "HAProxy passing TLS through"
	for name, c := range map[string]struct {
		heading, prefix string
		proxy, gateway  []string
	}{
		"nginx":           {heading: "nginx", prefix: "/api"},
		"ending":          {heading: "HAProxy ending TLS"},
		"passing":         {heading: passing},
		"PROXY version 1": {heading: passing, proxy: []string{"send-proxy-v2", "send-proxy"}},
		"PROXY with TLS": {
			heading: passing, proxy: []string{"send-proxy-v2", "send-proxy-v2-ssl", "listen partners\n    bind :443", "listen partners\n    bind :443 ssl crt /etc/ssl/bank/tls.pem"},
			gateway: []string{"tls: {", "# {", "public_url:", "#"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			send, public := r.behindExample(c.heading, c.proxy, c.gateway), "https://api.bank.example"+c.prefix
			const target = "/payments/a%2Fb/%7e%20c;v=1?fields=a;b&note=%2B+"
			m := signedFor(t, public+target, "@method", "@target-uri", "content-digest")
			for _, name := range []string{"X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Forwarded-Prefix", "Forwarded"} {
				m.Header.Set(name, "forged")
			}
			m.Header.Set("Certificates", strings.Repeat("M", 10<<10))
			response := send(m)
			if response.Status != 200 {
				t.Fatalf("got %d %s", response.Status, response.Body)
			}
			got := r.backend.Last(t)
			if asSeen(got) != partnerAddress+" "+public+target || got.Target != target || string(got.Body) != string(m.Body) ||
				got.Header.Get("Sealgate-Signer") != "payer" || strings.Contains(fmt.Sprint(got.Header), "forged") {
				t.Errorf("the upstream got %s %.200v", got.Target, got.Header)
			}
			if again := send(m); again.Status != 409 {
				t.Errorf("a replay got %d", again.Status)
			}

			other := signedFor(t, "https://api.bank.example"+c.prefix+"/payments/1")
			other.Target = c.prefix + "/payments/2"
			if line := r.logged(send(other)); line.Client != partnerAddress || line.URL != public+"/payments/2" {
				t.Errorf("logged %+v", line)
			}
			if c.gateway != nil {
				return
			}
			sandbox := signedFor(t, "https://sandbox.bank.example"+c.prefix+"/payments/1")
			if status := send(sandbox).Status; status != 401 || strings.Contains(r.Log.String(), "signs the host") {
				t.Errorf("a request for another host got %d", status)
			}
		})
	}
}
