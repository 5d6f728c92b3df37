use serde_json::json;

use crate::app::{App, assert_relative, number};
use crate::prices::{Data, simulate};

#[tokio::test]
async fn a_desks_backtest_counts_the_exceptions_in_its_history() {
    let app = App::working().await;
    let days = simulate(700, 21);
    app.desk_on("a", &days, Data::DailyBars).await;
    let from = days[400].date;
    let accepted = app
        .post(
            "/v1/desks/a/backtests",
            json!({"from": from, "confidences": [0.95]}),
        )
        .await;
    assert_eq!(accepted.status, 202);
    app.settle().await;
    let job = app.get(accepted.header("location")).await.ok();
    assert_eq!(
        (&job["status"], &job["progress"]),
        (&json!("succeeded"), &json!(1.0))
    );
    let report = app
        .get(&format!("/v1/backtests/{}", job["id"].as_str().unwrap()))
        .await
        .ok();
    assert_eq!(job["result"], report);

    let rows = app
        .get(&format!(
            "/v1/desks/a/var/history?from={from}&confidence=0.95"
        ))
        .await
        .items();
    let beyond = |row: &&serde_json::Value| number(&row["pnl"]) < -number(&row["var"]);
    let tick = |row| {
        (0.05 - f64::from(beyond(&row))) * (number(&row["return"]) + number(&row["var_return"]))
    };
    let result = &report["results"][0];
    assert_eq!(
        (&result["model"], &result["days"]),
        (&json!("combined"), &json!(300))
    );
    assert_eq!(result["exceptions"], rows.iter().filter(beyond).count());
    assert_relative(
        number(&result["losses"]["tick"]),
        rows.iter().map(tick).sum::<f64>() / 300.0,
        1e-9,
    );
    assert_eq!(result["traffic_light"]["from"], rows[50]["date"]);
    assert_eq!(report["combinations"][0]["weights_from"], "in_sample");

    let unknown = app
        .post(
            "/v1/desks/a/backtests?wait=true",
            json!({"models": ["garch-t"]}),
        )
        .await;
    unknown.problem(422, "not_computed");
}

#[tokio::test]
async fn posted_series_are_tested_or_refused_with_the_cause() {
    let app = App::working().await;
    let returns: Vec<f64> = (0..250).map(|day| 0.01 * f64::from(day).sin()).collect();
    let post = async |var: f64| {
        let body = json!({"confidence": 0.99, "returns": returns, "var": {"mine": vec![var; 250]}});
        app.post("/v1/backtests?wait=true", body).await
    };
    let report = post(0.02).await.ok();
    // With no exceptions Kupiec's statistic is -2 n ln(0.99).
    let kupiec = number(&report["results"][0]["tests"]["kupiec"]["statistic"]);
    assert_relative(kupiec, -500.0 * 0.99_f64.ln(), 1e-12);
    for (var, cause) in [(-0.02, "negative"), (2.0, "percent")] {
        let refused = post(var).await;
        assert!(
            refused.status == 422 && refused.text().contains(cause),
            "{}",
            refused.text()
        );
    }
}
