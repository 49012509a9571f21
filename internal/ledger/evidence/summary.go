package evidence

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/ledger/delivery"
)

// A Summary is a line of evidence list, or of the console. Its JSON names are a contract.
type Summary struct {
	ID             string          `json:"id"`
	Time           time.Time       `json:"time"`
	Kind           Kind            `json:"kind"`
	Method         string          `json:"method"`
	Path           string          `json:"path"`
	Status         int             `json:"status,omitzero"`
	Schemes        []string        `json:"schemes"`
	Signers        []string        `json:"signers"`
	RequestID      string          `json:"request_id"`
	Size           int             `json:"body_size"`
	Replay         bool            `json:"replay,omitzero"`
	Failure        sealgate.Reason `json:"failure,omitzero"`
	Pruned         bool            `json:"pruned,omitzero"`
	Delivery       delivery.State  `json:"delivery,omitzero"`
	UpstreamStatus int             `json:"upstream_status,omitzero"`
	Note           string          `json:"note,omitzero"`
	Hits           []Field         `json:"hits,omitzero"`
}

// Summary describes the entry with no more of its headers or body than its hits.
func (entry Listed) Summary() Summary {
	method, target := entry.Message.Line()
	path, _, _ := strings.Cut(target, "?")
	l := Summary{
		ID: fmt.Sprint(entry.ID), Time: entry.Time, Kind: entry.Kind, Method: method, Path: path,
		Status:  entry.Message.Status,
		Schemes: []string{}, Signers: []string{}, RequestID: entry.RequestID, Size: entry.Size,
		Replay: !entry.FirstSeen.IsZero(), Failure: entry.Failure, Pruned: entry.Pruned,
		Delivery: entry.Delivery.State, UpstreamStatus: entry.Delivery.Status, Note: entry.Note, Hits: entry.Hits,
	}
	for _, s := range entry.Signatures {
		if !slices.Contains(l.Schemes, s.Scheme) {
			l.Schemes = append(l.Schemes, s.Scheme)
		}
		if s.Signer != "" && !slices.Contains(l.Signers, s.Signer) {
			l.Signers = append(l.Signers, s.Signer)
		}
	}
	return l
}
