//! What to fit, written as a name or as a full specification.

use std::{borrow::Cow, fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{ObjectBuilder, OneOfBuilder, RefOr, Schema, Type},
};

use super::{
    Input,
    family::{FAMILIES, Family},
    mean::Mean,
};

const DEFAULT_DECAY: f64 = 0.94;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Distribution {
    Normal,
    Student,
    Skewed,
    Empirical,
}

const DISTRIBUTIONS: [(&str, Distribution); 4] = [
    ("normal", Distribution::Normal),
    ("t", Distribution::Student),
    ("skewt", Distribution::Skewed),
    ("empirical", Distribution::Empirical),
];
const MEANS: [(&str, Mean); 3] = [
    ("zero", Mean::Zero),
    ("constant", Mean::Constant),
    ("ar1", Mean::Ar1),
];

/// A valid choice of family, mean and distribution. It serializes as its name.
#[derive(Clone, PartialEq)]
pub struct ModelSpec {
    pub(super) family: &'static Family,
    pub(super) mean: Mean,
    pub(super) distribution: Distribution,
    pub(super) decay: f64,
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidModel(String);

/// A model written out in full.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Fields {
    /// A model's name without its distribution, such as `gjr-range`.
    family: String,
    /// `zero`, `constant` or `ar1`. By default `ar1` for `gjr` and `arfimax`, else `constant`.
    mean: Option<String>,
    /// `normal` (the default), `t`, `skewt` or `empirical`.
    distribution: Option<String>,
    /// For `riskmetrics`: from 0.5 to 0.999, and 0.94 by default.
    decay: Option<f64>,
}

impl ModelSpec {
    /// The family and the distribution, then each option that is not the default, as in
    /// `gjr-t-constant` or `riskmetrics-decay0.97`.
    pub fn name(&self) -> String {
        let mut words = vec![self.family.name.to_owned()];
        if !(has_bare_name(self.family) && self.distribution == Distribution::Normal) {
            words.push(word_for(&DISTRIBUTIONS, self.distribution));
        }
        if self.mean != self.family.default_mean {
            words.push(word_for(&MEANS, self.mean));
        }
        if self.decay != DEFAULT_DECAY {
            words.push(format!("decay{}", self.decay));
        }
        words.join("-")
    }

    /// The measures that the model cannot do without.
    pub fn needs(&self) -> Vec<Input> {
        self.family.input.into_iter().collect()
    }

    /// Whether the two models see the same window and, if they have one, the same first step.
    pub fn shares_work_with(&self, other: &Self) -> bool {
        self.family == other.family
    }

    fn plain(family: &'static Family, distribution: Distribution) -> Self {
        Self {
            family,
            mean: family.default_mean,
            distribution,
            decay: DEFAULT_DECAY,
        }
    }
}

/// Every family with every distribution that it takes, and a description of the family.
pub fn catalogue() -> Vec<(ModelSpec, &'static str)> {
    let members = |family: &'static Family| {
        let varies = family.options.contains(&"distribution");
        (DISTRIBUTIONS.into_iter())
            .filter(move |(_, choice)| varies || *choice == Distribution::Normal)
            .map(move |(_, choice)| (ModelSpec::plain(family, choice), family.description))
    };
    FAMILIES.iter().flat_map(members).collect()
}

fn has_bare_name(family: &Family) -> bool {
    matches!(family.name, "historical" | "riskmetrics")
}

fn word_for<T: PartialEq>(table: &[(&str, T)], choice: T) -> String {
    let words = table.iter().filter(|entry| entry.1 == choice);
    words.map(|entry| entry.0).collect()
}

fn words<T>(table: &[(&str, T)]) -> String {
    let words: Vec<_> = table.iter().map(|entry| entry.0).collect();
    words.join(", ")
}

fn choose<T: Copy>(what: &str, table: &[(&str, T)], word: &str) -> Result<T, InvalidModel> {
    let found = table.iter().find(|entry| entry.0 == word);
    found.map(|entry| entry.1).ok_or_else(|| {
        InvalidModel(format!(
            "unknown {what} {word:?}; use one of {}",
            words(table)
        ))
    })
}

fn families() -> Vec<(&'static str, &'static Family)> {
    FAMILIES.iter().map(|f| (f.name, f)).collect()
}

impl TryFrom<Fields> for ModelSpec {
    type Error = InvalidModel;

    fn try_from(fields: Fields) -> Result<Self, InvalidModel> {
        let family = choose("family", &families(), &fields.family)?;
        let given = [
            ("mean", fields.mean.is_some()),
            ("distribution", fields.distribution.is_some()),
            ("decay", fields.decay.is_some()),
        ];
        if let Some((option, _)) = given.iter().find(|o| o.1 && !family.options.contains(&o.0)) {
            let accepted = match family.options {
                [] => "no options".to_owned(),
                options => options.join(", "),
            };
            let name = family.name;
            return Err(InvalidModel(format!(
                "{name} has no {option}; it takes {accepted}"
            )));
        }
        let mut spec = Self::plain(family, Distribution::Normal);
        if let Some(word) = fields.mean {
            spec.mean = choose("mean", &MEANS, &word)?;
        }
        if let Some(word) = fields.distribution {
            spec.distribution = choose("distribution", &DISTRIBUTIONS, &word)?;
        }
        spec.decay = fields.decay.unwrap_or(DEFAULT_DECAY);
        if !(0.5..=0.999).contains(&spec.decay) {
            let decay = spec.decay;
            return Err(InvalidModel(format!(
                "decay is from 0.5 to 0.999, not {decay}"
            )));
        }
        Ok(spec)
    }
}

impl FromStr for ModelSpec {
    type Err = InvalidModel;

    fn from_str(name: &str) -> Result<Self, InvalidModel> {
        let fields = split_name(name).ok_or_else(|| {
            InvalidModel(format!(
                "unknown model {name:?}; a name is a family ({}) and a distribution ({}), such \
                 as gjr-t, and may end in a mean ({}); historical and riskmetrics stand alone",
                words(&families()),
                words(&DISTRIBUTIONS),
                words(&MEANS),
            ))
        })?;
        fields.try_into()
    }
}

fn split_name(name: &str) -> Option<Fields> {
    let (family, rest) = (FAMILIES.iter())
        .filter_map(|family| Some((family, name.strip_prefix(family.name)?)))
        .filter(|(_, rest)| rest.is_empty() || rest.starts_with('-'))
        .min_by_key(|(_, rest)| rest.len())?;
    let mut rest = rest.split('-').skip(1).peekable();
    let distribution = rest.next_if(|word| DISTRIBUTIONS.iter().any(|entry| entry.0 == *word));
    let mean = rest.next_if(|word| MEANS.iter().any(|entry| entry.0 == *word));
    let decay = match rest.next() {
        Some(word) => Some(word.strip_prefix("decay")?.parse().ok()?),
        None => None,
    };
    let complete = rest.next().is_none() && (distribution.is_some() || has_bare_name(family));
    complete.then(|| Fields {
        family: family.name.to_owned(),
        mean: mean.map(str::to_owned),
        distribution: distribution.map(str::to_owned),
        decay,
    })
}

impl fmt::Display for ModelSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name())
    }
}

impl fmt::Debug for ModelSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for ModelSpec {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for ModelSpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NameOrFields)
    }
}

/// An untagged enum would hide why neither form fitted.
struct NameOrFields;

impl<'de> de::Visitor<'de> for NameOrFields {
    type Value = ModelSpec;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a model name such as \"gjr-t\", or an object with a \"family\"")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<ModelSpec, E> {
        name.parse().map_err(E::custom)
    }

    fn visit_map<M: de::MapAccess<'de>>(self, map: M) -> Result<ModelSpec, M::Error> {
        let fields = Fields::deserialize(de::value::MapAccessDeserializer::new(map))?;
        fields.try_into().map_err(de::Error::custom)
    }
}

impl PartialSchema for ModelSpec {
    fn schema() -> RefOr<Schema> {
        let name = ObjectBuilder::new()
            .schema_type(Type::String)
            .examples(["gjr-t"]);
        let either = OneOfBuilder::new()
            .item(name)
            .item(Fields::schema())
            .description(Some("A model's name, or its full specification."));
        Schema::OneOf(either.build()).into()
    }
}

impl ToSchema for ModelSpec {
    fn name() -> Cow<'static, str> {
        "ModelSpec".into()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json, to_value};

    use super::*;

    #[test]
    fn every_name_reads_back() {
        for (spec, _) in catalogue() {
            assert_eq!(
                from_value::<ModelSpec>(to_value(&spec).unwrap()).unwrap(),
                spec
            );
        }
    }

    #[test]
    fn specifications_get_canonical_names() {
        let cases = [
            (
                json!({"family": "gjr", "mean": "ar1", "distribution": "t"}),
                "gjr-t",
            ),
            (
                json!({"family": "har-range", "mean": "zero"}),
                "har-range-normal-zero",
            ),
            (
                json!({"family": "riskmetrics", "decay": 0.97}),
                "riskmetrics-decay0.97",
            ),
            (json!("riskmetrics-normal"), "riskmetrics"),
        ];
        for (written, name) in cases {
            let spec: ModelSpec = from_value(written).unwrap();
            assert_eq!(spec.name(), name);
            assert_eq!(name.parse(), Ok(spec));
        }
    }

    #[test]
    fn refusals_say_what_is_accepted() {
        let cases: [(Value, &str); 8] = [
            (json!("gjr"), "normal, t, skewt, empirical"),
            (json!("gjr-t-t"), "unknown model \"gjr-t-t\""),
            (json!("historical-t"), "takes no options"),
            (
                json!({"family": "gjr", "decay": 0.9}),
                "takes mean, distribution",
            ),
            (
                json!({"family": "riskmetrics", "decay": 1}),
                "from 0.5 to 0.999",
            ),
            (
                json!({"family": "gjr", "mean": "ar"}),
                "zero, constant, ar1",
            ),
            (json!({"family": "gjr", "lags": 2}), "unknown field `lags`"),
            (json!(3), "a model name"),
        ];
        for (written, expected) in cases {
            let message = from_value::<ModelSpec>(written).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
