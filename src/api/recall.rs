//! How a forecast route asks the memory, which it must do only for a caller who may read the answer.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use chrono::{DateTime, Utc};

use super::auth::{Caller, Permission};
use super::memory::ALL_DESKS;
use super::page::{Page, Paging};
use super::problem::Problem;
use super::rendered::Rendered;
use super::state::AppState;
use crate::store::desks;

pub trait Loading: Future<Output = Result<Rendered, Problem>> {}
impl<F: Future<Output = Result<Rendered, Problem>>> Loading for F {}

/// A request whose answer is kept under its path and query.
pub struct Recall {
    pub state: AppState,
    pub caller: Caller,
    pub now: DateTime<Utc>,
    question: String,
}

impl FromRequestParts<AppState> for Recall {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self, Problem> {
        let asked = parts.uri.path_and_query();
        Ok(Self {
            question: asked.map_or("", |asked| asked.as_str()).to_owned(),
            caller: Caller::from_request_parts(parts, state).await?,
            now: state.clock.now(),
            state: state.clone(),
        })
    }
}

impl Recall {
    /// An answer that only a change to this desk, or the clock, can alter.
    pub async fn of_desk<F: Loading>(
        &self,
        id: &str,
        load: impl Fn() -> F,
    ) -> Result<Rendered, Problem> {
        self.caller.require_desk(Permission::ReadDesks, id)?;
        let memory = &self.state.memory;
        memory.answer(id, &self.question, self.now, load).await
    }

    /// An answer that depends on any of the desks that the caller sees.
    pub async fn of_all_desks<F: Loading>(
        &self,
        load: impl Fn() -> F,
    ) -> Result<Rendered, Problem> {
        self.caller.require(Permission::ReadDesks)?;
        let question = format!("{} {:?}", self.question, self.caller.desks());
        let memory = &self.state.memory;
        memory.answer(ALL_DESKS, &question, self.now, load).await
    }

    /// A page with a row for each active desk. Each row is also kept with its desk, so that a
    /// change to one desk costs the reading of one row.
    pub async fn row_by_desk<F: Loading>(
        &self,
        paging: &Paging,
        load_row: impl Fn(String) -> F,
    ) -> Result<Rendered, Problem> {
        self.of_all_desks(|| async {
            let (only, after) = (self.caller.desks(), paging.after()?);
            let limit = paging.fetch_limit()?;
            let ids =
                desks::active_ids(&mut *self.state.connection().await?, only, after, limit).await?;
            let Page { items: ids, next } = paging.page(ids, String::clone)?;
            let mut items = Vec::with_capacity(ids.len());
            for id in ids {
                items.push(self.of_desk(&id, || load_row(id.clone())).await?);
            }
            Rendered::list(Page { items, next })
        })
        .await
    }
}
