-- Every run that finished, with what it takes to repeat it.
create table runs (
    id uuid primary key,
    desk text not null references desks,
    -- The day forecast, and the revision that the run published or confirmed.
    date date not null,
    revision integer not null,
    reasons text[] not null,
    settings jsonb not null,
    versions jsonb not null,
    input_hash text not null,
    methodology text not null,
    program_version text not null,
    computed_at timestamptz not null
);
create index runs_by_desk on runs (desk, date);

-- What was served. Rows are only ever added.
create table published_forecasts (
    desk text not null references desks,
    date date not null,
    revision integer not null,
    run uuid not null references runs,
    answer jsonb not null,
    -- Computed before the day's close was stored. The last such revision is the official one.
    before_close boolean not null,
    -- Computed before the day's close by the clock.
    on_time boolean not null,
    primary key (desk, date, revision)
);

-- Each desk's latest run, and the index of its rolling history.
create table rolling_histories (
    desk text primary key references desks,
    run uuid not null references runs,
    dates date[] not null,
    returns double precision[] not null,
    money_per_unit double precision not null,
    gross_exposure double precision not null,
    levels double precision[] not null,
    models text[] not null,
    fits json not null
);
alter table rolling_histories alter returns set storage external;

-- A replaceable cache, in blocks of days so that a daily update rewrites only the last block.
-- Arrays run by day, then level, then member; NaN marks no forecast.
create table rolling_blocks (
    desk text not null references desks,
    model text not null,
    first_day integer not null,
    var double precision[] not null,
    es double precision[] not null,
    variance double precision[] not null,
    -- These are empty for a single model.
    members text[] not null,
    weights double precision[] not null,
    intercept double precision[] not null,
    observations integer[] not null,
    primary key (desk, model, first_day)
);
-- Forecasts do not compress, and trying costs more than the rest of the write.
alter table rolling_blocks
    alter var set storage external,
    alter es set storage external,
    alter variance set storage external,
    alter weights set storage external,
    alter intercept set storage external;

create table backtests (
    id uuid primary key,
    desk text references desks,
    -- The key that asked for it.
    owner uuid references api_keys,
    source text not null,
    created_at timestamptz not null,
    -- As text, so that every download is the same bytes.
    report json not null
);
create index backtests_by_desk on backtests (desk, id);
