//! Finding an element of a set or a key of a map.
//!
//! Loops mostly ask for the same key again or for the next one, so those are tried first, and then the keys are
//! bisected. A collection that is searched often gets a table: of bits if its keys are small natural numbers, which is
//! kept up through changes, and otherwise of hashes, which a change throws away.

use std::hint::select_unpredictable;

use super::parts::Node;
use super::{Kind, Value};

/// What [`Node::searches`] is once there is a table.
const HASHED: u32 = u32::MAX;
const RANKED: u32 = u32::MAX - 1;
/// The keys in a table of bits are below this.
const MOST_RANKED: f64 = 4096.0;

impl Node {
    /// How many items one element takes.
    #[inline(always)]
    pub(crate) fn stride(&self) -> usize {
        1 + usize::from(self.kind == Kind::Map)
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        (self.buffer.len() - self.start) >> usize::from(self.kind == Kind::Map)
    }

    /// Of sets, maps' keys and sequences.
    #[inline]
    pub(crate) fn contains(&self, key: &Value) -> bool {
        if self.kind == Kind::Sequence { self.items().contains(key) } else { self.find(key).is_some() }
    }

    /// The index of the item that is this element or key.
    #[inline(always)]
    pub(crate) fn find(&self, key: &Value) -> Option<usize> {
        match self.searches.get() {
            HASHED => self.probe(key),
            _ => self.locate(key).ok(),
        }
    }

    /// The index of the item that is this element or key, or else of the one that it would go before.
    #[inline(always)]
    pub(crate) fn locate(&self, key: &Value) -> Result<usize, usize> {
        match *key {
            Value::Number(number) => {
                let ranked = if self.searches.get() == RANKED { self.rank(number) } else { None };
                ranked.unwrap_or_else(|| self.search_number(number))
            }
            _ => self.search_any(key),
        }
    }

    #[inline(never)]
    fn search_number(&self, number: f64) -> Result<usize, usize> {
        let (key, is_same) = (Value::Number(number), |item: &Value| matches!(item, Value::Number(it) if *it == number));
        let is_number = |item: Option<&Value>| matches!(item, Some(Value::Number(_)));
        let items = self.items();
        if !is_number(items.first()) || !is_number(items.get(items.len().wrapping_sub(self.stride()))) {
            return self.search_any(&key);
        }
        // Without a jump that depends on the keys.
        let is_before = |item: &Value| if let Value::Number(it) = item { *it } else { f64::NAN } < number;
        self.search(&key, is_before, is_same)
    }

    #[inline(never)]
    fn search_any(&self, key: &Value) -> Result<usize, usize> {
        match key {
            Value::Compound(key_parts) => self.search(
                key,
                #[inline(always)]
                |item| item.parts().is_none_or(|parts| parts.compare(key_parts).is_lt()),
                #[inline(always)]
                |item| item.parts().is_some_and(|parts| parts.is(key_parts) || parts.compare(key_parts).is_eq()),
            ),
            _ => self.search(key, |item| item < key, |item| item == key),
        }
    }

    #[inline(always)]
    fn search(
        &self,
        key: &Value,
        is_before: impl Fn(&Value) -> bool,
        is_same: impl Fn(&Value) -> bool,
    ) -> Result<usize, usize> {
        let (items, stride, finger) = (self.items(), self.stride(), self.finger.get() as usize);
        let is_bounded = finger <= items.len();
        let at = match items.get(finger) {
            Some(item) if is_same(item) => return Ok(finger),
            _ if finger + stride < items.len() && is_same(&items[finger + stride]) => finger + stride,
            _ if is_bounded
                && (finger == items.len() || !is_before(&items[finger]))
                    & (finger == 0 || is_before(&items[finger - stride])) =>
            {
                finger
            }
            _ => {
                self.note_search(key);
                let (mut low, mut count) = (0, self.count());
                while count > 1 {
                    let middle = low + count / 2 * stride;
                    (low, count) = (select_unpredictable(is_before(&items[middle]), middle, low), count - count / 2);
                }
                low + stride * usize::from(count == 1 && is_before(&items[low]))
            }
        };
        self.finger.set(at as u32);
        if at < items.len() && is_same(&items[at]) { Ok(at) } else { Err(at) }
    }

    #[inline(always)]
    fn note_search(&self, key: &Value) {
        let searches = self.searches.get();
        if searches < RANKED {
            self.searches.set(searches + 1);
            if matches!(key, Value::Number(_)) && searches == 0 {
                self.make_ranks();
            } else if searches as usize > 4 + self.count() / 8 {
                self.make_hashes();
            }
        }
    }

    #[cold]
    fn make_hashes(&self) {
        let mut table = self.table.borrow_mut();
        let mask = (3 * self.count()).next_power_of_two() - 1;
        table.clear();
        table.resize(mask + 1, u32::MAX);
        for (index, key) in self.items().iter().enumerate().step_by(self.stride()) {
            let mut at = key.hash() as usize & mask;
            while table[at] != u32::MAX {
                at = (at + 1) & mask;
            }
            table[at] = index as u32;
        }
        self.searches.set(HASHED);
    }

    #[inline(always)]
    fn probe(&self, key: &Value) -> Option<usize> {
        let (table, items, wanted) = (self.table.borrow(), self.items(), key.hash());
        let mut at = wanted as usize;
        loop {
            let index = table[at & (table.len() - 1)] as usize;
            let is_same = match (items.get(index)?, key) {
                (Value::Compound(a), Value::Compound(b)) => a.is(b) || (a.hash.get() == wanted && a.compare(b).is_eq()),
                (item, _) => item == key,
            };
            if is_same {
                self.finger.set(index as u32);
                return Some(index);
            }
            at += 1;
        }
    }

    /// The table's first half has a bit for each key, and its second how many keys come before each word of those.
    #[inline(never)]
    fn make_ranks(&self) {
        let keys = self.items().iter().step_by(self.stride());
        let Some(&Value::Number(last @ 0.0..MOST_RANKED)) = keys.clone().next_back() else { return };
        if f64::from(last as u32) != last {
            return;
        }
        let (mut table, words) = (self.table.borrow_mut(), (last as usize / 32 + 1).next_power_of_two().max(8));
        table.clear();
        table.resize(2 * words, 0);
        for key in keys {
            match *key {
                Value::Number(key) if f64::from(key as u32) == key => {
                    table[key as usize / 32] |= 1 << (key as u32 % 32)
                }
                _ => return,
            }
        }
        for word in 1..words {
            table[words + word] = table[words + word - 1] + table[word - 1].count_ones();
        }
        self.searches.set(RANKED);
    }

    #[inline(always)]
    fn rank(&self, number: f64) -> Option<Result<usize, usize>> {
        let (table, key) = (self.table.borrow(), number as i32);
        let (word, bit) = (key as u32 as usize / 32, 1 << (key as u32 % 32));
        let before = *table.get(table.len() / 2 + word).filter(|_| f64::from(key) == number)?;
        let at = ((before + (table[word] & (bit - 1)).count_ones()) as usize) * self.stride();
        Some(if table[word] & bit == 0 { Err(at) } else { Ok(at) })
    }

    /// Keeps the table true when a key comes or goes.
    #[inline(always)]
    pub(super) fn note_key(&mut self, key: &Value, has_come: bool) {
        if self.searches.replace(0) == RANKED
            && let Value::Number(number) = *key
            && let (table, key) = (self.table.get_mut(), number as i32)
            && let (words, word) = (table.len() / 2, key as u32 as usize / 32)
            && word < words
            && f64::from(key) == number
        {
            table[word] ^= 1 << (key % 32);
            let change = if has_come { 1 } else { u32::MAX };
            table[words + word + 1..].iter_mut().for_each(|before| *before = before.wrapping_add(change));
            self.searches.set(RANKED);
        }
    }
}
