//! Simulation time, in whole nanoseconds.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Value;

const PER_SECOND: i64 = 1_000_000_000;

/// Each unit as a factor and a power of ten that together give nanoseconds. Longer suffixes come first.
const UNITS: [(&str, i128, i32); 8] =
    [("min", 6, 10), ("ms", 1, 6), ("us", 1, 3), ("µs", 1, 3), ("μs", 1, 3), ("ns", 1, 0), ("s", 1, 9), ("h", 36, 11)];

/// An instant or a duration. Sums saturate, so [`Time::NEVER`] stays what it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

impl Time {
    pub const ZERO: Self = Self(0);
    pub const TICK: Self = Self(1);
    pub const NEVER: Self = Self(i64::MAX);
    /// The largest magnitude that is accepted from users: about 126 years, so a difference never overflows.
    const LIMIT: i64 = 4_000_000_000 * PER_SECOND;

    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn from_millis(millis: i64) -> Self {
        Self(millis * 1_000_000)
    }

    /// The nearest nanosecond, or `None` when `seconds` is not finite or out of range.
    pub fn from_seconds(seconds: f64) -> Option<Self> {
        let nanos = (seconds * PER_SECOND as f64).round();
        (nanos.abs() <= Self::LIMIT as f64).then_some(Self(nanos as i64))
    }

    pub const fn nanos(self) -> i64 {
        self.0
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / PER_SECOND as f64
    }

    /// The first point of the grid `origin + k·step` that lies strictly after `self`.
    pub fn next_on_grid(self, origin: Self, step: Self) -> Self {
        let steps = (self.0 - origin.0).div_euclid(step.0) + 1;
        Self(origin.0.saturating_add(steps.saturating_mul(step.0)))
    }

    pub fn is_multiple_of(self, step: Self) -> bool {
        self.0 % step.0 == 0
    }
}

impl Add for Time {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Time {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl FromStr for Time {
    type Err = String;

    /// Reads seconds, or a number with a unit, in decimal arithmetic: `0.1` is exactly 100 ms.
    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let malformed = || format!("`{text}` is not a time; write seconds, or a number with ns, us, ms, s, min or h");
        let (number, factor, power) = UNITS
            .iter()
            .find_map(|&(unit, factor, power)| Some((text.strip_suffix(unit)?.trim_end(), factor, power)))
            .unwrap_or((text, 1, 9));
        let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let exponent: i16 = exponent.parse().map_err(|_| malformed())?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if !fraction.bytes().all(|byte| byte.is_ascii_digit()) || mantissa.len() > 30 {
            return Err(malformed());
        }
        let digits = format!("{whole}{fraction}").parse::<i128>().map_err(|_| malformed())? * factor;
        let power = power + i32::from(exponent) - fraction.len() as i32;
        let scale = 10_i128.checked_pow(power.unsigned_abs());
        let nanos = if digits == 0 {
            Some(0)
        } else if power >= 0 {
            scale.and_then(|scale| digits.checked_mul(scale))
        } else {
            let rounded = scale.map_or(0, |scale| (digits + digits.signum() * (scale / 2)) / scale);
            if rounded == 0 {
                return Err(format!("`{text}` is less than a nanosecond, the finest time that Lockstep counts"));
            }
            Some(rounded)
        };
        match nanos {
            Some(nanos) if nanos.abs() <= i128::from(Self::LIMIT) => Ok(Self(nanos as i64)),
            _ => Err(format!("`{text}` is too long; times reach 4e9 s")),
        }
    }
}

impl fmt::Display for Time {
    /// Exact, in the largest unit that leaves a whole part.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.0.unsigned_abs();
        let (unit, digits) = match size {
            1..1_000 => ("ns", 0),
            1_000..1_000_000 => ("us", 3),
            1_000_000..1_000_000_000 => ("ms", 6),
            _ => ("s", 9),
        };
        let scale = 10_u64.pow(digits as u32);
        let number = format!("{}.{:0digits$}", size / scale, size % scale);
        let sign = if self.0 < 0 { "-" } else { "" };
        write!(f, "{sign}{} {unit}", number.trim_end_matches('0').trim_end_matches('.'))
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Value::deserialize(deserializer)?.to_string().parse().map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_text_is_read_exactly() {
        for (text, nanos) in [
            ("0.1", 100_000_000),
            ("5ms", 5_000_000),
            (" 2.5 us", 2_500),
            ("1e-3", 1_000_000),
            ("-.5s", -500_000_000),
            ("1.5min", 90_000_000_000),
            ("2h", 7_200_000_000_000),
            ("123456789.000000001", 123_456_789_000_000_001),
            ("0.3333333333333333", 333_333_333),
        ] {
            assert_eq!(text.parse(), Ok(Time::from_nanos(nanos)), "{text}");
        }
    }

    #[test]
    fn nonsense_and_extremes_are_refused() {
        for text in ["", "ms", "1,5", "1.2.3", "1.-2", "nan", "inf", "1e300", "1e-12", "5 days", "1e99999"] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }

    #[test]
    fn what_is_shown_reads_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let time = Time::from_nanos(random.i64(-Time::LIMIT..Time::LIMIT) >> random.u32(0..63));
            assert_eq!(time.to_string().parse(), Ok(time));
        }
        assert_eq!(Time::from_millis(1500).to_string(), "1.5 s");
        assert_eq!(Time::ZERO.to_string(), "0 s");
        assert_eq!(Time::from_nanos(100).to_string(), "100 ns");
    }

    #[test]
    fn the_next_grid_point_is_strictly_later() {
        let ms = Time::from_millis;
        assert_eq!(ms(10).next_on_grid(ms(0), ms(5)), ms(15));
        assert_eq!(ms(-7).next_on_grid(ms(0), ms(5)), ms(-5));
    }
}
