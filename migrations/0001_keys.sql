create table api_keys (
    id uuid primary key,
    name text not null,
    role text not null,
    desks text[] not null,
    -- SHA-256 of the key, which is itself never stored.
    hash bytea not null unique,
    -- The key given at start, which the next such key replaces.
    configured boolean not null default false,
    created_at timestamptz not null,
    revoked_at timestamptz
);
