package evidence

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"example.com/sealgate/internal/store"
)

const (
	// prunePage bounds the bytes that one transaction frees, as pageSize does its entries.
	prunePage = 64 << 20
	// prunePause lets a gateway in. SQLite's writers poll for the lock, at most this far
	// apart in their first tenth of a second.
	prunePause = 25 * time.Millisecond
)

// Pruned tells what a prune dropped, or would drop.
type Pruned struct {
	Bodies int64 `json:"bodies"`
	Bytes  int64 `json:"bytes"`
}

// A Pruning says which bodies to drop.
type Pruning struct {
	// Before is the time of the first entry that keeps its body.
	Before time.Time
	// DoneBefore, if set, is the Before of a pruning that has finished. It spares a look at older entries.
	DoneBefore time.Time
	// DryRun only counts them.
	DryRun bool
}

// Prune drops old bodies. The records and proofs stay. It can be interrupted and run again.
func (l *Log) Prune(ctx context.Context, p Pruning, progress Progress) (total Pruned, err error) {
	before := p.Before.Truncate(time.Microsecond)
	if before.After(time.Now()) {
		return total, errors.New("that time is in the future; give one that has passed")
	}
	first, last, err := l.span(ctx, p.DoneBefore, before)
	if err != nil || before.IsZero() {
		return total, err
	}
	const query = `SELECT coalesce(min(id), $1) FROM evidence_bodies WHERE id >= $2`
	if err := l.store.DB().QueryRowContext(ctx, query, last+1, first).Scan(&first); err != nil {
		return total, err
	}
	for next, declared := first, false; next <= last; {
		end, found, err := l.prunable(ctx, next, min(next+pageSize-1, last), before)
		if err == nil && found.Bodies > 0 && !p.DryRun {
			if !declared {
				err, declared = l.declarePruning(ctx, before), true
			}
			if err == nil {
				err = l.dropBodies(ctx, next, end, before)
			}
		}
		if err != nil {
			return total, err
		}
		total.Bodies, total.Bytes, next = total.Bodies+found.Bodies, total.Bytes+found.Bytes, end+1
		progress(next-first, last-first+1)
	}
	return total, nil
}

// PrunedBefore returns the time before which entries may have lost their bodies, or zero.
func (l *Log) PrunedBefore(ctx context.Context) (time.Time, error) {
	h, err := l.readHead(ctx)
	if err != nil {
		return time.Time{}, err
	}
	return h.PrunedBefore, nil
}

const prunableBodies = ` FROM evidence_bodies WHERE id BETWEEN $1 AND $2
	AND id IN (SELECT id FROM evidence_entries WHERE id BETWEEN $1 AND $2 AND time + 0 < $3)`

// prunable counts the bodies to drop from first to end, which is last unless they are large.
func (l *Log) prunable(ctx context.Context, first, last int64, before time.Time) (end int64, found Pruned, _ error) {
	end = last
	err := store.Each(ctx, l.store.DB(), func(rows *sql.Rows) error {
		var id, size int64
		if err := rows.Scan(&id, &size); err != nil || id > end {
			return err
		}
		found.Bodies, found.Bytes = found.Bodies+1, found.Bytes+size
		if found.Bytes >= prunePage {
			end = id
		}
		return nil
	}, `SELECT id, length(body)`+prunableBodies+` ORDER BY id`, first, last, before.UnixMicro())
	return end, found, err
}

// declarePruning puts the time in the checkpoint. That is how an audit tells pruning from
// tampering.
func (l *Log) declarePruning(ctx context.Context, before time.Time) error {
	h, err := l.readHead(ctx)
	for err == nil && before.After(h.PrunedBefore) {
		h.PrunedBefore = before
		h, err = l.replaceCheckpoint(ctx, h, h.Note, extension{})
	}
	return err
}

func (l *Log) dropBodies(ctx context.Context, first, last int64, before time.Time) error {
	_, err := l.store.Change(ctx, `DELETE`+prunableBodies, first, last, before.UnixMicro())
	if l.store.Dialect() == store.SQLite {
		time.Sleep(prunePause)
	}
	return err
}
