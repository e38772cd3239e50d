//! Fills in those parts of an interface that follow from the equations.

use lockstep_model::{FeedThrough, Role};

use super::matching::closure;
use super::{Plan, Step};
use crate::Model;

/// Sets the role of inner variables, `continuous`, `feed_through`, `tunable`, and `settable` for start values.
/// On entry `settable` says whether the source allows a new value at all.
pub fn describe(model: &mut Model, plan: &Plan) {
    let leaves = plan.leaves;
    let mut sources = vec![Vec::new(); leaves.count()];
    for step in &plan.run {
        let (reads, targets) = (step.reads(leaves), step.targets());
        targets[1..].iter().for_each(|&target| sources[target] = vec![targets[0]]);
        sources[targets[0]] = reads;
    }
    let mut bound_to = vec![Vec::new(); leaves.count()];
    for binding in &model.bindings {
        bound_to[binding.variable.index()] = leaves.read([&binding.value]);
    }
    let variables = &mut model.interface.variables;
    let parameters = |mut seeds: Vec<usize>| {
        seeds.retain(|&leaf| variables.get(leaf).is_some_and(|variable| variable.role == Role::Parameter));
        closure(seeds, leaves.count(), |leaf| bound_to[leaf].iter().copied())
    };
    let in_run = parameters(leaves.read(model.equations.running()));
    let mut at_start = leaves.read(model.equations.initial.iter().flat_map(|it| [&it.left, &it.right]));
    at_start
        .extend((0..variables.len()).filter(|&it| variables[it].role != Role::Parameter).flat_map(|it| &bound_to[it]));
    let at_start = parameters(at_start);

    let mut start_matters = vec![false; variables.len()];
    let guessed = plan.initial.iter().filter_map(|step| match step {
        Step::Solve(system) if !system.linear => Some(&system.unknowns),
        _ => None,
    });
    for &leaf in plan.started.iter().chain(guessed.flatten()) {
        start_matters[leaf % leaves.variables] |= leaf / leaves.variables != 1;
    }
    let is_input: Vec<_> = variables.iter().map(|variable| variable.role == Role::Input).collect();
    for (index, variable) in variables.iter_mut().enumerate() {
        let among = |sorted: &[usize]| sorted.binary_search(&index).is_ok();
        match variable.role {
            Role::Constant | Role::Input | Role::Internal => continue,
            Role::Parameter => {
                variable.tunable = variable.settable && (among(&in_run) || !among(&at_start));
                continue;
            }
            Role::Output => {
                let mut needed = closure(vec![index], leaves.count(), |leaf| sources[leaf].iter().copied());
                needed.retain(|&leaf| is_input.get(leaf) == Some(&true));
                variable.feed_through = FeedThrough::From(needed);
            }
            Role::State | Role::Local => {
                variable.role = if among(&plan.states) || among(&plan.remembered) { Role::State } else { Role::Local };
            }
        }
        variable.continuous = plan.moving[index];
        variable.settable &= start_matters[index];
    }
}
