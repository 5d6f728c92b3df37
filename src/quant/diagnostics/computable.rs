use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::quant::backtest::NotComputable;

/// A figure, or the reason why there is none.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Computable<T> {
    Computed(T),
    NotComputable(NotComputable),
}

impl<T> From<Result<T, NotComputable>> for Computable<T> {
    fn from(result: Result<T, NotComputable>) -> Self {
        result.map_or_else(Self::NotComputable, Self::Computed)
    }
}
