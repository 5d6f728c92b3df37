//! The main job on real prices.

use serde_json::{Value, json};

use crate::app::{App, assert_relative, codes, number, shared_file};
use crate::books::held;

impl App {
    pub async fn load_shared(&self, symbol: &str, route: &str, file: &str) {
        let uri = format!("/v1/instruments/{symbol}/{route}");
        self.upload(&uri, shared_file(&format!("data/{file}")))
            .await
            .ok();
    }

    /// Loads the rows of a daily file whose dates start with something in `span`.
    pub async fn load_shared_span(&self, symbol: &str, span: std::ops::Range<&str>) {
        let file = String::from_utf8(shared_file(&format!("data/daily/{symbol}.csv"))).unwrap();
        let lines = file
            .lines()
            .enumerate()
            .filter(|(at, line)| *at == 0 || span.contains(line));
        let cut: Vec<_> = lines.map(|(_, line)| line).collect();
        self.upload(
            &format!("/v1/instruments/{symbol}/prices/daily"),
            cut.join("\n"),
        )
        .await
        .ok();
    }
}

/// The forecast of a desk that must serve weights, history and a sound backtest too.
async fn check_served(app: &App, desk: &str, least_days: usize) -> Value {
    app.put_desk(
        desk,
        json!({"positions": [{"symbol": desk, "exposure": 1e7}]}),
    )
    .await;
    let weights = app.get(&format!("/v1/desks/{desk}/weights")).await.ok();
    let total: f64 = weights["weights"]
        .as_object()
        .unwrap()
        .values()
        .map(number)
        .sum();
    assert!((total - 1.0).abs() < 1e-9);
    let days = app
        .get(&format!("/v1/desks/{desk}/var/history"))
        .await
        .items()
        .len();
    assert!(days >= least_days, "{days}");

    let request = json!({"models": ["combined"], "confidences": [0.99]});
    let report = app
        .post(&format!("/v1/desks/{desk}/backtests?wait=true"), request)
        .await
        .ok();
    assert_eq!(report["results"][0]["days"], days);
    let rate = number(&report["results"][0]["exception_rate"]);
    assert!((0.005..0.017).contains(&rate), "{rate}");
    app.get(&format!("/v1/desks/{desk}/var")).await.ok()
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn nifty_from_bars_alone() {
    let app = App::working().await;
    let settings = json!({"currency": "INR", "timezone": "Asia/Kolkata", "session": {"open": "09:15", "close": "15:30"}});
    app.put("/v1/instruments/NIFTY", settings).await.ok();
    app.load_shared("NIFTY", "prices/intraday", "intraday/NIFTY.csv.gz")
        .await;
    let forecast = check_served(&app, "NIFTY", 1700).await;
    assert_eq!(forecast["date"], "2021-02-01");
    assert!(
        forecast["members"]
            .to_string()
            .contains("arfimax-empirical")
    );
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn spx_with_bought_measures_and_after_they_end() {
    let app = App::working().await;
    app.put("/v1/instruments/SPX", json!({})).await.ok();
    app.load_shared_span("SPX", "2000".."2020").await;
    app.load_shared("SPX", "realized", "realized/SPX.csv").await;
    let forecast = check_served(&app, "SPX", 4750).await;
    assert_eq!(forecast["as_of"], "2019-12-31");
    assert!(!codes(&forecast).contains(&"model_left_out"), "{forecast}");

    app.load_shared_span("SPX", "2020".."2021").await;
    app.settle().await;
    let later = app.get("/v1/desks/SPX/var").await.ok();
    assert_eq!(later["as_of"], "2020-12-31");
    assert!(!later["members"].to_string().contains("arfimax"));
    assert!(
        later["warnings"]
            .to_string()
            .contains("arfimax-empirical is left out")
    );
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn oil_below_zero_with_absolute_changes() {
    let app = App::working().await;
    app.put(
        "/v1/instruments/WTI",
        json!({"price_changes": "absolute", "multiplier": 1000}),
    )
    .await
    .ok();
    app.load_shared_span("WTI", "2018".."2020-05").await;
    app.put_desk(
        "oil",
        json!({"positions": [{"symbol": "WTI", "quantity": 2}]}),
    )
    .await;
    let rows = app
        .get("/v1/desks/oil/var/history?from=2020-04-20")
        .await
        .items();
    // The close fell from 18.27 to -37.63.
    assert!((number(&rows[0]["pnl"]) + 2000.0 * 55.9).abs() < 1e-6);
    assert_eq!(rows[0]["exception"], true);
    assert!(number(&rows[1]["var"]) > 2.0 * number(&rows[0]["var"]));
}

/// The forecast of a book whose one-day backtest at 99% must be sound.
async fn check_book(app: &App, desk: Value) -> Value {
    app.put_desk("book", desk).await;
    let request = json!({"models": ["combined"], "confidences": [0.99]});
    let report = app
        .post("/v1/desks/book/backtests?wait=true", request)
        .await
        .ok();
    let rate = number(&report["results"][0]["exception_rate"]);
    assert!((0.005..0.018).contains(&rate), "{rate}");
    let forecast = app.get("/v1/desks/book/var").await.ok();
    let parts = app.get("/v1/desks/book/contributions").await.items();
    assert_relative(
        parts
            .iter()
            .map(|part| number(&part["component_var"]))
            .sum(),
        number(&forecast["var"]),
        1e-9,
    );
    forecast
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn four_stocks_against_the_index() {
    let app = App::working().await;
    for symbol in ["JPM", "KO", "MSFT", "BA", "SPX"] {
        app.put(
            &format!("/v1/instruments/{symbol}"),
            json!({"currency": "USD"}),
        )
        .await
        .ok();
        app.load_shared_span(symbol, "2006".."2019").await;
    }
    let stocks = [("JPM", 1e6), ("KO", 1e6), ("MSFT", 1e6), ("BA", 1e6)];
    let hedged = check_book(
        &app,
        json!({"positions": held(&[&stocks[..], &[("SPX", -4e6)]].concat())}),
    )
    .await;
    assert_eq!(hedged["as_of"], "2017-11-10");
    assert!(codes(&hedged).contains(&"price_missing"));
    assert!(number(&hedged["var"]) < app.var_of("long", held(&stocks)).await);
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn three_indices_in_dollars() {
    let app = App::working().await;
    for (symbol, settings) in [
        ("SPX", json!({"currency": "USD"})),
        ("DAX", json!({"currency": "EUR"})),
        ("N225", json!({"currency": "JPY"})),
        (
            "EURUSD-ECB",
            json!({"base_currency": "EUR", "currency": "USD"}),
        ),
        (
            "USDJPY-ECB",
            json!({"base_currency": "USD", "currency": "JPY"}),
        ),
    ] {
        app.put(&format!("/v1/instruments/{symbol}"), settings)
            .await
            .ok();
        app.load_shared_span(symbol, "2005".."2020").await;
    }
    check_book(
        &app,
        json!({"currency": "USD", "positions": held(&[("SPX", 1e6), ("DAX", 1e6), ("N225", 1e6)])}),
    )
    .await;
    let stress = app.get("/v1/desks/book/stress").await.ok();
    assert!(
        stress["from"].as_str() < Some("2008-10-10") && Some("2008-10-10") < stress["to"].as_str(),
        "{stress}"
    );
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn nifty_against_banknifty_from_bars() {
    let app = App::working().await;
    for symbol in ["NIFTY", "BANKNIFTY"] {
        let settings = json!({"currency": "INR", "timezone": "Asia/Kolkata", "session": {"open": "09:15", "close": "15:30"}});
        app.put(&format!("/v1/instruments/{symbol}"), settings)
            .await
            .ok();
        app.load_shared(
            symbol,
            "prices/intraday",
            &format!("intraday/{symbol}.csv.gz"),
        )
        .await;
    }
    for day in app
        .get("/v1/instruments/BANKNIFTY/prices/daily")
        .await
        .items()
    {
        if day["low"].as_f64() < Some(5000.0) {
            let route = format!(
                "/v1/instruments/BANKNIFTY/exclusions/{}",
                day["date"].as_str().unwrap()
            );
            app.put(&route, json!({"reason": "Prices of another index"}))
                .await
                .ok();
        }
    }
    let forecast = check_book(
        &app,
        json!({"positions": held(&[("NIFTY", 1e7), ("BANKNIFTY", -7e6)])}),
    )
    .await;
    assert!(
        forecast["members"]
            .to_string()
            .contains("arfimax-empirical"),
        "{forecast}"
    );
    // The sum of the two variances would be several times the hedged book's, and need a small scale.
    let fits = app.get("/v1/desks/book/fits").await.items();
    let har = fits.iter().find(|fit| fit["model"] == "har-skewt").unwrap();
    assert!(
        (0.6..1.8).contains(&number(&har["parameters"]["s2"])),
        "{har}"
    );
}
