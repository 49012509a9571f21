package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/schemekit"
)

// records makes the records that must exist before a message moves on.
type records struct {
	// ledger is nil if nothing needs it.
	ledger *ledger.Ledger
	window time.Duration
	upkeep ledger.Upkeep
	// recorders has the routes with evidence.
	recorders map[*config.Route]recorders
}

type ledgerKey struct{}

// Guard returns the durable replay guard, which all routes share. Like [Instance.Store], it
// returns nil when the instance is only being checked.
func (inst *Instance) Guard() (sealgate.Guard, error) {
	ledger, err := inst.openLedger()
	if ledger == nil {
		return nil, err
	}
	return ledger, nil
}

func (inst *Instance) openLedger() (*ledger.Ledger, error) {
	s, err := inst.Store()
	if s == nil {
		return nil, err
	}
	ledger := inst.keptLedger()
	inst.Background("ledger", ledger.Run)
	return ledger, nil
}

func (inst *Instance) keptLedger() *ledger.Ledger {
	return KeepAcrossReload(inst, ledgerKey{}, func() *ledger.Ledger {
		kept := ledger.New(cmp.Or(inst.store, inst.gateway.store))
		kept.Log = inst.Log
		return kept
	})
}

func (inst *Instance) openRecords() (err error) {
	rec := &records{window: sharedWindow(inst.Inbound), recorders: map[*config.Route]recorders{}}
	inst.records = rec
	kept := inst.evidenceRoutes()
	if rec.upkeep, err = inst.planUpkeep(kept); err != nil {
		return err
	}
	if len(kept) == 0 && !slices.ContainsFunc(inst.Inbound, remembers) {
		if inst.gateway.store != nil {
			inst.keptLedger() // a later instance must find the one that the workers have
		}
		return nil
	}
	rec.ledger, err = inst.openLedger()
	if rec.ledger == nil {
		return err
	}
	ctx, cancel := context.WithTimeout(inst.gateway.background, storeOpenTimeout)
	defer cancel()
	if slices.ContainsFunc(inst.Inbound, (*InboundRoute).keepsAnswers) {
		if err := rec.ledger.OpenAnswers(ctx); err != nil {
			return fmt.Errorf("store %s: %w", inst.store, err)
		}
	}
	return inst.openEvidence(ctx, kept)
}

// remembers reports whether a route can leave a replay mark.
func remembers(r *InboundRoute) bool {
	return r.Config.Replay != sealgate.ReplayAllow &&
		slices.ContainsFunc(r.Config.Verify, func(step config.VerifyStep) bool {
			_, repeatable := step.Options.(schemekit.Repeatable)
			return !repeatable || r.Config.Replay != sealgate.ReplayDefault
		})
}

// sharedWindow returns the longest that any route admits a signature after its time.
func sharedWindow(routes []*InboundRoute) (longest time.Duration) {
	for _, r := range routes {
		if !remembers(r) {
			continue
		}
		c := r.Config
		if c.MaxAge == 0 {
			return sealgate.NoMaxAge
		}
		window := c.MaxAge
		if len(c.Verify) > 1 || c.Verify[0].Scheme.Cosigned {
			window += c.SigningWindow
		}
		longest = max(longest, window)
	}
	return longest
}

// accept records an inbound request that is about to be forwarded, and sets x.delivery.
// x.Verified is nil on a public route, and for a failure that is only reported.
func (rec *records) accept(x *Exchange, r *InboundRoute) (err error) {
	request := ledger.Request{
		Message: x.Request, ID: x.ID, Verified: x.Verified, Policy: r.policy,
		Timeout: x.instance.Config.Timeouts.Upstream, Idempotent: r.Config.IdempotentUpstream,
	}
	policy, verified := &request.Policy, x.Verified
	policy.Replay, policy.ReplayTTL, policy.SharedWindow = r.Config.Replay, r.Config.ReplayTTL, rec.window
	if r.keepsAnswers() {
		policy.Replay = sealgate.ReplayRefuse
	}
	if r.Config.Evidence {
		request.Entry = func(firstSeen time.Time) (*evidence.Entry, error) {
			both, err := rec.recordersOf(&r.Config.Route)
			if err != nil {
				return nil, err
			}
			return both.received.Received(x.Request, x.ID, verified, reasonOf(x.refusal), firstSeen)
		}
	}
	x.delivery, err = rec.ledger.Admit(x.Context(), request)
	if errors.Is(err, sealgate.Replayed) && r.tolerate(x, err) == nil {
		request.Verified = nil
		x.delivery, err = rec.ledger.Admit(x.Context(), request)
	}
	if err == nil && x.delivery.Entry != 0 {
		announce(x, ledger.EvidenceHeader, x.delivery.Entry)
	}
	return err
}

func reasonOf(refusal *sealgate.Error) sealgate.Reason {
	if refusal == nil {
		return ""
	}
	return refusal.Reason
}
