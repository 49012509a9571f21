package mfacto_test

import (
	"context"
	"fmt"
	"log"

	"example.com/sealgate"
	"example.com/sealgate/scheme/mfacto"
)

func Example() {
	ctx, signKey, serviceKey := context.Background(), secret, serviceKey()

	signer, err := mfacto.NewSigner(mfacto.SignerConfig{Secret: signKey, Key: serviceKey.Public()})
	if err != nil {
		log.Fatal(err)
	}
	signed, err := signer.Sign(ctx, &sealgate.Message{Body: []byte(`{"amount":100.5,"currency":"EUR"}`)})
	if err != nil {
		log.Fatal(err)
	}

	verifier, err := mfacto.NewVerifier(mfacto.VerifierConfig{
		Secrets: signKey, Key: serviceKey, ID: "shop", Fields: []string{"amount", "currency"},
	})
	if err != nil {
		log.Fatal(err)
	}
	verified, err := sealgate.Policy{}.Verify(ctx, verifier, signed)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(verified.Signers())
	// Output: [shop]
}
