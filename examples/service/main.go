// Service takes each signed Mojaloop transfer once, and keeps evidence of it.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/fspiop"
	"example.com/sealgate/store"
)

func main() { log.Fatal(serve("127.0.0.1:8080")) }

func serve(address string) error {
	senders, err := keys.Loader{Skipped: func(why error) { log.Print(why) }}.Follow("keys")
	if err != nil {
		return err
	}
	verifier, err := fspiop.NewVerifier(fspiop.VerifierConfig{Keys: senders})
	if err != nil {
		return err
	}
	records, err := store.Open(context.Background(), store.Config{Location: "sealgate.db", MasterKey: "sealgate.key"})
	if err != nil {
		return err
	}
	defer records.Close()

	handler, err := records.Handler(&sealgate.Handler{
		Verifier:  verifier,
		Policy:    sealgate.Policy{Replay: sealgate.ReplayRefuse},
		OnRefusal: func(_ *http.Request, refusal *sealgate.Error) { log.Print(refusal) },
		Next: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprintln(w, "a transfer from", sealgate.FromContext(r.Context()).Signers())
		}),
	})
	if err != nil {
		return err
	}
	server := http.Server{Addr: address, Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	return server.ListenAndServe()
}
