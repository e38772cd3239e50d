//! Runs programs on frames, and explains their faults.

use std::sync::Arc;

use lockstep_model::value::Shortest;
use lockstep_model::{Diagnostic, Span, Time};

use super::bytecode::{Cause, Code, Fault, Frame, Mode, Pattern, Program, Stage, System};
use super::outside::Outside;
use super::solver::{Failure, Instant, Newton};

/// How often a system may pick other branches before it has found the ones that agree with its solution.
const MOST_BRANCH_CHANGES: usize = 100;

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
    /// Carries nothing from one solution to the next.
    pub newton: Newton,
    pub outside: Outside,
    pub(super) longest_step: f64,
    /// The least that a delay may shorten the steps to, in seconds.
    pub(super) shortest_step: f64,
}

#[allow(dead_code)]
impl Machine {
    pub fn new(code: &Arc<Code>) -> Self {
        Self {
            code: Arc::clone(code),
            ramps: Vec::new(),
            newton: Newton::default(),
            outside: Outside::new(code),
            longest_step: f64::INFINITY,
            shortest_step: 1e-9,
        }
    }

    pub fn run(&mut self, program: fn(&Code) -> &Program, frame: &mut Frame, mode: Mode) -> Result<(), Fault> {
        for stage in program(&self.code) {
            match stage {
                Stage::Routine(routine) => routine.run(frame, &mut self.outside, mode)?,
                Stage::System(system) if mode == Mode::Update => {
                    switch_and_solve(system, &mut self.newton, &mut self.outside, frame)?
                }
                Stage::System(system) => solve(system, &mut self.newton, &mut self.outside, frame, mode)?,
            }
        }
        Ok(())
    }

    /// Evaluates between events. A held branch may be undefined beyond its boundary, as in
    /// `if h > 0 then sqrt(h) else 0`; the other one then stands in for it, so that the crossing can still be found.
    pub fn between_events(&mut self, program: fn(&Code) -> &Program, frame: &mut Frame) -> Result<(), Fault> {
        self.run(program, frame, Mode::Hold).or_else(|fault| self.run(program, frame, Mode::Look).map_err(|_| fault))
    }

    /// Computes all that moves from the time and the states in `frame`.
    pub fn flow(&mut self, frame: &mut Frame) -> Result<(), Fault> {
        frame.latches.iter_mut().for_each(|latch| (latch.present, latch.gap) = (latch.held, f64::NAN));
        self.between_events(|code| &code.flow, frame)
    }

    /// The derivatives of the states. Like the Jacobians and the invariants, this leaves all that moves in `frame`
    /// unspecified: to have those values, `place` it, write the states and call `flow`.
    pub fn rates(&mut self, frame: &mut Frame, at: Instant, states: &[f64], rates: &mut [f64]) -> Result<(), Fault> {
        self.load(frame, at, states);
        self.between_events(|code| &code.rates, frame)?;
        let plan = &self.code.plan;
        rates.iter_mut().zip(&plan.states).for_each(|(rate, &it)| *rate = frame.slots[plan.leaves.derivative(it)]);
        Ok(())
    }

    /// Which rates (rows) depend on which states (columns). It includes the diagonal.
    pub fn jacobian_pattern(&self) -> &Pattern {
        &self.code.pattern
    }

    /// The entries of [`Self::jacobian_pattern`], in its order.
    pub fn jacobian(
        &mut self,
        frame: &mut Frame,
        at: Instant,
        states: &[f64],
        values: &mut [f64],
    ) -> Result<(), Fault> {
        let (code, mut moved) = (Arc::clone(&self.code), states.to_vec());
        let (mut here, mut there) = (moved.clone(), moved.clone());
        self.rates(frame, at, states, &mut here)?;
        for (column, &state) in states.iter().enumerate() {
            moved[column] += 1.5e-8 * (state.abs() + code.nominals[code.plan.states[column]]);
            self.rates(frame, at, &moved, &mut there)?;
            for entry in code.pattern.starts[column]..code.pattern.starts[column + 1] {
                let row = code.pattern.rows[entry];
                values[entry] = (there[row] - here[row]) / (moved[column] - state);
            }
            moved[column] = state;
        }
        Ok(())
    }

    pub fn invariant_count(&self) -> usize {
        self.code.plan.invariants.len()
    }

    /// What index reduction has left to the solver. Each is zero along the solution.
    pub fn invariants(&mut self, frame: &mut Frame, at: Instant, states: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.load(frame, at, states);
        self.between_events(|code| &code.invariants, frame)?;
        out.copy_from_slice(&frame.slots[self.code.drifts..][..out.len()]);
        Ok(())
    }

    /// For each invariant, a row with its derivative by each state.
    pub fn invariant_jacobian(
        &mut self,
        frame: &mut Frame,
        at: Instant,
        states: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        let mut moved = states.to_vec();
        let (mut here, mut there) = (vec![0.0; self.invariant_count()], vec![0.0; self.invariant_count()]);
        self.invariants(frame, at, states, &mut here)?;
        for (column, &state) in states.iter().enumerate() {
            moved[column] += 1.5e-8 * (state.abs() + self.code.nominals[self.code.plan.states[column]]);
            self.invariants(frame, at, &moved, &mut there)?;
            for row in 0..here.len() {
                out[row * states.len() + column] = (there[row] - here[row]) / (moved[column] - state);
            }
            moved[column] = state;
        }
        Ok(())
    }

    /// In seconds: the shortest delay, so that no step reads what it has yet to compute.
    pub fn longest_step(&self) -> f64 {
        self.longest_step
    }

    fn load(&self, frame: &mut Frame, at: Instant, states: &[f64]) {
        self.place(frame, at);
        self.code.plan.states.iter().zip(states).for_each(|(&slot, &value)| frame.slots[slot] = value);
    }

    /// Sets the time, and the inputs that move with it.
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
        let (message, hint) = match fault.cause {
            Cause::DivisionByZero => (
                format!("division by zero in the equation for {names}"),
                "a divisor, or the factor of the unknown, is zero",
            ),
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
            Cause::Function => return self.function_failure(&site.span).when(time),
            Cause::Singular => (
                format!("the equations for {names} have no unique solution"),
                "look for a parameter that is zero or for equations that say the same, or try other `start` values",
            ),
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

fn solve(
    system: &System,
    newton: &mut Newton,
    outside: &mut Outside,
    frame: &mut Frame,
    mode: Mode,
) -> Result<(), Fault> {
    newton.start(system.unknowns.iter().map(|&slot| frame.slots[slot]));
    let result = newton.solve(&system.nominals, system.linear, &mut |unknowns, residuals| {
        system.unknowns.iter().zip(unknowns).for_each(|(&slot, &value)| frame.slots[slot] = value);
        system.residuals.run(frame, outside, mode)?;
        residuals.copy_from_slice(&frame.slots[system.results.clone()]);
        Ok(())
    });
    result.map_err(|failure| {
        // The next attempt must not start from where this one went astray.
        system.unknowns.iter().zip(newton.guess()).for_each(|(&slot, &value)| frame.slots[slot] = value);
        match failure {
            Failure::Evaluation(fault) => fault,
            Failure::Singular => Fault { cause: Cause::Singular, site: system.site },
            Failure::NoConvergence => Fault { cause: Cause::NoConvergence, site: system.site },
        }
    })
}

/// Solves with the branches held, and chooses them anew, until the two agree.
fn switch_and_solve(
    system: &System,
    newton: &mut Newton,
    outside: &mut Outside,
    frame: &mut Frame,
) -> Result<(), Fault> {
    let choose = |frame: &mut Frame, outside: &mut Outside| {
        for _ in 0..system.switches.sites.len() {
            system.switches.run(frame, outside, Mode::Update)?;
        }
        system.residuals.run(frame, outside, Mode::Update)
    };
    // This is at a mere guess, where a fault means nothing.
    let _ = choose(frame, outside);
    for _ in 0..MOST_BRANCH_CHANGES {
        solve(system, newton, outside, frame, Mode::Hold)?;
        frame.switched = false;
        choose(frame, outside)?;
        if !frame.switched {
            return Ok(());
        }
    }
    Err(Fault { cause: Cause::NoConsistentBranch, site: system.site })
}
