package explain_test

import (
	"context"
	"fmt"
	"log"
	"net/http"

	"example.com/sealgate"
	"example.com/sealgate/explain"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/fspiop"
)

func ExampleRefusal() {
	ctx, key, policy := context.Background(), testkit.RSA("payer"), sealgate.Policy{}
	signer := testkit.Must(fspiop.NewSigner(fspiop.SignerConfig{Key: key, ID: "payer"}))
	verifier := testkit.Must(fspiop.NewVerifier(fspiop.VerifierConfig{Keys: keys.NewSet(keys.Key{Public: key.Public()})}))
	refused := testkit.Must(signer.Sign(ctx, &sealgate.Message{
		Method: http.MethodPost, Target: "/quotes", Header: http.Header{}, Body: []byte(`{"amount":"150"}`),
	})).WithBody([]byte(`{"amount": "150"}`))

	report, err := explain.Refusal(ctx, policy, verifier, refused)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Cause, report.What)
	// Output: body_indented The JSON body was indented or spaced out after signing.
}
