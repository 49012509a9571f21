-- +goose Up

-- A token itself is never stored. Times are microseconds since 1970.
CREATE TABLE tokens (
    id      TEXT PRIMARY KEY,
    hash    BLOB NOT NULL,
    owner   TEXT NOT NULL,
    device  TEXT NOT NULL,
    acl     TEXT NOT NULL,
    static  BOOLEAN NOT NULL,
    created INTEGER NOT NULL,
    expires INTEGER NOT NULL
);

CREATE INDEX tokens_by_owner ON tokens (owner);
CREATE INDEX tokens_by_expiry ON tokens (expires);
