//! What the solvers need to know of a model.

use super::{Instant, Latch, Level, Stride};

/// A system of ordinary differential equations between two events. Compiled models are one kind, and the benchmark
/// writes others by hand.
pub trait Dynamics {
    /// Why an evaluation has failed. The solver first tries to avoid it with a shorter step.
    type Fault: Copy;

    fn rates(&mut self, at: Instant, states: &[f64], rates: &mut [f64]) -> Result<(), Self::Fault>;

    /// A short cut through the stages of an explicit step, for a model to which a call of `rates` is dear. It writes
    /// the six further rates, then the states of the last two stages, with the bits that those calls would give.
    /// If it returns false, the calls are made.
    fn stages(&mut self, _stride: &Stride, _states: &[f64], _rates: &[f64], _out: &mut [f64]) -> bool {
        false
    }

    /// Where the Jacobian has entries, the diagonal included: the start of each column and then the end of the last,
    /// and the row of each entry.
    fn pattern(&self) -> (&[usize], &[usize]);

    /// The derivatives of the rates by the states, in the order of the pattern.
    fn jacobian(&mut self, at: Instant, states: &[f64], values: &mut [f64]) -> Result<(), Self::Fault>;

    /// Brings the latches up to date, and whatever else the model shows. After a step, the last visit is to its end.
    fn visit(&mut self, _at: Instant, _states: &[f64]) -> Result<(), Self::Fault> {
        Ok(())
    }

    /// A visit that is for the latches only.
    fn probe(&mut self, at: Instant, states: &[f64]) -> Result<(), Self::Fault> {
        self.visit(at, states)
    }

    /// The conditions whose changes are events, as of the last visit or probe.
    fn latches(&self) -> &[Latch] {
        &[]
    }

    /// A short cut through `probe`, for a model whose latches all compare a state with a level and that has nothing
    /// else to check. It gives the same bits.
    fn level(&self, _latch: usize) -> Option<Level> {
        None
    }

    fn invariant_count(&self) -> usize {
        0
    }

    /// Functions that are zero along the solution.
    fn invariants(&mut self, _at: Instant, _states: &[f64], _out: &mut [f64]) -> Result<(), Self::Fault> {
        Ok(())
    }

    /// For each invariant, a row with its derivative by each state.
    fn invariant_jacobian(&mut self, _at: Instant, _states: &[f64], _out: &mut [f64]) -> Result<(), Self::Fault> {
        Ok(())
    }

    /// In seconds.
    fn longest_step(&self) -> f64 {
        f64::INFINITY
    }
}
