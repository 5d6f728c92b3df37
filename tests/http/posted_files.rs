//! A file of a user's own forecasts is tested as its headers say, or the report says otherwise.

use serde_json::json;

use crate::app::{Answer, App, codes};
use crate::prices::{Data, simulate};

/// 300 days, of which every 50th loses 3%.
async fn post(
    app: &App,
    query: &str,
    header: &str,
    cells: impl Fn(usize) -> &'static str,
) -> Answer {
    let row = |day: usize| {
        format!(
            "{},{}\n",
            if day % 50 == 49 { "-3%" } else { "0.5%" },
            cells(day)
        )
    };
    let file = format!("Return,{header}\n{}", String::from_iter((0..300).map(row)));
    app.upload(&format!("/v1/backtests?wait=true{query}"), file)
        .await
}

#[tokio::test]
async fn what_is_not_tested_is_named() {
    let app = App::working().await;
    let clean = post(&app, "", "ewma_0.94_var_99", |_| "2%").await.ok();
    let result = &clean["results"][0];
    assert_eq!(
        json!([result["model"], result["confidence"], result["exceptions"]]),
        json!(["ewma_0.94", 0.99, 6])
    );
    assert!(codes(&clean).is_empty());
    assert!(clean["pnl_tested"].as_str().unwrap().contains("\"Return\""));

    for (header, code) in [
        ("VaR 99%,ES 97.5%", "columns_ignored"),
        ("var_99,other", "columns_ignored"),
        ("var_99_10d,rv", "horizon_in_header"),
    ] {
        assert_eq!(
            codes(&post(&app, "", header, |_| "0.02,0.025").await.ok()),
            [code]
        );
    }
    let gapped = post(
        &app,
        "",
        "var_99",
        |day| if day == 99 { "" } else { "0.02" },
    )
    .await;
    assert_eq!(codes(&gapped.ok()), ["missing_forecasts"]);
    let other_level = post(&app, "&confidence=0.95", "var_99", |_| "0.02").await;
    assert!(
        other_level.problem(422, "invalid_series")["detail"]
            .as_str()
            .unwrap()
            .contains("[0.99]")
    );
}

#[tokio::test]
async fn a_desks_own_history_can_be_posted_back() {
    let app = App::working().await;
    app.desk_on("d", &simulate(400, 9), Data::Closes).await;
    let file = app.get("/v1/desks/d/var/history?format=csv").await.text();
    let exceptions = file.matches(",true").count();
    let report = app
        .upload("/v1/backtests?wait=true&confidence=0.99", file)
        .await
        .ok();
    assert_eq!(report["results"][0]["exceptions"], exceptions);
}
