package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	connectTimeout = 5 * time.Second
	// schemaLockID is "sealgate" in ASCII.
	schemaLockID int64 = 0x7365616c67617465
)

// postgresSettings override a server's defaults where ours depend on them: a commit
// must be durable, a statement must see what was committed before it, and a gateway
// that freezes in a transaction must not keep its locks from the cluster.
const postgresSettings = `
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';
	SET default_transaction_isolation = 'read committed';
	SET idle_in_transaction_session_timeout = '15s'`

func openPostgres(location string) (*sql.DB, string, error) {
	config, err := pgx.ParseConfig(location)
	if err != nil {
		// The driver's error quotes the URL, and may fail to mask a malformed password.
		return nil, "", errors.New("the PostgreSQL URL, or a file that it names, cannot be read; " +
			"write postgres://USER:PASSWORD@HOST:PORT/DATABASE, with the password percent-encoded")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "sealgate"
	}
	db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, postgresSettings)
		return err
	}))
	return db, fmt.Sprintf("postgres://%s:%d/%s", config.Host, config.Port, config.Database), nil
}

// lockPostgres runs work while holding an advisory lock, which ends with its
// transaction and so cannot outlive a process that dies.
func lockPostgres(ctx context.Context, db *sql.DB, work func() error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if _, err := tx.ExecContext(ctx, `SET LOCAL idle_in_transaction_session_timeout = 0`); err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, schemaLockID); err != nil {
		return err
	}
	return work()
}
