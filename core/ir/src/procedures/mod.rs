//! Tasks and their procedures: structured statements over expressions without side effects.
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
    /// One for each variable, after those that it reads. The model's bindings repeat those that are plain expressions.
    pub starts: Vec<Start>,
    /// Runs once after the starts. It takes no time, and the invariant need not hold until it has ended.
    pub constructor: Option<ProcedureId>,
    /// Fails unless the state is a legal one.
    pub invariant: Option<ProcedureId>,
    pub tasks: Vec<Task>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ProcedureId(pub u32);

impl ProcedureId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How a variable gets its first value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Start {
    pub variable: VariableId,
    /// Returns the value. Without it, the constructor has to assign one.
    pub value: Option<ProcedureId>,
    /// Fails unless a value that came from outside is of the variable's declared type.
    pub check: ProcedureId,
}

/// A periodic thread. Each of its four times is a procedure that returns nanoseconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub name: String,
    pub period: ProcedureId,
    /// How far a release may lie from its place on the grid.
    pub jitter: ProcedureId,
    /// The least distance between two releases.
    pub delay: ProcedureId,
    pub offset: ProcedureId,
    /// What each release runs.
    pub job: ProcedureId,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Procedure {
    /// What a call stack shows. It is empty where the source has no name for it.
    pub name: String,
    /// The arguments come first. [`Expr::Local`] is an index into this.
    pub locals: Vec<Local>,
    /// The local that holds the result at the end.
    pub result: Option<u32>,
    pub body: Block,
    /// Runs after the body, however that returns.
    pub epilogue: Block,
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
    /// Takes the value from a local. A place without a value is not equal to itself.
    Clear(u32),
    /// Reads the time, in nanoseconds, into a local.
    Clock(u32),
    Call {
        procedure: ProcedureId,
        arguments: Vec<Expr>,
        result: Option<u32>,
    },
    /// Runs the first arm whose condition holds, or else the last block.
    If(Vec<(Prepared, Block)>, Block),
    While(Prepared, Block),
    /// Runs the block at once and then waits so many nanoseconds, after which its writes appear. Inside another it
    /// costs nothing.
    Timed(Prepared, Block),
    /// Goes on with the epilogue.
    Return,
    /// Ends the run with an error unless the condition holds.
    Require {
        condition: Expr,
        message: Vec<Piece>,
        hint: String,
    },
    /// Calls [`Procedures::invariant`], once the constructor has ended.
    CheckInvariant,
    Print(Vec<Piece>),
}

/// A part of a message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Piece {
    Text(String),
    Value(Place, Type),
}
