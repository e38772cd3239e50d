//! Arithmetic. Integers are computed as such, and their bounds spare most checks.

use lockstep_ir::Function;
use lockstep_ir::objects::{Binary, Expr, ExprKind, Type, Unary};
use lockstep_model::Span;

use super::builder::{Bounds, Builder, Form, MOST};
use super::expressions::disturbs;
use super::{Instruction, Loc, Test};
use crate::run::{INEXACT, integer, real};

const ZERO: Loc = Loc::Number(0.0);
/// A sum of two within this cannot overflow.
const ROOMY: i64 = 1 << 61;

impl Builder<'_> {
    pub fn literal(&mut self, number: f64, expr: &Expr) -> Loc {
        if number.abs() > MOST as f64 && self.form(&expr.ty) == Form::Int {
            self.fail(INEXACT.0, Some(Loc::Number(number)), INEXACT.1, &expr.span);
            return ZERO;
        }
        Loc::Number(number)
    }

    pub fn number(&mut self, expr: &Expr) -> Loc {
        let (span, is_integer) = (&expr.span, self.form(&expr.ty) == Form::Int);
        match &*expr.kind {
            ExprKind::Unary(Unary::Floor, inner) => self.rounded(Function::Floor, inner, span),
            ExprKind::Unary(operator, inner) => {
                let value = self.operand(inner);
                match (operator, self.form(&inner.ty)) {
                    (Unary::Negate, Form::Int) => {
                        self.integers(Binary::Subtract, (ZERO, (0, 0)), self.bounded(value, inner), false, span)
                    }
                    (Unary::Negate, _) => self.reals(Binary::Subtract, ZERO, value),
                    _ => self.function(Function::Abs, value),
                }
            }
            ExprKind::Binary(Binary::Quotient | Binary::Remainder | Binary::Modulo, ..) => self.integer(expr, false),
            ExprKind::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, left, right)
                if self.form(&left.ty) == Form::Int && self.form(&right.ty) == Form::Int && is_integer =>
            {
                self.integer(expr, false)
            }
            _ => {
                let value = self.unchecked_real(expr);
                if !matches!(value, Loc::Number(number) if number.is_finite()) {
                    self.push(Instruction::Finite(value));
                }
                if is_integer { self.exact(value, span) } else { value }
            }
        }
    }

    fn exact(&mut self, value: Loc, span: &Span) -> Loc {
        if !matches!(value, Loc::Number(number) if number.abs() <= MOST as f64) {
            self.require(Test::Whole(value), INEXACT.0, Some(value), INEXACT.1, span);
        }
        value
    }

    /// Rounded up or down to an integer.
    pub fn rounded(&mut self, function: Function, expr: &Expr, span: &Span) -> Loc {
        let value = self.operand(expr);
        if self.form(&expr.ty) == Form::Int {
            return value;
        }
        let value = self.function(function, value);
        self.exact(value, span)
    }

    fn function(&mut self, function: Function, argument: Loc) -> Loc {
        if let Loc::Number(number) = argument {
            return Loc::Number(function.apply(number));
        }
        let to = self.temporary(Form::Real);
        self.push(Instruction::Function(function, to, argument.kept()));
        to
    }

    fn reals(&mut self, operator: Binary, left: Loc, right: Loc) -> Loc {
        if let (Loc::Number(left), Loc::Number(right)) = (left, right) {
            return Loc::Number(real(operator, left, right));
        }
        let to = self.temporary(Form::Real);
        self.push(Instruction::Real(operator, to, left.kept(), right.kept()));
        to
    }

    fn require_divisor(&mut self, divisor: Loc, test: fn(Binary, Loc, Loc) -> Test, span: &Span) {
        if !matches!(divisor, Loc::Number(number) if number != 0.0) {
            let test = test(Binary::NotEqual, divisor.kept(), ZERO);
            self.require(test, "division by zero", None, "test the divisor first", span);
        }
    }

    /// What is not finite stays so through sums and products, so only the last of them has to be checked.
    fn unchecked_real(&mut self, expr: &Expr) -> Loc {
        let ExprKind::Binary(operator, left, right) = &*expr.kind else { return self.operand(expr) };
        let term = |it: &mut Self, term: &Expr, may_wait: bool| match *term.kind {
            ExprKind::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, ..)
                if may_wait && it.form(&term.ty) == Form::Real =>
            {
                it.deeper(&term.span, ZERO, |it| it.unchecked_real(term))
            }
            _ => it.operand(term),
        };
        let first = term(self, left, *operator != Binary::Power);
        let first = if disturbs(right) { self.steady(first, &left.ty) } else { first };
        let second = term(self, right, !matches!(operator, Binary::Divide | Binary::Power));
        if *operator == Binary::Divide {
            self.require_divisor(second, Test::Reals, &expr.span);
        }
        let value = self.reals(*operator, first, second);
        if *operator == Binary::Power {
            let hint = "a negative number has no power with a fractional exponent";
            let statement = self.context.statement.clone();
            self.require(
                Test::Reals(Binary::Equal, value, value),
                "a result here is not a real number",
                None,
                hint,
                &statement,
            );
        }
        value
    }

    fn bounded(&self, value: Loc, expr: &Expr) -> (Loc, Bounds) {
        (value.kept(), self.bounds(value, &expr.ty))
    }

    /// An integer for a use in which it does no harm if a sum lies beyond 2^53, since it is exact all the same.
    pub fn wide_integer(&mut self, expr: &Expr) -> Loc {
        match &*expr.kind {
            ExprKind::Binary(Binary::Add | Binary::Subtract, left, right)
                if [expr, left, right].iter().all(|it| self.form(&it.ty) == Form::Int) =>
            {
                self.deeper(&expr.span, ZERO, |it| it.integer(expr, true))
            }
            _ => self.operand(expr),
        }
    }

    fn integer(&mut self, expr: &Expr, is_wide: bool) -> Loc {
        let ExprKind::Binary(operator, left, right) = &*expr.kind else { return self.operand(expr) };
        let may_be_wide = matches!(operator, Binary::Add | Binary::Subtract | Binary::Modulo);
        let first = if may_be_wide { self.wide_integer(left) } else { self.operand(left) };
        let first = if disturbs(right) { self.steady(first, &left.ty) } else { first };
        let second = self.operand(right);
        for (value, expr) in [(first, left), (second, right)] {
            self.check(value.kept(), &expr.ty, &Type::Number(lockstep_ir::objects::Numeric::Int), &expr.span);
        }
        self.integers(*operator, self.bounded(first, left), self.bounded(second, right), is_wide, &expr.span)
    }

    pub fn integers(
        &mut self,
        operator: Binary,
        left: (Loc, Bounds),
        right: (Loc, Bounds),
        is_wide: bool,
        span: &Span,
    ) -> Loc {
        let ((first, (a, b)), (second, (c, d))) = (left, right);
        let divides = !matches!(operator, Binary::Add | Binary::Subtract | Binary::Multiply);
        if divides && c <= 0 && d >= 0 {
            self.require_divisor(second, Test::Integers, span);
        }
        if let (Loc::Number(_), Loc::Number(_)) = (first, second)
            && let Some(value) = integer(operator, a, c).filter(|value| value.abs() <= MOST)
        {
            return Loc::Number(value as f64);
        }
        let corners = [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| x.saturating_mul(y));
        let (size, divisor) = (a.abs().max(b.abs()), c.abs().max(d.abs()));
        let (least, most) = match operator {
            Binary::Add => (a + c, b + d),
            Binary::Subtract => (a - d, b - c),
            Binary::Multiply => {
                corners.iter().fold((i64::MAX, i64::MIN), |(low, high), it| (low.min(*it), high.max(*it)))
            }
            Binary::Quotient if a >= 0 && c > 0 => (a / d.max(1), b / c),
            Binary::Quotient => (-size, size),
            Binary::Modulo if c >= 0 => (0, divisor - 1),
            _ => (1 - divisor, divisor - 1),
        };
        let limit = if is_wide { ROOMY } else { MOST };
        let fits = least >= -limit && most <= limit;
        let to = self.temporary(Form::Int);
        self.know(to, Some(if fits { (least, most) } else { (least.clamp(-MOST, MOST), most.clamp(-MOST, MOST)) }));
        self.emit(
            Instruction::Integer(operator, to, first, second, if divides { a >= 0 && c > 0 } else { fits }),
            span,
        );
        to
    }

    pub fn math(&mut self, function: Function, argument: &Expr, span: &Span) -> Loc {
        const POSITIVE: &str = "it needs a number above 0";
        const UNIT: &str = "it needs a number from -1 to 1";
        let value = self.operand(argument).kept();
        let domain = match function {
            Function::Sqrt => Some(("sqrt", Binary::GreaterOrEqual, 0.0, "it needs a number that is not negative")),
            Function::Log => Some(("ln", Binary::Greater, 0.0, POSITIVE)),
            Function::Log10 => Some(("log", Binary::Greater, 0.0, POSITIVE)),
            Function::Asin => Some(("asin", Binary::LessOrEqual, 1.0, UNIT)),
            Function::Acos => Some(("acos", Binary::LessOrEqual, 1.0, UNIT)),
            _ => None,
        };
        if let Some((name, relation, bound, hint)) = domain {
            let tested = if hint == UNIT { self.function(Function::Abs, value) } else { value };
            let test = Test::Reals(relation, tested, Loc::Number(bound));
            self.require(test, format!("`{name}` is not defined for {{}}"), Some(value), hint, &argument.span);
        }
        let result = self.function(function, value);
        if domain.is_none() {
            self.emit(Instruction::Finite(result), span);
        }
        result
    }
}
