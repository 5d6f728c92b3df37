//! ARMA(2,1) on the log measure, as in Fuertes and Olmo (2012):
//! (1 - phi1 L - phi2 L^2)(ln x - mean) = (1 + theta L) u.

use super::{
    MeasureModel,
    log_linear::{ESTIMATION, LogLinear, Process, Regression, Rows},
};
use crate::quant::{
    estimate::Parameter,
    model::{
        Input, ModelSpec,
        family::{Built, Family, Method},
        mean::Mean,
        window::Window,
    },
};

type Dual = super::dual::Dual<3>;

const ARMA: Family = Family {
    name: "arma21",
    description: "Short-memory ARMA(2,1) on log realized variance",
    default_mean: Mean::Ar(1),
    input: Some(Input::RealizedVariance),
    settings: &[&ESTIMATION],
    method: Method::TwoStep(build),
};

pub const FAMILIES: &[Family] = &[
    ARMA,
    Family {
        name: "arma21-bv",
        description: "Short-memory ARMA(2,1) on log bipower variation",
        input: Some(Input::BipowerVariation),
        ..ARMA
    },
];

/// The solver sees the two partial autocorrelations, for which stationarity is a box.
const PARAMETERS: [Parameter; 3] = [
    Parameter::new("phi1", -0.9999, 0.9999),
    Parameter::new("phi2", -0.99, 0.99),
    Parameter::new("theta", -0.99, 0.99),
];

/// One day's forecast: weights on the last two deviations and on the last error.
#[derive(Clone, Copy)]
struct Predictor {
    weights: [Dual; 3],
    precision: Dual,
}

struct Arma {
    exact: bool,
    /// By row, until they stop changing; the last serves from then on.
    predictors: Vec<Predictor>,
}

fn build<'a>(spec: &ModelSpec, window: &'a Window<'a>) -> Built<dyn MeasureModel + 'a> {
    let process = Arma {
        exact: spec.is(&ESTIMATION, "exact"),
        predictors: Vec::new(),
    };
    let model = LogLinear::new(window, Regression::Level("mean"), process);
    Ok(Box::new(model))
}

/// phi1, phi2 and theta.
fn coefficients(shape: &[f64]) -> [Dual; 3] {
    let [first, phi2, theta] = [0, 1, 2].map(|i| Dual::parameter(shape[i], i));
    [first * (1.0 - phi2), phi2, theta]
}

impl Arma {
    /// The innovations algorithm on Ansley's (1979) transformation.
    fn tabulate(&mut self, shape: &[f64], rows: usize) {
        let [phi1, phi2, theta] = coefficients(shape);
        let mut push = |weights, precision| self.predictors.push(Predictor { weights, precision });
        if self.exact {
            // The autocovariances of the autoregression alone, and then with the moving average.
            let first = Dual::parameter(shape[0], 0);
            let lag0 = ((1.0 - first * first) * (1.0 - phi2 * phi2)).recip();
            let lag1 = first * lag0;
            let lag2 = phi1 * lag1 + phi2 * lag0;
            let spread = Dual::ONE + theta * theta;
            let variance = spread * lag0 + theta * lag1 * 2.0;
            let covariance = spread * lag1 + theta * (lag0 + lag2);
            let correlation = covariance * variance.recip();
            let mut precision = (variance - correlation * covariance).recip();
            push([Dual::ZERO; 3], variance.recip());
            push([correlation, Dual::ZERO, Dual::ZERO], precision);
            for _ in 2..rows {
                let carried = theta * precision;
                precision = (spread - theta * carried).recip();
                push([phi1, phi2, carried], precision);
                let gaps = precision.slopes.into_iter().chain([1.0 - precision.value]);
                if gaps.map(f64::abs).sum::<f64>() < 1e-14 {
                    break;
                }
            }
        }
        push([phi1, phi2, theta], Dual::ONE);
    }

    fn predictor(&self, row: usize) -> &Predictor {
        &self.predictors[row.min(self.predictors.len() - 1)]
    }
}

impl Process for Arma {
    fn parameters(&self) -> Vec<Parameter> {
        PARAMETERS.into()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let starts = [[0.98, -0.2, -0.65], [0.995, -0.4, -0.9], [0.6, 0.1, 0.0]];
        starts.map(Vec::from).into()
    }

    /// Roots that nearly cancel can do so in more than one place.
    fn has_rival_peaks(&self) -> bool {
        true
    }

    fn report(&self, shape: &[f64]) -> Vec<f64> {
        coefficients(shape).map(|weight| weight.value).into()
    }

    fn filter(&mut self, shape: &[f64], rows: &mut Rows) {
        self.predictors.clear();
        self.tabulate(shape, rows.known.len());
        let mut past = [0.0; 3];
        for (t, &known) in rows.known.iter().enumerate() {
            let Predictor { weights, precision } = self.predictor(t);
            let forecast = weights[0].value * past[0]
                + weights[1].value * past[1]
                + weights[2].value * past[2];
            if !known {
                rows.deviations[t] = forecast;
            }
            rows.errors[t] = rows.deviations[t] - forecast;
            rows.precisions[t] = precision.value;
            past = [rows.deviations[t], past[0], rows.errors[t]];
        }
    }

    fn backpropagate(
        &mut self,
        rows: &Rows,
        sigma2: f64,
        by_shape: &mut [f64],
        by_row: &mut [f64],
    ) {
        let lagged = |values: &[f64], t: usize, lag| t.checked_sub(lag).map_or(0.0, |t| values[t]);
        // What later forecasts owe to this day's deviation, to the one before and to its error.
        let (mut owed, mut total, scale) = ([0.0; 3], Dual::ZERO, 1.0 / sigma2);
        for t in (0..rows.known.len()).rev() {
            let Predictor { weights, precision } = self.predictor(t);
            let mut by_forecast = owed[0];
            if rows.known[t] {
                let error = rows.errors[t];
                by_forecast = -(scale * error * precision.value + owed[2]);
                by_row[t] = owed[0] - by_forecast;
                let by_precision = 0.5 * (scale * error * error - 1.0 / precision.value);
                total = total + *precision * by_precision;
            }
            let forecast = weights[0] * lagged(&rows.deviations, t, 1)
                + weights[1] * lagged(&rows.deviations, t, 2)
                + weights[2] * lagged(&rows.errors, t, 1);
            total = total + forecast * by_forecast;
            let passed = |i: usize| weights[i].value * by_forecast;
            owed = [owed[1] + passed(0), passed(1), passed(2)];
        }
        by_shape.copy_from_slice(&total.slopes);
    }

    fn responses(&self, shape: &[f64], days: usize) -> Vec<f64> {
        let [phi1, phi2, theta] = coefficients(shape).map(|weight| weight.value);
        let later = |&(now, next): &(f64, f64)| Some((next, phi1 * next + phi2 * now));
        let pairs = std::iter::successors(Some((1.0, phi1 + theta)), later);
        pairs.take(days).map(|pair| pair.0).collect()
    }
}
