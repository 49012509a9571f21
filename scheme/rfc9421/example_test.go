package rfc9421_test

import (
	"crypto/ed25519"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/rfc9421"
)

func Example() {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		log.Fatal(err)
	}

	signer, err := rfc9421.NewSigner(rfc9421.SignerConfig{Key: private, ID: "shop", Nonce: rfc9421.RandomNonce})
	if err != nil {
		log.Fatal(err)
	}
	client := &http.Client{Transport: &sealgate.Transport{Signer: signer}}

	verifier, err := rfc9421.NewVerifier(rfc9421.VerifierConfig{Keys: keys.NewSet(keys.Key{ID: "shop", Public: public})})
	if err != nil {
		log.Fatal(err)
	}
	handler := &sealgate.Handler{Verifier: verifier, Next: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "signed by ", sealgate.FromContext(r.Context()).Signers())
	})}

	server := httptest.NewServer(handler)
	defer server.Close()
	response, err := client.Post(server.URL+"/orders", "application/json", strings.NewReader(`{"total":"49.90"}`))
	if err != nil {
		fmt.Println(err)
		return
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	fmt.Println(string(text))
	// Output: signed by [shop]
}
