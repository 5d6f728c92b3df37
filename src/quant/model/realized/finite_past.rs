//! What turns the fractional difference into the exact predictor from a finite past.
//!
//! Hosking's (1981) Durbin-Levinson coefficients of fractional noise w factor as
//! pi(j) a(t-j) / a(t), where pi and a are the weights of (1 - L)^d and (1 - L)^(d-1). So the one
//! convolution y = pi * (a w) is uncorrelated, with variances m(t) = m(t-1) (t - 2d) / t.
//! A moving average or an autoregression leaves one unknown from before the window, which touches
//! y(t) through a link g(t) and is estimated as the days go by, by recursive least squares.

use statrs::function::gamma::{digamma, ln_gamma};

use crate::quant::estimate::Convolver;

/// With slopes in d and in the short-memory coefficient.
pub type Dual = super::dual::Dual<2>;

/// A geometric weight below this is lost in rounding.
const NEGLIGIBLE: f64 = 1e-15;

/// A day's error, times `scale`, is y - `gain` b, where b sums `load` y over the days before.
#[derive(Clone, Copy)]
pub struct Day {
    pub scale: Dual,
    pub gain: Dual,
    pub load: Dual,
    /// Of the scaled error.
    pub precision: Dual,
}

/// The lags over which the powers of `ratio` matter.
pub fn reach(ratio: f64) -> usize {
    (NEGLIGIBLE.ln() / ratio.abs().ln()) as usize + 2
}

/// The variance of fractional noise with errors of variance 1.
fn noise_variance(d: Dual) -> Dual {
    let (narrow, wide) = (1.0 - 2.0 * d.value, 1.0 - d.value);
    let variance = (ln_gamma(narrow) - 2.0 * ln_gamma(wide)).exp();
    d.through(variance, 2.0 * variance * (digamma(wide) - digamma(narrow)))
}

/// The recursions for a, 1/m and the information on the unknown, at one day of the noise.
struct Sweep {
    d: Dual,
    t: f64,
    scale: Dual,
    precision: Dual,
    information: Dual,
    uncertainty: Dual,
}

impl Sweep {
    fn new(d: Dual, information: Dual) -> Self {
        Self {
            d,
            t: 0.0,
            scale: Dual::ONE,
            precision: noise_variance(d).recip(),
            information,
            uncertainty: information.recip(),
        }
    }

    #[inline(always)]
    fn advance(&mut self) {
        self.t += 1.0;
        let share = self.d * (1.0 / self.t);
        self.scale = self.scale * (1.0 - share);
        self.precision = self.precision * (1.0 - share * 2.0).recip();
    }

    #[inline(always)]
    fn observe(&mut self, link: Dual) -> Day {
        let (gain, load) = (link * self.uncertainty, link * self.precision);
        self.information = self.information + link * load;
        self.uncertainty = self.information.recip();
        Day {
            scale: self.scale,
            gain,
            load,
            precision: self.precision - load * load * self.uncertainty,
        }
    }
}

/// For x = (1 + theta L) w, where the unknown is the noise of the day before the window.
///
/// The links are the coefficients of (1 - z)^d (1 + theta z)^(d-1), whose differential equation
/// gives a recurrence of three terms.
pub fn moving_average(d: Dual, theta: Dual, rows: usize, days: &mut Vec<Day>) {
    let mut sweep = Sweep::new(d, noise_variance(d).recip());
    let (mut link, mut before) = (Dual::ONE, Dual::ZERO);
    let (level, fall) = (1.0 - theta, Dual::ONE + d * (1.0 - theta));
    let rise = theta * (Dual::ONE + d * 2.0);
    days.extend((0..rows).map(|_| {
        sweep.advance();
        let inverse = 1.0 / sweep.t;
        let next = (level - fall * inverse) * link + (theta - rise * inverse) * before;
        (link, before) = (next, link);
        sweep.observe(link)
    }));
}

/// For (1 - phi L) x = w, where the noise is known from the second day on, and the first day is
/// observed instead of unknown. That turns the sign of the information, and the links are the
/// covariances of y with the first day.
pub fn autoregression(
    d: Dual,
    phi: Dual,
    weights: &[Vec<f64>; 2],
    convolver: &mut Convolver,
    days: &mut Vec<Day>,
) {
    let rows = weights[0].len();
    let mut covariances = vec![noise_variance(d)];
    for lag in 1..rows + reach(phi.value) {
        let (last, at) = (covariances[lag - 1], lag as f64);
        covariances.push(last * (d - Dual::constant(1.0 - at)) * (at - d).recip());
    }
    // From the noise's own autocovariances to its covariances with an earlier x.
    let own = covariances[0];
    for lag in (1..covariances.len()).rev() {
        covariances[lag - 1] = covariances[lag - 1] + phi * covariances[lag];
    }
    let variance = (covariances[0] * 2.0 - own) * (1.0 - phi * phi).recip();
    let mut sweep = Sweep::new(d, 0.0 - variance);
    let scaled = covariances[1..rows].iter().map(|covariance| {
        let scaled = sweep.scale * *covariance;
        sweep.advance();
        scaled
    });
    let links = difference(&scaled.collect::<Vec<_>>(), weights, convolver);
    days.push(Day {
        scale: Dual::ONE,
        gain: Dual::ZERO,
        load: Dual::constant(-1.0),
        precision: variance.recip(),
    });
    let mut sweep = Sweep::new(d, 0.0 - variance);
    for link in links {
        days.push(sweep.observe(link));
        sweep.advance();
    }
}

/// Convolves `values` with the first of `weights`, whose slope in d is the second.
fn difference(values: &[Dual], weights: &[Vec<f64>; 2], convolver: &mut Convolver) -> Vec<Dual> {
    let mut spectrum = |values: &[f64]| {
        let mut spectrum = convolver.spectrum();
        convolver.transform(values, &mut spectrum);
        spectrum
    };
    let parts: [fn(&Dual) -> f64; 3] = [|x| x.value, |x| x.slopes[0], |x| x.slopes[1]];
    let [x, x_by_d, x_by_phi] =
        parts.map(|part| spectrum(&values.iter().map(part).collect::<Vec<_>>()));
    let [pi, pi_by_d] = [spectrum(&weights[0]), spectrum(&weights[1])];
    let pairs = [(&pi, &x), (&pi, &x_by_d), (&pi_by_d, &x), (&pi, &x_by_phi)];
    let [value, by_values, by_weights, by_phi] = pairs.map(|(a, b)| {
        let mut out = vec![0.0; values.len()];
        convolver.convolve(a, b, &mut out);
        out
    });
    let joined = |t: usize| Dual {
        value: value[t],
        slopes: [by_values[t] + by_weights[t], by_phi[t]],
    };
    (0..values.len()).map(joined).collect()
}
