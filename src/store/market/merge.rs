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

    pub(super) fn columns(self) -> Vec<&'static str> {
        [self.keys(), self.values(), self.derived()].concat()
    }

    /// The row's time as an instant.
    fn time(self) -> &'static str {
        match self {
            Self::Daily | Self::Realized => "date::timestamp at time zone 'UTC'",
            Self::Intraday => "start",
        }
    }
}

/// The rows of one symbol and UTC day that a merge wrote.
#[derive(sqlx::FromRow)]
pub(super) struct Written {
    pub symbol: String,
    pub first: DateTime<Utc>,
    pub last: DateTime<Utc>,
    pub inserted: i64,
    /// Rows whose sent values differ. One whose adjustment alone is new does not count.
    pub updated: i64,
}

/// Copies each symbol's rows into the staged table. `interval` is the bars' length.
pub(super) async fn stage<R: Row>(
    conn: &mut PgConnection,
    batches: Vec<(&str, Batch<R>)>,
    interval: Option<i32>,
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
    Batch::copy(conn, STAGED, batches, interval).await?;
    // A new temporary table has no statistics, and compiling a large plan costs more than it saves.
    // A symbol that is newer than the statistics is taken to have one row, and a loop over its
    // rows for each staged one would take quadratic time.
    let prepare = "analyze pg_temp.staged; set local jit = off; set local enable_nestloop = off";
    sqlx::raw_sql(prepare).execute(conn).await?;
    Ok(())
}

/// Writes the staged rows that are new or differ, in time order, and empties the staged table.
pub(super) async fn merge_staged(
    conn: &mut PgConnection,
    table: Table,
    symbols: &[String],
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
    let all = table.columns();
    let (keys, columns) = (table.keys().join(", "), all.join(", "));
    // The bounds keep a small correction cheap even when the planner's statistics are old.
    let when = table.keys()[table.keys().len() - 1];
    let of_same_length = match table {
        Table::Intraday => {
            format!("and interval_seconds = (select interval_seconds from {STAGED} limit 1)")
        }
        Table::Daily | Table::Realized => String::new(),
    };
    let stored = format!(
        "(select * from {name} where symbol = any($1) {of_same_length} and {when}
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
         select symbol, min({time}) as first, max({time}) as last,
                count(*) filter (where is_new) as inserted,
                count(*) filter (where is_correction and not is_new) as updated
         from changed group by symbol, (({time}) at time zone 'UTC')::date order by first",
        staged = of("s", &all),
        old = of("old", &all),
        excluded = of("excluded", &payload),
        sent_differ = differ(table.values()),
        any_differ = differ(&payload),
        payload = payload.join(", "),
    );
    let merge = sqlx::query_as(AssertSqlSafe(sql)).persistent(false);
    let merge = merge.bind(symbols).bind(author.now).bind(author.name);
    let written = merge.fetch_all(&mut *conn).await?;
    sqlx::raw_sql("truncate pg_temp.staged; set local enable_nestloop to default")
        .execute(conn)
        .await?;
    Ok(written)
}
