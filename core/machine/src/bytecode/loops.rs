//! Going through collections and ranges. Those that are only a view of another are not made.

use lockstep_ir::Function;
use lockstep_ir::objects::{Binary, Bind, Block, Expr, ExprKind, LocalId, Numeric, Type, Unary};
use lockstep_model::Span;

use super::builder::{Builder, Form, MOST};
use super::{Index, Instruction, Label, Loc, Test};

const INT: Type = Type::Number(Numeric::Int);

/// Compiles one round, given the element, its type, and the label of the next round.
pub type Round<'r, 'a> = &'r mut dyn FnMut(&mut Builder<'a>, Loc, &Type, Label);

impl<'a> Builder<'a> {
    /// Goes through all choices of the binds. `round` gets the labels of the next choice, and of leaving early for
    /// `leave`. With `is_any_order`, elements may come in any order and several times.
    pub fn each(
        &mut self,
        binds: &[Bind],
        is_any_order: bool,
        leave: Option<Label>,
        span: &Span,
        round: &mut dyn FnMut(&mut Self, Label, Label),
    ) {
        let Some((bind, inner)) = binds.split_first() else {
            let next = self.label();
            round(self, next, leave.unwrap_or(next));
            return self.place(next);
        };
        let (early, done) = (self.label(), self.label());
        let held = self.elements(&bind.over, is_any_order, span, &mut |it, element, ty, next| {
            let next = it.pattern(&bind.pattern, element, ty, next, span);
            if inner.is_empty() {
                round(it, next, early);
            } else {
                it.deeper(span, (), |it| it.each(inner, is_any_order, leave.map(|_| early), span, round));
            }
        });
        if let Some(leave) = leave {
            self.jump(done);
            self.place(early);
            self.discard(held);
            self.jump(leave);
        }
        self.place(done);
    }

    /// Gives the temporary that a jump out of the loop should discard.
    pub fn elements(&mut self, over: &Expr, is_any_order: bool, span: &Span, round: Round<'_, 'a>) -> Loc {
        let one = Loc::Number(1.0);
        let (whole, first, stride, is_reversed) = match &*over.kind {
            ExprKind::Range(from, to) => {
                let first = self.rounded(Function::Ceil, from, &from.span);
                let first = self.steady_integer(first, &from.ty);
                let last = self.rounded(Function::Floor, to, &to.span);
                let last = self.steady_integer(last, &to.ty);
                self.count(first, last, 1, span, round);
                return Loc::Nil;
            }
            ExprKind::Unary(Unary::Indices, sequence) => {
                let sequence = self.operand(sequence);
                let length = self.length(sequence);
                self.count(one, length, 1, span, round);
                return Loc::Nil;
            }
            ExprKind::Unary(Unary::Domain, map) => (map, 0, 2, false),
            ExprKind::Unary(Unary::Range, map) if is_any_order => (map, 1, 2, false),
            ExprKind::Unary(Unary::Elements, sequence) if is_any_order => (sequence, 0, 1, false),
            ExprKind::Unary(Unary::Reverse, sequence) => (sequence, 0, 1, true),
            _ => (over, 0, 1, false),
        };
        let ty = match self.program.unaliased(&over.ty) {
            Type::Set { of, .. } | Type::Sequence { of, .. } => (**of).clone(),
            _ => Type::Any,
        };
        let whole = self.steady_operand(whole);
        let length = self.length(whole.kept());
        let last = self.integers(Binary::Subtract, (length, self.bounds(length, &INT)), (one, (1, 1)), false, span);
        let first = Loc::Number(first.into());
        let (first, last, step) = if is_reversed { (last, first, -1) } else { (first, last, stride) };
        self.count(first, last, step, span, &mut |it, index, _, next| {
            let element = it.temporary_for(&ty);
            it.push(Instruction::Item(element.kept(), whole.kept(), index, Index::Item));
            round(it, element, &ty, next);
        });
        self.discard(whole);
        whole
    }

    fn steady_integer(&mut self, value: Loc, ty: &Type) -> Loc {
        if value.is_constant() {
            return value;
        }
        let copy = self.temporary(Form::Int);
        self.know(copy, Some(self.bounds(value, ty)));
        self.copy(copy, value);
        copy
    }

    fn count(&mut self, first: Loc, last: Loc, step: i64, span: &Span, round: Round<'_, 'a>) {
        let (counter, next, done) = (self.temporary(Form::Int), self.label(), self.label());
        let (from, to) = (self.bounds(first, &INT), self.bounds(last, &INT));
        let (least, most) = if step > 0 { (from.0, to.1) } else { (to.0, from.1) };
        self.know(counter, Some((least, most.max(least))));
        let beyond = Test::Integers(if step > 0 { Binary::Greater } else { Binary::Less }, counter, last);
        self.copy(counter, first);
        self.branch(beyond.clone(), true, done);
        let head = self.here();
        round(self, counter, &INT, next);
        self.place(next);
        self.push(Instruction::Integer(Binary::Add, counter, counter, Loc::Number(step as f64), true));
        self.branch(beyond, true, done);
        self.repeat(head, span);
        self.place(done);
    }

    pub fn for_loop(&mut self, local: LocalId, numbers: [&Expr; 3], body: &Block, span: &Span) {
        let [first, last, step] = numbers.map(|number| self.steady_operand(number).kept());
        let are_integers = numbers.iter().all(|number| self.form(&number.ty) == Form::Int);
        if let Loc::Number(step) = step
            && are_integers
            && (1.0..=MOST as f64).contains(&step.abs())
        {
            let (first, last) = (self.steady_integer(first, &numbers[0].ty), self.steady_integer(last, &numbers[1].ty));
            return self.count(first, last, step as i64, span, &mut |it, counter, ty, _| {
                it.bind(local, counter, ty);
                it.block(body);
            });
        }
        let zero = Loc::Number(0.0);
        let (message, hint) = ("the step of this loop is 0", "count up or down by at least 1");
        self.require(Test::Reals(Binary::NotEqual, step, zero), message, None, hint, &numbers[2].span);
        let (counter, down, go, done) = (self.temporary(Form::Real), self.label(), self.label(), self.label());
        self.copy(counter, first);
        let head = self.here();
        self.branch(Test::Reals(Binary::Less, step, zero), true, down);
        self.branch(Test::Reals(Binary::Greater, counter, last), true, done);
        self.jump(go);
        self.place(down);
        self.branch(Test::Reals(Binary::Less, counter, last), true, done);
        self.place(go);
        self.bind(local, counter, &Type::Any);
        self.block(body);
        self.push(Instruction::Real(Binary::Add, counter, counter, step));
        self.repeat(head, span);
        self.place(done);
    }
}
