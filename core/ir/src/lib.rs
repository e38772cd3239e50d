//! The hybrid model: the one typed form that every notation lowers to, its analysis and its interpreter.
//!
//! This crate is internal to Lockstep and may change in any release. It knows no syntax.

pub mod equations;
pub mod expr;
pub mod objects;
pub mod procedures;
pub mod property;

use lockstep_model::{Interface, Span};
use serde::{Deserialize, Serialize};

pub use expr::{Application, Binary, Expr, Function, Unary, VariableId};

/// Variables, the equations and guarded events over them, and the objects and threads that act on them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Model {
    /// Every variable. A [`VariableId`] is an index into `interface.variables`.
    pub interface: Interface,
    /// Values of constants and parameters, and start values, each after those that it reads.
    pub bindings: Vec<Binding>,
    pub equations: equations::Equations,
    /// The functions that equations apply.
    pub procedures: procedures::Procedures,
    /// What a controller runs.
    pub objects: Option<std::sync::Arc<objects::Program>>,
}

/// The value that a variable has, or starts from, unless a setting replaces it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Binding {
    pub variable: VariableId,
    pub value: Expr,
    pub span: Span,
}
