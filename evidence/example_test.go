package evidence_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"example.com/sealgate/evidence"
	"example.com/sealgate/internal/dev/testkit"
)

func ExampleVerify() {
	ctx := context.Background()
	bundle := testkit.Must(os.ReadFile("../examples/messages/bundle.json"))
	logKey := testkit.Must(os.ReadFile("../examples/messages/log.pub"))

	entry, err := evidence.Verify(ctx, bundle, evidence.Trust{LogKey: logKey})
	if err != nil {
		log.Fatal(err)
	}
	for _, signature := range entry.Signatures {
		fmt.Println(signature.Signer, "signed", entry.Message.Method, entry.Message.Target)
	}
	// Output: payer signed POST /quotes
}
