//go:build linux

package main

import (
	"bytes"
	"encoding/json"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/testkit/pain"
)

// worker has a build of ./worker do an operation on m.
func (w *workshop) worker(name, program, operation string, m *sealgate.Message) contender {
	w.write("message.json", must(json.Marshal(m)))
	command := w.command(program, operation, "message.json")
	command.Env = append(command.Env, oneCore)
	return w.start(command).worker(name)
}

// benchLibrary holds the library to its speed in the latest release.
func benchLibrary(w *workshop) {
	const release = "the release"
	w.release()
	w.run("cp", "-r", w.root+"/bench/worker", "release")
	w.run("env", "CGO_ENABLED=0", "go", "-C", "release", "build", "-buildvcs=false", "-o", w.path("old"), "./worker")
	w.run("env", "CGO_ENABLED=0", "go", "-C", w.root+"/bench", "build", "-o", w.path("new"), "./worker")

	const seal = ", key: customer.key, cert: customer.pem"
	signJSON := w.signer("scheme: jades, alg: RS256" + seal)
	canonical := w.signer("scheme: xades" + seal)(&sealgate.Message{Body: pain.Generate(1e6)})
	for _, c := range []struct {
		title, operation string
		m                *sealgate.Message
	}{
		{"FSPIOP verify, 1 KB", "fspiop", w.signer(payerSigns)(transfer(0, 1<<10))},
		{"FSPIOP verify, 1 MB", "fspiop", w.signer(payerSigns)(transfer(0, 1<<20))},
		{"RS256 sign, 1 KB", "sign", transfer(0, 1<<10)},
		{"JAdES verify, 1 KB", "jades", signJSON(&sealgate.Message{Body: transfer(0, 1<<10).Body})},
		{"XAdES verify, 1 MB", "xades", withOtherQuotes(canonical)},
		{"XAdES verify, 1 MB, already canonical", "xades", canonical},
	} {
		compare(c.title, w.worker(release, "./old", c.operation, c.m), w.worker(ours, "./new", c.operation, c.m)).
			costs(ours, release, 1.05)
		w.stopAll()
	}
}

// withOtherQuotes leaves a XAdES signature valid, and denies us the short cut for a canonical payload.
func withOtherQuotes(m *sealgate.Message) *sealgate.Message {
	return m.WithBody(bytes.ReplaceAll(m.Body, []byte(`Ccy="EUR"`), []byte(`Ccy='EUR'`)))
}
