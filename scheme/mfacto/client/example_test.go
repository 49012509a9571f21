package client_test

import (
	"context"
	"log"
	"net/http"
	"os"

	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/mfacto/client"
)

func Example() {
	ctx, accountID := context.Background(), "3fa85f64-5717-4562-b3fc-2c963f66afa6"

	service, err := client.New(client.Config{
		URL:       "https://approve.bank.example",
		APIKey:    keys.NewSecret([]byte(os.Getenv("API_KEY"))),
		SignKey:   keys.NewSecret([]byte(os.Getenv("SIGN_KEY"))),
		PublicKey: os.Getenv("PUBLIC_KEY"),
	})
	if err != nil {
		log.Fatal(err)
	}

	http.HandleFunc("POST /answers", func(w http.ResponseWriter, r *http.Request) {
		event, err := service.ReadEvent(r)
		if err != nil {
			http.Error(w, "not verified", http.StatusUnauthorized)
			return
		}
		log.Printf("event %s: request %s was answered %q", event.ID, event.RequestID, event.Action)
	})

	requestID, err := service.Push(ctx, client.Push{
		AccountID: accountID,
		Title:     "Payment to Example Lettings",
		Header:    "Pay €1,250.00?",
		Details:   []client.Detail{{Key: "Reference", Value: "Rent, March"}},
		Actions: []client.Action{
			{Action: "Approve", URL: "https://api.bank.example/answers", Color: "#0b7a55"},
			{Action: "Decline", URL: "https://api.bank.example/answers"},
		},
	})
	log.Print(requestID, err)
}
