package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"

	"example.com/sealgate/internal/config"
)

// How far the heap may grow between collections, in per cent.
const (
	// The gateway's live heap is a few megabytes, which Go's default would collect many
	// times a second.
	servingGrowth = 400
	// leastGrowth is for a heap that is mostly bytes, such as a large CRL.
	leastGrowth = 25
	// Nearly all that verify allocates is live until it exits. This puts the first
	// collection, which would free nothing, at 32 MB.
	verifyingGrowth = 800
)

// memoryBesideBodies is what the gateway's ceiling allows for keys, connections and garbage.
const memoryBesideBodies = 80 << 20

// setHeapGrowth and tuneForServing leave alone what is set in the environment.
func setHeapGrowth(percent int) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
}

func tuneForServing(limits config.Limits) {
	followingHeap.Do(followHeap)
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(limits.BodiesHeld) + memoryBesideBodies)
	}
}

var followingHeap sync.Once

// followHeap sets the gateway's growth now and after each collection. Only memory with pointers
// takes time to collect, so the rest earns the heap no more room than its first few megabytes do.
func followHeap() {
	const firstBytes = 8 << 20
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	live, scanned := samples[0].Value.Uint64(), samples[1].Value.Uint64()
	growth := uint64(servingGrowth)
	if counted := max(scanned, firstBytes); counted < live {
		growth = max(servingGrowth*counted/live, leastGrowth)
	}
	setHeapGrowth(int(growth))
	runtime.AddCleanup(new(*byte), func(struct{}) { followHeap() }, struct{}{})
}
