//! Merging staged rows into a table, keeping what they replace.

use chrono::{DateTime, Utc};
use serde::Deserialize;
use sqlx::{AssertSqlSafe, PgConnection};
use utoipa::ToSchema;

use super::{Author, Batch, Row, WriteError};
use crate::store::StoreError;

/// The temporary table that an import is copied into.
const STAGED: &str = "pg_temp.staged";

/// The tables that take imports.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Table {
    #[default]
    Daily,
    Intraday,
    Realized,
}

impl Table {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Daily => "daily_prices",
            Self::Intraday => "bars",
            Self::Realized => "realized_measures",
        }
    }

    pub(super) fn revisions(self) -> &'static str {
        match self {
            Self::Daily => "daily_price_revisions",
            Self::Intraday => "bar_revisions",
            Self::Realized => "realized_measure_revisions",
        }
    }

    pub(super) fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Daily | Self::Realized => &["symbol", "date"],
            Self::Intraday => &["symbol", "interval_seconds", "start"],
        }
    }

    /// The columns that a user sends.
    pub(super) fn values(self) -> &'static [&'static str] {
        match self {
            Self::Daily => &[
                "open",
                "high",
                "low",
                "close",
                "adj_close",
                "volume",
                "trades",
            ],
            Self::Intraday => &["open", "high", "low", "close", "volume"],
            Self::Realized => &["realized_variance", "bipower_variation"],
        }
    }

    /// The columns that an import works out.
    fn derived(self) -> &'static [&'static str] {
        match self {
            Self::Daily => &["adjusted_since", "adjustment_factor", "adjustment_offset"],
            Self::Intraday | Self::Realized => &[],
        }
    }

    /// The row's time as an instant.
    fn time(self) -> &'static str {
        match self {
            Self::Daily | Self::Realized => "date::timestamp at time zone 'UTC'",
            Self::Intraday => "start",
        }
    }
}

/// The rows of one UTC day that a merge wrote.
#[derive(sqlx::FromRow)]
pub(super) struct Written {
    pub first: DateTime<Utc>,
    pub last: DateTime<Utc>,
    pub inserted: i64,
    /// Rows whose sent values differ. One whose adjustment alone is new does not count.
    pub updated: i64,
}

/// Copies `batch` into the staged table, with `constants` before each row's own fields.
pub(super) async fn stage<R: Row>(
    conn: &mut PgConnection,
    batch: Batch<R>,
    constants: &[&[u8]],
) -> Result<(), WriteError> {
    // Imports of one transaction share the table, since each new one would hold locks until the end.
    let sql = format!(
        "create temporary table if not exists staged (like {}) on commit drop",
        R::TABLE.name()
    );
    sqlx::query(AssertSqlSafe(sql))
        .persistent(false)
        .execute(&mut *conn)
        .await?;
    batch.copy(conn, STAGED, constants).await?;
    // A new temporary table has no statistics, and compiling a large plan costs more than it saves.
    let prepare = "analyze pg_temp.staged; set local jit = off";
    sqlx::raw_sql(prepare).execute(conn).await?;
    Ok(())
}

/// Gives each staged daily row the adjustment that it and the staged row before it show.
///
/// A row whose predecessor was not sent with it keeps the adjustment that it has: `adj_close` is
/// restated over time, so values from two imports cannot be compared.
pub(super) async fn stage_adjustments(
    conn: &mut PgConnection,
    symbol: &str,
) -> Result<(), StoreError> {
    sqlx::query(
        "with pairs as (
             select date, close, adj_close, lag(date) over w as since,
                    lag(close) over w as close_before, lag(adj_close) over w as adj_before
             from pg_temp.staged window w as (order by date)
         ), shown as (
             select date, since,
                    since is not null and not exists (
                        select from daily_prices d
                        where d.symbol = $1 and d.date > p.since and d.date < p.date
                    ) as adjacent,
                    case when least(close, adj_close, close_before, adj_before) > 1e-50
                          and greatest(close, adj_close, close_before, adj_before) < 1e50
                         then (adj_close / close) / (adj_before / close_before) else 1 end as factor,
                    (adj_close - close) - (adj_before - close_before) as shift
             from pairs p
         )
         update pg_temp.staged s
         set adjusted_since = case when adjacent then since else old.adjusted_since end,
             adjustment_factor = case when adjacent then factor else old.adjustment_factor end,
             adjustment_offset = case when adjacent then shift else old.adjustment_offset end
         from shown left join (
             select * from daily_prices where symbol = $1
             and date between (select min(date) from pairs) and (select max(date) from pairs)
         ) old using (date)
         where s.date = shown.date
           and (not adjacent or (shift is not null and (factor <> 1 or shift <> 0)))",
    )
    .persistent(false)
    .bind(symbol)
    .execute(conn)
    .await?;
    Ok(())
}

/// Writes the staged rows that are new or differ, in time order, and empties the staged table.
pub(super) async fn merge_staged(
    conn: &mut PgConnection,
    table: Table,
    symbol: &str,
    author: Author<'_>,
) -> Result<Vec<Written>, StoreError> {
    let (name, revisions, time) = (table.name(), table.revisions(), table.time());
    let of = |alias: &str, columns: &[&str]| {
        let qualified = columns.iter().map(|column| format!("{alias}.{column}"));
        qualified.collect::<Vec<_>>().join(", ")
    };
    let differ = |columns: &[&str]| {
        format!(
            "row({}) is distinct from row({})",
            of("s", columns),
            of("old", columns)
        )
    };
    let payload = [table.values(), table.derived()].concat();
    let all = [table.keys(), &payload].concat();
    let (keys, columns) = (table.keys().join(", "), all.join(", "));
    // The bounds keep a small correction cheap even when the planner's statistics are old.
    let when = table.keys()[table.keys().len() - 1];
    let stored = format!(
        "(select * from {name} where symbol = $1 and {when}
          between (select min({when}) from {STAGED}) and (select max({when}) from {STAGED}))"
    );
    let sql = format!(
        "with changed as (
             select {staged}, old.symbol is null as is_new, {sent_differ} as is_correction
             from {STAGED} s left join {stored} old using ({keys})
             where old.symbol is null or {any_differ}
         ), revised as (
             insert into {revisions} (replaced_at, replaced_by, {columns})
             select $2, $3, {old} from changed join {stored} old using ({keys})
             where not is_new order by {keys}
         ), written as (
             insert into {name} ({columns}) select {columns} from changed
             on conflict ({keys}) do update set ({payload}) = row({excluded})
         )
         select min({time}) as first, max({time}) as last,
                count(*) filter (where is_new) as inserted,
                count(*) filter (where is_correction and not is_new) as updated
         from changed group by (({time}) at time zone 'UTC')::date order by first",
        staged = of("s", &all),
        old = of("old", &all),
        excluded = of("excluded", &payload),
        sent_differ = differ(table.values()),
        any_differ = differ(&payload),
        payload = payload.join(", "),
    );
    let merge = sqlx::query_as(AssertSqlSafe(sql)).persistent(false);
    let merge = merge.bind(symbol).bind(author.now).bind(author.name);
    let written = merge.fetch_all(&mut *conn).await?;
    sqlx::raw_sql("truncate pg_temp.staged")
        .execute(conn)
        .await?;
    Ok(written)
}
