//! When a periodic or sporadic thread is released, and what becomes of releases that find it busy.

use lockstep_model::Time;

#[derive(Clone, Copy, Debug)]
pub(super) enum Rhythm {
    Periodic {
        period: Time,
        jitter: Time,
    },
    /// The longest gap.
    Sporadic {
        bound: Time,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Releases {
    pub rhythm: Rhythm,
    /// The shortest gap.
    delay: Time,
    random: fastrand::Rng,
    /// The point of a periodic thread's grid that `next` belongs to.
    point: Time,
    /// It lies in the past while a job overruns.
    pub next: Time,
    pub first_overrun: Option<Time>,
    pub overruns: u64,
    pub dropped: u64,
}

impl Releases {
    /// Of a thread that is started `now`, and whose offset ends at `origin`.
    pub fn new(rhythm: Rhythm, delay: Time, origin: Time, now: Time, seed: u64) -> Self {
        let (point, spread) = match rhythm {
            Rhythm::Periodic { period, jitter } if origin < now => {
                ((now - Time::TICK).next_on_grid(origin, period), jitter)
            }
            Rhythm::Periodic { jitter, .. } => (origin, jitter),
            Rhythm::Sporadic { bound } => (origin.max(now), bound),
        };
        let mut random = fastrand::Rng::with_seed(seed);
        let next = point + Time::from_nanos(random.i64(0..=spread.nanos()));
        Self { rhythm, delay: delay.max(Time::TICK), random, point, next, first_overrun: None, overruns: 0, dropped: 0 }
    }

    /// How many releases after `next` have been missed by `now`.
    pub fn missed(&self, now: Time) -> u64 {
        match self.rhythm {
            Rhythm::Periodic { period, .. } => ((now - self.point).nanos() / period.nanos()).max(0) as u64,
            Rhythm::Sporadic { .. } => 0,
        }
    }

    /// Uses up the release that is due, and plans the next. One that comes late stands for all that were missed.
    #[inline]
    pub fn take(&mut self, now: Time) {
        let mut missed = 0;
        if self.next < now {
            missed = self.missed(now);
            self.first_overrun.get_or_insert(self.next);
            self.overruns += 1;
            self.dropped += missed;
        }
        self.next = match self.rhythm {
            Rhythm::Periodic { period, jitter } => {
                self.point = self.point + Time::from_nanos(period.nanos().saturating_mul(missed as i64 + 1));
                let noise = match jitter.nanos() {
                    0 => 0,
                    most => self.random.i64(-most..=most),
                };
                (self.point + Time::from_nanos(noise)).max(now + self.delay)
            }
            Rhythm::Sporadic { bound } => {
                now + Time::from_nanos(self.random.i64(self.delay.nanos()..=bound.max(self.delay).nanos()))
            }
        };
    }
}
