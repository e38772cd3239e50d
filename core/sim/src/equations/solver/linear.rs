//! The linear systems of a stiff step: a multiple of the identity, less the Jacobian.

use super::sparse::{Singular, SparseLu};

/// Up to this size, or with more than a quarter of its entries, a matrix is taken as dense.
const SMALL: usize = 6;

#[derive(Clone, Debug)]
pub struct Shifted {
    values: Vec<f64>,
    /// Where the diagonal is in `values`.
    diagonal: Vec<usize>,
    factors: Factors,
}

#[derive(Clone, Debug)]
enum Factors {
    /// `values` is column by column, and is factored in place. With the place of each entry of the pattern.
    Dense {
        places: Vec<usize>,
        swaps: Vec<usize>,
    },
    Sparse(Box<SparseLu>),
}

impl Shifted {
    pub fn new(starts: &[usize], rows: &[usize]) -> Self {
        let size = starts.len() - 1;
        let entries = (0..size).flat_map(|column| (starts[column]..starts[column + 1]).map(move |it| (column, it)));
        if size <= SMALL || 4 * rows.len() > size * size {
            let places = entries.map(|(column, entry)| column * size + rows[entry]).collect();
            let diagonal = (0..size).map(|index| index * size + index).collect();
            Self { values: vec![0.0; size * size], diagonal, factors: Factors::Dense { places, swaps: vec![0; size] } }
        } else {
            let diagonal = entries.filter(|&(column, entry)| rows[entry] == column).map(|it| it.1).collect();
            let factors = Factors::Sparse(Box::new(SparseLu::new(starts, rows)));
            Self { values: vec![0.0; rows.len()], diagonal, factors }
        }
    }

    pub fn factor(&mut self, shift: f64, jacobian: &[f64]) -> Result<(), Singular> {
        if let Factors::Dense { places, .. } = &self.factors {
            self.values.fill(0.0);
            places.iter().zip(jacobian).for_each(|(&place, entry)| self.values[place] = -entry);
        } else {
            self.values.iter_mut().zip(jacobian).for_each(|(value, entry)| *value = -entry);
        }
        self.diagonal.iter().for_each(|&place| self.values[place] += shift);
        match &mut self.factors {
            Factors::Dense { swaps, .. } => factor_dense(&mut self.values, swaps),
            Factors::Sparse(lu) => lu.factor(&self.values),
        }
    }

    /// Replaces a right-hand side with the solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        match &mut self.factors {
            Factors::Dense { swaps, .. } => solve_dense(&self.values, swaps, vector),
            Factors::Sparse(lu) => lu.solve(vector),
        }
    }
}

/// Gaussian elimination with partial pivoting. The diagonal is left as the reciprocals of the pivots.
fn factor_dense(matrix: &mut [f64], swaps: &mut [usize]) -> Result<(), Singular> {
    let size = swaps.len();
    for (stage, swap) in swaps.iter_mut().enumerate() {
        let (column, later) = matrix[stage * size..].split_at_mut(size);
        *swap = (stage..size).fold(stage, |best, row| if column[row].abs() > column[best].abs() { row } else { best });
        column.swap(stage, *swap);
        let reciprocal = column[stage].recip();
        if !reciprocal.is_finite() {
            return Err(Singular);
        }
        column[stage] = reciprocal;
        column[stage + 1..].iter_mut().for_each(|entry| *entry *= reciprocal);
        for other in later.chunks_exact_mut(size) {
            other.swap(stage, *swap);
            let factor = other[stage];
            subtract(&mut other[stage + 1..], factor, &column[stage + 1..]);
        }
    }
    Ok(())
}

fn solve_dense(matrix: &[f64], swaps: &[usize], vector: &mut [f64]) {
    let size = swaps.len();
    for (stage, &swap) in swaps.iter().enumerate() {
        vector.swap(stage, swap);
        let factor = vector[stage];
        subtract(&mut vector[stage + 1..], factor, &matrix[stage * size + stage + 1..]);
    }
    for stage in (0..size).rev() {
        let value = vector[stage] * matrix[stage * size + stage];
        vector[stage] = value;
        subtract(&mut vector[..stage], value, &matrix[stage * size..]);
    }
}

#[inline(always)]
pub fn subtract(from: &mut [f64], factor: f64, vector: &[f64]) {
    if factor != 0.0 {
        from.iter_mut().zip(vector).for_each(|(value, entry)| *value -= factor * entry);
    }
}
