//! How an equation depends on each of its unknowns, found in one pass over it.

use super::Equation;
use super::algebra::walk_present;
use super::facts::Facts;
use crate::{Binary, Expr, Unary};

/// What a factor depends on. Each kind includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Literal,
    Parameters,
    /// Anything but the unknowns.
    Varying,
    Nonlinear,
}

/// A partial derivative. Its value is that at the start values, and is not a number where that cannot be told.
#[derive(Clone, Copy, Debug)]
pub struct Slope {
    pub value: f64,
    pub kind: Kind,
}

impl Slope {
    pub fn times(self, value: f64, kind: Kind) -> Self {
        Self { value: self.value * value, kind: self.kind.max(kind) }
    }
}

/// The slope of left minus right for each leaf in it that is `unknown`, in ascending order of the leaves.
pub fn slopes(facts: &Facts, equation: &Equation, unknown: &dyn Fn(usize) -> bool) -> Vec<(usize, Slope)> {
    let mut search = Search { facts, unknown, found: Vec::new() };
    search.descend(&equation.left, Slope { value: 1.0, kind: Kind::Literal });
    search.descend(&equation.right, Slope { value: -1.0, kind: Kind::Literal });
    gather(search.found)
}

/// Sorts the slopes, and adds up those of one leaf.
pub fn gather(mut slopes: Vec<(usize, Slope)>) -> Vec<(usize, Slope)> {
    slopes.sort_by_key(|it| it.0);
    slopes.dedup_by(|(leaf, slope), (first, sum)| {
        if leaf == first {
            *sum = Slope { value: sum.value + slope.value, kind: sum.kind.max(slope.kind) };
        }
        leaf == first
    });
    slopes
}

struct Search<'a> {
    facts: &'a Facts<'a>,
    unknown: &'a dyn Fn(usize) -> bool,
    found: Vec<(usize, Slope)>,
}

impl Search<'_> {
    fn kind(&self, expr: &Expr) -> Kind {
        let mut kind = Kind::Literal;
        walk_present(expr, &mut |part| {
            kind = kind.max(match (part, self.facts.leaves.index(part)) {
                (_, Some(leaf)) if (self.unknown)(leaf) => Kind::Nonlinear,
                (_, Some(leaf)) if self.facts.is_steady(leaf) => Kind::Parameters,
                (Expr::Apply(_), _) => Kind::Parameters,
                (Expr::Delay(_), _) | (_, Some(_)) => Kind::Varying,
                _ => Kind::Literal,
            });
        });
        kind
    }

    fn value(&self, expr: &Expr) -> f64 {
        expr.evaluate(&|leaf| match leaf {
            Expr::Variable(id) | Expr::Previous(id) => self.facts.values[id.index()],
            Expr::Apply(_) | Expr::Delay(_) => f64::NAN,
            _ => 0.0,
        })
    }

    /// `scale` is the slope of the whole equation with respect to `expr`.
    fn descend(&mut self, expr: &Expr, scale: Slope) {
        let curved = |function: &dyn Fn(f64) -> f64, x: f64| {
            let step = 1e-6 * (x.abs() + 1e-3);
            scale.times((function(x + step) - function(x - step)) / (2.0 * step), Kind::Nonlinear)
        };
        match expr {
            Expr::NoEvent(operand) => self.descend(operand, scale),
            Expr::Unary(Unary::Negate, operand) => self.descend(operand, scale.times(-1.0, Kind::Literal)),
            Expr::Unary(Unary::Not, operand) => self.descend(operand, scale.times(0.0, Kind::Nonlinear)),
            Expr::Binary(operator @ (Binary::Add | Binary::Subtract), left, right) => {
                self.descend(left, scale);
                self.descend(right, scale.times(operator.apply(0.0, 1.0), Kind::Literal));
            }
            Expr::Binary(operator, left, right) => {
                let (x, y) = (self.value(left), self.value(right));
                let by_left = match operator {
                    Binary::Multiply | Binary::Divide => scale.times(operator.apply(1.0, y), self.kind(right)),
                    _ => curved(&|x| operator.apply(x, y), x),
                };
                let by_right = match operator {
                    Binary::Multiply => scale.times(x, self.kind(left)),
                    _ => curved(&|y| operator.apply(x, y), y),
                };
                self.descend(left, by_left);
                self.descend(right, by_right);
            }
            Expr::Call(function, argument) => {
                self.descend(argument, curved(&|x| function.apply(x), self.value(argument)));
            }
            Expr::If(condition, then, otherwise) => {
                let (holds, kind) = (self.value(condition) != 0.0, self.kind(condition).max(Kind::Parameters));
                self.descend(condition, scale.times(0.0, Kind::Nonlinear));
                self.descend(then, scale.times(f64::from(holds), kind));
                self.descend(otherwise, scale.times(f64::from(!holds), kind));
            }
            Expr::Delay(parts) => self.descend(&parts[1], scale.times(f64::NAN, Kind::Nonlinear)),
            Expr::Apply(call) => {
                call.arguments.iter().for_each(|it| self.descend(it, scale.times(f64::NAN, Kind::Nonlinear)));
            }
            leaf => self.found.extend(self.facts.leaves.index(leaf).filter(|&it| (self.unknown)(it)).zip(Some(scale))),
        }
    }
}
