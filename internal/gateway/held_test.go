package gateway_test

import (
	"fmt"
	"maps"
	"testing"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/gateway/standard"
)

func TestEachKeyIsListedOnceWithItsRoutes(t *testing.T) {
	r, ca := newRig(t, nil), pkitest.NewCA(t, "CA")
	hub := r.connectionManager("")
	hub.publish("remote", "payer")
	ca.Write(r.dir, "ca.pem")
	ca.Issue("Server", nil).Write(t, r.dir, "tls")
	r.write("secrets/buyer.secret", []byte("a secret of the usual length"))
	jades := "$upstream, verify: {scheme: jades, trust: ca.pem}"
	fetched := "$upstream, verify: {scheme: fspiop, keys: '" + hub.URL + "', keys_tls: {ca: hub-ca.pem}}"
	text := inbound("match: /a, $fspiop", "match: /b, "+jades, "match: /c, "+jades, "match: /d, "+fetched,
		"match: /e, "+fetched, "match: /f, $upstream, verify: {scheme: fcb2b, secrets: secrets}") +
		"  tls: {cert: tls.pem, key: tls.key}\n" +
		outboundRoutes("match: /a, $upstream, sign: none, verify_response: {scheme: rfc9421, keys: keys}")
	inst := testkit.Must(standard.Inspect(testkit.Must(config.Parse(r.dir+"/sealgate.yaml", []byte(r.expand(text))))))
	if failures := inst.FetchKeys(t.Context()); failures != nil {
		t.Fatal(failures)
	}
	got := map[string]string{}
	for _, h := range inst.Held() {
		got[h.File] += fmt.Sprint(h.Routes)
	}
	want := map[string]string{
		"keys/payer.pem": "[{inbound /a} {outbound /a}]", "keys/other.pem": "[{inbound /a} {outbound /a}]",
		"ca.pem": "[{inbound /b} {inbound /c}]", "secrets/buyer.secret": "[{inbound /f}]", "tls.pem": "[]",
		hub.URL: "[{inbound /d} {inbound /e}]", "hub-ca.pem": "[{inbound /d} {inbound /e}]",
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
