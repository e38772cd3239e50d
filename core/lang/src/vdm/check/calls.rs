//! Calls: choosing among definitions of one name, and applying functions, sequences and maps.

use super::coercion::{any_map, any_sequence, elements, sides};
use super::lookup::Found;
use super::*;

/// What a routine is called on. The truth values say whether what overrides it runs in its place.
pub enum Receiver {
    /// The present object, if the routine needs one.
    Implied(bool),
    Object(Expr, bool),
    /// An object that is being made.
    New(Expr),
}

/// How a name is used.
#[derive(Clone, Copy)]
pub struct Usage<'u> {
    pub name: &'u Name,
    pub types: Option<&'u [Type]>,
    /// With the arguments, if it has any.
    pub at: &'u Span,
}

impl Checker<'_> {
    /// Its type is [`void`] if it has no result.
    pub(super) fn call(&mut self, callee: &ast::Expr, arguments: &[ast::Expr], at: &Span) -> Expr {
        if let Some(call) = self.set_priority(callee, arguments, at) {
            return call;
        }
        let arguments = self.exprs(arguments);
        self.reference(callee, Some(arguments), at)
    }

    /// A name or a selection, perhaps with type arguments and arguments.
    pub(super) fn reference(&mut self, expr: &ast::Expr, arguments: Option<Vec<Expr>>, at: &Span) -> Expr {
        let (expr, types) = match &*expr.kind {
            ast::ExprKind::Instantiate(inner, types) => {
                (inner, Some(Vec::from_iter(types.iter().map(|ty| self.ty(ty)))))
            }
            _ => (expr, None),
        };
        match &*expr.kind {
            ast::ExprKind::Name(name) => self.named(Usage { name, types: types.as_deref(), at }, arguments),
            ast::ExprKind::Field(subject, name) => {
                let subject = self.expr(subject);
                self.select(subject, Usage { name, types: types.as_deref(), at }, arguments)
            }
            _ => {
                let value = self.expr(expr);
                self.apply_value(value, arguments.unwrap_or_default(), at)
            }
        }
    }

    pub(super) fn named_value(&mut self, name: &Name) -> Expr {
        self.named(Usage { name, types: None, at: &self.span(name.at) }, None)
    }

    fn named(&mut self, usage: Usage<'_>, arguments: Option<Vec<Expr>>) -> Expr {
        let name = usage.name;
        if let Some(local) = self.bound(name).map(|bound| bound.local) {
            self.scope.used.insert(local);
            return self.use_value(self.read(local, &self.span(name.at)), usage, arguments);
        }
        let Some(class) = self.qualifier(name) else { return unreachable(usage.at) };
        if name.class.is_none() && name.text == "time" && self.visible(class, "time").is_empty() {
            let time = self.time(&self.span(name.at));
            return self.use_value(time, usage, arguments);
        }
        let found = self.member(class, name, name.class.is_none());
        self.use_member(found, Receiver::Implied(name.class.is_none()), usage, arguments)
    }

    pub(super) fn use_value(&mut self, value: Expr, usage: Usage<'_>, arguments: Option<Vec<Expr>>) -> Expr {
        if usage.types.is_some() && self.as_function(&value.ty).is_some() {
            let message = format!("`{}` is a value, so these type arguments are ignored", usage.name.text);
            self.warn(usage.name.at, message, "give them where the polymorphic function is named");
        } else if usage.types.is_some() && !self.is_never(&value.ty) {
            let hint = "an element is selected with round brackets";
            return self.error(usage.name.at, format!("`{}` takes no type arguments", usage.name.text), hint);
        }
        match arguments {
            Some(arguments) => self.apply_value(value, arguments, usage.at),
            None => value,
        }
    }

    pub(super) fn use_member(
        &mut self,
        found: Found,
        on: Receiver,
        usage: Usage<'_>,
        arguments: Option<Vec<Expr>>,
    ) -> Expr {
        let Usage { name, at, .. } = usage;
        let candidates = match found {
            Found::Nothing(failure) => return failure,
            Found::Callables(candidates) => candidates,
            Found::Field(field) => {
                let object = if let Receiver::Object(object, _) = on { Some(object) } else { None };
                let place = self.span(name.at);
                let value = self.read_field(field, object, &Span { range: at.range.start..place.range.end, ..place });
                return self.use_value(value, usage, arguments);
            }
        };
        let chosen = self.instantiate(&candidates, usage, arguments.is_some()).and_then(|candidates| {
            match (&arguments, &candidates[..]) {
                (Some(arguments), _) => self.choose(&candidates, name, arguments, at),
                (None, &[only]) if self.callables[only].kind == Kind::Function => Ok(only),
                (None, _) if candidates.iter().all(|it| self.callables[*it].kind == Kind::Function) => {
                    let hint = "wrap a call of it in a `lambda`";
                    Err(self.error(
                        name.at,
                        format!("`{}` has several definitions, so it is not one value", name.text),
                        hint,
                    ))
                }
                (None, _) => {
                    let hint = format!("call it with brackets: `{}(...)`", name.text);
                    Err(self.error(name.at, format!("the operation `{}` is not a value", name.text), hint))
                }
            }
        });
        match (chosen, arguments) {
            (Ok(chosen), Some(arguments)) => self.invoke(chosen, name, on, arguments, at),
            (Ok(chosen), None) => self.function_value(chosen, name, on, at),
            (Err(failure), _) => failure,
        }
    }

    /// The library's versions differ in what is polymorphic, so its functions go with or without type arguments.
    /// Without them, a function that is not called at once is the one for `?`.
    fn instantiate(&mut self, candidates: &[usize], usage: Usage<'_>, is_called: bool) -> Result<Vec<usize>, Expr> {
        let (Usage { name, types, at }, mut copies) = (usage, Vec::new());
        let given = types.map_or(0, <[Type]>::len);
        for &index in candidates {
            let Callable { class, part, ref type_arguments, .. } = self.callables[index];
            let (needed, is_lenient) = (type_arguments.len(), self.program[class].is_built_in);
            if needed == given && needed > 0 {
                copies.push(self.copy(index, part, types, name.at).ok_or_else(|| unreachable(at))?);
            } else if needed == given || is_lenient || (given == 0 && !is_called) {
                copies.push(index);
            }
        }
        if copies.is_empty() {
            let needed = counted(self.callables[candidates[0]].type_arguments.len(), "type argument");
            let message = format!("`{}` takes {needed}, but is given {given}", name.text);
            return Err(self.error(name.at, message, "types go in square brackets, as in `first[real](s)`"));
        }
        Ok(copies)
    }

    /// The one definition that these arguments are for.
    pub(super) fn choose(&mut self, all: &[usize], name: &Name, arguments: &[Expr], at: &Span) -> Result<usize, Expr> {
        let (text, types) = (&name.text, Vec::from_iter(arguments.iter().map(|argument| argument.ty.clone())));
        let those = |test: &dyn Fn(&[Type]) -> bool| {
            Vec::from_iter(all.iter().copied().filter(|it| test(&self.callables[*it].parameters)))
        };
        let counted_right = those(&|parameters| parameters.len() == types.len());
        let possible = those(&|parameters| self.all_overlap(&types, parameters));
        let sure = those(&|all| all.len() == types.len() && types.iter().zip(all).all(|(a, b)| self.fits(a, b)));
        if let ([only], ..) | (_, [only], _) | (.., [only]) = (&counted_right[..], &possible[..], &sure[..]) {
            return Ok(*only);
        } else if types.iter().any(|ty| self.is_never(ty)) && !counted_right.is_empty()
            || self.is_excused(self.callables[all[0]].class, text)
        {
            return Err(unreachable(at));
        } else if let [only] = all {
            let needed = counted(self.callables[*only].parameters.len(), "argument");
            let message = format!("`{text}` takes {needed}, but is given {}", types.len());
            return Err(self.error(at, message, "give one for each parameter"));
        }
        let given = Vec::from_iter(types.iter().map(|ty| self.program.spell(ty))).join(", ");
        let (error, shown) = match possible.is_empty() {
            true => (Diagnostic::error(format!("no `{text}` takes `({given})`")).hint("compare its definitions"), all),
            false => {
                let error = Diagnostic::error(format!("several definitions of `{text}` may take `({given})`"));
                (
                    error.hint("make an argument's type narrower with `narrow_`, or put a class before the name"),
                    &*possible,
                )
            }
        };
        let error = shown.iter().fold(error, |error, it| error.see(self.callables[*it].span.clone(), "defined here"));
        Err(self.report(at, error))
    }

    pub(super) fn invoke(&mut self, index: usize, name: &Name, on: Receiver, arguments: Vec<Expr>, at: &Span) -> Expr {
        let callee = self.callables[index].clone();
        self.check_access(callee.access, callee.class, name);
        self.check_purity(&callee, name);
        let is_explicit = callee.kind == Kind::Constructor && !matches!(on, Receiver::New(_));
        let is_on_other = matches!(&on, Receiver::Object(object, _) if *object.kind != E::This);
        if is_explicit && (self.scope.context.role != Role::Constructor || is_on_other) {
            let hint = format!("make an object with `new {}(...)`", name.text);
            return self.error(name.at, "only a constructor can call a constructor", hint);
        }
        let arguments = arguments.into_iter().zip(&callee.parameters).map(|(it, ty)| self.coerce(it, ty)).collect();
        let (before, object, may_be_virtual) = match on {
            Receiver::Implied(_) if callee.is_static => {
                self.note_call(&callee);
                (Vec::new(), None, false)
            }
            Receiver::Implied(is_virtual) => {
                (Vec::new(), Some(self.object_for(callee.class, &name.text, at)), is_virtual)
            }
            Receiver::Object(object, _) if callee.is_static => (effects(object), None, false),
            Receiver::Object(object, is_virtual) => (Vec::new(), Some(object), is_virtual),
            Receiver::New(object) => (Vec::new(), Some(object), false),
        };
        let class = object.as_ref().map(|object| self.program.unaliased(&object.ty));
        let class = if let Some(Type::Object(class)) = class { *class } else { callee.class };
        let is_virtual = may_be_virtual && self.is_overridden(callee.id, class);
        let call = match self.inlined(&callee, Call { routine: callee.id, object, is_virtual, arguments }, at) {
            Ok(inlined) => inlined,
            Err(call) => match callee.result {
                Some(ty) => make(E::Call(call), ty, at),
                None if is_explicit => after(vec![evaluate(make(E::Call(call), Type::Any, at))], self.this(at)),
                None => without_result(vec![evaluate(make(E::Call(call), Type::Any, at))], at),
            },
        };
        after(before, call)
    }

    /// If a function turns out to need its object, so do those that call it without naming one.
    fn note_call(&mut self, callee: &Callable<'_>) {
        if let Some((caller, function)) = self.scope.context.function.zip(callee.function())
            && self.program.inherits(self.scope.context.class, callee.class)
        {
            self.needs.callers.entry(function).or_default().push(caller);
        }
    }

    fn function_value(&mut self, index: usize, name: &Name, on: Receiver, at: &Span) -> Expr {
        let parameters = self.callables[index].parameters.clone();
        let (objects, is_virtual) = match on {
            Receiver::Implied(is_virtual) => (Vec::new(), is_virtual),
            Receiver::Object(object, is_virtual) => (vec![object], is_virtual),
            Receiver::New(object) => (vec![object], false),
        };
        let callee = self.callables[index].clone();
        if let (true, [], Some(result)) = (callee.is_static, &objects[..], &callee.result) {
            self.check_access(callee.access, callee.class, name);
            self.note_call(&callee);
            return make(E::Closure(callee.id, Vec::new()), function_of(&parameters, result.clone()), at);
        }
        self.made_up(&parameters, objects, at, |this, arguments, mut objects| {
            let on = objects.pop().map_or(Receiver::Implied(is_virtual), |object| Receiver::Object(object, is_virtual));
            this.invoke(index, name, on, arguments, at)
        })
    }

    pub(super) fn apply_value(&mut self, value: Expr, arguments: Vec<Expr>, at: &Span) -> Expr {
        let function = function_of(&vec![Type::Any; arguments.len()], Type::Any);
        let collections = [any_sequence(), any_map()].into_iter().filter(|_| arguments.len() == 1);
        let kinds = Vec::from_iter(collections.chain([function]).filter_map(|kind| self.part_like(&value.ty, &kind)));
        if self.is_never(&value.ty) {
            return value;
        } else if kinds.is_empty() {
            let needed = match self.program.unaliased(&value.ty) {
                Type::Function { from, .. } => from.len(),
                Type::Sequence { .. } | Type::Map { .. } => 1,
                _ => return self.misfit(&value, "a function, a sequence or a map", "a product is written with `*`"),
            };
            let message = format!("this takes {}, but is given {}", counted(needed, "argument"), arguments.len());
            return self.error(at, message, format!("its type is `{}`", self.program.spell(&value.ty)));
        }
        self.branch(value, &kinds, Some(arguments), at, |this, value, kind, arguments| {
            let mut arguments = arguments.unwrap_or_default();
            match kind {
                Type::Function { from, to } => {
                    let arguments = arguments.into_iter().zip(&**from).map(|(it, ty)| this.comparable(it, ty));
                    make(E::Apply(value, arguments.collect()), (**to).clone(), at)
                }
                Type::Map { .. } => {
                    let (keys, values) = sides(kind);
                    make(E::Element(value, this.comparable(arguments.remove(0), &keys)), values, at)
                }
                _ => make(E::Element(value, this.coerce(arguments.remove(0), &INT)), elements(kind).0, at),
            }
        })
    }
}
