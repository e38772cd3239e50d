//! Functions as values: `lambda`, local functions, composition and iteration.

use super::relations::bounded;
use super::routines::Remainder;
use super::signatures::parameter_lists;
use super::*;

const MOST_CAPTURES: usize = 200_000;

impl Checker<'_> {
    /// A routine that sees the present names. `fill` gives the type of its result.
    ///
    /// Captures come before the other locals, and which are needed shows only afterwards. So each name gets one, and
    /// those that stay unused are given `nil`.
    pub(super) fn closure(
        &mut self,
        name: &str,
        parameters: &[Type],
        at: &Span,
        fill: impl FnOnce(&mut Self) -> Type,
    ) -> Expr {
        let mut seen = BTreeSet::new();
        let names = self.scope.names.iter().rev().filter(|it| seen.insert(&it.name));
        let outer = Vec::from_iter(names.map(|it| (it.clone(), self.type_of(it.local))));
        self.captured += outer.len();
        if self.captured > MOST_CAPTURES && !outer.is_empty() {
            return self.error(at, "too many local functions see too many names", "define some under `functions`");
        }
        let id = self.reserve();
        let (result, used) = self.fill(id, (name, at), self.scope.context.clone(), |this| {
            this.arguments(parameters, at);
            this.scope.routine.captures = outer.len() as u32;
            for (bound, ty) in &outer {
                let local = this.local(&bound.name, ty.clone(), at.clone());
                this.scope.names.push(Bound { local, is_assignable: false, ..bound.clone() });
            }
            (fill(this), std::mem::take(&mut this.scope.used))
        });
        let mut captures = Vec::new();
        for ((bound, _), inner) in outer.iter().zip(parameters.len()..) {
            captures.push(if used.contains(&LocalId(inner as u32)) {
                self.scope.used.insert(bound.local);
                self.read(bound.local, at)
            } else {
                let unused = Local { name: String::new(), ty: Type::Nil, scope: Span::default() };
                self.program.routines[id.index()].locals[inner] = unused;
                make(E::Nil, Type::Nil, at)
            });
        }
        make(E::Closure(id, captures), bounded(function_of(parameters, result)), at)
    }

    pub(super) fn lambda(&mut self, binds: &[ast::Bind], body: &ast::Expr, at: &Span) -> Expr {
        let (mut patterns, mut types) = (Vec::new(), Vec::new());
        for bind in binds {
            let ty = match &bind.domain {
                Some(ast::Domain::Type(ty)) => self.ty(ty),
                _ => self.error(bind.patterns[0].at, "a parameter of `lambda` needs a type", "write `x : real`").ty,
            };
            patterns.extend(&bind.patterns);
            types.resize(patterns.len(), ty);
        }
        self.closure("lambda", &types, at, |this| {
            this.name_parameters(&patterns);
            let value = this.expr(body);
            let ty = value.ty.clone();
            this.give(value, &ty);
            this.close(0, at);
            ty
        })
    }

    pub(super) fn local_function(&mut self, source: &ast::Routine, out: &mut Block) {
        let (name, at) = (&source.name.text, self.span(source.name.at));
        let signature = match source.type_variables.first() {
            None => self.signature(source),
            Some(variable) => {
                self.refuse(variable.at, "polymorphic functions inside `let`", "define it under `functions`");
                None
            }
        };
        let closure = match signature {
            Some((parameters, Some(result))) => self.closure(name, &parameters, &at, |this| {
                let (first, count) = (parameters.len() as u32, this.scope.routine.captures);
                let (captures, ty) = ((first..first + count).map(LocalId), function_of(&parameters, result.clone()));
                let own = this.local(name, ty.clone(), at.clone());
                this.name_local(name, own);
                let remainder = Remainder { source, part: Part::Body, lists: &parameter_lists(source) };
                this.in_role(Role::Function, |this| this.define_routine(remainder, Some(&result), None));
                if this.scope.used.contains(&own) {
                    let used = |local| match this.scope.used.contains(&local) {
                        true => this.read(local, &at),
                        false => make(E::Nil, Type::Nil, &at),
                    };
                    let again = make(E::Closure(this.scope.id, captures.map(used).collect()), ty, &at);
                    this.scope.routine.body.insert(0, set(own, again));
                }
                result
            }),
            _ => unreachable(&at),
        };
        let local = self.local(name, closure.ty.clone(), at);
        self.name_local(name, local);
        out.push(set(local, closure));
    }

    /// A closure that has no text. `value` is given what reads its arguments and then its captures.
    pub(super) fn made_up(
        &mut self,
        parameters: &[Type],
        captures: Vec<Expr>,
        at: &Span,
        value: impl FnOnce(&mut Self, Vec<Expr>, Vec<Expr>) -> Expr,
    ) -> Expr {
        let id = self.reserve();
        let result = self.fill(id, ("", at), self.scope.context.clone(), |this| {
            let arguments = this.arguments(parameters, at);
            this.scope.routine.captures = captures.len() as u32;
            let locals = Vec::from_iter(captures.iter().map(|capture| this.temporary(capture.ty.clone())));
            let captured = locals.into_iter().map(|local| this.read(local, at)).collect();
            let value = value(this, arguments, captured);
            let ty = value.ty.clone();
            this.give(value, &ty);
            ty
        });
        make(E::Closure(id, captures), bounded(function_of(parameters, result)), at)
    }

    /// The parameters and the result of a value that is surely a function, if it is.
    pub(super) fn as_function(&self, ty: &Type) -> Option<(Vec<Type>, Type)> {
        let Type::Function { from, to } = self.program.unaliased(ty) else { return None };
        Some((from.to_vec(), (**to).clone()))
    }

    pub(super) fn compose(&mut self, outer: Expr, inner: Expr, at: &Span) -> Expr {
        let Some((parameters, _)) = self.as_function(&inner.ty) else {
            return if self.is_never(&inner.ty) {
                inner
            } else {
                self.misfit(&inner, "a function", "`comp` joins two functions, or two maps")
            };
        };
        self.made_up(&parameters, vec![outer, inner], at, |this, arguments, both| {
            let first = this.apply_value(both[1].clone(), arguments, at);
            this.apply_value(both[0].clone(), vec![first], at)
        })
    }

    pub(super) fn iterate(&mut self, function: Expr, count: Expr, at: &Span) -> Expr {
        let (parameters, result) = self.as_function(&function.ty).unwrap_or((Vec::new(), never()));
        let [parameter] = &parameters[..] else {
            return self.misfit(&function, "a function of one argument", "`**` passes each result to the next call");
        };
        let (ty, count) = (self.join([parameter, &result]), self.coerce(count, &NAT));
        self.made_up(&parameters, vec![function, count], at, |this, mut arguments, captured| {
            let (value, counter) = (this.temporary(ty), this.temporary(NAT1));
            let next = this.apply_value(captured[0].clone(), vec![this.read(value, at)], at);
            let (from, to, by) = (number(1.0, at), captured[1].clone(), number(1.0, at));
            let rounds = S::For { counter, from, to, by, body: vec![set(value, next)] };
            after(vec![set(value, arguments.remove(0)), (rounds, at.clone())], this.read(value, at))
        })
    }
}
