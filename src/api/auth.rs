//! Who is calling, and what their role allows.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use sqlx::PgConnection;

use super::problem::Problem;
use super::state::AppState;
use crate::store::desks;
use crate::store::keys::{self, ApiKey, Role};

#[derive(Debug, Clone, Copy)]
pub enum Permission {
    ReadMarket,
    WriteMarket,
    /// Accept, exclude or correct a day's price.
    CurateMarket,
    /// Splits and dividends.
    RecordEvents,
    ReadDesks,
    ManageDesks,
    /// Positions and P&L.
    WritePositions,
    /// Backtests and what-ifs.
    Analyse,
    /// Things that reveal no desk's figures: the model list, single fits and job status.
    Anyone,
    ManageKeys,
    /// Metrics, which count every desk.
    Monitor,
}

impl Permission {
    fn roles(self) -> &'static [Role] {
        use Role::{Admin, Desk, Feed, Risk, Viewer};
        match self {
            Self::ReadMarket | Self::Anyone => &[Admin, Risk, Feed, Desk, Viewer],
            Self::WriteMarket => &[Admin, Feed],
            Self::CurateMarket | Self::ManageDesks => &[Admin, Risk],
            Self::ReadDesks => &[Admin, Risk, Desk, Viewer],
            Self::WritePositions | Self::RecordEvents => &[Admin, Risk, Feed],
            Self::Analyse => &[Admin, Risk, Desk],
            Self::ManageKeys => &[Admin],
            Self::Monitor => &[Admin, Risk, Viewer],
        }
    }
}

#[derive(Debug, Clone)]
pub struct Caller(Arc<ApiKey>);

impl Caller {
    pub fn key(&self) -> &ApiKey {
        &self.0
    }

    /// The name that audit records carry.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn require(&self, permission: Permission) -> Result<(), Problem> {
        let roles = permission.roles();
        if roles.contains(&self.0.role) {
            return Ok(());
        }
        let name = |role: &Role| format!("{role:?}").to_lowercase();
        let allowed: Vec<_> = roles.iter().map(name).collect();
        let detail = format!(
            "This key has the role {}; the request needs one of: {}.",
            name(&self.0.role),
            allowed.join(", ")
        );
        Err(Problem::new(StatusCode::FORBIDDEN, "forbidden", detail))
    }

    /// The desks that the key is confined to, or `None` if it may see them all.
    pub fn desks(&self) -> Option<&[String]> {
        self.0.confined_to()
    }

    pub fn sees_desk(&self, desk: &str) -> bool {
        self.desks()
            .is_none_or(|own| own.iter().any(|id| id == desk))
    }

    /// Another desk's id gets the answer for one that does not exist, so that ids do not leak.
    pub fn require_desk(&self, permission: Permission, desk: &str) -> Result<(), Problem> {
        if !self.sees_desk(desk) {
            return Err(unknown_desk(desk));
        }
        self.require(permission)
    }

    /// The instruments that the key is confined to, or `None` if it may see them all.
    pub async fn symbols(&self, conn: &mut PgConnection) -> Result<Option<Vec<String>>, Problem> {
        match self.desks() {
            Some(own) => Ok(Some(desks::symbols_held(conn, own).await?)),
            None => Ok(None),
        }
    }
}

pub fn unknown_desk(desk: &str) -> Problem {
    let detail = format!("There is no desk {desk:?}. GET /v1/desks lists them.");
    Problem::not_found("unknown_desk", detail)
}

impl<S: Sync> FromRequestParts<S> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        parts.extensions.get().cloned().ok_or_else(missing_key)
    }
}

fn missing_key() -> Problem {
    let detail = "Send an API key in the header `Authorization: Bearer KEY`.";
    Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", detail)
}

/// Lets a request through only with a key that is in force and within its rate limit.
pub async fn authenticate(
    State(state): State<AppState>,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let secret = request
        .headers()
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, secret)| secret.trim())
        .ok_or_else(missing_key)?;
    let find = async {
        let found = keys::find(&mut *state.connection().await?, secret).await?;
        found.map(|key| Caller(Arc::new(key))).ok_or_else(|| {
            let detail = "The API key is not known or has been revoked.";
            Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", detail)
        })
    };
    let caller = state.memory.key(keys::hash(secret), find).await?;
    let key = caller.key();
    if let Some(limiter) = &state.limiter
        && limiter.check_key(&key.id).is_err()
    {
        let detail = "This key is over the server's limit of requests a second. Slow down.";
        return Err(Problem::new(
            StatusCode::TOO_MANY_REQUESTS,
            "rate_limited",
            detail,
        ));
    }
    tracing::Span::current().record("key", tracing::field::display(key.id));
    request.extensions_mut().insert(caller);
    Ok(next.run(request).await)
}
