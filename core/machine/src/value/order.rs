//! The order and the hashes of values. Equal values have the same hash.

use std::cmp::Ordering;

use super::parts::Node;
use super::{Parts, Value};

/// Marks in the hash of a value with parts: that it is known, and how its digest was made, if it has one.
const KNOWN: u32 = 1 << 31;
const OF_TEXT: u32 = 1 << 30;
const OF_SCALARS: u32 = 1 << 29;
const DIGESTED: u32 = OF_TEXT | OF_SCALARS;

#[inline(always)]
fn mix(bits: u64) -> u64 {
    (bits ^ bits >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Value {
    #[inline(always)]
    pub(super) fn hash(&self) -> u32 {
        let bits = match self {
            Self::Number(number) => (number + 0.0).to_bits(),
            Self::Compound(parts) => return parts.known_hash(),
            Self::Quote(quote) => quote.0.into(),
            Self::Char(char) => (*char).into(),
            Self::Object(object) => object.0.into(),
            Self::Bool(truth) => (*truth).into(),
            Self::Undefined | Self::Nil => 0,
        };
        (mix(bits) >> 32) as u32
    }

    /// In the order of the values, and above 0.
    fn in_32_bits(&self) -> Option<u32> {
        let content = match *self {
            Self::Nil => 0,
            Self::Bool(truth) => truth.into(),
            Self::Number(number) if f64::from(number as i32) == number => (number as i32).checked_add(1 << 28)? as u32,
            Self::Char(char) => char.into(),
            Self::Quote(quote) => quote.0,
            _ => return None,
        };
        (content < 1 << 29).then(|| u32::from(self.tag()) << 29 | content)
    }
}

impl Node {
    #[inline(always)]
    fn known_hash(&self) -> u32 {
        if self.hash.get() == 0 {
            self.work_out_hash();
        }
        self.hash.get()
    }

    /// Short texts, and records of a few small scalars, also get a digest: a number that is ordered as they are.
    fn work_out_hash(&self) {
        let items = self.items();
        let compared = items.iter().enumerate().filter(|(index, _)| self.is_compared(*index));
        let all = compared.fold(1, |all: u64, (_, item)| all.rotate_left(23).wrapping_add(mix(item.hash().into())));
        let digest = |bits: usize, code: fn(&Value) -> Option<u32>| {
            let mut codes =
                items.iter().zip(1..).map(|(item, nth)| Some(u128::from(code(item)?) << (128 - nth * bits)));
            (items.len() * bits <= 128 && self.uncompared == 0)
                .then(|| codes.try_fold(0, |all, code| Some(all | code?)))?
        };
        let text =
            digest(8, |item| if let Value::Char(char @ '\u{1}'..='\u{ff}') = item { Some(*char as u32) } else { None });
        let made = text.map(|it| (it, OF_TEXT)).or_else(|| Some((digest(32, Value::in_32_bits)?, OF_SCALARS)));
        let (digest, mark) = made.unwrap_or_default();
        self.digest.set([(digest >> 64) as u64, digest as u64]);
        self.hash.set((mix(all) >> 35) as u32 | KNOWN | mark);
    }

    #[inline(always)]
    fn is_compared(&self, index: usize) -> bool {
        index >= 64 || self.uncompared >> index & 1 == 0
    }
}

impl Parts {
    #[inline(always)]
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        if self.hash.get() & other.hash.get() & DIGESTED != 0 && self.kind == other.kind && self.label == other.label {
            let wide = |[high, low]: [u64; 2]| u128::from(high) << 64 | u128::from(low);
            return wide(self.digest.get()).cmp(&wide(other.digest.get()));
        }
        self.compare_items(other)
    }

    #[inline(never)]
    fn compare_items(&self, other: &Self) -> Ordering {
        if self.is(other) {
            return Ordering::Equal;
        }
        if (self.kind, self.label) != (other.kind, other.label) {
            return (self.kind, self.label).cmp(&(other.kind, other.label));
        }
        let (ours, theirs) = (self.items(), other.items());
        if ours.len().max(theirs.len()) <= 16 && self.depth.get() + other.depth.get() == 0 {
            self.known_hash();
            other.known_hash();
        }
        for (index, (a, b)) in ours.iter().zip(theirs).enumerate() {
            let order = a.cmp(b);
            if order.is_ne() && self.is_compared(index) {
                return order;
            }
        }
        ours.len().cmp(&theirs.len())
    }
}

impl Ord for Value {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => a.partial_cmp(b).unwrap_or(Ordering::Equal),
            (Self::Compound(a), Self::Compound(b)) => a.compare(b),
            _ => self.compare_others(other),
        }
    }
}

impl Value {
    fn compare_others(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Char(a), Self::Char(b)) => a.cmp(b),
            (Self::Quote(a), Self::Quote(b)) => a.cmp(b),
            (Self::Object(a), Self::Object(b)) => a.cmp(b),
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            _ => self.tag().cmp(&other.tag()),
        }
    }
}

impl PartialOrd for Value {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => a == b,
            (Self::Compound(a), Self::Compound(b)) => {
                a.is(b) || (a.buffer.len() - a.start == b.buffer.len() - b.start && a.compare(b).is_eq())
            }
            _ => self.compare_others(other).is_eq(),
        }
    }
}

impl Eq for Value {}
