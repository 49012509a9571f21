-- +goose Up

-- Times are microseconds since 1970.

-- There is no index on expires: the sweep goes by id, and so writes each page once.
-- batch names the commit that stored a mark, in case its outcome is never heard.
CREATE TABLE replay_marks (
    id      BYTEA PRIMARY KEY,
    seen    BIGINT NOT NULL,
    expires BIGINT NOT NULL,
    batch   BIGINT NOT NULL
);

-- One row: the latest signed checkpoint, and the hashes along the tree's right edge.
CREATE TABLE evidence_head (
    id         INTEGER PRIMARY KEY CHECK (id = 1),
    checkpoint BYTEA NOT NULL,
    edge       BYTEA NOT NULL
);
INSERT INTO evidence_head VALUES (1, '', '');

-- hashes are the leaf's, then those of the subtrees that it completes. seal is a MAC of
-- the id and the leaf's hash.
CREATE TABLE evidence_entries (
    id     BIGINT PRIMARY KEY,
    time   BIGINT NOT NULL,
    hashes BYTEA NOT NULL,
    seal   BYTEA NOT NULL,
    record BYTEA NOT NULL
);
CREATE INDEX evidence_entries_time ON evidence_entries (time);

-- Bodies stand apart so that pruning frees whole pages. An empty body has no row.
CREATE TABLE evidence_bodies (
    id   BIGINT PRIMARY KEY,
    body BYTEA NOT NULL
);

-- The keys, certificates and options that many entries share, by their SHA-256.
CREATE TABLE evidence_bases (
    hash  BYTEA PRIMARY KEY,
    basis BYTEA NOT NULL
);
