-- +goose Up

-- Times are microseconds since 1970.
CREATE TABLE replay_marks (
    id      BYTEA PRIMARY KEY,
    seen    BIGINT NOT NULL,
    expires BIGINT NOT NULL
);
