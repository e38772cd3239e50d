//! The `lockstep` program. It is a library only so that tests can build it whole, and may change in any release.

mod cli;
#[doc(hidden)]
pub mod studio;

pub use cli::main;
