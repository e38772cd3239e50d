//! How a program is a node: how it starts, and where its ports and parameters lie.

use serde::{Deserialize, Serialize};

use super::{ClassId, FieldId, RoutineId};

/// A program starts in this order: the static fields, the fields of the root, its constructor, the entry.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Node {
    /// The class of the one object that the node makes: the `system` class, or else the controller's own.
    pub root: ClassId,
    pub is_system: bool,
    /// Every static field, each after those that its initialiser may read.
    pub statics: Vec<FieldId>,
    /// Runs the constructors that `new` without arguments would, on the root, whose fields have their first values.
    pub constructor: Option<RoutineId>,
    /// The static routine that the first thread runs. Without one, the root's thread is started, and so are those of
    /// the objects that a system's own variables hold.
    pub entry: Option<RoutineId>,
    /// One for each of the first variables of the interface.
    pub bindings: Vec<Binding>,
    /// The values that follow tunable parameters, in the order of `statics`.
    pub derived: Vec<FieldId>,
    pub overrun_is_error: bool,
    /// The breakpoints that have no line: the number of each, and a routine that runs on the root and gives a truth value.
    pub watches: Vec<(usize, RoutineId)>,
}

/// Fields that lead from object to object. The first is static, or one of the root. Without any, it is the root.
pub type Path = Vec<FieldId>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Binding {
    /// The variable is the last field of the path.
    Field(Path),
    /// An event from outside calls this routine, which takes no arguments: on the object at the path, unless it is static.
    Handler(Path, RoutineId),
    /// An event that [`super::Statement::Raise`] counts.
    Raised,
    /// A structural parameter, whose value has gone into the program.
    Compiled,
}
