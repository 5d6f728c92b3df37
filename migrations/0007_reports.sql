alter table rolling_histories add realized double precision[] not null default '{}';
alter table rolling_histories alter realized set storage external;

alter table backtests
    add title text not null default '',
    add standard boolean not null default false,
    -- The day that the desk's latest forecast was for, and the lead result's verdict and zone.
    add forecast_date date,
    add verdict text,
    add zone text;

-- A report in a format other than JSON, kept from its first download.
create table backtest_files (
    id uuid not null references backtests,
    format text not null,
    content bytea not null,
    primary key (id, format)
);
