//! Scenes: from a project's drawings and a run's trace to pictures, and from pictures to pixels.
//!
//! This crate is internal to Lockstep and may change in any release. It knows no window.

pub mod picture;
