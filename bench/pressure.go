//go:build linux

package main

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"example.com/sealgate/internal/format/httpfile"
)

// allowedMegabytes is the default limits.bodies_held, and 128 MiB for the program and all else.
const allowedMegabytes = (256 + 128) << 20 / 1e6

// benchPressure sends small requests, all of which must arrive, while others do their worst.
func benchPressure(w *workshop) {
	const callers, perSecond, seconds = 200, 200, 10
	backend, small := w.backend(), w.signedTransfers(payerSigns, perSecond*seconds, nil)
	large := httpfile.Format(w.signer(payerSigns)(transfer(0, 30e6)))
	junk := bytes.Replace(large, []byte("Fspiop-Signature"), []byte("Fspiop-Something"), 1)
	headSize := bytes.Index(large, []byte("\r\n\r\n"))

	trickle := func(first int) call {
		return func(c *caller, done <-chan struct{}) int {
			_, err := c.Write(large[:first])
			for next := first; err == nil; next++ {
				select {
				case <-done:
					return 0
				case <-time.After(time.Second):
					_, err = c.Write(large[next : next+1])
				}
			}
			return 0
		}
	}
	for _, c := range []struct {
		title   string
		callers int
		call    call
	}{
		{"200 callers send 30 MB at once, again and again", callers, sendWhole(large)},
		{"200 callers send 30 MB unsigned", callers, sendWhole(junk)},
		{"200 callers send 5 MB of 30, then a byte a second", callers, trickle(5e6)},
		{"5,000 callers send a byte a second", 5000, trickle(headSize + 100)},
	} {
		g := w.gateway("pressure", route("/", backend, "keys", stateless))
		var latencies []time.Duration
		statuses := map[int]int{}
		press(g, c.callers, c.call, statuses, func() { latencies = paced(g.address, perSecond, small) })

		fmt.Printf("\n%s\n", c.title)
		for _, status := range slices.Sorted(maps.Keys(statuses)) {
			fmt.Printf("  %d were answered %d %s\n", statuses[status], status, http.StatusText(status))
		}
		fmt.Printf("  all %d small requests arrived: p50 %.1f ms, p99 %.1f ms; the gateway used %.1f s of CPU\n",
			len(small), micros(median(latencies))/1e3, micros(quantile(latencies, 0.99))/1e3,
			cpuTime(g.Process.Pid).Seconds())
		peak := g.megabytes("VmHWM")
		target(peak < allowedMegabytes, "peak memory is %.0f MB; under %.0f", peak, allowedMegabytes)
		g.stop()
	}
}

// A call uses a connection until done is closed, at the latest. Its status is 0 if it got no answer.
type call func(c *caller, done <-chan struct{}) (status int)

func sendWhole(request []byte) call {
	return func(c *caller, _ <-chan struct{}) int {
		go func() { _, _ = c.Write(request) }() // a refusal comes before the body is sent
		status, _ := c.answer()
		return status
	}
}

// press has callers call again and again while meanwhile runs, and counts their answers.
func press(g *server, callers int, call call, statuses map[int]int, meanwhile func()) {
	var group sync.WaitGroup
	var mu sync.Mutex
	done := make(chan struct{})
	for range callers {
		group.Go(func() {
			for {
				conn := dial(g.address)
				status := call(conn, done)
				conn.Close()
				mu.Lock()
				statuses[status]++
				mu.Unlock()
				select {
				case <-done:
					return
				case <-time.After(time.Second): // as Retry-After asks
				}
			}
		})
	}
	meanwhile()
	close(done)
	group.Wait()
	delete(statuses, 0)
}
