//! The models written in Rust, and a bare loop around the integrator. The compiler sees the equations and the solver
//! together, with every parameter a constant, and nothing is checked.

use std::convert::Infallible;
use std::f64::consts::PI;

use lockstep_model::Time;
use lockstep_sim::component::{Interrupt, Setup};
use lockstep_sim::equations::solver::{Dynamics, Instant, Integrator, Latch};
use lockstep_sim::master::Batch;
use lockstep_sim::plan::Plan;

use crate::Result;

type Done = std::result::Result<(), Infallible>;

const FULL_PAIR: (&[usize], &[usize]) = (&[0, 2, 4], &[0, 1, 0, 1]);

pub trait Model: Dynamics<Fault = Infallible> {
    fn start(&self) -> Vec<f64>;

    fn event(&mut self, _states: &mut [f64]) {}
}

pub struct Task {
    setup: Setup,
    interval: Time,
}

impl Task {
    pub fn like(&Plan { start, stop, step, tolerance, solver, interval, .. }: &Plan) -> Self {
        let (name, settings, watched, interrupt) = (String::new(), Vec::new(), Vec::new(), Interrupt::default());
        let setup = Setup { name, start, stop, step, tolerance, solver, seed: 0, settings, watched, interrupt };
        Self { setup, interval: interval.unwrap_or(step) }
    }

    pub fn run(&self, mut model: impl Model) -> Result<Batch> {
        let (model, stop) = (&mut model, self.setup.stop);
        let mut rows = Batch { times: vec![self.setup.start], values: model.start(), ..Batch::default() };
        let mut integrator = Integrator::new(model, vec![1.0; rows.values.len()], &self.setup);
        integrator.states().copy_from_slice(&rows.values);
        integrator.restart(model, self.setup.start.into())?;
        let mut next = self.setup.start + self.interval;
        while integrator.position().tick < stop {
            integrator.explore(model, stop).map_err(|halt| format!("{halt:?}"))?;
            let position = integrator.position();
            while next <= position.tick {
                let at_end = position == next.into();
                rows.values.extend(if at_end { &*integrator.states() } else { integrator.interpolate(model, next)? });
                rows.times.push(next);
                next = next + self.interval;
            }
            if integrator.arrive().is_some() {
                model.event(integrator.states());
                integrator.restart(model, position)?;
            }
        }
        Ok(rows)
    }
}

pub struct VanDerPol;

impl Dynamics for VanDerPol {
    type Fault = Infallible;

    fn rates(&mut self, _: Instant, states: &[f64], rates: &mut [f64]) -> Done {
        let (x, v) = (states[0], states[1]);
        rates.copy_from_slice(&[v, (1.0 - x * x) * v - x]);
        Ok(())
    }

    fn pattern(&self) -> (&[usize], &[usize]) {
        FULL_PAIR
    }

    fn jacobian(&mut self, _: Instant, states: &[f64], values: &mut [f64]) -> Done {
        values.copy_from_slice(&[0.0, -2.0 * states[0] * states[1] - 1.0, 1.0, 1.0 - states[0] * states[0]]);
        Ok(())
    }
}

impl Model for VanDerPol {
    fn start(&self) -> Vec<f64> {
        vec![2.0, 0.0]
    }
}

#[derive(Default)]
pub struct Ball {
    below: [Latch; 1],
}

impl Dynamics for Ball {
    type Fault = Infallible;

    fn rates(&mut self, _: Instant, states: &[f64], rates: &mut [f64]) -> Done {
        rates.copy_from_slice(&[states[1], -9.81]);
        Ok(())
    }

    fn pattern(&self) -> (&[usize], &[usize]) {
        FULL_PAIR
    }

    fn jacobian(&mut self, _: Instant, _: &[f64], values: &mut [f64]) -> Done {
        values.copy_from_slice(&[0.0, 0.0, 1.0, 0.0]);
        Ok(())
    }

    fn visit(&mut self, _: Instant, states: &[f64]) -> Done {
        (self.below[0].gap, self.below[0].present) = (states[0], f64::from(states[0] < 0.0));
        Ok(())
    }

    fn latches(&self) -> &[Latch] {
        &self.below
    }
}

impl Model for Ball {
    fn start(&self) -> Vec<f64> {
        vec![1.0, 0.0]
    }

    fn event(&mut self, states: &mut [f64]) {
        self.below[0].held = f64::from(states[0] < 0.0);
        if states[0] < 0.0 {
            states[1] *= -0.9;
        }
    }
}

pub struct Rod {
    gain: f64,
    starts: Vec<usize>,
    rows: Vec<usize>,
}

impl Rod {
    pub fn new(size: usize) -> Self {
        let starts = (0..=size).map(|column| (3 * column).saturating_sub(1).min(3 * size - 2)).collect();
        let rows = (0..size).flat_map(|column| column.saturating_sub(1)..size.min(column + 2)).collect();
        Self { gain: (size as f64 + 1.0).powi(2), starts, rows }
    }
}

impl Dynamics for Rod {
    type Fault = Infallible;

    fn rates(&mut self, _: Instant, states: &[f64], rates: &mut [f64]) -> Done {
        let (gain, last) = (self.gain, states.len() - 1);
        rates[0] = gain * (states[1] - 2.0 * states[0]);
        for (rate, near) in rates[1..].iter_mut().zip(states.windows(3)) {
            *rate = gain * (near[0] - 2.0 * near[1] + near[2]);
        }
        rates[last] = gain * (states[last - 1] - 2.0 * states[last]);
        Ok(())
    }

    fn pattern(&self) -> (&[usize], &[usize]) {
        (&self.starts, &self.rows)
    }

    fn jacobian(&mut self, _: Instant, _: &[f64], values: &mut [f64]) -> Done {
        values.fill(self.gain);
        values.iter_mut().step_by(3).for_each(|diagonal| *diagonal *= -2.0);
        Ok(())
    }
}

impl Model for Rod {
    fn start(&self) -> Vec<f64> {
        let angles = (1..self.starts.len()).map(|node| PI * node as f64 / self.starts.len() as f64);
        angles.map(|angle| angle.sin() + (7.0 * angle).sin()).collect()
    }
}
