//! Errors: what they say, where they are, and the end of work that does not end.

use std::sync::atomic::Ordering;

use lockstep_ir::objects::{Numeric, RoutineId, Type};
use lockstep_model::{Diagnostic, Span};

use crate::thread::{Frame, ThreadId};
use crate::value::{Kind, Parts, Value};
use crate::{Machine, Result};

/// The most steps that may run without time passing.
const BUDGET: u64 = 100_000_000;
/// The last part of the budget, in which the machine watches for the loop to blame.
const WATCHED: u64 = BUDGET / 10;
const POLL_EVERY: i64 = 1 << 16;
const CALLERS_SHOWN: usize = 12;
/// Of the frames that an exception remembers.
const FRAMES_KEPT: usize = 32;
const LONGEST_SHOWN: usize = 80;

pub const INEXACT: (&str, &str) = ("the integer {} is too large to be exact", "integers must stay below 2^53 in size");
pub const BROKEN_HINT: &str = "keep the value within the invariant, or widen the type";

pub fn misfit_hint(ty: &Type) -> &'static str {
    match ty {
        Type::Number(Numeric::Nat | Numeric::Nat1) => {
            "`nat` is the whole numbers from 0, `nat1` from 1, and `int` has both signs"
        }
        Type::Number(Numeric::Int) => "`floor` rounds down, and `div` divides whole numbers",
        _ => "test for it first, or widen the type",
    }
}

#[cold]
pub fn error(message: &str, hint: &str) -> Diagnostic {
    let mut error = Diagnostic::error(message);
    error.hints.extend((!hint.is_empty()).then(|| hint.to_owned()));
    error
}

pub fn not_finite() -> Diagnostic {
    error("a result here is not finite", "real numbers reach about 1.8e308; look for a value that grows without bound")
}

/// The work since time last passed.
#[derive(Clone, Copy)]
pub struct Budget {
    /// The steps until the next look at it.
    pub fuel: i64,
    /// The steps that will have run when the fuel is gone.
    pub spent: u64,
    /// The thread, the call depth and the instruction of the outermost loop that went round while it was watched.
    suspect: Option<(u64, usize, u32)>,
}

impl Budget {
    pub const FULL: Self = Self { fuel: POLL_EVERY, spent: POLL_EVERY as u64, suspect: None };
}

impl Machine {
    /// The value goes in the place of `{}`.
    #[cold]
    pub(super) fn fault(&self, message: &str, shown: &Value, hint: &str) -> Diagnostic {
        error(&message.replacen("{}", &self.spell(shown, LONGEST_SHOWN), 1), hint)
    }

    #[cold]
    pub(super) fn missing(&self, whole: &Parts, key: &Value) -> Diagnostic {
        if whole.kind == Kind::Map {
            return self.fault("the map has no key {}", key, "test with `in set dom` first");
        }
        let message = format!("the sequence has no element {{}}: its length is {}", whole.count());
        self.fault(&message, key, "elements are counted from 1 to `len`")
    }

    #[cold]
    pub(super) fn clash(&self, key: &Value) -> Diagnostic {
        self.fault("the map has two values for the key {}", key, "`++` lets the later value win")
    }

    /// Counts work that is not a loop's.
    #[inline(always)]
    pub(super) fn charge(&mut self, steps: u64) {
        self.budget.fuel -= steps as i64;
    }

    pub(super) fn poll(&self) -> Result<()> {
        if self.interrupt.load(Ordering::Relaxed) { Err(Diagnostic::error("the run was stopped")) } else { Ok(()) }
    }

    /// When the fuel is gone. An inner loop that ends is not to blame for an outer one that does not, so the blame goes
    /// to the outermost loop that still goes round.
    #[cold]
    pub(super) fn watch(&mut self, is_loop: bool) -> Result<()> {
        self.poll()?;
        let spent = self.budget.spent + self.budget.fuel.unsigned_abs();
        let fuel = if spent < BUDGET - WATCHED { POLL_EVERY } else { 0 };
        (self.budget.fuel, self.budget.spent) = (fuel, spent + fuel as u64);
        if fuel > 0 {
            return Ok(());
        }
        let (serial, depth, at) = (self.thread.serial, self.thread.frames.len(), self.at);
        let is_known = |&(thread, known, _): &(u64, usize, u32)| thread == serial && known <= depth;
        let suspect = self.budget.suspect.filter(is_known);
        let is_outer = is_loop && suspect.is_none_or(|(_, known, known_at)| depth == known && at > known_at);
        self.budget.suspect = if is_outer { Some((serial, depth, at)) } else { suspect };
        if spent < BUDGET {
            return Ok(());
        }
        let (what, hint) = match self.budget.suspect {
            Some(_) => ("loop", "a job takes no time and its inputs stand still, so a loop cannot wait for either"),
            None => ("call", "check that the recursion reaches its base case, and does not branch too often"),
        };
        let error = error(
            &format!("this {what} does not end: {} million steps ran while no time passed", BUDGET / 1_000_000),
            hint,
        );
        let Some((_, depth, at)) = self.budget.suspect else { return Err(error) };
        let mut frames = self.thread.frames[..depth].to_vec();
        frames[depth - 1].at = at.min(self.code.body(frames[depth - 1].routine).code.len() as u32 - 1);
        Err(self.trace(error, frames.iter().rev().map(place_of)))
    }

    /// The place of the running instruction, or of the nearest caller that is not built in.
    pub(super) fn span(&self) -> Span {
        let places = self
            .thread
            .frames
            .iter()
            .rev()
            .enumerate()
            .map(|(depth, it)| (it.routine, if depth == 0 { self.at } else { it.at }));
        let mut calls = self.calls(places);
        calls.find(|(routine, _)| !self.is_built_in(*routine)).map(|(_, span)| span.clone()).unwrap_or_default()
    }

    fn is_built_in(&self, routine: RoutineId) -> bool {
        self.program()[self.program()[routine].class].is_built_in
    }

    /// The routines at the places of frames, those compiled into them included, and where each is.
    fn calls(&self, places: impl Iterator<Item = (RoutineId, u32)>) -> impl Iterator<Item = (RoutineId, &Span)> {
        places
            .flat_map(|(routine, at)| self.code.body(routine).scopes_at(at))
            .map(|(scope, span)| (scope.routine, span))
    }

    /// Gives an error of the running thread its place and its call stack, unless a call further in has done so.
    #[cold]
    pub(super) fn locate(&mut self, error: Diagnostic, floor: usize) -> Diagnostic {
        self.note_place();
        if error.span.is_some() || self.thread.frames.len() <= floor {
            return error;
        }
        self.trace(error, self.thread.frames.iter().rev().map(place_of))
    }

    /// Adds the thread's place, if the error has none, and its call stack.
    pub fn blame(&self, thread: ThreadId, error: Diagnostic) -> Diagnostic {
        let thread = &self.threads[thread.0 as usize];
        if thread.frames.is_empty() && error.span.is_none() {
            return error.at(self.program()[thread.routine].span.clone());
        }
        self.trace(error, thread.frames.iter().rev().map(place_of))
    }

    /// Where the running thread is, as a value that an exception can carry.
    pub(super) fn origin(&mut self) -> Value {
        self.note_place();
        let places = self.thread.frames.iter().rev().take(FRAMES_KEPT).flat_map(|frame| [frame.routine.0, frame.at]);
        Parts::of(Kind::Sequence, 2 * FRAMES_KEPT, places.map(|number| Value::Number(number.into()))).into()
    }

    pub(super) fn locate_origin(&self, error: Diagnostic, origin: &Value) -> Diagnostic {
        let places = origin.parts().into_iter().flat_map(|parts| parts.pairs()).filter_map(|pair| match *pair {
            [Value::Number(routine), Value::Number(at)] => Some((RoutineId(routine as u32), at as u32)),
            _ => None,
        });
        self.trace(error, places)
    }

    /// The places are innermost first. Direct recursion is shown once.
    fn trace(&self, mut error: Diagnostic, places: impl Iterator<Item = (RoutineId, u32)>) -> Diagnostic {
        let program = self.program();
        let calls: Vec<_> = self.calls(places).collect();
        let calls = &calls[calls.iter().position(|(routine, _)| !self.is_built_in(*routine)).unwrap_or(0)..];
        let (Some((_, span)), Some((outermost, _))) = (calls.first(), calls.last()) else { return error };
        error.span.get_or_insert_with(|| (*span).clone());
        // A job is called by its class's `thread` section.
        let threads = program.classes.iter().filter_map(|class| class.thread.as_ref());
        let start = threads.filter(|thread| thread.job == *outermost).map(|thread| (*outermost, &thread.span)).next();
        let callers: Vec<_> = calls.windows(2).map(|pair| (pair[0].0, pair[1].1)).chain(start).collect();
        for group in callers.chunk_by(|a, b| a == b).take(CALLERS_SHOWN) {
            let (callee, span) = group[0];
            let is_invariant = program.classes.iter().any(|class| class.invariant == Some(callee))
                || program.types.iter().any(|ty| ty.invariant == Some(callee));
            let label = match (program[callee].name.as_str(), group.len()) {
                _ if is_invariant => "checked after this".to_owned(),
                ("", _) => continue,
                (name, 1) => format!("in `{name}`, called here"),
                (name, times) => format!("in `{name}`, called here {times} times"),
            };
            error = error.see(span.clone(), label);
        }
        error
    }
}

fn place_of(frame: &Frame) -> (RoutineId, u32) {
    (frame.routine, frame.at)
}
