package evidence

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"example.com/sealgate/internal/ledger/delivery"
	"example.com/sealgate/internal/store"
)

// A Query picks entries. Each field that is set must match.
type Query struct {
	// Signer is a signer's whole name, one attribute of its subject such as CN=Anna, or
	// a key's fingerprint.
	Signer string
	// Since is included, and Until is not.
	Since, Until time.Time
	// Path is how the request's path begins.
	Path string
	// Text is looked for in the target, the header values, the request's ID and the body, both as
	// they were sent and decoded.
	Text string
	// Fields must each be a header, a query parameter or a value at any depth of the body.
	Fields []Field
	// Delivery is what became of the message.
	Delivery delivery.State
	// Limit, if positive, keeps only the newest so many.
	Limit int
}

// A Listed is an entry that a query found. Listing verifies nothing.
type Listed struct {
	ID int64
	*Record
	Pruned bool
	// Delivery is zero for a response, and for a request that an earlier release recorded.
	Delivery delivery.Outcome
	// Hits are where the query's Text and Fields were found.
	Hits []Field
}

// List calls found for each entry that q picks, oldest first.
func (l *Log) List(ctx context.Context, q Query, progress Progress, found func(Listed) error) error {
	first, last, err := l.span(ctx, q.Since, q.Until)
	if err != nil {
		return err
	}
	var newest []Listed
	for done, total := int64(0), last-first+1; done < total && (q.Limit <= 0 || len(newest) < q.Limit); {
		from, to := first+done, min(first+done+pageSize-1, last)
		if q.Limit > 0 {
			from, to = max(last-done-pageSize+1, first), last-done
		}
		// A page is read whole first, so that a slow reader holds nothing in the store.
		page, err := l.listPage(ctx, q, from, to)
		if err != nil {
			return err
		}
		if q.Limit > 0 {
			newest = append(page, newest...)
		} else if err := each(page, found); err != nil {
			return err
		}
		done += to - from + 1
		progress(done, total)
	}
	return each(newest[max(len(newest)-max(q.Limit, 0), 0):], found)
}

func each(entries []Listed, found func(Listed) error) error {
	for _, entry := range entries {
		if err := found(entry); err != nil {
			return err
		}
	}
	return nil
}

// span returns the IDs between which all entries of a period lie. Others may lie there
// too, since a cluster's clocks differ and a slow request is recorded late.
func (l *Log) span(ctx context.Context, since, until time.Time) (first, last int64, err error) {
	h, err := l.readHead(ctx)
	if err != nil {
		return 0, 0, err
	}
	if since.IsZero() && until.IsZero() {
		return 1, h.size, nil
	}
	from, to := int64(math.MinInt64), int64(math.MaxInt64)
	if !since.IsZero() {
		from = since.UnixMicro()
	}
	if !until.IsZero() {
		to = until.UnixMicro()
	}
	// Adding 0 keeps the planner from walking the whole table in the order of its IDs.
	err = l.store.DB().QueryRowContext(ctx,
		`SELECT coalesce(min(id + 0), 1), coalesce(max(id + 0), 0) FROM evidence_entries WHERE time BETWEEN $1 AND $2`,
		from, to).Scan(&first, &last)
	return max(first, 1), min(last, h.size), err
}

func (l *Log) listPage(ctx context.Context, q Query, first, last int64) (page []Listed, _ error) {
	body := `NULL`
	if q.ReadsBodies() {
		body = `body`
	}
	err := store.Each(ctx, l.store.DB(), func(rows *sql.Rows) error {
		var entry Listed
		var record, body sql.RawBytes
		var hasBody bool
		var timeLeft int64
		stored := &entry.Delivery
		err := rows.Scan(&entry.ID, &record, &hasBody, &body, &stored.State, &stored.Status, &timeLeft)
		if err != nil {
			return err
		}
		if entry.Record, err = parseRecord(record); err != nil {
			return fmt.Errorf("entry %d: %w", entry.ID, err)
		}
		entry.Pruned = !hasBody && entry.Size > 0
		entry.Delivery = delivery.Read(stored.State, stored.Status, timeLeft)
		if !q.matches(entry.Record) || q.Delivery != "" && q.Delivery != entry.Delivery.State {
			return nil
		}
		if hits, found := q.search(entry.Record, body); found {
			entry.Hits = hits
			page = append(page, entry)
		}
		return nil
	}, `SELECT e.id, record, b.id IS NOT NULL, `+body+`,
			coalesce(d.state, ''), coalesce(d.status, 0), coalesce(d.deadline, 0) - `+l.store.Now()+`
		FROM evidence_entries e
		LEFT JOIN evidence_bodies b ON b.id = e.id AND b.id BETWEEN $1 AND $2
		LEFT JOIN deliveries d ON d.seen = e.time AND d.token = (
			SELECT token FROM deliveries WHERE seen = e.time AND entry = e.id ORDER BY deadline DESC LIMIT 1)
		WHERE e.id BETWEEN $1 AND $2 ORDER BY e.id`, first, last)
	return page, err
}

func (q Query) matches(r *Record) bool {
	_, target := r.Message.Line()
	path, _, _ := strings.Cut(target, "?")
	return !r.Time.Before(q.Since) && (q.Until.IsZero() || r.Time.Before(q.Until)) && strings.HasPrefix(path, q.Path) &&
		(q.Signer == "" || slices.ContainsFunc(r.Signatures, q.matchesSigner))
}

func (q Query) matchesSigner(s Signature) bool {
	return s.Key == q.Signer || strings.Contains(","+s.Signer+",", ","+q.Signer+",")
}
