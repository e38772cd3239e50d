//! Warns of start values that a run does not begin with. Settings decide that, so each warning is a check.

use lockstep_model::{Span, Type};

use super::facts::Facts;
use super::initial::{Surplus, at_start, disagree, hold};
use super::{Equation, Outcome, Piece, Plan, Step, variable};
use crate::{Binary, Expr, Model};

fn differ(left: &Expr, right: &Expr) -> Expr {
    Expr::binary(Binary::NotEqual, left.clone(), right.clone())
}

fn both(first: Expr, second: Expr) -> Expr {
    Expr::binary(Binary::And, first, second)
}

/// Warns if `applies`, and the variable does not begin at `wanted`.
fn warn(model: &mut Model, index: usize, wanted: &Expr, applies: Expr, verb: &str, cause: &str) {
    let declared = &model.interface.variables[index];
    let span = declared.span.clone().unwrap_or_default();
    let message = vec![
        Piece::Text(format!("`{}` {verb} ", declared.name)),
        Piece::Value(wanted.clone(), Type::Real),
        Piece::Text(", but starts at ".into()),
        Piece::Value(variable(index), Type::Real),
        Piece::Text(format!(": {cause}")),
    ];
    let missed = disagree(&Equation::real(variable(index), wanted.clone(), span.clone()), 1.0);
    at_start(model, both(applies, missed), Outcome::Overruled, message, span);
}

fn gives_way(model: &Model, winners: &[usize]) -> String {
    let leaves = super::Leaves { variables: model.interface.variables.len(), signals: 0 };
    format!("it is tied to {}, whose start value wins", leaves.names(model, winners))
}

/// For two members of an alias set, each with the start value that the source gives it.
pub fn alias(model: &mut Model, winner: (usize, Expr), loser: (usize, Expr)) {
    let [won, lost] = [winner.1, loser.1].map(|it| hold(model, it, Span::default()));
    let zero = Expr::Number(0.0);
    // A setting replaces both, and then neither has won.
    let has_won = Expr::binary(Binary::Equal, variable(winner.0), won.clone());
    let applies = both(both(differ(&won, &zero), differ(&lost, &zero)), has_won);
    let cause = gives_way(model, &[winner.0]);
    warn(model, loser.0, &lost, applies, "has the start value", &cause);
}

/// For settings that are only guesses, and for states that a constraint ties to others. Returns whether there were any.
pub fn guesses(model: &mut Model, plan: &Plan, surplus: &[Surplus]) -> bool {
    let facts = Facts::new(model);
    let count = plan.leaves.variables;
    let (mut kept, mut iterated) = (vec![false; plan.leaves.count()], vec![false; plan.leaves.count()]);
    plan.started.iter().copied().chain(surplus.iter().filter_map(Surplus::start)).for_each(|it| kept[it] = true);
    for step in &plan.initial {
        if let Step::Solve(system) = step {
            system.unknowns.iter().for_each(|&it| iterated[it] = !system.linear);
        }
    }
    let mut winners = vec![&[][..]; count];
    plan.outranked.iter().for_each(|(loser, others)| winners[*loser] = others);
    let mut sources = vec![None; facts.leaves.variables];
    model.bindings.iter().for_each(|it| sources[it.variable.index()] = Some(&it.value));
    let mut found = Vec::new();
    for index in (0..count).filter(|&it| facts.is_continuous(it) && !kept[it]) {
        // Next to a `fixed` value, a start value is the usual way to choose among several solutions.
        let competes = |&other: &usize| facts.values[other] != 0.0 && !(facts.fixed[other] && iterated[index]);
        let is_tied = facts.values[index] != 0.0 && winners[index].iter().any(competes);
        if is_tied || model.interface.variables[index].settable {
            found.push((index, sources[index].cloned().unwrap_or(Expr::Number(0.0)), is_tied));
        }
    }
    let any = !found.is_empty();
    for (index, source, is_tied) in found {
        let [wanted, source] = [variable(index), source].map(|it| hold(model, it, Span::default()));
        let cause = match winners[index] {
            [] => "its start value is only a guess, and the equations determine it".to_owned(),
            others => gives_way(model, others),
        };
        warn(model, index, &wanted, differ(&wanted, &source), "was set to", &cause);
        if is_tied {
            let is_unset = Expr::binary(Binary::Equal, wanted.clone(), source);
            warn(model, index, &wanted, is_unset, "has the start value", &cause);
        }
    }
    any
}
