//go:build linux

// Bench runs Sealgate beside its peers, interleaved, and prints ratios of CPU time.
// It is a module of its own, so that the peers are not our users' dependencies.
//
//	go run -C bench .             every section but the soak
//	go run -C bench . soak xades  the named ones
//
// It needs Linux, Node.js with the peers of testdata/peers, a JDK, xmlsec1, PostgreSQL,
// HAProxy, the repository's history, and OpenSSL 3 with its headers. All traffic stays on
// loopback.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"
)

var (
	rounds   = flag.Int("rounds", 5, "how often each contender is measured")
	soakTime = flag.Duration("soak", 5*time.Minute, "how long the soak runs")
)

type section struct {
	name string
	run  func(*workshop)
}

var sections = []section{
	{"fspiop", benchFSPIOP}, {"sign", benchSigning}, {"jades", benchJAdES}, {"xades", benchXAdES},
	{"stripe", benchStripe}, {"library", benchLibrary},
	{"gateway", benchGateway}, {"latency", benchLatency}, {"scale", benchScale},
	{"cluster", benchCluster}, {"pressure", benchPressure}, {"shapes", benchShapes}, {"soak", soak},
}

func main() {
	log.SetFlags(0)
	if role := os.Getenv(roleVariable); role != "" {
		roles[role](os.Args[1:])
		return
	}
	flag.Parse()
	chosen := sections[:len(sections)-1]
	if flag.NArg() > 0 {
		chosen = nil
	}
	for _, name := range flag.Args() {
		i := slices.IndexFunc(sections, func(s section) bool { return s.name == name })
		if i < 0 {
			log.Fatalf("there is no section %q; see main.go", name)
		}
		chosen = append(chosen, sections[i])
	}

	w := newWorkshop()
	defer w.close()
	fmt.Printf("%s, %d cores, %s\n",
		strings.TrimSpace(procField("/proc/cpuinfo", "model name")), runtime.NumCPU(), runtime.Version())
	for _, s := range chosen {
		s.run(w)
		w.stopAll()
	}
}

// must panics, so that the deferred clean-up runs.
func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
