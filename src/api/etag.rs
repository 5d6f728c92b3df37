//! Entity tags for every `GET`, so that a dashboard that polls mostly gets 304.

use axum::body::{Body, HttpBody, to_bytes};
use axum::extract::Request;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use sha2::{Digest, Sha256};

use super::problem::Problem;

/// Tags an answer by its body, unless its handler set a tag or the body is a stream.
pub async fn conditional_get(request: Request, next: Next) -> Result<Response, Problem> {
    if ![Method::GET, Method::HEAD].contains(request.method()) {
        return Ok(next.run(request).await);
    }
    let known = request.headers().get(header::IF_NONE_MATCH).cloned();
    let response = next.run(request).await;
    if response.status() != StatusCode::OK || response.body().size_hint().exact().is_none() {
        return Ok(response);
    }
    let (mut parts, body) = response.into_parts();
    let body = to_bytes(body, usize::MAX)
        .await
        .map_err(Problem::internal)?;
    let tag = match parts.headers.get(header::ETAG) {
        Some(tag) => tag.clone(),
        None => tag_of(&body),
    };
    let revalidate = HeaderValue::from_static("private, no-cache");
    if known.is_some_and(|known| listed(&known).any(|item| item == "*" || tag == item)) {
        let headers = [(header::ETAG, tag), (header::CACHE_CONTROL, revalidate)];
        return Ok((StatusCode::NOT_MODIFIED, headers).into_response());
    }
    parts.headers.insert(header::ETAG, tag);
    parts.headers.insert(header::CACHE_CONTROL, revalidate);
    Ok(Response::from_parts(parts, Body::from(body)))
}

pub fn tag_of(content: &[u8]) -> HeaderValue {
    let digest = hex::encode(&Sha256::digest(content)[..12]);
    HeaderValue::try_from(format!("\"{digest}\"")).expect("hex digits are a valid header")
}

/// The tags in an `If-Match` or `If-None-Match` header. Proxies that compress mark them as weak.
pub fn listed(condition: &HeaderValue) -> impl Iterator<Item = &str> {
    let tags = condition.to_str().unwrap_or_default().split(',');
    tags.map(|tag| tag.trim().trim_start_matches("W/"))
}
