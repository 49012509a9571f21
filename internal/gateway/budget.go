package gateway

import (
	"io"
	"sync/atomic"

	"example.com/sealgate"
)

// Bodies over smallBody may fill only three quarters of the budget, so that a crowd
// of them cannot starve ordinary requests.
const smallBody = 256 << 10

// A budget is the total for the bodies held at once.
type budget struct{ limit, held atomic.Int64 }

func (b *budget) take(size int64, small bool) bool {
	limit := b.limit.Load()
	if !small {
		limit -= limit / 4
	}
	for {
		held := b.held.Load()
		if held+size > limit {
			return false
		}
		if b.held.CompareAndSwap(held, held+size) {
			return true
		}
	}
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
	more := size - m.size
	if !m.exchange.load.gateway.budget.take(more, max(size, m.declared) <= smallBody) {
		return sealgate.Unavailable.Errorf("too many bodies are held at once; try again shortly")
	}
	m.size = size
	m.exchange.held += more
	return nil
}
