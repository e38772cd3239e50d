//! Expressions without side effects, shared by equations and procedures, and the meaning of their operators.

use serde::{Deserialize, Serialize};

use crate::procedures::ProcedureId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct VariableId(pub u32);

impl VariableId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Front ends check types, so every operand has the type that its operator needs. Integers and enumeration literals
/// are whole numbers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Expr {
    Number(f64),
    Boolean(bool),
    Variable(VariableId),
    /// The rate of change of a variable, per second.
    Derivative(VariableId),
    /// The value of a variable just before the present event.
    Previous(VariableId),
    /// An argument or a local of the enclosing procedure.
    Local(u32),
    /// Simulation time in seconds.
    Time,
    Unary(Unary, Box<Self>),
    Binary(Binary, Box<Self>, Box<Self>),
    /// Condition, then, else. Only the chosen branch is evaluated.
    If(Box<Self>, Box<Self>, Box<Self>),
    Call(Function, Box<Self>),
    /// Comparisons and roundings inside it are taken as they stand, and raise no events.
    NoEvent(Box<Self>),
    /// An expression as it was some seconds ago, those seconds, and the most that they can be. Until that much time
    /// has passed, it is the expression's value at the start. It changes between events.
    Delay(Box<[Self; 3]>),
    /// A result of a procedure that reads and writes nothing but its locals. It raises no events.
    Apply(Box<Application>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Application {
    pub procedure: ProcedureId,
    pub arguments: Vec<Expr>,
    /// The local whose final value this is.
    pub result: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Unary {
    Negate,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// The quotient, rounded towards zero.
    Quotient,
    /// The remainder with the sign of the dividend.
    Remainder,
    /// The remainder with the sign of the divisor.
    Modulo,
    Min,
    Max,
    Atan2,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    /// The right side matters only when the left is true, so a fault in it does not count otherwise.
    And,
    /// The right side matters only when the left is false, so a fault in it does not count otherwise.
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Function {
    Abs,
    Sign,
    Floor,
    Ceil,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
}

impl Unary {
    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Not => f64::from(x == 0.0),
        }
    }
}

impl Binary {
    /// Outside the operator's domain the result is not finite.
    #[inline]
    pub fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            Self::Power => x.powf(y),
            Self::Quotient => (x / y).trunc(),
            Self::Remainder => x - (x / y).trunc() * y,
            Self::Modulo => x - (x / y).floor() * y,
            Self::Min | Self::Max if x.is_nan() || y.is_nan() => f64::NAN,
            Self::Min => x.min(y),
            Self::Max => x.max(y),
            Self::Atan2 => x.atan2(y),
            Self::Less => f64::from(x < y),
            Self::LessOrEqual => f64::from(x <= y),
            Self::Greater => f64::from(x > y),
            Self::GreaterOrEqual => f64::from(x >= y),
            Self::Equal => f64::from(x == y),
            Self::NotEqual => f64::from(x != y),
            Self::And => f64::from(x != 0.0 && y != 0.0),
            Self::Or => f64::from(x != 0.0 || y != 0.0),
        }
    }
}

impl Function {
    /// Outside the function's domain the result is not finite.
    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Log10 => x.log10(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
        }
    }
}

impl Expr {
    pub fn unary(operator: Unary, operand: Self) -> Self {
        Self::Unary(operator, Box::new(operand))
    }

    pub fn binary(operator: Binary, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new(left), Box::new(right))
    }

    pub fn choose(condition: Self, then: Self, otherwise: Self) -> Self {
        Self::If(Box::new(condition), Box::new(then), Box::new(otherwise))
    }

    pub fn call(function: Function, argument: Self) -> Self {
        Self::Call(function, Box::new(argument))
    }

    /// Calls `visit` on this expression and on everything inside it, outermost first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match self {
            Self::Unary(_, operand) | Self::Call(_, operand) | Self::NoEvent(operand) => operand.walk(visit),
            Self::Binary(_, left, right) => [left, right].into_iter().for_each(|side| side.walk(visit)),
            Self::If(condition, then, otherwise) => {
                [condition, then, otherwise].into_iter().for_each(|part| part.walk(visit));
            }
            Self::Delay(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Self::Apply(call) => call.arguments.iter().for_each(|argument| argument.walk(visit)),
            _ => {}
        }
    }

    /// The value, given those of delays, applications and the leaves that are not literals. This is for work outside the hot loop.
    pub fn evaluate(&self, leaf: &impl Fn(&Self) -> f64) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Boolean(truth) => f64::from(*truth),
            Self::Unary(operator, operand) => operator.apply(operand.evaluate(leaf)),
            Self::Binary(operator, left, right) => operator.apply(left.evaluate(leaf), right.evaluate(leaf)),
            Self::If(condition, then, otherwise) => {
                if condition.evaluate(leaf) != 0.0 { then } else { otherwise }.evaluate(leaf)
            }
            Self::Call(function, argument) => function.apply(argument.evaluate(leaf)),
            Self::NoEvent(inner) => inner.evaluate(leaf),
            Self::Variable(_) | Self::Derivative(_) | Self::Previous(_) | Self::Local(_) | Self::Time => leaf(self),
            Self::Delay(_) | Self::Apply(_) => leaf(self),
        }
    }
}
