//! The types of a program's values.

use std::sync::Arc;

use lockstep_model::Span;
use serde::{Deserialize, Serialize};

use super::{ClassId, Program, QuoteId, RoutineId, TypeId};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Type {
    /// Every value. It is also the type of what gives none.
    Any,
    Bool,
    Number(Numeric),
    Char,
    Token,
    Nil,
    Quote(QuoteId),
    /// It may be recursive.
    Named(TypeId),
    /// An object of this class, or of one that inherits from it.
    Object(ClassId),
    Set {
        of: Arc<Self>,
        non_empty: bool,
    },
    Sequence {
        of: Arc<Self>,
        non_empty: bool,
    },
    Map {
        from: Arc<Self>,
        to: Arc<Self>,
        injective: bool,
    },
    Tuple(Arc<[Self]>),
    /// With no members it has no values, like the elements of `{}`.
    Union(Arc<[Self]>),
    Function {
        from: Arc<[Self]>,
        to: Arc<Self>,
    },
}

/// Each includes those before it. Every number is a finite `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Numeric {
    Nat1,
    Nat,
    Int,
    Rat,
    Real,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NamedType {
    pub name: String,
    pub class: ClassId,
    pub definition: Definition,
    /// Static. It takes a value that fits the definition, and gives a truth value.
    pub invariant: Option<RoutineId>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Definition {
    /// It never leads back to itself through names and unions alone.
    Alias(Type),
    Record(Vec<RecordField>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RecordField {
    /// Empty if it has none.
    pub name: String,
    pub ty: Type,
    /// Whether equality looks at it.
    pub compared: bool,
}

impl Program {
    /// The type without the names that stand for it, and so without their invariants.
    pub fn unaliased<'a>(&'a self, mut ty: &'a Type) -> &'a Type {
        while let Type::Named(id) = ty
            && let Definition::Alias(inner) = &self[*id].definition
        {
            ty = inner;
        }
        ty
    }

    /// The members of a union, however it is nested and named. Any other type is its own only member.
    pub fn alternatives<'a>(&'a self, ty: &'a Type) -> Vec<&'a Type> {
        let (mut all, mut open, mut seen) = (Vec::new(), vec![ty], Vec::new());
        while let Some(next) = open.pop().map(|ty| self.unaliased(ty)) {
            match next {
                Type::Union(members) if seen.contains(&members.as_ptr()) => {}
                Type::Union(members) => {
                    seen.push(members.as_ptr());
                    open.extend(members.iter().rev());
                }
                _ if all.contains(&next) => {}
                _ => all.push(next),
            }
        }
        all
    }

    /// The type of a variable that shows such values to the outside, if there can be one. The literals of an
    /// enumeration are the quotes in the order of [`Self::alternatives`], numbered from 1.
    pub fn outer_type(&self, ty: &Type) -> Option<lockstep_model::Type> {
        use lockstep_model::Type as Outer;
        let members = self.alternatives(ty);
        let all = |test: fn(&Type) -> bool| members.iter().all(|member| test(member));
        match members[..] {
            [] => None,
            [Type::Bool] => Some(Outer::Boolean),
            [Type::Sequence { of, .. }] if *self.unaliased(of) == Type::Char => Some(Outer::String),
            _ if all(|ty| matches!(ty, Type::Number(kind) if *kind <= Numeric::Int)) => Some(Outer::Integer),
            _ if all(|ty| matches!(ty, Type::Number(_))) => Some(Outer::Real),
            _ => {
                let literal = |(member, number): (&&Type, i64)| match member {
                    Type::Quote(quote) => Some((self[*quote].clone(), number)),
                    _ => None,
                };
                members.iter().zip(1..).map(literal).collect::<Option<_>>().map(Outer::Enumeration)
            }
        }
    }

    /// The type as messages spell it.
    pub fn spell(&self, ty: &Type) -> String {
        let inner = |ty: &Type| match ty {
            Type::Union(members) if members.is_empty() || members.contains(&Type::Nil) => self.spell(ty),
            Type::Union(_) | Type::Tuple(_) | Type::Function { .. } => format!("({})", self.spell(ty)),
            _ => self.spell(ty),
        };
        let list = |types: &[Type], between: &str| types.iter().map(inner).collect::<Vec<_>>().join(between);
        let one = |non_empty: bool| if non_empty { "1" } else { "" };
        match ty {
            Type::Any => "?".into(),
            Type::Bool => "bool".into(),
            Type::Number(kind) => ["nat1", "nat", "int", "rat", "real"][*kind as usize].into(),
            Type::Char => "char".into(),
            Type::Token => "token".into(),
            Type::Nil => "nil".into(),
            Type::Quote(quote) => format!("<{}>", self[*quote]),
            Type::Named(id) => self[*id].name.clone(),
            Type::Object(class) => self[*class].name.clone(),
            Type::Set { of, non_empty } => format!("set{} of {}", one(*non_empty), inner(of)),
            Type::Sequence { of, non_empty } => format!("seq{} of {}", one(*non_empty), inner(of)),
            Type::Map { from, to, injective } => {
                format!("{}map {} to {}", if *injective { "in" } else { "" }, inner(from), inner(to))
            }
            Type::Tuple(parts) => list(parts, " * "),
            Type::Union(members) if members.is_empty() => "?".into(),
            Type::Union(members) if members.contains(&Type::Nil) => {
                let others: Vec<_> = members.iter().filter(|member| **member != Type::Nil).cloned().collect();
                format!("[{}]", list(&others, " | "))
            }
            Type::Union(members) => list(members, " | "),
            Type::Function { from, to } if from.is_empty() => format!("() -> {}", inner(to)),
            Type::Function { from, to } => format!("{} -> {}", list(from, " * "), inner(to)),
        }
    }
}
