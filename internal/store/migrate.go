package store

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
)

// A released migration is never edited: a change to the schema is a new file in
// both folders.
//
//go:embed migrations
var migrations embed.FS

const versionTable = "sealgate_schema"

// Reasons for which [Open] refuses a store.
var (
	ErrNoStore = errors.New("there is no store yet; the gateway creates it when a route first needs one")
	ErrNewer   = errors.New("it was written by a newer release of Sealgate")
)

// WithSchemaLock runs work while no other process changes the schema. Work must
// find out for itself what is left to do, and do nothing the second time.
func (s *Store) WithSchemaLock(ctx context.Context, work func() error) error {
	if s.dialect == Postgres {
		return lockPostgres(ctx, s.db, work)
	}
	return lockSQLite(ctx, s.name, work)
}

// prepare makes every check before its first write.
func (s *Store) prepare(ctx context.Context, mustExist bool) error {
	provider, err := s.migrator()
	if err != nil {
		return err
	}
	sources := provider.ListSources()
	latest := sources[len(sources)-1].Version
	version, err := s.checkVersion(ctx, latest)
	switch {
	case err != nil:
		return err
	case version == 0 && mustExist:
		return ErrNoStore
	case version > 0:
		if err := s.checkMasterKey(ctx); err != nil {
			return err
		}
	}
	needsWAL, err := s.needsWAL(ctx)
	if err != nil || version == latest && !needsWAL {
		return err
	}
	return s.WithSchemaLock(ctx, func() error {
		if _, err := s.checkVersion(ctx, latest); err != nil {
			return err
		}
		if needsWAL {
			if err := s.enableWAL(ctx); err != nil {
				return err
			}
		}
		if _, err := provider.Up(ctx); err != nil {
			return fmt.Errorf("upgrading the schema: %w", err)
		}
		return nil
	})
}

func (s *Store) migrator() (*goose.Provider, error) {
	files, err := fs.Sub(migrations, "migrations/"+string(s.dialect))
	if err != nil {
		return nil, err
	}
	dialect := goose.DialectSQLite3
	if s.dialect == Postgres {
		dialect = goose.DialectPostgres
	}
	return goose.NewProvider(dialect, s.db, files, goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true))
}

// checkVersion returns the schema's version, or 0 for an empty store. Asking goose
// would create its table.
func (s *Store) checkVersion(ctx context.Context, latest int64) (int64, error) {
	query := `SELECT count(*) > 0 FROM sqlite_schema WHERE name = $1`
	if s.dialect == Postgres {
		query = `SELECT to_regclass($1) IS NOT NULL`
	}
	var exists bool
	if err := s.db.QueryRowContext(ctx, query, versionTable).Scan(&exists); err != nil || !exists {
		return 0, err
	}
	var version int64
	if err := s.db.QueryRowContext(ctx, `SELECT coalesce(max(version_id), 0) FROM `+versionTable).Scan(&version); err != nil {
		return 0, err
	}
	if version > latest {
		return 0, fmt.Errorf("%w (schema %d; this one knows up to %d); upgrade Sealgate, or restore a backup from before the upgrade", ErrNewer, version, latest)
	}
	return version, nil
}
