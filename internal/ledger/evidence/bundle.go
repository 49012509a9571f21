package evidence

import (
	"context"
	"database/sql"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/mod/sumdb/tlog"

	"example.com/sealgate/internal/platform/textfile"
)

const (
	bundleFormat = "sealgate-evidence"
	// bundleVersion is raised by any change that an older release would misread. A bundle
	// with no validation data and no time-stamp is still written as version 1.
	bundleVersion = 2
)

// A Bundle is one entry with all that is needed to verify it, but for the log's key.
type Bundle struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	ID      int64  `json:"id"`
	// Record and Basis are hashed as they stand, less the white space between tokens.
	Record jsontext.Value `json:"record"`
	// The body is in one of these two, by whether it is UTF-8.
	Text   string         `json:"body,omitzero"`
	Binary base64Bytes    `json:"body_base64,omitempty"`
	Basis  jsontext.Value `json:"basis"`
	// ValidationData is in DER, in the order of its hashes in the basis.
	ValidationData []base64Bytes `json:"validation_data,omitempty"`
	Proof          []base64Bytes `json:"proof"`
	Checkpoint     string        `json:"checkpoint"`
	Timestamp      *Timestamp    `json:"timestamp,omitzero"`
}

// base64Bytes has one spelling only, so that no edit to a bundle goes unnoticed.
type base64Bytes []byte

func (b base64Bytes) MarshalText() ([]byte, error) {
	return base64.StdEncoding.AppendEncode(nil, b), nil
}

func (b *base64Bytes) UnmarshalText(text []byte) (err error) {
	if *b, err = base64.StdEncoding.Strict().AppendDecode(nil, text); err == nil &&
		base64.StdEncoding.EncodedLen(len(*b)) != len(text) {
		return errors.New("base64 with a line break")
	}
	return err
}

// SetBody puts a body in the bundle, such as a copy of one that was pruned.
func (b *Bundle) SetBody(body []byte) {
	b.Text, b.Binary = "", body
	if utf8.Valid(body) {
		b.Text, b.Binary = string(body), nil
	}
}

func (b *Bundle) body() []byte { return append([]byte(b.Text), b.Binary...) }

func (b *Bundle) validationData() (all [][]byte) {
	for _, der := range b.ValidationData {
		all = append(all, der)
	}
	return all
}

// version is the lowest that can hold the bundle.
func (b *Bundle) version() int {
	if len(b.ValidationData) == 0 && b.Timestamp == nil {
		return 1
	}
	return bundleVersion
}

// Write writes the bundle as indented JSON.
func (b *Bundle) Write(w io.Writer) error { return writeJSON(w, b) }

func writeJSON[T Bundle | Consistency](w io.Writer, v *T) error {
	return json.MarshalEncode(jsontext.NewEncoder(w, jsontext.WithIndent("  "), jsontext.PreserveRawStrings(true)), v)
}

func encodeProof(proof []tlog.Hash) (encoded []base64Bytes) {
	for _, hash := range proof {
		encoded = append(encoded, hash[:])
	}
	return encoded
}

func decodeProof(encoded []base64Bytes) (proof []tlog.Hash, ok bool) {
	for _, hash := range encoded {
		if len(hash) != tlog.HashSize {
			return nil, false
		}
		proof = append(proof, tlog.Hash(hash))
	}
	return proof, true
}

// ParseBundle reads a bundle, and verifies nothing.
func ParseBundle(data []byte) (*Bundle, error) {
	data, err := textfile.Decode(data)
	if err != nil {
		return nil, faultf(0, "this is not an evidence bundle: %v", err)
	}
	b := new(Bundle)
	err = json.Unmarshal(data, b, json.RejectUnknownMembers(true))
	switch {
	case b.Format == bundleFormat && b.Version > bundleVersion:
		return nil, faultf(0, "the bundle has version %d: %v", b.Version, ErrNewer)
	case err != nil:
		return nil, faultf(0, "this is not a whole evidence bundle: %.200v", err)
	case b.Format != bundleFormat || b.Version != b.version() || b.Record.Compact() != nil ||
		b.Basis.Compact() != nil:
		return nil, faultf(0, "this is not an evidence bundle; make one with sealgate evidence export")
	}
	return b, nil
}

// Export returns the bundle of an entry. It has checked that the bundle proves inclusion.
func (l *Log) Export(ctx context.Context, id int64) (*Bundle, error) {
	// The entry is read first, so that the checkpoint covers it and any pruning of it.
	var record, body []byte
	db := l.store.DB()
	const query = `SELECT record, body FROM evidence_entries LEFT JOIN evidence_bodies USING (id) WHERE id = $1`
	entryErr := db.QueryRowContext(ctx, query, id).Scan(&record, &body)
	checkpoint, err := l.Checkpoint(ctx)
	switch {
	case err != nil:
		return nil, err
	case id < 1 || id > checkpoint.N:
		return nil, fmt.Errorf("there is no entry %d: the log has %d; find one with sealgate evidence list",
			id, checkpoint.N)
	case errors.Is(entryErr, sql.ErrNoRows):
		return nil, faultf(id, "it was removed")
	case entryErr != nil:
		return nil, entryErr
	}
	parsed, err := parseRecord(record)
	if err != nil {
		return nil, fmt.Errorf("entry %d: %w", id, err)
	}
	basis, err := l.readShared(ctx, parsed.Basis)
	if err != nil {
		return nil, err
	}
	proof, err := tlog.ProveRecord(checkpoint.N, id-1, storedHashes(ctx, db))
	if err != nil {
		return nil, err
	}
	b := &Bundle{
		Format: bundleFormat, ID: id, Record: record, Basis: basis, Proof: encodeProof(proof),
		Checkpoint: string(checkpoint.Note),
	}
	for _, hash := range namedData(basis) {
		der, err := l.readShared(ctx, hash)
		if err != nil {
			return nil, err
		}
		b.ValidationData = append(b.ValidationData, der)
	}
	if b.Timestamp, err = l.firstTimestamp(ctx, id); err != nil {
		return nil, err
	}
	b.Version = b.version()
	b.SetBody(body)
	if _, err := b.checkInclusion(l.key); err != nil {
		return nil, fmt.Errorf("%w; run sealgate evidence check", err)
	}
	return b, nil
}
