//! Exact quantile regression, by the simplex method of Barrodale and Roberts (1973) as Koenker
//! and d'Orey (1987) apply it to quantiles.
//!
//! The loss is piecewise linear, so its minimum is at a vertex, where as many conditions hold as
//! there are coefficients. Each step releases one condition and follows that edge to its lowest
//! point. Yesterday's vertex is usually today's too, or a step from it.
//!
//! Two tiny perturbations (Charnes, 1952) choose among equally good vertices. A jitter on the
//! response keeps rows from tying, so every step lowers the loss and none cycles. A penalty on
//! the coefficients leaves one optimum even for collinear columns, so the start does not matter.
//! The coefficients are then solved from the unperturbed rows of that vertex.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::regression::{Constraint, Regression};

// Each is relative to the size of the data, and far above the rounding that it must outweigh.
const JITTER: f64 = 1e-9;
const PENALTY: f64 = 1e-8;
const FLAT_SLOPE: f64 = 1e-11;
const PARALLEL: f64 = 1e-13;
const INFEASIBLE: f64 = 1e-7;
/// A cold start takes about five steps a coefficient.
const STEPS_PER_COEFFICIENT: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Condition {
    /// This coefficient is zero.
    Zero(usize),
    /// The coefficients sum to one.
    UnitSum,
    /// This row is fitted exactly.
    Row(usize),
}

/// A way out of a vertex.
struct Edge {
    /// The position in the basis of the condition released.
    released: usize,
    direction: Vec<f64>,
    /// The rate at which the loss changes.
    slope: f64,
    /// The typical rate at which a fitted value's terms change.
    length: f64,
}

/// Solves one regression on any windows of its rows, each from the solution before.
pub struct Solver<'a> {
    regression: &'a Regression,
    basis: Vec<Condition>,
    window: Range<usize>,
    /// Each column's sum and mean absolute value over the window.
    sums: Vec<f64>,
    sizes: Vec<f64>,
    jitter_size: f64,
    residuals: Vec<f64>,
    rates: Vec<f64>,
}

impl<'a> Solver<'a> {
    pub fn new(regression: &'a Regression) -> Self {
        Self {
            regression,
            basis: first_basis(regression),
            window: 0..0,
            sums: Vec::new(),
            sizes: Vec::new(),
            jitter_size: 0.0,
            residuals: Vec::new(),
            rates: Vec::new(),
        }
    }

    /// The coefficients with the least tick loss over a window that is not empty. Of identical
    /// columns the first takes the weight. `None` if the data are too extreme for the arithmetic.
    pub fn solve(&mut self, window: Range<usize>) -> Option<Vec<f64>> {
        self.measure(window);
        self.descend().or_else(|| {
            self.basis = first_basis(self.regression);
            self.descend()
        })
    }

    /// For each row that the last solution fits exactly, the direction that moves it alone.
    pub fn edges(&self) -> Option<Vec<Vec<f64>>> {
        let inverse = self.inverse()?;
        let directions = inverse.as_slice().chunks(self.basis.len()).zip(&self.basis);
        let of_rows = directions.filter(|(_, condition)| matches!(condition, Condition::Row(_)));
        Some(of_rows.map(|(direction, _)| direction.to_vec()).collect())
    }

    fn is_constrained(&self) -> bool {
        self.regression.constraint == Constraint::Simplex
    }

    fn measure(&mut self, window: Range<usize>) {
        let rows = window.len() as f64;
        self.sums.clear();
        self.sizes.clear();
        for column in &self.regression.columns {
            let (sum, absolute) = sums(&column[window.clone()]);
            self.sums.push(sum);
            self.sizes.push(positive_or_one(absolute / rows));
        }
        let mut size = sums(&self.regression.response[window.clone()]).1 / rows;
        if self.is_constrained() {
            size = size.max(self.sizes[0]);
        }
        self.jitter_size = JITTER * positive_or_one(size);
        self.window = window;
    }

    fn descend(&mut self) -> Option<Vec<f64>> {
        for _ in 0..STEPS_PER_COEFFICIENT * self.basis.len() {
            // In a fixed order, one vertex gives the same bits however it was reached.
            self.basis.sort_unstable();
            let inverse = self.inverse()?;
            let point = self.vertex(&inverse, self.jitter_size)?;
            self.update_residuals(&point);
            let Some(edge) = self.steepest_edge(&inverse, &point) else {
                return Some(self.settle(self.vertex(&inverse, 0.0).unwrap_or(point)));
            };
            self.basis[edge.released] = self.lowest_point(&edge, &point)?;
        }
        None
    }

    /// Column k of the inverse is the direction that moves condition k alone, at rate one.
    fn inverse(&self) -> Option<DMatrix<f64>> {
        let size = self.basis.len();
        let conditions = DMatrix::from_fn(size, size, |k, j| match self.basis[k] {
            Condition::Zero(coefficient) => f64::from(coefficient == j),
            Condition::UnitSum => 1.0,
            Condition::Row(row) => self.regression.columns[j][row],
        });
        let mut inverse = conditions.lu().try_inverse()?;
        for (k, &condition) in self.basis.iter().enumerate() {
            if let Condition::Zero(j) = condition {
                inverse.row_mut(j).fill(0.0);
                inverse[(j, k)] = 1.0;
            }
        }
        Some(inverse)
    }

    /// The coefficients at which the basis holds, if they are finite and feasible.
    fn vertex(&self, inverse: &DMatrix<f64>, jitter_size: f64) -> Option<Vec<f64>> {
        let data = self.regression;
        let targets = self.basis.iter().map(|&condition| match condition {
            Condition::Zero(_) => 0.0,
            Condition::UnitSum => 1.0,
            Condition::Row(row) => data.response[row] + jitter_size * data.jitter[row],
        });
        let point = inverse * DVector::from_iterator(self.basis.len(), targets);
        let is_valid = |b: &f64| b.is_finite() && (!self.is_constrained() || *b > -INFEASIBLE);
        point.iter().all(is_valid).then(|| point.data.into())
    }

    /// Clears the rounding from constrained coefficients.
    fn settle(&self, mut point: Vec<f64>) -> Vec<f64> {
        if self.is_constrained() {
            point.iter_mut().for_each(|b| *b = b.max(0.0));
            let total: f64 = point.iter().sum();
            point.iter_mut().for_each(|b| *b /= total);
        }
        point
    }

    fn update_residuals(&mut self, point: &[f64]) {
        let (data, window, size) = (self.regression, &self.window, self.jitter_size);
        let rows = data.response[window.clone()].iter();
        let jittered = rows.zip(&data.jitter[window.clone()]);
        self.residuals.clear();
        self.residuals.extend(jittered.map(|(y, u)| y + size * u));
        subtract_fit(&mut self.residuals, data, window, point);
        for row in basic_rows(&self.basis, window) {
            self.residuals[row - window.start] = 0.0;
        }
    }

    /// Later columns cost more, by irrational ratios so that no two mixes of columns tie.
    fn penalty(&self, coefficient: usize) -> f64 {
        PENALTY * self.sizes[coefficient] * (coefficient as f64 + std::f64::consts::E).ln()
    }

    /// The gradient of the terms of the loss that are smooth at this vertex.
    fn gradient(&self, point: &[f64]) -> Vec<f64> {
        let Regression { columns, tail, .. } = self.regression;
        let mut gradient: Vec<f64> = self.sums.iter().map(|sum| -tail * sum).collect();
        let mut add = |row: usize, weight: f64| {
            for (entry, column) in gradient.iter_mut().zip(columns) {
                *entry += weight * column[row];
            }
        };
        for (offset, &residual) in self.residuals.iter().enumerate() {
            if residual < 0.0 {
                add(self.window.start + offset, 1.0);
            }
        }
        basic_rows(&self.basis, &self.window).for_each(|row| add(row, *tail));
        for (j, entry) in gradient.iter_mut().enumerate() {
            if !self.basis.contains(&Condition::Zero(j)) {
                *entry += self.penalty(j) * self.side(point[j]);
            }
        }
        gradient
    }

    /// The side of zero that a coefficient outside the basis is on.
    fn side(&self, coefficient: f64) -> f64 {
        if self.is_constrained() || coefficient >= 0.0 {
            1.0
        } else {
            -1.0
        }
    }

    /// The edge to follow, or `None` at the optimum.
    fn steepest_edge(&self, inverse: &DMatrix<f64>, point: &[f64]) -> Option<Edge> {
        let gradient = self.gradient(point);
        let tail = self.regression.tail;
        let mut steepest = None;
        let mut threshold = -FLAT_SLOPE;
        for (released, direction) in inverse.as_slice().chunks(point.len()).enumerate() {
            let condition = self.basis[released];
            let has_left = matches!(condition, Condition::Row(row) if !self.window.contains(&row));
            // What the released term itself costs, going up and going down.
            let (up, down) = match condition {
                Condition::UnitSum => continue,
                Condition::Zero(j) if self.is_constrained() => (self.penalty(j), f64::INFINITY),
                Condition::Zero(j) => (self.penalty(j), self.penalty(j)),
                Condition::Row(_) if has_left => (0.0, 0.0),
                Condition::Row(_) => (1.0 - tail, tail),
            };
            let along: f64 = direction.iter().zip(&gradient).map(|(d, g)| d * g).sum();
            let length: f64 = direction
                .iter()
                .zip(&self.sizes)
                .map(|(d, s)| d.abs() * s)
                .sum();
            let (sign, slope) = if up + along < down - along {
                (1.0, up + along)
            } else {
                (-1.0, down - along)
            };
            if has_left || slope / length < threshold {
                threshold = slope / length;
                steepest = Some(Edge {
                    released,
                    direction: direction.iter().map(|d| sign * d).collect(),
                    slope,
                    length,
                });
            }
            if has_left {
                break;
            }
        }
        steepest
    }

    /// The condition that holds where the loss stops falling along an edge.
    fn lowest_point(&mut self, edge: &Edge, point: &[f64]) -> Option<Condition> {
        let start = self.window.start;
        self.rates.clear();
        self.rates.resize(self.window.len(), 0.0);
        subtract_fit(
            &mut self.rates,
            self.regression,
            &self.window,
            &edge.direction,
        );
        for row in basic_rows(&self.basis, &self.window) {
            self.rates[row - start] = 0.0;
        }

        // Distances are not negative, so their bits sort as they do.
        let kink = |distance: f64, condition| Reverse((distance.abs().to_bits(), condition));
        let parallel = PARALLEL * edge.length;
        let mut kinks = Vec::with_capacity(self.rates.len() + point.len());
        for (offset, (&residual, &rate)) in self.residuals.iter().zip(&self.rates).enumerate() {
            if (residual < 0.0) == (rate > 0.0) && rate.abs() > parallel {
                kinks.push(kink(residual / rate, Condition::Row(start + offset)));
            }
        }
        for (j, (&value, &rate)) in point.iter().zip(&edge.direction).enumerate() {
            let side = self.side(value);
            if side * rate * self.sizes[j] < -parallel && !self.basis.contains(&Condition::Zero(j))
            {
                kinks.push(kink((side * value).max(0.0) / rate, Condition::Zero(j)));
            }
        }

        let mut kinks = BinaryHeap::from(kinks);
        let mut slope = edge.slope;
        while let Some(Reverse((_, condition))) = kinks.pop() {
            slope += match condition {
                Condition::Row(row) => self.rates[row - start].abs(),
                Condition::Zero(j) if !self.is_constrained() => {
                    2.0 * self.penalty(j) * edge.direction[j].abs()
                }
                _ => f64::INFINITY,
            };
            if slope >= -FLAT_SLOPE * edge.length {
                return Some(condition);
            }
        }
        None
    }
}

/// All coefficients zero, or under the constraint all the weight on the first.
fn first_basis(regression: &Regression) -> Vec<Condition> {
    let mut basis: Vec<_> = (0..regression.columns.len()).map(Condition::Zero).collect();
    if regression.constraint == Constraint::Simplex {
        basis[0] = Condition::UnitSum;
    }
    basis
}

fn basic_rows(basis: &[Condition], window: &Range<usize>) -> impl Iterator<Item = usize> {
    basis.iter().filter_map(|&condition| match condition {
        Condition::Row(row) if window.contains(&row) => Some(row),
        _ => None,
    })
}

fn subtract_fit(values: &mut [f64], data: &Regression, window: &Range<usize>, point: &[f64]) {
    for (column, &coefficient) in data.columns.iter().zip(point) {
        if coefficient != 0.0 {
            for (value, x) in values.iter_mut().zip(&column[window.clone()]) {
                *value -= coefficient * x;
            }
        }
    }
}

/// The sum and the sum of absolute values, in lanes that the compiler can vectorise.
fn sums(values: &[f64]) -> (f64, f64) {
    const LANES: usize = 8;
    let (chunks, rest) = values.as_chunks::<LANES>();
    let (mut plain, mut absolute) = ([0.0; LANES], [0.0; LANES]);
    for chunk in chunks {
        for lane in 0..LANES {
            plain[lane] += chunk[lane];
            absolute[lane] += chunk[lane].abs();
        }
    }
    (
        plain.iter().chain(rest).sum(),
        absolute.iter().chain(rest).map(|v| v.abs()).sum(),
    )
}

fn positive_or_one(size: f64) -> f64 {
    if size > 0.0 { size } else { 1.0 }
}
