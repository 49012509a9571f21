package gateway

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"example.com/sealgate/internal/ledger"
)

// unknownWindow is how long a delivery counts in sealgate_recent_unknown_deliveries.
const unknownWindow = time.Hour

var (
	keyUses = prometheus.NewDesc("sealgate_key_uses_total",
		"New messages that were not refused, by the configured key that verified them.", []string{"key_id", "key"}, nil)
	expiry = prometheus.NewDesc("sealgate_certificate_expiry_timestamp_seconds",
		"When a certificate or a CRL ends. Of many in one file, only the nearest ends are given.",
		[]string{"role", "file", "subject", "serial"}, nil)
	storeUp = prometheus.NewDesc("sealgate_store_up",
		"0 while the store cannot be read, or cannot be written after a failed write.", nil, nil)
	recordingStopped = prometheus.NewDesc("sealgate_recording_stopped",
		"1 while nothing is recorded until an operator has acted.", nil, nil)
	recentUnknown = prometheus.NewDesc("sealgate_recent_unknown_deliveries",
		"The store's deliveries of the last hour whose outcome is unknown, from all gateways.", nil, nil)
)

// An instanceCollector has the metrics that are read from the running instance at each scrape. So
// a key that is removed takes its series with it.
type instanceCollector struct{ gateway *Gateway }

func (instanceCollector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{keyUses, expiry, storeUp, recordingStopped, recentUnknown} {
		out <- desc
	}
}

func (c instanceCollector) Collect(out chan<- prometheus.Metric) {
	inst := c.gateway.current.Load()
	collectKeyUses(inst, out)
	collectExpiries(inst, out)
	c.collectStore(inst, out)
}

func collectExpiries(inst *Instance, out chan<- prometheus.Metric) {
	// Two CRLs of one issuer, or a certificate that is there twice, have the same labels.
	ends := map[[4]string]int64{}
	for _, h := range NearestExpiries(inst.Held(), inst.gateway.now()) {
		labels := [4]string{string(h.Role), label(h.File), label(fmt.Sprintf("%.200s", h.Subject()))}
		if h.Certificate != nil {
			labels[3] = fmt.Sprintf("%.64s", fmt.Sprintf("%X", h.Certificate.SerialNumber))
		}
		if _, ok := ends[labels]; !ok {
			ends[labels] = h.Expires().Unix()
		}
	}
	for labels, end := range ends {
		out <- prometheus.MustNewConstMetric(expiry, prometheus.GaugeValue, float64(end), labels[:]...)
	}
}

func collectKeyUses(inst *Instance, out chan<- prometheus.Metric) {
	uses := map[keyName]uint64{}
	count := func(index *keyIndex) {
		for name, key := range index.configured {
			uses[keyName{label(name.id), label(name.name)}] += key.uses.Load()
		}
	}
	count(&inst.keys.keyIndex)
	for fetched := range inst.keys.fetched {
		count(&fetched.keyIndex)
	}
	for name, count := range uses {
		out <- prometheus.MustNewConstMetric(keyUses, prometheus.CounterValue, float64(count), name.id, name.name)
	}
}

func (c instanceCollector) collectStore(inst *Instance, out chan<- prometheus.Metric) {
	if inst.store == nil {
		return
	}
	ctx, cancel := context.WithTimeout(c.gateway.background, readyTimeout)
	defer cancel()
	err := inst.storeReady(ctx)
	stopped := errors.Is(err, ledger.ErrStopped)
	out <- flag(storeUp, err == nil || stopped)
	out <- flag(recordingStopped, stopped)
	if inst.records.ledger == nil {
		return
	}
	if _, count, err := ledger.ListUnknown(ctx, inst.store, time.Now().Add(-unknownWindow), 1); err == nil {
		out <- prometheus.MustNewConstMetric(recentUnknown, prometheus.GaugeValue, float64(count))
	}
}

// label makes text UTF-8, which a file's name need not be.
func label(text string) string { return strings.ToValidUTF8(text, "?") }

func flag(desc *prometheus.Desc, set bool) prometheus.Metric {
	value := 0.0
	if set {
		value = 1
	}
	return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value)
}
