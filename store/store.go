// Package store gives a Go service the gateway's durable replay protection and evidence log, in a
// SQLite file or in PostgreSQL. The sealgate command's evidence, store and master-key commands work
// on it, and services and gateways may share one.
package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/keys"
)

// Config configures a [Store]. Location and MasterKey are required.
type Config struct {
	// Location is the path of a SQLite file, or a postgres:// URL.
	Location string
	// MasterKey is the path of the file whose key encrypts the log's own. It is made when first
	// needed. Back it up, and give each process of a cluster a copy.
	MasterKey string
	// Retention, if set, is the age at which an entry's body is pruned, whoever recorded it. Like TSA,
	// it takes effect once there is a [Store.Handler].
	Retention time.Duration
	// TSA, if set, is the URL of an RFC 3161 authority that time-stamps the log each hour. With
	// TimestampTrust, a time-stamp from anyone else is refused.
	TSA            string
	TimestampTrust *keys.Trust
	// Log is told of failures in the background. By default it is [slog.Default].
	Log *slog.Logger
}

// A Store is a durable [sealgate.Guard], and keeps the evidence of a [Store.Handler]. It is safe for
// concurrent use. While it cannot record, messages are refused as [sealgate.Unavailable].
type Store struct {
	ledger *ledger.Ledger
	// open ends when the store is closed.
	open  context.Context
	close func() error
}

// Open opens a store, which it creates or upgrades if need be. ctx bounds only that.
func Open(ctx context.Context, config Config) (*Store, error) {
	upkeep := ledger.Upkeep{Retention: config.Retention, TSA: config.TSA, TSATrust: config.TimestampTrust}
	if err := upkeep.Check(); err != nil {
		return nil, fmt.Errorf("store: %w", err)
	}
	if config.Location == "" || config.MasterKey == "" {
		return nil, errors.New("store: a Config needs a Location and a MasterKey")
	}
	db, err := store.Open(ctx, store.Options{
		Location: config.Location, MasterKey: config.MasterKey, Timeout: store.Timeout,
	})
	if err != nil {
		return nil, err
	}
	open, cancel := context.WithCancel(context.Background())
	var background sync.WaitGroup
	s := &Store{ledger: ledger.New(db), open: open, close: sync.OnceValue(func() error {
		cancel()
		background.Wait()
		return db.Close()
	})}
	s.ledger.Log = config.Log
	if config.Log == nil {
		s.ledger.Log = slog.Default()
	}
	background.Go(func() { s.ledger.Run(open) })
	background.Go(func() { s.ledger.KeepUp(open, func() ledger.Upkeep { return upkeep }, func(string) {}) })
	return s, nil
}

// Close saves what is outstanding, and closes the database. Call it once the server has shut down.
func (s *Store) Close() error { return s.close() }

// Ready returns why nothing can be recorded at present, or nil. It is for a readiness probe.
func (s *Store) Ready(ctx context.Context) error { return s.ledger.Ready(ctx) }

// Record implements [sealgate.Guard].
func (s *Store) Record(ctx context.Context, marks []sealgate.Mark, now time.Time) (time.Time, error) {
	return s.ledger.Record(ctx, marks, now)
}

// Forget implements [sealgate.Guard].
func (s *Store) Forget(ctx context.Context, marks []sealgate.Mark) error {
	return s.ledger.Forget(ctx, marks)
}
