//! Jobs that will wait for ever.

use std::collections::BTreeSet;

use lockstep_ir::objects::{Binding, ExprKind, Item, Permission, Program, RoutineId};
use lockstep_machine::ThreadId;
use lockstep_model::{Diagnostic, Interface, Role};

use super::jobs::Wait;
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

    fn deadlock(&mut self, cause: &str, threads: &[ThreadId]) -> Diagnostic {
        let mut error = self.machine.blame(threads[0], Diagnostic::error(format!("deadlock: {cause}")));
        for (index, &thread) in threads.iter().enumerate().take(MOST_SHOWN) {
            let name = self.job_name(thread);
            let frames = if index == 0 { Vec::new() } else { self.machine.stack(thread) };
            for frame in frames.into_iter().take(MOST_SHOWN) {
                error = error.see(frame.span, format!("`{name}` is here, in `{}`", frame.routine));
            }
            if self.jobs[thread].wait == Wait::Permission
                && let Some(guard) = self.machine.guard(thread)
            {
                let operation = &self.compiled.program[guard.counter].name;
                error = error.see(guard.span.clone(), format!("this keeps `{name}` from calling `{operation}`"));
            }
        }
        error
    }
}
