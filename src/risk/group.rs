//! Groups of desks. A group is computed as a desk whose book is its members' books merged.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::basis::ReturnBasis;
use super::{Answer, DeskSettings, Position};

const ID_PREFIX: &str = "group/";

/// The id of the desk that holds a group's merged book.
pub fn desk_id(group: &str) -> String {
    format!("{ID_PREFIX}{group}")
}

pub fn name_in(desk_id: &str) -> Option<&str> {
    desk_id.strip_prefix(ID_PREFIX)
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Members {
    pub desks: BTreeSet<String>,
    pub groups: BTreeSet<String>,
    /// Every active desk below the group, once each, with its currency.
    #[serde(default)]
    pub all_desks: BTreeMap<String, Option<String>>,
}

impl Members {
    /// The desk ids of the direct members.
    pub fn ids(&self) -> Vec<String> {
        self.desks
            .iter()
            .cloned()
            .chain(self.groups.iter().map(|group| desk_id(group)))
            .collect()
    }
}

/// What two VaRs must share for their difference to be diversification alone.
pub struct Footing {
    pool: Option<usize>,
    basis: ReturnBasis,
    currency: Option<String>,
}

impl Footing {
    pub fn of(answer: &Answer) -> Self {
        Self {
            pool: answer.pool_tier(),
            basis: answer.return_basis,
            currency: answer.currency.clone(),
        }
    }

    /// How the VaR of a `desk` differs in kind from this one of its group.
    pub fn differences(&self, desk: &Self) -> impl Iterator<Item = &'static str> + use<> {
        fn differ<T: PartialEq>(a: &Option<T>, b: &Option<T>) -> bool {
            a.is_some() && b.is_some() && a != b
        }
        [
            (
                differ(&self.pool, &desk.pool),
                "draws on another pool of models",
            ),
            (self.basis != desk.basis, "leaves out the night"),
            (
                differ(&self.currency, &desk.currency),
                "leaves out the risk of its currency against the group's",
            ),
        ]
        .into_iter()
        .filter_map(|(differs, how)| differs.then_some(how))
    }
}

/// A desk as a group sees it.
pub struct Member {
    pub id: String,
    pub currency: Option<String>,
    pub settings: DeskSettings,
}

/// Gives `group` the netted positions of `desks`.
pub fn merge_into(group: &mut DeskSettings, desks: &[Member]) {
    if group.currency.is_none() {
        group.currency = desks.iter().find_map(|desk| desk.currency.clone());
    }
    let mut netted = BTreeMap::<_, Position>::new();
    for desk in desks {
        for position in &desk.settings.positions {
            let currency = position
                .exposure
                .and(position.exposure_currency.clone().or(desk.currency.clone()));
            let exposure_currency =
                currency.filter(|currency| Some(currency) != group.currency.as_ref());
            let key = (
                &position.symbol,
                position.quantity.is_some(),
                exposure_currency.clone(),
            );
            let none = Position {
                exposure: None,
                quantity: None,
                exposure_currency,
                ..position.clone()
            };
            let total = netted.entry(key).or_insert(none);
            total.exposure = position
                .exposure
                .map(|exposure| exposure + total.exposure.unwrap_or(0.0));
            total.quantity = position
                .quantity
                .map(|quantity| quantity + total.quantity.unwrap_or(0.0));
            total.proxy = total.proxy.take().or(position.proxy.clone());
        }
    }
    group.positions = netted.into_values().collect();
    // A group converts as its members do, unless it names rates of its own.
    if group.fx_rates.is_empty() {
        let rates: BTreeSet<_> = desks
            .iter()
            .flat_map(|desk| desk.settings.fx_rates.clone())
            .collect();
        group.fx_rates = Vec::from_iter(rates);
    }
    let members = group.members.get_or_insert_default();
    members.all_desks = desks
        .iter()
        .map(|desk| (desk.id.clone(), desk.currency.clone()))
        .collect();
}
