package gateway

import (
	"context"
	"errors"
	"net/http"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/store"
)

const (
	// storeOpenTimeout allows for migrations, and for waiting on another gateway's.
	storeOpenTimeout = 5 * time.Minute
	// storeRetry is the pause between tries at a database that is late.
	storeRetry = time.Second
)

// Store opens the store the first time that anything needs it, and from then on
// /readyz depends on it. It returns nil when the instance is only being checked, so keep
// the result for later and do not use it while loading.
//
// If the database is not there when the gateway starts, each use of the result fails, and
// the instance is replaced once it is. An extension may pass such a failure on.
func (inst *Instance) Store() (*store.Store, error) {
	g, running := inst.gateway, inst.gateway.current.Load()
	if inst.Checking || inst.store != nil {
		return inst.store, nil
	}
	var err error
	switch {
	case g.store != nil:
	case running != nil && running.storeDown != nil:
		inst.storeDown = running.storeDown
	default:
		g.store, err = g.openStore(inst.Config)
		if running == nil && store.IsUnreachable(err) {
			inst.storeDown, err = err, nil
		}
	}
	inst.store = g.store
	if inst.storeDown != nil {
		inst.store = store.Absent(inst.storeDown)
	}
	return inst.store, err
}

func (g *Gateway) openStore(c *config.Config) (*store.Store, error) {
	ctx, cancel := context.WithTimeout(g.background, storeOpenTimeout)
	defer cancel()
	options := c.StoreOptions()
	options.Timeout = store.Timeout
	return store.Open(ctx, options)
}

func (inst *Instance) lacksStore(err error) bool {
	return inst.storeDown != nil && errors.Is(err, inst.storeDown)
}

func answerWithoutStore(w http.ResponseWriter, _ *http.Request) {
	refusal := sealgate.Unavailable.Errorf("the service is starting; try again later")
	_ = sealgate.Refusal(nil, nil, refusal).WriteResponse(w) // the caller has gone
}

// waitForStore runs until an instance that has the store is in use. A store that answers
// and cannot be used ends the gateway, as it would have ended its start.
func (g *Gateway) waitForStore(err error) {
	const reminder = time.Minute
	var logged time.Time
	for store.IsUnreachable(err) {
		if time.Since(logged) > reminder {
			logged = time.Now()
			g.log.Error("waiting for the store; the gateway is not ready", "error", err.Error())
		}
		select {
		case <-g.draining:
			return
		case <-time.After(storeRetry):
			err = g.attachStore()
		}
	}
	if err != nil {
		g.fail(err)
		return
	}
	g.log.Info("the store is there")
}

func (g *Gateway) attachStore() error {
	opened, err := g.openStore(g.Configuration())
	if err != nil {
		return err
	}
	g.loading.Lock()
	defer g.loading.Unlock()
	if g.store == nil {
		g.store = opened
	} else {
		_ = opened.Close() // it was opened by an earlier try, or a reload
	}
	return g.rebuild()
}

func (g *Gateway) closeStore() error {
	if g.store == nil {
		return nil
	}
	return g.store.Close()
}
