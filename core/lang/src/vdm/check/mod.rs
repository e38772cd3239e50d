//! The type checker. It reports every error in a class, and refuses by name what a controller may not use.

mod calls;
mod class;
mod expressions;
mod library;
mod operators;
mod routines;
mod statements;
mod types;
mod variables;

use std::collections::{BTreeMap, BTreeSet};

use lockstep_ir::procedures::{Local, Place, ProcedureId};
use lockstep_model::{Diagnostic, Span, Variable};

use super::ast::{At, Class, Name, Pattern, PatternKind};
use super::marks::Notes;
use super::typed::{Checked, Held, Routine, Term, Ty};
use crate::Source;

const SCALARS: &str = "a controller works on numbers, `bool` and quotes";
const ONE_CLASS: &str = "a node is one class, with its ports marked in it";

pub(super) fn check(
    source: Source<'_>,
    classes: &[Class],
    class: &Class,
    notes: &Notes,
    errors: &mut Vec<Diagnostic>,
) -> Checked {
    let names = classes.iter().map(|class| class.name.text.as_str()).collect();
    let mut checker = Checker { file: source.file, class: &class.name.text, classes: names, ..Checker::default() };
    let checked = checker.class(classes, class, notes);
    errors.append(&mut checker.errors);
    checked
}

#[derive(Default)]
struct Checker<'a> {
    file: &'a str,
    class: &'a str,
    /// The names of all classes in the file.
    classes: Vec<&'a str>,
    errors: Vec<Diagnostic>,
    symbols: BTreeMap<String, (Symbol, At)>,
    /// `None` until it is resolved.
    types: BTreeMap<String, Option<Ty>>,
    invariants: Vec<TypeInvariant>,
    fields: Vec<Field>,
    callables: Vec<Callable>,
    routines: Vec<Routine>,
    /// One for each routine.
    effects: Vec<Effects>,
    has_invariant: bool,
    /// Whether something was needed whose type is not resolved yet.
    blocked: bool,
    scope: Scope,
}

#[derive(Clone, Copy)]
enum Symbol {
    Field(usize),
    Callable(usize),
    /// Its definition has been reported.
    Broken,
}

struct TypeInvariant {
    name: String,
    /// Returns whether its argument satisfies it.
    test: ProcedureId,
    /// The next invariant that values of the type satisfy.
    outer: Option<usize>,
}

/// A value or an instance variable.
struct Field {
    variable: Variable,
    /// `None` until it is inferred.
    ty: Option<Ty>,
    is_value: bool,
    /// Whether it is an object of a class such as `RealPort`.
    is_port: bool,
    may_be_undefined: bool,
}

#[derive(Clone)]
struct Callable {
    id: ProcedureId,
    parameters: Vec<Ty>,
    result: Option<Ty>,
    access: Access,
    is_constructor: bool,
}

/// What a piece of code may do. Each allows all that those before it do.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Access {
    #[default]
    Values,
    ReadState,
    WriteState,
}

/// What a routine does itself, without its callees.
#[derive(Clone, Default)]
struct Effects {
    reads: BTreeSet<usize>,
    writes: BTreeSet<usize>,
    calls: BTreeSet<ProcedureId>,
}

/// The routine that is being checked.
#[derive(Default)]
struct Scope {
    routine: Routine,
    effects: Effects,
    access: Access,
    /// What the code is, for messages: "a function".
    what: &'static str,
    names: Vec<Bound>,
    result: Option<Held>,
    is_constructor: bool,
    /// In a postcondition: the copy of each field whose old value it reads.
    old: Option<BTreeMap<usize, Held>>,
    /// With an `ext` clause: the fields that it lists after `wr`.
    writable: Option<BTreeSet<usize>>,
}

#[derive(Clone)]
struct Bound {
    name: String,
    held: Held,
    assignable: bool,
    may_be_undefined: bool,
}

impl Checker<'_> {
    fn span(&self, at: At) -> Span {
        Span::new(self.file, at.range())
    }

    /// Gives a term that can stand in for what was wrong.
    fn report(&mut self, at: At, error: Diagnostic) -> Term {
        self.errors.push(error.at(self.span(at)));
        Term::unknown(at)
    }

    fn error(&mut self, at: At, message: impl Into<String>, hint: impl Into<String>) -> Term {
        self.report(at, Diagnostic::error(message).hint(hint))
    }

    /// `what` is in the plural.
    fn refuse(&mut self, at: At, what: &str, hint: &str) -> Term {
        self.error(at, format!("{what} are not supported"), hint)
    }

    fn twice(&mut self, name: &Name, first: At) {
        let error = Diagnostic::error(format!("`{}` is defined twice", name.text)).hint("rename one of them");
        self.report(name.at, error.see(self.span(first), "first defined here"));
    }

    /// Whether the name is free to be defined.
    fn define(&mut self, name: &Name, symbol: Symbol) -> bool {
        let first = self.symbols.get(&name.text).copied();
        match (first, symbol) {
            (None | Some((Symbol::Broken, _)), _) => _ = self.symbols.insert(name.text.clone(), (symbol, name.at)),
            (_, Symbol::Broken) => {}
            (Some((Symbol::Callable(_), _)), Symbol::Callable(_)) => {
                self.refuse(name.at, "overloaded names", &format!("give each `{}` a name of its own", name.text));
                self.symbols.insert(name.text.clone(), (Symbol::Broken, name.at));
            }
            (Some((_, first)), _) => self.twice(name, first),
        }
        matches!(first, None | Some((Symbol::Broken, _)))
    }

    fn is_own(&self, name: &Name) -> bool {
        name.class.as_ref().is_none_or(|class| class == self.class)
    }

    fn bound(&self, name: &Name) -> Option<Bound> {
        self.scope.names.iter().rev().find(|bound| name.class.is_none() && bound.name == name.text).cloned()
    }

    /// A member of the class. Any other name is reported.
    fn symbol(&mut self, name: &Name) -> Symbol {
        if !self.is_own(name) {
            self.refuse(name.at, "members of other classes", ONE_CLASS);
        } else if let Some((symbol, _)) = self.symbols.get(&name.text) {
            return *symbol;
        } else {
            let error = Diagnostic::error(format!("unknown name `{}`", name.text));
            let known = self.scope.names.iter().map(|bound| &bound.name).chain(self.symbols.keys());
            let error = match name.text.as_str() {
                "RESULT" => error.hint("`RESULT` is known in the `post` of what returns a value"),
                text if library::is_in_math(text) => error.hint(format!("write MATH`{text}")),
                "print" | "println" | "printf" => error.hint(format!("write IO`{}", name.text)),
                text => error.suggest(text, known),
            };
            self.report(name.at, error);
        }
        Symbol::Broken
    }

    fn reserve(&mut self) -> ProcedureId {
        self.routines.push(Routine::default());
        self.effects.push(Effects::default());
        ProcedureId(self.routines.len() as u32 - 1)
    }

    fn begin(&mut self, name: &str, at: At, access: Access, what: &'static str) {
        let routine = Routine { name: name.to_owned(), at, ..Routine::default() };
        self.scope = Scope { routine, access, what, ..Scope::default() };
    }

    fn finish(&mut self, id: ProcedureId) -> ProcedureId {
        let scope = std::mem::take(&mut self.scope);
        (self.routines[id.index()], self.effects[id.index()]) = (scope.routine, scope.effects);
        id
    }

    /// Finishes a routine that is one expression.
    fn finish_with(&mut self, id: ProcedureId, value: Term) -> ProcedureId {
        let result = self.result("", value.ty.clone(), value.at);
        self.scope.routine.body = vec![result.assign(value)];
        self.finish(id)
    }

    fn slot(&mut self, name: &str, ty: &Ty) -> u32 {
        self.scope.routine.locals.push(Local { name: name.to_owned(), ty: ty.lowered() });
        self.scope.routine.locals.len() as u32 - 1
    }

    fn local(&mut self, name: &str, ty: Ty, at: At) -> Held {
        Held { place: Place::Local(self.slot(name, &ty)), ty, at }
    }

    fn result(&mut self, name: &str, ty: Ty, at: At) -> Held {
        let slot = self.slot(name, &ty);
        self.scope.routine.result = Some(slot);
        Held { place: Place::Local(slot), ty, at }
    }

    fn name(&mut self, name: &str, held: &Held) {
        let bound = Bound { name: name.to_owned(), held: held.clone(), assignable: false, may_be_undefined: false };
        self.scope.names.push(bound);
    }

    /// A new local for a pattern that matches every value.
    fn bind(&mut self, pattern: &Pattern, ty: Ty) -> Held {
        let names = names_in(pattern);
        let is_plain = matches!(*pattern.kind, PatternKind::Name(_) | PatternKind::Ignore);
        if !is_plain {
            self.refuse(pattern.at, "patterns other than a name or `-`", SCALARS);
        }
        let held = self.local(names.first().unwrap_or(&""), if is_plain { ty } else { Ty::UNKNOWN }, pattern.at);
        names.iter().for_each(|name| self.name(name, &held));
        held
    }

    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let names = self.scope.names.len();
        let checked = check(self);
        self.scope.names.truncate(names);
        checked
    }

    /// Tries each item again and again until none that is blocked makes progress, and returns those. No chain of
    /// definitions, however long, costs stack this way.
    fn settle<T>(&mut self, mut items: Vec<T>, mut attempt: impl FnMut(&mut Self, &T)) -> Vec<T> {
        loop {
            let count = items.len();
            items.retain(|item| {
                let errors = self.errors.len();
                self.blocked = false;
                attempt(self, item);
                if self.blocked {
                    self.errors.truncate(errors);
                }
                self.blocked
            });
            if items.len() == count {
                return items;
            }
            // Definitions mostly come in the order of their use, or else in the opposite one.
            items.reverse();
        }
    }

    /// What these routines and all that they call do.
    fn effects_of(&self, roots: impl IntoIterator<Item = ProcedureId>) -> Effects {
        let (mut all, mut open) = (Effects::default(), Vec::from_iter(roots));
        while let Some(id) = open.pop() {
            if all.calls.insert(id) {
                let own = &self.effects[id.index()];
                all.reads.extend(&own.reads);
                all.writes.extend(&own.writes);
                open.extend(&own.calls);
            }
        }
        all
    }
}

fn names_in(pattern: &Pattern) -> Vec<&str> {
    match &*pattern.kind {
        PatternKind::Name(name) => vec![name],
        PatternKind::Ignore | PatternKind::Value(_) => Vec::new(),
        PatternKind::Set(parts)
        | PatternKind::Sequence(parts)
        | PatternKind::Tuple(parts)
        | PatternKind::Record(_, parts) => parts.iter().flat_map(names_in).collect(),
        PatternKind::Map(pairs) => pairs.iter().flat_map(|(key, value)| [key, value]).flat_map(names_in).collect(),
        PatternKind::Join(_, left, right) => [left, right].into_iter().flat_map(names_in).collect(),
        PatternKind::Object(_, fields) => fields.iter().flat_map(|(_, part)| names_in(part)).collect(),
    }
}
