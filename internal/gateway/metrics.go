package gateway

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/ledger/delivery"
)

// metrics has labels only from the configuration and from fixed lists, so no caller
// can make it grow.
type metrics struct {
	registry       *prometheus.Registry
	requests       *prometheus.CounterVec
	duration       *prometheus.HistogramVec
	deliveries     *prometheus.CounterVec
	unknown        *prometheus.CounterVec
	tokenFetches   *prometheus.CounterVec
	keyFetches     *prometheus.CounterVec
	upkeepFailures *prometheus.CounterVec
	reloads        *prometheus.CounterVec
	lastReload     prometheus.Gauge
}

// routeMeters holds the series that nearly every request of a route touches. They are
// made on first use, so that an idle route costs nothing.
type routeMeters struct {
	once      sync.Once
	forwarded prometheus.Counter
	duration  prometheus.Observer
}

func newMetrics(g *Gateway) *metrics {
	m := &metrics{
		registry: prometheus.NewRegistry(),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sealgate_requests_total", Help: "Requests, by what became of them.",
		}, []string{"listener", "route", "scheme", "outcome", "reason"}),
		duration: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "sealgate_request_duration_seconds", Help: "Time to answer, the upstream's included.",
			Buckets: []float64{.001, .005, .025, .1, .5, 2.5, 10},
		}, []string{"listener", "route"}),
		deliveries: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sealgate_deliveries_total", Help: "Attempts at callbacks and Web Push messages, by how they ended.",
		}, []string{"kind", "result"}),
		unknown: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sealgate_unknown_outcomes_total", Help: "Requests that may have arrived, and got no answer.",
		}, []string{"listener", "route"}),
		tokenFetches: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sealgate_token_fetches_total", Help: "Requests for an OAuth2 access token, by how they ended.",
		}, []string{"client_id", "result"}),
		keyFetches: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sealgate_key_fetches_total", Help: "Requests for a URL of keys, by how they ended.",
		}, []string{"url", "result"}),
		upkeepFailures: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sealgate_evidence_task_failures_total", Help: "Failures to prune or to time-stamp the evidence log.",
		}, []string{"task"}),
		reloads: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sealgate_reloads_total", Help: "Reloads of the configuration or its files.",
		}, []string{"result"}),
		lastReload: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "sealgate_last_reload_successful", Help: "0 while a broken file has left old state running.",
		}),
	}
	m.lastReload.Set(1)
	held := prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "sealgate_bodies_held_bytes", Help: "Memory charged to limits.bodies_held.",
	}, func() float64 { return float64(g.budget.held.Load()) })
	m.registry.MustRegister(m.requests, m.duration, m.deliveries, m.unknown, m.tokenFetches, m.keyFetches,
		m.upkeepFailures, m.reloads, m.lastReload, held, instanceCollector{g},
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// startSeries starts at zero those on which an alert must see the first increase.
func (m *metrics) startSeries(inst *Instance) {
	m.upkeepFailures.WithLabelValues(ledger.PruneTask)
	m.upkeepFailures.WithLabelValues(ledger.TimestampTask)
	for _, r := range inst.Inbound {
		m.unknown.WithLabelValues(inboundName, r.pattern)
	}
	for _, r := range inst.outbound {
		m.unknown.WithLabelValues(outboundName, r.pattern)
	}
}

func (m *metrics) observe(x *Exchange, elapsed time.Duration) {
	r := x.route
	r.meters.once.Do(func() {
		if r.upstream != nil {
			r.meters.forwarded = m.requests.WithLabelValues(x.Listener, r.pattern, r.scheme, string(Forwarded), "")
		}
		r.meters.duration = m.duration.WithLabelValues(x.Listener, r.pattern)
	})
	r.meters.duration.Observe(elapsed.Seconds())
	// A repeat has the state of its first try, and is refused.
	if x.state == delivery.Unknown && x.Outcome == Failed {
		m.unknown.WithLabelValues(x.Listener, r.pattern).Inc()
	}
	x.countKeys()
	switch {
	case x.refusal != nil:
		m.requests.WithLabelValues(x.Listener, r.pattern, r.scheme, string(x.Outcome), string(x.refusal.Reason)).Inc()
	case x.Outcome == Forwarded && r.meters.forwarded != nil:
		r.meters.forwarded.Inc()
	default:
		m.requests.WithLabelValues(x.Listener, r.pattern, r.scheme, string(x.Outcome), "").Inc()
	}
}

// DeliveryCounter returns a function that counts an attempt to deliver a message of our
// own. Its series starts at zero, so that an alert sees the first increase.
func (inst *Instance) DeliveryCounter(kind, result string) func() {
	return inst.gateway.metrics.deliveries.WithLabelValues(kind, result).Inc
}

// reloaded counts a reload. current says that what runs is what the files say.
func (m *metrics) reloaded(ok, current bool) {
	result, value := "failed", 0.0
	if ok {
		result = "ok"
	}
	if current {
		value = 1
	}
	m.reloads.WithLabelValues(result).Inc()
	m.lastReload.Set(value)
}
