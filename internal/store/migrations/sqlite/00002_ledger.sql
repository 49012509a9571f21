-- +goose Up

-- Times are microseconds since 1970.
CREATE TABLE replay_marks (
    id      BLOB PRIMARY KEY,
    seen    INTEGER NOT NULL,
    expires INTEGER NOT NULL
) WITHOUT ROWID;
