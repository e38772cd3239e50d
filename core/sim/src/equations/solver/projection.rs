//! Moves states back onto the invariants, by the least change relative to their sizes.

use super::linear::subtract;
use super::{Dynamics, Instant};

const MOST_ROUNDS: usize = 30;
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A row that adds less than this to the rows before it says nothing new.
const DEPENDENT: f64 = 1e-13;
/// How readily a state moves at an event if it has just been given its value, and if it has no reason to move.
const CHOSEN: f64 = 1e-4;
const UNCONCERNED: f64 = 1e-8;

#[derive(Clone, Copy, Debug)]
pub enum Stray<F> {
    Fault(F),
    /// No states nearby satisfy this invariant.
    From(usize),
}

/// Room to work in. It carries nothing from one projection to the next.
#[derive(Clone, Debug)]
pub struct Projection {
    nominals: Vec<f64>,
    tolerance: f64,
    /// The unit in which the change of each state is measured.
    weights: Vec<f64>,
    residuals: Vec<f64>,
    /// By the weighted states, row by row, and each of length one once `linearise` is done.
    gradients: Vec<f64>,
    lengths: Vec<f64>,
    /// How much each invariant changes when the states change by their own sizes.
    scales: Vec<f64>,
    /// The products of the gradients with each other.
    products: Vec<f64>,
    /// The entries of one row that are not zero.
    support: Vec<usize>,
    nudged: Vec<f64>,
}

impl Projection {
    /// Nothing, if the model has no invariants.
    pub fn new(model: &impl Dynamics, nominals: &[f64], tolerance: f64) -> Option<Box<Self>> {
        let (count, size) = (model.invariant_count(), nominals.len());
        (count > 0 && size > 0).then(|| {
            Box::new(Self {
                nominals: nominals.to_vec(),
                tolerance,
                weights: vec![0.0; size],
                residuals: vec![0.0; count],
                gradients: vec![0.0; count * size],
                lengths: vec![0.0; count],
                scales: vec![0.0; count],
                products: vec![0.0; count * count],
                support: Vec::with_capacity(size),
                nudged: vec![0.0; size],
            })
        })
    }

    /// Removes the drift of a step or of an interpolation. Says whether the states have moved.
    pub fn correct<D: Dynamics>(&mut self, model: &mut D, at: Instant, states: &mut [f64]) -> Outcome<D> {
        self.begin(model, at, states).map_err(Stray::Fault)?;
        if self.worst().1 <= ROUNDING { Ok(false) } else { self.iterate(model, at, states) }
    }

    /// Restores what an event has broken, and leaves alone what is within the tolerance. States that `jumped` keep
    /// their new values if the others can make up for them. Those in an invariant that still holds move last of all,
    /// so that a new velocity changes no position.
    pub fn reconcile<D: Dynamics>(
        &mut self,
        model: &mut D,
        at: Instant,
        states: &mut [f64],
        jumped: impl Fn(usize) -> bool,
    ) -> Outcome<D> {
        self.begin(model, at, states).map_err(Stray::Fault)?;
        if self.worst().1 <= self.tolerance {
            return Ok(false);
        }
        // A little aside, no entry is zero by chance.
        for (index, nudged) in self.nudged.iter_mut().enumerate() {
            *nudged = states[index] + 1e-6 * self.weights[index] * (2.0 + index as f64).sqrt();
        }
        if model.invariant_jacobian(at, &self.nudged, &mut self.gradients).is_err() {
            model.invariant_jacobian(at, states, &mut self.gradients).map_err(Stray::Fault)?;
        }
        for index in 0..states.len() {
            let binds = |row| self.gradients[row * states.len() + index] != 0.0 && self.distance(row) <= self.tolerance;
            let unconcerned = if (0..self.residuals.len()).any(binds) { UNCONCERNED } else { 1.0 };
            self.weights[index] *= unconcerned * if jumped(index) { CHOSEN } else { 1.0 };
        }
        self.linearise(model, at, states).map_err(Stray::Fault)?;
        self.iterate(model, at, states)
    }

    fn begin<D: Dynamics>(&mut self, model: &mut D, at: Instant, states: &[f64]) -> Result<(), D::Fault> {
        for ((weight, nominal), state) in self.weights.iter_mut().zip(&self.nominals).zip(states) {
            *weight = nominal + state.abs();
        }
        model.invariants(at, states, &mut self.residuals)?;
        self.linearise(model, at, states)
    }

    /// The method of Gauss and Newton.
    fn iterate<D: Dynamics>(&mut self, model: &mut D, at: Instant, states: &mut [f64]) -> Outcome<D> {
        for _ in 0..MOST_ROUNDS {
            self.shift(states);
            model.invariants(at, states, &mut self.residuals).map_err(Stray::Fault)?;
            if self.worst().1 <= ROUNDING.max(1e-3 * self.tolerance) {
                return Ok(true);
            }
            self.linearise(model, at, states).map_err(Stray::Fault)?;
        }
        let (row, distance) = self.worst();
        if distance <= self.tolerance { Ok(true) } else { Err(Stray::From(row)) }
    }

    /// How far the states are from one invariant, relative to their sizes.
    fn distance(&self, row: usize) -> f64 {
        self.residuals[row].abs() / self.scales[row].max(f64::MIN_POSITIVE)
    }

    fn worst(&self) -> (usize, f64) {
        let distances = (0..self.residuals.len()).map(|row| (row, self.distance(row).abs()));
        distances.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    fn linearise<D: Dynamics>(&mut self, model: &mut D, at: Instant, states: &[f64]) -> Result<(), D::Fault> {
        model.invariant_jacobian(at, states, &mut self.gradients)?;
        for (row, gradient) in self.gradients.chunks_exact_mut(states.len()).enumerate() {
            let (mut square, mut scale) = (0.0, 0.0);
            for (index, entry) in gradient.iter_mut().enumerate().filter(|(_, entry)| **entry != 0.0) {
                scale += entry.abs() * (self.nominals[index] + states[index].abs());
                *entry *= self.weights[index];
                square += *entry * *entry;
            }
            (self.lengths[row], self.scales[row]) = (square.sqrt().max(f64::MIN_POSITIVE), scale);
            let shrink = self.lengths[row].recip();
            gradient.iter_mut().for_each(|entry| *entry *= shrink);
        }
        Ok(())
    }

    /// The shortest move onto the linearised invariants, from the normal equations. It skips zeros, which are most.
    fn shift(&mut self, states: &mut [f64]) {
        let (count, size) = (self.residuals.len(), states.len());
        for (row, gradient) in self.gradients.chunks_exact(size).enumerate() {
            self.residuals[row] /= self.lengths[row];
            self.support.clear();
            self.support.extend((0..size).filter(|&index| gradient[index] != 0.0));
            for (other, partner) in self.gradients.chunks_exact(size).enumerate().skip(row) {
                self.products[row * count + other] = self.support.iter().map(|&it| gradient[it] * partner[it]).sum();
            }
        }
        for row in 0..count {
            let (pivot, later) = self.products[row * count..].split_at_mut(count);
            pivot[row] = if pivot[row] > DEPENDENT { pivot[row].recip() } else { 0.0 };
            for (other, target) in (row + 1..).zip(later.chunks_exact_mut(count)) {
                subtract(&mut target[other..], pivot[other] * pivot[row], &pivot[other..]);
                self.residuals[other] -= pivot[other] * pivot[row] * self.residuals[row];
            }
        }
        self.nudged.fill(0.0);
        for row in (0..count).rev() {
            let products = &self.products[row * count..][..count];
            let known: f64 = (row + 1..count).map(|other| products[other] * self.residuals[other]).sum();
            self.residuals[row] = (self.residuals[row] - known) * products[row];
            subtract(&mut self.nudged, self.residuals[row], &self.gradients[row * size..]);
        }
        for ((state, change), weight) in states.iter_mut().zip(&self.nudged).zip(&self.weights) {
            *state += change * weight;
        }
    }
}

type Outcome<D> = Result<bool, Stray<<D as Dynamics>::Fault>>;
