//! A sheet of an XLSX workbook, written out as CSV with one line for each of its rows.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use calamine::{DataRef, Reader, SheetVisible, Xlsx};

use super::check_columns;
use super::converted::{Converted, Field, Rewriter};
use crate::ingest::ReadError;
use crate::ingest::limits::{MAX_WORKBOOK_BYTES, unpacked_limit};

const MAX_SHEET_ROWS: u32 = 1 << 20;

fn damaged(cause: impl Display) -> ReadError {
    ReadError::Malformed(format!("the workbook is damaged or cut short: {cause}"))
}

/// Reads `sheet`, or else the only visible sheet that has rows.
pub fn convert(path: &Path, sheet: Option<&str>) -> Result<Converted, ReadError> {
    check_size(path)?;
    let mut workbook = Xlsx::new(BufReader::new(File::open(path)?)).map_err(damaged)?;
    let visible = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.visible == SheetVisible::Visible);
    let mut names: Vec<String> = visible.map(|sheet| sheet.name.clone()).collect();
    let all = workbook.sheet_names();
    match sheet {
        Some(wanted) => {
            names = all
                .iter()
                .filter(|name| name.trim().eq_ignore_ascii_case(wanted.trim()))
                .cloned()
                .collect()
        }
        None if names.len() > 1 => names.retain(|name| has_numbers(&mut workbook, name)),
        None => {}
    }
    let [name] = &names[..] else {
        let detail = format!("choose a sheet with `sheet`; the workbook has {all:?}");
        return Err(if sheet.is_some() {
            ReadError::InvalidOption(detail)
        } else {
            ReadError::Ambiguous(detail)
        });
    };
    let (mut cells, mut out) = (
        workbook.worksheet_cells_reader(name).map_err(damaged)?,
        Rewriter::new(unpacked_limit(path.metadata()?.len()))?,
    );
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        if let Some(field) = field_of(cell.get_value()) {
            check_columns(u64::from(row) + 1, column as usize + 1)?;
            if row >= MAX_SHEET_ROWS || !out.skip_to(row.into(), column as usize)? {
                return Err(damaged("its cells are out of order or out of range"));
            }
            out.put(&field)?;
        }
    }
    out.finish("xlsx", Some(name.clone()))
}

/// The reader holds a workbook's text in memory, and an archive's own account of its size may lie.
fn check_size(path: &Path) -> Result<(), ReadError> {
    let (mut archive, mut left) = (
        zip::ZipArchive::new(File::open(path)?).map_err(damaged)?,
        MAX_WORKBOOK_BYTES,
    );
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = if part.size() > left {
            part.size()
        } else {
            io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(damaged)?
        };
        left = left.checked_sub(size).ok_or_else(|| {
            ReadError::TooLarge(format!("the workbook unpacks to more than the limit of {MAX_WORKBOOK_BYTES} bytes; save it as CSV"))
        })?;
    }
    Ok(())
}

/// A sheet of notes or charts beside the data does not make the choice a doubt.
fn has_numbers(workbook: &mut Xlsx<BufReader<File>>, name: &str) -> bool {
    let Ok(mut cells) = workbook.worksheet_cells_reader(name) else {
        return false;
    };
    let is_number = |value: &DataRef| match field_of(value) {
        Some(Field::Text(text)) => crate::ingest::number::is_number(&text),
        field => field.is_some(),
    };
    let first_cells = std::iter::from_fn(|| {
        cells
            .next_cell()
            .ok()?
            .map(|cell| is_number(cell.get_value()))
    })
    .take(1000);
    first_cells.filter(|&is_number| is_number).count() > 2
}

fn field_of(value: &DataRef) -> Option<Field> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => Field::Plain(number.to_string()),
        DataRef::Float(number) => Field::Plain(number.to_string()),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            Field::Text(text.clone())
        }
        DataRef::SharedString(text) => Field::Text(text.to_string()),
        DataRef::Bool(value) => Field::Text(value.to_string()),
        DataRef::Error(error) => Field::Text(error.to_string()),
        // No date is this far out, and the conversion would overflow.
        DataRef::DateTime(stamp) if !(0.0..3e6).contains(&stamp.as_f64()) => {
            Field::Plain(stamp.as_f64().to_string())
        }
        DataRef::DateTime(stamp) => {
            let (year, month, day, hour, minute, second, milli) = stamp.to_ymd_hms_milli();
            let (date, time) = (
                format!("{year}-{month:02}-{day:02}"),
                format!("{hour:02}:{minute:02}:{second:02}.{milli:03}"),
            );
            Field::Plain(match stamp.as_f64() {
                ..1.0 => time,
                serial if serial.fract() == 0.0 => date,
                _ => format!("{date}T{time}"),
            })
        }
    })
}
