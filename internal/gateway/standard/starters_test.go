package standard_test

import (
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/clitest"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/testkit"
)

func TestEachStarterPassesAStrictCheck(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"", "mojaloop", "berlin", "psd2", "ukob", "fcb2b", "webhook"} {
		folder := clitest.Folder(t.TempDir())
		folder.Must(t, nil, "init --for="+name+" @.")
		folder.Must(t, nil, "check --strict --config @sealgate.yaml")
		for _, route := range testkit.Must(config.Load(filepath.Join(string(folder), "sealgate.yaml"))).Inbound.Routes {
			if route.SaveRefused == nil {
				t.Errorf("%s: %s saves nothing for explain", name, route.Match)
			}
		}
	}
}

// Each starter's outbound side is pointed at its own inbound side, with the files that
// init made. TestAPaymentThroughAHub does more for mojaloop.
func TestEachStarterCarriesAMessage(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ method, target, body, signer, reason string }{
		"berlin":  {"POST", "/v2/signed-payments/sct", `<Pay>1</Pay>`, "Trial seal", "untrusted_certificate"},
		"psd2":    {"POST", "/v1/payments/sct", `{"amount":"1"}`, "Trial seal", "untrusted_certificate"},
		"ukob":    {"POST", "/open-banking/v3.1/pisp/domestic-payments", `{"amount":"1"}`, "org-id/software-id", "signature_mismatch"},
		"webhook": {"POST", "/webhooks/stripe", `{"id":"evt_1"}`, "stripe", "signature_mismatch"},
		"fcb2b":   {"GET", "/stockcheck?SupplierItemSKU=A1", "", "me", "signature_mismatch"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, service := t.TempDir(), gatewaytest.NewBackend(t, nil)
			clitest.Folder(dir).Must(t, nil, "init --for "+name+" @.")
			text := strings.NewReplacer("http://127.0.0.1:3000", service.URL, ":8080", ":0", ":8081", ":0", ":9090", ":0").
				Replace(string(testkit.ReadFile(t, filepath.Join(dir, "sealgate.yaml"))))
			partner := gatewaytest.Start(t, dir, text)

			text = regexp.MustCompile(`(?m)^ *upstream_tls:.*\n`).ReplaceAllString(text, "")
			text = regexp.MustCompile(`(?m)^( *)upstream: https://.*`).ReplaceAllString(text,
				"${1}upstream: https://"+partner.Addr("inbound")+"\n${1}upstream_tls: {ca: tls.pem, cert: tls.pem, key: tls.key}")
			text = strings.Replace(text, "https://127.0.0.1:0", "https://"+partner.Addr("inbound"), 1) // public_url
			testkit.WriteFile(t, dir, "sealgate.yaml", []byte(text))
			testkit.Must(0, partner.Reload())
			us := gatewaytest.Start(t, dir, text)
			response := gatewaytest.Send(t, us.URL("outbound"), &sealgate.Message{Method: c.method, Target: c.target, Body: []byte(c.body)})
			if response.Status != http.StatusOK {
				t.Fatalf("got %d %s", response.Status, response.Body)
			}
			if seen := service.Last(t); string(seen.Body) != c.body || !strings.Contains(seen.Header.Get("Sealgate-Signer"), c.signer) {
				t.Errorf("the service got %v %s", seen.Header, seen.Body)
			}

			// A stranger has keys of its own, and its refusal is explained with no further setting.
			elsewhere := t.TempDir()
			clitest.Folder(elsewhere).Must(t, nil, "init --for "+name+" @.")
			stranger := gatewaytest.Start(t, elsewhere, strings.ReplaceAll(text, " tls.", " "+dir+"/tls."))
			response = gatewaytest.Send(t, stranger.URL("outbound"), &sealgate.Message{Method: c.method, Target: c.target, Body: []byte(c.body)})
			testkit.Must(0, partner.Shutdown())
			saved := testkit.Must(filepath.Glob(filepath.Join(dir, "refused", "*.http")))
			if len(saved) != 1 {
				t.Fatalf("got %d, and saved %q", response.Status, saved)
			}
			id := strings.TrimSuffix(saved[0][strings.LastIndex(saved[0], "-")+1:], ".http")
			result := clitest.Folder(dir).Run(nil, "explain "+id+" --config @sealgate.yaml")
			if result.Status != 1 || !strings.HasPrefix(result.Stdout, "refused: "+c.reason) ||
				strings.Contains(result.Stdout+result.Stderr, "the gateway") {
				t.Errorf("got %+v", result)
			}
		})
	}
}
