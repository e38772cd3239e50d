//! Frames: calls, returns and exceptions.

use std::mem;

use lockstep_ir::objects::{RoutineId, RoutineKind};

use super::Next;
use super::faults::error;
use crate::bytecode::{Body, Call, Callee, Instruction, Loc, Registers};
use crate::thread::{Counted, Frame, State, ThreadId};
use crate::value::{Kind, ObjectId, Value};
use crate::{Code, Cpu, Effect, Machine, Result};

const DEEPEST_CALL: usize = 100_000;
const MOST_REGISTERS: u32 = 1 << 24;
const MOST_THREADS: usize = 100_000;

impl Machine {
    #[inline]
    pub(super) fn is_remote(&self, object: ObjectId) -> bool {
        self.thread.confined == 0 && self.cpu_of(object).is_some_and(|cpu| Some(cpu) != self.thread.cpu)
    }

    /// Makes room for a frame, and gives where it begins.
    #[inline]
    pub(super) fn prepare(&mut self, code: &Code, routine: RoutineId, object: Option<ObjectId>) -> Result<Registers> {
        let after = |base: Registers, routine| {
            let size = code.body(routine).size;
            Registers { words: base.words + size.words, values: base.values + size.values }
        };
        self.charge_call()?;
        let base = self.thread.frames.last().map_or_else(Registers::default, |top| after(top.base, top.routine));
        let (end, depth) = (after(base, routine), self.thread.frames.len());
        if depth >= DEEPEST_CALL || end.words.max(end.values) > MOST_REGISTERS {
            let message = format!("this recursion does not end: calls are nested {depth} deep");
            return Err(error(&message, "check that it reaches its base case, or write it as a loop"));
        }
        self.thread.make_room(end);
        self.thread.set_object(base, object);
        Ok(base)
    }

    #[inline]
    pub(super) fn enter(&mut self, routine: RoutineId, base: Registers) {
        self.note_place();
        self.thread.frames.push(Frame { routine, at: 0, base, counted: Counted::No });
        (self.at, self.base) = (0, base);
    }

    #[inline]
    pub(super) fn call_out(&mut self, code: &Code, call: &Call) -> Result<Next> {
        let (routine, object) = match call.callee {
            Callee::Routine(routine, object, is_virtual) => {
                let object = object.map(|object| self.object(object));
                (self.dispatch(routine, object.filter(|_| is_virtual)), object)
            }
            Callee::Closure(closure) => return self.apply(code, closure, &call.arguments),
        };
        match (code.program()[routine].kind, object) {
            (RoutineKind::Asynchronous, _) if self.thread.probe.is_none() => {
                let from = self.thread.cpu;
                let callee =
                    self.hand_over(code, (routine, object, object.map_or(from, |it| self.cpu_of(it))), call)?;
                self.send(Effect::Asynchronous { callee, from, span: self.span() })?;
                self.at += 1;
            }
            (RoutineKind::Operation, Some(target)) if self.is_remote(target) => {
                let callee = self.hand_over(code, (routine, object, self.cpu_of(target)), call)?;
                (self.threads[callee.0 as usize].replies, self.thread.state) = (true, State::Calling);
                self.before_waiting();
                self.thread.callee = callee.0;
                return Ok(Next::Calling);
            }
            _ => {
                let base = self.prepare(code, routine, object)?;
                for (parameter, argument) in code.body(routine).parameters.iter().zip(&call.arguments) {
                    let value = self.take(*argument);
                    self.thread.set(base, *parameter, value);
                }
                self.enter(routine, base);
            }
        }
        Ok(Next::Frame)
    }

    /// Makes a thread for a call.
    fn hand_over(
        &mut self,
        code: &Code,
        (routine, object, cpu): (RoutineId, Option<ObjectId>, Cpu),
        call: &Call,
    ) -> Result<ThreadId> {
        if self.threads.len() - self.idle.len() >= MOST_THREADS {
            let message = format!("this call makes one thread too many: {MOST_THREADS} have not finished");
            return Err(error(&message, "calls are made faster than they are served, or they wait for ever"));
        }
        let id = self.spawn_exactly(routine, object, cpu);
        for (parameter, argument) in code.body(routine).parameters.iter().zip(&call.arguments) {
            let value = self.take(*argument);
            self.threads[id.0 as usize].set(Registers::default(), *parameter, value);
        }
        Ok(id)
    }

    fn apply(&mut self, code: &Code, closure: Loc, arguments: &[Loc]) -> Result<Next> {
        let closure = self.take(closure);
        let Some(parts) = closure.parts().filter(|parts| parts.kind == Kind::Closure) else {
            return Err(self.fault(
                "{} is not a function",
                &closure,
                "only functions, maps and sequences can be applied",
            ));
        };
        let id = RoutineId(parts.label);
        let routine = &code.program()[id];
        if routine.arguments as usize != arguments.len() {
            let message =
                format!("this function takes {} arguments, and is given {}", routine.arguments, arguments.len());
            return Err(error(&message, "give it one for each of its parameters"));
        }
        for (local, argument) in routine.locals.iter().zip(arguments) {
            self.require_type(&self.read(*argument), &local.ty, false)?;
        }
        let object = if let Value::Object(object) = parts.items()[0] { Some(object) } else { None };
        let base = self.prepare(code, id, object)?;
        for (index, parameter) in code.body(id).parameters.iter().enumerate() {
            let value = match arguments.get(index) {
                Some(argument) => self.take(*argument),
                None => parts.items()[1 + index - arguments.len()].clone(),
            };
            self.thread.set(base, *parameter, value);
        }
        self.enter(id, base);
        Ok(Next::Frame)
    }

    /// Ends the innermost frame, which is one of this body.
    #[inline(always)]
    fn pop(&mut self, body: &Body) {
        let Some(frame) = self.thread.frames.pop() else { return };
        if frame.counted != Counted::No {
            self.settle(frame);
        }
        self.thread.values[frame.base.values as usize..][..body.size.values as usize].fill_with(Value::default);
        if let Some(caller) = self.thread.frames.last() {
            (self.at, self.base) = (caller.at, caller.base);
        }
    }

    pub(crate) fn unwind_to(&mut self, floor: usize) {
        while let Some(frame) = self.thread.frames[floor..].last() {
            let routine = frame.routine;
            self.pop(self.code.clone().body(routine));
        }
    }

    #[inline(always)]
    pub(super) fn give_back(&mut self, code: &Code, body: &Body, result: Option<Loc>, floor: usize) -> Next {
        let result = result.map_or(Value::Undefined, |result| self.take(result));
        self.pop(body);
        if self.thread.frames.len() > floor {
            self.deliver(code, result);
            return Next::Frame;
        }
        self.thread.outcome = result;
        self.finish()
    }

    /// Of the outermost frame, which has no result.
    #[inline(always)]
    pub(super) fn end(&mut self, body: &Body) -> Next {
        self.pop(body);
        self.thread.outcome = Value::Undefined;
        self.finish()
    }

    #[inline(always)]
    fn finish(&mut self) -> Next {
        if self.thread.confined == 0 {
            self.thread.state = State::Finished;
        }
        Next::Finished
    }

    /// Completes the call that the innermost frame is at.
    #[inline]
    pub(super) fn deliver(&mut self, code: &Code, result: Value) {
        let routine = self.thread.frames[self.thread.frames.len() - 1].routine;
        if let Instruction::Call(call) = &code.body(routine).code[self.at as usize]
            && let Some(to) = call.to
        {
            self.put(to, if let Value::Undefined = result { Value::Nil } else { result });
        }
        self.at += 1;
    }

    pub(super) fn throw(&mut self, code: &Code, value: Loc, origin: Option<Loc>, floor: usize) -> Result<Next> {
        self.thread.outcome = self.take(value);
        self.thread.origin = match origin {
            Some(origin) => self.take(origin),
            None => self.origin(),
        };
        self.propagate(code, floor)
    }

    /// Takes the thread's exception to the nearest handler.
    pub(super) fn propagate(&mut self, code: &Code, floor: usize) -> Result<Next> {
        let floor = self.thread.probe.map_or(floor, |probe| probe.frames.max(floor));
        while let Some(frame) = self.thread.frames[floor..].last() {
            let body = code.body(frame.routine);
            if let Some(handler) = body.sites[self.at as usize].handler {
                self.at = handler;
                return Ok(Next::Frame);
            }
            self.pop(body);
        }
        if self.thread.replies && self.thread.confined == 0 {
            return Ok(self.finish());
        }
        let (value, origin) = (mem::take(&mut self.thread.outcome), mem::take(&mut self.thread.origin));
        let error = self.fault("the exception {} is not caught", &value, "catch it with `trap` or `tixe`");
        Err(self.locate_origin(error, &origin))
    }
}
