//go:build linux

package main

import (
	"context"
	"fmt"
	"testing"
	"time"

	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
)

// harness lets the tests' kit for PostgreSQL run in a workshop.
type harness struct {
	testing.TB
	dir      string
	cleanups []func()
}

func (*harness) Helper()                           {}
func (*harness) Context() context.Context          { return context.Background() }
func (*harness) Fatal(args ...any)                 { panic(fmt.Sprint(args...)) }
func (*harness) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
func (*harness) Skipf(format string, args ...any)  { panic(fmt.Sprintf(format, args...)) }
func (h *harness) TempDir() string                 { return h.dir }
func (h *harness) Cleanup(cleanup func())          { h.cleanups = append(h.cleanups, cleanup) }

// benchCluster measures elapsed time, since waiting for the database is what it is about. The
// callers, the backend, the database and the gateways share this machine, so its cores are a limit too.
func benchCluster(w *workshop) {
	const connections, size, release = 64, 2000, "the release, 1 gateway"
	h := &harness{dir: w.dir}
	postgres := storetest.NewServer(h)
	defer func() {
		for _, cleanup := range h.cleanups {
			cleanup()
		}
	}()
	postgres.Stop(h)
	postgres.Durable = true
	postgres.Start(h)
	requests := w.signedTransfers(payerSigns, size*(*rounds+1), nil)

	for _, distance := range []time.Duration{0, 2 * time.Millisecond, 10 * time.Millisecond} {
		backend, proxy := w.backend(), testkit.NewProxy(postgres.Address(), distance)
		cluster := func(name, program string, gateways, connections int) contender {
			location := storetest.At(postgres.Database(h), proxy.Address).Location
			var addresses []string
			for i := range gateways {
				file := fmt.Sprintf("cluster-%s-%d", name, i)
				w.configureOn(location, file, route("/", backend, "keys", durable))
				addresses = append(addresses, w.serve(program, file).address)
			}
			left := requests
			return contender{name: name, sample: func() time.Duration {
				start := time.Now()
				floodAll(addresses, connections, left[:size])
				left = left[size:]
				return time.Since(start) / size
			}}
		}
		title := fmt.Sprintf("PostgreSQL %v away, replay and evidence, %d connections in all, elapsed time a request",
			distance, connections)
		r := compare(title,
			cluster(release, w.release(), 1, connections),
			cluster("the release, 4 gateways", w.release(), 4, connections),
			cluster("1 gateway", "./sealgate", 1, connections),
			cluster("2 gateways", "./sealgate", 2, connections),
			cluster("4 gateways", "./sealgate", 4, connections),
			cluster("4 gateways, 4 × the connections", "./sealgate", 4, 4*connections))
		if distance == 2*time.Millisecond {
			r.outruns("1 gateway", release, 2)
			r.outruns("4 gateways", "1 gateway", 1)
		}
		w.stopAll()
		proxy.Close()
	}
}
