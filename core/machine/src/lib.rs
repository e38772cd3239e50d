//! Runs programs of objects and threads: values, bytecode, native code.
//!
//! This crate is internal to Lockstep and may change in any release. It knows no syntax, and leaves to its caller who
//! runs when.

mod bytecode;
mod code;
mod heap;
pub mod library;
mod machine;
mod native;
mod run;
mod thread;
mod value;

pub use code::Code;
pub use heap::Place;
pub use machine::{Cpu, Effect, Machine, Pause, Surroundings};
pub use thread::ThreadId;
pub use value::{ObjectId, Value, View};

type Result<T> = std::result::Result<T, lockstep_model::Diagnostic>;
