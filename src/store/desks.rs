use sqlx::PgConnection;

use super::StoreError;

/// The active desks that hold `symbol`.
pub async fn holders(conn: &mut PgConnection, symbol: &str) -> Result<Vec<String>, StoreError> {
    let sql = "select id from desks where symbols @> array[$1] and archived_at is null order by id";
    Ok(sqlx::query_scalar(sql).bind(symbol).fetch_all(conn).await?)
}

/// The symbols that the given desks hold.
pub async fn symbols_held(
    conn: &mut PgConnection,
    desks: &[String],
) -> Result<Vec<String>, StoreError> {
    let sql = "select distinct unnest(symbols) from desks where id = any($1)";
    Ok(sqlx::query_scalar(sql).bind(desks).fetch_all(conn).await?)
}
