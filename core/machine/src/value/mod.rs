//! Values. Those with parts are shared, and copied when one of several holders changes them.

mod edit;
mod order;
mod parts;
mod search;

use lockstep_ir::objects::{Definition, Program, QuoteId, RoutineId, TypeId};

pub(crate) use edit::{Edit, HEAVIEST, too_large};
pub use parts::Parts;
pub(crate) use parts::{Kind, Node};

/// It is used again after its object has been collected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub u32);

/// Native code relies on the layout: the number of the variant, and then its content.
#[derive(Debug, Default)]
#[repr(u64)]
pub enum Value {
    /// What a variable holds before it has a value.
    #[default]
    Undefined,
    Nil,
    Bool(bool),
    Number(f64),
    Char(char),
    Quote(QuoteId),
    Object(ObjectId),
    /// See [`Value::view`].
    Compound(Parts),
}

/// A copy of what is in a value. Sets and maps are in ascending order.
#[derive(Clone, Debug, PartialEq)]
pub enum View {
    Scalar,
    Sequence(Vec<Value>),
    Set(Vec<Value>),
    Map(Vec<(Value, Value)>),
    Tuple(Vec<Value>),
    Record(TypeId, Vec<Value>),
    Token(Value),
    Closure(RoutineId),
}

impl Value {
    pub fn text(text: &str) -> Self {
        Parts::of(Kind::Sequence, text.len(), text.chars().map(Self::Char)).into()
    }

    pub fn sequence(items: Vec<Self>) -> Self {
        Parts::of(Kind::Sequence, items.len(), items).into()
    }

    pub fn set(items: Vec<Self>) -> Self {
        let mut set = Parts::of(Kind::Set, items.len(), items);
        set.sort_set();
        set.into()
    }

    /// Gives nothing if one key has two values.
    pub fn map(pairs: Vec<(Self, Self)>) -> Option<Self> {
        let mut map = Parts::of(Kind::Map, 2 * pairs.len(), pairs.into_iter().flat_map(<[Self; 2]>::from));
        map.sort_map().ok().map(|()| map.into())
    }

    pub fn tuple(parts: Vec<Self>) -> Self {
        Parts::of(Kind::Tuple, parts.len(), parts).into()
    }

    /// Neither the types of the parts nor the invariant are checked.
    pub fn record(program: &Program, ty: TypeId, parts: Vec<Self>) -> Self {
        Parts::of(Kind::Record, parts.len(), parts).labelled(ty.0, uncompared(program, ty)).into()
    }

    pub fn token(inner: Self) -> Self {
        Parts::of(Kind::Token, 1, [inner]).into()
    }

    /// The characters of a sequence that holds nothing else. It may be empty.
    pub fn as_text(&self) -> Option<String> {
        let parts = self.parts().filter(|parts| parts.kind == Kind::Sequence)?;
        parts.items().iter().map(|item| if let Self::Char(it) = item { Some(*it) } else { None }).collect()
    }

    pub fn each_object(&self, visit: &mut dyn FnMut(ObjectId)) {
        match self {
            Self::Object(object) => visit(*object),
            Self::Compound(parts) => parts.items().iter().for_each(|item| item.each_object(visit)),
            _ => {}
        }
    }

    pub fn view(&self) -> View {
        let Self::Compound(parts) = self else { return View::Scalar };
        let items = parts.items();
        match parts.kind {
            Kind::Sequence => View::Sequence(items.to_vec()),
            Kind::Set => View::Set(items.to_vec()),
            Kind::Map => View::Map(parts.pairs().iter().map(|pair| pair.clone().into()).collect()),
            Kind::Tuple => View::Tuple(items.to_vec()),
            Kind::Record => View::Record(TypeId(parts.label), items.to_vec()),
            Kind::Token => View::Token(items[0].clone()),
            Kind::Closure => View::Closure(RoutineId(parts.label)),
        }
    }

    /// Like `==`, but it also sees the fields of records that equality leaves out.
    pub fn is_identical(&self, other: &Self) -> bool {
        let (Self::Compound(a), Self::Compound(b)) = (self, other) else { return self == other };
        a.is(b)
            || ((a.kind, a.label, a.items().len()) == (b.kind, b.label, b.items().len())
                && a.items().iter().zip(b.items()).all(|(a, b)| a.is_identical(b)))
    }

    #[inline(always)]
    pub(crate) fn parts(&self) -> Option<&Parts> {
        if let Self::Compound(parts) = self { Some(parts) } else { None }
    }

    #[inline(always)]
    fn clone_other(&self) -> Self {
        match *self {
            Self::Nil => Self::Nil,
            Self::Bool(truth) => Self::Bool(truth),
            Self::Char(char) => Self::Char(char),
            Self::Quote(quote) => Self::Quote(quote),
            Self::Object(object) => Self::Object(object),
            _ => Self::Undefined,
        }
    }

    /// The number of the variant.
    #[inline(always)]
    pub(crate) fn tag(&self) -> u8 {
        match self {
            Self::Undefined => 0,
            Self::Nil => 1,
            Self::Bool(_) => 2,
            Self::Number(_) => 3,
            Self::Char(_) => 4,
            Self::Quote(_) => 5,
            Self::Object(_) => 6,
            Self::Compound(_) => 7,
        }
    }
}

/// A bit for each field that equality leaves out.
pub(crate) fn uncompared(program: &Program, ty: TypeId) -> u64 {
    let Definition::Record(fields) = &program[ty].definition else { return 0 };
    fields.iter().zip(0..u64::BITS).map(|(field, bit)| u64::from(!field.compared) << bit).sum()
}

impl From<Parts> for Value {
    #[inline(always)]
    fn from(parts: Parts) -> Self {
        Self::Compound(parts)
    }
}

impl Clone for Value {
    /// The common kinds go without a table of jumps.
    #[inline(always)]
    fn clone(&self) -> Self {
        match self {
            Self::Number(number) => Self::Number(*number),
            Self::Compound(parts) => Self::Compound(parts.clone()),
            _ => self.clone_other(),
        }
    }
}
