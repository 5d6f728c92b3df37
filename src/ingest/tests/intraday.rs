//! Trades and quotes as bars, and the side of a bar that its stamp gives.

use super::*;

fn in_session(file: &str, query: &str) -> Read<Bar> {
    let settings =
        r#"{"timezone": "America/New_York", "session": {"open": "09:30", "close": "09:50"}}"#;
    read(
        read_bars,
        file,
        query,
        &Context::of(&serde_json::from_str(settings).unwrap()),
    )
}

fn shown(bars: &[Bar]) -> Vec<String> {
    let prices = |bar: &Bar| {
        [bar.open, bar.high, bar.low, Some(bar.close), bar.volume]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
    };
    bars.iter()
        .map(|bar| format!("{} {:?}", bar.start.format("%d %H:%M"), prices(bar)))
        .collect()
}

#[test]
fn trades_of_one_instant_keep_their_order_in_either_direction() {
    let mut rows = [
        "09:30:00.5,10,1",
        "09:30:00.5,12,1",
        "09:34:59.999,9,2",
        "09:34:59.999,11,3",
        "09:35:00,20,5",
    ]
    .map(|row| format!("2024-01-02 {row}"));
    for _ in 0..2 {
        let (found, summary) =
            in_session(&format!("time,price,size\n{}", rows.join("\n")), "").unwrap();
        assert_eq!(
            shown(&found),
            [
                "02 14:30 [10.0, 12.0, 9.0, 11.0, 7.0]",
                "02 14:35 [20.0, 20.0, 20.0, 20.0, 5.0]"
            ]
        );
        assert_eq!(
            (summary.read_as.rows, summary.skipped),
            (Some(RowKind::Trades), 0)
        );
        rows.reverse();
    }
}

#[test]
fn ticks_either_side_of_midnight_fall_in_one_day_each() {
    let (found, _) = bars(
        "timestamp,price\n2024-01-02T23:59:59.999Z,1\n2024-01-03T00:00:00Z,2\n",
        "",
    )
    .unwrap();
    assert_eq!(
        shown(&found),
        [
            "02 23:55 [1.0, 1.0, 1.0, 1.0]",
            "03 00:00 [2.0, 2.0, 2.0, 2.0]"
        ]
    );
}

#[test]
fn quotes_give_their_midpoint_unless_crossed_or_one_sided() {
    let rows = [
        "01,1.1,1.3",
        "02,0,1.3",
        "03,9.5,1.3",
        "04,1.2,",
        "05,1.3,1.5",
    ]
    .map(|row| format!("2024-01-02 09:31:{row}"));
    let (found, summary) = in_session(&format!("time,bid,ask\n{}", rows.join("\n")), "").unwrap();
    assert_eq!(shown(&found), ["02 14:30 [1.2, 1.4, 1.2, 1.4]"]);
    assert!(warned(&summary, "unusable_quotes") && summary.skipped == 3);
}

#[test]
fn the_session_shows_whether_stamps_are_starts_or_ends() {
    let file = |days: &[&[u32]]| {
        let rows = (2..).zip(days).flat_map(|(day, minutes)| {
            minutes
                .iter()
                .map(move |minute| format!("2024-01-0{day} 09:{minute},1\n"))
        });
        format!("timestamp,close\n{}", rows.collect::<String>())
    };
    let first = |read: Read<Bar>| {
        read.map(|(bars, summary)| {
            (
                bars[0].start.format("%M").to_string(),
                warned(&summary, "bar_label_inferred"),
            )
        })
        .unwrap()
    };
    let (starts, ends): (&[u32], &[u32]) = (&[30, 35, 40, 45], &[35, 40, 45, 50]);
    assert_eq!(
        first(in_session(&file(&[starts, starts]), "")),
        ("30".into(), false)
    );
    assert_eq!(
        first(in_session(&file(&[ends, ends]), "")),
        ("30".into(), true)
    );
    assert_eq!(
        first(in_session(&file(&[ends, ends]), "bar_label=start")),
        ("35".into(), false)
    );
    assert_eq!(
        first(in_session(&file(&[&[45, 50]]), "")),
        ("45".into(), false)
    );
    assert_refused(
        in_session(&file(&[ends, ends, starts]), ""),
        "ambiguous_file",
        "bar_label",
    );
}
