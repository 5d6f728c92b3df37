//! Files of many symbols, and exchange calendars.

use serde_json::json;

use crate::app::{App, codes, shared_file};

const WIDE: &str = "date,AAA,BBB\n2024-01-02,10,20\n2024-01-03,11,21\n";

#[tokio::test]
async fn many_symbols_are_stored_together_or_not_at_all() {
    let app = App::new().await;
    let stored = async |symbol: &str| {
        app.get(&format!("/v1/instruments/{symbol}/prices/daily"))
            .await
            .items()
            .len()
    };
    app.put("/v1/instruments/AAA", json!({})).await.ok();
    let unknown = app
        .upload("/v1/prices/daily", WIDE)
        .await
        .problem(404, "unknown_instrument");
    assert_eq!(unknown["symbols"], json!(["BBB"]));
    let tried = app
        .upload("/v1/prices/daily?create=true&dry_run=true", WIDE)
        .await
        .ok();
    assert_eq!(tried["inserted"], 4);
    let bad = app
        .upload("/v1/prices/daily?create=true", WIDE.replace("21", "-21"))
        .await
        .problem(422, "bad_rows");
    assert_eq!(
        (&bad["symbol"], &bad["errors"][0]["line"]),
        (&json!("BBB"), &json!(3))
    );
    app.get("/v1/instruments/BBB")
        .await
        .problem(404, "unknown_instrument");
    assert_eq!(stored("AAA").await, 0);

    let known = app
        .upload("/v1/prices/daily?on_error=skip", WIDE)
        .await
        .ok();
    assert_eq!(
        (&known["inserted"], codes(&known)),
        (&json!(2), vec!["unknown_symbols_skipped"])
    );
    let all = app.upload("/v1/prices/daily?create=true", WIDE).await.ok();
    assert_eq!(
        [
            &all["inserted"],
            &all["unchanged"],
            &all["symbols"]["BBB"]["inserted"]
        ],
        [2, 2, 2]
    );
    assert_eq!(
        (stored("BBB").await, &all["last"]),
        (2, &json!("2024-01-03"))
    );
}

#[tokio::test]
async fn each_symbols_stamps_are_in_its_own_zone() {
    let app = App::new().await;
    let mut file = "symbol,time,price,size\n".to_owned();
    for calendar in ["XNYS", "XLON"] {
        app.put(
            &format!("/v1/instruments/{calendar}"),
            json!({"calendar": calendar}),
        )
        .await
        .ok();
        file += &format!("{calendar},2024-01-02 10:01:07,5.5,100\n");
    }
    let answer = app.upload("/v1/prices/intraday", file).await.ok();
    assert_eq!(answer["symbols"]["XNYS"]["first"], "2024-01-02T15:00:00Z");
    assert_eq!(answer["symbols"]["XLON"]["first"], "2024-01-02T10:00:00Z");
}

#[tokio::test]
async fn a_calendar_fills_in_the_instrument() {
    let app = App::new().await;
    let made = app
        .put("/v1/instruments/SAP", json!({"calendar": "XETR"}))
        .await
        .ok();
    assert_eq!(
        (&made["timezone"], &made["session"]["close"]),
        (&json!("Europe/Berlin"), &json!("17:30"))
    );
    assert_eq!(
        app.put("/v1/instruments/SAP", made.clone()).await.ok(),
        made
    );
    assert!(
        app.get("/v1/calendars")
            .await
            .items()
            .iter()
            .any(|row| row["code"] == "XETR")
    );
    for wrong in [
        json!({"calendar": "NYSE"}),
        json!({"calendar": "XETR", "timezone": "Asia/Tokyo"}),
        json!({"calendar": "XETR", "half_days": {"2024-12-30": "20:00"}}),
    ] {
        app.put("/v1/instruments/SAP", wrong)
            .await
            .problem(422, "invalid_instrument");
    }
}

#[tokio::test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
async fn measures_end_with_a_half_day() {
    let app = App::new().await;
    app.put("/v1/instruments/SPY", json!({"calendar": "XNYS"}))
        .await
        .ok();
    app.upload(
        "/v1/instruments/SPY/prices/intraday",
        shared_file("data/intraday/SPY.csv.gz"),
    )
    .await
    .ok();
    let days = app
        .get("/v1/instruments/SPY/measures?from=2023-11-22&to=2023-11-24")
        .await
        .items();
    assert_eq!([&days[0]["bars"], &days[1]["bars"]], [78, 42]);
    assert_eq!(
        (&days[1]["coverage"], &days[1]["provisional"]),
        (&json!(1.0), &json!(false))
    );
}
