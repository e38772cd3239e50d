//! A thread, whose whole state is plain data, so that it can wait and be cloned while it does.

use lockstep_ir::objects::{Cost, RoutineId};

use crate::bytecode::{Label, Loc, Registers, THIS};
use crate::run::Journal;
use crate::value::{ObjectId, Value};
use crate::{Code, Cpu};

/// It is small, and used again after its thread has been dismissed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ThreadId(pub u32);

/// How far a call has got, for history counters.
#[derive(Clone, Copy, PartialEq)]
pub enum Counted {
    No,
    Requested,
    Active,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Frame {
    pub base: Registers,
    pub routine: RoutineId,
    /// The instruction that it is at. While the innermost frame runs, the machine has this.
    pub at: u32,
    pub counted: Counted,
}

/// Why a thread is not running.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum State {
    #[default]
    Free,
    /// It goes on with its instruction.
    Ready,
    /// It goes on after its instruction.
    Spending,
    /// Its instruction is a call, whose outcome it will be given.
    Calling,
    Finished,
}

/// What to go back to if the condition of a breakpoint has a fault.
#[derive(Clone, Copy)]
pub struct Probe {
    pub frames: usize,
    pub hit: Label,
    pub timed: u32,
    pub steps: (i64, u64),
}

#[derive(Clone, Default)]
pub struct Thread {
    pub frames: Vec<Frame>,
    pub words: Vec<u64>,
    /// Those beyond the innermost frame are undefined.
    pub values: Vec<Value>,
    pub state: State,
    pub routine: RoutineId,
    pub object: Option<ObjectId>,
    pub cpu: Cpu,
    pub serial: u64,
    /// Whether another thread waits for its outcome.
    pub replies: bool,
    /// While this is above 0, it cannot pause: calls are local and free.
    pub confined: u32,
    /// How many timed statements are open.
    pub timed: u32,
    /// Whether the outermost costs anything, so that its writes are private.
    pub is_private: bool,
    pub cost: (Option<Cost>, f64),
    /// The thread that it last called.
    pub callee: u32,
    pub journal: Journal,
    /// A result or an exception that is on its way.
    pub outcome: Value,
    /// Where the outcome came from, if it is an exception.
    pub origin: Value,
    pub probe: Option<Probe>,
}

impl Thread {
    #[inline(always)]
    pub fn make_room(&mut self, end: Registers) {
        if end.words as usize > self.words.len() {
            self.words.resize(end.words as usize, 0);
        }
        if end.values as usize > self.values.len() {
            self.values.resize(end.values as usize, Value::Undefined);
        }
    }

    /// Of a register.
    #[inline(always)]
    pub fn get(&self, base: Registers, loc: Loc) -> Value {
        let word = |word: u32| self.words[(base.words + word) as usize];
        match loc {
            Loc::Real(at) => Value::Number(f64::from_bits(word(at))),
            Loc::Int(at) => Value::Number(word(at) as i64 as f64),
            Loc::Bool(at) => Value::Bool(word(at) != 0),
            Loc::Object(at) => Value::Object(ObjectId(word(at) as u32)),
            Loc::Value(at) | Loc::Last(at) => self.values[(base.values + at) as usize].clone(),
            Loc::Nil | Loc::Static(_) | Loc::Field(..) => Value::Nil,
            Loc::Truth(truth) => Value::Bool(truth),
            Loc::Number(number) => Value::Number(number),
            Loc::Char(char) => Value::Char(char),
            Loc::Quote(quote) => Value::Quote(quote),
        }
    }

    /// Of a register.
    #[inline(always)]
    pub fn set(&mut self, base: Registers, loc: Loc, value: Value) {
        let (word, bits) = match (loc, &value) {
            (Loc::Value(at) | Loc::Last(at), _) => return self.values[(base.values + at) as usize] = value,
            (Loc::Real(at), Value::Number(number)) => (at, number.to_bits()),
            (Loc::Int(at), Value::Number(number)) => (at, *number as i64 as u64),
            (Loc::Bool(at), Value::Bool(truth)) => (at, u64::from(*truth)),
            (Loc::Object(at), Value::Object(object)) => (at, object.0.into()),
            _ => return,
        };
        self.words[(base.words + word) as usize] = bits;
    }

    #[inline(always)]
    pub fn set_object(&mut self, base: Registers, object: Option<ObjectId>) {
        self.words[(base.words + THIS.word().unwrap_or_default()) as usize] =
            object.map_or(0, |object| object.0.into());
    }

    pub fn object_in(&self, frame: &Frame, this: Option<Loc>) -> Option<ObjectId> {
        Some(ObjectId(self.words[(frame.base.words + this?.word()?) as usize] as u32))
    }

    pub fn object_of(&self, code: &Code, frame: &Frame) -> Option<ObjectId> {
        self.object_in(frame, (!code.program()[frame.routine].is_static).then_some(THIS))
    }

    /// Those that its frames refer to.
    pub fn each_object(&self, code: &Code, visit: &mut dyn FnMut(ObjectId)) {
        self.object.into_iter().for_each(&mut *visit);
        self.values.iter().chain([&self.outcome]).for_each(|value| value.each_object(visit));
        for frame in &self.frames {
            let scopes = code.body(frame.routine).scopes_at(frame.at);
            scopes.filter_map(|(scope, _)| self.object_in(frame, scope.this)).for_each(&mut *visit);
        }
    }
}
