//! Patterns, and the types of the names that they bind.

use ast::PatternKind as P;

use super::coercion::{any_map, any_sequence, any_set, elements, sides};
use super::lookup::Found;
use super::*;

pub fn names_in(pattern: &ast::Pattern) -> Vec<(&str, At)> {
    match &*pattern.kind {
        P::Name(name) => vec![(name, pattern.at)],
        P::Ignore | P::Value(_) => Vec::new(),
        P::Set(parts) | P::Sequence(parts) | P::Tuple(parts) | P::Record(_, parts) => {
            parts.iter().flat_map(names_in).collect()
        }
        P::Map(pairs) => pairs.iter().flat_map(|(key, value)| [key, value]).flat_map(names_in).collect(),
        P::Join(_, left, right) => [left, right].into_iter().flat_map(names_in).collect(),
        P::Object(_, fields) => fields.iter().flat_map(|(_, part)| names_in(part)).collect(),
    }
}

/// The names of patterns that are matched together.
#[derive(Default)]
pub struct Group {
    locals: BTreeMap<String, LocalId>,
    /// Those that the present alternative has bound. To meet one again is to compare with it.
    bound: BTreeSet<String>,
}

impl Checker<'_> {
    /// Makes the names known.
    pub(super) fn pattern(&mut self, pattern: &ast::Pattern, ty: &Type) -> Pattern {
        let mut group = Group::default();
        let pattern = self.pattern_in(pattern, ty, &mut group);
        self.reveal(group);
        pattern
    }

    /// The patterns of an arm of `cases`, which share their names.
    pub(super) fn alternatives(&mut self, patterns: &[ast::Pattern], ty: &Type) -> Vec<Pattern> {
        let (mut group, mut all) = (Group::default(), Vec::new());
        for pattern in patterns {
            if let P::Name(name) = &*pattern.kind
                && let [Symbol::Field(_)] = self.visible(self.scope.context.class, name)[..]
            {
                let hint = format!("write `({name})` to compare with the existing one");
                self.warn(pattern.at, format!("this pattern is a new `{name}`, which matches every value"), hint);
            }
            group.bound.clear();
            all.push(self.pattern_in(pattern, ty, &mut group));
        }
        self.reveal(group);
        all
    }

    pub(super) fn reveal(&mut self, group: Group) {
        group.locals.iter().for_each(|(name, local)| self.name_local(name, *local));
    }

    pub(super) fn pattern_in(&mut self, pattern: &ast::Pattern, ty: &Type, group: &mut Group) -> Pattern {
        let at = pattern.at;
        match &*pattern.kind {
            P::Ignore => Pattern::Ignore,
            P::Name(name) => self.name_pattern(name, ty, at, group),
            P::Value(value) => {
                let value = self.expr(value);
                Pattern::Equal(self.comparable(value, ty))
            }
            P::Set(parts) => {
                let (each, _) = elements(&self.matched(ty, &any_set(), at));
                Pattern::Set(self.parts(parts, std::iter::repeat(each), group))
            }
            P::Sequence(parts) => {
                let (each, _) = elements(&self.matched(ty, &any_sequence(), at));
                Pattern::Sequence(self.parts(parts, std::iter::repeat(each), group))
            }
            P::Map(pairs) => {
                let (keys, values) = sides(&self.matched(ty, &any_map(), at));
                let pair =
                    |(key, value): &_| (self.pattern_in(key, &keys, group), self.pattern_in(value, &values, group));
                Pattern::Map(pairs.iter().map(pair).collect())
            }
            P::Join(word, left, right) => self.joined(word, [left, right], ty, at, group),
            P::Tuple(parts) => {
                let matched = self.matched(ty, &Type::Tuple(vec![Type::Any; parts.len()].into()), at);
                let types = if let Type::Tuple(types) = matched { types.to_vec() } else { Vec::new() };
                Pattern::Tuple(self.parts(parts, types, group))
            }
            P::Record(name, parts) => self.record_pattern(name, parts, ty, at, group),
            P::Object(name, fields) => self.object_pattern(name, fields, ty, at, group),
        }
    }

    fn parts(
        &mut self,
        parts: &[ast::Pattern],
        types: impl IntoIterator<Item = Type>,
        group: &mut Group,
    ) -> Vec<Pattern> {
        let types = types.into_iter().chain(std::iter::repeat_with(never));
        parts.iter().zip(types).map(|(part, ty)| self.pattern_in(part, &ty, group)).collect()
    }

    fn name_pattern(&mut self, name: &str, ty: &Type, at: At, group: &mut Group) -> Pattern {
        let at = self.span(at);
        let local = *group.locals.entry(name.into()).or_insert_with(|| self.local(name, ty.clone(), at.clone()));
        if !group.bound.insert(name.into()) {
            return Pattern::Equal(self.read(local, &at));
        } else if self.type_of(local) != *ty {
            self.scope.routine.locals[local.index()].ty = self.join([&self.type_of(local), ty]);
        }
        Pattern::Bind(local)
    }

    /// The part of a type that a pattern of some kind can match.
    fn matched(&mut self, ty: &Type, kind: &Type, at: At) -> Type {
        self.part_like(ty, kind).unwrap_or_else(|| {
            self.check_matches(ty, kind, at);
            never()
        })
    }

    fn check_matches(&mut self, ty: &Type, kind: &Type, at: At) {
        if !self.overlaps(ty, kind) {
            let message = format!("this pattern cannot match a `{}`", self.program.spell(ty));
            self.error(at, message, format!("it is one for `{}`", self.program.spell(kind)));
        }
    }

    fn joined(&mut self, word: &str, both: [&ast::Pattern; 2], ty: &Type, at: At, group: &mut Group) -> Pattern {
        let (join, ty): (fn(_) -> _, _) = match word {
            "^" => (Pattern::Concatenation, sequence_of(elements(&self.matched(ty, &any_sequence(), at)).0, false)),
            "union" => (Pattern::Union, set_of(elements(&self.matched(ty, &any_set(), at)).0, false)),
            _ => (Pattern::Merge, self.matched(ty, &any_map(), at)),
        };
        join(Box::new([self.pattern_in(both[0], &ty, group), self.pattern_in(both[1], &ty, group)]))
    }

    fn record_pattern(&mut self, name: &Name, parts: &[ast::Pattern], ty: &Type, at: At, group: &mut Group) -> Pattern {
        if name.text == "token" {
            self.refuse(at, "patterns inside tokens", "tokens can only be compared: write `(mk_token(...))`");
            return Pattern::Tuple(self.parts(parts, [], group));
        }
        let Some((id, fields)) = self.record_type(name) else { return Pattern::Tuple(self.parts(parts, [], group)) };
        self.check_matches(ty, &Type::Named(id), at);
        if fields.len() != parts.len() {
            let message =
                format!("`{}` has {}, but this has {}", name.text, counted(fields.len(), "field"), parts.len());
            self.error(at, message, "write `-` for each that does not matter");
            return Pattern::Tuple(self.parts(parts, [], group));
        }
        Pattern::Record(id, self.parts(parts, fields.into_iter().map(|field| field.ty), group))
    }

    fn object_pattern(
        &mut self,
        name: &Name,
        fields: &[(Name, ast::Pattern)],
        ty: &Type,
        at: At,
        group: &mut Group,
    ) -> Pattern {
        let (class, mut parts) = (self.class_named(name), Vec::new());
        class.into_iter().for_each(|class| self.check_matches(ty, &Type::Object(class), at));
        for (name, part) in fields {
            match class.map(|class| self.member(class, name, false)) {
                Some(Found::Field(field)) if !self.program[field].is_static => {
                    parts.push((field, self.pattern_in(part, &self.program[field].ty.clone(), group)));
                    continue;
                }
                Some(Found::Nothing(_)) | None => {}
                _ => _ = self.error(name.at, format!("`{}` is no instance variable", name.text), "leave it out"),
            }
            self.pattern_in(part, &never(), group);
        }
        Pattern::Object(class.unwrap_or_default(), parts)
    }
}
