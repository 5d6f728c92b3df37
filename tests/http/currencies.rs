//! Amounts keep their currency and their scale.

use serde_json::json;

use crate::app::{App, assert_relative, codes, number};
use crate::books::held;
use crate::prices::{Data, simulate};

/// A and B in dollars, E in euros, and the rate between them.
async fn with_euros() -> App {
    let app = App::working().await;
    app.pair(280).await;
    app.put("/v1/instruments/E", json!({"currency": "EUR"}))
        .await
        .ok();
    app.load("E", &simulate(280, 61), Data::Closes).await;
    app.rate("EURUSD", "EUR", "USD", &simulate(280, 62)).await;
    app
}

#[tokio::test]
async fn limits_and_exposures_that_stay_keep_their_currency() {
    let app = with_euros().await;
    let served = async |desk: &str| app.get(&format!("/v1/desks/{desk}/var")).await.ok();
    app.put_desk(
        "named",
        json!({"currency": "USD", "positions": held(&[("E", 1e6)])}),
    )
    .await;
    let before = served("named").await;
    app.put_desk("named", json!({"name": "Paris"})).await;
    let after = served("named").await;
    assert_eq!(
        (&after["currency"], &after["var"]),
        (&json!("USD"), &before["var"])
    );

    let (limits, euros) = (
        json!([{"id": "daily", "amount": 1e5}]),
        json!({"positions": held(&[("E", 1e6)])}),
    );
    app.put_desk(
        "limited",
        json!({"positions": held(&[("A", 1e6)]), "limits": limits}),
    )
    .await;
    app.put("/v1/desks/limited/positions?wait=true", euros.clone())
        .await
        .ok();
    assert_relative(
        number(&served("limited").await["var"]),
        number(&before["var"]),
        1e-9,
    );

    app.put_desk("free", json!({"positions": held(&[("A", 1e6)])}))
        .await;
    let saved = app
        .put("/v1/desks/free/positions?wait=true", euros)
        .await
        .ok();
    assert_eq!(codes(&saved), ["currency_changed"]);

    app.put(
        "/v1/groups/g?wait=true",
        json!({"currency": "USD", "desks": ["free"]}),
    )
    .await
    .ok();
    assert!(codes(&app.get("/v1/groups/g/var").await.ok()).contains(&"not_like_for_like"));
}

#[tokio::test]
async fn a_file_in_another_currency_or_in_millions_is_refused() {
    let app = with_euros().await;
    app.put_desk("d", json!({"currency": "USD", "positions": []}))
        .await;
    let book = async |file: &'static str| app.send("PUT", "/v1/desks/d/positions", &[], file).await;
    book("symbol,Exposure (EUR)\nA,1000\n")
        .await
        .problem(422, "currency_mismatch");
    book("symbol,exposure\nA,€1000\n")
        .await
        .problem(422, "currency_mismatch");
    book("symbol,Exposure (USD m)\nA,1.5\n")
        .await
        .problem(422, "ambiguous_file");
    book("symbol,exposure\nA,5%\n")
        .await
        .problem(422, "bad_rows");
    let saved = book("symbol,Exposure (USD),B/S\nA,$1000,S\n").await.ok();
    assert_eq!(saved["positions"], held(&[("A", -1000.0)]));

    let pnl = async |file: &'static str| app.upload("/v1/desks/d/pnl", file).await;
    pnl("date,P&L (000s)\n2020-02-03,12\n")
        .await
        .problem(422, "ambiguous_file");
    pnl("date,pnl\n2020-02-03,£12\n")
        .await
        .problem(422, "currency_mismatch");
    assert_eq!(
        codes(&pnl("date,pnl\n2099-02-03,12\n").await.ok()),
        ["future_date"]
    );
}

#[tokio::test]
async fn holding_the_desks_own_currency_has_no_risk() {
    let app = with_euros().await;
    app.put_desk(
        "d",
        json!({"currency": "EUR", "positions": held(&[("EURUSD", 1e6)])}),
    )
    .await;
    let forecast = app.get("/v1/desks/d/var").await.ok();
    assert_eq!(forecast["var"], 0.0);
    assert!(codes(&forecast).contains(&"own_currency"));
}
