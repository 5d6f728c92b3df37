//! Date order, zones, clock changes and the length of a bar.

use super::*;

fn table(stamps: &[&str]) -> String {
    let rows = stamps
        .iter()
        .zip(1..)
        .map(|(stamp, close)| format!("{stamp},{close}\n"));
    format!("date,close\n{}", rows.collect::<String>())
}

fn dates(stamps: &[&str], query: &str) -> Vec<String> {
    daily(table(stamps), query)
        .unwrap()
        .0
        .iter()
        .map(|row| row.date.to_string())
        .collect()
}

/// Each bar's start in UTC, and its close, which is its position in the file.
fn starts(stamps: &[&str], query: &str) -> Vec<String> {
    let (rows, _) = bars(table(stamps), query).unwrap();
    rows.iter()
        .map(|bar| format!("{} {}", bar.start.format("%R"), bar.close))
        .collect()
}

#[test]
fn the_order_of_day_and_month_is_settled_or_refused() {
    assert_refused(
        daily(table(&["03/08/2024"]), ""),
        "ambiguous_file",
        "date_order",
    );
    assert_eq!(dates(&["03/08/2024"], "date_order=dmy"), ["2024-08-03"]);
    assert_eq!(dates(&["03/08/2024"], "date_order=mdy"), ["2024-03-08"]);
    assert_eq!(dates(&["03/08/2024", "03/13/2024"], "")[0], "2024-03-08");
    assert_eq!(
        dates(&["03/04/24", "03/05/24", "03/06/24", "03/07/24"], "")[0],
        "2024-03-04"
    );
    assert_refused(
        daily(table(&["13/01/2024", "01/14/2024"]), ""),
        "ambiguous_file",
        "mix",
    );
    let monthly = table(&["01/01/2024", "01/02/2024", "01/03/2024", "01/04/2024"]);
    assert_refused(daily(monthly, ""), "ambiguous_file", "date_order");
}

#[test]
fn a_daily_stamp_keeps_its_trading_date() {
    for stamp in [
        "45348",
        "1708905600",
        "1708923600000",
        "2024-02-26T00:00:00Z",
        "2024-02-26 00:00:00+09:00",
        "2024-02-26T21:00:00Z",
    ] {
        assert_eq!(dates(&[stamp], ""), ["2024-02-26"], "{stamp}");
    }
    let midnight_in_chicago = ["2024-02-26T06:00:00Z"];
    let pacific = Context {
        timezone: chrono_tz::America::Los_Angeles,
        ..CONTEXT
    };
    assert_refused(
        read(read_daily, table(&midnight_in_chicago), "", &pacific),
        "ambiguous_file",
        "timezone",
    );
    assert_eq!(
        dates(&["2024-02-25T18:30:00Z"], "timezone=Asia/Kolkata"),
        ["2024-02-26"]
    );
}

#[test]
fn stamps_of_the_wrong_frequency_are_refused() {
    let intraday = table(&["2024-01-02T14:30:00Z", "2024-01-02T14:35:00Z"]);
    assert_refused(
        daily(intraday, "on_error=skip"),
        "wrong_frequency",
        "prices/intraday",
    );
    for days in [
        ["2024-01-02", "2024-01-03"],
        ["2024-03-10 00:00", "2024-03-11 00:00"],
    ] {
        assert_refused(bars(table(&days), ""), "wrong_frequency", "prices/daily");
    }
}

#[test]
fn a_stamp_with_no_zone_is_in_the_instruments_unless_told() {
    let stamp = ["2024-07-01 09:30"];
    assert_eq!(starts(&stamp, ""), ["13:30 1"]);
    assert_eq!(starts(&stamp, "timezone=-05:00"), ["14:30 1"]);
    assert_eq!(starts(&stamp, "timezone=+05:30"), ["04:00 1"]);
    assert_eq!(
        starts(
            &stamp,
            "timezone=Europe/London&bar_label=end&interval_seconds=60"
        ),
        ["08:29 1"]
    );
}

#[test]
fn a_repeated_hour_is_told_apart_by_the_order_of_the_rows() {
    let times = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
        .map(|time| format!("2024-11-03 {time}"));
    let mut stamps = times.each_ref().map(String::as_str);
    assert_eq!(
        starts(&stamps, ""),
        [
            "04:30 1", "05:00 2", "05:30 3", "06:00 4", "06:30 5", "07:00 6"
        ]
    );
    assert_refused(
        bars(table(&[stamps[0], stamps[1], stamps[5]]), ""),
        "bad_rows",
        "occurs twice",
    );
    stamps.reverse();
    assert_eq!(
        starts(&stamps, ""),
        [
            "04:30 6", "05:00 5", "05:30 4", "06:00 3", "06:30 2", "07:00 1"
        ]
    );
    assert_refused(
        bars(table(&["2024-03-10 02:30"]), ""),
        "bad_rows",
        "does not exist",
    );
}

#[test]
fn a_short_file_takes_the_default_interval_if_it_fits() {
    let interval = |stamps: &[&str], query| {
        let (_, summary) = bars(table(stamps), query).unwrap();
        (
            summary.interval_seconds.unwrap(),
            warned(&summary, "interval_assumed"),
        )
    };
    assert_eq!(interval(&["2024-01-02 10:00"], ""), (300, true));
    assert_eq!(
        interval(&["2024-01-02 10:00"], "interval_seconds=60"),
        (60, false)
    );
    assert_eq!(
        interval(&["2024-01-02 10:00", "2024-01-02 10:10"], ""),
        (300, true)
    );
    assert_eq!(
        interval(&["2024-01-02 10:00", "2024-01-02 10:01"], ""),
        (60, false)
    );
}
