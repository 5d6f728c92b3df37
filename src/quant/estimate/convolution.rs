//! Long filters by the fast Fourier transform.

use std::{cell::RefCell, sync::Arc};

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex64};

thread_local! {
    // A planner keeps its plans, which cost more to make than a refit does.
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// Convolves and correlates sequences of a given length, without wrapping around.
pub struct Convolver {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    padded: Vec<f64>,
    product: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Convolver {
    pub fn new(length: usize) -> Self {
        let size = (2 * length).next_power_of_two();
        let (forward, inverse) = PLANNER.with_borrow_mut(|planner| {
            (
                planner.plan_fft_forward(size),
                planner.plan_fft_inverse(size),
            )
        });
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self {
            padded: forward.make_input_vec(),
            product: forward.make_output_vec(),
            scratch: vec![Complex64::default(); scratch],
            forward,
            inverse,
        }
    }

    /// Room for the spectrum of one sequence.
    pub fn spectrum(&self) -> Vec<Complex64> {
        self.forward.make_output_vec()
    }

    pub fn transform(&mut self, values: &[f64], spectrum: &mut [Complex64]) {
        let (head, padding) = self.padded.split_at_mut(values.len());
        head.copy_from_slice(values);
        padding.fill(0.0);
        (self.forward)
            .process_with_scratch(&mut self.padded, spectrum, &mut self.scratch)
            .expect("the buffers were made for this plan");
    }

    /// `out[t]` is the sum of `a[k] b[t - k]`.
    pub fn convolve(&mut self, a: &[Complex64], b: &[Complex64], out: &mut [f64]) {
        for ((product, a), b) in self.product.iter_mut().zip(a).zip(b) {
            *product = a * b;
        }
        self.invert(out);
    }

    /// `out[t]` is the sum of `a[t + k] b[k]`.
    pub fn correlate(&mut self, a: &[Complex64], b: &[Complex64], out: &mut [f64]) {
        for ((product, a), b) in self.product.iter_mut().zip(a).zip(b) {
            *product = a * b.conj();
        }
        self.invert(out);
    }

    fn invert(&mut self, out: &mut [f64]) {
        // The plan refuses a spectrum whose ends are not real, as after an overflow.
        let scale = (self.inverse)
            .process_with_scratch(&mut self.product, &mut self.padded, &mut self.scratch)
            .map_or(f64::NAN, |()| 1.0 / self.padded.len() as f64);
        for (out, value) in out.iter_mut().zip(&self.padded) {
            *out = scale * value;
        }
    }
}
