package fspiop_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/sidecar/sidecartest"
	"example.com/sealgate/internal/testkit"
	"example.com/sealgate/scheme/fspiop"
)

type sdkRequest struct {
	Method  string            `json:"method"`
	URI     string            `json:"uri"`
	Headers map[string]string `json:"headers"`
	Body    string            `json:"body"`
	Error   string            `json:"error,omitempty"`
}

// runSDK has the Mojaloop SDK sign or validate requests, and returns its error for each.
func runSDK(t *testing.T, verb string, key []byte, messages ...*sealgate.Message) (failures []string) {
	input := struct {
		Key      string       `json:"key"`
		Requests []sdkRequest `json:"requests"`
	}{Key: string(key)}
	for _, m := range messages {
		request := sdkRequest{Method: m.Method, URI: "https://payee.example" + m.Target, Headers: map[string]string{}, Body: string(m.Body)}
		for name := range m.Header {
			request.Headers[strings.ToLower(name)] = m.Header.Get(name)
		}
		input.Requests = append(input.Requests, request)
	}
	var results []sdkRequest
	if err := json.Unmarshal(testkit.Node(t, testkit.Must(json.Marshal(input)), "mojaloop.js", verb), &results); err != nil || len(results) != len(messages) {
		t.Fatalf("%d results: %v", len(results), err)
	}
	for i, result := range results {
		for name, value := range result.Headers {
			messages[i].Header.Set(name, value)
		}
		messages[i].Body, failures = []byte(result.Body), append(failures, result.Error)
	}
	return failures
}

const untidyBody = "{\n  \"note\": \"fish \\u0026 chips, caf\\u00e9\",\n  \"amount\": 1.0,\n  \"10\": 1, \"9\": 2\n}\n"

func TestMojaloopSDKThroughTheGateway(t *testing.T) {
	t.Parallel()
	dir, backend, hub := t.TempDir(), sidecartest.NewBackend(t, nil), sidecartest.NewBackend(t, nil)
	private, public := testkit.PrivatePEM(payerKey()), testkit.PublicPEM(payerKey())
	testkit.WriteFile(t, dir, "payer.key", private)
	testkit.WriteFile(t, dir, "keys/payer.pem", public)
	g := sidecartest.Start(t, dir, `
inbound:
  listen: 127.0.0.1:0
  routes: [{match: /, upstream: "`+backend.URL+`", verify: {scheme: fspiop, keys: keys, base_path: /fsp}}]
outbound:
  listen: 127.0.0.1:0
  routes: [{match: /, upstream: "`+hub.URL+`/hub", sign: {scheme: fspiop, key: payer.key, base_path: /hub, canonical_body: true}}]
`)

	theirs := quote().WithBody([]byte(untidyBody))
	theirs.Method, theirs.Target = http.MethodPut, "/fsp/parties/ALIAS/a b?x=1"
	theirs.Header.Set("Date", time.Now().UTC().Format(http.TimeFormat))
	if failure := runSDK(t, "sign", private, theirs)[0]; failure != "" {
		t.Fatal(failure)
	}
	theirs.Target = strings.Replace(theirs.Target, " ", "%20", 1)
	if response := sidecartest.Send(t, g.URL("inbound"), theirs); response.Status != http.StatusOK {
		t.Fatalf("we refused the SDK's request: %s", response.Body)
	}
	if got := backend.Last(t); got.Header.Get("Sealgate-Signer") != "payer" || string(got.Body) != string(theirs.Body) {
		t.Errorf("the backend saw %v %s", got.Header, got.Body)
	}

	sidecartest.Send(t, g.URL("outbound"), quote().WithBody([]byte(untidyBody)))
	ours := hub.Last(t)
	plain := signWith(t, fspiop.SignerConfig{}, quote())
	untidy := signWith(t, fspiop.SignerConfig{}, quote().WithBody([]byte(untidyBody)))
	failures := runSDK(t, "validate", public, ours, plain, ours.WithBody([]byte(`{"amount":9}`)), untidy)
	if failures[0] != "" || failures[1] != "" {
		t.Errorf("the SDK refused our requests: %q", failures[:2])
	}
	// The last shows why canonical_body exists.
	if !strings.Contains(failures[2], "invalid signature") || !strings.Contains(failures[3], "invalid signature") {
		t.Errorf("the SDK should refuse an edited body and an untidy one: %q", failures[2:])
	}
}

func TestMojaloopSDKWithES256(t *testing.T) {
	t.Parallel()
	key := testkit.ECDSA(elliptic.P256())
	if failure := runSDK(t, "validate", testkit.PublicPEM(key), signWith(t, fspiop.SignerConfig{Key: key}, quote()))[0]; failure != "" {
		t.Errorf("the SDK refused ours: %s", failure)
	}
	theirs := quote()
	theirs.Target = "/quotes"
	runSDK(t, "sign", sec1(key), theirs)
	if proof, err := checkWith(t, fspiop.VerifierConfig{Keys: payerKeys(key)}, theirs); err != nil || proof.Signatures[0].Algorithm != "ES256" {
		t.Errorf("got %+v, %v", proof, err)
	}
}

// The SDK picks ES256 by the PEM label.
func sec1(key *ecdsa.PrivateKey) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: testkit.Must(x509.MarshalECPrivateKey(key))})
}
