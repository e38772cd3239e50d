//! Assignments, and the invariants that have to hold after them.

use super::coercion::sides;
use super::*;

/// Whether two targets surely lie in the same variable.
fn is_same(a: &Variable, b: &Variable) -> bool {
    match (a, b) {
        (Variable::Field(a, x), Variable::Field(b, y)) => x == y && a.kind == b.kind,
        _ => a == b,
    }
}

impl Checker<'_> {
    pub(super) fn assignment(&mut self, target: &ast::Expr, value: &ast::Expr, at: &Span, out: &mut Block) {
        let Some((mut target, ty)) = self.target(target, out) else {
            self.expr(value);
            return;
        };
        let value = self.expect(value, &ty);
        let object = self.invariant_holder(&mut target, at, out);
        out.push((S::Assign(target, value), at.clone()));
        out.extend(object.map(|object| (S::CheckInvariant(object), at.clone())));
    }

    /// All right sides are evaluated before any is assigned, and invariants are checked after all.
    pub(super) fn atomic(&mut self, assignments: &[(ast::Expr, ast::Expr)], at: &Span, out: &mut Block) {
        let (mut writes, mut objects) = (Vec::<(Target, Expr, Span)>::new(), Vec::<Expr>::new());
        for (written, value) in assignments {
            let place = self.span(written.at.to(value.at));
            let Some((mut target, ty)) = self.target(written, out) else {
                self.expr(value);
                continue;
            };
            let value = self.expect(value, &ty);
            let value = self.hold(value, out);
            for selector in &mut target.path {
                if let Selector::Element(key) = selector {
                    *key = self.hold(key.clone(), out);
                }
            }
            let object = self.invariant_holder(&mut target, at, out);
            objects.extend(object.filter(|new| objects.iter().all(|known| known.kind != new.kind)));
            for (earlier, ..) in writes.iter_mut().filter(|(it, ..)| is_same(&it.variable, &target.variable)) {
                target.recheck |= std::mem::take(&mut earlier.recheck);
            }
            writes.push((target, value, place));
        }
        out.extend(writes.into_iter().map(|(target, value, place)| (S::Assign(target, value), place)));
        out.extend(objects.into_iter().map(|object| (S::CheckInvariant(object), at.clone())));
    }

    /// The object whose invariant an assignment may break.
    fn invariant_holder(&mut self, target: &mut Target, at: &Span, out: &mut Block) -> Option<Expr> {
        let Context { class, has_object, .. } = self.scope.context;
        let has_invariant = |class| self.may_have(class, |details| details.has_invariant);
        match &mut target.variable {
            Variable::Local(_) => None,
            Variable::Static(field) => {
                let is_own = has_object && self.program.inherits(class, self.program[*field].class);
                (is_own && has_invariant(class)).then(|| self.this(at))
            }
            Variable::Field(object, field) => {
                let class = if let Type::Object(class) = object.ty { class } else { self.program[*field].class };
                has_invariant(class).then(|| {
                    *object = self.hold(object.clone(), out);
                    object.clone()
                })
            }
        }
    }

    /// Checks the left of `:=` as if it were read, and makes a target of that. It comes with the type that it takes.
    fn target(&mut self, written: &ast::Expr, out: &mut Block) -> Option<(Target, Type)> {
        let mut part = self.expr(written);
        let (ty, mut path, mut recheck) = (part.ty.clone(), Vec::new(), false);
        // Reading a port has become reading its field.
        let is_call = matches!(&*written.kind, ast::ExprKind::Apply(_, arguments) if arguments.is_empty());
        let variable = loop {
            let at = part.span.clone();
            part = match *part.kind {
                E::Local(local) => break self.writable_local(local, &at)?,
                E::Static(field) => break Variable::Static(self.writable_field(field, &at)?),
                E::Field(object, field) if !is_call => {
                    break Variable::Field(object, self.writable_field(field, &at)?);
                }
                E::Part(whole, index) if !matches!(self.program.unaliased(&whole.ty), Type::Tuple(_)) => {
                    path.push(Selector::Part(index));
                    whole
                }
                E::Element(whole, key) => {
                    let map = self.part_like(&whole.ty, &coercion::any_map());
                    let keys = map.map_or(INT, |map| sides(&map).0);
                    let key = if self.overlaps(&key.ty, &keys) { self.coerce(key, &keys) } else { key };
                    path.push(Selector::Element(key));
                    whole
                }
                // What is only possibly a record or a collection has to be one before a part of it is assigned.
                E::Checked(whole) if !path.is_empty() => {
                    out.push(evaluate(checked(whole.clone(), part.ty)));
                    whole
                }
                E::After(before, whole) if matches!(*whole.kind, E::Static(_)) => {
                    out.extend(before);
                    whole
                }
                _ if self.is_never(&ty) => return None,
                _ => {
                    let hint =
                        "the left of `:=` names a variable, or a field or an element of one whose type is certain";
                    self.error(written.at, "cannot assign to this", hint);
                    return None;
                }
            };
            recheck |= !path.is_empty() && self.constrains_parts(&part.ty);
        };
        path.reverse();
        Some((Target { variable, path, recheck }, ty))
    }

    /// Whether a value may leave this type although a part is given a value of that part's type.
    fn constrains_parts<'t>(&'t self, mut ty: &'t Type) -> bool {
        while let Type::Named(id) = ty {
            match &self.program[*id] {
                NamedType { definition: Definition::Alias(inner), invariant: None, .. } => ty = inner,
                named => return named.invariant.is_some(),
            }
        }
        matches!(ty, Type::Union(_) | Type::Map { injective: true, .. })
    }

    fn writable_local(&mut self, local: LocalId, at: &Span) -> Option<Variable> {
        let bound = self.scope.names.iter().find(|bound| bound.local == local)?;
        if !bound.is_assignable {
            let hint = "parameters, loop counters and names from `let` are fixed; declare a variable with `dcl`";
            self.error(at, format!("cannot assign to `{}`", bound.name), hint);
            return None;
        }
        Some(Variable::Local(local))
    }

    fn writable_field(&mut self, field: FieldId, at: &Span) -> Option<FieldId> {
        let (Field { name, is_value, .. }, role) = (self.program[field].clone(), self.scope.context.role);
        if is_value {
            self.error(
                at,
                format!("cannot assign to the value `{name}`"),
                "what changes belongs under `instance variables`",
            );
        } else if !role.may_change_state() {
            self.error(at, format!("{} cannot assign to `{name}`", role.noun()), "only plain operations change state");
        } else if self.scope.writable.as_ref().is_some_and(|writable| !writable.contains(&field)) {
            self.error(at, format!("the `ext` clause does not allow writing `{name}`"), format!("add `wr {name}`"));
        } else {
            return Some(field);
        }
        None
    }
}
