//! Expressions, patterns and statements. Operands are evaluated from left to right.

use lockstep_model::Span;
use serde::{Deserialize, Serialize};

use super::{ClassId, CounterId, FieldId, LocalId, QuoteId, RoutineId, Type, TypeId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ExprKind {
    Nil,
    Bool(bool),
    Number(f64),
    Char(char),
    Text(String),
    Quote(QuoteId),
    /// A fault with this cause and this hint.
    Fail(String, String),
    /// To read a local or a field that has no value is a fault.
    Local(LocalId),
    Static(FieldId),
    Field(Expr, FieldId),
    This,
    /// Nanoseconds.
    Time,
    ThreadId,
    /// The sum over these counters of the present object.
    History(History, Vec<CounterId>),

    /// A number that is not finite is a fault. So is one of 2^53 or more in size, if its type is one of integers.
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    /// A fault unless the operand is of this expression's type, invariants included.
    Checked(Expr),
    Is(Expr, Type),

    If(Expr, Expr, Expr),
    /// The first arm that matches. It is a fault if none does.
    Cases(Expr, Vec<(Vec<Pattern>, Expr)>),
    /// Runs the statements, none of which returns, and then gives the expression.
    After(Block, Expr),
    Forall(Vec<Bind>, Expr),
    Exists(Vec<Bind>, Expr),
    ExistsOne(Vec<Bind>, Expr),
    /// The one element that fits. None, or several, are a fault.
    Iota(Bind, Expr),

    Set(Vec<Expr>),
    /// The integers between two numbers, ends included.
    Range(Expr, Expr),
    SetOf(Expr, Vec<Bind>, Option<Expr>),
    Sequence(Vec<Expr>),
    SequenceOf(Expr, Vec<Bind>, Option<Expr>),
    /// A sequence and two numbers, which may lie beyond its ends.
    Subsequence(Expr, Expr, Expr),
    /// Two values for one key are a fault.
    Map(Vec<(Expr, Expr)>),
    MapOf((Expr, Expr), Vec<Bind>, Option<Expr>),
    /// Of a sequence, counted from 1, or of a map. To ask for what is not there is a fault.
    Element(Expr, Expr),
    Tuple(Vec<Expr>),
    /// A fault if the record breaks its type's invariant.
    Record(TypeId, Vec<Expr>),
    Token(Expr),
    /// Of a tuple or a record, counted from 0.
    Part(Expr, usize),
    /// A record with other parts. A fault if that breaks its type's invariant.
    Modify(Expr, Vec<(usize, Expr)>),

    Call(Call),
    /// A routine as a value, with the values of its captures. Unless the routine is static, it keeps the present object.
    Closure(RoutineId, Vec<Expr>),
    /// Calls a closure. Types of functions are not sure, so the arguments are checked against the routine's locals,
    /// and the result against this expression's type.
    Apply(Expr, Vec<Expr>),
    /// An object whose fields have no values. Its invariant is not checked until [`Statement::Constructed`]. It lives
    /// where its creator does, now and after any deployment. Its creator is the object of the nearest caller that
    /// has one; if that is the node's root or there is none, it lives on the CPU of the present thread.
    Allocate(ClassId),
    /// With the type that reading from a file has to give, and otherwise [`Type::Any`].
    Native(Native, Type, Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Call {
    pub routine: RoutineId,
    /// Absent exactly if the routine is static.
    pub object: Option<Expr>,
    /// Whether what overrides the routine in the object's class runs in its place.
    pub is_virtual: bool,
    pub arguments: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum History {
    Requested,
    Activated,
    Finished,
    Active,
    Waiting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unary {
    Negate,
    Abs,
    Floor,
    Not,
    Card,
    PowerSet,
    UnionOfAll,
    IntersectionOfAll,
    Head,
    Tail,
    Length,
    Elements,
    Indices,
    Reverse,
    ConcatenationOfAll,
    Domain,
    Range,
    MergeOfAll,
    Inverse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Rounded towards zero.
    Quotient,
    /// With the sign of the dividend.
    Remainder,
    /// With the sign of the divisor.
    Modulo,
    Power,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// Of any two values. Objects are equal only to themselves.
    Equal,
    NotEqual,
    /// These three evaluate the right side only if it matters.
    And,
    Or,
    Implies,
    InSet,
    Union,
    Intersection,
    Difference,
    Subset,
    ProperSubset,
    Concatenate,
    /// Of maps. Two values for one key are a fault.
    Merge,
    /// A map or a sequence, and the map that overrides it.
    Override,
    /// A set and a map.
    DomainTo,
    DomainBy,
    /// A map and a set.
    RangeTo,
    RangeBy,
    /// Of maps.
    Compose,
    /// A map and a count.
    Iterate,
}

/// What the built-in classes cannot say in their own language. Unless noted, each has the arguments and the result of
/// the member of Overture's library that it is named after.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Native {
    /// Of one number. An argument outside its domain is a fault.
    Math(crate::Function),
    Rand,
    Srand,
    Print,
    Println,
    Printf,
    Writeval,
    Fwriteval,
    Freadval,
    Fecho,
    Ferror,
    CsvFwriteval,
    CsvFreadval,
    CsvFlinecount,
    /// Any value as a sequence of characters.
    Spell,
    /// A sequence of characters, giving whether it spells a value of the type, and that value or `nil`.
    Parse,
    /// Any value, giving the name of its class, or `nil` if it is no object.
    ClassName,
    /// The new CPU, whether it goes by priority, and its speed.
    DeclareCpu,
    /// The new bus, its speed, and the set of its CPUs.
    DeclareBus,
    /// A CPU and an object.
    Deploy,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pattern {
    Ignore,
    /// Whatever gets here is of the local's type.
    Bind(LocalId),
    Equal(Expr),
    /// These match no value of another kind or size.
    Tuple(Vec<Self>),
    Record(TypeId, Vec<Self>),
    Object(ClassId, Vec<(FieldId, Self)>),
    Sequence(Vec<Self>),
    /// These take the first way of dividing the value under which all their parts match.
    Set(Vec<Self>),
    Map(Vec<(Self, Self)>),
    Concatenation(Box<[Self; 2]>),
    Union(Box<[Self; 2]>),
    Merge(Box<[Self; 2]>),
}

/// The pattern takes each element of a set, in ascending order, or of a sequence. It skips those that it does not match.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bind {
    pub pattern: Pattern,
    pub over: Expr,
}

/// What can be assigned to: a variable, and the way to a part of its value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Target {
    pub variable: Variable,
    pub path: Vec<Selector>,
    /// Whether the whole variable has to be checked against its type afterwards, since that has an invariant on the way.
    pub recheck: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Variable {
    Local(LocalId),
    Static(FieldId),
    Field(Expr, FieldId),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Selector {
    /// Of a sequence or a map. The last selector may add a key, or one element at the end.
    Element(Expr),
    /// Of a record, counted from 0.
    Part(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cost {
    Nanoseconds,
    Cycles,
}

pub type Block = Vec<(Statement, Span)>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Statement {
    /// The value is evaluated before the target's own expressions.
    Assign(Target, Expr),
    /// Takes a local's value away.
    Clear(LocalId),
    /// A fault unless the pattern matches.
    Let(Pattern, Expr),
    /// Binds the first choice for which the condition holds. It is a fault if there is none.
    Choose(Vec<Bind>, Option<Expr>),
    /// Any result is dropped.
    Evaluate(Expr),
    If(Expr, Block, Block),
    /// The first arm that matches, if any does.
    Cases(Expr, Vec<(Vec<Pattern>, Block)>),
    While(Expr, Block),
    /// The three numbers are evaluated once. A step of zero is a fault.
    For {
        counter: LocalId,
        from: Expr,
        to: Expr,
        by: Expr,
        body: Block,
    },
    /// An element that the pattern does not match is a fault.
    ForEach(Bind, Block),
    /// Goes on with the epilogue. A result has been assigned before.
    Return,
    /// Raises an exception. One that nothing catches is a fault.
    Exit(Expr),
    /// Runs the first block. If an exception leaves it, the local gets its value and the second block runs.
    Try(Block, LocalId, Block),
    /// Raises the exception in that local again, as from its first place.
    Rethrow(LocalId),
    /// Runs the first block, and then the second, however the first ends but for a fault.
    Always(Block, Block),
    /// A fault unless the condition holds.
    Require {
        condition: Expr,
        message: String,
        hint: String,
    },
    /// Runs the invariant of the object's class, if it has one and the object is constructed.
    CheckInvariant(Expr),
    /// Ends an object's construction, and checks its invariant.
    Constructed(Expr),
    /// Runs the block at once, and then spends the cost, however the block ends. Only then do others see its effects.
    /// Inside another it costs nothing, and so does evaluating the amount. A negative amount is a fault.
    Timed(Cost, Expr, Block),
    /// The thread of an object.
    Start(Expr),
    Stop(Expr),
    /// On this CPU, a job that begins with one of these routines has this priority.
    Prioritise {
        cpu: Expr,
        routines: Vec<RoutineId>,
        priority: Expr,
    },
    /// Raises the event that is this variable of the interface.
    Raise(usize),
    /// The breakpoint with this number is hit if the condition holds or has a fault. It never changes the run.
    Break(usize, Option<Expr>),
}
