//! A register bytecode over `f64` slots, and its interpreter.
//!
//! The first slots are the leaves of the plan, so a variable's slot is its index. Truth values are 0 and 1.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use lockstep_ir::equations::Plan;
use lockstep_ir::procedures::{self, ProcedureId};
use lockstep_ir::{Binary, Function, Model, Unary};
use lockstep_model::{Span, Time};

use super::kernel::Kernels;
use super::outside::{External, Outside};

pub type Slot = u32;

/// The slot that is written comes first.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    Copy(Slot, Slot),
    /// A copy of a result, which must be finite.
    Store(Slot, Slot),
    /// A copy that notes whether it changed anything.
    Switch(Slot, Slot),
    Add(Slot, Slot, Slot),
    Subtract(Slot, Slot, Slot),
    Multiply(Slot, Slot, Slot),
    Divide(Slot, Slot, Slot),
    Unary(Unary, Slot, Slot),
    Binary(Binary, Slot, Slot, Slot),
    Call(Function, Slot, Slot),
    Jump(u32),
    /// Begins a choice. Each side ends with a copy of its result, and the first then jumps over the second.
    JumpUnless(Slot, u32),
    /// A comparison that changes at events only, with its latch.
    Compare(Binary, Slot, Slot, Slot, u32),
    /// A rounding down that changes at events only, with its latch.
    Floor(Slot, Slot, u32),
    /// Whether the time is past an instant, or with `true`, at least there.
    Reached(bool, Slot, Slot),
    /// What a latch holds.
    Held(Slot, u32),
    /// Any value that changes at events only: its present value, its gap and its latch.
    Pass(Slot, Slot, Slot, u32),
    /// One of the routine's `externals`.
    External(Slot, u32),
}

/// Straight code, and the place in the source of each stretch of it.
#[derive(Clone, Debug, Default)]
pub struct Routine {
    pub ops: Vec<Op>,
    /// The first operation of each stretch, and an index into [`Code::sites`].
    pub sites: Vec<(usize, usize)>,
    /// Each with its arguments.
    pub externals: Vec<(External, Vec<Slot>)>,
}

#[derive(Clone, Debug)]
pub struct System {
    pub unknowns: Vec<usize>,
    /// The slots that `residuals` computes on its way.
    pub inner: Vec<usize>,
    pub reads: Vec<usize>,
    pub nominals: Vec<f64>,
    pub linear: bool,
    /// Whether it is solved during initialisation only.
    pub initial: bool,
    pub residuals: Routine,
    /// Where `residuals` leaves its results.
    pub results: Range<usize>,
    /// Brings the discrete variables of the system up to date.
    pub switches: Routine,
    pub site: usize,
}

#[derive(Clone, Debug)]
pub enum Stage {
    Routine(Routine),
    /// One of [`Code::systems`].
    System(usize),
}

pub type Program = Vec<Stage>;

/// An equation, and the leaves that it determines.
#[derive(Clone, Debug)]
pub struct Site {
    pub span: Span,
    pub targets: Arc<[usize]>,
}

/// Where a latch comes from.
#[derive(Clone, Debug)]
pub struct Source {
    pub site: usize,
    /// The moving leaves that it watches.
    pub watched: Vec<usize>,
}

/// A delayed signal. Events and `flow` keep its slots fresh, even if it is in a branch that is not taken.
#[derive(Clone, Debug)]
pub struct Delay {
    pub signal: usize,
    pub lag: usize,
    /// The most that the lag may be.
    pub most: usize,
    /// Holds the epoch.
    pub latch: usize,
    /// Whether the lag moves between events.
    pub varies: bool,
    pub nominal: f64,
}

pub struct Code {
    pub model: Model,
    pub plan: Plan,
    /// Every slot before a run, constants included.
    pub slots: Vec<f64>,
    pub sites: Vec<Site>,
    pub latches: Vec<Source>,
    pub delays: Vec<Delay>,
    pub procedures: Arc<procedures::bytecode::Program>,
    /// Each procedure, for use outside programs, and then one for each list of arguments that a program gives it.
    pub calls: Vec<ProcedureId>,
    pub systems: Vec<System>,
    /// The slots that move between events, and a few between them.
    pub moving: Vec<Range<usize>>,
    /// The slots of the states, in their order.
    pub states: Vec<Range<usize>>,
    /// Of each variable.
    pub nominals: Vec<f64>,
    /// For each signal, its condition now and before the event.
    pub conditions: Range<usize>,
    /// For each jump of a state, whether it is due and the new value.
    pub reinits: usize,
    /// For each check, whether it applies.
    pub checks: usize,
    pub initial: Program,
    /// One round of an event.
    pub event: Program,
    /// Finds the jumps and checks that are due.
    pub actions: Program,
    /// All that moves between events, and every latch.
    pub flow: Program,
    /// The derivatives alone.
    pub rates: Program,
    pub invariants: Program,
    /// Where `invariants` leaves its results.
    pub drifts: usize,
    /// Compiled for the first run.
    pub kernels: OnceLock<Arc<Kernels>>,
}

/// What comparisons and roundings give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// What they gave at the last event.
    Hold,
    /// Their present value, without keeping it.
    Look,
    /// Their present value, which they keep.
    Update,
}

/// Native code relies on the order of the fields.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Latch {
    pub held: f64,
    pub present: f64,
    /// Changes sign where `present` leaves `held`. Not a number in a branch that is not taken.
    pub gap: f64,
    /// How much of the gap may be rounding.
    pub noise: f64,
}

/// The time as comparisons with it see it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    pub now: Time,
    /// Whether it is just after `now`, so that `time > now`.
    pub after: bool,
    /// Whether a comparison is with `now` itself.
    pub due: bool,
    /// The earliest later instant that a comparison is with.
    pub next: Time,
}

/// All that code reads and writes.
#[derive(Clone, Debug)]
pub struct Frame {
    pub slots: Vec<f64>,
    pub latches: Vec<Latch>,
    pub clock: Clock,
    /// Set when a latch or a switch takes a new value.
    pub switched: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Cause {
    DivisionByZero,
    Domain(Function, f64),
    Power(f64, f64),
    NotFinite,
    /// A lag, and the most that it may be.
    Delay(f64, f64),
    DelayInLoop,
    /// [`Outside::failure`] tells more.
    Function,
    Singular,
    NoConvergence,
    NoConsistentBranch,
}

#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub cause: Cause,
    pub site: usize,
}

impl Frame {
    pub fn new(code: &Code) -> Self {
        let latches = vec![Latch::default(); code.latches.len()];
        Self { slots: code.slots.clone(), latches, clock: Clock::default(), switched: false }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.slots.copy_from_slice(&other.slots);
        self.latches.copy_from_slice(&other.latches);
        self.clock = other.clock;
    }

    /// Takes over what moves between events.
    #[inline]
    pub fn follow(&mut self, other: &Self, code: &Code) {
        for run in &code.moving {
            copy(&mut self.slots[run.clone()], &other.slots[run.clone()]);
        }
    }
}

/// A call costs more than the shortest copies.
#[inline(always)]
pub fn copy(to: &mut [f64], from: &[f64]) {
    match (to, from) {
        ([to], [from]) => *to = *from,
        ([first, second], &[one, other]) => (*first, *second) = (one, other),
        (to @ [_, _, _], from @ [_, _, _]) => to[..3].copy_from_slice(&from[..3]),
        (to @ [_, _, _, _], from @ [_, _, _, _]) => to[..4].copy_from_slice(&from[..4]),
        (to, from) => to.copy_from_slice(from),
    }
}

/// [`Binary::apply`], with -0 below 0 as in native code.
#[inline]
pub fn binary(operator: Binary, x: f64, y: f64) -> f64 {
    match operator {
        Binary::Min if x == y => f64::from_bits(x.to_bits() | y.to_bits()),
        Binary::Max if x == y => f64::from_bits(x.to_bits() & y.to_bits()),
        _ => operator.apply(x, y),
    }
}

impl Latch {
    #[inline]
    fn pass(&mut self, present: f64, mode: Mode, switched: &mut bool) -> f64 {
        self.present = present;
        if mode == Mode::Update {
            *switched |= self.held != present;
            self.held = present;
        }
        if mode == Mode::Hold { self.held } else { present }
    }
}

impl Clock {
    pub fn reached(&mut self, seconds: f64, inclusive: bool) -> bool {
        let Some(instant) = Time::from_seconds(seconds) else { return seconds < 0.0 };
        self.due |= instant == self.now;
        if instant > self.now {
            self.next = self.next.min(instant);
        }
        instant < self.now || (instant == self.now && (inclusive || self.after))
    }
}

impl Routine {
    pub fn run(&self, frame: &mut Frame, outside: &mut Outside, mode: Mode) -> Result<(), Fault> {
        let Frame { slots, latches, clock, switched } = frame;
        let slots = &mut slots[..];
        let mut next = 0;
        while let Some(&op) = self.ops.get(next) {
            next += 1;
            let at = |slot: Slot| slots[slot as usize];
            let (target, value) = match op {
                Op::Add(to, x, y) => (to, at(x) + at(y)),
                Op::Subtract(to, x, y) => (to, at(x) - at(y)),
                Op::Multiply(to, x, y) => (to, at(x) * at(y)),
                Op::Divide(_, _, y) if at(y) == 0.0 => return Err(self.fault(next, Cause::DivisionByZero)),
                Op::Divide(to, x, y) => (to, at(x) / at(y)),
                Op::Store(_, x) if !at(x).is_finite() => return Err(self.fault(next, Cause::NotFinite)),
                Op::Copy(to, x) | Op::Store(to, x) => (to, at(x)),
                Op::Switch(to, x) => {
                    *switched |= at(to) != at(x);
                    (to, at(x))
                }
                Op::Unary(operator, to, x) => (to, operator.apply(at(x))),
                Op::Binary(operator, to, x, y) => match binary(operator, at(x), at(y)) {
                    value if value.is_finite() || (operator == Binary::Power && at(x) != 0.0 && !value.is_nan()) => {
                        (to, value)
                    }
                    _ if operator == Binary::Power => return Err(self.fault(next, Cause::Power(at(x), at(y)))),
                    _ if at(y) == 0.0 => return Err(self.fault(next, Cause::DivisionByZero)),
                    _ => return Err(self.fault(next, Cause::NotFinite)),
                },
                // An overflow may still vanish, as in `1/(1 + exp(x))`.
                Op::Call(function, to, x) => match function.apply(at(x)) {
                    value if value.is_finite() || (at(x) != 0.0 && !value.is_nan()) => (to, value),
                    _ => return Err(self.fault(next, Cause::Domain(function, at(x)))),
                },
                Op::JumpUnless(x, _) if at(x) != 0.0 => continue,
                Op::Jump(to) | Op::JumpUnless(_, to) => {
                    next = to as usize;
                    continue;
                }
                Op::Compare(_, _, x, y, _) if (at(x) - at(y)).is_nan() => {
                    return Err(self.fault(next, Cause::NotFinite));
                }
                Op::Compare(operator, to, x, y, latch) => {
                    let (x, y, latch) = (at(x), at(y), &mut latches[latch as usize]);
                    (latch.gap, latch.noise) = (x - y, 4.0 * f64::EPSILON * x.abs().max(y.abs()));
                    (to, latch.pass(operator.apply(x, y), mode, switched))
                }
                Op::Floor(to, x, latch) => {
                    let (x, latch) = (at(x), &mut latches[latch as usize]);
                    let value = latch.pass(x.floor(), mode, switched);
                    let fraction = x - latch.held;
                    (latch.gap, latch.noise) = (fraction * (1.0 - fraction), 4.0 * f64::EPSILON * x.abs());
                    (to, value)
                }
                Op::Reached(inclusive, to, x) => (to, f64::from(clock.reached(at(x), inclusive))),
                Op::Held(to, latch) => (to, latches[latch as usize].held),
                Op::Pass(to, present, gap, latch) => {
                    let latch = &mut latches[latch as usize];
                    (latch.gap, latch.noise) = (at(gap), 0.0);
                    (to, latch.pass(at(present), mode, switched))
                }
                Op::External(to, index) => {
                    let (external, arguments) = &self.externals[index as usize];
                    let value = outside.gather(*external, arguments.iter().map(|&slot| at(slot)));
                    (to, value.map_err(|cause| self.fault(next, cause))?)
                }
            };
            slots[target as usize] = value;
        }
        Ok(())
    }

    #[cold]
    fn fault(&self, next: usize, cause: Cause) -> Fault {
        Fault { cause, site: self.sites[self.sites.partition_point(|&(first, _)| first < next) - 1].1 }
    }
}
