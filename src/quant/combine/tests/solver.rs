use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::{market, references, rng};
use crate::quant::combine::regression::{Constraint, Regression};
use crate::quant::combine::solver::Solver;
use crate::testing::{assert_relative, assert_within};

const CONSTRAINTS: [Constraint; 2] = [Constraint::None, Constraint::Simplex];

fn loss(data: &Regression, window: Range<usize>, coefficients: &[f64]) -> f64 {
    let row = |t: usize| {
        let fit: f64 = data
            .columns
            .iter()
            .zip(coefficients)
            .map(|(x, b)| x[t] * b)
            .sum();
        let residual = data.response[t] - fit;
        (data.tail * residual).max((data.tail - 1.0) * residual)
    };
    window.map(row).sum()
}

/// The least loss over all vertices: every choice of rows fitted exactly and coefficients at zero.
fn least_loss(data: &Regression, window: Range<usize>) -> f64 {
    let size = data.columns.len();
    let is_simplex = data.constraint == Constraint::Simplex;
    let rows = window.clone().map(|t| {
        (
            data.columns.iter().map(|x| x[t]).collect(),
            data.response[t],
        )
    });
    let zeros = (0..size).map(|k| ((0..size).map(|j| f64::from(j == k)).collect(), 0.0));
    let planes: Vec<(Vec<f64>, f64)> = rows.chain(zeros).collect();
    let unit_sum = (vec![1.0; size], 1.0);
    let vertex_loss = |mask: u32| {
        let chosen = (0..planes.len())
            .filter(|i| mask >> i & 1 == 1)
            .map(|i| &planes[i]);
        let chosen: Vec<_> = chosen.chain(is_simplex.then_some(&unit_sum)).collect();
        let lu = DMatrix::from_fn(size, size, |i, j| chosen[i].0[j]).lu();
        let point = lu.solve(&DVector::from_fn(size, |i, _| chosen[i].1))?;
        let is_vertex = lu.determinant().abs() > 1e-9 && (!is_simplex || point.min() > -1e-12);
        is_vertex.then(|| loss(data, window.clone(), point.as_slice()))
    };
    (0_u32..1 << planes.len())
        .filter(|mask| mask.count_ones() as usize + usize::from(is_simplex) == size)
        .filter_map(vertex_loss)
        .fold(f64::INFINITY, f64::min)
}

/// Small whole numbers tie at every turn. Some problems get a column that repeats others.
fn random_problem(seed: u64, rows: usize, constraint: Constraint) -> Regression {
    let mut rng = rng(seed);
    let size = rng.random_range(1..=4);
    let (is_whole, flaw) = (rng.random_bool(0.7), rng.random_range(0..8));
    let tail = [0.01, 0.1, 0.25, 0.5][rng.random_range(0..4)];
    let mut series = || -> Vec<f64> {
        let values = (0..rows).map(|_| rng.random_range(-2.0..2.0_f64));
        values
            .map(|v| if is_whole { v.round() } else { v })
            .collect()
    };
    let mut response = series();
    let mut columns: Vec<Vec<f64>> = (0..size).map(|_| series()).collect();
    match flaw {
        0 => columns[size - 1] = columns[0].clone(),
        1 if size > 2 => {
            columns[2] = (0..rows)
                .map(|t| (columns[0][t] + columns[1][t]) / 2.0)
                .collect();
        }
        2 => columns[0].fill(1.0),
        3 => columns[size - 1].fill(0.0),
        4 => response = columns[0].clone(),
        5 => response.fill(0.0),
        _ => {}
    }
    Regression::new(response, columns, tail, constraint)
}

#[test]
fn reaches_the_best_vertex_despite_ties_and_collinearity() {
    for seed in 0..250 {
        for constraint in CONSTRAINTS {
            let data = random_problem(seed, 12, constraint);
            let mut solver = Solver::new(&data);
            for window in [0..8, 1..9, 4..12, 2..4] {
                let found = solver.solve(window.clone()).unwrap();
                let best = least_loss(&data, window.clone());
                assert_within(loss(&data, window, &found), best, 1e-10);
                if constraint == Constraint::Simplex {
                    assert!(found.iter().all(|&weight| weight >= 0.0));
                    assert_within(found.iter().sum(), 1.0, 1e-14);
                }
            }
        }
    }
}

#[test]
fn warm_and_cold_starts_choose_the_same_optimum_among_many() {
    for seed in 0..60 {
        for constraint in CONSTRAINTS {
            let data = random_problem(seed, 240, constraint);
            let mut warm = Solver::new(&data);
            for start in 0..40 {
                let cold = Solver::new(&data).solve(start..start + 200).unwrap();
                let warm = warm.solve(start..start + 200).unwrap();
                warm.iter()
                    .zip(cold)
                    .for_each(|(&w, c)| assert_within(w, c, 1e-12));
            }
        }
    }
}

#[test]
fn a_nearly_identical_member_never_makes_the_fit_worse() {
    let (returns, forecasts) = market(1, 400, 3);
    let quantiles = |m: usize| {
        forecasts[m][..400]
            .iter()
            .map(|s| -1.64 * s)
            .collect::<Vec<_>>()
    };
    for digits in 3..=16 {
        let gap = 10_f64.powi(-digits);
        let twin: Vec<f64> = quantiles(0)
            .iter()
            .zip(quantiles(2))
            .map(|(a, b)| a + gap * b)
            .collect();
        for constraint in CONSTRAINTS {
            let problem = |columns| Regression::new(returns.clone(), columns, 0.05, constraint);
            let pair = problem(vec![quantiles(0), quantiles(1)]);
            let three = problem(vec![quantiles(0), quantiles(1), twin.clone()]);
            let (mut narrow, mut wide) = (Solver::new(&pair), Solver::new(&three));
            for window in (0..100).map(|start| start..start + 300) {
                let without = loss(
                    &pair,
                    window.clone(),
                    &narrow.solve(window.clone()).unwrap(),
                );
                let with = loss(&three, window.clone(), &wide.solve(window).unwrap());
                assert!(
                    with <= without * (1.0 + 1e-8),
                    "gap {gap}: {with} > {without}"
                );
            }
        }
    }
}

/// R's quantreg 5.94 and scipy's linprog, to 1e-5 relative.
#[test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
fn agrees_with_quantreg_and_linprog() {
    for case in references() {
        let days = case.returns.len();
        let [gjr, arfimax] = case
            .var
            .map(|var| var.iter().map(|v| -v).collect::<Vec<_>>());
        let columns = [vec![1.0; days], gjr, arfimax];
        for (constraint, first, key, field) in [
            (
                Constraint::None,
                0,
                "quantile_regression",
                "intercept_gjr_arfimax",
            ),
            (Constraint::Simplex, 1, "simplex", "gjr_arfimax"),
        ] {
            let (columns, tail) = (columns[first..].to_vec(), case.confidence.tail());
            let data = Regression::new(case.returns.clone(), columns, tail, constraint);
            let found = Solver::new(&data).solve(0..days).unwrap();
            let expected = &case.expected[key];
            for (j, &coefficient) in found.iter().enumerate() {
                assert_relative(coefficient, expected[field][j].as_f64().unwrap(), 1e-5);
            }
            let mean_loss = loss(&data, 0..days, &found) / days as f64;
            assert_relative(
                mean_loss,
                expected["mean_tick_loss"].as_f64().unwrap(),
                1e-5,
            );
        }
    }
}
