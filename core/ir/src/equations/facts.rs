//! What can be read off a model without solving anything.

use lockstep_model::{Role, Span, Type};

use super::algebra::{contains, solvable_leaves};
use super::{Equation, Form, Leaves, Piece};
use crate::{Expr, Model};

/// Each list has an entry for each variable.
pub struct Facts<'a> {
    pub model: &'a Model,
    pub leaves: Leaves,
    /// By its type, or because a `when` gives it.
    pub discrete: Vec<bool>,
    /// Whether it appears under `der`.
    pub derived: Vec<bool>,
    /// Whether it appears under `pre`.
    pub recalled: Vec<bool>,
    pub jumps: Vec<bool>,
    pub fixed: Vec<bool>,
    pub has_start: Vec<bool>,
    /// Whether its start value is more than a plain zero: another number, or something that a parameter gives.
    pub start_is_meant: Vec<bool>,
    /// Values and start values, as the source gives them.
    pub values: Vec<f64>,
}

impl<'a> Facts<'a> {
    pub fn new(model: &'a Model) -> Self {
        let (variables, equations) = (&model.interface.variables, &model.equations);
        let leaves = Leaves { variables: variables.len(), signals: equations.signals.len() };
        let mut discrete: Vec<_> = variables.iter().map(|it| it.ty != Type::Real).collect();
        for equation in &equations.always {
            if let (Form::When, Expr::Variable(id)) = (equation.form, &equation.left) {
                discrete[id.index()] = true;
            }
        }
        let [mut derived, mut recalled, mut jumps, mut fixed, mut has_start] =
            std::array::from_fn(|_| vec![false; variables.len()]);
        let shown = equations.checks.iter().flat_map(|check| &check.message).filter_map(|piece| match piece {
            Piece::Value(value, _) => Some(value),
            Piece::Text(_) => None,
        });
        for expr in equations.running().chain(equations.initial.iter().flat_map(Equation::sides)).chain(shown) {
            expr.walk(&mut |part| match part {
                Expr::Derivative(id) => derived[id.index()] = true,
                Expr::Previous(id) => recalled[id.index()] = true,
                _ => {}
            });
        }
        equations.reinits.iter().for_each(|reinit| jumps[reinit.state.index()] = true);
        equations.fixed.iter().for_each(|id| fixed[id.index()] = true);
        let mut start_is_meant: Vec<_> = variables.iter().map(|it| it.role == Role::Parameter).collect();
        for binding in &model.bindings {
            let is_meant = contains(&binding.value, &|part| match part {
                Expr::Variable(id) => start_is_meant[id.index()],
                Expr::Number(number) => *number != 0.0,
                other => *other == Expr::Boolean(true),
            });
            has_start[binding.variable.index()] = true;
            start_is_meant[binding.variable.index()] |= is_meant;
        }
        let values = variables.iter().map(|it| it.start.as_ref().and_then(|start| it.ty.number(start).ok()));
        let values = values.map(Option::unwrap_or_default).collect();
        Self { model, leaves, discrete, derived, recalled, jumps, fixed, has_start, start_is_meant, values }
    }

    pub fn role(&self, variable: usize) -> Role {
        self.model.interface.variables[variable].role
    }

    /// Whether the leaf is a constant or a parameter.
    pub fn is_steady(&self, leaf: usize) -> bool {
        leaf < self.leaves.variables && matches!(self.role(leaf), Role::Constant | Role::Parameter)
    }

    /// Whether the equations have to determine the variable.
    pub fn is_unknown(&self, variable: usize) -> bool {
        !self.is_steady(variable) && self.role(variable) != Role::Input
    }

    /// Whether the leaf is a real unknown that no `when` gives, or the derivative of one.
    pub fn is_continuous(&self, leaf: usize) -> bool {
        let variable = self.leaves.variable(leaf).filter(|_| leaf < self.leaves.previous(0));
        variable.is_some_and(|it| self.is_unknown(it) && !self.discrete[it])
    }

    pub fn is_real(&self, leaf: usize) -> bool {
        self.leaves.variable(leaf).is_some_and(|index| self.model.interface.variables[index].ty == Type::Real)
    }

    /// The derivative of what has one, or else the variable itself.
    pub fn highest(&self, variable: usize) -> usize {
        if self.derived[variable] { self.leaves.derivative(variable) } else { variable }
    }

    /// For each leaf, whether it has to be computed when the states are given.
    pub fn unknown_leaves(&self) -> Vec<bool> {
        let mut unknown = vec![false; self.leaves.count()];
        (0..self.leaves.variables).filter(|&it| self.is_unknown(it)).for_each(|it| unknown[self.highest(it)] = true);
        unknown
    }

    /// The higher, the better the variable serves as a state.
    pub fn rank(&self, variable: usize) -> u8 {
        let merits = [&self.jumps, &self.derived, &self.fixed, &self.has_start];
        merits.into_iter().fold(0, |rank, merit| 2 * rank + u8::from(merit[variable]))
    }

    /// The leaves that an equation could determine if they were unknown, in ascending order.
    pub fn solvable(&self, equation: &Equation) -> Vec<usize> {
        let mut found = Vec::new();
        let is_real = |leaf: &usize| self.is_real(*leaf);
        let left = self.leaves.index(&equation.left);
        for side in equation.sides() {
            match equation.form {
                Form::When => return left.into_iter().collect(),
                Form::Discrete if !left.as_ref().is_some_and(is_real) => found.extend(self.leaves.index(side)),
                _ => solvable_leaves(side, &mut |leaf| found.extend(self.leaves.index(leaf).filter(is_real))),
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    pub fn declaration(&self, leaf: usize) -> Option<Span> {
        self.model.interface.variables[self.leaves.variable(leaf)?].span.clone()
    }
}
