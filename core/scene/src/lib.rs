//! Scenes: from a project's drawings and a run's trace to pictures, and from pictures to pixels.
//!
//! This crate is internal to Lockstep and may change in any release. It knows no window.

mod boards;
mod compiled;
mod draw;
pub mod files;
pub mod formulas;
mod geometry;
mod items;
mod log;
mod moment;
pub mod picture;
mod placed;
pub mod raster;
mod template;
mod text;
pub mod track;

pub use compiled::Compiled;
pub use formulas::{Known, Memory, Unknown, Variables};
pub use geometry::bounds;
pub use log::Event;
pub use placed::Placed;
pub use text::text_width;
