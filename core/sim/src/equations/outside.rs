//! What code cannot compute from slots alone: the results of functions, and the past.

use std::fmt;
use std::sync::Arc;

use lockstep_ir::procedures::ProcedureId;
use lockstep_ir::procedures::bytecode::Program;
use lockstep_ir::procedures::machine::{Host, Machine};
use lockstep_model::Diagnostic;

use super::bytecode::{Cause, Code};
use super::delay::History;
use crate::component::Interrupt;

/// A function of some numbers that does not change between events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum External {
    /// A local after one of [`Code::calls`], from the arguments.
    Apply { call: u32, result: u32 },
    /// [`History::epoch`], from the time, the lag and the held epoch.
    Epoch(u32),
    /// [`History::margin`], from the same.
    Margin(u32),
    /// [`History::recall`], from the time, the lag, the epoch, the most that the lag may be and the present value.
    /// The last is missing if it depends on the delay.
    Recall(u32),
}

impl External {
    pub fn can_fail(self) -> bool {
        matches!(self, Self::Apply { .. } | Self::Recall(_))
    }
}

/// The last run of a call, so that several results cost one.
#[derive(Clone, Debug)]
struct Memo {
    procedure: ProcedureId,
    arguments: Vec<f64>,
    /// Empty until it has run to its end.
    locals: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Outside {
    /// Goes up whenever something may have changed that stands still between events.
    pub revision: u64,
    pub histories: Vec<History>,
    pub interrupt: Interrupt,
    /// Why the last function that failed did so.
    pub failure: Option<Diagnostic>,
    /// Whether a function has used up its budget. It is not tried again with slightly different arguments.
    pub exhausted: bool,
    /// Room for gathering arguments.
    arguments: Vec<f64>,
    program: Arc<Program>,
    machine: Machine,
    memos: Vec<Memo>,
}

impl Host for Interrupt {
    fn poll(&self) -> Result<(), Diagnostic> {
        self.check()
    }

    fn print(&mut self, _text: &dyn fmt::Display) {}
}

impl Outside {
    pub fn new(code: &Code) -> Self {
        let memo = |&procedure| Memo { procedure, arguments: Vec::new(), locals: Vec::new() };
        Self {
            revision: 1,
            histories: vec![History::default(); code.delays.len()],
            interrupt: Interrupt::default(),
            failure: None,
            exhausted: false,
            arguments: Vec::new(),
            program: Arc::clone(&code.procedures),
            machine: Machine::new(&code.procedures),
            memos: code.calls.iter().map(memo).collect(),
        }
    }

    /// As [`Self::call`], for arguments that do not lie in a row.
    pub fn gather(&mut self, external: External, arguments: impl Iterator<Item = f64>) -> Result<f64, Cause> {
        let mut row = std::mem::take(&mut self.arguments);
        row.clear();
        row.extend(arguments);
        let result = self.call(external, &row);
        self.arguments = row;
        result
    }

    pub fn call(&mut self, external: External, arguments: &[f64]) -> Result<f64, Cause> {
        let history = |delay: u32| &self.histories[delay as usize];
        match (external, arguments) {
            (External::Apply { call, result }, _) => self.apply(call as usize, result as usize, arguments),
            (External::Epoch(delay), &[time, lag, held]) => Ok(history(delay).epoch(time, lag, held)),
            (External::Margin(delay), &[time, lag, held]) => Ok(history(delay).margin(time - lag, held)),
            (External::Recall(delay), &[time, lag, epoch, most, ref present @ ..]) => {
                if !(0.0..=most * (1.0 + 4.0 * f64::EPSILON)).contains(&lag) {
                    return Err(Cause::Delay(lag, most));
                }
                history(delay).recall(present.first().copied(), time, lag, epoch).ok_or(Cause::DelayInLoop)
            }
            _ => Err(Cause::NotFinite),
        }
    }

    fn apply(&mut self, call: usize, result: usize, arguments: &[f64]) -> Result<f64, Cause> {
        let memo = &mut self.memos[call];
        if memo.locals.is_empty() || !memo.arguments.iter().zip(arguments).all(|(a, b)| a.to_bits() == b.to_bits()) {
            if self.exhausted {
                return Err(Cause::Function);
            }
            if !arguments.iter().all(|argument| argument.is_finite()) {
                return Err(Cause::NotFinite);
            }
            memo.locals.clear();
            arguments.clone_into(&mut memo.arguments);
            match self.machine.apply(&self.program, memo.procedure, arguments, &mut self.interrupt) {
                Ok(locals) => memo.locals.extend_from_slice(locals),
                Err(error) => {
                    (self.failure, self.exhausted) = (Some(error), self.machine.is_exhausted());
                    return Err(Cause::Function);
                }
            }
        }
        memo.locals.get(result).copied().filter(|value| value.is_finite()).ok_or(Cause::NotFinite)
    }
}
