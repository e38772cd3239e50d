//! Steinebach's Rodas5P: a Rosenbrock method of order 5, L-stable and stiffly accurate, with an embedded solution and
//! dense output of order 4. Each stage solves `(1/(γh) - J) k = f(y + Σ a k) + Σ c k / h + d h ∂f/∂t`.

use super::linear::Shifted;
use super::step::{Curve, Stride, Trial, evaluate, greater, largest, relative, rows};
use super::{Dynamics, Instant, NANOSECOND};

const GAMMA: f64 = 0.21193756319429014;
const NODES: [f64; 8] =
    [0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0];
const D: [f64; 8] =
    [GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0.0, 0.0, 0.0];

/// From the second stage on. Each of the last two stages, and the solution, adds one more `k` to the stage before.
const A: [&[f64]; 5] = [
    &[3.0],
    &[2.849394379747939, 0.45842242204463923],
    &[-6.954028509809101, 2.489845061869568, -10.358996098473584],
    &[2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    &[-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946],
];

#[rustfmt::skip]
const C: [&[f64]; 7] = [
    &[-14.155112264123755],
    &[-17.97296035885952, -2.859693295451294],
    &[147.12150275711716, -1.41221402718213, 71.68940251302358],
    &[165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    &[24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
    &[30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
      -28.087943162872662],
    &[37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
      -54.66780262877968, -9.48861652309627],
];

#[rustfmt::skip]
const DENSE: [[f64; 8]; 3] = [
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722],
];

/// Where the curve is held against the equations. Its leading error terms are near their peaks here.
const INSPECTED: f64 = 0.43;
const MOST_ITERATIONS: usize = 8;

#[derive(Clone, Debug)]
pub struct Rosenbrock {
    /// At the start of the step, if `current`, and at its end.
    jacobian: Vec<f64>,
    next_jacobian: Vec<f64>,
    current: bool,
    matrix: Shifted,
    /// The eight `k`, the derivative of the rates by the time, and two rows to work in.
    stages: Vec<f64>,
    /// Tends to the eigenvector of the fastest eigenvalue.
    mode: Vec<f64>,
}

impl Rosenbrock {
    pub fn new(model: &impl Dynamics) -> Self {
        let (starts, rows) = model.pattern();
        let (size, jacobian) = (starts.len() - 1, vec![0.0; rows.len()]);
        Self {
            next_jacobian: jacobian.clone(),
            jacobian,
            current: false,
            matrix: Shifted::new(starts, rows),
            stages: vec![0.0; 11 * size],
            mode: vec![0.0; size],
        }
    }

    /// Notes that the next attempt starts where the last one ended.
    pub fn go_on(&mut self) {
        std::mem::swap(&mut self.jacobian, &mut self.next_jacobian);
    }

    /// Notes that the next attempt starts elsewhere, or with other equations.
    pub fn restart(&mut self) {
        self.current = false;
    }

    /// Gives the error in units of the tolerance, and fills in `curves` if that is at most one.
    pub fn attempt<D: Dynamics>(
        &mut self,
        model: &mut D,
        stride: &Stride,
        trial: &mut Trial,
        curves: &mut [Curve],
    ) -> Result<f64, D::Fault> {
        if !std::mem::replace(&mut self.current, true) {
            linearise(model, stride.start, &trial.start.states, &mut self.jacobian);
        }
        let shift = (GAMMA * stride.length).recip();
        if self.matrix.factor(shift, &self.jacobian).is_err() {
            return Ok(f64::INFINITY);
        }
        self.differentiate_by_time(model, stride, trial)?;
        self.take_stages(model, stride, trial)?;
        let error = largest(&trial.errors) / trial.tolerance;
        if error > 1.0 {
            return Ok(self.land(model, stride, trial, curves).unwrap_or(error));
        }
        self.draw(trial, curves);
        // A fast state lands on its slow solution however long the step, so the embedded solution says nothing of
        // the way there. Within a nanosecond that is of no interest, and a faster transient can be stepped over.
        if stride.length > NANOSECOND {
            self.inspect(model, stride, INSPECTED, trial, curves)?;
        }
        if largest(&trial.errors) <= trial.tolerance {
            model.rates(stride.end, &trial.end.states, &mut trial.end.rates)?;
            linearise(model, stride.end, &trial.end.states, &mut self.next_jacobian);
            // Where stiffness ends within the step, as when a diode blocks, the old Jacobian holds a state still and
            // hides the error as well.
            if is_stiffer(&self.jacobian, &self.next_jacobian, shift) {
                if self.matrix.factor(shift, &self.next_jacobian).is_err() {
                    return Ok(f64::INFINITY);
                }
                self.inspect(model, stride, 1.0, trial, curves)?;
            }
        }
        Ok(largest(&trial.errors) / trial.tolerance)
    }

    /// Where stiffness sets in just ahead, as when a diode conducts, the stages know nothing of it and are thrown back,
    /// step after step. One implicit Euler step gets into the stiff region. Gives its error, if that is acceptable.
    fn land(
        &mut self,
        model: &mut impl Dynamics,
        stride: &Stride,
        trial: &mut Trial,
        curves: &mut [Curve],
    ) -> Option<f64> {
        let Trial { start, end, nominals, tolerance, .. } = trial;
        let (size, step) = (curves.len(), stride.length);
        let [change, errors] = rows(&mut self.stages, size);
        (0..size).for_each(|i| end.states[i] = start.states[i] + step * start.rates[i]);
        linearise(model, stride.end, &end.states, &mut self.next_jacobian);
        if !is_stiffer(&self.next_jacobian, &self.jacobian, step.recip()) {
            return None;
        }
        for _ in 0..MOST_ITERATIONS {
            model.rates(stride.end, &end.states, &mut end.rates).ok()?;
            (0..size).for_each(|i| change[i] = end.rates[i] - (end.states[i] - start.states[i]) / step);
            self.matrix.factor(step.recip(), &self.next_jacobian).ok()?;
            self.matrix.solve(change);
            (0..size).for_each(|i| errors[i] = relative(change[i], nominals[i], start.states[i], end.states[i]));
            if largest(errors) <= (1e-6 * *tolerance).max(4.0 * f64::EPSILON) {
                for (i, curve) in curves.iter_mut().enumerate() {
                    let (from, to) = (start.states[i], end.states[i]);
                    curve.powers = [from, to - from, 0.0, 0.0, 0.0];
                    errors[i] = relative((to - from - step * start.rates[i]) / 2.0, nominals[i], from, to);
                }
                return Some(largest(errors) / *tolerance).filter(|&error| error <= 1.0);
            }
            accumulate(&mut end.states, 1.0, &[1.0], change);
            linearise(model, stride.end, &end.states, &mut self.next_jacobian);
        }
        None
    }

    /// A difference of second order that looks forward only, since the equations may have just changed.
    fn differentiate_by_time<D: Dynamics>(
        &mut self,
        model: &mut D,
        stride: &Stride,
        trial: &Trial,
    ) -> Result<(), D::Fault> {
        let (size, lapse) = (self.mode.len(), stride.length / 1024.0);
        let [near, far] = rows(&mut self.stages[8 * size..], size);
        model.rates(stride.start.later(lapse), &trial.start.states, near)?;
        if *near == *trial.start.rates {
            near.fill(0.0);
            return Ok(());
        }
        model.rates(stride.start.later(2.0 * lapse), &trial.start.states, far)?;
        for ((near, far), here) in near.iter_mut().zip(far).zip(&trial.start.rates) {
            *near = (2.0 * (*near - here) - 0.5 * (*far - here)) / lapse;
        }
        Ok(())
    }

    fn take_stages<D: Dynamics>(&mut self, model: &mut D, stride: &Stride, trial: &mut Trial) -> Result<(), D::Fault> {
        let (size, step) = (self.mode.len(), stride.length);
        let (stages, by_time) = self.stages.split_at_mut(8 * size);
        let (from, to) = (&trial.start.states, &mut trial.end.states);
        for stage in 0..8 {
            let (earlier, k) = stages[..(stage + 1) * size].split_at_mut(stage * size);
            if stage == 0 {
                k.copy_from_slice(&trial.start.rates);
            } else {
                if let Some(weights) = A.get(stage - 1) {
                    to.copy_from_slice(from);
                    accumulate(to, 1.0, weights, earlier);
                } else {
                    accumulate(to, 1.0, &[1.0], &earlier[(stage - 1) * size..]);
                }
                model.rates(stride.at(NODES[stage]), to, k)?;
                accumulate(k, step.recip(), C[stage - 1], earlier);
            }
            if D[stage] != 0.0 {
                accumulate(k, step, &D[stage..=stage], by_time);
            }
            self.matrix.solve(k);
        }
        for (i, last) in stages[7 * size..].iter().enumerate() {
            to[i] += last;
            trial.errors[i] = relative(*last, trial.nominals[i], from[i], to[i]);
        }
        Ok(())
    }

    fn draw(&mut self, trial: &Trial, curves: &mut [Curve]) {
        let size = curves.len();
        let (stages, spare) = self.stages.split_at_mut(8 * size);
        spare.fill(0.0);
        let mut sums: [_; 3] = rows(spare, size);
        sums.iter_mut().zip(&DENSE).for_each(|(sum, weights)| accumulate(sum, 1.0, weights, stages));
        for (i, curve) in curves.iter_mut().enumerate() {
            let (from, [a, b, c]) = (trial.start.states[i], [sums[0][i], sums[1][i], sums[2][i]]);
            curve.powers = [from, trial.end.states[i] - from + a, b - a, c - b, -c];
        }
    }

    /// Raises the errors to what follows from the curves' failure to obey the equations at `fraction`.
    fn inspect<D: Dynamics>(
        &mut self,
        model: &mut D,
        stride: &Stride,
        fraction: f64,
        trial: &mut Trial,
        curves: &[Curve],
    ) -> Result<(), D::Fault> {
        let [states, defects] = rows(&mut self.stages, curves.len());
        evaluate(curves, fraction, states);
        model.rates(stride.at(fraction), states, defects)?;
        let pace = stride.length.recip();
        defects.iter_mut().zip(curves).for_each(|(defect, curve)| *defect -= pace * curve.slope(fraction));
        self.matrix.solve(defects);
        for (i, error) in trial.errors.iter_mut().enumerate() {
            *error = greater(*error, relative(defects[i], trial.nominals[i], trial.start.states[i], states[i]));
        }
        Ok(())
    }

    /// The size of the fastest eigenvalue, by a power iteration that goes on from step to step. It takes two products
    /// at a time, since an oscillation swaps large and small states in each.
    pub fn fastest_rate(&mut self, model: &impl Dynamics) -> f64 {
        let (starts, entries) = model.pattern();
        let multiply = |vector: &[f64], product: &mut [f64]| {
            product.fill(0.0);
            for (column, factor) in vector.iter().enumerate() {
                (starts[column]..starts[column + 1]).for_each(|it| product[entries[it]] += self.jacobian[it] * factor);
            }
        };
        let length = |vector: &[f64]| vector.iter().fold(0.0, |most, entry| greater(entry.abs(), most));
        // A trace of every mode is kept alive, since any of them may become the fastest.
        for (index, entry) in self.mode.iter_mut().enumerate() {
            *entry += 1e-16 * f64::from((index as u32 + 1).wrapping_mul(0x9E37_79B9) as i32);
        }
        let (before, halfway) = (length(&self.mode), &mut self.stages[..self.mode.len()]);
        multiply(&self.mode, halfway);
        multiply(halfway, &mut self.mode);
        let after = length(&self.mode);
        let scale = after.recip();
        self.mode.iter_mut().for_each(|entry| *entry = Some(*entry * scale).filter(|it| it.is_finite()).unwrap_or(0.0));
        (after / before).sqrt()
    }
}

/// A slope that does not exist, like that of a square root at zero, is taken as zero. The error control copes.
fn linearise(model: &mut impl Dynamics, at: Instant, states: &[f64], jacobian: &mut [f64]) {
    if model.jacobian(at, states, jacobian).is_err() {
        jacobian.fill(0.0);
    }
    jacobian.iter_mut().for_each(|entry| *entry = if entry.is_finite() { *entry } else { 0.0 });
}

/// Whether an entry of one Jacobian is far larger than the other's, and large enough to matter beside `shift`.
fn is_stiffer(jacobian: &[f64], other: &[f64], shift: f64) -> bool {
    jacobian.iter().zip(other).any(|(entry, other)| entry.abs() > shift + 4.0 * other.abs())
}

/// Adds the first rows of `rows`, each times its weight and `scale`.
#[inline]
fn accumulate(sum: &mut [f64], scale: f64, weights: &[f64], rows: &[f64]) {
    let size = sum.len();
    for (pair, weights) in weights.chunks(2).enumerate() {
        let (a, first) = (scale * weights[0], &rows[2 * pair * size..][..size]);
        if let Some(weight) = weights.get(1) {
            let (b, second) = (scale * weight, &rows[(2 * pair + 1) * size..][..size]);
            sum.iter_mut().zip(first).zip(second).for_each(|((sum, x), y)| *sum += a * x + b * y);
        } else {
            sum.iter_mut().zip(first).for_each(|(sum, x)| *sum += a * x);
        }
    }
}
