package evidence_test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/store"
)

// step writes a scheme with its options.
func step(scheme string, options map[string]string) string {
	if options == nil {
		return "none"
	}
	text := "{scheme: " + scheme
	for _, key := range slices.Sorted(maps.Keys(options)) {
		text += fmt.Sprintf(", %s: %q", key, options[key])
	}
	return text + "}"
}

// pair starts a gateway that signs, in front of one that verifies. Each has its own log.
func pair(t *testing.T, backend string, signing, verifying []string) (sender, receiver *rig) {
	dir := t.TempDir()
	writeKeys(t, dir)
	receiver = start(t, storetest.SQLite(t), dir, "inbound", backend, verifying...)
	return start(t, storetest.SQLite(t), dir, "outbound", receiver.URL("inbound"), signing...), receiver
}

// Each scheme's demo says how to use it, so a new scheme is covered without a word here.
func TestEverySchemeIsProvedOnBothSides(t *testing.T) {
	t.Parallel()
	for _, scheme := range registry.All {
		if scheme.Demo == nil {
			continue
		}
		t.Run(scheme.Name, func(t *testing.T) {
			t.Parallel()
			dir, held, gap := t.TempDir(), 1, ""
			writeKeys(t, dir)
			if sign := scheme.Demo.Routes[len(scheme.Demo.Routes)-1].Sign; sign["key"] != schemekit.DemoKey {
				held, gap = 0, "shared secret"
			}
			sender, receiver, response := playDemo(t, &scheme, dir, storetest.SQLite(t), storetest.SQLite(t))
			sender.prove(entryIn(t, response, "Sealgate-Evidence"), held, gap)
			received := receiver.list(evidence.Query{})
			receiver.prove(received[len(received)-1], held, gap)
			for _, r := range []*rig{sender, receiver} {
				for _, id := range r.list(evidence.Query{}) {
					for _, private := range []string{sharedSecret, schemekit.DemoKey, schemekit.DemoSecret, schemekit.DemoCA} {
						if bytes.Contains(r.export(id), []byte(private)) {
							t.Errorf("a bundle holds %q:\n%s", private, r.export(id))
						}
					}
				}
			}
		})
	}
}

// playDemo sends a scheme's demo through a gateway that signs and one that verifies.
func playDemo(t *testing.T, scheme *schemekit.Scheme, dir string, ours, theirs store.Options) (sender, receiver *rig, response *sealgate.Message) {
	var signing, verifying []string
	for _, route := range scheme.Demo.Routes {
		signing = append(signing, fmt.Sprintf("match: %q, sign: %s", route.Match, step(scheme.Name, route.Sign)))
		verifying = append(verifying, fmt.Sprintf("match: %q, verify: %s", route.Match, step(scheme.Name, route.Verify)))
	}
	receiver = start(t, theirs, dir, "inbound", gatewaytest.NewBackend(t, demoBackend(scheme.Demo)).URL, verifying...)
	sender = start(t, ours, dir, "outbound", receiver.URL("inbound"), signing...)
	m, err := scheme.Demo.Message(1, func(m *sealgate.Message) (*sealgate.Message, error) {
		return gatewaytest.Try(nil, sender.URL("outbound"), m)
	})
	if err != nil {
		t.Fatal(err)
	}
	return sender, receiver, gatewaytest.Send(t, sender.URL("outbound"), m)
}

func demoBackend(demo *schemekit.Demo) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if demo.Backend == nil {
			return
		}
		body, _ := io.ReadAll(r.Body)
		if answer := demo.Backend(&sealgate.Message{Method: r.Method, Target: r.RequestURI, Header: r.Header, Body: body}); answer != nil {
			_ = answer.WriteResponse(w)
		}
	}
}

func TestOptionsTravelWithTheEntry(t *testing.T) {
	t.Parallel()
	sender, receiver := pair(t, "",
		[]string{`match: /, sign: {scheme: fspiop, key: demo.key, id: demo, alg: RS512, base_path: /fsp}`},
		[]string{`match: /, verify: {scheme: fspiop, keys: keys, base_path: /fsp}`})
	m := payment(1)
	m.Target = "/fsp" + m.Target
	sender.prove(entryIn(t, gatewaytest.Send(t, sender.URL("outbound"), m), "Sealgate-Evidence"), 1, "")
	receiver.prove(1, 1, "")
}

func TestABundleNamesNoOtherPartner(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeKeys(t, dir)
	key, cert := "key: "+schemekit.DemoKey, ", cert: "+schemekit.DemoCert
	allowed := "trust: " + schemekit.DemoCA + ", signers: [PSDXX-DEMO-1, CN=rival]"
	for sign, verify := range map[string]string{
		"scheme: ukob, id: demo, iss: a/b, " + key: `scheme: ukob, issuers: {a/b: keys/demo.pem, rival/c: keys/demo.pem}`,
		"scheme: jades, " + key + cert:             "scheme: berlin, " + allowed,
		"scheme: psd2, " + key + cert:              "scheme: psd2, " + allowed,
	} {
		receiver := start(t, storetest.SQLite(t), dir, "inbound", "", "match: /, verify: {"+verify+"}")
		sender := start(t, storetest.SQLite(t), dir, "outbound", receiver.URL("inbound"), "match: /, sign: {"+sign+"}")
		entryIn(t, gatewaytest.Send(t, sender.URL("outbound"), payment(1)), "Sealgate-Evidence")
		receiver.prove(1, 1, "")
		if bundle := receiver.export(1); bytes.Contains(bundle, []byte("rival")) || bytes.Contains(bundle, []byte("demo.pem")) {
			t.Errorf("%s: got %s", verify, bundle)
		}
	}
}

func TestAStackProvesTheLayersThatNeedNoSecret(t *testing.T) {
	t.Parallel()
	sender, receiver := pair(t, "",
		[]string{`match: /, sign: [{scheme: mfacto, secret_file: secrets/demo.secret, key: keys/demo.pem}, {scheme: fspiop, key: demo.key, id: demo}]`},
		[]string{`match: /, verify: [{scheme: fspiop, keys: keys}, {scheme: mfacto, secret_file: secrets/demo.secret, key: demo.key, id: demo}]`})
	gatewaytest.Send(t, sender.URL("outbound"), payment(1))
	if unchecked := receiver.prove(1, 1, "shared secret").Unchecked(); len(unchecked) != 1 || unchecked[0].Scheme != "mfacto" {
		t.Errorf("unchecked: %v", unchecked)
	}
	// We leave out the MAC that we computed, and the outer signature covers it.
	if removed := sender.prove(1, 0, "shared secret").Record.Removed; !slices.Contains(removed, "body") {
		t.Errorf("removed %v", removed)
	}
}

func TestBothLayersOfAStackAndSignedResponsesAreProved(t *testing.T) {
	t.Parallel()
	const jades, trust = `{scheme: jades, key: demo.key, cert: demo.pem}`, `{scheme: jades, trust: ca.pem}`
	const outer, keys = `{scheme: rfc9421, key: demo.key, id: demo}`, `{scheme: rfc9421, keys: keys}`
	sender, receiver := pair(t, "",
		[]string{`match: /, sign: [` + jades + `, ` + outer + `], verify_response: ` + trust},
		[]string{`match: /, verify: [` + keys + `, ` + trust + `], sign_response: ` + jades})
	m := payment(1)
	m.Header.Set("Authorization", "Bearer hunter2")
	response := gatewaytest.Send(t, sender.URL("outbound"), m)
	sender.prove(entryIn(t, response, "Sealgate-Evidence"), 2, "")
	receiver.prove(1, 2, "")
	ours, theirs := receiver.prove(2, 1, ""), sender.prove(entryIn(t, response, "Sealgate-Response-Evidence"), 1, "")
	if ours.Record.Kind != evidence.Signed || theirs.Record.Kind != evidence.Received || !bytes.Equal(ours.Message.Body, theirs.Message.Body) {
		t.Errorf("the response was %s as %s, and %s as %s", ours.Record.Kind, ours.Message.Body, theirs.Record.Kind, theirs.Message.Body)
	}
	if bytes.Contains(append(sender.export(2), receiver.export(2)...), []byte("hunter2")) {
		t.Error("a response's entry holds the request's credential")
	}
}

func TestAResponseThatIsBoundToItsRequestIsProved(t *testing.T) {
	t.Parallel()
	const sign, verify = `{scheme: rfc9421, key: demo.key, id: demo}`, `{scheme: rfc9421, keys: keys}`
	sender, receiver := pair(t, "",
		[]string{`match: /, sign: {scheme: rfc9421, key: demo.key, id: demo, components: ["@method", content-digest]}, verify_response: ` + verify},
		[]string{`match: /, verify: {scheme: rfc9421, keys: keys, require: ["@method"]}, sign_response: ` + sign})
	entryIn(t, gatewaytest.Send(t, sender.URL("outbound"), payment(1)), "Sealgate-Response-Evidence")
	for _, r := range []*rig{sender, receiver} {
		r.prove(1, 1, "")
		if covers := r.prove(2, 1, "").Message.Header.Get("Signature-Input"); !strings.Contains(covers, `"content-digest";req`) {
			t.Errorf("the response covers %s", covers)
		}
	}
}
