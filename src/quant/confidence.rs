use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A VaR confidence level, from 0.5 to 0.9999.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize, ToSchema)]
#[serde(try_from = "f64", into = "f64")]
#[schema(examples(0.99))]
pub struct Confidence(f64);

#[derive(Debug, thiserror::Error)]
#[error("a confidence is a decimal from 0.5 to 0.9999, such as 0.99, not {0}")]
pub struct InvalidConfidence(f64);

impl Confidence {
    pub const P95: Self = Self(0.95);
    pub const P975: Self = Self(0.975);
    pub const P99: Self = Self(0.99);
    pub const STANDARD: [Self; 3] = [Self::P95, Self::P975, Self::P99];

    pub fn value(self) -> f64 {
        self.0
    }

    /// Makes `vars`, one for each of the ascending `levels`, ascend too. Sorting crossed quantiles
    /// never worsens them (Chernozhukov et al., 2010), but a noisy level that a limit adds must not
    /// move a standard one. So those are sorted among themselves, and bound the others.
    pub fn uncross(levels: &[Self], vars: &mut [f64]) {
        let is_standard = |at: &usize| Self::STANDARD.contains(&levels[*at]);
        let mut standard = Vec::from_iter((0..levels.len()).filter(is_standard).map(|at| vars[at]));
        standard.sort_by(f64::total_cmp);
        let (mut floor, mut above) = (f64::NEG_INFINITY, standard.into_iter().peekable());
        for (at, var) in vars.iter_mut().enumerate() {
            match above.next_if(|_| is_standard(&at)) {
                Some(sorted) => (*var, floor) = (sorted, sorted),
                None => *var = var.max(floor).min(*above.peek().unwrap_or(&f64::INFINITY)),
            }
        }
        vars.sort_by(f64::total_cmp);
    }

    /// The probability of an exception.
    pub fn tail(self) -> f64 {
        // Rounded so that 0.99 gives 0.01 itself, on which order statistics depend.
        ((1.0 - self.0) * 1e14).round() / 1e14
    }
}

impl TryFrom<f64> for Confidence {
    type Error = InvalidConfidence;

    fn try_from(value: f64) -> Result<Self, Self::Error> {
        if (0.5..=0.9999).contains(&value) {
            Ok(Self(value))
        } else {
            Err(InvalidConfidence(value))
        }
    }
}

impl From<Confidence> for f64 {
    fn from(confidence: Confidence) -> Self {
        confidence.0
    }
}

impl fmt::Display for Confidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_levels_give_way_to_the_standard_ones() {
        let levels = [0.9, 0.95, 0.98, 0.99, 0.995, 0.999].map(Confidence);
        let mut vars = [9.0, 5.0, 1.0, 4.0, 7.0, 2.0];
        Confidence::uncross(&levels, &mut vars);
        assert_eq!(vars, [4.0, 4.0, 4.0, 5.0, 5.0, 7.0]);
    }
}
