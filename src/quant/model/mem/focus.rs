//! The focused information criteria (Claeskens and Hjort, 2003; Claeskens, Croux and Van
//! Kerckhoven, 2006) for the long-run volatility (omega + g'x) / (1 - alpha - beta) at today's x.
//!
//! The criteria have the units of the focus, so their averaging weights would depend on the units
//! sent. They are computed where mean realized variance is 1, as for percent returns that move by
//! 1% a day.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use super::{
    regressors::{Regressors, Subset},
    submodel::{ALPHA, BETA, OMEGA, PHI, SHARED, Submodel},
};
use crate::quant::estimate::kernel;

/// The focus has no meaning at a persistence of 1, which a crisis can bring.
pub const MAX_PERSISTENCE: f64 = 0.999;
/// Omega, alpha and beta. Phi is orthogonal to the others and not in the focus, so it drops out.
const PROTECTED: usize = 3;

#[derive(Debug, Clone, Copy)]
pub struct Focused {
    pub mse: f64,
    pub mae: f64,
}

/// What all submodels' criteria share, in the notation of Brownlees and Gallo (2008).
pub struct Focus {
    wide: Subset,
    k_inverse: DMatrix<f64>,
    d: DVector<f64>,
    v: DVector<f64>,
    /// The variance of the narrow model's estimate of the focus.
    narrow_variance: f64,
}

impl Focus {
    /// From the estimates of the narrow and the wide model. None if the information is singular.
    pub fn new(data: &Regressors, narrow: &[f64], wide: &[f64]) -> Option<Self> {
        let size = wide.len() - SHARED;
        let j = information(data, narrow);
        let j00 = j
            .view((0, 0), (PROTECTED, PROTECTED))
            .into_owned()
            .cholesky()?;
        let j01 = j.view((0, PROTECTED), (PROTECTED, size)).into_owned();
        let j11 = j.view((PROTECTED, PROTECTED), (size, size));

        let gap = 1.0 - (narrow[ALPHA] + narrow[BETA]).min(MAX_PERSISTENCE);
        let by_persistence = narrow[OMEGA] / (gap * gap);
        let by_protected = DVector::from_vec(vec![1.0 / gap, by_persistence, by_persistence]);
        let today = data.volatility.len() - 1;
        let x = data.layout.wide.members().map(|i| data.columns[i][today]);
        let by_g = DVector::from_iterator(size, x) / gap;
        let solved = j00.solve(&by_protected);
        Some(Self {
            wide: data.layout.wide,
            k_inverse: j11 - j01.transpose() * j00.solve(&j01),
            d: DVector::from_column_slice(&wide[SHARED..]) * data.count.sqrt(),
            v: j01.transpose() * &solved - by_g,
            narrow_variance: by_protected.dot(&solved),
        })
    }

    pub fn of(&self, subset: Subset) -> Option<Focused> {
        let places = self.wide.members().enumerate();
        let kept: Vec<usize> = places
            .filter(|(_, i)| subset.has(*i))
            .map(|p| p.0)
            .collect();
        let (mut bias, mut u) = (self.v.dot(&self.d), 0.0);
        if !kept.is_empty() {
            let (rows, v) = (self.k_inverse.select_rows(&kept), self.v.select_rows(&kept));
            let k_v = rows.select_columns(&kept).cholesky()?.solve(&v);
            bias -= k_v.dot(&(rows * &self.d));
            u = k_v.dot(&v);
        }
        let (tau, normal) = ((self.narrow_variance + u).sqrt(), Normal::standard());
        let z = Some(bias / tau).filter(|z| z.is_finite())?;
        let mse = bias * bias + 2.0 * u;
        let mae = 2.0 * bias * (normal.cdf(z) - 0.5) + 2.0 * tau * normal.pdf(z);
        (mse.is_finite() && mae.is_finite()).then_some(Focused { mse, mae })
    }
}

/// The wide model's expected information per day at the narrow estimate: the mean of
/// phi (ds/s)(ds/s)'.
fn information(data: &Regressors, narrow: &[f64]) -> DMatrix<f64> {
    let mut model = Submodel::new(data, Subset::NARROW);
    let s = model.filter(narrow)[..data.volatility.len()].to_vec();
    let days = || data.volatility.iter().zip(&s);
    let filled = days().map(|(&y, &s)| if y > 0.0 { y } else { s }).collect();
    let per_level = days().skip(1).map(|(y, s)| f64::from(*y > 0.0) / s);
    let per_level: Vec<f64> = per_level.collect();
    let regressors = data.layout.wide.members().map(|i| data.columns[i].clone());
    let relative = |term| {
        let slopes = model.sensitivity(term).into_iter().zip(&per_level);
        slopes.map(|(slope, weight)| slope * weight).collect()
    };
    let terms = [vec![1.0; s.len()], filled, s.clone()]
        .into_iter()
        .chain(regressors);
    let slopes: Vec<Vec<f64>> = terms.map(relative).collect();
    DMatrix::from_fn(slopes.len(), slopes.len(), |i, j| {
        narrow[PHI] * kernel::dot(&slopes[i], &slopes[j]) / data.count
    })
}
