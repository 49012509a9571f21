package gateway

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/schemekit/auth"
	"example.com/sealgate/keys"
)

// A keyServer is a URL of senders' keys. It outlives a reload, so that a change to some file does
// not lose the keys while the server is down, or lift the bound on fetches.
type keyServer struct {
	name   string
	remote *keys.Remote
	// client is the running instance's, whose certificates and secrets may be newer.
	client atomic.Pointer[http.Client]
	// fetched is nil until a fetch has worked.
	fetched atomic.Pointer[fetchedKeys]

	log        *slog.Logger
	ok, failed prometheus.Counter
}

type fetchedKeys struct {
	set  *keys.Set
	held []schemekit.Held
	keyIndex
}

type keyServerIdentity string

// published gives routes with the same server one cache of its keys.
func (inst *Instance) published(c schemekit.KeyServer) (_ *keys.Remote, err error) {
	server := KeepAcrossReload(inst, keyServerIdentity(c.Identity()), func() (s *keyServer) {
		s, err = inst.newKeyServer(c)
		return s
	})
	if err != nil {
		return nil, err
	}
	inst.holders.use(holder{server: server})
	return schemekit.Once(inst.Env, schemekit.PublishedKind, c.Identity(), func() (*keys.Remote, error) {
		address, _ := url.Parse(c.URL) // NewRemote has read it
		client := auth.Config{URL: address, Auth: c.Auth}
		if c.TLS != nil {
			client.TLS = *c.TLS
		}
		if inst.keyClients[server], err = auth.NewClient(inst.Env, inst.AuthConfig(client)); err != nil {
			return nil, fmt.Errorf("keys_tls or keys_auth: %w", err)
		}
		server.client.CompareAndSwap(nil, inst.keyClients[server])
		inst.keys.servers = append(inst.keys.servers, server)
		return server.remote, nil
	})
}

func (inst *Instance) newKeyServer(c schemekit.KeyServer) (_ *keyServer, err error) {
	s := &keyServer{name: c.Name(), log: inst.Log}
	s.remote, err = keys.NewRemote(keys.RemoteConfig{
		URL: c.URL, Refresh: c.Refresh, Client: &http.Client{Transport: s}, Now: inst.gateway.now, Fetched: s.note,
		Skipped: func(why error) { s.log.Warn(warningMessage, "warning", why.Error()) },
	})
	if err != nil {
		return nil, err
	}
	fetches := inst.gateway.metrics.keyFetches
	s.ok, s.failed = fetches.WithLabelValues(s.name, "ok"), fetches.WithLabelValues(s.name, "failed")
	return s, nil
}

func (s *keyServer) RoundTrip(r *http.Request) (*http.Response, error) {
	return s.client.Load().Transport.RoundTrip(r)
}

// note is told how each fetch ended.
func (s *keyServer) note(set *keys.Set, err error) {
	if err != nil {
		s.failed.Inc()
		s.log.Error("keys could not be fetched", "url", s.name, "error", err.Error())
		return
	}
	s.ok.Inc()
	last := s.fetched.Load()
	if last != nil && last.set == set {
		return
	}
	next := &fetchedKeys{set: set}
	for key := range set.All() {
		held := schemekit.HeldKey(schemekit.RoleVerifying, s.name, key)
		next.held = append(next.held, held)
		next.add(held, func(name keyName) *atomic.Uint64 {
			if last != nil && last.configured[name] != nil {
				return last.configured[name].uses
			}
			return new(atomic.Uint64)
		})
	}
	s.fetched.Store(next)
	s.log.Info("new keys were fetched", "url", s.name, "keys", len(next.held))
}

// FetchKeys fetches the keys of each URL for which that is due, and returns every failure.
func (inst *Instance) FetchKeys(ctx context.Context) (failures []error) {
	for _, server := range inst.keys.servers {
		if _, err := server.remote.Keys(ctx); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", server.name, err))
		}
	}
	return failures
}
