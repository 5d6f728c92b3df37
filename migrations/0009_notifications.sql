-- API processes keep keys and forecasts in memory, and forget them on these notifications.
create function notify_change() returns trigger language plpgsql as $$
begin
    perform pg_notify('varcast', coalesce(to_jsonb(new) ->> tg_argv[0], ''));
    return null;
end $$;

-- An empty payload stands for the keys, and any other is a desk. New prices and new forecasts
-- both come with a change to a run's job, so the jobs speak for them.
create trigger changed after update on api_keys for each row execute function notify_change('');
create trigger changed after insert or update of version on desks
    for each row execute function notify_change('id');
create trigger changed after insert or update of status, reasons on jobs
    for each row when (new.kind = 'run') execute function notify_change('desk');

create index jobs_unfinished on jobs (kind, status) where finished_at is null;
create index jobs_by_finish on jobs (finished_at);
