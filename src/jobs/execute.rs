//! What every job shares: its status, its progress, and which failures are tried again.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use tokio::time::{Instant, interval_at};
use uuid::Uuid;

use super::{Context, backtest, run};
use crate::risk::RiskError;
use crate::store::StoreError;
use crate::store::queue::{self, Job, JobError, JobKind, MAX_ATTEMPTS};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);
const PROGRESS_STEPS: f64 = 1000.0;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The same inputs would fail the same way.
    #[error(transparent)]
    Refused(RiskError),
    #[error(transparent)]
    Store(StoreError),
}

impl From<RiskError> for Failure {
    fn from(error: RiskError) -> Self {
        Self::Refused(error)
    }
}

impl<E: Into<StoreError>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Store(error.into())
    }
}

/// An error sends the job back to the queue, to be tried again after a pause.
#[tracing::instrument(name = "job", skip(context))]
pub(super) async fn execute(context: &Context, id: Uuid) -> Result<(), StoreError> {
    let Some(job) = queue::start(&mut *context.pool.acquire().await?, id).await? else {
        return Ok(());
    };
    let started = Instant::now();
    // The queue refunds the attempt of a worker that died, so the count that decides is ours.
    let outcome = if job.attempts > MAX_ATTEMPTS {
        let detail = format!("The job lost its worker or its database {MAX_ATTEMPTS} times.");
        Err(RiskError::new("too_many_attempts", detail).into())
    } else {
        match job.kind {
            JobKind::Run => run::perform(context, &job).await,
            JobKind::Backtest => backtest::perform(context, &job).await,
        }
    };
    let error = match outcome {
        Ok(()) => {
            let seconds = started.elapsed().as_secs_f64();
            tracing::info!(kind = ?job.kind, desk = job.desk, seconds, "job succeeded");
            return Ok(());
        }
        Err(Failure::Store(error)) if error.is_unavailable() => return Err(error),
        Err(Failure::Store(error)) => RiskError::new("internal_error", error.to_string()),
        Err(Failure::Refused(error)) => error,
    };
    tracing::warn!(kind = ?job.kind, desk = job.desk, code = error.code, %error, "job failed");
    let error = JobError {
        code: error.code.to_owned(),
        detail: error.detail,
    };
    queue::fail(&mut *context.pool.acquire().await?, id, &error).await
}

/// Runs `work` off the async threads, which must stay free for heartbeats, and stores the
/// progress that it reports.
pub(super) async fn compute<T: Send + 'static>(
    context: &Context,
    job: &Job,
    work: impl FnOnce(&(dyn Fn(f64) + Sync)) -> Result<T, RiskError> + Send + 'static,
) -> Result<T, Failure> {
    let steps = Arc::new(AtomicU32::new(0));
    let (span, reported) = (tracing::Span::current(), steps.clone());
    let report = move |done: f64| {
        reported.fetch_max((done * PROGRESS_STEPS) as u32, Ordering::Relaxed);
    };
    let mut task = tokio::task::spawn_blocking(move || span.in_scope(|| work(&report)));
    let mut ticks = interval_at(Instant::now() + PROGRESS_INTERVAL, PROGRESS_INTERVAL);
    loop {
        tokio::select! {
            biased;
            finished = &mut task => {
                let crashed = |error| RiskError::new("internal_error", format!("The computation failed: {error}"));
                return Ok(finished.map_err(crashed)??);
            }
            _ = ticks.tick() => {
                let progress = f64::from(steps.load(Ordering::Relaxed)) / PROGRESS_STEPS;
                // Progress is only a courtesy: losing it must not lose the work.
                if let Ok(mut conn) = context.pool.acquire().await {
                    queue::report_progress(&mut conn, job.id, progress).await.ok();
                }
            }
        }
    }
}
