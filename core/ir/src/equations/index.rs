//! Index reduction: differentiates the equations that constrain states, by Pantelides' algorithm.

use lockstep_model::{Diagnostic, Role, Type, Variable};

use super::algebra::size;
use super::derivative::derivative;
use super::facts::Facts;
use super::matching::Matching;
use super::selection::{self, Selection};
use super::{Checked, Equation, Form, id, variable};
use crate::{Expr, Model};

const MOST_DIFFERENTIATIONS: usize = 20;
/// Of an equation that is differentiated, in nodes. Its derivative can be far larger, and deeper.
const LARGEST_EQUATION: usize = 50_000;
const DEEPEST_EQUATION: usize = 600;

/// What the initial problem has to know of the reduction.
#[derive(Default)]
pub struct Reduction {
    /// The constraints that the states have to satisfy, each with how many differentiations lead from it to `run`.
    pub invariants: Vec<(Equation, usize)>,
    /// The variables that the source has under `der`, and that are not integrated.
    pub demoted: Vec<usize>,
    /// If there are invariants, for each variable: how many derivatives it has, and whether the start values suggest
    /// that it should follow from the constraints.
    pub standing: Vec<(usize, bool)>,
}

/// How often each equation has to be differentiated.
pub struct Structure {
    /// For each equation, its unknown variables and the highest derivative of each in it.
    pub signature: Vec<Vec<(usize, usize)>>,
    pub differentiations: Vec<usize>,
    /// For each variable, its highest derivative anywhere.
    pub orders: Vec<usize>,
}

impl Structure {
    /// The variables whose highest derivative is in the most differentiated form of the equation.
    pub fn highest(&self, row: usize) -> impl Iterator<Item = usize> {
        let is_highest = move |&&(it, order): &&(usize, usize)| order + self.differentiations[row] == self.orders[it];
        self.signature[row].iter().filter(is_highest).map(|it| it.0)
    }

    fn new(facts: &Facts) -> Checked<(Self, Matching)> {
        let (count, equations) = (facts.leaves.variables, &facts.model.equations.always);
        let row = |equation: &Equation| {
            let leaves = facts.solvable(equation).into_iter().rev();
            let leaves = leaves.filter(|&leaf| equation.form != Form::When && facts.is_continuous(leaf));
            let mut row: Vec<_> = leaves.map(|leaf| (leaf % count, leaf / count)).collect();
            row.sort_by_key(|it| it.0);
            row.dedup_by_key(|it| it.0);
            row
        };
        let signature = equations.iter().map(row).collect();
        let orders = (0..count).map(|it| usize::from(facts.derived[it] && facts.is_unknown(it))).collect();
        let mut structure = Self { signature, differentiations: vec![0; equations.len()], orders };
        let candidates: Vec<Vec<_>> = (0..equations.len()).map(|row| structure.highest(row).collect()).collect();
        let mut matching = Matching::new(&candidates, count, candidates.len(), &[]);
        for (row, equation) in equations.iter().enumerate() {
            while matching.unknown_of[row].is_none() && !structure.signature[row].is_empty() {
                let Err(rivals) = matching.augment(row, |row| structure.highest(row)) else { break };
                for rival in rivals {
                    structure.differentiations[rival] += 1;
                    matching.unknown_of[rival].into_iter().for_each(|it| structure.orders[it] += 1);
                    if structure.differentiations[rival] > MOST_DIFFERENTIATIONS {
                        let message = format!("this would take more than {MOST_DIFFERENTIATIONS} differentiations");
                        let hint = "prescribe the input of a long chain of states, and not its end";
                        return Err(vec![Diagnostic::error(message).at(equation.span.clone()).hint(hint)]);
                    }
                }
            }
        }
        Ok((structure, matching))
    }
}

/// Adds the derivatives of equations that are needed. Afterwards only what is integrated appears under `der`.
pub fn reduce(model: &mut Model) -> Checked<Reduction> {
    let facts = Facts::new(model);
    let count = facts.leaves.variables;
    if let Some(input) = (0..count).find(|&it| facts.derived[it] && facts.role(it) == Role::Input) {
        return Err(vec![refusal(model, &variable(input)).at(facts.declaration(input))]);
    }
    let (structure, matching) = Structure::new(&facts)?;
    if structure.differentiations.iter().all(|&it| it == 0) {
        return Ok(Reduction::default());
    }
    let Selection { dummies, solved, dependent } = selection::select(&facts, &structure, &matching);
    let is_demoted = |&it: &usize| facts.derived[it] && dummies[it] == structure.orders[it];
    let demoted = (0..count).filter(is_demoted).collect();
    let mut still: Vec<_> = (0..count).map(|it| facts.discrete[it] || facts.is_steady(it)).collect();
    let chains = Chains::new(model, &structure.orders, &dummies);
    still.resize(chains.places.len(), false);
    model.equations.rewrite(&|expr| match expr {
        Expr::Derivative(of) => chains.leaves[of.index()].get(1).cloned().unwrap_or(Expr::Number(0.0)),
        other => other,
    });
    model.equations.always.extend(chains.links.iter().cloned());

    let rate = |leaf: &Expr| match *leaf {
        Expr::Variable(of) if still[of.index()] => Some(Expr::Number(0.0)),
        Expr::Variable(of) if model.interface.variables[of.index()].role == Role::Input => None,
        Expr::Variable(of) => Some(chains.above(of.index(), 1)),
        Expr::Derivative(of) => Some(chains.above(of.index(), 2)),
        _ => None,
    };
    let (mut invariants, mut forms) = (Vec::new(), Vec::new());
    for (row, &times) in structure.differentiations.iter().enumerate().filter(|(_, times)| **times > 0) {
        let mut equation = model.equations.always[row].clone();
        for left in (1..=times).rev() {
            let next = differentiate(model, &equation, &rate).map_err(|error| vec![error])?;
            let lower = std::mem::replace(&mut equation, next);
            if left > solved[row] { invariants.push((lower, left)) } else { forms.push((None, lower)) }
        }
        forms.push((Some(row), equation));
    }
    for (row, equation) in forms {
        match row {
            Some(row) => model.equations.always[row] = equation,
            None => model.equations.always.push(equation),
        }
    }
    let standing = chains.places.iter().filter(|_| !invariants.is_empty()).map(|&(of, order)| {
        let above = structure.orders[of] - order;
        (above, above <= dependent[of])
    });
    Ok(Reduction { standing: standing.collect(), invariants, demoted })
}

/// Where the derivatives of each variable are kept.
struct Chains {
    /// For each variable of the source: itself, and its derivatives in order.
    leaves: Vec<Vec<Expr>>,
    /// For each variable, new ones included: which derivative of which variable it is.
    places: Vec<(usize, usize)>,
    /// Say that one state is the derivative of another.
    links: Vec<Equation>,
}

impl Chains {
    fn new(model: &mut Model, orders: &[usize], dummies: &[usize]) -> Self {
        let places = (0..orders.len()).map(|index| (index, 0)).collect();
        let mut chains = Self { leaves: Vec::new(), places, links: Vec::new() };
        let mut nominals = vec![None; orders.len()];
        model.equations.nominals.iter().for_each(|&(of, nominal)| nominals[of.index()] = Some(nominal));
        let variables = &mut model.interface.variables;
        for (index, (&highest, dummies)) in orders.iter().zip(dummies).enumerate() {
            let (states, span) = (highest - dummies, variables[index].span.clone());
            let (mut leaves, mut below, mut name) = (vec![variable(index)], index, variables[index].name.clone());
            for order in 1..=highest {
                name = format!("der({name})");
                let rate = Expr::Derivative(id(below));
                if order == states {
                    leaves.push(rate);
                    continue;
                }
                below = variables.len();
                let new = Variable::new(&name, Type::Real, Role::Internal);
                variables.push(Variable { continuous: true, span: span.clone(), ..new });
                model.equations.nominals.extend(nominals[index].map(|nominal| (id(below), nominal)));
                chains.places.push((index, order));
                leaves.push(variable(below));
                if order < states {
                    chains.links.push(Equation::real(rate, variable(below), span.clone().unwrap_or_default()));
                }
            }
            chains.leaves.push(leaves);
        }
        chains
    }

    /// A higher derivative of a variable. One that does not exist is asked for only where a factor of zero drops it.
    fn above(&self, variable: usize, steps: usize) -> Expr {
        let (of, order) = self.places[variable];
        self.leaves[of].get(order + steps).cloned().unwrap_or(Expr::Number(0.0))
    }
}

fn depth(expr: &Expr) -> usize {
    1 + match expr {
        Expr::Unary(_, operand) | Expr::Call(_, operand) | Expr::NoEvent(operand) => depth(operand),
        Expr::Binary(_, first, second) | Expr::If(_, first, second) => depth(first).max(depth(second)),
        _ => 0,
    }
}

fn differentiate(
    model: &Model,
    equation: &Equation,
    rate: &impl Fn(&Expr) -> Option<Expr>,
) -> Result<Equation, Diagnostic> {
    let span = equation.span.clone();
    let too_large = || {
        let error = Diagnostic::error("index reduction has to differentiate this equation, and it grows too large");
        error.at(span.clone()).hint("give its parts variables of their own")
    };
    let [left, right] = equation.sides().map(|side| {
        if size(side) > LARGEST_EQUATION {
            return Err(too_large());
        }
        let rate = derivative(side, rate).map_err(|part| refusal(model, part).at(span.clone()))?;
        if depth(&rate) > DEEPEST_EQUATION { Err(too_large()) } else { Ok(rate) }
    });
    Ok(Equation::real(left?, right?, span))
}

fn refusal(model: &Model, part: &Expr) -> Diagnostic {
    let (what, hint) = match part {
        Expr::Variable(input) => (
            format!("the derivative of an input, `{}`, which can jump", model.interface.variables[input.index()].name),
            "pass it through a filter such as `T*der(x) = u - x`, or compute it by equations in the same system",
        ),
        Expr::Apply(call) => (
            match model.procedures.all.get(call.procedure.index()).filter(|it| !it.name.is_empty()) {
                Some(procedure) => format!("the derivative of the function `{}`", procedure.name),
                None => "the derivative of an algorithm".to_owned(),
            },
            "write it as equations, or put a spring or a resistance between it and the state that it prescribes",
        ),
        _ => ("the derivative of a `delay`".to_owned(), "delay the derivative too, or put a filter after the delay"),
    };
    Diagnostic::error(format!("the equations need {what}, and that is not supported")).hint(hint)
}
