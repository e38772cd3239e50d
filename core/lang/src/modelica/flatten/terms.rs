//! Builds scalar expressions, and folds what is constant. What has no finite value is left for the run to report.

use lockstep_ir::equations::algebra::{self, is_ordering, prune};
use lockstep_ir::{Binary, Expr, Function, Unary, VariableId};

pub const TRUE: Expr = Expr::Boolean(true);
pub const FALSE: Expr = Expr::Boolean(false);

pub fn literal(expr: &Expr) -> Option<f64> {
    match *expr {
        Expr::Number(number) => Some(number),
        Expr::Boolean(truth) => Some(f64::from(truth)),
        _ => None,
    }
}

pub fn whole(number: usize) -> Expr {
    Expr::Number(number as f64)
}

pub fn binary(operator: Binary, left: Expr, right: Expr) -> Expr {
    let logical =
        is_ordering(operator) || matches!(operator, Binary::Equal | Binary::NotEqual | Binary::And | Binary::Or);
    match literal(&left).zip(literal(&right)).map(|(x, y)| operator.apply(x, y)) {
        Some(value) if logical => Expr::Boolean(value != 0.0),
        Some(value) if value.is_finite() => Expr::Number(value),
        _ => prune(Expr::binary(operator, left, right)),
    }
}

/// Like [`binary`], without the terms and factors that change nothing.
pub fn lean(operator: Binary, left: Expr, right: Expr) -> Expr {
    match literal(&left).and(literal(&right)) {
        None if !matches!(operator, Binary::And | Binary::Or) => algebra::combine(operator, left, right),
        _ => binary(operator, left, right),
    }
}

pub fn call(function: Function, argument: Expr) -> Expr {
    let value = literal(&argument).map(|x| function.apply(x)).filter(|value| value.is_finite());
    value.map_or_else(|| Expr::call(function, argument), Expr::Number)
}

pub fn not(operand: Expr) -> Expr {
    match operand {
        Expr::Boolean(truth) => Expr::Boolean(!truth),
        Expr::Unary(Unary::Not, inner) => *inner,
        other => Expr::unary(Unary::Not, other),
    }
}

pub fn and(left: Expr, right: Expr) -> Expr {
    binary(Binary::And, left, right)
}

pub fn or(left: Expr, right: Expr) -> Expr {
    binary(Binary::Or, left, right)
}

pub fn choose(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    match (then, otherwise) {
        (then, otherwise) if then == otherwise => then,
        (Expr::Boolean(true), Expr::Boolean(false)) => condition,
        (then, otherwise) => prune(Expr::choose(condition, then, otherwise)),
    }
}

/// A balanced tree, since the list can be long.
pub fn fold(operator: Binary, mut parts: Vec<Expr>, empty: Expr) -> Expr {
    while parts.len() > 1 {
        let mut rest = std::mem::take(&mut parts).into_iter();
        while let Some(left) = rest.next() {
            parts.push(match rest.next() {
                Some(right) => lean(operator, left, right),
                None => left,
            });
        }
    }
    parts.pop().unwrap_or(empty)
}

pub fn sum(parts: Vec<Expr>) -> Expr {
    fold(Binary::Add, parts, Expr::Number(0.0))
}

pub fn all(parts: &[Expr]) -> Expr {
    fold(Binary::And, parts.to_vec(), TRUE)
}

pub fn size(expr: &Expr) -> usize {
    let mut size = 0;
    expr.walk(&mut |_| size += 1);
    size
}

/// Whether the outermost operator raises events.
pub fn jumps(expr: &Expr) -> bool {
    match expr {
        Expr::Binary(operator, ..) => {
            is_ordering(*operator) || matches!(operator, Binary::Quotient | Binary::Modulo | Binary::Remainder)
        }
        Expr::Call(function, _) => matches!(function, Function::Floor | Function::Ceil),
        _ => false,
    }
}

pub fn quiet(expr: Expr) -> Expr {
    if jumps(&expr) { Expr::NoEvent(Box::new(expr)) } else { expr }
}

pub fn parts(expr: &Expr) -> Vec<&Expr> {
    match expr {
        Expr::Unary(_, operand) | Expr::Call(_, operand) | Expr::NoEvent(operand) => vec![operand],
        Expr::Binary(_, left, right) => vec![left, right],
        Expr::If(condition, then, otherwise) => vec![condition, then, otherwise],
        Expr::Delay(parts) => parts.iter().collect(),
        Expr::Apply(call) => call.arguments.iter().collect(),
        _ => Vec::new(),
    }
}

/// Lets `change` have its say on each node, innermost first.
pub fn edit(expr: &mut Expr, change: &mut impl FnMut(&mut Expr)) {
    match expr {
        Expr::Unary(_, operand) | Expr::Call(_, operand) | Expr::NoEvent(operand) => edit(operand, change),
        Expr::Binary(_, left, right) => [left, right].into_iter().for_each(|side| edit(side, change)),
        Expr::If(condition, then, otherwise) => {
            [condition, then, otherwise].into_iter().for_each(|it| edit(it, change))
        }
        Expr::Delay(parts) => parts.iter_mut().for_each(|part| edit(part, change)),
        Expr::Apply(call) => call.arguments.iter_mut().for_each(|argument| edit(argument, change)),
        _ => {}
    }
    change(expr);
}

pub fn variables(expr: &Expr) -> Vec<VariableId> {
    let mut found = Vec::new();
    expr.walk(&mut |part| found.extend(if let Expr::Variable(id) = part { Some(*id) } else { None }));
    found
}

/// The variables whose derivative is read, in ascending order.
pub fn derivatives<'e>(exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<VariableId> {
    let mut found = Vec::new();
    for expr in exprs {
        expr.walk(&mut |part| found.extend(if let Expr::Derivative(id) = part { Some(*id) } else { None }));
    }
    found.sort_unstable();
    found.dedup();
    found
}
