//go:build linux

package main

import (
	"fmt"
	"strings"
	"time"

	"example.com/sealgate"
)

const (
	batch    = 6000
	recorded = "Sealgate with replay and evidence"
)

func benchGateway(w *workshop) {
	const proxy, node, haproxy = "idle ReverseProxy", "Node with the SDK", "HAProxy"
	const release = "the release with replay and evidence"
	backend, requests := w.backend(), w.signedTransfers(payerSigns, batch*(*rounds+1), nil)
	upstream := "http://" + backend.address
	gateway := func(name, program, keys string) contender {
		file := strings.ReplaceAll(name, " ", "-")
		w.configure(file, route("/", backend, "keys", keys))
		return w.serve(program, file, oneCore).flooded(name, requests, batch)
	}
	r := compare("Gateway on one core, 1 KB FSPIOP, 64 connections, CPU time a request",
		w.haproxy(backend).flooded(haproxy, w.tokenTransfers(batch), batch),
		gateway(ours, "./sealgate", stateless), gateway(tagged, w.withLibcrypto("cmd/sealgate"), stateless),
		gateway("the release", w.release(), stateless),
		gateway(recorded, "./sealgate", durable), gateway(release, w.release(), durable),
		announced(w.start(w.role("proxy", upstream))).flooded(proxy, requests, batch),
		announced(w.node("gateway", upstream)).flooded(node, requests, batch))
	r.costs(ours, haproxy, 1.9)
	r.costs(tagged, haproxy, 1.5)
	r.costs(recorded, release, 1)
	r.outruns(ours, node, 3)
}

func benchLatency(w *workshop) {
	const perSecond, seconds = 1000, 10
	backend, requests := w.backend(), w.signedTransfers(payerSigns, perSecond*seconds, nil)
	fmt.Printf("\nLatency at %d requests a second\n", perSecond)
	direct := paced(backend.address, perSecond, requests)
	report := func(name string, latencies []time.Duration) {
		fmt.Printf("  %-36s", name)
		for _, q := range []float64{0.5, 0.99} {
			fmt.Printf("  p%.0f %5.0f µs (%+5.0f)",
				100*q, micros(quantile(latencies, q)), micros(quantile(latencies, q)-quantile(direct, q)))
		}
		fmt.Println()
	}
	report("direct", direct)
	for _, c := range [][2]string{{ours, stateless}, {recorded, "replay: flag, evidence: true"}} {
		g := w.gateway("latency", route("/", backend, "keys", c[1]))
		report(c[0], paced(g.address, perSecond, requests))
		g.stop()
	}
}

func benchScale(w *workshop) {
	const senders, routes, rest = 10_000, 1000, 5 * time.Second
	const small, large = "1 key, 1 route", "10,000 keys, 1,000 routes"
	backend, key := w.backend(), w.read("keys/payer.pem")
	var table strings.Builder
	for i := range senders {
		w.write(fmt.Sprintf("many/sender-%d.pem", i), key)
	}
	for i := range routes {
		table.WriteString(route(fmt.Sprintf("/transfers/%d", i), backend, "many", stateless))
	}
	spreadOut := w.signedTransfers(payerSigns, batch, func(n int, m *sealgate.Message) {
		m.Target = fmt.Sprintf("/transfers/%d", n%routes)
		m.Header.Set("FSPIOP-Source", fmt.Sprint("sender-", n*senders/batch))
	})

	fmt.Printf("\nStart-up and rest\n")
	start := func(title, name, routes string) *server {
		g := w.gateway(name, routes, oneCore)
		time.Sleep(time.Second)
		before := cpuTime(g.Process.Pid)
		time.Sleep(rest)
		fmt.Printf("  %-34s starts in %4d ms, rests in %3.0f MB and %.1f%% of a core\n",
			title, g.startUp.Milliseconds(), g.megabytes("VmRSS"),
			100*float64(cpuTime(g.Process.Pid)-before)/float64(rest))
		return g
	}
	start("1 key, 1 route, a new store", "stored", route("/", backend, "keys", durable)).stop()
	one, many := start(small, "small", route("/", backend, "keys", stateless)), start(large, "large", table.String())
	compare("CPU time a request", one.flooded(small, w.signedTransfers(payerSigns, batch, nil), batch),
		many.flooded(large, spreadOut, batch))
}
