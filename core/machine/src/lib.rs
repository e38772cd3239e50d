//! Runs programs of objects and threads: values, bytecode, native code.
//!
//! This crate is internal to Lockstep and may change in any release. It knows no syntax, and leaves to its caller who
//! runs when.

mod value;

pub use value::{ObjectId, Value, View};
