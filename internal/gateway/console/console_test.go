package console_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/url"
	"strings"
	"testing"
	"time"

	"example.com/sealgate/internal/dev/clitest"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/jades"
)

func (r *rig) routes() map[string]route {
	byName := map[string]route{}
	for _, route := range get[page[route]](r, "routes").Items {
		byName[route.Listener+" "+route.Match] = route
	}
	return byName
}

func TestEachRouteHasItsLastHour(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	key := r.partner("payer", 0)[0]
	r.start("outbound: {listen: '127.0.0.1:0', routes: [{match: /out, upstream: $backend, sign: none}]}",
		"match: /idle, verify: none", "match: /transfers, $fspiop", "match: /quotes, $fspiop, report_only: true")
	start := time.Now().Truncate(time.Minute)
	at := func(after time.Duration) {
		r.offset.Store(int64(time.Until(start.Add(after + time.Second))))
	}

	at(0)
	r.send(r.signed("payer", key, "POST /transfers"), 200)
	r.send(r.payment("POST /transfers"), 400)
	at(59 * time.Minute)
	r.send(r.signed("payer", key, "POST /transfers"), 200)
	r.send(unanswered(r.signed("payer", key, "POST /transfers")), 502)
	r.send(r.payment("POST /quotes"), 200)
	r.send(r.payment("POST /nowhere"), 404)
	r.post("outbound", r.payment("POST /out"))
	testkit.Eventually(t, "the outbound request", func() bool { return r.routes()["outbound /out"].Hour.Accepted == 1 })

	routes := r.routes()
	want(t, "routes", len(routes), 5)
	want(t, "the first minute", routes["inbound /transfers"].Minutes[0], counts{1, 1, 0})
	want(t, "the last minute", routes["inbound /transfers"].Minutes[59], counts{1, 0, 1})
	want(t, "the hour", routes["inbound /transfers"].Hour, counts{2, 1, 1})
	want(t, "report_only", routes["inbound /quotes"].Hour, counts{0, 1, 0})
	want(t, "no route", routes["inbound "].Hour, counts{0, 1, 0})
	want(t, "the last route", get[page[route]](r, "routes").Items[4].Match, "/idle")

	at(time.Hour)
	want(t, "a minute later", r.routes()["inbound /transfers"].Hour, counts{1, 0, 1})
	r.send(r.payment("POST /transfers"), 400)
	want(t, "the first minute's place, used again", r.routes()["inbound /transfers"].Minutes[59], counts{0, 1, 0})
}

func TestKeysHaveTheirLastUseAndTheirEnd(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	payer := r.partner("payer", 0, 0)
	r.partner("idle", 90*day)
	r.partner("soon", 9*day)
	r.partner("past", -3*day)
	seal := r.issue("Example Payments", nil, 200*day)
	r.start("", "match: /transfers, $fspiop", "match: /quotes, $fspiop", "match: /payments, verify: {scheme: jades, trust: ca.pem}")

	first := r.signed("payer", payer[0], "POST /transfers")
	r.offset.Store(int64(-time.Hour))
	r.send(first, 200)
	r.offset.Store(0)
	// Neither a repeat nor a refusal shows that a key is in use.
	r.send(first, 200)
	r.send(indented(r.signed("payer", payer[1], "POST /transfers")), 400)
	signer := testkit.Must(jades.NewSigner(jades.SignerConfig{Key: seal.Key, Chain: seal.Chain}))
	r.send(testkit.Must(signer.Sign(t.Context(), r.payment("POST /payments"))), 200)

	list := get[page[partner]](r, "partners")
	var names []string
	for _, p := range list.Items {
		names = append(names, fmt.Sprint(p.Name, " ", len(p.Keys)))
	}
	if got := strings.Join(names, ", "); got != "past 1, soon 1, CN=Example Payments 1, payer 2, idle 1" {
		t.Fatalf("got %s", got)
	}
	want(t, "expiring", list.Expiring, 2)
	carried, used, unused := list.Items[2].Keys[0], list.Items[3].Keys[0], list.Items[3].Keys[1]
	want(t, "a carried certificate's end", carried.Expires.Unix(), seal.Cert.NotAfter.Unix())
	want(t, "its use", carried.LastUse.IsZero(), false)
	want(t, "the used key", used.Fingerprint, keys.Fingerprint(payer[0].Public()))
	want(t, "its age", time.Since(used.LastUse).Round(time.Hour), time.Hour)
	want(t, "the other key's use", unused.LastUse.IsZero(), true)

	found := get[page[partner]](r, "partners?find="+url.QueryEscape("PAYER "+unused.Fingerprint))
	want(t, "found, of all", [2]int{found.Found, found.Total}, [2]int{1, 5})
	want(t, "a limit", len(get[page[partner]](r, "partners?limit=2").Items), 2)
	own := get[page[struct{ Role, File string }]](r, "own-keys")
	want(t, "our own", fmt.Sprint(own.Items), "[{trust ca.pem}]")

	for later, listed := range map[time.Duration]int{206 * day: 1, 208 * day: 0} {
		r.offset.Store(int64(later))
		want(t, "an expired certificate that came in a message", get[page[partner]](r, "partners?find=Payments").Found, listed)
	}
}

func TestItOutlivesAReload(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	key := r.partner("payer", 0)[0]
	r.start("", "match: /transfers, $fspiop", "match: /old, verify: none")
	r.send(r.signed("payer", key, "POST /transfers"), 200)
	r.send(r.payment("POST /old"), 200)
	id := r.send(r.payment("POST /transfers"), 400)

	r.partner("new", 0)
	r.configure("", "match: /new, verify: none", "match: /transfers, $fspiop, evidence: true")
	if err := r.Reload(); err != nil {
		t.Fatal(err)
	}
	r.configure("", "match: /broken, verify: {scheme: fspiop, keys: absent}")
	want(t, "a broken reload fails", r.Reload() != nil, true)
	r.send(r.payment("POST /new"), 200)

	routes, partners := r.routes(), get[page[partner]](r, "partners").Items
	want(t, "routes", len(routes), 2)
	want(t, "the kept route", routes["inbound /transfers"].Hour, counts{1, 1, 0})
	want(t, "the new route", routes["inbound /new"].Hour, counts{1, 0, 0})
	want(t, "the refusal", get[page[refusal]](r, "refusals").Items[0].ID, id)
	want(t, "partners", len(partners), 2)
	want(t, "the key's use is lost", partners[0].Keys[0].LastUse.IsZero(), false)
	want(t, "the evidence that was turned on", r.ask("/api/evidence").Status, 200)
}

func TestAFloodIsBoundedAndHidesNoPartner(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	key := r.partner("payer", 0)[0]
	r.start("log: {level: warn}", "match: /, $fspiop")
	id := r.send(indented(r.signed("payer", key, "POST /transfers?token=hush")), 400)
	long := strings.Repeat("x", 2000)
	r.send(r.signed("\u202e"+long, key, "POST /transfers/"+long), 400)
	r.send(gatewaytest.Request(strings.ToUpper(long)+" /"+long, "x"), 400)
	for _, item := range get[page[json.RawMessage]](r, "refusals").Items {
		if text := string(item); len(text) > 2000 || strings.Contains(text, "\u202e") || strings.Contains(text, "hush") {
			t.Errorf("got %s", text)
		}
	}

	r.send(r.signed("https://keys.example/?access_token=hush", key, "POST /transfers"), 400)
	detail := get[page[refusal]](r, "refusals").Items[0].Detail
	want(t, detail, strings.Contains(detail, "access_token=REDACTED"), true)

	for range 1100 {
		r.post("inbound", r.payment("POST /transfers"))
	}
	last := r.send(r.payment("POST /transfers"), 400)
	list := get[page[refusal]](r, "refusals?limit=99999")
	want(t, "held", [2]int{list.Total, len(list.Items)}, [2]int{1000, 1000})
	want(t, "the newest", list.Items[0].ID, last)
	want(t, "the oldest", list.Items[999], refusal{id, "refused", "signature_mismatch", "/transfers", "payer", list.Items[999].Detail})
	want(t, "found by its ID", get[page[refusal]](r, "refusals?find="+id).Found, 1)
}

func TestUnknownOutcomesAndEvidence(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		r := newRig(t)
		key, command := r.partner("payer", 0)[0], clitest.Folder(r.dir)
		r.start(gatewaytest.StoreKeys(o), "match: /transfers, $fspiop, evidence: true", "match: /quotes, $fspiop")
		type unknown struct{ RequestID, MessageID, Request, Entry string }
		want(t, "at first", get[page[unknown]](r, "unknown").Total, 0)
		for range 3 {
			r.send(r.signed("payer", key, "POST /transfers"), 200)
		}
		var wanted []unknown
		for _, u := range []unknown{{Request: "POST /transfers", Entry: "4"}, {Request: "POST /quotes"}} {
			u.RequestID = r.send(unanswered(r.signed("payer", key, u.Request)), 502)
			u.MessageID = r.backend.Last(t).Header.Get("Sealgate-Message-Id")
			wanted = append([]unknown{u}, wanted...)
		}
		want(t, "unknown", fmt.Sprint(get[page[unknown]](r, "unknown").Items), fmt.Sprint(wanted))
		newest := get[page[unknown]](r, "unknown?limit=1")
		want(t, "the newest", fmt.Sprint(newest.Total, newest.Items), fmt.Sprint(2, wanted[:1]))

		for query, ids := range map[string]string{
			"": "[{4} {3} {2} {1}] false", "limit=2": "[{4} {3}] true", "limit=4&hours=1": "[{4} {3} {2} {1}] false", "hours=0": "[] false",
			"text=t-2": "[{2}] false", "text=" + wanted[1].RequestID: "[{4}] false", "text=%27%25%00%FF": "[] false",
		} {
			found := get[page[struct{ ID string }]](r, "evidence?"+query)
			want(t, query, fmt.Sprint(found.Items, found.More), ids)
		}
		line := command.Must(t, nil, "evidence list --config @sealgate.yaml --json --text t-2")
		want(t, "a line", string(get[page[json.RawMessage]](r, "evidence?text=t-2").Items[0])+"\n", string(line))
		bundle := r.ask("/api/evidence/2")
		want(t, "the bundle", string(bundle.Body), string(command.Must(t, nil, "evidence export 2 --config @sealgate.yaml")))
		want(t, "its name", bundle.Header.Get("Content-Disposition"), `attachment; filename="bundle-2.json"`)
		want(t, "the key", string(r.ask("/api/log-key").Body), string(command.Must(t, nil, "evidence key --config @sealgate.yaml")))
		for target, status := range map[string]int{"/5": 404, "/-1": 404, "/x": 400, "?hours=-1": 400, "?hours=99999999": 400} {
			want(t, target, r.ask("/api/evidence"+target).Status, status)
		}
	})
}

func TestItWorksWhileTheStoreIsDown(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	database := testkit.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer database.Close()
	go func() {
		for conn, err := database.Accept(); err == nil; conn, err = database.Accept() {
			conn.Close()
		}
	}()
	key := r.partner("payer", 0)[0]
	r.start("store: postgres://sealgate:hush@"+database.Addr().String()+"/sealgate", "match: /, $fspiop, evidence: true")
	r.send(r.signed("payer", key, "POST /transfers"), 503)
	want(t, "the failure", get[page[refusal]](r, "refusals").Items[0].Reason, "unavailable")
	for target, status := range map[string]int{"refusals": 200, "partners": 200, "unknown": 503, "evidence": 503, "evidence/1": 503} {
		response := r.ask("/api/" + target)
		want(t, target, response.Status, status)
		want(t, "the password is shown", strings.Contains(string(response.Body), "hush"), false)
	}
}
