//! Newton's method with damping.

use super::factors::Factors;
use crate::equations::bytecode::copy;
use crate::equations::kernel::{Colouring, Probe};

const MOST_ITERATIONS: usize = 200;
const SMALLEST_DAMPING: f64 = 1e-10;
/// The relative size of the last correction. The error that it leaves is far smaller.
const TOLERANCE: f64 = 1e-10;
/// A correction of this relative size that no longer shrinks is rounding noise.
const NOISE: f64 = 1e-7;
/// A Jacobian serves again while each correction is this much smaller than the last.
const CONTRACTION: f64 = 1e-4;
/// How far from the guess to start again, since one such as 0 often lies just where a function is flat or undefined.
const RESTARTS: [f64; 8] = [1.0, -1.0, 10.0, -10.0, 3e2, 1e5, 1e8, 1e-3];

pub enum Failure<E> {
    Evaluation(E),
    Singular,
    NoConvergence,
}

pub trait Equations {
    type Fault;

    /// Takes values for the unknowns.
    fn place(&mut self, unknowns: &[f64]);

    /// Places the unknowns too.
    fn residuals(&mut self, unknowns: &[f64], residuals: &mut [f64]) -> Result<(), Self::Fault>;

    /// The derivatives of the residuals in a direction, from the unknowns that were placed last, if they are known.
    fn slopes(&mut self, direction: &[f64], slopes: &mut [f64]) -> bool;
}

pub struct Shape<'a> {
    pub nominals: &'a [f64],
    pub colouring: &'a Colouring,
    pub linear: bool,
    /// Whether other values follow from the unknowns, along a chain that may amplify rounding errors.
    pub torn: bool,
    /// Whether it may start again far from the guess. During a run that could lead to another solution.
    pub roam: bool,
    /// If there is one, the Jacobian is the same for as long as this is.
    pub version: Option<u64>,
}

/// The working memory for one system, which allocates when it is first used.
#[derive(Clone, Debug, Default)]
pub struct Newton {
    guess: Vec<f64>,
    point: Vec<f64>,
    residuals: Vec<f64>,
    correction: Vec<f64>,
    trial: Vec<f64>,
    trial_residuals: Vec<f64>,
    next_correction: Vec<f64>,
    probe: Probe,
    jacobian: Vec<f64>,
    factors: Factors,
    /// The [`Shape::version`] of the factors.
    version: Option<u64>,
}

impl Newton {
    pub fn start(&mut self, guess: impl Iterator<Item = f64>) {
        self.guess.clear();
        self.guess.extend(guess);
        let Self { guess, point, residuals, correction, trial, trial_residuals, next_correction, .. } = self;
        if point.len() != guess.len() {
            for vector in [point, residuals, correction, trial, trial_residuals, next_correction] {
                vector.clone_from(guess);
            }
        }
    }

    /// Leaves the solution placed, or else the guess, so that the next attempt does not start where this one strayed.
    pub fn solve<Q: Equations>(&mut self, shape: &Shape, equations: &mut Q) -> Result<(), Failure<Q::Fault>> {
        let result = if shape.linear { self.solve_linear(shape, equations) } else { self.search(shape, equations) };
        result.inspect_err(|_| equations.place(&self.guess))
    }

    fn solve_linear<Q: Equations>(&mut self, shape: &Shape, equations: &mut Q) -> Result<(), Failure<Q::Fault>> {
        self.point.fill(0.0);
        equations.residuals(&self.point, &mut self.correction).map_err(Failure::Evaluation)?;
        match self.linearise(shape, equations) {
            None => return self.iterate(shape, equations, true),
            Some(false) => return Err(Failure::Singular),
            Some(true) => self.factors.divide(&mut self.correction),
        }
        self.point.iter_mut().zip(&self.correction).for_each(|(value, correction)| *value -= correction);
        if !shape.torn && self.point.iter().all(|value| value.is_finite()) {
            equations.place(&self.point);
            return Ok(());
        }
        equations.residuals(&self.point, &mut self.correction).map_err(Failure::Evaluation)?;
        self.factors.divide(&mut self.correction);
        if self.size(&self.correction, shape) < 1e-3 * TOLERANCE {
            Ok(())
        } else {
            self.iterate(shape, equations, true)
        }
    }

    fn search<Q: Equations>(&mut self, shape: &Shape, equations: &mut Q) -> Result<(), Failure<Q::Fault>> {
        copy(&mut self.point, &self.guess);
        let Err(failure) = self.iterate(shape, equations, true) else { return Ok(()) };
        for distance in if shape.roam { &RESTARTS[..] } else { &RESTARTS[..1] } {
            for (index, point) in self.point.iter_mut().enumerate() {
                *point = self.guess[index] + distance * shape.nominals[index] / (8.0 + (index % 61) as f64);
            }
            if self.iterate(shape, equations, true).is_ok() {
                return Ok(());
            }
        }
        // Damping can creep towards a place where the Jacobian is singular, which whole steps jump across.
        copy(&mut self.point, &self.guess);
        if shape.roam && self.iterate(shape, equations, false).is_ok() { Ok(()) } else { Err(failure) }
    }

    fn iterate<Q: Equations>(
        &mut self,
        shape: &Shape,
        equations: &mut Q,
        damped: bool,
    ) -> Result<(), Failure<Q::Fault>> {
        equations.residuals(&self.point, &mut self.residuals).map_err(Failure::Evaluation)?;
        let mut serves = false;
        for iteration in 0..MOST_ITERATIONS {
            if !shape.linear && self.residuals.iter().all(|&residual| residual == 0.0) {
                return Ok(());
            }
            // A difference can see past a point where the slope vanishes or is infinite.
            if !serves && self.linearise(shape, equations) != Some(true) && !self.estimate(shape, equations)? {
                return Err(if iteration == 0 && shape.linear { Failure::Singular } else { Failure::NoConvergence });
            }
            copy(&mut self.correction, &self.residuals);
            self.factors.divide(&mut self.correction);
            let size = self.size(&self.correction, shape);
            let mut damping = 1.0;
            let left = loop {
                let left = self.attempt(damping, shape, equations);
                if left <= (1.0 - damping / 4.0) * size || (left.is_finite() && (size < NOISE || !damped)) {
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
            serves = size < 0.1 && left < CONTRACTION * size;
        }
        Err(Failure::NoConvergence)
    }

    /// Tries a part of the correction, and gives the size of the one that would follow.
    fn attempt(&mut self, damping: f64, shape: &Shape, equations: &mut impl Equations) -> f64 {
        for ((trial, point), correction) in self.trial.iter_mut().zip(&self.point).zip(&self.correction) {
            *trial = point - damping * correction;
        }
        if equations.residuals(&self.trial, &mut self.trial_residuals).is_err() {
            return f64::NAN;
        }
        copy(&mut self.next_correction, &self.trial_residuals);
        self.factors.divide(&mut self.next_correction);
        self.size(&self.next_correction, shape)
    }

    fn size(&self, correction: &[f64], shape: &Shape) -> f64 {
        let parts = correction.iter().zip(&self.point).zip(shape.nominals);
        parts.map(|((change, value), nominal)| (change / (value.abs() + nominal)).powi(2)).sum::<f64>().sqrt()
    }

    /// Factors the exact Jacobian if it is known, and says whether it is regular.
    pub fn linearise(&mut self, shape: &Shape, equations: &mut impl Equations) -> Option<bool> {
        if shape.version.is_some() && shape.version == self.version {
            return Some(true);
        }
        self.jacobian.resize(shape.colouring.pattern.rows.len(), 0.0);
        let slopes = |direction: &[f64], slopes: &mut [f64]| equations.slopes(direction, slopes);
        shape.colouring.exact(&mut self.probe, &mut self.jacobian, slopes).then(|| {
            let regular = self.factors.factor(&shape.colouring.pattern, &self.jacobian);
            self.version = shape.version.filter(|_| regular);
            regular
        })
    }

    /// Factors a Jacobian from differences, and says whether it is regular. A linear system allows long ones, which
    /// are exact.
    fn estimate<Q: Equations>(&mut self, shape: &Shape, equations: &mut Q) -> Result<bool, Failure<Q::Fault>> {
        let Self { point, residuals, probe, jacobian, .. } = self;
        let reach = residuals.iter().fold(1.0, |most, it| it.abs().max(most));
        let step = |column: usize| {
            let (size, nominal) = (point[column].abs(), shape.nominals[column]);
            if shape.linear { size + nominal * reach } else { 1.5e-8 * (size + nominal) }
        };
        let function = |unknowns: &[f64], residuals: &mut [f64]| equations.residuals(unknowns, residuals);
        shape
            .colouring
            .differences(probe, jacobian, (point, residuals), step, function)
            .map_err(Failure::Evaluation)?;
        self.version = None;
        Ok(self.factors.factor(&shape.colouring.pattern, &self.jacobian))
    }

    /// Divides the first numbers of `vector` by the Jacobian that was factored last.
    pub fn divide(&mut self, vector: &mut [f64]) {
        self.factors.divide(vector);
    }
}
