//! The job that makes a backtest report.

use std::collections::BTreeSet;

use chrono::NaiveDate;
use serde_json::json;
use sqlx::PgConnection;

use super::Context;
use super::execute::{Failure, compute};
use crate::risk::RiskError;
use crate::risk::backtest::{Backtest, DeskBacktest, Findings, PostedBacktest, Source};
use crate::risk::published::Record;
use crate::store::queue::{self, Job};
use crate::store::{self, StoreError, backtests, desks, forecasts, pnl, rolling};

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
            let record = published_record(context, &mut snapshot, id, period).await?;
            snapshot.commit().await?;
            compute(context, job, move |_| {
                request.run_on_published(&record, &headline)
            })
            .await
        }
    }
}

/// A period's official forecasts, its posted P&L, and the prices of whatever was held.
pub async fn published_record(
    context: &Context,
    conn: &mut PgConnection,
    desk: &str,
    (from, to): (Option<NaiveDate>, Option<NaiveDate>),
) -> Result<Record, StoreError> {
    let officials = forecasts::officials(conn, desk, from, to).await?;
    let mut symbols = BTreeSet::new();
    for holding in officials
        .iter()
        .flat_map(|official| &official.answer.holdings)
    {
        symbols.extend(
            holding
                .rates
                .iter()
                .map(|rate| &rate.symbol)
                .chain([&holding.symbol]),
        );
    }
    let symbols: Vec<_> = symbols.into_iter().cloned().collect();
    let market = context
        .cache
        .histories(conn, &symbols, context.clock.now())
        .await?;
    Ok(Record {
        officials,
        posted: pnl::by_day(conn, desk).await?,
        market,
    })
}
