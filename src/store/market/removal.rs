//! Removing rows that should never have been sent. Like replaced rows, they are kept as revisions.

use chrono::{Days, NaiveDate};
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::{Author, Table, WriteError, instruments, notes};

/// The trading days from `first` to `last`. Returns the number of rows.
pub async fn remove_days(
    conn: &mut PgConnection,
    (symbol, table): (&str, Table),
    (first, last): (NaiveDate, NaiveDate),
    author: Author<'_>,
) -> Result<u64, WriteError> {
    let mut tx = conn.begin().await?;
    let instrument = instruments::lock(&mut tx, symbol).await?;
    // Before the rows go, since a row dated today may be all that shows today to be finished.
    let is_finished =
        first <= instruments::last_finished_date(&mut tx, &instrument, author.now).await?;
    let within = match table {
        Table::Intraday => "start >= $6 and start < $7",
        Table::Daily | Table::Realized => "date between $4 and $5",
    };
    let sql = format!(
        "with removed as (delete from {name} where symbol = $1 and {within} returning *)
         insert into {revisions} (replaced_at, replaced_by, {columns})
         select $2, $3, {columns} from removed order by {keys}",
        name = table.name(),
        revisions = table.revisions(),
        columns = table.columns().join(", "),
        keys = table.keys().join(", "),
    );
    let calendar = instrument.calendar();
    let removal = sqlx::query(AssertSqlSafe(sql)).persistent(false);
    let removal = removal.bind(symbol).bind(author.now).bind(author.name);
    let removal = removal
        .bind(first)
        .bind(last)
        .bind(calendar.start_of(first));
    let removal = removal.bind(calendar.start_of(last + Days::new(1)));
    let removed = removal.execute(&mut *tx).await?.rows_affected();
    if table == Table::Intraday {
        let sessions =
            sqlx::query("delete from sessions where symbol = $1 and date between $2 and $3");
        sessions
            .bind(symbol)
            .bind(first)
            .bind(last)
            .execute(&mut *tx)
            .await?;
    }
    notes::withdraw_overwritten(&mut tx, symbol, author).await?;
    if removed > 0 && is_finished {
        instruments::raise_version(&mut tx, symbol, "prices").await?;
    }
    tx.commit().await?;
    Ok(removed)
}
