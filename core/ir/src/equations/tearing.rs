//! Makes a block of simultaneous equations smaller, by computing some of its unknowns from the others.

use std::cmp::Reverse;

use super::elimination::Matrix;
use super::facts::Facts;
use super::matching::transpose;
use super::slopes::{Kind, Slope, slopes};
use super::sorting::solve;
use super::{Equation, System};

/// A larger linear block is left whole, to a sparse solver that can choose its pivots.
const LARGEST_LINEAR: usize = 100;
/// How many factors other than ±1 may lie between an iteration variable and what is computed from it. Each can
/// magnify rounding errors, and along a ladder network they would grow without bound.
const MOST_GAINS: usize = 3;

/// The system for the block, in which each equation comes with the unknown that it was matched with.
pub fn system(facts: &Facts, block: &[(&Equation, usize)], may_tear: bool) -> System {
    let mut leaves: Vec<_> = block.iter().map(|&(_, leaf)| leaf).collect();
    leaves.sort_unstable();
    let row = |(equation, _): &(&Equation, usize)| {
        let slopes = slopes(facts, equation, &|leaf| leaves.binary_search(&leaf).is_ok()).into_iter();
        slopes.map(|(leaf, slope)| (leaves.partition_point(|&it| it < leaf), slope)).collect()
    };
    let rows: Vec<Vec<_>> = block.iter().map(row).collect();
    let linear = rows.iter().flatten().all(|(_, slope)| slope.kind != Kind::Nonlinear);
    let has_start = |column: usize| facts.has_start.get(leaves[column]) == Some(&true);
    let torn = may_tear && (!linear || (block.len() <= LARGEST_LINEAR && is_regular(&rows)));
    let order = if torn { Tearing::new(&rows).finish(has_start) } else { Vec::new() };

    let (mut solved, mut computed) = (vec![false; block.len()], vec![false; block.len()]);
    let mut inner = Vec::new();
    for (row, column) in order {
        if let Some(assignment) = solve(facts, block[row].0, leaves[column]) {
            (solved[row], computed[column]) = (true, true);
            inner.push(assignment);
        }
    }
    let unknowns = leaves.iter().zip(computed).filter(|(_, computed)| !computed).map(|(&leaf, _)| leaf).collect();
    let left = block.iter().zip(solved).filter(|(_, solved)| !solved);
    let residuals = left.map(|((equation, _), _)| (equation.residual(), equation.span.clone())).collect();
    System { unknowns, inner, residuals, switches: Vec::new(), linear }
}

/// At the start values. Tearing would let rounding errors pass for the last pivot of a singular block.
fn is_regular(rows: &[Vec<(usize, Slope)>]) -> bool {
    let mut matrix = Matrix::new(rows.iter().cloned(), rows.len());
    (0..rows.len()).all(|column| matrix.best_row(column, |_, _| true).map(|row| matrix.pivot(row, column)).is_some())
}

struct Tearing<'a> {
    rows: &'a [Vec<(usize, Slope)>],
    users: Vec<Vec<usize>>,
    /// For each row, how many of its columns are not known yet.
    missing: Vec<usize>,
    /// For each column that is known, the gains on the way to it.
    gains: Vec<Option<usize>>,
    /// Rows that have come down to one missing column, and to two.
    ready: Vec<usize>,
    nearly: Vec<usize>,
}

/// Only a number is certain never to be zero.
fn is_safe(slope: Slope) -> bool {
    slope.kind == Kind::Literal && slope.value.is_normal()
}

impl<'a> Tearing<'a> {
    fn new(rows: &'a [Vec<(usize, Slope)>]) -> Self {
        let columns: Vec<Vec<_>> = rows.iter().map(|row| row.iter().map(|it| it.0).collect()).collect();
        let missing: Vec<_> = rows.iter().map(Vec::len).collect();
        let nearly = (0..rows.len()).rev().filter(|&row| missing[row] == 2).collect();
        let (users, gains) = (transpose(&columns, rows.len()), vec![None; rows.len()]);
        Self { rows, users, missing, gains, ready: Vec::new(), nearly }
    }

    fn learn(&mut self, column: usize, gains: usize) {
        if self.gains[column].is_some() {
            return;
        }
        self.gains[column] = Some(gains);
        for &row in &self.users[column] {
            self.missing[row] -= 1;
            match self.missing[row] {
                1 => self.ready.push(row),
                2 => self.nearly.push(row),
                _ => {}
            }
        }
    }

    fn open(&self, row: usize) -> impl Iterator<Item = (usize, Slope)> {
        self.rows[row].iter().copied().filter(|&(column, _)| self.gains[column].is_none())
    }

    /// The column that the row can give now, and its gains.
    fn yields(&self, row: usize) -> Option<(usize, usize)> {
        let (column, pivot) = self.open(row).next().filter(|&(_, slope)| is_safe(slope))?;
        let through = |&(other, slope): &(usize, Slope)| {
            Some(self.gains[other]? + usize::from(!is_safe(slope) || slope.value.abs() != pivot.value.abs()))
        };
        Some((column, self.rows[row].iter().filter_map(through).max()?)).filter(|&(_, gains)| gains <= MOST_GAINS)
    }

    /// A column that lets a row give another one.
    fn promising(&mut self, has_start: &impl Fn(usize) -> bool) -> Option<usize> {
        while let Some(row) = self.nearly.pop() {
            if let [first, second] = self.open(row).collect::<Vec<_>>()[..] {
                let useful = [(first.0, second.1), (second.0, first.1)].into_iter().filter(|it| is_safe(it.1));
                let best = useful.map(|it| it.0).max_by_key(|&it| (has_start(it), self.users[it].len()));
                if best.is_some() {
                    return best;
                }
            }
        }
        None
    }

    /// The rows that are solved, each with its column, in the order of computing.
    fn finish(mut self, has_start: impl Fn(usize) -> bool) -> Vec<(usize, usize)> {
        // Iterating on all that appears nonlinearly keeps its guess in force, and out of reach of a wild first value.
        let curved = self.rows.iter().flatten().filter(|(_, slope)| slope.kind == Kind::Nonlinear);
        curved.for_each(|&(column, _)| self.learn(column, 0));
        let mut fallback: Vec<_> = (0..self.rows.len()).collect();
        fallback.sort_by_key(|&column| Reverse((has_start(column), self.users[column].len())));
        let (mut order, mut fallback) = (Vec::new(), fallback.into_iter());
        loop {
            if let Some(row) = self.ready.pop() {
                if let Some((column, gains)) = self.yields(row) {
                    order.push((row, column));
                    self.learn(column, gains);
                }
            } else if let Some(column) = self.promising(&has_start).or_else(|| fallback.next()) {
                self.learn(column, 0);
            } else {
                return order;
            }
        }
    }
}
