//! Measures and findings, on made-up days whose answers can be worked by hand.

use chrono::{DateTime, TimeDelta, Utc};
use serde_json::{Value, json};

use crate::app::{App, assert_relative, number};

/// Makes an instrument, loads one file into `route`, and gives its measures.
pub async fn load(
    app: &App,
    symbol: &str,
    settings: Value,
    route: &str,
    file: impl Into<Vec<u8>>,
) -> Vec<Value> {
    let uri = format!("/v1/instruments/{symbol}");
    app.put(&uri, settings).await.ok();
    app.upload(&format!("{uri}/{route}"), file.into())
        .await
        .ok();
    measures(app, symbol).await
}

pub async fn measures(app: &App, symbol: &str) -> Vec<Value> {
    app.get(&format!("/v1/instruments/{symbol}/measures"))
        .await
        .items()
}

/// The dates of the findings of one kind.
pub async fn found(app: &App, symbol: &str, kind: &str) -> Vec<String> {
    let findings = app
        .get(&format!("/v1/instruments/{symbol}/quality"))
        .await
        .items();
    let of_kind = findings.iter().filter(|finding| finding["kind"] == kind);
    of_kind
        .map(|finding| finding["date"].as_str().unwrap().to_owned())
        .collect()
}

pub fn hours(timezone: &str, open: &str, close: &str) -> Value {
    json!({"timezone": timezone, "session": {"open": open, "close": close}})
}

const HEADER: &str = "timestamp,open,close\n";
const BARS: &str = "prices/intraday";

/// Bars along which the log price rises by 0.0001 a minute.
fn ramp(start: &str, minutes: i64, count: i64, stamp: impl Fn(DateTime<Utc>) -> String) -> String {
    let start: DateTime<Utc> = start.parse().unwrap();
    let price = |bar: i64| 100.0 * (1e-4 * (bar * minutes) as f64).exp();
    let row = |bar| {
        let time = stamp(start + TimeDelta::minutes(bar * minutes));
        format!("{time},{},{}\n", price(bar), price(bar + 1))
    };
    (0..count).map(row).collect()
}

fn utc(time: DateTime<Utc>) -> String {
    time.to_rfc3339()
}

#[tokio::test]
async fn stamps_in_utc_and_local_time_give_the_same_measures_across_a_clock_change() {
    let app = App::new().await;
    let local = |time: DateTime<Utc>| {
        time.with_timezone(&chrono_tz::America::New_York)
            .naive_local()
            .to_string()
    };
    let mut answers = Vec::new();
    for stamp in [utc, local] {
        let days =
            ["2024-03-08T13:00:00Z", "2024-03-11T13:00:00Z"].map(|day| ramp(day, 5, 108, stamp));
        let settings = hours("America/New_York", "09:30", "16:00");
        let symbol = answers.len().to_string();
        answers.push(
            load(
                &app,
                &symbol,
                settings,
                BARS,
                HEADER.to_owned() + &days.concat(),
            )
            .await,
        );
    }
    assert_eq!((&answers[0], answers[0].len()), (&answers[1], 2));
    for day in &answers[0] {
        assert_eq!(day["bars"], 78);
        assert_relative(number(&day["realized_variance"]), 78.0 * 25e-8, 1e-9);
    }
}

#[tokio::test]
async fn fine_bars_are_sampled_and_coarse_ones_give_only_a_daily_row() {
    let app = App::new().await;
    let mut settings = hours("UTC", "09:00", "11:00");
    let file =
        |minutes| HEADER.to_owned() + &ramp("2024-01-02T09:00:00Z", minutes, 120 / minutes, utc);
    let fine = load(&app, "FINE", settings.clone(), BARS, file(1)).await;
    assert_eq!(fine[0]["intervals"], 24);
    assert_relative(number(&fine[0]["realized_variance"]), 24.0 * 25e-8, 1e-9);

    let coarse = load(&app, "COARSE", settings.clone(), BARS, file(15)).await;
    assert_eq!(coarse[0].get("realized_variance"), None);
    assert_eq!(coarse[0]["close"], fine[0]["close"]);
    let again = app
        .upload("/v1/instruments/COARSE/prices/intraday", file(15))
        .await;
    assert_eq!(again.ok()["warnings"][0]["code"], "coarse_bars");

    settings["sampling_minutes"] = json!(15);
    app.put("/v1/instruments/COARSE", settings).await.ok();
    let resampled = measures(&app, "COARSE").await;
    assert_relative(
        number(&resampled[0]["realized_variance"]),
        8.0 * 225e-8,
        1e-9,
    );

    let bought = "date,realized_variance\n2024-01-02,0.0004\n";
    app.upload("/v1/instruments/FINE/realized", bought)
        .await
        .ok();
    let day = &measures(&app, "FINE").await[0];
    assert_eq!(
        (number(&day["realized_variance"]), day.get("jump")),
        (0.0004, None)
    );
}

#[tokio::test]
async fn a_break_is_not_a_gap_in_coverage_and_the_move_across_it_counts() {
    let app = App::new().await;
    let mut settings = hours("UTC", "09:00", "12:00");
    settings["session"]["breaks"] = json!([{"start": "10:00", "end": "11:00"}]);
    let file = HEADER.to_owned() + &ramp("2024-01-02T09:00:00Z", 5, 36, utc);
    let day = &load(&app, "X", settings, BARS, file).await[0];
    assert_eq!((&day["bars"], number(&day["coverage"])), (&json!(24), 1.0));
    assert_relative(
        number(&day["realized_variance"]),
        (23.0 + 13.0 * 13.0) * 25e-8,
        1e-9,
    );
    let grid = sqlx::query_scalar("select grid_returns from sessions");
    let grid: Vec<Option<f64>> = grid.fetch_one(&app.service.pool).await.unwrap();
    let filled: Vec<_> = grid.iter().map(Option::is_some).collect();
    assert_eq!(filled, [[true; 12], [false; 12], [true; 12]].concat());
}

#[tokio::test]
async fn a_feed_that_stops_early_gives_a_provisional_day_and_not_a_calm_one() {
    let app = App::new().await;
    let file = HEADER.to_owned() + &ramp("2024-01-02T09:00:00Z", 5, 24, utc);
    let day = &load(&app, "X", hours("UTC", "09:00", "16:00"), BARS, file).await[0];
    assert_eq!(day["provisional"], true);
    assert_eq!(
        (day.get("realized_variance"), day.get("parkinson")),
        (None, None)
    );
    assert_eq!(found(&app, "X", "provisional").await, ["2024-01-02"]);

    app.upload(
        "/v1/instruments/X/prices/daily",
        "date,close\n2024-01-02,97\n",
    )
    .await
    .ok();
    let day = &measures(&app, "X").await[0];
    assert_eq!(
        (&day["provisional"], number(&day["close"])),
        (&json!(false), 97.0)
    );
}

#[tokio::test]
async fn eight_missing_days_are_a_hole_and_a_saturday_is_kept() {
    let app = App::new().await;
    let file = "date,close\n2024-01-02,100\n2024-01-12,101\n2024-01-25,102\n2024-01-27,103\n";
    let days = load(&app, "X", json!({}), "prices/daily", file).await;
    let has_return: Vec<_> = days.iter().map(|day| day.get("return").is_some()).collect();
    assert_eq!(has_return, [false, true, false, true]);
    assert_eq!(found(&app, "X", "hole").await, ["2024-01-25"]);
    assert_eq!(found(&app, "X", "closed_day").await, ["2024-01-27"]);

    app.put("/v1/instruments/X", json!({"holidays": ["2024-01-15"]}))
        .await
        .ok();
    assert!(measures(&app, "X").await[2].get("return").is_some());
}

#[tokio::test]
async fn an_absent_range_or_overnight_move_is_missing_and_not_zero() {
    let app = App::new().await;
    let file = "date,open,high,low,close,volume,trades\n2024-01-02,100,102,99,103,500,5\n\
                2024-01-03,103,103,103,103,0,0\n";
    let days = load(&app, "X", json!({}), "prices/daily", file).await;
    assert_relative(number(&days[0]["trading_intensity"]), 100_f64.ln(), 1e-12);
    for measure in ["parkinson", "overnight_return", "trading_intensity"] {
        assert_eq!(days[1].get(measure), None, "{measure}");
    }
    assert_eq!(found(&app, "X", "inconsistent_bar").await, ["2024-01-02"]);
    assert_eq!(found(&app, "X", "no_range").await, ["2024-01-03"]);
}

#[tokio::test]
async fn a_price_that_stops_moving_is_found() {
    let app = App::new().await;
    let rows: String = (1..=9)
        .map(|day| format!("2024-01-0{day},{}\n", 100 + day.min(3)))
        .collect();
    load(
        &app,
        "X",
        json!({}),
        "prices/daily",
        format!("date,close\n{rows}"),
    )
    .await;
    assert_eq!(found(&app, "X", "stale_price").await, ["2024-01-09"]);
}

#[tokio::test]
async fn the_signature_samples_the_same_bars_at_each_interval() {
    let app = App::new().await;
    let file = HEADER.to_owned() + &ramp("2024-01-02T09:00:00Z", 5, 24, utc);
    load(&app, "X", hours("UTC", "09:00", "11:00"), BARS, file).await;
    let points = app.get("/v1/instruments/X/signature").await.items();
    assert_eq!(points.len(), 6);
    for (point, minutes) in points.iter().zip([5.0, 10.0, 15.0, 20.0, 30.0, 60.0]) {
        let (count, square) = (120.0 / minutes, 1e-8 * minutes * minutes);
        assert_eq!(number(&point["sampling_minutes"]), minutes);
        assert_relative(
            number(&point["mean_realized_variance"]),
            count * square,
            1e-9,
        );
        assert_relative(
            number(&point["mean_autocovariance"]),
            2.0 * (count - 1.0) * square,
            1e-9,
        );
    }
}
