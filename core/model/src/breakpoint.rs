//! Where a user wants a run to pause, and what a controller was doing there.

use serde::{Deserialize, Serialize};

use crate::Span;

/// How many hits a node tells of at one instant.
pub const MOST_HITS: usize = 100;

/// With a line it is hit before the first statement on that line, if the condition holds. Without one it is hit
/// whenever the condition becomes true.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Breakpoint {
    /// With no line, it applies to each node that has this as its own file.
    pub file: String,
    /// Counted from 1.
    pub line: Option<usize>,
    /// An expression in the controller's language, or nothing.
    pub condition: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hit {
    pub breakpoint: Breakpoint,
    /// The name of the job, where there is one.
    pub thread: String,
    /// The innermost call first.
    pub stack: Vec<Frame>,
    /// Why the condition could not be evaluated.
    pub fault: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// Such as ``Controller`step``.
    pub routine: String,
    pub span: Span,
    /// Names and printed values of the locals in scope.
    pub locals: Vec<(String, String)>,
    /// The instance variables of its object, as that thread sees them.
    pub fields: Vec<(String, String)>,
}
