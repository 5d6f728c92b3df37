//! Errors as RFC 9457 problem documents.

use std::fmt::Display;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::jobs::Failure;
use crate::risk::RiskError;
use crate::store::StoreError;
use crate::store::queue::JobError;

/// An error. Some codes add members: `errors` lists a file's bad rows (`line`, `column`, `text`,
/// `reason`), and `available` lists what is stored when something is `not_computed`.
#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    status: u16,
    /// Stable, for programs.
    pub code: String,
    /// What to change, for people.
    pub detail: String,
    #[serde(flatten)]
    #[schema(ignore)]
    members: Box<Map<String, Value>>,
}

impl Problem {
    pub fn new(status: StatusCode, code: &str, detail: impl Display) -> Self {
        Self {
            kind: "about:blank",
            title: status.canonical_reason().unwrap_or("Error"),
            status: status.as_u16(),
            code: code.to_owned(),
            detail: detail.to_string(),
            members: Box::default(),
        }
    }

    /// A well-formed request that cannot be carried out as it stands.
    pub fn unprocessable(code: &str, detail: impl Display) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, code, detail)
    }

    pub fn invalid_query(detail: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "invalid_query", detail)
    }

    pub fn not_found(code: &str, detail: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, code, detail)
    }

    pub fn conflict(code: &str, detail: impl Display) -> Self {
        Self::new(StatusCode::CONFLICT, code, detail)
    }

    pub fn too_large(detail: impl Display) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", detail)
    }

    pub fn unavailable(detail: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "unavailable", detail)
    }

    pub fn busy(detail: impl Display) -> Self {
        Self::new(StatusCode::TOO_MANY_REQUESTS, "busy", detail)
    }

    /// Of the server's own temporary files.
    pub fn of_disk(error: &std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::StorageFull | std::io::ErrorKind::QuotaExceeded => {
                Self::unavailable("The server's temporary folder is full. Nothing was stored.")
            }
            _ => Self::internal(error),
        }
    }

    /// Logs the cause, which is not for callers.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!(%cause, "request failed");
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "internal_error",
            "The server failed. Its log has the cause, under this answer's x-request-id.",
        )
    }

    pub fn is_the_servers(&self) -> bool {
        self.status >= 500
    }

    pub fn with(mut self, member: &str, value: impl Serialize) -> Self {
        if let Ok(value) = serde_json::to_value(value) {
            self.members.insert(member.to_owned(), value);
        }
        self
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response = (status, axum::Json(self)).into_response();
        let headers = response.headers_mut();
        headers.insert(
            header::CONTENT_TYPE,
            HeaderValue::from_static("application/problem+json"),
        );
        if status == StatusCode::UNAUTHORIZED {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        if [
            StatusCode::TOO_MANY_REQUESTS,
            StatusCode::SERVICE_UNAVAILABLE,
        ]
        .contains(&status)
        {
            headers.insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
        }
        response
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        if error.is_unavailable() {
            tracing::warn!(%error, "the database is unavailable");
            Self::unavailable(format!("The database is unavailable: {error}. Try again."))
        } else if error.is_unstorable_text() {
            Self::unprocessable("invalid_text", "Text may not contain the NUL character.")
        } else if error.is_unstorable_date() {
            Self::invalid_query("a date is out of range; write it as 2024-01-31")
        } else {
            Self::internal(error)
        }
    }
}

impl From<sqlx::Error> for Problem {
    fn from(error: sqlx::Error) -> Self {
        StoreError::from(error).into()
    }
}

impl From<RiskError> for Problem {
    fn from(error: RiskError) -> Self {
        Self::unprocessable(error.code, error.detail)
    }
}

impl From<JobError> for Problem {
    fn from(error: JobError) -> Self {
        match error.code.as_str() {
            "internal_error" => Self::internal(error.detail),
            code => Self::unprocessable(code, error.detail),
        }
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(error) => JobError {
                code: error.code.to_owned(),
                detail: error.detail,
            }
            .into(),
            Failure::Store(error) => error.into(),
        }
    }
}
