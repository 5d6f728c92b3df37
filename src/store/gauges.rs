//! The state of the whole deployment, for monitoring.

use chrono::{DateTime, Utc};
use sqlx::PgConnection;

use super::StoreError;

/// Each gauge's name, meaning and value.
pub async fn read(
    conn: &mut PgConnection,
    now: DateTime<Utc>,
) -> Result<Vec<(String, String, f64)>, StoreError> {
    let query = sqlx::query_as(
        "with recent as (
             select kind, status, extract(epoch from finished_at - started_at) as seconds
             from jobs where finished_at > now() - interval '1 hour'
         ), active as (
             select h.failed_fits, f.answer is null or (f.answer ->> 'closes_at')::timestamptz <= $1
                        or exists (select from jsonb_each_text(r.versions -> 'instruments') v
                                   join instruments i on i.symbol = v.key and i.version > v.value::bigint)
                        or (r.versions ->> 'desk')::bigint < d.version as stale
             from desks d left join rolling_histories h on h.desk = d.id left join runs r on r.id = h.run
             left join published_forecasts f on (f.desk, f.date, f.revision) = (r.desk, r.date, r.revision)
             where d.archived_at is null
         )
         select name, meaning, coalesce(value, 0)::float8 from (values
             ('jobs_queued', 'Jobs that wait for a worker',
              (select count(*)::numeric from jobs where finished_at is null and status = 'queued')),
             ('jobs_running', 'Jobs under way',
              (select count(*) from jobs where finished_at is null and status = 'running')),
             ('job_wait_seconds', 'How long the oldest queued job has waited',
              (select extract(epoch from now() - min(created_at)) from jobs where finished_at is null and status = 'queued')),
             ('jobs_failed', 'Jobs that failed in the last hour', (select count(*) from recent where status = 'failed')),
             ('run_mean_seconds', 'The mean time of a run in the last hour', (select avg(seconds) from recent where kind = 'run')),
             ('run_max_seconds', 'The longest run of the last hour', (select max(seconds) from recent where kind = 'run')),
             ('desks', 'Active desks and groups', (select count(*) from active)),
             ('desks_stale', 'Those whose forecast is missing, past or behind its inputs', (select count(*) from active where stale)),
             ('fits_failed', 'Models left out of a present forecast because their fit failed',
              (select sum(failed_fits) from active))
         ) gauges (name, meaning, value)",
    );
    Ok(query.bind(now).fetch_all(conn).await?)
}
