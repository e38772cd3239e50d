//! Explains why equations cannot be put in order, by naming the variables and equations at fault.

use lockstep_model::{Diagnostic, Span};

use super::facts::Facts;
use super::matching::Matching;
use super::sorting::{Problem, Row};
use super::{Checked, Equation, Form};
use crate::Expr;

/// How many further places one diagnostic points at.
const RELATED: usize = 3;

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn pointing(error: Diagnostic, spans: impl Iterator<Item = Span>, label: &str) -> Diagnostic {
    let mut seen = Vec::new();
    let mut spans = spans.filter(|span| {
        !seen.contains(span) && {
            seen.push(span.clone());
            true
        }
    });
    let error = error.at(spans.next());
    spans.take(RELATED).fold(error, |error, span| error.see(span, label))
}

pub fn unless_any(errors: Vec<Diagnostic>) -> Checked<()> {
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// Finds derivatives of what only jumps.
pub fn misplaced_derivatives(facts: &Facts) -> Checked<()> {
    let variables = facts.model.interface.variables.iter().enumerate();
    let errors = variables.filter(|&(index, _)| facts.derived[index] && facts.discrete[index]).map(|(_, variable)| {
        let message = format!("`{}` has a derivative, but is given in a `when`", variable.name);
        Diagnostic::error(message).at(variable.span.clone()).hint("a state jumps by `reinit`")
    });
    unless_any(errors.collect())
}

/// Finds jumps of what is not a state, in the source or once the states have been `chosen`.
pub fn misplaced_jumps(facts: &Facts, chosen: bool) -> Checked<()> {
    let reinits = facts.model.equations.reinits.iter().filter(|reinit| !facts.derived[reinit.state.index()]);
    let errors = reinits.map(|reinit| {
        let name = &facts.model.interface.variables[reinit.state.index()].name;
        let (cause, hint) = match chosen {
            true => (format!("other equations determine `{name}`"), "apply it to what that follows from".to_owned()),
            false => {
                (format!("no equation has `der({name})`"), format!("to change it at events only, write `{name} = …`"))
            }
        };
        Diagnostic::error(format!("`reinit` needs a state, but {cause}")).at(reinit.span.clone()).hint(hint)
    });
    unless_any(errors.collect())
}

/// Finds previous values that are read between events, of variables that move then. Only a wire can cause this.
pub fn moving_memories(problem: &Problem, moving: &[bool]) -> Result<(), Vec<Diagnostic>> {
    let leaves = problem.facts.leaves;
    let is_body = |equation: &&Equation| equation.form == Form::When && matches!(equation.left, Expr::Variable(_));
    for equation in problem.equations.iter().filter(|equation| !is_body(equation)) {
        for leaf in leaves.read([&equation.left, &equation.right]) {
            if let Some(variable) = leaves.variable(leaf).filter(|&it| leaf == leaves.previous(it) && moving[it]) {
                let name = leaves.names(problem.facts.model, &[variable]);
                let error =
                    Diagnostic::error(format!("{name} is used as discrete, but is wired to a continuous value"));
                return Err(vec![error.at(equation.span.clone()).hint("sample the value in a `when`")]);
            }
        }
    }
    Ok(())
}

/// A fault in a modeller's words, and its cure.
#[derive(Clone, Copy, PartialEq)]
pub struct NetworkFault {
    pub headline: &'static str,
    pub hint: &'static str,
}

pub const NO_REFERENCE: NetworkFault = NetworkFault {
    headline: "a ground is missing, a part is loose, or sources of flow are in series",
    hint: "only differences of potential are determined here: connect a ground or a fixed point, \
        and look for a loose port or for two sources of flow in series",
};
const TWO_SOURCES: NetworkFault = NetworkFault {
    headline: "a source is short-circuited, or in parallel with another",
    hint: "one potential is prescribed twice, so the flow has no single value: put a resistance or \
        a spring between sources that are in parallel, and look for a short circuit",
};

/// What a modeller would look for in a network, where the `leaves` have too many equations or too few.
pub fn network_fault(facts: &Facts, leaves: &[usize], too_many: bool) -> Option<NetworkFault> {
    let flows = &facts.model.equations.flows;
    let is_flow = |flow: &crate::VariableId| leaves.binary_search(&flow.index()).is_ok();
    (!flows.is_empty()).then(|| if flows.iter().any(is_flow) == too_many { NO_REFERENCE } else { TWO_SOURCES })
}

/// Finds unknowns that nothing determines, and those among the first `required` rows that are left over.
pub fn imbalance(problem: &Problem, matching: &Matching, required: usize) -> Checked<()> {
    let facts = problem.facts;
    let spare: Vec<_> = (0..required).filter(|&row| matching.unknown_of[row].is_none()).collect();
    let open = |&leaf: &usize| problem.unknown[leaf] && matching.row_of[leaf].is_none();
    let open: Vec<_> = (0..facts.leaves.count()).filter(open).collect();
    let names = |leaves: &[usize]| facts.leaves.names(facts.model, leaves);
    let equations = problem.equations.iter().filter(|it| !matches!(it.left, Expr::Local(_))).count();
    let unknowns = (equations + open.len()).saturating_sub(spare.len());
    let singular = !problem.initial && equations == unknowns;
    let summary = if problem.initial {
        "the initial values are not well defined".to_owned()
    } else if singular {
        "the model is singular".to_owned()
    } else {
        format!("the model has {} for {}", count(equations, "equation"), count(unknowns, "unknown"))
    };
    let error = |leaves: &[usize], too_many, cause: String, hint| match network_fault(facts, leaves, too_many)
        .filter(|_| singular && !leaves.is_empty())
    {
        Some(fault) => Diagnostic::error(format!("{}: {cause}", fault.headline)).hint(fault.hint),
        None => Diagnostic::error(format!("{summary}: {cause}")).hint(hint),
    };
    let span = |row: usize| match problem.rows[row] {
        Row::Equation(index) => Some(problem.equations[index].span.clone()),
        Row::Start(leaf) => facts.declaration(leaf),
    };
    let mut errors = Vec::new();
    if !open.is_empty() {
        let sharers = matching.sharers(&problem.candidates, open.clone());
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
        let error = error(&sharers, false, cause, hint);
        let spans = facts.declaration(sharers[0]).into_iter().chain(rows.into_iter().filter_map(span));
        errors.push(pointing(error, spans, "this equation can determine only one of them"));
    }
    if let Some(&first) = spare.first() {
        let rivals = matching.rivals(&problem.candidates, vec![first]);
        let mut contested: Vec<_> = rivals.iter().filter_map(|&row| matching.unknown_of[row]).collect();
        contested.sort_unstable();
        let is_when =
            |&row: &usize| matches!(problem.rows[row], Row::Equation(it) if problem.equations[it].form == Form::When);
        let cure = match rivals.iter().all(is_when) {
            true => "only one `when` can give a variable: join them, as in `when a then … elsewhen b then … end when`",
            false => "remove one of the equations",
        };
        let (cause, hint) = match contested.is_empty() {
            true => (
                "this equation has no unknown that it can be solved for".to_owned(),
                "parameters and inputs are known, and an Integer or a Boolean must stand alone on one side",
            ),
            false => (format!("{} compete for {}", count(rivals.len(), "equation"), names(&contested)), cure),
        };
        let others = rivals.iter().chain(&spare[1..]).copied().filter(|&row| row != first);
        let error = error(&contested, true, cause, hint);
        errors.push(pointing(error, [first].into_iter().chain(others).filter_map(span), "this one is involved too"));
    }
    unless_any(errors)
}

/// A loop that no numerical method can solve.
pub fn discrete_loop(problem: &Problem, block: &[(&Equation, usize)]) -> Diagnostic {
    let leaves: Vec<_> =
        block.iter().map(|&(_, leaf)| leaf).filter(|&it| it < problem.facts.leaves.signal(0)).collect();
    let names = problem.facts.leaves.names(problem.facts.model, &leaves);
    let verb = if leaves.len() > 1 { "depend on each other" } else { "depends on itself" };
    let error = Diagnostic::error(format!("{names} {verb} at the same instant, through a discrete equation"))
        .hint("read the value from before the event with `pre(…)`");
    pointing(error, block.iter().map(|(equation, _)| equation.span.clone()), "this is part of the loop")
}
