//! Keeping the writes of a timed statement private until its cost has been spent.
//!
//! A thread writes to the heap itself, and keeps a journal of edits that take each write back. When it pauses they are
//! applied, which turns them into edits that make the writes again, and those are applied when it commits.

use std::mem;

use lockstep_ir::objects::{Cost, CounterId};
use lockstep_model::Diagnostic;

use super::Next;
use crate::bytecode::Loc;
use crate::heap::Heap;
use crate::thread::{State, ThreadId};
use crate::value::{Edit, ObjectId, Value};
use crate::{Effect, Machine, Result};

/// The marks of slots. No journal has a free one, or else it has the slot's whole value.
pub const FREE: u32 = 0;
/// The running thread's journal has its whole value, so further writes need not be noted.
const SAVED: u32 = 1;
/// The journal of a thread that is not running has edits that rely on its present value.
const HIDDEN: u32 = 2;

/// Up to this many items, it is quicker to copy a sequence than to note the writes of a loop.
const WORTH_COPYING: usize = 256;
const MOST_EFFECTS: usize = 1_000_000;

#[derive(Clone, Default)]
pub struct Journal {
    edits: Vec<(u32, Edit)>,
    /// A slot's whole value, which changes places with it. That comes after all its edits.
    wholes: Vec<(u32, Value)>,
    /// The slots of objects that nothing else can reach yet.
    new: Vec<u32>,
    /// What goes out with the commit.
    pub deferred: Vec<Effect>,
    /// The calls that it has ended, and how often. For others they go on until the commit, since their writes do.
    pub finished: Vec<(Option<ObjectId>, CounterId, u64)>,
    /// Whether another has written to one of its slots, so that their marks no longer speak for it.
    is_contested: bool,
    overwritten: Option<u32>,
}

impl Journal {
    /// Those that it has written to, some of them several times.
    #[inline]
    fn slots(&self) -> impl Iterator<Item = u32> {
        self.edits.iter().map(|(slot, _)| *slot).chain(self.wholes.iter().map(|(slot, _)| *slot))
    }

    pub fn each_object(&self, heap: &Heap, visit: &mut dyn FnMut(ObjectId)) {
        self.finished.iter().filter_map(|(object, ..)| *object).for_each(&mut *visit);
        self.slots().filter_map(|slot| heap.owner(slot)).for_each(&mut *visit);
        let values = self.edits.iter().flat_map(|(_, edit)| edit.values());
        values.chain(self.wholes.iter().map(|(_, value)| value)).for_each(|value| value.each_object(visit));
    }

    #[inline]
    fn finish_calls(&mut self, heap: &mut Heap) {
        while let Some((object, counter, times)) = self.finished.pop() {
            heap.counts_mut(object, counter).finished += times;
        }
    }

    /// Turns its hidden edits of a slot into a whole value, which does not rely on the present one. Gives whether it
    /// has written to the slot.
    fn detach(&mut self, slot: u32, present: &Value) -> bool {
        let mut value = None;
        for (_, mut edit) in self.edits.extract_if(.., |(at, _)| *at == slot) {
            edit.apply(value.get_or_insert_with(|| present.clone()));
        }
        let is_whole = self.wholes.iter().any(|(at, _)| *at == slot);
        let has_written = is_whole || value.is_some();
        self.wholes.extend(value.filter(|_| !is_whole).map(|value| (slot, value)));
        self.is_contested |= has_written;
        has_written
    }
}

impl Machine {
    #[inline]
    pub(crate) fn enter_timed(&mut self, cost: Option<(Cost, f64)>) {
        self.thread.timed += 1;
        cost.into_iter().for_each(|(cost, amount)| self.set_cost(cost, amount));
    }

    #[inline]
    pub(super) fn set_cost(&mut self, cost: Cost, amount: f64) {
        if self.thread.timed == 1 && self.thread.confined == 0 && amount > 0.0 {
            (self.thread.cost, self.thread.is_private, self.writable) = ((Some(cost), amount), true, SAVED);
        }
    }

    #[inline]
    pub(super) fn leave_timed(&mut self) -> Next {
        self.thread.timed -= 1;
        if self.thread.timed == 0 && mem::take(&mut self.thread.is_private) {
            self.thread.state = State::Spending;
            return Next::Spend;
        }
        self.at += 1;
        Next::Frame
    }

    #[inline(always)]
    pub(super) fn assign(&mut self, slot: u32, value: Value) {
        if self.heap.slots[slot as usize].mark != self.writable {
            self.claim(slot);
        }
        self.heap.slots[slot as usize].value = value;
    }

    /// Makes a slot writable.
    #[inline(always)]
    pub(crate) fn claim(&mut self, slot: u32) {
        if self.heap.slots[slot as usize].mark == HIDDEN {
            self.contest(slot, true);
        }
        let place = &mut self.heap.slots[slot as usize];
        if mem::replace(&mut place.mark, self.writable) != self.writable {
            let wholes = &mut self.thread.journal.wholes;
            match place.value {
                // This is written straight to the journal.
                Value::Number(number) if wholes.len() < wholes.capacity() => wholes.push((slot, Value::Number(number))),
                _ => wholes.push((slot, place.value.clone())),
            }
        }
    }

    /// Readies the sequence or the record in a variable for writes that are not noted, unless it is too long to copy.
    pub(crate) fn claim_items(&mut self, variable: Loc) {
        if let Some(slot) = self.slot_of(variable).filter(|slot| self.heap.slots[*slot as usize].mark != self.writable)
        {
            if self.parts(variable).items().len() > WORTH_COPYING {
                return;
            }
            self.claim(slot);
        }
        if self.parts(variable).is_shared() {
            self.charge(self.parts(variable).items().len() as u64);
        }
        if let Value::Compound(parts) = self.variable(variable) {
            parts.unique();
        }
    }

    /// The fields of a new object need not be private, since nothing else can reach it.
    pub(super) fn claim_new(&mut self, object: ObjectId, fields: usize) {
        if self.writable == SAVED {
            for slot in object.0 + 1..=object.0 + fields as u32 {
                self.heap.slots[slot as usize].mark = SAVED;
                self.thread.journal.new.push(slot);
            }
        }
    }

    /// Puts a number in at one end of a sequence that is not empty, and cuts off the other end.
    #[inline(always)]
    pub(crate) fn slide(&mut self, variable: Loc, is_front: bool, number: f64) {
        let noted = self.note(variable);
        let Value::Compound(parts) = self.variable(variable) else { return };
        let copied = if parts.is_shared() { parts.items().len() } else { 0 };
        let (dropped, edits) = (parts.slide(is_front, Value::Number(number)), &mut self.thread.journal.edits);
        match (noted, dropped) {
            (Some(slot), Value::Number(number)) if edits.len() < edits.capacity() => {
                edits.push((slot, Edit::Slide(!is_front, Value::Number(number))));
            }
            (Some(slot), dropped) => edits.push((slot, Edit::Slide(!is_front, dropped))),
            (None, _) => {}
        }
        self.charge(copied as u64);
    }

    /// Readies a variable for an edit. Gives its slot if the journal needs to have the edit.
    #[inline(always)]
    fn note(&mut self, variable: Loc) -> Option<u32> {
        let slot = self.slot_of(variable).filter(|slot| self.heap.slots[*slot as usize].mark != self.writable)?;
        // A journal stays in proportion to the values, however long a loop writes.
        let length = self.thread.journal.edits.len();
        if self.heap.slots[slot as usize].mark == HIDDEN
            || (length > 8 && length > 8 + self.parts(variable).items().len())
        {
            self.claim(slot);
            return None;
        }
        Some(slot)
    }

    /// Changes the parts of a variable.
    #[inline(always)]
    pub(super) fn edit(&mut self, variable: Loc, mut edit: Edit) -> Result<()> {
        let noted = self.note(variable);
        let value = self.variable(variable);
        let copied = value.parts().filter(|parts| parts.is_shared()).map_or(0, |parts| parts.items().len());
        edit.apply(value);
        let outcome = value.parts().map_or(Ok(()), |parts| parts.check_size());
        self.charge(copied as u64);
        if let Some(slot) = noted {
            self.thread.journal.edits.push((slot, edit));
        }
        outcome
    }

    /// Before a write to a slot that threads which are not running may have written to in private.
    #[cold]
    pub(crate) fn contest(&mut self, slot: u32, is_by_thread: bool) {
        let place = &mut self.heap.slots[slot as usize];
        place.mark = FREE;
        for thread in &mut self.threads {
            if thread.journal.detach(slot, &place.value) && is_by_thread {
                thread.journal.overwritten = Some(slot);
            }
        }
    }

    /// Takes the running thread's private writes out of the heap.
    #[inline]
    pub(crate) fn hide(&mut self) {
        self.writable = FREE;
        let (journal, slots) = (&mut self.thread.journal, &mut self.heap.slots[..]);
        for (slot, value) in &mut journal.wholes {
            let place = &mut slots[*slot as usize];
            mem::swap(&mut place.value, value);
            place.mark = HIDDEN;
        }
        for (slot, edit) in journal.edits.iter_mut().rev() {
            let place = &mut slots[*slot as usize];
            edit.apply(&mut place.value);
            place.mark = HIDDEN;
        }
        while let Some(slot) = journal.new.pop() {
            slots[slot as usize].mark = FREE;
        }
    }

    /// Before the running thread's hidden writes are made again.
    #[cold]
    fn contest_all(&mut self) {
        for slot in Vec::from_iter(self.thread.journal.slots()) {
            self.contest(slot, false);
        }
    }

    /// Puts the running thread's private writes back, to go on with its timed statement.
    #[cold]
    pub(crate) fn reopen(&mut self) {
        if self.thread.journal.is_contested {
            self.contest_all();
        }
        self.writable = SAVED;
        for (slot, edit) in &mut self.thread.journal.edits {
            let place = &mut self.heap.slots[*slot as usize];
            edit.apply(&mut place.value);
            place.mark = FREE;
        }
        for (slot, value) in &mut self.thread.journal.wholes {
            let place = &mut self.heap.slots[*slot as usize];
            mem::swap(&mut place.value, value);
            place.mark = SAVED;
        }
    }

    /// After [`crate::Pause::Spend`]: the thread's writes appear, and what it has deferred goes out.
    #[inline]
    pub fn commit(&mut self, id: ThreadId) {
        if self.threads[id.0 as usize].journal.is_contested {
            self.prevail(id);
        }
        let journal = &mut self.threads[id.0 as usize].journal;
        for (slot, edit) in &mut journal.edits {
            let place = &mut self.heap.slots[*slot as usize];
            edit.apply(&mut place.value);
            place.mark = FREE;
        }
        journal.edits.clear();
        while let Some((slot, value)) = journal.wholes.pop() {
            let place = &mut self.heap.slots[slot as usize];
            (place.value, place.mark) = (value, FREE);
        }
        journal.finish_calls(&mut self.heap);
        if !journal.deferred.is_empty() {
            self.effects.extend(journal.deferred.drain(..));
        }
    }

    #[cold]
    fn prevail(&mut self, id: ThreadId) {
        self.within(id, Self::contest_all);
        let journal = &mut self.threads[id.0 as usize].journal;
        journal.is_contested = false;
        let Some(field) = journal.overwritten.take().map(|slot| self.heap.field_at(&self.code, slot)) else { return };
        if !self.warned.contains(&field) {
            self.warned.push(field);
            let name = &self.program()[field].name;
            let warning =
                Diagnostic::warning(format!("a write to `{name}` overwrites one that another thread made meanwhile"))
                    .hint(
                        "the writes of a `duration` or `cycles` appear at its end; keep the threads apart with `mutex`",
                    );
            self.effects.push_back(Effect::Warning(self.blame(id, warning)));
        }
    }

    /// Drops all that a thread which is not running has done in private. Marks that it leaves do no harm.
    pub(crate) fn abandon(&mut self, id: ThreadId) {
        let thread = &mut self.threads[id.0 as usize];
        thread.is_private = false;
        thread.journal.finish_calls(&mut self.heap);
        for effect in mem::take(&mut thread.journal).deferred {
            if let Effect::Asynchronous { callee, .. } = effect {
                self.dismiss(callee);
            }
        }
    }

    /// An effect that waits for the end of a timed statement.
    pub(super) fn send(&mut self, effect: Effect) -> Result<()> {
        if self.writable == FREE || self.thread.journal.deferred.len() >= MOST_EFFECTS {
            self.send_early();
            return self.announce(effect);
        }
        self.thread.journal.deferred.push(effect);
        Ok(())
    }

    /// A call of the running thread has ended.
    pub(super) fn finish_call(&mut self, object: Option<ObjectId>, counter: CounterId) {
        if self.writable == FREE {
            return self.heap.counts_mut(object, counter).finished += 1;
        }
        let finished = &mut self.thread.journal.finished;
        match finished.iter_mut().find(|known| (known.0, known.1) == (object, counter)) {
            Some((.., times)) => *times += 1,
            None => finished.push((object, counter, 1)),
        }
    }

    /// Before the running thread waits for another. To hold on to calls that have ended could make a deadlock that the
    /// program does not have, so they finish now, and with them its writes appear.
    pub(super) fn before_waiting(&mut self) {
        self.send_early();
        let journal = &mut self.thread.journal;
        if !journal.finished.is_empty() {
            journal.finish_calls(&mut self.heap);
            journal.slots().for_each(|slot| self.heap.slots[slot as usize].mark = FREE);
            journal.edits.clear();
            journal.wholes.clear();
        }
    }

    /// After [`crate::Pause::Spend`]: the objects with invariants that the thread has written to.
    pub fn constrained_writes(&self, id: ThreadId) -> impl Iterator<Item = ObjectId> {
        let owners = self.threads[id.0 as usize].journal.slots().filter_map(|slot| self.heap.owner(slot));
        owners.filter(|owner| self.program()[self.class_of(*owner)].invariant.is_some())
    }

    /// What it may be waiting for is among them. Only events keep waiting.
    fn send_early(&mut self) {
        let deferred = &mut self.thread.journal.deferred;
        let is_full = deferred.len() >= MOST_EFFECTS;
        self.effects.extend(deferred.extract_if(.., |effect| is_full || !matches!(effect, Effect::Raise(_))));
    }

    pub(super) fn announce(&mut self, effect: Effect) -> Result<()> {
        if self.effects.len() >= MOST_EFFECTS {
            let message = "this job raises events or starts threads more than a million times at once";
            return Err(super::faults::error(message, "look for a loop that does not end"));
        }
        if self.thread.probe.is_none() {
            self.effects.push_back(effect);
        }
        Ok(())
    }
}
