//! The one source of the present time, so that tests can move it.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use chrono::{DateTime, SubsecRound, Utc};

/// The system clock by default.
#[derive(Debug, Clone, Default)]
pub struct Clock {
    stopped_at_micros: Option<Arc<AtomicI64>>,
}

impl Clock {
    /// A clock that moves only through [`Clock::set`].
    pub fn stopped_at(now: DateTime<Utc>) -> Self {
        Self {
            stopped_at_micros: Some(Arc::new(AtomicI64::new(now.timestamp_micros()))),
        }
    }

    /// Moves a stopped clock and its clones. The system clock cannot be moved.
    pub fn set(&self, now: DateTime<Utc>) {
        if let Some(micros) = &self.stopped_at_micros {
            micros.store(now.timestamp_micros(), Ordering::SeqCst);
        }
    }

    /// The present, to the microsecond, which is all that Postgres keeps.
    pub fn now(&self) -> DateTime<Utc> {
        self.stopped_at_micros
            .as_ref()
            .and_then(|micros| DateTime::from_timestamp_micros(micros.load(Ordering::SeqCst)))
            .unwrap_or_else(|| Utc::now().trunc_subsecs(6))
    }
}
