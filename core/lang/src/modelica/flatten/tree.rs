//! The tree of instances.

use std::collections::HashMap;
use std::rc::Rc;

use lockstep_ir::equations::Signal;
use lockstep_ir::{Expr, VariableId};
use lockstep_model::{Span, Variable};

use super::modifiers::Layer;
use super::value::{Record, Ty, Value};
use crate::modelica::ast::{self, Base, Name, Place, Prefixes};

pub type NodeId = usize;
pub type ScopeId = usize;
pub type MemberId = usize;

/// Holds the top-level classes.
pub const TOP: NodeId = 0;
/// Holds the predefined types.
pub const PREDEFINED: NodeId = 1;

/// When a value can change. An expression has the greatest variability of its parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variability {
    Constant,
    Parameter,
    Discrete,
    #[default]
    Continuous,
}

/// What is worked out once, when it is first needed.
#[derive(Clone, Debug, Default)]
pub enum Memo<T> {
    #[default]
    Unknown,
    Busy,
    Failed,
    Done(T),
}

/// What a component hands down to all that it holds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits<'a> {
    pub variability: Variability,
    pub direction: Option<&'a str>,
    pub flow: bool,
    /// Final or protected, so that it cannot be set.
    pub locked: bool,
    /// Public in the lowered class, or within such a record or connector.
    pub exposed: bool,
    /// Part of a function call or a record constructor: it has values, and no variables.
    pub local: bool,
    /// Part of a class that is used as a package.
    pub packaged: bool,
}

/// A class with its modifications and all that it inherits: an element of a component, a package, or a call.
#[derive(Default)]
pub struct Node<'a> {
    /// What the names of its variables begin with.
    pub prefix: String,
    pub class: &'a str,
    pub kind: &'a str,
    /// The component that it is an element of.
    pub owner: Option<MemberId>,
    pub traits: Traits<'a>,
    pub names: HashMap<&'a str, MemberId>,
    /// In the order of declaration.
    pub components: Vec<MemberId>,
    /// Base classes first.
    pub scopes: Vec<ScopeId>,
    /// The simple type, or the class with dimensions or a prefix, that is all it extends.
    pub alias: Option<Rc<Resolved<'a>>>,
    pub record: Option<Rc<Record>>,
    /// Whether a base class is missing, so that an unknown name is no news.
    pub incomplete: bool,
}

/// The text of one class within a node, or the top of a file.
#[derive(Clone, Copy, Default)]
pub struct Scope<'a> {
    pub node: NodeId,
    pub class: Option<&'a ast::Class>,
    pub file: usize,
    /// The scope that encloses its text.
    pub outer: Option<ScopeId>,
    /// The scope that extends it.
    pub derived: Option<ScopeId>,
    /// Where the further classes of a package are stored.
    pub folder: Option<&'a str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Element<'a> {
    Class(&'a ast::Class),
    Component(&'a ast::Component),
}

impl<'a> Element<'a> {
    /// The classes, and then the components.
    pub fn all(own: &'a ast::Composition) -> impl Iterator<Item = Self> {
        own.classes.iter().map(Self::Class).chain(own.components.iter().map(Self::Component))
    }

    pub fn name(self) -> &'a Name {
        match self {
            Self::Class(class) => &class.name,
            Self::Component(component) => &component.name,
        }
    }

    pub fn prefixes(self) -> &'a Prefixes {
        match self {
            Self::Class(class) => &class.prefixes,
            Self::Component(component) => &component.prefixes,
        }
    }

    pub fn protected(self) -> bool {
        match self {
            Self::Class(class) => class.protected,
            Self::Component(component) => component.protected,
        }
    }

    pub fn constraint(self) -> Option<&'a Base> {
        match self {
            Self::Class(class) => class.constraint.as_ref(),
            Self::Component(component) => component.constraint.as_ref(),
        }
    }
}

/// A class or a component of a node.
#[derive(Default)]
pub struct Member<'a> {
    pub name: &'a str,
    pub node: NodeId,
    /// As first declared. A predefined type has none.
    pub element: Option<Element<'a>>,
    pub scope: ScopeId,
    /// The scopes that declare it, of which there are several if it is inherited twice.
    pub homes: Vec<ScopeId>,
    pub protected: bool,
    /// What modifies it from outside its declaration, outermost first.
    pub layers: Vec<Layer<'a>>,
    pub class: Memo<Rc<Resolved<'a>>>,
    /// A class as a package.
    pub package: Option<NodeId>,
    pub instance: Memo<Rc<Instance<'a>>>,
    /// The sizes that are known while it is being instantiated.
    pub sizes: Vec<usize>,
    /// The binding of a simple component has been given to its scalars. That of a String is kept here.
    pub bound: Memo<Option<Rc<Value>>>,
    /// Whether the variable of a function has been given a value.
    pub assigned: bool,
}

impl<'a> Member<'a> {
    pub fn component(&self) -> Option<&'a ast::Component> {
        if let Some(Element::Component(component)) = self.element { Some(component) } else { None }
    }

    pub fn has(&self, prefix: &str) -> bool {
        self.element.is_some_and(|element| element.prefixes().has(prefix))
    }

    pub fn place(&self) -> Place {
        self.element.map(|element| element.name().place).unwrap_or_default()
    }

    /// Whether it only stands for an `inner` element further out.
    pub fn is_outer(&self) -> bool {
        self.has("outer") && !self.has("inner")
    }
}

#[derive(Clone)]
pub enum Definition<'a> {
    Simple(Ty),
    Long {
        class: &'a ast::Class,
        outer: ScopeId,
        /// What `model extends M` extends.
        replaced: Option<Rc<Resolved<'a>>>,
    },
}

/// A class, with all that its short definitions add.
#[derive(Clone)]
pub struct Resolved<'a> {
    pub name: &'a str,
    pub kind: &'a str,
    pub definition: Definition<'a>,
    pub layers: Vec<Layer<'a>>,
    pub dims: Vec<(&'a ast::Expr, ScopeId)>,
    pub direction: Option<&'a str>,
    pub partial: bool,
    /// Of the short definitions, outermost first.
    pub comments: Vec<&'a ast::Comment>,
}

impl<'a> Resolved<'a> {
    pub fn new(name: &'a str, kind: &'a str, definition: Definition<'a>) -> Self {
        let (layers, dims, comments) = Default::default();
        Self { name, kind, definition, layers, dims, direction: None, partial: false, comments }
    }
}

pub enum Content {
    /// A conditional component whose condition is false.
    Absent,
    /// With the first of its scalars, unless it is local or a String.
    Simple(Ty, Option<VariableId>),
    Nodes(Vec<NodeId>),
}

/// A component whose class and size are known.
pub struct Instance<'a> {
    pub name: String,
    pub class: Rc<Resolved<'a>>,
    pub traits: Traits<'a>,
    pub dims: Vec<usize>,
    /// The type of each subscript.
    pub indices: Vec<Ty>,
    /// Whether a function may assign it an array of another size.
    pub flexible: bool,
    pub layers: Vec<Layer<'a>>,
    pub content: Content,
}

impl Instance<'_> {
    pub fn variables(&self) -> impl Iterator<Item = VariableId> + use<> {
        let range = match self.content {
            Content::Simple(_, Some(first)) => first.0..first.0 + self.dims.iter().product::<usize>() as u32,
            _ => 0..0,
        };
        range.map(VariableId)
    }

    pub fn nodes(&self) -> &[NodeId] {
        if let Content::Nodes(nodes) = &self.content { nodes } else { &[] }
    }
}

pub enum Origin {
    Declared(MemberId),
    /// An internal variable that equals this.
    Defined(Expr),
    Signal(Signal),
}

/// A variable or a signal, before it is known which of them the model needs.
pub struct Scalar {
    pub variable: Variable,
    pub origin: Origin,
    pub variability: Variability,
    pub binding: Option<(Expr, Span)>,
    /// Those that have a number for a value.
    pub attributes: Vec<(&'static str, Expr, Span)>,
    pub fixed: Option<bool>,
    /// Its value, where that shapes the model or is constant.
    pub known: Memo<f64>,
}

impl Scalar {
    pub fn new(variable: Variable, origin: Origin, variability: Variability) -> Self {
        Self { variable, origin, variability, binding: None, attributes: Vec::new(), fixed: None, known: Memo::Unknown }
    }

    pub fn start(&self) -> Option<(&Expr, &Span)> {
        self.attributes.iter().find(|(name, ..)| *name == "start").map(|(_, value, span)| (value, span))
    }

    /// Whether it is a parameter that the initial equations determine.
    pub fn is_free(&self) -> bool {
        self.variability == Variability::Parameter && self.fixed == Some(false)
    }

    pub fn span(&self) -> Span {
        self.variable.span.clone().unwrap_or_default()
    }
}
