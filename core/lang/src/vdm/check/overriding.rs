//! What runs in the place of an inherited routine.

use super::*;

impl Checker<'_> {
    pub(super) fn overriding(&mut self) {
        let mut found = Vec::new();
        for class in self.class_list() {
            for name in self.member_names(class) {
                let visible = self.visible_callables(class, &name);
                let unimplemented = visible.iter().copied().find(|it| self.callables[*it].is_abstract());
                let details = &mut self.classes[class.index()];
                details.unimplemented = details.unimplemented.or(unimplemented);
                let ancestors = self.program[class].ancestors.iter();
                let inherited = ancestors.filter_map(|it| self.classes[it.index()].symbols.get(&name)).flatten();
                for &old in inherited {
                    let Symbol::Callable(index) = old else { continue };
                    let is_bound = |it: usize| !self.callables[it].is_declared_static;
                    let replaces = |new: &usize| is_bound(*new) && self.collide(Symbol::Callable(*new), old);
                    let is_heir =
                        |new: &usize| self.program.inherits(self.callables[*new].class, self.callables[index].class);
                    let mut new = Vec::from_iter(visible.iter().copied().filter(replaces));
                    if new.iter().any(is_heir) {
                        new.retain(is_heir);
                    }
                    if is_bound(index) && !visible.contains(&index) && !new.is_empty() {
                        found.push((class, index, new));
                    }
                }
            }
        }
        found.retain(|(_, old, new)| new.iter().all(|new| self.may_override(*new, *old)));
        for index in found.iter().flat_map(|(_, old, new)| new.iter().chain([old])) {
            self.callables[*index].is_static = false;
        }
        let mut bridges = BTreeMap::new();
        for (class, old, new) in found {
            let (declared, first) = (&self.callables[old], &self.callables[new[0]]);
            let is_alike = (&declared.parameters, &declared.result) == (&first.parameters, &first.result)
                && (declared.kind == Kind::Asynchronous) == (first.kind == Kind::Asynchronous);
            let (declared, first) = (declared.id, first.id);
            let runs = match is_alike {
                true => first,
                false => *bridges.entry((old, new.clone())).or_insert_with(|| self.bridge(old, &new)),
            };
            self.program.classes[class.index()].overrides.push((declared, runs));
            self.replacements.entry(declared).or_default().push((class, runs));
        }
    }

    fn may_override(&mut self, new: usize, old: usize) -> bool {
        let (new, old) = (&self.callables[new], &self.callables[old]);
        let gives_alike = match (&new.result, &old.result) {
            (Some(new), Some(old)) => self.overlaps(new, old),
            (new, old) => new == old,
        };
        let (problem, hint) = if new.kind == Kind::Constructor || old.kind == Kind::Constructor {
            return false;
        } else if new.is_operation() != old.is_operation() {
            ("only one of them is an operation", "define both in the same kind of section")
        } else if !new.type_arguments.is_empty() || !old.type_arguments.is_empty() {
            ("polymorphic functions cannot be overridden", "declare them `static`, or rename one")
        } else if !gives_alike {
            ("their results differ", "give it the result type of the one that it overrides")
        } else if old.kind == Kind::Pure && new.kind != Kind::Pure {
            ("it is not `pure`", "what overrides a pure operation is declared `pure` too")
        } else {
            return true;
        };
        let message =
            format!("`{}` cannot override the one in `{}`: {problem}", new.name, self.program[old.class].name);
        let (error, at) = (Diagnostic::error(message).hint(hint).see(old.span.clone(), "overridden"), new.span.clone());
        self.report(&at, error);
        false
    }

    /// A routine with the types of `old`, which calls the one of `new` that takes its arguments.
    fn bridge(&mut self, old: usize, new: &[usize]) -> RoutineId {
        let Callable { parameters, result, .. } = self.callables[old].clone();
        let Callable { class, span: at, .. } = self.callables[new[0]].clone();
        self.routine(("", &at), Context::new(class, Role::Operation, true), |this| {
            let arguments = this.arguments(&parameters, &at);
            let local = result.clone().map(|ty| this.temporary(ty));
            this.scope.routine.result = local;
            let mut arms = Vec::new();
            for index in new {
                let callee = this.callables[*index].clone();
                let pairs = || arguments.iter().cloned().zip(&callee.parameters);
                let misfits =
                    pairs().map(|(it, ty)| (not(truth(E::Is(it, ty.clone()), &at)), truth(E::Bool(false), &at)));
                let takes = first_of(misfits.collect(), truth(E::Bool(true), &at), &Type::Bool, &at);
                let passed = pairs().map(|(it, ty)| this.narrowed(it, ty)).collect();
                let call = direct(callee.id, Some(this.this(&at)), passed, callee.result.unwrap_or(Type::Any), &at);
                let step = match local.zip(result.as_ref()) {
                    Some((local, ty)) => set(local, this.narrowed(call, ty)),
                    None => evaluate(call),
                };
                arms.push((takes, vec![step]));
            }
            let last = arms.pop().map(|(_, block)| block).unwrap_or_default();
            this.emit(first_block_of(arms, last, &at));
        })
    }

    /// Whether something else may run when a routine is called on an object that is known as one of this class.
    pub(super) fn is_overridden(&self, routine: RoutineId, class: ClassId) -> bool {
        self.replacements.get(&routine).into_iter().flatten().any(|(heir, _)| self.program.inherits(*heir, class))
    }
}
