//! Bounded queues for heavy requests, so that they cannot starve reads, and a time limit for all.

use std::time::Duration;

use axum::extract::{MatchedPath, Request, State};
use axum::http::Method;
use axum::middleware::Next;
use axum::response::Response;
use tokio::sync::Semaphore;

use super::problem::Problem;
use super::state::AppState;

const IMPORTS_AT_ONCE: usize = 3;
const MOST_COMPUTATIONS_AT_ONCE: usize = 4;
const MOST_WAITING: usize = 64;
const READ_TIME: Duration = Duration::from_secs(120);
const WRITE_TIME: Duration = Duration::from_secs(3_600);

pub struct Lane {
    running: Semaphore,
    admitted: Semaphore,
}

impl Lane {
    fn new(at_once: usize) -> Self {
        Self {
            running: Semaphore::new(at_once),
            admitted: Semaphore::new(at_once + MOST_WAITING),
        }
    }

    /// Waits for a turn, which lasts until the result is dropped.
    pub async fn enter(&self) -> Result<impl Send, Problem> {
        let place = self.admitted.try_acquire().map_err(|_| {
            Problem::busy(format!(
                "{MOST_WAITING} requests of this kind are waiting already. Try again."
            ))
        })?;
        Ok((place, self.running.acquire().await))
    }
}

pub struct Lanes {
    imports: Lane,
    pub computations: Lane,
}

impl Default for Lanes {
    fn default() -> Self {
        Self {
            imports: Lane::new(IMPORTS_AT_ONCE),
            computations: Lane::new(rayon::current_num_threads().min(MOST_COMPUTATIONS_AT_ONCE)),
        }
    }
}

impl Lanes {
    /// Runs and backtests are not here, since they wait in the queue of jobs. Nor are weights,
    /// which take a turn only when they are not in memory.
    fn of(&self, method: &Method, route: &str) -> Option<&Lane> {
        let ends = |endings: &[&str]| endings.iter().any(|ending| route.ends_with(ending));
        match *method {
            Method::POST | Method::DELETE if ends(&["/daily", "/intraday", "/realized"]) => {
                Some(&self.imports)
            }
            Method::POST if ends(&["/fits", "/what-if"]) => Some(&self.computations),
            Method::GET
                if ends(&[
                    "/stress",
                    "/summary",
                    "/signature",
                    "/backtests/{id}",
                    "/standard",
                ]) =>
            {
                Some(&self.computations)
            }
            _ => None,
        }
    }
}

pub async fn admit(
    State(state): State<AppState>,
    route: MatchedPath,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let is_read = request.method() == Method::GET;
    let (lane, limit) = (
        state.lanes.of(request.method(), route.as_str()),
        if is_read { READ_TIME } else { WRITE_TIME },
    );
    let answer = async {
        let _turn = match lane {
            Some(lane) => Some(lane.enter().await?),
            None => None,
        };
        Ok(next.run(request).await)
    };
    let late = |_| {
        Problem::unavailable(format!(
            "The request took longer than the limit of {} seconds.",
            limit.as_secs()
        ))
    };
    let response = tokio::time::timeout(limit, answer).await.map_err(late);
    if !is_read || route.as_str().starts_with("/v1/jobs") {
        state.memory.catch_up().await;
    }
    response?
}
