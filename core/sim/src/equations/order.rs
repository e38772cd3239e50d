//! Picks and orders the steps of a plan for each program.

use lockstep_ir::Expr;
use lockstep_ir::equations::algebra::contains;
use lockstep_ir::equations::{Assignment, Leaves, Plan, Step};
use petgraph::graph::{DiGraph, NodeIndex};

fn expressions(step: &Step) -> Vec<&Expr> {
    match step {
        Step::Assign(assignment) => vec![&assignment.value],
        Step::Solve(system) => {
            let assigned = system.inner.iter().chain(&system.switches).map(|it| &it.value);
            system.residuals.iter().map(|(residual, _)| residual).chain(assigned).collect()
        }
    }
}

/// The leaves that a step reads, now or through a delay.
pub fn reads(step: &Step, leaves: Leaves) -> Vec<usize> {
    leaves.read(expressions(step))
}

/// The steps of a run. A delay may turn out to be zero, so it follows its signal unless the two are in a loop.
pub fn running(plan: &Plan) -> Vec<&Step> {
    if !plan.run.iter().flat_map(expressions).any(|expr| contains(expr, &|part| matches!(part, Expr::Delay(_)))) {
        return plan.run.iter().collect();
    }
    let (mut graph, mut source) = (DiGraph::<(), ()>::new(), vec![None; plan.leaves.count()]);
    for step in &plan.run {
        let node = graph.add_node(());
        step.targets().into_iter().for_each(|target| source[target] = Some(node));
    }
    for (index, step) in plan.run.iter().enumerate() {
        for earlier in reads(step, plan.leaves).into_iter().filter_map(|leaf| source[leaf]) {
            graph.add_edge(NodeIndex::new(index), earlier, ());
        }
    }
    let mut loops = petgraph::algo::kosaraju_scc(&graph);
    loops.iter_mut().for_each(|steps| steps.sort_unstable());
    loops.into_iter().flatten().map(|node| &plan.run[node.index()]).collect()
}

/// Those of `steps` that some leaves need between events.
pub fn needed_for<'a>(steps: &[&'a Step], leaves: Leaves, wanted: impl IntoIterator<Item = usize>) -> Vec<&'a Step> {
    let mut needed = vec![false; leaves.count()];
    wanted.into_iter().for_each(|leaf| needed[leaf] = true);
    let mut kept = Vec::new();
    for &step in steps.iter().rev().filter(|step| !matches!(step, Step::Assign(Assignment { at_events: true, .. }))) {
        if step.targets().iter().any(|&target| needed[target]) {
            reads(step, leaves).into_iter().for_each(|leaf| needed[leaf] = true);
            kept.push(step);
        }
    }
    kept.reverse();
    kept
}
