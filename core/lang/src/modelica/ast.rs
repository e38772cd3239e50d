//! The syntax tree of the whole Modelica grammar.

#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub start: usize,
    pub end: usize,
}

/// Trees are equal if they say the same, wherever they say it.
impl PartialEq for Place {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Place {
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end.max(self.start) }
    }
}

/// An identifier, or several with dots between them. A leading dot stands for the global scope.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Name {
    pub text: String,
    pub place: Place,
}

/// The first identifier of a dotted name, and the rest. A quoted identifier may hold dots.
pub fn split(name: &str) -> (&str, &str) {
    let (mut quoted, mut escaped) = (false, false);
    for (at, byte) in name.bytes().enumerate() {
        if byte == b'.' && !quoted {
            return (&name[..at], &name[at + 1..]);
        }
        quoted ^= byte == b'\'' && !escaped;
        escaped = byte == b'\\' && !escaped;
    }
    (name, "")
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct File {
    pub within: Option<Name>,
    pub classes: Vec<Class>,
}

/// The keywords before a class, an element or an argument, as written.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prefixes(pub Vec<Name>);

impl Prefixes {
    pub fn any_of(&self, words: &[&str]) -> Option<&Name> {
        self.0.iter().find(|prefix| words.contains(&prefix.text.as_str()))
    }

    pub fn has(&self, word: &str) -> bool {
        self.any_of(&[word]).is_some()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Comment {
    pub description: String,
    pub annotation: Vec<Argument>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    /// These include its kind, such as `model`.
    pub prefixes: Prefixes,
    pub protected: bool,
    pub name: Name,
    pub comment: Comment,
    pub definition: Definition,
    pub constraint: Option<Base>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Definition {
    Long(Box<Composition>),
    Short {
        prefixes: Prefixes,
        base: Base,
        dimensions: Vec<Expr>,
    },
    /// Without literals for `enumeration(:)`.
    Enumeration(Vec<(Name, Comment)>),
    Derivative {
        function: Name,
        by: Vec<Name>,
    },
}

/// A class with modifications.
#[derive(Clone, Debug, PartialEq)]
pub struct Base {
    pub name: Name,
    pub arguments: Vec<Argument>,
    pub protected: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Composition {
    /// The modifications in `model extends M(…)`.
    pub extended: Option<Vec<Argument>>,
    pub imports: Vec<Import>,
    pub bases: Vec<Base>,
    pub classes: Vec<Class>,
    pub components: Vec<Component>,
    pub sections: Vec<Section>,
    pub external: Option<External>,
}

/// Makes `path` known as `alias`, or without one, all that is inside it.
#[derive(Clone, Debug, PartialEq)]
pub struct Import {
    pub alias: Option<String>,
    pub path: Name,
}

#[derive(Clone, Debug, PartialEq)]
pub struct External {
    pub language: Option<String>,
    pub result: Option<Expr>,
    pub call: Option<Expr>,
    pub annotation: Vec<Argument>,
    pub place: Place,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Component {
    pub prefixes: Prefixes,
    pub protected: bool,
    pub class: Name,
    pub name: Name,
    pub dimensions: Vec<Expr>,
    pub modification: Modification,
    pub condition: Option<Expr>,
    pub comment: Comment,
    pub constraint: Option<Base>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Modification {
    pub arguments: Vec<Argument>,
    pub value: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    pub prefixes: Prefixes,
    pub kind: ArgumentKind,
    pub place: Place,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ArgumentKind {
    Modify(Name, Box<Modification>),
    Class(Box<Class>),
    Component(Box<Component>),
    /// An inherited element or connection that is left out.
    Break(Box<Clause>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Section {
    pub initial: bool,
    pub algorithm: bool,
    pub clauses: Vec<Clause>,
    /// Of its heading.
    pub place: Place,
}

/// An equation or a statement.
#[derive(Clone, Debug, PartialEq)]
pub struct Clause {
    pub kind: ClauseKind,
    pub place: Place,
}

pub type Branch = (Expr, Vec<Clause>);

/// A loop variable, and its range unless that is implied.
pub type Index = (Name, Option<Expr>);

#[derive(Clone, Debug, PartialEq)]
pub enum ClauseKind {
    Equal(Expr, Expr),
    Assign(Expr, Expr),
    Call(Expr),
    Connect(Expr, Expr),
    If(Vec<Branch>, Vec<Clause>),
    When(Vec<Branch>),
    For(Vec<Index>, Vec<Clause>),
    While(Branch),
    Break,
    Return,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub place: Place,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Integer(f64),
    Real(f64),
    Boolean(bool),
    String(String),
    Reference(Reference),
    /// The operator is `-`, `+` or `not`, or an elementwise sign.
    Unary(&'static str, Box<Expr>),
    Binary(&'static str, Box<Expr>, Box<Expr>),
    /// An `elseif` is an `if` in the last part.
    If(Box<[Expr; 3]>),
    Call(Reference, Arguments),
    /// `function f(a = 1)`, as an argument.
    Partial(Reference, Arguments),
    /// Two or three parts.
    Range(Vec<Expr>),
    Array(Arguments),
    Matrix(Vec<Vec<Expr>>),
    Tuple(Vec<Option<Expr>>),
    Subscripted(Box<Expr>, Vec<Expr>),
    /// `:` and `end` in a subscript.
    All,
    Last,
    /// The value in `x = break`.
    Break,
    /// What could not be parsed, which has been reported.
    Broken,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    pub name: Name,
    /// Each list, with the position of the identifier that it follows.
    pub subscripts: Vec<(usize, Vec<Expr>)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arguments {
    pub positional: Vec<Expr>,
    pub named: Vec<(Name, Expr)>,
    pub indices: Vec<Index>,
}

impl Class {
    pub fn composition(&self) -> Option<&Composition> {
        match &self.definition {
            Definition::Long(composition) => Some(composition),
            _ => None,
        }
    }

    /// Such as `model`.
    pub fn kind(&self) -> &str {
        let kinds = ["class", "model", "record", "block", "connector", "type", "package", "function"];
        self.prefixes.any_of(&kinds).map_or("operator", |kind| &kind.text)
    }

    pub fn classes(&self) -> &[Self] {
        self.composition().map_or(&[], |composition| &composition.classes)
    }
}

impl Reference {
    /// The subscripts after the identifier at this position.
    pub fn subscripts_at(&self, position: usize) -> &[Expr] {
        self.subscripts.iter().find(|(at, _)| *at == position).map_or(&[], |(_, subscripts)| subscripts)
    }
}

impl Expr {
    /// Calls `visit` on this expression and on everything inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        let parts: Vec<&Self> = match &self.kind {
            ExprKind::Reference(reference) => reference.subscripts.iter().flat_map(|(_, list)| list).collect(),
            ExprKind::Unary(_, operand) => vec![operand],
            ExprKind::Binary(_, left, right) => vec![left, right],
            ExprKind::If(parts) => parts.iter().collect(),
            ExprKind::Call(_, given) | ExprKind::Partial(_, given) | ExprKind::Array(given) => {
                let ranges = given.indices.iter().filter_map(|(_, range)| range.as_ref());
                given.positional.iter().chain(given.named.iter().map(|(_, value)| value)).chain(ranges).collect()
            }
            ExprKind::Range(parts) => parts.iter().collect(),
            ExprKind::Matrix(rows) => rows.iter().flatten().collect(),
            ExprKind::Tuple(parts) => parts.iter().flatten().collect(),
            ExprKind::Subscripted(array, subscripts) => subscripts.iter().chain([&**array]).collect(),
            _ => return,
        };
        parts.into_iter().for_each(|part| part.walk(visit));
    }
}

impl Clause {
    /// The lists of clauses directly inside this one.
    pub fn bodies(&self) -> Vec<&[Self]> {
        match &self.kind {
            ClauseKind::If(branches, otherwise) => {
                branches.iter().map(|it| &it.1[..]).chain([&otherwise[..]]).collect()
            }
            ClauseKind::When(branches) => branches.iter().map(|it| &it.1[..]).collect(),
            ClauseKind::For(_, body) | ClauseKind::While((_, body)) => vec![body],
            _ => Vec::new(),
        }
    }

    /// Adds the outermost expressions of this clause and of those inside it.
    pub fn expressions<'a>(&'a self, found: &mut Vec<&'a Expr>) {
        match &self.kind {
            ClauseKind::Equal(a, b) | ClauseKind::Assign(a, b) | ClauseKind::Connect(a, b) => found.extend([a, b]),
            ClauseKind::Call(expr) | ClauseKind::While((expr, _)) => found.push(expr),
            ClauseKind::If(branches, _) | ClauseKind::When(branches) => found.extend(branches.iter().map(|it| &it.0)),
            ClauseKind::For(indices, _) => found.extend(indices.iter().filter_map(|it| it.1.as_ref())),
            ClauseKind::Break | ClauseKind::Return => {}
        }
        self.bodies().into_iter().flatten().for_each(|clause| clause.expressions(found));
    }
}

impl Argument {
    /// The name and the value in `name = value`.
    pub fn setting(&self) -> Option<(&Name, &Expr)> {
        match &self.kind {
            ArgumentKind::Modify(name, modification) if modification.arguments.is_empty() => {
                Some((name, modification.value.as_ref()?))
            }
            _ => None,
        }
    }
}
