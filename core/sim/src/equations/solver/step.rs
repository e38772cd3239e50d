//! What the methods of integration have in common.

use lockstep_model::Time;

use super::Instant;

/// The stretch of time of one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stride {
    pub start: Instant,
    pub end: Instant,
    pub length: f64,
}

impl Stride {
    #[inline]
    pub fn fraction(&self, time: Time) -> f64 {
        Instant::from(time).since(self.start) / self.length
    }

    #[inline]
    pub fn at(&self, fraction: f64) -> Instant {
        if fraction >= 1.0 { self.end } else { self.start.later(fraction * self.length) }
    }
}

#[derive(Clone, Debug)]
pub struct Point {
    pub states: Vec<f64>,
    pub rates: Vec<f64>,
}

/// A method reads `start`, and writes `end` and `errors`.
#[derive(Clone, Debug)]
pub struct Trial {
    pub start: Point,
    pub end: Point,
    /// The local error of each state, relative to its size.
    pub errors: Vec<f64>,
    pub nominals: Vec<f64>,
    pub tolerance: f64,
}

impl Trial {
    pub fn new(nominals: Vec<f64>, tolerance: f64) -> Self {
        let zeros = vec![0.0; nominals.len()];
        let point = Point { states: zeros.clone(), rates: zeros.clone() };
        Self { start: point.clone(), end: point, errors: zeros, nominals, tolerance }
    }

    /// The state with the largest error.
    pub fn hardest(&self) -> Option<usize> {
        (0..self.errors.len()).max_by(|&a, &b| self.errors[a].total_cmp(&self.errors[b]))
    }
}

/// An error relative to the size of a state that goes `from` one value `to` another. Infinite if any is not finite.
#[inline(always)]
pub fn relative(error: f64, nominal: f64, from: f64, to: f64) -> f64 {
    let size = nominal + greater(from.abs(), to.abs());
    // The division need not wait for the error.
    let error = error.abs() * (size.recip() + 0.0 * to);
    if error < f64::INFINITY { error } else { f64::INFINITY }
}

/// Unlike `f64::max`, this is one instruction.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn largest(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<4>();
    let most = rest.iter().fold(0.0, |most, &value| greater(most, value));
    if chunks.is_empty() {
        return most;
    }
    let lanes = chunks.iter().fold([most; 4], |most, it| std::array::from_fn(|lane| greater(most[lane], it[lane])));
    lanes.into_iter().fold(most, greater)
}

/// The first `ROWS` stretches of `size` numbers. With their lengths known, loops over them need no checks.
#[inline(always)]
pub fn rows<const ROWS: usize>(mut all: &mut [f64], size: usize) -> [&mut [f64]; ROWS] {
    let mut rows = std::array::from_fn(|_| <&mut [f64]>::default());
    for row in &mut rows {
        (*row, all) = all.split_at_mut(size);
    }
    rows
}

/// One state over a step, as a polynomial in the fraction of the step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Curve {
    pub powers: [f64; 5],
}

impl Curve {
    #[inline(always)]
    pub fn at(&self, fraction: f64) -> f64 {
        let [a, b, c, d, e] = self.powers;
        a + fraction * ((b + fraction * c) + fraction * fraction * (d + fraction * e))
    }

    /// The derivative by the fraction.
    #[inline(always)]
    pub fn slope(&self, fraction: f64) -> f64 {
        let [_, b, c, d, e] = self.powers;
        b + fraction * (2.0 * c + fraction * (3.0 * d + fraction * 4.0 * e))
    }
}

#[inline(always)]
pub fn evaluate(curves: &[Curve], fraction: f64, states: &mut [f64]) {
    for (state, curve) in states.iter_mut().zip(curves) {
        *state = curve.at(fraction);
    }
}
