//! Programs of classes, objects and threads: what controllers lower to.
//!
//! Names, overloading, polymorphism and access are resolved. Every expression has a type that its value is sure to
//! have, because a front end wraps all that only possibly fits in [`ExprKind::Checked`]. So every operand is of the
//! kind that its operator needs. What remains to go wrong at run time is said where it can.

mod code;
mod node;
mod types;
mod walk;

use lockstep_model::Span;
use serde::{Deserialize, Serialize};

pub use code::*;
pub use node::*;
pub use types::*;
pub use walk::Item;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident $(in $list:ident of $item:ty)?;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        $(impl std::ops::Index<$name> for Program {
            type Output = $item;

            fn index(&self, id: $name) -> &$item {
                &self.$list[id.index()]
            }
        })?
    )*};
}

ids! {
    ClassId in classes of Class;
    FieldId in fields of Field;
    RoutineId in routines of Routine;
    TypeId in types of NamedType;
    QuoteId in quotes of String;
    CounterId in counters of Counter;
    /// An index into the locals of the enclosing routine.
    LocalId;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Program {
    pub classes: Vec<Class>,
    /// The values and instance variables of all classes.
    pub fields: Vec<Field>,
    pub routines: Vec<Routine>,
    pub types: Vec<NamedType>,
    /// Without their angle brackets.
    pub quotes: Vec<String>,
    pub counters: Vec<Counter>,
    pub node: Node,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Class {
    pub name: String,
    /// Every class that it inherits from, however indirectly.
    pub ancestors: Vec<ClassId>,
    /// The fields of one object, inherited ones first, in the order in which they get their first values.
    pub fields: Vec<FieldId>,
    /// For each routine of an ancestor that is overridden here or on the way here: it, and what runs in its place.
    pub overrides: Vec<(RoutineId, RoutineId)>,
    /// Runs on an object, and fails unless all invariants hold, inherited ones too.
    pub invariant: Option<RoutineId>,
    /// Inherited ones too. A counter has one at most.
    pub guards: Vec<Guard>,
    /// Its own, or an inherited one.
    pub thread: Option<Thread>,
    /// Supplied by Lockstep, so that it is left out of what users are shown.
    pub is_built_in: bool,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    pub class: ClassId,
    pub ty: Type,
    /// One for the program and not one for each object. Every value is static.
    pub is_static: bool,
    /// A value: only its initialiser assigns it.
    pub is_value: bool,
    /// Assigns the first value, and takes no arguments. It runs on the object, unless the field is static.
    pub initialiser: Option<RoutineId>,
    /// Of the name.
    pub span: Span,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Routine {
    /// What a call stack shows, without the class. It is empty where the source has no name for it.
    pub name: String,
    pub class: ClassId,
    /// Whether it has no object.
    pub is_static: bool,
    pub kind: RoutineKind,
    /// So many of the first locals are arguments, which are sure to have the locals' types: callers check them. So a
    /// routine and those that override it have the same types of arguments and result.
    pub arguments: u32,
    /// So many locals after the arguments are filled by [`ExprKind::Closure`].
    pub captures: u32,
    pub locals: Vec<Local>,
    /// Holds the result at the end. To end without a value in it is a fault.
    pub result: Option<LocalId>,
    pub body: Block,
    /// Runs after the body has ended or returned, and not after an exception.
    pub epilogue: Block,
    /// Present if a guard or a history expression anywhere mentions an operation of this name.
    pub counter: Option<CounterId>,
    /// Of the name.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum RoutineKind {
    /// Runs in its caller's thread wherever its object is: functions, constructors, initialisers and predicates.
    #[default]
    Local,
    /// A call from another CPU is a message, and the caller waits for the reply.
    Operation,
    /// A call makes a thread, and the caller goes on.
    Asynchronous,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Local {
    /// Empty for a temporary.
    pub name: String,
    pub ty: Type,
    /// The text in which the name can be used.
    pub scope: Span,
}

/// Counts the calls of all operations of one name: for each object, or once if they are static.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Counter {
    pub name: String,
    /// The class of static operations, which also has their guard.
    pub of_class: Option<ClassId>,
}

/// When a requested call may become active.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guard {
    pub counter: CounterId,
    pub permission: Permission,
    /// None of these may have an active call.
    pub excludes: Vec<CounterId>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Permission {
    Always,
    /// Written as a plain `false`: the way to put a thread to rest, which is no deadlock.
    Never,
    /// Takes no arguments, runs on the object unless it is static, and gives a truth value.
    When(RoutineId),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Thread {
    pub release: Release,
    /// Takes no arguments. It runs on the object, or what overrides it does.
    pub job: RoutineId,
    pub span: Span,
}

/// Each time is a routine that runs on the object and gives nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Release {
    Once,
    Periodic { period: RoutineId, jitter: RoutineId, delay: RoutineId, offset: RoutineId },
    Sporadic { delay: RoutineId, bound: RoutineId, offset: RoutineId },
}

impl Program {
    /// Whether an object of `class` is also one of `ancestor`.
    pub fn inherits(&self, class: ClassId, ancestor: ClassId) -> bool {
        class == ancestor || self[class].ancestors.contains(&ancestor)
    }

    /// What a call of `routine` runs on an object of `class`.
    pub fn dispatch(&self, class: ClassId, routine: RoutineId) -> RoutineId {
        self[class].overrides.iter().find(|(declared, _)| *declared == routine).map_or(routine, |(_, runs)| *runs)
    }
}
