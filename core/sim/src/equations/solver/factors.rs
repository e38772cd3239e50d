//! The LU factors of a system's Jacobian: dense when it is small or full, and sparse otherwise.

use super::sparse::SparseLu;
use crate::equations::kernel::Pattern;

/// Of a pivot, once rows and columns have been scaled to 1.
const SMALLEST_PIVOT: f64 = 1e-14;
const SMALLEST_SPARSE: usize = 16;

/// For matrices of one pattern.
#[derive(Clone, Debug, Default)]
pub struct Factors {
    /// The entries that the factors belong to, or none.
    matrix: Vec<f64>,
    /// What each row, and then each column, was divided by.
    rows: Vec<f64>,
    columns: Vec<f64>,
    /// In the order of the pattern for `sparse`, and otherwise by rows.
    scaled: Vec<f64>,
    /// For each row of the dense factors, the one that it was exchanged with.
    swaps: Vec<usize>,
    sparse: Option<Box<SparseLu>>,
}

impl Factors {
    /// Whether the matrix is regular. The same matrix is not factored twice in a row.
    pub fn factor(&mut self, pattern: &Pattern, values: &[f64]) -> bool {
        let size = pattern.starts.len() - 1;
        if let (1, &[value]) = (size, values) {
            self.matrix.clear();
            self.matrix.push(value);
            return value != 0.0 && value.is_finite();
        }
        let same = |(old, new): (&f64, &f64)| old.to_bits() == new.to_bits();
        if !self.matrix.is_empty() && self.matrix.iter().zip(values).all(same) {
            return true;
        }
        let regular = values.iter().all(|value| value.is_finite()) && self.scale_and_factor(pattern, values, size);
        self.matrix.clear();
        self.matrix.extend_from_slice(if regular { values } else { &[] });
        regular
    }

    fn scale_and_factor(&mut self, pattern: &Pattern, values: &[f64], size: usize) -> bool {
        let Self { rows, columns, scaled, .. } = self;
        for scales in [&mut *rows, &mut *columns] {
            scales.clear();
            scales.resize(size, f64::MIN_POSITIVE);
        }
        pattern.entries().for_each(|(at, row, _)| rows[row] = values[at].abs().max(rows[row]));
        pattern.entries().for_each(|(at, row, it)| columns[it] = (values[at] / rows[row]).abs().max(columns[it]));
        let entries = pattern.entries().map(|(at, row, it)| (row * size + it, values[at] / rows[row] / columns[it]));
        scaled.clear();
        if size < SMALLEST_SPARSE || 3 * values.len() > size * size {
            scaled.resize(size * size, 0.0);
            entries.for_each(|(at, value)| scaled[at] = value);
            return self.eliminate(size);
        }
        scaled.extend(entries.map(|(_, value)| value));
        let sparse = self.sparse.get_or_insert_with(|| Box::new(SparseLu::new(&pattern.starts, &pattern.rows)));
        sparse.factor(scaled).is_ok() && sparse.weakest_pivot() >= SMALLEST_PIVOT
    }

    fn eliminate(&mut self, size: usize) -> bool {
        let entries = &mut self.scaled;
        self.swaps.clear();
        for column in 0..size {
            let magnitude = |row: &usize| entries[row * size + column].abs();
            let best = (column..size).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(column);
            if magnitude(&best) < SMALLEST_PIVOT {
                return false;
            }
            self.swaps.push(best);
            (0..size).for_each(|at| entries.swap(column * size + at, best * size + at));
            let (upper, lower) = entries.split_at_mut((column + 1) * size);
            let pivot = &upper[column * size..];
            for row in lower.chunks_mut(size).filter(|row| row[column] != 0.0) {
                row[column] /= pivot[column];
                let factor = row[column];
                row.iter_mut().zip(pivot).skip(column + 1).for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        true
    }

    /// Replaces a right-hand side at the start of `vector` with the solution. The matrix must be regular.
    #[inline]
    pub fn divide(&mut self, vector: &mut [f64]) {
        if self.rows.is_empty() { vector[0] /= self.matrix[0] } else { self.substitute(vector) }
    }

    fn substitute(&mut self, vector: &mut [f64]) {
        let vector = &mut vector[..self.rows.len()];
        vector.iter_mut().zip(&self.rows).for_each(|(value, scale)| *value /= scale);
        if let Some(sparse) = &mut self.sparse {
            sparse.solve(vector);
        } else {
            let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
            self.swaps.iter().enumerate().for_each(|(row, &other)| vector.swap(row, other));
            let rows = self.scaled.chunks(vector.len()).enumerate();
            rows.clone().for_each(|(index, row)| vector[index] -= dot(&row[..index], vector));
            for (index, row) in rows.rev() {
                vector[index] = (vector[index] - dot(&row[index + 1..], &vector[index + 1..])) / row[index];
            }
        }
        vector.iter_mut().zip(&self.columns).for_each(|(value, scale)| *value /= scale);
    }
}
