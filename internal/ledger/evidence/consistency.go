package evidence

import (
	"bytes"
	"context"
	"io"

	"github.com/go-json-experiment/json"
	"golang.org/x/mod/sumdb/tlog"

	"example.com/sealgate/internal/platform/memo"
)

const (
	consistencyFormat  = "sealgate-consistency"
	consistencyVersion = 1
)

// A Consistency proves that the log of the checkpoint To begins with all the entries of the
// checkpoint From (RFC 6962 section 2.1.2). It shows nothing of any entry.
type Consistency struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	From    string        `json:"from"`
	To      string        `json:"to"`
	Proof   []base64Bytes `json:"proof"`
}

// Write writes the proof as indented JSON.
func (c *Consistency) Write(w io.Writer) error { return writeJSON(w, c) }

// ParseConsistency returns nil if data does not claim to be a consistency proof. It verifies nothing.
func ParseConsistency(data []byte) (*Consistency, error) {
	const maxSize = 1 << 20 // far more than a proof has, and spares reading a large bundle twice
	c := new(Consistency)
	if len(data) > maxSize {
		return nil, nil
	}
	err := json.Unmarshal(plainText(data), c, json.RejectUnknownMembers(true))
	switch {
	case c.Format != consistencyFormat:
		return nil, nil
	case c.Version > consistencyVersion:
		return nil, faultf(0, "the proof has version %d: %v", c.Version, ErrNewer)
	case err != nil || c.Version != consistencyVersion:
		return nil, faultf(0, "this is not a whole consistency proof; make one with sealgate evidence consistency")
	}
	return c, nil
}

// Verify returns the two checkpoints, or a [*Fault].
func (c *Consistency) Verify(key Key) (from, to *Checkpoint, err error) {
	if from, err = key.open(restoreDash([]byte(c.From))); err != nil {
		return nil, nil, faultf(0, "the earlier checkpoint %v", err)
	}
	if to, err = key.open(restoreDash([]byte(c.To))); err != nil {
		return nil, nil, faultf(0, "the later checkpoint %v", err)
	}
	if err := from.CheckSameHistory(to); err != nil {
		return nil, nil, err
	}
	proof, extends := decodeProof(c.Proof)
	if from.N == 0 {
		extends = len(c.Proof) == 0
	} else if extends {
		extends = tlog.CheckTree(proof, to.N, to.Hash, from.N, from.Hash) == nil
	}
	if !extends {
		return nil, nil, faultf(0, "the checkpoint of %d entries is not shown to extend the one of %d", to.N, from.N)
	}
	return from, to, nil
}

// CheckSameHistory returns a [*Fault] if two checkpoints of one log have the same size and different roots.
func (c *Checkpoint) CheckSameHistory(other *Checkpoint) error {
	if c.N == other.N && c.Hash != other.Hash {
		return faultf(0, "the log has signed two histories: at the size %d, one has the root %s and the other %s; "+
			"keep both checkpoints, which prove it", c.N, c.Hash, other.Hash)
	}
	return nil
}

// garbledDash matches what a code page makes of the dash that starts a note's signature line.
var garbledDash = memo.Regexp(`\n\n\S{1,3} `)

// restoreDash undoes what Windows PowerShell does to a checkpoint when it redirects a command's output.
// The dash is all that a checkpoint has beyond ASCII, and is not signed.
func restoreDash(signed []byte) []byte { return garbledDash().ReplaceAll(signed, []byte("\n\n— ")) }

// OpenKept reads a checkpoint that someone has kept: by itself, in a bundle, or as the later one of a
// consistency proof. If key has not signed it, the error is a [*Fault].
func (k Key) OpenKept(data []byte) (*Checkpoint, error) {
	signed := bytes.TrimSpace(plainText(data))
	var holder struct {
		Checkpoint string `json:"checkpoint"`
		To         string `json:"to"`
	}
	if json.Unmarshal(signed, &holder) == nil {
		signed = bytes.TrimSpace([]byte(holder.Checkpoint + holder.To))
	}
	c, err := k.open(restoreDash(append(signed, '\n')))
	if err != nil {
		return nil, faultf(0, "the kept checkpoint %v", err)
	}
	return c, nil
}

// ProveConsistency takes two checkpoints in either order. If the second is nil, the latest takes its
// place. A [*Fault] means that this log does not hold both.
func (l *Log) ProveConsistency(ctx context.Context, from, to *Checkpoint) (*Consistency, error) {
	latest, err := l.Checkpoint(ctx)
	if err != nil {
		return nil, err
	}
	if to == nil {
		to = latest
	}
	hashes := storedHashes(ctx, l.store.DB())
	for _, c := range []*Checkpoint{from, to} {
		if c.N > latest.N {
			return nil, faultf(0, "a checkpoint covers %d entries, and the log has %d: "+
				"the store was put back to an earlier state", c.N, latest.N)
		}
		root, err := tlog.TreeHash(c.N, hashes)
		if err != nil {
			return nil, err
		}
		if root != c.Hash {
			return nil, faultf(0, "the first %d entries are not those that a checkpoint covers: "+
				"the log was rewritten, or restored and then added to", c.N)
		}
	}
	if from.N > to.N {
		from, to = to, from
	}
	var proof tlog.TreeProof
	if from.N > 0 {
		if proof, err = tlog.ProveTree(to.N, from.N, hashes); err != nil {
			return nil, err
		}
	}
	c := &Consistency{consistencyFormat, consistencyVersion, string(from.Note), string(to.Note), encodeProof(proof)}
	_, _, err = c.Verify(l.key)
	return c, err
}
