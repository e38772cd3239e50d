//! Assignments. One such as `q := tl q ^ [x]` changes the collection in place.

use lockstep_ir::objects::{Binary, Definition, Expr, ExprKind, Selector, Target, Type, Variable};
use lockstep_model::Span;

use super::builder::{Builder, Form};
use super::collections::{bases, others, single, update};
use super::expressions::disturbs;
use super::{Instruction, Loc, Step, Test, Update};

/// Of the operators between a variable and its new value.
const LONGEST_ROUTE: usize = 6;

/// Operators, outermost first, with whether the way leads to the right. Then comes the operand that they change.
type Route<'e> = (Vec<(&'e Expr, bool)>, &'e Expr);

fn route<'e>(expr: &'e Expr, is_base: &dyn Fn(&Expr) -> bool, left: usize) -> Option<Route<'e>> {
    if is_base(expr) {
        return Some((Vec::new(), expr));
    }
    bases(expr).into_iter().find_map(|(inner, on_right)| {
        let (mut operators, base) = route(inner, is_base, left.checked_sub(1)?)?;
        operators.insert(0, (expr, on_right));
        Some((operators, base))
    })
}

/// Whether both give the same object, as long as no field changes.
fn is_same(a: &Expr, b: &Expr) -> bool {
    match (&*a.kind, &*b.kind) {
        (ExprKind::This, ExprKind::This) => true,
        (ExprKind::Local(a), ExprKind::Local(b)) => a == b,
        (ExprKind::Static(a), ExprKind::Static(b)) => a == b,
        (ExprKind::Field(a, first), ExprKind::Field(b, second)) => first == second && is_same(a, b),
        (ExprKind::Checked(a), ExprKind::Checked(b)) => is_same(a, b),
        _ => false,
    }
}

impl<'a> Builder<'a> {
    fn type_of(&self, variable: &Variable) -> &'a Type {
        let routine = self.body.scopes[self.context.scope as usize].routine;
        match variable {
            Variable::Local(local) => &self.program[routine].locals[local.index()].ty,
            Variable::Static(field) | Variable::Field(_, field) => &self.program[*field].ty,
        }
    }

    /// With `is_read` it has to have a value.
    fn variable(&mut self, variable: &Variable, is_read: bool, span: &Span) -> Loc {
        let (object, field) = match variable {
            Variable::Local(local) => return self.read_local(*local, span),
            Variable::Static(field) => (None, *field),
            Variable::Field(object, field) => (Some(self.operand(object)), *field),
        };
        let slot = self.slot(object, field);
        if is_read { self.read_slot(slot, field, span) } else { slot }
    }

    pub fn assign(&mut self, target: &Target, value: &Expr, span: &Span) {
        if !target.path.is_empty() {
            return self.assign_part(target, value, span);
        }
        if self.assign_in_place(&target.variable, value) {
            return;
        }
        let is_disturbed = matches!(&target.variable, Variable::Field(object, _) if disturbs(object));
        let loc = if is_disturbed { self.steady_operand(value) } else { self.operand(value) };
        if let Variable::Local(local) = target.variable {
            return self.bind(local, loc, &value.ty);
        }
        let slot = self.variable(&target.variable, false, span);
        self.push(Instruction::Move(slot, loc));
    }

    /// Evaluates all operands on a route in their order, and gives their places for each operator, innermost first.
    fn along<'e>(
        &mut self,
        operators: &[(&'e Expr, bool)],
        base: &mut dyn FnMut(&mut Self),
    ) -> Vec<(&'e Expr, bool, Vec<Loc>)> {
        let Some((&(operator, on_right), inner)) = operators.split_first() else {
            base(self);
            return Vec::new();
        };
        let mut done = if on_right { Vec::new() } else { self.along(inner, base) };
        let locs = others(operator, on_right).into_iter().map(|other| self.steady_operand(other)).collect();
        if on_right {
            done = self.along(inner, base);
        }
        done.push((operator, on_right, locs));
        done
    }

    fn assign_in_place(&mut self, variable: &Variable, value: &Expr) -> bool {
        let inner = if let ExprKind::Checked(inner) = &*value.kind { inner } else { value };
        if bases(inner).is_empty() {
            return false;
        }
        let is_disturbed = disturbs(inner);
        let is_variable = |expr: &Expr| match (&*expr.kind, variable) {
            (ExprKind::Local(a), Variable::Local(b)) => a == b && !self.local(*a).is_fixed,
            (ExprKind::Static(a), Variable::Static(b)) => a == b,
            (ExprKind::Field(a, first), Variable::Field(b, second)) => {
                first == second && is_same(a, b) && (!is_disturbed || matches!(*a.kind, ExprKind::This))
            }
            _ => false,
        };
        let Some((operators, base)) = route(inner, &is_variable, LONGEST_ROUTE) else { return false };
        let (mut place, mut old) = (Loc::Nil, None);
        let steps = self.along(&operators, &mut |it| {
            place = it.variable(variable, true, &base.span);
            old = is_disturbed.then(|| it.owned(place));
        });
        let checked = (!std::ptr::eq(inner, value)).then(|| self.check_additions(&steps, &base.ty, &value.ty));
        if let Some(old) = old {
            self.push(Instruction::Update(place, Update::Restore(old)));
        }
        for (operator, on_right, locs) in &steps {
            self.emit(Instruction::Update(place, update(operator, *on_right, locs)), &operator.span);
        }
        let (whole, done) = (self.label(), self.label());
        if let Some(Some((all_fit, plain))) = &checked {
            self.branch(Test::True(*all_fit), false, whole);
            self.check(place, plain, &value.ty, &value.span);
            self.jump(done);
        }
        self.place(whole);
        self.check(place, &inner.ty, &value.ty, &value.span);
        self.place(done);
        true
    }

    /// Tests only what is added to a collection, so that the rest need not be looked at. Gives whether all of it fits,
    /// and the type that the result then has.
    fn check_additions(&mut self, steps: &[(&Expr, bool, Vec<Loc>)], from: &Type, to: &Type) -> Option<(Loc, Type)> {
        let (plain, elements) = match self.program.unaliased(to).clone() {
            Type::Set { of, .. } => (Type::Set { of: of.clone(), non_empty: false }, vec![of]),
            Type::Sequence { of, .. } => (Type::Sequence { of: of.clone(), non_empty: false }, vec![of]),
            Type::Map { from, to, .. } => {
                (Type::Map { from: from.clone(), to: to.clone(), injective: false }, vec![from, to])
            }
            _ => return None,
        };
        if !self.is_within(from, &plain) {
            return None;
        }
        let (all_fit, done) = (self.temporary(Form::Bool), self.label());
        self.copy(all_fit, Loc::Truth(false));
        for (operator, on_right, locs) in steps {
            let ExprKind::Binary(kind, left, right) = &*operator.kind else { continue };
            let other = if *on_right { left } else { right };
            match single(other) {
                _ if matches!(kind, Binary::Difference | Binary::DomainBy) => {}
                Some(parts) => {
                    for ((part, loc), ty) in parts.iter().zip(locs).rev().zip(elements.iter().rev()) {
                        self.test_type(loc.kept(), &part.ty, ty, (false, done), &part.span);
                    }
                }
                None => self.test_type(locs[0].kept(), &other.ty, &plain, (false, done), &other.span),
            }
        }
        self.copy(all_fit, Loc::Truth(true));
        self.place(done);
        Some((all_fit, plain))
    }

    fn assign_part(&mut self, target: &Target, value: &Expr, span: &Span) {
        let ty = self.type_of(&target.variable);
        let keys =
            target.path.iter().filter_map(|step| if let Selector::Element(key) = step { Some(key) } else { None });
        let object = if let Variable::Field(object, _) = &target.variable { Some(object) } else { None };
        let is_disturbed = keys.chain(object).any(disturbs);
        let is_part = |expr: &Expr| matches!(*expr.kind, ExprKind::Element(..) | ExprKind::Part(..));
        let route = route(value, &is_part, LONGEST_ROUTE).filter(|(operators, _)| !operators.is_empty());
        let (mut loc, mut steps) = (Loc::Nil, Vec::new());
        match &route {
            Some((operators, base)) => steps = self.along(operators, &mut |it| loc = it.operand(base)),
            None if is_disturbed => loc = self.steady_operand(value),
            None => loc = self.operand(value),
        }
        let variable = self.variable(&target.variable, true, span);
        let (mut path, mut is_plain) = (Vec::new(), false);
        for step in &target.path {
            let is_number = |ty: &Type| target.path.len() == 1 && self.numeric(ty).is_some();
            path.push(match (step, self.program.unaliased(ty)) {
                (Selector::Element(key), Type::Sequence { of, .. })
                    if is_number(of) && self.form(&key.ty) == Form::Int =>
                {
                    is_plain = true;
                    Step::Key(self.operand(self.index(key)).kept())
                }
                (Selector::Element(key), _) if is_disturbed => Step::Key(self.steady_operand(key).kept()),
                (Selector::Element(key), _) => Step::Key(self.operand(key).kept()),
                (Selector::Part(index), whole) => {
                    if let Type::Named(id) = whole
                        && let Definition::Record(fields) = &self.program[*id].definition
                    {
                        is_plain = is_number(&fields[*index].ty);
                    }
                    Step::Part(*index as u32)
                }
            });
        }
        if route.is_some() {
            // The new value is most likely made from the old one, which is then no longer shared.
            self.emit(Instruction::Store(variable, path[..].into(), Loc::Nil, false), span);
            for (operator, on_right, locs) in &steps {
                self.emit(Instruction::Update(loc.kept(), update(operator, *on_right, locs)), &operator.span);
            }
        }
        self.emit(Instruction::Store(variable, path.into(), loc, is_plain), span);
        if target.recheck {
            self.recheck(variable, ty, target.path.len(), span);
        }
    }

    /// After a part so many steps inside it was given a value of its own type.
    fn recheck(&mut self, variable: Loc, ty: &Type, steps: usize, span: &Span) {
        match (self.program.unaliased(ty), steps) {
            (Type::Sequence { .. } | Type::Map { injective: false, .. }, 1) => {
                self.check(variable, self.program.unaliased(ty), ty, span);
            }
            (record @ Type::Named(id), 1) => {
                self.require_invariant(variable, *id, span);
                self.check(variable, record, ty, span);
            }
            _ => self.emit(Instruction::Check(variable, Box::new(ty.clone()), true), span),
        }
    }
}
