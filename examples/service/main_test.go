package main

import (
	"fmt"
	"net"
	"net/http"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/scheme/fspiop"
)

func TestExample(t *testing.T) {
	t.Chdir(t.TempDir())
	testkit.WriteFile(t, ".", "keys/payer.pem", testkit.PublicPEM(testkit.RSA("payer")))
	address := fmt.Sprint("127.0.0.1:", storetest.FreePort(t))
	go func() { t.Error(serve(address)) }()
	testkit.Eventually(t, "the service", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})

	signer := testkit.Must(fspiop.NewSigner(fspiop.SignerConfig{Key: testkit.RSA("payer"), ID: "payer"}))
	m := testkit.Must(signer.Sign(t.Context(), &sealgate.Message{
		Method: http.MethodPost, Target: "/transfers", Header: http.Header{}, Body: []byte("{}"),
	}))
	first, second := gatewaytest.Send(t, "http://"+address, m), gatewaytest.Send(t, "http://"+address, m)
	if string(first.Body) != "a transfer from [payer]\n" || first.Header.Get("Sealgate-Evidence") != "1" || second.Status != http.StatusConflict {
		t.Errorf("got %+v, and then %+v", first, second)
	}
}
