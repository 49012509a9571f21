package ledger

import (
	"net/http"
	"strconv"

	"example.com/sealgate/internal/ledger/delivery"
)

// The headers that say which message this is, and what became of it.
const (
	EvidenceHeader       = "Sealgate-Evidence"
	messageIDHeader      = "Sealgate-Message-Id"
	DeliveryHeader       = "Sealgate-Delivery"
	UpstreamStatusHeader = "Sealgate-Upstream-Status"
)

// Describe tells the upstream which message this is.
func (d *Delivery) Describe(request http.Header) {
	if id := d.MessageID(); id != "" {
		request[messageIDHeader] = []string{id}
	}
	if d.Entry != 0 {
		request[EvidenceHeader] = []string{strconv.FormatInt(d.Entry, 10)}
	}
}

// Describe tells the sender what became of the first try.
func (r *Repeat) Describe(response http.Header) {
	response.Set(DeliveryHeader, string(r.State))
	switch r.State {
	case delivery.InFlight:
		response.Set("Retry-After", "1")
	case delivery.Answered:
		response.Set(UpstreamStatusHeader, strconv.Itoa(r.Status))
	}
}
