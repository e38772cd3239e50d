//! Sparse LU factorisation: Gilbert and Peierls' left-looking method, with threshold pivoting, in minimum-degree order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The diagonal stays the pivot while it is at least this share of the best one, since that keeps the fill low.
const THRESHOLD: f64 = 0.01;
const NONE: u32 = u32::MAX;

/// The matrix has no inverse, or an entry that is not finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Singular;

/// Compressed sparse columns.
#[derive(Clone, Debug, Default)]
struct Columns {
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// For each entry of a factor, the pivot of its column. A substitution is then one loop over the entries.
    sources: Vec<u32>,
}

impl Columns {
    fn clear(&mut self) {
        self.starts.clear();
        self.starts.push(0);
        self.rows.clear();
        self.sources.clear();
    }

    fn close_column(&mut self) {
        self.starts.push(self.rows.len());
        self.values.resize(self.rows.len(), 0.0);
    }

    fn entries(&self) -> impl DoubleEndedIterator<Item = (usize, usize, f64)> {
        let places = self.rows.iter().zip(&self.sources);
        places.zip(&self.values).map(|((&row, &source), &value)| (row as usize, source as usize, value))
    }

    #[inline]
    fn span(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    #[inline]
    fn subtract(&self, column: usize, factor: f64, from: &mut [f64]) {
        for entry in self.span(column) {
            from[self.rows[entry] as usize] -= factor * self.values[entry];
        }
    }
}

/// Solves square systems that share one pattern.
///
/// The structure of the factors is kept for as long as the pivots stay the same, and only a structure larger than any
/// before allocates. The result depends on the values alone, to the bit, and never on what was factored earlier.
#[derive(Clone, Debug)]
pub struct SparseLu {
    /// The pattern. Its values are the caller's.
    matrix: Columns,
    /// The column that is eliminated at each stage, and the row that is its pivot.
    order: Vec<u32>,
    pivots: Vec<u32>,
    /// The stage of each row.
    stages: Vec<u32>,
    /// By stage, with the matrix's own row numbers, and divided by the pivot. Each column of `upper` is in an order fit
    /// for elimination.
    lower: Columns,
    upper: Columns,
    reciprocals: Vec<f64>,
    /// One over the largest entry of each row, so that the choice of pivots does not depend on units.
    weights: Vec<f64>,
    /// All zero between calls.
    work: Vec<f64>,
    /// For the depth-first search: the stage that last saw each row, and rows with their next entry.
    seen: Vec<u32>,
    stack: Vec<(u32, usize)>,
}

impl SparseLu {
    /// Column `j` has its entries in the rows `rows[starts[j]..starts[j + 1]]`, each once, in any order.
    pub fn new(starts: &[usize], rows: &[usize]) -> Self {
        let size = starts.len().saturating_sub(1);
        let rows = rows.iter().map(|&row| row as u32).collect();
        let matrix = Columns { starts: starts.to_vec(), rows, ..Columns::default() };
        Self {
            order: minimum_degree(&matrix, size),
            matrix,
            pivots: Vec::with_capacity(size),
            stages: vec![NONE; size],
            lower: Columns::default(),
            upper: Columns::default(),
            reciprocals: vec![0.0; size],
            weights: vec![0.0; size],
            work: vec![0.0; size],
            seen: vec![NONE; size],
            stack: Vec::with_capacity(size),
        }
    }

    /// Factors the matrix whose entries are `values`, in the order of the pattern.
    pub fn factor(&mut self, values: &[f64]) -> Result<(), Singular> {
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Singular);
        }
        self.weights.fill(f64::MIN_POSITIVE);
        for (&row, value) in self.matrix.rows.iter().zip(values) {
            self.weights[row as usize] = self.weights[row as usize].max(value.abs());
        }
        self.weights.iter_mut().for_each(|weight| *weight = weight.recip());
        if self.pivots.len() == self.order.len() && self.refactor(values) {
            return Ok(());
        }
        self.work.fill(0.0);
        self.factor_afresh(values).inspect_err(|_| self.work.fill(0.0))
    }

    /// Replaces a right-hand side with the solution. The last `factor` must have succeeded.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.lower.entries().for_each(|(row, source, value)| vector[row] -= value * vector[source]);
        self.upper.entries().rev().for_each(|(row, source, value)| vector[row] -= value * vector[source]);
        for ((&row, &column), reciprocal) in self.pivots.iter().zip(&self.order).zip(&self.reciprocals) {
            self.work[column as usize] = vector[row as usize] * reciprocal;
        }
        vector.copy_from_slice(&self.work);
        self.work.fill(0.0);
    }

    /// The smallest pivot, relative to the largest entry of its row. Near the rounding error, it betrays a matrix that
    /// is singular but for rounding.
    pub fn weakest_pivot(&self) -> f64 {
        let pivots = self.pivots.iter().zip(&self.reciprocals);
        pivots.map(|(&row, reciprocal)| self.weights[row as usize] / reciprocal.abs()).fold(f64::INFINITY, f64::min)
    }

    /// Goes by the structure that there is, and gives up at the first pivot that would be chosen otherwise.
    fn refactor(&mut self, values: &[f64]) -> bool {
        (0..self.order.len()).all(|stage| {
            self.eliminate(stage, values);
            let pivot = self.pivots[stage];
            let others = &self.lower.rows[self.lower.span(stage)];
            self.choose(stage, others.iter().copied().chain([pivot])) == Some(pivot) && self.divide(stage)
        })
    }

    fn factor_afresh(&mut self, values: &[f64]) -> Result<(), Singular> {
        self.pivots.clear();
        self.stages.fill(NONE);
        self.seen.fill(NONE);
        self.lower.clear();
        self.upper.clear();
        for stage in 0..self.order.len() {
            self.reach(stage);
            self.upper.close_column();
            self.eliminate(stage, values);
            let first = self.lower.starts[stage];
            let pivot = self.choose(stage, self.lower.rows[first..].iter().copied()).ok_or(Singular)?;
            let place = self.lower.rows[first..].iter().position(|&row| row == pivot).ok_or(Singular)?;
            self.lower.rows.swap_remove(first + place);
            self.lower.close_column();
            self.lower.sources.resize(self.lower.rows.len(), pivot);
            self.upper.sources.resize(self.upper.rows.len(), pivot);
            self.pivots.push(pivot);
            self.stages[pivot as usize] = stage as u32;
            if !self.divide(stage) {
                self.pivots.clear();
                return Err(Singular);
            }
        }
        Ok(())
    }

    /// Finds the rows that a stage touches. Those that have been pivots go to `upper`, and the others to `lower`.
    fn reach(&mut self, stage: usize) {
        let first = self.upper.rows.len();
        for entry in self.matrix.span(self.order[stage] as usize) {
            self.discover(self.matrix.rows[entry], stage);
            while let Some((row, next)) = self.stack.pop() {
                if next < self.lower.starts[self.stages[row as usize] as usize + 1] {
                    self.stack.push((row, next + 1));
                    self.discover(self.lower.rows[next], stage);
                } else {
                    self.upper.rows.push(row);
                }
            }
        }
        self.upper.rows[first..].reverse();
    }

    fn discover(&mut self, row: u32, stage: usize) {
        if std::mem::replace(&mut self.seen[row as usize], stage as u32) != stage as u32 {
            match self.stages[row as usize] {
                NONE => self.lower.rows.push(row),
                earlier => self.stack.push((row, self.lower.starts[earlier as usize])),
            }
        }
    }

    /// Fills in the stage's column of `upper`, and leaves the rest of the column in `work`.
    #[inline]
    fn eliminate(&mut self, stage: usize, values: &[f64]) {
        for entry in self.matrix.span(self.order[stage] as usize) {
            self.work[self.matrix.rows[entry] as usize] = values[entry];
        }
        for entry in self.upper.span(stage) {
            let row = self.upper.rows[entry] as usize;
            let value = std::mem::take(&mut self.work[row]);
            self.upper.values[entry] = value;
            self.lower.subtract(self.stages[row] as usize, value, &mut self.work);
        }
    }

    /// The pivot among `rows`, whatever their order.
    #[inline]
    fn choose(&self, stage: usize, rows: impl Iterator<Item = u32>) -> Option<u32> {
        let size = |row: u32| self.work[row as usize].abs() * self.weights[row as usize];
        let (mut best, mut largest) = (NONE, 0.0);
        for row in rows {
            if size(row) > largest || (size(row) == largest && row < best) {
                (best, largest) = (row, size(row));
            }
        }
        let diagonal = self.order[stage];
        (largest > 0.0).then(|| if size(diagonal) > THRESHOLD * largest { diagonal } else { best })
    }

    /// Moves what is in `work` to the stage's column of `lower`. False if the pivot is of no use.
    #[inline]
    fn divide(&mut self, stage: usize) -> bool {
        let reciprocal = std::mem::take(&mut self.work[self.pivots[stage] as usize]).recip();
        self.reciprocals[stage] = reciprocal;
        for entry in self.lower.span(stage) {
            self.lower.values[entry] = std::mem::take(&mut self.work[self.lower.rows[entry] as usize]) * reciprocal;
        }
        self.upper.span(stage).for_each(|entry| self.upper.values[entry] *= reciprocal);
        reciprocal.is_finite() && reciprocal != 0.0
    }
}

/// Always eliminates the vertex with the fewest neighbours in the graph of the matrix plus its transpose. Vertices
/// that touch a large part of the graph come last, since keeping their lists up to date would take quadratic time.
fn minimum_degree(matrix: &Columns, size: usize) -> Vec<u32> {
    let mut neighbours = vec![Vec::new(); size];
    for column in 0..size {
        for &row in matrix.rows[matrix.span(column)].iter().filter(|&&row| row as usize != column) {
            neighbours[column].push(row);
            neighbours[row as usize].push(column as u32);
        }
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    let mut gone: Vec<bool> = neighbours.iter().map(|list| list.len() > 16 + 4 * size.isqrt()).collect();
    let hubs: Vec<u32> = (0..size as u32).filter(|&vertex| gone[vertex as usize]).collect();
    neighbours.iter_mut().for_each(|list| list.retain(|&other| !gone[other as usize]));

    // Among equals, the one that has waited longest goes first. A chain is then eaten from both ends in turn, which
    // gives the processor two independent recurrences to work on.
    let mut queue: BinaryHeap<_> = (0..size).map(|vertex| Reverse((neighbours[vertex].len(), 0, vertex))).collect();
    let (mut order, mut marks) = (Vec::with_capacity(size), vec![NONE; size]);
    while let Some(Reverse((degree, _, vertex))) = queue.pop() {
        if gone[vertex] || degree != neighbours[vertex].len() {
            continue;
        }
        gone[vertex] = true;
        order.push(vertex as u32);
        let clique = std::mem::take(&mut neighbours[vertex]);
        if order.len() + clique.len() + hubs.len() == size {
            order.extend(clique);
            break;
        }
        clique.iter().for_each(|&member| marks[member as usize] = vertex as u32);
        for &member in &clique {
            let list = &mut neighbours[member as usize];
            list.retain(|&other| other as usize != vertex && marks[other as usize] != vertex as u32);
            list.extend(clique.iter().filter(|&&other| other != member));
            queue.push(Reverse((list.len(), order.len(), member as usize)));
        }
    }
    order.extend(hubs);
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    type Entries = Vec<Vec<(usize, f64)>>;

    fn prepared(columns: &Entries) -> SparseLu {
        let ends = columns.iter().scan(0, |end, column| Some(*end + column.len()).inspect(|&next| *end = next));
        let rows: Vec<_> = columns.iter().flatten().map(|entry| entry.0).collect();
        SparseLu::new(&std::iter::once(0).chain(ends).collect::<Vec<_>>(), &rows)
    }

    /// Solves for the right-hand side that belongs to the solution 1, 2, 3 and so on.
    fn solution(lu: &mut SparseLu, columns: &Entries) -> Result<Vec<f64>, Singular> {
        let mut vector = vec![0.0; columns.len()];
        for (index, column) in columns.iter().enumerate() {
            column.iter().for_each(|&(row, value)| vector[row] += value * (index + 1) as f64);
        }
        lu.factor(&columns.iter().flatten().map(|entry| entry.1).collect::<Vec<_>>())?;
        lu.solve(&mut vector);
        Ok(vector)
    }

    fn assert_counts_up(solution: &[f64]) {
        for (index, value) in solution.iter().enumerate() {
            assert!((value / (index + 1) as f64 - 1.0).abs() < 1e-6, "{value} at {index}");
        }
    }

    #[test]
    fn random_systems_without_a_diagonal_are_solved_whatever_came_before() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in [1, 2, 3, 10, 60] {
            let column = |index: usize| {
                let rows = (0..size).filter(|&row| row == (index + 1) % size || random.usize(..size) < 3);
                rows.map(|row| (row, 0.0)).collect()
            };
            let mut columns: Entries = (0..size).map(column).collect();
            let mut used = prepared(&columns);
            for round in 0..20 {
                for (row, value) in columns.iter_mut().flatten() {
                    let fresh = (random.f64() - 0.5) * 1e3_f64.powi(*row as i32 % 5);
                    *value = if round % 2 == 0 { fresh } else { *value + 1e-3 * fresh };
                }
                let found = solution(&mut used, &columns).unwrap();
                assert_counts_up(&found);
                assert_eq!(Ok(found), solution(&mut prepared(&columns), &columns));
            }
        }
    }

    #[test]
    fn a_chain_with_a_hub_has_no_fill() {
        let size = 2000;
        let link = |index: usize| {
            let near = (index.max(2) - 1..size.min(index + 2)).map(|row| (row, if row == index { 4.0 } else { -1.0 }));
            near.chain([(0, 0.5)]).collect()
        };
        let hub = (0..size).map(|row| (row, if row == 0 { 1e4 } else { 1.0 })).collect();
        let columns: Entries = std::iter::once(hub).chain((1..size).map(link)).collect();
        let mut lu = prepared(&columns);
        assert_counts_up(&solution(&mut lu, &columns).unwrap());
        assert_eq!(lu.lower.rows.len() + lu.upper.rows.len() + size, lu.matrix.rows.len());
    }

    #[test]
    fn a_singular_matrix_is_refused_and_does_no_harm() {
        let with = |corner: f64| vec![vec![(0, 1.0), (1, 2.0)], vec![(0, 2.0), (1, corner)]];
        let mut lu = prepared(&with(0.0));
        for corner in [4.0, f64::NAN, f64::INFINITY] {
            assert_eq!(solution(&mut lu, &with(corner)), Err(Singular));
            assert_counts_up(&solution(&mut lu, &with(5.0)).unwrap());
        }
        solution(&mut lu, &with(4.0 + 1e-14)).unwrap();
        assert!(lu.weakest_pivot() < 1e-13);
    }
}
