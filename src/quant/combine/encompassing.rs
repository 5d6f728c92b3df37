//! Quantile encompassing (Fuertes and Olmo, 2013): would one member, or the plain mean, do as
//! well as the best combination?

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::statistics::Statistics;
use utoipa::ToSchema;

use super::regression::{Constraint, Regression};
use super::solver::Solver;
use super::{Method, coinciding};
use crate::quant::Confidence;
use crate::quant::backtest::{NotComputable, Redraws, SIGNIFICANCE, Statistic, tick_loss};

const FEWEST_DAYS: usize = 250;
/// A column is redundant when less than this share of its length lies outside the earlier ones.
const COLLINEAR: f64 = 1e-6;

/// A quantile regression of the return on the members' quantiles, with tests of its weights.
/// It is fitted on the days that it scores, so these are not weights to forecast with.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Encompassing {
    /// The days on which every member has a forecast.
    pub days: usize,
    pub intercept: Coefficient,
    pub weights: Vec<MemberWeight>,
    /// Of the density estimate behind the standard errors, in the units of the returns.
    pub bandwidth: f64,
    pub mean_tick_loss: f64,
    pub hypotheses: Vec<Hypothesis>,
}

/// An estimate, with a two-sided test that it is zero.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = EncompassingCoefficient)]
pub struct Coefficient {
    pub estimate: f64,
    pub standard_error: f64,
    pub t_statistic: f64,
    pub p_value: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = EncompassingWeight)]
pub struct MemberWeight {
    pub model: String,
    #[serde(flatten)]
    pub coefficient: Coefficient,
}

/// That the best combination has no intercept and is one member alone, or the members' mean.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = EncompassingHypothesis)]
pub struct Hypothesis {
    /// The member's name, or `equal`.
    pub hypothesis: String,
    /// The paper's test. It rejects true hypotheses far too often, and decides nothing.
    pub wald: Statistic,
    pub score: Statistic,
    /// Whether the score test's Monte Carlo p-value is at most 5%.
    pub rejected: bool,
}

/// Members are names and VaRs, one for each return. Days with a NaN are passed over.
pub fn encompassing(
    returns: &[f64],
    members: &[(&str, &[f64])],
    confidence: Confidence,
) -> Result<Encompassing, NotComputable> {
    let regression = common_days(returns, members, confidence)?;
    let fit = Fit::new(&regression).ok_or_else(|| why_collinear(members))?;
    let count = members.len();
    let mut names: Vec<&str> = members.iter().map(|&(name, _)| name).collect();
    names.push(Method::Equal.name());
    let mut nulls: Vec<_> = (1..=count)
        .map(|member| DVector::from_fn(count + 1, |j, _| f64::from(j == member)))
        .collect();
    nulls.push(DVector::from_fn(count + 1, |j, _| {
        f64::from(j > 0) / count as f64
    }));

    let scores = fit
        .score_tests(&nulls)
        .ok_or_else(|| why_collinear(members))?;
    let hypothesis = |((name, null), score): ((&&str, _), Statistic)| Hypothesis {
        hypothesis: name.to_string(),
        wald: fit.wald_test(null),
        rejected: score.best_p_value() <= SIGNIFICANCE,
        score,
    };
    let weight = |member: usize| MemberWeight {
        model: names[member].into(),
        coefficient: fit.coefficient(member + 1),
    };
    Ok(Encompassing {
        days: regression.response.len(),
        intercept: fit.coefficient(0),
        weights: (0..count).map(weight).collect(),
        bandwidth: fit.bandwidth,
        mean_tick_loss: fit.mean_tick_loss,
        hypotheses: names
            .iter()
            .zip(&nulls)
            .zip(scores)
            .map(hypothesis)
            .collect(),
    })
}

fn common_days(
    returns: &[f64],
    members: &[(&str, &[f64])],
    confidence: Confidence,
) -> Result<Regression, NotComputable> {
    let refuse = |reason: String| Err(NotComputable::because(reason));
    if members.len() < 2 {
        return refuse(format!("needs two members and has {}", members.len()));
    }
    if let Some((name, var)) = members.iter().find(|(_, var)| var.len() != returns.len()) {
        let (forecasts, days) = (var.len(), returns.len());
        return refuse(format!(
            "{name} has {forecasts} forecasts for {days} returns"
        ));
    }
    let days: Vec<usize> = (0..returns.len())
        .filter(|&t| returns[t].is_finite() && members.iter().all(|(_, var)| var[t].is_finite()))
        .collect();
    if days.len() < FEWEST_DAYS {
        let found = days.len();
        return refuse(format!(
            "needs {FEWEST_DAYS} days on which every member has a forecast, and has {found}"
        ));
    }
    if days.iter().all(|&t| returns[t] == returns[days[0]]) {
        return refuse("the return is the same on every day".into());
    }
    let mut columns = vec![vec![1.0; days.len()]];
    for (name, var) in members {
        if days.iter().any(|&t| var[t] <= 0.0) {
            return refuse(format!("the VaR of {name} is not positive on every day"));
        }
        columns.push(days.iter().map(|&t| -var[t]).collect());
    }
    let response = days.iter().map(|&t| returns[t]).collect();
    Ok(Regression::new(
        response,
        columns,
        confidence.tail(),
        Constraint::None,
    ))
}

fn why_collinear(members: &[(&str, &[f64])]) -> NotComputable {
    let series: Vec<&[f64]> = members.iter().map(|&(_, var)| var).collect();
    NotComputable::because(match coinciding(&series).first() {
        Some(&(i, j)) => format!("{} and {} coincide", members[i].0, members[j].0),
        None => "a member's VaR is constant, or a linear function of the others'".into(),
    })
}

struct Fit {
    tail: f64,
    returns: DVector<f64>,
    design: DMatrix<f64>,
    coefficients: DVector<f64>,
    bandwidth: f64,
    mean_tick_loss: f64,
    /// The coefficients' covariance is the inverse of this times its transpose.
    root_precision: DMatrix<f64>,
    standard_errors: Vec<f64>,
}

impl Fit {
    /// `None` if the columns are collinear.
    fn new(regression: &Regression) -> Option<Self> {
        let (days, tail) = (regression.response.len(), regression.tail);
        let size = regression.columns.len();
        let design = DMatrix::from_fn(days, size, |t, j| regression.columns[j][t]);
        let (orthonormal, triangle) = decompose(design.clone())?;
        let returns = DVector::from_column_slice(&regression.response);
        let coefficients = DVector::from_vec(Solver::new(regression).solve(0..days)?);
        let residuals = &returns - &design * &coefficients;
        let total_loss: f64 = residuals.iter().map(|&e| tick_loss(e, tail)).sum();

        // The sandwich of Powell (1991), a(1-a) H^-1 X'X H^-1, with H = X'KX for a uniform
        // kernel K. With X = QR it is the inverse of W'W, for W = Q'KQ R / sqrt(a(1-a)), which
        // stays accurate for members that are nearly alike.
        let bandwidth = regression.response.iter().std_dev() / (days as f64).cbrt();
        let near: Vec<usize> = (0..days)
            .filter(|&t| residuals[t].abs() <= bandwidth)
            .collect();
        let near = orthonormal.select_rows(&near);
        let scale = 2.0 * bandwidth * (tail * (1.0 - tail)).sqrt();
        let root_precision = near.tr_mul(&near) * triangle / scale;
        let root_covariance = root_precision.clone().lu().try_inverse()?;
        let standard_errors: Vec<f64> = root_covariance.row_iter().map(|row| row.norm()).collect();
        standard_errors
            .iter()
            .all(|e| e.is_normal())
            .then_some(Self {
                tail,
                returns,
                design,
                coefficients,
                bandwidth,
                mean_tick_loss: total_loss / days as f64,
                root_precision,
                standard_errors,
            })
    }

    fn coefficient(&self, index: usize) -> Coefficient {
        let (estimate, standard_error) = (self.coefficients[index], self.standard_errors[index]);
        let t_statistic = estimate / standard_error;
        Coefficient {
            estimate,
            standard_error,
            t_statistic,
            p_value: 2.0 * Normal::standard().sf(t_statistic.abs()),
        }
    }

    fn wald_test(&self, null: &DVector<f64>) -> Statistic {
        let distance = &self.root_precision * (&self.coefficients - null);
        Statistic::chi_squared(distance.norm_squared(), null.len())
    }

    fn score_tests(&self, nulls: &[DVector<f64>]) -> Option<Vec<Statistic>> {
        let scores = nulls.iter().map(|null| Score::new(self, null));
        let scores: Vec<Score> = scores.collect::<Option<_>>()?;
        let observed: Vec<f64> = scores.iter().map(|s| s.statistic(&s.hits)).collect();
        let redraws = Redraws {
            days: self.returns.len(),
            tail: self.tail,
        };
        let p_values = redraws.p_values(&observed, |index, hits| scores[index].statistic(hits));
        let test = |(&statistic, p_value)| Statistic {
            monte_carlo_p_value: Some(p_value),
            ..Statistic::chi_squared(statistic, self.coefficients.len())
        };
        Some(observed.iter().zip(p_values).map(test).collect())
    }
}

/// The score test of one hypothesis: do the regressors, each divided by the hypothesis's VaR,
/// predict its exceptions? It needs no density estimate.
struct Score {
    tail: f64,
    /// An orthonormal basis of the scaled regressors, and each of its columns' sums.
    basis: DMatrix<f64>,
    sums: Vec<f64>,
    hits: Vec<usize>,
}

impl Score {
    fn new(fit: &Fit, null: &DVector<f64>) -> Option<Self> {
        let quantiles = &fit.design * null;
        let (basis, _) = decompose(fit.design.map_with_location(|t, _, x| x / -quantiles[t]))?;
        let days = 0..quantiles.len();
        Some(Self {
            tail: fit.tail,
            sums: basis.column_iter().map(|column| column.sum()).collect(),
            basis,
            hits: days.filter(|&t| fit.returns[t] < quantiles[t]).collect(),
        })
    }

    fn statistic(&self, hits: &[usize]) -> f64 {
        let columns = self.basis.as_slice().chunks(self.basis.nrows());
        let squares = columns.zip(&self.sums).map(|(column, sum)| {
            (hits.iter().map(|&t| column[t]).sum::<f64>() - self.tail * sum).powi(2)
        });
        squares.sum::<f64>() / (self.tail * (1.0 - self.tail))
    }
}

/// Q and R of a matrix, if it has full column rank.
fn decompose(matrix: DMatrix<f64>) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    if matrix.nrows() < matrix.ncols() {
        return None;
    }
    let (orthonormal, triangle) = matrix.qr().unpack();
    let is_new = |j: usize| triangle[(j, j)].abs() > COLLINEAR * triangle.column(j).norm();
    let has_full_rank = (0..triangle.ncols()).all(is_new);
    has_full_rank.then_some((orthonormal, triangle))
}
