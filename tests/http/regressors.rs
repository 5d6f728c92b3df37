//! A single fit on the user's own regressors.

use serde_json::json;

use crate::app::{App, number};
use crate::prices::simulate;

#[tokio::test]
async fn regressors_are_used_or_refused() {
    let app = App::new().await;
    let days = simulate(401, 5);
    let returns: Vec<f64> = (days.windows(2))
        .map(|d| d[1].close / d[0].close - 1.0)
        .collect();
    let measure: Vec<f64> = days.iter().map(|day| day.realized_variance).collect();
    let fit = async |model: &str, values: &[f64]| {
        let body = json!({"model": model, "returns": returns, "regressors": [values]});
        app.post("/v1/fits", body).await
    };

    let answer = fit("garch-x-t", &measure).await.ok();
    assert!(number(&answer["parameters"]["lambda"]) > 0.0);
    let short = fit("garch-x-t", &measure[1..]).await;
    short.problem(422, "length_mismatch");
    let ignored = fit("gjr-t", &measure).await;
    ignored.problem(422, "unused_regressors");
}
