//! The two methods, and the choice between them.

use lockstep_model::Solver;

use super::Dynamics;
use super::dormand_prince::DormandPrince;
use super::rosenbrock::Rosenbrock;
use super::step::{Curve, Stride, Trial};

// The next three are products of the step and the fastest eigenvalue. The explicit method is stable up to about 3.3.
/// Stability bounds the explicit step.
const UNSTABLE: f64 = 2.5;
/// The fastest mode has died out, or the step would be shorter, and yet it may spoil the explicit method's accuracy.
const SUSPECT: f64 = 0.8;
/// A stiff step earns its cost.
const FRUITFUL: f64 = 10.0;

/// An error, in units of the tolerance, that hints at instability.
const WILD: f64 = 100.0;

/// The evidence of one step at the bound of stability. A suspect step counts one.
const WEIGHT: u32 = 8;
const LEAST_PATIENCE: u32 = 10 * WEIGHT;
/// This many steps in a row without a sign of stiffness clear the evidence, or end a stiff spell.
const CALM: u32 = 10;
/// Without evidence, only one explicit step of so many is examined.
const SAMPLING: u32 = 8;

#[derive(Clone, Debug)]
pub struct Method {
    choice: Solver,
    explicit: DormandPrince,
    /// Made when it is first needed.
    implicit: Option<Box<Rosenbrock>>,
    stiff: bool,
    evidence: u32,
    /// The evidence that starts a stiff spell. It doubles with each spell that was of no use.
    patience: u32,
    fruitful: bool,
    calm: u32,
    unexamined: u32,
    /// The logarithm of the last accepted error.
    last_error: f64,
}

impl Method {
    pub fn new(choice: Solver, size: usize) -> Self {
        Self {
            choice,
            explicit: DormandPrince::new(size),
            implicit: None,
            stiff: choice == Solver::Stiff && size > 0,
            evidence: 0,
            patience: LEAST_PATIENCE,
            fruitful: false,
            calm: 0,
            unexamined: 0,
            last_error: 0.0,
        }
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
        if self.stiff {
            self.implicit.get_or_insert_with(|| Box::new(Rosenbrock::new(model))).attempt(model, stride, trial, curves)
        } else {
            let error = self.explicit.attempt(model, stride, trial, curves)?;
            // A stiff region that throws every step back is never seen in an accepted one.
            if error > WILD {
                (self.evidence, self.calm) = (self.evidence.saturating_add(WEIGHT), 0);
            }
            Ok(error)
        }
    }

    /// By how much the step should change after `error`. The explicit method also heeds the error before, which
    /// steadies it. The logarithm and the power are read off the bits, to within 6%: the next step waits for this.
    #[inline]
    pub fn factor(&mut self, error: f64) -> f64 {
        const ONE: i64 = 1.0_f64.to_bits() as i64;
        const OCTAVE: f64 = (1_i64 << 52) as f64;
        let logarithm = (error.to_bits() as i64 - ONE) as f64;
        let power =
            if self.stiff || error > 1.0 { -0.2 * logarithm } else { 0.04 * self.last_error - 0.17 * logarithm };
        if error <= 1.0 {
            self.last_error = logarithm.max(-13.0 * OCTAVE);
        }
        (0.88 * f64::from_bits((ONE + power as i64) as u64)).clamp(0.1, 6.0)
    }

    #[inline]
    pub fn restart(&mut self) {
        if let Some(implicit) = &mut self.implicit {
            implicit.restart();
        }
    }

    /// Takes note of an accepted step, and chooses the method of the next. True if the user's choice of the explicit
    /// method has held it back.
    #[inline]
    pub fn accept(&mut self, model: &impl Dynamics, step: f64, trial: &Trial) -> bool {
        self.unexamined += 1;
        (self.stiff || self.evidence > 0 || self.unexamined >= SAMPLING) && self.examine(model, step, trial)
    }

    fn examine(&mut self, model: &impl Dynamics, step: f64, trial: &Trial) -> bool {
        self.unexamined = 0;
        if let Some(implicit) = self.implicit.as_mut().filter(|_| self.stiff) {
            implicit.go_on();
            if self.choice == Solver::Auto {
                let product = step * implicit.fastest_rate(model);
                self.fruitful |= product > FRUITFUL;
                self.calm = if product > UNSTABLE { 0 } else { self.calm + 1 };
                if self.calm >= CALM {
                    self.patience = if self.fruitful { LEAST_PATIENCE } else { (2 * self.patience).min(1 << 16) };
                    self.stiff = false;
                }
            }
            return false;
        }
        let product = step * self.explicit.fastest_rate(trial);
        if product > SUSPECT {
            (self.evidence, self.calm) = (self.evidence.saturating_add(if product > UNSTABLE { WEIGHT } else { 1 }), 0);
        } else if self.calm < CALM {
            self.calm += 1;
        } else {
            self.evidence = 0;
        }
        if self.evidence >= self.patience {
            self.turn_stiff();
        }
        self.choice == Solver::Explicit && product > UNSTABLE
    }

    /// Starts a stiff spell, if that is a change and the choice is ours.
    pub fn turn_stiff(&mut self) -> bool {
        let turns = self.choice == Solver::Auto && !self.stiff;
        if turns {
            (self.stiff, self.fruitful, self.evidence, self.calm) = (true, false, 0, 0);
            self.restart();
        }
        turns
    }
}
