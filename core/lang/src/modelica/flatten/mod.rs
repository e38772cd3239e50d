//! From a class to the scalar hybrid model.
//!
//! Classes are instantiated on demand into a tree of [`tree::Node`]s. An expression becomes a [`value::Value`]: an
//! array of scalar expressions, in which constants are folded and parameters are still variables. One symbolic
//! executor serves algorithms, inlined functions and the bodies of procedures.

mod algorithms;
mod arrays;
mod bindings;
mod builtins;
mod calls;
mod classes;
mod components;
mod connections;
mod defaults;
mod equations;
mod evaluate;
mod expressions;
mod finish;
mod functions;
mod instances;
mod iteration;
mod lookup;
mod loops;
mod modifiers;
mod operators;
mod ports;
mod procedures;
mod references;
mod restrictions;
mod root;
mod statements;
mod subscripts;
mod terms;
mod tree;
mod value;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use lockstep_ir::equations::{Check, Equation, Reinit};
use lockstep_ir::procedures::Procedure;
use lockstep_ir::{Expr, Model, VariableId};
use lockstep_model::{Diagnostic, Span};

use self::tree::{Member, MemberId, Node, Scalar, Scope, ScopeId};
use self::value::{Item, Value};
use super::ast::{self, Place};
use super::files::Files;

/// How many expressions, classes, values and calls may be open at once.
const DEEPEST: usize = 2000;
/// The most elements in an array, and the most variables in a model.
const LARGEST: usize = 1_000_000;
/// The most steps of any kind, so that no text keeps the compiler busy for long.
const MOST_WORK: usize = 12_000_000;
const MOST_DIAGNOSTICS: usize = 100;

/// Why there is no result.
#[derive(Debug)]
enum Stop {
    Error(Diagnostic),
    /// The cause has been reported already.
    Reported,
    /// The statements cannot be written as small expressions, and need a procedure.
    Unfit,
}

type Fallible<T> = Result<T, Stop>;

/// Where an expression stands.
#[derive(Clone, Copy, Debug, Default)]
struct Mode {
    scope: ScopeId,
    no_event: bool,
    initial: bool,
    in_when: bool,
    in_function: bool,
    in_algorithm: bool,
    in_loop: bool,
    /// Whether the statement runs under a condition that is known only during the run.
    branched: bool,
    /// Whether a value may be given an internal variable, whose equation always holds.
    can_define: bool,
    /// How many procedures are being built around it.
    procedures: usize,
    /// While statements are tried as expressions: the amount of work at which the attempt is given up.
    inlining: Option<usize>,
}

/// What a list of clauses comes to.
#[derive(Default)]
struct Body {
    equations: Vec<Equation>,
    reinits: Vec<Reinit>,
    checks: Vec<Check>,
    links: Vec<connections::Link>,
    /// They count only if the body is used.
    errors: Vec<Stop>,
}

/// The state of the evaluation in hand. A declaration that is needed on the way is evaluated in one of its own.
#[derive(Default)]
struct Context<'a> {
    mode: Mode,
    iterators: Vec<(&'a str, ScopeId, Value)>,
    /// What `end` stands for in the open subscripts.
    ends: Vec<Value>,
    /// The conditions under which the present expression is evaluated at all.
    guards: Vec<Expr>,
    out: Body,
    /// The present values of what statements can assign.
    store: HashMap<MemberId, Value>,
    /// The elements that have been assigned, each with the value that it had.
    journal: Vec<(MemberId, usize, Item)>,
    /// The functions that are being inlined, each with the number of guards at its call.
    calls: Vec<(MemberId, usize)>,
    builder: Option<procedures::Builder>,
}

#[derive(Default)]
struct Flattener<'a> {
    files: Option<&'a Files<'a>>,
    settings: HashMap<&'a str, &'a lockstep_model::Value>,
    nodes: Vec<Node<'a>>,
    scopes: Vec<Scope<'a>>,
    members: Vec<Member<'a>>,
    /// Until the model is finished, a [`VariableId`] is an index into this.
    scalars: Vec<Scalar>,
    /// The scalars of the model, in the order of declaration.
    declared: Vec<VariableId>,
    /// The values of modifications that several elements share, by expression and scope.
    shared: HashMap<(*const ast::Expr, ScopeId), Rc<Value>>,
    /// The classes whose text has been checked.
    checked: HashSet<*const ast::Class>,
    /// Nothing for one that is being built, or has failed.
    procedures: Vec<Option<Procedure>>,
    specialised: Vec<functions::Specialised>,
    sets: connections::Sets,
    /// What must hold of variables once it is known which of them a `when` makes discrete.
    demands: Vec<(VariableId, finish::Demand, Span)>,
    /// The models that lack equations, which is no error if those that use them make up for it.
    shortfalls: Vec<Diagnostic>,
    always: Body,
    initial: Vec<Equation>,
    cx: Context<'a>,
    depth: usize,
    work: usize,
    /// Whether something is missing, so that equations cannot be counted.
    failed: bool,
    diagnostics: Vec<Diagnostic>,
}

/// The model is complete only if no diagnostic is an error.
pub fn flatten<'a>(
    files: &'a Files<'a>,
    class: Option<&'a str>,
    values: &'a [(String, lockstep_model::Value)],
) -> (Model, Vec<Diagnostic>) {
    let settings = values.iter().map(|(name, value)| (name.as_str(), value)).collect();
    let mut flattener = Flattener { files: Some(files), settings, ..Flattener::default() };
    let model = flattener.model(class);
    let model = flattener.report(model).unwrap_or_default();
    let mut diagnostics: Vec<_> = files.all.iter().flat_map(|file| file.errors()).cloned().collect();
    diagnostics.append(&mut flattener.diagnostics);
    if flattener.failed && !lockstep_model::diagnostic::has_errors(&diagnostics) {
        let error = Diagnostic::error("the declarations of this model depend on each other in a circle");
        diagnostics
            .push(error.at(flattener.span_in(0, Place::default())).hint("give sizes and constants plain values"));
    }
    (model, diagnostics)
}

impl<'a> Flattener<'a> {
    fn files(&self) -> &'a Files<'a> {
        self.files.expect("a flattener is made with its files")
    }

    fn span_in(&self, scope: ScopeId, place: Place) -> Span {
        Span::new(self.files().all[self.scopes[scope].file].name.clone(), place.start..place.end)
    }

    fn span(&self, place: Place) -> Span {
        self.span_in(self.cx.mode.scope, place)
    }

    fn fail<T>(&self, place: Place, error: Diagnostic) -> Fallible<T> {
        Err(Stop::Error(error.at(self.span(place))))
    }

    fn error<T>(&self, place: Place, message: impl Into<String>, hint: impl Into<String>) -> Fallible<T> {
        error_at(self.span(place), message, hint)
    }

    /// `subject` ends in its verb, as in "clocks are".
    fn refuse<T>(&self, place: Place, subject: &str, hint: &str) -> Fallible<T> {
        self.error(place, format!("{subject} not supported"), hint)
    }

    /// An error after which any further work would only meet it again.
    fn give_up<T>(&mut self, place: Place, message: String, hint: &str) -> Fallible<T> {
        let error = self.error(place, message, hint);
        self.report::<T>(error);
        self.work = self.work.max(MOST_WORK + 1);
        Err(Stop::Reported)
    }

    /// Whether an error has left something out, so that what seems to be missing is no news.
    fn is_broken(&self) -> bool {
        self.failed || self.files().all.iter().any(|file| !file.errors().is_empty())
    }

    /// Keeps one diagnostic for each place, however many instances share it.
    fn note(&mut self, diagnostic: Diagnostic) {
        let known = |it: &Diagnostic| it.span == diagnostic.span && it.severity == diagnostic.severity;
        let room = if diagnostic.is_error() { MOST_DIAGNOSTICS } else { MOST_DIAGNOSTICS / 2 };
        if self.diagnostics.len() < room && !self.diagnostics.iter().any(known) {
            self.diagnostics.push(diagnostic);
        }
    }

    fn warn(&mut self, span: Span, message: String, hint: impl Into<String>) {
        self.note(Diagnostic::warning(message).at(span).hint(hint));
    }

    fn report<T>(&mut self, result: Fallible<T>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(Stop::Error(error)) if !(self.work > MOST_WORK && self.failed) => self.note(error),
            Err(_) => {}
        }
        self.failed = true;
        None
    }

    fn with<T>(&mut self, mode: Mode, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.cx.mode, mode);
        let result = work(self);
        self.cx.mode = outer;
        result
    }

    fn within<T>(&mut self, scope: ScopeId, work: impl FnOnce(&mut Self) -> T) -> T {
        self.with(Mode { scope, ..self.cx.mode }, work)
    }

    fn guarded<T>(&mut self, guard: Expr, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.cx.guards.len();
        self.cx.guards.extend((guard != terms::TRUE).then_some(guard));
        let result = work(self);
        self.cx.guards.truncate(outer);
        result
    }

    /// Does work whose result is kept for all its users, and so reports its error at once.
    fn detached<T>(&mut self, scope: ScopeId, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let fresh = Context { mode: Mode { scope, ..Mode::default() }, ..Context::default() };
        let outer = std::mem::replace(&mut self.cx, fresh);
        let result = work(self);
        self.always.checks.append(&mut std::mem::replace(&mut self.cx, outer).out.checks);
        self.report(result).ok_or(Stop::Reported)
    }

    fn deeper<T>(&mut self, place: Place, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        if self.depth >= DEEPEST {
            return self.error(place, "definitions depend on each other too deeply", "shorten the chain");
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    fn spend(&mut self, work: usize, place: Place) -> Fallible<()> {
        self.work = self.work.saturating_add(work);
        if self.work > MOST_WORK {
            let hint = "look for a loop that does not end, or use smaller arrays";
            return self.error(place, "the model is too large to compile", hint);
        }
        Ok(())
    }

    /// The number of elements of an array that is about to be made.
    fn room(&mut self, dims: &[usize], place: Place) -> Fallible<usize> {
        if dims.iter().fold(1_usize, |count, size| count.saturating_mul(*size.max(&1))) > LARGEST {
            let message = format!("an array of size {} is too large", value::shape(dims));
            return self.error(place, message, format!("the limit is {LARGEST} elements"));
        }
        let count = dims.iter().product();
        self.spend(count, place).map(|()| count)
    }
}

fn error_at<T>(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Fallible<T> {
    Err(Stop::Error(Diagnostic::error(message).at(span).hint(hint)))
}
