//! Runs, and the append-only record of what they published.

use chrono::{DateTime, NaiveDate, Utc};
use sqlx::types::Json;
use sqlx::{FromRow, PgConnection};
use uuid::Uuid;

use super::StoreError;
use crate::risk::changes::Change;
use crate::risk::freshness::InputVersions;
use crate::risk::published::Official;
use crate::risk::{Answer, DeskSettings, METHODOLOGY};

#[derive(Debug, Clone, FromRow)]
pub struct Run {
    pub id: Uuid,
    pub desk: String,
    pub date: NaiveDate,
    pub revision: i32,
    pub reasons: Vec<String>,
    #[sqlx(json)]
    pub settings: DeskSettings,
    #[sqlx(json)]
    pub versions: InputVersions,
    pub input_hash: String,
    pub computed_at: DateTime<Utc>,
}

#[derive(Debug, Clone, FromRow)]
pub struct Published {
    pub revision: i32,
    pub run: Uuid,
    #[sqlx(json)]
    pub answer: Answer,
    pub official: bool,
    pub on_time: bool,
    #[sqlx(json)]
    pub changes: Vec<Change>,
    pub reasons: Vec<String>,
    pub input_hash: String,
    pub program_version: String,
    pub methodology: String,
    pub computed_at: DateTime<Utc>,
}

#[derive(Debug, Clone, Copy)]
pub enum Revision {
    Latest,
    /// The official revision or, if the day has none, the latest.
    Official,
    Numbered(i32),
}

/// The run that the desk's present forecast and rolling history come from.
pub async fn latest_run(conn: &mut PgConnection, desk: &str) -> Result<Option<Run>, StoreError> {
    let sql = "select r.* from rolling_histories h join runs r on r.id = h.run where h.desk = $1";
    Ok(sqlx::query_as(sql).bind(desk).fetch_optional(conn).await?)
}

/// The revisions of desk `$1` for day `$2`.
macro_rules! day_revisions {
    () => {
        "select f.revision, f.run, f.answer, f.on_time, f.changes, r.reasons, r.input_hash,
                r.program_version, r.methodology, r.computed_at,
                f.revision = coalesce(max(f.revision) filter (where f.before_close) over (), 0)
                    as official
         from published_forecasts f join runs r on r.id = f.run
         where f.desk = $1 and f.date = $2"
    };
}

pub async fn revisions(
    conn: &mut PgConnection,
    desk: &str,
    date: NaiveDate,
) -> Result<Vec<Published>, StoreError> {
    let query = sqlx::query_as(concat!(day_revisions!(), " order by f.revision"));
    Ok(query.bind(desk).bind(date).fetch_all(conn).await?)
}

/// The last day of data in the desk's present forecast.
pub async fn as_of(conn: &mut PgConnection, desk: &str) -> Result<Option<NaiveDate>, StoreError> {
    let query = sqlx::query_scalar(
        "select (f.answer->>'as_of')::date from rolling_histories h join runs r on r.id = h.run
         join published_forecasts f on (f.desk, f.date, f.revision) = (r.desk, r.date, r.revision)
         where h.desk = $1",
    );
    Ok(query.bind(desk).fetch_optional(conn).await?)
}

pub async fn get(
    conn: &mut PgConnection,
    desk: &str,
    date: NaiveDate,
    revision: Revision,
) -> Result<Option<Published>, StoreError> {
    let number = match revision {
        Revision::Numbered(number) => Some(number),
        Revision::Latest | Revision::Official => None,
    };
    Ok(sqlx::query_as(concat!(
        "select * from (",
        day_revisions!(),
        ") revisions where $3::integer is null or revision = $3
         order by $4 and official desc, revision desc limit 1",
    ))
    .bind(desk)
    .bind(date)
    .bind(number)
    .bind(matches!(revision, Revision::Official))
    .fetch_optional(conn)
    .await?)
}

/// The official forecasts of a period, in date order.
pub async fn officials(
    conn: &mut PgConnection,
    desk: &str,
    from: Option<NaiveDate>,
    to: Option<NaiveDate>,
) -> Result<Vec<Official>, StoreError> {
    let rows: Vec<(Json<Answer>, bool)> = sqlx::query_as(
        "select distinct on (date) answer, on_time from published_forecasts
         where desk = $1 and before_close
           and date between coalesce($2::date, '-infinity') and coalesce($3::date, 'infinity')
         order by date, revision desc",
    )
    .bind(desk)
    .bind(from)
    .bind(to)
    .fetch_all(conn)
    .await?;
    let official = |(Json(answer), on_time)| Official { answer, on_time };
    Ok(rows.into_iter().map(official).collect())
}

pub async fn record_run(conn: &mut PgConnection, run: &Run) -> Result<(), StoreError> {
    sqlx::query(
        "insert into runs (id, desk, date, revision, reasons, settings, versions, input_hash,
                           methodology, program_version, computed_at)
         values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
    )
    .bind(run.id)
    .bind(&run.desk)
    .bind(run.date)
    .bind(run.revision)
    .bind(&run.reasons)
    .bind(Json(&run.settings))
    .bind(Json(&run.versions))
    .bind(&run.input_hash)
    .bind(METHODOLOGY)
    .bind(env!("CARGO_PKG_VERSION"))
    .bind(run.computed_at)
    .execute(conn)
    .await?;
    Ok(())
}

pub struct NewRevision<'a> {
    pub answer: &'a Answer,
    pub close_is_stored: bool,
    pub on_time: bool,
    pub changes: Vec<Change>,
}

/// Adds the revision that `run` names. Once a later day has been forecast, no revision of this
/// one can become official, even if its close has since been removed.
pub async fn publish(
    conn: &mut PgConnection,
    run: &Run,
    revision: &NewRevision<'_>,
) -> Result<(), StoreError> {
    sqlx::query(
        "insert into published_forecasts (desk, date, revision, run, answer, on_time, changes, before_close)
         values ($1, $2, $3, $4, $5, $6, $8, not $7 and not exists (
             select from published_forecasts
             where desk = $1 and date > $2 and (answer->>'as_of')::date >= $2))",
    )
    .bind(&run.desk)
    .bind(run.date)
    .bind(run.revision)
    .bind(run.id)
    .bind(Json(revision.answer))
    .bind(revision.on_time)
    .bind(revision.close_is_stored)
    .bind(Json(&revision.changes))
    .execute(conn)
    .await?;
    Ok(())
}
