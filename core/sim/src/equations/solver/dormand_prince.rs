//! The explicit Runge-Kutta pair of Dormand and Prince, of orders 5 and 4, with dense output of order 4.
//!
//! Every sum is over the rates' differences from the first, so a constant rate is integrated without rounding. The
//! weights of the first rate are therefore left out.

use super::Dynamics;
use super::step::{Curve, Stride, Trial, largest, relative, rows};

const NODES: [f64; 5] = [1.0 / 5.0, 3.0 / 10.0, 4.0 / 5.0, 8.0 / 9.0, 1.0];
const THIRD: [f64; 1] = [9.0 / 40.0];
const FOURTH: [f64; 2] = [-56.0 / 15.0, 32.0 / 9.0];
const FIFTH: [f64; 3] = [-25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
const SIXTH: [f64; 4] = [-355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];

/// These begin at the third stage. The seventh is the rate at the solution, and so the first of the next step.
const SOLUTION: [f64; 4] = [500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR: [f64; 5] = [-71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
const DENSE: [f64; 5] = [
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// For each stage after the first, its fraction of the step and the weights of the latest rates before it.
pub const STAGES: [(f64, &[f64]); 6] = [
    (NODES[0], &[]),
    (NODES[1], &THIRD),
    (NODES[2], &FOURTH),
    (NODES[3], &FIFTH),
    (NODES[4], &SIXTH),
    (1.0, &SOLUTION),
];

#[derive(Clone, Debug)]
pub struct DormandPrince {
    /// As [`Dynamics::stages`] writes them.
    stages: Vec<f64>,
}

impl DormandPrince {
    pub fn new(size: usize) -> Self {
        Self { stages: vec![0.0; 8 * size] }
    }

    /// Gives the error in units of the tolerance, and fills in `curves` if that is at most one.
    #[inline]
    pub fn attempt<D: Dynamics>(
        &mut self,
        model: &mut D,
        stride: &Stride,
        trial: &mut Trial,
        curves: &mut [Curve],
    ) -> Result<f64, D::Fault> {
        // With the size as a constant, the loops vanish.
        match curves.len() {
            0 => Ok(0.0),
            1 => self.attempt_sized::<D, 1>(model, stride, trial, curves),
            2 => self.attempt_sized::<D, 2>(model, stride, trial, curves),
            3 => self.attempt_sized::<D, 3>(model, stride, trial, curves),
            4 => self.attempt_sized::<D, 4>(model, stride, trial, curves),
            _ => self.attempt_sized::<D, 0>(model, stride, trial, curves),
        }
    }

    /// A `SIZE` of zero stands for any.
    #[inline(never)]
    fn attempt_sized<D: Dynamics, const SIZE: usize>(
        &mut self,
        model: &mut D,
        stride: &Stride,
        trial: &mut Trial,
        curves: &mut [Curve],
    ) -> Result<f64, D::Fault> {
        let (size, step) = (if SIZE == 0 { curves.len() } else { SIZE }, stride.length);
        let (from, k1) = (&trial.start.states[..size], &trial.start.rates[..size]);
        let (to, k7) = (&mut trial.end.states[..size], &mut trial.end.rates[..size]);
        let done = model.stages(stride, from, k1, &mut self.stages[..8 * size]);
        let [k2, k3, k4, k5, k6, last_rates, states, last_states] = rows(&mut self.stages, size);
        if done {
            to.copy_from_slice(last_states);
            k7.copy_from_slice(last_rates);
        } else {
            advance(states, from, k1, step, NODES[0], [], []);
            model.rates(stride.at(NODES[0]), states, k2)?;
            advance(states, from, k1, step, NODES[1], THIRD, [k2]);
            model.rates(stride.at(NODES[1]), states, k3)?;
            advance(states, from, k1, step, NODES[2], FOURTH, [k2, k3]);
            model.rates(stride.at(NODES[2]), states, k4)?;
            advance(states, from, k1, step, NODES[3], FIFTH, [k2, k3, k4]);
            model.rates(stride.at(NODES[3]), states, k5)?;
            advance(states, from, k1, step, NODES[4], SIXTH, [k2, k3, k4, k5]);
            model.rates(stride.end, states, k6)?;
            advance(to, from, k1, step, 1.0, SOLUTION, [k3, k4, k5, k6]);
            model.rates(stride.end, to, k7)?;
        }

        let (errors, nominals) = (&mut trial.errors[..size], &trial.nominals[..size]);
        for i in 0..size {
            let error = step * bend(-0.0, ERROR, [k3[i], k4[i], k5[i], k6[i], k7[i]], k1[i]);
            errors[i] = relative(error, nominals[i], from[i], to[i]);
        }
        let error = largest(errors) * trial.tolerance.recip();
        if error <= 1.0 {
            for (i, curve) in curves[..size].iter_mut().enumerate() {
                let quartic = step * bend(-0.0, DENSE, [k3[i], k4[i], k5[i], k6[i], k7[i]], k1[i]);
                let bend = step * bend(-0.0, SOLUTION, [k3[i], k4[i], k5[i], k6[i]], k1[i]);
                let turn = step * (k7[i] - k1[i]);
                let (square, cube) = (3.0 * bend - turn + quartic, turn - 2.0 * bend - 2.0 * quartic);
                curve.powers = [from[i], step * k1[i], square, cube, quartic];
            }
        }
        Ok(error)
    }

    /// The size of the fastest eigenvalue, as the last two stages of the last attempt show it. They are at one time.
    pub fn fastest_rate(&self, trial: &Trial) -> f64 {
        let size = trial.nominals.len();
        let (rates, states) = (&self.stages[4 * size..][..size], &self.stages[6 * size..][..size]);
        let (mut rise, mut run) = (0.0, f64::MIN_POSITIVE);
        for i in 0..size {
            let weight = (trial.nominals[i] + states[i].abs()).recip();
            rise += (weight * (trial.end.rates[i] - rates[i])).powi(2);
            run += (weight * (trial.end.states[i] - states[i])).powi(2);
        }
        (rise / run).sqrt()
    }
}

#[inline(always)]
fn bend<const N: usize>(mut sum: f64, weights: [f64; N], rates: [f64; N], first: f64) -> f64 {
    for stage in 0..N {
        sum += weights[stage] * (rates[stage] - first);
    }
    sum
}

/// The states at one stage.
#[inline(always)]
fn advance<const N: usize>(
    states: &mut [f64],
    from: &[f64],
    first: &[f64],
    step: f64,
    node: f64,
    mut weights: [f64; N],
    rates: [&[f64]; N],
) {
    weights.iter_mut().for_each(|weight| *weight *= step);
    for i in 0..states.len() {
        let mut column = [0.0; N];
        for stage in 0..N {
            column[stage] = rates[stage][i];
        }
        states[i] = from[i] + bend(step * node * first[i], weights, column, first[i]);
    }
}
