//! Checks a tree's kinds, and makes an expression of it.

use std::fmt;

use lockstep_ir::{Binary, Expr, Unary};
use lockstep_model::{Span, Type, Value, name};

use super::parser::{Form, Tree};
use super::{COLOURS, Kind, Names, Result, error};

/// `in`, `changes` and `mix` repeat their operands, so a short text could otherwise grow without bound.
const LARGEST: usize = 20_000;

pub(super) struct Term {
    pub(super) expr: Expr,
    pub(super) kind: Kind,
    pub(super) ty: Type,
}

impl Term {
    pub(super) fn new(expr: Expr, kind: Kind) -> Self {
        let ty = match kind {
            Kind::Truth => Type::Boolean,
            Kind::Text => Type::String,
            Kind::Number | Kind::Colour => Type::Real,
        };
        Self { expr, kind, ty }
    }

    pub(super) fn number(expr: Expr, whole: bool) -> Self {
        Self { expr, kind: Kind::Number, ty: if whole { Type::Integer } else { Type::Real } }
    }

    pub(super) fn is_whole(&self) -> bool {
        matches!(self.ty, Type::Integer | Type::Event | Type::Enumeration(_))
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Number => "a number",
            Self::Truth => "a condition",
            Self::Text => "a text",
            Self::Colour => "a colour",
        })
    }
}

pub(super) struct Lowering<'a> {
    names: &'a mut dyn Names,
    pub(super) texts: Vec<String>,
    /// Inside `pre`.
    pub(super) previous: bool,
    /// Inside `smooth`.
    pub(super) smooth: bool,
}

pub(super) fn size(expr: &Expr) -> usize {
    let mut size = 0;
    expr.walk(&mut |_| size += 1);
    size
}

pub(super) fn within_bounds(size: usize, tree: &Tree) -> Result<()> {
    let too_large = || error(&tree.range, "this formula is too large").hint("nest `in`, `changes` and `mix` less");
    if size > LARGEST { Err(too_large()) } else { Ok(()) }
}

impl<'a> Lowering<'a> {
    pub(super) fn new(names: &'a mut dyn Names) -> Self {
        Self { names, texts: Vec::new(), previous: false, smooth: false }
    }

    pub(super) fn expect(&mut self, tree: &Tree, kind: Kind) -> Result<Term> {
        let term = self.term(tree).map_err(|mut error| match &tree.form {
            Form::Name(name) if kind == Kind::Colour && !name.contains('.') => {
                (error.message, error.hints) = (format!("there is no colour `{name}`"), Vec::new());
                error.suggest(name, COLOURS.map(|(name, _)| name))
            }
            _ => error,
        })?;
        let hint = match (kind, term.kind) {
            (wanted, found) if wanted == found => return Ok(term),
            (Kind::Truth, _) => "compare it with something, as in `x > 0`",
            (Kind::Number, Kind::Truth) => "choose numbers with `if … then 1 else 0`",
            (Kind::Number, _) => "texts and colours can only be chosen with `if`, and compared",
            (Kind::Colour, _) => "write a colour such as `blue` or `#0072b2`, or choose one with `if`",
            (Kind::Text, _) => "a text stands in quotes",
        };
        Err(error(&tree.range, format!("this is {}, but {kind} is needed", term.kind)).hint(hint))
    }

    pub(super) fn term(&mut self, tree: &Tree) -> Result<Term> {
        let term = match &tree.form {
            Form::Number(number) => Term::number(Expr::Number(*number), number.fract() == 0.0 && *number < 1e15),
            Form::Colour(colour) => Term::new(Expr::Number(f64::from(*colour)), Kind::Colour),
            Form::Text(text) => {
                let index = self.texts.iter().position(|known| known == text).unwrap_or_else(|| {
                    self.texts.push(text.clone());
                    self.texts.len() - 1
                });
                Term::new(Expr::Number(index as f64), Kind::Text)
            }
            Form::Name(name) => self.name(name, tree)?,
            Form::Unary(Unary::Not, operand) => {
                Term::new(Expr::unary(Unary::Not, self.expect(operand, Kind::Truth)?.expr), Kind::Truth)
            }
            Form::Unary(Unary::Negate, operand) => {
                let operand = self.expect(operand, Kind::Number)?;
                let whole = operand.is_whole();
                Term::number(Expr::unary(Unary::Negate, operand.expr), whole)
            }
            Form::Chain(first, rest) => self.chain(first, rest)?,
            Form::Compare(operator, sides) => self.compare(*operator, &sides[0], &sides[1])?,
            Form::If(branches, otherwise) => self.choice(branches, otherwise)?,
            Form::In(element, members) => {
                let element = self.term(element)?;
                within_bounds(size(&element.expr) * members.len(), tree)?;
                let mut any = Expr::Boolean(false);
                for member in members {
                    let is = Expr::binary(Binary::Equal, element.expr.clone(), self.like(member, &element)?.expr);
                    any = Expr::binary(Binary::Or, any, is);
                }
                Term::new(any, Kind::Truth)
            }
            Form::Call(function, arguments) => self.call(function, arguments, tree)?,
        };
        within_bounds(size(&term.expr), tree).map(|()| term)
    }

    fn name(&mut self, name: &str, tree: &Tree) -> Result<Term> {
        match name {
            "true" | "false" => return Ok(Term::new(Expr::Boolean(name == "true"), Kind::Truth)),
            "time" => return Ok(Term::number(Expr::Time, false)),
            "pi" => return Ok(Term::number(Expr::Number(std::f64::consts::PI), false)),
            _ => {}
        }
        if let Some((_, colour)) = COLOURS.iter().find(|(known, _)| *known == name) {
            return Ok(Term::new(Expr::Number(f64::from(*colour)), Kind::Colour));
        }
        let found = self.names.find(name, self.smooth);
        let (variable, ty) = found.map_err(|error| error.at(Span::new("", tree.range.clone())))?;
        let expr = if self.previous { Expr::Previous(variable) } else { Expr::Variable(variable) };
        match ty {
            Type::String => Err(error(&tree.range, format!("`{name}` is a string, which a run does not carry"))),
            Type::Boolean => Ok(Term::new(expr, Kind::Truth)),
            _ if self.smooth => Ok(Term::number(expr, false)),
            ty => Ok(Term { expr, kind: Kind::Number, ty }),
        }
    }

    fn chain(&mut self, first: &Tree, rest: &[(Binary, Tree)]) -> Result<Term> {
        let kind = if matches!(rest[0].0, Binary::And | Binary::Or) { Kind::Truth } else { Kind::Number };
        let mut left = self.expect(first, kind)?;
        for (operator, right) in rest {
            let right = self.expect(right, kind)?;
            let whole = left.is_whole() && right.is_whole() && !matches!(operator, Binary::Divide | Binary::Power);
            let expr = Expr::binary(*operator, left.expr, right.expr);
            left = if whole { Term::number(expr, true) } else { Term::new(expr, kind) };
        }
        Ok(left)
    }

    fn compare(&mut self, operator: Binary, left: &Tree, right: &Tree) -> Result<Term> {
        let may_be_literal = |tree: &Tree| match &tree.form {
            Form::Name(name) => !name.contains('.'),
            form => matches!(form, Form::Text(_)),
        };
        let swapped = may_be_literal(left) && !may_be_literal(right);
        let (first, second) = if swapped { (right, left) } else { (left, right) };
        let first = match operator {
            Binary::Equal | Binary::NotEqual => self.term(first)?,
            _ => self.expect(first, Kind::Number)?,
        };
        let second = self.like(second, &first)?;
        let (left, right) = if swapped { (second, first) } else { (first, second) };
        Ok(Term::new(Expr::binary(operator, left.expr, right.expr), Kind::Truth))
    }

    /// A term of the same kind as `other`. Beside an enumeration, a word is one of its literals.
    fn like(&mut self, tree: &Tree, other: &Term) -> Result<Term> {
        let (Type::Enumeration(literals), Form::Name(word) | Form::Text(word)) = (&other.ty, &tree.form) else {
            return self.expect(tree, other.kind);
        };
        let literal = other.ty.number(&Value::Text(name::leaf(word).to_owned()));
        if word.contains('.') && matches!(tree.form, Form::Name(_)) {
            let variable = self.expect(tree, Kind::Number);
            if variable.is_ok() || literal.is_err() {
                return variable;
            }
        }
        let names = literals.iter().map(|(name, _)| name);
        let number = literal.map_err(|cause| error(&tree.range, cause).suggest(word, names))?;
        Ok(Term { expr: Expr::Number(number), kind: Kind::Number, ty: other.ty.clone() })
    }

    fn choice(&mut self, branches: &[[Tree; 2]], otherwise: &Tree) -> Result<Term> {
        let mut lowered: Vec<(Expr, Term)> = Vec::new();
        for [condition, value] in branches {
            let condition = self.expect(condition, Kind::Truth)?.expr;
            let value = match lowered.first() {
                Some((_, first)) => self.like(value, first)?,
                None => self.term(value)?,
            };
            lowered.push((condition, value));
        }
        let last = self.like(otherwise, &lowered[0].1)?;
        Ok(lowered.into_iter().rev().fold(last, |rest, (condition, value)| {
            let (same, whole) = (value.ty == rest.ty, value.is_whole() && rest.is_whole());
            let expr = Expr::choose(condition, value.expr, rest.expr);
            if same { Term { expr, kind: rest.kind, ty: rest.ty } } else { Term::number(expr, whole) }
        }))
    }
}
