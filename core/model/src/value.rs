//! The types of variables, and the values that users give them.
//!
//! A running model holds every value as an `f64`: Booleans as 0 and 1, enumerations as their number, and integers
//! exactly up to [`LARGEST_INTEGER`].

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, de};

/// Every integer up to this magnitude is an exact `f64`.
pub const LARGEST_INTEGER: f64 = 9_007_199_254_740_992.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Type {
    Real,
    Integer,
    Boolean,
    /// The name and the number of each literal.
    Enumeration(Arc<[(String, i64)]>),
    /// Can be set before a run, but is neither wired nor recorded.
    String,
    /// Something that happens at an instant. Its number counts how often it has happened.
    Event,
}

impl Type {
    /// Whether every value of `source` means the same in `self`, so that a wire may join them.
    pub fn accepts(&self, source: &Self) -> bool {
        *self != Self::String && (self == source || (*self == Self::Real && *source == Self::Integer))
    }

    /// The number that stands for `value` in a running model.
    pub fn number(&self, value: &Value) -> Result<f64, String> {
        let number = match (self, value) {
            (Self::Real, _) => value.as_number().filter(|number| number.is_finite()),
            (Self::Integer, Value::Integer(whole)) if whole.unsigned_abs() > LARGEST_INTEGER as u64 => None,
            (Self::Integer | Self::Event, _) => {
                value.as_number().filter(|n| n.fract() == 0.0 && n.abs() <= LARGEST_INTEGER)
            }
            (Self::Boolean, Value::Boolean(truth)) => Some(f64::from(*truth)),
            (Self::Boolean, _) => value.as_number().filter(|&number| number == 0.0 || number == 1.0),
            (Self::Enumeration(literals), _) => literals
                .iter()
                .find(|(name, number)| match value {
                    Value::Text(text) => text.trim_start_matches('<').trim_end_matches('>') == name,
                    _ => value.as_number() == Some(*number as f64),
                })
                .map(|(_, number)| *number as f64),
            (Self::String, _) => None,
        };
        number.ok_or_else(|| format!("`{value}` is not {}", self.expectation()))
    }

    /// The value that `number` stands for.
    pub fn value(&self, number: f64) -> Value {
        match self {
            Self::Real | Self::String => Value::Real(number),
            Self::Integer | Self::Event => Value::Integer(number as i64),
            Self::Boolean => Value::Boolean(number != 0.0),
            Self::Enumeration(literals) => literals
                .iter()
                .find(|(_, known)| *known as f64 == number)
                .map_or(Value::Integer(number as i64), |(name, _)| Value::Text(name.clone())),
        }
    }

    /// Reads what a user typed as a value of this type.
    pub fn parse(&self, text: &str) -> Result<Value, String> {
        match self {
            Self::String => Ok(Value::Text(text.to_owned())),
            _ => self.number(&Value::guess(text)).map(|number| self.value(number)),
        }
    }

    fn expectation(&self) -> String {
        match self {
            Self::Real => "a finite number".into(),
            Self::Integer | Self::Event => "a whole number within ±2^53".into(),
            Self::Boolean => "`true` or `false`".into(),
            Self::Enumeration(literals) => {
                let names: Vec<_> = literals.iter().map(|(name, _)| format!("`{name}`")).collect();
                format!("one of {}", names.join(", "))
            }
            Self::String => "a value that a run can carry: strings can only be set before it".into(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real => f.write_str("Real"),
            Self::Integer => f.write_str("Integer"),
            Self::Boolean => f.write_str("Boolean"),
            Self::String => f.write_str("String"),
            Self::Event => f.write_str("Event"),
            Self::Enumeration(literals) => {
                let names: Vec<_> = literals.iter().map(|(name, _)| name.as_str()).collect();
                write!(f, "Enumeration({})", names.join(", "))
            }
        }
    }
}

/// A value as it is written in a project or on the command line. An enumeration literal is its name.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Value {
    Boolean(bool),
    Integer(i64),
    Real(f64),
    Text(String),
}

impl Value {
    /// The most specific reading of `text`.
    pub fn guess(text: &str) -> Self {
        let text = text.trim();
        (text.to_ascii_lowercase().parse().map(Self::Boolean).ok())
            .or_else(|| text.parse().map(Self::Integer).ok())
            .or_else(|| text.parse().map(Self::Real).ok())
            .unwrap_or_else(|| Self::Text(text.to_owned()))
    }

    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Integer(whole) => Some(whole as f64),
            Self::Real(number) => Some(number),
            Self::Boolean(_) | Self::Text(_) => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(truth) => truth.fmt(f),
            Self::Integer(whole) => whole.fmt(f),
            Self::Real(number) => Shortest(*number).fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Value;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number, `true`, `false` or text in quotes")
            }
            fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
                Ok(Value::Boolean(truth))
            }
            fn visit_i64<E>(self, whole: i64) -> Result<Value, E> {
                Ok(Value::Integer(whole))
            }
            fn visit_u64<E>(self, whole: u64) -> Result<Value, E> {
                Ok(i64::try_from(whole).map_or(Value::Real(whole as f64), Value::Integer))
            }
            fn visit_f64<E: de::Error>(self, number: f64) -> Result<Value, E> {
                if number.is_finite() { Ok(Value::Real(number)) } else { Err(E::custom("numbers must be finite")) }
            }
            fn visit_str<E>(self, text: &str) -> Result<Value, E> {
                Ok(Value::Text(text.to_owned()))
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

/// Shows a number with the fewest digits that read back exactly, and an exponent where zeros would pile up.
pub struct Shortest(pub f64);

impl std::str::FromStr for Shortest {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Type::Real.number(&Value::guess(text)).map(Self)
    }
}

impl fmt::Display for Shortest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.abs() {
            0.0 => f.write_str("0"),
            1e-4..1e16 => write!(f, "{}", self.0),
            _ => write!(f, "{:e}", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typed_text_is_checked_against_the_type() {
        let mode = Type::Enumeration([("off".to_owned(), 1), ("on".to_owned(), 2)].into());
        assert_eq!(Type::Real.parse(" 2 "), Ok(Value::Real(2.0)));
        assert_eq!(Type::Integer.parse("1e3"), Ok(Value::Integer(1000)));
        assert_eq!(Type::Boolean.parse("TRUE"), Ok(Value::Boolean(true)));
        assert_eq!(mode.parse("<on>"), Ok(Value::Text("on".into())));
        assert_eq!(mode.parse("1"), Ok(Value::Text("off".into())));
        for (ty, text) in [
            (Type::Real, "nan"),
            (Type::Real, "true"),
            (Type::Integer, "1.5"),
            (Type::Integer, "9007199254740993"),
            (Type::Boolean, "2"),
            (mode, "3"),
        ] {
            assert!(ty.parse(text).is_err(), "{text} as {ty}");
        }
    }

    #[test]
    fn numbers_are_short_and_read_back() {
        let shown = [0.1, 3.0, -0.0, 1e-7, 2.5e20, 0.1 + 0.2].map(|number| Shortest(number).to_string());
        assert_eq!(shown, ["0.1", "3", "0", "1e-7", "2.5e20", "0.30000000000000004"]);
    }
}
