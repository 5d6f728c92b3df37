-- A group is stored as a desk whose book is its members' books merged. These are their ids.
alter table desks add members text[];
create index desks_by_member on desks using gin (members);

-- How a revision's inputs differ from those of the run before it.
alter table published_forecasts add changes jsonb not null default '[]';
alter table rolling_histories add risk_shares json not null default '{"book_sd": 0, "positions": []}';

-- Who changed a desk, its positions or a limit. Rows are only ever added.
create table audit (
    id bigint generated always as identity primary key,
    desk text not null references desks,
    at timestamptz not null,
    author text not null,
    subject text not null,
    action text not null,
    limit_id text,
    -- For positions, the day at whose close they were held.
    date date,
    before jsonb,
    after jsonb
);
create index audit_by_desk on audit (desk, subject, id);

create table breaches (
    id uuid primary key,
    desk text not null references desks,
    date date not null,
    revision integer not null,
    limit_id text not null,
    "limit" jsonb not null,
    value double precision not null,
    utilisation double precision not null,
    recorded_at timestamptz not null,
    acknowledged_at timestamptz,
    acknowledged_by text,
    comment text
);
create index breaches_by_desk on breaches (desk, date);

-- What the event stream replays to a client that reconnects.
create table events (
    id bigint generated always as identity primary key,
    desk text not null,
    kind text not null,
    data jsonb not null,
    at timestamptz not null
);

-- A correction is a new row; the day's last row is the one in force.
create table pnl (
    id bigint generated always as identity,
    desk text not null references desks,
    date date not null,
    actual double precision,
    hypothetical double precision,
    posted_at timestamptz not null,
    posted_by text not null,
    primary key (desk, date, id)
);
