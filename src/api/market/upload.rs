//! Receiving a file, as the body or as the one part of a form, into a temporary file.

use std::fmt::Display;

use axum::extract::{FromRequest, Multipart, Request};
use axum::http::{HeaderName, StatusCode, header};
use bytes::Bytes;
use futures_util::{Stream, StreamExt};
use tempfile::{NamedTempFile, TempPath};
use tokio::io::{AsyncWriteExt, BufWriter};

use crate::api::problem::Problem;
use crate::ingest::{MAX_UPLOAD_BYTES, ReadError};

/// The file is deleted when the path is dropped.
pub async fn spool(request: Request) -> Result<TempPath, Problem> {
    let declared =
        header_text(&request, header::CONTENT_LENGTH).and_then(|length| length.parse::<u64>().ok());
    if declared.is_some_and(|length| length > MAX_UPLOAD_BYTES) {
        return Err(too_large());
    }
    let content_type = header_text(&request, header::CONTENT_TYPE).unwrap_or_default();
    if !content_type.to_ascii_lowercase().starts_with("multipart/") {
        return write(request.into_body().into_data_stream()).await;
    }

    let mut form = Multipart::from_request(request, &())
        .await
        .map_err(bad_form)?;
    let part = form.next_field().await.map_err(bad_form)?;
    let path = write(part.ok_or_else(|| bad_form("it has no part"))?).await?;
    if form.next_field().await.map_err(bad_form)?.is_some() {
        return Err(bad_form("it has several parts"));
    }
    Ok(path)
}

fn header_text(request: &Request, name: HeaderName) -> Option<&str> {
    request.headers().get(name)?.to_str().ok()
}

async fn write<E: Display>(
    chunks: impl Stream<Item = Result<Bytes, E>>,
) -> Result<TempPath, Problem> {
    let (file, path) = NamedTempFile::new()
        .map_err(Problem::internal)?
        .into_parts();
    let mut file = BufWriter::with_capacity(1 << 18, tokio::fs::File::from_std(file));
    let mut chunks = std::pin::pin!(chunks.map(|chunk| chunk.map_err(incomplete)));
    let mut size = 0;
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk?;
        size += chunk.len() as u64;
        if size > MAX_UPLOAD_BYTES {
            return Err(too_large());
        }
        file.write_all(&chunk).await.map_err(Problem::internal)?;
    }
    file.flush().await.map_err(Problem::internal)?;
    Ok(path)
}

fn too_large() -> Problem {
    let limit = MAX_UPLOAD_BYTES >> 30;
    Problem::too_large(format!(
        "A file is limited to {limit} GiB. Compress it with gzip, or split it."
    ))
}

fn incomplete(cause: impl Display) -> Problem {
    let detail = format!("The file did not arrive whole: {cause}");
    Problem::new(StatusCode::BAD_REQUEST, "incomplete_body", detail)
}

fn bad_form(cause: impl Display) -> Problem {
    let detail = format!(
        "The form cannot be read: {cause}. Send the file as its only part, and options in the \
         query string."
    );
    Problem::new(StatusCode::BAD_REQUEST, "invalid_multipart", detail)
}

impl From<ReadError> for Problem {
    fn from(error: ReadError) -> Self {
        match &error {
            ReadError::Io(cause) => Self::internal(cause),
            ReadError::BadRows { rows, .. } => {
                Self::unprocessable(error.code(), &error).with("errors", rows)
            }
            _ if error.is_too_large() => Self::too_large(error),
            _ => Self::unprocessable(error.code(), error),
        }
    }
}
