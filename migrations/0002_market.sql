create sequence instrument_versions;

create table instruments (
    symbol text primary key,
    -- Rises when the settings or a finished session's inputs change. It comes from a sequence, so
    -- an instrument that is deleted and made again does not repeat one.
    version bigint not null default nextval('instrument_versions'),
    settings jsonb not null
);

create table daily_prices (
    symbol text not null references instruments on delete cascade,
    date date not null,
    open double precision,
    high double precision,
    low double precision,
    close double precision not null,
    adj_close double precision,
    volume double precision,
    trades double precision,
    -- Splits and dividends since the close of adjusted_since: the factor multiplies this day's
    -- prices for relative changes, and the offset is added to them for absolute ones.
    adjusted_since date,
    adjustment_factor double precision,
    adjustment_offset double precision,
    primary key (symbol, date)
);

-- No foreign key: its check on every row would slow down large imports.
create table bars (
    symbol text collate "C" not null,
    interval_seconds integer not null,
    start timestamptz not null,
    open double precision,
    high double precision,
    low double precision,
    close double precision not null,
    volume double precision,
    primary key (symbol, start, interval_seconds)
);

create table realized_measures (
    symbol text not null references instruments on delete cascade,
    date date not null,
    realized_variance double precision not null,
    bipower_variation double precision,
    primary key (symbol, date)
);

-- Rows as they stood before a correction. They outlive their instrument.
create table daily_price_revisions (
    id bigint generated always as identity,
    replaced_at timestamptz not null,
    replaced_by text not null,
    like daily_prices,
    primary key (symbol, id)
);

create table bar_revisions (
    id bigint generated always as identity,
    replaced_at timestamptz not null,
    replaced_by text not null,
    like bars,
    primary key (symbol, id)
);

create table realized_measure_revisions (
    id bigint generated always as identity,
    replaced_at timestamptz not null,
    replaced_by text not null,
    like realized_measures,
    primary key (symbol, id)
);

-- Derived from bars at import: a row for each day that has a bar inside its session, over or not.
create table sessions (
    symbol text not null references instruments on delete cascade,
    date date not null,
    interval_seconds integer not null,
    bars integer not null,
    inconsistent_bars integer not null,
    open double precision not null,
    high double precision not null,
    low double precision not null,
    close double precision not null,
    volume double precision,
    coverage double precision not null,
    stops_early boolean not null,
    intervals integer not null,
    realized_variance double precision,
    bipower_variation double precision,
    negative_semivariance double precision,
    first_return double precision,
    second_return double precision,
    -- Element i, from 1, is the return up to grid_start + i * sampling_minutes; null where that
    -- interval has no price.
    grid_start timestamptz not null,
    grid_returns double precision[] not null,
    primary key (symbol, date)
);
-- Returns do not compress.
alter table sessions alter grid_returns set storage external;

-- Lifting an exclusion keeps its row, as a record.
create table exclusions (
    id bigint generated always as identity primary key,
    symbol text not null references instruments on delete cascade,
    date date not null,
    reason text not null,
    excluded_by text not null,
    excluded_at timestamptz not null,
    lifted_by text,
    lifted_at timestamptz
);
create unique index exclusions_in_force on exclusions (symbol, date) where lifted_at is null;
