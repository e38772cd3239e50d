//! Tests of types. What the type of an operand already says is not tested again.

use lockstep_ir::objects::{Binary, Definition, Expr, Numeric, Type, TypeId};
use lockstep_model::Span;

use super::builder::{Builder, Form, MOST};
use super::{Instruction, Label, Loc, Test};
use crate::run::{BROKEN_HINT, INEXACT, misfit_hint};
use crate::value::Kind;

/// Of the pairs of types that are looked at before giving up.
const PATIENCE: u32 = 200;

impl Builder<'_> {
    /// Whether every value of one type is sure to be of the other.
    pub fn is_within(&self, from: &Type, to: &Type) -> bool {
        self.within(from, to, &mut PATIENCE.clone())
    }

    fn within(&self, from: &Type, to: &Type, patience: &mut u32) -> bool {
        if from == to || *to == Type::Any {
            return true;
        }
        let Some(left) = patience.checked_sub(1) else { return false };
        *patience = left;
        let alias = |ty: &Type| match ty {
            Type::Named(id) => match &self.program[*id].definition {
                Definition::Alias(inner) => Some((inner, self.program[*id].invariant)),
                Definition::Record(_) => None,
            },
            _ => None,
        };
        let mut within = |from: &Type, to: &Type| self.within(from, to, patience);
        if let Some((inner, None)) = alias(to) {
            return within(from, inner);
        }
        match (from, to) {
            (Type::Union(members), _) => members.iter().all(|member| within(member, to)),
            (_, Type::Union(members)) if members.iter().any(|member| within(from, member)) => true,
            (Type::Number(a), Type::Number(b)) => *a <= *b || *b >= Numeric::Rat,
            (Type::Object(a), Type::Object(b)) => self.program.inherits(*a, *b),
            (Type::Set { of: a, non_empty: is }, Type::Set { of: b, non_empty: must })
            | (Type::Sequence { of: a, non_empty: is }, Type::Sequence { of: b, non_empty: must }) => {
                is >= must && within(a, b)
            }
            (Type::Map { from: a, to: b, injective: is }, Type::Map { from: c, to: d, injective: must }) => {
                is >= must && within(a, c) && within(b, d)
            }
            (Type::Tuple(a), Type::Tuple(b)) => a.len() == b.len() && a.iter().zip(&**b).all(|(a, b)| within(a, b)),
            _ => alias(from).is_some_and(|(inner, _)| within(inner, to)),
        }
    }

    pub fn checked(&mut self, inner: &Expr, expr: &Expr) -> Loc {
        let value = self.operand(inner);
        self.check(value.kept(), &inner.ty, &expr.ty, &expr.span);
        value
    }

    pub fn check(&mut self, value: Loc, from: &Type, to: &Type, span: &Span) {
        self.check_as(value, from, to, to, span);
    }

    /// `named` is what a message calls the type.
    fn check_as(&mut self, value: Loc, from: &Type, to: &Type, named: &Type, span: &Span) {
        if self.is_within(from, to) {
            return;
        }
        if let Type::Named(id) = to
            && let Definition::Alias(inner) = &self.program[*id].definition
        {
            self.deeper(span, (), |it| it.check_as(value, from, inner, named, span));
            return self.require_invariant(value, *id, span);
        }
        let (fine, wrong) = (self.label(), self.label());
        if !self.quick_test(value, from, to, wrong) {
            let named = if self.program.unaliased(named) == to && !self.has_invariant(named) { named } else { to };
            return self.emit(Instruction::Check(value, Box::new(named.clone()), false), span);
        }
        self.jump(fine);
        self.place(wrong);
        if self.form(from) == Form::Real {
            for (relation, bound) in [(Binary::LessOrEqual, MOST), (Binary::GreaterOrEqual, -MOST)] {
                self.require(
                    Test::Reals(relation, value, Loc::Number(bound as f64)),
                    INEXACT.0,
                    Some(value),
                    INEXACT.1,
                    span,
                );
            }
        }
        let message = format!("{{}} is not of type `{}`", self.program.spell(named));
        self.fail(message, Some(value), misfit_hint(to), span);
        self.place(fine);
    }

    fn has_invariant<'t>(&'t self, mut ty: &'t Type) -> bool {
        let program = self.program;
        while let Type::Named(id) = ty {
            match &program[*id].definition {
                _ if program[*id].invariant.is_some() => return true,
                Definition::Alias(inner) => ty = inner,
                Definition::Record(_) => break,
            }
        }
        false
    }

    pub fn require_invariant(&mut self, value: Loc, id: TypeId, span: &Span) {
        let Some(invariant) = self.program[id].invariant else { return };
        let holds = self.temporary(Form::Bool);
        self.invoke(invariant, None, &[value], Some(holds), span);
        let message = format!("{{}} breaks the invariant of type `{}`", self.program[id].name);
        self.require(Test::True(holds), message, Some(value), BROKEN_HINT, span);
    }

    /// Jumps if whether the value is of the type is as given.
    pub fn test_type(&mut self, value: Loc, from: &Type, ty: &Type, (when, to): (bool, Label), span: &Span) {
        let past = self.label();
        if self.is_within(from, ty) || self.quick_test(value.kept(), from, ty, if when { past } else { to }) {
            self.jump(if when { to } else { past });
        } else {
            self.emit(Instruction::Branch(Test::Is(value, Box::new(ty.clone())), when, to), span);
        }
        self.place(past);
    }

    /// Emits a jump to `wrong` unless the value is of the type, if that takes no look inside it.
    fn quick_test(&mut self, value: Loc, from: &Type, to: &Type, wrong: Label) -> bool {
        let sources = self.program.alternatives(from);
        let is_quote = |ty: &&Type| matches!(ty, Type::Quote(_) | Type::Nil);
        let misfits: Vec<_> = sources.iter().copied().filter(|source| !self.is_within(source, to)).collect();
        match (self.program.unaliased(from), to) {
            (_, Type::Number(kind)) if self.numeric(from).is_some() => {
                if self.form(from) == Form::Real {
                    self.branch(Test::Whole(value), false, wrong);
                }
                let least = i64::from(*kind == Numeric::Nat1);
                if *kind < Numeric::Int && self.bounds(value, from).0 < least {
                    let test = self.relation(Binary::Less, (value, from), (Loc::Number(least as f64), to));
                    self.branch(test, true, wrong);
                }
            }
            (Type::Sequence { of: a, .. }, Type::Sequence { of: b, .. })
            | (Type::Set { of: a, .. }, Type::Set { of: b, .. })
                if self.is_within(a, b) =>
            {
                let length = self.length(value);
                self.branch(Test::Integers(Binary::Equal, length, Loc::Number(0.0)), true, wrong);
            }
            (_, Type::Named(id)) if matches!(self.program[*id].definition, Definition::Record(_)) => {
                self.branch(Test::Shape(value, Kind::Record, id.0, None), false, wrong);
            }
            // A quote may yet be of a type with an invariant, which `is_within` does not see.
            _ if misfits.len() <= 4 && misfits.iter().all(is_quote) && !self.may_refine(to) => {
                for misfit in misfits {
                    let constant = if let Type::Quote(quote) = misfit { Loc::Quote(*quote) } else { Loc::Nil };
                    self.branch(Test::Equal(value, constant), true, wrong);
                }
            }
            _ => return false,
        }
        true
    }

    /// Whether only running an invariant may tell if a quote or `nil` is of the type.
    fn may_refine(&self, ty: &Type) -> bool {
        match ty {
            Type::Union(members) if members.len() < PATIENCE as usize / 4 => {
                members.iter().any(|member| matches!(member, Type::Union(_)) || self.may_refine(member))
            }
            Type::Union(_) => true,
            Type::Named(id) => matches!(self.program[*id].definition, Definition::Alias(_)),
            _ => false,
        }
    }
}
