//! Evenly spaced instants.

use lockstep_model::Time;

/// It remembers its last answer, so that a run which moves a little at a time needs no division.
pub(super) struct Grid {
    step: Time,
    point: Time,
}

impl Grid {
    pub(super) fn new(origin: Time, step: Time) -> Self {
        Self { step, point: origin }
    }

    pub(super) fn step(&self) -> Time {
        self.step
    }

    /// Takes a point that was found by adding steps as its last answer.
    #[inline]
    pub(super) fn skip_to(&mut self, point: Time) {
        self.point = point;
    }

    /// The first point that lies strictly after `time`.
    #[inline]
    pub(super) fn after(&mut self, time: Time) -> Time {
        if self.point <= time {
            self.point = self.point + self.step;
        }
        if self.point <= time || self.point - self.step > time {
            self.point = time.next_on_grid(self.point, self.step);
        }
        self.point
    }

    #[inline]
    pub(super) fn contains(&mut self, time: Time) -> bool {
        self.after(time - Time::TICK) == time
    }
}
