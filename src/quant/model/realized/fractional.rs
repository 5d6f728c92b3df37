//! Fractional noise behind one moving-average or autoregressive term, in O(n log n).
//!
//! The short-memory term is undone first, and the noise is then differenced by one convolution.
//! The conditional sum of squares stops there, taking all before the window as zero. The exact
//! likelihood adds the corrections of [`finite_past`].

use realfft::num_complex::Complex64;

use super::{
    finite_past::{self, Day, Dual},
    log_linear::{Process, Rows},
};
use crate::quant::estimate::{Convolver, Parameter, kernel};

/// The exact likelihood falls like ln(0.5 - d), and real data put its peak within a hundredth of
/// that wall. So the solver sees -ln(0.5 - d), in which the wall is a straight slope.
const STATIONARY_D: Parameter = Parameter::new("d", 0.01, 12.0);
/// The sum of squares needs no stationarity, so its d may pass 0.5.
const ANY_D: Parameter = Parameter::new("d", -0.49, 1.0);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ShortMemory {
    Average,
    Autoregression,
}

pub struct Fractional {
    short: ShortMemory,
    exact: bool,
    /// Sized by the first rows that are filtered.
    work: Option<Work>,
}

struct Work {
    short: ShortMemory,
    /// The noise is w = x - `feed` x(t-1) - `echo` w(t-1), and one of the two is zero.
    feed: f64,
    echo: f64,
    /// The slope of d in the solver's parameter.
    d_slope: f64,
    /// Whether the first row stands for itself, and has no noise.
    opens_alone: bool,
    /// Of (1 - L)^d, and their slopes in d.
    weights: [Vec<f64>; 2],
    /// Empty for the sum of squares.
    days: Vec<Day>,
    noise: Vec<f64>,
    differenced: Vec<f64>,
    /// By row, the sum of `load` times the differenced noise of the rows before.
    evidence: Vec<f64>,
    /// The rows whose noise a filled day moves, ascending.
    disturbed: Vec<usize>,
    scratch: Vec<f64>,
    convolver: Convolver,
    /// Of the weights, the scaled noise and the cost's slopes in the differenced noise.
    spectra: [Vec<Complex64>; 3],
}

/// Each day of the sum of squares.
const PLAIN: Day = Day {
    scale: Dual::ONE,
    gain: Dual::ZERO,
    load: Dual::ZERO,
    precision: Dual::ONE,
};

impl Fractional {
    pub fn new(short: ShortMemory, exact: bool) -> Self {
        let work = None;
        Self { short, exact, work }
    }

    fn d(&self, shape: &[f64]) -> f64 {
        match self.exact {
            true => 0.5 - (-shape[0]).exp(),
            false => shape[0],
        }
    }
}

impl Work {
    fn new(short: ShortMemory, rows: usize) -> Self {
        let convolver = Convolver::new(rows);
        Self {
            short,
            feed: 0.0,
            echo: 0.0,
            d_slope: 1.0,
            opens_alone: false,
            weights: [vec![0.0; rows], vec![0.0; rows]],
            days: Vec::new(),
            noise: vec![0.0; rows],
            differenced: vec![0.0; rows],
            evidence: vec![0.0; rows],
            disturbed: Vec::new(),
            scratch: vec![0.0; rows],
            spectra: std::array::from_fn(|_| convolver.spectrum()),
            convolver,
        }
    }

    fn fill_weights(&mut self, d: f64) {
        let [weights, slopes] = &mut self.weights;
        let mut last = (1.0, 0.0);
        for (k, (weight, slope)) in (1..).zip(weights.iter_mut().zip(slopes)) {
            (*weight, *slope) = last;
            let inverse = 1.0 / f64::from(k);
            let ratio = 1.0 - (1.0 + d) * inverse;
            last = (last.0 * ratio, last.1 * ratio - last.0 * inverse);
        }
        (self.convolver).transform(weights, &mut self.spectra[0]);
    }

    /// A constant for the sum of squares, so that the corrections compile away.
    #[inline(always)]
    fn day<const EXACT: bool>(&self, t: usize) -> Day {
        if EXACT { self.days[t] } else { PLAIN }
    }

    fn transform_noise(&mut self) {
        self.scratch.copy_from_slice(&self.noise);
        for (value, day) in self.scratch.iter_mut().zip(&self.days) {
            *value *= day.scale.value;
        }
        if self.opens_alone {
            self.scratch[0] = 0.0;
        }
        (self.convolver).transform(&self.scratch, &mut self.spectra[1]);
    }

    fn filter<const EXACT: bool>(&mut self, rows: &mut Rows) {
        let (feed, echo, mut carried) = (self.feed, self.echo, 0.0);
        for (noise, x) in self.noise.iter_mut().zip(&rows.deviations) {
            *noise = x - carried;
            carried = (feed + echo) * x - echo * carried;
        }
        self.transform_noise();
        let [weights, noise, _] = &self.spectra;
        (self.convolver).convolve(weights, noise, &mut self.differenced);
        if self.opens_alone {
            self.differenced[0] = rows.deviations[0];
        }
        self.disturbed.clear();
        let reach = finite_past::reach(echo);
        let (mut evidence, mut carried, mut calm_from) = (0.0, 0.0, 0);
        for (t, &known) in rows.known.iter().enumerate() {
            let day = self.day::<EXACT>(t);
            let scale = day.scale.value;
            let expected = if EXACT {
                day.gain.value * evidence
            } else {
                0.0
            };
            if !known || t < calm_from {
                // An unknown day takes the value that leaves no error, and later rows follow.
                if !known {
                    rows.deviations[t] = (expected - self.differenced[t]) / scale + carried;
                    calm_from = t + reach;
                }
                let filled = if known { 0.0 } else { rows.deviations[t] };
                let change = filled - carried;
                carried = feed * filled + echo * change;
                self.noise[t] += change;
                kernel::add_scaled(&mut self.differenced[t..], scale * change, &self.weights[0]);
                self.disturbed.push(t);
            }
            let error = (self.differenced[t] - expected) / scale;
            rows.errors[t] = if known { error } else { 0.0 };
            if EXACT {
                rows.precisions[t] = day.precision.value * scale * scale;
                self.evidence[t] = evidence;
                evidence += day.load.value * self.differenced[t];
            }
        }
        // The last row has no bearing on the cost.
        if self.disturbed.len() > 1 {
            self.transform_noise();
        }
    }

    /// Puts the cost's slopes in the differenced noise into `slopes`, and returns those in the
    /// shape that pass through the days' gains, loads and precisions.
    fn reverse_errors<const EXACT: bool>(
        &self,
        rows: &Rows,
        sigma2: f64,
        slopes: &mut [f64],
    ) -> Dual {
        let (mut total, mut by_evidence, mut later) = (Dual::ZERO, 0.0, 0.0);
        let (mut disturbed, per_sigma2) = (self.disturbed.iter().rev().peekable(), 1.0 / sigma2);
        for t in (0..slopes.len()).rev() {
            let day = self.day::<EXACT>(t);
            let scale = day.scale.value;
            let error = rows.errors[t] * scale;
            let mut by_error = per_sigma2 * error * day.precision.value;
            let passed = if EXACT {
                day.load.value * by_evidence
            } else {
                0.0
            };
            if disturbed.next_if_eq(&&t).is_some() {
                // An unknown day gets the multiplier under which its value has no effect.
                let ahead = kernel::dot(&slopes[t + 1..], &self.weights[0][1..]) + passed;
                if !rows.known[t] {
                    by_error = (self.feed + self.echo) * later / scale - ahead;
                }
                later = scale * (by_error + ahead) - self.echo * later;
            }
            slopes[t] = by_error + passed;
            if EXACT {
                let mut share = day.load * (by_evidence * self.differenced[t])
                    - day.gain * (by_error * self.evidence[t]);
                if rows.known[t] {
                    let inverse = 1.0 / (day.precision.value * scale);
                    share = share
                        + day.precision * (0.5 * (per_sigma2 * error * error - inverse * scale))
                        - day.scale * (inverse * day.precision.value);
                }
                total = total + share;
                by_evidence -= day.gain.value * by_error;
            }
        }
        total
    }

    fn backpropagate<const EXACT: bool>(
        &mut self,
        rows: &Rows,
        sigma2: f64,
        slopes: &mut [f64],
    ) -> [f64; 2] {
        let [mut by_d, mut by_short] = self.reverse_errors::<EXACT>(rows, sigma2, slopes).slopes;
        let by_first = slopes[0];
        let [weights, noise, adjoint] = &mut self.spectra;
        self.convolver.transform(slopes, adjoint);
        self.convolver.correlate(adjoint, noise, slopes);
        by_d += kernel::dot(slopes, &self.weights[1]);
        self.convolver.correlate(adjoint, weights, slopes);
        if self.opens_alone {
            slopes[0] = by_first;
        }
        let lagged = match self.short {
            ShortMemory::Average => &self.noise,
            ShortMemory::Autoregression => &rows.deviations,
        };
        let mut later = 0.0;
        for (t, slope) in slopes.iter_mut().enumerate().rev() {
            let scale = self.day::<EXACT>(t).scale;
            if EXACT {
                by_d += *slope * self.noise[t] * scale.slopes[0];
            }
            by_short -= later * lagged[t];
            let by_noise = *slope * scale.value - self.echo * later;
            *slope = by_noise - self.feed * later;
            later = by_noise;
        }
        [by_d * self.d_slope, by_short]
    }
}

impl Process for Fractional {
    fn parameters(&self) -> Vec<Parameter> {
        let name = match self.short {
            ShortMemory::Average => "theta",
            ShortMemory::Autoregression => "phi",
        };
        let d = if self.exact { STATIONARY_D } else { ANY_D };
        vec![d, Parameter::new(name, -0.98, 0.98)]
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let seen = |d: f64| if self.exact { -(0.5 - d).ln() } else { d };
        let starts = [(0.48, -0.05), (0.3, 0.0), (0.1, 0.1)];
        starts.map(|(d, short)| vec![seen(d), short]).into()
    }

    fn has_rival_peaks(&self) -> bool {
        false
    }

    fn report(&self, shape: &[f64]) -> Vec<f64> {
        vec![self.d(shape), shape[1]]
    }

    fn filter(&mut self, shape: &[f64], rows: &mut Rows) {
        let (d, count) = (self.d(shape), rows.known.len());
        self.work.take_if(|work| work.noise.len() != count);
        let work = (self.work).get_or_insert_with(|| Work::new(self.short, count));
        (work.feed, work.echo) = match self.short {
            ShortMemory::Average => (0.0, shape[1]),
            ShortMemory::Autoregression => (shape[1], 0.0),
        };
        work.fill_weights(d);
        if !self.exact {
            return work.filter::<false>(rows);
        }
        work.d_slope = 0.5 - d;
        work.opens_alone = self.short == ShortMemory::Autoregression;
        let (d, short) = (Dual::parameter(d, 0), Dual::parameter(shape[1], 1));
        let days = &mut work.days;
        days.clear();
        match self.short {
            ShortMemory::Average => finite_past::moving_average(d, short, count, days),
            ShortMemory::Autoregression => {
                finite_past::autoregression(d, short, &work.weights, &mut work.convolver, days);
            }
        }
        work.filter::<true>(rows);
    }

    fn backpropagate(
        &mut self,
        rows: &Rows,
        sigma2: f64,
        by_shape: &mut [f64],
        by_row: &mut [f64],
    ) {
        let work = self.work.as_mut().expect("the rows were filtered");
        by_shape.copy_from_slice(&match self.exact {
            true => work.backpropagate::<true>(rows, sigma2, by_row),
            false => work.backpropagate::<false>(rows, sigma2, by_row),
        });
    }

    fn responses(&self, shape: &[f64], days: usize) -> Vec<f64> {
        let (d, mut noise, mut carried) = (self.d(shape), 1.0, 0.0);
        let respond = |lag: usize| {
            let response = noise + shape[1] * carried;
            carried = match self.short {
                ShortMemory::Average => noise,
                ShortMemory::Autoregression => response,
            };
            noise *= (lag as f64 + d) / (lag as f64 + 1.0);
            response
        };
        (0..days).map(respond).collect()
    }
}
