package demo

import (
	"bytes"
	"context"
	"math/rand/v2"
	"net/http"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit"
)

// mishapHeader names something, other than tampering, that is to go wrong with a message.
const mishapHeader = "Demo-Mishap"

const (
	// indented has the wire add a space to a JSON body, as a proxy that rewrites it would.
	indented = "indented"
	// repeated has the wire deliver the message twice.
	repeated = "repeated"
	// unanswered has the backend hang up.
	unanswered = "unanswered"
)

const (
	// firstOfTraffic comes after the messages of the play and of the invitation.
	firstOfTraffic  = 4
	trafficInterval = 500 * time.Millisecond
	// trafficTime bounds the evidence of a demo that is left running.
	trafficTime = time.Hour
)

// startTraffic gives the console something to show: a few messages and each mishap at once, and then
// a trickle.
func (s *stage) startTraffic(ctx context.Context) error {
	n := firstOfTraffic
	send := func(ctx context.Context, scheme schemekit.Scheme, mishap string) error {
		m, err := s.compose(ctx, scheme, n, false)
		n++
		if err == nil {
			m.Header.Set(mishapHeader, mishap)
			_, err = s.send(ctx, s.outbound.Addr("outbound"), m)
		}
		return err
	}
	for i, scheme := range s.cast {
		mishaps := []string{"", "", "", repeated}
		if i == len(s.cast)-1 {
			mishaps = append(mishaps, unanswered)
		}
		for _, mishap := range mishaps {
			if err := send(ctx, scheme, mishap); err != nil {
				return err
			}
		}
	}
	if err := send(ctx, s.cast[0], indented); err != nil {
		return err
	}

	ctx, stop := context.WithTimeout(ctx, trafficTime)
	ended := make(chan struct{})
	s.closers = append(s.closers, func() error { stop(); <-ended; return nil })
	go func() {
		defer close(ended)
		for ticks := time.Tick(trafficInterval); ; {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
				mishap := map[int]string{0: indented, 1: repeated}[rand.IntN(30)]
				_ = send(ctx, s.cast[rand.IntN(len(s.cast))], mishap) // the console shows what became of it
			}
		}
	}()
	return nil
}

// befall does to a signed message what its mishap asks of the wire.
func (s *stage) befall(ctx context.Context, m *sealgate.Message) (err error) {
	switch m.Header.Get(mishapHeader) {
	case indented:
		m.Body = bytes.Replace(m.Body, []byte(`,"`), []byte(`, "`), 1)
	case repeated:
		_, err = s.send(ctx, s.inbound.Addr("inbound"), m)
	}
	return err
}

func hangUpIfAsked(m *sealgate.Message) {
	if m.Header.Get(mishapHeader) == unanswered {
		panic(http.ErrAbortHandler)
	}
}
