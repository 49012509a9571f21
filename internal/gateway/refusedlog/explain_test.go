package refusedlog_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/clitest"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/gateway/refusedlog"
	"example.com/sealgate/internal/gateway/standard"
)

const behindAProxy = `
inbound:
  listen: 127.0.0.1:0
  public_url: https://bank.example/api
  routes:
    - match: POST /payments/
      upstream: &service %[1]s
      verify: {scheme: rfc9421, keys: keys}
      save_refused: &save {dir: refused}
    - {match: /api/own, upstream: *service, verify: {scheme: rfc9421, keys: keys}}
    - {match: /remote, upstream: *service, verify: {scheme: rfc9421, keys: '%[2]s'}, save_refused: {dir: other}}
    - {match: /public, upstream: *service, verify: none, max_body: 4, save_refused: *save}
    - {match: /tokens, upstream: *service, verify: {scheme: pfrest, allow_http: true}, save_refused: *save}
    - match: /both
      upstream: *service
      verify: [{scheme: rfc9421, keys: keys}, {scheme: jades, trust: ca.pem, min_signers: 2}]
      save_refused: *save
`

// A bank is a gateway behind a proxy that takes /api off each path.
type bank struct {
	*gatewaytest.Gateway
	clitest.Folder
	t *testing.T
}

func startBank(t *testing.T) bank {
	t.Parallel()
	dir, ca := t.TempDir(), pkitest.NewCA(t, "CA")
	ca.Write(dir, "ca.pem")
	ca.Issue("Payer", testkit.RSA("payer")).Write(t, dir, "payer")
	testkit.WriteFile(t, dir, "keys/payer.pem", testkit.PublicPEM(testkit.RSA("payer")))
	published := clitest.Folder(dir).Must(t, nil, "keys jwks @payer.key")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(published) }))
	t.Cleanup(server.Close)
	text := fmt.Sprintf(behindAProxy, gatewaytest.NewBackend(t, nil).URL, server.URL)
	return bank{gatewaytest.Start(t, dir, text), clitest.Folder(dir), t}
}

func request(path, body string) []byte {
	return fmt.Appendf(nil, "POST https://bank.example/api%s\nContent-Type: application/json\n\n%s", path, body)
}

func (b bank) sign(file []byte, flags string) *sealgate.Message {
	signed := b.Must(b.t, file, "sign rfc9421 --key @payer.key "+flags)
	return testkit.Must(httpfile.Parse(signed, httpfile.Options{})).Message
}

// altered has another body under the same digest.
func altered(m *sealgate.Message, body string) *sealgate.Message {
	other := m.WithBody([]byte(body))
	other.Header["Content-Digest"] = m.Header["Content-Digest"]
	return other
}

// refuse returns the request's id at once, perhaps before its message is saved.
func (b bank) refuse(m *sealgate.Message) string {
	b.t.Helper()
	response := b.send(m)
	id := response.Header.Get("Sealgate-Request-Id")
	if response.Status < 400 {
		b.t.Fatalf("%s got %d", m.Target, response.Status)
	}
	return id
}

func (b bank) send(m *sealgate.Message) *sealgate.Message {
	m = m.Clone()
	m.Target = strings.TrimPrefix(m.Target, "/api")
	return gatewaytest.Send(b.t, b.URL("inbound"), m)
}

// explain returns the exit status, the route, the scheme and the cause on one line, and then any notes.
func (b bank) explain(stdin []byte, args string) string {
	result := b.Run(stdin, "explain --config @sealgate.yaml --json "+args)
	var e struct{ Route, Scheme, Cause string }
	_ = json.Unmarshal([]byte(result.Stdout), &e) // there is none after an error
	return fmt.Sprintf("%d %s %s %s\n%s", result.Status, e.Route, e.Scheme, e.Cause, result.Stderr)
}

func (b bank) expect(got string, want ...string) {
	b.t.Helper()
	for _, part := range want {
		if !strings.Contains(got, part) {
			b.t.Errorf("got %q, want %q", got, part)
		}
	}
}

func TestARequestIDLeadsToTheCause(t *testing.T) {
	b := startBank(t)
	const compact, spaced = `{"a":1}`, `{"a": 1}`
	good := b.sign(request("/payments/1", compact), "--id payer")
	if status := b.send(good).Status; status != http.StatusOK {
		t.Fatalf("got %d", status)
	}
	old := "--id payer --at " + time.Now().Add(-time.Hour).Format(time.RFC3339)
	unsigned := func(path string) *sealgate.Message {
		return testkit.Must(httpfile.Parse(request(path, compact), httpfile.Options{})).Message
	}
	tokenless := unsigned("/tokens").WithBody(nil)
	enveloped := b.Must(t, request("/both", compact), "sign jades --key @payer.key --cert @payer.pem")
	for want, m := range map[string]*sealgate.Message{
		"1 POST /payments/ rfc9421 body_indented\n":                                         altered(good, spaced),
		"1 POST /payments/ rfc9421 replayed\n":                                              good,
		"1 POST /payments/ rfc9421 clock_skew\n":                                            b.sign(request("/payments/2", compact), old),
		"1 POST /payments/ rfc9421 missing_signature\n":                                     unsigned("/payments/3"),
		"1 POST /payments/ rfc9421 method_not_allowed":                                      {Method: http.MethodGet, Target: "/payments/4"},
		"1 /remote rfc9421 body_indented\n":                                                 altered(b.sign(request("/remote", compact), "--id payer"), spaced),
		"1 /public  too_large\n":                                                            unsigned("/public"),
		"1 /both rfc9421 unknown_key\n":                                                     b.sign(enveloped, "--id nobody"),
		"1 /both jades too_few_signers\n":                                                   b.sign(enveloped, "--id payer"),
		"1 /tokens pfrest missing_signature\nsealgate: note: the signature was not checked": tokenless,
	} {
		b.expect(b.explain(nil, b.refuse(m)), want)
	}
	b.expect(b.explain(nil, strings.Repeat("A", 26)), "1   \nsealgate: no refused message is saved under this request id\n")
}

func TestASavedRequestIsJudgedAtItsOwnTimeByThePresentKeys(t *testing.T) {
	b := startBank(t)
	id := b.refuse(b.sign(request("/payments/1", "{}"), "--id newcomer --at 2020-01-01T10:00:00Z"))
	b.expect(b.explain(nil, id), "1 POST /payments/ rfc9421 unknown_key\n")

	dir := string(b.Folder)
	path := testkit.Must(filepath.Glob(filepath.Join(dir, "refused", "*")))[0]
	_, rest, _ := strings.Cut(string(testkit.ReadFile(t, path)), "\n")
	testkit.Must(0, os.WriteFile(path, []byte("# received: 2020-01-01T10:00:01Z\r\n"+rest), 0o600))
	testkit.WriteFile(t, dir, "keys/newcomer.pem", testkit.PublicPEM(testkit.RSA("payer")))
	b.expect(b.explain(nil, id), "0 POST /payments/ rfc9421 \n", "the gateway refused it as unknown_key")
	b.expect(b.explain(nil, "--at 2020-01-01T11:00:00Z "+id), "1 POST /payments/ rfc9421 clock_skew\n")

	// The file itself serves too, also after its route has been renamed.
	text := strings.Replace(string(testkit.ReadFile(t, b.Config.File)), "POST /payments/", "/payments/{id}", 1)
	testkit.WriteFile(t, dir, "sealgate.yaml", []byte(text))
	b.expect(b.explain(testkit.ReadFile(t, path), ""), "0 /payments/{id} rfc9421 \n")
}

func TestAPartnersFileFindsItsRoute(t *testing.T) {
	b := startBank(t)
	signed := func(path string) string { return string(httpfile.Format(b.sign(request(path, "{}"), "--id payer"))) }
	behind := strings.NewReplacer("POST /api", "POST ", "Host: bank.example", "Host: 10.0.0.1:8080")
	for _, c := range []struct{ file, args, want string }{
		{signed("/payments/1"), "", "0 POST /payments/ rfc9421 \n"},
		{behind.Replace(signed("/payments/1")), "", "0 POST /payments/ rfc9421 \n"},
		{signed("/api/own"), "", "0 /api/own rfc9421 \n"},
		{behind.Replace(signed("/api/own")), "", "0 /api/own rfc9421 \n"},
		{signed("/elsewhere"), "", "2   \nsealgate: no inbound route takes POST /api/elsewhere; name the route"},
		{signed("/elsewhere"), "--route /remote", "0 /remote rfc9421 \n"},
		{signed("/remote"), "--route /absent", `2   ` + "\n" + `sealgate: no inbound route has the match "/absent"`},
		{signed("/public"), "", "verifies nothing"},
		{signed("/tokens"), "", `2   ` + "\n" + `sealgate: the signature was not checked`},
		{"HTTP/1.1 200 OK\n\n", "", "2   \nsealgate: this is not a request"},
		{"junk", "", "1   malformed\n"},
	} {
		b.expect(b.explain([]byte(c.file), c.args), c.want)
	}
}

func TestOneInstanceExplainsManyRequestsAtOnce(t *testing.T) {
	b := startBank(t)
	id := b.refuse(altered(b.sign(request("/remote", "{}"), "--id payer"), "{}\n"))
	inst := testkit.Must(standard.Inspect(b.Config))
	var operators sync.WaitGroup
	for range 4 {
		operators.Go(func() {
			e, err := refusedlog.Explain(t.Context(), inst, testkit.Must(refusedlog.Find(t.Context(), inst, id, true)), refusedlog.Options{})
			if err != nil || e.Cause != "final_newline_added" {
				t.Errorf("got %+v, %v", e, err)
			}
		})
	}
	operators.Wait()
	for _, other := range []string{"", "*", id[1:], "../keys/payer.pem"} {
		if _, err := refusedlog.Find(t.Context(), inst, other, false); !errors.Is(err, refusedlog.ErrNotSaved) {
			t.Errorf("%q: got %v", other, err)
		}
	}
}
