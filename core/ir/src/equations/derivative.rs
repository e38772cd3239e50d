//! Symbolic differentiation with respect to time.

use super::algebra::{fold, negate};
use crate::{Binary, Expr, Function, Unary};

const ZERO: Expr = Expr::Number(0.0);
const ONE: Expr = Expr::Number(1.0);

fn add(left: Expr, right: Expr) -> Expr {
    fold(Binary::Add, left, right)
}

fn subtract(left: Expr, right: Expr) -> Expr {
    fold(Binary::Subtract, left, right)
}

fn multiply(left: Expr, right: Expr) -> Expr {
    fold(Binary::Multiply, left, right)
}

fn divide(left: Expr, right: Expr) -> Expr {
    fold(Binary::Divide, left, right)
}

fn square(base: Expr) -> Expr {
    fold(Binary::Power, base, Expr::Number(2.0))
}

fn choose(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    if then == otherwise { then } else { Expr::choose(condition, then, otherwise) }
}

/// The rate of change between events. `leaf` gives that of a variable or a derivative, or refuses. The error is the
/// part that cannot be differentiated.
pub fn derivative<'a>(expr: &'a Expr, leaf: &impl Fn(&Expr) -> Option<Expr>) -> Result<Expr, &'a Expr> {
    Ok(match expr {
        Expr::Number(_) | Expr::Boolean(_) | Expr::Previous(_) | Expr::Local(_) | Expr::Unary(Unary::Not, _) => ZERO,
        Expr::Time => ONE,
        Expr::Variable(_) | Expr::Derivative(_) => leaf(expr).ok_or(expr)?,
        Expr::Unary(Unary::Negate, operand) => negate(derivative(operand, leaf)?),
        Expr::NoEvent(operand) => match derivative(operand, leaf)? {
            number @ Expr::Number(_) => number,
            rate => Expr::NoEvent(Box::new(rate)),
        },
        Expr::If(condition, then, otherwise) => {
            choose((**condition).clone(), derivative(then, leaf)?, derivative(otherwise, leaf)?)
        }
        Expr::Call(Function::Sign | Function::Floor | Function::Ceil, _) | Expr::Binary(Binary::Quotient, ..) => ZERO,
        Expr::Call(function, argument) => match derivative(argument, leaf)? {
            rate if rate == ZERO => ZERO,
            rate => of_function(*function, argument, rate),
        },
        Expr::Binary(operator, ..) if super::algebra::is_logical(*operator) => ZERO,
        Expr::Binary(operator, left, right) => {
            of_operator(*operator, left, right, derivative(left, leaf)?, derivative(right, leaf)?)
        }
        Expr::Apply(call) if call.arguments.iter().all(|it| derivative(it, leaf) == Ok(ZERO)) => ZERO,
        Expr::Apply(_) | Expr::Delay(_) => return Err(expr),
    })
}

fn of_function(function: Function, x: &Expr, rate: Expr) -> Expr {
    let call = |function| Expr::call(function, x.clone());
    let cosine = || Expr::call(Function::Sqrt, subtract(ONE, square(x.clone())));
    match function {
        Function::Sign | Function::Floor | Function::Ceil => ZERO,
        Function::Abs => choose(Expr::binary(Binary::Less, x.clone(), ZERO), negate(rate.clone()), rate),
        Function::Sqrt => divide(rate, multiply(Expr::Number(2.0), call(Function::Sqrt))),
        Function::Exp => multiply(call(Function::Exp), rate),
        Function::Log => divide(rate, x.clone()),
        Function::Log10 => divide(rate, multiply(Expr::Number(std::f64::consts::LN_10), x.clone())),
        Function::Sin => multiply(call(Function::Cos), rate),
        Function::Cos => negate(multiply(call(Function::Sin), rate)),
        Function::Tan => divide(rate, square(call(Function::Cos))),
        Function::Asin => divide(rate, cosine()),
        Function::Acos => negate(divide(rate, cosine())),
        Function::Atan => divide(rate, add(ONE, square(x.clone()))),
        Function::Sinh => multiply(call(Function::Cosh), rate),
        Function::Cosh => multiply(call(Function::Sinh), rate),
        Function::Tanh => multiply(subtract(ONE, square(call(Function::Tanh))), rate),
    }
}

/// A kink in the expression is a jump in its rate, so the comparisons that this brings in raise events.
fn of_operator(operator: Binary, x: &Expr, y: &Expr, dx: Expr, dy: Expr) -> Expr {
    if matches!(operator, Binary::Add | Binary::Subtract) {
        return fold(operator, dx, dy);
    }
    let with = |operator| Expr::binary(operator, x.clone(), y.clone());
    let (x, y) = (|| x.clone(), || y.clone());
    match operator {
        _ if dx == ZERO && dy == ZERO => ZERO,
        Binary::Multiply => add(multiply(dx, y()), multiply(x(), dy)),
        Binary::Divide => divide(subtract(dx, multiply(with(Binary::Divide), dy)), y()),
        Binary::Power => {
            let by_base = multiply(multiply(y(), fold(Binary::Power, x(), subtract(y(), ONE))), dx);
            add(by_base, multiply(multiply(with(Binary::Power), Expr::call(Function::Log, x())), dy))
        }
        Binary::Remainder => subtract(dx, multiply(with(Binary::Quotient), dy)),
        Binary::Modulo => subtract(dx, multiply(Expr::call(Function::Floor, with(Binary::Divide)), dy)),
        Binary::Min => choose(with(Binary::Less), dx, dy),
        Binary::Max => choose(with(Binary::Greater), dx, dy),
        Binary::Atan2 => divide(subtract(multiply(y(), dx), multiply(x(), dy)), add(square(x()), square(y()))),
        _ => ZERO,
    }
}
