//! Numbers that carry their slopes in `N` parameters, for the coefficients of a filter.

use std::ops::{Add, Mul, Sub};

#[derive(Debug, Clone, Copy)]
pub struct Dual<const N: usize> {
    pub value: f64,
    pub slopes: [f64; N],
}

impl<const N: usize> Dual<N> {
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);

    pub const fn constant(value: f64) -> Self {
        let slopes = [0.0; N];
        Self { value, slopes }
    }

    /// The parameter at `index` itself.
    #[inline(always)]
    pub fn parameter(value: f64, index: usize) -> Self {
        Self::with(value, |i| f64::from(i == index))
    }

    /// A bare loop, because `array::from_fn` is not always inlined into the filters' loops.
    #[inline(always)]
    fn with(value: f64, slope: impl Fn(usize) -> f64) -> Self {
        let (mut slopes, mut i) = ([0.0; N], 0);
        while i < N {
            slopes[i] = slope(i);
            i += 1;
        }
        Self { value, slopes }
    }

    /// A function of this number, given its `value` and `slope` here.
    #[inline(always)]
    pub fn through(self, value: f64, slope: f64) -> Self {
        Self::with(value, |i| self.slopes[i] * slope)
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let inverse = 1.0 / self.value;
        self.through(inverse, -inverse * inverse)
    }
}

impl<const N: usize> Add for Dual<N> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::with(self.value + other.value, |i| {
            self.slopes[i] + other.slopes[i]
        })
    }
}

impl<const N: usize> Sub for Dual<N> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::with(self.value - other.value, |i| {
            self.slopes[i] - other.slopes[i]
        })
    }
}

impl<const N: usize> Sub<Dual<N>> for f64 {
    type Output = Dual<N>;

    #[inline(always)]
    fn sub(self, other: Dual<N>) -> Dual<N> {
        other.through(self - other.value, -1.0)
    }
}

impl<const N: usize> Mul for Dual<N> {
    type Output = Self;

    #[inline(always)]
    #[allow(clippy::suspicious_arithmetic_impl, reason = "the product rule")]
    fn mul(self, other: Self) -> Self {
        Self::with(self.value * other.value, |i| {
            self.slopes[i] * other.value + self.value * other.slopes[i]
        })
    }
}

impl<const N: usize> Mul<f64> for Dual<N> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.through(self.value * factor, factor)
    }
}
