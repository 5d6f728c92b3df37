//! The table inside a zip archive.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use tempfile::{NamedTempFile, TempPath};
use zip::ZipArchive;

use crate::ingest::ReadError;
use crate::ingest::error::excerpt;
use crate::ingest::limits::{unpacked_limit, unpacks_too_far};

/// Beside a file with one of these endings, any other is taken for a note.
const TABLES: [&str; 7] = [
    ".csv", ".tsv", ".xlsx", ".parquet", ".json", ".jsonl", ".ndjson",
];

pub struct Extracted {
    pub file: TempPath,
    pub name: String,
}

fn damaged(cause: impl Display) -> ReadError {
    ReadError::Malformed(format!(
        "the zip archive or workbook is damaged, cut short or locked: {cause}"
    ))
}

pub fn is_workbook(path: &Path) -> Result<bool, ReadError> {
    let archive = ZipArchive::new(File::open(path)?).map_err(damaged)?;
    Ok(archive.index_for_name("xl/workbook.xml").is_some())
}

/// Unpacks `wanted`, or else the only table.
pub fn extract(path: &Path, wanted: Option<&str>) -> Result<Extracted, ReadError> {
    let limit = unpacked_limit(path.metadata()?.len());
    let mut archive = ZipArchive::new(File::open(path)?).map_err(damaged)?;
    let all = (0..archive.len()).filter_map(|index| {
        Some((
            index,
            archive.by_index_raw(index).ok()?.name().ok()?.to_string(),
        ))
    });
    let base = |name: &str| name.rsplit(['/', '\\']).next().unwrap_or("").to_lowercase();
    let files: Vec<_> = all
        .filter(|(_, name)| !base(name).is_empty() && !base(name).starts_with('.'))
        .collect();
    let is_table = |name: &str| TABLES.iter().any(|ending| base(name).ends_with(ending));
    let any_table = files.iter().any(|(_, name)| is_table(name));
    let mut chosen = files.iter().filter(|(_, name)| match wanted {
        Some(wanted) => name == wanted || base(name) == wanted.to_lowercase(),
        None => !any_table || is_table(name),
    });
    let (Some((index, name)), None) = (chosen.next(), chosen.next()) else {
        let listed: Vec<_> = files
            .iter()
            .take(20)
            .map(|(_, name)| excerpt(name))
            .collect();
        let detail = format!(
            "choose one file with `file`; the zip archive holds {}, among them {listed:?}",
            files.len()
        );
        return Err(match wanted {
            _ if files.is_empty() => ReadError::NoRows("the zip archive is empty".into()),
            Some(_) => ReadError::InvalidOption(detail),
            None => ReadError::Ambiguous(detail),
        });
    };
    let entry = archive.by_index(*index).map_err(damaged)?;
    let (mut out, file) = NamedTempFile::new()?.into_parts();
    // An archive's own account of its size may lie.
    let size = match entry.size() {
        declared if declared > limit => declared,
        _ => io::copy(&mut entry.take(limit + 1), &mut out).map_err(|error| {
            match error.raw_os_error() {
                Some(_) => error.into(),
                None => damaged(error),
            }
        })?,
    };
    if size > limit {
        return Err(unpacks_too_far(limit));
    }
    Ok(Extracted {
        file,
        name: excerpt(name),
    })
}
