package evidence

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"example.com/sealgate/internal/store"
)

const (
	// pageSize is how many entries one query or transaction covers, so that a long run
	// does not hold up a gateway on the same store.
	pageSize = 1000
	// maxFaults is how many faults a report lists.
	maxFaults = 100
)

// Progress is told how many of a long run's entries are done.
type Progress func(done, total int64)

// A Report is the result of an audit.
type Report struct {
	// Checkpoint is what the log was checked against.
	Checkpoint *Checkpoint
	// Entries is how many were checked. The newest may be beyond the checkpoint.
	Entries int64
	// Pruned counts the entries whose bodies were rightly dropped.
	Pruned int64
	// Stamped is how many entries the latest time-stamp covers, and StampedAt is its time.
	Stamped   int64
	StampedAt time.Time
	// Faults are the first of FaultCount.
	Faults     []*Fault
	FaultCount int64
}

type audit struct {
	Report
	log    *Log
	sealer sealer
	// edge is the tree of the entries so far. It is of no use once one is missing or
	// altered, and from then on the seals alone are checked.
	edge   edge
	broken bool
	next   int64
	kept   []*Checkpoint
	// stamped has the root of each time-stamped checkpoint, by its size.
	stamped map[int64]tlog.Hash
	// latest is the latest time so far.
	latest time.Time
	// bases holds whether each basis that was asked for is intact.
	bases map[string]bool
}

// Check audits every entry against the latest checkpoint, and the log against each of
// kept, which are earlier checkpoints from elsewhere. Only they can show that the whole
// store was put back to an earlier state. An error means that there is no verdict.
func (l *Log) Check(ctx context.Context, kept [][]byte, progress Progress) (*Report, error) {
	a := &audit{log: l, sealer: l.sealer(), next: 1, bases: map[string]bool{}, stamped: map[int64]tlog.Hash{}}
	if err := a.checkTimestamps(ctx); err != nil {
		return nil, err
	}
	// This fails on a replica and in a damaged log. Then the seals vouch for the newest entries.
	_, _ = l.Cover(ctx)
	h, err := l.readHead(ctx)
	if err != nil {
		return nil, err
	}
	a.Checkpoint, a.Entries = &h.Checkpoint, h.size
	for _, signed := range kept {
		a.keep(signed)
	}
	if a.Stamped > a.Entries {
		a.fault(a.Entries+1, "it and those up to %d are gone: a time-stamp covers them", a.Stamped)
	}
	a.compareTrees()
	for a.next <= a.Entries {
		if err := a.checkPage(ctx); err != nil {
			return nil, err
		}
		progress(a.next-1, a.Entries)
	}
	_, err = l.checkEnd(ctx, l.store.DB(), h)
	if fault, ok := errors.AsType[*Fault](err); ok {
		a.fault(fault.Entry, "%s", fault.Detail)
	} else if err != nil {
		return nil, err
	}
	return &a.Report, a.checkBounds(ctx)
}

func (a *audit) fault(entry int64, format string, args ...any) {
	a.FaultCount++
	if a.FaultCount <= maxFaults {
		a.Faults = append(a.Faults, faultf(entry, format, args...))
	}
}

func (a *audit) keep(signed []byte) {
	c, err := a.log.key.OpenKept(signed)
	switch {
	case err != nil:
		a.fault(0, "%v", err)
	case c.N > a.Entries:
		a.fault(a.Entries+1, "it and those up to %d are gone: the kept checkpoint covers them, "+
			"so the store was put back to an earlier state", c.N)
	default:
		a.kept = append(a.kept, c)
	}
}

// compareTrees holds the entries so far against each checkpoint of their size.
func (a *audit) compareTrees() {
	differs := func(c *Checkpoint) bool {
		if a.broken || c.N != a.edge.size {
			return false
		}
		tree, err := a.edge.tree()
		return err != nil || tree != c.Tree
	}
	for _, c := range a.kept {
		if differs(c) {
			a.fault(0, "the first %d entries are not those that the kept checkpoint covers: the log was rewritten, "+
				"or restored and then added to", c.N)
		}
	}
	if root, ok := a.stamped[a.edge.size]; ok && differs(&Checkpoint{Tree: tlog.Tree{N: a.edge.size, Hash: root}}) {
		a.fault(0, "the first %d entries are not those that were time-stamped: the log was rewritten", a.edge.size)
	}
	if differs(a.Checkpoint) {
		a.fault(0,
			"the entries are not those that the log's checkpoint covers: some come from another copy of this store")
	}
}

// An entryRow is an entry as it is stored.
type entryRow struct {
	id, time                   int64
	hashes, seal, record, body sql.RawBytes
}

// A need is what an entry must have that lies outside its row.
type need struct {
	id       int64
	record   *Record
	bodiless bool
}

func (a *audit) checkPage(ctx context.Context) error {
	var needs []need
	var row entryRow
	found := 0
	err := store.Each(ctx, a.log.store.DB(), func(rows *sql.Rows) error {
		if err := rows.Scan(&row.id, &row.time, &row.hashes, &row.seal, &row.record, &row.body); err != nil {
			return fmt.Errorf("reading the entry after %d: %w", a.next-1, err)
		}
		found++
		a.skipTo(row.id)
		record, err := a.checkRow(&row)
		if record != nil {
			needs = append(needs, need{row.id, record, len(row.body) == 0 && record.Size > 0})
		}
		a.next++
		return err
	}, `SELECT id, time, hashes, seal, record, (SELECT body FROM evidence_bodies b WHERE b.id = e.id)
		FROM evidence_entries e WHERE id BETWEEN $1 AND $2 ORDER BY id LIMIT $3`, a.next, a.Entries, pageSize)
	if err != nil {
		return err
	}
	if found < pageSize {
		a.skipTo(a.Entries + 1)
	}
	return a.checkNeeds(ctx, needs)
}

func (a *audit) skipTo(id int64) {
	if id == a.next+1 {
		a.fault(a.next, "it was removed")
	} else if id > a.next {
		a.fault(a.next, "it and those up to %d were removed", id-1)
	}
	a.broken, a.next = a.broken || id > a.next, id
}

// checkRow returns the row's record, unless that is not the one that was appended.
func (a *audit) checkRow(row *entryRow) (*Record, error) {
	leaf := tlog.RecordHash(row.record)
	if !a.sealer.holds(row.seal, row.id, leaf) {
		a.broken = true
		if bytes.HasPrefix(row.hashes, leaf[:]) {
			a.fault(row.id, "it was moved here from another place in the log, or forged")
		} else {
			a.fault(row.id, "its record was edited or replaced")
		}
		return nil, nil
	}
	if !a.broken {
		hashes, err := a.edge.grow(leaf)
		if err != nil {
			return nil, err
		}
		if !bytes.Equal(hashes, row.hashes) && !bytes.Equal(leaf[:], row.hashes) {
			a.fault(row.id, "its hashes were edited")
		}
		a.compareTrees()
	}
	record, err := parseRecord(row.record)
	if err != nil {
		return nil, fmt.Errorf("entry %d: %w", row.id, err)
	}
	if row.time != record.Time.UnixMicro() {
		a.fault(row.id, "the time that it is listed under was edited")
	}
	a.checkTime(row.id, record)
	if len(row.body) > 0 && digest(row.body) != record.Body {
		a.fault(row.id, "its body was edited or replaced")
	}
	return record, nil
}

// checkTime reports each step back once, and not every entry that follows it.
func (a *audit) checkTime(id int64, record *Record) {
	backwards := record.Time.Before(a.latest.Add(-MaxSkew))
	if backwards && record.Kind != Notice {
		a.fault(id, "its time, %s, is %s before an earlier entry's: a gateway's clock was wrong",
			record.Time.Format(time.RFC3339), a.latest.Sub(record.Time).Round(time.Second))
	}
	if backwards || record.Kind == Notice || record.Time.After(a.latest) {
		a.latest = record.Time
	}
}

func (a *audit) checkNeeds(ctx context.Context, needs []need) error {
	// A prune may have run since the audit began.
	latest, err := a.log.readHead(ctx)
	if err != nil {
		return err
	}
	for _, n := range needs {
		if n.bodiless && latest.excuses(n.record) {
			a.Pruned++
		} else if n.bodiless {
			a.fault(n.id, "its body was removed, and not by evidence prune")
		}
		intact, known := a.bases[n.record.Basis]
		if !known {
			basis, err := a.log.readBasis(ctx, n.record)
			if err != nil {
				return err
			}
			intact = digest(basis) == n.record.Basis
			a.bases[n.record.Basis] = intact
		}
		if !intact {
			a.fault(n.id, "its keys, certificates or options were edited or removed")
		}
	}
	return nil
}

// checkBounds looks for entries outside the log. The log only grows, so it
// reads the entries' bounds before the head.
func (a *audit) checkBounds(ctx context.Context) error {
	var first, last sql.NullInt64
	err := a.log.store.DB().QueryRowContext(ctx,
		`SELECT (SELECT min(id) FROM evidence_entries), (SELECT max(id) FROM evidence_entries)`).Scan(&first, &last)
	if err != nil {
		return err
	}
	latest, err := a.log.readHead(ctx)
	if err != nil {
		return err
	}
	if first.Valid && first.Int64 < 1 {
		a.fault(0, "an entry was put before the first, as %d", first.Int64)
	}
	if last.Int64 > latest.size {
		a.fault(last.Int64, "it lies beyond the log's checkpoint, which covers %d entries", latest.N)
	}
	return nil
}
