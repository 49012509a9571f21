package evidence

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"golang.org/x/mod/sumdb/tlog"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/timestamp"
	"example.com/sealgate/internal/platform/pki"
	"example.com/sealgate/internal/schemekit"
)

// A Finding is what a bundle proves. The entry is in the log in any case.
type Finding struct {
	Record     *Record
	Checkpoint *Checkpoint
	// Message has no body if Pruned is set.
	Message *sealgate.Message
	Pruned  bool
	// Held are the signatures that were checked again, and hold.
	Held []sealgate.Signature
	// Gap says why the others were not checked. It is empty if there are no others.
	Gap string
	// Timestamp, if set, is over a checkpoint that has the entry. [Finding.CheckTimestamp] judges its authority.
	Timestamp *timestamp.Token
}

// Verify checks that the bundle's entry is in the log that key belongs to, and that its
// signatures held when it was recorded, by the revocation data of that time. It reads no
// file and uses no network. A bundle that fails gives a [*Fault].
func (b *Bundle) Verify(ctx context.Context, key Key) (*Finding, error) {
	f, err := b.checkInclusion(key)
	if err != nil {
		return nil, err
	}
	record := f.Record
	switch {
	case record.Kind == Notice:
		f.Gap = "the entry is an operator's notice: " + record.Note
	case len(record.Signatures) == 0 && record.Failure != "":
		f.Gap = fmt.Sprintf("the message failed with %s, and a report_only route let it through", record.Failure)
	case len(record.Signatures) == 0:
		f.Gap = "the message is not signed"
	case !slices.ContainsFunc(record.Signatures, func(s Signature) bool { return !isShared(s) }):
		f.Gap = schemekit.ErrNeedsSecret.Error()
	case f.Pruned:
		f.Gap = "the body was pruned, and the signature cannot be checked without it"
	default:
		err = b.checkSignatures(ctx, f)
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

func isShared(s Signature) bool { return s.Key == "" }

func (b *Bundle) checkInclusion(key Key) (*Finding, error) {
	checkpoint, err := key.open([]byte(b.Checkpoint))
	if err != nil {
		return nil, faultf(0, "the bundle's checkpoint %v", err)
	}
	if !b.isIn(checkpoint.Tree, b.Proof) {
		return nil, faultf(b.ID, "it is not in the log: the record, its ID or the proof was altered")
	}
	record, err := parseRecord(b.Record)
	if err != nil {
		return nil, fmt.Errorf("entry %d: %w", b.ID, err)
	}
	if digest(b.Basis) != record.Basis {
		return nil, faultf(b.ID, "the keys, certificates or options are not those that were recorded")
	}
	if !slices.EqualFunc(b.ValidationData, namedData(b.Basis),
		func(der base64Bytes, hash string) bool { return digest(der) == hash }) {
		return nil, faultf(b.ID, "the revocation data is not what was recorded")
	}
	body := b.body()
	pruned := len(body) == 0 && record.Size > 0 && checkpoint.excuses(record)
	if !pruned && digest(body) != record.Body || b.Text != "" && len(b.Binary) > 0 {
		return nil, faultf(b.ID, "the body is not the one that was recorded")
	}
	f := &Finding{Record: record, Checkpoint: checkpoint, Message: record.Message.message(body), Pruned: pruned}
	if f.Timestamp, err = b.openTimestamp(key); err != nil {
		return nil, err
	}
	return f, nil
}

func (b *Bundle) isIn(tree tlog.Tree, encoded []base64Bytes) bool {
	proof, ok := decodeProof(encoded)
	return ok && 1 <= b.ID && b.ID <= tree.N &&
		tlog.CheckRecord(proof, tree.N, tree.Hash, b.ID-1, tlog.RecordHash(b.Record)) == nil
}

func (b *Bundle) checkSignatures(ctx context.Context, f *Finding) error {
	var basis Basis
	if err := json.Unmarshal(b.Basis, &basis); err != nil {
		return fmt.Errorf("entry %d: its basis cannot be read: %w", b.ID, err)
	}
	record := f.Record
	recheck := func(validationData [][]byte) error {
		layers, err := newRechecker(&basis, record.Signatures, validationData)
		if err == nil {
			f.Held, err = layers.check(ctx, f.Message, record.Time)
		}
		return err
	}
	gap := recheck(b.validationData())
	if len(b.ValidationData) > 0 && errors.Is(gap, sealgate.Unavailable) {
		// Data that served one certificate is out of date for another, which passed without any.
		// Then the signatures are still checked, and nothing is shown of revocation.
		gap = recheck(certificatesAmong(b.validationData()))
	}
	switch {
	case gap == nil:
	case errors.Is(gap, schemekit.ErrNeedsSecret) || slices.ContainsFunc(record.Signatures, isShared):
		f.Gap = schemekit.ErrNeedsSecret.Error()
	case record.Unchecked != "":
		f.Gap = fmt.Sprintf("the gateway's own keys are not enough to check what it signed: %v", gap)
	case sealgate.AsError(gap).Reason == sealgate.Unavailable:
		return fmt.Errorf("entry %d is in the log, but its signature cannot be checked: %w", b.ID, gap)
	case len(record.Removed) > 0:
		f.Gap = "the signature covers a credential that was not stored; left out: " + strings.Join(record.Removed, ", ")
	default:
		return faultf(b.ID, "it is in the log, but its signature does not hold: %v", gap)
	}
	held := describe(f.Held)
	if gap == nil && !slices.Equal(held, record.Signatures) ||
		slices.ContainsFunc(held, func(s Signature) bool { return !slices.Contains(record.Signatures, s) }) {
		return faultf(b.ID, "it is in the log, but it was signed by others than the record says")
	}
	return nil
}

func certificatesAmong(validationData [][]byte) [][]byte {
	return slices.DeleteFunc(validationData, func(der []byte) bool { return pki.KindOf(der) != pki.KindCertificate })
}

// Unchecked returns the record's signatures that are not among Held.
func (f *Finding) Unchecked() []Signature {
	held := describe(f.Held)
	return slices.DeleteFunc(slices.Clone(f.Record.Signatures), func(s Signature) bool {
		return slices.Contains(held, s)
	})
}
