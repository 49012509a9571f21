//go:build linux

package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"runtime/debug"
	"sync"
	"syscall"
)

// roleVariable makes this program one of the benchmark's child processes.
const roleVariable = "SEALGATE_BENCH_ROLE"

var roles = map[string]func(args []string){
	"backend": func([]string) {
		serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body) // the caller sees any failure
			w.WriteHeader(http.StatusAccepted)
		}))
	},
	// The idle proxy has every setting that helps it, and the gateway's own for the collector.
	"proxy": func(args []string) {
		debug.SetGCPercent(400)
		upstream := must(url.Parse(args[0]))
		serve(&httputil.ReverseProxy{
			Rewrite:    func(r *httputil.ProxyRequest) { r.SetURL(upstream) },
			Transport:  &http.Transport{MaxIdleConnsPerHost: 1024, DisableCompression: true},
			BufferPool: new(bufferPool),
		})
	},
	"peak": func(args []string) {
		command := exec.Command(args[0], args[1:]...)
		check(command.Run())
		fmt.Println(float64(command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6)
	},
}

// role prepares a child that runs on one core.
func (w *workshop) role(name string, args ...string) *exec.Cmd {
	command := w.command(must(os.Executable()), args...)
	command.Env, command.Stderr = append(command.Env, roleVariable+"="+name, oneCore), os.Stderr
	return command
}

// serve prints its address, and runs until it is killed.
func serve(handler http.Handler) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	fmt.Println(listener.Addr())
	check(http.Serve(listener, handler))
}

const proxyBuffer = 32 << 10

type bufferPool struct{ pool sync.Pool }

func (b *bufferPool) Get() []byte {
	if buffer, ok := b.pool.Get().(*[proxyBuffer]byte); ok {
		return buffer[:]
	}
	return make([]byte, proxyBuffer)
}

func (b *bufferPool) Put(buffer []byte) { b.pool.Put((*[proxyBuffer]byte)(buffer)) }
