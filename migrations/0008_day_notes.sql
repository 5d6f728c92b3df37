-- What users have said of single days. Withdrawing a note keeps its row, as a record.
create table day_notes (
    id bigint generated always as identity primary key,
    symbol text not null references instruments on delete cascade,
    date date not null,
    kind text not null check (kind in ('event', 'acceptance', 'correction')),
    reason text,
    -- An event's.
    split double precision,
    dividend double precision,
    -- The close that was accepted, or that a correction set. An acceptance lapses when it changes.
    close double precision,
    made_by text not null,
    made_at timestamptz not null,
    withdrawn_by text,
    withdrawn_at timestamptz
);
create unique index day_notes_in_force on day_notes (symbol, kind, date) where withdrawn_at is null;
