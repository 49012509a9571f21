package ledger

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/ledger/delivery"
)

// A Repeat is what is known of the first try of a message that has come again.
type Repeat struct {
	delivery.Outcome
	FirstSeen time.Time

	key key
}

// Error tells the sender what to do. Told "bad signature", it would sign again and pay twice.
func (r *Repeat) Error() string {
	at := r.FirstSeen.UTC().Format(time.RFC3339)
	switch r.State {
	case delivery.InFlight:
		return "this message was accepted at " + at + " and is still in flight; send it again shortly, " +
			"and do not sign it again"
	case delivery.Answered:
		return fmt.Sprintf("this message was first forwarded at %s and was answered with %d; do not sign it again",
			at, r.Status)
	}
	return "this message was accepted at " + at + ", and it is not known whether it was acted on; " +
		"ask for its status before you sign it again"
}

// Finish records what became of the delivery. answer, if not nil, is kept for a repeat.
//
// What cannot be saved now is saved once the store is back. Finish waits for the store only
// where the sender depends on it, or where that delays nobody: under load, a second wait for
// each request would halve what a gateway can do.
func (d *Delivery) Finish(result delivery.Outcome, answer *sealgate.Message) {
	if d.key == (key{}) {
		return
	}
	l, o := d.ledger, d.outcome(result)
	if answer != nil && d.hasMarks {
		o.answer = l.sealAnswer(d.key, d.request, answer)
	}
	d.key, d.hasMarks = key{}, false
	for i := 0; o.State == delivery.Answered && i < len(d.unknown); i++ {
		// The upstream knew the message by its id, so its answer is to those tries too.
		l.keep(&outcome{key: d.unknown[i], Outcome: o.Outcome, expires: o.expires, requestID: o.requestID})
	}
	if o.answer == nil && o.State == delivery.Answered && l.writes.isBusy() {
		l.keep(o)
		l.writes.start()
		return
	}
	w := &write{outcome: o}
	// A commit that had the outcome, and failed, has kept it.
	if err := l.writes.do(context.Background(), w, len(o.answer)); errors.Is(err, errBacklog) {
		l.keep(o)
	}
}

func (d *Delivery) outcome(result delivery.Outcome) *outcome {
	if d.unknown != nil && result.State == delivery.NotDelivered {
		result.State = delivery.Unknown
	}
	return &outcome{key: d.key, Outcome: result, expires: d.expires, requestID: d.request.ID}
}

// Suspend frees a message that is still waiting for a connection, so that it is not stranded
// if this process dies. The message must not be sent unless resume then admits it again.
func (d *Delivery) Suspend() (resume func() error) {
	if !d.hasMarks {
		return func() error { return nil }
	}
	d.Finish(delivery.Outcome{State: delivery.NotDelivered}, nil)
	return func() error { return d.admit(context.Background()) }
}
