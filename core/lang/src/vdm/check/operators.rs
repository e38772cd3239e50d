//! Operators on numbers and truth values. Each result has the narrowest type that is sure, so that it needs no check.

use Numeric::{Int, Nat, Nat1, Real};

use super::coercion::any_map;
use super::*;

impl Checker<'_> {
    /// Without a kind if it has been reported.
    fn numeric(&mut self, value: Expr) -> (Expr, Option<Numeric>) {
        let (value, ty) = self.of_kind(value, &REAL);
        (value, if let Type::Number(kind) = ty { Some(if kind > Int { Real } else { kind }) } else { None })
    }

    pub(super) fn unary(&mut self, operator: &str, operand: &ast::Expr, at: &Span) -> Expr {
        let operand = self.expr(operand);
        match operator {
            "not" => self.negation(operand, at),
            "+" | "-" | "abs" | "floor" => self.signed(operator, operand, at),
            _ => self.collection_unary(operator, operand, at),
        }
    }

    fn negation(&mut self, operand: Expr, at: &Span) -> Expr {
        truth(E::Unary(Unary::Not, self.coerce(operand, &Type::Bool)), at)
    }

    fn signed(&mut self, operator: &str, operand: Expr, at: &Span) -> Expr {
        let (operand, kind) = self.numeric(operand);
        let Some(kind) = kind else { return after(vec![evaluate(operand)], unreachable(at)) };
        let (kind, ty) = match (operator, &*operand.kind) {
            ("-", E::Number(value)) => (E::Number(0.0 - value), kind.max(Int)),
            ("-", _) => (E::Unary(Unary::Negate, operand), kind.max(Int)),
            ("abs", _) if kind >= Int => (E::Unary(Unary::Abs, operand), if kind == Int { Nat } else { Real }),
            ("floor", _) if kind == Real => (E::Unary(Unary::Floor, operand), Int),
            _ => return Expr { span: at.clone(), ..operand },
        };
        make(kind, Type::Number(ty), at)
    }

    pub(super) fn binary(&mut self, operator: &str, left: &ast::Expr, right: &ast::Expr, at: &Span) -> Expr {
        let (left, right) = (self.expr(left), self.expr(right));
        self.combine(operator, left, right, at)
    }

    fn combine(&mut self, operator: &str, left: Expr, right: Expr, at: &Span) -> Expr {
        let is_function = || self.as_function(&left.ty).is_some();
        let operation = match operator {
            "in set" => return self.membership(left, right, at),
            "not in set" => return not(self.membership(left, right, at)),
            "comp" if is_function() => return self.compose(left, right, at),
            "**" if is_function() => return self.iterate(left, right, at),
            "**" if !self.overlaps(&left.ty, &REAL) && self.overlaps(&left.ty, &any_map()) => {
                return self.iterate_map(left, right, at);
            }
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
            "or" => Binary::Or,
            "=>" => Binary::Implies,
            _ => return self.collection_binary(operator, left, right, at),
        };
        let (left, right) = match operator {
            "and" | "or" | "=>" | "<=>" => (self.coerce(left, &Type::Bool), self.coerce(right, &Type::Bool)),
            "=" | "<>" if matches!(left.ty, Type::Object(class) if self.is_port(class)) => {
                (self.comparable(left, &right.ty), right)
            }
            "=" | "<>" => {
                let right = self.comparable(right, &left.ty);
                (left, right)
            }
            _ => return self.arithmetic(operation, left, right, at),
        };
        truth(E::Binary(operation, left, right), at)
    }

    fn arithmetic(&mut self, operator: Binary, left: Expr, right: Expr, at: &Span) -> Expr {
        let [(left, first), (right, second)] = [left, right].map(|operand| match self.numeric(operand) {
            (operand, Some(Real)) if matches!(operator, Binary::Quotient | Binary::Remainder | Binary::Modulo) => {
                let whole = self.coerce(operand, &INT);
                self.numeric(whole)
            }
            operand => operand,
        });
        let (Some(first), Some(second)) = (first, second) else {
            return after(vec![evaluate(left), evaluate(right)], unreachable(at));
        };
        let kind = match operator {
            Binary::Add if first.min(second) == Nat1 && first.max(second) == Nat => Nat1,
            Binary::Add | Binary::Multiply => first.max(second),
            Binary::Subtract => first.max(second).max(Int),
            Binary::Power if second <= Nat => first,
            Binary::Divide | Binary::Power => Real,
            Binary::Quotient => first.max(second).max(Nat),
            Binary::Remainder => first.max(Nat),
            Binary::Modulo => second.max(Nat),
            _ => return truth(E::Binary(operator, left, right), at),
        };
        make(E::Binary(operator, left, right), Type::Number(kind), at)
    }
}
