//! One running controller: its start, its jobs, and when their writes appear.

use std::sync::Arc;

use lockstep_ir::procedures::machine::{Machine, Pause};
use lockstep_ir::procedures::{ProcedureId, Start, Task};
use lockstep_model::value::Shortest;
use lockstep_model::{Diagnostic, Role, Time};

use super::Compiled;
use super::console::Console;
use super::releases::Releases;
use crate::component::{Component, Notice, Notices, Result, Setup, Snapshot};

pub(super) struct Instance {
    compiled: Arc<Compiled>,
    stop: Time,
    seed: u64,
    /// Runs all that is not a job, and keeps nothing between calls.
    scratch: Machine,
    state: State,
}

#[derive(Clone)]
struct State {
    now: Time,
    /// What the outside sees.
    values: Vec<f64>,
    /// Values from outside, which take the place of those in the source.
    given: Vec<Option<f64>>,
    /// Whether a parameter was set, and the values that read it have yet to follow.
    tuned: bool,
    job: Machine,
    /// When the job in progress goes on.
    busy_until: Option<Time>,
    releases: Option<Releases>,
    warned: bool,
    console: Console,
}

impl Instance {
    pub fn new(compiled: Arc<Compiled>, setup: &Setup) -> Result<Self> {
        let variables = &compiled.interface.variables;
        let mut given = vec![None; variables.len()];
        for (index, value) in &setup.settings {
            given[*index] = Some(variables[*index].ty.number(value).map_err(Diagnostic::error)?);
        }
        let values = variables.iter().zip(&given).map(|(variable, given)| {
            given.or_else(|| variable.ty.number(variable.start.as_ref()?).ok()).unwrap_or_default()
        });
        let state = State {
            now: setup.start,
            values: values.collect(),
            given,
            tuned: false,
            job: Machine::new(&compiled.program),
            busy_until: None,
            releases: None,
            warned: false,
            console: Console::new(setup.interrupt.clone()),
        };
        Ok(Self { scratch: Machine::new(&compiled.program), compiled, stop: setup.stop, seed: setup.seed, state })
    }

    fn call(&mut self, procedure: ProcedureId) -> Result<f64> {
        let State { now, console, .. } = &mut self.state;
        self.scratch.call(&self.compiled.program, procedure, *now, console).map_err(|error| error.when(*now))
    }

    fn give_value(&mut self, start: &Start) -> Result<()> {
        let index = start.variable.index();
        let given = self.state.given[index];
        self.scratch.variables()[index] = match (given, start.value) {
            (Some(value), _) => value,
            (None, Some(procedure)) => self.call(procedure)?,
            (None, None) => f64::NAN,
        };
        if given.is_some() {
            self.call(start.check)?;
        }
        Ok(())
    }

    fn plan(&mut self, task: &Task) -> Result<Releases> {
        let mut time = |procedure: ProcedureId, what: &str, least: Time, most: Time| {
            let nanos = self.call(procedure)?;
            let time = Time::from_nanos(nanos.round() as i64);
            if nanos >= 0.0 && (least..=most).contains(&time) {
                return Ok(time);
            }
            Err(Diagnostic::error(format!("the {what} is {} ns, but must be from {least} to {most}", Shortest(nanos)))
                .at(self.compiled.procedures.all[procedure.index()].span.clone())
                .hint("`periodic` takes the period, the jitter, the least delay and the offset, all in nanoseconds"))
        };
        // Short enough that no sum of them overflows.
        let longest = Time::from_nanos(10_i64.pow(18));
        let period = time(task.period, "period", Time::TICK, longest)?;
        let jitter = time(task.jitter, "jitter", Time::ZERO, longest)?;
        let delay = time(task.delay, "delay", Time::ZERO, period)?;
        let offset = time(task.offset, "offset", Time::ZERO, longest)?;
        Ok(Releases::new(self.state.now, [period, jitter, delay, offset], self.seed))
    }

    /// Lets values follow the parameters that they read. A job in progress keeps those that it started with.
    #[cold]
    fn retune(&mut self) -> Result<()> {
        let compiled = self.compiled.clone();
        self.state.tuned = false;
        self.scratch.variables().copy_from_slice(&self.state.values);
        for start in &compiled.procedures.starts {
            if matches!(compiled.interface.variables[start.variable.index()].role, Role::Constant | Role::Parameter) {
                self.give_value(start)?;
            }
        }
        if let Some(invariant) = compiled.procedures.invariant {
            self.call(invariant)?;
        }
        self.state.values.copy_from_slice(self.scratch.variables());
        Ok(())
    }

    /// Runs the job until it ends or has to wait.
    fn work(&mut self, notices: &mut Notices) -> Result<()> {
        self.state.busy_until = None;
        let outcome = loop {
            let State { job, now, console, .. } = &mut self.state;
            match job.run(&self.compiled.program, *now, console) {
                Ok(Pause::Entering) => self.publish(),
                Ok(Pause::Returned(_)) => {
                    self.publish();
                    break Ok(());
                }
                Ok(Pause::Waiting(cost)) => {
                    self.state.busy_until = Some(*now + cost);
                    break Ok(());
                }
                Err(error) => break Err(error.when(*now)),
            }
        };
        self.state.console.flush(notices);
        if outcome.is_err() {
            self.warn_of_overruns(notices);
        }
        outcome
    }

    fn publish(&mut self) {
        let private = self.state.job.variables();
        for &index in &self.compiled.written {
            // Adding zero turns -0 into 0, as the notation has only one zero.
            self.state.values[index] = private[index] + 0.0;
        }
    }

    #[cold]
    fn warn_of_overruns(&mut self, notices: &mut Notices) {
        if let (Some(releases), Some(task)) = (&self.state.releases, self.compiled.procedures.tasks.first())
            && !self.state.warned
            && let Some(warning) = releases.warning(task, self.state.now)
        {
            self.state.warned = true;
            notices.push(Notice::Warning(warning));
        }
    }
}

impl Component for Instance {
    fn values(&self) -> &[f64] {
        &self.state.values
    }

    fn set(&mut self, variable: usize, value: f64, _slope: f64) {
        self.state.values[variable] = value;
        self.state.given[variable] = Some(value);
        self.state.tuned |= self.compiled.interface.variables[variable].role == Role::Parameter;
    }

    fn initialise(&mut self, _notices: &mut Notices) -> Result<()> {
        let compiled = self.compiled.clone();
        let procedures = &compiled.procedures;
        self.state.console.clear();
        self.state.tuned = false;
        self.scratch.constructing = true;
        procedures.starts.iter().try_for_each(|start| self.give_value(start))?;
        if let Some(constructor) = procedures.constructor {
            self.call(constructor)?;
        }
        self.scratch.constructing = false;
        for (index, variable) in compiled.interface.variables.iter().enumerate() {
            // A start value that was set outranks the constructor's too.
            let value = &mut self.scratch.variables()[index];
            *value = self.state.given[index].unwrap_or(*value) + 0.0;
            if value.is_nan() {
                return Err(Diagnostic::error(format!("`{}` has no value after the constructor", variable.name))
                    .at(variable.span.clone())
                    .hint("give it a start value with `:=`"));
            }
        }
        if let Some(invariant) = procedures.invariant {
            self.call(invariant)?;
        }
        self.state.releases = procedures.tasks.first().map(|task| self.plan(task)).transpose()?;
        self.state.values.copy_from_slice(self.scratch.variables());
        Ok(())
    }

    fn start(&mut self, notices: &mut Notices) -> Result<()> {
        self.state.console.flush(notices);
        if let Some(period) = self.state.releases.as_ref().map(|it| it.period).filter(|it| it.nanos() < 1000) {
            let span = self.compiled.procedures.tasks.first().map(|task| task.span.clone());
            let warning = Diagnostic::warning(format!("the thread's period is only {period}")).at(span);
            notices.push(Notice::Warning(warning.hint("`periodic` counts nanoseconds, so 10 ms is `10E6`")));
        }
        Ok(())
    }

    fn react(&mut self, notices: &mut Notices) -> Result<()> {
        if self.state.tuned {
            self.retune()?;
        }
        if self.state.busy_until.is_some_and(|end| end <= self.state.now) {
            self.publish();
            self.work(notices)?;
        }
        Ok(())
    }

    fn next_action(&self) -> Time {
        let release = || self.state.releases.as_ref().map_or(Time::NEVER, |releases| releases.next);
        self.state.busy_until.unwrap_or_else(release).max(self.state.now)
    }

    fn act(&mut self, notices: &mut Notices) -> Result<()> {
        self.react(notices)?;
        let State { now, values, job, busy_until: None, releases: Some(releases), .. } = &mut self.state else {
            return Ok(());
        };
        if releases.next > *now {
            return Ok(());
        }
        let task = &self.compiled.procedures.tasks[0];
        if releases.next < *now && releases.first_overrun.is_none() {
            // The warning waits for its count, and a run that is stopped early never gets that far.
            notices.push(Notice::Log(format!(
                "thread `{}` was still busy at its release at {}",
                task.name, releases.next
            )));
        }
        releases.take(*now);
        job.variables().copy_from_slice(values);
        job.begin(&self.compiled.program, task.job);
        self.work(notices)
    }

    fn advance(&mut self, time: Time, notices: &mut Notices) -> Result<Time> {
        self.state.now = time;
        if time >= self.stop {
            self.warn_of_overruns(notices);
        }
        Ok(time)
    }

    fn save(&mut self) -> Result<Option<Snapshot>> {
        Ok(Some(Box::new(self.state.clone())))
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        let state =
            snapshot.downcast_ref().ok_or_else(|| Diagnostic::error("the saved state is not a controller's"))?;
        self.state.clone_from(state);
        Ok(())
    }
}
