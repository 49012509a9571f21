package ukob_test

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"fmt"
	"log"
	"net/http"

	"example.com/sealgate"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/ukob"
)

func Example() {
	ctx := context.Background()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		log.Fatal(err)
	}
	payment := &sealgate.Message{Method: http.MethodPost, Target: "/domestic-payments", Body: []byte(`{"Data":{},"Risk":{}}`)}

	signer, err := ukob.NewSigner(ukob.SignerConfig{Key: key, ID: "key-1", Issuer: "org/software"})
	if err != nil {
		log.Fatal(err)
	}
	signed, err := signer.Sign(ctx, payment)
	if err != nil {
		log.Fatal(err)
	}

	published := keys.NewSet(keys.Key{ID: "key-1", Public: key.Public()})
	verifier, err := ukob.NewVerifier(ukob.VerifierConfig{Issuers: map[string]keys.Source{"org/software": published}})
	if err != nil {
		log.Fatal(err)
	}
	verified, err := sealgate.Policy{}.Verify(ctx, verifier, signed)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(verified.Signers())
	// Output: [org/software]
}

func ExampleNewVerifier_publishedKeys() {
	published, err := keys.NewRemote(keys.RemoteConfig{URL: "https://keystore.example/org/software.jwks"})
	if err != nil {
		log.Fatal(err)
	}
	verifier, err := ukob.NewVerifier(ukob.VerifierConfig{Keys: published, Issuer: "org/software", TrustAnchor: ukob.Directory})
	if err != nil {
		log.Fatal(err)
	}
	http.Handle("POST /domestic-payments", &sealgate.Handler{Verifier: verifier, Next: http.NotFoundHandler()})
}
