//! What a desk is served, and that it is honest.

use serde_json::{Value, json};

use crate::app::{App, assert_relative, codes, number};
use crate::prices::{Data, simulate};

/// Where the solver stops depends on where it started.
const SOLVER_TOLERANCE: f64 = 1e-5;

fn member_names(forecast: &Value) -> Vec<&str> {
    let members = forecast["members"].as_array().unwrap();
    members
        .iter()
        .map(|member| member["model"].as_str().unwrap())
        .collect()
}

fn left_out(forecast: &Value) -> Vec<&str> {
    let warnings = forecast["warnings"].as_array().unwrap().iter();
    warnings
        .filter(|w| w["code"] == "model_left_out")
        .map(|w| w["model"].as_str().unwrap())
        .collect()
}

#[tokio::test]
async fn the_forecast_is_for_the_next_trading_day_and_adds_up() {
    let app = App::working().await;
    let days = simulate(800, 1);
    app.evening_of(&days[799]);
    app.desk_on("a", &days, Data::Realized).await;

    let mut lower = 0.0;
    for confidence in [0.95, 0.975, 0.99] {
        for model in ["combined", "qr", "simplex", "equal", "gjr-range-t"] {
            let forecast = app
                .get(&format!(
                    "/v1/desks/a/var?confidence={confidence}&model={model}"
                ))
                .await
                .ok();
            // The data end on Friday 27 January.
            assert_eq!(
                (&forecast["as_of"], &forecast["date"]),
                (&json!("2023-01-27"), &json!("2023-01-30"))
            );
            let var = number(&forecast["var"]);
            let members = forecast["members"].as_array().unwrap().iter();
            let weighted: f64 = members
                .map(|m| number(&m["weight"]) * number(&m["var"]))
                .sum();
            assert_relative(
                weighted + number(&forecast["intercept"]) + number(&forecast["adjustment"]),
                var,
                1e-9,
            );
            assert_relative(number(&forecast["var_return"]) * 1e6, var, 1e-12);
            assert!(number(&forecast["es"]) >= var);
            if model == "combined" {
                assert!(var > lower);
                lower = var;
                assert_eq!(member_names(&forecast).len(), 6);
                assert_eq!(
                    [
                        &forecast["stale"],
                        &forecast["official"],
                        &forecast["on_time"]
                    ],
                    [false, true, true]
                );
            }
        }
    }
    let weights = app.get("/v1/desks/a/weights").await.ok();
    let served = app.get("/v1/desks/a/var").await.ok();
    for member in served["members"].as_array().unwrap() {
        assert_eq!(
            weights["weights"][member["model"].as_str().unwrap()],
            member["weight"]
        );
    }
    assert_eq!(weights["observations"], 799 - 250);
    assert!(
        weights["encompassing"].get("not_computable").is_none(),
        "{weights}"
    );
    let refused = app
        .get("/v1/desks/a/var?confidence=0.98")
        .await
        .problem(422, "not_computed");
    assert_eq!(
        refused["available"]["confidences"],
        json!([0.95, 0.975, 0.99])
    );
}

#[tokio::test]
async fn a_desk_gets_the_models_that_its_data_allow() {
    let app = App::working().await;
    let days = simulate(300, 2);
    app.desk_on("closes", &days, Data::Closes).await;
    app.desk_on("bars", &days, Data::DailyBars).await;

    let closes = app.get("/v1/desks/closes/var").await.ok();
    assert_eq!(
        member_names(&closes),
        [
            "gjr-skewt",
            "gjr-pareto",
            "egarch-skewt",
            "caviar-level0.95",
            "riskmetrics-empirical"
        ]
    );
    assert!(
        left_out(&closes).contains(&"gjr-range-skewt") && left_out(&closes).contains(&"har-skewt")
    );
    let bars = app.get("/v1/desks/bars/var").await.ok();
    assert!(member_names(&bars).contains(&"har-range-skewt"));
    assert!(
        left_out(&bars).contains(&"arfimax-empirical")
            && !left_out(&bars).contains(&"gjr-range-skewt")
    );
    let refused = app
        .get("/v1/desks/bars/var?model=har-skewt")
        .await
        .problem(422, "not_computed");
    assert!(refused["detail"].as_str().unwrap().contains("left out"));
}

#[tokio::test]
async fn a_desk_serves_what_a_single_fit_of_its_window_gives() {
    let app = App::working().await;
    let days = simulate(400, 3);
    app.instrument_with("X", &days, Data::Closes).await;
    for side in [1.0, -1.0] {
        let desk = json!({"positions": [{"symbol": "X", "quantity": side * 10.0}], "window": 300, "headline": "gjr-t"});
        app.put_desk("a", desk).await;
        let returns: Vec<_> = days[99..]
            .windows(2)
            .map(|d| side * (d[1].close / d[0].close - 1.0))
            .collect();
        let fit = app
            .post(
                "/v1/fits",
                json!({"model": "gjr-t", "returns": returns, "confidences": [0.99]}),
            )
            .await
            .ok();
        let expected = number(&fit["forecasts"][0]["var"]) * 10.0 * days[399].close;
        assert_relative(
            number(&app.get("/v1/desks/a/var").await.ok()["var"]),
            expected,
            SOLVER_TOLERANCE,
        );
    }
}

#[tokio::test]
async fn no_forecast_or_weight_sees_its_own_day_or_later() {
    let app = App::working().await;
    let days = simulate(820, 4);
    let mut crashed = days.clone();
    for day in &mut crashed[790..] {
        [day.open, day.high, day.low, day.close] =
            [day.open, day.high, day.low, day.close].map(|p| p * 0.8);
        day.realized_variance *= 9.0;
    }
    app.desk_on("calm", &days, Data::Realized).await;
    app.desk_on("crash", &crashed, Data::Realized).await;

    let crash_day = days[790].date;
    for method in ["combined", "qr", "simplex", "equal"] {
        let both = async |route: String| {
            let of = async |desk: &str| app.get(&format!("/v1/desks/{desk}/{route}")).await.items();
            (of("calm").await, of("crash").await)
        };
        let (calm, crash) = both(format!("var/history?model={method}&to={crash_day}")).await;
        assert!(calm.len() > 250 && calm.len() == crash.len());
        for (calm, crash) in calm.iter().zip(&crash) {
            assert_eq!(
                (&calm["var"], &calm["es"]),
                (&crash["var"], &crash["es"]),
                "{}",
                calm["date"]
            );
        }
        assert_eq!(crash.last().unwrap()["exception"], true);
        let (calm, crash) = both(format!("weights/history?method={method}&to={crash_day}")).await;
        assert_eq!(calm, crash);
    }
    let next = format!("var/history?from={}&limit=1", days[791].date);
    let var_after = async |desk: &str| {
        number(&app.get(&format!("/v1/desks/{desk}/{next}")).await.items()[0]["var"])
    };
    assert!(var_after("crash").await > 1.5 * var_after("calm").await);
}

#[tokio::test]
async fn what_was_served_is_the_later_backtest_row() {
    let app = App::working().await;
    let days = simulate(775, 5);
    // Day 768 starts a new block of the stored history.
    app.evening_of(&days[764]);
    app.desk_on("a", &days[..765], Data::Realized).await;
    let mut served = Vec::new();
    for day in &days[765..] {
        served.push(app.get("/v1/desks/a/var").await.ok());
        app.evening_of(day);
        app.load("a", std::slice::from_ref(day), Data::Realized)
            .await;
        app.settle().await;
    }
    let history = format!("/v1/desks/a/var/history?from={}", days[765].date);
    let updated = app.get(&history).await.items();
    let published = app
        .get(&format!("{history}&source=published"))
        .await
        .items();
    app.post("/v1/desks/a/runs?wait=true", json!({})).await.ok();
    let rebuilt = app.get(&history).await.items();

    assert_eq!(
        (updated.len(), rebuilt.len(), published.len()),
        (10, 10, 11)
    );
    for (day, forecast) in served.iter().enumerate() {
        assert_eq!(forecast["date"], rebuilt[day]["date"]);
        assert_eq!(forecast["var"], published[day]["var"]);
        assert_eq!(updated[day]["pnl"], published[day]["pnl"]);
        for row in [&updated[day], &rebuilt[day]] {
            assert_relative(
                number(&row["var"]),
                number(&forecast["var"]),
                SOLVER_TOLERANCE,
            );
            assert_relative(
                number(&row["es"]),
                number(&forecast["es"]),
                SOLVER_TOLERANCE,
            );
        }
    }
    let request = json!({"source": "published", "models": ["combined"], "confidences": [0.99]});
    let report = app
        .post("/v1/desks/a/backtests?wait=true", request)
        .await
        .ok();
    assert_eq!(report["results"][0]["days"], 10);
    assert_eq!(report["results"][0]["verdict"], "insufficient_data");
}

#[tokio::test]
async fn a_correction_adds_a_revision_and_leaves_official_forecasts_alone() {
    let app = App::working().await;
    let mut days = simulate(301, 6);
    app.evening_of(&days[299]);
    app.desk_on("a", &days[..300], Data::Closes).await;
    let first = app.get("/v1/desks/a/var").await.ok();
    let repeated = app.post("/v1/desks/a/runs?wait=true", json!({})).await.ok();
    assert_eq!(repeated["revision"], 1);

    days[299].close *= 0.95;
    app.load("a", &days[299..300], Data::Closes).await;
    app.settle().await;
    let second = app.get("/v1/desks/a/var").await.ok();
    assert_eq!(second["revision"], 2);
    assert_ne!(second["var"], first["var"]);
    let superseded = app.get("/v1/desks/a/var?revision=1").await.ok();
    assert_eq!(
        (&superseded["var"], &superseded["official"]),
        (&first["var"], &json!(false))
    );

    app.evening_of(&days[300]);
    days[299].close *= 1.02;
    app.load("a", &days[299..], Data::Closes).await;
    app.settle().await;
    let official = app
        .get(&format!("/v1/desks/a/var?date={}", days[300].date))
        .await
        .ok();
    assert_eq!(
        (&official["var"], &official["official"]),
        (&second["var"], &json!(true))
    );
    app.get("/v1/desks/a/var?date=2020-06-01")
        .await
        .problem(404, "not_published");
}

#[tokio::test]
async fn a_forecast_goes_stale_with_the_clock_and_with_its_inputs() {
    let app = App::working().await;
    let mut days = simulate(301, 7);
    app.evening_of(&days[299]);
    app.desk_on("a", &days[..300], Data::Closes).await;
    let fresh = app.get("/v1/desks/a/var").await;
    assert_eq!(fresh.ok()["stale"], false);

    app.evening_of(&days[300]);
    let stale = app
        .send(
            "GET",
            "/v1/desks/a/var",
            &[("if-none-match", fresh.header("etag"))],
            (),
        )
        .await
        .ok();
    assert!(stale["stale"] == true && codes(&stale).contains(&"stale"));

    let app = app.restart().await;
    app.evening_of(&days[299]);
    days[299].close *= 1.01;
    app.load("a", &days[299..300], Data::Closes).await;
    let changed = app.get("/v1/desks/a/var").await.ok();
    assert!(changed["stale"] == true && codes(&changed).contains(&"inputs_changed"));
}

#[tokio::test]
async fn too_little_or_constant_data_is_refused_with_its_cause() {
    let app = App::working().await;
    let mut days = simulate(500, 8);
    app.instrument_with("SHORT", &days[..41], Data::Closes)
        .await;
    days.iter_mut().for_each(|day| day.close = 7.0);
    app.instrument_with("FLAT", &days, Data::Closes).await;
    for (symbol, code, count) in [
        ("SHORT", "insufficient_history", "40"),
        ("FLAT", "no_forecast", "499"),
    ] {
        let desk = json!({"positions": [{"symbol": symbol, "exposure": 1}]});
        assert_eq!(
            codes(
                &app.put(&format!("/v1/desks/{symbol}?wait=true"), desk)
                    .await
                    .ok()
            ),
            [code]
        );
        let problem = app
            .get(&format!("/v1/desks/{symbol}/var"))
            .await
            .problem(422, code);
        assert!(
            problem["detail"].as_str().unwrap().contains(count),
            "{problem}"
        );
    }
    let listed = app.get("/v1/var").await.items();
    assert_eq!(listed[1]["error"]["code"], "insufficient_history");
}

#[tokio::test]
async fn everything_is_served_again_after_a_restart() {
    let app = App::working().await;
    app.desk_on("a", &simulate(520, 9), Data::Realized).await;
    let report = app
        .post(
            "/v1/desks/a/backtests?wait=true",
            json!({"models": ["combined"]}),
        )
        .await
        .ok();
    let desk_routes = [
        "",
        "/var",
        "/var/history",
        "/weights",
        "/weights/history?format=csv",
        "/fits",
    ];
    let mut routes = desk_routes
        .map(|route| format!("/v1/desks/a{route}"))
        .to_vec();
    routes.push(format!("/v1/backtests/{}", report["id"].as_str().unwrap()));
    routes.push("/v1/instruments/a/prices/daily".into());
    let mut before = Vec::new();
    for route in &routes {
        let answer = app.get(route).await;
        assert_eq!(answer.status, 200, "{route}");
        before.push(answer.text());
    }
    let app = app.restart().await;
    for (route, before) in routes.iter().zip(before) {
        assert_eq!(app.get(route).await.text(), before, "{route}");
    }
}
