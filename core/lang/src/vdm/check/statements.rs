//! Statements.

use ast::StatementKind as A;

use super::coercion::{any_sequence, any_set, elements};
use super::fields::start_value;
use super::*;

impl Checker<'_> {
    pub(super) fn block(&mut self, statement: &ast::Statement) -> Block {
        let mut block = Vec::new();
        self.statement(statement, &mut block);
        block
    }

    pub(super) fn statement(&mut self, statement: &ast::Statement, out: &mut Block) {
        let (at, names) = (&self.span(statement.at), self.scope.names.len());
        self.before_statement(statement, at, out);
        match &*statement.kind {
            A::Block(declarations, statements) => {
                declarations.iter().for_each(|declaration| self.declare(declaration, names, out));
                statements.iter().for_each(|statement| self.statement(statement, out));
            }
            A::Nondeterministic(statements) => statements.iter().for_each(|statement| self.statement(statement, out)),
            A::Let(bindings, body) => {
                self.bindings(bindings, out);
                self.statement(body, out);
            }
            A::Assign(target, value) => self.assignment(target, value, at, out),
            A::Atomic(assignments) => self.atomic(assignments, at, out),
            A::Call(callee, arguments) => self.call_statement(callee, arguments, at, out),
            A::If(conditional) => self.if_statement(conditional, at, out),
            A::Cases(cases) => self.cases_statement(cases, at, out),
            A::While(test, body) => self.while_loop(statement.at, test, body, out),
            A::For { counter, from, to, by, body } => {
                self.count(statement.at, counter, (from, to, by.as_ref()), body, out)
            }
            A::ForSet(pattern, set, body) => self.for_each(statement.at, (pattern, None), (set, &any_set()), body, out),
            A::ForSequence(bind, all, body) => {
                self.for_each(
                    statement.at,
                    (&bind.patterns[0], bind.domain.as_ref()),
                    (all, &any_sequence()),
                    body,
                    out,
                );
            }
            A::Return(value) => self.give_back(value.as_ref(), at, out),
            A::Exit(value) => self.exit(value.as_ref(), at, out),
            A::Always(last, body) => self.always(last, body, at, out),
            A::Trap(word, handlers, body) => self.trap(*word == "tixe", handlers, body, at, out),
            A::Threads(word, objects) => self.start_or_stop(word, objects, at, out),
            A::Timed(word, cost, body) => self.timed(statement.at, word, cost, body, out),
            A::Specification(specification) => out.push(self.specification_statement(specification, at)),
            A::Fail => {
                out.push(evaluate(fail("an `error` statement was reached", "the model rules this case out", at)))
            }
            A::Skip | A::Error => {}
        }
        self.close(names, at);
    }

    fn before_statement(&mut self, statement: &ast::Statement, at: &Span, out: &mut Block) {
        self.breakpoints_before(statement.at, out);
        if let Some((cost, amount)) = self.request.statement_cost
            && !matches!(*statement.kind, A::Block(..) | A::Timed(..))
            && !self.program[self.scope.context.class].is_built_in
        {
            out.push((S::Timed(cost, number(amount, at), Vec::new()), at.clone()));
        }
    }

    /// `first` is where the names of this block begin.
    fn declare(&mut self, declaration: &ast::Declaration, first: usize, out: &mut Block) {
        let name = &declaration.name;
        self.breakpoints_before(name.at, out);
        if let Some(earlier) = self.scope.names[first..].iter().find(|bound| bound.name == name.text) {
            let first = self.scope.routine.locals[earlier.local.index()].scope.clone();
            let warning = Diagnostic::warning(format!("this `{}` hides another of the same block", name.text));
            self.report(name.at, warning.hint("rename one of them").see(first, "first declared here"));
        }
        let ty = self.ty(&declaration.ty);
        let local = self.local(&name.text, ty.clone(), self.span(name.at));
        out.push(match start_value(declaration) {
            Some(value) => (set(local, self.expect(value, &ty)).0, self.span(name.at.to(value.at))),
            None => (S::Clear(local), self.span(name.at)),
        });
        self.scope.names.push(Bound { name: name.text.clone(), local, is_assignable: true });
    }

    /// In VDM, a call statement that gives a value returns it from the caller too.
    fn call_statement(&mut self, callee: &ast::Expr, arguments: &[ast::Expr], at: &Span, out: &mut Block) {
        let call = self.call(callee, arguments, at);
        let is_construction = matches!(&*call.kind, E::After(_, object) if *object.kind == E::This);
        match self.scope.routine.result {
            _ if call.ty == void() || self.is_never(&call.ty) || is_construction => out.extend(effects(call)),
            _ if matches!(*call.kind, E::Element(..)) => {
                self.error(at, "this selects an element, and calls nothing", "an element is assigned with `:=`");
            }
            Some(result) if self.overlaps(&call.ty, &self.type_of(result)) => {
                let value = self.coerce(call, &self.type_of(result));
                out.extend([set(result, value), (S::Return, at.clone())]);
            }
            _ => {
                let hint =
                    "in VDM it would end the caller; here the caller goes on. Drop it with `let - = ... in skip`";
                self.warn(at, "the value of this call is not used", hint);
                out.extend(effects(call));
            }
        }
    }

    fn give_back(&mut self, value: Option<&ast::Expr>, at: &Span, out: &mut Block) {
        let name = self.scope.routine.name.clone();
        match (value, self.scope.routine.result) {
            (Some(value), Some(result)) => {
                out.push((set(result, self.expect(value, &self.type_of(result))).0, at.clone()))
            }
            (Some(value), None) => {
                let (value, Context { class, role, .. }) = (self.expr_or_void(value), &self.scope.context);
                let is_object = *role == Role::Constructor && self.overlaps(&value.ty, &Type::Object(*class));
                if !is_object && value.ty != void() && !self.is_never(&value.ty) {
                    self.error(&value.span, format!("`{name}` returns no value"), "give it a result type after `==>`");
                }
                out.extend(effects(value));
            }
            (None, Some(result)) => {
                let hint = format!("its result is `{}`", self.program.spell(&self.type_of(result)));
                self.error(at, format!("`{name}` must return a value"), hint);
            }
            (None, None) => {}
        }
        out.push((S::Return, at.clone()));
    }

    fn if_statement(&mut self, conditional: &ast::Conditional<ast::Statement>, at: &Span, out: &mut Block) {
        let arms = conditional.arms.iter().map(|(test, arm)| (self.condition(test), self.block(arm))).collect();
        let otherwise = conditional.otherwise.as_ref().map(|arm| self.block(arm)).unwrap_or_default();
        out.extend(first_block_of(arms, otherwise, at));
    }

    fn cases_statement(&mut self, cases: &ast::Cases<ast::Statement>, at: &Span, out: &mut Block) {
        let (subject, arms) = self.arms(cases, Self::block);
        out.push((S::Cases(subject, arms), at.clone()));
    }

    fn while_loop(&mut self, at: At, test: &ast::Expr, body: &ast::Statement, out: &mut Block) {
        out.push((S::While(self.condition(test), self.block(body)), self.span(at.to(test.at))));
    }

    fn count(
        &mut self,
        at: At,
        name: &Name,
        (from, to, by): (&ast::Expr, &ast::Expr, Option<&ast::Expr>),
        body: &ast::Statement,
        out: &mut Block,
    ) {
        let at = self.span(at.to(by.unwrap_or(to).at));
        let (from, to) = (self.expect(from, &INT), self.expect(to, &INT));
        let by = by.map_or_else(|| number(1.0, &at), |by| self.expect(by, &INT));
        // The counter lies between the bounds, and not below the first if it rises.
        let is_within = |ty: &&Type| self.fits(&from.ty, ty) && (self.fits(&by.ty, &NAT) || self.fits(&to.ty, ty));
        let ty = [NAT1, NAT].iter().find(is_within).cloned().unwrap_or(INT);
        let counter = self.local(&name.text, ty, self.span(name.at));
        self.name_local(&name.text, counter);
        out.push((S::For { counter, from, to, by, body: self.block(body) }, at));
    }

    fn for_each(
        &mut self,
        at: At,
        (pattern, domain): (&ast::Pattern, Option<&ast::Domain>),
        (all, kind): (&ast::Expr, &Type),
        body: &ast::Statement,
        out: &mut Block,
    ) {
        let (at, (over, ty)) = (self.span(at.to(all.at)), self.operand(all, kind));
        let (each, mut block) = (elements(&ty).0, Vec::new());
        let pattern = match domain {
            None => self.pattern(pattern, &each),
            Some(domain) => {
                let (local, place) = (self.temporary(each), self.span(pattern.at));
                let (is_in, value) = self.within(self.read(local, &place), domain);
                block.push(require(is_in, "an element lies outside this bind".into(), "leave the pattern on its own"));
                block.push((S::Let(self.pattern(pattern, &value.ty), value), place));
                Pattern::Bind(local)
            }
        };
        self.statement(body, &mut block);
        out.push((S::ForEach(Bind { pattern, over }, block), at));
    }

    fn timed(&mut self, at: At, word: &str, cost: &ast::Expr, body: &ast::Statement, out: &mut Block) {
        let (unit, at) = (if word == "cycles" { Cost::Cycles } else { Cost::Nanoseconds }, self.span(at.to(cost.at)));
        out.push((S::Timed(unit, self.operand(cost, &REAL).0, self.block(body)), at));
    }
}
