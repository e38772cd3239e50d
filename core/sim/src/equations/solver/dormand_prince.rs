//! The explicit Runge-Kutta pair of Dormand and Prince, of orders 5 and 4, with dense output of order 4.

const NODES: [f64; 6] = [1.0 / 5.0, 3.0 / 10.0, 4.0 / 5.0, 8.0 / 9.0, 1.0, 1.0];

/// The last row gives the solution, so the last stage is the first of the next step.
const TABLEAU: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];

const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// One state within a step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Track {
    pub value: f64,
    /// At each stage. The first belongs to `value`.
    pub rates: [f64; 7],
    pub nominal: f64,
}

/// One state over a step, as a polynomial in the fraction of the step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Curve {
    powers: [f64; 5],
    end: f64,
}

impl Curve {
    #[inline]
    pub fn at(&self, fraction: f64) -> f64 {
        if fraction >= 1.0 { self.end } else { self.powers.iter().rfold(0.0, |sum, power| sum * fraction + power) }
    }
}

/// The stages after the first, each with its fraction of the step.
pub fn stages() -> impl Iterator<Item = (usize, f64)> {
    (1..).zip(NODES)
}

impl Track {
    /// The weighted sum of the rates' differences from the first, which is exactly zero for a constant rate.
    #[inline]
    fn bend(&self, weights: &[f64]) -> f64 {
        weights.iter().zip(&self.rates).skip(1).map(|(weight, rate)| weight * (rate - self.rates[0])).sum()
    }

    /// The value at which `stage` is evaluated.
    #[inline]
    pub fn argument(&self, stage: usize, step: f64) -> f64 {
        self.value + step * (NODES[stage - 1] * self.rates[0] + self.bend(TABLEAU[stage - 1]))
    }

    /// The local error, relative to the size of the state.
    #[inline]
    pub fn error(&self, step: f64) -> f64 {
        let end = self.argument(6, step);
        let error = (step * self.bend(&ERROR)).abs() / (self.nominal + self.value.abs().max(end.abs()));
        if end.is_finite() && !error.is_nan() { error } else { f64::INFINITY }
    }

    pub fn curve(&self, step: f64) -> Curve {
        let (bend, turn) = (step * self.bend(TABLEAU[5]), step * (self.rates[6] - self.rates[0]));
        let quartic = step * self.bend(&DENSE);
        let (square, cube) = (3.0 * bend - turn + quartic, turn - 2.0 * bend - 2.0 * quartic);
        Curve { powers: [self.value, step * self.rates[0], square, cube, quartic], end: self.argument(6, step) }
    }

    /// Whether the rate turns back and forth within the step, as it does along a switch that raises no event.
    pub fn flutters(&self) -> bool {
        self.rates.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count() > 1
    }

    pub fn accept(&mut self, step: f64) {
        (self.value, self.rates[0]) = (self.argument(6, step), self.rates[6]);
    }
}

/// Whether stability, and not accuracy, bounds the step: the last two stages estimate the largest eigenvalue.
pub fn is_stiff(tracks: &[Track]) -> bool {
    let rates: f64 = tracks.iter().map(|track| (track.rates[6] - track.rates[5]).powi(2)).sum();
    let values: f64 = tracks.iter().map(|it| (it.bend(TABLEAU[5]) - it.bend(TABLEAU[4])).powi(2)).sum();
    rates > 2.5 * 2.5 * values
}
