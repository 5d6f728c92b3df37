use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Constraint {
    None,
    /// Coefficients are not negative and sum to one.
    Simplex,
}

/// The data of a quantile regression, of which a solver takes any window of rows.
pub struct Regression {
    pub response: Vec<f64>,
    pub columns: Vec<Vec<f64>>,
    pub tail: f64,
    pub constraint: Constraint,
    /// A fixed number in (-1, 1) for each row, by which the solver breaks ties.
    pub jitter: Vec<f64>,
}

impl Regression {
    /// Takes finite values, and at least one column, each as long as the response.
    pub fn new(
        response: Vec<f64>,
        columns: Vec<Vec<f64>>,
        tail: f64,
        constraint: Constraint,
    ) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1978);
        let jitter = response.iter().map(|_| 2.0 * rng.random::<f64>() - 1.0);
        Self {
            jitter: jitter.collect(),
            response,
            columns,
            tail,
            constraint,
        }
    }
}
