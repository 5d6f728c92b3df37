//! Desks with many positions, currencies and calendars.

use chrono::Datelike;
use serde_json::{Value, json};

use crate::app::{App, assert_relative, codes, number};
use crate::prices::{Data, Day, simulate};

/// `own` mixed with `market`, so that the two are correlated.
pub fn correlated(market: &[Day], own: &[Day]) -> Vec<Day> {
    market
        .iter()
        .zip(own)
        .map(|(m, o)| Day {
            close: m.close.powf(0.9) * o.close.powf(0.4),
            ..*o
        })
        .collect()
}

impl App {
    pub async fn var_of(&self, desk: &str, positions: Value) -> f64 {
        self.put_desk(desk, json!({"positions": positions})).await;
        number(&self.get(&format!("/v1/desks/{desk}/var")).await.ok()["var"])
    }

    /// Instruments A and B, which move together, on closes alone.
    pub async fn pair(&self, days: usize) -> [Vec<Day>; 2] {
        let a = simulate(days, 41);
        let b = correlated(&a, &simulate(days, 42));
        self.instrument_with("A", &a, Data::Closes).await;
        self.instrument_with("B", &b, Data::Closes).await;
        self.evening_of(&a[days - 1]);
        [a, b]
    }

    pub async fn rate(&self, symbol: &str, base: &str, quote: &str, days: &[Day]) {
        let settings = json!({"base_currency": base, "currency": quote});
        self.put(&format!("/v1/instruments/{symbol}"), settings)
            .await
            .ok();
        self.load(symbol, days, Data::Closes).await;
    }

    async fn pnl_on(&self, desk: &str, day: &Day) -> f64 {
        let rows = self
            .get(&format!(
                "/v1/desks/{desk}/var/history?from={0}&to={0}",
                day.date
            ))
            .await
            .items();
        number(&rows[0]["pnl"])
    }
}

pub fn held(positions: &[(&str, f64)]) -> Value {
    positions
        .iter()
        .map(|(symbol, exposure)| json!({"symbol": symbol, "exposure": exposure}))
        .collect()
}

fn change(days: &[Day], from: usize, to: usize) -> f64 {
    days[to].close / days[from].close - 1.0
}

#[tokio::test]
async fn var_scales_with_the_book_nets_its_positions_and_falls_with_a_hedge() {
    let app = App::working().await;
    app.pair(400).await;
    let book = app.var_of("d", held(&[("A", 1e6), ("B", 5e5)])).await;
    assert_relative(
        app.var_of("d", held(&[("A", 2e6), ("B", 1e6)])).await,
        2.0 * book,
        1e-12,
    );
    assert_relative(
        app.var_of("d", held(&[("B", 5e5), ("A", 25e4), ("A", 75e4)]))
            .await,
        book,
        1e-12,
    );
    let alone = app.var_of("d", held(&[("A", 1e6)])).await;
    assert!(app.var_of("d", held(&[("A", 1e6), ("B", -8e5)])).await < 0.7 * alone);
}

#[tokio::test]
async fn a_small_position_without_returns_is_refused_where_hedging_leaves_little_else() {
    let app = App::working().await;
    let [a, b] = app.pair(300).await;
    app.instrument_with("HEDGE", &a, Data::Closes).await;
    app.instrument_with("NEW", &b[280..], Data::Closes).await;
    let hedged = json!({"positions": held(&[("A", 5e7), ("HEDGE", -5e7), ("NEW", 2e6)])});
    app.put("/v1/desks/d?wait=true", hedged).await.ok();
    let refusal = app
        .get("/v1/desks/d/var")
        .await
        .problem(422, "insufficient_history");
    assert!(refusal["detail"].as_str().unwrap().starts_with("NEW"));
    app.var_of("d", held(&[("A", 5e7), ("HEDGE", 5e7), ("NEW", 2e6)]))
        .await;

    let median = json!({"amount": 1, "confidence": 0.5});
    app.put("/v1/desks/d/limits/median", median)
        .await
        .problem(422, "invalid_desk");
    for route in ["var", "positions", "revisions"] {
        let answer = app
            .get(&format!("/v1/desks/d/{route}?date=-9999-01-01"))
            .await;
        answer.problem(400, "invalid_query");
    }
}

#[tokio::test]
async fn a_flat_or_perfectly_hedged_desk_has_no_var() {
    let app = App::working().await;
    let [a, _] = app.pair(300).await;
    let tripled: Vec<_> = a
        .iter()
        .map(|day| Day {
            close: 3.0 * day.close,
            ..*day
        })
        .collect();
    app.instrument_with("A3", &tripled, Data::Closes).await;
    for positions in [
        held(&[]),
        held(&[("A", 1e6), ("A", -1e6)]),
        held(&[("A", 1e6), ("A3", -1e6)]),
    ] {
        app.put_desk(
            "d",
            json!({"positions": positions, "limits": [{"id": "x", "amount": 1, "horizon": 10}]}),
        )
        .await;
        let forecast = app.get("/v1/desks/d/var").await.ok();
        assert_eq!(
            [&forecast["var"], &forecast["es"], &forecast["var_return"]],
            [0.0; 3]
        );
        assert_eq!(forecast["limit_status"], "ok");
        let parts = app.get("/v1/desks/d/contributions").await.items();
        assert!(parts.iter().all(|part| part["component_var"] == 0.0));
    }
    assert!(app.var_of("d", held(&[("A", 1e6)])).await > 0.0);
}

#[tokio::test]
async fn a_foreign_position_is_converted_and_carries_the_currencys_risk() {
    let app = App::working().await;
    let (stock, euro) = (simulate(300, 43), simulate(300, 44));
    app.put(
        "/v1/instruments/SAP",
        json!({"currency": "EUR", "multiplier": 5}),
    )
    .await
    .ok();
    app.load("SAP", &stock, Data::Closes).await;
    let desk = json!({"currency": "USD", "positions": [{"symbol": "SAP", "quantity": 10}]});
    app.put("/v1/desks/d", desk.clone())
        .await
        .problem(422, "missing_fx_rate");

    // Quoted the other way round, in euros for a dollar.
    let inverse: Vec<_> = euro
        .iter()
        .map(|day| Day {
            close: 1.0 / day.close,
            ..*day
        })
        .collect();
    app.rate("USDEUR", "USD", "EUR", &inverse).await;
    assert_eq!(
        app.put_desk("d", desk.clone()).await["fx_rates"],
        json!(["USDEUR"])
    );
    let value = 50.0 * stock[299].close * euro[299].close;
    assert_relative(
        number(&app.get("/v1/desks/d/var").await.ok()["gross_exposure"]),
        value,
        1e-12,
    );
    let (own, fx) = (change(&stock, 279, 280), change(&euro, 279, 280));
    assert_relative(
        app.pnl_on("d", &stock[280]).await,
        value * ((1.0 + own) * (1.0 + fx) - 1.0),
        1e-9,
    );

    app.put(
        "/v1/instruments/SAP",
        json!({"currency": "EUR", "multiplier": 5, "funded": false}),
    )
    .await
    .ok();
    app.settle().await;
    assert_relative(
        app.pnl_on("d", &stock[280]).await,
        value * own * (1.0 + fx),
        1e-9,
    );

    app.rate("EURUSD", "EUR", "USD", &euro[..200]).await;
    app.put_desk("d", desk.clone()).await;
    app.put("/v1/desks/new", desk)
        .await
        .problem(422, "ambiguous_fx_rate");
    let ended = app
        .put(
            "/v1/desks/d?wait=true",
            json!({"currency": "USD", "fx_rates": ["EURUSD"]}),
        )
        .await
        .ok();
    assert_eq!(codes(&ended), ["missing_fx_rate"]);
}

#[tokio::test]
async fn a_closed_market_adds_nothing_and_a_missing_price_holds_the_desk_back() {
    let app = App::working().await;
    let (a, mut b) = (simulate(301, 45), simulate(301, 46));
    let full_b = b.clone();
    b.remove(280);
    app.instrument_with("A", &a, Data::Closes).await;
    app.instrument_with("B", &b[..299], Data::Closes).await;
    app.var_of("d", held(&[("A", 1e6), ("B", 1e6)])).await;
    assert_relative(
        app.pnl_on("d", &a[280]).await,
        1e6 * change(&a, 279, 280),
        1e-9,
    );
    assert_relative(
        app.pnl_on("d", &a[281]).await,
        1e6 * (change(&a, 280, 281) + change(&full_b, 279, 281)),
        1e-9,
    );

    let waiting = app.get("/v1/desks/d/var").await.ok();
    assert_eq!(waiting["as_of"], json!(a[299].date));
    let warnings = waiting["warnings"].as_array().unwrap();
    assert!(
        warnings
            .iter()
            .any(|w| w["code"] == "price_missing" && w["symbol"] == "B"),
        "{waiting}"
    );
    app.load("B", &b[299..], Data::Closes).await;
    app.settle().await;
    assert_eq!(
        app.get("/v1/desks/d/var").await.ok()["as_of"],
        json!(a[300].date)
    );
}

#[tokio::test]
async fn a_new_listing_needs_a_proxy_unless_it_is_tiny() {
    let app = App::working().await;
    let [a, b] = app.pair(400).await;
    let listing = simulate(400, 47);
    app.instrument_with("NEW", &listing[380..], Data::Closes)
        .await;
    let refused = app
        .put(
            "/v1/desks/d?wait=true",
            json!({"positions": held(&[("A", 1e6), ("NEW", 1e6)])}),
        )
        .await
        .ok();
    assert!(
        refused["warnings"][0]["detail"]
            .as_str()
            .unwrap()
            .contains("NEW has the shortest history")
    );

    app.var_of("d", held(&[("A", 1e6), ("NEW", 1e3)])).await;
    assert!(codes(&app.get("/v1/desks/d/var").await.ok()).contains(&"returns_missing"));

    app.var_of(
        "d",
        json!([{"symbol": "A", "exposure": 1e6}, {"symbol": "NEW", "exposure": 1e6, "proxy": "B"}]),
    )
    .await;
    assert!(codes(&app.get("/v1/desks/d/var").await.ok()).contains(&"proxy_used"));
    assert_relative(
        app.pnl_on("d", &a[380]).await,
        1e6 * (change(&a, 379, 380) + change(&b, 379, 380)),
        1e-9,
    );
    assert_relative(
        app.pnl_on("d", &a[381]).await,
        1e6 * (change(&a, 380, 381) + change(&listing, 380, 381)),
        1e-9,
    );
}

#[tokio::test]
async fn contributions_sum_to_the_var_and_show_a_hedge() {
    let app = App::working().await;
    app.pair(400).await;
    let var = app.var_of("d", held(&[("A", 1e6), ("B", -2e5)])).await;
    let parts = app.get("/v1/desks/d/contributions").await.items();
    assert_relative(
        parts
            .iter()
            .map(|part| number(&part["component_var"]))
            .sum(),
        var,
        1e-9,
    );
    assert!(parts[1]["symbol"] == "B" && number(&parts[1]["component_var"]) < 0.0);
    for part in &parts {
        let component = number(&part["component_var"]);
        assert_relative(
            number(&part["marginal_var"]) * number(&part["exposure"]),
            component,
            1e-9,
        );
        assert!(component.abs() <= number(&part["standalone_var"]));
    }
    let var = app.var_of("d", held(&[("A", 1e6)])).await;
    assert_relative(
        number(&app.get("/v1/desks/d/contributions").await.items()[0]["standalone_var"]),
        var,
        1e-9,
    );
}

#[tokio::test]
async fn a_what_if_stores_nothing_and_is_what_booking_the_trade_gives() {
    let app = App::working().await;
    app.pair(820).await;
    let before = app.var_of("d", held(&[("A", 1e6)])).await;
    app.put(
        "/v1/desks/d/limits/daily?wait=true",
        json!({"amount": 1.3 * before}),
    )
    .await
    .ok();
    let desk = app.get("/v1/desks/d").await.ok();
    let trader = app.as_role("desk", &["d"]).await;
    let answer = trader
        .post(
            "/v1/desks/d/what-if",
            json!({"trades": held(&[("B", 1e6)])}),
        )
        .await
        .ok();
    assert_eq!(answer["before"]["var"], before);
    assert_eq!(
        [&answer["before"]["limit_status"], &answer["limit_status"]],
        ["ok", "breach"]
    );
    assert_eq!(app.get("/v1/desks/d").await.ok(), desk);
    assert!(app.get("/v1/breaches").await.items().is_empty());
    assert_relative(
        app.var_of("d", held(&[("A", 1e6), ("B", 1e6)])).await,
        number(&answer["after"]["var"]),
        1e-6,
    );
}

#[tokio::test]
async fn a_tiny_trade_keeps_the_pool_and_a_large_one_shows_the_pools_effect() {
    let app = App::working().await;
    let days = simulate(820, 48);
    app.desk_on("rich", &days, Data::Realized).await;
    // Closes only, listed late, and traded at weekends too.
    let every_day = days[600]
        .date
        .iter_days()
        .take_while(|date| *date <= days[819].date);
    let coin: Vec<_> = every_day
        .zip(simulate(400, 49))
        .map(|(date, day)| Day { date, ..day })
        .collect();
    assert!(
        coin.iter()
            .any(|day| day.date.weekday() == chrono::Weekday::Sun)
    );
    app.put(
        "/v1/instruments/COIN",
        json!({"weekdays": [1, 2, 3, 4, 5, 6, 7]}),
    )
    .await
    .ok();
    app.load("COIN", &coin, Data::Closes).await;
    let tiny = app
        .post(
            "/v1/desks/rich/what-if",
            json!({"trades": held(&[("COIN", 100.0)])}),
        )
        .await
        .ok();
    assert_relative(
        number(&tiny["after"]["var"]),
        number(&tiny["before"]["var"]),
        0.001,
    );
    assert_eq!(tiny["pool_effect"], 0.0);
    // This model is served, but only as a member of `qr` and `variance`.
    let route = "/v1/desks/rich/what-if?model=arfimax-t";
    let same = app.post(route, json!({"trades": []})).await.ok();
    assert_relative(
        number(&same["after"]["var"]),
        number(&same["before"]["var"]),
        1e-6,
    );

    app.instrument_with("PLAIN", &simulate(820, 50), Data::Closes)
        .await;
    let large = app
        .post(
            "/v1/desks/rich/what-if",
            json!({"trades": held(&[("PLAIN", 2e6)])}),
        )
        .await
        .ok();
    // The same prices without their measures show what the poorer pool alone does.
    app.desk_on("poor", &days, Data::Closes).await;
    let poor = number(&app.get("/v1/desks/poor/var").await.ok()["var"]);
    assert_relative(
        number(&large["pool_effect"]),
        poor - number(&large["before"]["var"]),
        1e-6,
    );
}

#[tokio::test]
async fn a_group_is_its_desks_merged_and_follows_them() {
    let app = App::working().await;
    app.pair(300).await;
    let euro = simulate(300, 51);
    app.rate("EURUSD", "EUR", "USD", &euro).await;
    let first = app.var_of("one", held(&[("A", 1e6)])).await;
    app.put_desk(
        "two",
        json!({"currency": "EUR", "positions": held(&[("B", -5e3)])}),
    )
    .await;
    let second = number(&app.get("/v1/desks/two/var").await.ok()["var"]) * euro[299].close;
    app.put("/v1/groups/floor", json!({"desks": ["one", "two"]}))
        .await
        .ok();
    app.put(
        "/v1/groups/firm?wait=true",
        json!({"currency": "USD", "groups": ["floor"], "desks": ["one"]}),
    )
    .await
    .ok();

    let firm = app.get("/v1/groups/firm/var").await.ok();
    let merged = app
        .var_of("merged", held(&[("A", 1e6), ("B", -5e3 * euro[299].close)]))
        .await;
    assert_relative(number(&firm["var"]), merged, 1e-6);
    assert_relative(
        number(&firm["diversification"]),
        first + second - merged,
        1e-6,
    );

    app.delete("/v1/desks/two").await.ok();
    app.settle().await;
    assert_relative(
        number(&app.get("/v1/groups/firm/var").await.ok()["var"]),
        first,
        1e-6,
    );
    app.put("/v1/groups/floor", json!({"groups": ["firm"]}))
        .await
        .problem(422, "invalid_group");
    let trader = app.as_role("desk", &["two"]).await;
    trader
        .get("/v1/groups/firm/var")
        .await
        .problem(404, "unknown_group");
    trader
        .get("/v1/desks/group%2Ffirm/var")
        .await
        .problem(404, "unknown_desk");
    assert!(trader.get("/v1/groups").await.items().is_empty());
    assert!(!app.get("/v1/desks").await.text().contains("group/"));
}

#[tokio::test]
async fn stress_finds_the_worst_period_and_days() {
    let app = App::working().await;
    let [a, _] = app.pair(600).await;
    app.var_of("d", held(&[("A", 1e6)])).await;
    let pnl: Vec<f64> = (1..600).map(|day| 1e6 * change(&a, day - 1, day)).collect();
    // At 99%, the quantile of 250 days stands 0.51 of the way from the second worst to the third.
    let var_of = |days: &[f64]| {
        let mut sorted = days.to_vec();
        sorted.sort_by(f64::total_cmp);
        -(0.49 * sorted[1] + 0.51 * sorted[2])
    };
    let worst = app.get("/v1/desks/d/stress").await.ok();
    assert_relative(
        number(&worst["var"]),
        pnl.windows(250).map(var_of).fold(0.0, f64::max),
        1e-9,
    );
    assert_relative(
        number(&worst["worst_days"][0]["pnl"]),
        pnl.iter().copied().fold(0.0, f64::min),
        1e-9,
    );
    let chosen = app
        .get(&format!(
            "/v1/desks/d/stress?from={}&horizon=4",
            a[101].date
        ))
        .await
        .ok();
    assert_relative(number(&chosen["var"]), 2.0 * var_of(&pnl[100..350]), 1e-9);
    app.get(&format!("/v1/desks/d/stress?from={}", a[500].date))
        .await
        .problem(422, "invalid_period");
}
