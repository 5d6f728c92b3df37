//! Zip archives and Parquet.

use std::sync::Arc;

use parquet::data_type::{DoubleType, Int64Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use zip::write::{SimpleFileOptions, ZipWriter};

use super::*;

const PRICES: &[u8] = b"date,close\n2024-01-02,1.5\n2024-01-03,2.5\n";

pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive
            .start_file(*name, SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Three bars from 14:30 on 2 January 2024, of which the second has no close.
pub fn parquet(unit: &str, per_second: i64, in_utc: bool) -> Vec<u8> {
    let schema = format!(
        "message bars {{ required int64 ts (TIMESTAMP({unit},{in_utc})); required double close; }}"
    );
    let schema = Arc::new(parse_message_type(&schema).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let stamps = [0, 300, 600].map(|second| (1_704_205_800 + second) * per_second);
    column
        .typed::<Int64Type>()
        .write_batch(&stamps, None, None)
        .unwrap();
    column.close().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column
        .typed::<DoubleType>()
        .write_batch(&[141.264, f64::NAN, 2.0], None, None)
        .unwrap();
    column.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[test]
fn a_zip_gives_its_one_table_or_the_one_named() {
    let beside_notes = zipped(&[
        ("readme.txt", b"hello"),
        ("__MACOSX/._a.csv", b"x"),
        ("data/a.csv", PRICES),
    ]);
    assert_eq!(closes(&beside_notes, ""), [1.5, 2.5]);
    assert_eq!(
        daily(&beside_notes, "").unwrap().1.read_as.file.unwrap(),
        "data/a.csv"
    );
    let two = zipped(&[("a.csv", PRICES), ("b.csv", b"date,close\n2024-01-02,7\n")]);
    assert_refused(daily(&two, ""), "ambiguous_file", "`file`");
    assert_eq!(closes(&two, "file=B.csv"), [7.0]);
    assert_refused(daily(PRICES, "file=a.csv"), "invalid_option", "not a zip");
}

#[test]
fn archives_that_unpack_too_far_or_hold_archives_are_refused() {
    assert_refused(
        daily(zipped(&[("a.csv", &vec![b'0'; 17 << 20])]), ""),
        "too_large",
        "200 times",
    );
    for inner in [gzip(PRICES), zipped(&[("a.csv", PRICES)])] {
        assert_refused(
            daily(zipped(&[("inner", &inner)]), ""),
            "unsupported_format",
            "the file is",
        );
    }
}

#[test]
fn parquet_stamps_keep_their_unit_and_their_zone() {
    for (unit, per_second) in [
        ("MILLIS", 1_000),
        ("MICROS", 1_000_000),
        ("NANOS", 1_000_000_000),
    ] {
        for (in_utc, start) in [
            (true, "2024-01-02 14:30:00 UTC"),
            (false, "2024-01-02 19:30:00 UTC"),
        ] {
            let (rows, summary) = bars(parquet(unit, per_second, in_utc), "").unwrap();
            assert_eq!(
                (rows[0].start.to_string(), rows[0].close),
                (start.into(), 141.264)
            );
            assert_eq!(
                (
                    summary.read_as.format.as_str(),
                    summary.rows,
                    summary.skipped
                ),
                ("parquet", 2, 1)
            );
        }
    }
    assert_refused(
        bars(&parquet("MILLIS", 1_000, true)[..60], ""),
        "malformed_file",
        "Parquet",
    );
}
