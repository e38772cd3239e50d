//! Expressions that give a truth value, as jumps.

use lockstep_ir::objects::{Binary, Expr, ExprKind, Type, Unary};

use super::builder::{Builder, Form};
use super::expressions::disturbs;
use super::{Instruction, Label, Loc, Test};

/// Of the constants in a set that are compared with one by one.
const MOST_COMPARED: usize = 8;

impl Builder<'_> {
    pub fn is_condition(&self, expr: &Expr) -> bool {
        use Binary::*;
        match &*expr.kind {
            ExprKind::Unary(Unary::Not, _) | ExprKind::Is(..) => true,
            ExprKind::Forall(..) | ExprKind::Exists(..) | ExprKind::ExistsOne(..) => true,
            ExprKind::Binary(operator, ..) => {
                matches!(operator, Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual)
                    || matches!(operator, And | Or | Implies | InSet | Subset | ProperSubset)
            }
            _ => false,
        }
    }

    pub fn truth(&mut self, expr: &Expr) -> Loc {
        let (to, done) = (self.temporary(Form::Bool), self.label());
        self.copy(to, Loc::Truth(false));
        self.condition(expr, false, done);
        self.copy(to, Loc::Truth(true));
        self.place(done);
        to
    }

    /// Jumps if the expression gives `when`.
    pub fn condition(&mut self, expr: &Expr, when: bool, to: Label) {
        let (mark, past) = (self.used, self.label());
        self.deeper(&expr.span, (), |it| it.decide(expr, when, to, past));
        self.place(past);
        self.used = mark;
    }

    fn decide(&mut self, expr: &Expr, when: bool, to: Label, past: Label) {
        // Where to go as soon as the answer is known to be this.
        let goal = |answer: bool| if answer == when { to } else { past };
        match &*expr.kind {
            ExprKind::Unary(Unary::Not, inner) => self.condition(inner, !when, to),
            ExprKind::Binary(operator @ (Binary::And | Binary::Or | Binary::Implies), left, right) => {
                self.condition(left, *operator == Binary::Or, goal(*operator != Binary::And));
                self.condition(right, when, to);
            }
            ExprKind::Binary(Binary::InSet, element, set) => self.membership(element, set, when, to, past),
            ExprKind::Binary(operator @ (Binary::Subset | Binary::ProperSubset), left, right) => {
                let (left, right) = self.pair(self.keys_of(left), self.keys_of(right));
                if *operator == Binary::ProperSubset {
                    self.emit(
                        Instruction::Branch(Test::Subset(right.kept(), left.kept()), true, goal(false)),
                        &expr.span,
                    );
                }
                self.emit(Instruction::Branch(Test::Subset(left, right), when, to), &expr.span);
            }
            ExprKind::Binary(operator, left, right) if self.is_condition(expr) => {
                self.comparison(*operator, left, right, when, to);
            }
            ExprKind::Is(value, ty) => {
                let loc = self.operand(value);
                self.test_type(loc, &value.ty, ty, (when, to), &expr.span);
            }
            ExprKind::Forall(binds, test) | ExprKind::Exists(binds, test) => {
                let decisive = matches!(*expr.kind, ExprKind::Exists(..));
                let leave = Some(goal(decisive));
                self.each(binds, !disturbs(test), leave, &expr.span, &mut |it, _, found| {
                    it.condition(test, decisive, found)
                });
                self.jump(goal(!decisive));
            }
            ExprKind::ExistsOne(binds, test) => {
                let seen = self.temporary(Form::Bool);
                self.copy(seen, Loc::Truth(false));
                self.each(binds, false, Some(goal(false)), &expr.span, &mut |it, next, second| {
                    it.condition(test, false, next);
                    it.branch(Test::True(seen), true, second);
                    it.copy(seen, Loc::Truth(true));
                });
                self.branch(Test::True(seen), when, to);
            }
            _ => match self.operand(expr) {
                Loc::Truth(answer) if answer == when => self.jump(to),
                Loc::Truth(_) => {}
                value => self.branch(Test::True(value.kept()), when, to),
            },
        }
    }

    /// The map in the place of its domain, for what only looks at keys.
    pub fn keys_of<'e>(&self, set: &'e Expr) -> &'e Expr {
        if let ExprKind::Unary(Unary::Domain, map) = &*set.kind { map } else { set }
    }

    /// The operator is an equality, or else both are numbers.
    pub fn relation(&self, operator: Binary, (left, a): (Loc, &Type), (right, b): (Loc, &Type)) -> Test {
        let in_word = [left, right].iter().any(|loc| matches!(loc, Loc::Int(_)));
        match (self.form(a), self.form(b)) {
            (Form::Int, Form::Int) if in_word => Test::Integers(operator, left.kept(), right.kept()),
            (Form::Int | Form::Real, Form::Int | Form::Real) => Test::Reals(operator, left.kept(), right.kept()),
            _ if operator == Binary::Equal => Test::Equal(left, right),
            _ => Test::Reals(operator, left.kept(), right.kept()),
        }
    }

    fn comparison(&mut self, operator: Binary, left: &Expr, right: &Expr, when: bool, to: Label) {
        let (operator, when) = if operator == Binary::NotEqual { (Binary::Equal, !when) } else { (operator, when) };
        let is_empty = match (&*right.kind, self.program.unaliased(&left.ty)) {
            (ExprKind::Sequence(items), Type::Sequence { .. }) | (ExprKind::Set(items), Type::Set { .. }) => {
                items.is_empty()
            }
            (ExprKind::Map(pairs), Type::Map { .. }) => pairs.is_empty(),
            _ => false,
        };
        if is_empty {
            let collection = self.operand(self.keys_of(left));
            let length = self.length(collection);
            return self.branch(Test::Integers(Binary::Equal, length, Loc::Number(0.0)), when, to);
        }
        let (first, second) = self.pair(left, right);
        self.branch(self.relation(operator, (first, &left.ty), (second, &right.ty)), when, to);
    }

    fn membership(&mut self, element: &Expr, set: &Expr, when: bool, to: Label, past: Label) {
        let goal = |answer: bool| if answer == when { to } else { past };
        let is_integer = |expr: &Expr| self.form(&expr.ty) == Form::Int;
        let is_constant = |it: &Expr| matches!(*it.kind, ExprKind::Number(_) | ExprKind::Quote(_) | ExprKind::Char(_));
        match &*set.kind {
            ExprKind::Range(from, upto) if is_integer(element) => {
                let locs = self.operands(&[element, from, upto]);
                let value = (locs[0], &element.ty);
                self.branch(self.relation(Binary::Less, value, (locs[1], &from.ty)), true, goal(false));
                self.branch(self.relation(Binary::LessOrEqual, value, (locs[2], &upto.ty)), when, to);
            }
            ExprKind::Unary(Unary::Indices, sequence) if is_integer(element) => {
                let (index, sequence) = self.pair(element, sequence);
                let length = self.length(sequence);
                self.branch(Test::Integers(Binary::Less, index.kept(), Loc::Number(1.0)), true, goal(false));
                self.branch(Test::Integers(Binary::LessOrEqual, index.kept(), length), when, to);
            }
            ExprKind::Set(items) if items.len() <= MOST_COMPARED && items.iter().all(is_constant) => {
                let value = self.operand(element).kept();
                for item in items {
                    let constant = self.operand(item);
                    let test = self.relation(Binary::Equal, (value, &element.ty), (constant, &item.ty));
                    self.branch(test, true, goal(true));
                }
                self.jump(goal(false));
            }
            kind => {
                let whole =
                    if let ExprKind::Unary(Unary::Elements, sequence) = kind { sequence } else { self.keys_of(set) };
                let (element, whole) = self.pair(element, whole);
                self.branch(Test::Contains(whole, element), when, to);
            }
        }
    }
}
