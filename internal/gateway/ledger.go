package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/driver"
	"example.com/sealgate/internal/durable"
	"example.com/sealgate/internal/evidence"
)

// A ledger makes the records that must exist before a message moves on.
type ledger struct {
	// book is nil if nothing needs it.
	book   *durable.Ledger
	window time.Duration
	// recorders has the routes with evidence.
	recorders map[*config.Route]recorders
}

type ledgerKey struct{}

// Guard returns the durable replay guard, which all routes share. Like [Load.Store], it
// returns nil when the load is only being checked.
func (l *Load) Guard() (sealgate.Guard, error) {
	book, err := l.durableLedger()
	if book == nil {
		return nil, err
	}
	return book, nil
}

func (l *Load) durableLedger() (*durable.Ledger, error) {
	s, err := l.Store()
	if s == nil {
		return nil, err
	}
	book, log := l.carryLedger(), l.Log
	l.Background("replay sweep", func(ctx context.Context) {
		book.Sweep(ctx, func(err error) { log.Warn("expired replay marks could not be deleted", "error", err.Error()) })
	})
	l.Background("replay doubts", book.SettleDoubts)
	return book, nil
}

func (l *Load) carryLedger() *durable.Ledger {
	return Carry(l, ledgerKey{}, func() *durable.Ledger { return durable.New(l.gateway.store) })
}

func (l *Load) openLedger() (err error) {
	b := &ledger{window: sharedWindow(l.Inbound), recorders: map[*config.Route]recorders{}}
	l.ledger = b
	kept := l.evidenceRoutes()
	if len(kept) == 0 && !slices.ContainsFunc(l.Inbound, remembers) {
		if l.gateway.store != nil {
			l.carryLedger() // a later load must find the one that the workers have
		}
		return nil
	}
	if b.book, err = l.durableLedger(); b.book == nil {
		return err
	}
	return l.openEvidence(kept)
}

// remembers reports whether a route can leave a replay mark.
func remembers(r *InboundRoute) bool {
	return r.Config.Replay != sealgate.ReplayAllow && slices.ContainsFunc(r.Config.Verify, func(step config.VerifyStep) bool {
		_, repeatable := step.Options.(driver.Repeatable)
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

func (b *ledger) policy(r *InboundRoute, guard sealgate.Guard) sealgate.Policy {
	policy := r.policy
	policy.Guard, policy.Replay, policy.ReplayTTL, policy.SharedWindow = guard, r.Config.Replay, r.Config.ReplayTTL, b.window
	return policy
}

// A requestGuard commits a new request's entry together with its marks.
type requestGuard struct {
	*durable.Ledger
	// build is nil on a route with no evidence.
	build    func() (*evidence.Entry, error)
	appended *evidence.Entry
}

func (g *requestGuard) Record(ctx context.Context, marks []sealgate.Mark, now time.Time) (_ time.Time, err error) {
	if g.Ledger == nil {
		return time.Time{}, errors.New("the route's scheme wants a replay guard after all; set replay on the route")
	}
	var entry *evidence.Entry
	if g.build != nil {
		if entry, err = g.build(); err != nil {
			return time.Time{}, err
		}
	}
	firstSeen, err := g.RecordWith(ctx, marks, now, entry)
	if err == nil && firstSeen.IsZero() {
		g.appended = entry
	}
	return firstSeen, err
}

// accept records an inbound request that is about to be forwarded. x.Verified is nil
// on a public route, and for a failure that is only reported.
func (b *ledger) accept(x *Exchange, r *InboundRoute) error {
	guard, refusal := &requestGuard{Ledger: b.book}, x.refusal
	if recorder := b.recorders[&r.Config.Route].received; recorder != nil {
		guard.build = func() (*evidence.Entry, error) {
			return recorder.Received(x.Request, x.ID, x.Verified, reasonOf(refusal))
		}
	}
	var verdict error
	if x.Verified != nil {
		verdict = b.policy(r, guard).Remember(x.Context(), x.Verified)
	}
	if guard.build == nil || verdict != nil && (!r.Config.ReportOnly || !errors.Is(verdict, sealgate.Replayed)) {
		return verdict
	}
	entry := guard.appended
	if entry == nil { // it left no mark, or is a repeat that goes on
		if verdict != nil {
			refusal = sealgate.AsError(verdict)
		}
		var err error
		if entry, err = guard.build(); err != nil {
			return err
		}
		if err := b.book.Append(x.Context(), entry); err != nil {
			return fmt.Errorf("recording the evidence: %w", err)
		}
	}
	announce(x, evidenceHeader, entry)
	x.Payload.Header[evidenceHeader] = x.Headers[evidenceHeader]
	return verdict
}

func reasonOf(refusal *sealgate.Error) sealgate.Reason {
	if refusal == nil {
		return ""
	}
	return refusal.Reason
}

// release lets a request be sent again, after the upstream could not be connected to.
// Its evidence stays: it was received, whatever became of it.
func (b *ledger) release(x *Exchange, r *InboundRoute) {
	if x.Verified == nil || b.book == nil {
		return
	}
	// A caller that has given up waiting is the likeliest to try again.
	if err := b.policy(r, b.book).Forget(context.WithoutCancel(x.Context()), x.Verified); err != nil {
		x.load.Log.Error("a message that was not forwarded still counts as seen", "request_id", x.ID, "error", err.Error())
	}
}
