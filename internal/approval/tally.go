package approval

import "example.com/sealgate/internal/gateway"

// A tally counts the attempts at one kind of delivery. One that failed is made again.
type tally struct{ delivered, failed, givenUp, dropped func() }

func newTally(l *gateway.Load, kind string) tally {
	return tally{
		l.DeliveryCounter(kind, "delivered"), l.DeliveryCounter(kind, "failed"),
		l.DeliveryCounter(kind, "given_up"), l.DeliveryCounter(kind, "dropped"),
	}
}
