//! Turns equations into steps: matches them with unknowns, sorts them into blocks and solves what is linear.

use lockstep_model::{Diagnostic, Role, Span, Type};
use petgraph::graph::{DiGraph, NodeIndex};

use super::algebra::{Linear, combine, contains, moving_leaves, prune, rewrite, solvable_leaves};
use super::matching::Matching;
use super::{Equation, Form, Signal, faults};
use crate::{Binary, Expr, Model};

/// Simultaneous equations are solved with a dense matrix.
const LARGEST_SYSTEM: usize = 500;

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

    pub fn reads(&self, leaves: Leaves) -> Vec<usize> {
        match self {
            Self::Assign(assignment) => leaves.read([&assignment.value]),
            Self::Solve(system) => {
                let switches = system.inner.iter().chain(&system.switches).map(|it| &it.value);
                leaves.read(system.residuals.iter().map(|(residual, _)| residual).chain(switches))
            }
        }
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
    /// For each variable, whether it is discrete by its type or by its declaration.
    pub discrete: Vec<bool>,
    /// For each leaf, whether it can move between events.
    pub moving: Vec<bool>,
    /// What index reduction has left to the solver: each is zero along the solution, and reads only leaves that
    /// `run` is given or computes. A solver moves the states back onto them, so that they do not drift.
    pub invariants: Vec<(Expr, Span)>,
}

/// Equations to be solved for a set of leaves.
pub(super) struct Problem<'a> {
    pub model: &'a Model,
    pub leaves: Leaves,
    pub equations: Vec<Equation>,
    pub unknown: Vec<bool>,
    /// Leaves that must keep their start value. Their rows follow those of the equations.
    pub fixed: Vec<usize>,
    /// Leaves that keep their start value if nothing else determines them. Their rows come last.
    pub defaults: Vec<usize>,
    pub initial: bool,
}

impl Plan {
    pub fn new(model: &Model) -> Result<Self, Vec<Diagnostic>> {
        let (variables, equations) = (&model.interface.variables, &model.equations);
        let leaves = Leaves { variables: variables.len(), signals: equations.signals.len() };
        let mut always = equations.always.clone();
        let mut unknown = vec![false; leaves.count()];
        for (index, signal) in equations.signals.iter().enumerate() {
            if let Signal::Rising { condition, span } = signal {
                let (left, right) = (Expr::Local(index as u32), condition.clone());
                always.push(Equation { left, right, form: Form::When, span: span.clone() });
                unknown[leaves.signal(index)] = true;
            }
        }
        let mut discrete: Vec<_> = variables.iter().map(|it| it.ty != Type::Real).collect();
        for equation in &equations.always {
            if let (Form::When, Expr::Variable(id)) = (equation.form, &equation.left) {
                discrete[id.index()] = true;
            }
        }

        let mut read = vec![false; leaves.count()];
        leaves.read(equations.running()).into_iter().for_each(|leaf| read[leaf] = true);
        let states: Vec<_> = (0..variables.len()).filter(|&index| read[leaves.derivative(index)]).collect();
        let mut moving = vec![false; leaves.count()];
        moving[leaves.time()] = true;
        for (index, variable) in variables.iter().enumerate() {
            match variable.role {
                Role::Constant | Role::Parameter => {}
                Role::Input if variable.continuous => moving[index] = true,
                Role::Input => discrete[index] = true,
                _ if read[leaves.derivative(index)] => {
                    (moving[index], unknown[leaves.derivative(index)]) = (true, true)
                }
                _ => unknown[index] = true,
            }
        }
        faults::misused_states(model, leaves, &states, &discrete)?;
        let (fixed, defaults) = Default::default();
        let problem = Problem { model, leaves, equations: always, unknown, fixed, defaults, initial: false };
        let (run, _) = problem.solve()?;
        for step in &run {
            match step {
                Step::Assign(Assignment { target, value, at_events: false, .. }) if problem.is_real(*target) => {
                    let mut moves = false;
                    moving_leaves(value, false, &mut |leaf| moves |= leaves.index(leaf).is_some_and(|it| moving[it]));
                    moving[*target] = moves;
                }
                Step::Assign(_) => {}
                Step::Solve(system) => system.unknowns.iter().for_each(|&leaf| moving[leaf] = true),
            }
        }
        faults::moving_memories(&problem, &moving)?;

        let sides = equations.initial.iter().flat_map(|equation| [&equation.left, &equation.right]);
        leaves.read(sides).into_iter().for_each(|leaf| read[leaf] = true);
        let remembered: Vec<_> = (0..variables.len())
            .filter(|&index| read[leaves.previous(index)] && (discrete[index] || !moving[index]))
            .collect();
        let (initial, started) = problem.at_the_start(&states, &remembered, &discrete).solve()?;
        Ok(Self { leaves, states, remembered, run, initial, started, discrete, moving, invariants: Vec::new() })
    }
}

impl Problem<'_> {
    /// The initial problem, in which states and previous values are unknown too and only `when initial()` is active.
    fn at_the_start(mut self, states: &[usize], remembered: &[usize], discrete: &[bool]) -> Self {
        let (model, leaves) = (self.model, self.leaves);
        let replace = |expr| match expr {
            Expr::Local(signal) => Expr::Boolean(model.equations.signals[signal as usize] == Signal::Initial),
            Expr::Previous(id) if remembered.binary_search(&id.index()).is_err() => Expr::Variable(id),
            other => prune(other),
        };
        self.equations.extend_from_slice(&model.equations.initial);
        for equation in &mut self.equations {
            equation.right = rewrite(&equation.right, &replace);
            if equation.form != Form::When {
                equation.left = rewrite(&equation.left, &replace);
            } else if matches!(equation.left, Expr::Variable(_)) {
                equation.form = Form::Discrete;
            }
        }
        self.defaults = states.iter().copied().chain(remembered.iter().map(|&it| leaves.previous(it))).collect();
        let mut has_start = vec![false; leaves.variables];
        model.bindings.iter().for_each(|binding| has_start[binding.variable.index()] = true);
        self.defaults.sort_by_key(|&leaf| !has_start[leaf % leaves.variables]);
        for leaf in self.defaults.iter().copied().chain(model.equations.free.iter().map(|id| id.index())) {
            self.unknown[leaf] = true;
        }
        let fixed = model.equations.fixed.iter().map(|id| id.index());
        let fixed = fixed.map(|index| if discrete[index] { leaves.previous(index) } else { index });
        self.fixed = fixed.filter(|&leaf| self.unknown[leaf]).collect();
        self.initial = true;
        self
    }

    fn is_real(&self, leaf: usize) -> bool {
        self.leaves.variable(leaf).is_some_and(|index| self.model.interface.variables[index].ty == Type::Real)
    }

    /// The leaves that an equation could determine, if they were unknown.
    pub fn solvable(&self, equation: &Equation) -> Vec<usize> {
        let mut found = Vec::new();
        let is_real = |leaf: &usize| self.is_real(*leaf);
        let left = self.leaves.index(&equation.left);
        for side in [&equation.left, &equation.right] {
            match equation.form {
                Form::When => return left.into_iter().collect(),
                Form::Discrete if !left.as_ref().is_some_and(is_real) => found.extend(self.leaves.index(side)),
                _ => solvable_leaves(side, &mut |leaf| found.extend(self.leaves.index(leaf).filter(is_real))),
            }
        }
        found
    }

    /// The steps, and the leaves that keep their start value.
    fn solve(&self) -> Result<(Vec<Step>, Vec<usize>), Vec<Diagnostic>> {
        let unknowns_of = |equation| self.solvable(equation).into_iter().filter(|&leaf| self.unknown[leaf]).collect();
        let starts = self.fixed.iter().chain(&self.defaults).map(|&leaf| vec![leaf]);
        let candidates: Vec<Vec<usize>> = self.equations.iter().map(unknowns_of).chain(starts).collect();
        let matching = Matching::new(&candidates, self.leaves.count());
        faults::imbalance(self, &matching)?;

        let rows = self.equations.len();
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = (0..rows).map(|_| graph.add_node(())).collect();
        for (row, equation) in self.equations.iter().enumerate() {
            let read = self.leaves.read([&equation.left, &equation.right]);
            for source in read.into_iter().filter_map(|leaf| matching.row_of[leaf]).filter(|&source| source < rows) {
                graph.add_edge(nodes[row], nodes[source], ());
            }
        }
        let (mut steps, mut errors) = (Vec::new(), Vec::new());
        for mut block in petgraph::algo::kosaraju_scc(&graph) {
            block.sort_unstable();
            let pair = |node: &NodeIndex| Some((&self.equations[node.index()], matching.unknown_of[node.index()]?));
            match self.step(&block.iter().filter_map(pair).collect::<Vec<_>>()) {
                Ok(step) => steps.push(step),
                Err(error) => errors.push(error),
            }
        }
        let started = matching.unknown_of[rows..].iter().flatten().copied().collect();
        if errors.is_empty() { Ok((steps, started)) } else { Err(errors) }
    }

    fn step(&self, block: &[(&Equation, usize)]) -> Result<Step, Diagnostic> {
        let residual = |equation: &Equation| combine(Binary::Subtract, equation.left.clone(), equation.right.clone());
        let assignment = |equation: &Equation, target, value| Assignment {
            target,
            value,
            at_events: equation.form == Form::When,
            span: equation.span.clone(),
        };
        let other_side = |equation: &Equation, target| {
            let sides = [(&equation.left, &equation.right), (&equation.right, &equation.left)];
            sides.into_iter().find(|(side, _)| self.leaves.index(side) == Some(target)).map(|(_, other)| other.clone())
        };
        if let [(equation, target)] = *block {
            let is_target = |expr: &Expr| self.leaves.index(expr) == Some(target);
            let value = other_side(equation, target).filter(|value| !contains(value, &is_target)).or_else(|| {
                let acausal = equation.form != Form::When && self.is_real(target);
                acausal.then(|| Linear::of(&residual(equation), &is_target)).flatten().map(Linear::root)
            });
            if let Some(value) = value {
                return Ok(Step::Assign(assignment(equation, target, value)));
            }
        }
        let (real, discrete): (Vec<_>, Vec<_>) = block.iter().copied().partition(|&(_, leaf)| self.is_real(leaf));
        if real.is_empty() || block.iter().any(|(equation, _)| equation.form == Form::When) {
            return Err(faults::discrete_loop(self, block));
        }
        if real.len() > LARGEST_SYSTEM {
            let message =
                format!("{} equations must be solved together, and the limit is {LARGEST_SYSTEM}", real.len());
            return Err(Diagnostic::error(message).at(block[0].0.span.clone()).hint("break the loop with a state"));
        }
        let mut unknowns: Vec<_> = real.iter().map(|&(_, leaf)| leaf).collect();
        unknowns.sort_unstable();
        let residuals: Vec<_> = real.iter().map(|(equation, _)| (residual(equation), equation.span.clone())).collect();
        let is_unknown = |expr: &Expr| self.leaves.index(expr).is_some_and(|leaf| unknowns.contains(&leaf));
        let linear = residuals.iter().all(|(residual, _)| Linear::of(residual, &is_unknown).is_some());
        let switch = |(equation, target)| Some(assignment(equation, target, other_side(equation, target)?));
        let switches = discrete.into_iter().filter_map(switch).collect();
        Ok(Step::Solve(System { unknowns, inner: Vec::new(), residuals, switches, linear }))
    }

    pub fn declaration(&self, leaf: usize) -> Option<Span> {
        self.model.interface.variables[self.leaves.variable(leaf)?].span.clone()
    }

    pub fn is_state(&self, leaf: usize) -> bool {
        leaf < self.leaves.variables && self.unknown[self.leaves.derivative(leaf)]
    }
}
