//! Which class of a model is the node, and which operation starts it.

use std::collections::BTreeSet;

use lockstep_model::diagnostic::nearest;
use lockstep_model::{Diagnostic, Span};

use super::ast::{Class, ExprKind, Member, MemberKind, Name, Signature, TypeKind};
use super::classes::Classes;
use super::parser::parse_expression;
use super::sources::Sources;
use super::{listed, stem};

const WORLD: &str = "World";
const RUN: &str = "run";

pub(super) struct Root {
    pub class: usize,
    /// A class, and an operation that it has or inherits.
    pub entry: Option<(usize, String)>,
}

struct Chooser<'a> {
    file: &'a str,
    classes: &'a mut Classes,
    sources: &'a mut Sources,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// The classes in the node's own file.
    own: Vec<usize>,
}

/// After an error there may still be a root, so that a broken model keeps its ports.
pub(super) fn choose(
    file: &str,
    wanted: Option<&str>,
    classes: &mut Classes,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Root> {
    let own = (0..classes.all.len()).filter(|&class| *sources.span(classes.all[class].at).file == *file).collect();
    let mut chooser = Chooser { file, classes, sources, diagnostics, own };
    let system = chooser.system();
    chooser.root(system, wanted).map(Some).unwrap_or_else(|error| {
        chooser.diagnostics.push(error);
        let lone = chooser.own.first().filter(|_| chooser.own.len() == 1);
        system.or(lone.copied()).map(|class| Root { class, entry: None })
    })
}

impl Chooser<'_> {
    fn name(&self, class: usize) -> &str {
        &self.classes.all[class].name.text
    }

    fn span(&self, class: usize) -> Span {
        self.sources.span(self.classes.all[class].name.at)
    }

    fn start_of_file(&self) -> Span {
        self.own.first().map_or_else(|| Span::new(self.file, 0..0), |&first| self.span(first))
    }

    fn system(&mut self) -> Option<usize> {
        let systems: Vec<_> = (0..self.classes.all.len()).filter(|&class| self.classes.all[class].is_system).collect();
        let (&first, others) = systems.split_first()?;
        for &other in others {
            let error = Diagnostic::error(format!("`{}` is a second `system`", self.name(other))).at(self.span(other));
            let hint = "a model has one; keep each system in a folder of its own";
            self.diagnostics.push(error.see(self.span(first), "the first").hint(hint));
        }
        Some(first)
    }

    fn root(&mut self, system: Option<usize>, wanted: Option<&str>) -> Result<Root, Diagnostic> {
        if let Some(call) = wanted.filter(|wanted| wanted.contains('(')) {
            return self.with_call(system, call);
        }
        let world = self.classes.find(WORLD);
        let class = match wanted.map(|wanted| wanted.split_once(['.', '`']).ok_or(wanted)) {
            Some(Ok((class, operation))) => return self.with_entry(system, self.named(class)?, operation),
            Some(Err(class)) => self.named(class)?,
            None => match (system, world) {
                (Some(system), _) => system,
                (None, Some(world)) if self.has_operation(world, RUN) => self.controller().unwrap_or(world),
                (None, _) => self.controller()?,
            },
        };
        let starts_all = |world| system.is_some() || (self.has_operation(world, RUN) && !self.has_thread(world));
        match world {
            Some(world) if Some(class) == system || (class == world && starts_all(world)) => {
                self.with_entry(system, world, RUN)
            }
            _ => Ok(Root { class, entry: None }),
        }
    }

    fn named(&self, name: &str) -> Result<usize, Diagnostic> {
        let is_users = |class: &Class| !self.sources.is_built_in(class.at);
        self.classes.find(name).filter(|&class| is_users(&self.classes.all[class])).ok_or_else(|| {
            let names = self.classes.all.iter().filter(|class| is_users(class)).map(|class| &class.name.text);
            Diagnostic::error(format!("this model has no class `{name}`")).at(self.start_of_file()).suggest(name, names)
        })
    }

    fn operations(&self, class: usize) -> impl Iterator<Item = &str> {
        let is_operation = |member: &Member| match &member.kind {
            MemberKind::Routine(routine) => routine.is_operation,
            other => matches!(other, MemberKind::Error(_)),
        };
        let members = self.classes.members(class).filter(move |(_, member)| is_operation(member));
        members.filter_map(|(owner, member)| member.name().filter(|name| *name != self.name(owner)))
    }

    fn has_operation(&self, class: usize, operation: &str) -> bool {
        self.operations(class).any(|name| name == operation)
    }

    fn has_thread(&self, class: usize) -> bool {
        self.classes.members(class).any(|(_, member)| matches!(member.kind, MemberKind::Thread(_)))
    }

    fn with_entry(&mut self, system: Option<usize>, class: usize, operation: &str) -> Result<Root, Diagnostic> {
        let name = self.name(class);
        if !self.has_operation(class, operation) {
            let mut error = Diagnostic::error(format!("`{name}` has no operation `{operation}` to start the model"));
            if let Some(first) = nearest(operation, self.operations(class)).or(self.operations(class).next()) {
                error = error.hint(format!("its operations are {}", listed(self.operations(class)))).hint(format!(
                    "to start with another, give `{name}.{first}` or the like as `--model` or as the node's class"
                ));
            } else {
                error = error.hint(format!("add `public {operation} : () ==> ()`, and start the threads there"));
            }
            return Err(error.at(self.span(class)));
        }
        Ok(self.entered(system, class, operation))
    }

    /// For an entry as Overture writes it, such as `new World(3).run("a.txt")`, which becomes the body of an operation.
    fn with_call(&mut self, system: Option<usize>, call: &str) -> Result<Root, Diagnostic> {
        let refusal = |cause: &str| {
            let error = Diagnostic::error(format!("cannot start the model with `{call}`: {cause}"));
            error.hint("write `World.run`, or a call such as `new World(3).run(\"a.txt\")`")
        };
        let (place, name) = (self.start_of_file(), self.unused("Entry"));
        let tokens = self.sources.add_aside(call, place.clone());
        let parsed =
            parse_expression(self.sources, &tokens).map_err(|errors| refusal(&errors[0].message).at(place.clone()))?;
        let ExprKind::Apply(callee, _) = &*parsed.kind else { return Err(refusal("it is no call").at(place)) };
        let (class, operation) = if let ExprKind::Field(object, operation) = &*callee.kind
            && let ExprKind::New(class, _) = &*object.kind
        {
            (&class.text, operation)
        } else if let ExprKind::Name(operation @ Name { class: Some(class), .. }) = &*callee.kind {
            (class, operation)
        } else {
            return Err(refusal("it calls no operation of a class").at(place));
        };
        let class = self.named(class)?;
        let has_result = self.classes.members(class).any(|(_, member)| match &member.kind {
            MemberKind::Routine(routine) if routine.name.text == operation.text => match &routine.signature {
                Signature::Inline(_, results) => !results.is_empty(),
                Signature::Separate(ty, _) => {
                    !matches!(&*ty.kind, TypeKind::Arrow(_, _, to) if matches!(*to.kind, TypeKind::Unit))
                }
            },
            _ => false,
        });
        let body = if has_result { format!("let - = {call}\nin skip") } else { call.to_owned() };
        let text = format!("class {name} operations public {RUN}() == {body}\nend {name}");
        let tokens = self.sources.add_aside(&text, self.sources.span(self.classes.all[class].name.at));
        let entry = self.classes.add_aside(&tokens, self.sources, self.diagnostics);
        Ok(self.entered(system, entry, RUN))
    }

    fn unused(&self, wish: &str) -> String {
        let mut name = wish.to_owned();
        while self.classes.find(&name).is_some() {
            name.push('\'');
        }
        name
    }

    /// The entry makes its own object, so without a system the root is an empty one.
    fn entered(&mut self, system: Option<usize>, class: usize, operation: &str) -> Root {
        let root = system.unwrap_or_else(|| {
            let Class { name, at, .. } = &self.classes.all[class];
            let name = Name { text: self.unused("System"), ..name.clone() };
            let empty = Class { is_system: true, name, parents: Vec::new(), members: Vec::new(), at: *at };
            self.classes.push(empty)
        });
        Root { class: root, entry: Some((class, operation.to_owned())) }
    }

    /// The one class with a thread that is no part of another, else the one named like the file, else the one that
    /// the others are parts of.
    fn controller(&self) -> Result<usize, Diagnostic> {
        if self.own.is_empty() {
            let hint = "a controller is written `class Name` ... `end Name`";
            return Err(Diagnostic::error("this file holds no class").at(self.start_of_file()).hint(hint));
        }
        let mut parts = BTreeSet::new();
        for &class in &self.own {
            parts.extend(self.classes.named_by(class).filter(|(_, is_made)| *is_made).map(|(other, _)| other));
            parts.extend(self.classes.all[class].parents.iter().filter_map(|parent| self.classes.find(&parent.text)));
        }
        let wholes: Vec<_> = self.own.iter().copied().filter(|class| !parts.contains(class)).collect();
        let threaded: Vec<_> = wholes.iter().copied().filter(|&class| self.has_thread(class)).collect();
        let only = |classes: &[usize]| classes.first().copied().filter(|_| classes.len() == 1);
        let named =
            |fits: fn(&str, &str) -> bool| self.own.iter().copied().find(|&it| fits(self.name(it), stem(self.file)));
        let acts = |&class: &usize| {
            let is_asynchronous = |member: &Member| member.modifiers.iter().any(|(word, _)| *word == "async");
            let acts = |member: &Member| is_asynchronous(member) || matches!(member.kind, MemberKind::Thread(_));
            self.classes.used_by(vec![class]).iter().any(|&used| self.classes.all[used].members.iter().any(acts))
        };
        let chosen = only(&threaded).or_else(|| named(|name, stem| name == stem));
        let chosen = chosen.or_else(|| named(str::eq_ignore_ascii_case)).or_else(|| only(&wholes).filter(acts));
        chosen.ok_or_else(|| {
            let (cause, hint) = match threaded.len() {
                0 => ("no class has a thread", "give one a `thread` section, such as `periodic(1E6, 0, 0, 0)(step)`"),
                _ => ("several classes have a thread", "name the class in the node, or name the file after it"),
            };
            Diagnostic::error(format!("cannot tell which class is the controller: {cause}"))
                .at(self.start_of_file())
                .hint(format!("the choices are {}", listed(self.own.iter().map(|&class| self.name(class)))))
                .hint(hint)
        })
    }
}
