//! Bad rows, doubts, options and limits.

use super::*;

#[test]
fn a_bad_row_names_its_line_column_and_text() {
    for (row, column, text) in [
        ("2024-01-03,abc", "close", "abc"),
        ("2024-01-03,NaN", "close", "NaN"),
        ("2024-01-03,inf", "close", "inf"),
        ("2024-01-03,1e999", "close", "1e999"),
        ("2024-01-03,1e13", "close", "1e13"),
        ("2024-01-03,0", "close", "0"),
        ("2024-01-03,5%", "close", "5%"),
        ("2024-01-03,1,234.5", "#3", "234.5"),
        ("2024-01-03", "close", ""),
        ("2024-02-30,1.5", "date", "2024-02-30"),
        ("9999-01-03,1.5", "date", "9999-01-03"),
        (",1.5", "date", ""),
        ("some text,here", "date", "some text"),
    ] {
        for end in ["\n", "\r\n", "\r"] {
            let file = ["date,close", "2024-01-02,1.5", "", row, "2024-01-04,2.5"].join(end);
            let error = daily(&file, "").unwrap_err();
            let found: Vec<_> = error
                .rows()
                .iter()
                .map(|e| (e.line, &*e.column, &*e.text))
                .collect();
            assert_eq!(found, [(4, column, text)], "{error}");
            let (rows, summary) = daily(&file, "on_error=skip").unwrap();
            assert_eq!(
                (rows.len(), summary.skipped, &summary.errors[..]),
                (2, 1, error.rows())
            );
        }
    }
}

#[test]
fn the_first_hundred_errors_are_listed_and_all_are_counted() {
    let error = daily(format!("date,close\n{}", "2024-01-02,x\n".repeat(250)), "").unwrap_err();
    assert_eq!(error.rows().len(), 100);
    assert!(error.to_string().starts_with("250 bad rows"));
}

#[test]
fn a_holiday_is_skipped_and_a_close_outside_the_range_is_kept() {
    let (rows, summary) = daily(
        "date,high,low,close\n2024-01-01,null,null,null\n2024-01-02,2,1,3",
        "",
    )
    .unwrap();
    assert_eq!((rows[0].close, summary.skipped), (3.0, 1));
    assert!(warned(&summary, "missing_values"));
}

#[test]
fn a_negative_price_needs_absolute_changes() {
    let file = "date,close\n2020-04-20,-37.63";
    assert_refused(
        daily(file, ""),
        "bad_rows",
        r#""price_changes": "absolute""#,
    );
    let context = Context {
        allow_non_positive: true,
        ..CONTEXT
    };
    assert_eq!(
        read(read_daily, file, "", &context).unwrap().0[0].close,
        -37.63
    );
}

#[test]
fn conflicting_rows_name_both_lines_and_neither_is_kept() {
    let file = "date,close\n2024-01-02,1\n2024-01-03,2\n2024-01-02,3";
    assert_refused(daily(file, ""), "bad_rows", "line 2 and line 4");
    assert_eq!(closes(file, "on_error=skip"), [2.0]);
}

#[test]
fn a_doubtful_mark_is_settled_by_any_row_or_by_the_option() {
    let file = format!("date;close\n{}", "2024-01-02;141.264\n".repeat(1_500));
    assert_refused(daily(&file, ""), "ambiguous_file", "decimal=comma");
    assert_eq!(closes(&file, "decimal=comma"), [141_264.0]);
    assert_eq!(closes(&file, "decimal=."), [141.264]);
    assert_eq!(
        closes(format!("{file}2024-01-03;999,5"), ""),
        [141_264.0, 999.5]
    );
    assert_eq!(closes(file.replace(';', ","), ""), [141.264]);
    assert_refused(
        daily("date,close\n2024-01-02,\"141.264\"", ""),
        "ambiguous_file",
        "141.264",
    );
}

#[test]
fn symbols_are_never_merged() {
    let file = "ticker,date,close\nAAA,2024-01-02,1\nBBB,2024-01-03,2";
    assert_refused(daily(file, "on_error=skip"), "several_symbols", "`symbol`");
    assert_eq!(closes(file, "symbol=BBB"), [2.0]);
    assert_refused(daily(file, "symbol=CCC"), "no_rows", "BBB");
    assert_refused(
        daily(file.replace("AAA", ""), "symbol=BBB"),
        "bad_rows",
        "symbol is missing",
    );
    let wide = "date,AAA,BBB\n2024-01-02,1,2";
    assert_refused(daily(wide, ""), "missing_column", "`column`");
    assert_eq!(closes(wide, "column=bbb"), [2.0]);
    assert_refused(
        daily("date,close,close\n2024-01-02,1,2", ""),
        "ambiguous_file",
        "`columns`",
    );
}

#[test]
fn columns_that_are_not_evident_must_be_named() {
    let file = "2024-01-02,5,4,6,100";
    assert_refused(daily(file, ""), "ambiguous_file", "columns=");
    assert_eq!(closes(file, "columns=date,_,_,close,volume"), [6.0]);
    assert_refused(
        daily(file, "columns=date,close"),
        "invalid_option",
        "5 columns",
    );
    assert_refused(
        daily("date,return\n2024-01-02,0.01", ""),
        "missing_column",
        "close",
    );
}

#[test]
fn an_option_that_does_not_apply_is_refused() {
    for query in [
        "timezone=UTC",
        "timezone=Mars",
        "bar_label=end",
        "interval_seconds=60",
        "date_order=dmy",
        "symbol=A",
        "column=x",
    ] {
        let option = query.split('=').next().unwrap();
        assert_refused(
            daily("date,close\n2024-01-02,1", query),
            "invalid_option",
            option,
        );
    }
    for query in [
        "timezone=Asia/Tokyo",
        "interval_seconds=0",
        "interval_seconds=600",
    ] {
        let option = query.split('=').next().unwrap();
        assert_refused(
            bars(
                "time,close\n2024-01-02T10:00Z,1\n2024-01-02T10:05Z,1",
                query,
            ),
            "invalid_option",
            option,
        );
    }
}

#[test]
fn variances_are_not_negative_and_percent_units_are_noticed() {
    assert_eq!(
        realized("date,rv5\n2024-01-02,0", "").unwrap().0[0].realized_variance,
        0.0
    );
    assert_refused(
        realized("date,rv\n2024-01-02,-1e-5", ""),
        "bad_rows",
        "zero or more",
    );
    assert_refused(
        realized("date,close\n2024-01-02,1", ""),
        "missing_column",
        "realized_variance",
    );
    assert!(warned(
        &realized("date,rv\n2024-01-02,1.4", "").unwrap().1,
        "suspect_units"
    ));
}

#[test]
fn files_that_hold_no_table_say_what_they_are() {
    let packed = gzip(b"date,close\n2024-01-02,1\n");
    for (bytes, code, mentions) in [
        (&b""[..], "no_rows", "empty"),
        (b"[]", "no_rows", "empty"),
        (b"date,close\n", "no_rows", "no rows"),
        (b"// prices\n[{}]", "malformed_file", "comment"),
        (b"PK\x03\x04", "malformed_file", "zip"),
        (b"<!DOCTYPE html>", "unsupported_format", "HTML"),
        (&packed[..packed.len() - 4], "malformed_file", "cut short"),
        (
            b"date,close\n2024-01-02,1\n2024-01-03,\"2\n",
            "malformed_file",
            "line 3",
        ),
        (
            br#"[{"date":"2024-01-02","close":1}"#,
            "malformed_file",
            "not closed",
        ),
        (
            br#"{"rows":[{"date":"2024-01-02","close":1}]}"#,
            "malformed_file",
            "array of rows",
        ),
    ] {
        assert_refused(daily(bytes, ""), code, mentions);
    }
}

#[test]
fn each_limit_is_named() {
    assert_refused(daily("1".repeat(300_000), ""), "too_large", "262144 bytes");
    assert_refused(daily("[".repeat(300_000), ""), "too_large", "262144 bytes");
    assert_refused(daily("a,".repeat(6_000), ""), "too_large", "5000 columns");
    let mut member = GzEncoder::new(Vec::new(), Compression::best());
    member
        .write_all(
            format!("2024-01-02,1.5,{}\n", "x".repeat(10_000))
                .repeat(100)
                .as_bytes(),
        )
        .unwrap();
    let gigabyte = [
        gzip(b"date,close,note\n"),
        member.finish().unwrap().repeat(1_000),
    ]
    .concat();
    assert_refused(daily(gigabyte, ""), "too_large", "unpacks");
}

#[test]
fn a_failing_sink_stops_the_read() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(b"date,close\n2024-01-02,1").unwrap();
    let result = read_daily(
        Input::open(file.path(), &ReadOptions::default()).unwrap(),
        &CONTEXT,
        &mut |_| Err(io::ErrorKind::BrokenPipe.into()),
    );
    assert!(
        matches!(result, Err(ReadError::Io(error)) if error.kind() == io::ErrorKind::BrokenPipe)
    );
}
