//! Finding an element of a set or a key of a map.
//!
//! Loops mostly ask for the same key again or for the next one, so those are tried first. A collection that is searched
//! often between changes gets a hash table. Otherwise it is bisected.

use std::cmp::Ordering;

use super::parts::Node;
use super::{Kind, Value};

/// Below this many keys, bisection is as quick as hashing.
const FEW: usize = 5;
const MIX: u64 = 0x9E37_79B9_7F4A_7C15;

#[inline(always)]
fn mix(bits: u64) -> u64 {
    (bits ^ bits >> 32).wrapping_mul(MIX)
}

/// Equal values have the same.
#[inline(always)]
fn hash(value: &Value) -> u32 {
    let bits = match value {
        Value::Number(number) => (number + 0.0).to_bits(),
        Value::Compound(parts) if parts.hash.get() != 0 => return parts.hash.get(),
        Value::Compound(parts) => return parts.work_out_hash(),
        Value::Quote(quote) => quote.0.into(),
        Value::Char(char) => (*char).into(),
        Value::Object(object) => object.0.into(),
        Value::Bool(truth) => (*truth).into(),
        Value::Undefined | Value::Nil => 0,
    };
    (mix(bits) >> 32) as u32
}

impl Node {
    fn work_out_hash(&self) -> u32 {
        let compared = self.items().iter().enumerate().filter(|(index, _)| self.is_compared(*index));
        let all = compared.fold(1, |all: u64, (_, item)| all.rotate_left(23).wrapping_add(mix(hash(item).into())));
        self.hash.set((mix(all) >> 32) as u32 | 1 << 31);
        self.hash.get()
    }

    /// How many items one element takes.
    #[inline(always)]
    pub(crate) fn stride(&self) -> usize {
        1 + usize::from(self.kind == Kind::Map)
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        (self.buffer.len() - self.start) >> usize::from(self.kind == Kind::Map)
    }

    /// The index of the item that is this element or key.
    #[inline]
    pub(crate) fn find(&self, key: &Value) -> Option<usize> {
        let (items, stride) = (self.items(), self.stride());
        let finger = self.finger.get() as usize;
        let is_at = |at: usize| match (items.get(at), key) {
            (Some(Value::Number(a)), Value::Number(b)) => a == b,
            (Some(Value::Compound(a)), Value::Compound(b)) => a.is(b),
            (Some(Value::Quote(a)), Value::Quote(b)) => a == b,
            _ => false,
        };
        let found = match self.searches.get() {
            u32::MAX => self.probe(key)?,
            _ if is_at(finger) => return Some(finger),
            _ if is_at(finger + stride) => finger + stride,
            _ => self.search(key)?,
        };
        self.finger.set(found as u32);
        Some(found)
    }

    #[inline(never)]
    fn search(&self, key: &Value) -> Option<usize> {
        let count = self.count();
        self.searches.set(self.searches.get() + u32::from(count >= FEW));
        // Comparing values with parts is slow, so their table pays sooner.
        if self.searches.get() as usize > 4 + count / if key.parts().is_some() { 16 } else { 4 } {
            self.tabulate();
        }
        self.bisect(key).ok()
    }

    fn tabulate(&self) {
        let mut table = self.table.borrow_mut();
        let mask = (3 * self.count()).next_power_of_two() - 1;
        table.clear();
        table.resize(mask + 1, u32::MAX);
        for (index, key) in self.items().iter().enumerate().step_by(self.stride()) {
            let mut at = hash(key) as usize & mask;
            while table[at] != u32::MAX {
                at = (at + 1) & mask;
            }
            table[at] = index as u32;
        }
        self.searches.set(u32::MAX);
    }

    #[inline(always)]
    fn probe(&self, key: &Value) -> Option<usize> {
        let (table, items, wanted) = (self.table.borrow(), self.items(), hash(key));
        let mut at = wanted as usize;
        loop {
            let index = table[at & (table.len() - 1)] as usize;
            let is_same = match (items.get(index)?, key) {
                (Value::Compound(a), Value::Compound(b)) => a.is(b) || (a.hash.get() == wanted && a.compare(b).is_eq()),
                (item, _) => item == key,
            };
            if is_same {
                return Some(index);
            }
            at += 1;
        }
    }

    /// The index of the item that is this element or key, or else of the one that it would go before.
    #[inline]
    pub(crate) fn locate(&self, key: &Value) -> Result<usize, usize> {
        let (items, finger) = (self.items(), self.finger.get() as usize);
        if self.searches.get() == u32::MAX
            && let Some(found) = self.probe(key)
        {
            return Ok(found);
        }
        if items.get(finger) == Some(key) {
            return Ok(finger);
        }
        self.bisect(key)
    }

    fn bisect(&self, key: &Value) -> Result<usize, usize> {
        #[inline(always)]
        fn by(node: &Node, order: impl Fn(&Value) -> Ordering) -> Result<usize, usize> {
            if node.kind == Kind::Map {
                node.pairs().binary_search_by(|pair| order(&pair[0])).map(|at| 2 * at).map_err(|at| 2 * at)
            } else {
                node.items().binary_search_by(order)
            }
        }
        let Value::Number(number) = *key else { return by(self, |item| item.cmp(key)) };
        let is_before = |item: &Value| if let Value::Number(it) = item { *it < number } else { item.tag() < key.tag() };
        let at = match self.kind {
            Kind::Map => 2 * self.pairs().partition_point(|pair| is_before(&pair[0])),
            _ => self.items().partition_point(is_before),
        };
        if self.items().get(at) == Some(key) { Ok(at) } else { Err(at) }
    }

    /// Of sets, maps' keys and sequences.
    #[inline]
    pub(crate) fn contains(&self, key: &Value) -> bool {
        if self.kind == Kind::Sequence { self.items().contains(key) } else { self.find(key).is_some() }
    }
}
