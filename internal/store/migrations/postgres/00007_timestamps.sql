-- +goose Up

-- A checkpoint of size entries, with an RFC 3161 token over it. stored is in microseconds
-- since 1970, by the database's clock.
CREATE TABLE evidence_timestamps (
    size       BIGINT PRIMARY KEY,
    stored     BIGINT NOT NULL,
    checkpoint BYTEA NOT NULL,
    token      BYTEA NOT NULL
);
