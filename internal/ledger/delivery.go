package ledger

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/ledger/delivery"
	"example.com/sealgate/internal/ledger/evidence"
)

const (
	// untracked is the state of a delivery whose caller will not say what became of it.
	untracked delivery.State = "untracked"
	// idSize is the bytes in a message's id, and in the hash of a target.
	idSize = 16
	// maxSummary bounds the method and path that a delivery keeps for operators.
	maxSummary = 200
)

// A Request is a message that is about to go to an upstream.
type Request struct {
	Message *sealgate.Message
	// ID is the request's, as in the log.
	ID string
	// Verified is nil for a message that leaves no mark. Policy, less its Guard, is applied to it.
	Verified *sealgate.Verified
	Policy   sealgate.Policy
	// Timeout is how long the message can be in flight.
	Timeout time.Duration
	// Idempotent admits a repeat whose outcome is unknown.
	Idempotent bool
	// Entry, if set, makes the message's evidence. firstSeen is zero unless it is a repeat.
	Entry func(firstSeen time.Time) (*evidence.Entry, error)
}

// A Delivery is one try at handing a message to an upstream. It is for one goroutine at a time.
type Delivery struct {
	// Entry is the ID of the message's evidence, or 0.
	Entry int64
	// FirstSeen is set for a repeat.
	FirstSeen time.Time

	ledger  *Ledger
	request Request
	// key is zero while nothing is stored that needs an outcome.
	key             key
	state           delivery.State
	expires         time.Time
	message, target []byte
	summary         string
	entryTime       time.Time
	hasMarks        bool
	// unknown are the earlier tries that may have been acted on.
	unknown []key
}

// Admit records a request as in flight, with its marks and its evidence. A repeat that
// must not go on is refused as [sealgate.Replayed], with a [*Repeat] as the cause. The
// ledger may be nil for a request that has no evidence and leaves no mark.
func (l *Ledger) Admit(ctx context.Context, r Request) (*Delivery, error) {
	d := &Delivery{ledger: l, request: r, state: delivery.InFlight, message: messageID(r.Verified)}
	return d, d.admit(ctx)
}

func (d *Delivery) admit(ctx context.Context) error {
	r := &d.request
	if r.Verified != nil {
		guard := &admission{delivery: d}
		r.Policy.Guard = guard
		err := r.Policy.Remember(ctx, r.Verified)
		if guard.repeat != nil && errors.Is(err, sealgate.Replayed) {
			return &sealgate.Error{Reason: sealgate.Replayed, Detail: guard.repeat.Error(), Err: guard.repeat}
		}
		if err != nil || d.hasMarks {
			return err
		}
	}
	if r.Entry == nil {
		return nil
	}
	w, err := d.newWrite(nil, time.Now())
	if err == nil {
		err = d.ledger.do(ctx, w)
	}
	if err != nil {
		d.key = key{}
		return fmt.Errorf("recording the evidence: %w", err)
	}
	d.stored(w)
	return nil
}

// An admission is the [sealgate.Guard] through which a policy records one delivery.
type admission struct {
	sealgate.Guard
	delivery *Delivery
	repeat   *Repeat
}

func (a *admission) Record(ctx context.Context, marks []sealgate.Mark, now time.Time) (time.Time, error) {
	if a.delivery.ledger == nil {
		return time.Time{}, errors.New("the route's scheme wants a replay guard after all; set replay on the route")
	}
	repeat, err := a.delivery.claim(ctx, marks, now)
	if repeat == nil {
		return time.Time{}, err
	}
	a.repeat = cmp.Or(a.repeat, repeat)
	return repeat.FirstSeen, nil
}

// claim does what [sealgate.Guard.Record] says. It stores d with the marks, or returns the
// repeat that they show.
func (d *Delivery) claim(ctx context.Context, given []sealgate.Mark, now time.Time) (*Repeat, error) {
	marks, live := make([]markWrite, len(given)), false
	for i, m := range given {
		marks[i], live = markWrite{m, noToken}, live || !m.Expires.Before(now)
	}
	// Each further round is for a change that another request made since the one before.
	const maxRounds = 8
	for range maxRounds {
		w, err := &write{now: now, marks: slices.Clone(marks), lookOnly: true}, error(nil)
		if live {
			w, err = d.newWrite(w.marks, now)
		}
		if err == nil {
			err = d.ledger.do(ctx, w)
		}
		if err == nil && !w.skipped {
			d.stored(w)
			return nil, nil
		}
		d.key = key{}
		if err != nil || len(w.holders) == 0 && !live {
			return nil, err
		}
		if len(w.holders) == 0 {
			continue
		}
		repeat := d.recognise(w.holders)
		if live && d.mayTryAgain(w.holders) {
			for _, h := range w.holders {
				if earlier := (key{h.Seen, h.Token}); !slices.Contains(d.unknown, earlier) {
					d.unknown = append(d.unknown, earlier)
				}
				marks[slices.IndexFunc(marks, func(m markWrite) bool { return m.ID == h.Mark })].replaces = h.Token
			}
			continue
		}
		if added, err := d.ledger.addMarks(ctx, w, repeat.key); err != nil {
			return nil, err
		} else if added {
			return repeat, nil
		}
	}
	return nil, errors.New("the message's signatures are being recorded by other requests")
}

func (d *Delivery) newWrite(marks []markWrite, now time.Time) (w *write, err error) {
	w = &write{now: now, marks: marks, delivery: d}
	if d.request.Entry != nil && d.Entry == 0 {
		if w.entry, err = d.request.Entry(d.FirstSeen); err != nil {
			return nil, err
		}
		d.entryTime = w.entry.Time()
	}
	if !d.entryTime.IsZero() {
		w.now = d.entryTime // by which the entry finds its delivery
	}
	d.key, d.expires = key{w.now.UnixMicro(), rand.Int64N(1<<63-1) + 1}, w.now
	for _, m := range marks {
		if m.Expires.After(d.expires) {
			d.expires = m.Expires
		}
	}
	if m := d.request.Message; m != nil && d.target == nil {
		d.target = hashOf(m.Method + " " + m.Target)
		summary := m.Method + " " + m.Path()
		d.summary = strings.ToValidUTF8(summary[:min(len(summary), maxSummary)], "?")
	}
	w.key = d.key
	return w, nil
}

func (d *Delivery) stored(w *write) {
	d.hasMarks = len(w.marks) > 0
	if w.entry != nil {
		d.Entry = w.entry.ID
	}
}

// recognise takes over the first try's time and id.
func (d *Delivery) recognise(holders []holder) *Repeat {
	firstSeen := func(h holder) int64 { return cmp.Or(h.FirstSeen, h.Seen) }
	first := slices.MinFunc(holders, func(a, b holder) int { return cmp.Compare(firstSeen(a), firstSeen(b)) })
	d.FirstSeen = time.UnixMicro(firstSeen(first))
	if len(first.Message) > 0 {
		d.message = first.Message
	}
	repeat := &Repeat{Outcome: first.outcome(), FirstSeen: d.FirstSeen, key: key{first.Seen, first.Token}}
	if repeat.State != delivery.InFlight && repeat.State != delivery.Answered {
		repeat.State = delivery.Unknown
	}
	return repeat
}

func (h holder) outcome() delivery.Outcome { return delivery.Read(h.State, h.Status, h.TimeLeft) }

// mayTryAgain needs the earlier try to have had the same target and one id. A mark of format
// 1 has neither, and its upstream was given no id to know the message by.
func (d *Delivery) mayTryAgain(holders []holder) bool {
	return d.request.Idempotent && !slices.ContainsFunc(holders, func(h holder) bool {
		return h.outcome().State != delivery.Unknown || !bytes.Equal(h.Target, d.target) ||
			!bytes.Equal(h.Message, d.message)
	})
}

// addMarks gives the first try the other marks of a repeat, so that a signature added to it
// cannot later be sent alone. It reports whether none of them has been taken meanwhile.
func (l *Ledger) addMarks(ctx context.Context, repeat *write, first key) (added bool, _ error) {
	w := &write{now: repeat.now, key: first}
	for _, m := range repeat.marks {
		held := slices.ContainsFunc(repeat.holders, func(h holder) bool { return h.Mark == m.ID })
		if !held && !m.Expires.Before(w.now) {
			w.marks = append(w.marks, markWrite{m.Mark, noToken})
		}
	}
	if len(w.marks) == 0 {
		return true, nil
	}
	if err := l.do(ctx, w); err != nil {
		return false, err
	}
	return !w.skipped, nil
}

// firstSeen returns when the message of w's delivery was first accepted.
func (w *write) firstSeen() int64 {
	if w.delivery == nil || w.delivery.FirstSeen.IsZero() {
		return w.key.seen
	}
	return w.delivery.FirstSeen.UnixMicro()
}

// MessageID is the same for every try of one message. It is empty if nobody signed it.
func (d *Delivery) MessageID() string {
	return string(hex.AppendEncode(make([]byte, 0, 2*idSize), d.message))
}

func messageID(v *sealgate.Verified) []byte {
	if v == nil {
		return nil
	}
	var signatures []string
	for _, s := range v.Signatures() {
		if len(s.Digest) > 0 {
			signatures = append(signatures, string(hashOf(string(s.Digest)))+string(hashOf(s.Signer)))
		}
	}
	if len(signatures) == 0 {
		return nil
	}
	slices.Sort(signatures)
	return hashOf(strings.Join(slices.Compact(signatures), ""))
}

func hashOf(text string) []byte {
	sum := sha256.Sum256([]byte(text))
	return sum[:idSize]
}
