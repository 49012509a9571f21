package evidence

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"example.com/sealgate/internal/format/timestamp"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/keys"
)

// A Timestamp shows that an entry existed by the time of an RFC 3161 token. The token is over
// the bytes of Checkpoint, and Proof leads from the entry to that.
type Timestamp struct {
	Checkpoint string        `json:"checkpoint"`
	Proof      []base64Bytes `json:"proof"`
	Token      base64Bytes   `json:"token"`
}

// Timestamp has an authority time-stamp the latest checkpoint. It does nothing if that has no
// new entry, or if any process has done so within the last interval. trust may be nil.
func (l *Log) Timestamp(
	ctx context.Context, authority timestamp.Authority, trust *keys.Trust, interval time.Duration,
) error {
	var size, age int64
	query := `SELECT size, ` + l.store.Now() + ` - stored FROM evidence_timestamps ORDER BY size DESC LIMIT 1`
	err := l.store.DB().QueryRowContext(ctx, query).Scan(&size, &age)
	if err == nil && 0 <= age && age < interval.Microseconds() {
		return nil
	}
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return err
	}
	h, last, err := l.cover(ctx)
	if err != nil || h.N <= size {
		return err
	}
	encoded, err := authority.Stamp(ctx, h.Note)
	if err != nil {
		return err
	}
	token, err := openToken(encoded, h.Note)
	if err == nil {
		err = checkNewToken(ctx, token, trust)
	}
	if err != nil {
		return fmt.Errorf("the time-stamp %w", err)
	}
	// What was stamped may have been lost in a fail-over since.
	_, err = l.store.Change(ctx, `INSERT INTO evidence_timestamps (size, stored, checkpoint, token)
		SELECT $1, `+l.store.Now()+`, $2, $3 FROM evidence_entries WHERE id = $4 AND substr(hashes, 1, 32) = $5
		ON CONFLICT DO NOTHING`, h.N, h.Note, encoded, last.ID, last.Leaf[:])
	return err
}

// openToken checks that a token is whole and is about a checkpoint. Its error has no subject.
func openToken(encoded, checkpoint []byte) (*timestamp.Token, error) {
	token, err := timestamp.Parse(encoded)
	if err != nil {
		return nil, fmt.Errorf("cannot be read, or was altered: %w", err)
	}
	if !token.IsAbout(checkpoint) {
		return nil, errors.New("is about something other than its checkpoint")
	}
	return token, nil
}

// checkNewToken refuses a token that would prove nothing. Once kept, it would be in its entries'
// bundles for good, in place of a later and better one. trust may be nil. The error has no subject.
func checkNewToken(ctx context.Context, token *timestamp.Token, trust *keys.Trust) error {
	if time.Since(token.Time).Abs() > MaxSkew {
		return fmt.Errorf("has the time %s, which is over %s from this machine's clock",
			token.Time.UTC().Format(time.RFC3339), MaxSkew)
	}
	if trust != nil {
		return checkAuthority(ctx, token, trust)
	}
	if err := token.CheckValidity(); err != nil {
		return fmt.Errorf("cannot be relied on: %w", err)
	}
	return nil
}

// checkAuthority judges the authority as of now, since whoever had its old key could state any
// time. Its error has no subject.
func checkAuthority(ctx context.Context, token *timestamp.Token, trust *keys.Trust) error {
	_, err := trust.Verify(ctx, keys.Query{
		Certificates: token.Authority, Use: keys.UseTimestamping, Now: time.Now(), Signed: token.Time,
	})
	if err == nil {
		err = token.CheckValidity()
	}
	if err != nil {
		return fmt.Errorf("is not from a trusted authority: %w", err)
	}
	return nil
}

// firstTimestamp returns the earliest that covers an entry, or nil if none does yet.
func (l *Log) firstTimestamp(ctx context.Context, id int64) (*Timestamp, error) {
	var size int64
	var checkpoint, token []byte
	const query = `SELECT size, checkpoint, token FROM evidence_timestamps WHERE size >= $1 ORDER BY size LIMIT 1`
	if err := l.store.DB().QueryRowContext(ctx, query, id).Scan(&size, &checkpoint, &token); err != nil {
		if errors.Is(err, sql.ErrNoRows) {
			err = nil
		}
		return nil, err
	}
	proof, err := tlog.ProveRecord(min(size, maxEntries), id-1, storedHashes(ctx, l.store.DB()))
	return &Timestamp{string(checkpoint), encodeProof(proof), token}, err
}

// openTimestamp returns nil if the bundle has none.
func (b *Bundle) openTimestamp(key Key) (*timestamp.Token, error) {
	if b.Timestamp == nil {
		return nil, nil
	}
	checkpoint, err := key.open([]byte(b.Timestamp.Checkpoint))
	if err != nil {
		return nil, faultf(0, "the time-stamped checkpoint %v", err)
	}
	if !b.isIn(checkpoint.Tree, b.Timestamp.Proof) {
		return nil, faultf(b.ID, "it is not among the entries that were time-stamped")
	}
	token, err := openToken(b.Timestamp.Token, checkpoint.Note)
	if err != nil {
		return nil, faultf(0, "the time-stamp %v", err)
	}
	return token, nil
}

// CheckTimestamp returns a [*Fault] unless the entry has a time-stamp from an authority in trust.
func (f *Finding) CheckTimestamp(ctx context.Context, trust *keys.Trust) error {
	if f.Timestamp == nil {
		return faultf(0, "the bundle has no time-stamp; ask for it to be exported again once its entry has one")
	}
	if err := checkAuthority(ctx, f.Timestamp, trust); err != nil {
		return faultf(0, "the time-stamp %v", err)
	}
	return nil
}

// checkTimestamps notes the tree that each is about, to be compared with the entries.
func (a *audit) checkTimestamps(ctx context.Context) error {
	return store.Each(ctx, a.log.store.DB(), func(rows *sql.Rows) error {
		var size int64
		var signed, encoded sql.RawBytes
		if err := rows.Scan(&size, &signed, &encoded); err != nil {
			return err
		}
		checkpoint, err := a.log.key.open(signed)
		if err != nil || checkpoint.N != size {
			a.fault(0, "the time-stamped checkpoint of %d entries was altered", size)
			return nil
		}
		token, err := openToken(encoded, signed)
		if err != nil {
			a.fault(0, "the time-stamp of the first %d entries %v", size, err)
			return nil
		}
		a.stamped[size], a.Stamped, a.StampedAt = checkpoint.Hash, size, token.Time
		return nil
	}, `SELECT size, checkpoint, token FROM evidence_timestamps ORDER BY size`)
}
