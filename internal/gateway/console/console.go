// Package console is a read-only page for operators: the traffic of each route, the partners' keys,
// recent refusals, unknown outcomes and the evidence.
//
// What it knows of traffic is in memory, is bounded, and outlives a reload. The rest is read from the
// running instance and from the store when the page asks.
package console

import (
	"embed"
	"net/http"
	"time"

	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/platform/webfiles"
)

// Listener names the console's listener.
const Listener = "console"

//go:embed static
var static embed.FS

// contentPolicy lets the page load only its own files, and lets no text become markup.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; " +
	"trusted-types 'none'"

// A history lasts as long as the gateway.
type history struct {
	started  time.Time
	refusals *refusals
	keys     *keyUses
	// Each of these is done for one caller at a time, so that the console cannot starve the routes.
	searching, exporting, explaining turn
}

// A console answers under one reading of the configuration.
type console struct {
	*history
	inst   *gateway.Instance
	routes []*route
	byName map[gateway.RouteName]*route
}

type historyKey struct{}

// Extend is the [gateway.Extension] for a configuration that has a console. It must come after
// those that add routes.
func Extend(inst *gateway.Instance) error {
	settings := inst.Config
	if settings.Console == "" {
		return nil
	}
	c := &console{inst: inst, history: gateway.KeepAcrossReload(inst, historyKey{}, func() *history {
		return &history{
			started: inst.Now(), refusals: newRefusals(), keys: newKeyUses(),
			searching: newTurn(), exporting: newTurn(), explaining: newTurn(),
		}
	})}
	c.addRoutes()
	inst.OnFinish = c.record
	return inst.Listen(Listener, settings.Console, settings.ConsoleTLS, webfiles.Protect(contentPolicy, c.handler()))
}

// record runs for each request of the inbound and outbound listeners, after its answer.
func (c *console) record(x *gateway.Exchange) {
	now := c.inst.Now()
	r := c.byName[gateway.RouteName{Listener: x.Listener, Match: x.Route}]
	r.traffic.add(now, x.Outcome)
	for _, key := range x.UsedKeys() {
		c.keys.add(now, key, x.Verified)
	}
	if refusal := x.Refusal(); refusal != nil {
		c.refusals.add(now, x, refusal)
	}
}

func (c *console) handler() http.Handler {
	api := http.NewServeMux()
	api.Handle("GET /api/status", answer(c, c.status))
	api.Handle("GET /api/routes", answer(c, c.listRoutes))
	api.Handle("GET /api/partners", answer(c, c.listPartners))
	api.Handle("GET /api/own-keys", answer(c, c.listOwnKeys))
	api.Handle("GET /api/refusals", answer(c, c.listRefusals))
	api.Handle("GET /api/explanations/{id}", answer(c, c.explainRefusal))
	api.Handle("GET /api/unknown", answer(c, c.listUnknown))
	api.Handle("GET /api/evidence", answer(c, c.searchEvidence))
	api.Handle("GET /api/evidence/{id}", c.serve(c.exportBundle))
	api.Handle("GET /api/log-key", c.serve(c.exportLogKey))

	mux := http.NewServeMux()
	mux.Handle("/api/", fromOwnPage(api))
	mux.Handle("/", webfiles.Handler(static, "static"))
	return c.admit(mux)
}
