//! Why a forecast differs from the one before it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::DeskSettings;
use super::freshness::InputVersions;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Change {
    /// The desk's first forecast.
    Created,
    Positions,
    /// New or corrected data, or changed settings, of these instruments.
    Prices {
        symbols: Vec<String>,
    },
    Limits,
    Settings,
    /// None of the above: a session has ended, the history was rebuilt, or varcast was upgraded.
    Recomputed,
}

pub fn between(
    earlier: Option<(&DeskSettings, &InputVersions)>,
    (settings, versions): (&DeskSettings, &InputVersions),
) -> Vec<Change> {
    let Some((then, read_then)) = earlier else {
        return vec![Change::Created];
    };
    let symbols: Vec<_> = read_then.behind(versions).cloned().collect();
    let found = [
        (then.positions != settings.positions, Change::Positions),
        (!symbols.is_empty(), Change::Prices { symbols }),
        (then.limits != settings.limits, Change::Limits),
        (
            then.without_book_or_limits() != settings.without_book_or_limits(),
            Change::Settings,
        ),
    ];
    let changes: Vec<_> = found
        .into_iter()
        .filter_map(|(happened, change)| happened.then_some(change))
        .collect();
    if changes.is_empty() {
        vec![Change::Recomputed]
    } else {
        changes
    }
}
