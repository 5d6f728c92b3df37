//! The Newton step within bounds, by a primal active set (Nocedal and Wright, 2006, ch. 16).

use nalgebra::{DMatrix, DVector};

use super::Parameter;

pub struct BoundedStep {
    /// The minimum of the quadratic model within the bounds.
    pub target: Vec<f64>,
    /// The squared Newton decrement; infinite when the Hessian is not positive definite.
    pub decrement: f64,
    held: Vec<bool>,
    /// The gradient of the quadratic model at `target`.
    slope: Vec<f64>,
}

impl BoundedStep {
    pub fn new(size: usize) -> Self {
        Self {
            target: vec![0.0; size],
            decrement: f64::INFINITY,
            held: vec![false; size],
            slope: vec![0.0; size],
        }
    }

    /// Returns the squared decrement.
    pub fn solve(
        &mut self,
        bounds: &[Parameter],
        theta: &[f64],
        gradient: &[f64],
        hessian: &[f64],
    ) -> f64 {
        let size = theta.len();
        self.target.copy_from_slice(theta);
        self.slope.copy_from_slice(gradient);
        for i in 0..size {
            self.held[i] = presses_on_bound(&bounds[i], theta[i], gradient[i]);
        }
        self.decrement = f64::INFINITY;
        // Each round holds or releases one bound; the limit only guards against cycling.
        for _ in 0..=4 * size {
            let Some(direction) = self.free_direction(hessian) else {
                return self.decrement;
            };
            let blocked = self.advance(bounds, direction.as_slice());
            for (i, row) in hessian.chunks_exact(size.max(1)).enumerate() {
                let bend = (0..size).map(|j| row[j] * (self.target[j] - theta[j]));
                self.slope[i] = gradient[i] + bend.sum::<f64>();
            }
            if blocked {
                continue;
            }
            let pulls_inward = |&i: &usize| {
                self.held[i] && !presses_on_bound(&bounds[i], self.target[i], self.slope[i])
            };
            match (0..size).find(pulls_inward) {
                Some(i) => self.held[i] = false,
                None => break,
            }
        }
        let gains = (0..size).map(|i| gradient[i] * (theta[i] - self.target[i]));
        self.decrement = gains.sum::<f64>().abs();
        self.decrement
    }

    fn free_direction(&self, hessian: &[f64]) -> Option<DVector<f64>> {
        let size = self.held.len();
        let reduced = DMatrix::from_fn(size, size, |i, j| match self.held[i] || self.held[j] {
            true => f64::from(i == j),
            false => hessian[i * size + j],
        });
        let mut direction =
            DVector::from_fn(size, |i, _| if self.held[i] { 0.0 } else { -self.slope[i] });
        reduced.cholesky()?.solve_mut(&mut direction);
        Some(direction)
    }

    /// Moves the target along `direction`, and tells whether a bound stopped it.
    fn advance(&mut self, bounds: &[Parameter], direction: &[f64]) -> bool {
        let (mut length, mut blocker) = (1.0, None);
        for (i, (&pace, range)) in direction.iter().zip(bounds).enumerate() {
            let bound = if pace < 0.0 { range.lower } else { range.upper };
            let room = (bound - self.target[i]) / pace;
            if pace != 0.0 && room < length {
                (length, blocker) = (room, Some((i, bound)));
            }
        }
        for ((target, pace), range) in self.target.iter_mut().zip(direction).zip(bounds) {
            *target = (*target + length * pace).clamp(range.lower, range.upper);
        }
        if let Some((i, bound)) = blocker {
            (self.target[i], self.held[i]) = (bound, true);
        }
        blocker.is_some()
    }
}

/// Whether the cost would fall only by crossing the bound that `value` sits on.
pub fn presses_on_bound(range: &Parameter, value: f64, slope: f64) -> bool {
    (value <= range.lower && slope >= 0.0) || (value >= range.upper && slope <= 0.0)
}
