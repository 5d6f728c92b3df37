//! A run that is not saved, on a desk's book with proposed trades added.

use super::{Context, Failure, desk_change};
use crate::quant::Confidence;
use crate::risk::freshness::InputVersions;
use crate::risk::run::{self, Outcome};
use crate::risk::{Answer, Desk, DeskSettings, MarketData, Position, RiskError};
use crate::store::forecasts::{self, Revision};
use crate::store::{self, rolling};

pub struct Compared {
    pub before: Answer,
    pub after: Answer,
    /// The effect of a change of pool, as shares of the VaR before and of the VaR after.
    pub pool_share: (f64, f64),
}

pub async fn compare(
    context: &Context,
    desk: &Desk,
    trades: Vec<Position>,
    model: &str,
    confidence: Confidence,
) -> Result<Compared, Failure> {
    let now = context.clock.now();
    let mut traded = DeskSettings {
        pending_positions: Vec::new(),
        ..desk.settings.clone()
    };
    traded.positions.extend(trades);
    let mut snapshot = store::snapshot(&context.pool).await?;
    let instruments = desk_change::instruments_of(&mut snapshot, &traded).await?;
    desk_change::complete(&mut snapshot, &mut traded, &instruments).await?;
    let market = context.cache.for_book(&mut snapshot, &traded, now).await?;

    // What is served stands for the present book, unless a run is still to take in a change.
    let versions = InputVersions::of(desk, &market);
    let latest = forecasts::latest_run(&mut snapshot, &desk.id).await?;
    let mut served = None;
    if let Some(run) = latest.filter(|run| !run.versions.is_older_than(&versions)) {
        served = forecasts::get(
            &mut snapshot,
            &desk.id,
            run.date,
            Revision::Numbered(run.revision),
        )
        .await?;
    }
    snapshot.commit().await?;

    let preview = async |settings: DeskSettings, market: MarketData| -> Result<Outcome, Failure> {
        let model = model.to_owned();
        let work =
            tokio::task::spawn_blocking(move || run::preview(&settings, &market, &model, now));
        Ok(work
            .await
            .map_err(|error| RiskError::new("internal_error", error.to_string()))??)
    };
    let after = preview(traded, market.clone()).await?;
    let (before, before_rolling) = match served
        .filter(|served| served.answer.closes_at > now || served.answer.as_of >= after.answer.as_of)
    {
        Some(served) => (served.answer, None),
        None => preview(desk.settings.clone(), market)
            .await
            .map(|outcome| (outcome.answer, Some(outcome.rolling)))?,
    };

    // The richer of the two books is forecast again with the poorer one's pool.
    let pool_share = match before.pool_tier().zip(after.answer.pool_tier()) {
        Some((was, would_be)) if was < would_be => {
            let rolling = match before_rolling {
                Some(rolling) => Some(rolling),
                None => {
                    rolling::load(&mut *store::snapshot(&context.pool).await?, &desk.id, None)
                        .await?
                }
            };
            let ratio = rolling
                .and_then(|rolling| run::ratio_in_tier(&rolling, model, confidence, would_be));
            (ratio.map_or(0.0, |ratio| ratio - 1.0), 0.0)
        }
        Some((was, would_be)) if was > would_be => (
            0.0,
            run::ratio_in_tier(&after.rolling, model, confidence, was)
                .map_or(0.0, |ratio| 1.0 - ratio),
        ),
        _ => (0.0, 0.0),
    };
    Ok(Compared {
        before,
        after: after.answer,
        pool_share,
    })
}
