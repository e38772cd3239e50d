//! Runs programs on frames, and explains their faults.

use std::sync::Arc;

use lockstep_model::value::Shortest;
use lockstep_model::{Diagnostic, Span, Time};

use super::bytecode::{Cause, Code, Fault, Frame, Mode, Program, Stage, copy};
use super::kernel::{Kernels, MOST_STATES, Pattern, Probe, Quantity, Room, Solve, Threshold, no_systems};
use super::outside::Outside;
use super::solver::{Instant, Level, STAGES};
use super::systems::{Bench, Problem};

/// An input that goes on at a constant rate.
#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    pub variable: usize,
    pub since: Time,
    pub value: f64,
    pub slope: f64,
}

#[derive(Clone)]
pub struct Machine {
    pub code: Arc<Code>,
    pub ramps: Vec<Ramp>,
    pub outside: Outside,
    pub(super) longest_step: f64,
    /// The least that a delay may shorten the steps to, in seconds.
    pub(super) shortest_step: f64,
    /// What [`Kernels::stages`] starts from.
    pub(super) stage_input: [f64; 2 * MOST_STATES + 1 + STAGES.len()],
    kernels: Arc<Kernels>,
    benches: Vec<Bench>,
    rooms: Rooms,
}

/// Working memory. No result depends on what is left in it.
#[derive(Clone, Default)]
struct Rooms {
    quantities: [Room; 2],
    slopes: [Room; 2],
    stages: Room,
    flow: Room,
    latches: Room,
    rest: Room,
    probe: Probe,
    /// A quantity where it is differentiated.
    here: Vec<f64>,
    /// The entries of the invariants' Jacobian.
    entries: Vec<f64>,
    /// For trying other branches.
    aside: Option<Frame>,
}

/// Solves the systems that a kernel comes to.
#[inline(always)]
fn solver(code: &Code, kernels: &Kernels, benches: &mut [Bench]) -> impl Solve {
    |index: usize, _: &mut [f64], frame: &mut Frame, outside: &mut Outside| {
        Problem::new(code, kernels, index, frame, outside).solve(&mut benches[index], Mode::Hold).is_ok()
    }
}

impl Machine {
    pub fn new(code: &Arc<Code>) -> Self {
        Self::with_kernels(code, code.kernels.get_or_init(|| Arc::new(Kernels::new(code, true))))
    }

    pub fn with_kernels(code: &Arc<Code>, kernels: &Arc<Kernels>) -> Self {
        Self {
            code: Arc::clone(code),
            ramps: Vec::new(),
            outside: Outside::new(code),
            longest_step: f64::INFINITY,
            shortest_step: 1e-9,
            stage_input: Default::default(),
            kernels: Arc::clone(kernels),
            benches: vec![Bench::default(); code.systems.len()],
            rooms: Rooms::default(),
        }
    }

    /// Interprets a program.
    pub fn run(&mut self, program: impl Fn(&Code) -> &Program, frame: &mut Frame, mode: Mode) -> Result<(), Fault> {
        let Self { code, kernels, benches, outside, .. } = self;
        let result = program(code).iter().try_for_each(|stage| match *stage {
            Stage::Routine(ref routine) => routine.run(frame, outside, mode),
            Stage::System(index) => Problem::new(code, kernels, index, frame, outside).run(&mut benches[index], mode),
        });
        outside.revision += u64::from(mode == Mode::Update);
        result
    }

    /// Interprets a program between events, and lets `read` see the result. A held branch may be undefined beyond its
    /// boundary, as in `if h > 0 then sqrt(h) else 0`; the other one then stands in for it, so that the crossing can
    /// still be found. What stands still in `frame` stays as it is.
    #[cold]
    fn interpret(
        &mut self,
        program: impl Fn(&Code) -> &Program,
        frame: &mut Frame,
        read: impl FnOnce(&Code, &Frame),
    ) -> Result<(), Fault> {
        let Err(fault) = self.run(&program, frame, Mode::Hold) else {
            read(&self.code, frame);
            return Ok(());
        };
        let mut aside = self.rooms.aside.take().unwrap_or_else(|| frame.clone());
        aside.copy_from(frame);
        let looked = self.run(&program, &mut aside, Mode::Look).map(|()| {
            let moves = |slot: &usize| self.code.plan.moving.get(*slot) != Some(&false);
            self.code.moving.iter().cloned().flatten().filter(moves).for_each(|it| frame.slots[it] = aside.slots[it]);
            frame.latches.copy_from_slice(&aside.latches);
            read(&self.code, &aside);
        });
        self.rooms.aside = Some(aside);
        looked.map_err(|_| fault)
    }

    /// Computes the latches, the rates and the outputs from the time and the states in `frame`, and notices any fault.
    #[inline(always)]
    pub fn flow(&mut self, frame: &mut Frame) -> Result<(), Fault> {
        let Self { code, kernels, benches, outside, rooms, .. } = self;
        let sound = kernels.flow.run(&mut rooms.flow, (frame, outside), (&[], &mut []), solver(code, kernels, benches));
        if sound { Ok(()) } else { self.interpret_flow(frame) }
    }

    /// Computes the latches, and leaves all that moves in `frame` unspecified.
    #[inline(always)]
    pub fn latches(&mut self, frame: &mut Frame, at: Instant, states: &[f64]) -> Result<(), Fault> {
        if self.kernels.thresholds.as_ref().is_some_and(|all| Threshold::run(all, frame, states)) {
            return Ok(());
        }
        self.run_latches(frame, at, states)
    }

    /// What a latch compares, if they all compare a state with a level.
    #[inline(always)]
    pub fn level(&self, frame: &Frame, latch: usize) -> Option<Level> {
        Some(self.kernels.thresholds.as_ref()?.get(latch)?.level(&frame.slots))
    }

    #[inline(never)]
    fn run_latches(&mut self, frame: &mut Frame, at: Instant, states: &[f64]) -> Result<(), Fault> {
        if self.kernels.latches.timed {
            self.place(frame, at);
        }
        let Self { code, kernels, benches, outside, rooms, .. } = self;
        let solve = solver(code, kernels, benches);
        if kernels.latches.run(&mut rooms.latches, (frame, outside), (states, &mut []), solve) {
            return Ok(());
        }
        self.load(frame, at, states);
        self.interpret_flow(frame)
    }

    #[cold]
    pub fn interpret_flow(&mut self, frame: &mut Frame) -> Result<(), Fault> {
        frame.latches.iter_mut().for_each(|it| (it.present, it.gap, it.noise) = (it.held, f64::NAN, 0.0));
        self.interpret(|code| &code.flow, frame, |_, _| ())
    }

    /// Whether `flow` leaves a slot to `complete`.
    pub fn leaves_out(&self, slot: usize) -> bool {
        self.kernels.left_out.binary_search(&slot).is_ok()
    }

    /// Computes all else that moves, after `flow`.
    #[inline]
    pub fn complete(&mut self, frame: &mut Frame) -> Result<(), Fault> {
        let sound = self.kernels.left_out.is_empty()
            || self.kernels.rest.run(&mut self.rooms.rest, (frame, &mut self.outside), (&[], &mut []), no_systems);
        if sound { Ok(()) } else { self.interpret_flow(frame) }
    }

    /// The derivatives of the states. Like the Jacobians and the invariants, this leaves all that moves in `frame`
    /// unspecified: to have those values, `load` it and call `flow`.
    #[inline(always)]
    pub fn rates(&mut self, frame: &mut Frame, at: Instant, states: &[f64], rates: &mut [f64]) -> Result<(), Fault> {
        self.evaluate(Quantity::Rates, frame, at, states, rates)
    }

    /// Whether the rates depend on the time.
    #[inline(always)]
    pub fn is_timed(&self) -> bool {
        self.kernels.quantities[Quantity::Rates as usize].timed
    }

    /// Runs [`Kernels::stages`], and says whether that was possible and went well.
    #[inline(always)]
    pub fn stages(&mut self, frame: &mut Frame, output: &mut [f64]) -> bool {
        let Self { kernels, outside, rooms, ramps, stage_input: input, .. } = self;
        let Some(kernel) = &kernels.stages else { return false };
        ramps.is_empty() && kernel.run(&mut rooms.stages, (frame, outside), (input, output), no_systems)
    }

    #[inline(always)]
    fn evaluate(
        &mut self,
        quantity: Quantity,
        frame: &mut Frame,
        at: Instant,
        states: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        if self.kernels.quantities[quantity as usize].timed {
            self.place(frame, at);
        }
        let Self { code, kernels, benches, outside, rooms, .. } = self;
        let (kernel, room) = (&kernels.quantities[quantity as usize], &mut rooms.quantities[quantity as usize]);
        if kernel.run(room, (frame, outside), (states, out), solver(code, kernels, benches)) {
            return Ok(());
        }
        self.interpret_quantity(quantity, frame, at, states, out)
    }

    #[cold]
    #[inline(never)]
    fn interpret_quantity(
        &mut self,
        quantity: Quantity,
        frame: &mut Frame,
        at: Instant,
        states: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        self.load(frame, at, states);
        let read = |code: &Code, frame: &Frame| {
            out.iter_mut().zip(quantity.slots(code)).for_each(|(value, slot)| *value = frame.slots[slot]);
        };
        self.interpret(|code| quantity.program(code), frame, read)
    }

    /// Which rates (rows) depend on which states (columns). It includes the diagonal.
    pub fn jacobian_pattern(&self) -> &Pattern {
        &self.kernels.slopes(&self.code, Quantity::Rates).colouring.pattern
    }

    /// The entries of [`Self::jacobian_pattern`], in its order.
    pub fn jacobian(
        &mut self,
        frame: &mut Frame,
        at: Instant,
        states: &[f64],
        values: &mut [f64],
    ) -> Result<(), Fault> {
        self.differentiate(Quantity::Rates, frame, at, states, values)
    }

    /// Exactly, unless a derivative is unknown or not finite.
    fn differentiate(
        &mut self,
        quantity: Quantity,
        frame: &mut Frame,
        at: Instant,
        states: &[f64],
        values: &mut [f64],
    ) -> Result<(), Fault> {
        let (code, kernels) = (Arc::clone(&self.code), Arc::clone(&self.kernels));
        let (mut here, mut probe) = (std::mem::take(&mut self.rooms.here), std::mem::take(&mut self.rooms.probe));
        here.resize(quantity.count(&code), 0.0);
        let result = self.evaluate(quantity, frame, at, states, &mut here).and_then(|()| {
            self.load(frame, at, states);
            if self.differentiate_exactly(quantity, frame, &mut probe, values) {
                return Ok(());
            }
            let step = |column: usize| 1.5e-8 * (states[column].abs() + code.nominals[code.plan.states[column]]);
            let function = |moved: &[f64], there: &mut [f64]| self.evaluate(quantity, frame, at, moved, there);
            kernels.slopes(&code, quantity).colouring.differences(&mut probe, values, (states, &here), step, function)
        });
        (self.rooms.here, self.rooms.probe) = (here, probe);
        result
    }

    fn differentiate_exactly(
        &mut self,
        quantity: Quantity,
        frame: &mut Frame,
        probe: &mut Probe,
        values: &mut [f64],
    ) -> bool {
        let Self { code, kernels, benches, outside, rooms, .. } = self;
        let slopes = kernels.slopes(code, quantity);
        let Some(kernel) = &slopes.kernel else { return false };
        let regular = kernel
            .systems
            .iter()
            .all(|&it| Problem::new(code, kernels, it, frame, outside).linearise(&mut benches[it]));
        regular
            && slopes.colouring.exact(probe, values, |direction, response| {
                let divide = |index: usize, vector: &mut [f64], _: &mut Frame, _: &mut Outside| {
                    benches[index].divide(vector);
                    true
                };
                kernel.run(&mut rooms.slopes[quantity as usize], (frame, outside), (direction, response), divide)
            })
    }

    #[inline]
    pub fn invariant_count(&self) -> usize {
        self.code.plan.invariants.len()
    }

    /// What index reduction has left to the solver. Each is zero along the solution.
    pub fn invariants(&mut self, frame: &mut Frame, at: Instant, states: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.evaluate(Quantity::Invariants, frame, at, states, out)
    }

    /// For each invariant, a row with its derivative by each state.
    pub fn invariant_jacobian(
        &mut self,
        frame: &mut Frame,
        at: Instant,
        states: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        let (kernels, mut entries) = (Arc::clone(&self.kernels), std::mem::take(&mut self.rooms.entries));
        let pattern = &kernels.slopes(&self.code, Quantity::Invariants).colouring.pattern;
        entries.resize(pattern.rows.len(), 0.0);
        let result = self.differentiate(Quantity::Invariants, frame, at, states, &mut entries);
        out.fill(0.0);
        pattern.entries().for_each(|(entry, row, column)| out[row * states.len() + column] = entries[entry]);
        self.rooms.entries = entries;
        result
    }

    /// In seconds: the shortest delay, so that no step reads what it has yet to compute.
    #[inline]
    pub fn longest_step(&self) -> f64 {
        self.longest_step
    }

    /// Sets the time and the states.
    #[inline(always)]
    pub fn load(&self, frame: &mut Frame, at: Instant, mut states: &[f64]) {
        self.place(frame, at);
        for run in &self.code.states {
            let (these, others) = states.split_at(run.len());
            copy(&mut frame.slots[run.clone()], these);
            states = others;
        }
    }

    /// Sets the time, and the inputs that move with it.
    #[inline(always)]
    pub fn place(&self, frame: &mut Frame, at: Instant) {
        frame.slots[self.code.plan.leaves.time()] = at.tick.seconds() + at.beyond;
        for ramp in &self.ramps {
            frame.slots[ramp.variable] = ramp.value + ramp.slope * at.since(ramp.since.into());
            frame.slots[self.code.plan.leaves.derivative(ramp.variable)] = ramp.slope;
        }
    }

    /// Why the function that was called from `span` failed.
    pub fn function_failure(&self, span: &Span) -> Diagnostic {
        let failure = self.outside.failure.clone().unwrap_or_else(|| Diagnostic::error("a function failed"));
        failure.see(span.clone(), "called from here")
    }

    pub fn explain(&self, fault: Fault, time: Time) -> Diagnostic {
        let site = &self.code.sites[fault.site];
        let names = self.code.plan.leaves.names(&self.code.model, &site.targets);
        let guard = "keep the argument in range with `max(…)` or `if noEvent(…)`";
        let branch = "if a branch of an `if` constrains a state, as `w1 = w2` does, \
            write `der(w1) = der(w2)` there, or add a small leak";
        let (zero, singular) = (
            format!("a divisor, or the factor of the unknown, is zero; {branch}"),
            format!(
                "look for a parameter that is zero or for equations that say the same, \
                or try other `start` values; {branch}"
            ),
        );
        let (message, hint) = match fault.cause {
            Cause::DivisionByZero => (format!("division by zero in the equation for {names}"), zero.as_str()),
            Cause::Domain(function, x) => {
                let function = format!("{function:?}").to_lowercase();
                (format!("`{function}({})` is undefined, in the equation for {names}", Shortest(x)), guard)
            }
            Cause::Power(x, y) => {
                (format!("`({})^({})` is undefined, in the equation for {names}", Shortest(x), Shortest(y)), guard)
            }
            Cause::NotFinite => (format!("the value for {names} is not finite"), "the model may be unstable"),
            Cause::Delay(lag, _) if lag < 0.0 => {
                (format!("the delay is negative: {} s", Shortest(lag)), "keep it at zero or more with `max(…)`")
            }
            Cause::Delay(lag, most) => (
                format!("the delay of {} s is longer than its maximum of {} s", Shortest(lag), Shortest(most)),
                "raise the third argument of `delay`",
            ),
            Cause::DelayInLoop => (
                "the delay is zero, and its signal depends on its own result".into(),
                "make the delay longer than zero, or leave it out so that the loop is solved",
            ),
            Cause::Function => return self.function_failure(&site.span).when(time),
            Cause::Singular => (format!("the equations for {names} have no unique solution"), singular.as_str()),
            Cause::NoConvergence => (
                format!("no solution was found for {names}"),
                "check that there is one, and give `start` values near it",
            ),
            Cause::NoConsistentBranch => (
                format!("no choice of branches agrees with the solution for {names}"),
                "each branch makes the condition choose another; check the conditions",
            ),
        };
        Diagnostic::error(message).at(site.span.clone()).hint(hint).when(time)
    }
}
