package explain_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/explain"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/fspiop"
	"example.com/sealgate/scheme/pfrest"
	"example.com/sealgate/scheme/recipe"
)

func quote(t *testing.T, keyName string) *sealgate.Message {
	signer := testkit.Must(fspiop.NewSigner(fspiop.SignerConfig{Key: testkit.RSA(keyName), ID: "payer"}))
	return testkit.Must(signer.Sign(t.Context(), &sealgate.Message{
		Method: http.MethodPost, Target: "/quotes", Header: http.Header{}, Body: []byte(`{"amount":"150"}`),
	}))
}

func TestMistakesInKeysOptionsAndTimeAreNamed(t *testing.T) {
	dir := t.TempDir()
	for _, id := range []string{"payer", "other"} {
		testkit.WriteFile(t, dir, id+".pem", testkit.PublicPEM(testkit.RSA(id)))
	}
	verifier := testkit.Must(fspiop.NewVerifier(fspiop.VerifierConfig{Keys: testkit.Must(keys.Loader{}.Follow(dir))}))
	routed := quote(t, "payer")
	routed.Header.Set("FSPIOP-Destination", "payee")
	later := sealgate.Policy{Now: func() time.Time { return time.Now().Add(time.Hour) }}
	for want, c := range map[string]struct {
		sealgate.Policy
		*sealgate.Message
	}{
		"signature_mismatch wrong_key":       {Message: quote(t, "other")},
		"signature_mismatch body_indented":   {Message: quote(t, "payer").WithBody([]byte(`{"amount": "150"}`))},
		"binding_mismatch destination_added": {Message: routed},
		"stale clock_skew":                   {later, quote(t, "payer")},
	} {
		report, err := explain.Refusal(t.Context(), c.Policy, verifier, c.Message)
		if err != nil || fmt.Sprint(report.Refusal.Reason, " ", report.Cause) != want || report.What == "" || report.Fix == "" {
			t.Errorf("got %+v, %v; want %s", report, err, want)
		}
	}

	policy, m := sealgate.Policy{Guard: new(sealgate.MemoryGuard), Replay: sealgate.ReplayRefuse}, quote(t, "payer")
	if report, err := explain.Refusal(t.Context(), policy, verifier, m); report != nil || err != nil {
		t.Errorf("a good message gave %+v, %v", report, err)
	}
	if _, err := policy.Verify(t.Context(), verifier, m); err != nil {
		t.Errorf("explaining a message used it up: %v", err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if report, err := explain.Refusal(ended, policy, verifier, m.WithBody([]byte(`{"amount": "150"}`))); !errors.Is(err, context.Canceled) {
		t.Errorf("a search that was stopped gave %+v, %v", report, err)
	}
	if _, err := explain.Refusal(t.Context(), policy, verifier, nil); err == nil {
		t.Error("no message gave no error")
	}
}

func TestAReportHoldsNoSecret(t *testing.T) {
	const secret = "a-secret-that-is-long-enough-for-anything"
	signsSecret := testkit.Must(recipe.Parse([]byte(
		"name: acme\nalgorithm: hmac-sha256\ninput: '{secret}.{body}'\nsignature: {header: X-Signature, encoding: hex}")))
	wrong := strings.Repeat("0", 64)
	for _, v := range []sealgate.Verifier{
		testkit.Must(recipe.NewVerifier(recipe.VerifierConfig{Recipe: signsSecret, Secrets: keys.NewSecret([]byte(secret))})),
		testkit.Must(pfrest.NewVerifier(pfrest.VerifierConfig{Tokens: anyToken{}, AllowHTTP: true})),
	} {
		report, err := explain.Refusal(t.Context(), sealgate.Policy{}, v, &sealgate.Message{
			Method: http.MethodPost, Target: "/pay?access_token=" + secret, Body: []byte("{}"),
			Header: http.Header{"X-Signature": {wrong}, "X-Session-Token": {secret}, "X-Hmac": {wrong}},
		})
		if err != nil || report.Refusal.Reason != sealgate.SignatureMismatch || strings.Contains(fmt.Sprint(report), secret) ||
			bytes.Contains(report.SigningInput, []byte(secret)) {
			t.Errorf("%T: got %+v, %v", v, report, err)
		}
	}
}

type anyToken struct{}

func (anyToken) Session(context.Context, keys.Secret, string, time.Time) (*pfrest.Session, error) {
	return &pfrest.Session{User: "a"}, nil
}
