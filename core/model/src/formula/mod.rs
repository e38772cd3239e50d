//! Expressions over a co-model's variables, as a project holds them, and the monitors that are made of them.

mod mentions;
pub mod words;

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Value;
use crate::project::is_default;

/// Empty where none is given. One that is a plain number is stored as a number.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Formula(pub String);

impl Formula {
    pub fn is_empty(&self) -> bool {
        self.0.trim().is_empty()
    }

    /// Its value, if it is a plain number.
    pub fn number(&self) -> Option<f64> {
        self.0.trim().parse().ok().filter(|number: &f64| number.is_finite())
    }
}

impl From<&str> for Formula {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl From<f64> for Formula {
    fn from(number: f64) -> Self {
        Self(Value::Real(number + 0.0).to_string())
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Serialize for Formula {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match Value::guess(&self.0) {
            number @ (Value::Integer(_) | Value::Real(_))
                if self.number().is_some() && number.to_string() == self.0 =>
            {
                number.serialize(serializer)
            }
            _ => serializer.serialize_str(&self.0),
        }
    }
}

impl<'de> Deserialize<'de> for Formula {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Value::deserialize(deserializer).map(|value| match value {
            Value::Text(text) => Self(text),
            other => Self(other.to_string()),
        })
    }
}

/// A condition that is checked during each run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Monitor {
    pub name: String,
    #[serde(skip_serializing_if = "is_default")]
    pub notes: String,
    /// Such as `always tank.level < 10`.
    pub condition: Formula,
    /// The variants in which it is checked. Without any, it is checked in all.
    #[serde(skip_serializing_if = "is_default")]
    pub variants: Vec<String>,
}

impl Monitor {
    pub fn is_checked_in(&self, variant: Option<&str>) -> bool {
        self.variants.is_empty() || self.variants.iter().any(|name| Some(name.as_str()) == variant)
    }
}
