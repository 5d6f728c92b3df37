create table desks (
    id text primary key,
    -- Rises with every change to the settings, the limits or the positions.
    version bigint not null,
    settings jsonb not null,
    -- The symbols of the present book, to find the desks that a price affects.
    symbols text[] not null,
    next_run_at timestamptz,
    created_at timestamptz not null,
    archived_at timestamptz
);
create index desks_by_symbol on desks using gin (symbols);
create index desks_by_next_run on desks (next_run_at) where archived_at is null;

-- graphile_worker deletes finished jobs, so what callers poll is kept here.
create table jobs (
    id uuid primary key,
    kind text not null,
    desk text references desks,
    -- The key that asked for a backtest.
    owner uuid references api_keys,
    -- Why a run was asked for; requests that arrive while it waits join it.
    reasons text[] not null default '{}',
    request jsonb,
    status text not null default 'queued',
    progress double precision not null default 0,
    attempts integer not null default 0,
    error jsonb,
    result jsonb,
    created_at timestamptz not null default clock_timestamp(),
    started_at timestamptz,
    finished_at timestamptz
);
create unique index jobs_one_waiting_run on jobs (desk) where kind = 'run' and status = 'queued';
create index jobs_by_desk on jobs (desk, created_at);
