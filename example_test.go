package sealgate_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/fspiop"
)

// inKeyFolder moves to a folder that holds what
// "sealgate keygen key payer --public keys/payer.pem" writes.
func inKeyFolder() (leave func()) {
	before, dir, key := testkit.Must(os.Getwd()), testkit.Must(os.MkdirTemp("", "")), testkit.RSA("payer")
	err := errors.Join(os.Chdir(dir), os.Mkdir("keys", 0o700),
		os.WriteFile("payer.key", testkit.PrivatePEM(key), 0o600), os.WriteFile("keys/payer.pem", testkit.PublicPEM(key), 0o600))
	if err != nil {
		log.Fatal(err)
	}
	return func() { _, _ = os.Chdir(before), os.RemoveAll(dir) }
}

func guarded(api http.Handler) (http.Handler, error) {
	senders, err := keys.LoadDir("keys")
	if err != nil {
		return nil, err
	}
	verifier, err := fspiop.NewVerifier(fspiop.VerifierConfig{Keys: senders})
	return &sealgate.Handler{Verifier: verifier, Next: api}, err
}

func signingClient() (*http.Client, error) {
	key, err := keys.LoadPrivate("payer.key", keys.Secret{})
	if err != nil {
		return nil, err
	}
	signer, err := fspiop.NewSigner(fspiop.SignerConfig{Key: key, ID: "payer"})
	return &http.Client{Transport: &sealgate.Transport{Signer: signer}}, err
}

func quotes(w http.ResponseWriter, r *http.Request) {
	fmt.Fprintln(w, "a quote for", sealgate.FromContext(r.Context()).Signers())
}

// A folder follows its files, so a sender can be removed while the program runs.
func Example_keysThatChange() {
	defer inKeyFolder()()
	loader := keys.Loader{Skipped: func(why error) { log.Print(why) }}
	senders, err := loader.Follow("keys")
	if err != nil {
		log.Print(err)
		return
	}
	before, _ := senders.Lookup(context.Background(), "payer")
	err = errors.Join(os.Remove("keys/payer.pem"), senders.Reload())
	after, _ := senders.Lookup(context.Background(), "payer")
	fmt.Println(len(before), len(after), err)
	// Output: 1 0 <nil>
}

// A server verifies with a Handler, and a client signs with a Transport.
func Example() {
	defer inKeyFolder()()
	handler, err := guarded(http.HandlerFunc(quotes))
	if err != nil {
		log.Print(err)
		return
	}
	server := httptest.NewServer(handler)
	defer server.Close()
	signing, err := signingClient()
	if err != nil {
		log.Print(err)
		return
	}

	for _, client := range []*http.Client{signing, server.Client()} {
		response, err := client.Post(server.URL+"/quotes", "application/json", strings.NewReader(`{"amount":"150"}`))
		if err != nil {
			log.Print(err)
			return
		}
		answer, _ := io.ReadAll(response.Body)
		response.Body.Close()
		fmt.Print(response.StatusCode, " ", string(answer))
	}
	// Output:
	// 200 a quote for [payer]
	// 400 {"errorInformation":{"errorCode":"3105","errorDescription":"Invalid signature - the request has no FSPIOP-Signature header"}}
}

// A message from a queue or a file is judged without HTTP.
func ExamplePolicy_Verify() {
	ctx, key := context.Background(), testkit.RSA("payer")
	signer := testkit.Must(fspiop.NewSigner(fspiop.SignerConfig{Key: key, ID: "payer"}))
	verifier := testkit.Must(fspiop.NewVerifier(fspiop.VerifierConfig{Keys: keys.NewSet(keys.Key{ID: "payer", Public: key.Public()})}))
	message := testkit.Must(signer.Sign(ctx, &sealgate.Message{Method: "POST", Target: "/transfers", Body: []byte(`{"amount":"150"}`)}))

	policy := sealgate.Policy{Guard: new(sealgate.MemoryGuard), Replay: sealgate.ReplayRefuse}
	for range 2 {
		verified, err := policy.Verify(ctx, verifier, message)
		switch {
		case errors.Is(err, sealgate.Replayed):
			fmt.Println("already paid")
		case err != nil:
			fmt.Println("refused:", err)
		default:
			fmt.Printf("pay %s for %s\n", verified.Payload().Body, verified.Signers())
		}
	}
	// Output:
	// pay {"amount":"150"} for [payer]
	// already paid
}
