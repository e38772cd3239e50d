//! The variables that Crescendo's link file asks for.

use lockstep_ir::objects::{self, Binding, ClassId, ExprKind, Item, Path};
use lockstep_model::{Diagnostic, Role, Type};

use super::{Builder, Shown, class_held};
use crate::vdm::ast::{Member, MemberKind, Name};
use crate::vdm::link::{Line, Use};

/// With nothing, an error in the source explains it.
type Found<T> = Result<T, Option<Diagnostic>>;

impl<'a> Builder<'a> {
    pub(super) fn link(&mut self, line: &Line) {
        match self.follow(line) {
            Ok(shown) => self.shown.extend(shown),
            Err(error) => self.diagnostics.extend(error),
        }
    }

    fn refusal(&self, name: &Name, message: String) -> Diagnostic {
        Diagnostic::error(message).at(self.parts.sources.span(name.at))
    }

    fn follow(&mut self, line: &Line) -> Found<Option<Shown>> {
        let (classes, [first, steps @ .., last]) = (self.parts.classes, &line.path[..]) else { return Err(None) };
        let mut class = classes.find(&first.text).ok_or_else(|| {
            let error = self.refusal(first, format!("the model has no class `{}`", first.text));
            error.suggest(&first.text, classes.all.iter().map(|class| &class.name.text))
        })?;
        let (is_root, mut path) = (class == self.parts.root.class, Path::new());
        // Without an object in hand, only what is static can be reached.
        let enter = |this: &Self, path: &mut Path, name: &Name, is_static: bool| {
            if is_static {
                path.clear();
            } else if path.is_empty() && !is_root {
                let error = this.refusal(name, format!("`{}` belongs to an object of `{}`", name.text, first.text));
                return Err(error.hint("begin with the system, and name the variables that lead to the object"));
            }
            Ok(())
        };
        for step in steps {
            let (owner, member) = self.member_named(class, step)?;
            let no_object = || {
                let error = self.refusal(step, format!("`{}` holds no object", step.text));
                (!self.is_broken)
                    .then(|| error.hint("only the last name of a link may be of another type than a class"))
            };
            let field = self.field_of(owner, member).ok_or_else(no_object)?;
            class = class_held(self.program, &self.program[field].ty).ok_or_else(no_object)?.index();
            enter(self, &mut path, step, self.program[field].is_static)?;
            path.push(field);
        }
        let (owner, member) = self.member_named(class, last)?;
        if line.kind == Use::Event {
            let overloads = classes.all[owner].members.iter().filter(|it| it.name() == member.name());
            let mut routines = overloads.filter_map(|it| self.routine_of(owner, it));
            let fits = |it: &objects::Routine| it.arguments == 0 && it.kind != objects::RoutineKind::Local;
            let routine = routines.find(|&it| fits(&self.program[it])).ok_or_else(|| {
                let error = self.refusal(last, format!("an event cannot call `{}`", last.text));
                (!self.is_broken).then(|| error.hint("link it to an `async` operation without arguments"))
            })?;
            enter(self, &mut path, last, self.program[routine].is_static)?;
            let variable = self.event(line.name.text.clone(), Role::Input, routine, member);
            return Ok(Some(Shown::new(variable, Binding::Handler(path, routine))));
        }
        let field = self.field_of(owner, member).ok_or_else(|| {
            let error = self.refusal(last, format!("`{}` is neither a value nor an instance variable", last.text));
            (!self.is_broken).then(|| error.hint("only an `event` is linked to an operation"))
        })?;
        enter(self, &mut path, last, self.program[field].is_static)?;
        path.push(field);
        self.variable(line, path, member, last)
    }

    fn variable(&mut self, line: &Line, path: Path, member: &Member, last: &Name) -> Found<Option<Shown>> {
        let role = match line.kind {
            Use::Input => Role::Input,
            Use::Output => Role::Output,
            _ => Role::Parameter,
        };
        let (name, ty) = (&line.name.text, self.program.spell(&self.program[path[path.len() - 1]].ty));
        if role == Role::Input && matches!(member.kind, MemberKind::Value(_)) {
            let error = self.refusal(last, "a port cannot be a value".into());
            return Err(error.hint("link it to an instance variable, or as an `sdp`").into());
        }
        let Some(mut shown) = self.describe(name.clone(), role, path, member) else {
            let hint = "only numbers, truth values, quotes and strings can be linked";
            return Err(Some(if role == Role::Parameter {
                let warning = Diagnostic::warning(format!("`{name}` cannot be set, since it is of type `{ty}`"));
                warning.at(self.parts.sources.span(last.at)).hint(format!("{hint}; it keeps its value in the source"))
            } else {
                self.refusal(last, format!("a port cannot be of type `{ty}`")).hint(hint)
            }));
        };
        if role == Role::Input {
            self.give_start(&mut shown);
        }
        let variable = &mut shown.variable;
        if line.is_boolean && matches!(variable.ty, Type::Real | Type::Integer) {
            variable.start = variable.start.as_ref().and_then(|it| it.as_number()).map(|it| Type::Boolean.value(it));
            (variable.ty, variable.min, variable.max) = (Type::Boolean, None, None);
        }
        // Scenarios have names of their own, and can set an input or a parameter as it is.
        let mut others = self.parts.link.into_iter().flatten().filter(|other| other.kind != Use::Model);
        if line.kind == Use::Model
            && let Some(other) = others.find(|other| other.name.text == *name)
        {
            if other.kind != Use::Output && other.path.iter().map(|it| &it.text).eq(line.path.iter().map(|it| &it.text))
            {
                return Ok(None);
            }
            variable.name = format!("model.{name}");
        }
        Ok(Some(shown))
    }

    /// Private ones too. Where the class has none, it is that of the one subclass that has it and is ever made.
    fn member_named(&self, class: usize, name: &Name) -> Found<(usize, &'a Member)> {
        let classes = self.parts.classes;
        let find = |class: usize| {
            let named = classes.members(class).filter(|(_, it)| it.name() == Some(&name.text));
            named.filter(|(_, member)| !matches!(member.kind, MemberKind::Type(_))).last()
        };
        if let Some(found) = find(class) {
            return Ok(found);
        }
        let made = self.program.routines.iter().flat_map(|routine| routine.items()).filter_map(|item| match item {
            Item::Expr(objects::Expr { kind, .. }) => match **kind {
                ExprKind::Allocate(made) if self.program.inherits(made, ClassId(class as u32)) => find(made.index()),
                _ => None,
            },
            _ => None,
        });
        let mut found: Vec<_> = made.collect();
        found.sort_by_key(|(owner, _)| *owner);
        found.dedup_by_key(|(owner, _)| *owner);
        let class_name = &classes.all[class].name.text;
        match found[..] {
            [only] => Ok(only),
            [] => {
                let error = self.refusal(name, format!("`{class_name}` has no member `{}`", name.text));
                Err(error.suggest(&name.text, classes.members(class).filter_map(|(_, it)| it.name())).into())
            }
            _ => {
                let error = self.refusal(name, format!("several subclasses of `{class_name}` define `{}`", name.text));
                Err(error
                    .hint(format!("define it in `{class_name}`, or declare the variable with its subclass"))
                    .into())
            }
        }
    }
}
