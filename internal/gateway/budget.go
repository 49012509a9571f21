package gateway

import (
	"context"
	"io"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"example.com/sealgate"
)

// Bodies over smallBody may fill only three quarters of the budget, so that a crowd
// of them cannot starve ordinary requests.
const smallBody = 256 << 10

// A budget is the total for the bodies held at once.
type budget struct {
	limit, held atomic.Int64
	parsing     *semaphore.Weighted
}

func newBudget() *budget { return &budget{parsing: semaphore.NewWeighted(parseUnits)} }

// take charges size more to a body, unless all that it still lacks would not fit.
func (b *budget) take(size, lacks int64, small bool) bool {
	limit := b.limit.Load()
	if !small {
		limit -= limit / 4
	}
	for {
		held := b.held.Load()
		if held+lacks > limit {
			return false
		}
		if b.held.CompareAndSwap(held, held+size) {
			return true
		}
	}
}

// Parsing a body can take many times its size, so bodies take turns at it. Those that are
// parsed at once have parseShare of the budget between them, and a larger one goes alone.
const (
	parseShare = 64
	parseUnits = 1 << 10
	// A body of up to quickBody is done with before it could have company.
	quickBody = 32 << 10
)

// waitToParse waits for a body's turn. The caller ends that with done.
func (b *budget) waitToParse(ctx context.Context, body []byte) (done func(), _ error) {
	if len(body) <= quickBody {
		return func() {}, nil
	}
	units := min(1+int64(len(body))*parseShare*parseUnits/b.limit.Load(), parseUnits)
	if err := b.parsing.Acquire(ctx, units); err != nil {
		return nil, err
	}
	return func() { b.parsing.Release(units) }, nil
}

// A meteredBody charges its buffer to the budget, until its exchange ends.
type meteredBody struct {
	io.Reader
	exchange       *Exchange
	declared, size int64
}

func (x *Exchange) meter(body io.Reader, declared int64) io.Reader {
	return &meteredBody{Reader: body, exchange: x, declared: declared}
}

// Reserve implements httprule.Reserver.
func (m *meteredBody) Reserve(size int64) error {
	// A body that could not be finished is turned away now, before it has cost anything.
	more, whole := size-m.size, max(size, m.declared)
	if !m.exchange.instance.gateway.budget.take(more, whole-m.size, whole <= smallBody) {
		return sealgate.Unavailable.Errorf("too many bodies are held at once; try again shortly")
	}
	m.size = size
	m.exchange.held += more
	return nil
}
