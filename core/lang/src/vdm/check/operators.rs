//! The operators on scalars: their types, and the checks that they need when they run.

use lockstep_ir::{Binary, Function, Unary};

use super::types::join;
use super::{Checker, SCALARS};
use crate::vdm::ast::{At, Expr};
use crate::vdm::typed::Numeric::{Int, Nat, Real};
use crate::vdm::typed::{Base, Term, TermKind, Ty, require};

fn not(operand: Term, at: At) -> Term {
    Term::new(TermKind::Unary(Unary::Not, operand), Ty::BOOL, at)
}

impl Checker<'_> {
    /// Keeps its own numeric type.
    fn number(&mut self, value: Term) -> Term {
        if matches!(value.ty.base, Base::Number(_) | Base::Unknown) { value } else { self.mismatch(&value, &Ty::REAL) }
    }

    fn whole(&mut self, value: Term) -> Term {
        if value.ty.numeric() < Real { value } else { self.coerce(value, &Ty::INT) }
    }

    fn exact(&mut self, value: Term) -> Term {
        if value.ty.numeric() < Real { self.guard(value, |held| vec![held.require_exact()]) } else { value }
    }

    fn refuse_operator(&mut self, operator: &str, at: At) -> Term {
        let hint = if operator == "^" { "`^` joins sequences; a power is written `**`" } else { SCALARS };
        self.refuse(at, &format!("operators on collections and functions, such as `{operator}`,"), hint)
    }

    pub(super) fn unary(&mut self, operator: &str, operand: &Expr, at: At) -> Term {
        match operator {
            "not" => not(self.expect(operand, &Ty::BOOL), at),
            "+" | "-" | "abs" | "floor" => {
                let operand = self.expr(operand);
                self.signed(operator, operand, at)
            }
            _ => self.refuse_operator(operator, at),
        }
    }

    fn signed(&mut self, operator: &str, operand: Term, at: At) -> Term {
        let operand = self.number(operand);
        let numeric = operand.ty.numeric();
        match (operator, operand.as_constant()) {
            _ if operand.ty.base == Base::Unknown => operand,
            ("-", Some(number)) => Term::constant(0.0 - number, Ty::number(numeric.max(Int)), at),
            ("-", None) => Term::new(TermKind::Unary(Unary::Negate, operand), Ty::number(numeric.max(Int)), at),
            ("abs", _) if numeric >= Int => Term::new(
                TermKind::Function(Function::Abs, operand),
                Ty::number(if numeric == Int { Nat } else { Real }),
                at,
            ),
            ("floor", _) if numeric == Real => {
                self.exact(Term::new(TermKind::Function(Function::Floor, operand), Ty::INT, at))
            }
            _ => Term { at, ..operand },
        }
    }

    pub(super) fn binary(&mut self, operator: &str, left: &Expr, right: &Expr, at: At) -> Term {
        let operation = match operator {
            "+" => Binary::Add,
            "-" => Binary::Subtract,
            "*" => Binary::Multiply,
            "/" => Binary::Divide,
            "**" => Binary::Power,
            "div" => Binary::Quotient,
            "rem" => Binary::Remainder,
            "mod" => Binary::Modulo,
            "<" => Binary::Less,
            "<=" => Binary::LessOrEqual,
            ">" => Binary::Greater,
            ">=" => Binary::GreaterOrEqual,
            "=" | "<=>" => Binary::Equal,
            "<>" => Binary::NotEqual,
            "and" => Binary::And,
            "or" | "=>" => Binary::Or,
            _ => return self.refuse_operator(operator, at),
        };
        let (left, right) = (self.expr(left), self.expr(right));
        let result = match operator {
            "and" | "or" | "=>" | "<=>" => self.connective(operation, operator == "=>", left, right),
            "=" | "<>" => self.equality(operation, left, right),
            _ => self.arithmetic(operation, left, right),
        };
        // With the brackets round it, if it has any.
        Term { at, ..result }
    }

    fn connective(&mut self, operator: Binary, is_implication: bool, left: Term, right: Term) -> Term {
        let (at, left, right) = (left.at, self.coerce(left, &Ty::BOOL), self.coerce(right, &Ty::BOOL));
        if is_implication { not(left, at) } else { left }.combine(operator, right, Ty::BOOL)
    }

    pub(super) fn equality(&mut self, operator: Binary, left: Term, right: Term) -> Term {
        let are_apart = matches!((&left.ty.base, &right.ty.base), (Base::Quotes(first), Base::Quotes(second))
            if !first.iter().any(|quote| second.contains(quote)));
        let Some(common) = join(&left.ty, &right.ty).filter(|_| !are_apart) else {
            return self.mismatch(&right, &left.ty);
        };
        self.coerce(left, &common).combine(operator, self.coerce(right, &common), Ty::BOOL)
    }

    fn arithmetic(&mut self, operator: Binary, left: Term, right: Term) -> Term {
        let (mut left, mut right) = (self.number(left), self.number(right));
        let at = left.at.to(right.at);
        if left.ty.base == Base::Unknown || right.ty.base == Base::Unknown {
            return Term::unknown(at);
        }
        let is_whole_division = matches!(operator, Binary::Quotient | Binary::Remainder | Binary::Modulo);
        if is_whole_division {
            (left, right) = (self.whole(left), self.whole(right));
        }
        if is_whole_division || operator == Binary::Divide {
            right = self.divisor(right, at);
        }
        let (first, second) = (left.ty.numeric(), right.ty.numeric());
        let (numeric, may_grow) = match operator {
            Binary::Add | Binary::Multiply => (first.max(second), true),
            Binary::Subtract => (first.max(second).max(Int), true),
            Binary::Power if second <= Nat => (first, true),
            Binary::Divide | Binary::Power => (Real, false),
            Binary::Quotient => (first.max(second).max(Nat), false),
            Binary::Remainder => (first.max(Nat), false),
            Binary::Modulo => (second.max(Nat), false),
            _ => return left.combine(operator, right, Ty::BOOL),
        };
        let result = left.combine(operator, right, Ty::number(numeric));
        if may_grow { self.exact(result) } else { result }
    }

    /// `at` is the whole division.
    fn divisor(&mut self, divisor: Term, at: At) -> Term {
        if divisor.as_constant().is_some_and(|number| number != 0.0) {
            return divisor;
        }
        self.guard(divisor, |held| {
            vec![require(held.read().compare(Binary::NotEqual, 0.0), "division by zero", "test the divisor first", at)]
        })
    }
}
