//! Sets up the top level, and finds and instantiates the class that is lowered.

use std::rc::Rc;

use lockstep_ir::Model;
use lockstep_model::Diagnostic;

use super::tree::{Definition, Element, Member, MemberId, Memo, Node, NodeId, PREDEFINED, Resolved, TOP, Traits};
use super::value::Ty;
use super::{Fallible, Flattener, Stop, error_at};
use crate::modelica::ast::{Class, split};

pub fn state_select() -> Ty {
    Ty::enumeration(["never", "avoid", "default", "prefer", "always"])
}

pub fn assertion_level() -> Ty {
    Ty::enumeration(["warning", "error"])
}

/// The dotted name of every class that can be simulated. Models inside models are parts, and count only if `deep`.
fn models(classes: &[Class], prefix: &str, deep: bool, found: &mut Vec<String>) {
    for class in classes {
        let (name, is_model) =
            (format!("{prefix}{}", class.name.text), matches!(class.kind(), "model" | "block" | "class"));
        if is_model && !class.prefixes.has("partial") {
            found.push(name.clone());
        }
        if deep || !is_model {
            models(class.classes(), &(name + "."), deep, found);
        }
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn model(&mut self, wanted: Option<&'a str>) -> Fallible<Model> {
        let home = self.top_level()?;
        let id = self.choose(home, wanted)?;
        let (class, member) = (self.resolve(id)?, &self.members[id]);
        let problem = match class.definition {
            _ if class.partial => "is partial".to_owned(),
            Definition::Long { .. } if matches!(class.kind, "model" | "block" | "class") && class.dims.is_empty() => {
                String::new()
            }
            _ => format!("is a {}, or stands for a type or an array", class.kind),
        };
        if !problem.is_empty() {
            let message = format!("`{}` {problem}, so it cannot be simulated", class.name);
            return error_at(
                self.span_in(member.scope, member.place()),
                message,
                "use a model that has it as a component, or extends it",
            );
        }
        self.cx.mode.scope = member.scope;
        let root = self.new_node(&class, String::new(), None, Traits { exposed: true, ..Traits::default() });
        let filled = self.fill(root, &class, &class.layers);
        self.report(filled);
        for (scope, own) in self.texts(root) {
            own.imports.iter().for_each(|import| _ = self.detached(scope, |it| it.import(import)));
        }
        let interface = self.interface(&class, root);
        self.walk_root(root);
        self.sum_flows();
        let experiment = self.experiment_settings(&class, root);
        Ok(self.finish(interface, experiment))
    }

    /// Returns the node that holds the classes of the main file.
    fn top_level(&mut self) -> Fallible<NodeId> {
        self.nodes.extend([Node::default(), Node::default()]);
        let mut scope = self.file_scope(0, TOP, None);
        let simple = [("Real", Ty::Real), ("Integer", Ty::Integer), ("Boolean", Ty::Boolean), ("String", Ty::String)];
        for (name, ty) in
            simple.into_iter().chain([("StateSelect", state_select()), ("AssertionLevel", assertion_level())])
        {
            let class = Memo::Done(Rc::new(Resolved::new(name, "type", Definition::Simple(ty))));
            self.enter(Member { name, node: PREDEFINED, class, ..Member::default() });
        }
        let (file, mut node) = (&self.files().all[0], TOP);
        let within = file.tree().within.as_ref().map(|it| it.text.clone());
        let package = file.home.map(|home| self.files().package(home).join(".")).or(within);
        if let Some(package) = self.reach(TOP, &package.unwrap_or_default())? {
            node = self.package(package)?;
            scope = self.file_scope(0, node, self.nodes[node].scopes.last().copied());
        }
        let mut entered = Vec::new();
        for class in &file.tree().classes {
            let (name, element, homes) =
                (class.name.text.as_str(), Some(Element::Class(class)), self.scopes[scope].outer.into_iter().collect());
            if entered.contains(&name) {
                return error_at(
                    self.span_in(scope, class.name.place),
                    format!("`{name}` is already declared"),
                    "choose another name",
                );
            }
            entered.push(name);
            self.enter(Member { name, node, element, scope, homes, ..Member::default() });
        }
        Ok(node)
    }

    /// The class of a dotted name, whatever the classes on the way are.
    fn reach(&mut self, node: NodeId, name: &str) -> Fallible<Option<MemberId>> {
        let (first, rest) = split(name);
        match self.member(node, first)?.filter(|&id| self.members[id].component().is_none()) {
            Some(id) if !rest.is_empty() => self.package(id).and_then(|node| self.reach(node, rest)),
            found => Ok(found),
        }
    }

    fn choose(&mut self, home: NodeId, class: Option<&str>) -> Fallible<MemberId> {
        let (file, mut names) = (&self.files().all[0], Vec::new());
        models(&file.tree().classes, "", class.is_some(), &mut names);
        let wanted = class.unwrap_or(file.class);
        let within =
            file.tree().within.as_ref().and_then(|within| wanted.strip_prefix(&within.text)?.strip_prefix('.'));
        let named = names.iter().find(|name| *name == wanted || Some(name.as_str()) == within);
        let alike = || names.iter().find(|name| class.is_none() && name.eq_ignore_ascii_case(wanted));
        let found = match named.or_else(alike).or(names.first().filter(|_| class.is_none() && names.len() == 1)) {
            Some(name) => self.reach(home, name)?,
            None => self.reach(TOP, class.unwrap_or_default())?,
        };
        let error = match (found, class) {
            (Some(id), _) => return Ok(id),
            _ if self.is_broken() => return Err(Stop::Reported),
            (_, Some(class)) if !names.is_empty() || class.contains('.') => {
                // The last package that exists knows best what was meant.
                let (package, last) = class.rsplit_once('.').unwrap_or_default();
                let error = Diagnostic::error(format!("there is no model `{class}`"));
                match self.reach(TOP, package)? {
                    Some(id) => self.package(id).map(|node| error.suggest(last, self.names(node)))?,
                    None => error.suggest(class, &names),
                }
            }
            _ if names.is_empty() => Diagnostic::error("there is no model to simulate in this file")
                .hint("write `model Name … end Name;`; a package, a function or a partial model cannot run"),
            _ => Diagnostic::error("this file holds several models, and none is named like the file")
                .hint(format!("name the class to use: `{}`", names.join("`, `"))),
        };
        self.fail(file.tree().classes.first().map(|class| class.name.place).unwrap_or_default(), error)
    }
}
