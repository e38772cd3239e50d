//! The one form of every value with parts, and the pool that spares a warm program from allocating them.

use std::cell::{Cell, RefCell};

use std::rc::Rc;
use std::{fmt, mem};

use super::Value;

/// Buffers of up to 2 to the power of this, less one, are pooled.
const SIZES: usize = 14;
/// How many values the pooled buffers of one size have room for.
const POOLED: usize = 1 << 15;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    #[default]
    Sequence,
    /// In ascending order.
    Set,
    /// Keys in ascending order, each followed by its value.
    Map,
    Tuple,
    Record,
    Token,
    /// Its object or `nil`, and then its captures.
    Closure,
}

#[derive(Default)]
pub struct Node {
    /// Those before `start` are undefined: room to grow at the front.
    pub(crate) buffer: Vec<Value>,
    pub(crate) start: usize,
    pub(crate) kind: Kind,
    /// The type of a record, or the routine of a closure.
    pub(crate) label: u32,
    pub(super) uncompared: u64,
    /// How many values are inside its items, however deep and however often shared.
    pub(super) inner: u64,
    /// No less than the number of levels inside its items.
    pub(super) depth: Cell<u32>,
    /// Or 0 if it is not known.
    pub(crate) hash: Cell<u32>,
    /// What stands for the items in comparisons, if the hash says so.
    pub(super) digest: Cell<[u64; 2]>,
    /// Where the last search ended.
    pub(super) finger: Cell<u32>,
    /// How many searches went without `table` since the keys changed, or what kind of table there is.
    pub(super) searches: Cell<u32>,
    pub(super) table: RefCell<Vec<u32>>,
}

#[derive(Clone)]
#[repr(transparent)]
pub struct Parts(Rc<Node>);

thread_local! {
    static POOL: RefCell<[Vec<Rc<Node>>; SIZES]> = const { RefCell::new([const { Vec::new() }; SIZES]) };
}

impl Drop for Parts {
    #[inline(always)]
    fn drop(&mut self) {
        if Rc::strong_count(&self.0) == 1 {
            self.recycle();
        }
    }
}

impl std::ops::Deref for Parts {
    type Target = Node;

    #[inline(always)]
    fn deref(&self) -> &Node {
        &self.0
    }
}

impl fmt::Debug for Parts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}{:?}", self.kind, self.items())
    }
}

impl Node {
    #[inline(always)]
    pub(crate) fn items(&self) -> &[Value] {
        &self.buffer[self.start..]
    }

    #[inline(always)]
    pub(crate) fn pairs(&self) -> &[[Value; 2]] {
        self.items().as_chunks().0
    }

    /// Accounts for a new item.
    #[inline(always)]
    pub(super) fn admit(&mut self, item: &Value) {
        if let Value::Compound(parts) = item {
            self.inner += parts.weight();
            self.depth.set(self.depth.get().max(parts.depth.get() + 1));
        }
    }

    /// There has to be room for it.
    #[inline(always)]
    pub(crate) fn append(&mut self, item: Value) {
        self.admit(&item);
        self.buffer.push(item);
    }

    #[inline(always)]
    pub(crate) fn append_copy(&mut self, item: &Value) {
        // Each arm writes its value straight to the buffer.
        match item {
            Value::Number(number) if self.buffer.len() < self.buffer.capacity() => {
                self.buffer.push(Value::Number(*number))
            }
            Value::Compound(parts) if self.buffer.len() < self.buffer.capacity() => {
                self.buffer.push(Value::Compound(parts.clone()));
                self.admit(item);
            }
            _ => self.append(item.clone()),
        }
    }

    /// How many values are in it, however deep.
    #[inline(always)]
    pub(crate) fn weight(&self) -> u64 {
        (self.buffer.len() - self.start) as u64 + self.inner
    }

    fn recount(&mut self) {
        self.inner = self.items().iter().filter_map(Value::parts).map(|parts| parts.weight()).sum();
    }
}

impl Parts {
    /// Empty, with room for so many items.
    #[inline]
    pub(crate) fn new(kind: Kind, room: usize) -> Self {
        let size = room.max(2).next_power_of_two();
        let pooled = POOL.try_with(|pool| pool.borrow_mut().get_mut(size.ilog2() as usize)?.pop());
        let mut parts = Self(pooled.ok().flatten().unwrap_or_else(|| {
            let buffer = Vec::with_capacity(if size < 1 << SIZES { size } else { room });
            Rc::new(Node { buffer, ..Node::default() })
        }));
        parts.unique().kind = kind;
        parts
    }

    /// There are no more than `room` items.
    #[inline]
    pub(crate) fn of(kind: Kind, room: usize, items: impl IntoIterator<Item = Value>) -> Self {
        let mut parts = Self::new(kind, room);
        let node = parts.unique();
        items.into_iter().for_each(|item| node.append(item));
        parts
    }

    pub(crate) fn labelled(mut self, label: u32, uncompared: u64) -> Self {
        let node = self.unique();
        (node.label, node.uncompared) = (label, uncompared);
        self
    }

    #[inline(never)]
    fn recycle(&mut self) {
        let Some(node) = Rc::get_mut(&mut self.0) else { return };
        let size = node.buffer.capacity().max(1).ilog2() as usize;
        if node.depth.get() == 0 {
            node.buffer.drain(..).for_each(mem::forget);
        } else {
            node.buffer.clear();
        }
        (node.start, node.label, node.uncompared, node.inner) = (0, 0, 0, 0);
        (node.depth, node.hash, node.finger, node.searches) = Default::default();
        // While the thread ends there is no pool, and the buffer is freed.
        let _ = POOL.try_with(|pool| {
            if let Some(spare) = pool.borrow_mut().get_mut(size).filter(|spare| spare.len() << size < POOLED) {
                spare.push(Rc::clone(&self.0));
            }
        });
    }

    #[inline(always)]
    pub(crate) fn is(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    #[inline(always)]
    pub(crate) fn is_shared(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }

    /// For a change. What is shared is copied first.
    #[inline(always)]
    pub(crate) fn unique(&mut self) -> &mut Node {
        if self.is_shared() {
            self.relocate(0, 0);
        }
        let node = Rc::get_mut(&mut self.0).expect("a copy has one holder");
        node.hash.set(0);
        node
    }

    /// Moves to a buffer of its own, with this much room before and after the items.
    #[inline(never)]
    pub(super) fn relocate(&mut self, before: usize, after: usize) {
        let mut moved = Self::new(self.kind, before + self.items().len() + after);
        let node = moved.unique();
        node.buffer.resize_with(before, Value::default);
        (node.start, node.label, node.uncompared, node.inner) = (before, self.label, self.uncompared, self.inner);
        node.depth.set(self.depth.get());
        match Rc::get_mut(&mut self.0) {
            Some(old) => node.buffer.extend(old.buffer.drain(old.start..)),
            None => node.buffer.extend(self.items().iter().cloned()),
        }
        *self = moved;
    }

    /// Makes a set of items in any order.
    pub(crate) fn sort_set(&mut self) {
        let node = self.unique();
        node.kind = Kind::Set;
        if !node.items().is_sorted_by(|a, b| a < b) {
            node.buffer.drain(..mem::take(&mut node.start));
            node.buffer.sort_unstable();
            node.buffer.dedup();
            node.recount();
        }
    }

    /// Makes a map of pairs in any order, or gives a key that has two values.
    pub(crate) fn sort_map(&mut self) -> Result<(), Value> {
        let node = self.unique();
        node.kind = Kind::Map;
        // While it was a list, the finger may have come to rest on what is now a value.
        node.finger.set(0);
        if node.pairs().is_sorted_by(|a, b| a[0] < b[0]) {
            return Ok(());
        }
        let pairs = node.buffer[node.start..].as_chunks_mut::<2>().0;
        pairs.sort_unstable_by(|a, b| a[0].cmp(&b[0]));
        let mut last = 0;
        for next in 1..pairs.len() {
            if pairs[next][0] != pairs[last][0] {
                last += 1;
                pairs.swap(last, next);
            } else if pairs[next][1] != pairs[last][1] {
                return Err(pairs[next][0].clone());
            }
        }
        node.buffer.truncate(node.start + 2 * (last + 1));
        node.recount();
        Ok(())
    }
}
