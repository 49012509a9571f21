package ledger

import (
	"context"
	"database/sql"
	"encoding/hex"
	"time"

	"example.com/sealgate/internal/store"
)

// UnknownKept is the least time for which a delivery whose outcome is unknown is kept, so that an
// operator can find it.
const UnknownKept = 7 * 24 * time.Hour

// An Unknown is a delivery that an upstream may or may not have acted on.
type Unknown struct {
	Time      time.Time `json:"time"`
	RequestID string    `json:"request_id"`
	// MessageID is empty for a message that no partner signed.
	MessageID string `json:"message_id"`
	// Request is the method and the path.
	Request string `json:"request"`
	// Entry is the ID of the message's evidence, or 0.
	Entry int64 `json:"entry,omitzero,string"`
}

// ListUnknown counts the deliveries since a time whose outcome is unknown, whichever gateway made
// them. It returns the newest of them, up to limit, which must be positive.
func ListUnknown(
	ctx context.Context, s *store.Store, since time.Time, limit int,
) (newest []Unknown, count int, _ error) {
	// The first condition is that of the index.
	query := `SELECT count(*) OVER (), seen, request_id, message, request, entry FROM deliveries
		WHERE state IN ('in_flight', 'unknown') AND seen >= $1 AND (state = 'unknown' OR deadline <= ` + s.Now() + `)
		ORDER BY seen DESC LIMIT $2`
	err := store.Each(ctx, s.DB(), func(rows *sql.Rows) error {
		var u Unknown
		var seen int64
		var message []byte
		err := rows.Scan(&count, &seen, &u.RequestID, &message, &u.Request, &u.Entry)
		u.Time, u.MessageID = time.UnixMicro(seen), hex.EncodeToString(message)
		newest = append(newest, u)
		return err
	}, query, since.UnixMicro(), limit)
	return newest, count, err
}
