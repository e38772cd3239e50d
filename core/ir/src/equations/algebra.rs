//! Symbolic work on expressions: rewriting, and solving what is linear.

use crate::{Binary, Expr, Function, Unary};

/// A copy in which `replace` has had its say on each node, innermost first.
pub fn rewrite(expr: &Expr, replace: &impl Fn(Expr) -> Expr) -> Expr {
    let inner = |part: &Expr| Box::new(rewrite(part, replace));
    replace(match expr {
        Expr::Unary(operator, operand) => Expr::Unary(*operator, inner(operand)),
        Expr::Binary(operator, left, right) => Expr::Binary(*operator, inner(left), inner(right)),
        Expr::If(condition, then, otherwise) => Expr::If(inner(condition), inner(then), inner(otherwise)),
        Expr::Call(function, argument) => Expr::Call(*function, inner(argument)),
        Expr::NoEvent(operand) => Expr::NoEvent(inner(operand)),
        Expr::Delay(parts) => Expr::Delay(Box::new(parts.each_ref().map(|part| *inner(part)))),
        Expr::Apply(call) => {
            let arguments = call.arguments.iter().map(|argument| *inner(argument)).collect();
            Expr::Apply(Box::new(crate::Application { arguments, ..**call }))
        }
        leaf => leaf.clone(),
    })
}

/// Drops the part of a node that a literal truth value rules out.
pub fn prune(expr: Expr) -> Expr {
    match expr {
        Expr::If(condition, then, _) if *condition == Expr::Boolean(true) => *then,
        Expr::If(condition, _, otherwise) if *condition == Expr::Boolean(false) => *otherwise,
        Expr::Binary(operator @ (Binary::And | Binary::Or), left, right) => {
            let decisive = operator == Binary::Or;
            match (*left, *right) {
                (Expr::Boolean(truth), _) | (_, Expr::Boolean(truth)) if truth == decisive => Expr::Boolean(truth),
                (Expr::Boolean(_), other) | (other, Expr::Boolean(_)) => other,
                (left, right) => Expr::binary(operator, left, right),
            }
        }
        other => other,
    }
}

pub fn contains(expr: &Expr, wanted: &impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    expr.walk(&mut |part| found = found || wanted(part));
    found
}

/// Like [`Expr::walk`], without what is delayed: only its past matters.
pub fn walk_present<'a>(expr: &'a Expr, visit: &mut impl FnMut(&'a Expr)) {
    visit(expr);
    match expr {
        Expr::Unary(_, operand) | Expr::Call(_, operand) | Expr::NoEvent(operand) => walk_present(operand, visit),
        Expr::Binary(_, left, right) => [left, right].into_iter().for_each(|side| walk_present(side, visit)),
        Expr::If(condition, then, otherwise) => {
            [condition, then, otherwise].into_iter().for_each(|part| walk_present(part, visit));
        }
        Expr::Delay(parts) => parts[1..].iter().for_each(|part| walk_present(part, visit)),
        Expr::Apply(call) => call.arguments.iter().for_each(|argument| walk_present(argument, visit)),
        _ => {}
    }
}

/// Whether the value needs the present value of something that `wanted` picks.
pub fn depends(expr: &Expr, wanted: &impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    walk_present(expr, &mut |part| found = found || wanted(part));
    found
}

pub fn size(expr: &Expr) -> usize {
    let mut nodes = 0;
    expr.walk(&mut |_| nodes += 1);
    nodes
}

/// The terms added in pairs, so that the depth is only the logarithm of their number.
pub fn sum(terms: &[Expr]) -> Expr {
    match terms {
        [] => Expr::Number(0.0),
        [term] => term.clone(),
        _ => Expr::binary(Binary::Add, sum(&terms[..terms.len() / 2]), sum(&terms[terms.len() / 2..])),
    }
}

/// Whether the result is a truth value.
pub fn is_logical(operator: Binary) -> bool {
    is_ordering(operator) || matches!(operator, Binary::Equal | Binary::NotEqual | Binary::And | Binary::Or)
}

pub fn is_ordering(operator: Binary) -> bool {
    matches!(operator, Binary::Less | Binary::LessOrEqual | Binary::Greater | Binary::GreaterOrEqual)
}

/// Visits the leaves through which the value can move between events. With `literal`, as inside `noEvent`, those are
/// all of them. A delay counts as the time.
pub fn moving_leaves<'a>(expr: &'a Expr, literal: bool, visit: &mut impl FnMut(&'a Expr)) {
    match expr {
        Expr::Binary(operator, ..) if !literal && (is_ordering(*operator) || *operator == Binary::Quotient) => {}
        Expr::Call(Function::Floor | Function::Ceil, _) if !literal => {}
        Expr::NoEvent(operand) => moving_leaves(operand, true, visit),
        Expr::Delay(_) => visit(&Expr::Time),
        Expr::Apply(call) => call.arguments.iter().for_each(|argument| moving_leaves(argument, literal, visit)),
        Expr::Unary(_, operand) | Expr::Call(_, operand) => moving_leaves(operand, literal, visit),
        Expr::Binary(_, left, right) => [left, right].into_iter().for_each(|side| moving_leaves(side, literal, visit)),
        Expr::If(condition, then, otherwise) => {
            [condition, then, otherwise].into_iter().for_each(|part| moving_leaves(part, literal, visit));
        }
        leaf => visit(leaf),
    }
}

/// Visits the leaves that an equation could be solved for: those outside conditions, roundings and delays.
pub fn solvable_leaves<'a>(expr: &'a Expr, visit: &mut impl FnMut(&'a Expr)) {
    match expr {
        Expr::Binary(Binary::Quotient, ..) | Expr::Call(Function::Floor | Function::Ceil | Function::Sign, _) => {}
        Expr::Binary(operator, ..) if is_logical(*operator) => {}
        Expr::Apply(call) => call.arguments.iter().for_each(|argument| solvable_leaves(argument, visit)),
        Expr::Binary(Binary::Multiply, left, right) if is(left, 0.0) || is(right, 0.0) => {}
        Expr::Unary(_, operand) | Expr::Call(_, operand) | Expr::NoEvent(operand) => solvable_leaves(operand, visit),
        Expr::Binary(_, first, second) | Expr::If(_, first, second) => {
            solvable_leaves(first, visit);
            solvable_leaves(second, visit);
        }
        leaf => visit(leaf),
    }
}

fn is(expr: &Expr, number: f64) -> bool {
    *expr == Expr::Number(number)
}

pub fn negate(expr: Expr) -> Expr {
    match expr {
        Expr::Number(number) => Expr::Number(0.0 - number),
        Expr::Unary(Unary::Negate, operand) => *operand,
        other => Expr::unary(Unary::Negate, other),
    }
}

/// An arithmetic operation, without the terms and factors that change nothing.
pub fn combine(operator: Binary, left: Expr, right: Expr) -> Expr {
    match operator {
        Binary::Add | Binary::Subtract if is(&right, 0.0) => left,
        Binary::Add if is(&left, 0.0) => right,
        Binary::Subtract if is(&left, 0.0) => negate(right),
        Binary::Multiply if is(&left, 0.0) || is(&right, 0.0) => Expr::Number(0.0),
        Binary::Multiply if is(&left, 1.0) => right,
        Binary::Multiply | Binary::Divide if is(&right, 1.0) => left,
        Binary::Multiply | Binary::Divide if is(&right, -1.0) => negate(left),
        _ => Expr::binary(operator, left, right),
    }
}

/// Like [`combine`], and works out what is between two numbers.
pub fn fold(operator: Binary, left: Expr, right: Expr) -> Expr {
    match (&left, &right) {
        (Expr::Number(x), Expr::Number(y)) if !is_logical(operator) && operator.apply(*x, *y).is_finite() => {
            Expr::Number(operator.apply(*x, *y))
        }
        _ if operator == Binary::Divide && is(&left, 0.0) && !is(&right, 0.0) => left,
        _ if operator == Binary::Power && is(&right, 1.0) => left,
        _ if operator == Binary::Power && is(&right, 0.0) => Expr::Number(1.0),
        _ => combine(operator, left, right),
    }
}

/// `factor·x + rest`, where neither part holds `x`.
pub struct Linear {
    pub factor: Expr,
    pub rest: Expr,
}

impl Linear {
    /// Splits `expr`, if it is linear in the leaves that `unknown` picks, taken together.
    pub fn of(expr: &Expr, unknown: &impl Fn(&Expr) -> bool) -> Option<Self> {
        if !depends(expr, unknown) {
            return Some(Self { factor: Expr::Number(0.0), rest: expr.clone() });
        }
        let free = |part: &Expr| !depends(part, unknown);
        match expr {
            Expr::Unary(Unary::Negate, operand) => Some(Self::of(operand, unknown)?.map(negate)),
            Expr::NoEvent(operand) => Some(Self::of(operand, unknown)?.map(|part| Expr::NoEvent(Box::new(part)))),
            Expr::Binary(operator @ (Binary::Add | Binary::Subtract), left, right) => {
                Some(Self::of(left, unknown)?.zip(Self::of(right, unknown)?, |a, b| combine(*operator, a, b)))
            }
            Expr::Binary(Binary::Multiply, left, right) if free(left) => {
                Some(Self::of(right, unknown)?.map(|part| combine(Binary::Multiply, (**left).clone(), part)))
            }
            Expr::Binary(operator @ (Binary::Multiply | Binary::Divide), left, right) if free(right) => {
                Some(Self::of(left, unknown)?.map(|part| combine(*operator, part, (**right).clone())))
            }
            Expr::If(condition, then, otherwise) if free(condition) => {
                let choose = |a, b| if a == b { a } else { Expr::choose((**condition).clone(), a, b) };
                Some(Self::of(then, unknown)?.zip(Self::of(otherwise, unknown)?, choose))
            }
            _ => unknown(expr).then_some(Self { factor: Expr::Number(1.0), rest: Expr::Number(0.0) }),
        }
    }

    /// The `x` at which it is zero.
    pub fn root(self) -> Expr {
        match self.factor {
            Expr::Number(-1.0) => self.rest,
            factor => combine(Binary::Divide, negate(self.rest), factor),
        }
    }

    fn map(self, change: impl Fn(Expr) -> Expr) -> Self {
        Self { factor: change(self.factor), rest: change(self.rest) }
    }

    fn zip(self, other: Self, merge: impl Fn(Expr, Expr) -> Expr) -> Self {
        Self { factor: merge(self.factor, other.factor), rest: merge(self.rest, other.rest) }
    }
}
