//! The work between events as native code.
//!
//! Bytecode is lowered to a tape, the tape is scheduled, and the schedule is compiled by Cranelift. A kernel gives the
//! same bits as the bytecode, and where it notices a fault the interpreter is run to explain it.

mod emit;
mod jit;
mod lower;
mod schedule;
mod slopes;
mod sparsity;
mod stages;
mod tape;
#[cfg(test)]
mod tests;
mod thresholds;

use std::sync::OnceLock;

use lockstep_model::Role;

use self::lower::{Lowering, Systems};
pub use self::sparsity::{Colouring, Pattern, Probe};
pub use self::stages::MOST_STATES;
pub use self::tape::Solve;
use self::tape::{Kind, Memory, Node, Space, Tape};
pub use self::thresholds::Threshold;
use super::bytecode::{Code, Frame, Program, System};
use super::outside::Outside;

pub struct Kernel {
    /// The prelude of the native code, or else all of the work.
    tape: Tape,
    native: Option<jit::Native>,
    /// Whether it needs the time, or an input that moves with it.
    pub timed: bool,
    /// The systems that it hands over to.
    pub systems: Vec<usize>,
}

/// The working memory of one kernel in one run.
#[derive(Clone, Debug, Default)]
pub struct Room {
    work: Vec<f64>,
    values: Vec<f64>,
    /// The [`Outside::revision`] that the fixed values are from, or zero before the first run.
    revision: u64,
}

/// For a kernel without systems.
pub fn no_systems(_: usize, _: &mut [f64], _: &mut Frame, _: &mut Outside) -> bool {
    false
}

impl Kernel {
    /// They share their executable memory.
    fn all(tapes: Vec<Tape>, native: bool) -> Vec<Self> {
        let schedules: Vec<_> = tapes.iter().filter(|_| native).map(schedule::schedule).collect();
        let compiled = native.then(|| jit::compile(&schedules)).flatten().unwrap_or_default();
        let mut compiled = schedules.into_iter().zip(compiled);
        let kernel = |tape: Tape| {
            let system =
                |node: &Node| if let Kind::Solve(system, _) = node.kind { Some(system as usize) } else { None };
            let systems: Vec<_> = tape.nodes.iter().filter_map(system).collect();
            let timed = !systems.is_empty() || tape.loads().any(|(place, fixed)| place.space == Space::Slots && !fixed);
            match compiled.next() {
                Some((schedule, native)) => Self { tape: schedule.prelude, native: Some(native), timed, systems },
                None => Self { tape, native: None, timed, systems },
            }
        };
        tapes.into_iter().map(kernel).collect()
    }

    /// Whether all went well.
    #[inline(always)]
    pub fn run(
        &self,
        room: &mut Room,
        (frame, outside): (&mut Frame, &mut Outside),
        (input, output): (&[f64], &mut [f64]),
        mut solve: impl Solve,
    ) -> bool {
        if room.revision != outside.revision {
            self.prepare(room, frame, outside);
        }
        let work = &mut room.work[..];
        match &self.native {
            Some(native) => native.run(&mut Memory { frame, outside, work, input, output }, &mut solve),
            None => self.tape.run(&mut room.values, &mut Memory { frame, outside, work, input, output }, &mut solve),
        }
    }

    #[cold]
    fn prepare(&self, room: &mut Room, frame: &mut Frame, outside: &mut Outside) {
        if std::mem::replace(&mut room.revision, outside.revision) == 0 {
            room.work.resize(self.tape.work, 0.0);
            room.values.resize(self.tape.nodes.len(), 0.0);
        }
        if self.native.is_some() && !self.tape.nodes.is_empty() {
            let mut memory = Memory { frame, outside, work: &mut room.work, input: &[], output: &mut [] };
            self.tape.run(&mut room.values, &mut memory, &mut no_systems);
        }
    }
}

/// A Jacobian.
pub struct Slopes {
    /// From a direction to the derivatives in it, at the values in the frame. There is none if that would have to go
    /// through a function or a delay.
    pub kernel: Option<Kernel>,
    pub colouring: Colouring,
}

pub struct SystemKernels {
    /// From the unknowns to the residuals. It leaves the unknowns and the inner values in the frame.
    pub residuals: Kernel,
    pub slopes: Slopes,
    /// Whether the Jacobian stays the same between events.
    pub steady: bool,
}

/// A vector that follows from the time and the states.
#[derive(Clone, Copy, Debug)]
pub enum Quantity {
    Rates,
    Invariants,
}

impl Quantity {
    pub fn program(self, code: &Code) -> &Program {
        match self {
            Self::Rates => &code.rates,
            Self::Invariants => &code.invariants,
        }
    }

    pub fn count(self, code: &Code) -> usize {
        match self {
            Self::Rates => code.plan.states.len(),
            Self::Invariants => code.plan.invariants.len(),
        }
    }

    /// Where the program leaves it.
    pub fn slots(self, code: &Code) -> impl Iterator<Item = usize> {
        (0..self.count(code)).map(move |index| match self {
            Self::Rates => code.plan.leaves.derivative(code.plan.states[index]),
            Self::Invariants => code.drifts + index,
        })
    }
}

pub struct Kernels {
    /// From the states to each [`Quantity`].
    pub quantities: [Kernel; 2],
    /// The latches, the rates, the outputs, the delayed signals and all that can go wrong.
    pub flow: Kernel,
    /// From the states to the latches alone.
    pub latches: Kernel,
    /// The same, if each latch compares a state with a level.
    pub thresholds: Option<Vec<Threshold>>,
    /// What else moves, once `flow` has run.
    pub rest: Kernel,
    /// The slots that `rest` computes, in ascending order.
    pub left_out: Vec<usize>,
    pub systems: Vec<SystemKernels>,
    /// A whole explicit step, if the model is small.
    pub stages: Option<Kernel>,
    /// Of each [`Quantity`]. A run with an explicit method never needs the first, which may be far larger than the model.
    slopes: [OnceLock<Slopes>; 2],
    native: bool,
}

impl Kernels {
    pub fn new(code: &Code, native: bool) -> Self {
        let (flow, rest, left_out) = flow(code);
        let mut tapes =
            vec![values(code, Quantity::Rates), values(code, Quantity::Invariants), flow, rest, latches(code)];
        let thresholds = Threshold::all(&tapes[4], code.latches.len());
        let size = code.plan.states.len();
        let small = native && (1..=MOST_STATES).contains(&size);
        let stages = small.then(|| stages::fuse(&tapes[0], size, code.plan.leaves.time())).flatten();
        let (mut once, mut shapes) = (Vec::new(), Vec::new());
        for system in &code.systems {
            let (slopes, smooth) = residual_slopes(code, system);
            let moves = |slot: usize| code.plan.moving[slot];
            let steady = !slopes.loads().any(|(it, _)| it.space == Space::Slots && moves(it.index as usize));
            let size = system.unknowns.len();
            shapes.push((Colouring::new(&slopes, size, size, false), smooth, steady && smooth && system.linear));
            let pair = [residuals(code, system), if smooth { slopes } else { Tape::default() }];
            if system.initial { once.extend(pair) } else { tapes.extend(pair) }
        }
        tapes.extend(stages);
        let (mut often, mut once) = (Kernel::all(tapes, native).into_iter(), Kernel::all(once, false).into_iter());
        let mut next = |initial| if initial { once.next() } else { often.next() }.expect("each tape has a kernel");
        let (quantities, [flow, rest, latches]) = ([next(false), next(false)], [(); 3].map(|()| next(false)));
        let system = |(system, (colouring, smooth, steady)): (&System, (_, bool, _))| {
            let (residuals, kernel) = (next(system.initial), smooth.then_some(next(system.initial)));
            SystemKernels { residuals, slopes: Slopes { kernel, colouring }, steady }
        };
        let systems = code.systems.iter().zip(shapes).map(system).collect();
        Self {
            quantities,
            flow,
            latches,
            thresholds,
            rest,
            left_out,
            systems,
            stages: often.next(),
            slopes: Default::default(),
            native,
        }
    }

    /// By the states.
    pub fn slopes(&self, code: &Code, quantity: Quantity) -> &Slopes {
        self.slopes[quantity as usize].get_or_init(|| {
            let mut lowering = Lowering::new(code, true, false);
            lowering.directed(&code.plan.states);
            lowering.program(quantity.program(code), Systems::Differentiate);
            lowering.output(quantity.slots(code), true);
            let (smooth, tape) = (lowering.smooth, lowering.finish());
            let (height, width) = (quantity.count(code), code.plan.states.len());
            let colouring = Colouring::new(&tape, height, width, matches!(quantity, Quantity::Rates));
            Slopes { kernel: smooth.then(|| Kernel::all(vec![tape], self.native).pop()).flatten(), colouring }
        })
    }
}

fn values(code: &Code, quantity: Quantity) -> Tape {
    let mut lowering = Lowering::new(code, true, true);
    lowering.given(&code.plan.states);
    lowering.program(quantity.program(code), Systems::Solve);
    lowering.output(quantity.slots(code), false);
    lowering.finish()
}

/// [`Kernels::flow`], [`Kernels::rest`] and [`Kernels::left_out`]. Since nothing in the rest can go wrong, a run is
/// the same whatever is watched.
fn flow(code: &Code) -> (Tape, Tape, Vec<usize>) {
    let variables = &code.model.interface.variables;
    let mut lowering = Lowering::new(code, true, true);
    lowering.program_with_latches(&code.flow);
    let is_output = |slot: usize| variables.get(slot).is_some_and(|variable| variable.role == Role::Output);
    let assigned: Vec<_> =
        lowering.assigned.iter().copied().filter(|&(slot, _)| code.plan.moving.get(slot) == Some(&true)).collect();
    let needed = assigned.iter().filter(|&&(slot, risky)| risky || is_output(slot)).map(|&(slot, _)| slot);
    let delayed = code.delays.iter().flat_map(|delay| [delay.signal, delay.lag]);
    needed.chain(Quantity::Rates.slots(code)).chain(delayed).for_each(|slot| lowering.keep(slot));

    let mut left_out: Vec<_> = assigned.iter().map(|it| it.0).filter(|slot| !lowering.stored.contains(slot)).collect();
    left_out.sort_unstable();
    let mut rest = Lowering::new(code, true, false);
    if !left_out.is_empty() {
        rest.stored = std::mem::take(&mut lowering.stored);
        rest.program(&code.flow, Systems::Solved);
        left_out.iter().for_each(|&slot| rest.keep(slot));
    }
    (lowering.finish(), rest.finish(), left_out)
}

fn latches(code: &Code) -> Tape {
    let mut lowering = Lowering::new(code, true, true);
    if !code.latches.is_empty() {
        lowering.given(&code.plan.states);
        lowering.program_with_latches(&code.flow);
    }
    lowering.finish()
}

fn residuals(code: &Code, system: &System) -> Tape {
    let mut lowering = Lowering::new(code, false, true);
    lowering.given(&system.unknowns);
    lowering.routine(&system.residuals);
    system.unknowns.iter().chain(&system.inner).for_each(|&slot| lowering.keep(slot));
    lowering.output(system.results.clone(), false);
    lowering.finish()
}

/// With whether they are all known.
fn residual_slopes(code: &Code, system: &System) -> (Tape, bool) {
    let mut lowering = Lowering::new(code, false, false);
    lowering.directed(&system.unknowns);
    lowering.routine(&system.residuals);
    lowering.output(system.results.clone(), true);
    let smooth = lowering.smooth;
    (lowering.finish(), smooth)
}
