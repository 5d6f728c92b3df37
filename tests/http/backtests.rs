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

#[tokio::test]
async fn a_file_gives_what_its_json_does() {
    let app = App::working().await;
    let dates: Vec<_> = simulate(300, 1).iter().map(|day| day.date).collect();
    let returns: Vec<f64> = (0..300)
        .map(|day| f64::from(day * 37 % 101 - 50) / 4000.0)
        .collect();
    let body = json!({"confidence": 0.99, "dates": dates, "returns": returns,
        "var": {"mine": vec![0.012; 300]}, "es": {"mine": vec![0.015; 300]}});
    let expected = app.post("/v1/backtests?wait=true", body).await.ok();

    let header = ["Date", "Return", "mine VaR 99%", "mine ES 99%"];
    let mut text = format!("\u{feff}{}\r\n", header.join(";"));
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, header).unwrap();
    let as_date = rust_xlsxwriter::Format::new().set_num_format("dd/mm/yyyy");
    for (row, (date, change)) in (1..).zip(dates.iter().zip(&returns).rev()) {
        let numbers = format!("{change};0.012;0.015").replace('.', ",");
        text += &format!("{};{numbers}\r\n", date.format("%d.%m.%Y"));
        let date = rust_xlsxwriter::ExcelDateTime::parse_from_str(&date.to_string()).unwrap();
        sheet.write_with_format(row, 0, &date, &as_date).unwrap();
        sheet.write_row(row, 1, [*change, 0.012, 0.015]).unwrap();
    }
    for file in [text.into_bytes(), workbook.save_to_buffer().unwrap()] {
        let report = app.upload("/v1/backtests?wait=true", file).await.ok();
        assert_eq!(report["results"], expected["results"]);
    }
    let no_level = app.upload("/v1/backtests", "return,var\n0.01,0.02\n").await;
    no_level.problem(422, "invalid_series");
}

#[tokio::test]
async fn longer_horizons_are_tested_on_periods_that_do_not_overlap() {
    let app = App::working().await;
    // One loss of 10% lies in ten overlapping periods, and in one of the thirty that do not overlap.
    let mut returns: Vec<f64> = (0..300)
        .map(|day| 0.005 - 0.01 * f64::from(day % 2))
        .collect();
    returns[104] = -0.1;
    let body = json!({"confidence": 0.99, "horizon": 10, "returns": returns, "var": {"mine": vec![0.05; 300]}});
    let posted = app.post("/v1/backtests?wait=true", body).await.ok();
    let result = &posted["results"][0];
    assert_eq!(
        (&result["days"], &result["exceptions"]),
        (&json!(30), &json!(1))
    );

    let days = simulate(700, 21);
    app.desk_on("a", &days, Data::DailyBars).await;
    let backtest = async |horizon: u32| {
        let request = json!({"from": days[600].date, "horizon": horizon});
        let report = app
            .post("/v1/desks/a/backtests?wait=true", request)
            .await
            .ok();
        report["series"].as_array().unwrap().clone()
    };
    let (daily, periods) = (backtest(1).await, backtest(10).await);
    assert_eq!(periods.len(), 10);
    for (period, days) in periods.iter().zip(daily.chunks(10)) {
        assert_eq!(period["date"], days[0]["date"]);
        let total: f64 = days.iter().map(|day| number(&day["pnl"])).sum();
        assert_relative(number(&period["pnl"]), total, 1e-9);
        let ratio = number(&period["var"]) / number(&days[0]["var"]);
        assert!((2.0..5.0).contains(&ratio), "{ratio}");
    }
}

#[tokio::test]
async fn capital_and_the_desk_test_match_a_case_worked_by_hand() {
    let app = App::working().await;
    let mut file = "pnl,var_99,var_975\n".to_owned();
    for day in 0..250 {
        let pnl = match day % 40 {
            20 => -300,
            30 => -180,
            _ => 50 - day % 100,
        };
        file += &format!("{pnl},200,170\n");
    }
    let report = app.upload("/v1/backtests?wait=true", file).await.ok();
    let regulatory = &report["regulatory"];
    // Six exceptions add 0.5 to the multiplier of 3.
    assert_relative(
        number(&regulatory["capital"]["capital"]),
        3.5 * 200.0 * 10_f64.sqrt(),
        1e-12,
    );
    let counts = &regulatory["desk_test"]["counts"];
    assert_eq!(
        (&counts[0]["exceptions"], &counts[1]["exceptions"]),
        (&json!(6), &json!(12))
    );
    assert_eq!(regulatory["desk_test"]["passes"], true);
    assert_eq!(regulatory["traffic_light_history"][0]["zone"], "yellow");
}

#[tokio::test]
async fn models_are_refitted_on_resamples_and_compared_across_desks() {
    let app = App::working().await;
    for (desk, seed) in [("a", 1), ("b", 2)] {
        app.desk_on(desk, &simulate(520, seed), Data::DailyBars)
            .await;
    }
    let request = json!({"models": ["equal"], "confidences": [0.95], "bootstrap_refits": 20});
    let report = app
        .post("/v1/desks/a/backtests?wait=true", request)
        .await
        .ok();
    let tests = &report["results"][0]["tests"];
    assert_eq!(
        tests["bootstrap_refit"]["statistic"],
        tests["bootstrap_coverage"]["statistic"]
    );
    assert!((0.0..=1.0).contains(&number(&tests["bootstrap_refit"]["p_value"])));

    let request = json!({"desks": ["a", "b"], "models": ["equal", "combined"], "confidence": 0.95});
    let report = app
        .post("/v1/comparisons?wait=true", request.clone())
        .await
        .ok();
    assert_eq!(report["results"].as_array().unwrap().len(), 4);
    assert_eq!(report["proportions"][0]["desks"], 2);
    for format in ["xlsx", "html", "pdf"] {
        let uri = format!(
            "/v1/backtests/{}?format={format}",
            report["id"].as_str().unwrap()
        );
        assert_eq!(app.get(&uri).await.status, 200);
    }
    let outsider = app.as_role("desk", &["a"]).await;
    assert!(
        outsider
            .post("/v1/comparisons", request)
            .await
            .status
            .is_client_error()
    );
}
