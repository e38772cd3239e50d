//! The variables that marks ask for, and the plain ones of the root.

use std::collections::BTreeSet;

use lockstep_ir::objects::{
    self, Binary, Binding, ClassId, Expr, ExprKind, FieldId, RoutineId, RoutineKind, Statement,
};
use lockstep_model::{Role, Type};

use super::{Builder, Shown, class_held};
use crate::vdm::ast::{Member, MemberKind};
use crate::vdm::library_sources;
use crate::vdm::marks::Note;

/// An object whose marks count.
#[derive(Clone, Copy)]
struct Owner {
    class: usize,
    /// The system's variable that holds it, unless it is the root.
    holder: Option<FieldId>,
    /// Whether another variable holds an object with the same marks.
    has_twin: bool,
}

fn is_static(member: &Member) -> bool {
    matches!(member.kind, MemberKind::Value(_)) || member.modifiers.iter().any(|(word, _)| *word == "static")
}

impl<'a> Builder<'a> {
    pub(super) fn marks(&mut self) {
        let (classes, root) = (self.parts.classes, self.parts.root);
        let mut owners = vec![Owner { class: root.class, holder: None, has_twin: false }];
        owners.extend(self.held());
        let mut done = BTreeSet::new();
        for &owner in &owners {
            for (class, member) in classes.members(owner.class) {
                if !is_static(member) || done.insert(member.at.start) {
                    self.member(owner, class, member);
                }
            }
        }
        let mut used = classes.used_by([root.class].into_iter().chain(root.entry.as_ref().map(|it| it.0)).collect());
        used.sort_unstable();
        for class in used {
            // A class that could be a node of its own is here a part of another.
            let file = self.parts.sources.span(classes.all[class].at).file;
            if self.own_marks(class).next().is_some() || library_sources().any(|source| *source.file == *file) {
                continue;
            }
            for member in &classes.all[class].members {
                if self.mark(member).is_some() && is_static(member) && done.insert(member.at.start) {
                    self.member(Owner { class, holder: None, has_twin: false }, class, member);
                }
            }
        }
    }

    /// A link file takes the place of all marks.
    fn mark(&self, member: &Member) -> Option<Role> {
        self.parts.classes.notes.get(&member.at.start).filter(|_| self.parts.link.is_none())?.role
    }

    /// Where the marked members begin that each object of a class has for itself.
    fn own_marks(&self, class: usize) -> impl Iterator<Item = usize> {
        let members = self.parts.classes.members(class).map(|(_, member)| member);
        members.filter(|member| !is_static(member) && self.mark(member).is_some()).map(|member| member.at.start)
    }

    fn held(&self) -> Vec<Owner> {
        let (classes, root) = (self.parts.classes, self.parts.root.class);
        let variables = classes.members(root).filter(|_| classes.all[root].is_system);
        let held = variables.filter_map(|(class, member)| {
            let field = self.field_of(class, member)?;
            let class = class_held(self.program, &self.program[field].ty)?.index();
            Some((field, class, self.own_marks(class).collect::<BTreeSet<_>>())).filter(|it| !it.2.is_empty())
        });
        let held: Vec<_> = held.collect();
        let owner = |(field, class, marks): &(FieldId, usize, BTreeSet<usize>)| Owner {
            class: *class,
            holder: Some(*field),
            has_twin: held.iter().any(|(other, _, theirs)| other != field && !marks.is_disjoint(theirs)),
        };
        held.iter().map(owner).collect()
    }

    fn member(&mut self, owner: Owner, class: usize, member: &Member) {
        let (mark, Some(own_name)) = (self.mark(member), member.name()) else { return };
        let note = mark.map(|_| self.note(member)).unwrap_or_default();
        let holder = owner.holder.filter(|_| !is_static(member));
        let mut name = note.name.clone().unwrap_or_else(|| own_name.to_owned());
        if let Some(holder) = holder.filter(|_| owner.has_twin) {
            name = format!("{}.{name}", self.program[holder].name);
        }
        if let Some(routine) = mark.and_then(|_| self.routine_of(class, member)) {
            return self.operation(Owner { holder, ..owner }, routine, name, &note, member);
        }
        let Some(field) = self.field_of(class, member) else { return };
        let is_linked = || self.shown.iter().any(|shown| shown.field == Some(field));
        let is_plain = || owner.holder.is_none() && self.program[field].initialiser.is_some();
        if mark.is_none() && (!is_plain() || (self.parts.link.is_some() && is_linked())) {
            return;
        }
        let is_value = self.program[field].is_value;
        let role = match mark {
            None | Some(Role::State) if is_value => Role::Constant,
            role => role.unwrap_or(Role::State),
        };
        if note.is_event {
            self.error(note.mark, "an event cannot be a variable", "put the mark above an `async` operation");
        } else if role == Role::Parameter && !is_value {
            self.error(note.mark, "a parameter cannot be an instance variable", "define it under `values`, with `=`");
        } else if matches!(role, Role::Input | Role::Output) && is_value {
            self.error(note.mark, "a port cannot be a value", "define it under `instance variables`, with `:=`");
        }
        let is_asked_for = mark.is_some_and(|role| role != Role::State);
        match self.describe(name, role, holder.into_iter().chain([field]).collect(), member) {
            Some(shown) if mark.is_none() && shown.variable.ty == Type::String => {}
            Some(mut shown) => {
                (shown.is_asked_for, shown.is_writable) = (mark.is_some(), role != Role::Input);
                if role == Role::Input {
                    self.give_start(&mut shown);
                }
                self.shown.push(shown);
            }
            None if is_asked_for => {
                let ty = self.program.spell(&self.program[field].ty);
                let hint =
                    "its type must be a number, `bool`, a union of quotes, `seq of char`, or a class like `RealPort`";
                self.error(note.mark, format!("a port or a parameter cannot be of type `{ty}`"), hint);
            }
            None => {}
        }
    }

    fn operation(&mut self, owner: Owner, routine: RoutineId, name: String, note: &Note, member: &Member) {
        let MemberKind::Routine(source) = &member.kind else { return };
        let is_pure = !source.is_operation || member.modifiers.iter().any(|(word, _)| *word == "pure");
        let objects::Routine { kind, arguments, .. } = self.program[routine];
        let (role, binding) = match note.role {
            Some(Role::Input) if kind == RoutineKind::Asynchronous && arguments == 0 => {
                (Role::Input, Binding::Handler(owner.holder.into_iter().collect(), routine))
            }
            Some(Role::Input) => {
                let hint = format!("write `async {} : () ==> ()`", source.name.text);
                return self.error(note.mark, "an event can only call an `async` operation without arguments", hint);
            }
            Some(Role::Output) if is_pure => {
                let hint = "put the mark above an operation that is not `pure`";
                return self.error(note.mark, "a function or a `pure` operation cannot raise an event", hint);
            }
            Some(Role::Output) => {
                self.raise(owner, routine, note);
                (Role::Output, Binding::Raised)
            }
            _ => {
                let hint = "mark it `input` to answer an event, or `output` to raise one";
                return self.error(note.mark, "an operation can only be an event", hint);
            }
        };
        self.shown.push(Shown::new(self.event(name, role, routine, member), binding));
    }

    /// Makes the operation raise the event that is shown next.
    fn raise(&mut self, owner: Owner, routine: RoutineId, note: &Note) {
        let (class, span) = (ClassId(owner.class as u32), self.program[routine].span.clone());
        let mut raise = Statement::Raise(self.shown.len());
        if let Some(holder) = owner.holder.filter(|_| owner.has_twin) {
            let objects::Field { name, ty, is_static, .. } = self.program[holder].clone();
            if !is_static {
                let message = format!("cannot tell whether `{name}` or another object raises this event");
                return self.error(note.mark, message, format!("declare the system's variable `{name}` as `static`"));
            }
            let expr = |kind, ty| Expr { kind: Box::new(kind), ty, span: span.clone() };
            let this = expr(ExprKind::This, objects::Type::Object(self.program[routine].class));
            let is_held = ExprKind::Binary(Binary::Equal, this, expr(ExprKind::Static(holder), ty));
            raise = Statement::If(expr(is_held, objects::Type::Bool), vec![(raise, span.clone())], Vec::new());
        }
        // A variable may hold an object of a subclass.
        let all = (0..self.program.classes.len() as u32).map(ClassId);
        let possible = all.filter(|&it| it == class || (owner.holder.is_some() && self.program.inherits(it, class)));
        let mut bodies: BTreeSet<_> = possible.map(|class| self.program.dispatch(class, routine)).collect();
        // One that calls the operation that it overrides leaves the event to that.
        let all = bodies.clone();
        bodies.retain(|&body| {
            !self.program[body].items().any(|item| {
                matches!(item, objects::Item::Expr(expr) if matches!(&*expr.kind, ExprKind::Call(call)
                    if !call.is_virtual && call.routine != body && all.contains(&call.routine)))
            })
        });
        for body in bodies {
            self.program.routines[body.index()].body.insert(0, (raise.clone(), span.clone()));
        }
    }
}
