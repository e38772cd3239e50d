//! Newton's method with damping, on a dense Jacobian from differences.

const MOST_ITERATIONS: usize = 200;
const SMALLEST_DAMPING: f64 = 1e-10;
/// The relative size of the last correction. The error that it leaves is far smaller.
const TOLERANCE: f64 = 1e-10;
/// A correction of this relative size that no longer shrinks is rounding noise.
const NOISE: f64 = 1e-7;
/// Of a pivot, once rows and columns have been scaled to 1.
const SMALLEST_PIVOT: f64 = 1e-14;
/// How far from the guess to start again, since one such as 0 often lies just where a function is flat or undefined.
const RESTARTS: [f64; 5] = [1.0, -1.0, 3e2, 1e5, 1e8];

pub enum Failure<E> {
    Evaluation(E),
    Singular,
    NoConvergence,
}

/// From the unknowns to the residuals.
pub trait Residuals<E>: FnMut(&[f64], &mut [f64]) -> Result<(), E> {}

impl<E, F: FnMut(&[f64], &mut [f64]) -> Result<(), E>> Residuals<E> for F {}

/// Working memory, which grows to the largest system and then allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct Newton {
    /// Whether it may start again far from the guess. During a run that could lead to another solution.
    pub roam: bool,
    guess: Vec<f64>,
    point: Vec<f64>,
    residuals: Vec<f64>,
    correction: Vec<f64>,
    trial: Vec<f64>,
    trial_residuals: Vec<f64>,
    next_correction: Vec<f64>,
    jacobian: Factors,
}

impl Newton {
    pub fn start(&mut self, guess: impl Iterator<Item = f64>) {
        self.guess.clear();
        self.guess.extend(guess);
        let Self { guess, point, residuals, correction, trial, trial_residuals, next_correction, .. } = self;
        for vector in [point, residuals, correction, trial, trial_residuals, next_correction] {
            vector.clone_from(guess);
        }
    }

    pub fn guess(&self) -> &[f64] {
        &self.guess
    }

    /// On success, the last call of `residuals` was at the solution.
    pub fn solve<E>(
        &mut self,
        nominals: &[f64],
        linear: bool,
        residuals: &mut impl FnMut(&[f64], &mut [f64]) -> Result<(), E>,
    ) -> Result<(), Failure<E>> {
        let Err(failure) = self.iterate(nominals, linear, residuals) else { return Ok(()) };
        let restarts = if self.roam { &RESTARTS[..] } else { &RESTARTS[..1] };
        for distance in restarts.iter().filter(|_| !linear) {
            for (index, point) in self.point.iter_mut().enumerate() {
                *point = self.guess[index] + distance * nominals[index] / (8.0 + index as f64);
            }
            if self.iterate(nominals, linear, residuals).is_ok() {
                return Ok(());
            }
        }
        Err(failure)
    }

    fn iterate<E>(
        &mut self,
        nominals: &[f64],
        linear: bool,
        residuals: &mut impl Residuals<E>,
    ) -> Result<(), Failure<E>> {
        residuals(&self.point, &mut self.residuals).map_err(Failure::Evaluation)?;
        for iteration in 0..MOST_ITERATIONS {
            if !linear && self.residuals.iter().all(|&residual| residual == 0.0) {
                return Ok(());
            }
            if !self.differentiate(nominals, linear, residuals).map_err(Failure::Evaluation)? {
                return Err(if iteration == 0 && linear { Failure::Singular } else { Failure::NoConvergence });
            }
            self.jacobian.solve(&self.residuals, &mut self.correction);
            let size = self.size(&self.correction, nominals);
            let mut damping = 1.0;
            let left = loop {
                let left = self.attempt(damping, nominals, residuals);
                if left <= (1.0 - damping / 4.0) * size || (left.is_finite() && size < NOISE) {
                    break left;
                }
                damping /= 2.0;
                if damping < SMALLEST_DAMPING {
                    return Err(Failure::NoConvergence);
                }
            };
            std::mem::swap(&mut self.point, &mut self.trial);
            std::mem::swap(&mut self.residuals, &mut self.trial_residuals);
            if size < TOLERANCE || left < f64::EPSILON || (size < NOISE && left > 0.75 * size) {
                return Ok(());
            }
        }
        Err(Failure::NoConvergence)
    }

    /// Tries a part of the correction, and gives the size of the one that would follow.
    fn attempt<E>(&mut self, damping: f64, nominals: &[f64], residuals: &mut impl Residuals<E>) -> f64 {
        for ((trial, point), correction) in self.trial.iter_mut().zip(&self.point).zip(&self.correction) {
            *trial = point - damping * correction;
        }
        if residuals(&self.trial, &mut self.trial_residuals).is_err() {
            return f64::NAN;
        }
        self.jacobian.solve(&self.trial_residuals, &mut self.next_correction);
        self.size(&self.next_correction, nominals)
    }

    fn size(&self, correction: &[f64], nominals: &[f64]) -> f64 {
        let parts = correction.iter().zip(&self.point).zip(nominals);
        parts.map(|((change, value), nominal)| (change / (value.abs() + nominal)).powi(2)).sum::<f64>().sqrt()
    }

    /// Whether the Jacobian is regular. A linear system allows a long difference, which is exact.
    fn differentiate<E>(
        &mut self,
        nominals: &[f64],
        linear: bool,
        residuals: &mut impl Residuals<E>,
    ) -> Result<bool, E> {
        let size = self.point.len();
        self.jacobian.entries.resize(size * size, 0.0);
        self.trial.copy_from_slice(&self.point);
        let reach = if linear { self.residuals.iter().fold(1.0, |most, it| it.abs().max(most)) } else { 0.0 };
        for (column, nominal) in nominals.iter().enumerate() {
            let value = self.point[column];
            let offset = if linear { value.abs() + nominal * reach } else { 1.5e-8 * (value.abs() + nominal) };
            self.trial[column] = value + offset;
            if residuals(&self.trial, &mut self.trial_residuals).is_err() {
                self.trial[column] = value - offset;
                residuals(&self.trial, &mut self.trial_residuals)?;
            }
            let offset = std::mem::replace(&mut self.trial[column], value) - value;
            for row in 0..size {
                self.jacobian.entries[row * size + column] = (self.trial_residuals[row] - self.residuals[row]) / offset;
            }
        }
        Ok(self.jacobian.factorise(size))
    }
}

/// A square matrix by rows, and then its LU factors.
#[derive(Clone, Debug, Default)]
struct Factors {
    entries: Vec<f64>,
    /// For each row: which one it was, and what that was divided by.
    rows: Vec<(usize, f64)>,
    /// What each column was divided by.
    columns: Vec<f64>,
}

fn largest<'a>(entries: impl Iterator<Item = &'a f64>) -> f64 {
    entries.fold(f64::MIN_POSITIVE, |most, entry| entry.abs().max(most))
}

impl Factors {
    fn factorise(&mut self, size: usize) -> bool {
        let Self { entries, rows, columns } = self;
        rows.clear();
        rows.extend(entries.chunks(size).map(|row| largest(row.iter())).enumerate());
        entries.iter_mut().enumerate().for_each(|(at, entry)| *entry /= rows[at / size].1);
        columns.clear();
        columns.extend((0..size).map(|column| largest(entries[column..].iter().step_by(size))));
        entries.iter_mut().enumerate().for_each(|(at, entry)| *entry /= columns[at % size]);
        for column in 0..size {
            let magnitude = |row: &usize| entries[row * size + column].abs();
            let best = (column..size).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(column);
            if !(SMALLEST_PIVOT..f64::INFINITY).contains(&magnitude(&best)) {
                return false;
            }
            rows.swap(column, best);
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

    fn solve(&self, right: &[f64], solution: &mut [f64]) {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let rows = self.entries.chunks(right.len()).enumerate();
        for ((index, row), &(origin, scale)) in rows.clone().zip(&self.rows) {
            solution[index] = right[origin] / scale - dot(&row[..index], solution);
        }
        for (index, row) in rows.rev() {
            solution[index] = (solution[index] - dot(&row[index + 1..], &solution[index + 1..])) / row[index];
        }
        solution.iter_mut().zip(&self.columns).for_each(|(value, scale)| *value /= scale);
    }
}
