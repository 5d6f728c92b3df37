//! Real prices, with the faults that they are known to have.

use serde_json::{Value, json};

use crate::app::{App, assert_relative, number, shared_file};
use crate::market_measures::{found, hours, load, measures};

async fn daily(app: &App, symbol: &str, settings: Value) -> Vec<Value> {
    let file = shared_file(&format!("data/daily/{symbol}.csv"));
    load(app, symbol, settings, "prices/daily", file).await
}

async fn intraday(app: &App, symbol: &str, settings: Value) -> Vec<Value> {
    let file = shared_file(&format!("data/intraday/{symbol}.csv.gz"));
    load(app, symbol, settings, "prices/intraday", file).await
}

#[track_caller]
fn on<'a>(days: &'a [Value], date: &str) -> &'a Value {
    days.iter().find(|day| day["date"] == date).unwrap()
}

async fn is_found(app: &App, symbol: &str, kind: &str, date: &str) -> bool {
    found(app, symbol, kind).await.iter().any(|day| day == date)
}

fn share_with(days: &[Value], measure: &str) -> f64 {
    days.iter().filter(|day| day.get(measure).is_some()).count() as f64 / days.len() as f64
}

/// The reference is a numpy evaluation of the same definitions, to a relative 1e-7.
#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn nifty_measures_match_numpy() {
    let app = App::new().await;
    let days = intraday(&app, "NIFTY", hours("Asia/Kolkata", "09:15", "15:30")).await;
    let reference: Value = serde_json::from_slice(&shared_file("reference/measures.json")).unwrap();
    let tolerance = number(&reference["tolerance"]);
    for expected in reference["days"].as_array().unwrap() {
        let day = on(&days, expected["date"].as_str().unwrap());
        for (name, value) in expected
            .as_object()
            .unwrap()
            .iter()
            .filter(|(name, _)| *name != "date")
        {
            assert_relative(number(&day[name]), number(value), tolerance);
        }
    }
    let holes = found(&app, "NIFTY", "hole").await;
    assert_eq!(on(&days, &holes[0]).get("return"), None);
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn a_lunch_break_and_sparse_bars_give_measures_with_their_coverage() {
    let app = App::new().await;
    let mut shanghai = hours("Asia/Shanghai", "09:15", "15:15");
    shanghai["session"]["breaks"] = json!([["11:30", "13:00"]]);
    for (symbol, settings) in [
        ("CGB10Y", shanghai),
        ("SPXL", hours("America/New_York", "09:30", "16:00")),
    ] {
        let days = intraday(&app, symbol, settings).await;
        assert_eq!(share_with(&days, "coverage"), 1.0);
        assert!(share_with(&days, "realized_variance") > 0.8, "{symbol}");
    }
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn days_at_a_tenth_of_the_price_are_found() {
    let app = App::new().await;
    let days = intraday(&app, "BANKNIFTY", hours("Asia/Kolkata", "09:15", "15:30")).await;
    let collapses = days
        .iter()
        .filter(|day| day["return"].as_f64().is_some_and(|r| r < -0.8));
    let dates: Vec<_> = collapses.map(|day| day["date"].as_str().unwrap()).collect();
    assert!(!dates.is_empty());
    for date in dates {
        assert!(is_found(&app, "BANKNIFTY", "spike", date).await, "{date}");
    }
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn a_negative_price_needs_absolute_changes() {
    let app = App::new().await;
    let days = daily(&app, "WTI", json!({"price_changes": "absolute"})).await;
    assert_relative(
        number(&on(&days, "2020-04-20")["return"]),
        -37.63 - 18.27,
        1e-9,
    );
    let back = app.put("/v1/instruments/WTI", json!({})).await;
    back.problem(409, "non_positive_prices");

    app.put("/v1/instruments/OIL", json!({})).await.ok();
    let file = shared_file("data/daily/WTI.csv");
    let refused = app.upload("/v1/instruments/OIL/prices/daily", file).await;
    assert!(
        refused
            .problem(422, "bad_rows")
            .to_string()
            .contains("absolute")
    );
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn splits_are_adjusted_with_adj_close_and_found_without() {
    let app = App::new().await;
    for (symbol, date, by_adj_close) in [
        ("AAPL", "2014-06-09", 21.110184 / 20.77772 - 1.0),
        ("AIG", "2009-07-01", 12.743802 / 15.929752 - 1.0),
    ] {
        let days = daily(&app, symbol, json!({})).await;
        assert_relative(number(&on(&days, date)["return"]), by_adj_close, 1e-9);
        assert!(number(&on(&days, date)["overnight_return"]).abs() < 0.15);
        assert!(!is_found(&app, symbol, "likely_split", date).await);

        let file = String::from_utf8(shared_file(&format!("data/daily/{symbol}.csv"))).unwrap();
        load(
            &app,
            symbol,
            json!({}),
            "prices/daily",
            file.replace("adj_close", "note"),
        )
        .await;
        assert!(is_found(&app, symbol, "likely_split", date).await);
    }
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn false_moves_in_exchange_rates_are_found_and_a_real_one_is_kept() {
    let app = App::new().await;
    for symbol in ["EURUSD", "USDJPY"] {
        let days = daily(&app, symbol, json!({})).await;
        assert!(
            is_found(&app, symbol, "spike", "2008-12-08").await,
            "{symbol}"
        );
        // From 2011 these files give the day's open as its close.
        assert!(!found(&app, symbol, "close_at_open").await.is_empty());
        assert_eq!(share_with(&days[days.len() - 1000..], "parkinson"), 0.0);
        assert!(share_with(&days[..1000], "parkinson") > 0.99);
    }
    let days = daily(&app, "AUDUSD", json!({})).await;
    let spike = days
        .iter()
        .find(|day| day["return"].as_f64() > Some(4.0))
        .unwrap();
    assert!(is_found(&app, "AUDUSD", "spike", spike["date"].as_str().unwrap()).await);

    let days = daily(&app, "EURCHF", json!({})).await;
    assert_relative(
        number(&on(&days, "2015-01-16")["return"]),
        0.9942 / 1.2008 - 1.0,
        1e-9,
    );
    assert!(!is_found(&app, "EURCHF", "spike", "2015-01-16").await);
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn holes_settlements_and_repeated_opens_load_with_findings() {
    let app = App::new().await;
    let days = daily(&app, "QQQ", json!({})).await;
    assert_eq!(
        on(&days, &found(&app, "QQQ", "hole").await[0]).get("return"),
        None
    );
    daily(&app, "GOLD", json!({})).await;
    assert!(!found(&app, "GOLD", "inconsistent_bar").await.is_empty());

    daily(&app, "SPX", json!({})).await;
    assert!(!found(&app, "SPX", "repeated_open").await.is_empty());
    assert!(found(&app, "SPX", "spike").await.is_empty());
    let bought = shared_file("data/realized/SPX.csv");
    app.upload("/v1/instruments/SPX/realized", bought)
        .await
        .ok();
    let days = measures(&app, "SPX").await;
    assert_eq!(on(&days, "1997-11-04").get("overnight_return"), None);
    assert_eq!(on(&days, "2000-01-03")["realized_variance"], 0.00014081484);
    assert_eq!(
        share_with(&days[days.len() - 250..], "realized_variance"),
        0.0
    );
}
