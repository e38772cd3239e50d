//! Values and instance variables: their types, their initialisers, and reading them.

use super::patterns::names_in;
use super::*;

pub struct Details {
    pub access: Access,
    /// The definition of a value whose type is yet to be inferred.
    pub awaits: Option<usize>,
}

pub struct Value<'a> {
    class: ClassId,
    definition: &'a ast::Definition,
    declared: Option<Type>,
    is_widened: bool,
    /// One for each name in the pattern.
    fields: Vec<FieldId>,
    initialiser: RoutineId,
}

/// To start with `undefined` is to start without a value.
pub fn start_value(declaration: &ast::Declaration) -> Option<&ast::Expr> {
    declaration.value.as_ref().filter(|value| !matches!(*value.kind, ast::ExprKind::Word("undefined")))
}

impl<'a> Checker<'a> {
    fn declare_field(&mut self, member: &ast::Member, (name, at): (&str, At), ty: Type) -> FieldId {
        let (id, class) = (FieldId(self.fields.len() as u32), self.scope.context.class);
        let is_value = matches!(member.kind, MemberKind::Value(_));
        let (is_static, span) = (is_value || modifier(member, "static").is_some(), self.span(at));
        self.program.fields.push(Field { name: name.into(), class, ty, is_static, is_value, initialiser: None, span });
        self.fields.push(Details { access: Access::of(member), awaits: None });
        self.define(name, Symbol::Field(id));
        id
    }

    pub(super) fn declare_variable(&mut self, member: &ast::Member, declaration: &ast::Declaration) {
        let ty = self.ty(&declaration.ty);
        let field = self.declare_field(member, (&declaration.name.text, declaration.name.at), ty);
        self.program.fields[field.index()].initialiser = start_value(declaration).map(|_| self.reserve());
    }

    pub(super) fn declare_value(
        &mut self,
        member: &ast::Member,
        written: &'a ast::Definition,
        index: usize,
    ) -> Value<'a> {
        let declared = written.ty.as_ref().map(|ty| self.ty(ty));
        let known = declared.clone().filter(|_| matches!(*written.pattern.kind, ast::PatternKind::Name(_)));
        let (mut fields, mut seen) = (Vec::new(), BTreeSet::new());
        for name in names_in(&written.pattern).into_iter().filter(|(name, _)| seen.insert(*name)) {
            let field = self.declare_field(member, name, known.clone().unwrap_or_else(never));
            self.fields[field.index()].awaits = known.is_none().then_some(index);
            fields.push(field);
        }
        let (class, is_widened) = (self.scope.context.class, self.request.widened.contains(&member.at.start));
        Value { class, definition: written, declared, is_widened, fields, initialiser: self.reserve() }
    }

    /// Checks each after those whose types it needs. No chain of them, however long, costs stack this way.
    pub(super) fn values(&mut self, values: &[Value<'_>]) {
        let (mut is_open, mut is_circular) = (vec![None; values.len()], vec![false; values.len()]);
        let mut work = Vec::from_iter((0..values.len()).rev());
        while let Some(&index) = work.last() {
            if is_open[index] == Some(false) {
                work.pop();
                continue;
            }
            is_open[index] = Some(true);
            let (value, calls) = (&values[index], self.doubtful_calls.len());
            let (types, mut errors) = self.apart(|this| this.value(value));
            let awaited = std::mem::take(&mut self.awaited);
            if awaited.is_empty() {
                self.errors.append(&mut errors);
                is_open[index] = Some(false);
                if !is_circular[index] {
                    self.settle(value, types);
                }
                continue;
            }
            self.doubtful_calls.truncate(calls);
            for other in awaited {
                if is_open[other].is_none() {
                    work.push(other);
                } else if !std::mem::replace(&mut is_circular[other], true) {
                    values[other].fields.iter().for_each(|field| self.fields[field.index()].awaits = None);
                    let Field { name, span, .. } = self.program[values[other].fields[0]].clone();
                    let hint = "work it out from values that do not need it";
                    self.error(&span, format!("the value of `{name}` depends on itself"), hint);
                }
            }
        }
    }

    /// Makes the initialiser, and gives the types of the fields.
    fn value(&mut self, value: &Value<'_>) -> Vec<Type> {
        let ast::Definition { pattern, value: written, .. } = value.definition;
        let name = value.fields.first().map_or_else(String::new, |field| self.program[*field].name.clone());
        let at = self.span(pattern.at);
        self.fill(value.initialiser, (&name, &at), Context::new(value.class, Role::Value, false), |this| {
            let given = this.expr(written);
            let is_real = value.is_widened && matches!(given.ty, Type::Number(_));
            let ty = value.declared.clone().unwrap_or_else(|| if is_real { REAL } else { given.ty.clone() });
            let given = if this.is_never(&ty) { given } else { this.coerce(given, &ty) };
            if let (ast::PatternKind::Name(_), [field]) = (&*pattern.kind, &value.fields[..]) {
                this.emit([assign(Variable::Static(*field), given)]);
                return vec![ty];
            }
            let pattern = this.pattern(pattern, &ty);
            this.emit([(S::Let(pattern, given), at.clone())]);
            let part = |field: &FieldId| {
                let bound = this.scope.names.iter().find(|bound| bound.name == this.program[*field].name);
                let part = bound.map_or_else(|| unreachable(&at), |bound| this.read(bound.local, &at));
                let ty = part.ty.clone();
                this.emit([assign(Variable::Static(*field), part)]);
                ty
            };
            value.fields.iter().map(part).collect()
        })
    }

    /// The initialiser of a pattern's first name assigns all of them, so the others only have to come after it.
    fn settle(&mut self, value: &Value<'_>, types: Vec<Type>) {
        for (field, ty) in value.fields.iter().zip(types) {
            let (first, at) = (value.fields[0], self.program[*field].span.clone());
            let initialiser = match *field == first {
                true => value.initialiser,
                false => self.routine(("", &at), Context::new(value.class, Role::Value, false), |this| {
                    this.emit([evaluate(make(E::Static(first), this.program[first].ty.clone(), &at))]);
                }),
            };
            self.fields[field.index()].awaits = None;
            let field = &mut self.program.fields[field.index()];
            (field.ty, field.initialiser) = (ty, Some(initialiser));
        }
    }

    pub(super) fn instance_variables(&mut self) {
        let declarations = self.members().filter_map(|(_, member)| match &member.kind {
            MemberKind::Variable(declaration) => Some(declaration),
            _ => None,
        });
        let ids = Vec::from_iter((0..self.fields.len() as u32).map(FieldId).filter(|it| !self.program[*it].is_value));
        for (declaration, id) in declarations.zip(ids) {
            let Field { name, class, ty, is_static, initialiser, span, .. } = self.program[id].clone();
            let (Some(initialiser), Some(value)) = (initialiser, start_value(declaration)) else { continue };
            self.fill(initialiser, (&name, &span), Context::new(class, Role::Initialiser, !is_static), |this| {
                let variable = if is_static { Variable::Static(id) } else { Variable::Field(this.this(&span), id) };
                let value = this.expect(value, &ty);
                this.emit([assign(variable, value)]);
            });
        }
    }

    /// Without an object, it is the present one's.
    pub(super) fn read_field(&mut self, field: FieldId, object: Option<Expr>, at: &Span) -> Expr {
        self.awaited.extend(self.fields[field.index()].awaits);
        let Field { name, class, ty, is_static, is_value, .. } = self.program[field].clone();
        let role = self.scope.context.role;
        if !is_value && object.is_none() && (role == Role::Function || (role == Role::Value && !is_static)) {
            let hint = "only operations see instance variables; they can pass them to functions";
            return self.error(at, format!("{} cannot read the instance variable `{name}`", role.noun()), hint);
        } else if is_static {
            return after(object.map(effects).unwrap_or_default(), make(E::Static(field), ty, at));
        }
        let object = object.unwrap_or_else(|| self.object_for(class, &name, at));
        if self.is_never(&object.ty) { object } else { make(E::Field(object, field), ty, at) }
    }

    /// The present object, for a member of this class that is named without one.
    pub(super) fn object_for(&mut self, class: ClassId, name: &str, at: &Span) -> Expr {
        if self.program.inherits(self.scope.context.class, class) {
            return self.own_object(name, at);
        }
        let message =
            format!("`{name}` belongs to each object of `{}`, and not to the class", self.program[class].name);
        self.error(at, message, format!("declare it `static`, or write `object.{name}`"))
    }
}
