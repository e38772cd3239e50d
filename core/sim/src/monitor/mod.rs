//! Monitors: conditions that are judged as a run goes.

mod judgement;

pub use judgement::{Judgement, Verdict};
