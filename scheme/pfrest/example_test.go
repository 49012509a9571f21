package pfrest_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"example.com/sealgate"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/pfrest"
)

func Example() {
	source := tokens{"t0ken": {{CardID: "c1", UserID: "u1", Product: "vimpay"}}} // any pfrest.TokenSource

	const pattern = "GET /card/{card_id}/balance"
	verifier, err := pfrest.NewVerifier(pfrest.VerifierConfig{
		Tokens: source, Pattern: pattern, Requires: []pfrest.Field{pfrest.CardID},
	})
	if err != nil {
		log.Fatal(err)
	}
	balance := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		fmt.Println("balance of", r.Header.Get(pfrest.CardID.Header()))
	})
	mux := http.NewServeMux()
	mux.Handle(pattern, &sealgate.Handler{Verifier: verifier, Next: balance})

	server := httptest.NewTLSServer(mux)
	signer, err := pfrest.NewSigner(pfrest.SignerConfig{Token: keys.NewSecret([]byte("t0ken")), Device: "phone-1"})
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	client := &http.Client{Transport: &sealgate.Transport{Signer: signer, Base: server.Client().Transport}}
	for _, card := range []string{"c1", "c2"} {
		if response, err := client.Get(server.URL + "/card/" + card + "/balance"); err == nil {
			fmt.Println(response.Status)
			response.Body.Close()
		}
	}
	// Output:
	// balance of c1
	// 200 OK
	// 409 Conflict
}
