//! Keys and served forecasts, kept in memory while Postgres vouches for them.
//!
//! A task asks for the changes that any process has committed, and forgets what they touch.
//! Whenever its last answer is too old, requests go to the database instead.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use chrono::{DateTime, Utc};
use serde::Serialize;
use sqlx::PgPool;
use tokio::time::{sleep, timeout};

use super::auth::Caller;
use super::etag;
use super::problem::Problem;
use crate::store::changes::{Change, Changes};

const ASK_EVERY: Duration = Duration::from_millis(50);
/// So a revoked key stops within this, even if the connection hangs.
const TRUSTED_FOR: Duration = Duration::from_millis(750);
const PATIENCE: Duration = Duration::from_secs(5);
/// Queries, or keys' lists, kept for one desk.
const MOST_ANSWERS: usize = 64;

/// No desk has this id. Lists of desks are kept under it, and any desk's change forgets them.
pub const ALL_DESKS: &str = "";

/// A JSON answer, ready to send.
#[derive(Clone)]
pub struct Rendered {
    body: Bytes,
    tag: HeaderValue,
    /// When the clock alone will change it.
    expires: Option<DateTime<Utc>>,
}

impl Rendered {
    pub fn new(answer: &impl Serialize, expires: Option<DateTime<Utc>>) -> Result<Self, Problem> {
        let body = Bytes::from(serde_json::to_vec(answer).map_err(Problem::internal)?);
        Ok(Self {
            tag: etag::tag_of(&body),
            body,
            expires,
        })
    }
}

impl IntoResponse for Rendered {
    fn into_response(self) -> Response {
        (
            [
                (
                    header::CONTENT_TYPE,
                    HeaderValue::from_static("application/json"),
                ),
                (header::ETAG, self.tag),
            ],
            self.body,
        )
            .into_response()
    }
}

/// A shelf is taken before the database is read, and forgetting replaces it. What was read before
/// a change thus ends on a shelf that nobody looks at.
type Shelf<K, V> = Arc<Mutex<HashMap<K, V>>>;

#[derive(Default)]
struct Contents {
    keys: Shelf<Vec<u8>, Caller>,
    desks: HashMap<String, Shelf<String, Rendered>>,
    /// Every change committed before this has been heard.
    heard_through: Option<Instant>,
    /// A client of this process may know of changes up to here.
    known_through: Option<Instant>,
}

#[derive(Clone)]
pub struct Memory(Arc<Mutex<Contents>>);

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Memory {
    pub fn following(pool: PgPool) -> Self {
        let contents = Arc::default();
        tokio::spawn(follow(pool, Arc::downgrade(&contents)));
        Self(contents)
    }

    /// Call it before telling a client of a change, so that its next read shows the change.
    pub fn catch_up(&self) {
        locked(&self.0).known_through = Some(Instant::now());
    }

    fn trusted(&self) -> Option<MutexGuard<'_, Contents>> {
        let contents = locked(&self.0);
        let is_current = contents
            .heard_through
            .is_some_and(|heard| heard.elapsed() < TRUSTED_FOR);
        (is_current && contents.heard_through > contents.known_through).then_some(contents)
    }

    pub async fn key(
        &self,
        hash: Vec<u8>,
        load: impl Future<Output = Result<Caller, Problem>>,
    ) -> Result<Caller, Problem> {
        let Some(shelf) = self.trusted().map(|contents| contents.keys.clone()) else {
            return load.await;
        };
        if let Some(caller) = locked(&shelf).get(&hash) {
            return Ok(caller.clone());
        }
        let caller = load.await?;
        locked(&shelf).insert(hash, caller.clone());
        Ok(caller)
    }

    pub async fn answer(
        &self,
        desk: &str,
        query: &str,
        now: DateTime<Utc>,
        load: impl Future<Output = Result<Rendered, Problem>>,
    ) -> Result<Rendered, Problem> {
        let Some(shelf) = self
            .trusted()
            .map(|mut contents| contents.desks.entry(desk.to_owned()).or_default().clone())
        else {
            return load.await;
        };
        if let Some(kept) = locked(&shelf)
            .get(query)
            .filter(|kept| kept.expires.is_none_or(|at| now < at))
        {
            return Ok(kept.clone());
        }
        let loaded = load.await;
        let mut answers = locked(&shelf);
        match &loaded {
            Ok(answer) => {
                if answers.len() >= MOST_ANSWERS {
                    answers.clear();
                }
                answers.insert(query.to_owned(), answer.clone());
            }
            // Ids that name no desk must not pile up.
            Err(_) if answers.is_empty() => drop(locked(&self.0).desks.remove(desk)),
            Err(_) => {}
        }
        loaded
    }
}

async fn follow(pool: PgPool, memory: Weak<Mutex<Contents>>) {
    let mut changes: Option<Changes> = None;
    while let Some(memory) = memory.upgrade() {
        let asked = Instant::now();
        let heard = match &mut changes {
            Some(changes) => timeout(PATIENCE, changes.since_last())
                .await
                .ok()
                .and_then(Result::ok),
            None => None,
        };
        if let Some(heard) = heard {
            locked(&memory).forget(heard, asked);
        } else {
            *locked(&memory) = Contents::default();
            changes = timeout(PATIENCE, Changes::listen(&pool))
                .await
                .ok()
                .and_then(Result::ok);
        }
        sleep(ASK_EVERY).await;
    }
}

impl Contents {
    fn forget(&mut self, changes: Vec<Change>, through: Instant) {
        for change in changes {
            match change {
                Change::Keys => self.keys = Shelf::default(),
                Change::Desk(desk) => {
                    self.desks.remove(&desk);
                    self.desks.remove(ALL_DESKS);
                }
            }
        }
        self.heard_through = Some(through);
    }
}
