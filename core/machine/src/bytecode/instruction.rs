//! The instructions, and the places that they read and write.

use lockstep_ir::Function;
use lockstep_ir::objects::{
    Binary, ClassId, Cost, CounterId, FieldId, History, Native, QuoteId, RoutineId, Type, Unary,
};

use crate::value::Kind;

/// An instruction takes any place whose value is of the type that it needs.
///
/// A frame has words and values. The even words hold reals. The odd ones hold integers, truth values and objects.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loc {
    Real(u32),
    Int(u32),
    Bool(u32),
    Object(u32),
    Value(u32),
    /// A value that nothing reads afterwards. The instruction empties it, so that it does not count as a holder.
    Last(u32),
    /// A slot of the heap.
    Static(u32),
    /// The slot so far after the one whose number is in a word.
    Field(u32, u32),
    Nil,
    Truth(bool),
    Number(f64),
    Char(char),
    Quote(QuoteId),
}

/// The object of a routine that has one.
pub const THIS: Loc = Loc::Object(1);

impl Loc {
    /// For a reader that is not the last.
    pub fn kept(self) -> Self {
        if let Self::Last(register) = self { Self::Value(register) } else { self }
    }

    pub fn word(self) -> Option<u32> {
        match self {
            Self::Real(word) | Self::Int(word) | Self::Bool(word) | Self::Object(word) => Some(word),
            _ => None,
        }
    }

    pub fn is_slot(self) -> bool {
        matches!(self, Self::Static(_) | Self::Field(..))
    }

    pub fn is_constant(self) -> bool {
        matches!(self, Self::Nil | Self::Truth(_) | Self::Number(_) | Self::Char(_) | Self::Quote(_))
    }
}

/// The index of an instruction. While a routine is being compiled, it is the number of a label.
pub type Label = u32;

#[derive(Clone, Debug)]
pub enum Test {
    True(Loc),
    Reals(Binary, Loc, Loc),
    Integers(Binary, Loc, Loc),
    Equal(Loc, Loc),
    Defined(Loc),
    /// Whether a number is an integer of less than 2^53 in size.
    Whole(Loc),
    /// A set, a map with its keys, or a sequence, and what is looked for.
    Contains(Loc, Loc),
    /// A set or a map with its keys, and another.
    Subset(Loc, Loc),
    /// With this label, and perhaps with this many elements.
    Shape(Loc, Kind, u32, Option<u32>),
    Is(Loc, Box<Type>),
    /// Whether a call of an operation on the object is a message.
    Remote(Loc),
    Constructed(Loc),
    /// Whether the object is of this very class.
    Class(Loc, ClassId),
}

/// What an index counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Index {
    /// The elements of a sequence, from 1. It may be out of range.
    Element,
    /// Items, from 0.
    Item,
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// Of a sequence or a map.
    Key(Loc),
    Part(u32),
}

/// A change to the collection in a variable.
#[derive(Clone, Copy, Debug)]
pub enum Update {
    Append(Loc),
    Prepend(Loc),
    Add(Loc),
    /// An element of a set, or a key of a map.
    Remove(Loc),
    Override(Loc, Loc),
    Merge(Loc, Loc),
    Tail,
    Slice(Loc, Loc),
    /// With the variable on the left.
    Left(Binary, Loc),
    Right(Binary, Loc),
    /// Puts back what the variable held before, if it holds something else now.
    Restore(Loc),
    /// Makes a set or a map of the items of a sequence.
    Into(Kind),
}

#[derive(Clone, Debug)]
pub enum Callee {
    /// With the object, and whether an override runs in its place.
    Routine(RoutineId, Option<Loc>, bool),
    Closure(Loc),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub arguments: Vec<Loc>,
    pub to: Option<Loc>,
}

#[derive(Clone, Debug)]
pub struct Failure {
    /// The value goes in the place of `{}`.
    pub message: String,
    pub shown: Option<Loc>,
    pub hint: String,
}

/// Where there is a result, its place comes first.
#[derive(Clone, Debug)]
pub enum Instruction {
    Move(Loc, Loc),
    Clear(Loc),
    /// The result may not be finite.
    Real(Binary, Loc, Loc, Loc),
    Function(Function, Loc, Loc),
    Finite(Loc),
    /// With whether it is sure to go well: a sum or a product needs no check, and what is divided is not negative.
    /// A divisor is not 0.
    Integer(Binary, Loc, Loc, Loc, bool),
    Jump(Label),
    /// Jumps if the test gives this.
    Branch(Test, bool, Label),
    /// Goes back to the head of a loop, and counts so many steps.
    Repeat(Label, u32),
    Fail(Box<Failure>),

    /// The number of items.
    Length(Loc, Loc),
    Item(Loc, Loc, Loc, Index),
    /// In a map or a sequence.
    Lookup(Loc, Loc, Loc),
    /// With whether it is a number that takes the place of one, in a sequence or a record.
    Store(Loc, Box<[Step]>, Loc, bool),
    Update(Loc, Update),
    /// With the label, or the room that a sequence should have.
    Make(Loc, Kind, u32, Box<[Loc]>),
    /// With its number among the program's texts.
    Text(Loc, u32, Box<str>),
    Range(Loc, Loc, Loc),
    Unary(Unary, Loc, Loc),
    Binary(Binary, Loc, Loc, Loc),
    /// One side of a numbered way to divide a collection, or `nil` if there are not so many ways.
    Divide(Loc, Loc, Loc, bool),
    /// The slot of a field whose place differs from class to class.
    Locate(Loc, Loc, FieldId),
    Time(Loc),
    ThreadId(Loc),
    History(Loc, History, Option<Loc>, Box<[CounterId]>),
    /// Opens a timed statement, perhaps with its cost.
    Enter(Option<(Cost, f64)>),
    Cost(Cost, Loc),
    Raise(usize),
    Construct(Loc),
    /// The exception, and where it came from.
    Catch(Loc, Loc),

    // These may move the stacks or the heap, or leave the frame.
    /// With whether the invariants of records are checked again.
    Check(Loc, Box<Type>, bool),
    Invariant(Loc),
    Allocate(Loc, ClassId),
    Native(Loc, Native, Box<(Type, Vec<Loc>)>),
    Start(Loc),
    Stop(Loc),
    Prioritise(Loc, Loc, Box<[RoutineId]>),
    /// Begins the condition of the breakpoint at the label.
    Probe(Label),
    Break(usize, Loc),
    /// Waits for the guard of the routine.
    Activate,
    Leave,
    Call(Box<Call>),
    Return(Option<Loc>),
    /// With where it first came from, if it is raised again.
    Throw(Loc, Option<Loc>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Read,
    /// It keeps a copy, and would rather have the value itself.
    Take,
    Change,
    Write,
}

impl Test {
    pub fn locs(&mut self) -> impl Iterator<Item = &mut Loc> {
        let (a, b) = match self {
            Self::Reals(_, a, b) | Self::Integers(_, a, b) | Self::Equal(a, b) => (a, Some(b)),
            Self::Contains(a, b) | Self::Subset(a, b) => (a, Some(b)),
            Self::True(a) | Self::Defined(a) | Self::Whole(a) | Self::Shape(a, ..) | Self::Is(a, _) => (a, None),
            Self::Remote(a) | Self::Constructed(a) | Self::Class(a, _) => (a, None),
        };
        std::iter::once(a).chain(b)
    }
}

impl Instruction {
    pub fn label(&mut self) -> Option<&mut Label> {
        match self {
            Self::Jump(to) | Self::Branch(_, _, to) | Self::Repeat(to, _) | Self::Probe(to) => Some(to),
            _ => None,
        }
    }

    pub fn goes_on(&self) -> bool {
        !matches!(self, Self::Jump(_) | Self::Repeat(..) | Self::Fail(_) | Self::Return(_) | Self::Throw(..))
    }

    pub fn visit(&mut self, visit: &mut dyn FnMut(&mut Loc, Use)) {
        use Use::{Change, Read, Take, Write};
        macro_rules! uses {
            ($($how:ident $locs:expr),*) => {{ $(for loc in $locs { visit(loc, $how) })* }};
        }
        match self {
            Self::Jump(_) | Self::Repeat(..) | Self::Enter(_) | Self::Raise(_) => {}
            Self::Probe(_) | Self::Activate | Self::Leave => {}
            Self::Move(to, from) => uses!(Take[from], Write[to]),
            Self::Clear(to) | Self::Text(to, ..) | Self::Time(to) | Self::ThreadId(to) | Self::Allocate(to, _) => {
                uses!(Write[to]);
            }
            Self::Real(_, to, a, b) | Self::Integer(_, to, a, b, _) | Self::Binary(_, to, a, b) => {
                uses!(Read[a, b], Write[to]);
            }
            Self::Item(to, a, b, _) | Self::Lookup(to, a, b) | Self::Range(to, a, b) | Self::Divide(to, a, b, _) => {
                uses!(Read[a, b], Write[to]);
            }
            Self::Function(_, to, a) | Self::Length(to, a) | Self::Unary(_, to, a) | Self::Locate(to, a, _) => {
                uses!(Read[a], Write[to]);
            }
            Self::Finite(a) | Self::Cost(_, a) | Self::Construct(a) | Self::Check(a, ..) => uses!(Read[a]),
            Self::Invariant(a) | Self::Start(a) | Self::Stop(a) | Self::Break(_, a) => uses!(Read[a]),
            Self::Branch(test, ..) => uses!(Read test.locs()),
            Self::Fail(failure) => uses!(Read failure.shown.iter_mut()),
            Self::Store(variable, path, value, _) => {
                let keys = path.iter_mut().filter_map(|step| if let Step::Key(key) = step { Some(key) } else { None });
                uses!(Read keys, Take[value], Change[variable]);
            }
            Self::Update(variable, update) => match update {
                Update::Append(a) | Update::Prepend(a) | Update::Add(a) => uses!(Take[a], Change[variable]),
                Update::Remove(a) | Update::Left(_, a) | Update::Right(_, a) | Update::Restore(a) => {
                    uses!(Read[a], Change[variable]);
                }
                Update::Override(a, b) | Update::Merge(a, b) | Update::Slice(a, b) => {
                    uses!(Read[a, b], Change[variable]);
                }
                Update::Tail | Update::Into(_) => uses!(Change[variable]),
            },
            Self::Make(to, _, _, items) => uses!(Take items.iter_mut(), Write[to]),
            Self::History(to, _, object, _) => uses!(Read object.iter_mut(), Write[to]),
            Self::Catch(value, origin) => uses!(Write[value, origin]),
            Self::Native(to, _, native) => uses!(Read native.1.iter_mut(), Write[to]),
            Self::Prioritise(cpu, priority, _) => uses!(Read[cpu, priority]),
            Self::Call(call) => {
                let target = match &mut call.callee {
                    Callee::Routine(_, object, _) => object.as_mut(),
                    Callee::Closure(closure) => Some(closure),
                };
                uses!(Read target.into_iter(), Take call.arguments.iter_mut(), Write call.to.iter_mut());
            }
            Self::Return(result) => uses!(Take result.iter_mut()),
            Self::Throw(value, origin) => uses!(Read[value], Read origin.iter_mut()),
        }
    }
}
