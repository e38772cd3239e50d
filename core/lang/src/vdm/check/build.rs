//! Short ways to write types and code.

use std::sync::Arc;

use super::*;

pub const NAT1: Type = Type::Number(Numeric::Nat1);
pub const NAT: Type = Type::Number(Numeric::Nat);
pub const INT: Type = Type::Number(Numeric::Int);
pub const REAL: Type = Type::Number(Numeric::Real);

/// A longer chain of conditions becomes a list, so that it costs no stack.
const LONGEST_CHAIN: usize = 6;

/// The type without values.
pub fn never() -> Type {
    Type::Union(Arc::new([]))
}

/// The type of a call without a result, until [`effects`] has made statements of it.
pub fn void() -> Type {
    Type::Tuple(Arc::new([]))
}

pub fn set_of(of: Type, non_empty: bool) -> Type {
    Type::Set { of: of.into(), non_empty }
}

pub fn sequence_of(of: Type, non_empty: bool) -> Type {
    Type::Sequence { of: of.into(), non_empty }
}

pub fn map_of(from: Type, to: Type) -> Type {
    Type::Map { from: from.into(), to: to.into(), injective: false }
}

pub fn function_of(from: &[Type], to: Type) -> Type {
    Type::Function { from: from.into(), to: to.into() }
}

pub fn make(kind: E, ty: Type, at: &Span) -> Expr {
    Expr { kind: Box::new(kind), ty, span: at.clone() }
}

pub fn truth(kind: E, at: &Span) -> Expr {
    make(kind, Type::Bool, at)
}

pub fn not(operand: Expr) -> Expr {
    let at = operand.span.clone();
    truth(E::Unary(Unary::Not, operand), &at)
}

/// With the narrowest type that it has.
pub fn number(value: f64, at: &Span) -> Expr {
    let ty = match value {
        _ if value.fract() != 0.0 || value.abs() >= 2_f64.powi(53) => REAL,
        1.0.. => NAT1,
        0.0.. => NAT,
        _ => INT,
    };
    make(E::Number(value), ty, at)
}

pub fn fail(message: &str, hint: &str, at: &Span) -> Expr {
    make(E::Fail(message.into(), hint.into()), never(), at)
}

/// What can only follow something that has been reported, or that never gives a value.
pub fn unreachable(at: &Span) -> Expr {
    fail("this has no value", "it comes from an empty collection, or from `undefined`", at)
}

pub fn checked(value: Expr, ty: Type) -> Expr {
    let at = value.span.clone();
    make(E::Checked(value), ty, &at)
}

pub fn after(block: Block, value: Expr) -> Expr {
    let (ty, at) = (value.ty.clone(), value.span.clone());
    if block.is_empty() { value } else { make(E::After(block, value), ty, &at) }
}

pub fn without_result(block: Block, at: &Span) -> Expr {
    make(E::After(block, make(E::Nil, Type::Nil, at)), void(), at)
}

pub fn evaluate(value: Expr) -> (S, Span) {
    let at = value.span.clone();
    (S::Evaluate(value), at)
}

pub fn assign(variable: Variable, value: Expr) -> (S, Span) {
    let at = value.span.clone();
    (S::Assign(Target { variable, path: Vec::new(), recheck: false }, value), at)
}

pub fn set(local: LocalId, value: Expr) -> (S, Span) {
    assign(Variable::Local(local), value)
}

pub fn require(condition: Expr, message: String, hint: &str) -> (S, Span) {
    let at = condition.span.clone();
    (S::Require { condition, message, hint: hint.into() }, at)
}

/// A call that no overriding can redirect.
pub fn direct(routine: RoutineId, object: Option<Expr>, arguments: Vec<Expr>, ty: Type, at: &Span) -> Expr {
    make(E::Call(Call { routine, object, is_virtual: false, arguments }), ty, at)
}

/// The first arm whose condition holds.
pub fn first_of(arms: Vec<(Expr, Expr)>, otherwise: Expr, ty: &Type, at: &Span) -> Expr {
    if arms.len() <= LONGEST_CHAIN {
        return arms.into_iter().rfold(otherwise, |rest, (test, arm)| make(E::If(test, arm, rest), ty.clone(), at));
    }
    make(E::Cases(truth(E::Bool(true), at), listed(arms, otherwise)), ty.clone(), at)
}

pub fn first_block_of(arms: Vec<(Expr, Block)>, otherwise: Block, at: &Span) -> Block {
    if arms.len() <= LONGEST_CHAIN {
        return arms.into_iter().rfold(otherwise, |rest, (test, arm)| vec![(S::If(test, arm, rest), at.clone())]);
    }
    vec![(S::Cases(truth(E::Bool(true), at), listed(arms, otherwise)), at.clone())]
}

fn listed<T>(arms: Vec<(Expr, T)>, otherwise: T) -> Vec<(Vec<Pattern>, T)> {
    let arms = arms.into_iter().map(|(test, arm)| (vec![Pattern::Equal(test)], arm));
    arms.chain([(vec![Pattern::Ignore], otherwise)]).collect()
}

/// The statements that do what a call does, without its result.
pub fn effects(call: Expr) -> Block {
    match *call.kind {
        E::Nil | E::This => Vec::new(),
        E::After(mut block, value) => {
            block.extend(effects(value));
            block
        }
        E::If(test, then, otherwise) => vec![(S::If(test, effects(then), effects(otherwise)), call.span)],
        E::Cases(subject, arms) if arms.last().is_some_and(|(patterns, _)| patterns[..] == [Pattern::Ignore]) => {
            let arms = arms.into_iter().map(|(patterns, arm)| (patterns, effects(arm)));
            vec![(S::Cases(subject, arms.collect()), call.span)]
        }
        _ => vec![evaluate(call)],
    }
}
