-- A job waits for its desk's earlier runs, which this finds. Before, each desk had a named queue.
create index jobs_unfinished_runs on jobs (desk) where kind = 'run' and finished_at is null;
