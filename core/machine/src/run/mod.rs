//! The interpreter. Native code hands it every instruction that it does not do itself, so that there is one meaning.

mod access;
mod breakpoints;
mod calls;
mod faults;
mod guards;
mod membership;
mod objects;
mod operators;
mod step;
mod transaction;
mod updates;

use std::mem;
use std::rc::Rc;

use lockstep_ir::objects::RoutineId;

pub use self::faults::{BROKEN_HINT, Budget, INEXACT, misfit_hint};
pub use self::step::{integer, real};
pub use self::transaction::{FREE, Journal};
use crate::bytecode::{Body, Instruction};
use crate::thread::State;
use crate::value::{ObjectId, Value};
use crate::{Code, Machine, Result};

/// How much a call warms its routine, where a round of a loop counts 1.
const CALL_HEAT: u32 = 32;
/// How many steps a call counts as.
const CALL_STEPS: i64 = 8;

/// What comes after an instruction that may leave its frame.
#[derive(Clone, Copy)]
pub enum Next {
    /// The innermost frame goes on, from its start or from the middle.
    Frame,
    /// These are pauses, whose details are in the thread.
    Finished,
    Spend,
    Blocked,
    Calling,
}

impl Machine {
    /// Goes on with the running thread.
    #[inline]
    pub(crate) fn resume(&mut self) -> Result<Next> {
        let code = Rc::clone(&self.code);
        let outcome = self.wake(&code).and_then(|next| match next {
            Next::Frame => self.execute(&code, 0),
            pause => Ok(pause),
        });
        outcome.map_err(|error| self.locate(error, 0))
    }

    #[inline(always)]
    fn wake(&mut self, code: &Code) -> Result<Next> {
        match mem::replace(&mut self.thread.state, State::Ready) {
            State::Ready => self.charge_call()?,
            State::Spending => self.at += 1,
            State::Calling if matches!(self.thread.origin, Value::Undefined) => {
                let result = mem::take(&mut self.thread.outcome);
                self.deliver(code, result);
            }
            State::Calling => return self.propagate(code, 0),
            state @ (State::Finished | State::Free) => {
                self.thread.state = state;
                return Ok(Next::Finished);
            }
        }
        Ok(Next::Frame)
    }

    /// Runs a routine to its end on top of whatever is running. It cannot pause.
    pub(crate) fn nested(
        &mut self,
        routine: RoutineId,
        object: Option<ObjectId>,
        argument: Option<Value>,
    ) -> Result<Value> {
        let (code, floor) = (Rc::clone(&self.code), self.thread.frames.len());
        let outer = (self.thread.timed, self.thread.confined, self.nesting);
        self.thread.confined += 1;
        let outcome = self.descend(membership::CALL_LEVELS).and_then(|()| {
            let base = self.prepare(&code, routine, object)?;
            if let (Some(argument), Some(parameter)) = (argument, code.body(routine).parameters.first()) {
                self.thread.set(base, *parameter, argument);
            }
            self.enter(routine, base);
            self.execute(&code, floor).map_err(|error| self.locate(error, floor))
        });
        self.unwind_to(floor);
        (self.thread.timed, self.thread.confined, self.nesting) = outer;
        outcome.map(|_| mem::take(&mut self.thread.outcome))
    }

    /// Runs until the thread pauses, or has no more frames than `floor`.
    #[inline(always)]
    fn execute(&mut self, code: &Code, floor: usize) -> Result<Next> {
        loop {
            let routine = self.thread.frames[self.thread.frames.len() - 1].routine;
            match self.run_frame(code, code.body(routine), floor) {
                Ok(Next::Frame) => {}
                Ok(pause) => return Ok(pause),
                Err(error) => self.recover(code, error, floor)?,
            }
        }
    }

    #[inline(always)]
    fn run_frame(&mut self, code: &Code, body: &Body, floor: usize) -> Result<Next> {
        self.run_native(code, body, CALL_HEAT)?;
        match body.code[self.at as usize] {
            Instruction::Return(None) if self.thread.frames.len() == floor + 1 => Ok(self.end(body)),
            Instruction::Leave => Ok(self.leave_timed()),
            _ => self.interpret(code, body, floor),
        }
    }

    #[inline(never)]
    fn interpret(&mut self, code: &Code, body: &Body, floor: usize) -> Result<Next> {
        loop {
            match &body.code[self.at as usize] {
                Instruction::Return(result) => return Ok(self.give_back(code, body, *result, floor)),
                Instruction::Jump(to) => self.at = *to,
                Instruction::Branch(test, when, to) => {
                    self.at = if self.test(test)? == *when { *to } else { self.at + 1 }
                }
                Instruction::Repeat(head, steps) => {
                    self.budget.fuel -= i64::from(*steps);
                    if self.budget.fuel < 0 {
                        self.watch(true)?;
                    }
                    self.at = *head;
                    self.run_native(code, body, 1)?;
                }
                Instruction::Call(call) => return self.call_out(code, call),
                Instruction::Throw(value, origin) => return self.throw(code, *value, *origin, floor),
                Instruction::Leave => return Ok(self.leave_timed()),
                Instruction::Activate => return self.activate(code),
                Instruction::Probe(hit) => self.begin_probe(*hit),
                instruction => {
                    self.step(instruction)?;
                    self.at += 1;
                }
            }
        }
    }

    #[inline(always)]
    fn charge_call(&mut self) -> Result<()> {
        self.budget.fuel -= CALL_STEPS;
        if self.budget.fuel < 0 { self.watch(false) } else { Ok(()) }
    }

    /// Writes down where the innermost frame is.
    #[inline(always)]
    pub(crate) fn note_place(&mut self) {
        if let Some(frame) = self.thread.frames.last_mut() {
            frame.at = self.at;
        }
    }
}
