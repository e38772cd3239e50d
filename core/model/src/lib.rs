//! The project as plain data: time, values, diagnostics, nodes, wires, variants, scenarios and their files.
//!
//! This crate is internal to Lockstep and may change in any release. It knows nothing of how a model runs or looks.

pub mod diagnostic;
pub mod interface;
pub mod text;
pub mod time;
pub mod value;

pub use diagnostic::{Diagnostic, Severity, Span, Subject};
pub use interface::{Experiment, FeedThrough, Interface, Role, Variable};
pub use time::Time;
pub use value::{Type, Value};
