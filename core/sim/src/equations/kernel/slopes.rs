//! The rules of differentiation, in forward mode.

use lockstep_ir::Binary::{self, Add, Divide, Multiply, Subtract};
use lockstep_ir::{Function, Unary};

use super::tape::{Id, Writer};

/// A value, and its derivative in one direction unless that is zero.
#[derive(Clone, Copy, Debug)]
pub struct Dual {
    pub value: Id,
    pub slope: Option<Id>,
}

impl From<Id> for Dual {
    fn from(value: Id) -> Self {
        Self { value, slope: None }
    }
}

impl Writer {
    pub fn sum(&mut self, x: Option<Id>, y: Option<Id>) -> Option<Id> {
        x.zip(y).map(|(x, y)| self.binary(Add, x, y)).or(x).or(y)
    }

    fn difference(&mut self, x: Option<Id>, y: Option<Id>) -> Option<Id> {
        match (x, y) {
            (Some(x), Some(y)) => Some(self.binary(Subtract, x, y)),
            (None, Some(y)) => Some(self.unary(Unary::Negate, y)),
            (x, None) => x,
        }
    }

    fn scaled(&mut self, slope: Option<Id>, factor: impl FnOnce(&mut Self) -> Id) -> Option<Id> {
        let (slope, factor) = (slope?, factor(self));
        Some(self.binary(Multiply, factor, slope))
    }

    pub fn or_zero(&mut self, slope: Option<Id>) -> Id {
        slope.unwrap_or_else(|| self.number(0.0))
    }

    pub fn select_slope(&mut self, condition: Id, then: Option<Id>, otherwise: Option<Id>) -> Option<Id> {
        then.or(otherwise)?;
        let (then, otherwise) = (self.or_zero(then), self.or_zero(otherwise));
        Some(self.select(condition, then, otherwise))
    }

    pub fn dual_unary(&mut self, operator: Unary, x: Dual) -> Dual {
        let slope = if operator == Unary::Negate { self.difference(None, x.slope) } else { None };
        Dual { value: self.unary(operator, x.value), slope }
    }

    pub fn dual_binary(&mut self, operator: Binary, x: Dual, y: Dual) -> Dual {
        let value = self.binary(operator, x.value, y.value);
        let ((x, dx), (y, dy)) = ((x.value, x.slope), (y.value, y.slope));
        let slope = match operator {
            _ if dx.or(dy).is_none() => None,
            Add => self.sum(dx, dy),
            Subtract => self.difference(dx, dy),
            Multiply => {
                let (left, right) = (self.scaled(dx, |_| y), self.scaled(dy, |_| x));
                self.sum(left, right)
            }
            Divide => {
                let lost = self.scaled(dy, |_| value);
                self.difference(dx, lost).map(|slope| self.binary(Divide, slope, y))
            }
            Binary::Power => {
                let by_base = self.scaled(dx, |this| {
                    let one = this.number(1.0);
                    let lower = this.binary(Subtract, y, one);
                    let power = this.binary(Binary::Power, x, lower);
                    this.binary(Multiply, y, power)
                });
                let by_exponent = self.scaled(dy, |this| {
                    let logarithm = this.call(Function::Log, x);
                    this.binary(Multiply, value, logarithm)
                });
                self.sum(by_base, by_exponent)
            }
            Binary::Remainder | Binary::Modulo => {
                let lost = self.scaled(dy, |this| {
                    if operator == Binary::Remainder {
                        return this.binary(Binary::Quotient, x, y);
                    }
                    let ratio = this.binary(Divide, x, y);
                    this.call(Function::Floor, ratio)
                });
                self.difference(dx, lost)
            }
            Binary::Min | Binary::Max => {
                let is_first = self.binary(Binary::Equal, value, x);
                self.select_slope(is_first, dx, dy)
            }
            Binary::Atan2 => {
                let (left, right) = (self.scaled(dx, |_| y), self.scaled(dy, |_| x));
                let (xx, yy) = (self.binary(Multiply, x, x), self.binary(Multiply, y, y));
                let radius = self.binary(Add, xx, yy);
                self.difference(left, right).map(|slope| self.binary(Divide, slope, radius))
            }
            _ => None,
        };
        Dual { value, slope }
    }

    pub fn dual_call(&mut self, function: Function, Dual { value: x, slope }: Dual) -> Dual {
        let value = self.call(function, x);
        let slope = slope.filter(|_| !matches!(function, Function::Sign | Function::Floor | Function::Ceil));
        Dual { value, slope: self.scaled(slope, |this| this.derivative(function, x, value)) }
    }

    fn derivative(&mut self, function: Function, x: Id, value: Id) -> Id {
        let (one, minus_one) = (self.number(1.0), self.number(-1.0));
        let mut one_and_square = |operator, of| {
            let square = self.binary(Multiply, of, of);
            self.binary(operator, one, square)
        };
        let (numerator, denominator) = match function {
            Function::Tan => return one_and_square(Add, value),
            Function::Tanh => return one_and_square(Subtract, value),
            Function::Atan => (one, one_and_square(Add, x)),
            Function::Asin | Function::Acos => {
                let rest = one_and_square(Subtract, x);
                (if function == Function::Asin { one } else { minus_one }, self.call(Function::Sqrt, rest))
            }
            Function::Sqrt => (self.number(0.5), value),
            Function::Log => (one, x),
            Function::Log10 => (self.number(std::f64::consts::LOG10_E), x),
            Function::Exp => return value,
            Function::Sin => return self.call(Function::Cos, x),
            Function::Cos => {
                let sine = self.call(Function::Sin, x);
                return self.unary(Unary::Negate, sine);
            }
            Function::Sinh => return self.call(Function::Cosh, x),
            Function::Cosh => return self.call(Function::Sinh, x),
            Function::Abs => {
                let is_itself = self.binary(Binary::Equal, value, x);
                return self.select(is_itself, one, minus_one);
            }
            Function::Sign | Function::Floor | Function::Ceil => return self.number(0.0),
        };
        self.binary(Divide, numerator, denominator)
    }
}
