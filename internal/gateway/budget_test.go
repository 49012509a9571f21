package gateway

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestLargeBodiesAreParsedInTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBudget()
		b.limit.Store(256 << 20)
		// begin returns nil if the body would have to wait.
		begin := func(size int) (done func()) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			done, err := b.waitToParse(ctx, make([]byte, size))
			if err != nil && !errors.Is(err, context.DeadlineExceeded) {
				t.Fatal(err)
			}
			return done
		}

		huge := begin(30 << 20)
		if huge == nil {
			t.Fatal("a body over the share never gets a turn")
		}
		if begin(quickBody+1) != nil {
			t.Error("a body over the share has company")
		}
		if begin(quickBody) == nil {
			t.Error("a small body waits for a large one")
		}
		huge()

		together := 0
		for together < 100 && begin(1_000_000) != nil {
			together++
		}
		if together != 4 {
			t.Errorf("%d bodies of 1 MB are parsed at once, and 4 fit a 64th of 256 MiB", together)
		}
	})
}
