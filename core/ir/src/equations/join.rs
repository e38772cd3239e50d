//! Several blocks as one system of equations.

use lockstep_model::{FeedThrough, Role, Type};

use super::algebra::rewrite;
use super::{Equation, Form, Piece, Plan, Signal, describe};
use crate::{Expr, Model, VariableId};

/// A part, and a variable of that part.
pub type Port = (usize, usize);

/// A part, one of its connectors, and an element of that.
pub type Terminal = (usize, usize, usize);

/// The variables are those of the parts in order, named `prefix.name`. Each wire, from an output to an input, makes
/// that input an unknown equal to its source. If the wires close a loop that cannot be solved, [`Plan::new`] says so.
pub fn join(parts: &[(&str, &Model)], wires: &[(Port, Port)], connections: &[(Terminal, Terminal)]) -> Model {
    debug_assert!(connections.is_empty());
    let mut joined = Model::default();
    joined.interface.name = parts.iter().map(|(prefix, _)| *prefix).collect::<Vec<_>>().join("+");
    let offsets: Vec<_> = parts.iter().map(|(prefix, part)| append(&mut joined, prefix, part)).collect();
    for &(from, to) in wires {
        let [source, target] = [from, to].map(|(part, variable)| VariableId((offsets[part] + variable) as u32));
        let input = &mut joined.interface.variables[target.index()];
        input.role = Role::Local;
        joined.equations.always.push(Equation {
            left: Expr::Variable(target),
            right: Expr::Variable(source),
            form: if input.ty == Type::Real { Form::Real } else { Form::Discrete },
            span: input.span.clone().unwrap_or_default(),
        });
    }
    if let Ok(plan) = Plan::new(&joined) {
        // What a part lets its users set stays as it was, so that settings carry over by index.
        let before = joined.interface.variables.clone();
        describe(&mut joined, &plan);
        for (variable, before) in joined.interface.variables.iter_mut().zip(before) {
            (variable.settable, variable.tunable) = (before.settable, before.tunable);
        }
    }
    joined
}

/// Returns the index of the part's first variable.
fn append(joined: &mut Model, prefix: &str, part: &Model) -> usize {
    let (offset, signals) = (joined.interface.variables.len(), joined.equations.signals.len() as u32);
    let id = |id: VariableId| VariableId(id.0 + offset as u32);
    let shift = |expr: &mut Expr| {
        *expr = rewrite(expr, &|leaf| match leaf {
            Expr::Variable(variable) => Expr::Variable(id(variable)),
            Expr::Derivative(variable) => Expr::Derivative(id(variable)),
            Expr::Previous(variable) => Expr::Previous(id(variable)),
            Expr::Local(signal) => Expr::Local(signal + signals),
            other => other,
        });
    };
    let Model { interface, bindings, equations: mut own, .. } = part.clone();
    // The start values that a part falls back on must not depend on what it is wired to.
    if let Ok(Plan { leaves, started, discrete, .. }) = Plan::new(part) {
        let started = started.iter().filter_map(|&leaf| leaves.variable(leaf).filter(|&it| it == leaf || discrete[it]));
        own.fixed.extend(started.map(|variable| VariableId(variable as u32)));
        own.fixed.sort_unstable();
        own.fixed.dedup();
    }
    own.fixed.retain(|variable| interface.variables[variable.index()].role != Role::Input);
    for mut variable in interface.variables {
        variable.name = format!("{prefix}.{}", variable.name);
        if let FeedThrough::From(inputs) = &mut variable.feed_through {
            inputs.iter_mut().for_each(|input| *input += offset);
        }
        joined.interface.variables.push(variable);
    }
    for mut binding in bindings {
        binding.variable = id(binding.variable);
        shift(&mut binding.value);
        joined.bindings.push(binding);
    }
    for equation in own.always.iter_mut().chain(&mut own.initial) {
        [&mut equation.left, &mut equation.right].into_iter().for_each(shift);
    }
    for signal in &mut own.signals {
        match signal {
            Signal::Initial => {}
            Signal::Sample { start, interval, .. } => [start, interval].into_iter().for_each(shift),
            Signal::Rising { condition, .. } => shift(condition),
        }
    }
    for reinit in &mut own.reinits {
        reinit.state = id(reinit.state);
        [&mut reinit.guard, &mut reinit.value].into_iter().for_each(shift);
    }
    for check in &mut own.checks {
        shift(&mut check.condition);
        for piece in &mut check.message {
            if let Piece::Value(value, _) = piece {
                shift(value);
            }
        }
    }
    let all = &mut joined.equations;
    all.always.extend(own.always);
    all.initial.extend(own.initial);
    all.signals.extend(own.signals);
    all.reinits.extend(own.reinits);
    all.checks.extend(own.checks);
    all.fixed.extend(own.fixed.into_iter().map(id));
    all.free.extend(own.free.into_iter().map(id));
    all.nominals.extend(own.nominals.into_iter().map(|(variable, nominal)| (id(variable), nominal)));
    offset
}
