-- +goose Up

-- A checkpoint of size entries, with an RFC 3161 token over it. stored is in microseconds
-- since 1970, by the database's clock.
CREATE TABLE evidence_timestamps (
    size       INTEGER PRIMARY KEY,
    stored     INTEGER NOT NULL,
    checkpoint BLOB NOT NULL,
    token      BLOB NOT NULL
);
