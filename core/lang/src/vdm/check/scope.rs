//! The routine that is being checked: what it may do, and its locals.

use super::*;

/// What kind of code it is.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Value,
    Initialiser,
    Function,
    Condition,
    Invariant,
    Permission,
    Breakpoint,
    Pure,
    Operation,
    Constructor,
}

impl Role {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Value => "a value",
            Self::Initialiser => "a start value",
            Self::Function => "a function",
            Self::Condition | Self::Breakpoint => "a condition",
            Self::Invariant => "an invariant",
            Self::Permission => "a permission",
            Self::Pure => "a pure operation",
            Self::Operation => "an operation",
            Self::Constructor => "a constructor",
        }
    }

    pub fn may_change_state(self) -> bool {
        matches!(self, Self::Value | Self::Initialiser | Self::Operation | Self::Constructor)
    }
}

/// What a closure takes over from the code round it.
#[derive(Clone, Default)]
pub struct Context {
    pub class: ClassId,
    pub role: Role,
    pub has_object: bool,
    pub type_arguments: Vec<(String, Type)>,
    /// Whether the same text has been checked before.
    pub is_copy: bool,
    /// How many copies led to this one.
    pub generation: usize,
    /// Where the name begins of the function that this is part of, unless that is declared `static`.
    pub function: Option<usize>,
}

impl Context {
    pub fn new(class: ClassId, role: Role, has_object: bool) -> Self {
        Self { class, role, has_object, ..Self::default() }
    }
}

#[derive(Default)]
pub struct Scope {
    pub id: RoutineId,
    pub routine: Routine,
    pub context: Context,
    pub names: Vec<Bound>,
    /// The locals that have been read by name.
    pub used: BTreeSet<LocalId>,
    /// In a postcondition: the copy of each field whose old value it reads.
    pub old: Option<BTreeMap<FieldId, LocalId>>,
    /// With an `ext` clause: the fields that it lists after `wr`.
    pub writable: Option<BTreeSet<FieldId>>,
}

#[derive(Clone)]
pub struct Bound {
    pub name: String,
    pub local: LocalId,
    pub is_assignable: bool,
}

impl Checker<'_> {
    pub(super) fn reserve(&mut self) -> RoutineId {
        self.program.routines.push(Routine { is_static: true, ..Routine::default() });
        RoutineId(self.program.routines.len() as u32 - 1)
    }

    /// Makes the routine `id` of what `fill` puts into a new scope.
    pub(super) fn fill<T>(
        &mut self,
        id: RoutineId,
        (name, at): (&str, &Span),
        context: Context,
        fill: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.enter(id, name, at, context);
        let filled = fill(self);
        self.leave(outer);
        filled
    }

    fn enter(&mut self, id: RoutineId, name: &str, at: &Span, context: Context) -> Box<Scope> {
        let (class, is_static) = (context.class, !context.has_object);
        let routine = Routine { name: name.into(), class, is_static, span: at.clone(), ..Routine::default() };
        Box::new(std::mem::replace(&mut self.scope, Scope { id, routine, context, ..Scope::default() }))
    }

    fn leave(&mut self, outer: Box<Scope>) {
        let Scope { id, routine, .. } = std::mem::replace(&mut self.scope, *outer);
        self.program.routines[id.index()] = routine;
    }

    pub(super) fn routine(&mut self, name: (&str, &Span), context: Context, fill: impl FnOnce(&mut Self)) -> RoutineId {
        let id = self.reserve();
        self.fill(id, name, context, fill);
        id
    }

    pub(super) fn emit(&mut self, statements: impl IntoIterator<Item = (S, Span)>) {
        self.scope.routine.body.extend(statements);
    }

    /// Ends a routine that is one expression.
    pub(super) fn give(&mut self, value: Expr, ty: &Type) {
        let result = self.temporary(ty.clone());
        self.scope.routine.result = Some(result);
        let value = self.coerce(value, ty);
        self.emit([set(result, value)]);
    }

    pub(super) fn local(&mut self, name: &str, ty: Type, at: Span) -> LocalId {
        self.scope.routine.locals.push(Local { name: name.into(), ty, scope: at });
        LocalId(self.scope.routine.locals.len() as u32 - 1)
    }

    pub(super) fn temporary(&mut self, ty: Type) -> LocalId {
        self.local("", ty, Span::default())
    }

    /// Makes the first locals, and gives what reads them.
    pub(super) fn arguments(&mut self, types: &[Type], at: &Span) -> Vec<Expr> {
        self.scope.routine.arguments = types.len() as u32;
        let locals = Vec::from_iter(types.iter().map(|ty| self.temporary(ty.clone())));
        locals.into_iter().map(|local| self.read(local, at)).collect()
    }

    pub(super) fn type_of(&self, local: LocalId) -> Type {
        self.scope.routine.locals[local.index()].ty.clone()
    }

    pub(super) fn read(&self, local: LocalId, at: &Span) -> Expr {
        make(E::Local(local), self.type_of(local), at)
    }

    /// Evaluates now, and gives what can be read any number of times later.
    pub(super) fn hold(&mut self, value: Expr, out: &mut Block) -> Expr {
        if matches!(*value.kind, E::This | E::Nil | E::Bool(_) | E::Number(_) | E::Char(_) | E::Quote(_)) {
            return value;
        }
        let local = self.temporary(value.ty.clone());
        let held = self.read(local, &value.span);
        out.push(set(local, value));
        held
    }

    pub(super) fn name_local(&mut self, name: &str, local: LocalId) {
        self.scope.names.push(Bound { name: name.into(), local, is_assignable: false });
    }

    pub(super) fn bound(&self, name: &Name) -> Option<&Bound> {
        self.scope.names.iter().rev().find(|bound| name.class.is_none() && bound.name == name.text)
    }

    /// Forgets the names from the `first` on, whose text ends with `at`.
    pub(super) fn close(&mut self, first: usize, at: &Span) {
        for bound in self.scope.names.drain(first..) {
            let range = &mut self.scope.routine.locals[bound.local.index()].scope.range;
            range.end = range.end.max(at.range.end);
        }
    }

    pub(super) fn scoped<T>(&mut self, at: &Span, check: impl FnOnce(&mut Self) -> T) -> T {
        let first = self.scope.names.len();
        let checked = check(self);
        self.close(first, at);
        checked
    }

    pub(super) fn in_role<T>(&mut self, role: Role, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope.context.role, role);
        let checked = check(self);
        self.scope.context.role = outer;
        checked
    }

    pub(super) fn this(&self, at: &Span) -> Expr {
        make(E::This, Type::Object(self.scope.context.class), at)
    }

    /// The present object, which `name` needs.
    pub(super) fn own_object(&mut self, name: &str, at: &Span) -> Expr {
        let Context { has_object, function, role, .. } = self.scope.context;
        if has_object {
            return self.this(at);
        }
        self.needs.found.extend(function);
        let user = if role == Role::Value { "a value" } else { "static code" };
        let hint =
            if name == "self" { "pass an object as an argument" } else { "declare it `static`, or name an object" };
        self.error(at, format!("`{name}` needs an object, and {user} has none"), hint)
    }
}
