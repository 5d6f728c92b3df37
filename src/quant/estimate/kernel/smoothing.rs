//! Recursions with a constant decay, unrolled four steps so that they vectorise:
//! y[t] = x[t] + d x[t-1] + d^2 x[t-2] + d^3 x[t-3] + d^4 y[t-4].

use multiversion::multiversion;

/// `out[t] = source[t] + decay * out[t - 1]`, with zero ahead of the first.
#[multiversion(targets("x86_64+avx2"))]
pub fn smooth_forwards(source: &[f64], decay: f64, out: &mut [f64]) {
    let (out, head) = (&mut out[..source.len()], source.len().min(3));
    let mut before = 0.0;
    for t in 0..head {
        before = source[t] + decay * before;
        out[t] = before;
    }
    let square = decay * decay;
    sum_four(
        source,
        [square * decay, square, decay, 1.0],
        &mut out[head..],
    );
    let (fourth, mut carry) = (square * square, [0.0; 4]);
    let (pairs, _) = out.as_chunks_mut::<4>().0.as_chunks_mut::<2>();
    for [near, far] in pairs {
        carry = carry_twice(near, far, fourth, carry);
    }
    for t in (out.len() - out.len() % 8).max(4)..out.len() {
        out[t] += fourth * out[t - 4];
    }
}

/// `out[t] = source[t] + decay * out[t + 1]`, with zero after the last.
#[multiversion(targets("x86_64+avx2"))]
pub fn smooth_backwards(source: &[f64], decay: f64, out: &mut [f64]) {
    let out = &mut out[..source.len()];
    let mut after = 0.0;
    for (out, x) in out.iter_mut().zip(source).rev().take(3) {
        after = x + decay * after;
        *out = after;
    }
    let square = decay * decay;
    sum_four(source, [1.0, decay, square, square * decay], out);
    let (fourth, mut carry) = (square * square, [0.0; 4]);
    let (_, pairs) = out.as_rchunks_mut::<4>().1.as_rchunks_mut::<2>();
    for [far, near] in pairs.iter_mut().rev() {
        carry = carry_twice(near, far, fourth, carry);
    }
    for t in (0..(out.len() % 8).min(out.len().saturating_sub(4))).rev() {
        out[t] += fourth * out[t + 4];
    }
}

/// Weighs each four consecutive values.
#[inline(always)]
fn sum_four(source: &[f64], weights: [f64; 4], out: &mut [f64]) {
    let Some(count) = source.len().checked_sub(3) else {
        return;
    };
    let (a, b) = (&source[..count], &source[1..][..count]);
    let (c, d) = (&source[2..][..count], &source[3..][..count]);
    let out = &mut out[..count];
    for t in 0..count {
        out[t] = (weights[0] * a[t] + weights[1] * b[t]) + (weights[2] * c[t] + weights[3] * d[t]);
    }
}

/// Carries through two blocks, the second of which does not wait for the first.
#[inline(always)]
fn carry_twice(near: &mut [f64; 4], far: &mut [f64; 4], decay: f64, carry: [f64; 4]) -> [f64; 4] {
    for i in 0..4 {
        far[i] = (far[i] + decay * near[i]) + decay * decay * carry[i];
        near[i] += decay * carry[i];
    }
    *far
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    #[test]
    fn every_length_matches_a_plain_loop() {
        for length in 0..35 {
            let source: Vec<f64> = (1..=length).map(|t| (t as f64).sqrt()).collect();
            let (mut forwards, mut backwards) = (vec![f64::NAN; length], vec![f64::NAN; length]);
            smooth_forwards(&source, 0.9, &mut forwards);
            smooth_backwards(&source, 0.9, &mut backwards);
            let (mut before, mut after) = (0.0, 0.0);
            for (t, back) in (0..length).zip((0..length).rev()) {
                before = source[t] + 0.9 * before;
                after = source[back] + 0.9 * after;
                assert_relative(forwards[t], before, 1e-14);
                assert_relative(backwards[back], after, 1e-14);
            }
        }
    }
}
