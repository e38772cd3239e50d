//! Wires between physical ports: that both ends fit, and that a bond has exactly two.

use std::collections::BTreeMap;

use lockstep_model::interface::Bond;
use lockstep_model::{Connector, Diagnostic, Subject, Wire, name};

use super::scope::Scope;

/// A node, one of its connectors, and an element of that.
pub(super) type Terminal = (usize, usize, usize);

/// Takes the wires that have a physical port at either end.
pub(super) fn resolve(
    scope: &Scope<'_>,
    wires: &[&Wire],
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<(Terminal, Terminal)> {
    let mut uses = BTreeMap::<(usize, usize), usize>::new();
    let mut connections = Vec::new();
    for wire in wires {
        let mut report = |error: Diagnostic| diagnostics.push(error.about(wire.subject()));
        let ends = [&wire.from, &wire.to].map(|end| {
            let found = scope.find_connector(end, &mut report)?;
            let count = uses.entry(found).or_default();
            *count += 1;
            Some((found, scope.connector(found), *count - 1))
        });
        let [Some(from), Some(to)] = ends else { continue };
        let crowded = [(&wire.from, from), (&wire.to, to)].into_iter().find(|(_, end)| takes_one(end.1) && end.2 > 0);
        match mismatch(wire, from.1, to.1).or_else(|| crowded.map(|(path, _)| second_bond(path))) {
            Some(error) => report(error),
            None => connections.push(
                [from, to]
                    .map(|((node, index), connector, earlier)| {
                        (node, index, if connector.sized_by.is_some() { earlier } else { 0 })
                    })
                    .into(),
            ),
        }
    }
    for (node, (path, compiled)) in scope.nodes.iter().enumerate().filter(|_| !scope.lone) {
        let connectors = compiled.interface.connectors.iter().enumerate();
        for (_, loose) in connectors.filter(|(index, it)| takes_one(it) && !uses.contains_key(&(node, *index))) {
            let error = Diagnostic::error(format!("`{}` has no bond", name::join(path, &loose.name)));
            diagnostics.push(error.hint("draw one to a junction").about(Subject::Node((*path).to_owned())));
        }
    }
    connections
}

pub(super) fn takes_one(connector: &Connector) -> bool {
    connector.bond.is_some() && connector.sized_by.is_none()
}

pub(super) fn second_bond(path: &str) -> Diagnostic {
    Diagnostic::error(format!("`{path}` would have two bonds")).hint("join bonds at a 0 or a 1 junction")
}

pub(super) fn signal_end(path: &str) -> Diagnostic {
    Diagnostic::error(format!("`{path}` is a signal, and the other end is a physical port"))
        .hint("a source turns a signal into a physical quantity, and a sensor the other way round")
}

pub(super) fn mismatch(wire: &Wire, from: &Connector, to: &Connector) -> Option<Diagnostic> {
    let carried = |connector: &Connector| {
        connector.fields.iter().map(|field| format!("`{}`", field.name)).collect::<Vec<_>>().join(" and ")
    };
    let (message, hint) = if wire.from == wire.to {
        (format!("`{}` is connected to itself", wire.from), "remove the wire")
    } else if from.fields != to.fields {
        let message = format!("`{}` carries {}, and `{}` carries {}", wire.from, carried(from), wire.to, carried(to));
        (message, "physical ports join only ports of their own domain")
    } else if !matches!((from.bond, to.bond), (None, None) | (Some(Bond::Out), Some(Bond::In))) {
        let message = format!("a bond cannot point from `{}` to `{}`", wire.from, wire.to);
        (message, "it starts at a source, a junction or a second port, and ends at an element or a junction")
    } else {
        return None;
    };
    Some(Diagnostic::error(message).hint(hint))
}
