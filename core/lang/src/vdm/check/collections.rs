//! Sets, sequences and maps: their enumerations, comprehensions and operators.

use ast::ExprKind as A;

use super::coercion::{any_map, any_sequence, any_set, elements, sides};
use super::relations::bounded;
use super::*;

fn collected(kind: E, ty: Type, at: &Span) -> Expr {
    make(kind, bounded(ty), at)
}

impl Checker<'_> {
    pub(super) fn collection(&mut self, kind: &A, at: &Span) -> Expr {
        match kind {
            A::Set(all) => self.enumeration(all, E::Set, set_of, at),
            A::Sequence(all) => self.enumeration(all, E::Sequence, sequence_of, at),
            A::Map(pairs) => self.map(pairs, at),
            A::SetRange(from, to) => self.range(from, to, at),
            A::Subsequence(all, from, to) => self.subsequence(all, from, to, at),
            A::SetComprehension(each, binds, test) => self.generated(binds, test.as_ref(), at, |this, binds, test| {
                let each = this.expr(each);
                let ty = set_of(each.ty.clone(), false);
                collected(E::SetOf(each, binds, test), ty, at)
            }),
            A::SequenceComprehension(each, binds, test) => {
                self.generated(binds, test.as_ref(), at, |this, binds, test| {
                    let each = this.expr(each);
                    let ty = sequence_of(each.ty.clone(), false);
                    collected(E::SequenceOf(each, binds, test), ty, at)
                })
            }
            A::MapComprehension((key, value), binds, test) => {
                self.generated(binds, test.as_ref(), at, |this, binds, test| {
                    let (key, value) = (this.expr(key), this.expr(value));
                    let ty = map_of(key.ty.clone(), value.ty.clone());
                    collected(E::MapOf((key, value), binds, test), ty, at)
                })
            }
            _ => unreachable(at),
        }
    }

    fn enumeration(
        &mut self,
        all: &[ast::Expr],
        kind: fn(Vec<Expr>) -> E,
        ty: fn(Type, bool) -> Type,
        at: &Span,
    ) -> Expr {
        let all = self.exprs(all);
        let ty = ty(self.join(all.iter().map(|element| &element.ty)), !all.is_empty());
        collected(kind(all), ty, at)
    }

    fn map(&mut self, pairs: &[(ast::Expr, ast::Expr)], at: &Span) -> Expr {
        let pairs = Vec::from_iter(pairs.iter().map(|(key, value)| (self.expr(key), self.expr(value))));
        let ty = map_of(self.join(pairs.iter().map(|(key, _)| &key.ty)), self.join(pairs.iter().map(|(_, it)| &it.ty)));
        collected(E::Map(pairs), ty, at)
    }

    fn range(&mut self, from: &ast::Expr, to: &ast::Expr, at: &Span) -> Expr {
        let ((from, least), (to, _)) = (self.operand(from, &REAL), self.operand(to, &REAL));
        make(E::Range(from, to), set_of(if least == NAT || least == NAT1 { least } else { INT }, false), at)
    }

    fn subsequence(&mut self, all: &ast::Expr, from: &ast::Expr, to: &ast::Expr, at: &Span) -> Expr {
        let ((all, ty), (from, _), (to, _)) =
            (self.operand(all, &any_sequence()), self.operand(from, &REAL), self.operand(to, &REAL));
        make(E::Subsequence(all, from, to), sequence_of(elements(&ty).0, false), at)
    }

    /// A collection of collections, with the type of the inner ones.
    fn nested(&mut self, value: Expr, outer: fn(Type, bool) -> Type, inner: &Type) -> (Expr, Type) {
        let (value, ty) = self.of_kind(value, &outer(Type::Any, false));
        let (each, _) = elements(&ty);
        match self.part_like(&each, inner) {
            Some(each) => (self.narrowed(value, &outer(each.clone(), false)), each),
            None => (self.coerce(value, &outer(inner.clone(), false)), never()),
        }
    }

    pub(super) fn collection_unary(&mut self, operator: &str, operand: Expr, at: &Span) -> Expr {
        let (operand, ty) = match operator {
            "card" | "power" => self.of_kind(operand, &any_set()),
            "dunion" | "dinter" => self.nested(operand, set_of, &any_set()),
            "conc" => self.nested(operand, sequence_of, &any_sequence()),
            "merge" => self.nested(operand, set_of, &any_map()),
            "dom" | "rng" | "inverse" => self.of_kind(operand, &any_map()),
            _ => self.of_kind(operand, &any_sequence()),
        };
        let ((each, non_empty), (keys, values)) = (elements(&ty), sides(&ty));
        let count = if non_empty { NAT1 } else { NAT };
        let (operator, ty) = match operator {
            "card" => (Unary::Card, count),
            "power" => (Unary::PowerSet, set_of(set_of(each, false), true)),
            "dunion" => (Unary::UnionOfAll, set_of(each, false)),
            "dinter" => (Unary::IntersectionOfAll, set_of(each, false)),
            "conc" => (Unary::ConcatenationOfAll, sequence_of(each, false)),
            "merge" => (Unary::MergeOfAll, map_of(keys, values)),
            "dom" => (Unary::Domain, set_of(keys, false)),
            "rng" => (Unary::Range, set_of(values, false)),
            "inverse" => (Unary::Inverse, Type::Map { from: values.into(), to: keys.into(), injective: true }),
            "len" => (Unary::Length, count),
            "hd" => (Unary::Head, each),
            "tl" => (Unary::Tail, sequence_of(each, false)),
            "elems" => (Unary::Elements, set_of(each, non_empty)),
            "inds" => (Unary::Indices, set_of(NAT1, non_empty)),
            _ => (Unary::Reverse, sequence_of(each, non_empty)),
        };
        collected(E::Unary(operator, operand), ty, at)
    }

    pub(super) fn collection_binary(&mut self, operator: &str, left: Expr, right: Expr, at: &Span) -> Expr {
        let may_be = |ty: &Type, kind| self.part_like(ty, &kind).is_some();
        if operator == "^" && self.fits(&left.ty, &REAL) && !self.is_never(&left.ty) {
            return self.misfit(&left, "a sequence", "`^` joins sequences; a power is written `**`");
        } else if operator == "++" && may_be(&left.ty, any_sequence()) {
            let kinds =
                Vec::from_iter([any_sequence(), any_map()].iter().filter_map(|it| self.part_like(&left.ty, it)));
            return self.branch(left, &kinds, Some(vec![right]), at, |this, left, kind, right| {
                let right = right.unwrap_or_default().remove(0);
                match kind {
                    Type::Map { .. } => this.on_two(operator, left, right, at),
                    _ => this.override_sequence(left, kind, right, at),
                }
            });
        }
        self.on_two(operator, left, right, at)
    }

    fn override_sequence(&mut self, left: Expr, ty: &Type, right: Expr, at: &Span) -> Expr {
        let ((right, changes), (each, non_empty)) = (self.of_kind(right, &any_map()), elements(ty));
        let (_, values) = sides(&changes);
        let ty = sequence_of(self.join([&each, &values]), non_empty);
        collected(E::Binary(Binary::Override, left, self.coerce(right, &map_of(INT, Type::Any))), ty, at)
    }

    fn on_two(&mut self, operator: &str, left: Expr, right: Expr, at: &Span) -> Expr {
        let kinds = match operator {
            "^" => [any_sequence(), any_sequence()],
            "munion" | "++" | "comp" => [any_map(), any_map()],
            "<:" | "<-:" => [any_set(), any_map()],
            ":>" | ":->" => [any_map(), any_set()],
            _ => [any_set(), any_set()],
        };
        let ((mut left, first), (mut right, second)) = (self.of_kind(left, &kinds[0]), self.of_kind(right, &kinds[1]));
        let ((a, has_a), (b, has_b)) = (elements(&first), elements(&second));
        let ((left_keys, left_values), (right_keys, right_values)) = (sides(&first), sides(&second));
        match operator {
            "inter" | "\\" | "subset" | "psubset" => right = self.comparable(right, &set_of(a.clone(), false)),
            "<:" | "<-:" => left = self.comparable(left, &set_of(right_keys.clone(), false)),
            ":>" | ":->" => right = self.comparable(right, &set_of(left_values.clone(), false)),
            "comp" => right = self.comparable(right, &map_of(Type::Any, left_keys.clone())),
            _ => {}
        }
        let merged = || map_of(self.join([&left_keys, &right_keys]), self.join([&left_values, &right_values]));
        let (operator, ty) = match operator {
            "^" => (Binary::Concatenate, sequence_of(self.join([&a, &b]), has_a || has_b)),
            "union" => (Binary::Union, set_of(self.join([&a, &b]), has_a || has_b)),
            "inter" => (Binary::Intersection, set_of(a, false)),
            "\\" => (Binary::Difference, set_of(a, false)),
            "subset" => (Binary::Subset, Type::Bool),
            "psubset" => (Binary::ProperSubset, Type::Bool),
            "munion" => (Binary::Merge, merged()),
            "++" => (Binary::Override, merged()),
            "<:" => (Binary::DomainTo, second),
            "<-:" => (Binary::DomainBy, second),
            ":>" => (Binary::RangeTo, first),
            ":->" => (Binary::RangeBy, first),
            _ => (Binary::Compose, map_of(right_keys, left_values)),
        };
        collected(E::Binary(operator, left, right), ty, at)
    }

    pub(super) fn membership(&mut self, element: Expr, set: Expr, at: &Span) -> Expr {
        let (set, ty) = self.of_kind(set, &any_set());
        truth(E::Binary(Binary::InSet, self.comparable(element, &elements(&ty).0), set), at)
    }

    pub(super) fn iterate_map(&mut self, map: Expr, count: Expr, at: &Span) -> Expr {
        let (map, ty) = self.of_kind(map, &any_map());
        let (keys, values) = sides(&ty);
        let ty = map_of(keys.clone(), self.join([&keys, &values]));
        collected(E::Binary(Binary::Iterate, map, self.coerce(count, &NAT)), ty, at)
    }
}
