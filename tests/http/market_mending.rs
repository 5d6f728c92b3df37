//! Data that were sent wrong: how they show, and how they are mended or removed.

use serde_json::{Value, json};

use crate::app::{App, assert_relative, codes, number};
use crate::prices::{Data, Day, simulate};

const X: &str = "/v1/instruments/X";
const HEADER: &str = "date,close,adj_close\n";

async fn send(app: &App, rows: &str) -> Value {
    app.upload(&format!("{X}/prices/daily"), format!("{HEADER}{rows}"))
        .await
        .ok()
}

async fn returns(app: &App) -> Vec<f64> {
    let days = app.get(&format!("{X}/measures")).await.items();
    days[1..].iter().map(|day| number(&day["return"])).collect()
}

async fn kinds(app: &App) -> Vec<Value> {
    let findings = app.get(&format!("{X}/quality")).await.items();
    findings
        .iter()
        .map(|finding| finding["kind"].clone())
        .collect()
}

#[tokio::test]
async fn mending_one_row_leaves_no_false_adjustment_and_keeps_a_true_one() {
    let app = App::new().await;
    // The third day is right at 104 and 52, and a split of two follows on the fourth.
    for (wrong, by_feed) in [
        ("1040,52", false),
        ("1040,52", true),
        ("101,52", true),
        ("104,5.2", false),
        ("1040,520", false),
    ] {
        app.delete(X).await;
        app.put(X, json!({})).await.ok();
        let file = format!(
            "2024-01-02,100,50\n2024-01-03,102,51\n2024-01-04,{wrong}\n2024-01-05,53,53\n2024-01-08,54,54\n"
        );
        send(&app, &file).await;
        if by_feed {
            send(&app, "2024-01-04,104,52\n").await;
        } else {
            let right = json!({"close": 104, "adj_close": 52, "reason": "A typo"});
            app.put(&format!("{X}/prices/daily/2024-01-04"), right)
                .await
                .ok();
        }
        for (found, before) in returns(&app)
            .await
            .into_iter()
            .zip([50.0, 51.0, 52.0, 53.0])
        {
            assert_relative(found, 1.0 / before, 1e-9);
        }
    }
}

#[tokio::test]
async fn a_close_at_odds_with_its_adjusted_close_is_a_finding() {
    let app = App::new().await;
    app.put(X, json!({})).await.ok();
    let answer = send(
        &app,
        "2024-01-02,100,50\n2024-01-03,1020,51\n2024-01-04,104,52\n",
    )
    .await;
    assert_eq!(codes(&answer), ["adjustment_undone"]);
    send(&app, "2024-01-03,102,51\n").await;
    assert!(kinds(&app).await.is_empty());
}

#[tokio::test]
async fn a_feed_that_overwrites_a_correction_is_told_and_the_correction_is_withdrawn() {
    let app = App::new().await;
    app.put(X, json!({})).await.ok();
    let file = "2024-01-02,100,100\n2024-01-03,99,99\n";
    send(&app, file).await;
    let right = json!({"close": 101, "adj_close": 101, "reason": "Per the exchange"});
    app.put(&format!("{X}/prices/daily/2024-01-03"), right)
        .await
        .ok();
    assert!(codes(&send(&app, "2024-01-02,100.5,100.5\n").await).is_empty());
    assert_eq!(codes(&send(&app, file).await), ["correction_overwritten"]);
    assert!(
        app.get(&format!("{X}/corrections"))
            .await
            .items()
            .is_empty()
    );
}

#[tokio::test]
async fn removed_rows_become_revisions_and_leave_the_true_returns() {
    let app = App::new().await;
    app.put(X, json!({"session": {"open": "10:00", "close": "10:10"}}))
        .await
        .ok();
    send(
        &app,
        "2024-01-05,100,100\n2024-01-07,7,7\n2024-01-08,101,101\n",
    )
    .await;
    let bars = "timestamp,close\n2024-01-09 10:00,5\n2024-01-09 10:05,6\n2024-01-10 10:00,102\n2024-01-10 10:05,102.01\n";
    app.upload(&format!("{X}/prices/intraday"), bars).await.ok();
    let (risk, feed) = (
        app.as_role("risk", &[]).await,
        app.as_role("feed", &[]).await,
    );
    assert_eq!(
        risk.delete(&format!("{X}/prices/daily/2024-01-07"))
            .await
            .ok()["removed"],
        1
    );
    feed.delete(&format!("{X}/prices/intraday"))
        .await
        .problem(400, "invalid_query");
    let day = format!("{X}/prices/intraday?from=2024-01-09&to=2024-01-09");
    assert_eq!(feed.delete(&day).await.ok()["removed"], 2);
    assert_eq!(feed.delete(&day).await.ok()["removed"], 0);

    let found = returns(&app).await;
    assert_eq!(found.len(), 2);
    found
        .into_iter()
        .for_each(|found| assert_relative(found, 0.01, 1e-9));
    assert_eq!(
        app.get(&format!("{X}/revisions")).await.items()[0]["old"]["close"],
        7.0
    );
    let kept = app.get(&format!("{X}/revisions?of=intraday")).await.items();
    assert_eq!(
        (kept.len(), &kept[0]["replaced_by"]),
        (2, &json!("a feed key"))
    );
}

#[tokio::test]
async fn removing_days_recomputes_the_desk() {
    let (app, days) = (App::working().await, simulate(270, 7));
    app.desk_on("X", &days, Data::Closes).await;
    app.desk_on("Y", &days[..260], Data::Closes).await;
    app.delete(&format!(
        "{X}/prices/daily?from={}&to=2030-01-01",
        days[260].date
    ))
    .await
    .ok();
    app.settle().await;
    let (cut, short) = (
        app.get("/v1/desks/X/var").await.ok(),
        app.get("/v1/desks/Y/var").await.ok(),
    );
    assert_eq!(cut["date"], short["date"]);
    assert_relative(number(&cut["var"]), number(&short["var"]), 1e-5);
}

#[tokio::test]
async fn weekly_prices_and_annualised_variances_are_findings() {
    let (app, mut days) = (App::new().await, simulate(200, 8));
    let weekly: Vec<Day> = days.iter().copied().step_by(5).collect();
    app.instrument_with("X", &weekly, Data::Realized).await;
    assert_eq!(kinds(&app).await, ["not_daily"]);
    app.load("X", &days, Data::Realized).await;
    assert!(kinds(&app).await.is_empty());
    days[199].realized_variance *= 252.0;
    app.load("X", &days, Data::Realized).await;
    assert_eq!(kinds(&app).await, ["implausible_variance"]);
}

#[tokio::test]
async fn a_file_that_names_another_instrument_gets_a_warning() {
    let app = App::new().await;
    app.put(X, json!({})).await.ok();
    app.put("/v1/instruments/Y", json!({})).await.ok();
    for (named, expected) in [("Y", &["other_symbol"][..]), ("X", &[]), ("X.N", &[])] {
        let file = format!("symbol,date,close\n{named},2024-01-02,100\n");
        assert_eq!(
            codes(&app.upload(&format!("{X}/prices/daily"), file).await.ok()),
            expected
        );
    }
}
