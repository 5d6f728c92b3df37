//! The weights of Giacomini and Komunjer (2005), which minimise g'S^-1 g, with g the mean of
//! x (a - [r < q]) and S its second moments.
//!
//! The criterion changes only where a day's exception does, so it is constant on cells. The search
//! enters the best cell that touches the quantile regression's vertex, and then moves along that
//! vertex's edges while a nearby cell is better. It always rests inside a cell, so that rounding
//! decides no exception.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::regression::Regression;
use super::solver::Solver;
use crate::quant::estimate::kernel;

/// The cells that touch a vertex double with each member.
pub const MOST_MEMBERS: usize = 10;
/// The cells looked at on each side along an edge.
const REACH: usize = 3;
/// A cell narrower than this share of the mean absolute return is a tie between days.
const NARROW: f64 = 1e-9;
/// A smaller gain in the criterion, which is of the order of one, is rounding.
const LEAST_GAIN: f64 = 1e-9;
/// Only a guard: each move lowers the criterion, so the search ends by itself.
const MOST_SWEEPS: usize = 50;

/// The coefficients on a window, which depend on that window alone. A redundant column gets zero.
pub fn solve(
    regression: &Regression,
    solver: &mut Solver,
    window: Range<usize>,
) -> Option<Vec<f64>> {
    if regression.columns.len() > MOST_MEMBERS + 1 {
        return None;
    }
    let vertex = solver.solve(window.clone())?;
    let mut search = Search::new(regression, window, vertex, solver.edges()?);
    search.enter_best_cell();
    let edges = search.edges.len();
    let mut idle = 0;
    for edge in (0..edges).cycle().take(MOST_SWEEPS * edges) {
        idle = if search.improve_along(edge) {
            0
        } else {
            idle + 1
        };
        if idle == edges {
            break;
        }
    }
    let coefficients = search.coefficients;
    coefficients
        .iter()
        .all(|b| b.is_finite())
        .then_some(coefficients)
}

/// A direction that moves one of the vertex's exactly fitted days alone.
struct Edge {
    direction: Vec<f64>,
    /// How fast each day's quantile moves. These also serve as the instruments: they span the
    /// same space as the columns, and stay apart when the members are nearly alike.
    rates: Vec<f64>,
}

/// The sums behind g and S.
#[derive(Clone)]
struct Sums {
    first: DVector<f64>,
    second: DMatrix<f64>,
}

impl Sums {
    fn criterion(&self) -> f64 {
        let factor = self.second.clone().cholesky();
        let scaled = factor.and_then(|factor| factor.l_dirty().solve_lower_triangular(&self.first));
        scaled.map_or(f64::INFINITY, |scaled| scaled.norm_squared())
    }
}

struct Search {
    tail: f64,
    narrow: f64,
    edges: Vec<Edge>,
    coefficients: Vec<f64>,
    residuals: Vec<f64>,
    /// The sums if no day were an exception.
    calm: Sums,
}

impl Search {
    fn new(
        regression: &Regression,
        window: Range<usize>,
        vertex: Vec<f64>,
        directions: Vec<Vec<f64>>,
    ) -> Self {
        let (tail, returns) = (regression.tail, &regression.response[window.clone()]);
        let fitted = |coefficients: &[f64]| {
            let mut values = vec![0.0; window.len()];
            for (&coefficient, column) in coefficients.iter().zip(&regression.columns) {
                kernel::add_scaled(&mut values, coefficient, &column[window.clone()]);
            }
            values
        };
        let edge = |direction: Vec<f64>| Edge {
            rates: fitted(&direction),
            direction,
        };
        let edges: Vec<Edge> = directions.into_iter().map(edge).collect();
        let size = edges.len();
        let product = |i: usize, j: usize| kernel::dot(&edges[i].rates, &edges[j].rates);
        Self {
            tail,
            narrow: NARROW * returns.iter().map(|r| r.abs()).sum::<f64>() / returns.len() as f64,
            residuals: returns
                .iter()
                .zip(fitted(&vertex))
                .map(|(r, q)| r - q)
                .collect(),
            calm: Sums {
                first: DVector::from_fn(size, |i, _| tail * kernel::sum(&edges[i].rates)),
                second: DMatrix::from_fn(size, size, |i, j| tail * tail * product(i, j)),
            },
            coefficients: vertex,
            edges,
        }
    }

    /// Makes a day an exception (`sign` 1), or takes that back (-1).
    fn count(&self, sums: &mut Sums, day: usize, sign: f64) {
        let weight = sign * (1.0 - 2.0 * self.tail);
        for (i, edge) in self.edges.iter().enumerate() {
            sums.first[i] -= sign * edge.rates[day];
            for (j, other) in self.edges.iter().enumerate() {
                sums.second[(i, j)] += weight * edge.rates[day] * other.rates[day];
            }
        }
    }

    fn days_where(&self, holds: impl Fn(f64) -> bool) -> impl Iterator<Item = usize> {
        let days = self.residuals.iter().enumerate();
        days.filter_map(move |(day, &residual)| holds(residual).then_some(day))
    }

    fn sums_below(&self, threshold: f64) -> Sums {
        let mut sums = self.calm.clone();
        for day in self.days_where(|residual| residual < threshold) {
            self.count(&mut sums, day, 1.0);
        }
        sums
    }

    fn step(&mut self, edge: usize, length: f64) {
        let Edge { direction, rates } = &self.edges[edge];
        kernel::add_scaled(&mut self.coefficients, length, direction);
        kernel::add_scaled(&mut self.residuals, -length, rates);
    }

    /// Each exactly fitted day may be an exception or not. Bit `i` of a corner says that the day
    /// of edge `i` is one.
    fn enter_best_cell(&mut self) {
        let side = |corner: usize, edge: usize| if corner >> edge & 1 == 1 { 1.0 } else { -1.0 };
        let rate = |corner: usize, day: usize| -> f64 {
            let edges = self.edges.iter().enumerate();
            edges
                .map(|(i, edge)| side(corner, i) * edge.rates[day])
                .sum()
        };
        let fitted: Vec<usize> = self.days_where(|e| e.abs() <= self.narrow).collect();
        let sure = self.sums_below(-self.narrow);
        let scored = (0..1 << self.edges.len()).map(|corner| {
            let mut sums = sure.clone();
            for &day in fitted.iter().filter(|&&day| rate(corner, day) > 0.0) {
                self.count(&mut sums, day, 1.0);
            }
            (corner, sums.criterion())
        });
        let corner = scored
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |best| best.0);

        let mut rates = vec![0.0; self.residuals.len()];
        for (i, edge) in self.edges.iter().enumerate() {
            kernel::add_scaled(&mut rates, side(corner, i), &edge.rates);
        }
        let [ahead, behind] = self.crossings(&rates, self.narrow);
        // A cell with no far wall is entered as far as the one behind reaches.
        let wall = ahead.first().or(behind.first());
        let length = wall.map_or(self.narrow, |crossing| crossing.0 / 2.0);
        for edge in 0..self.edges.len() {
            self.step(edge, side(corner, edge) * length);
        }
    }

    /// The distance and day of the nearest changes of exception, forwards and backwards, among
    /// days whose residual is larger than `beyond`.
    fn crossings(&self, rates: &[f64], beyond: f64) -> [Vec<(f64, usize)>; 2] {
        let mut nearest = [(); 2].map(|()| Vec::with_capacity(REACH + 2));
        let mut farthest = [f64::INFINITY; 2];
        for (day, (&residual, &rate)) in self.residuals.iter().zip(rates).enumerate() {
            let side = usize::from((residual < 0.0) != (rate < 0.0));
            if residual.abs() < farthest[side] * rate.abs() && residual.abs() > beyond {
                let (list, distance) = (&mut nearest[side], (residual / rate).abs());
                let place = list.partition_point(|&(known, _)| known <= distance);
                list.insert(place, (distance, day));
                list.truncate(REACH + 1);
                farthest[side] = list.get(REACH).map_or(f64::INFINITY, |last| last.0);
            }
        }
        nearest
    }

    /// Moves to the middle of the best nearby cell along an edge, if it is better than this one.
    fn improve_along(&mut self, edge: usize) -> bool {
        let here = self.sums_below(0.0);
        let (mut least, mut best) = (here.criterion(), None);
        let sides = self.crossings(&self.edges[edge].rates, 0.0);
        for (crossings, sign) in sides.iter().zip([1.0, -1.0]) {
            let mut sums = here.clone();
            for walls in crossings.windows(2) {
                let ((near, day), (far, _)) = (walls[0], walls[1]);
                self.count(&mut sums, day, self.residuals[day].signum());
                let criterion = sums.criterion();
                if far - near > self.narrow && criterion < least - LEAST_GAIN {
                    (least, best) = (criterion, Some(sign * near.midpoint(far)));
                }
            }
        }
        if let Some(length) = best {
            self.step(edge, length);
        }
        best.is_some()
    }
}
