//! Splits and dividends, and what a risk officer does about a finding.

use serde_json::{Value, json};

use crate::app::{App, assert_relative, codes, number};

const X: &str = "/v1/instruments/X";

async fn day(app: &App, date: &str) -> Value {
    app.get(&format!("{X}/measures?from={date}&to={date}"))
        .await
        .items()
        .remove(0)
}

async fn kinds(app: &App) -> Vec<String> {
    let findings = app.get(&format!("{X}/quality")).await.items();
    findings
        .iter()
        .map(|finding| finding["kind"].as_str().unwrap().to_owned())
        .collect()
}

/// An instrument whose session is two bars, with each day's open and close.
async fn with_bars(days: &[(&str, f64, f64)]) -> App {
    let app = App::new().await;
    app.put(X, json!({"session": {"open": "10:00", "close": "10:10"}}))
        .await
        .ok();
    let rows = days.iter().map(|(date, open, close)| {
        format!("{date} 10:00,{open},{open}\n{date} 10:05,{open},{close}\n")
    });
    app.upload(
        &format!("{X}/prices/intraday"),
        format!("timestamp,open,close\n{}", rows.collect::<String>()),
    )
    .await
    .ok();
    app
}

#[tokio::test]
async fn a_recorded_event_adjusts_returns_from_bars_until_it_is_withdrawn() {
    let app = with_bars(&[("2024-01-05", 99.0, 100.0), ("2024-01-08", 49.0, 49.49)]).await;
    let (feed, event) = (
        app.as_role("feed", &[]).await,
        format!("{X}/events/2024-01-07"),
    );
    feed.put(&event, json!({"split": 2, "dividend": 1}))
        .await
        .ok();
    let monday = day(&app, "2024-01-08").await;
    assert_relative(number(&monday["return"]), 0.01, 1e-9);
    assert!(number(&monday["overnight_return"]).abs() < 1e-12);
    feed.put(&event, json!({"dividend": 100}))
        .await
        .problem(422, "invalid_event");
    feed.delete(&event).await.ok();
    assert_relative(
        number(&day(&app, "2024-01-08").await["return"]),
        -0.5051,
        1e-9,
    );
    let record = app
        .get(&format!("{X}/events?include_withdrawn=true"))
        .await
        .items();
    assert_eq!(record[0]["withdrawn_by"], "a feed key");
}

#[tokio::test]
async fn a_split_that_the_vendor_has_applied_is_not_applied_again() {
    let app = with_bars(&[("2024-01-05", 49.0, 50.0), ("2024-01-08", 50.0, 50.5)]).await;
    app.put(&format!("{X}/events/2024-01-08"), json!({"split": 2}))
        .await
        .ok();
    assert_relative(number(&day(&app, "2024-01-08").await["return"]), 0.01, 1e-9);
    assert_eq!(kinds(&app).await, ["split_not_seen"]);
}

#[tokio::test]
async fn closes_and_bars_on_different_bases_give_true_overnight_returns() {
    let dates = ["2024-01-02", "2024-01-03", "2024-01-04", "2024-01-05"];
    let bars: Vec<_> = dates
        .iter()
        .zip([100.0, 101.0, 102.0, 103.0])
        .map(|(&date, close)| (date, close - 0.75, close))
        .collect();
    for basis in [0.25, 0.985] {
        let app = with_bars(&bars).await;
        let daily = format!(
            "date,close\n{},{}\n{},{}\n",
            dates[1],
            101.0 * basis,
            dates[2],
            102.0 * basis
        );
        app.upload(&format!("{X}/prices/daily"), daily).await.ok();
        for pair in bars.windows(2) {
            let (measures, before) = (day(&app, pair[1].0).await, pair[0].2);
            assert_relative(
                number(&measures["overnight_return"]),
                (pair[1].1 / before).ln(),
                1e-9,
            );
            assert_relative(number(&measures["return"]), pair[1].2 / before - 1.0, 1e-9);
        }
        assert_eq!(kinds(&app).await, ["disagrees_with_bars"]);
    }
}

#[tokio::test]
async fn a_risk_officer_accepts_or_corrects_a_day_and_the_desk_follows() {
    let app = App::working().await;
    app.put(X, json!({"weekdays": [1, 2, 3, 4, 5, 6, 7]}))
        .await
        .ok();
    let days: Vec<_> = chrono::NaiveDate::from_ymd_opt(2024, 1, 1)
        .unwrap()
        .iter_days()
        .take(300)
        .collect();
    let row = |at: usize| {
        let close = if at == 280 {
            150.0
        } else {
            100.0 + (at as f64 * at as f64).sin()
        };
        format!(
            "{},{},{},{},{close}\n",
            days[at],
            close - 0.5,
            if at == 100 { 180.0 } else { close + 1.0 },
            close - 1.0
        )
    };
    let file = format!(
        "date,open,high,low,close\n{}",
        (0..300).map(row).collect::<String>()
    );
    let twice = row(299).replace(&days[299].to_string(), "2024-10-27");
    app.upload(&format!("{X}/prices/daily"), file + &twice)
        .await
        .ok();
    let found = kinds(&app).await;
    assert!(
        ["intraday_spike", "spike", "duplicate"]
            .iter()
            .all(|kind| found.iter().any(|own| own == kind)),
        "{found:?}"
    );
    app.put(
        "/v1/desks/d",
        json!({"positions": [{"symbol": "X", "exposure": 1e6}]}),
    )
    .await
    .ok();
    let warns = async || {
        app.settle().await;
        codes(&app.get("/v1/desks/d/var").await.ok()).contains(&"spike")
    };
    assert!(warns().await);

    let strayed = days[100].to_string();
    assert!(day(&app, &strayed).await["parkinson"].is_null());
    app.put(
        &format!("{X}/acceptances/{strayed}"),
        json!({"reason": "It traded there"}),
    )
    .await
    .ok();
    assert!(number(&day(&app, &strayed).await["parkinson"]) > 0.1);

    let (risk, date) = (app.as_role("risk", &[]).await, days[280]);
    risk.put(
        &format!("{X}/acceptances/{date}"),
        json!({"reason": "A short squeeze"}),
    )
    .await
    .ok();
    assert!(!warns().await && kinds(&app).await.contains(&"spike".to_owned()));
    let correct = async |close: f64| {
        risk.put(
            &format!("{X}/prices/daily/{date}"),
            json!({"close": close, "reason": "Per the exchange"}),
        )
        .await
    };
    correct(155.0).await.ok();
    assert!(warns().await, "an acceptance is of one price");
    correct(-1.0).await.problem(422, "invalid_correction");
    correct(100.5).await.ok();
    assert!(!warns().await);
    assert_eq!(
        app.get(&format!("{X}/revisions")).await.items()[0]["old"]["close"],
        150.0
    );
    assert_eq!(
        app.get(&format!("{X}/corrections")).await.items()[0]["reason"],
        "Per the exchange"
    );
}
