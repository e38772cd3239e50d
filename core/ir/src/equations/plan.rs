//! The steps that compute a model, and what moves between events.

use lockstep_model::{Role, Span};

use super::algebra::{moving_leaves, walk_present};
use super::facts::Facts;
use super::index::Reduction;
use super::initial::{self, Surplus};
use super::sorting::Problem;
use super::{Checked, Equation, Form, Signal, faults};
use crate::{Expr, Model};

/// Numbers all that an expression can read: variables, their derivatives, their previous values, signals, the time.
#[derive(Clone, Copy, Debug)]
pub struct Leaves {
    pub variables: usize,
    pub signals: usize,
}

impl Leaves {
    pub fn derivative(self, variable: usize) -> usize {
        self.variables + variable
    }

    pub fn previous(self, variable: usize) -> usize {
        2 * self.variables + variable
    }

    pub fn signal(self, signal: usize) -> usize {
        3 * self.variables + signal
    }

    pub fn time(self) -> usize {
        self.signal(self.signals)
    }

    pub fn count(self) -> usize {
        self.time() + 1
    }

    /// The variable that a leaf is about, unless it is a signal or the time.
    pub fn variable(self, leaf: usize) -> Option<usize> {
        (leaf < self.signal(0)).then(|| leaf % self.variables)
    }

    pub fn index(self, expr: &Expr) -> Option<usize> {
        match *expr {
            Expr::Variable(id) => Some(id.index()),
            Expr::Derivative(id) => Some(self.derivative(id.index())),
            Expr::Previous(id) => Some(self.previous(id.index())),
            Expr::Local(signal) => Some(self.signal(signal as usize)),
            Expr::Time => Some(self.time()),
            _ => None,
        }
    }

    /// The leaves that the expressions read, in ascending order.
    pub fn read<'a>(self, exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<usize> {
        let mut leaves = Vec::new();
        exprs.into_iter().for_each(|expr| expr.walk(&mut |part| leaves.extend(self.index(part))));
        leaves.sort_unstable();
        leaves.dedup();
        leaves
    }

    /// Like [`Self::read`], without those of which only the past matters.
    pub fn needed<'a>(self, exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<usize> {
        let mut leaves = Vec::new();
        exprs.into_iter().for_each(|expr| walk_present(expr, &mut |part| leaves.extend(self.index(part))));
        leaves.sort_unstable();
        leaves.dedup();
        leaves
    }

    /// The leaves in backquotes, for a message.
    pub fn names(self, model: &Model, leaves: &[usize]) -> String {
        const LISTED: usize = 8;
        let name = |&leaf: &usize| {
            let name = &model.interface.variables[self.variable(leaf)?].name;
            Some(match leaf / self.variables {
                0 => format!("`{name}`"),
                1 => format!("`der({name})`"),
                _ => format!("`pre({name})`"),
            })
        };
        let mut names: Vec<_> = leaves.iter().filter_map(name).collect();
        if names.len() > LISTED {
            let more = names.split_off(LISTED).len();
            names.push(format!("{more} more"));
        }
        match names.pop() {
            Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
            last => last.unwrap_or_else(|| "a condition".into()),
        }
    }
}

/// Gives a leaf its value. For a signal, `value` is the condition whose rise it reports.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub target: usize,
    pub value: Expr,
    /// Whether it comes from a `when`, and so changes nothing between events.
    pub at_events: bool,
    pub span: Span,
}

/// Equations that must be solved together, or numerically.
#[derive(Clone, Debug)]
pub struct System {
    pub unknowns: Vec<usize>,
    /// Further real leaves of the block, which follow from the unknowns in this order, before the residuals.
    pub inner: Vec<Assignment>,
    /// Each is zero at the solution.
    pub residuals: Vec<(Expr, Span)>,
    /// Discrete variables that both depend on the unknowns and shape their equations.
    pub switches: Vec<Assignment>,
    pub linear: bool,
}

#[derive(Clone, Debug)]
pub enum Step {
    Assign(Assignment),
    Solve(System),
}

impl Step {
    pub fn targets(&self) -> Vec<usize> {
        match self {
            Self::Assign(assignment) => vec![assignment.target],
            Self::Solve(system) => {
                let assigned = system.inner.iter().chain(&system.switches).map(|it| it.target);
                system.unknowns.iter().copied().chain(assigned).collect()
            }
        }
    }

    /// The leaves whose present value it needs.
    pub fn reads(&self, leaves: Leaves) -> Vec<usize> {
        match self {
            Self::Assign(assignment) => leaves.needed([&assignment.value]),
            Self::Solve(system) => {
                let switches = system.inner.iter().chain(&system.switches).map(|it| &it.value);
                leaves.needed(system.residuals.iter().map(|(residual, _)| residual).chain(switches))
            }
        }
    }

    /// Marks its real targets as moving if something that it reads is. An iteration moves its unknowns in any case,
    /// and the comparisons of them must be held meanwhile.
    fn spread_motion(&self, facts: &Facts, moving: &mut [bool]) {
        let mut moves = matches!(self, Self::Solve(system) if !system.linear || !system.switches.is_empty());
        let mut look = |expr| {
            moving_leaves(expr, false, &mut |leaf| moves |= facts.leaves.index(leaf).is_some_and(|it| moving[it]));
        };
        match self {
            Self::Assign(assignment) if assignment.at_events => {}
            Self::Assign(assignment) => look(&assignment.value),
            Self::Solve(system) => {
                system.residuals.iter().map(|it| &it.0).chain(system.inner.iter().map(|it| &it.value)).for_each(look);
            }
        }
        self.targets().into_iter().for_each(|target| moving[target] = moves && facts.is_real(target));
    }
}

/// How to compute everything, each step after those that it reads.
#[derive(Clone, Debug)]
pub struct Plan {
    pub leaves: Leaves,
    /// The variables that are integrated.
    pub states: Vec<usize>,
    /// The discrete variables whose previous value is read.
    pub remembered: Vec<usize>,
    /// From parameters, inputs, states and previous values.
    pub run: Vec<Step>,
    /// From parameters and inputs, once every variable and previous value has been given its start value.
    pub initial: Vec<Step>,
    /// The leaves that keep their start value through `initial`.
    pub started: Vec<usize>,
    /// The states that a constraint keeps from their start value, each with those whose start values decide instead.
    pub(super) outranked: Vec<(usize, Vec<usize>)>,
    /// For each variable, whether it is discrete by its type or by its declaration.
    pub discrete: Vec<bool>,
    /// For each leaf, whether it can move between events.
    pub moving: Vec<bool>,
    /// What index reduction has left to the solver: each is zero along the solution, and reads only leaves that
    /// `run` is given or computes. A solver moves the states back onto them, so that they do not drift.
    pub invariants: Vec<(Expr, Span)>,
}

impl Plan {
    /// Plans a model whose index has been reduced, without the initial conditions that are known to be `surplus`.
    /// Also returns those that it found to be so.
    pub(super) fn new(model: &Model, reduction: &Reduction, surplus: &[Surplus]) -> Checked<(Self, Vec<Surplus>)> {
        let (variables, equations) = (&model.interface.variables, &model.equations);
        let facts = Facts::new(model);
        let leaves = facts.leaves;
        let mut always = equations.always.clone();
        let mut unknown = facts.unknown_leaves();
        for (index, signal) in equations.signals.iter().enumerate() {
            if let Signal::Rising { condition, span } = signal {
                let (left, right) = (Expr::Local(index as u32), condition.clone());
                always.push(Equation { left, right, form: Form::When, span: span.clone() });
                unknown[leaves.signal(index)] = true;
            }
        }
        let states: Vec<_> = (0..variables.len()).filter(|&index| facts.derived[index]).collect();
        faults::misplaced_jumps(&facts, true)?;
        let problem = Problem::new(&facts, always, unknown);
        let matching = problem.matching(&[]);
        faults::imbalance(&problem, &matching, problem.rows.len())?;
        let run = problem.steps(&matching)?;

        let mut moving = vec![false; leaves.count()];
        let mut discrete = facts.discrete.clone();
        moving[leaves.time()] = true;
        for (index, variable) in variables.iter().enumerate() {
            moving[index] = facts.derived[index] || (variable.role == Role::Input && variable.continuous);
            discrete[index] |= variable.role == Role::Input && !variable.continuous;
        }
        run.iter().for_each(|step| step.spread_motion(&facts, &mut moving));
        faults::moving_memories(&problem, &moving)?;

        let remembered: Vec<_> =
            (0..variables.len()).filter(|&it| facts.recalled[it] && (discrete[it] || !moving[it])).collect();
        let invariants = reduction.invariants.iter().map(|(it, _)| (it.residual(), it.span.clone())).collect();
        let (initial, started, outranked) = Default::default();
        let mut plan =
            Self { leaves, states, remembered, run, initial, started, outranked, discrete, moving, invariants };
        let surplus = initial::plan(&mut plan, problem, &matching, reduction, surplus)?;
        Ok((plan, surplus))
    }
}
