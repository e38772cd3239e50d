//! Gaussian elimination on a sparse matrix of slopes, which keeps track of what each entry depends on.

use std::collections::{BTreeMap, BTreeSet};

use super::slopes::{Kind, Slope};

/// A difference that is this much smaller than its terms is zero.
const CANCELLED: f64 = 1e-12;

pub struct Matrix {
    /// A row is emptied when it has been a pivot.
    pub rows: Vec<BTreeMap<usize, Slope>>,
    /// The rows that have an entry in each column.
    pub columns: Vec<BTreeSet<usize>>,
    /// For each row, the pivot rows that were subtracted from it.
    pub sources: Vec<Vec<usize>>,
    /// How many entries have been computed.
    pub work: usize,
}

impl Matrix {
    pub fn new(rows: impl Iterator<Item = Vec<(usize, Slope)>>, columns: usize) -> Self {
        let matters = |(_, slope): &(usize, Slope)| slope.value != 0.0 || slope.kind != Kind::Literal;
        let rows: Vec<BTreeMap<_, _>> = rows.map(|row| row.into_iter().filter(matters).collect()).collect();
        let mut columns = vec![BTreeSet::new(); columns];
        for (index, row) in rows.iter().enumerate() {
            row.keys().for_each(|&column| _ = columns[column].insert(index));
        }
        Self { sources: vec![Vec::new(); rows.len()], rows, columns, work: 0 }
    }

    /// Of the rows whose entry in the column is `usable` and not small beside the others, the shortest.
    pub fn best_row(&self, column: usize, usable: impl Fn(usize, Slope) -> bool) -> Option<usize> {
        let entries = self.columns[column].iter().map(|&row| (row, self.rows[row][&column]));
        let entries = entries.filter(|&(row, slope)| slope.value.is_normal() && usable(row, slope));
        let largest = entries.clone().fold(0.0, |most, (_, slope)| slope.value.abs().max(most));
        let large = entries.filter(|(_, slope)| slope.value.abs() >= 1e-3 * largest);
        large.map(|(row, _)| row).min_by_key(|&row| self.rows[row].len())
    }

    /// Clears the column with the row, and returns the other columns of that row.
    pub fn pivot(&mut self, row: usize, column: usize) -> Vec<usize> {
        let mut entries = std::mem::take(&mut self.rows[row]);
        entries.keys().for_each(|&it| _ = self.columns[it].remove(&row));
        let Some(pivot) = entries.remove(&column) else { return Vec::new() };
        for other in std::mem::take(&mut self.columns[column]) {
            let Some(factor) = self.rows[other].remove(&column) else { continue };
            let factor = factor.times(pivot.value.recip(), pivot.kind);
            self.sources[other].push(row);
            self.work += entries.len();
            for (&at, entry) in &entries {
                let change = factor.times(entry.value, entry.kind);
                let old = self.rows[other].entry(at).or_insert(Slope { value: 0.0, kind: Kind::Literal });
                let value = old.value - change.value;
                let cancelled = value.abs() <= CANCELLED * change.value.abs();
                *old = Slope { value: if cancelled { 0.0 } else { value }, kind: old.kind.max(change.kind) };
                if cancelled && old.kind == Kind::Literal {
                    self.rows[other].remove(&at);
                    self.columns[at].remove(&other);
                } else {
                    self.columns[at].insert(other);
                }
            }
        }
        entries.into_keys().collect()
    }
}
