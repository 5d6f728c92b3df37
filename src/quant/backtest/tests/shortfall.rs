use super::*;

/// 1,000 days at 97.5%, with VaR 2% and ES 3%, and 25 exceptions that lose `loss` on average.
fn with_mean_loss(loss: f64) -> Evaluation {
    let mut returns = vec![0.001; 1_000];
    for (day, spread) in spaced(25, 40).zip(-12..) {
        returns[day] = -loss - 0.0007 * f64::from(spread);
    }
    let (var, es) = ([0.02; 1_000], [0.03; 1_000]);
    let sample = Sample::new(&returns, &var, Some(&es), Confidence::P975).unwrap();
    evaluate(&sample, &LossInputs::default())
}

#[test]
fn losses_as_large_as_forecast_pass() {
    let found = with_mean_loss(0.03);
    for key in ["acerbi_szekely", "mcneil_frey"] {
        assert_within(computed(&found, key).statistic, 0.0, 1e-9);
        assert!(computed(&found, key).p_value > 0.3);
    }
    assert!(computed(&found, "du_escanciano").best_p_value() > 0.3);
    // 25 * 0.01 / (1000 * 0.025 * 0.03) + 2/3 + ln 0.03 - 1
    assert_within(found.losses["fissler_ziegel"], 0.03_f64.ln(), 1e-12);
}

#[test]
fn the_right_number_of_exceptions_does_not_hide_their_size() {
    let found = with_mean_loss(0.06);
    assert_eq!(found.verdict, Verdict::Pass);
    assert_within(computed(&found, "acerbi_szekely").statistic, -1.0, 1e-9);
    for key in ["acerbi_szekely", "mcneil_frey", "du_escanciano"] {
        assert!(computed(&found, key).best_p_value() < 0.01, "{key}");
    }
}
