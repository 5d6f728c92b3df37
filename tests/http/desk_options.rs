//! Horizons, and the other choices of what a desk models.

use serde_json::{Value, json};

use crate::app::{App, assert_relative, number};
use crate::prices::{Data, simulate};

async fn forecast_with(app: &App, mut desk: Value, query: &str) -> Value {
    desk["positions"] = json!([{"symbol": "X", "exposure": 1e6}]);
    app.put_desk("a", desk).await;
    app.get(&format!("/v1/desks/a/var?{query}")).await.ok()
}

#[tokio::test]
async fn each_horizon_method_gives_its_own_figure_from_the_members() {
    let app = App::working().await;
    app.instrument_with("X", &simulate(300, 31), Data::Realized)
        .await;
    let one_day = number(&forecast_with(&app, json!({}), "").await["var"]);
    app.get("/v1/desks/a/var?horizon=10")
        .await
        .problem(422, "not_computed");

    let mut seen = Vec::new();
    for method in [
        "square_root",
        "variance_sum",
        "cornish_fisher",
        "simulation",
    ] {
        let desk = json!({"horizon_method": method, "limits": [{"id": "ten", "horizon": 10, "amount": 1e6}]});
        let forecast = forecast_with(&app, desk, "horizon=10").await;
        let var = number(&forecast["var"]);
        let members = forecast["members"].as_array().unwrap().iter();
        assert_relative(
            members
                .map(|m| number(&m["weight"]) * number(&m["var"]))
                .sum(),
            var,
            1e-12,
        );
        assert_eq!(forecast["limits"][0]["value"], var);
        assert!(
            !seen.contains(&var) && (2.0..5.0).contains(&(var / one_day)),
            "{method}"
        );
        seen.push(var);
    }
    assert_relative(seen[0], one_day * 10_f64.sqrt(), 1e-12);
    app.put("/v1/desks/a", json!({"horizons": [61]}))
        .await
        .problem(422, "invalid_desk");
}

#[tokio::test]
async fn a_desk_models_the_returns_and_measures_that_its_options_say() {
    let app = App::working().await;
    let days = simulate(301, 32);
    app.instrument_with("X", &days, Data::Realized).await;
    let fit = async |returns: Vec<f64>, measure: Vec<f64>| {
        let body = json!({"model": "har-skewt", "returns": returns, "realized_variance": measure, "confidences": [0.99]});
        number(&app.post("/v1/fits", body).await.ok()["forecasts"][0]["var"])
    };
    let served =
        async |desk| number(&forecast_with(&app, desk, "model=har-skewt").await["var_return"]);

    let sessions = days
        .iter()
        .map(|day| (day.close / day.open - 1.0, day.realized_variance));
    let (returns, measure) = sessions.unzip();
    assert_relative(
        served(json!({"return_basis": "open_to_close"})).await,
        fit(returns, measure).await,
        1e-5,
    );

    let whole_days = days.windows(2).map(|d| {
        (
            d[1].close / d[0].close - 1.0,
            d[1].realized_variance + (d[1].open / d[0].close).ln().powi(2),
        )
    });
    let (returns, measure) = whole_days.unzip();
    let in_first_return = served(json!({"overnight": "first_return"})).await;
    assert_relative(in_first_return, fit(returns, measure).await, 1e-5);
    assert_ne!(served(json!({})).await, in_first_return);

    let pointless = json!({"return_basis": "open_to_close", "overnight": "first_return"});
    app.put("/v1/desks/a", pointless)
        .await
        .problem(422, "invalid_desk");
}
