//! Equations and guarded events, and the analysis that puts them in an order of evaluation.

pub mod algebra;
mod describe;
mod faults;
mod join;
mod matching;
mod plan;

use lockstep_model::{Diagnostic, Span, Type};
use serde::{Deserialize, Serialize};

pub use describe::describe;
pub use join::{Port, Terminal, join};
pub use plan::{Assignment, Leaves, Plan, Step, System};

use crate::{Expr, Model, VariableId};

/// Finds what is wrong with a model's equations, and fills in the parts of its interface that follow from them.
pub fn analyse(model: &mut Model) -> Vec<Diagnostic> {
    Plan::new(model).map(|plan| describe(model, &plan)).err().unwrap_or_default()
}

/// The model that runs, which has the same variables first and may have internal ones after them, and its plan.
pub fn prepare(model: &Model) -> Result<(Model, Plan), Vec<Diagnostic>> {
    Ok((model.clone(), Plan::new(model)?))
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Equations {
    /// These hold at every instant, in no particular order.
    pub always: Vec<Equation>,
    /// These hold at the start only.
    pub initial: Vec<Equation>,
    /// What [`Expr::Local`] refers to in an equation.
    pub signals: Vec<Signal>,
    pub reinits: Vec<Reinit>,
    pub checks: Vec<Check>,
    /// The variables whose start value is a condition and not a guess.
    pub fixed: Vec<VariableId>,
    /// The parameters that the initial equations determine.
    pub free: Vec<VariableId>,
    /// Typical magnitudes other than 1.
    pub nominals: Vec<(VariableId, f64)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Equation {
    pub left: Expr,
    pub right: Expr,
    pub form: Form,
    pub span: Span,
}

/// What an equation can be solved for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Form {
    /// Any real variable in it.
    Real,
    /// A variable that is one whole side of it.
    Discrete,
    /// Its left side. The right side chooses by signals, and falls back on the previous value.
    When,
}

/// A truth value that holds for a moment only.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Signal {
    /// During initialisation.
    Initial,
    /// At `start + k·interval` seconds, for k = 0, 1, …
    Sample { start: Expr, interval: Expr, span: Span },
    /// When the condition becomes true after initialisation.
    Rising { condition: Expr, span: Span },
}

/// A jump of a state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reinit {
    pub guard: Expr,
    pub state: VariableId,
    pub value: Expr,
    pub span: Span,
}

/// Something to say when a condition holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Check {
    pub condition: Expr,
    /// Whether it counts in the middle of an event, and not only once the values have settled.
    pub momentary: bool,
    pub outcome: Outcome,
    pub message: Vec<Piece>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    Violation,
    Warning,
    Finish,
}

/// A part of a message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Piece {
    Text(String),
    Value(Expr, Type),
}

impl Equations {
    /// Every expression that is evaluated after initialisation.
    pub fn running(&self) -> impl Iterator<Item = &Expr> {
        let signals = self.signals.iter().flat_map(|signal| match signal {
            Signal::Initial => Vec::new(),
            Signal::Sample { start, interval, .. } => vec![start, interval],
            Signal::Rising { condition, .. } => vec![condition],
        });
        (self.always.iter().flat_map(|equation| [&equation.left, &equation.right]))
            .chain(self.reinits.iter().flat_map(|reinit| [&reinit.guard, &reinit.value]))
            .chain(self.checks.iter().map(|check| &check.condition))
            .chain(signals)
    }
}
