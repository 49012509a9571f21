package console

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/platform/httprule"
	"example.com/sealgate/scheme/fspiop"
)

// BenchmarkRecord measures all that the console adds to a request, on a real exchange.
func BenchmarkRecord(b *testing.B) {
	dir, key := b.TempDir(), testkit.RSA("payer")
	testkit.WriteFile(b, dir, "keys/payer.pem", testkit.PublicPEM(key))
	backend := httptest.NewServer(http.NotFoundHandler())
	defer backend.Close()
	c := testkit.Must(config.Load(testkit.WriteFile(b, dir, "sealgate.yaml", []byte("console: 127.0.0.1:0\ninbound:\n  listen: 127.0.0.1:0\n"+
		"  routes: [{match: /, upstream: '"+backend.URL+"', verify: {scheme: fspiop, keys: keys}, replay: allow}]"))))
	var record func(*gateway.Exchange)
	finished := make(chan *gateway.Exchange)
	intercept := func(inst *gateway.Instance) error {
		record, inst.OnFinish = inst.OnFinish, func(x *gateway.Exchange) { go func() { finished <- x }() }
		return nil
	}
	g := testkit.Must(gateway.Start(c, gateway.Options{Log: io.Discard, Extensions: []gateway.Extension{Extend, intercept}}))
	defer func() { _ = g.Shutdown() }()

	unsigned := &sealgate.Message{Method: http.MethodPost, Target: "/transfers", Header: http.Header{}, Body: []byte(`{}`)}
	signed := testkit.Must(testkit.Must(fspiop.NewSigner(fspiop.SignerConfig{Key: key, ID: "payer"})).Sign(b.Context(), unsigned))
	for _, m := range []*sealgate.Message{signed, unsigned} {
		request := &http.Request{Method: m.Method, URL: httprule.URL("http", g.Addr("inbound"), m.Target), Header: m.Header}
		httprule.SetBody(request, m.Body)
		testkit.Must(http.DefaultTransport.RoundTrip(request)).Body.Close()
		x := <-finished
		b.Run(string(x.Outcome), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				record(x)
			}
		})
	}
}
