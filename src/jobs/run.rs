//! The job that recomputes a desk.

use serde_json::json;
use sqlx::PgConnection;

use super::Context;
use super::execute::{Failure, compute};
use crate::market::Instrument;
use crate::risk::freshness::InputVersions;
use crate::risk::run::{self, Outcome};
use crate::risk::{Desk, RiskError};
use crate::store::forecasts::{self, Revision, Run};
use crate::store::queue::{self, Job};
use crate::store::{self, StoreError, desks, rolling};

pub(super) async fn perform(context: &Context, job: &Job) -> Result<(), Failure> {
    let id = job.desk.as_deref().unwrap_or_default();
    let mut snapshot = store::snapshot(&context.pool).await?;
    let desk = desks::get(&mut snapshot, id)
        .await?
        .filter(|desk| !desk.archived);
    let desk =
        desk.ok_or_else(|| RiskError::new("desk_archived", "The desk has been archived."))?;
    let symbols = desk.settings.symbols();
    let mut histories =
        store::market::histories(&mut snapshot, &symbols, context.clock.now()).await?;
    if run::needs_hourly_returns(&desk.settings) {
        for history in &mut histories {
            store::market::add_hourly_returns(&mut snapshot, history).await?;
        }
    }
    let extended = forecasts::latest_run(&mut snapshot, id)
        .await?
        .map(|run| run.id);
    let rebuild = job
        .reasons
        .iter()
        .any(|reason| reason == queue::reason::REQUEST);
    let cached = if rebuild {
        None
    } else {
        rolling::load(&mut snapshot, id, None).await?
    };
    snapshot.commit().await?;

    let instruments: Vec<_> = histories.iter().map(|h| h.instrument.clone()).collect();
    let versions = InputVersions {
        desk: desk.version,
        instruments: histories
            .iter()
            .map(|h| (h.instrument.symbol.clone(), h.version))
            .collect(),
    };
    let settings = desk.settings.clone();
    let outcome = compute(context, job, move |progress| {
        run::run(&settings, &histories, cached, progress)
    })
    .await?;

    let mut tx = context.pool.begin().await?;
    desks::lock(&mut tx, id).await?;
    let new = Run {
        id: job.id,
        desk: desk.id.clone(),
        date: outcome.answer.date,
        revision: 0,
        reasons: job.reasons.clone(),
        settings: desk.settings.clone(),
        versions,
        input_hash: outcome.rolling.index.input_hash.clone(),
        computed_at: context.clock.now(),
    };
    let served = match forecasts::latest_run(&mut tx, id).await? {
        Some(latest) if is_superseded(&new, &latest) => latest,
        latest => {
            let unchanged_since_read = latest.map(|run| run.id) == extended;
            let first_day = if unchanged_since_read {
                outcome.first_new_day
            } else {
                0
            };
            let saved = publish(&mut tx, new, &outcome, &instruments).await?;
            rolling::save(&mut tx, &saved, &outcome, first_day).await?;
            follow_sessions(&mut tx, &desk, &instruments, &saved).await?;
            saved
        }
    };
    let result =
        json!({"desk": id, "run": served.id, "date": served.date, "revision": served.revision});
    queue::succeed(&mut tx, job.id, &result).await?;
    Ok(tx.commit().await?)
}

/// A run that finishes late must not replace one on newer inputs, nor be saved twice.
fn is_superseded(new: &Run, latest: &Run) -> bool {
    new.id == latest.id
        || new.versions.is_older_than(&latest.versions)
        || (new.versions == latest.versions && new.date < latest.date)
}

/// Records the run, and adds a revision unless the answer is the one already published.
async fn publish(
    conn: &mut PgConnection,
    mut run: Run,
    outcome: &Outcome,
    instruments: &[Instrument],
) -> Result<Run, StoreError> {
    let earlier = forecasts::get(conn, &run.desk, run.date, Revision::Latest).await?;
    let repeats = earlier
        .as_ref()
        .is_some_and(|earlier| outcome.answer.repeats(&earlier.answer));
    run.revision = earlier.map_or(0, |earlier| earlier.revision) + i32::from(!repeats);
    forecasts::record_run(conn, &run).await?;
    if !repeats {
        let mut close_is_stored = false;
        for instrument in instruments {
            close_is_stored |=
                store::market::has_close(conn, &instrument.symbol, run.date, run.computed_at)
                    .await?;
        }
        let on_time = instruments
            .iter()
            .all(|i| run.computed_at < i.calendar().close_of(run.date));
        forecasts::publish(conn, &run, &outcome.answer, close_is_stored, on_time).await?;
    }
    Ok(run)
}

/// A change to an instrument's session queues a run, and may move the default schedule.
async fn follow_sessions(
    conn: &mut PgConnection,
    desk: &Desk,
    instruments: &[Instrument],
    run: &Run,
) -> Result<(), StoreError> {
    let next = desk.settings.next_run(instruments, run.computed_at);
    let already_due = desk.next_run_at.is_some_and(|at| at <= run.computed_at);
    if next != desk.next_run_at && !already_due {
        desks::reschedule(conn, desk, next).await?;
    }
    Ok(())
}
