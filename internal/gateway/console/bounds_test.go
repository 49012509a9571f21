package console

import (
	"container/list"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"example.com/sealgate/internal/gateway"
)

func TestRefusalsAreBoundedWhateverTheirKinds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, kinds := range []int{1, 7, maxRefusals - 1, maxRefusals, 3 * maxRefusals} {
		all, newest := newRefusals(), new(refusal)
		for range 4 * maxRefusals {
			newest = &refusal{RouteName: gateway.RouteName{Match: strconv.Itoa(random.IntN(kinds))}}
			all.put(newest)
		}
		if held := all.newestFirst(); len(held) != maxRefusals || held[0] != newest || len(all.byKind) > maxRefusals {
			t.Errorf("of %d kinds, %d refusals in %d kinds are held", kinds, len(held), len(all.byKind))
		}
	}
}

func TestAFullTableForgetsTheKeyThatWasUsedLongestAgo(t *testing.T) {
	table := useTable{limit: 2, byName: map[keyName]*list.Element{}}
	for _, key := range []string{"a", "b", "a", "c"} {
		table.touch(keyName{key: key}, time.Now())
	}
	if len(table.byName) != 2 || table.order.Len() != 2 || table.byName[keyName{key: "b"}] != nil {
		t.Errorf("got %v", table.byName)
	}
}
