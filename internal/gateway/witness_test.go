package gateway

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/platform/httprule"
	"example.com/sealgate/internal/platform/trace"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

func TestKnowingWhoCalledCostsNoAllocation(t *testing.T) {
	inst := &Instance{gateway: new(Gateway), kept: map[any]any{}}
	configured := testkit.Ed25519().Public()
	carried := testkit.RSA("payer").Public()
	secret := keys.NewSecret([]byte("s"))
	inst.hold(&schemekit.Holdings{All: []schemekit.Held{
		{Role: schemekit.RoleVerifying, ID: "a", Public: configured},
		{Role: schemekit.RoleVerifying, ID: "b", Secret: secret},
	}})
	x := &Exchange{instance: inst, HTTP: httptest.NewRequest(http.MethodGet, "/", nil)}
	x.HTTP.Header = http.Header{
		"Traceparent": {"00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"},
		"Forwarded":   {`for="[2001:db8::1]:1";proto=https`}, "X-Forwarded-For": {"192.0.2.1:1, 10.0.0.2"},
	}
	proxies := &config.Inbound{
		TrustedProxies: []config.Network{{Prefix: netip.MustParsePrefix("10.0.0.0/8")}},
		ProxyHeaders:   []config.ProxyHeader{config.Forwarded, config.ForwardedFor},
	}
	allocations := testing.AllocsPerRun(100, func() {
		witness := trace.WitnessOf(x.witnessed())
		witness.Claims("a", nil)
		witness.Holds("a", configured)
		witness = trace.WitnessOf(x.witnessed())
		witness.MatchesSecret(secret.Bytes())
		witness.Holds("c", carried)
		hop := firstHop{client: netip.AddrFrom4([4]byte{10, 0, 0, 1})}
		if hop.read(proxies, x.HTTP.Header) != nil || hop.proto != "https" || x.printable(x.signers.claimed()) != "a" ||
			len(x.signers.keys) != 2 || traceID(x.HTTP.Header) == "" {
			t.Error("the request was misread")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// Whatever a caller writes, the element that the proxy appends decides.
func FuzzForwarded(f *testing.F) {
	f.Add(`for=10.0.0.9;host="forged`)
	f.Add(`x="\`)
	proxies := &config.Inbound{
		TrustedProxies: []config.Network{{Prefix: netip.MustParsePrefix("10.0.0.0/8")}},
		ProxyHeaders:   []config.ProxyHeader{config.Forwarded, config.ForwardedHost, config.ForwardedPort},
	}
	f.Fuzz(func(t *testing.T, text string) {
		hop, want := firstHop{}, firstHop{client: netip.MustParseAddr("2001:db8::1"), proto: "https"}
		if err := hop.read(proxies, http.Header{
			"Forwarded": {text + `, for="[2001:db8::1]:1";proto=https`},
		}); err != nil || hop != want {
			t.Errorf("got %+v, %v", hop, err)
		}
		_ = hop.read(proxies, http.Header{"Forwarded": {text}, "X-Forwarded-Port": {text}})
		if host, _ := hop.authority("https", "h"); strings.ContainsAny(host, "/?#@ \n") {
			t.Errorf("the host is %q", host)
		}
		if prefix, err := httprule.Prefix(text); err == nil && httprule.CheckTarget(prefix+"/a") != nil {
			t.Errorf("the prefix is %q", prefix)
		}
		if name := new(Exchange).printable(text); len(name) > maxLoggedName || new(Exchange).printable(name) != name {
			t.Errorf("the name is %q", name)
		}
		traceID(http.Header{"Traceparent": {text}})
	})
}
