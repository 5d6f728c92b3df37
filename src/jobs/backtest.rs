//! The job that makes a backtest report.

use std::collections::BTreeSet;

use chrono::{DateTime, NaiveDate, Utc};
use serde_json::json;
use sqlx::PgConnection;

use super::Context;
use super::execute::{Failure, compute};
use crate::market::History;
use crate::risk::RiskError;
use crate::risk::backtest::{Backtest, DeskBacktest, Findings, PostedBacktest, Source};
use crate::risk::published::Official;
use crate::store::queue::{self, Job};
use crate::store::{self, StoreError, backtests, desks, forecasts, rolling};

pub(super) async fn perform(context: &Context, job: &Job) -> Result<(), Failure> {
    let request = job.request.clone().unwrap_or_default();
    let findings = match &job.desk {
        Some(desk) => test_desk(context, job, desk, serde_json::from_value(request)?).await?,
        None => {
            let posted: PostedBacktest = serde_json::from_value(request)?;
            compute(context, job, move |_| posted.run()).await?
        }
    };
    let backtest = Backtest {
        id: job.id,
        desk: job.desk.clone(),
        created_at: context.clock.now(),
        findings,
    };
    let mut tx = context.pool.begin().await?;
    backtests::insert(&mut tx, &backtest, job.owner).await?;
    queue::succeed(&mut tx, job.id, &json!({"id": job.id})).await?;
    Ok(tx.commit().await?)
}

async fn test_desk(
    context: &Context,
    job: &Job,
    id: &str,
    request: DeskBacktest,
) -> Result<Findings, Failure> {
    let no_forecast = || {
        RiskError::new(
            "no_forecast",
            "The desk has no forecasts yet; its last run says why.",
        )
    };
    let mut snapshot = store::snapshot(&context.pool).await?;
    let desk = desks::get(&mut snapshot, id)
        .await?
        .ok_or_else(no_forecast)?;
    let headline = desk.settings.headline.name();
    match request.source {
        Source::Rolling => {
            let rolling = rolling::load(&mut snapshot, id, None)
                .await?
                .ok_or_else(no_forecast)?;
            snapshot.commit().await?;
            compute(context, job, move |_| {
                request.run_on_rolling(&rolling, &headline)
            })
            .await
        }
        Source::Published => {
            let period = (request.from, request.to);
            let (officials, histories) =
                published_with_prices(&mut snapshot, id, period, context.clock.now()).await?;
            snapshot.commit().await?;
            compute(context, job, move |_| {
                request.run_on_published(&officials, &histories, &headline)
            })
            .await
        }
    }
}

/// A period's official forecasts, and the prices of whatever they were for.
pub async fn published_with_prices(
    conn: &mut PgConnection,
    desk: &str,
    (from, to): (Option<NaiveDate>, Option<NaiveDate>),
    now: DateTime<Utc>,
) -> Result<(Vec<Official>, Vec<History>), StoreError> {
    let officials = forecasts::officials(conn, desk, from, to).await?;
    let holdings = officials
        .iter()
        .flat_map(|official| &official.answer.holdings);
    let symbols: BTreeSet<_> = holdings.map(|holding| holding.symbol.clone()).collect();
    let histories = store::market::histories(conn, &Vec::from_iter(symbols), now).await?;
    Ok((officials, histories))
}
