//go:build linux

package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/schemekit"
)

const (
	oneCore       = "GOMAXPROCS=1"
	releaseCommit = "02aeb82"
	// window outlasts a run, since messages are signed once, beforehand.
	window     = time.Hour
	payerSigns = "scheme: fspiop, key: payer.key"
)

// A workshop is a temporary folder with the sealgate command and keys in it:
// payer.key, keys/payer.pem, and customer.key with customer.pem from ca.pem.
type workshop struct {
	dir, root string
	running   []*process
	// transfers counts those that have been signed, so that none repeats.
	transfers int
}

func newWorkshop() *workshop {
	w := &workshop{dir: must(os.MkdirTemp("", "sealgate-bench-")), root: must(filepath.Abs(".."))}
	w.run("env", "CGO_ENABLED=0", "go", "-C", w.root, "build", "-o", w.path("sealgate"), "./cmd/sealgate")
	w.run("./sealgate", "keygen", "key", "payer", "--public", "keys/payer.pem")
	w.run("./sealgate", "keygen", "ca", "ca")
	w.run("./sealgate", "keygen", "cert", "customer", "--ca", "ca")
	return w
}

// withLibcrypto builds the repository's program in a folder with the libcrypto tag, and returns its path.
func (w *workshop) withLibcrypto(folder string) string {
	program := w.path(filepath.Base(folder) + "-libcrypto")
	w.run("go", "-C", filepath.Join(w.root, folder), "build", "-tags", "libcrypto", "-o", program, ".")
	return program
}

// release builds the latest release from the repository's history, and returns its path.
func (w *workshop) release() string {
	program := w.path("release/sealgate")
	if _, err := os.Stat(program); err != nil {
		check(os.Mkdir(w.path("release"), 0o700))
		w.run("git", "-C", w.root, "archive", "-o", w.path("release.tar"), releaseCommit)
		w.run("tar", "-xf", "release.tar", "-C", "release")
		w.run("env", "CGO_ENABLED=0", "go", "-C", "release", "build", "-buildvcs=false", "-o",
			program, "./cmd/sealgate")
	}
	return program
}

func (w *workshop) stopAll() {
	for _, p := range w.running {
		p.stop()
	}
	w.running = nil
}

func (w *workshop) close() {
	w.stopAll()
	check(os.RemoveAll(w.dir))
}

func (w *workshop) path(name string) string { return filepath.Join(w.dir, name) }

func (w *workshop) read(name string) []byte { return must(os.ReadFile(w.path(name))) }

// write replaces a file in one step, as a careful operator would.
func (w *workshop) write(name string, data []byte) {
	check(os.MkdirAll(filepath.Dir(w.path(name)), 0o700))
	check(os.WriteFile(w.path("partial"), data, 0o600))
	check(os.Rename(w.path("partial"), w.path(name)))
}

func (w *workshop) command(program string, args ...string) *exec.Cmd {
	command := exec.Command(program, args...)
	command.Dir, command.Env = w.dir, os.Environ()
	return command
}

func (w *workshop) run(program string, args ...string) string {
	command := w.command(program, args...)
	var complaints strings.Builder
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil {
		panic(fmt.Sprintf("%s: %v\n%s%s", command, err, output, &complaints))
	}
	return string(output)
}

// node starts a role of mojaloop.js.
func (w *workshop) node(args ...string) *process {
	command := w.command("node", append([]string{filepath.Join(w.root, "bench", "mojaloop.js")}, args...)...)
	command.Stderr = os.Stderr
	return w.start(command)
}

// signer takes a scheme's options as a configuration gives them.
func (w *workshop) signer(options string) func(*sealgate.Message) *sealgate.Message {
	text := "outbound: {listen: 'unix:-', routes: [{match: /, upstream: 'unix:-', sign: {" + options + "}}]}"
	step := must(config.Parse("bench.yaml", []byte(text))).Outbound.Routes[0].Sign[0]
	signer := must(step.Options.Signer(&schemekit.Env{Dir: w.dir}))
	return func(m *sealgate.Message) *sealgate.Message { return must(signer.Sign(context.Background(), m)) }
}

// verifying is the whole of Policy.Verify, with the freshness window and no replay guard.
func (w *workshop) verifying(name, options string, m *sealgate.Message) contender {
	text := "inbound: {listen: 'unix:-', routes: [{match: /, upstream: 'unix:-', verify: {" + options + "}}]}"
	step := must(config.Parse("bench.yaml", []byte(text))).Inbound.Routes[0].Verify[0]
	verifier, policy := must(step.Options.Verifier(&schemekit.Env{Dir: w.dir})), sealgate.Policy{MaxAge: window}
	return inProcess(name, func() { must(policy.Verify(context.Background(), verifier, m)) })
}

// transfer returns the nth unsigned request. Its body has about size bytes of compact,
// sorted JSON, which the Mojaloop SDK needs.
func transfer(n, size int) *sealgate.Message {
	body := fmt.Appendf(nil, `{"amount":{"amount":"150","currency":"USD"},"extensionList":[`)
	for i := 0; len(body) < size-80; i++ {
		body = fmt.Appendf(body, `{"key":"key-%06d","value":"a value of some length"},`, i)
	}
	return &sealgate.Message{
		Method: http.MethodPost, Target: "/transfers", Host: "payee.example",
		Header: http.Header{
			"Content-Type": {"application/json"}, "Fspiop-Source": {"payer"}, "Fspiop-Destination": {"payee"},
		},
		Body: fmt.Appendf(body[:len(body)-1], `],"transferId":"%036d"}`, n),
	}
}
