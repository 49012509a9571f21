// Worker does one of the library's operations on request, so that the benchmark can compare builds:
// with a build tag, or of the latest release. It uses only that release's API.
//
//	worker sign|fspiop|jades|xades MESSAGE.json
//
// For each count that it reads, it does that many operations and prints a line.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/fspiop"
	"example.com/sealgate/scheme/jades"
	"example.com/sealgate/scheme/xades"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func operation(name string, m *sealgate.Message) func() {
	ctx, policy := context.Background(), sealgate.Policy{MaxAge: time.Hour}
	trust := must(keys.NewTrust(keys.TrustConfig{CAs: must(keys.LoadCertificates("ca.pem", keys.Secret{}))}))
	var verifier sealgate.Verifier
	switch name {
	case "sign":
		signer := must(fspiop.NewSigner(fspiop.SignerConfig{Key: must(keys.LoadPrivate("payer.key", keys.Secret{}))}))
		return func() { must(signer.Sign(ctx, m)) }
	case "fspiop":
		verifier = must(fspiop.NewVerifier(fspiop.VerifierConfig{Keys: must(keys.LoadDir("keys"))}))
	case "jades":
		verifier = must(jades.NewVerifier(jades.VerifierConfig{Trust: trust}))
	case "xades":
		verifier = must(xades.NewVerifier(xades.VerifierConfig{Trust: trust}))
	}
	return func() { must(policy.Verify(ctx, verifier, m)) }
}

func main() {
	m := new(sealgate.Message)
	op := operation(os.Args[1], must(m, json.Unmarshal(must(os.ReadFile(os.Args[2])), m)))
	for n := 0; ; fmt.Println() {
		must(fmt.Scan(&n))
		for range n {
			op()
		}
	}
}
