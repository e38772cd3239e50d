//! The syntax tree of the whole Modelica grammar.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub start: usize,
    pub end: usize,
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

    pub fn classes(&self) -> &[Self] {
        self.composition().map_or(&[], |composition| &composition.classes)
    }
}

impl Composition {
    /// The base classes, without the icons, which hold nothing but drawings.
    pub fn inherited(&self) -> impl Iterator<Item = &Name> {
        let is_icon = |name: &Name| name.text.starts_with("Modelica.Icons.");
        self.bases.iter().map(|base| &base.name).filter(move |name| !is_icon(name))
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
