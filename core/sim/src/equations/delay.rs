//! The past of a delayed signal.
//!
//! The signal's jumps divide its past into epochs, and the first jump is the start of the run. A delay reads within
//! the epoch that its latch holds, so the next one begins with an event, as sharply as it did the first time.

use std::collections::VecDeque;

/// Where a piece is sampled: the extrema of a Chebyshev polynomial, ends first.
pub const NODES: [f64; 7] = [0.0, 1.0, 0.5, 0.066_987_298_107_780_7, 0.933_012_701_892_219_3, 0.25, 0.75];
/// A change of this relative size in an event is rounding, and no jump.
const LEAST_JUMP: f64 = 1e-11;

/// A polynomial in Newton's form, over a stretch of time in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    start: f64,
    length: f64,
    nodes: [f64; 7],
    differences: [f64; 7],
}

impl Piece {
    /// Through `values` at the fractions `nodes`, which are near [`NODES`].
    pub fn through(start: f64, length: f64, nodes: [f64; 7], values: [f64; 7]) -> Self {
        let mut differences = values;
        for order in 1..nodes.len() {
            for at in (order..nodes.len()).rev() {
                differences[at] = (differences[at] - differences[at - 1]) / (nodes[at] - nodes[at - order]);
            }
        }
        Self { start, length, nodes, differences }
    }

    pub fn line(start: f64, length: f64, from: f64, to: f64) -> Self {
        Self { start, length, nodes: NODES, differences: [from, to - from, 0.0, 0.0, 0.0, 0.0, 0.0] }
    }

    /// What the two highest Chebyshev terms contribute. A signal that is even or odd about the middle lacks one.
    pub fn error(&self) -> f64 {
        let [.., fifth, sixth] = self.differences;
        sixth.abs() / 2048.0 + (fifth + sixth / 4.0).abs() / 4096.0
    }

    fn at(&self, time: f64) -> f64 {
        let fraction = (time - self.start) / self.length;
        self.differences.iter().zip(&self.nodes).rfold(0.0, |sum, (term, node)| term + sum * (fraction - node))
    }

    fn end(&self) -> f64 {
        self.start + self.length
    }

    fn is_level(&self) -> bool {
        self.differences[1..].iter().all(|&difference| difference == 0.0)
    }
}

#[derive(Clone, Copy, Debug)]
struct Jump {
    time: f64,
    before: f64,
    after: f64,
}

#[derive(Clone, Debug, Default)]
pub struct History {
    pieces: VecDeque<Piece>,
    jumps: VecDeque<Jump>,
    /// How many jumps have been forgotten.
    forgotten: usize,
    /// The last time that is known, and the value there. There is none during initialisation.
    latest: Option<(f64, f64)>,
}

impl History {
    pub fn begin(&mut self, time: f64, value: f64) {
        self.jumps.push_back(Jump { time, before: value, after: value });
        self.latest = Some((time, value));
    }

    pub fn size(&self) -> usize {
        self.pieces.len() + self.jumps.len()
    }

    /// Adds a piece whose last value is `value`.
    pub fn push(&mut self, piece: Piece, value: f64) {
        self.latest = Some((piece.end(), value));
        match self.pieces.back_mut() {
            Some(last) if last.is_level() && piece.is_level() && last.differences[0] == piece.differences[0] => {
                last.length = piece.end() - last.start;
            }
            _ => self.pieces.push_back(piece),
        }
    }

    /// Goes on in a straight line, which suits a few nanoseconds.
    pub fn extend(&mut self, time: f64, value: f64) {
        if let Some((end, last)) = self.latest.filter(|&(end, _)| time > end) {
            self.push(Piece::line(end, time - end, last, value), value);
        }
    }

    /// Takes the value that an event has left.
    pub fn settle(&mut self, after: f64) {
        let Some((time, before)) = self.latest else { return };
        match self.jumps.back_mut() {
            Some(last) if last.time == time => last.after = after,
            _ if (after - before).abs() <= LEAST_JUMP * after.abs() => {}
            _ => self.jumps.push_back(Jump { time, before, after }),
        }
        self.latest = Some((time, after));
    }

    /// Drops what lies before `time`.
    pub fn forget(&mut self, time: f64) {
        while self.pieces.get(1).is_some_and(|second| second.end() < time) {
            self.pieces.pop_front();
        }
        while self.jumps.get(1).is_some_and(|second| second.time < time) {
            self.jumps.pop_front();
            self.forgotten += 1;
        }
    }

    /// The jumps that begin and end an epoch.
    fn bounds(&self, epoch: f64) -> (Option<&Jump>, Option<&Jump>) {
        let next = (epoch as usize).saturating_sub(self.forgotten).max(usize::from(self.forgotten > 0));
        (next.checked_sub(1).and_then(|last| self.jumps.get(last)), self.jumps.get(next))
    }

    /// When the jump that ends an epoch happened.
    pub fn next_jump(&self, epoch: f64) -> Option<f64> {
        self.bounds(epoch).1.map(|jump| jump.time)
    }

    /// The epoch that `time - lag` lies in. Rounding can bring the next one forward, but not the last one back.
    pub fn epoch(&self, time: f64, lag: f64, held: f64) -> f64 {
        let then = time - lag + 4.0 * f64::EPSILON * time.abs().max(lag);
        let (first, last) = self.bounds(held);
        let inside = first.is_none_or(|jump| then + 1e-12 >= jump.time) && last.is_none_or(|jump| then < jump.time);
        if inside || lag <= 0.0 {
            return held;
        }
        (self.forgotten + self.jumps.partition_point(|jump| jump.time <= then)) as f64
    }

    /// Positive within an epoch, and smooth across its ends.
    pub fn margin(&self, then: f64, epoch: f64) -> f64 {
        let (first, last) = self.bounds(epoch);
        first.map_or(1.0, |jump| then - jump.time) * last.map_or(1.0, |jump| jump.time - then)
    }

    /// The value `lag` seconds before `time`, when it is `present`. Without that there is none for a lag of zero.
    pub fn recall(&self, present: Option<f64>, time: f64, lag: f64, epoch: f64) -> Option<f64> {
        let Some((end, last)) = self.latest.filter(|_| lag > 0.0) else { return present };
        let then = time - lag;
        Some(match self.bounds(epoch) {
            (None, Some(jump)) => jump.before,
            (_, Some(jump)) if then >= jump.time => jump.before,
            (Some(jump), _) if then <= jump.time => jump.after,
            // The delay is shorter than the shortest step that it may ask for.
            _ if then > end => last + (present.unwrap_or(last) - last) * ((then - end) / (time - end)),
            _ => self.pieces.get(self.pieces.partition_point(|it| it.end() < then)).map_or(last, |it| it.at(then)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_reach_of_the_delay_is_kept() {
        let mut history = History::default();
        history.begin(0.0, 0.0);
        for second in (0..1000).map(f64::from) {
            history.push(Piece::through(second, 1.0, NODES, NODES.map(|it| it * it)), 1.0);
            history.settle(0.0);
            history.forget(second - 2.5);
            assert!(history.size() < 12);
        }
        let epoch = history.epoch(1000.0, 2.5, 0.0);
        assert_eq!(epoch, 998.0);
        assert!((history.recall(None, 1000.0, 2.5, epoch).unwrap() - 0.25).abs() < 1e-14);
    }
}
