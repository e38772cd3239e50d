//! The type checker: it reports every error in a set of classes, and makes a program of them.
//!
//! Typing is *possible*: what surely fits is taken as it is, what may fit is checked when it runs, and only what
//! cannot fit is an error. Whatever has been reported gets the type without values, which fits everywhere.

mod assignments;
mod binds;
mod breakpoints;
mod build;
mod calls;
mod classes;
mod closures;
mod coercion;
mod collections;
mod construction;
mod exceptions;
mod expressions;
mod fields;
mod lookup;
mod natives;
mod operators;
mod overriding;
mod patterns;
mod purity;
mod relations;
mod routines;
mod scope;
mod selection;
mod signatures;
mod statements;
mod synchronisation;
mod threads;
mod types;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use lockstep_ir::objects::{ExprKind as E, Statement as S, *};
use lockstep_model::{Diagnostic, Span};

use super::ast::{self, At, MemberKind, Name};
use super::sources::Sources;
use build::*;
use lookup::{Access, Symbol};
use scope::{Bound, Context, Role, Scope};
use signatures::{Callable, Kind, Part};

pub(super) struct Request<'a> {
    pub sources: &'a Sources,
    /// The user's and the built-in ones. A [`ClassId`] is an index into this.
    pub classes: &'a [ast::Class],
    pub root: usize,
    /// A class and its operation, for the routine `new Class().operation()`.
    pub entry: Option<(usize, &'a str)>,
    /// Where the members begin that are marked as parameters: a numeric one without a type is `real`.
    pub widened: &'a BTreeSet<usize>,
    pub statement_cost: Option<(Cost, f64)>,
    /// The number of each, the range of its line, and its condition.
    pub breakpoints: &'a [(usize, Option<At>, Option<ast::Expr>)],
    /// The breakpoints as the user gave them, by number.
    pub given_breakpoints: &'a [lockstep_model::breakpoint::Breakpoint],
}

/// Gives all that can be made out, however many errors there are.
pub(super) fn check(request: &Request<'_>, diagnostics: &mut Vec<Diagnostic>) -> Program {
    // A function is static unless it needs its object, which only checking it shows.
    let mut checker = Checker::run(request, BTreeSet::new());
    if !checker.needs.found.is_empty() {
        checker = Checker::run(request, checker.needs.with_callers());
    }
    let mut seen = BTreeSet::new();
    let place = |span: &Span| (span.file.clone(), span.range.start, span.range.end);
    checker.errors.retain(|error| seen.insert((error.span.as_ref().map(place), error.message.clone())));
    diagnostics.append(&mut checker.errors);
    checker.program
}

struct Checker<'a> {
    request: &'a Request<'a>,
    program: Program,
    errors: Vec<Diagnostic>,
    class_ids: BTreeMap<&'a str, ClassId>,
    /// One for each of the program's classes.
    classes: Vec<classes::Details>,
    /// One for each of the program's fields.
    fields: Vec<fields::Details>,
    callables: Vec<Callable<'a>>,
    /// The callables that are derived from another, by a prefix such as `pre_` or by type arguments.
    copies: HashMap<(usize, Part, Vec<Type>), usize>,
    /// The classes in which something else runs in a routine's place, and what that is.
    replacements: BTreeMap<RoutineId, Vec<(ClassId, RoutineId)>>,
    quotes: BTreeMap<String, QuoteId>,
    /// Named types whose definitions have been reported.
    broken_types: BTreeSet<TypeId>,
    /// The definitions of values that were read before their types were inferred.
    awaited: Vec<usize>,
    needs: signatures::Needs,
    doubtful_calls: Vec<purity::DoubtfulCall>,
    /// Where the statement begins that each breakpoint has gone before.
    placed: BTreeMap<usize, usize>,
    /// How many captures all closures have together.
    captured: usize,
    scope: Scope,
}

/// Where a diagnostic points.
trait Place {
    fn span(self, sources: &Sources) -> Span;
}

impl Place for At {
    fn span(self, sources: &Sources) -> Span {
        sources.span(self)
    }
}

impl Place for &Span {
    fn span(self, _: &Sources) -> Span {
        self.clone()
    }
}

impl<'a> Checker<'a> {
    fn run(request: &'a Request<'a>, with_object: BTreeSet<usize>) -> Self {
        let mut checker = Self {
            request,
            program: Program::default(),
            errors: Vec::new(),
            class_ids: BTreeMap::new(),
            classes: Vec::new(),
            fields: Vec::new(),
            callables: Vec::new(),
            copies: HashMap::new(),
            replacements: BTreeMap::new(),
            quotes: BTreeMap::new(),
            broken_types: BTreeSet::new(),
            awaited: Vec::new(),
            needs: signatures::Needs { known: with_object, ..Default::default() },
            doubtful_calls: Vec::new(),
            placed: BTreeMap::new(),
            captured: 0,
            scope: Scope::default(),
        };
        checker.everything();
        checker
    }

    fn everything(&mut self) {
        self.declare_classes();
        self.declare_types();
        let values = self.declare_members();
        self.overriding();
        self.values(&values);
        self.type_invariants();
        self.instance_variables();
        self.class_invariants();
        self.guards();
        self.threads();
        self.preparations();
        self.node();
        self.watches();
        let mut next = 0;
        while next < self.callables.len() {
            self.body(next);
            next += 1;
        }
        self.judge_doubtful_calls();
        self.unplaced_breakpoints();
    }

    fn class_list(&self) -> impl Iterator<Item = ClassId> + use<> {
        (0..self.request.classes.len() as u32).map(ClassId)
    }

    fn members_of(&self, class: ClassId) -> &'a [ast::Member] {
        &self.request.classes[class.index()].members
    }

    /// Every member of every class.
    fn members(&self) -> impl Iterator<Item = (ClassId, &'a ast::Member)> + use<'a> {
        let classes = self.request.classes.iter().zip(self.class_list());
        classes.flat_map(|(class, id)| class.members.iter().map(move |member| (id, member)))
    }

    fn span(&self, at: At) -> Span {
        self.request.sources.span(at)
    }

    /// Gives what stands in for the wrong thing. In a copy of code that was checked already, that fails when it runs.
    fn report(&mut self, at: impl Place, error: Diagnostic) -> Expr {
        let span = at.span(self.request.sources);
        let failure = fail(&error.message, error.hints.first().map_or("", |hint| hint), &span);
        if !self.scope.context.is_copy {
            self.errors.push(error.at(span));
        }
        failure
    }

    fn error(&mut self, at: impl Place, message: impl Into<String>, hint: impl Into<String>) -> Expr {
        self.report(at, Diagnostic::error(message).hint(hint))
    }

    fn warn(&mut self, at: impl Place, message: impl Into<String>, hint: impl Into<String>) {
        self.report(at, Diagnostic::warning(message).hint(hint));
    }

    /// `what` is in the plural.
    fn refuse(&mut self, at: impl Place, what: &str, hint: &str) -> Expr {
        self.error(at, format!("{what} are not supported"), hint)
    }

    fn twice(&mut self, name: &str, at: impl Place, first: Span) {
        let error = Diagnostic::error(format!("`{name}` is defined twice")).hint("rename one of them");
        self.report(at, error.see(first, "first defined here"));
    }

    /// Reports a name that is none of the known ones.
    fn unknown(&mut self, message: String, name: &Name, known: impl FnOnce(&Self) -> Vec<String>) -> Expr {
        // Comparing every wrong name with every right one would take too long on a flood of errors.
        let known = if self.errors.len() < 200 { known(self) } else { Vec::new() };
        let error = Diagnostic::error(message).suggest(&name.text, known);
        let error = if error.hints.is_empty() { error.hint("define it, or mend its spelling") } else { error };
        self.report(name.at, error)
    }

    /// Runs a check, and takes out the diagnostics that it gives.
    fn apart<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> (T, Vec<Diagnostic>) {
        let first = self.errors.len();
        let checked = check(self);
        (checked, self.errors.split_off(first))
    }
}

fn modifier(member: &ast::Member, word: &str) -> Option<At> {
    member.modifiers.iter().find(|(modifier, _)| *modifier == word).map(|(_, at)| *at)
}

/// Such as "1 argument".
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
