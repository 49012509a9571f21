package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/schemekit"
)

// responseEvidenceHeader names a response's entry, as [ledger.EvidenceHeader] does a request's.
const responseEvidenceHeader = "Sealgate-Response-Evidence"

type recorders struct{ received, signed *evidence.Recorder }

// An evidenceRoute is a route of either listener, by what it does with messages.
type evidenceRoute struct {
	*config.Route
	verify config.Verify
	sign   config.Sign
	// redactors know of the credentials that auth adds.
	redactors []schemekit.Redactor
}

func (inst *Instance) evidenceRoutes() (routes []evidenceRoute) {
	byName := []schemekit.Redactor{inst.Config.SecretHeaders()}
	for _, r := range inst.Inbound {
		if c := r.Config; c.Evidence {
			routes = append(routes, evidenceRoute{&c.Route, c.Verify, c.SignResponse, byName})
		}
	}
	for _, r := range inst.outbound {
		if c := r.config; c.Evidence {
			route := evidenceRoute{&c.Route, c.VerifyResponse, c.Sign, byName}
			if r.auth != nil {
				route.redactors = append([]schemekit.Redactor{r.auth}, byName...)
			}
			routes = append(routes, route)
		}
	}
	return routes
}

// planUpkeep reads the configuration's scheduled work on the log.
func (inst *Instance) planUpkeep(routes []evidenceRoute) (u ledger.Upkeep, err error) {
	c := inst.Config.Evidence
	u = ledger.Upkeep{Retention: c.Retention, TSA: c.TSA, TimestampEvery: c.TimestampEvery}
	u.TSATrust, err = (&schemekit.TrustedCAsAndTSAs{TSATrust: c.TSATrust}).TimestampTrust(inst.Env)
	if err = cmp.Or(err, u.Check()); err != nil {
		return u, fmt.Errorf("%s: evidence: %w", inst.Config.File, err)
	}
	if len(routes) == 0 && (u.Retention != 0 || u.TSA != "") {
		inst.Env.Warnf("no route has evidence: true, so nothing is pruned or time-stamped")
		return ledger.Upkeep{}, nil
	}
	return u, nil
}

func (inst *Instance) startUpkeep() {
	g, kept := inst.gateway, inst.records.ledger
	inst.Background("evidence upkeep", func(ctx context.Context) {
		kept.KeepUp(ctx, func() ledger.Upkeep { return g.current.Load().records.upkeep },
			func(task string) { g.metrics.upkeepFailures.WithLabelValues(task).Inc() })
	})
}

func (inst *Instance) openEvidence(ctx context.Context, routes []evidenceRoute) error {
	if len(routes) == 0 {
		return nil
	}
	log, err := inst.records.ledger.OpenLog(ctx)
	if err != nil {
		return fmt.Errorf("store %s: %w", inst.store, err)
	}
	for _, r := range routes {
		var both recorders
		if both.received, err = log.Receiving(inst.Env, r.verify, r.sign, r.redactors...); err == nil {
			both.signed, err = log.Signing(inst.Env, r.verify, r.sign, r.redactors...)
		}
		if err != nil {
			return inst.Config.Errorf(r.Line, "evidence: %w", err)
		}
		inst.records.recorders[r.Route] = both
	}
	inst.startUpkeep()
	return nil
}

// recordersOf returns those of a route that has evidence.
func (rec *records) recordersOf(route *config.Route) (recorders, error) {
	both, ok := rec.recorders[route]
	if !ok {
		return both, errors.New("the store has not been reached yet")
	}
	return both, nil
}

// signedRequest records a request that we have signed and are about to send, and sets x.delivery.
func (rec *records) signedRequest(x *Exchange, route *config.Route) error {
	if !route.Evidence {
		return nil
	}
	both, err := rec.recordersOf(route)
	if err != nil {
		return err
	}
	x.delivery, err = rec.ledger.Admit(x.Context(), ledger.Request{
		Message: x.Payload, ID: x.ID, Timeout: x.instance.Config.Timeouts.Upstream,
		Entry: func(time.Time) (*evidence.Entry, error) { return both.signed.Signed(x.Context(), x.Payload, x.ID) },
	})
	if err == nil {
		announce(x, ledger.EvidenceHeader, x.delivery.Entry)
	}
	return err
}

// signedResponse records a response that we have signed and are about to send.
func (rec *records) signedResponse(x *Exchange, route *config.Route, m *sealgate.Message) error {
	return rec.appendResponse(x, route, func(ctx context.Context, both recorders) (*evidence.Entry, error) {
		return both.signed.Signed(ctx, m, x.ID)
	})
}

// receivedResponse records a partner's response, which x.Verified describes.
func (rec *records) receivedResponse(x *Exchange, route *config.Route, m *sealgate.Message) error {
	return rec.appendResponse(x, route, func(_ context.Context, both recorders) (*evidence.Entry, error) {
		return both.received.Received(m, x.ID, x.Verified, "", time.Time{})
	})
}

func (rec *records) appendResponse(
	x *Exchange, route *config.Route, build func(context.Context, recorders) (*evidence.Entry, error),
) error {
	if !route.Evidence {
		return nil
	}
	both, err := rec.recordersOf(route)
	if err != nil {
		return err
	}
	// The upstream has acted, so this is kept even if the caller has gone.
	ctx := context.WithoutCancel(x.Context())
	entry, err := build(ctx, both)
	if err != nil {
		return err
	}
	if err := rec.ledger.Append(ctx, entry); err != nil {
		return fmt.Errorf("recording the evidence: %w", err)
	}
	announce(x, responseEvidenceHeader, entry.ID)
	return nil
}

func announce(x *Exchange, header string, entry int64) {
	x.Headers[header] = []string{strconv.FormatInt(entry, 10)}
}
