//! Changing the collection or the record in a variable.

use lockstep_ir::objects::Binary;

use super::faults::error;
use crate::bytecode::{Loc, Step, Update};
use crate::value::{Edit, Kind, Parts, Value};
use crate::{Machine, Result};

const NOTHING: Value = Value::Undefined;

impl Machine {
    /// The index of the item that a map has for a key, or that is an element of a sequence.
    #[inline]
    pub(super) fn index_of(&self, parts: &Parts, key: &Value) -> Result<usize> {
        let index = match *key {
            _ if parts.kind == Kind::Map => parts.find(key).map(|at| at + 1),
            Value::Number(index) if index == index as usize as f64 => {
                (index as usize).checked_sub(1).filter(|at| *at < parts.items().len())
            }
            _ => None,
        };
        index.ok_or_else(|| self.missing(parts, key))
    }

    #[inline]
    pub(crate) fn update(&mut self, variable: Loc, update: &Update) -> Result<()> {
        match *update {
            Update::Append(item) => {
                let item = self.take(item);
                self.edit(variable, Edit::Insert(self.parts(variable).items().len(), item, NOTHING))
            }
            Update::Prepend(item) => {
                let item = self.take(item);
                self.edit(variable, Edit::Insert(0, item, NOTHING))
            }
            Update::Add(element) => {
                let element = self.take(element);
                self.add(variable, element)
            }
            Update::Remove(key) => {
                let key = self.take(key);
                self.remove(variable, &key)
            }
            Update::Override(key, value) | Update::Merge(key, value) => {
                let (key, value) = (self.take(key), self.take(value));
                self.put_pair(variable, key, value, matches!(update, Update::Merge(..)))
            }
            Update::Tail => match self.parts(variable).items().len() {
                0 => Err(error("an empty sequence has no tail", "test it against `[]` first")),
                length => self.keep(variable, 1, length),
            },
            Update::Slice(from, to) => {
                let length = self.parts(variable).items().len();
                let (from, end) = (self.real(from), (self.real(to) as usize).min(length));
                let start =
                    (from as usize).saturating_add(usize::from((from as usize as f64) < from)).saturating_sub(1);
                self.keep(variable, start.min(end), end)
            }
            Update::Left(operator, other) | Update::Right(operator, other) => {
                let other = self.take_parts(other);
                self.combine(variable, operator, other, matches!(update, Update::Right(..)))
            }
            Update::Restore(old) => {
                let old = self.take_parts(old);
                if !self.held_in(variable).and_then(Value::parts).is_some_and(|now| now.is(&old)) {
                    self.put(variable, old.into());
                }
                Ok(())
            }
            Update::Into(kind) => {
                let mut parts = self.take_parts(if let Loc::Value(at) = variable { Loc::Last(at) } else { variable });
                self.sort(&mut parts, kind)?;
                self.put_new(variable, parts.into())
            }
        }
    }

    fn add(&mut self, set: Loc, element: Value) -> Result<()> {
        match self.parts(set).locate(&element) {
            Ok(_) => Ok(()),
            Err(at) => self.edit(set, Edit::Insert(at, element, NOTHING)),
        }
    }

    fn remove(&mut self, whole: Loc, key: &Value) -> Result<()> {
        match self.parts(whole).locate(key) {
            Ok(at) => self.edit(whole, Edit::Remove(at)),
            Err(_) => Ok(()),
        }
    }

    fn put_pair(&mut self, whole: Loc, key: Value, value: Value, must_agree: bool) -> Result<()> {
        let parts = self.parts(whole);
        if parts.kind == Kind::Sequence {
            return self.edit(whole, Edit::Item(self.index_of(parts, &key)?, value));
        }
        match parts.locate(&key) {
            Ok(at) if must_agree && parts.items()[at + 1] != value => Err(self.clash(&key)),
            Ok(at) => self.edit(whole, Edit::Item(at + 1, value)),
            Err(at) => self.edit(whole, Edit::Insert(at, key, value)),
        }
    }

    /// Cuts a sequence down to these items.
    fn keep(&mut self, sequence: Loc, start: usize, end: usize) -> Result<()> {
        let parts = self.parts(sequence);
        let length = parts.items().len();
        if parts.is_shared() || length > 2 * (end - start) + 1 {
            return self.put_new(sequence, Parts::copy(Kind::Sequence, &parts.items()[start..end]).into());
        }
        (end..length).rev().chain((0..start).map(|_| 0)).try_for_each(|at| self.edit(sequence, Edit::Remove(at)))
    }

    /// A few elements go in or out one by one. With many, the result is made anew.
    fn combine(&mut self, variable: Loc, operator: Binary, other: Parts, on_right: bool) -> Result<()> {
        let ours = self.parts(variable);
        let is_few = other.count() <= 2
            || other.count() * if ours.kind == Kind::Sequence { 4 } else { 8 + ours.count() / 64 }
                <= ours.count() * ours.stride();
        if ours.is_shared() || !is_few {
            let ours = ours.clone();
            let (left, right) = if on_right { (other, ours) } else { (ours, other) };
            let result = self.binary(operator, &left, &right.into())?;
            return self.put_new(variable, result.into());
        }
        self.charge(other.count() as u64);
        for (index, element) in other.items().chunks_exact(other.stride()).enumerate() {
            let first = element[0].clone();
            match operator {
                Binary::Concatenate => {
                    let at = if on_right { index } else { self.parts(variable).items().len() };
                    self.edit(variable, Edit::Insert(at, first, NOTHING))?;
                }
                Binary::Union => self.add(variable, first)?,
                Binary::Difference | Binary::DomainBy => self.remove(variable, &first)?,
                _ => self.put_pair(variable, first, element[1].clone(), operator == Binary::Merge)?,
            }
        }
        Ok(())
    }

    pub(crate) fn store(&mut self, variable: Loc, path: &[Step], value: Loc) -> Result<()> {
        let value = self.take(value);
        let [first, rest @ ..] = path else { return Ok(()) };
        if rest.is_empty() {
            let edit = self.last_step(self.parts(variable), *first, value)?;
            return self.edit(variable, edit);
        }
        // The part is taken out while it is changed, so that it is not shared.
        let at = self.step_into(self.parts(variable), *first)?;
        let mut part = self.parts(variable).items()[at].clone();
        self.edit(variable, Edit::Item(at, Value::Nil))?;
        self.store_within(&mut part, rest, value)?;
        self.edit(variable, Edit::Item(at, part))
    }

    fn store_within(&mut self, whole: &mut Value, path: &[Step], value: Value) -> Result<()> {
        let (Value::Compound(parts), [first, rest @ ..]) = (&mut *whole, path) else {
            return Err(self.fault("{} has no parts to assign to", whole, "give the whole variable a value first"));
        };
        if parts.is_shared() {
            self.charge(parts.items().len() as u64);
        }
        if rest.is_empty() {
            self.last_step(parts, *first, value)?.apply(whole);
            return Ok(());
        }
        let (at, mut part) = (self.step_into(parts, *first)?, Value::Nil);
        parts.exchange(at, &mut part);
        self.store_within(&mut part, rest, value)?;
        parts.exchange(at, &mut part);
        Ok(())
    }

    fn step_into(&self, parts: &Parts, step: Step) -> Result<usize> {
        match step {
            Step::Key(key) => self.index_of(parts, &self.read(key)),
            Step::Part(at) => Ok(at as usize),
        }
    }

    /// It may add a key, or one element at the end.
    #[inline]
    fn last_step(&self, parts: &Parts, step: Step, value: Value) -> Result<Edit> {
        let key = match step {
            Step::Key(key) => self.read(key),
            Step::Part(at) => return Ok(Edit::Item(at as usize, value)),
        };
        let length = parts.items().len();
        Ok(match parts.kind {
            Kind::Map => match parts.locate(&key) {
                Ok(at) => Edit::Item(at + 1, value),
                Err(at) => Edit::Insert(at, key, value),
            },
            _ if key == Value::Number((length + 1) as f64) => Edit::Insert(length, value, NOTHING),
            _ => Edit::Item(self.index_of(parts, &key)?, value),
        })
    }
}
