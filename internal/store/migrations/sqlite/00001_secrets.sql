-- +goose Up

-- One row. The fingerprint is empty until the first secret is stored.
CREATE TABLE master_key (
    id          INTEGER PRIMARY KEY CHECK (id = 1),
    fingerprint TEXT NOT NULL
);
INSERT INTO master_key VALUES (1, '');

-- sealed is AES-256-GCM, nonce first, with the name as associated data.
CREATE TABLE secrets (
    name        TEXT PRIMARY KEY,
    fingerprint TEXT NOT NULL,
    sealed      BLOB NOT NULL
);
