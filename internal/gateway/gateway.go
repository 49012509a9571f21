// Package gateway is the sidecar: an inbound listener that verifies and forwards, and
// an outbound one that signs and forwards. It knows no scheme by name.
//
// Everything that a configuration and its files decide is built into one immutable
// [Instance]. A reload builds another and swaps it in, so a request sees one or the other
// and a failed reload changes nothing.
package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/keys"
)

// Options are what a gateway needs beside its configuration.
type Options struct {
	// Log receives the JSON log.
	Log        io.Writer
	Extensions []Extension
	// Now is the clock for expiry and for refreshing keys. If it is nil, time.Now is used.
	Now func() time.Time
}

// A Gateway is a running sidecar.
type Gateway struct {
	extensions []Extension
	now        func() time.Time
	log        *slog.Logger
	logWriter  *logWriter
	level      slog.LevelVar
	metrics    *metrics
	budget     *budget
	requests   inProgress
	current    atomic.Pointer[Instance]
	listeners  []*listener
	failed     chan error
	// revocations outlives each instance, so that a reload brings no certificate back.
	revocations keys.RevocationMemory

	// draining is closed when shutdown begins.
	draining chan struct{}
	// background ends once the requests have drained.
	background     context.Context
	stopBackground context.CancelFunc
	workers        sync.WaitGroup
	shutdown       func() error

	// loading is held while an Instance is built and committed, and guards what follows.
	loading sync.Mutex
	store   *store.Store
	started map[string]bool
	watched fileStates
	// outdated says that the configuration file has changed, and could not be loaded.
	outdated bool
	// expiriesLogged has the warnings of expiry that held at expiriesSeen.
	expiriesLogged map[string]bool
	expiriesSeen   time.Time
}

func newGateway(options Options) *Gateway {
	g := &Gateway{
		extensions: options.Extensions, logWriter: &logWriter{out: options.Log}, failed: make(chan error, 1),
		draining: make(chan struct{}), started: map[string]bool{}, budget: newBudget(),
	}
	g.now = options.Now
	if g.now == nil {
		g.now = time.Now
	}
	g.log = slog.New(slog.NewJSONHandler(g.logWriter, &slog.HandlerOptions{Level: &g.level}))
	g.metrics = newMetrics(g)
	g.background, g.stopBackground = context.WithCancel(context.Background())
	g.shutdown = sync.OnceValue(g.drainAndClose)
	return g
}

// Inspect does all that [Start] does short of listening and opening the store, so it reads every
// key and creates nothing. The instance never serves.
func Inspect(c *config.Config, extensions []Extension) (*Instance, error) {
	g := newGateway(Options{Log: io.Discard, Extensions: extensions})
	defer g.stopBackground()
	return g.build(c, toCheck)
}

// Start returns a gateway that is listening. The caller must call [Gateway.Shutdown].
func Start(c *config.Config, options Options) (*Gateway, error) {
	g := newGateway(options)
	g.loading.Lock()
	defer g.loading.Unlock()
	instance, err := g.build(c, toServe)
	if err == nil {
		err = g.listen(instance)
	}
	if err != nil {
		return nil, errors.Join(err, g.closeStore())
	}
	g.commit(instance)
	for _, l := range g.listeners {
		g.log.Info("listening", "listener", l.name, "address", l.Addr().String())
		go g.serve(l)
	}
	g.workers.Go(g.watchFiles)
	if instance.storeDown != nil {
		g.workers.Go(func() { g.waitForStore(instance.storeDown) })
	}
	return g, nil
}

// Addr returns the address of a listener: "inbound", "outbound", "admin", or one that
// an extension added. It is empty if there is no such listener.
func (g *Gateway) Addr(name string) string {
	for _, l := range g.listeners {
		if l.name == name {
			return l.Addr().String()
		}
	}
	return ""
}

// Configuration returns the configuration in use.
func (g *Gateway) Configuration() *config.Config { return g.current.Load().Config }

// Failed delivers the error of a listener that has stopped by itself, or of a store that came
// late and cannot be used.
func (g *Gateway) Failed() <-chan error { return g.failed }

func (g *Gateway) fail(err error) {
	select {
	case g.failed <- err:
	default:
	}
}

// Reload reads the configuration file again. If anything is wrong, it logs and
// returns the reason, and the gateway runs on as before.
func (g *Gateway) Reload() error {
	g.loading.Lock()
	defer g.loading.Unlock()
	c, err := config.Load(g.current.Load().Config.File)
	if err == nil {
		err = g.replace(c)
	}
	g.outdated = err != nil
	g.reportReload("configuration", err)
	return err
}

// replace puts a new configuration into use.
func (g *Gateway) replace(c *config.Config) error {
	if key := needsRestart(g.Configuration(), c); key != "" {
		return fmt.Errorf("%s: a change to %s needs a restart", c.File, key)
	}
	instance, err := g.build(c, toServe)
	if err != nil {
		return err
	}
	return g.takeOver(instance)
}

// rebuild reads the running configuration's files again.
func (g *Gateway) rebuild() error {
	build := func(mode buildMode) (*Instance, error) {
		c, err := g.Configuration().Again()
		if err != nil {
			return nil, err
		}
		return g.build(c, mode)
	}
	instance, err := build(toChangeFiles)
	if err != nil {
		// A file can be read and still be of no use, as a key of the wrong kind is.
		instance, _ = build(toChangeSenders)
		if instance == nil {
			return err
		}
		instance.broken = append(instance.broken, err)
	}
	return g.takeOver(instance)
}

func (g *Gateway) takeOver(instance *Instance) error {
	old := g.current.Load()
	if err := sameListeners(old, instance); err != nil {
		return err
	}
	g.commit(instance)
	old.closeIdleConnections(instance)
	// The next collection would otherwise be paced by a heap that held both instances' CRLs.
	go runtime.GC()
	return nil
}

func (g *Gateway) commit(instance *Instance) {
	g.level.Set(instance.Config.Log.Level)
	g.budget.limit.Store(int64(instance.Config.Limits.BodiesHeld))
	g.metrics.startSeries(instance)
	for server, client := range instance.keyClients {
		server.client.Store(client)
	}
	old := g.current.Swap(instance)
	g.watched = instance.files
	logged := map[string]bool{}
	if instance.sameConfig { // a change to one file does not repeat the others' warnings
		for _, text := range old.warnings {
			logged[text] = true
		}
	}
	for _, text := range instance.warnings {
		if !logged[text] {
			instance.warn(text)
		}
	}
	g.logExpiries()
	for name, work := range instance.workers {
		if !g.started[name] && instance.storeDown == nil {
			g.started[name] = true
			g.workers.Go(func() { work(g.background) })
		}
	}
}

func (g *Gateway) reportReload(cause string, err error) {
	broken := g.current.Load().broken
	ok := err == nil && len(broken) == 0
	g.metrics.reloaded(ok, ok && !g.outdated)
	if err != nil {
		g.log.Error("reload failed; the old state is still running", "cause", cause, "error", err.Error())
		return
	}
	for _, err := range broken {
		g.log.Error("a file is broken; it keeps what it last held", "error", err.Error())
	}
	g.log.Info("reloaded", "cause", cause)
}

// needsRestart names a key whose change a running gateway cannot take up.
func needsRestart(old, c *config.Config) string {
	switch {
	case old.Store != c.Store:
		return "store"
	case old.MasterKey != c.MasterKey:
		return "master_key"
	case old.Limits.Headers != c.Limits.Headers:
		return "limits.headers"
	case old.Timeouts.Headers != c.Timeouts.Headers:
		return "timeouts.headers"
	case old.Timeouts.Idle != c.Timeouts.Idle:
		return "timeouts.idle"
	}
	return ""
}

// Shutdown stops taking requests, waits up to timeouts.drain for those in flight, and
// releases everything. It may be called again.
func (g *Gateway) Shutdown() error { return g.shutdown() }

func (g *Gateway) drainAndClose() error {
	close(g.draining)
	g.log.Info("draining")
	ctx, cancel := context.WithTimeout(context.Background(), g.current.Load().Config.Timeouts.Drain)
	defer cancel()
	err := g.drain(ctx)
	g.stopBackground()
	g.workers.Wait()

	g.loading.Lock()
	defer g.loading.Unlock()
	g.current.Load().closeIdleConnections(nil)
	err = errors.Join(err, g.closeStore())
	g.log.Info("stopped")
	return err
}
