//! Tests of a fit's residuals, and summaries of a series.

mod arch_lm;
mod least_squares;
mod standardised;
#[cfg(test)]
mod tests;

pub use arch_lm::arch_lm;
