//! Algebraic loops: cycles of wires and direct feed-through, port by port.

use std::collections::BTreeSet;

use lockstep_model::{Diagnostic, FeedThrough, Role, Subject};
use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::NodeFiltered;

use super::scope::{Port, Scope};
use super::wires::Connection;

pub(super) fn find(scope: &Scope<'_>, links: &[Connection], diagnostics: &mut Vec<Diagnostic>) {
    let certain = cycles(scope, links, false);
    for cycle in &certain {
        let error = Diagnostic::error(format!("algebraic loop: {}", spell(scope, cycle))).hint(
            "each of these needs the one before it at the same instant; put a state, a `pre` or a controller into \
             the loop, or write its equations in one block",
        );
        diagnostics.push(light_up(scope, cycle, error));
    }
    // Many FMUs declare nothing and have no feed-through. Their outputs are held for a step, so the run is sound.
    for cycle in if certain.is_empty() { cycles(scope, links, true) } else { Vec::new() } {
        let warning = Diagnostic::warning(format!("possible algebraic loop: {}", spell(scope, &cycle))).hint(
            "an FMU in it does not say which inputs its outputs need; if the loop is real, it lags by a step, so \
             check the result with a smaller one",
        );
        diagnostics.push(light_up(scope, &cycle, warning));
    }
}

/// One shortest cycle for each knot of ports, starting at an output.
fn cycles(scope: &Scope<'_>, links: &[Connection], assume_undeclared: bool) -> Vec<Vec<Port>> {
    let mut graph: DiGraphMap<Port, ()> = links.iter().map(|link| (link.from, link.to)).collect();
    let wired: BTreeSet<Port> = links.iter().map(|link| link.to).collect();
    for output in links.iter().map(|link| link.from) {
        let inputs = wired.range(Port { variable: 0, ..output }..Port { node: output.node + 1, variable: 0 });
        for &input in inputs.filter(|input| match &scope.variable(output).feed_through {
            FeedThrough::From(needed) => needed.contains(&input.variable),
            FeedThrough::Undeclared => assume_undeclared,
        }) {
            graph.add_edge(input, output, ());
        }
    }
    let mut cycles: Vec<Vec<Port>> = Vec::new();
    for knot in kosaraju_scc(&graph).into_iter().filter(|knot| knot.len() > 1) {
        let knot: BTreeSet<Port> = knot.into_iter().collect();
        let Some(&first) = knot.iter().find(|&&port| scope.variable(port).role == Role::Output) else { continue };
        let within = NodeFiltered::from_fn(&graph, |port| knot.contains(&port));
        cycles.extend(astar(&within, first, |port| graph.contains_edge(port, first), |_| 1, |_| 0).map(|way| way.1));
    }
    cycles.sort();
    cycles
}

fn spell(scope: &Scope<'_>, cycle: &[Port]) -> String {
    let names: Vec<_> = cycle.iter().chain(&cycle[..1]).map(|&port| format!("`{}`", scope.path(port))).collect();
    names.join(" → ")
}

fn light_up(scope: &Scope<'_>, cycle: &[Port], diagnostic: Diagnostic) -> Diagnostic {
    let wires = cycle.chunks(2).map(|wire| Subject::Wire { from: scope.path(wire[0]), to: scope.path(wire[1]) });
    let nodes = cycle.chunks(2).map(|wire| Subject::Node(scope.nodes[wire[0].node].0.to_owned()));
    wires.chain(nodes).fold(diagnostic, Diagnostic::about)
}
