// Package evidence checks a bundle, as the command "sealgate evidence verify" does.
package evidence

import (
	"context"
	"fmt"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/keys"
)

// Trust is what the holder of a bundle relies on. It must come from elsewhere than the bundle does.
type Trust struct {
	// LogKey is the log's public key, as "sealgate evidence key" prints it.
	LogKey []byte
	// Timestamps, if set, requires a time-stamp from one of its authorities.
	Timestamps *keys.Trust
}

// An Entry is a message that is proved to be in a log.
type Entry struct {
	// ID is the entry's position in the log, from 1.
	ID int64
	// Time is when the message was received or signed, by the log's own clock.
	Time time.Time
	// ExistedBy is the time of its time-stamp. It is zero unless [Trust.Timestamps] is set.
	ExistedBy time.Time
	// Message is as it was sent, less any credentials. It has no body if that was pruned.
	Message *sealgate.Message
	// Signatures were checked again, and hold. Compare each Key with the one that its signer is known
	// to have, since the names are only what the log's keeper was configured to believe.
	Signatures []sealgate.Signature
	// Unchecked, unless it is empty, says why a signature could not be checked again, or that there is none.
	Unchecked string
}

// Verify checks a bundle that "sealgate evidence export" printed. It reads no file, and uses the
// network only if trust.Timestamps does. After any error, nothing is proved.
func Verify(ctx context.Context, bundle []byte, trust Trust) (*Entry, error) {
	entry, err := verify(ctx, bundle, trust)
	if err != nil {
		return nil, fmt.Errorf("evidence: %w", err)
	}
	return entry, nil
}

func verify(ctx context.Context, data []byte, trust Trust) (*Entry, error) {
	key, err := evidence.ParseKey(trust.LogKey)
	if err != nil {
		return nil, err
	}
	bundle, err := evidence.ParseBundle(data)
	if err != nil {
		return nil, err
	}
	found, err := bundle.Verify(ctx, key)
	if err != nil {
		return nil, err
	}
	entry := &Entry{
		ID: bundle.ID, Time: found.Record.Time, Message: found.Message, Signatures: found.Held, Unchecked: found.Gap,
	}
	if trust.Timestamps != nil {
		if err := found.CheckTimestamp(ctx, trust.Timestamps); err != nil {
			return nil, err
		}
		entry.ExistedBy = found.Timestamp.Time
	}
	return entry, nil
}
