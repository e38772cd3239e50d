//! A class as a whole: the order of the work, its invariant and its thread.

use lockstep_ir::procedures::{ProcedureId, Procedures, Statement, Task};
use lockstep_model::{Diagnostic, Interface, Role};

use super::{Access, Checker, ONE_CLASS, Symbol};
use crate::vdm::ast::{At, Class, Expr, Member, MemberKind, Name, Thread};
use crate::vdm::marks::Notes;
use crate::vdm::typed::{Checked, StepKind, Ty, require};

const PERIODIC: &str = "write `periodic(period, jitter, delay, offset)(operation)`, with times in nanoseconds";

impl Checker<'_> {
    pub(super) fn class(&mut self, classes: &[Class], class: &Class, notes: &Notes) -> Checked {
        self.refuse_structure(classes, class);
        let members = &class.members[..];
        self.has_invariant = members.iter().any(|member| matches!(member.kind, MemberKind::Invariant(_)));
        let invariants = self.declare_types(members);
        let fields = self.declare_fields(members, notes);
        let routines = self.declare_routines(members);
        let starts = self.starts(&fields);
        self.type_invariants(&invariants);
        for (routine, callable) in &routines {
            self.routine(routine, callable);
        }
        let invariant = self.has_invariant.then(|| self.invariant(members, class.name.at));
        let starts = self.in_order_of_need(starts);
        let inputs = starts.iter().filter(|start| self.fields[start.variable.index()].variable.role == Role::Input);
        let input_checks: Vec<_> = inputs.map(|start| start.check).collect();
        let tasks = Vec::from_iter(self.thread(class, &input_checks));

        // The grid of releases is laid once, so what it depends on cannot change during a run.
        let mut fixed =
            self.effects_of(tasks.iter().flat_map(|task| [task.period, task.jitter, task.delay, task.offset]));
        for start in starts.iter().rev() {
            if fixed.reads.contains(&start.variable.index()) {
                self.fields[start.variable.index()].variable.tunable = false;
                fixed.reads.append(&mut self.effects_of(start.value).reads);
            }
        }
        let constructor = self.callables.iter().find(|callable| callable.is_constructor).map(|callable| callable.id);
        let constructed = self.effects_of(constructor).writes;
        for start in
            starts.iter().filter(|start| start.value.is_none() && !constructed.contains(&start.variable.index()))
        {
            let variable = &self.fields[start.variable.index()].variable;
            let error = Diagnostic::error(format!("`{}` has no start value", variable.name)).at(variable.span.clone());
            if !self.symbols.values().any(|(symbol, _)| matches!(symbol, Symbol::Broken)) {
                self.errors.push(error.hint("give it one with `:=`, or assign to it in the constructor"));
            }
        }
        let interface = Interface {
            name: class.name.text.clone(),
            description: notes.get(&class.at.start).map(|note| note.description.clone()).unwrap_or_default(),
            variables: self.fields.iter().map(|field| field.variable.clone()).collect(),
            ..Interface::default()
        };
        Checked {
            constructed: (0..self.fields.len()).map(|field| constructed.contains(&field)).collect(),
            interface,
            procedures: Procedures { all: Vec::new(), starts, constructor, invariant, tasks },
            routines: std::mem::take(&mut self.routines),
        }
    }

    fn refuse_structure(&mut self, classes: &[Class], class: &Class) {
        for other in classes {
            if other.is_system {
                self.refuse(other.name.at, "`system` classes", ONE_CLASS);
            } else if other.name.text == class.name.text && other.at != class.at {
                self.twice(&other.name, class.name.at);
            }
        }
        if let Some(parent) = class.parents.first() {
            self.error(parent.at, "inheritance is not supported", ONE_CLASS);
        }
        for member in &class.members {
            match &member.kind {
                MemberKind::Permission(..) | MemberKind::Mutex(_) => {
                    self.refuse(
                        member.at,
                        "`sync` definitions",
                        "a controller has one thread, whose jobs never overlap",
                    );
                }
                MemberKind::Trace(..) => _ = self.refuse(member.at, "`traces`", "move them to a class of their own"),
                MemberKind::Error(Some(name)) => {
                    self.define(name, Symbol::Broken);
                    self.types.insert(name.text.clone(), Some(Ty::UNKNOWN));
                }
                _ => {}
            }
            let is_operation = matches!(&member.kind, MemberKind::Routine(routine) if routine.is_operation);
            for &(modifier, at) in &member.modifiers {
                if modifier == "async" {
                    self.refuse(at, "`async` operations", "call it from the thread as a plain operation");
                } else if modifier == "pure" && !is_operation && !matches!(member.kind, MemberKind::Error(_)) {
                    self.error(at, "only an operation can be `pure`", "leave the word out");
                }
            }
        }
    }

    fn invariant(&mut self, members: &[Member], at: At) -> ProcedureId {
        let id = self.reserve();
        self.begin("", at, Access::ReadState, "an invariant");
        for member in members {
            if let MemberKind::Invariant(condition) = &member.kind {
                let hint = "it must hold after each assignment; `atomic` makes several count as one";
                let message = format!("the invariant of `{}` does not hold", self.class);
                let step = require(self.expect(condition, &Ty::BOOL), &message, hint, condition.at);
                self.scope.routine.body.push(step);
            }
        }
        self.finish(id)
    }

    fn thread(&mut self, class: &Class, input_checks: &[ProcedureId]) -> Option<Task> {
        let mut threads = class.members.iter().filter_map(|member| match &member.kind {
            MemberKind::Thread(thread) => Some((thread, member.at)),
            _ => None,
        });
        let Some((thread, at)) = threads.next() else {
            let warning = Diagnostic::warning(format!("`{}` has no thread, so its outputs never change", self.class));
            self.report(class.name.at, warning.hint(format!("add a `thread` section, and {PERIODIC}")));
            return None;
        };
        for (_, another) in threads.filter(|(thread, _)| !matches!(thread, Thread::Error)) {
            self.error(another, "a class can have only one thread", "give each thread a node of its own");
        }
        match thread {
            Thread::Periodic(times, operation) => return self.periodic(times, operation, at, input_checks),
            Thread::Sporadic(..) => _ = self.refuse(at, "`sporadic` threads", PERIODIC),
            Thread::Procedural(_) => _ = self.refuse(at, "threads that are not periodic", PERIODIC),
            Thread::Error => {}
        }
        None
    }

    fn periodic(&mut self, times: &[Expr], operation: &Name, at: At, input_checks: &[ProcedureId]) -> Option<Task> {
        let mut procedures = Vec::new();
        for time in times {
            let id = self.reserve();
            self.begin("", time.at, Access::Values, "the timing of a thread");
            let nanos = self.expect(time, &Ty::REAL);
            if procedures.is_empty() && nanos.as_constant().is_some_and(|period| period < 1.0) {
                self.error(time.at, "the period is less than a nanosecond", "times are in nanoseconds: 1 ms is `1E6`");
            }
            procedures.push(self.finish_with(id, nanos));
        }
        let job = self.reserve();
        self.begin("", at, Access::WriteState, "a thread");
        match self.symbol(operation) {
            Symbol::Broken => {}
            Symbol::Callable(index) if self.callables[index].can_be_a_job() => {
                // Reading the inputs is an assignment to them, so their types and the invariant have to hold.
                let checks = input_checks.iter().filter(|check| !self.routines[check.index()].body.is_empty());
                let mut steps: Vec<_> = checks.map(|check| StepKind::Invoke(*check, Vec::new())).collect();
                steps.extend((!input_checks.is_empty()).then_some(StepKind::Plain(Statement::CheckInvariant)));
                steps.push(StepKind::Invoke(self.callables[index].id, Vec::new()));
                self.scope.routine.body = steps.into_iter().map(|step| (step, operation.at)).collect();
            }
            _ => {
                let message = format!("`{}` cannot be the job of a thread", operation.text);
                self.error(operation.at, message, "a thread runs an operation of type `() ==> ()`");
            }
        }
        self.finish(job);
        let [period, jitter, delay, offset] = procedures[..] else {
            self.error(at, format!("`periodic` takes 4 times, but has {}", times.len()), PERIODIC);
            return None;
        };
        let name = format!("{}.{}", self.class, operation.text);
        Some(Task { name, period, jitter, delay, offset, job, span: self.span(at) })
    }
}
