//! The variables of a whole co-model, by name and by number.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use lockstep_model::{Diagnostic, Project, Subject, Variable, name};

use crate::library::Compiled;

/// A variable of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Port {
    pub(super) node: usize,
    pub(super) variable: usize,
}

pub(super) struct Scope<'a> {
    pub(super) project: &'a Project,
    /// By the last part of the path, so that grouping changes no order, and so no bit of a result.
    pub(super) nodes: Vec<(&'a str, &'a Arc<Compiled>)>,
    pub(super) lone: bool,
    by_name: HashMap<(&'a str, &'a str), Port>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(project: &'a Project, nodes: &'a BTreeMap<String, Arc<Compiled>>, lone: bool) -> Self {
        let mut nodes: Vec<_> = nodes.iter().map(|(path, compiled)| (path.as_str(), compiled)).collect();
        nodes.sort_by_key(|&(path, _)| name::leaf(path));
        let mut scope = Self { project, nodes, lone, by_name: HashMap::new() };
        scope.by_name = scope.ports().map(|(port, it)| ((scope.nodes[port.node].0, it.name.as_str()), port)).collect();
        scope
    }

    pub(super) fn ports(&self) -> impl Iterator<Item = (Port, &'a Variable)> {
        self.nodes.iter().enumerate().flat_map(|(node, &(_, compiled))| {
            compiled.interface.variables.iter().enumerate().map(move |(variable, it)| (Port { node, variable }, it))
        })
    }

    pub(super) fn variable(&self, port: Port) -> &'a Variable {
        &self.nodes[port.node].1.interface.variables[port.variable]
    }

    pub(super) fn path(&self, port: Port) -> String {
        name::join(self.nodes[port.node].0, &self.variable(port).name)
    }

    /// What users call it.
    pub(super) fn name(&self, port: Port) -> String {
        if self.lone { self.variable(port).name.clone() } else { self.path(port) }
    }

    /// Finds what users call `name`. If there is nothing, `report` gets an error, which suggests a variable that
    /// `fits`. A name in a source that has errors of its own gets none: that source is probably half typed.
    pub(super) fn find(
        &self,
        name: &str,
        what: &str,
        fits: impl Fn(&Variable) -> bool,
        report: impl FnOnce(Diagnostic),
    ) -> Option<Port> {
        let split = if self.lone { self.nodes.first().map(|node| (node.0, name)) } else { self.project.split(name) };
        let found = split.and_then(|split| self.by_name.get(&split)).copied();
        let node = split.map(|(node, _)| node);
        if found.is_none() && self.nodes.iter().all(|(path, compiled)| Some(*path) != node || compiled.is_sound()) {
            let near = self.ports().filter(|(port, it)| fits(it) && node.is_none_or(|n| n == self.nodes[port.node].0));
            let error = Diagnostic::error(format!("there is no {what} `{name}`"));
            report(error.suggest(name, near.map(|(port, _)| self.name(port))));
        }
        found
    }

    pub(super) fn subject(&self, port: Port) -> Subject {
        Subject::Variable(self.path(port))
    }
}
