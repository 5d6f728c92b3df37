//! Data stored by earlier schemas open whole.

use serde_json::json;
use sqlx::PgPool;
use varcast::internals::Clock;

use crate::app::App;
use crate::database::Database;

/// Three past days and the forecast day, at two levels. The first day has no forecast.
const HISTORY_IN_ARRAYS: &str = r#"
    insert into desks (id, version, settings, symbols, created_at) values ('d', 1,
        '{"name": "d", "limits": [], "models": [], "window": 1000, "fx_rates": [],
          "headline": "combined", "horizons": [1], "overnight": "weighted",
          "positions": [{"symbol": "X", "exposure": 64.0}], "confidences": [0.95, 0.99],
          "return_basis": "close_to_close", "horizon_method": "simulation"}', '{X}', now());
    insert into runs select gen_random_uuid(), id, '2024-01-04', 0, '{desk}', settings,
        '{"desk": 1, "instruments": {"X": 2}}', '', '1', '0.1.0', now() from desks;
    insert into rolling_histories (desk, run, dates, returns, money_per_unit, gross_exposure, levels, models, fits)
        select 'd', id, '{2024-01-01,2024-01-02,2024-01-03,2024-01-04}', '{0.5,-0.25,0.125}', 64, 64,
            '{0.95,0.99}', '{combined}', '[{"model": "a", "code": "not_converged", "detail": ""}]' from runs;
    insert into rolling_blocks values ('d', 'combined', 0,
        '{NaN,NaN,0.01,0.02,0.03,0.04,0.05,0.06}', '{NaN,NaN,0.11,0.12,0.13,0.14,0.15,0.16}',
        '{NaN,NaN,NaN,NaN}', '{a,b}',
        '{NaN,NaN,NaN,NaN,0.1,0.9,0.2,0.8,0.3,0.7,0.4,0.6,0.5,0.5,1,NaN}',
        '{NaN,NaN,0,-0.5,0,0.25,0,0}', '{0,250,251,252}');
"#;

#[tokio::test]
async fn a_rolling_history_stored_in_arrays_is_served_unchanged() {
    let database = Database::create().await;
    let pool = PgPool::connect(&database.url).await.unwrap();
    sqlx::migrate!().run_to(9, &pool).await.unwrap();
    sqlx::raw_sql(HISTORY_IN_ARRAYS)
        .execute(&pool)
        .await
        .unwrap();
    pool.close().await;

    let now = Clock::stopped_at("2024-01-04T00:00:00Z".parse().unwrap());
    let app = App::on(database, now).await;
    let columns = async |route: &str, fields: [&str; 3]| {
        let rows = app.get(route).await.items();
        json!(Vec::from_iter(
            rows.iter().map(|row| fields.map(|field| &row[field]))
        ))
    };
    assert_eq!(
        columns(
            "/v1/desks/d/var/history",
            ["date", "var_return", "es_return"]
        )
        .await,
        json!([["2024-01-02", 0.02, 0.12], ["2024-01-03", 0.04, 0.14]])
    );
    assert_eq!(
        columns(
            "/v1/desks/d/weights/history",
            ["weights", "intercept", "observations"]
        )
        .await,
        json!([
            [{"a": 0.2, "b": 0.8}, -0.5, 250],
            [{"a": 0.4, "b": 0.6}, 0.25, 251],
            [{"a": 1.0}, 0.0, 252]
        ])
    );
    assert!(
        app.get("/metrics")
            .await
            .text()
            .contains("varcast_fits_failed 1")
    );
}
