package ledger

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"example.com/sealgate/internal/format/timestamp"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/platform/fetch"
	"example.com/sealgate/internal/schemekit/credential"
	"example.com/sealgate/keys"
)

const (
	// minRetention catches "18m" written for months.
	minRetention = 24 * time.Hour
	pruneEvery   = time.Hour
	// upkeepPause is the longest between looks at whether work is due, or tries at work that failed.
	upkeepPause = time.Minute
)

// Upkeep is the work that an evidence log gets on a schedule. The zero value asks for none.
type Upkeep struct {
	// Retention is the age at which an entry's body is pruned.
	Retention time.Duration
	// TSA is the URL of an RFC 3161 authority for the checkpoints. TSATrust may be nil.
	TSA      string
	TSATrust *keys.Trust
	// TimestampEvery is an hour by default.
	TimestampEvery time.Duration
}

// Check returns what is wrong with u.
func (u Upkeep) Check() error {
	switch {
	case u.Retention != 0 && u.Retention < minRetention:
		return errors.New("the retention is under a day; write it in days, such as 400d")
	case u.TSA == "" && u.TSATrust != nil:
		return errors.New("there is trust in a time-stamp authority, but no URL of one")
	case u.TSA != "" && !fetch.IsHTTP(u.TSA):
		return errors.New("the time-stamp authority's URL must have the form https://host/path")
	}
	return nil
}

// The tasks of an [Upkeep].
const (
	PruneTask     = "prune"
	TimestampTask = "timestamp"
)

// KeepUp does the work that current asks for, until ctx ends. It logs each failure, and tells failed.
// Any number of processes may do so on one store.
func (l *Ledger) KeepUp(ctx context.Context, current func() Upkeep, failed func(task string)) {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	repeat := func(task string, step func(*evidence.Log, Upkeep) (pause time.Duration, _ error)) {
		for pause := time.Duration(0); sleep(ctx, pause); {
			var err error
			if log := l.evidence.Load(); log == nil {
				pause = watchInterval
			} else if pause, err = step(log, current()); err != nil && ctx.Err() == nil {
				l.Log.Error("scheduled work on the evidence log failed", "task", task,
					"error", credential.MaskText(err.Error()))
				failed(task)
			}
		}
	}
	tasks.Go(func() {
		repeat(TimestampTask, func(log *evidence.Log, u Upkeep) (time.Duration, error) {
			every := cmp.Or(u.TimestampEvery, time.Hour)
			if u.TSA == "" {
				return upkeepPause, nil
			}
			return min(every, upkeepPause), log.Timestamp(ctx, timestamp.Authority{URL: u.TSA}, u.TSATrust, every)
		})
	})
	var doneBefore time.Time
	repeat(PruneTask, func(log *evidence.Log, u Upkeep) (time.Duration, error) {
		if u.Retention == 0 {
			return upkeepPause, nil
		}
		// A gateway whose clock is far ahead of the database's must not prune.
		if err := l.inspect(ctx); err != nil {
			return upkeepPause, err
		}
		next := evidence.Pruning{Before: time.Now().Add(-u.Retention), DoneBefore: doneBefore}
		pruned, err := log.Prune(ctx, next, func(_, _ int64) {})
		if pruned.Bodies > 0 {
			l.Log.Info("pruned evidence", "before", next.Before, "bodies", pruned.Bodies, "bytes", pruned.Bytes)
		}
		if err != nil {
			return upkeepPause, err
		}
		doneBefore = next.Before
		return pruneEvery, nil
	})
}
