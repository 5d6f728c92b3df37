//! Tests of expected shortfall: are the losses beyond VaR as large as was forecast?
//!
//! A forecast gives VaR and ES and not the whole tail. Where a test needs more, the excess over VaR
//! is taken to be exponential, with the mean that ES implies.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use statrs::statistics::Statistics;

use super::{NotComputable, Redraws, Sample, Statistic};

const DRAWS: usize = 999;

fn shortfalls<'a>(sample: &Sample<'a>) -> Result<&'a [f64], NotComputable> {
    let es = sample
        .es
        .ok_or_else(|| NotComputable::because("there are no ES forecasts"))?;
    let is_usable = es
        .iter()
        .zip(sample.var)
        .all(|(es, var)| *var > 0.0 && es >= var);
    is_usable.then_some(es).ok_or_else(|| {
        NotComputable::because("VaR is not positive, or ES is below it, on some day")
    })
}

/// Acerbi and Szekely's (2014) Z2, which is negative if exceptions are too many or too large.
pub fn acerbi_szekely(sample: &Sample) -> Result<Statistic, NotComputable> {
    let (es, var, days, tail) = (
        shortfalls(sample)?,
        sample.var,
        sample.days(),
        sample.tail(),
    );
    let observed: f64 = sample
        .hits
        .iter()
        .map(|&day| -sample.returns[day] / es[day])
        .sum();
    let p_value = Redraws { days, tail }.p_value(DRAWS, observed, |hits, rng| {
        let loss =
            |&day: &usize| (var[day] + (es[day] - var[day]) * rng.sample::<f64, _>(Exp1)) / es[day];
        Some(hits.iter().map(loss).sum())
    });
    Ok(Statistic::new(
        1.0 - observed / (days as f64 * tail),
        p_value,
    ))
}

/// McNeil and Frey (2000): on exceptions, the loss less ES, in units of VaR, has mean zero. The
/// p-value is one-sided, from a bootstrap of the t statistic.
pub fn mcneil_frey(sample: &Sample) -> Result<Statistic, NotComputable> {
    let es = shortfalls(sample)?;
    let residual = |&day: &usize| (-sample.returns[day] - es[day]) / sample.var[day];
    let residuals: Vec<f64> = sample.hits.iter().map(residual).collect();
    let t_statistic = |values: &[f64], centre: f64| {
        (values.mean() - centre) / (values.variance() / values.len() as f64).sqrt()
    };
    let (observed, mean) = (t_statistic(&residuals, 0.0), residuals.as_slice().mean());
    if residuals.len() < 3 || !observed.is_finite() {
        return Err(NotComputable::because(
            "needs three exceptions of different sizes",
        ));
    }
    let (mut rng, mut resample) = (Xoshiro256PlusPlus::seed_from_u64(2000), residuals.clone());
    let beyond = (0..DRAWS).filter(|_| {
        resample.fill_with(|| residuals[rng.random_range(0..residuals.len())]);
        t_statistic(&resample, mean) >= observed
    });
    Ok(Statistic::new(
        observed,
        (beyond.count() + 1) as f64 / (DRAWS + 1) as f64,
    ))
}

/// Du and Escanciano (2017): a day's cumulative violation is how far into the tail its return fell,
/// from 0 at VaR to 1. Its mean is a/2.
pub fn du_escanciano(sample: &Sample) -> Result<Statistic, NotComputable> {
    let (es, var, days, tail) = (
        shortfalls(sample)?,
        sample.var,
        sample.days(),
        sample.tail(),
    );
    let depth =
        |&day: &usize| 1.0 - ((sample.returns[day] + var[day]) / (es[day] - var[day])).exp();
    let statistic = |sum: f64| {
        (sum - days as f64 * tail / 2.0) / (days as f64 * tail * (1.0 / 3.0 - tail / 4.0)).sqrt()
    };
    let observed = statistic(sample.hits.iter().map(depth).sum());
    let redrawn = Redraws { days, tail }.p_value(DRAWS, observed.abs(), |hits, rng| {
        Some(statistic(hits.iter().map(|_| rng.random::<f64>()).sum()).abs())
    });
    Ok(Statistic {
        monte_carlo_p_value: Some(redrawn),
        ..Statistic::two_sided(observed)
    })
}
