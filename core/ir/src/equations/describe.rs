//! Fills in those parts of an interface that follow from the equations.
//!
//! On entry `settable` says whether the source allows a new value at all.

use lockstep_model::{FeedThrough, Role};

use super::facts::Facts;
use super::matching::closure;
use super::slopes::{Kind, slopes};
use super::{Equation, Leaves, Plan, Step, Translation};
use crate::Model;

/// For each variable, those that its binding reads.
fn bound_to(model: &Model) -> Vec<Vec<usize>> {
    let leaves = Leaves { variables: model.interface.variables.len(), signals: 0 };
    let mut sources = vec![Vec::new(); leaves.count()];
    model.bindings.iter().for_each(|binding| sources[binding.variable.index()] = leaves.read([&binding.value]));
    sources
}

/// A parameter can change during a run, unless only initialisation uses it.
fn tune(model: &mut Model) {
    let bound_to = bound_to(model);
    let variables = &mut model.interface.variables;
    let leaves = Leaves { variables: variables.len(), signals: model.equations.signals.len() };
    let parameters = |mut seeds: Vec<usize>| {
        seeds.retain(|&leaf| variables.get(leaf).is_some_and(|variable| variable.role == Role::Parameter));
        closure(seeds, bound_to.len(), |leaf| bound_to[leaf].iter().copied())
    };
    let in_run = parameters(leaves.read(model.equations.running()));
    let mut at_start = leaves.read(model.equations.initial.iter().flat_map(Equation::sides));
    at_start
        .extend((0..variables.len()).filter(|&it| variables[it].role != Role::Parameter).flat_map(|it| &bound_to[it]));
    let at_start = parameters(at_start);
    for (index, variable) in variables.iter_mut().enumerate().filter(|(_, it)| it.role == Role::Parameter) {
        let among = |sorted: &[usize]| sorted.binary_search(&index).is_ok();
        variable.tunable = variable.settable && !variable.structural && (among(&in_run) || !among(&at_start));
    }
}

/// For each leaf, the inputs whose present value it needs.
fn inputs_needed(model: &Model, plan: &Plan) -> Vec<Vec<usize>> {
    let mut needs = vec![Vec::new(); plan.leaves.count()];
    model.interface.with_role(Role::Input).for_each(|(input, _)| needs[input].push(input));
    let mut wanted = vec![false; needs.len()];
    model.interface.with_role(Role::Output).for_each(|(output, _)| wanted[output] = true);
    let mut steps = Vec::new();
    for step in plan.run.iter().rev() {
        let targets = step.targets();
        if targets.iter().any(|&target| wanted[target]) {
            let reads = step.reads(plan.leaves);
            reads.iter().for_each(|&leaf| wanted[leaf] = true);
            steps.push((reads, targets));
        }
    }
    for (reads, targets) in steps.into_iter().rev() {
        let mut inputs: Vec<_> = reads.into_iter().flat_map(|leaf| &needs[leaf]).copied().collect();
        inputs.sort_unstable();
        inputs.dedup();
        targets.into_iter().filter(|&it| wanted[it]).for_each(|target| needs[target].clone_from(&inputs));
    }
    needs
}

/// Sets the role of inner variables, `continuous`, `feed_through`, `tunable`, and `settable` for start values.
pub fn closed(model: &mut Model, translation: &Translation) {
    tune(model);
    let (plan, leaves) = (&translation.plan, translation.plan.leaves);
    let guessed = plan.initial.iter().filter_map(|step| match step {
        Step::Solve(system) if !system.linear => Some(&system.unknowns),
        _ => None,
    });
    let used = plan.started.iter().chain(guessed.flatten()).filter(|&leaf| leaf / leaves.variables != 1);
    let used = used.map(|leaf| leaf % leaves.variables).chain(translation.surplus.iter().filter_map(|it| it.start()));
    let bound_to = bound_to(&translation.model);
    let start_matters = closure(used.collect(), bound_to.len(), |it| bound_to[it].iter().copied());
    let mut needs = inputs_needed(model, plan);
    for (index, variable) in model.interface.variables.iter_mut().enumerate() {
        let among = |sorted: &[usize]| sorted.binary_search(&index).is_ok();
        match variable.role {
            Role::Constant | Role::Input | Role::Parameter | Role::Internal => continue,
            Role::Output => variable.feed_through = FeedThrough::From(std::mem::take(&mut needs[index])),
            Role::State | Role::Local => {
                variable.role = if among(&plan.states) || among(&plan.remembered) { Role::State } else { Role::Local };
            }
        }
        variable.continuous = plan.moving[index];
        variable.settable &= among(&start_matters);
    }
}

/// The same for a model with physical ports, as far as that does not depend on what they are connected to.
pub fn open(model: &mut Model) {
    tune(model);
    let facts = Facts::new(model);
    let mut guessed = vec![false; facts.leaves.count()];
    for equation in model.equations.always.iter().chain(&model.equations.initial) {
        for (leaf, slope) in slopes(&facts, equation, &|leaf| facts.is_continuous(leaf)) {
            guessed[leaf] |= slope.kind == Kind::Nonlinear;
        }
    }
    let Facts { discrete, derived, recalled, fixed, has_start, .. } = facts;
    for (index, variable) in model.interface.variables.iter_mut().enumerate() {
        let is_state = derived[index] || (recalled[index] && discrete[index]);
        match variable.role {
            Role::Constant | Role::Input | Role::Parameter | Role::Internal => continue,
            Role::Output => variable.feed_through = FeedThrough::From(Vec::new()),
            Role::State | Role::Local => variable.role = if is_state { Role::State } else { Role::Local },
        }
        variable.continuous = !discrete[index];
        variable.settable &= is_state || (!discrete[index] && (fixed[index] || has_start[index] || guessed[index]));
    }
}
