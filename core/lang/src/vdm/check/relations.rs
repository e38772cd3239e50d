//! How types relate: what surely fits, what may fit, and what holds the values of two.

use super::*;

/// Beyond these a comparison gives its safe answer, and an inferred type becomes `?`.
const DEEPEST: usize = 48;
const MOST_STEPS: usize = 20_000;
const LARGEST: usize = 1000;

struct Comparison<'a> {
    program: &'a Program,
    /// The pairs that are being compared. To meet one again means that a recursive type has come round.
    open: Vec<(&'a Type, &'a Type)>,
    steps: usize,
}

impl<'a> Comparison<'a> {
    fn step(
        &mut self,
        pair: (&'a Type, &'a Type),
        safe: bool,
        rule: fn(&mut Self, &'a Type, &'a Type) -> bool,
    ) -> bool {
        self.steps += 1;
        if self.steps > MOST_STEPS || self.open.len() > DEEPEST {
            return safe;
        }
        let is_named = matches!(pair, (Type::Named(_), _) | (_, Type::Named(_)));
        if pair.0 == pair.1 || (is_named && self.open.contains(&pair)) {
            return true;
        }
        self.open.push(pair);
        let holds = rule(self, pair.0, pair.1);
        self.open.pop();
        holds
    }

    /// What a name stands for, and whether it adds an invariant.
    fn alias(&self, ty: &Type) -> Option<(&'a Type, bool)> {
        let Type::Named(id) = ty else { return None };
        let NamedType { definition: Definition::Alias(inner), invariant, .. } = &self.program[*id] else { return None };
        Some((inner, invariant.is_some()))
    }

    fn fits(&mut self, from: &'a Type, to: &'a Type) -> bool {
        self.step((from, to), false, |this, from, to| match (from, to) {
            (_, Type::Any) => true,
            (_, Type::Union(members)) if members.contains(from) => true,
            (Type::Union(members), _) => members.iter().all(|member| this.fits(member, to)),
            _ if matches!(this.alias(to), Some((_, false))) => {
                this.alias(to).is_some_and(|(inner, _)| this.fits(from, inner))
            }
            (_, Type::Union(members)) if members.iter().any(|member| this.fits(from, member)) => true,
            (Type::Named(_), _) => this.alias(from).is_some_and(|(inner, _)| this.fits(inner, to)),
            (Type::Number(from), Type::Number(to)) => from <= to || *to == Numeric::Rat,
            (Type::Object(from), Type::Object(to)) => this.program.inherits(*from, *to),
            (Type::Set { of: a, non_empty: is }, Type::Set { of: b, non_empty: must })
            | (Type::Sequence { of: a, non_empty: is }, Type::Sequence { of: b, non_empty: must }) => {
                is >= must && this.fits(a, b)
            }
            (Type::Map { from: a, to: b, injective: is }, Type::Map { from: c, to: d, injective: must }) => {
                is >= must && this.fits(a, c) && this.fits(b, d)
            }
            (Type::Tuple(a), Type::Tuple(b)) => this.pairwise(a, b, Self::fits),
            // Applying a function checks its arguments and its result.
            (Type::Function { .. }, Type::Function { .. }) => this.overlaps_afresh(from, to),
            _ => false,
        })
    }

    fn overlaps_afresh(&mut self, a: &'a Type, b: &'a Type) -> bool {
        let open = std::mem::take(&mut self.open);
        let overlaps = self.overlaps(a, b);
        self.open = open;
        overlaps
    }

    fn overlaps(&mut self, a: &'a Type, b: &'a Type) -> bool {
        self.step((a, b), true, |this, a, b| match (this.program.unaliased(a), this.program.unaliased(b)) {
            (Type::Any, _) | (_, Type::Any) | (Type::Number(_), Type::Number(_)) => true,
            (Type::Union(none), _) | (_, Type::Union(none)) if none.is_empty() => true,
            (Type::Union(members), b) => members.contains(b) || members.iter().any(|a| this.overlaps(a, b)),
            (a, Type::Union(members)) => members.contains(a) || members.iter().any(|b| this.overlaps(a, b)),
            (Type::Object(a), Type::Object(b)) => this.program.inherits(*a, *b) || this.program.inherits(*b, *a),
            (Type::Set { of: a, .. }, Type::Set { of: b, .. })
            | (Type::Sequence { of: a, .. }, Type::Sequence { of: b, .. }) => this.overlaps(a, b),
            (Type::Map { from: a, to: b, .. }, Type::Map { from: c, to: d, .. }) => {
                this.overlaps(a, c) && this.overlaps(b, d)
            }
            (Type::Tuple(a), Type::Tuple(b)) => this.pairwise(a, b, Self::overlaps),
            (Type::Function { from: a, to: b }, Type::Function { from: c, to: d }) => {
                this.pairwise(a, c, Self::overlaps) && this.overlaps(b, d)
            }
            (a, b) => a == b,
        })
    }

    fn pairwise(&mut self, a: &'a [Type], b: &'a [Type], test: fn(&mut Self, &'a Type, &'a Type) -> bool) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| test(self, a, b))
    }
}

/// The type, unless inference has made it too large to work with.
pub fn bounded(ty: Type) -> Type {
    fn is_small(ty: &Type, depth: usize, size: &mut usize) -> bool {
        *size += 1;
        let mut inner = |ty: &Type| is_small(ty, depth + 1, size);
        depth < DEEPEST
            && match ty {
                Type::Set { of, .. } | Type::Sequence { of, .. } => inner(of),
                Type::Map { from, to, .. } => inner(from) && inner(to),
                Type::Tuple(parts) | Type::Union(parts) => parts.iter().all(inner),
                Type::Function { from, to } => inner(to) && from.iter().all(inner),
                _ => true,
            }
            && *size <= LARGEST
    }
    if is_small(&ty, 0, &mut 0) { ty } else { Type::Any }
}

pub fn members(ty: &Type) -> &[Type] {
    if let Type::Union(members) = ty { members } else { std::slice::from_ref(ty) }
}

pub fn union(mut members: Vec<Type>) -> Type {
    if members.len() == 1 { members.remove(0) } else { Type::Union(members.into()) }
}

impl Checker<'_> {
    fn comparison(&self) -> Comparison<'_> {
        Comparison { program: &self.program, open: Vec::new(), steps: 0 }
    }

    /// Whether every value of `from` is one of `to`.
    pub(super) fn fits(&self, from: &Type, to: &Type) -> bool {
        self.comparison().fits(from, to)
    }

    /// Whether a value of one may be taken for the other.
    pub(super) fn overlaps(&self, a: &Type, b: &Type) -> bool {
        self.comparison().overlaps(a, b)
    }

    pub(super) fn all_overlap(&self, a: &[Type], b: &[Type]) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| self.overlaps(a, b))
    }

    pub(super) fn is_never(&self, ty: &Type) -> bool {
        matches!(self.program.unaliased(ty), Type::Union(members) if members.is_empty())
    }

    /// A type for the values of all of these.
    pub(super) fn join<'t>(&self, types: impl IntoIterator<Item = &'t Type>) -> Type {
        let mut all: Vec<Type> = Vec::new();
        for next in types.into_iter().flat_map(members) {
            if all.contains(next) {
                continue;
            }
            match all.iter().enumerate().find_map(|(index, known)| Some((index, self.merged(known, next)?))) {
                Some((index, merged)) => all[index] = merged,
                None if all.len() > LARGEST => return Type::Any,
                None => all.push(next.clone()),
            }
        }
        if all.contains(&Type::Any) { Type::Any } else { bounded(union(all)) }
    }

    fn merged(&self, a: &Type, b: &Type) -> Option<Type> {
        Some(match (a, b) {
            (Type::Quote(_), Type::Quote(_)) => return None,
            (Type::Number(a), Type::Number(b)) => Type::Number(*a.max(b)),
            (Type::Set { of: a, non_empty: x }, Type::Set { of: b, non_empty: y }) => {
                set_of(self.join([&**a, b]), *x && *y)
            }
            (Type::Sequence { of: a, non_empty: x }, Type::Sequence { of: b, non_empty: y }) => {
                sequence_of(self.join([&**a, b]), *x && *y)
            }
            (Type::Map { from: a, to: b, .. }, Type::Map { from: c, to: d, .. }) => {
                map_of(self.join([&**a, c]), self.join([&**b, d]))
            }
            (Type::Tuple(a), Type::Tuple(b)) if a.len() == b.len() => {
                Type::Tuple(a.iter().zip(&**b).map(|(a, b)| self.join([a, b])).collect())
            }
            (Type::Function { from, to: a }, Type::Function { from: other, to: b }) if from.len() == other.len() => {
                let from = Vec::from_iter(from.iter().zip(&**other).map(|(a, b)| self.join([a, b])));
                function_of(&from, self.join([&**a, b]))
            }
            // A subclass stays, since it has members that its superclass lacks.
            (Type::Object(_), Type::Object(_)) => return None,
            _ if self.fits(b, a) => a.clone(),
            _ if self.fits(a, b) => b.clone(),
            _ => return None,
        })
    }

    /// The part of a type that is of the same kind as `widest`, which is what `?` counts as.
    pub(super) fn part_like(&self, ty: &Type, widest: &Type) -> Option<Type> {
        let alternatives = self.program.alternatives(ty);
        if alternatives.contains(&&Type::Any) {
            return Some(widest.clone());
        }
        let is_alike = |other: &&Type| match (other, widest) {
            (Type::Tuple(a), Type::Tuple(b)) | (Type::Function { from: a, .. }, Type::Function { from: b, .. }) => {
                a.len() == b.len()
            }
            _ => std::mem::discriminant(*other) == std::mem::discriminant(widest),
        };
        match Vec::from_iter(alternatives.into_iter().filter(is_alike))[..] {
            [] => None,
            [only] => Some(only.clone()),
            ref several => {
                Some(self.join(several.iter().copied())).filter(|ty| *ty != Type::Any).or(Some(widest.clone()))
            }
        }
    }
}
