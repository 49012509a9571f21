package gateway

import (
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
)

// A ledger makes the records that must exist before a message moves on.
type ledger struct {
	guard  sealgate.Guard
	window time.Duration
}

type guardKey struct{}

func (l *Load) openLedger() error {
	l.ledger = &ledger{
		guard:  Carry(l, guardKey{}, func() *sealgate.MemoryGuard { return new(sealgate.MemoryGuard) }),
		window: sharedWindow(l.Inbound),
	}
	return nil
}

// sharedWindow returns the longest that any route admits a signature after its time.
func sharedWindow(routes []*InboundRoute) (longest time.Duration) {
	for _, r := range routes {
		c := r.Config
		if len(c.Verify) == 0 || c.Replay == sealgate.ReplayAllow {
			continue
		}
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

func (l *ledger) policy(r *InboundRoute) sealgate.Policy {
	policy := r.policy
	policy.Guard, policy.Replay, policy.ReplayTTL, policy.SharedWindow = l.guard, r.Config.Replay, r.Config.ReplayTTL, l.window
	return policy
}

// accept records an inbound request that is about to be forwarded. x.Verified is nil
// on a public route, and for a failure that is only reported.
func (l *ledger) accept(x *Exchange, r *InboundRoute) error {
	if x.Verified == nil {
		return nil
	}
	return l.policy(r).Remember(x.Context(), x.Verified)
}

// release lets a request be sent again, after the upstream could not be connected to.
func (l *ledger) release(x *Exchange, r *InboundRoute) {
	if x.Verified != nil {
		_ = l.policy(r).Forget(x.Context(), x.Verified)
	}
}

// signed records a request or response that we have signed and are about to send.
func (l *ledger) signed(_ *Exchange, _ *config.Route, _ config.Sign, _ *sealgate.Message) error {
	return nil
}

// answered records a partner's response, which x.Verified describes.
func (l *ledger) answered(_ *Exchange, _ *config.OutboundRoute, _ *sealgate.Message) error {
	return nil
}
