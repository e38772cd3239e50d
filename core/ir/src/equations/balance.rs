//! Whether the equations can determine the unknowns at all, whatever their index.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use lockstep_model::Diagnostic;

use super::algebra::sum;
use super::elimination::Matrix;
use super::facts::Facts;
use super::matching::closure;
use super::slopes::{Kind, slopes};
use super::sorting::Problem;
use super::{Checked, Equation, Form, faults, variable};
use crate::{Expr, Model};

/// How many entries the search for dependent equations may compute for each one that it starts with.
const EFFORT: usize = 50;

/// `is_rewritten` says that the equations are no longer those of the source.
pub fn closed(model: &Model, is_rewritten: bool) -> Checked<()> {
    let facts = Facts::new(model);
    faults::misplaced_derivatives(&facts)?;
    faults::misplaced_jumps(&facts, is_rewritten)?;
    let problem = merged(&facts, model.equations.always.clone());
    faults::imbalance(&problem, &problem.matching(&[]), problem.rows.len())
}

/// The same for a model with physical ports, whose connections owe it an equation for each flow.
pub fn open(model: &Model) -> Checked<()> {
    let facts = Facts::new(model);
    faults::misplaced_derivatives(&facts)?;
    faults::misplaced_jumps(&facts, false)?;
    let mut equations = Vec::new();
    for connector in &model.interface.connectors {
        for element in &connector.elements {
            let any = sum(&element.iter().copied().map(variable).collect::<Vec<_>>());
            let owed = Equation::real(any, Expr::Number(0.0), connector.span.clone().unwrap_or_default());
            equations.extend(connector.fields.iter().filter(|field| field.flow).map(|_| owed.clone()));
        }
    }
    let owed = equations.len();
    // A connection may determine a variable of another port, as with an ideal amplifier.
    let own = merged(&facts, model.equations.always.clone());
    let unknowns = own.unknown.iter().filter(|&&it| it).count();
    if own.rows.len() + owed == unknowns && !own.matching(&[]).unknown_of.contains(&None) {
        return Ok(());
    }
    equations.extend(own.equations);
    let problem = merged(&facts, equations);
    let note = format!("the count includes {} from connections, one for each flow", faults::count(owed, "equation"));
    faults::imbalance(&problem, &problem.matching(&[]), problem.rows.len())
        .map_err(|errors| errors.into_iter().map(|error| error.hint(&note)).collect())
}

/// The problem in which a variable and its derivative are one unknown.
fn merged<'a>(facts: &'a Facts, equations: Vec<Equation>) -> Problem<'a> {
    let mut problem = Problem::new(facts, equations, facts.unknown_leaves());
    for (candidates, equation) in problem.candidates.iter_mut().zip(&problem.equations) {
        let states = facts.solvable(equation).into_iter().filter(|&it| facts.derived.get(it) == Some(&true));
        candidates.extend(states.map(|state| facts.highest(state)).filter(|&it| problem.unknown[it]));
        candidates.sort_unstable();
        candidates.dedup();
    }
    problem
}

/// Finds a linear equation with plain numbers as factors that follows from others or contradicts them, which no
/// matching can see. The laws of a network are of this kind.
pub fn independent(model: &Model) -> Checked<()> {
    let facts = Facts::new(model);
    let real = model.equations.always.iter().filter(|equation| equation.form == Form::Real);
    let (equations, rows): (Vec<_>, Vec<_>) = real
        .map(|equation| (equation, slopes(&facts, equation, &|leaf| facts.is_continuous(leaf))))
        .filter(|(_, row)| row.iter().all(|(_, slope)| slope.kind == Kind::Literal && slope.value.is_finite()))
        .unzip();
    let budget = EFFORT * rows.iter().map(Vec::len).sum::<usize>();
    let mut matrix = Matrix::new(rows.iter().cloned(), facts.leaves.previous(0));
    let mut queue: BinaryHeap<_> = matrix.columns.iter().map(|it| it.len()).zip(0..).map(Reverse).collect();
    let mut used = vec![false; rows.len()];
    while let Some(Reverse((count, column))) = queue.pop().filter(|_| matrix.work <= budget) {
        if count == matrix.columns[column].len()
            && let Some(row) = matrix.best_row(column, |_, _| true)
        {
            used[row] = true;
            queue.extend(matrix.pivot(row, column).into_iter().map(|it| Reverse((matrix.columns[it].len(), it))));
        }
    }
    let Some(empty) = (0..rows.len()).find(|&row| !used[row] && matrix.rows[row].is_empty()) else { return Ok(()) };
    let involved = closure(vec![empty], rows.len(), |row| matrix.sources[row].iter().copied());
    let mut leaves: Vec<_> = involved.iter().flat_map(|&row| &rows[row]).map(|(leaf, _)| *leaf).collect();
    leaves.sort_unstable();
    leaves.dedup();
    let names = facts.leaves.names(model, &leaves);
    let cause = match involved.len() {
        1 => format!("this equation does not depend on {names}"),
        count => format!("of {count} equations for {names}, one repeats or contradicts the others"),
    };
    let mut spans: Vec<_> = involved.iter().map(|&row| equations[row].span.clone()).collect();
    let error = match faults::network_fault(&facts, &leaves, true) {
        Some(fault) => {
            // The connections come last, and are what the modeller wrote.
            spans.reverse();
            // Where no flow is prescribed, the flows merely go round.
            let floats = fault == faults::NO_REFERENCE && involved.iter().all(|&row| rows[row].len() > 1);
            let message = match floats {
                true => format!("the network has no ground: the potentials where {names} flow have no reference"),
                false => format!("{}: {cause}", fault.headline),
            };
            Diagnostic::error(message).hint(fault.hint)
        }
        None => Diagnostic::error(format!("the model is singular: {cause}")).hint(
            "replace one by an equation that says something new; a circuit needs a ground, and no sources in parallel",
        ),
    };
    Err(vec![faults::pointing(error, spans.into_iter(), "this one is involved too")])
}
