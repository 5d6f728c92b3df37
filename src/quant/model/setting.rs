//! The options that a family takes besides its mean and distribution.

use serde_json::Value;

/// In a name, a number follows its key (`decay0.97`), a choice stands alone, and a flag is its key.
#[derive(Debug, PartialEq)]
pub struct Setting {
    pub key: &'static str,
    pub help: &'static str,
    pub kind: Kind,
}

#[derive(Debug, PartialEq)]
pub enum Kind {
    Number {
        least: f64,
        most: f64,
        default: f64,
    },
    Count {
        least: usize,
        most: usize,
        default: usize,
    },
    /// The first is the default. The words of one family's choices all differ.
    Choice(&'static [&'static str]),
    /// Off by default.
    Flag,
}

impl Setting {
    pub(super) fn default_value(&self) -> Value {
        match self.kind {
            Kind::Number { default, .. } => default.into(),
            Kind::Count { default, .. } => default.into(),
            Kind::Choice(words) => words[0].into(),
            Kind::Flag => false.into(),
        }
    }

    /// `value` in the form of [`Self::default_value`], if it is one of those accepted.
    pub(super) fn accept(&self, value: &Value) -> Option<Value> {
        match self.kind {
            Kind::Number { least, most, .. } => value
                .as_f64()
                .filter(|x| (least..=most).contains(x))
                .map(Value::from),
            Kind::Count { least, most, .. } => {
                let within = |&count: &u64| (least as u64..=most as u64).contains(&count);
                value.as_u64().filter(within).map(Value::from)
            }
            Kind::Choice(words) => value
                .as_str()
                .filter(|word| words.contains(word))
                .map(Value::from),
            Kind::Flag => value.as_bool().map(Value::from),
        }
    }

    pub(super) fn accepted(&self) -> String {
        match self.kind {
            Kind::Number { least, most, .. } => format!("from {least} to {most}"),
            Kind::Count { least, most, .. } => format!("a whole number from {least} to {most}"),
            Kind::Choice(words) => format!("one of {}", words.join(", ")),
            Kind::Flag => "true or false".into(),
        }
    }

    /// The part of a name for a value that is not the default.
    pub(super) fn word(&self, value: &Value) -> String {
        match value {
            Value::String(choice) => choice.clone(),
            Value::Bool(_) => self.key.into(),
            number => format!("{}{number}", self.key),
        }
    }

    /// The value that a part of a name gives, if the part is this setting's.
    pub(super) fn read(&self, word: &str) -> Option<Value> {
        match self.kind {
            Kind::Choice(words) => words.contains(&word).then(|| word.into()),
            Kind::Flag => (word == self.key).then_some(true.into()),
            _ => word.strip_prefix(self.key)?.parse().ok().map(Value::Number),
        }
    }
}
