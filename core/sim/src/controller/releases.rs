//! When a periodic thread is released, and what becomes of releases that find it busy.

use lockstep_ir::procedures::Task;
use lockstep_model::{Diagnostic, Time};

#[derive(Clone, Debug)]
pub(super) struct Releases {
    /// The grid's first point.
    origin: Time,
    pub period: Time,
    jitter: Time,
    delay: Time,
    random: fastrand::Rng,
    /// The grid point that `next` belongs to.
    index: i64,
    /// It lies in the past while a job overruns.
    pub next: Time,
    pub first_overrun: Option<Time>,
    overruns: u64,
    dropped: i64,
}

impl Releases {
    pub fn new(start: Time, [period, jitter, delay, offset]: [Time; 4], seed: u64) -> Self {
        let (origin, mut random) = (start + offset, fastrand::Rng::with_seed(seed));
        let next = origin + Time::from_nanos(random.i64(0..=jitter.nanos()));
        Self { origin, period, jitter, delay, random, index: 0, next, first_overrun: None, overruns: 0, dropped: 0 }
    }

    /// Uses up the release that is due, and plans the next. One that comes late stands for all that were missed.
    pub fn take(&mut self, now: Time) {
        self.index += 1;
        if self.next < now {
            self.first_overrun.get_or_insert(self.next);
            self.overruns += 1;
            let ahead = self.index.max((now - self.origin).nanos().div_euclid(self.period.nanos()) + 1);
            self.dropped += ahead - self.index;
            self.index = ahead;
        }
        let on_grid = self.origin + Time::from_nanos(self.index.saturating_mul(self.period.nanos()));
        let noise = match self.jitter.nanos() {
            0 => 0,
            most => self.random.i64(-most..=most),
        };
        self.next = (on_grid + Time::from_nanos(noise)).max(now + self.delay.max(Time::TICK));
    }

    /// The warning about every overrun up to `now`, one that still goes on included.
    pub fn warning(&self, task: &Task, now: Time) -> Option<Diagnostic> {
        let mut all = self.clone();
        if all.next < now {
            all.take(now);
        }
        let first = all.first_overrun?;
        let count = |number: u64, noun: &str| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
        let message = format!(
            "thread `{}` overran its period of {}, first at {first}: {} delayed and {} dropped",
            task.name,
            self.period,
            count(all.overruns, "release"),
            all.dropped
        );
        let hint = "lengthen the period, or shorten the durations in the job";
        Some(Diagnostic::warning(message).at(task.span.clone()).when(first).hint(hint))
    }
}
