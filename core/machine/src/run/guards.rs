//! History counters, and the guards that make calls wait.

use lockstep_ir::objects::{CounterId, Guard, History, Permission};

use super::Next;
use super::faults::error;
use crate::thread::{Counted, Frame, Thread, ThreadId};
use crate::value::{ObjectId, Value};
use crate::{Code, Machine, Result};

impl Machine {
    /// The object that has a counter, unless that is static.
    fn keeper(&self, counter: CounterId, object: Option<ObjectId>) -> Option<ObjectId> {
        object.filter(|_| self.program()[counter].of_class.is_none())
    }

    pub(super) fn history(&self, history: History, object: Option<ObjectId>, counters: &[CounterId]) -> u64 {
        let count = |counter: &CounterId| {
            let keeper = self.keeper(*counter, object);
            let counts = self.heap.counts(keeper, *counter);
            let own = self.thread.journal.finished.iter().find(|known| (known.0, known.1) == (keeper, *counter));
            let finished = counts.finished + own.map_or(0, |(.., times)| *times);
            match history {
                History::Requested => counts.requested,
                History::Activated => counts.activated,
                History::Finished => finished,
                History::Active => counts.activated - finished,
                History::Waiting => counts.requested - counts.activated,
            }
        };
        counters.iter().map(count).sum()
    }

    /// The counter of a frame's call, and the object that has it.
    fn counter_of(&self, thread: &Thread, frame: &Frame) -> Option<(CounterId, Option<ObjectId>)> {
        let counter = self.program()[frame.routine].counter?;
        Some((counter, self.keeper(counter, thread.object_of(&self.code, frame))))
    }

    /// The guard of the innermost call, and its object.
    fn guard_of<'c>(&self, code: &'c Code, thread: &Thread) -> Option<(&'c Guard, Option<ObjectId>)> {
        let (counter, object) = self.counter_of(thread, thread.frames.last()?)?;
        let class = object.map(|object| self.class_of(object)).or(code.program()[counter].of_class)?;
        Some((code.program()[class].guards.iter().find(|guard| guard.counter == counter)?, object))
    }

    fn is_permitted(&mut self, code: &Code) -> Result<bool> {
        let Some((guard, object)) = self.guard_of(code, &self.thread) else { return Ok(true) };
        Ok(self.history(History::Active, object, &guard.excludes) == 0
            && match guard.permission {
                Permission::Always => true,
                Permission::Never => false,
                Permission::When(test) => self.nested(test, object, None)? == Value::Bool(true),
            })
    }

    pub(super) fn activate(&mut self, code: &Code) -> Result<Next> {
        let top = self.thread.frames.len() - 1;
        let counted = self.counter_of(&self.thread, &self.thread.frames[top]);
        if let Some((counter, object)) = counted.filter(|_| self.thread.probe.is_none()) {
            if self.thread.frames[top].counted == Counted::No {
                self.thread.frames[top].counted = Counted::Requested;
                self.heap.counts_mut(object, counter).requested += 1;
            }
            if !self.is_permitted(code)? {
                if self.thread.confined > 0 {
                    let name = &code.program()[counter].name;
                    let hint = "only a thread can wait; a constructor, an initialiser or a condition cannot";
                    return Err(error(&format!("`{name}` is not permitted now, and its caller cannot wait"), hint));
                }
                self.before_waiting();
                return Ok(Next::Blocked);
            }
            self.thread.frames[top].counted = Counted::Active;
            self.heap.counts_mut(object, counter).activated += 1;
        }
        self.at += 1;
        Ok(Next::Frame)
    }

    /// A call that ends has finished, or was never asked for.
    pub(super) fn settle(&mut self, frame: Frame) {
        let Some((counter, object)) = self.counter_of(&self.thread, &frame) else { return };
        if frame.counted == Counted::Active {
            self.finish_call(object, counter);
        } else {
            self.heap.counts_mut(object, counter).requested -= 1;
        }
    }

    /// After [`crate::Pause::Blocked`]: whether the guard holds now. [`Self::run`] tests it again.
    pub fn may_go_on(&mut self, thread: ThreadId) -> Result<bool> {
        let code = self.code.clone();
        self.within(thread, |machine| machine.is_permitted(&code).map_err(|error| machine.locate(error, 0)))
    }

    /// After [`crate::Pause::Blocked`].
    pub fn guard(&self, thread: ThreadId) -> Option<&Guard> {
        self.guard_of(&self.code, &self.threads[thread.0 as usize]).map(|(guard, _)| guard)
    }

    /// After [`crate::Pause::Blocked`]: the threads whose active calls a mutex holds against it. It may be among them.
    pub fn blockers(&self, thread: ThreadId) -> Vec<ThreadId> {
        let Some((guard, object)) = self.guard_of(&self.code, &self.threads[thread.0 as usize]) else {
            return Vec::new();
        };
        let excludes = |(counter, keeper)| guard.excludes.contains(&counter) && keeper == self.keeper(counter, object);
        let blocks = |other: &Thread| {
            let active = other.frames.iter().filter(|frame| frame.counted == Counted::Active);
            active.filter_map(|frame| self.counter_of(other, frame)).any(excludes)
        };
        self.threads.iter().zip(0..).filter(|(other, _)| blocks(other)).map(|(_, id)| ThreadId(id)).collect()
    }
}
