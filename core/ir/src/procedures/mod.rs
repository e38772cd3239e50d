//! The functions that equations apply: structured statements over expressions without side effects.
//!
//! All that can go wrong in a procedure is spelt out as a [`Statement::Require`], but for one rule: an operator whose
//! result is not finite is a fault of the statement that holds it.

pub mod bytecode;
pub mod machine;

use lockstep_model::{Span, Type};
use serde::{Deserialize, Serialize};

use crate::{Expr, VariableId};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Procedures {
    /// A [`ProcedureId`] is an index into this.
    pub all: Vec<Procedure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ProcedureId(pub u32);

impl ProcedureId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Procedure {
    /// What a call stack shows. It is empty where the source has no name for it.
    pub name: String,
    /// The arguments come first. [`Expr::Local`] is an index into this.
    pub locals: Vec<Local>,
    pub body: Block,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Local {
    /// Empty for a temporary.
    pub name: String,
    pub ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Place {
    Variable(VariableId),
    Local(u32),
}

impl From<Place> for Expr {
    fn from(place: Place) -> Self {
        match place {
            Place::Variable(variable) => Self::Variable(variable),
            Place::Local(local) => Self::Local(local),
        }
    }
}

pub type Block = Vec<(Statement, Span)>;

/// An expression, and the statements that have to run before each evaluation of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prepared {
    pub prelude: Block,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Statement {
    Assign(Place, Expr),
    /// Runs the first arm whose condition holds, or else the last block.
    If(Vec<(Prepared, Block)>, Block),
    While(Prepared, Block),
    /// Ends the run with an error unless the condition holds.
    Require {
        condition: Expr,
        message: Vec<Piece>,
        hint: String,
    },
    Print(Vec<Piece>),
}

/// A part of a message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Piece {
    Text(String),
    Value(Place, Type),
}
