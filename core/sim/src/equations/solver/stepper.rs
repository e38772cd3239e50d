//! Integrates a compiled model, and puts what goes wrong into words.

use std::sync::Arc;

use lockstep_model::{Diagnostic, Span, Time};

use super::crawl::{Crawl, Drag};
use super::integrator::LEAST_REACH;
use super::{Dynamics, Halt, Instant, Integrator, Latch, Level, STAGES, Stride};
use crate::component::{Interrupt, Result, Setup};
use crate::equations::bytecode::{Code, Fault, Frame};
use crate::equations::kernel::MOST_STATES;
use crate::equations::machine::Machine;

/// So many rows of one step are filled column by column.
const ROWS_AT_ONCE: usize = 16;

/// A machine with the frame that it works on.
/// Without `FLOW`, a visit gives it the time and the states only.
struct Compiled<'a, const FLOW: bool> {
    machine: &'a mut Machine,
    frame: &'a mut Frame,
}

type Evaluated = std::result::Result<(), Fault>;

impl<const FLOW: bool> Dynamics for Compiled<'_, FLOW> {
    type Fault = Fault;

    #[inline(always)]
    fn rates(&mut self, at: Instant, states: &[f64], rates: &mut [f64]) -> Evaluated {
        self.machine.rates(self.frame, at, states, rates)
    }

    #[inline(always)]
    fn stages(&mut self, stride: &Stride, states: &[f64], rates: &[f64], out: &mut [f64]) -> bool {
        if states.len() > MOST_STATES {
            return false;
        }
        let size = states.len();
        let (timed, input) = (self.machine.is_timed(), &mut self.machine.stage_input);
        input[..size].copy_from_slice(states);
        input[size..2 * size].copy_from_slice(rates);
        input[2 * size] = stride.length;
        if timed {
            let start = stride.start.tick.seconds();
            for (time, (node, _)) in input[2 * size + 1..].iter_mut().zip(STAGES) {
                *time = if node < 1.0 { start + stride.at(node).beyond } else { stride.end.seconds() };
            }
        }
        self.machine.stages(self.frame, out)
    }

    fn pattern(&self) -> (&[usize], &[usize]) {
        let pattern = self.machine.jacobian_pattern();
        (&pattern.starts, &pattern.rows)
    }

    fn jacobian(&mut self, at: Instant, states: &[f64], values: &mut [f64]) -> Evaluated {
        self.machine.jacobian(self.frame, at, states, values)
    }

    #[inline(always)]
    fn visit(&mut self, at: Instant, states: &[f64]) -> Evaluated {
        self.machine.load(self.frame, at, states);
        if FLOW { self.machine.flow(self.frame) } else { Ok(()) }
    }

    #[inline(always)]
    fn probe(&mut self, at: Instant, states: &[f64]) -> Evaluated {
        self.machine.latches(self.frame, at, states)
    }

    #[inline]
    fn latches(&self) -> &[Latch] {
        &self.frame.latches
    }

    #[inline(always)]
    fn level(&self, latch: usize) -> Option<Level> {
        self.machine.level(self.frame, latch)
    }

    fn invariant_count(&self) -> usize {
        self.machine.invariant_count()
    }

    fn invariants(&mut self, at: Instant, states: &[f64], out: &mut [f64]) -> Evaluated {
        self.machine.invariants(self.frame, at, states, out)
    }

    fn invariant_jacobian(&mut self, at: Instant, states: &[f64], out: &mut [f64]) -> Evaluated {
        self.machine.invariant_jacobian(self.frame, at, states, out)
    }

    #[inline]
    fn longest_step(&self) -> f64 {
        self.machine.longest_step()
    }
}

/// What a row is made of.
#[derive(Clone, Copy)]
pub struct Columns<'a> {
    pub variables: &'a [usize],
    /// For each variable of the model, its place among the states.
    pub state_of: &'a [Option<u32>],
}

#[derive(Clone)]
pub struct Stepper {
    /// The values at `position`.
    pub frame: Frame,
    pub position: Instant,
    /// The latch that crosses at `position`.
    pub crossing: Option<usize>,
    /// Whether the integrator stands at `frame`, so that a step can go on from the last.
    pub primed: bool,
    /// A span of time that is negligible within this run, in seconds.
    pub resolution: f64,
    pub warning: Option<Diagnostic>,
    /// What lies just beyond the reach.
    failure: Option<Diagnostic>,
    integrator: Integrator,
    /// Room to evaluate the invariants in during an event, if there are any.
    aside: Option<Frame>,
}

impl Stepper {
    pub fn new(machine: &mut Machine, setup: &Setup) -> Self {
        let (code, mut frame) = (&machine.code, Frame::new(&machine.code));
        let nominals = code.plan.states.iter().map(|&state| code.nominals[state]).collect();
        let integrator = Integrator::new(&Compiled::<true> { machine, frame: &mut frame }, nominals, setup);
        Self {
            aside: (machine.invariant_count() > 0).then(|| frame.clone()),
            frame,
            position: setup.start.into(),
            crossing: None,
            primed: false,
            resolution: integrator.resolution(),
            warning: None,
            failure: None,
            integrator,
        }
    }

    /// Goes from `start`, where the values are `now`, to a whole nanosecond or to a crossing.
    pub fn explore(&mut self, machine: &mut Machine, now: &Frame, start: Instant, limit: Time) -> Result<()> {
        self.prime(machine, now, start)?;
        self.go(machine, limit, start.tick + LEAST_REACH)
    }

    /// Takes many steps, and gives the time that they reach. A failure waits until the run has come up to it.
    pub fn explore_far(&mut self, machine: &mut Machine, now: &Frame, start: Instant, limit: Time) -> Result<Time> {
        self.prime(machine, now, start)?;
        let Err(failure) = self.go(machine, limit, limit) else { return Ok(self.position.ceiling()) };
        let Some(covered) = self.integrator.covered() else { return Err(failure) };
        // The frame is spoilt, so all values must come from the curves.
        (self.position, self.failure) = (Time::NEVER.into(), Some(failure));
        Ok(covered)
    }

    #[inline]
    fn prime(&mut self, machine: &mut Machine, now: &Frame, start: Instant) -> Result<()> {
        if self.primed && self.position == start {
            return Ok(());
        }
        self.failure.take().map_or(Ok(()), Err)?;
        self.frame.copy_from(now);
        gather(&machine.code, now, self.integrator.states());
        let restarted = self.integrator.restart(&mut Compiled::<true> { machine, frame: &mut self.frame }, start);
        restarted.map_err(|fault| machine.explain(fault, start.ceiling()))
    }

    fn go(&mut self, machine: &mut Machine, limit: Time, enough: Time) -> Result<()> {
        let model = &mut Compiled::<true> { machine, frame: &mut self.frame };
        let explored = self.integrator.explore_beyond(model, limit, enough);
        (self.position, self.crossing) = (self.integrator.position(), self.integrator.crossing());
        self.primed = self.crossing.is_none();
        if let Some(crawl) = self.integrator.take_warning() {
            self.warning = Some(describe(&machine.code, crawl, Diagnostic::warning).when(self.position.tick));
        }
        explored.map_err(|halt| explain(machine, halt, self.position.ceiling()))
    }

    /// Notes that the run has come to the crossing, if there is one.
    #[inline]
    pub fn arrive(&mut self) -> Option<usize> {
        self.crossing = None;
        self.integrator.arrive()
    }

    /// Whether a latch was not moving away from its crossing at the end of the last step.
    pub fn is_nearing(&self, latch: usize) -> bool {
        self.integrator.is_nearing(latch)
    }

    /// Computes the values at an explored `time` into `frame`, which holds those of the present.
    pub fn interpolate(&mut self, machine: &mut Machine, frame: &mut Frame, time: Time) -> Result<()> {
        let visited = self.integrator.interpolate(&mut Compiled::<true> { machine, frame }, time);
        visited.map(drop).map_err(|fault| machine.explain(fault, time))
    }

    /// Like `interpolate`, for somebody who has no use for more than the states and the inputs.
    #[inline]
    pub fn interpolate_states(&mut self, machine: &mut Machine, frame: &mut Frame, time: Time) -> Result<()> {
        let visited = self.integrator.interpolate(&mut Compiled::<false> { machine, frame }, time);
        visited.map(drop).map_err(|fault| machine.explain(fault, time))
    }

    /// Appends a row for each explored time, with the states from their curves and all else from `frame`. Gives the
    /// number of rows, which is zero if the curves alone do not tell the states.
    #[inline]
    pub fn tabulate(&mut self, times: &[Time], columns: Columns, frame: &Frame, rows: &mut Vec<f64>) -> usize {
        if self.aside.is_some() {
            return 0;
        }
        let (start, width) = (rows.len(), columns.variables.len());
        rows.resize(start + times.len() * width, 0.0);
        let (mut later, mut room) = (times, &mut rows[start..]);
        while let [first, others @ ..] = later {
            let (stride, curves) = self.integrator.step_at(*first);
            let mut fractions = [stride.fraction(*first); ROWS_AT_ONCE];
            let mut count = 1;
            for (fraction, &time) in fractions[1..].iter_mut().zip(others).take_while(|it| *it.1 < stride.end.tick) {
                (*fraction, count) = (stride.fraction(time), count + 1);
            }
            for (column, &variable) in columns.variables.iter().enumerate() {
                let curve = columns.state_of[variable].map(|state| curves[state as usize]);
                for (row, &fraction) in fractions[..count].iter().enumerate() {
                    room[row * width + column] = curve.map_or_else(|| frame.slots[variable], |it| it.at(fraction));
                }
            }
            (later, room) = (&later[count..], &mut room[count * width..]);
        }
        times.len()
    }

    /// Moves the states in `frame` onto the invariants during an event, and says whether they had left them.
    #[inline]
    pub fn reconcile(&mut self, machine: &mut Machine, frame: &mut Frame, at: Instant) -> Result<bool> {
        if self.aside.is_some() { self.project(machine, frame, at) } else { Ok(false) }
    }

    fn project(&mut self, machine: &mut Machine, frame: &mut Frame, at: Instant) -> Result<bool> {
        let Some(aside) = &mut self.aside else { return Ok(false) };
        let code = Arc::clone(&machine.code);
        aside.copy_from(frame);
        self.primed = false;
        gather(&code, frame, self.integrator.states());
        let states = &code.plan.states;
        let jumped = |it: usize| frame.slots[states[it]] != frame.slots[code.plan.leaves.previous(states[it])];
        let moved = self.integrator.reconcile(&mut Compiled::<true> { machine, frame: aside }, at, jumped);
        let moved = moved.map_err(|halt| explain(machine, halt, at.ceiling()))?;
        states.iter().zip(self.integrator.states()).for_each(|(&slot, value)| frame.slots[slot] = *value);
        Ok(moved)
    }
}

fn gather(code: &Code, frame: &Frame, states: &mut [f64]) {
    states.iter_mut().zip(&code.plan.states).for_each(|(state, &slot)| *state = frame.slots[slot]);
}

/// The name of a state, and the equation for its rate.
fn culprit(code: &Code, state: Option<usize>) -> (String, Option<Span>) {
    let Some(state) = state.map(|index| code.plan.states[index]) else { return ("a condition".into(), None) };
    let site = code.sites.iter().find(|site| site.targets.contains(&code.plan.leaves.derivative(state)));
    (code.plan.leaves.names(&code.model, &[state]), site.map(|site| site.span.clone()))
}

#[cold]
fn describe(code: &Code, Crawl { drag, state, step }: Crawl, severity: fn(String) -> Diagnostic) -> Diagnostic {
    let (name, span) = culprit(code, state);
    let holds = format!("holds the solver to steps of {step:.1e} s");
    let (message, hint) = match drag {
        Drag::Stiffness => (format!("the model is stiff: {name} {holds}"), "run it with `--solver auto` or `stiff`"),
        Drag::Sliding => (
            format!("chattering: {name} slides along a switch that raises no event, which {holds}"),
            "smooth the `sign` or `noEvent` switch with `tanh`, or give the model a mode for sticking",
        ),
        Drag::Unknown => (
            format!("the run is too long for its fastest dynamics: {name} {holds}"),
            "make the fastest dynamics algebraic or damp them, or shorten the run",
        ),
    };
    severity(message).at(span).hint(hint)
}

#[cold]
fn explain(machine: &Machine, halt: Halt<Fault>, time: Time) -> Diagnostic {
    match halt {
        Halt::Fault(fault) => return machine.explain(fault, time),
        Halt::Collapse(state) => {
            let (name, span) = culprit(&machine.code, state);
            Diagnostic::error(format!("the step size has collapsed: {name} changes too fast to follow"))
                .at(span)
                .hint("the solution may grow without bound here, or its rate may have a pole")
        }
        Halt::Crawl(crawl) => describe(&machine.code, crawl, Diagnostic::error),
        Halt::Adrift(invariant) => Diagnostic::error("no states nearby satisfy this constraint")
            .at(machine.code.plan.invariants[invariant].1.clone())
            .hint("a `reinit`, an input or a parameter may ask for more than the constraint allows"),
        Halt::Interrupted => Interrupt::error(),
    }
    .when(time)
}
