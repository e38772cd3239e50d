//! Numerical methods: integration with located events, and Newton's method.

mod crawl;
mod crossings;
mod dormand_prince;
mod dynamics;
mod factors;
mod integrator;
mod levels;
mod linear;
mod method;
mod newton;
mod projection;
mod rosenbrock;
mod sparse;
mod step;
mod stepper;

use lockstep_model::Time;

pub use crawl::{Crawl, Drag};
pub(super) use dormand_prince::STAGES;
pub use dynamics::Dynamics;
pub use integrator::{Halt, Integrator};
pub use levels::Level;
pub(super) use newton::{Equations, Failure, Newton, Shape};
pub use step::Stride;
pub(super) use stepper::{Columns, Stepper};

pub use super::bytecode::Latch;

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
    #[inline]
    pub fn seconds(self) -> f64 {
        self.tick.seconds() + self.beyond
    }

    #[inline]
    fn later(self, seconds: f64) -> Self {
        Self { beyond: self.beyond + seconds, ..self }
    }

    #[inline]
    pub fn since(self, earlier: Self) -> f64 {
        (self.tick - earlier.tick).seconds() + (self.beyond - earlier.beyond)
    }

    /// The first whole nanosecond that is not earlier.
    #[inline]
    pub fn ceiling(self) -> Time {
        if self.beyond > 0.0 { self.tick + Time::TICK } else { self.tick }
    }

    /// The same instant with less than a nanosecond in `beyond`.
    fn normalised(self) -> Self {
        let whole = Time::from_nanos((self.beyond / NANOSECOND) as i64);
        Self { tick: self.tick + whole, beyond: (self.beyond - whole.seconds()).max(0.0) }
    }
}
