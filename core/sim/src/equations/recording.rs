//! Writes the histories of delayed signals as a run goes, and keeps its steps within them.

use std::sync::Arc;

use lockstep_model::{Diagnostic, Time};

use super::bytecode::Delay;
use super::delay::{NODES, Piece};
use super::instance::Instance;
use crate::component::Result;

/// A shorter stretch has too few nanoseconds to sample, and is taken as a line.
const SHORTEST_PIECE: i64 = 32;
/// Of one history, which is then about 250 MB.
const MOST_PIECES: usize = 2_000_000;
/// The part of a signal's nominal value below which its error is measured absolutely.
const SMALL: f64 = 1e-3;

impl Instance {
    fn seconds(&self) -> f64 {
        self.frame.slots[self.machine.code.plan.leaves.time()]
    }

    pub(super) fn begin_histories(&mut self) {
        let time = self.seconds();
        for (history, delay) in self.machine.outside.histories.iter_mut().zip(&self.machine.code.delays) {
            history.begin(time, self.frame.slots[delay.signal]);
        }
    }

    /// Brings the histories up to the values in the frame.
    #[inline]
    pub(super) fn extend_histories(&mut self) {
        let time = self.seconds();
        for (history, delay) in self.machine.outside.histories.iter_mut().zip(&self.machine.code.delays) {
            history.extend(time, self.frame.slots[delay.signal]);
        }
    }

    /// Notes the jumps that an event has made.
    #[inline]
    pub(super) fn settle_histories(&mut self) {
        for (history, delay) in self.machine.outside.histories.iter_mut().zip(&self.machine.code.delays) {
            history.settle(self.frame.slots[delay.signal]);
        }
    }

    /// Explores no further than the histories allow, and no further than the next delayed jump.
    pub(super) fn explore_within_histories(&mut self, mut limit: Time) -> Result<()> {
        let (code, now) = (Arc::clone(&self.machine.code), self.now);
        let after = |seconds: f64| Time::from_seconds(seconds).map_or(Time::NEVER, |it| it.max(now + Time::TICK));
        let (mut longest, shortest) = (f64::INFINITY, self.machine.shortest_step);
        for (history, delay) in self.machine.outside.histories.iter().zip(&code.delays) {
            let lag = self.frame.slots[delay.lag];
            if delay.varies || lag > 0.0 {
                longest = longest.min(if delay.varies { lag / 2.0 } else { lag }.max(shortest));
                let jump = history.next_jump(self.frame.latches[delay.latch].held).filter(|_| lag > 0.0);
                // A varying delay may linger just short of a jump.
                let earliest = now.seconds() + if delay.varies { shortest } else { 0.0 };
                limit = limit.min(jump.map_or(Time::NEVER, |time| after(earliest.max(time + lag))));
            }
        }
        loop {
            self.machine.longest_step = longest;
            let limit = limit.min(after(now.seconds() + longest));
            self.stepper.explore(&mut self.machine, &self.frame, self.position, limit)?;
            let gone = self.stepper.position.since(self.position);
            let overtaken = |delay: &Delay| delay.varies && self.stepper.frame.slots[delay.lag] < gone;
            if longest <= shortest || gone <= shortest || !code.delays.iter().any(overtaken) {
                return Ok(());
            }
            longest = (gone / 2.0).max(shortest);
        }
    }

    /// Records the explored stretch from now to `end`.
    pub(super) fn record_histories(&mut self, end: Time) -> Result<()> {
        let code = Arc::clone(&self.machine.code);
        self.extend_histories();
        self.record(&code.delays, self.now, end)?;
        for (history, delay) in self.machine.outside.histories.iter_mut().zip(&code.delays) {
            history.forget(self.now.seconds() - self.frame.slots[delay.most]);
            if history.size() > MOST_PIECES {
                return Err(Diagnostic::error("the past of this delayed signal is too large to keep")
                    .at(code.sites[code.latches[delay.latch].site].span.clone())
                    .hint("shorten the longest delay, or delay a smoother signal")
                    .when(end));
            }
        }
        Ok(())
    }

    /// Halves a stretch until a polynomial fits every signal on it.
    fn record(&mut self, delays: &[Delay], start: Time, end: Time) -> Result<()> {
        self.machine.outside.interrupt.check()?;
        let nanos = (end - start).nanos();
        let offsets = NODES.map(|node| (node * nanos as f64).round() as i64);
        let count = if nanos < SHORTEST_PIECE { 2 } else { NODES.len() };
        for (node, &offset) in offsets[..count].iter().enumerate().filter(|_| nanos > 0) {
            self.look_at(start + Time::from_nanos(offset))?;
            for (samples, delay) in self.samples.iter_mut().zip(delays) {
                samples[node] = self.view.slots[delay.signal];
            }
        }
        let histories = &mut self.machine.outside.histories;
        if nanos < SHORTEST_PIECE {
            let ends = histories.iter_mut().zip(&self.samples).filter(|_| nanos > 0);
            ends.for_each(|(history, samples)| history.extend(end.seconds(), samples[1]));
            return Ok(());
        }
        let (nodes, length) = (offsets.map(|it| it as f64 / nanos as f64), end.seconds() - start.seconds());
        let piece = |samples: &[f64; 7]| Piece::through(start.seconds(), length, nodes, *samples);
        let fits = |(samples, delay): (&[f64; 7], &Delay)| {
            let size = samples.iter().fold(SMALL * delay.nominal, |most, value| value.abs().max(most));
            piece(samples).error() <= self.tolerance * size
        };
        if self.samples.iter().zip(delays).all(fits) {
            histories.iter_mut().zip(&self.samples).for_each(|(history, it)| history.push(piece(it), it[1]));
        } else if histories.iter().all(|history| history.size() <= MOST_PIECES) {
            let middle = start + Time::from_nanos(nanos / 2);
            self.record(delays, start, middle)?;
            self.record(delays, middle, end)?;
        }
        Ok(())
    }
}
