//! Explains why equations cannot be put in order, by naming the variables and equations at fault.

use lockstep_model::{Diagnostic, Role, Span};

use super::matching::Matching;
use super::plan::{Leaves, Problem};
use super::{Equation, Form};
use crate::{Expr, Model};

/// How many further places one diagnostic points at.
const RELATED: usize = 8;

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn pointing(error: Diagnostic, mut spans: impl Iterator<Item = Span>, label: &str) -> Diagnostic {
    let error = error.at(spans.next());
    spans.take(RELATED).fold(error, |error, span| error.see(span, label))
}

/// Finds derivatives and jumps of what is not a state.
pub fn misused_states(
    model: &Model,
    leaves: Leaves,
    states: &[usize],
    discrete: &[bool],
) -> Result<(), Vec<Diagnostic>> {
    let variables = &model.interface.variables;
    let mut errors = Vec::new();
    for &state in states.iter().filter(|&&state| discrete[state] || variables[state].role == Role::Input) {
        let message = format!("`{}` has a derivative, but is an input or is given in a `when`", variables[state].name);
        errors.push(Diagnostic::error(message).at(variables[state].span.clone()).hint("a state jumps by `reinit`"));
    }
    let is_state = |variable: usize| states.binary_search(&variable).is_ok();
    for reinit in model.equations.reinits.iter().filter(|reinit| !is_state(reinit.state.index())) {
        let name = &variables[reinit.state.index()].name;
        let error = Diagnostic::error(format!("`reinit` needs a state, but no equation has `der({name})`"));
        errors.push(error.at(reinit.span.clone()).hint(format!("to change it at events only, write `{name} = …`")));
    }
    for equation in &model.equations.initial {
        for leaf in leaves.read([&equation.left, &equation.right]) {
            if leaves.variable(leaf).is_some_and(|it| leaf == leaves.derivative(it) && !is_state(it)) {
                let message = format!("{} appears in initial equations only", leaves.names(model, &[leaf]));
                errors.push(Diagnostic::error(message).at(equation.span.clone()).hint("only a state has a derivative"));
            }
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// Finds previous values that are read between events, of variables that move then. Only a wire can cause this.
pub fn moving_memories(problem: &Problem, moving: &[bool]) -> Result<(), Vec<Diagnostic>> {
    let leaves = problem.leaves;
    let is_body = |equation: &&Equation| equation.form == Form::When && matches!(equation.left, Expr::Variable(_));
    for equation in problem.equations.iter().filter(|equation| !is_body(equation)) {
        for leaf in leaves.read([&equation.left, &equation.right]) {
            if let Some(variable) = leaves.variable(leaf).filter(|&it| leaf == leaves.previous(it) && moving[it]) {
                let name = leaves.names(problem.model, &[variable]);
                let error =
                    Diagnostic::error(format!("{name} is used as discrete, but is wired to a continuous value"));
                return Err(vec![error.at(equation.span.clone()).hint("sample the value in a `when`")]);
            }
        }
    }
    Ok(())
}

/// Finds equations that are left over and unknowns that nothing determines.
pub fn imbalance(problem: &Problem, matching: &Matching) -> Result<(), Vec<Diagnostic>> {
    let required = problem.equations.len() + problem.fixed.len();
    let spare: Vec<_> = (0..required).filter(|&row| matching.unknown_of[row].is_none()).collect();
    let open = |&leaf: &usize| problem.unknown[leaf] && matching.row_of[leaf].is_none();
    let open: Vec<_> = (0..problem.leaves.count()).filter(open).collect();
    if spare.is_empty() && open.is_empty() {
        return Ok(());
    }
    if let Some(error) = high_index(problem, matching, &spare) {
        return Err(vec![error]);
    }
    let names = |leaves: &[usize]| problem.leaves.names(problem.model, leaves);
    let equations = problem.model.equations.always.len();
    let unknowns = equations + open.len() - spare.len().min(equations + open.len());
    let summary = if problem.initial {
        "the initial values are not well defined".to_owned()
    } else if equations == unknowns {
        "the model is singular".to_owned()
    } else {
        format!("the model has {} for {}", count(equations, "equation"), count(unknowns, "unknown"))
    };
    let mut errors = Vec::new();
    if !open.is_empty() {
        let sharers = matching.sharers(open.clone());
        let rows: Vec<_> = sharers.iter().filter_map(|&leaf| matching.row_of[leaf]).collect();
        let cause = match rows.len() {
            0 => format!("nothing determines {}", names(&sharers)),
            1 => format!("there is only 1 equation for {}", names(&sharers)),
            rows => format!("there are only {rows} equations for {}", names(&sharers)),
        };
        let hint = match problem.initial {
            true => "add an initial equation",
            false => "add an equation, or declare the variable as a `parameter` or an `input`",
        };
        let spans = rows.iter().filter_map(|&row| Some(problem.equations.get(row)?.span.clone()));
        let error = Diagnostic::error(format!("{summary}: {cause}")).hint(hint);
        let spans = problem.declaration(open[0]).into_iter().chain(spans);
        errors.push(pointing(error, spans, "this equation can determine only one of them"));
    }
    if let Some(&first) = spare.first() {
        let rivals = matching.rivals(vec![first]);
        let contested: Vec<_> = rivals.iter().filter_map(|&row| matching.unknown_of[row]).collect();
        let span = |row: usize| match problem.equations.get(row) {
            Some(equation) => Some(equation.span.clone()),
            None => problem.declaration(*problem.fixed.get(row - problem.equations.len())?),
        };
        let (cause, hint) = match (contested.is_empty(), problem.initial) {
            (true, _) => (
                "this equation has no unknown that it can be solved for".to_owned(),
                "parameters and inputs are known, and an Integer or a Boolean must stand alone on one side",
            ),
            (false, initial) => (
                format!("{} compete for {}", count(rivals.len(), "equation"), names(&contested)),
                if initial { "remove an initial equation or a `fixed = true`" } else { "remove one of the equations" },
            ),
        };
        let others = rivals.iter().chain(&spare[1..]).copied().filter(|&row| row != first);
        let error = Diagnostic::error(format!("{summary}: {cause}")).hint(hint);
        errors.push(pointing(error, [first].into_iter().chain(others).filter_map(span), "this one is involved too"));
    }
    Err(errors)
}

/// The equations constrain states if they would match once a state and its derivative count as one unknown.
fn high_index(problem: &Problem, matching: &Matching, spare: &[usize]) -> Option<Diagnostic> {
    if problem.initial || spare.len() + matching.row_of.iter().flatten().count() != count_true(&problem.unknown) {
        return None;
    }
    let merged = |equation| {
        let leaves = problem.solvable(equation).into_iter();
        let leaves = leaves.map(|leaf| if problem.is_state(leaf) { problem.leaves.derivative(leaf) } else { leaf });
        leaves.filter(|&leaf| problem.unknown[leaf]).collect()
    };
    let candidates: Vec<Vec<usize>> = problem.equations.iter().map(merged).collect();
    if Matching::new(&candidates, problem.leaves.count()).unknown_of.contains(&None) {
        return None;
    }
    let rows = matching.rivals(spare.to_vec());
    let mut states: Vec<_> = rows.iter().flat_map(|&row| problem.solvable(&problem.equations[row])).collect();
    states.retain(|&leaf| problem.is_state(leaf));
    states.sort_unstable();
    states.dedup();
    let names = problem.leaves.names(problem.model, &states);
    let error =
        Diagnostic::error(format!("the model needs index reduction, which is not supported: this constrains {names}"))
            .hint("a variable under `der` is found by integration; differentiate the constraint, or use fewer states");
    let rows = spare.iter().chain(rows.iter().filter(|row| !spare.contains(row)));
    Some(pointing(error, rows.map(|&row| problem.equations[row].span.clone()), "this is part of the constraint"))
}

fn count_true(flags: &[bool]) -> usize {
    flags.iter().filter(|&&flag| flag).count()
}

/// A loop that no numerical method can solve.
pub fn discrete_loop(problem: &Problem, block: &[(&Equation, usize)]) -> Diagnostic {
    let leaves: Vec<_> = block.iter().map(|&(_, leaf)| leaf).filter(|&it| it < problem.leaves.signal(0)).collect();
    let names = problem.leaves.names(problem.model, &leaves);
    let verb = if leaves.len() > 1 { "depend on each other" } else { "depends on itself" };
    let error = Diagnostic::error(format!("{names} {verb} at the same instant, through a discrete equation"))
        .hint("read the value from before the event with `pre(…)`");
    pointing(error, block.iter().map(|(equation, _)| equation.span.clone()), "this is part of the loop")
}
