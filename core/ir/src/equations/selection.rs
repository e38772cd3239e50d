//! Chooses the states after index reduction, by Mattsson and Söderlind's dummy derivatives, as far as one choice is
//! right for all time.

use std::cmp::Reverse;

use super::elimination::Matrix;
use super::facts::Facts;
use super::index::Structure;
use super::matching::Matching;
use super::slopes::{Kind, Slope, slopes};

/// An entry that is this much smaller than another in its row is no good for finding start values.
const NEGLIGIBLE: f64 = 1e-8;

pub struct Selection {
    /// For each variable, how many of its highest derivatives are not integrated.
    pub dummies: Vec<usize>,
    /// For each equation, how many of its lower forms are solved along with the highest. The rest are invariants.
    pub solved: Vec<usize>,
    /// Like `dummies`, for a complete choice that need be right at the start values only.
    pub dependent: Vec<usize>,
}

pub fn select(facts: &Facts, structure: &Structure, matching: &Matching) -> Selection {
    let count = facts.leaves.variables;
    let mut block_of = vec![0; structure.signature.len()];
    for (index, block) in matching.blocks(|row| structure.highest(row)).into_iter().enumerate() {
        block.into_iter().for_each(|row| block_of[row] = index);
    }
    let entries = |row: usize| {
        let mut slopes = slopes(facts, &facts.model.equations.always[row], &|leaf| facts.is_continuous(leaf));
        slopes.retain(|&(leaf, _)| {
            let (variable, order) = (leaf % count, leaf / count);
            structure.signature[row].binary_search(&(variable, order)).is_ok()
                && order + structure.differentiations[row] == structure.orders[variable]
                && matching.row_of[variable].is_some_and(|owner| block_of[owner] == block_of[row])
        });
        (row, slopes.into_iter().map(|(leaf, slope)| (leaf % count, slope)).collect())
    };
    let rows = (0..block_of.len()).filter(|&row| structure.differentiations[row] > 0).map(entries).collect();
    let levels = Levels { facts, structure, rows };
    let (dummies, solved) = levels.descend(false);
    let dependent = if solved == structure.differentiations { dummies.clone() } else { levels.descend(true).0 };
    Selection { dummies, solved, dependent }
}

struct Levels<'a> {
    facts: &'a Facts<'a>,
    structure: &'a Structure,
    /// The differentiated equations, with their slopes by the highest derivatives of their own block.
    rows: Vec<(usize, Vec<(usize, Slope)>)>,
}

impl Levels<'_> {
    /// Goes from the highest derivatives down, and counts how often each variable and each equation was a pivot.
    fn descend(&self, at_start: bool) -> (Vec<usize>, Vec<usize>) {
        let Structure { orders, differentiations, .. } = self.structure;
        let (mut dummies, mut solved) = (vec![0; orders.len()], vec![0; differentiations.len()]);
        for level in 0..differentiations.iter().copied().max().unwrap_or_default() {
            let goes_on = |row: usize| solved[row] == level && differentiations[row] > level;
            let rows: Vec<_> = self.rows.iter().filter(|(row, _)| goes_on(*row)).collect();
            let entries = |row: &Vec<(usize, Slope)>| {
                let entries = row.iter().copied().filter(|&(column, _)| dummies[column] == level);
                let guess = |it: Slope| if at_start && !it.value.is_finite() { Slope { value: 1.0, ..it } } else { it };
                entries.map(|(column, slope)| (column, guess(slope))).collect()
            };
            let mut matrix = Matrix::new(rows.iter().map(|(_, row)| entries(row)), orders.len());
            // Choosing a derivative takes the one below it from the states, and only the lowest is in the source.
            let rank = |it: usize| if orders[it] == level + 1 { 1 + self.facts.rank(it) } else { 0 };
            let mut columns: Vec<_> = (0..orders.len()).filter(|&it| !matrix.columns[it].is_empty()).collect();
            let mut pivots = if at_start {
                let rank = |it: usize| (rank(it) > 0).then(|| (self.facts.fixed[it], self.facts.has_start[it]));
                columns.sort_by_key(|&it| (rank(it), Reverse(it)));
                largest_pivots(&mut matrix, &columns, rank)
            } else {
                columns.retain(|&it| rank(it) == 0 || !self.facts.jumps[it]);
                columns.sort_by_key(|&it| (rank(it), self.facts.start_is_meant[it], Reverse(it)));
                constant_pivots(&mut matrix, &columns)
            };
            pivots.extend(forced_pivots(&matrix));
            for (row, column) in pivots {
                solved[rows[row].0] += 1;
                dummies[column] += 1;
            }
        }
        (dummies, solved)
    }
}

/// Pivots that stay what they are throughout a run.
fn constant_pivots(matrix: &mut Matrix, columns: &[usize]) -> Vec<(usize, usize)> {
    let pivot = |&column: &usize| {
        let row = matrix.best_row(column, |_, slope| slope.kind <= Kind::Parameters)?;
        matrix.pivot(row, column);
        Some((row, column))
    };
    columns.iter().filter_map(pivot).collect()
}

/// Pivots that are, at the start values, the largest in their row among the columns of equal rank.
fn largest_pivots<R: Eq>(matrix: &mut Matrix, columns: &[usize], rank: impl Fn(usize) -> R) -> Vec<(usize, usize)> {
    let mut pivots = Vec::new();
    for &column in columns {
        while let Some(row) = matrix.best_row(column, |row, slope| {
            matrix.rows[row].values().all(|other| slope.value.abs() >= NEGLIGIBLE * other.value.abs())
        }) {
            let peers = matrix.rows[row].iter().filter(|(other, _)| rank(**other) == rank(column));
            let best = peers.max_by(|a, b| a.1.value.abs().total_cmp(&b.1.value.abs())).map_or(column, |it| *it.0);
            matrix.pivot(row, best);
            pivots.push((row, best));
        }
    }
    pivots
}

/// Where some rows have just as many columns there is no choice, so none that could turn out wrong.
fn forced_pivots(matrix: &Matrix) -> Vec<(usize, usize)> {
    let candidates: Vec<Vec<_>> = matrix.rows.iter().map(|row| row.keys().copied().collect()).collect();
    let matching = Matching::new(&candidates, matrix.columns.len(), candidates.len(), &[]);
    let spare = (0..matrix.columns.len()).filter(|&column| matching.row_of[column].is_none()).collect();
    let free = matching.sharers(&candidates, spare);
    let pairs = matching.unknown_of.iter().enumerate().filter_map(|(row, column)| Some((row, (*column)?)));
    pairs.filter(|(_, column)| free.binary_search(column).is_err()).collect()
}
