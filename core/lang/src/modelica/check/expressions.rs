//! Literals, names and operators.

use lockstep_ir::{Binary, Expr, Unary, VariableId};
use lockstep_model::diagnostic::nearest;
use lockstep_model::value::LARGEST_INTEGER;
use lockstep_model::{Diagnostic, Type};

use super::{Checker, Context, Typed, Variability, a};
use crate::modelica::ast::{self, ExprKind, Name, Place};
use crate::modelica::library::Item;
use crate::modelica::scope::{self, Found};

/// More than the parser lets through, so that only a chain of constants reaches it.
const DEEPEST: usize = 320;

impl Typed {
    pub fn constant(number: f64, ty: Type) -> Self {
        let expr = if ty == Type::Boolean { Expr::Boolean(number != 0.0) } else { Expr::Number(number) };
        Self { expr, ty, variability: Variability::Constant }
    }

    /// The same for a value that jumps, which makes it discrete where it raises events.
    pub fn jumping(mut self, context: Context) -> Self {
        if !context.no_event {
            self.variability = self.variability.min(Variability::Discrete);
        }
        self
    }

    pub fn binary(operator: Binary, left: Self, right: Self, ty: Type) -> Self {
        let variability = left.variability.max(right.variability);
        Self { expr: Expr::binary(operator, left.expr, right.expr), ty, variability }
    }
}

/// The type that holds the values of both.
pub fn common(left: &Type, right: &Type) -> Option<Type> {
    [(left, right), (right, left)].into_iter().find(|(wide, narrow)| wide.accepts(narrow)).map(|(wide, _)| wide.clone())
}

impl<'a> Checker<'a, '_> {
    pub(super) fn expression(&mut self, expr: &ast::Expr, context: Context) -> Option<Typed> {
        if self.depth >= DEEPEST {
            return self.error(expr.place, "constants depend on each other too deeply", "shorten the chain");
        }
        self.depth += 1;
        let typed = match &expr.kind {
            ExprKind::Unary(operator, operand) => self.unary(operator, operand, context),
            ExprKind::Binary(..) => self.chain(expr, context),
            ExprKind::If(parts) => self.choice(parts, context),
            ExprKind::Call(function, arguments) => self.call(function, arguments, expr.place, context),
            _ => self.leaf(expr),
        };
        self.depth -= 1;
        typed
    }

    fn leaf(&mut self, expr: &ast::Expr) -> Option<Typed> {
        let place = expr.place;
        match &expr.kind {
            &ExprKind::Integer(whole) if whole < LARGEST_INTEGER => Some(Typed::constant(whole, Type::Integer)),
            &(ExprKind::Integer(it) | ExprKind::Real(it)) if it.is_finite() => Some(Typed::constant(it, Type::Real)),
            ExprKind::Integer(_) | ExprKind::Real(_) => {
                self.error(place, "this number is too large", "reals reach 1e308")
            }
            &ExprKind::Boolean(truth) => Some(Typed::constant(f64::from(truth), Type::Boolean)),
            ExprKind::Reference(reference) if reference.subscripts.is_empty() => self.reference(&reference.name),
            ExprKind::Broken => None,
            ExprKind::String(_) => self.refuse(place, "strings as values are", "use a number or an enumeration"),
            ExprKind::Tuple(_) => self.refuse(place, "lists of results are", "put one value in the brackets"),
            ExprKind::Partial(..) => self.refuse(place, "functions as arguments are", "write the expression in place"),
            ExprKind::Break => self.refuse(place, "`break` is", "remove it"),
            _ => self.refuse_array(place),
        }
    }

    /// An expression whose values all fit `ty`.
    pub(super) fn typed(&mut self, expr: &ast::Expr, ty: &Type, context: Context) -> Option<Typed> {
        let typed = self.expression(expr, context)?;
        if ty.accepts(&typed.ty) { Some(typed) } else { self.mismatch(expr.place, ty, &typed.ty) }
    }

    pub(super) fn mismatch<T>(&mut self, place: Place, expected: &Type, found: &Type) -> Option<T> {
        let hint = match (expected, found) {
            (Type::Integer, Type::Real) => "round it with `integer(…)`; `/` and `^` always give a Real",
            (Type::Boolean, _) => "compare it with something, as in `x > 0`",
            (_, Type::Boolean) => "turn it into a number with `if … then 1 else 0`",
            _ => "an enumeration is written `Type.literal`, and `Integer(…)` gives its number",
        };
        self.error(place, format!("expected {}, found {}", a(expected), a(found)), hint)
    }

    pub(super) fn lookup(&mut self, name: &Name) -> Result<Found<'a>, Diagnostic> {
        if let Some(path) = &self.elsewhere {
            return scope::lookup(self.file, path, &name.text);
        }
        let search = || scope::lookup(self.file, &self.path, &name.text);
        self.found.entry(name.text.clone()).or_insert_with(search).clone()
    }

    /// Reports a failed lookup, with the nearest of `known` if it has no hint yet.
    pub(super) fn unknown<T>(&mut self, name: &Name, error: Diagnostic, known: Vec<&str>, advice: &str) -> Option<T> {
        let error = match nearest(&name.text, known) {
            _ if self.incomplete => return None,
            _ if !error.hints.is_empty() => error,
            Some(near) => error.suggest(&name.text, [near]),
            None => error.hint(advice),
        };
        self.report(name.place, error)
    }

    fn reference(&mut self, name: &Name) -> Option<Typed> {
        if self.elsewhere.is_none() {
            let first = name.text.split('.').next().unwrap_or_default();
            match self.names.get(name.text.as_str()) {
                Some(&variable) => return variable.map(|index| self.variable(index)),
                None if self.names.get(first) == Some(&None) => return None,
                None => {}
            }
        }
        match self.lookup(name) {
            Ok(Found::Literal(ty, number) | Found::Library(_, Item::Constant(number, ty))) => {
                Some(Typed::constant(number, ty))
            }
            Ok(Found::Component(path, component)) => self.foreign_constant(name, path, component),
            Ok(_) => self.error(name.place, format!("`{}` is a class, not a value", name.text), "use a variable here"),
            Err(_) if name.text == "time" => {
                Some(Typed { expr: Expr::Time, ty: Type::Real, variability: Variability::Continuous })
            }
            Err(error) if name.text == "pi" => self.unknown(name, error, Vec::new(), "write `Modelica.Constants.pi`"),
            Err(error) => {
                let known = self.names.keys().copied().chain(["time"]).collect();
                self.unknown(name, error, known, &format!("declare it, as in `Real {};`", name.text))
            }
        }
    }

    pub(super) fn variable(&self, index: usize) -> Typed {
        let ty = self.model.interface.variables[index].ty.clone();
        Typed { expr: Expr::Variable(VariableId(index as u32)), ty, variability: self.variability[index] }
    }

    fn unary(&mut self, operator: &str, operand: &ast::Expr, context: Context) -> Option<Typed> {
        let operand = self.typed(operand, if operator == "not" { &Type::Boolean } else { &Type::Real }, context)?;
        let expr = match operator {
            "not" => Expr::unary(Unary::Not, operand.expr),
            "-" | ".-" => lockstep_ir::equations::algebra::negate(operand.expr),
            _ => operand.expr,
        };
        Some(Typed { expr, ..operand })
    }

    /// Binary operators down the left of the tree, in a loop since there can be many.
    fn chain(&mut self, mut first: &ast::Expr, context: Context) -> Option<Typed> {
        let mut rest = Vec::new();
        while let ExprKind::Binary(symbol, left, right) = &first.kind {
            rest.push((symbol, left.place, right));
            first = left;
        }
        let mut result = self.expression(first, context);
        for (symbol, left, right) in rest.into_iter().rev() {
            let value = self.expression(right, context);
            result = result.zip(value).and_then(|(result, value)| {
                self.operation(symbol, [(result, left), (value, right.place)], left.to(right.place), context)
            });
        }
        result
    }

    fn operation(&mut self, symbol: &str, sides: [(Typed, Place); 2], place: Place, context: Context) -> Option<Typed> {
        let (operator, operands) = match symbol.trim_start_matches('.') {
            "+" => (Binary::Add, Some(Type::Real)),
            "-" => (Binary::Subtract, Some(Type::Real)),
            "*" => (Binary::Multiply, Some(Type::Real)),
            "/" => (Binary::Divide, Some(Type::Real)),
            "^" => (Binary::Power, Some(Type::Real)),
            "and" => (Binary::And, Some(Type::Boolean)),
            "or" => (Binary::Or, Some(Type::Boolean)),
            "<" => (Binary::Less, None),
            "<=" => (Binary::LessOrEqual, None),
            ">" => (Binary::Greater, None),
            ">=" => (Binary::GreaterOrEqual, None),
            "==" => (Binary::Equal, None),
            _ => (Binary::NotEqual, None),
        };
        if let Some(wanted) = &operands
            && let Some((side, place)) = sides.iter().find(|(side, _)| !wanted.accepts(&side.ty))
        {
            return self.mismatch(*place, wanted, &side.ty);
        }
        let [(left, _), (right, right_place)] = sides;
        let ty = common(&left.ty, &right.ty).or_else(|| self.mismatch(right_place, &left.ty, &right.ty))?;
        match operator {
            Binary::Divide | Binary::Power => Some(Typed::binary(operator, left, right, Type::Real)),
            _ if operands.is_some() => Some(Typed::binary(operator, left, right, ty)),
            Binary::Equal | Binary::NotEqual => {
                let compared = Typed::binary(operator, left, right, Type::Boolean);
                if ty == Type::Real && compared.variability > Variability::Parameter {
                    let hint = "compare with `<=` or `>=`, or test `abs(a - b) < tolerance`";
                    return self.error(place, format!("`{symbol}` cannot compare Real variables"), hint);
                }
                Some(compared)
            }
            _ => Some(Typed::binary(operator, left, right, Type::Boolean).jumping(context)),
        }
    }

    fn choice(&mut self, [condition, then, otherwise]: &[ast::Expr; 3], context: Context) -> Option<Typed> {
        let (place, condition) = (otherwise.place, self.typed(condition, &Type::Boolean, context));
        let (then, otherwise) = (self.expression(then, context), self.expression(otherwise, context));
        let (condition, then, otherwise) = (condition?, then?, otherwise?);
        let ty = common(&then.ty, &otherwise.ty).or_else(|| self.mismatch(place, &then.ty, &otherwise.ty))?;
        let variability = condition.variability.max(then.variability).max(otherwise.variability);
        Some(Typed { expr: Expr::choose(condition.expr, then.expr, otherwise.expr), ty, variability })
    }
}
