//! The operators on collections that make a new one.

use std::cmp::Ordering;

use lockstep_ir::objects::{Binary, Unary};

use super::faults::error;
use crate::value::{HEAVIEST, Kind, Parts, Value, too_large};
use crate::{Machine, Result};

pub fn range(from: f64, to: f64) -> Result<Parts> {
    let (first, last) = (from.ceil(), to.floor());
    let count = (last - first + 1.0).max(0.0);
    if count > HEAVIEST as f64 {
        return Err(too_large());
    }
    if count > 0.0 && first.abs().max(last.abs()) > crate::bytecode::MOST as f64 {
        return Err(error("the integers of this range are too large to be exact", super::INEXACT.1));
    }
    Ok(Parts::of(Kind::Set, count as usize, (0..count as usize).map(|step| Value::Number(first + step as f64))))
}

/// One side of a way to make two of a collection. The first way halves it.
pub fn divide(whole: &Parts, way: usize, is_right: bool) -> Option<Parts> {
    let (count, half) = (whole.count(), whole.count() / 2);
    if whole.kind == Kind::Sequence {
        let cut = if way % 2 == 1 { (count - half).checked_sub(way.div_ceil(2))? } else { count - half + way / 2 };
        let (left, right) = whole.items().split_at_checked(cut)?;
        return Some(Parts::copy(Kind::Sequence, if is_right { right } else { left }));
    }
    let is_flipped = |index: usize| way.checked_shr(index as u32).is_some_and(|bits| bits & 1 == 1);
    let side =
        whole.items().chunks(whole.stride()).enumerate().filter(|(at, _)| (*at >= half) ^ is_flipped(*at) == is_right);
    let exists = way.checked_shr(count as u32).is_none_or(|beyond| beyond == 0);
    exists.then(|| Parts::of(whole.kind, whole.items().len(), side.flat_map(|(_, items)| items).cloned()))
}

fn members(whole: &Parts) -> impl Iterator<Item = &Parts> {
    whole.items().iter().filter_map(Value::parts)
}

fn set_of<'a>(room: usize, items: impl Iterator<Item = &'a Value>) -> Parts {
    let mut set = Parts::of(Kind::Set, room, items.cloned());
    set.sort_set();
    set
}

fn power(set: &Parts) -> Result<Parts> {
    let count = set.count();
    if count > 24 || (set.weight() + 2) << count > 2 * HEAVIEST {
        return Err(too_large());
    }
    let subset = |chosen: usize| {
        let items = set.items().iter().enumerate().filter(|(index, _)| chosen >> index & 1 == 1);
        Parts::of(Kind::Set, chosen.count_ones() as usize, items.map(|(_, item)| item.clone())).into()
    };
    let mut all = Parts::of(Kind::Set, 1 << count, (0..1 << count).map(subset));
    all.sort_set();
    Ok(all)
}

/// The elements of a set or a map whose keys are among those of another, or are not.
fn restrict(whole: &Parts, keys: &Parts, are_kept: bool) -> Parts {
    if whole.kind == Kind::Map { sift::<2>(whole, keys, are_kept) } else { sift::<1>(whole, keys, are_kept) }
}

fn sift<const STRIDE: usize>(whole: &Parts, keys: &Parts, are_kept: bool) -> Parts {
    let (others, stride, mut at) = (keys.items(), keys.stride(), 0);
    let is_lopsided = keys.count() > 4 * whole.count();
    let mut result = Parts::new(whole.kind, whole.items().len());
    let node = result.unique();
    for element in whole.items().as_chunks::<STRIDE>().0 {
        let is_in = loop {
            if is_lopsided || at >= others.len() {
                break is_lopsided && keys.find(&element[0]).is_some();
            }
            match others[at].cmp(&element[0]) {
                Ordering::Less => at += stride,
                Ordering::Greater => break false,
                Ordering::Equal => {
                    at += stride;
                    break true;
                }
            }
        };
        if is_in == are_kept {
            for item in element {
                node.append_copy(item);
            }
        }
    }
    result
}

/// Of two sets or two maps. Where both have a key, `both` is asked first, and the second wins.
#[inline(always)]
fn unite(
    first: &Parts,
    second: &Parts,
    stride: usize,
    both: impl Fn(&[Value], &[Value]) -> Result<()>,
) -> Result<Parts> {
    let (mut a, mut b) = (first.items(), second.items());
    let mut result = Parts::new(first.kind, a.len() + b.len());
    let node = result.unique();
    while let (Some(ours), Some(theirs)) = (a.get(..stride), b.get(..stride)) {
        let order = ours[0].cmp(&theirs[0]);
        if order.is_eq() {
            both(ours, theirs)?;
        }
        if order.is_lt() { ours } else { theirs }.iter().for_each(|item| node.append_copy(item));
        a = &a[if order.is_le() { stride } else { 0 }..];
        b = &b[if order.is_ge() { stride } else { 0 }..];
    }
    a.iter().chain(b).for_each(|item| node.append_copy(item));
    Ok(result)
}

impl Machine {
    /// Makes a set or a map of items in any order.
    pub(super) fn sort(&self, parts: &mut Parts, kind: Kind) -> Result<()> {
        if kind == Kind::Set {
            parts.sort_set();
            return Ok(());
        }
        parts.sort_map().map_err(|key| self.clash(&key))
    }

    pub(super) fn unary(&mut self, operator: Unary, a: &Parts) -> Result<Parts> {
        let items = a.items();
        let all = |kind| {
            let room = members(a).map(|member| member.items().len()).sum();
            Parts::of(kind, room, members(a).flat_map(|member| member.items()).cloned())
        };
        self.charge(items.len() as u64);
        Ok(match operator {
            Unary::PowerSet => {
                let all = power(a)?;
                self.charge(all.weight());
                all
            }
            Unary::ConcatenationOfAll => all(Kind::Sequence),
            Unary::UnionOfAll | Unary::MergeOfAll => {
                let kind = if operator == Unary::UnionOfAll { Kind::Set } else { Kind::Map };
                let mut all = all(kind);
                self.charge(all.items().len() as u64);
                self.sort(&mut all, kind)?;
                all
            }
            Unary::IntersectionOfAll => {
                self.charge(a.weight());
                let common = members(a).cloned().reduce(|common, next| restrict(&common, &next, true));
                common.ok_or_else(|| error("`dinter` of the empty set is not defined", "test it against `{}` first"))?
            }
            Unary::Elements => set_of(items.len(), items.iter()),
            Unary::Indices => range(1.0, items.len() as f64)?,
            Unary::Reverse => Parts::of(Kind::Sequence, items.len(), items.iter().rev().cloned()),
            Unary::Domain => Parts::of(Kind::Set, a.count(), a.pairs().iter().map(|[key, _]| key.clone())),
            Unary::Range => set_of(a.count(), a.pairs().iter().map(|[_, value]| value)),
            Unary::Inverse => {
                let swapped = a.pairs().iter().flat_map(|[key, value]| [value.clone(), key.clone()]);
                let mut inverse = Parts::of(Kind::Map, items.len(), swapped);
                let message = "this map has no inverse: several keys have the value {}";
                inverse.sort_map().map_err(|value| self.fault(message, &value, "`inverse` needs an `inmap`"))?;
                inverse
            }
            _ => unreachable!("the other operators have instructions of their own"),
        })
    }

    pub(super) fn binary(&mut self, operator: Binary, a: &Parts, b: &Value) -> Result<Parts> {
        self.charge(a.items().len() as u64 / 4);
        let b = match b {
            Value::Compound(b) => b,
            Value::Number(count) => return self.iterate(a, *count),
            _ => unreachable!("an operand is of the kind that its operator needs"),
        };
        self.charge(b.items().len() as u64 / 4);
        Ok(match operator {
            Binary::Concatenate => {
                Parts::of(Kind::Sequence, a.items().len() + b.items().len(), a.items().iter().chain(b.items()).cloned())
            }
            Binary::Union => unite(a, b, 1, |_, _| Ok(()))?,
            Binary::Merge => {
                unite(a, b, 2, |ours, theirs| if ours[1] == theirs[1] { Ok(()) } else { Err(self.clash(&ours[0])) })?
            }
            Binary::Override if a.kind == Kind::Map => unite(a, b, 2, |_, _| Ok(()))?,
            Binary::Override => {
                let mut result = a.clone();
                for [index, value] in b.pairs() {
                    result.exchange(self.index_of(a, index)?, &mut value.clone());
                }
                result
            }
            Binary::Intersection if a.count() > 4 * b.count() && b.kind == Kind::Set => restrict(b, a, true),
            Binary::Intersection | Binary::Difference => restrict(a, b, operator == Binary::Intersection),
            Binary::DomainTo | Binary::DomainBy => restrict(b, a, operator == Binary::DomainTo),
            Binary::RangeTo | Binary::RangeBy => {
                let kept =
                    a.pairs().iter().filter(|[_, value]| b.find(value).is_some() == (operator == Binary::RangeTo));
                Parts::of(Kind::Map, a.items().len(), kept.flatten().cloned())
            }
            Binary::Compose => self.compose(a, b)?,
            _ => unreachable!("the other operators have instructions of their own"),
        })
    }

    fn compose(&self, outer: &Parts, inner: &Parts) -> Result<Parts> {
        let mut result = Parts::new(Kind::Map, inner.items().len());
        for [key, between] in inner.pairs() {
            result.push(key.clone());
            result.push(outer.items()[self.index_of(outer, between)?].clone());
        }
        Ok(result)
    }

    /// By squaring, so that any count is quick.
    fn iterate(&mut self, map: &Parts, count: f64) -> Result<Parts> {
        if count < 0.0 || count.fract() != 0.0 {
            return Err(self.fault(
                "a map cannot be applied {} times",
                &Value::Number(count),
                "`**` needs a `nat` here",
            ));
        }
        let identity = map.pairs().iter().flat_map(|[key, _]| [key.clone(), key.clone()]);
        let (mut result, mut square, mut count) =
            (Parts::of(Kind::Map, map.items().len(), identity), map.clone(), count as u64);
        while count > 0 {
            if count & 1 == 1 {
                result = self.compose(&square, &result)?;
            }
            count >>= 1;
            if count > 0 {
                square = self.compose(&square, &square)?;
            }
            self.charge(map.items().len() as u64);
        }
        Ok(result)
    }
}
