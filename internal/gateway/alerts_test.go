package gateway_test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
)

func alertRules(t *testing.T) string {
	return filepath.Join(testkit.Root(t), "deploy", "prometheus-alerts.yaml")
}

func TestEachAlertFiresWhenItShould(t *testing.T) {
	t.Parallel()
	cases := filepath.Join("testdata", "alerts.yaml")
	testkit.Run(t, nil, "promtool", "check", "rules", "--lint-fatal", alertRules(t))
	testkit.Run(t, nil, "promtool", "test", "rules", cases)
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllSubmatch(testkit.ReadFile(t, alertRules(t)), -1) {
		if !strings.Contains(string(testkit.ReadFile(t, cases)), `alertname="`+string(alert[1])+`"`) {
			t.Errorf("no case fires %s", alert[1])
		}
	}
}

func TestTheGatewayHasTheMetricsThatTheAlertsRead(t *testing.T) {
	r := newRig(t, nil)
	auth, _ := r.issuer()
	r.write("keys/third.pem", pkitest.PEM(pkitest.NewCA(t, "CA").Issue("Third", nil).Cert))
	r.start(
		inbound("match: /, $fspiop", "match: /hub, $upstream, verify: {scheme: fspiop, keys: '"+r.backend.URL+"'}") +
			outboundRoutes("match: /, $upstream, sign: none, "+auth))
	r.logged(r.expect(r.signed("/", "{}"), 200, ""))
	_, metrics := r.admin("/metrics")
	for _, name := range regexp.MustCompile(`sealgate_\w+`).FindAllString(
		string(testkit.ReadFile(t, alertRules(t))), -1) {
		if !strings.Contains(metrics, "\n"+name) {
			t.Errorf("there is no %s", name)
		}
	}
	testkit.Run(t, []byte(metrics), "promtool", "check", "metrics")
}

func TestAnUnknownOutcomeIsCountedOnce(t *testing.T) {
	r := newRig(t, obey).start(inbound("match: /, $fspiop, replay: refuse") +
		outboundRoutes("match: /, $upstream, sign: none", "match: /dead, upstream: 'unix:nobody.sock', sign: none"))
	const counter = "sealgate_unknown_outcomes_total"
	r.waitForMetric(counter + `{listener="inbound",route="/"} 0`)
	m := r.signed("/", "{}")
	r.logged(r.expectTold(doing(m, "drop"), "502"))
	r.logged(r.expectTold(m, "409 unknown"))
	r.logged(r.call(doing(payment("/", "{}"), "drop")))
	r.logged(r.call(payment("/dead", "{}")))
	for _, series := range []string{
		`"inbound",route="/"} 1`, `"outbound",route="/"} 1`, `"outbound",route="/dead"} 0`,
	} {
		r.waitForMetric(counter + "{listener=" + series)
	}
	r.waitForMetric("sealgate_recent_unknown_deliveries 1")
}

func TestTheStoresStateIsAMetric(t *testing.T) {
	r := newRig(t, nil).start(inbound("match: /, $fspiop"))
	expect := func(up, stopped string) {
		r.waitForMetric("sealgate_store_up " + up)
		r.waitForMetric("sealgate_recording_stopped " + stopped)
	}
	expect("1", "0")
	s := storetest.Open(t, r.Config.StoreOptions())
	testkit.Must(s.Change(t.Context(), `INSERT INTO losses (id, detail, accepted) VALUES (1, 'a test', FALSE)`))
	expect("1", "1")
	testkit.Must(s.Change(t.Context(), `UPDATE losses SET accepted = TRUE`))
	expect("1", "0")

	away := testkit.NewProxy("", 0)
	defer away.Close()
	away.Refuse(true)
	r.Gateway = gatewaytest.Start(t, r.dir,
		r.expand("store: postgres://me@"+away.Address+"/db\n"+inbound("match: /, $fspiop")))
	expect("0", "0")
}
