//! The values of formulas at one time of a run, and over all of it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use lockstep_ir::Expr;
use lockstep_model::Time;
use lockstep_sim::monitor::Judgement;
use lockstep_sim::trace::{Signal, Trace};

use crate::formulas::{Bound, Read};
use crate::picture::{Area, Colour};

/// What is costly to work out again for each picture. It never changes what is drawn.
#[derive(Default)]
pub struct Memory {
    /// The scene and the trace that the rest belongs to.
    owner: (u64, Option<u64>),
    signals: Vec<Option<Signal>>,
    histories: RefCell<HashMap<usize, History>>,
    /// What is in view where the camera does not say.
    pub(crate) extent: Option<Area>,
}

#[derive(Default)]
struct History {
    rows: usize,
    changes: Arc<[(Time, f64)]>,
}

impl Memory {
    pub(crate) fn turn_to(&mut self, scene: u64, reads: &[Read], run: Option<&Trace>) {
        let owner = (scene, run.map(Trace::id));
        if self.owner != owner {
            *self = Self { owner, signals: vec![None; reads.len()], ..Self::default() };
        }
        // An object may be made during the run, so what is missing is looked for again.
        for (signal, read) in self.signals.iter_mut().zip(reads).filter(|(signal, _)| signal.is_none()) {
            *signal = run.and_then(|run| run.find(&read.name));
        }
    }
}

#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub time: Time,
    /// It has at least one row.
    run: Option<&'a Trace>,
    /// The last row that is not later than `time`.
    row: usize,
    reads: &'a [Read],
    memory: &'a Memory,
}

impl<'a> Moment<'a> {
    pub(crate) fn new(run: Option<&'a Trace>, time: Time, reads: &'a [Read], memory: &'a Memory) -> Self {
        Self { time, run, row: 0, reads, memory }.at(time)
    }

    /// The same run at another time, after that instant's events.
    #[must_use]
    pub fn at(&self, time: Time) -> Self {
        let row = self.run.map_or(0, |run| run.times().partition_point(|&known| known <= time).saturating_sub(1));
        Self { time, row, ..*self }
    }

    /// `None` if it is not finite, or needs a variable that the run lacks. A truth value is 0 or 1.
    pub fn value(&self, bound: &Bound) -> Option<f64> {
        Some(self.evaluate(bound, true)).filter(|value| value.is_finite())
    }

    pub fn colour(&self, bound: &Bound) -> Option<Colour> {
        self.value(bound).map(|number| Colour((number as u32).to_be_bytes()))
    }

    pub(crate) fn judgements(&self) -> &'a [Judgement] {
        self.run.map_or(&[], Trace::judgements)
    }

    fn evaluate(&self, bound: &Bound, smoothly: bool) -> f64 {
        // A comparison would turn a missing value into a plain `false`.
        let is_missing = std::cell::Cell::new(false);
        let value = bound.expr.evaluate(&|leaf| {
            let value = match leaf {
                Expr::Variable(id) => self.read(id.index(), false, smoothly),
                Expr::Previous(id) => self.read(id.index(), true, smoothly),
                Expr::Time => Some(self.time.seconds()),
                _ => None,
            };
            is_missing.set(is_missing.get() || value.is_none());
            value.unwrap_or(f64::NAN)
        });
        if is_missing.get() { f64::NAN } else { value }
    }

    fn read(&self, index: usize, before_events: bool, smoothly: bool) -> Option<f64> {
        let read = &self.reads[index];
        let Some(run) = self.run else { return Some(read.known.start) };
        let column = match self.memory.signals[index] {
            None => return read.known.is_parameter.then_some(read.known.start),
            Some(Signal::Column(column)) => column,
            Some(late) => return run.value_at(late, if before_events { self.time - Time::TICK } else { self.time }),
        };
        let (times, changes) = (run.times(), run.changes(column));
        if before_events && times[self.row] == self.time {
            let first = times.partition_point(|&known| known < self.time);
            return Some(run.value(column, first.saturating_sub(usize::from(changes.is_some()))));
        }
        let (from, to) = match changes {
            None => (self.row, Some(self.row + 1).filter(|&next| next < times.len())),
            Some(changes) if read.smooth && smoothly => {
                let next = changes.partition_point(|&row| row <= self.row);
                (changes[next - 1], changes.get(next).copied())
            }
            Some(_) => (self.row, None),
        };
        let value = run.value(column, from);
        Some(match to.filter(|_| self.time > times[from]) {
            Some(to) => {
                let share = (self.time - times[from]).seconds() / (times[to] - times[from]).seconds();
                value + share * (run.value(column, to) - value)
            }
            None => value,
        })
    }

    /// Every change of a formula over the whole trace so far, with its start value first.
    pub fn history(&self, bound: &Bound) -> Arc<[(Time, f64)]> {
        let Some(run) = self.run else { return [(self.time, self.evaluate(bound, false))].into() };
        let mut histories = self.memory.histories.borrow_mut();
        let history = histories.entry(bound.id).or_default();
        if history.rows < run.times().len() {
            let news = self.changes_from(run, bound, history.rows, history.changes.last().map(|last| last.1));
            if !news.is_empty() {
                history.changes = history.changes.iter().copied().chain(news).collect();
            }
            history.rows = run.times().len();
        }
        history.changes.clone()
    }

    fn changes_from(&self, run: &Trace, bound: &Bound, mut row: usize, mut last: Option<f64>) -> Vec<(Time, f64)> {
        // A formula of discrete variables alone is looked at only where one of them changes.
        let (mut sparse, mut is_dense, mut has_pre) = (Vec::new(), false, false);
        bound.expr.walk(&mut |part| match part {
            Expr::Previous(_) => (is_dense, has_pre) = (true, true),
            Expr::Time => is_dense = true,
            Expr::Variable(id) => match self.memory.signals[id.index()] {
                Some(Signal::Column(column)) if run.changes(column).is_some() => sparse.extend(run.changes(column)),
                Some(_) => is_dense = true,
                None => {}
            },
            _ => {}
        });
        let (times, mut news) = (run.times(), Vec::new());
        let mut look = |row: usize, time: Time| {
            let value = Self { time, row, ..*self }.evaluate(bound, false);
            if !last.is_some_and(|last| last == value || (last.is_nan() && value.is_nan())) {
                news.push((time, value));
                last = Some(value);
            }
        };
        while row < times.len() {
            if has_pre && row > 0 && times[row - 1] + Time::TICK < times[row] {
                look(row - 1, times[row - 1] + Time::TICK);
            }
            look(row, times[row]);
            let next_in = |rows: &&[usize]| rows.get(rows.partition_point(|&known| known <= row)).copied();
            row = if is_dense { row + 1 } else { sparse.iter().filter_map(next_in).min().unwrap_or(times.len()) };
        }
        news
    }
}
