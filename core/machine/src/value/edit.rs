//! Changes in place, each of which can be taken back, and the limits on what they make.

use std::mem;

use lockstep_model::Diagnostic;

use super::parts::Node;
use super::{Kind, Parts, Value};

/// Of the values inside one value. What is shared counts each time, since comparing and printing visit it each time.
pub const HEAVIEST: u64 = 10_000_000;
/// Of the levels of one value, so that recursion over it is safe.
pub const DEEPEST: u32 = 1000;

/// Of the items that are quicker to move than to decide which of them to move.
const SHORT: usize = 256;

/// Indices count items. In a map an element is two of them.
#[derive(Clone, Debug)]
pub enum Edit {
    Item(usize, Value),
    /// The second value is for maps.
    Insert(usize, Value, Value),
    Remove(usize),
    /// Puts an item in at the front of a sequence, or else at the back, and takes one out at the other end.
    Slide(bool, Value),
}

impl Edit {
    /// Makes the change, and becomes its opposite.
    #[inline(always)]
    pub fn apply(&mut self, target: &mut Value) {
        match (&mut *self, target) {
            (Self::Slide(is_front, item), Value::Compound(parts)) => {
                *item = parts.slide(*is_front, mem::take(item));
                *is_front ^= true;
            }
            (Self::Item(at, value), Value::Compound(parts)) => parts.exchange(*at, value),
            (Self::Insert(at, first, second), Value::Compound(parts)) => {
                parts.insert(*at, mem::take(first), mem::take(second));
                *self = Self::Remove(*at);
            }
            (Self::Remove(at), Value::Compound(parts)) => {
                let (first, second) = parts.remove(*at);
                *self = Self::Insert(*at, first, second);
            }
            _ => {}
        }
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> {
        let values = match self {
            Self::Slide(_, value) | Self::Item(_, value) => [Some(value), None],
            Self::Insert(_, first, second) => [Some(first), Some(second)],
            Self::Remove(_) => [None, None],
        };
        values.into_iter().flatten()
    }
}

impl Node {
    #[inline(always)]
    fn discount(&mut self, item: &Value) {
        if let Value::Compound(parts) = item {
            self.inner -= parts.weight();
        }
    }

    /// Removing items leaves `depth` too high.
    fn exact_depth(&self) -> u32 {
        if self.depth.get() > 0 {
            self.depth
                .set(self.items().iter().filter_map(Value::parts).map(|it| it.exact_depth() + 1).max().unwrap_or(0));
        }
        self.depth.get()
    }

    #[inline(always)]
    pub(crate) fn check_size(&self) -> Result<(), Diagnostic> {
        if self.weight() <= HEAVIEST && self.depth.get() < DEEPEST { Ok(()) } else { self.check_closely() }
    }

    #[cold]
    fn check_closely(&self) -> Result<(), Diagnostic> {
        if self.weight() > HEAVIEST {
            return Err(too_large());
        }
        if self.exact_depth() < DEEPEST {
            return Ok(());
        }
        Err(Diagnostic::error(format!("this value is nested more than {DEEPEST} levels deep"))
            .hint("keep a long chain in a sequence or a map, and not one link inside the next"))
    }
}

pub fn too_large() -> Diagnostic {
    Diagnostic::error(format!("this value is too large: it has more than {} million parts", HEAVIEST / 1_000_000))
        .hint("look for a collection that grows without bound, or a range that is wider than meant")
}

impl Parts {
    /// The item is no key of a map, and no element of a set.
    #[inline]
    pub(crate) fn exchange(&mut self, at: usize, value: &mut Value) {
        let node = self.unique();
        node.admit(value);
        mem::swap(&mut node.buffer[node.start + at], value);
        node.discount(value);
    }

    #[inline]
    pub(crate) fn push(&mut self, item: Value) {
        if self.is_shared() || self.buffer.len() == self.buffer.capacity() {
            self.relocate(0, self.items().len() / 2 + 2);
        }
        self.unique().append(item);
    }

    /// Does nothing, and says so, unless there is room and no limit is near.
    #[inline(always)]
    pub(crate) fn append_quickly(&mut self, item: &Value) -> bool {
        let (weight, depth) = item.parts().map_or((0, 0), |parts| (parts.weight(), parts.depth.get()));
        let has_room = self.buffer.len() < self.buffer.capacity() && !self.is_shared();
        let is_quick = has_room && self.weight() + weight < HEAVIEST && depth + 1 < DEEPEST;
        if is_quick {
            self.unique().append_copy(item);
        }
        is_quick
    }

    /// Gives the item that drops out. The sequence is not empty.
    #[inline(always)]
    pub(crate) fn slide(&mut self, is_front: bool, item: Value) -> Value {
        let has_room = if is_front { self.start > 0 } else { self.buffer.len() < self.buffer.capacity() };
        if !has_room || self.is_shared() {
            let room = self.items().len();
            self.relocate(if is_front { room } else { 0 }, if is_front { 0 } else { room });
        }
        let node = self.unique();
        node.admit(&item);
        let dropped = if is_front {
            node.start -= 1;
            node.buffer[node.start] = item;
            node.buffer.pop().unwrap_or_default()
        } else {
            node.buffer.push(item);
            node.start += 1;
            mem::take(&mut node.buffer[node.start - 1])
        };
        node.discount(&dropped);
        dropped
    }

    /// In a long collection, whichever end is nearer makes way.
    #[inline(always)]
    pub(crate) fn insert(&mut self, at: usize, first: Value, second: Value) {
        let (length, stride) = (self.items().len(), self.stride());
        let in_front = at < length / 2 && length > SHORT;
        let room = if in_front { self.start } else { self.buffer.capacity() - self.buffer.len() };
        if room < stride || self.is_shared() {
            let spare = length / 2 + 2;
            self.relocate(if in_front { spare } else { self.start.min(spare / 2) }, spare);
        }
        let node = self.unique();
        node.admit(&first);
        node.admit(&second);
        node.note_key(&first, true);
        node.finger.set(at as u32);
        if in_front {
            node.start -= stride;
            if at > 0 {
                node.buffer[node.start..node.start + at + stride].rotate_left(stride);
            }
            node.buffer[node.start + at] = first;
            if stride == 2 {
                node.buffer[node.start + at + 1] = second;
            }
        } else if stride == 1 {
            node.buffer.insert(node.start + at, first);
        } else {
            node.buffer.extend([first, second]);
            node.buffer[node.start + at..].as_chunks_mut::<2>().0.rotate_right(1);
        }
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, at: usize) -> (Value, Value) {
        let (length, stride) = (self.items().len(), self.stride());
        let node = self.unique();
        let first = mem::take(&mut node.buffer[node.start + at]);
        let second = if stride == 2 { mem::take(&mut node.buffer[node.start + at + 1]) } else { Value::Undefined };
        node.discount(&first);
        node.discount(&second);
        node.note_key(&first, false);
        if at < length / 2 && (length > SHORT || (at == 0 && node.kind == Kind::Sequence)) {
            if at > 0 {
                node.buffer[node.start..node.start + at + stride].rotate_right(stride);
            }
            node.start += stride;
        } else {
            node.buffer.drain(node.start + at..node.start + at + stride).for_each(mem::forget);
        }
        (first, second)
    }

    /// Copies of items that are in the order that the kind needs.
    pub(crate) fn copy(kind: Kind, items: &[Value]) -> Self {
        let mut copy = Self::new(kind, items.len());
        let node = copy.unique();
        items.iter().for_each(|item| node.append_copy(item));
        copy
    }
}
