//! What is known of functions and operations before their bodies, and the copies that are made of them.

use ast::{Body, Signature, TypeKind};

use super::relations::bounded;
use super::*;

const MOST_GENERATIONS: usize = 24;
const MOST_COPIES: usize = 2000;
const MOST_OVERLOADS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Function,
    Pure,
    Operation,
    Asynchronous,
    Constructor,
}

/// Which part of a definition a routine evaluates.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    Body,
    Pre,
    Post,
}

#[derive(Clone)]
pub struct Callable<'a> {
    pub name: String,
    pub class: ClassId,
    pub id: RoutineId,
    pub access: Access,
    pub kind: Kind,
    /// Whether it runs without an object, as most functions do.
    pub is_static: bool,
    pub is_declared_static: bool,
    pub parameters: Vec<Type>,
    pub result: Option<Type>,
    /// Absent for the invariant of a type.
    pub source: Option<&'a ast::Routine>,
    pub part: Part,
    /// Each is `?` in the original.
    pub type_arguments: Vec<(String, Type)>,
    /// The callable that it is a copy of, or itself.
    pub original: usize,
    pub generation: usize,
    pub counter: Option<CounterId>,
    pub span: Span,
}

impl Callable<'_> {
    pub fn is_abstract(&self) -> bool {
        self.source.is_some_and(|source| matches!(source.body, Body::SubclassResponsibility))
    }

    pub fn is_operation(&self) -> bool {
        matches!(self.kind, Kind::Pure | Kind::Operation | Kind::Asynchronous)
    }

    pub fn has(&self, part: Part) -> bool {
        let conditions = self.source.filter(|_| self.kind == Kind::Function).map(|source| &source.specification);
        conditions.is_some_and(|both| if part == Part::Pre { both.pre.is_some() } else { both.post.is_some() })
    }

    /// Identifies a function that may need an object.
    pub fn function(&self) -> Option<usize> {
        self.source.filter(|_| self.kind == Kind::Function && !self.is_declared_static).map(|it| it.name.at.start)
    }

    pub fn context(&self) -> Context {
        let role = match self.kind {
            Kind::Function => Role::Function,
            Kind::Pure => Role::Pure,
            Kind::Operation | Kind::Asynchronous => Role::Operation,
            Kind::Constructor => Role::Constructor,
        };
        Context {
            type_arguments: self.type_arguments.clone(),
            is_copy: self.generation > 0,
            generation: self.generation,
            function: self.function(),
            ..Context::new(self.class, role, !self.is_static)
        }
    }
}

/// Which functions need an object. Each is known by [`Callable::function`].
#[derive(Default)]
pub struct Needs {
    pub known: BTreeSet<usize>,
    pub found: BTreeSet<usize>,
    pub callers: BTreeMap<usize, Vec<usize>>,
}

impl Needs {
    pub fn with_callers(&self) -> BTreeSet<usize> {
        let (mut all, mut open) = (BTreeSet::new(), Vec::from_iter(self.found.iter().copied()));
        while let Some(function) = open.pop() {
            if all.insert(function) {
                open.extend(self.callers.get(&function).into_iter().flatten());
            }
        }
        all
    }
}

/// The patterns of the parameters, for each application.
pub fn parameter_lists(routine: &ast::Routine) -> Vec<Vec<&ast::Pattern>> {
    match &routine.signature {
        Signature::Separate(_, lists) => lists.iter().map(Vec::from_iter).collect(),
        Signature::Inline(parameters, _) => vec![parameters.iter().map(|(pattern, _)| pattern).collect()],
    }
}

impl<'a> Checker<'a> {
    pub(super) fn declare_routine(&mut self, member: &ast::Member, routine: &'a ast::Routine) {
        let (class, name) = (self.scope.context.class, &routine.name);
        let is = |word| modifier(member, word).is_some();
        let kind = match routine.is_operation {
            false => Kind::Function,
            true if name.text == self.program[class].name => Kind::Constructor,
            true if is("async") => Kind::Asynchronous,
            true if is("pure") => Kind::Pure,
            true => Kind::Operation,
        };
        let type_arguments = Vec::from_iter(routine.type_variables.iter().map(|it| (it.text.clone(), Type::Any)));
        self.scope.context.type_arguments = type_arguments.clone();
        let overloads = self.classes[class.index()].symbols.get(&name.text).map_or(0, Vec::len);
        if overloads >= MOST_OVERLOADS {
            self.error(name.at, format!("`{}` has too many definitions", name.text), "give them names of their own");
        }
        let Some((parameters, result)) = self.signature(routine).filter(|_| overloads < MOST_OVERLOADS) else {
            self.classes[class.index()].broken.insert(name.text.clone());
            return;
        };
        self.check_kind(member, routine, kind, (&parameters, result.as_ref()));
        let is_declared_static = is("static") && kind != Kind::Constructor;
        let callable = Callable {
            name: name.text.clone(),
            class,
            id: self.reserve(),
            access: Access::of(member),
            kind,
            is_static: is_declared_static || (kind == Kind::Function && !self.needs.known.contains(&name.at.start)),
            is_declared_static,
            parameters,
            result: result.filter(|_| kind != Kind::Constructor),
            source: Some(routine),
            part: Part::Body,
            type_arguments,
            original: self.callables.len(),
            generation: 0,
            counter: None,
            span: self.span(name.at),
        };
        self.callables.push(callable);
        self.define(&name.text, Symbol::Callable(self.callables.len() - 1));
    }

    /// Makes the invariant of a type known as a function.
    pub(super) fn declare_test(&mut self, name: String, id: RoutineId, of: Type, access: Access, at: At) {
        let (class, original) = (self.scope.context.class, self.callables.len());
        self.callables.push(Callable {
            name: name.clone(),
            class,
            id,
            access,
            kind: Kind::Function,
            is_static: true,
            is_declared_static: true,
            parameters: vec![of],
            result: Some(Type::Bool),
            source: None,
            part: Part::Body,
            type_arguments: Vec::new(),
            original,
            generation: 0,
            counter: None,
            span: self.span(at),
        });
        self.classes[class.index()].symbols.entry(name).or_insert(vec![Symbol::Callable(original)]);
    }

    fn check_kind(&mut self, member: &ast::Member, routine: &ast::Routine, kind: Kind, ty: (&[Type], Option<&Type>)) {
        let (class, Name { text, at, .. }, (parameters, result)) = (self.scope.context.class, &routine.name, ty);
        for word in ["static", "async", "pure"].into_iter().filter(|_| kind == Kind::Constructor) {
            if let Some(at) = modifier(member, word) {
                self.error(at, format!("a constructor cannot be `{word}`"), "leave the word out");
            }
        }
        let (message, hint) = match kind {
            Kind::Constructor if result.is_some_and(|ty| !self.overlaps(ty, &Type::Object(class))) => {
                ("a constructor gives an object of its class".into(), format!("end its type with `==> {text}`"))
            }
            Kind::Constructor if self.is_system(class) && !parameters.is_empty() => (
                "the constructor of a `system` takes no arguments".into(),
                "mark a value as a parameter instead".into(),
            ),
            Kind::Pure | Kind::Operation | Kind::Asynchronous if self.is_system(class) => (
                "a `system` has no operation but its constructor".into(),
                format!("move `{text}` to a class, and hold an object of that in the system"),
            ),
            Kind::Asynchronous if modifier(member, "pure").is_some() => {
                (format!("`{text}` cannot be both `async` and `pure`"), "leave one of the words out".into())
            }
            Kind::Asynchronous if result.is_some() => (
                format!("the `async` operation `{text}` cannot return a value"),
                "its caller does not wait: end its type with `==> ()`".into(),
            ),
            Kind::Pure if result.is_none() => {
                (format!("the pure operation `{text}` must return a value"), "leave `pure` out".into())
            }
            _ if routine.is_operation && !routine.type_variables.is_empty() => {
                ("only a function can be polymorphic".into(), "use the type `?`".into())
            }
            _ => return,
        };
        self.error(*at, message, hint);
    }

    /// The types of the first list of parameters, and of what a call with those gives.
    pub(super) fn signature(&mut self, routine: &ast::Routine) -> Option<(Vec<Type>, Option<Type>)> {
        let ast::Routine { name: Name { text, at, .. }, is_operation, .. } = routine;
        let (parameters, result) = match &routine.signature {
            Signature::Separate(ty, _) => {
                let hint = "an operation's type is written like `real * real ==> ()`, and a function's with `->`";
                let TypeKind::Arrow(arrow, from, to) = &*ty.kind else {
                    self.error(ty.at, format!("the type of `{text}` has no arrow"), hint);
                    return None;
                };
                if (*arrow == "==>") != *is_operation {
                    self.error(ty.at, format!("`{text}` cannot have the arrow `{arrow}` in this section"), hint);
                }
                (self.parameter_types(from), (!matches!(*to.kind, TypeKind::Unit)).then(|| self.ty(to)))
            }
            Signature::Inline(parameters, results) => {
                let mut results = Vec::from_iter(results.iter().map(|(_, ty)| self.ty(ty)));
                let result = if results.len() > 1 { Some(Type::Tuple(results.into())) } else { results.pop() };
                (parameters.iter().map(|(_, ty)| self.ty(ty)).collect(), result)
            }
        };
        if result.is_none() && !is_operation {
            self.error(*at, format!("the function `{text}` has no result"), "make it an operation");
            return None;
        }
        let mut rest = function_of(&parameters, result.clone().filter(|_| !is_operation).unwrap_or(Type::Nil));
        for list in parameter_lists(routine) {
            let Type::Function { from, to } = self.program.unaliased(&rest).clone() else {
                let message = format!("`{text}` has more lists of parameters than its type has arrows");
                self.error(*at, message, "give it one list for each `->`");
                return None;
            };
            if from.len() != list.len() {
                let types = counted(from.len(), "parameter");
                let message = format!("the type of `{text}` lists {types}, but its definition {}", list.len());
                self.error(*at, message, "types of parameters are joined with `*`, and their names with `,`");
                return None;
            }
            rest = (*to).clone();
        }
        Some((parameters, result))
    }

    /// The signature of `pre_f` or `post_f`, given that of an `f` with so many lists of parameters.
    fn signature_of(&self, part: Part, mut from: Vec<Type>, to: Type, lists: usize) -> (Vec<Type>, Type) {
        match self.program.unaliased(&to) {
            _ if part == Part::Body => (from, to),
            Type::Function { from: next, to } if lists > 1 => {
                let (next, to) = self.signature_of(part, next.to_vec(), (**to).clone(), lists - 1);
                (from, function_of(&next, to))
            }
            _ => {
                from.extend((part == Part::Post).then_some(to));
                (from, Type::Bool)
            }
        }
    }

    /// A function for a part of another, or for other type arguments. Its body is checked later.
    pub(super) fn copy(&mut self, of: usize, part: Part, types: Option<&[Type]>, at: At) -> Option<usize> {
        let mut copy = self.callables[self.callables[of].original].clone();
        for ((_, argument), ty) in copy.type_arguments.iter_mut().zip(types.unwrap_or_default()) {
            *argument = bounded(ty.clone());
        }
        let key = (copy.original, part, Vec::from_iter(copy.type_arguments.iter().map(|(_, ty)| ty.clone())));
        if part == Part::Body && key.2.iter().all(|ty| *ty == Type::Any) {
            return Some(copy.original);
        } else if let Some(known) = self.copies.get(&key) {
            return Some(*known);
        }
        (copy.part, copy.generation) = (part, self.scope.context.generation + 1);
        if copy.generation > MOST_GENERATIONS || self.copies.len() >= MOST_COPIES {
            let error = Diagnostic::error(format!("`{}` is needed for ever more types", copy.name))
                .hint("a polymorphic function may call itself only with the types that it was given");
            self.errors.push(error.at(self.span(at)));
            return None;
        }
        let source = copy.source?;
        let outer = std::mem::replace(&mut self.scope.context, copy.context());
        let signature = self.signature(source);
        self.scope.context = outer;
        let (from, to) = signature?;
        let (from, to) = self.signature_of(part, from, to?, parameter_lists(source).len());
        copy.name.insert_str(0, ["", "pre_", "post_"][part as usize]);
        (copy.parameters, copy.result, copy.id) = (from, Some(to), self.reserve());
        self.callables.push(copy);
        self.copies.insert(key, self.callables.len() - 1);
        Some(self.callables.len() - 1)
    }
}
