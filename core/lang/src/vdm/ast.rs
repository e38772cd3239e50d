//! The syntax tree of VDM-RT, for the whole grammar. `Error` stands for text that the parser has reported.

use std::ops::Range;

/// A range of bytes in the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct At {
    pub start: usize,
    pub end: usize,
}

impl At {
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }

    #[must_use]
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end.max(self.start) }
    }
}

#[derive(Clone, Debug)]
pub struct Node<T> {
    pub at: At,
    pub kind: Box<T>,
}

impl<T> Node<T> {
    pub fn new(at: At, kind: T) -> Self {
        Self { at, kind: Box::new(kind) }
    }
}

pub type Type = Node<TypeKind>;
pub type Expr = Node<ExprKind>;
pub type Pattern = Node<PatternKind>;
pub type Statement = Node<StatementKind>;
pub type Trace = Node<TraceKind>;

/// A keyword or an operator, as the language spells it.
pub type Word = &'static str;

#[derive(Clone, Debug, Default)]
pub struct Name {
    /// The part before a backquote.
    pub class: Option<String>,
    pub text: String,
    pub at: At,
}

#[derive(Clone, Debug)]
pub struct Class {
    pub is_system: bool,
    pub name: Name,
    pub parents: Vec<Name>,
    pub members: Vec<Member>,
    pub at: At,
}

#[derive(Clone, Debug)]
pub struct Member {
    /// `public`, `static`, `pure` and the like.
    pub modifiers: Vec<(Word, At)>,
    pub kind: MemberKind,
    /// With its `;`.
    pub at: At,
}

#[derive(Clone, Debug)]
pub enum MemberKind {
    Type(TypeDefinition),
    Value(Definition),
    Variable(Declaration),
    Invariant(Expr),
    Routine(Box<Routine>),
    Thread(Thread),
    Permission(Name, Expr),
    /// Without names for `mutex(all)`.
    Mutex(Vec<Name>),
    Trace(Vec<Name>, Trace),
    /// A definition of which at most the name can be made out.
    Error(Option<Name>),
}

#[derive(Clone, Debug)]
pub struct TypeDefinition {
    pub name: Name,
    pub ty: Type,
    pub invariant: Option<(Pattern, Expr)>,
    /// The `eq` and `ord` clauses.
    pub relations: Vec<(Word, [Pattern; 2], Expr)>,
}

/// `pattern : type = value`
#[derive(Clone, Debug)]
pub struct Definition {
    pub pattern: Pattern,
    pub ty: Option<Type>,
    pub value: Expr,
}

/// `name : type := value`
#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    pub ty: Type,
    pub value: Option<Expr>,
}

/// A function or an operation, in any of their forms.
#[derive(Clone, Debug)]
pub struct Routine {
    pub is_operation: bool,
    pub name: Name,
    pub type_variables: Vec<Name>,
    pub signature: Signature,
    pub body: Body,
    pub specification: Specification,
    pub measure: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Signature {
    /// The type on a line of its own, and a list of patterns for each application.
    Separate(Type, Vec<Vec<Pattern>>),
    /// Typed parameters, and named results.
    Inline(Vec<(Pattern, Type)>, Vec<(Name, Type)>),
}

#[derive(Clone, Debug)]
pub enum Body {
    Expr(Expr),
    Statement(Statement),
    Implicit,
    NotYetSpecified,
    SubclassResponsibility,
}

#[derive(Clone, Debug, Default)]
pub struct Specification {
    /// Each name with `rd` or `wr`.
    pub externals: Vec<(Word, Name, Option<Type>)>,
    pub pre: Option<Expr>,
    pub post: Option<Expr>,
    pub errors: Vec<(Name, Expr, Expr)>,
}

#[derive(Clone, Debug)]
pub enum Thread {
    Periodic(Vec<Expr>, Name),
    Sporadic(Vec<Expr>, Name),
    Procedural(Statement),
    Error,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Basic(Word),
    Quote(String),
    Named(Name),
    Variable(Name),
    /// `?`
    Any,
    /// `()`
    Unit,
    /// Brackets keep a product from being a list of parameters.
    Bracketed(Type),
    Optional(Type),
    /// `set`, `set1`, `seq` or `seq1`.
    Collection(Word, Type),
    /// `map` or `inmap`.
    Map(Word, Type, Type),
    Union(Vec<Type>),
    Product(Vec<Type>),
    /// `->`, `+>` or `==>`.
    Arrow(Word, Type, Type),
    Record(Name, Vec<Field>),
    Error,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Option<Name>,
    pub ty: Type,
    /// False after `:-`.
    pub compared: bool,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Name(String),
    Ignore,
    /// A literal, or an expression in brackets.
    Value(Expr),
    Set(Vec<Pattern>),
    Sequence(Vec<Pattern>),
    Map(Vec<(Pattern, Pattern)>),
    /// `union`, `munion` or `^`.
    Join(Word, Pattern, Pattern),
    Tuple(Vec<Pattern>),
    Record(Name, Vec<Pattern>),
    Object(Name, Vec<(Name, Pattern)>),
}

#[derive(Clone, Debug)]
pub struct Bind {
    pub patterns: Vec<Pattern>,
    /// Absent where a plain pattern may stand for a bind.
    pub domain: Option<Domain>,
}

#[derive(Clone, Debug)]
pub enum Domain {
    Set(Expr),
    Sequence(Expr),
    Type(Type),
}

/// What `let` and `def` put before `in`.
#[derive(Clone, Debug)]
pub enum Binding {
    Value(Definition),
    Function(Box<Routine>),
    /// With the condition after `be st`.
    Choice(Bind, Option<Expr>),
}

/// The arms of an `if`, and its `else`.
#[derive(Clone, Debug)]
pub struct Conditional<T> {
    pub arms: Vec<(Expr, T)>,
    pub otherwise: Option<T>,
}

#[derive(Clone, Debug)]
pub struct Cases<T> {
    pub subject: Expr,
    pub arms: Vec<(Vec<Pattern>, T)>,
    pub others: Option<T>,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// Written with digits alone.
    Integer(f64),
    Real(f64),
    Boolean(bool),
    Character(char),
    Text(String),
    Quote(String),
    /// `nil`, `self`, `threadid` or `undefined`.
    Word(Word),
    Name(Name),
    /// `name~`
    Old(Name),
    Unary(Word, Expr),
    Binary(Word, Expr, Expr),
    If(Conditional<Expr>),
    Cases(Cases<Expr>),
    Let(Vec<Binding>, Expr),
    /// `forall`, `exists`, `exists1`, `iota` or `lambda`.
    Binder(Word, Vec<Bind>, Expr),
    Set(Vec<Expr>),
    SetRange(Expr, Expr),
    SetComprehension(Expr, Vec<Bind>, Option<Expr>),
    Sequence(Vec<Expr>),
    SequenceComprehension(Expr, Vec<Bind>, Option<Expr>),
    Subsequence(Expr, Expr, Expr),
    Map(Vec<(Expr, Expr)>),
    MapComprehension((Expr, Expr), Vec<Bind>, Option<Expr>),
    Tuple(Vec<Expr>),
    TupleSelect(Expr, usize),
    /// `mk_Name(..)`, and `mk_token(..)`.
    Record(Name, Vec<Expr>),
    Modify(Expr, Vec<(Name, Expr)>),
    Field(Expr, Name),
    Apply(Expr, Vec<Expr>),
    Instantiate(Expr, Vec<Type>),
    New(Name, Vec<Expr>),
    Is(Expr, Type),
    Narrow(Expr, Type),
    /// `isofclass`, `isofbaseclass`, `sameclass` or `samebaseclass`.
    ClassTest(Word, Vec<Expr>),
    /// `#act`, `#fin`, `#active`, `#req` or `#waiting`, without the `#`.
    History(Word, Vec<Name>),
    Error,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Block(Vec<Declaration>, Vec<Statement>),
    Let(Vec<Binding>, Statement),
    Assign(Expr, Expr),
    Atomic(Vec<(Expr, Expr)>),
    Call(Expr, Vec<Expr>),
    If(Conditional<Statement>),
    Cases(Cases<Statement>),
    While(Expr, Statement),
    For {
        counter: Name,
        from: Expr,
        to: Expr,
        by: Option<Expr>,
        body: Statement,
    },
    ForSet(Pattern, Expr, Statement),
    ForSequence(Bind, Expr, Statement),
    Nondeterministic(Vec<Statement>),
    Return(Option<Expr>),
    Skip,
    /// The statement `error`.
    Fail,
    Exit(Option<Expr>),
    Always(Statement, Statement),
    /// `trap` or `tixe`.
    Trap(Word, Vec<(Bind, Statement)>, Statement),
    /// `start`, `startlist`, `stop` or `stoplist`.
    Threads(Word, Expr),
    /// `duration` or `cycles`.
    Timed(Word, Expr, Statement),
    Specification(Specification),
    Error,
}

#[derive(Clone, Debug)]
pub enum TraceKind {
    Call(Expr),
    Let(Vec<Binding>, Trace),
    Sequence(Vec<Trace>),
    Choice(Vec<Trace>),
    Concurrent(Vec<Trace>),
    /// The least and the most times.
    Repeat(Trace, usize, Option<usize>),
}
