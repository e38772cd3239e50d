//! Whether a value is of a type, invariants included.

use lockstep_ir::objects::{Definition, Numeric, Program, Type, TypeId};
use lockstep_model::Span;

use super::faults::{BROKEN_HINT, error, misfit_hint};
use crate::bytecode::MOST;
use crate::value::{Kind, Parts, Value};
use crate::{Machine, Result};

/// Of the recursion through types and invariants, which uses the host's stack.
const MOST_LEVELS: u32 = 3500;
/// What a call of an invariant counts as.
pub const CALL_LEVELS: u32 = 40;

struct Inquiry<'p> {
    program: &'p Program,
    /// Whether a record is looked into. Otherwise it was checked when it was made.
    is_deep: bool,
    /// The last invariant that did not hold.
    broken: Option<(Value, TypeId)>,
}

impl Machine {
    pub fn fits(&mut self, value: &Value, ty: &Type) -> Result<bool> {
        let code = self.code.clone();
        self.is_of(value, ty, &mut Inquiry { program: code.program(), is_deep: false, broken: None })
    }

    pub fn check_type(&mut self, value: &Value, ty: &Type, span: &Span) -> Result<()> {
        self.require_type(value, ty, false)
            .map_err(|error| if error.span.is_none() { error.at(span.clone()) } else { error })
    }

    /// For a value that fits the type's definition.
    pub(crate) fn keeps_invariant(&mut self, value: &Value, ty: TypeId) -> Result<bool> {
        let Some(invariant) = self.program()[ty].invariant else { return Ok(true) };
        Ok(self.nested(invariant, None, Some(value.clone()))? == Value::Bool(true))
    }

    pub(super) fn require_type(&mut self, value: &Value, ty: &Type, is_deep: bool) -> Result<()> {
        let code = self.code.clone();
        let mut inquiry = Inquiry { program: code.program(), is_deep, broken: None };
        if self.is_of(value, ty, &mut inquiry)? {
            return Ok(());
        }
        let program = code.program();
        Err(match inquiry.broken {
            Some((value, id)) => {
                self.fault(&format!("{{}} breaks the invariant of type `{}`", program[id].name), &value, BROKEN_HINT)
            }
            None => self.fault(
                &format!("{{}} is not of type `{}`", program.spell(ty)),
                value,
                misfit_hint(program.unaliased(ty)),
            ),
        })
    }

    pub(super) fn descend(&mut self, levels: u32) -> Result<()> {
        if self.nesting + levels > MOST_LEVELS {
            let message = "this check does not end: invariants and types are nested too deeply";
            return Err(error(message, "look for an invariant or a guard that needs itself to be checked"));
        }
        self.nesting += levels;
        Ok(())
    }

    #[inline]
    fn is_of(&mut self, value: &Value, ty: &Type, inquiry: &mut Inquiry<'_>) -> Result<bool> {
        Ok(match (ty, value) {
            (Type::Any, _) | (Type::Bool, Value::Bool(_)) | (Type::Char, Value::Char(_)) | (Type::Nil, Value::Nil) => {
                true
            }
            (Type::Number(Numeric::Rat | Numeric::Real), Value::Number(number)) => number.is_finite(),
            (Type::Number(kind), Value::Number(number)) => {
                let least = [1, 0, -MOST][*kind as usize];
                (least..=MOST).contains(&(*number as i64)) && *number as i64 as f64 == *number
            }
            (Type::Quote(a), Value::Quote(b)) => a == b,
            (Type::Object(class), Value::Object(object)) => inquiry.program.inherits(self.class_of(*object), *class),
            (Type::Named(_) | Type::Union(_), _) | (_, Value::Compound(_)) => {
                self.descend(1)?;
                let outcome = self.is_of_compound(value, ty, inquiry);
                self.nesting -= 1;
                outcome?
            }
            _ => false,
        })
    }

    fn are_of<'t>(
        &mut self,
        parts: &Parts,
        types: impl Iterator<Item = &'t Type>,
        inquiry: &mut Inquiry<'_>,
    ) -> Result<bool> {
        for (item, ty) in parts.items().iter().zip(types) {
            if !self.is_of(item, ty, inquiry)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline(never)]
    fn is_of_compound(&mut self, value: &Value, ty: &Type, inquiry: &mut Inquiry<'_>) -> Result<bool> {
        // Unions of similar types can take exponential time.
        self.charge(1 + value.parts().map_or(0, |parts| parts.items().len() as u64 / 4));
        if self.budget.fuel < 0 {
            self.watch(false)?;
        }
        let of_kind = |kind| value.parts().filter(|parts| parts.kind == kind);
        match ty {
            Type::Union(members) => {
                for member in members.iter() {
                    if self.is_of(value, member, inquiry)? {
                        inquiry.broken = None;
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            Type::Named(id) => {
                let fits = match (&inquiry.program[*id].definition, of_kind(Kind::Record)) {
                    (Definition::Alias(inner), _) => self.is_of(value, inner, inquiry)?,
                    (Definition::Record(_), Some(record)) if record.label == id.0 && !inquiry.is_deep => {
                        return Ok(true);
                    }
                    (Definition::Record(fields), Some(record)) if record.label == id.0 => {
                        self.are_of(record, fields.iter().map(|field| &field.ty), inquiry)?
                    }
                    _ => false,
                };
                if fits && !self.keeps_invariant(value, *id)? {
                    inquiry.broken = Some((value.clone(), *id));
                    return Ok(false);
                }
                Ok(fits)
            }
            Type::Set { of, non_empty } | Type::Sequence { of, non_empty } => {
                match of_kind(if matches!(ty, Type::Set { .. }) { Kind::Set } else { Kind::Sequence }) {
                    Some(parts) if !*non_empty || parts.count() > 0 => {
                        self.are_of(parts, std::iter::repeat(&**of), inquiry)
                    }
                    _ => Ok(false),
                }
            }
            Type::Map { from, to, injective } => match of_kind(Kind::Map) {
                Some(map) if !*injective || is_injective(map) => {
                    self.are_of(map, [&**from, &**to].into_iter().cycle(), inquiry)
                }
                _ => Ok(false),
            },
            Type::Tuple(types) => match of_kind(Kind::Tuple) {
                Some(tuple) if tuple.count() == types.len() => self.are_of(tuple, types.iter(), inquiry),
                _ => Ok(false),
            },
            Type::Token => Ok(of_kind(Kind::Token).is_some()),
            Type::Function { from, .. } => Ok(of_kind(Kind::Closure).is_some_and(|closure| {
                inquiry.program.routines[closure.label as usize].arguments as usize == from.len()
            })),
            _ => Ok(false),
        }
    }
}

fn is_injective(map: &Parts) -> bool {
    let mut range = Parts::of(Kind::Set, map.count(), map.pairs().iter().map(|[_, value]| value.clone()));
    range.sort_set();
    range.count() == map.count()
}
