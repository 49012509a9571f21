package ledger

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"example.com/sealgate/internal/store"
)

const (
	// A commit holds at most this many items and bytes, or one item of any size.
	maxItems = 512
	maxBytes = 8 << 20
	// commitTimeout bounds a caller's whole wait, and again each commit. Both get a second
	// more for each slowestRate bytes.
	commitTimeout = store.Timeout
	slowestRate   = 4 << 20
	// maxBatchDelay is the longest that a commit waits for more writers, and maxYield the
	// longest that it then lets other goroutines run. Steady traffic usually waits out the
	// whole delay, so a longer one adds more to latency than it gains at full load.
	maxBatchDelay = 2 * time.Millisecond
	maxYield      = 8 * time.Millisecond
)

// The errors of a caller that has waited too long: before its commit began, and after.
var (
	errBacklog      = errors.New("the store is not keeping up")
	errStillRunning = errors.New("the store did not answer in time")
)

func timeFor(size int) time.Duration {
	return commitTimeout + time.Duration(size/slowestRate)*time.Second
}

// A group commits what concurrent callers bring in one go. While one commit runs, the
// next gathers, so the slower the disk, the more callers share a sync.
type group[T any] struct {
	commit func(ctx context.Context, items []T) error

	mu      sync.Mutex
	waiting []*member[T]
	running bool
	// started asks for a commit even if nobody is waiting.
	started bool
	// lastBatchSize is how many callers the latest commit had, plus those who came during it.
	lastBatchSize int
	// gathered, if set, is closed once lastBatchSize callers are waiting.
	gathered chan struct{}
}

type member[T any] struct {
	ctx  context.Context
	item T
	size int
	done chan error
}

// do returns once item is committed, or has failed, or the time is up. It heeds ctx only
// until the commit begins: a caller that left later would leave a message recorded, and
// not forwarded.
func (g *group[T]) do(ctx context.Context, item T, size int) error {
	m := &member[T]{ctx, item, size, make(chan error, 1)}
	g.mu.Lock()
	g.waiting = append(g.waiting, m)
	if g.gathered != nil && len(g.waiting) >= g.lastBatchSize {
		close(g.gathered)
		g.gathered = nil
	}
	g.ensureRunning()
	g.mu.Unlock()

	timeout := time.NewTimer(timeFor(size))
	defer timeout.Stop()
	select {
	case err := <-m.done:
		return err
	case <-timeout.C:
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if i := slices.Index(g.waiting, m); i >= 0 {
		g.waiting = slices.Delete(g.waiting, i, i+1)
		return errBacklog
	}
	return errStillRunning
}

// wait is do for an item that can be left at any time.
func (g *group[T]) wait(ctx context.Context, item T) error {
	done := make(chan error, 1)
	go func() { done <- g.do(ctx, item, 0) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// start has a commit run soon, with no item if nobody brings one.
func (g *group[T]) start() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.started = true
	g.ensureRunning()
}

func (g *group[T]) ensureRunning() {
	if !g.running {
		g.running = true
		go g.run()
	}
}

// isBusy reports whether a commit is under way, or the latest had several callers.
func (g *group[T]) isBusy() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.running || g.lastBatchSize > 1
}

func (g *group[T]) run() {
	for more := true; more; {
		g.gather()
		g.yield()
		members, items, size, started := g.take()
		var err error
		if started || len(items) > 0 {
			ctx, cancel := context.WithTimeout(context.Background(), timeFor(size))
			err = g.commit(ctx, items)
			cancel()
		}
		g.mu.Lock()
		g.lastBatchSize = min(len(members)+len(g.waiting), maxItems)
		more = len(g.waiting) > 0 || g.started
		g.running = more
		g.mu.Unlock()
		for _, m := range members {
			m.done <- err
		}
	}
}

// gather waits a moment for as many callers as there were last time. On a fast disk the
// commits would otherwise be small, and cost more than what they hold. A lone caller
// does not wait.
func (g *group[T]) gather() {
	g.mu.Lock()
	if len(g.waiting) >= g.lastBatchSize {
		g.mu.Unlock()
		return
	}
	gathered := make(chan struct{})
	g.gathered = gathered
	g.mu.Unlock()
	select {
	case <-gathered:
	case <-time.After(maxBatchDelay):
	}
}

// yield lets requests that are ready to run join this commit. When every processor is busy
// they cannot arrive during a commit, so without this, batches shrink under load, when each
// sync costs most. On one core it makes recorded requests about half as fast again.
func (g *group[T]) yield() {
	// The scheduler sometimes resumes a goroutine out of turn, so one quiet turn proves little.
	const quietTurns = 2
	start, joined, quiet := time.Now(), 0, 0
	for quiet < quietTurns && joined < maxItems && time.Since(start) < maxYield {
		runtime.Gosched()
		quiet++
		g.mu.Lock()
		if len(g.waiting) > joined {
			joined, quiet = len(g.waiting), 0
		}
		g.mu.Unlock()
	}
}

// take returns the next commit's members, and fails those that were cancelled.
func (g *group[T]) take() (members []*member[T], items []T, size int, started bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	started = g.started
	g.gathered, g.started = nil, false
	taken := 0
	for _, m := range g.waiting {
		if len(members) == maxItems || len(members) > 0 && size+m.size > maxBytes {
			break
		}
		taken++
		if err := m.ctx.Err(); err != nil {
			m.done <- err
		} else {
			members, items, size = append(members, m), append(items, m.item), size+m.size
		}
	}
	g.waiting = slices.Delete(g.waiting, 0, taken)
	return members, items, size, started
}
