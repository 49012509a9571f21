-- +goose Up

-- Times are milliseconds since 1970. A *_due column is a rate limit: the time at which
-- its allowance is whole again.
CREATE TABLE approval_clients (
    id           TEXT PRIMARY KEY,
    name         TEXT NOT NULL UNIQUE,
    origins      TEXT NOT NULL,
    response_key BLOB,
    icon         BLOB,
    icon_digest  TEXT NOT NULL DEFAULT '',
    guesses_due  INTEGER NOT NULL DEFAULT 0,
    created      INTEGER NOT NULL
);
CREATE INDEX approval_clients_icon ON approval_clients (icon_digest);

-- The sign key and the private key are in secrets. expires is 0 until a rotation.
CREATE TABLE approval_credentials (
    api_key_hash TEXT PRIMARY KEY,
    client_id    TEXT NOT NULL REFERENCES approval_clients ON DELETE CASCADE,
    expires      INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX approval_credentials_client ON approval_credentials (client_id);

-- revision counts the changes to what the device shows.
CREATE TABLE approval_devices (
    id         TEXT PRIMARY KEY,
    public_key BLOB NOT NULL,
    revision   INTEGER NOT NULL DEFAULT 1,
    enrolled   INTEGER NOT NULL
);

CREATE TABLE approval_codes (
    device_id TEXT PRIMARY KEY REFERENCES approval_devices ON DELETE CASCADE,
    code_hash TEXT NOT NULL UNIQUE,
    expires   INTEGER NOT NULL
);

-- expires is the end of the time for confirming a pending link.
CREATE TABLE approval_accounts (
    id         TEXT PRIMARY KEY,
    client_id  TEXT NOT NULL REFERENCES approval_clients ON DELETE CASCADE,
    device_id  TEXT NOT NULL REFERENCES approval_devices,
    name       TEXT NOT NULL,
    state      TEXT NOT NULL,
    pushes_due INTEGER NOT NULL DEFAULT 0,
    created    INTEGER NOT NULL,
    expires    INTEGER NOT NULL
);
CREATE INDEX approval_accounts_device ON approval_accounts (device_id);
CREATE INDEX approval_accounts_client ON approval_accounts (client_id);

-- A QR request has a token_hash, and no device until it is scanned.
CREATE TABLE approval_requests (
    id           TEXT PRIMARY KEY,
    client_id    TEXT NOT NULL REFERENCES approval_clients ON DELETE CASCADE,
    api_key_hash TEXT NOT NULL,
    token_hash   TEXT UNIQUE,
    device_id    TEXT REFERENCES approval_devices,
    account_id   TEXT NOT NULL,
    shown        TEXT NOT NULL,
    urls         TEXT NOT NULL,
    params       TEXT NOT NULL,
    state        TEXT NOT NULL,
    action       TEXT NOT NULL DEFAULT '',
    signature    BLOB,
    created      INTEGER NOT NULL,
    expires      INTEGER NOT NULL,
    closed       INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX approval_requests_device ON approval_requests (device_id, created);
CREATE INDEX approval_requests_client ON approval_requests (client_id);
CREATE INDEX approval_requests_expires ON approval_requests (expires);
