//! Reading and writing the places of the innermost frame.

use std::mem;

use crate::Machine;
use crate::bytecode::Loc;
use crate::value::{ObjectId, Parts, Value};

impl Machine {
    #[inline(always)]
    pub(super) fn word(&self, word: u32) -> u64 {
        self.thread.words[(self.base.words + word) as usize]
    }

    #[inline(always)]
    pub(crate) fn slot_of(&self, loc: Loc) -> Option<u32> {
        match loc {
            Loc::Static(slot) => Some(slot),
            Loc::Field(word, offset) => Some(self.word(word) as u32 + offset),
            _ => None,
        }
    }

    /// What is in a place that holds a whole value.
    #[inline(always)]
    pub(super) fn held_in(&self, loc: Loc) -> Option<&Value> {
        match loc {
            Loc::Value(at) | Loc::Last(at) => Some(&self.thread.values[(self.base.values + at) as usize]),
            _ => Some(&self.heap.slots[self.slot_of(loc)? as usize].value),
        }
    }

    /// Past any transaction.
    #[inline(always)]
    pub(super) fn variable(&mut self, loc: Loc) -> &mut Value {
        match loc {
            Loc::Value(at) | Loc::Last(at) => &mut self.thread.values[(self.base.values + at) as usize],
            _ => {
                let slot = self.slot_of(loc).expect("only variables are changed");
                &mut self.heap.slots[slot as usize].value
            }
        }
    }

    #[inline(always)]
    pub(super) fn read(&self, loc: Loc) -> Value {
        match self.slot_of(loc) {
            Some(slot) => self.heap.slots[slot as usize].value.clone(),
            None => self.thread.get(self.base, loc),
        }
    }

    #[inline(always)]
    pub(super) fn take(&mut self, loc: Loc) -> Value {
        if let Loc::Last(_) = loc { mem::take(self.variable(loc)) } else { self.read(loc) }
    }

    /// After a look at it that did not take it.
    #[inline(always)]
    pub(super) fn release(&mut self, loc: Loc) {
        if let Loc::Last(_) = loc {
            *self.variable(loc) = Value::Undefined;
        }
    }

    #[inline(always)]
    pub(super) fn put(&mut self, loc: Loc, value: Value) {
        match self.slot_of(loc) {
            Some(slot) => self.assign(slot, value),
            None => self.thread.set(self.base, loc, value),
        }
    }

    #[inline(always)]
    pub(super) fn parts(&self, loc: Loc) -> &Parts {
        self.held_in(loc).and_then(Value::parts).expect("an operand is of the kind that its operator needs")
    }

    #[inline(always)]
    pub(super) fn real(&self, loc: Loc) -> f64 {
        match loc {
            Loc::Real(word) => f64::from_bits(self.word(word)),
            Loc::Int(word) => self.word(word) as i64 as f64,
            Loc::Number(number) => number,
            _ => match self.held_in(loc) {
                Some(Value::Number(number)) => *number,
                _ => f64::NAN,
            },
        }
    }

    #[inline(always)]
    pub(super) fn integer(&self, loc: Loc) -> i64 {
        if let Loc::Int(word) = loc { self.word(word) as i64 } else { self.real(loc) as i64 }
    }

    #[inline(always)]
    pub(super) fn put_integer(&mut self, to: Loc, integer: i64) {
        match to {
            Loc::Int(word) => self.thread.words[(self.base.words + word) as usize] = integer as u64,
            _ => self.put(to, Value::Number(integer as f64)),
        }
    }

    #[inline(always)]
    pub(super) fn object(&self, loc: Loc) -> ObjectId {
        match self.read(loc) {
            Value::Object(object) => object,
            _ => unreachable!("an operand is of the kind that its operator needs"),
        }
    }
}
