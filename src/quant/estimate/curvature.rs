//! The solver's approximation of the Hessian.

use nalgebra::{DMatrix, DVector};

use super::{Objective, step::presses_on_bound};

/// The Hessian by differences of the exact gradient, with negative curvature turned positive.
pub fn positive_hessian(
    objective: &mut dyn Objective,
    theta: &[f64],
    gradient: &[f64],
) -> Vec<f64> {
    let size = theta.len();
    let mut raw = DMatrix::zeros(size, size);
    let (mut moved, mut moved_gradient) = (theta.to_vec(), vec![0.0; size]);
    for i in 0..size {
        let mut step = 1e-6 * theta[i].abs().max(0.01);
        if theta[i] + step > objective.parameters()[i].upper {
            step = -step;
        }
        moved[i] += step;
        objective.evaluate(&moved, &mut moved_gradient);
        moved[i] = theta[i];
        for j in 0..size {
            raw[(i, j)] = (moved_gradient[j] - gradient[j]) / step;
        }
    }
    // Curvature across a bound that holds may be negative, and must not bend the free directions.
    let held = |i: usize| presses_on_bound(&objective.parameters()[i], theta[i], gradient[i]);
    let scale = DVector::from_fn(size, |i, _| raw[(i, i)].abs().max(1e-6).sqrt());
    let scaled = DMatrix::from_fn(size, size, |i, j| match i != j && (held(i) || held(j)) {
        true => 0.0,
        false => 0.5 * (raw[(i, j)] + raw[(j, i)]) / (scale[i] * scale[j]),
    });
    let positive = with_positive_eigenvalues(scaled);
    let positive = positive.unwrap_or_else(|| DMatrix::identity(size, size));
    (positive.component_mul(&(&scale * scale.transpose())).data).into()
}

fn with_positive_eigenvalues(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    if matrix.clone().cholesky().is_some() {
        return Some(matrix);
    }
    let mut eigen = matrix.try_symmetric_eigen(1e-12, 1000)?;
    eigen
        .eigenvalues
        .apply(|value| *value = value.abs().max(1e-7));
    Some(eigen.recompose())
}

/// The BFGS update for a `step` that changed the gradient by `change`, with Powell's (1978)
/// damping, which keeps the matrix positive definite.
pub fn update(hessian: &mut [f64], step: &[f64], change: &mut [f64]) {
    let size = step.len();
    let along_step = |v: &[f64]| v.iter().zip(step).map(|(v, s)| v * s).sum::<f64>();
    let expected: Vec<f64> = hessian.chunks_exact(size).map(along_step).collect();
    let (modelled, mut observed) = (along_step(&expected), along_step(change));
    if modelled <= 0.0 {
        return;
    }
    if observed < 0.2 * modelled {
        let weight = 0.8 * modelled / (modelled - observed);
        for (change, expected) in change.iter_mut().zip(&expected) {
            *change = weight * *change + (1.0 - weight) * expected;
        }
        observed = 0.2 * modelled;
    }
    for (i, row) in hessian.chunks_exact_mut(size).enumerate() {
        let (gain, loss) = (change[i] / observed, expected[i] / modelled);
        for (j, entry) in row.iter_mut().enumerate() {
            *entry += gain * change[j] - loss * expected[j];
        }
    }
}
