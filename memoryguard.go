package sealgate

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"sync"
	"time"
)

// DefaultGuardCapacity is what a zero [MemoryGuard.Capacity] stands for. A full
// guard of this size takes about 100 MB.
const DefaultGuardCapacity = 1_000_000

// sweepInterval spaces out the scans for expired marks.
const sweepInterval = time.Minute

// A MemoryGuard is a [Guard] for one process. It forgets everything on a restart.
// The zero value is ready to use, and must not be copied afterwards.
type MemoryGuard struct {
	// Capacity is the most marks held. A full guard refuses new messages rather
	// than forget live marks.
	Capacity int

	mu        sync.Mutex
	held      map[[sha256.Size]byte]heldMark
	nextSweep time.Time
}

// heldMark keeps Unix milliseconds, so that the map holds no pointers to scan.
type heldMark struct{ seen, expires int64 }

// Record implements [Guard].
func (g *MemoryGuard) Record(_ context.Context, marks []Mark, now time.Time) (time.Time, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	nowMilli := now.UnixMilli()
	if !now.Before(g.nextSweep) {
		maps.DeleteFunc(g.held, func(_ [sha256.Size]byte, h heldMark) bool { return h.expires < nowMilli })
		g.nextSweep = now.Add(sweepInterval)
	}

	seen, unseen := nowMilli, make([]Mark, 0, 4)
	for _, mark := range marks {
		if h, ok := g.held[mark.ID]; ok && h.expires >= nowMilli {
			seen = min(seen, h.seen)
		} else {
			unseen = append(unseen, mark)
		}
	}
	if capacity := positiveOr(g.Capacity, DefaultGuardCapacity); len(g.held)+len(unseen) > capacity {
		return time.Time{}, fmt.Errorf("the replay guard is full at %d signatures; raise its Capacity or shorten the policy's windows", capacity)
	}
	if g.held == nil {
		g.held = make(map[[sha256.Size]byte]heldMark)
	}
	for _, mark := range unseen {
		g.held[mark.ID] = heldMark{seen: seen, expires: mark.Expires.UnixMilli()}
	}
	if len(unseen) < len(marks) {
		return time.UnixMilli(seen), nil
	}
	return time.Time{}, nil
}

// Forget implements [Guard].
func (g *MemoryGuard) Forget(_ context.Context, marks []Mark) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, mark := range marks {
		delete(g.held, mark.ID)
	}
	return nil
}
