//! Numerical methods: integration with located events, and Newton's method.

mod crossings;
mod dormand_prince;
mod factors;
mod newton;
#[allow(dead_code)]
pub mod sparse;
mod stepper;

use lockstep_model::Time;

pub use newton::{Equations, Failure, Newton, Shape};
pub use stepper::Stepper;

const NANOSECOND: f64 = 1e-9;

/// A time that need not be a whole nanosecond.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Instant {
    pub tick: Time,
    /// Seconds after `tick`.
    pub beyond: f64,
}

impl From<Time> for Instant {
    fn from(tick: Time) -> Self {
        Self { tick, beyond: 0.0 }
    }
}

impl Instant {
    pub fn since(self, earlier: Self) -> f64 {
        (self.tick - earlier.tick).seconds() + (self.beyond - earlier.beyond)
    }

    /// The first whole nanosecond that is not earlier.
    pub fn ceiling(self) -> Time {
        if self.beyond > 0.0 { self.tick + Time::TICK } else { self.tick }
    }

    /// The same instant with less than a nanosecond in `beyond`.
    fn normalised(self) -> Self {
        let whole = Time::from_nanos((self.beyond / NANOSECOND) as i64);
        Self { tick: self.tick + whole, beyond: (self.beyond - whole.seconds()).max(0.0) }
    }
}

/// The stretch of time of one step.
#[derive(Clone, Copy, Debug, Default)]
struct Stride {
    start: Instant,
    end: Instant,
    length: f64,
}

impl Stride {
    fn at(self, fraction: f64) -> Instant {
        if fraction >= 1.0 {
            self.end
        } else {
            Instant { beyond: self.start.beyond + fraction * self.length, ..self.start }
        }
    }
}
