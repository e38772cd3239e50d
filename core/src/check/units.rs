//! From nodes to the units that a master steps.

use std::collections::BTreeMap;

use lockstep_model::{Diagnostic, Master, Subject, name};
use lockstep_sim::plan::{Slot, Unit};
use petgraph::unionfind::UnionFind;

use super::Timing;
use super::scope::{Port, Scope};
use super::values::Values;
use super::wires::Connection;
use crate::library::Library;

pub(super) struct Layout {
    pub(super) units: Vec<Unit>,
    /// The slot of each node's first variable.
    firsts: Vec<Slot>,
    /// Whether each node's wires to its like have become equations.
    joins: Vec<bool>,
}

impl Layout {
    pub(super) fn slot(&self, port: Port) -> Slot {
        let first = self.firsts[port.node];
        Slot { variable: first.variable + port.variable, ..first }
    }

    pub(super) fn is_inner(&self, link: &Connection) -> bool {
        self.joins[link.from.node] && self.joins[link.to.node]
    }
}

/// Under `event`, equation blocks that are wired to each other make one unit, and so have no coupling error.
pub(super) fn assemble(
    scope: &Scope<'_>,
    links: &[Connection],
    values: &Values,
    timing: &Timing,
    library: &mut Library,
) -> Result<Layout, Vec<Diagnostic>> {
    let count = scope.nodes.len();
    let joins = scope.nodes.iter().map(|(_, it)| timing.master == Master::Event && it.equations.is_some()).collect();
    let mut layout = Layout { units: Vec::new(), firsts: vec![Slot { unit: 0, variable: 0 }; count], joins };

    let inner: Vec<&Connection> = links.iter().filter(|link| layout.is_inner(link)).collect();
    let mut together = UnionFind::new(count);
    inner.iter().for_each(|link| _ = together.union(link.from.node, link.to.node));
    let mut systems = BTreeMap::<usize, (Vec<usize>, Vec<&Connection>)>::new();
    (0..count).for_each(|node| systems.entry(together.find(node)).or_default().0.push(node));
    inner.iter().for_each(|link| systems.entry(together.find(link.to.node)).or_default().1.push(link));

    for (members, wires) in systems.into_values() {
        let mut next = Slot { unit: layout.units.len(), variable: 0 };
        for &node in &members {
            layout.firsts[node] = next;
            next.variable += scope.nodes[node].1.interface.variables.len();
        }
        let nodes: Vec<String> = members.iter().map(|&node| scope.nodes[node].0.to_owned()).collect();
        let blueprint = match &scope.nodes[members[0]].1.blueprint {
            Some(own) if wires.is_empty() => own.clone(),
            _ => {
                let end = |port: Port| (members.partition_point(|&node| node < port.node), port.variable);
                let parts = nodes.iter().zip(&members).map(|(path, &node)| (path.clone(), scope.nodes[node].1.clone()));
                let wires = wires.iter().map(|link| (end(link.from), end(link.to))).collect();
                let blame = |error| nodes.iter().cloned().map(Subject::Node).fold(error, Diagnostic::about);
                library
                    .join(parts.collect(), wires)
                    .map_err(|errors| errors.into_iter().map(blame).collect::<Vec<_>>())?
            }
        };
        layout.units.push(Unit { nodes, blueprint, settings: Vec::new(), seed: seed(scope, members[0], timing.seed) });
    }
    let wired: std::collections::BTreeSet<Port> = links.iter().map(|link| link.to).collect();
    for (port, value) in values.settings.iter().filter(|(port, _)| !wired.contains(port)) {
        let slot = layout.slot(*port);
        layout.units[slot.unit].settings.push((slot.variable, value.clone()));
    }
    Ok(layout)
}

/// Each node draws its own numbers, and the same ones when it is grouped or when other nodes come and go.
fn seed(scope: &Scope<'_>, node: usize, of_run: u64) -> u64 {
    let leaf = name::leaf(scope.nodes[node].0);
    let namesakes = scope.nodes[..node].iter().rev().take_while(|(path, _)| name::leaf(path) == leaf).count();
    let bytes = leaf.bytes().chain((namesakes as u64).to_le_bytes()).chain(of_run.to_le_bytes());
    // FNV-1a, which unlike the standard library's hash is the same in every release.
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
