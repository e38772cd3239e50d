//! What the checker makes of a class: names are resolved, types are known, and each run-time check is spelt out.
//! Expressions may still hold calls, which lowering takes out of them.

use std::fmt;
use std::rc::Rc;

use lockstep_ir::procedures::{Local, Piece, Place, ProcedureId, Procedures, Statement};
use lockstep_ir::{Binary, Function, Unary};
use lockstep_model::{Interface, Type};

use super::ast::At;

pub(super) struct Checked {
    /// Without start values.
    pub interface: Interface,
    /// Without `all`, which the routines become.
    pub procedures: Procedures,
    pub routines: Vec<Routine>,
    /// For each variable, whether the constructor may assign to it.
    pub constructed: Vec<bool>,
}

#[derive(Default)]
pub(super) struct Routine {
    pub name: String,
    pub locals: Vec<Local>,
    pub result: Option<u32>,
    pub body: Vec<Step>,
    pub epilogue: Vec<Step>,
    pub at: At,
}

/// Each is a subset of the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Numeric {
    Nat1,
    Nat,
    Int,
    Real,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Base {
    Bool,
    Number(Numeric),
    /// Numbered from 1 in this order.
    Quotes(Rc<[String]>),
    /// Of something that has been reported, so it fits everywhere.
    Unknown,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Ty {
    pub base: Base,
    /// The innermost of the named types with invariants that it is built on: an index into the checker's list.
    pub invariant: Option<usize>,
}

impl Ty {
    pub const BOOL: Self = Self::of(Base::Bool);
    pub const INT: Self = Self::number(Numeric::Int);
    pub const REAL: Self = Self::number(Numeric::Real);
    pub const UNKNOWN: Self = Self::of(Base::Unknown);

    pub const fn of(base: Base) -> Self {
        Self { base, invariant: None }
    }

    pub const fn number(numeric: Numeric) -> Self {
        Self::of(Base::Number(numeric))
    }

    /// Anything but a number counts as real here.
    pub fn numeric(&self) -> Numeric {
        if let Base::Number(numeric) = self.base { numeric } else { Numeric::Real }
    }

    pub fn lowered(&self) -> Type {
        match &self.base {
            Base::Bool => Type::Boolean,
            Base::Number(Numeric::Real) | Base::Unknown => Type::Real,
            Base::Number(_) => Type::Integer,
            Base::Quotes(quotes) => Type::Enumeration(quotes.iter().cloned().zip(1..).collect()),
        }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.base {
            Base::Bool => f.write_str("bool"),
            Base::Number(numeric) => f.write_str(["nat1", "nat", "int", "real"][*numeric as usize]),
            Base::Quotes(quotes) => write!(f, "<{}>", quotes.join("> | <")),
            Base::Unknown => f.write_str("?"),
        }
    }
}

pub(super) struct Term {
    pub kind: Box<TermKind>,
    pub ty: Ty,
    pub at: At,
}

pub(super) enum TermKind {
    Constant(f64),
    Read(Place),
    Unary(Unary, Term),
    Binary(Binary, Term, Term),
    Function(Function, Term),
    Choose(Vec<(Term, Term)>, Term),
    Invoke(ProcedureId, Vec<Term>),
    After(Vec<Step>, Term),
    /// The value, once it has been put in the place and has passed checks that read it there.
    Guarded(Term, Place, Vec<Step>),
}

impl Term {
    pub fn new(kind: TermKind, ty: Ty, at: At) -> Self {
        Self { kind: Box::new(kind), ty, at }
    }

    pub fn constant(value: f64, ty: Ty, at: At) -> Self {
        Self::new(TermKind::Constant(value), ty, at)
    }

    pub fn unknown(at: At) -> Self {
        Self::constant(f64::NAN, Ty::UNKNOWN, at)
    }

    pub fn as_constant(&self) -> Option<f64> {
        if let TermKind::Constant(value) = *self.kind { Some(value) } else { None }
    }

    pub fn apply(self, function: Function) -> Self {
        let at = self.at;
        Self::new(TermKind::Function(function, self), Ty::REAL, at)
    }

    pub fn combine(self, operator: Binary, right: Self, ty: Ty) -> Self {
        let at = self.at.to(right.at);
        Self::new(TermKind::Binary(operator, self, right), ty, at)
    }

    pub fn compare(self, relation: Binary, number: f64) -> Self {
        let number = Self::constant(number, Ty::REAL, self.at);
        self.combine(relation, number, Ty::BOOL)
    }
}

/// A value that lies in a place, and so can be read any number of times.
#[derive(Clone)]
pub(super) struct Held {
    pub place: Place,
    pub ty: Ty,
    pub at: At,
}

impl Held {
    pub fn read(&self) -> Term {
        Term::new(TermKind::Read(self.place), self.ty.clone(), self.at)
    }

    pub fn assign(&self, value: Term) -> Step {
        (StepKind::Assign(self.place, value), self.at)
    }

    /// A message with the value at `{}`.
    pub fn message(&self, template: &str) -> Vec<Piece> {
        match template.split_once("{}") {
            Some((before, after)) => {
                vec![Piece::Text(before.into()), Piece::Value(self.place, self.ty.lowered()), Piece::Text(after.into())]
            }
            None => vec![Piece::Text(template.into())],
        }
    }
}

pub(super) type Step = (StepKind, At);

pub(super) enum StepKind {
    Assign(Place, Term),
    Invoke(ProcedureId, Vec<Term>),
    If(Vec<(Term, Vec<Step>)>, Vec<Step>),
    While(Term, Vec<Step>),
    Timed(Term, Vec<Step>),
    /// With its message and its hint.
    Require(Term, Vec<Piece>, &'static str),
    /// Needs no lowering.
    Plain(Statement),
}

pub(super) fn require(condition: Term, message: &str, hint: &'static str, at: At) -> Step {
    (StepKind::Require(condition, vec![Piece::Text(message.into())], hint), at)
}

pub(super) fn fail(message: &str, hint: &'static str, at: At) -> Step {
    require(Term::constant(0.0, Ty::BOOL, at), message, hint, at)
}
