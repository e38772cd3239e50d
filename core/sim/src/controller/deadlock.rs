//! Jobs that will wait for ever.

use std::collections::BTreeSet;

use lockstep_ir::objects::{Binding, ExprKind, Item, Permission, Program, RoutineId};
use lockstep_machine::ThreadId;
use lockstep_model::{Diagnostic, Interface, Role};

use super::jobs::{Origin, Wait};
use super::system::System;
use crate::component::Result;

const MOST_SHOWN: usize = 6;

/// The permissions that may read the time, an input or a parameter that can be tuned.
pub(super) fn open_permissions(program: &Program, interface: &Interface) -> BTreeSet<RoutineId> {
    let bound = interface.variables.iter().zip(&program.node.bindings);
    let from_outside = bound.filter(|(variable, _)| variable.role == Role::Input || variable.tunable);
    let fields = from_outside.filter_map(|(_, it)| if let Binding::Field(path) = it { path.last() } else { None });
    let fields: BTreeSet<_> = fields.chain(&program.node.derived).collect();
    let is_open = |first: &RoutineId| {
        let (mut seen, mut open) = (BTreeSet::from([*first]), vec![*first]);
        while let Some(routine) = open.pop() {
            for item in program[routine].items() {
                let Item::Expr(expr) = item else { continue };
                match &*expr.kind {
                    ExprKind::Time | ExprKind::Apply(..) => return true,
                    ExprKind::Static(field) | ExprKind::Field(_, field) if fields.contains(field) => return true,
                    ExprKind::Call(call) => {
                        let overrides = program.classes.iter().flat_map(|class| &class.overrides);
                        let others = overrides.filter(|(declared, _)| *declared == call.routine).map(|(_, runs)| *runs);
                        open.extend(others.chain([call.routine]).filter(|routine| seen.insert(*routine)));
                    }
                    _ => {}
                }
            }
        }
        false
    };
    let guards = program.classes.iter().flat_map(|class| &class.guards);
    let predicates =
        guards.filter_map(|it| if let Permission::When(routine) = it.permission { Some(routine) } else { None });
    predicates.filter(is_open).collect()
}

impl System {
    /// Fails if a job that has just been blocked waits for itself, through mutexes and remote calls. Other jobs may
    /// well be running.
    pub fn refuse_circle(&mut self, first: ThreadId) -> Result<()> {
        // Each with the index of the one that waits for it.
        let mut found = vec![(first, 0)];
        let mut next = 0;
        while let Some(&(thread, _)) = found.get(next) {
            let holders = match self.jobs[thread].wait {
                Wait::Permission => self.machine.blockers(thread),
                Wait::Reply(callee) => vec![callee],
                Wait::Nothing => Vec::new(),
            };
            if holders.contains(&first) {
                let way = std::iter::successors(Some(next), |&at| (at > 0).then(|| found[at].1));
                let mut circle: Vec<_> = way.map(|at| found[at].0).collect();
                circle.reverse();
                let (cause, hint) = match circle.len() {
                    1 => (
                        "a job waits for a mutex that it holds itself",
                        "an operation cannot call one that it excludes",
                    ),
                    _ => {
                        ("jobs wait for each other in a circle", "let them all call these operations in the same order")
                    }
                };
                return Err(self.deadlock(cause, &circle).hint(hint));
            }
            for holder in holders {
                if found.iter().all(|(known, _)| *known != holder) {
                    found.push((holder, next));
                }
            }
            next += 1;
        }
        Ok(())
    }

    /// Nothing is scheduled, and jobs are blocked. Fails unless something from outside could free one.
    pub fn refuse_standstill(&mut self) -> Result<()> {
        let is_open = |&thread: &ThreadId| {
            let permission = self.machine.guard(thread).map(|guard| guard.permission);
            matches!(permission, Some(Permission::When(routine)) if self.compiled.open_permissions.contains(&routine))
        };
        if !self.events.is_empty() || self.blocked.iter().any(is_open) {
            return Ok(());
        }
        let error =
            self.deadlock("every job is blocked, and nothing is left that could free one", &self.blocked.clone());
        Err(error.hint("see what each permission waits for, and who should bring that about"))
    }

    /// Adds the permission that a job waits for, itself or through its remote calls.
    pub fn explain_wait(&self, mut thread: ThreadId, problem: Diagnostic) -> Diagnostic {
        while let Wait::Reply(callee) = self.jobs[thread].wait {
            thread = callee;
        }
        let Some(guard) =
            Some(thread).filter(|&it| self.jobs[it].wait == Wait::Permission).and_then(|it| self.machine.guard(it))
        else {
            return problem;
        };
        let (name, operation) = (self.job_name(thread), &self.compiled.program[guard.counter].name);
        let label = format!("this has kept `{name}` from calling `{operation}` since {}", self.jobs[thread].since);
        problem.see(guard.span.clone(), label)
    }

    /// At the end of a run, of the calls and events that have waited for a tenth of it. Threads may wait for work.
    pub fn warn_of_waiting(&mut self) {
        for thread in self.blocked.clone() {
            let job = &self.jobs[thread];
            if matches!(job.origin, Origin::Event | Origin::Asynchronous)
                && (self.now - job.since).nanos() > (self.now - self.start).nanos() / 10
            {
                let warning =
                    Diagnostic::warning(format!("a call of `{}` is still waiting at the end", self.job_name(thread)));
                let warning = self.explain_wait(thread, self.machine.blame(thread, warning.when(job.since)));
                self.warn(warning.hint("see what the permission waits for, and who should bring that about"));
            }
        }
    }

    fn deadlock(&mut self, cause: &str, threads: &[ThreadId]) -> Diagnostic {
        let mut error = self.machine.blame(threads[0], Diagnostic::error(format!("deadlock: {cause}")));
        for (index, &thread) in threads.iter().enumerate().take(MOST_SHOWN) {
            let name = self.job_name(thread);
            let frames = if index == 0 { Vec::new() } else { self.machine.stack(thread) };
            for frame in frames.into_iter().take(MOST_SHOWN) {
                error = error.see(frame.span, format!("`{name}` is here, in `{}`", frame.routine));
            }
            if self.jobs[thread].wait == Wait::Permission {
                error = self.explain_wait(thread, error);
            }
        }
        error
    }
}
