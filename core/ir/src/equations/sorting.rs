//! Turns equations into steps: matches them with unknowns, sorts them into blocks and solves what is linear.

use lockstep_model::Diagnostic;

use super::algebra::{Linear, depends};
use super::facts::Facts;
use super::matching::Matching;
use super::{Assignment, Checked, Equation, Form, Step, faults, tearing};
use crate::Expr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Row {
    Equation(usize),
    /// The leaf keeps its start value.
    Start(usize),
}

/// Equations to be solved for a set of leaves.
pub struct Problem<'a> {
    pub facts: &'a Facts<'a>,
    pub equations: Vec<Equation>,
    pub unknown: Vec<bool>,
    pub rows: Vec<Row>,
    /// For each row, the unknowns that it could determine.
    pub candidates: Vec<Vec<usize>>,
    /// The rows from here on are used only as far as they are needed, in their order.
    pub optional: usize,
    /// The equations from here on may be singular just where the start values satisfy them already.
    pub delicate: usize,
    pub initial: bool,
}

impl<'a> Problem<'a> {
    pub fn new(facts: &'a Facts, equations: Vec<Equation>, unknown: Vec<bool>) -> Self {
        let (count, rows, candidates) = (equations.len(), Vec::new(), Vec::new());
        let mut problem =
            Self { facts, equations, unknown, rows, candidates, optional: count, delicate: usize::MAX, initial: false };
        (0..count).for_each(|index| problem.add(Row::Equation(index)));
        problem
    }

    pub fn add(&mut self, row: Row) {
        let mut candidates = match row {
            Row::Equation(index) => self.facts.solvable(&self.equations[index]),
            Row::Start(leaf) => vec![leaf],
        };
        candidates.retain(|&leaf| self.unknown[leaf]);
        self.rows.push(row);
        self.candidates.push(candidates);
    }

    pub fn matching(&self, seeds: &[Option<usize>]) -> Matching {
        Matching::new(&self.candidates, self.unknown.len(), self.optional, seeds)
    }

    pub fn steps(&self, matching: &Matching) -> Checked<Vec<Step>> {
        let equation = |row: usize| match self.rows[row] {
            Row::Equation(index) => Some(&self.equations[index]),
            Row::Start(_) => None,
        };
        let (mut steps, mut errors) = (Vec::new(), Vec::new());
        for rows in matching.blocks(|row| self.facts.leaves.needed(equation(row).into_iter().flat_map(Equation::sides)))
        {
            let block: Vec<_> = rows.iter().filter_map(|&row| equation(row).zip(matching.unknown_of[row])).collect();
            let delicate = rows.iter().any(|&row| matches!(self.rows[row], Row::Equation(it) if it >= self.delicate));
            match (!block.is_empty()).then(|| self.step(&block, delicate)) {
                Some(Ok(step)) => steps.push(step),
                Some(Err(error)) => errors.push(error),
                None => {}
            }
        }
        faults::unless_any(errors).map(|()| steps)
    }

    fn step(&self, block: &[(&Equation, usize)], delicate: bool) -> Result<Step, Diagnostic> {
        let facts = self.facts;
        if let ([(equation, target)], false) = (block, delicate)
            && let Some(assignment) = solve(facts, equation, *target)
        {
            return Ok(Step::Assign(assignment));
        }
        let (real, discrete): (Vec<_>, Vec<_>) = block.iter().copied().partition(|&(_, leaf)| facts.is_real(leaf));
        if real.is_empty() || block.iter().any(|(equation, _)| equation.form == Form::When) {
            return Err(faults::discrete_loop(self, block));
        }
        let mut system = tearing::system(facts, &real, discrete.is_empty() && !delicate);
        // An iteration accepts a guess that is a solution, where a linear solver would insist on a regular matrix.
        system.linear &= !delicate;
        let switch = |(equation, target)| Some(assignment(equation, target, other_side(facts, equation, target)?));
        system.switches = discrete.into_iter().filter_map(switch).collect();
        Ok(Step::Solve(system))
    }
}

fn assignment(equation: &Equation, target: usize, value: Expr) -> Assignment {
    Assignment { target, value, at_events: equation.form == Form::When, span: equation.span.clone() }
}

fn other_side(facts: &Facts, equation: &Equation, target: usize) -> Option<Expr> {
    let sides = [(&equation.left, &equation.right), (&equation.right, &equation.left)];
    sides.into_iter().find(|(side, _)| facts.leaves.index(side) == Some(target)).map(|(_, other)| other.clone())
}

/// The equation solved for the leaf, if it stands alone on one side or the equation is linear in it.
pub fn solve(facts: &Facts, equation: &Equation, target: usize) -> Option<Assignment> {
    let is_target = |expr: &Expr| facts.leaves.index(expr) == Some(target);
    let value = other_side(facts, equation, target).filter(|value| !depends(value, &is_target)).or_else(|| {
        let acausal = equation.form != Form::When && facts.is_real(target);
        acausal.then(|| Linear::of(&equation.residual(), &is_target)).flatten().map(Linear::root)
    });
    Some(assignment(equation, target, value?))
}
