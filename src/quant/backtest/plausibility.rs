//! Mistakes of sign and unit in a user's own series, told apart from a merely bad model.

use statrs::distribution::{ContinuousCDF, Normal};
use statrs::statistics::{Data, Median, Statistics};

use super::{Sample, SampleError};

/// A mix of percent and decimals is out by 100; the worst of models is out by far less than this.
const IMPLAUSIBLE_FACTOR: f64 = 15.0;
/// A typical daily figure above this is unlikely to be a decimal.
const LARGEST_DECIMAL: f64 = 0.05;
/// The median of a standard normal's absolute value.
const MEDIAN_SIZE: f64 = 0.6745;

impl Sample<'_> {
    /// Refuses forecasts whose sign or unit is evidently not that of the returns.
    pub fn check_plausible(&self) -> Result<(), SampleError> {
        self.check_forecast("VaR", self.var)?;
        self.es.map_or(Ok(()), |es| self.check_forecast("ES", es))
    }

    fn check_forecast(&self, series: &'static str, values: &[f64]) -> Result<(), SampleError> {
        let days = self.days();
        let negative = values.iter().filter(|&&value| value < 0.0).count();
        if 2 * negative > days {
            return Err(SampleError::WrongSign {
                series,
                negative,
                days,
            });
        }
        // Returns that never change sign are made up, or too few to show their unit.
        if self.returns.iter().all(|&r| r >= 0.0) || self.returns.iter().all(|&r| r <= 0.0) {
            return Ok(());
        }
        let typical = Data::new(values.to_vec()).median();
        let multiple = Normal::standard().inverse_cdf(self.confidence.value());

        // Each check takes the measure of size that errs towards accepting: zero returns
        // shrink a median, and one spike inflates a root mean square.
        let returns = self.returns.quadratic_mean();
        if typical > LARGEST_DECIMAL && typical > IMPLAUSIBLE_FACTOR * multiple.max(1.0) * returns {
            return Err(SampleError::ForecastInPercent {
                series,
                typical,
                returns,
            });
        }
        let sizes: Vec<f64> = self.returns.iter().map(|r| r.abs()).collect();
        let returns = Data::new(sizes).median() / MEDIAN_SIZE;
        if returns > LARGEST_DECIMAL && typical * IMPLAUSIBLE_FACTOR < multiple * returns {
            return Err(SampleError::ReturnsInPercent {
                series,
                typical,
                returns,
            });
        }
        Ok(())
    }
}
