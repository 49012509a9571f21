package store_test

import (
	"bytes"
	"crypto/rand"
	stdjson "encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/explain"
	"example.com/sealgate/internal/cli"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/store"
)

// The verifiers are built from options only for brevity. The store and explain get nothing but the verifier.
func TestEverySchemeIsProvedAndExplained(t *testing.T) {
	t.Parallel()
	const json, xml = `{"amount":150}`, `<a><b>150</b></a>`
	const seal, secret, key = "key: a.key, cert: a.pem", "secret_file: secret", "key: a.key, id: a"
	ca, dir := pkitest.NewCA(t, "CA"), t.TempDir()
	holder := ca.Issue("a", testkit.RSA("payer"))
	for name, data := range map[string][]byte{
		"a.key": testkit.PrivatePEM(holder.Key), "a.pem": pkitest.PEM(holder.Cert), "keys/a.pem": testkit.PublicPEM(holder.Key),
		"ca.pem": pkitest.PEM(ca.Certificate), "secret": []byte(strings.Repeat("s", 32)),
	} {
		testkit.WriteFile(t, dir, name, data)
	}
	for _, c := range []struct {
		sign, verify, body string
		held               int
	}{
		{"{scheme: fspiop, " + key + "}", "{scheme: fspiop, keys: keys}", json, 1},
		{"{scheme: jades, " + seal + "}", "{scheme: jades, trust: ca.pem}", json, 1},
		{"{scheme: xades, " + seal + "}", "{scheme: xades, trust: ca.pem}", xml, 1},
		{"{scheme: berlin, " + seal + "}", "{scheme: berlin, trust: ca.pem}", json, 1},
		{"{scheme: berlin, " + seal + "}", "{scheme: berlin, trust: ca.pem}", xml, 1},
		{"{scheme: psd2, " + seal + "}", "{scheme: psd2, trust: ca.pem}", json, 1},
		{"{scheme: rfc9421, " + key + "}", "{scheme: rfc9421, keys: keys}", json, 1},
		{"{scheme: rfc9421, id: a, " + secret + "}", "{scheme: rfc9421, " + secret + "}", json, 0},
		{"{scheme: ukob, iss: a/b, " + key + "}", "{scheme: ukob, keys: keys}", json, 1},
		{"{scheme: ukob, iss: a/b, " + key + "}", "{scheme: ukob, issuers: {a/b: keys/a.pem}}", json, 1},
		{"{scheme: fcb2b, id: a, " + secret + "}", "{scheme: fcb2b, allow_http: true, " + secret + "}", xml, 0},
		{"{scheme: mfacto, plain: true, " + secret + "}", "{scheme: mfacto, " + secret + "}", json, 0},
		{"{scheme: recipe, recipe: github, " + secret + "}", "{scheme: recipe, recipe: github, " + secret + "}", json, 0},
		{"[{scheme: jades, " + seal + "}, {scheme: fspiop, " + key + "}]", "[{scheme: fspiop, keys: keys}, {scheme: jades, trust: ca.pem}]", json, 2},
	} {
		t.Run(c.verify, func(t *testing.T) {
			t.Parallel()
			settings := testkit.Must(config.Parse("sealgate.yaml", fmt.Appendf(nil,
				"inbound: {listen: ':0', routes: [{match: /, upstream: 'http://a', verify: %s}]}\n"+
					"outbound: {listen: 'localhost:0', routes: [{match: /, upstream: 'http://a', sign: %s}]}", c.verify, c.sign)))
			env := &schemekit.Env{Dir: dir, Gateway: true}
			var verifiers []sealgate.Verifier
			for _, step := range settings.Inbound.Routes[0].Verify {
				verifiers = append(verifiers, testkit.Must(step.Options.Verifier(env)))
			}
			h := &sealgate.Handler{Verifier: sealgate.StackVerifiers(verifiers...), PublicURL: "https://bank.example"}
			reports := make(chan *explain.Report, 1)
			h.OnRefusal = func(r *http.Request, _ *sealgate.Error) {
				report, err := explain.Refusal(r.Context(), h.Policy, h.Verifier, sealgate.RequestFromContext(r.Context()))
				if reports <- report; err != nil {
					t.Error(err)
				}
			}
			s := open(t, storetest.SQLite(t), store.Config{}).serve(h, true)

			m := &sealgate.Message{
				Method: http.MethodPost, URLScheme: "https", Host: "bank.example", Target: "/pay", Body: []byte(c.body),
				Header: http.Header{
					"Content-Type": {map[string]string{json: "application/json", xml: "application/xml"}[c.body]},
					"X-Request-Id": {"3e1c5b0a-7d42-4f6b-9a18-52c0d4e7b931"},
				},
			}
			for _, step := range settings.Outbound.Routes[0].Sign {
				m = testkit.Must(testkit.Must(step.Options.Signer(env)).Sign(t.Context(), m))
			}
			if response := gatewaytest.Send(t, s.url, m); response.Status != http.StatusCreated {
				t.Fatalf("got %d: %s", response.Status, response.Body)
			}
			if entry, err := s.prove("1", nil); err != nil || len(entry.Signatures) != c.held || (entry.Unchecked == "") != (c.held > 0) {
				t.Errorf("got %+v, %v", entry, err)
			}
			if report, err := explain.Refusal(t.Context(), h.Policy, h.Verifier, m); report != nil || err != nil {
				t.Errorf("a good message is explained as %+v, %v", report, err)
			}

			// The command, with the route's options, is the judge of what the library should find.
			for _, edit := range [][2]string{{"150", " 150"}, {"150", "950"}} {
				edited := m.Clone()
				edited.Body = bytes.Replace(m.Body, []byte(edit[0]), []byte(edit[1]), 1)
				edited.Header.Del("Content-Length")
				want := commandsCause(t, dir, c.verify, edited)
				if want == "" {
					continue // the scheme does not sign white space
				}
				gatewaytest.Send(t, s.url, edited)
				if report := <-reports; report.Cause != want || len(report.SigningInput) == 0 {
					t.Errorf("%q: got %+v, want the cause %s", edit[1], report, want)
				}
			}
		})
	}
}

func commandsCause(t *testing.T, dir, verify string, m *sealgate.Message) string {
	name := rand.Text()
	settings := testkit.WriteFile(t, dir, name+".yaml", fmt.Appendf(nil,
		"inbound: {listen: ':0', public_url: 'https://bank.example', routes: [{match: /, upstream: 'http://a', verify: %s}]}", verify))
	var out, errs bytes.Buffer
	cli.Main([]string{"explain", "--config", settings, "--json", testkit.WriteFile(t, dir, name+".http", httpfile.Format(m))}, nil, &out, &errs)
	var report struct{ Cause string }
	if err := stdjson.Unmarshal(out.Bytes(), &report); err != nil {
		t.Fatalf("%v: %s", err, &errs)
	}
	return report.Cause
}
