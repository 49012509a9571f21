package fcb2b_test

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"

	"example.com/sealgate"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/fcb2b"
)

func Example() {
	secret := keys.NewSecret([]byte("ABC@12&68"))

	verifier, err := fcb2b.NewVerifier(fcb2b.VerifierConfig{
		Secrets: keys.NewSecretSet(map[string][]keys.Secret{"ABC12345": {secret}}),
	})
	if err != nil {
		log.Fatal(err)
	}
	stockCheck := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		message := fcb2b.InvalidArgument.Message(fcb2b.Parameter{Name: fcb2b.ParameterArgumentName, Value: "SupplierItemSKU"})
		_ = fcb2b.MessageList{message}.Response().WriteResponse(w)
	})
	server := httptest.NewTLSServer(&sealgate.Handler{Verifier: verifier, Next: stockCheck})
	defer server.Close()

	signer, err := fcb2b.NewSigner(fcb2b.SignerConfig{Secret: secret, ID: "ABC12345"})
	if err != nil {
		log.Print(err)
		return
	}
	client := &http.Client{Transport: &sealgate.Transport{Signer: signer, Base: server.Client().Transport}}
	response, err := client.Get(server.URL + "/stockcheck?SupplierItemSKU=NULL")
	if err != nil {
		log.Print(err)
		return
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	if list, err := fcb2b.ParseMessageList(body); err == nil {
		fmt.Println(response.StatusCode, list[0].StatusCode, list[0].Parameter(fcb2b.ParameterArgumentName))
	}
	// Output: 400 InvalidArgument SupplierItemSKU
}
