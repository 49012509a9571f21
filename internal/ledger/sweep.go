package ledger

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/store"
)

const (
	// sweepGrace keeps a mark past its expiry, for gateways whose clocks are behind ours
	// and for requests that were judged a while before they are recorded.
	sweepGrace = evidence.MaxSkew
	// sweepSlice is how many marks are looked at in one step.
	sweepSlice = 2000
	// The pauses after a step: one that freed over a fifth of its slice, any other, and
	// one that failed or ended a round.
	sweepBusy = 20 * time.Millisecond
	sweepIdle = time.Second
	sweepRest = time.Minute
)

// sweep deletes what has expired, until ctx ends. It only frees
// space: an expired mark counts for nothing even while it is there.
//
// It goes round the table in the order of the IDs, which are hashes, so each slice is a
// fair sample. It speeds up while it finds much to delete, which keeps the expired marks
// near a fifth of the table at any rate of traffic.
func (l *Ledger) sweep(ctx context.Context) {
	// A random start spreads out a cluster, and gives a gateway that often restarts a
	// turn at every slice.
	cursor := make([]byte, 1)
	_, _ = rand.Read(cursor) // never fails
	for fromStart := false; ; {
		next, freed, err := l.sweepStep(ctx, cursor)
		pause := sweepIdle
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			l.Log.Warn("expired replay records could not be deleted", "error", err.Error())
			next, pause = cursor, sweepRest
		case freed > sweepSlice/5 || len(next) == 0 && !fromStart:
			pause = sweepBusy
		case len(next) == 0:
			pause = sweepRest
		}
		cursor, fromStart = next, fromStart || len(next) == 0
		if !sleep(ctx, pause) {
			return
		}
	}
}

// sweepStep deletes expired marks from the slice that follows cursor, and some expired
// deliveries and answers. It returns the most that one table lost. next is empty at the end
// of the marks.
func (l *Ledger) sweepStep(ctx context.Context, cursor []byte) (next []byte, freed int64, err error) {
	ctx, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	// Both clocks must agree, so that one which is ahead cannot sweep live marks away.
	var now int64
	if err := l.store.DB().QueryRowContext(ctx, `SELECT `+l.store.Now()).Scan(&now); err != nil {
		return nil, 0, err
	}
	now = min(now, time.Now().UnixMicro())
	limit := now - sweepGrace.Microseconds()

	const slice = `(SELECT id, expires FROM replay_marks WHERE id > $1 ORDER BY id LIMIT $2) AS slice`
	const query = `SELECT count(*), count(*) FILTER (WHERE expires < $3),
		(SELECT id FROM ` + slice + ` ORDER BY id DESC LIMIT 1) FROM ` + slice
	var count int
	var last []byte
	err = l.store.DB().QueryRowContext(ctx, query, cursor, sweepSlice, limit).Scan(&count, &freed, &last)
	next = last
	if count < sweepSlice {
		next = []byte{}
	}
	if err == nil && freed > 0 {
		_, err = l.deleteSome(ctx, "replay_marks", "id", `id > $1 AND id <= $2 AND expires < $3`, cursor, last, limit)
	}
	var deliveries, answers int64
	if err == nil {
		deliveries, err = l.deleteSome(ctx, "deliveries", "seen, token",
			`entry = 0 AND expires < $1 AND (state NOT IN ('in_flight', 'unknown') OR expires < $2)`,
			limit, now-UnknownKept.Microseconds())
	}
	if err == nil {
		answers, err = l.deleteSome(ctx, "answers", "seen, token", `expires < $1`, limit)
	}
	return next, max(freed, deliveries, answers), err
}

// deleteSome deletes up to a slice of the rows that meet condition.
func (l *Ledger) deleteSome(ctx context.Context, table, key, condition string, args ...any) (int64, error) {
	rows := fmt.Sprintf(` FROM %s WHERE %s LIMIT %d`, table, condition, sweepSlice)
	if l.store.Dialect() == store.Postgres {
		// Never waiting for a lock, the sweep cannot be part of a deadlock.
		return l.store.Change(ctx, `DELETE FROM `+table+` WHERE ctid = ANY(ARRAY(SELECT ctid`+rows+
			` FOR UPDATE SKIP LOCKED))`, args...)
	}
	return l.store.Change(ctx, `DELETE FROM `+table+` WHERE (`+key+`) IN (SELECT `+key+rows+`)`, args...)
}
