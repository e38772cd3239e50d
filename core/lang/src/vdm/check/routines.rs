//! The bodies of functions and operations, with their conditions.

use ast::{Body, Signature, Specification};

use super::patterns::names_in;
use super::signatures::parameter_lists;
use super::*;

/// A definition, and what is left to do of it.
#[derive(Clone, Copy)]
pub struct Remainder<'r> {
    pub source: &'r ast::Routine,
    pub part: Part,
    /// The present list of parameters, and those after it.
    pub lists: &'r [Vec<&'r ast::Pattern>],
}

impl Checker<'_> {
    pub(super) fn body(&mut self, index: usize) {
        let callable = self.callables[index].clone();
        let Some(source) = callable.source else { return };
        self.fill(callable.id, (&callable.name, &callable.span), callable.context(), |this| {
            this.scope.routine.counter = callable.counter;
            this.scope.routine.kind = match callable.kind {
                _ if this.program[callable.class].is_built_in => RoutineKind::Local,
                Kind::Function | Kind::Constructor => RoutineKind::Local,
                Kind::Pure | Kind::Operation => RoutineKind::Operation,
                Kind::Asynchronous => RoutineKind::Asynchronous,
            };
            let arguments = this.arguments(&callable.parameters, &callable.span);
            let object = (!callable.is_static).then(|| this.this(&callable.span));
            let native = this.native(&callable, object, arguments, &callable.span);
            let remainder = Remainder { source, part: callable.part, lists: &parameter_lists(source) };
            this.define_routine(remainder, callable.result.as_ref(), native);
        });
    }

    /// Gives names to the arguments, and to their parts.
    pub(super) fn name_parameters(&mut self, patterns: &[&ast::Pattern]) {
        let mut seen = BTreeMap::new();
        for (pattern, local) in patterns.iter().zip((0..).map(LocalId)) {
            let at = self.span(pattern.at);
            for (name, at) in BTreeMap::from_iter(names_in(pattern)) {
                if let Some(first) = seen.insert(name, at) {
                    self.twice(name, at, self.span(first));
                }
            }
            match &*pattern.kind {
                ast::PatternKind::Ignore => {}
                ast::PatternKind::Name(name) => {
                    let argument = &mut self.scope.routine.locals[local.index()];
                    (argument.name, argument.scope) = (name.clone(), at);
                    self.name_local(name, local);
                }
                _ => {
                    let pattern = self.pattern(pattern, &self.type_of(local));
                    self.emit([(S::Let(pattern, self.read(local, &at)), at)]);
                }
            }
        }
    }

    /// Fills the present routine, which has its arguments.
    pub(super) fn define_routine(&mut self, remainder: Remainder<'_>, result: Option<&Type>, native: Option<Expr>) {
        let Remainder { source, part, lists } = remainder;
        let (Specification { pre, post, .. }, at) = (&source.specification, self.span(source.name.at));
        self.name_parameters(&lists[0]);
        match (result.map(|ty| self.program.unaliased(ty).clone()), part, pre, post) {
            (Some(ref ty @ Type::Function { ref from, ref to }), ..) if lists.len() > 1 => {
                let rest = Remainder { lists: &lists[1..], ..remainder };
                let closure = self.closure(&source.name.text, from, &at, |this| {
                    this.define_routine(rest, Some(to), None);
                    (**to).clone()
                });
                self.give(closure, result.unwrap_or(ty));
            }
            (_, Part::Pre, Some(test), _) | (_, Part::Post, _, Some(test)) => {
                if part == Part::Post {
                    let mut block = Vec::new();
                    self.name_result(source, self.read(LocalId(lists[0].len() as u32), &at), &mut block);
                    self.emit(block);
                }
                let holds = self.expr(test);
                self.give(holds, &Type::Bool);
            }
            _ => self.conditioned_body(source, result, native, &at),
        }
        let body = match &source.body {
            Body::Expr(body) => body.at,
            Body::Statement(body) => body.at,
            _ => source.name.at,
        };
        self.close(0, &self.span(post.as_ref().or(pre.as_ref()).map_or(body, |last| last.at)));
    }

    fn conditioned_body(&mut self, source: &ast::Routine, result: Option<&Type>, native: Option<Expr>, at: &Span) {
        let (name, specification) = (&source.name.text, &source.specification);
        self.scope.routine.result = result.map(|ty| self.temporary(ty.clone()));
        self.externals(specification);
        if let Some(pre) = &specification.pre {
            let (holds, message) = (self.side_condition(pre), format!("the precondition of `{name}` does not hold"));
            self.emit([require(holds, message, "the caller has to make it true")]);
        }
        self.postcondition(source, at);
        let mut body = Vec::new();
        let value = match (&source.body, native) {
            (_, Some(native)) => Some(native),
            (Body::Expr(value), _) => {
                self.breakpoints_before(value.at, &mut body);
                Some(self.expr(value))
            }
            (Body::Statement(statement), _) => {
                self.statement(statement, &mut body);
                let is_open = result.is_some() && !matches!(body.last(), Some((S::Return, _)));
                let message = format!("`{name}` ended without returning a value");
                is_open.then(|| fail(&message, "end each path through it with `return`", at))
            }
            (Body::SubclassResponsibility, _) => {
                Some(fail(&format!("`{name}` is left to subclasses"), "define it in the class of this object", at))
            }
            (Body::NotYetSpecified, _) => Some(fail(&format!("`{name}` is not yet specified"), "write its body", at)),
            (Body::Implicit, _) => {
                Some(fail(&format!("`{name}` is implicit, so it cannot run"), "give it a body after `==`", at))
            }
        };
        match (value, self.scope.routine.result.zip(result)) {
            (Some(value), Some((local, ty))) => body.push(set(local, self.coerce(value, ty))),
            (Some(value), None) => body.extend(effects(value)),
            (None, _) => {}
        }
        self.emit(body);
    }

    fn side_condition(&mut self, test: &ast::Expr) -> Expr {
        let role = if self.scope.context.role == Role::Function { Role::Function } else { Role::Condition };
        self.in_role(role, |this| this.condition(test))
    }

    fn name_result(&mut self, source: &ast::Routine, result: Expr, out: &mut Block) {
        let names = match &source.signature {
            Signature::Inline(_, results) if !results.is_empty() => results.iter().map(|(it, _)| &*it.text).collect(),
            _ => vec!["RESULT"],
        };
        for (index, name) in names.iter().enumerate() {
            let part = match &result.ty {
                Type::Tuple(parts) if names.len() > 1 => {
                    make(E::Part(result.clone(), index), parts[index].clone(), &result.span)
                }
                _ => result.clone(),
            };
            let local = self.local(name, part.ty.clone(), result.span.clone());
            self.name_local(name, local);
            out.push(set(local, part));
        }
    }

    fn postcondition(&mut self, source: &ast::Routine, at: &Span) {
        let specification = &source.specification;
        if let (Some((name, ..)), Body::Statement(_)) = (specification.errors.first(), &source.body) {
            self.refuse(name.at, "`errs` clauses beside a body", "use `pre`, or test for the case in the body");
        }
        let Some(post) = &specification.post else { return };
        let (mut epilogue, place) = (Vec::new(), self.span(post.at));
        let object = (self.scope.context.role == Role::Constructor).then(|| self.this(&place));
        let result = self.scope.routine.result.map(|local| self.read(local, &place)).or(object);
        let (holds, old) = self.scoped(&place, |this| {
            result.into_iter().for_each(|result| this.name_result(source, result, &mut epilogue));
            this.with_old_values(specification)
        });
        let message = format!("the postcondition of `{}` does not hold", source.name.text);
        epilogue.extend(holds.map(|holds| require(holds, message, "the body has to make it true")));
        self.scope.routine.epilogue = epilogue;
        for (field, copy) in old {
            let present = self.read_field(field, None, at);
            self.emit([set(copy, present)]);
        }
    }

    /// Checks what may use `~`, and gives the postcondition with the locals that it takes for old values.
    fn with_old_values(&mut self, specification: &Specification) -> (Option<Expr>, BTreeMap<FieldId, LocalId>) {
        self.scope.old = (self.scope.context.role != Role::Function).then(BTreeMap::new);
        let holds = specification.post.as_ref().map(|post| self.side_condition(post));
        for test in specification.errors.iter().flat_map(|(_, before, after)| [before, after]) {
            self.side_condition(test);
        }
        (holds, self.scope.old.take().unwrap_or_default())
    }

    pub(super) fn old_value(&mut self, name: &Name, at: &Span) -> Expr {
        let present = self.named_value(name);
        match (&*present.kind, self.scope.old.take()) {
            (E::Static(field) | E::Field(_, field), Some(mut old)) => {
                let copy = *old.entry(*field).or_insert_with(|| self.temporary(present.ty.clone()));
                self.scope.old = Some(old);
                self.read(copy, at)
            }
            (kind, old) => {
                // A specification statement never runs, so it may take any variable for its old value.
                let is_known = matches!(kind, E::Fail(..))
                    || (old.is_some() && self.bound(name).is_some_and(|it| it.is_assignable));
                self.scope.old = old;
                let hint = "`~` gives an instance variable's earlier value in an operation's `post`";
                if is_known {
                    present
                } else {
                    self.error(name.at, format!("`{}~` has no meaning here", name.text), hint)
                }
            }
        }
    }

    fn externals(&mut self, specification: &Specification) {
        let mut writable = BTreeSet::new();
        for (mode, name, ty) in &specification.externals {
            let variable = self.named_value(name);
            if let (E::Static(field) | E::Field(_, field), "wr") = (&*variable.kind, *mode) {
                writable.insert(*field);
            }
            if let Some(ty) = ty.as_ref().map(|ty| self.ty(ty)) {
                self.comparable(variable, &ty);
            }
        }
        self.scope.writable = (!specification.externals.is_empty()).then_some(writable);
    }

    pub(super) fn specification_statement(&mut self, specification: &Specification, at: &Span) -> (S, Span) {
        let writable = self.scope.writable.take();
        self.externals(specification);
        self.scope.writable = writable;
        specification.pre.iter().for_each(|pre| _ = self.side_condition(pre));
        self.with_old_values(specification);
        evaluate(fail("a specification statement cannot run", "write the statements that do it", at))
    }
}
