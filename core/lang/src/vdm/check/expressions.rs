//! Expressions.

use ast::ExprKind as A;

use super::relations::bounded;
use super::*;

impl Checker<'_> {
    pub(super) fn exprs(&mut self, all: &[ast::Expr]) -> Vec<Expr> {
        all.iter().map(|expr| self.expr(expr)).collect()
    }

    pub(super) fn expr(&mut self, expr: &ast::Expr) -> Expr {
        let at = &self.span(expr.at);
        match &*expr.kind {
            A::Name(_) | A::Field(..) | A::Instantiate(..) => self.reference(expr, None, at),
            A::Apply(callee, arguments) => self.call_for_value(callee, arguments, at),
            A::Unary(operator, operand) => self.unary(operator, operand, at),
            A::Binary(operator, left, right) => self.binary(operator, left, right, at),
            A::If(conditional) => self.conditional(conditional, at),
            A::Cases(cases) => self.cases(cases, at),
            A::Let(bindings, body) => self.let_in(bindings, body, at),
            A::Binder("lambda", binds, body) => self.lambda(binds, body, at),
            A::Binder(word, binds, test) => self.quantified(word, binds, test, at),
            A::Tuple(parts) => self.tuple(parts, at),
            A::TupleSelect(tuple, position) => self.tuple_part(tuple, *position, at),
            A::Record(name, parts) => self.record(name, parts, at),
            A::Modify(record, changes) => self.modify(record, changes, at),
            A::New(name, arguments) => self.new_object(name, arguments, at),
            A::Is(value, ty) => self.is(value, ty, at),
            A::Narrow(value, ty) => self.narrow(value, ty),
            A::ClassTest(word, arguments) => self.class_test(word, arguments, at),
            A::Old(name) => self.old_value(name, at),
            A::History(word, names) => self.history(word, names, at),
            A::Word(word) => self.word(word, at),
            kind @ (A::Integer(_) | A::Real(_) | A::Boolean(_) | A::Character(_) | A::Text(_) | A::Quote(_)) => {
                self.literal(kind, at)
            }
            kind => self.collection(kind, at),
        }
    }

    fn literal(&mut self, kind: &A, at: &Span) -> Expr {
        match kind {
            A::Integer(value) if *value >= 2_f64.powi(53) => {
                let hint = "integers must stay below 2^53; write a real number with an exponent, such as `1E20`";
                self.error(at, "this integer is too large to be exact", hint)
            }
            A::Integer(value) => number(*value, at),
            A::Real(value) => make(E::Number(*value), REAL, at),
            A::Boolean(value) => truth(E::Bool(*value), at),
            A::Character(value) => make(E::Char(*value), Type::Char, at),
            A::Text(text) => make(E::Text(text.clone()), sequence_of(Type::Char, !text.is_empty()), at),
            A::Quote(text) => {
                let quote = self.quote(text);
                make(E::Quote(quote), Type::Quote(quote), at)
            }
            _ => unreachable(at),
        }
    }

    fn word(&mut self, word: &str, at: &Span) -> Expr {
        match word {
            "nil" => make(E::Nil, Type::Nil, at),
            "self" => self.own_object(word, at),
            "undefined" => fail("`undefined` was reached", "the model rules this case out", at),

            _ => make(E::ThreadId, NAT, at),
        }
    }

    pub(super) fn time(&mut self, at: &Span) -> Expr {
        if self.scope.context.role == Role::Function {
            return self.error(at, "a function cannot read `time`", "read it in an operation, and pass it on");
        }
        make(E::Time, NAT, at)
    }

    fn call_for_value(&mut self, callee: &ast::Expr, arguments: &[ast::Expr], at: &Span) -> Expr {
        let call = self.call(callee, arguments, at);
        if call.ty != void() {
            return call;
        }
        self.error(at, "this call returns no value", "call it as a statement of its own")
    }

    /// Where a call without a result may stand too.
    pub(super) fn expr_or_void(&mut self, expr: &ast::Expr) -> Expr {
        match &*expr.kind {
            A::Apply(callee, arguments) => self.call(callee, arguments, &self.span(expr.at)),
            _ => self.expr(expr),
        }
    }

    fn conditional(&mut self, conditional: &ast::Conditional<ast::Expr>, at: &Span) -> Expr {
        let arms = Vec::from_iter(conditional.arms.iter().map(|(test, arm)| (self.condition(test), self.expr(arm))));
        let otherwise = conditional.otherwise.as_ref().map_or_else(|| unreachable(at), |arm| self.expr(arm));
        let ty = self.join(arms.iter().map(|(_, arm)| &arm.ty).chain([&otherwise.ty]));
        first_of(arms, otherwise, &ty, at)
    }

    /// The subject, and the arms with `others` as the last.
    pub(super) fn arms<T, U>(
        &mut self,
        cases: &ast::Cases<ast::Node<T>>,
        check: fn(&mut Self, &ast::Node<T>) -> U,
    ) -> (Expr, Vec<(Vec<Pattern>, U)>) {
        let (subject, mut arms) = (self.expr(&cases.subject), Vec::new());
        for (patterns, arm) in &cases.arms {
            arms.push(
                self.scoped(&self.span(arm.at), |this| (this.alternatives(patterns, &subject.ty), check(this, arm))),
            );
        }
        arms.extend(cases.others.as_ref().map(|arm| (vec![Pattern::Ignore], check(self, arm))));
        (subject, arms)
    }

    fn cases(&mut self, cases: &ast::Cases<ast::Expr>, at: &Span) -> Expr {
        let (subject, arms) = self.arms(cases, Self::expr);
        let ty = self.join(arms.iter().map(|(_, arm)| &arm.ty));
        make(E::Cases(subject, arms), ty, at)
    }

    fn let_in(&mut self, bindings: &[ast::Binding], body: &ast::Expr, at: &Span) -> Expr {
        let mut block = Vec::new();
        let value = self.scoped(at, |this| {
            this.bindings(bindings, &mut block);
            this.expr(body)
        });
        Expr { span: at.clone(), ..after(block, value) }
    }

    fn tuple(&mut self, parts: &[ast::Expr], at: &Span) -> Expr {
        let parts = self.exprs(parts);
        if parts.len() < 2 {
            return self.error(at, "a tuple has at least two parts", "a single value needs no `mk_`");
        }
        let ty = bounded(Type::Tuple(parts.iter().map(|part| part.ty.clone()).collect()));
        make(E::Tuple(parts), ty, at)
    }

    fn is(&mut self, value: &ast::Expr, ty: &ast::Type, at: &Span) -> Expr {
        truth(E::Is(self.expr(value), self.ty(ty)), at)
    }

    fn narrow(&mut self, value: &ast::Expr, ty: &ast::Type) -> Expr {
        let ty = self.ty(ty);
        let value = self.expect(value, &ty);
        if value.ty == ty { value } else { checked(value, ty) }
    }

    /// An expression that may give an object.
    fn tested_object(&mut self, expr: &ast::Expr) -> Expr {
        let value = self.expr(expr);
        let alternatives = self.program.alternatives(&value.ty);
        if alternatives.is_empty() || alternatives.iter().any(|ty| matches!(ty, Type::Any | Type::Object(_))) {
            return value;
        }
        self.misfit(&value, "an object", "`is_` tests the types of other values")
    }

    fn class_test(&mut self, word: &str, arguments: &[ast::Expr], at: &Span) -> Expr {
        let [first, second] = arguments else {
            return self.error(
                at,
                format!("`{word}` takes 2 arguments"),
                "write `isofclass(Class, object)` or `sameclass(a, b)`",
            );
        };
        let (no, is) =
            (truth(E::Bool(false), at), |it: &Expr, class| truth(E::Is(it.clone(), Type::Object(class)), at));
        if word.starts_with("is") {
            let object = self.tested_object(second);
            let A::Name(name) = &*first.kind else {
                return self.error(first.at, "expected the name of a class", format!("write `{word}(Class, object)`"));
            };
            return match self.class_named(name) {
                Some(class) if word == "isofclass" || self.program[class].ancestors.is_empty() => {
                    truth(E::Is(object, Type::Object(class)), at)
                }
                _ => after(vec![evaluate(object)], no),
            };
        }
        let mut block = Vec::new();
        let [a, b] = [first, second].map(|it| {
            let object = self.tested_object(it);
            self.hold(object, &mut block)
        });
        let both = |left, right| truth(E::Binary(Binary::And, left, right), at);
        let test = if word == "sameclass" {
            let [a, b] = [a, b].map(|it| make(E::Native(Native::ClassName, Type::Any, vec![it]), Type::Any, at));
            let is_object = truth(E::Binary(Binary::NotEqual, a.clone(), make(E::Nil, Type::Nil, at)), at);
            both(is_object, truth(E::Binary(Binary::Equal, a, b), at))
        } else {
            let bases = self.class_list().filter(|class| self.program[*class].ancestors.is_empty());
            let arms = bases.map(|base| (both(is(&a, base), is(&b, base)), truth(E::Bool(true), at)));
            first_of(arms.collect(), no, &Type::Bool, at)
        };
        after(block, test)
    }
}
