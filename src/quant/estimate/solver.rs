//! A quasi-Newton method with bounds, which can resume from an earlier Hessian.

use argmin::core::{
    Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason, TerminationStatus,
};

use super::{Objective, Optimum, curvature, peaks::Search, step::BoundedStep};

/// The squared Newton decrement below which the step is the last, and is taken unchecked. Its
/// root is the length of that step in standard errors; the rest leaves VaR within a few millionths.
const TOLERANCE: f64 = 1e-8;
const MAX_ITERATIONS: u64 = 200;
/// BFGS needs fewer iterations than this from a good Hessian, so by then a new one pays.
const REFRESH_EVERY: u64 = 8;
const MAX_BACKTRACKS: usize = 25;

type Progress = IterState<(), (), (), (), (), f64>;

struct BoundedBfgs<'a> {
    known: &'a [Optimum],
    at: Optimum,
    gradient: Vec<f64>,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
    step: BoundedStep,
    hessian_is_fresh: bool,
    stuck: bool,
}

/// Descends from `theta`. An empty `hessian` is formed on the spot. A descent that nears one of
/// the `known` optima is given up, and has not converged.
pub fn descend(
    objective: &mut dyn Objective,
    theta: Vec<f64>,
    hessian: Vec<f64>,
    known: &[Optimum],
) -> Optimum {
    let size = theta.len();
    let solver = BoundedBfgs {
        known,
        at: Optimum {
            theta,
            cost: f64::INFINITY,
            converged: false,
            evaluations: 0,
            hessian,
            search: Search::default(),
        },
        gradient: vec![0.0; size],
        trial: vec![0.0; size],
        trial_gradient: vec![0.0; size],
        step: BoundedStep::new(size),
        hessian_is_fresh: false,
        stuck: false,
    };
    let run = Executor::new(objective, solver)
        .configure(|state| state.max_iters(MAX_ITERATIONS))
        .ctrlc(false)
        .timer(false)
        .run();
    let BoundedBfgs { mut at, step, .. } = run.expect("the problem holds its objective").solver;
    if at.converged {
        at.theta = step.target;
        at.cost -= 0.5 * step.decrement;
    }
    at
}

impl BoundedBfgs<'_> {
    fn refresh_hessian(&mut self, objective: &mut dyn Objective) {
        self.at.hessian = curvature::positive_hessian(objective, &self.at.theta, &self.gradient);
        self.at.evaluations += self.gradient.len();
        self.hessian_is_fresh = true;
    }

    /// Finds the next step, and with it whether any is needed.
    fn aim(&mut self, objective: &dyn Objective) {
        let (bounds, at) = (objective.parameters(), &self.at);
        let decrement = (self.step).solve(bounds, &at.theta, &self.gradient, &at.hessian);
        self.at.converged = decrement < TOLERANCE;
    }

    /// Backtracks along the step until the cost falls enough (Armijo, 1966).
    fn search_line(&mut self, objective: &mut dyn Objective) -> Option<f64> {
        let slope = -self.step.decrement;
        if !slope.is_finite() {
            return None;
        }
        // The last steps gain less than the rounding error of the cost.
        let noise = 1e-9 + 1e-12 * self.at.cost.abs();
        let mut length = 1.0;
        for _ in 0..MAX_BACKTRACKS {
            let moves = self.at.theta.iter().zip(&self.step.target);
            for (trial, (from, to)) in self.trial.iter_mut().zip(moves) {
                // Written from the target so that a full step lands exactly on its bounds.
                *trial = to + (1.0 - length) * (from - to);
            }
            let cost = objective.evaluate(&self.trial, &mut self.trial_gradient);
            self.at.evaluations += 1;
            let rise = cost - self.at.cost;
            if !is_finite(cost, &self.trial_gradient) {
                length *= 0.1;
            } else if rise <= 1e-4 * length * slope + noise {
                return Some(cost);
            } else {
                length *= (0.5 * slope * length / (slope * length - rise)).clamp(0.1, 0.5);
            }
        }
        None
    }

    fn accept(&mut self, cost: f64) {
        std::mem::swap(&mut self.at.theta, &mut self.trial);
        std::mem::swap(&mut self.gradient, &mut self.trial_gradient);
        for i in 0..self.trial.len() {
            self.trial[i] = self.at.theta[i] - self.trial[i];
            self.trial_gradient[i] = self.gradient[i] - self.trial_gradient[i];
        }
        curvature::update(&mut self.at.hessian, &self.trial, &mut self.trial_gradient);
        self.at.cost = cost;
        self.hessian_is_fresh = false;
    }
}

fn is_finite(cost: f64, gradient: &[f64]) -> bool {
    cost.is_finite() && gradient.iter().all(|slope| slope.is_finite())
}

fn objective_of<'p>(
    problem: &'p mut Problem<&mut dyn Objective>,
) -> Result<&'p mut dyn Objective, Error> {
    match &mut problem.problem {
        Some(objective) => Ok(&mut **objective),
        None => Err(Error::msg("the problem has no objective")),
    }
}

impl Solver<&mut dyn Objective, Progress> for BoundedBfgs<'_> {
    fn name(&self) -> &str {
        "bounded BFGS"
    }

    fn init(
        &mut self,
        problem: &mut Problem<&mut dyn Objective>,
        state: Progress,
    ) -> Result<(Progress, Option<KV>), Error> {
        let objective = objective_of(problem)?;
        let cost = objective.evaluate(&self.at.theta, &mut self.gradient);
        self.at.evaluations += 1;
        self.stuck = !is_finite(cost, &self.gradient);
        if !self.stuck {
            self.at.cost = cost;
            if self.at.hessian.is_empty() {
                self.refresh_hessian(objective);
            }
            self.aim(objective);
        }
        Ok((state.cost(self.at.cost), None))
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<&mut dyn Objective>,
        state: Progress,
    ) -> Result<(Progress, Option<KV>), Error> {
        let objective = objective_of(problem)?;
        match self.search_line(objective) {
            Some(cost) => {
                self.accept(cost);
                self.aim(objective);
                if !self.at.converged && (state.get_iter() + 1).is_multiple_of(REFRESH_EVERY) {
                    self.refresh_hessian(objective);
                    self.aim(objective);
                }
            }
            None if self.hessian_is_fresh => self.stuck = true,
            None => {
                self.refresh_hessian(objective);
                self.aim(objective);
            }
        }
        Ok((state.cost(self.at.cost), None))
    }

    fn terminate(&mut self, _state: &Progress) -> TerminationStatus {
        if self.at.converged {
            TerminationStatus::Terminated(TerminationReason::SolverConverged)
        } else if self.known.iter().any(|peak| peak.attracts(&self.at)) {
            TerminationStatus::Terminated(TerminationReason::SolverExit("known optimum".into()))
        } else if self.stuck {
            TerminationStatus::Terminated(TerminationReason::SolverExit("no descent".into()))
        } else {
            TerminationStatus::NotTerminated
        }
    }
}
