//! Selecting from records, objects and tuples, also where a value may be one of several.

use lockstep_model::diagnostic::has_errors;

use super::calls::{Receiver, Usage};
use super::*;

impl Checker<'_> {
    /// Does for a value what `each` says for the first of these types that it has. It is an error only if it is one
    /// for all of them.
    pub(super) fn branch(
        &mut self,
        subject: Expr,
        kinds: &[Type],
        arguments: Option<Vec<Expr>>,
        at: &Span,
        mut each: impl FnMut(&mut Self, Expr, &Type, Option<Vec<Expr>>) -> Expr,
    ) -> Expr {
        if let [only] = kinds {
            let subject = self.narrowed(subject, only);
            return each(self, subject, only, arguments);
        }
        let (mut block, mut arms, mut refusal) = (Vec::new(), Vec::new(), Vec::new());
        let subject = self.hold(subject, &mut block);
        let arguments = arguments.map(|all| Vec::from_iter(all.into_iter().map(|it| self.hold(it, &mut block))));
        for kind in kinds {
            let narrowed = checked(subject.clone(), kind.clone());
            let (arm, mut found) = self.apart(|this| each(this, narrowed, kind, arguments.clone()));
            if !has_errors(&found) {
                self.errors.append(&mut found);
                arms.push((truth(E::Is(subject.clone(), kind.clone()), at), arm));
            } else if refusal.is_empty() {
                refusal = found;
            }
        }
        let types = || arms.iter().map(|(_, arm)| &arm.ty);
        let ty = if types().any(|ty| *ty == void()) { void() } else { self.join(types()) };
        let Some((_, last)) = arms.pop() else {
            self.errors.append(&mut refusal);
            return unreachable(at);
        };
        after(block, first_of(arms, last, &ty, at))
    }

    /// The types that a value may have, of which `?` stands for every record and class.
    fn candidates(&self, ty: &Type) -> Vec<Type> {
        let alternatives = self.program.alternatives(ty);
        if !alternatives.contains(&&Type::Any) {
            return alternatives.into_iter().cloned().collect();
        }
        let records = (0..self.program.types.len() as u32).map(|id| Type::Named(TypeId(id)));
        records.filter(|ty| self.as_record(ty).is_some()).chain(self.class_list().map(Type::Object)).collect()
    }

    fn part_named(&self, ty: &Type, name: &str) -> Option<(usize, Type)> {
        let (_, fields) = self.as_record(ty)?;
        fields.iter().enumerate().find(|(_, field)| field.name == name).map(|(index, field)| (index, field.ty.clone()))
    }

    pub(super) fn select(&mut self, subject: Expr, usage: Usage<'_>, arguments: Option<Vec<Expr>>) -> Expr {
        let (Usage { name, at, .. }, all) = (usage, self.candidates(&subject.ty));
        let has_it = |ty: &&Type| match ty {
            Type::Object(class) => !self.visible(*class, &name.text).is_empty(),
            _ => self.part_named(ty, &name.text).is_some(),
        };
        let mut kinds = Vec::from_iter(all.iter().filter(has_it).cloned());
        if kinds.is_empty() {
            kinds.extend(all.iter().find(|ty| matches!(ty, Type::Object(_)) && subject.ty != Type::Any).cloned());
        }
        if kinds.is_empty() {
            return self.no_such_part(subject, name);
        }
        // A subclass goes first, so that its superclass does not take its objects.
        kinds.sort_by_key(|ty| match ty {
            Type::Object(class) => std::cmp::Reverse(self.program[*class].ancestors.len()),
            _ => std::cmp::Reverse(0),
        });
        self.branch(subject, &kinds, arguments, at, |this, subject, kind, arguments| match kind {
            Type::Object(class) => {
                let stated = if name.class.is_some() { this.qualifier(name) } else { Some(*class) };
                let Some(stated) = stated else { return unreachable(at) };
                if !this.program.inherits(*class, stated) {
                    return this.mismatch(&subject, &Type::Object(stated));
                }
                let found = this.member(stated, name, false);
                this.use_member(found, Receiver::Object(subject, name.class.is_none()), usage, arguments)
            }
            _ => {
                let (index, ty) = this.part_named(kind, &name.text).unwrap_or((0, never()));
                let place = Span { range: at.range.start..this.span(name.at).range.end, ..at.clone() };
                this.use_value(make(E::Part(subject, index), ty, &place), usage, arguments)
            }
        })
    }

    fn no_such_part(&mut self, subject: Expr, name: &Name) -> Expr {
        let alternatives = self.program.alternatives(&subject.ty);
        let fields = alternatives.iter().filter_map(|ty| self.as_record(ty)).flat_map(|(_, fields)| fields);
        let known = Vec::from_iter(fields.map(|field| field.name.clone()).filter(|name| !name.is_empty()));
        let message = format!("`{}` has no `{}`", self.program.spell(&subject.ty), name.text);
        match &*name.text {
            _ if alternatives.is_empty() => subject,
            _ if !known.is_empty() => self.unknown(message, name, |_| known),
            "getValue" | "setValue" => {
                self.error(name.at, message, "read a plain variable by its name, and assign with `:=`")
            }
            _ => self.error(name.at, message, "only records and objects have named parts"),
        }
    }

    pub(super) fn tuple_part(&mut self, tuple: &ast::Expr, position: usize, at: &Span) -> Expr {
        let (tuple, index) = (self.expr(tuple), position.wrapping_sub(1));
        let size = |ty: &Type| if let Type::Tuple(parts) = ty { parts.len() } else { 0 };
        let mut kinds = Vec::from_iter(self.program.alternatives(&tuple.ty).into_iter().cloned());
        if kinds.contains(&Type::Any) {
            kinds = (2..=16).map(|size| Type::Tuple(vec![Type::Any; size].into())).collect();
        }
        kinds.retain(|ty| index < size(ty));
        if self.is_never(&tuple.ty) {
            return tuple;
        } else if kinds.is_empty() {
            let message = format!("`{}` has no part {position}", self.program.spell(&tuple.ty));
            return self.error(at, message, "the parts of a tuple are counted from 1");
        }
        self.branch(tuple, &kinds, None, at, |_, tuple, kind, _| {
            let ty = if let Type::Tuple(parts) = kind { parts[index].clone() } else { never() };
            make(E::Part(tuple, index), ty, at)
        })
    }

    pub(super) fn record(&mut self, name: &Name, parts: &[ast::Expr], at: &Span) -> Expr {
        let mut parts = self.exprs(parts);
        let (id, types) = match (&name.class, &*name.text) {
            (None, "token") => (None, vec![Type::Any]),
            _ => match self.record_type(name) {
                Some((id, fields)) => (Some(id), fields.into_iter().map(|field| field.ty).collect()),
                None => return unreachable(at),
            },
        };
        if parts.len() != types.len() {
            let message =
                format!("`{}` has {}, but is given {}", name.text, counted(types.len(), "field"), parts.len());
            return self.error(at, message, "give one value for each, in their order");
        }
        let Some(id) = id else { return make(E::Token(parts.remove(0)), Type::Token, at) };
        let parts = parts.into_iter().zip(&types).map(|(part, ty)| self.coerce(part, ty));
        make(E::Record(id, parts.collect()), Type::Named(id), at)
    }

    pub(super) fn modify(&mut self, record: &ast::Expr, changes: &[(Name, ast::Expr)], at: &Span) -> Expr {
        let record = self.expr(record);
        let values = changes.iter().map(|(_, value)| self.expr(value)).collect();
        let mut kinds = self.candidates(&record.ty);
        for (name, _) in changes {
            kinds.retain(|ty| self.part_named(ty, &name.text).is_some());
            if kinds.is_empty() {
                return self.no_such_part(record, name);
            }
        }
        if changes.is_empty() {
            return self.error(at, "this `mu` changes nothing", "write `mu(record, field |-> value)`");
        }
        self.branch(record, &kinds, Some(values), at, |this, record, kind, values| {
            let part = |((name, _), value): (&(Name, _), Expr)| {
                let (index, ty) = this.part_named(kind, &name.text)?;
                Some((index, this.coerce(value, &ty)))
            };
            let parts = changes.iter().zip(values.unwrap_or_default()).filter_map(part).collect();
            make(E::Modify(record, parts), kind.clone(), at)
        })
    }
}
