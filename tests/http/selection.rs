//! The choices of the multiplicative error model, on a day and over the rolling history.

use serde_json::{Value, json};

use crate::app::{App, assert_relative, number};
use crate::prices::{Data, simulate};

const MODEL: &str = "mem-t-average_aic";

async fn todays_fit(app: &App) -> Value {
    let fits = app.get("/v1/desks/a/fits").await.items();
    fits.into_iter().find(|fit| fit["model"] == MODEL).unwrap()
}

fn weight_with(fit: &Value, regressor: &str) -> f64 {
    let submodels = fit["selection"]["submodels"].as_array().unwrap().iter();
    submodels
        .filter(|one| {
            one["regressors"]
                .as_array()
                .unwrap()
                .contains(&json!(regressor))
        })
        .map(|one| number(&one["weight"]))
        .sum()
}

#[tokio::test]
async fn the_history_is_the_mean_of_the_daily_choices() {
    let app = App::working().await;
    let days = simulate(271, 1);
    app.instrument_with("a", &days[..270], Data::Realized).await;
    let desk = json!({"positions": [{"symbol": "a", "exposure": 1e6}],
                      "models": [MODEL, "mem-t-fic_mae"]});
    app.put_desk("a", desk).await;
    let route = format!("/v1/desks/a/selection?model={MODEL}");
    let (first, before) = (todays_fit(&app).await, app.get(&route).await.ok());
    assert_eq!(first["selection"]["submodels"].as_array().unwrap().len(), 8);
    assert_eq!(before["days"], 20);

    app.load("a", &days[270..], Data::Realized).await;
    app.post("/v1/desks/a/runs?wait=true", json!({})).await.ok();
    let (second, after) = (todays_fit(&app).await, app.get(&route).await.ok());
    assert_eq!(after["days"], 21);
    let date = days[270].date;
    assert_eq!(app.get(&format!("{route}&to={date}")).await.ok(), before);
    let both = app.get(&format!("{route}&from={date}")).await.ok();
    for name in ["leverage", "overnight", "range"] {
        let mean = (weight_with(&first, name) + weight_with(&second, name)) / 2.0;
        assert_relative(number(&both["regressors"][name]["inclusion"]), mean, 1e-12);
    }
    for figure in ["persistence", "shrinkage"] {
        let sum = number(&first["selection"][figure]) + number(&second["selection"][figure]);
        assert_relative(number(&both[figure]), sum / 2.0, 1e-12);
    }
    assert_eq!(
        after["regressors"]["jump"],
        json!({"inclusion": 0.0, "days_available": 0})
    );

    for (query, code) in [
        ("model=gjr-t", "not_computed"),
        ("model=mem-t-fic_mae&to=2019-01-01", "not_computed"),
        ("", "invalid_query"),
        (
            "model=mem-t-fic_mae&from=2021-01-02&to=2021-01-01",
            "invalid_query",
        ),
    ] {
        let status = if code == "not_computed" { 422 } else { 400 };
        let refused = app.get(&format!("/v1/desks/a/selection?{query}")).await;
        refused.problem(status, code);
    }

    let column = |value: fn(&crate::prices::Day) -> f64| Value::from_iter(days.iter().map(value));
    let posted = json!({"model": "mem-normal-bic",
        "returns": column(|day| (day.close / day.open).ln()),
        "realized_variance": column(|day| day.realized_variance),
        "trading_intensity": column(|day| day.high.ln())});
    let fit = app.post("/v1/fits", posted).await.ok();
    let submodels = fit["selection"]["submodels"].as_array().unwrap();
    assert_eq!((submodels.len(), number(&submodels[0]["weight"])), (4, 1.0));
    assert!(
        submodels
            .iter()
            .any(|one| one["regressors"] == json!(["intensity"]))
    );
}
