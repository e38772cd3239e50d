//! Controllers, driven as a master drives them, beside the same logic in Rust.

use std::cell::RefCell;
use std::hint::black_box;

use lockstep_lang::{Source, vdm};
use lockstep_model::{Diagnostic, Solver, Time};
use lockstep_sim::component::{Blueprint, Component, Interrupt, Notices, Setup};
use lockstep_sim::controller::Controller;

use crate::measure::{self, Best};
use crate::{LEAST_TURNS, Result};

/// The jobs of one round. Their inputs repeat from round to round.
const JOBS: usize = 1000;
/// Seconds of processor time. A busy neighbour slows the versions unequally, so it is long enough to meet a quiet spell.
const BUDGET: f64 = 2.0;
const LONG_RUN: usize = 10_000_000;

/// A controller with the input `u` and the output `y`.
struct Node {
    component: Box<dyn Component>,
    ports: [usize; 2],
    notices: Notices,
}

impl Node {
    fn new(text: &str) -> Result<Self> {
        let said = |diagnostics: &[Diagnostic]| diagnostics.iter().map(|it| format!("{it}\n")).collect::<String>();
        let lowered = vdm::lower(Source { file: "model.vdmrt", text }, None);
        let model = lowered.model.ok_or_else(|| said(&lowered.diagnostics))?;
        let controller = Controller::new(&model, Default::default(), &[]).map_err(|errors| said(&errors))?;
        let port = |name| controller.interface().find(name).ok_or("a port is missing");
        let setup = Setup {
            name: "model".into(),
            start: Time::ZERO,
            stop: Time::NEVER,
            step: Time::from_millis(1),
            tolerance: 1e-6,
            solver: Solver::Auto,
            seed: 0,
            settings: Vec::new(),
            watched: Vec::new(),
            interrupt: Interrupt::default(),
        };
        let (mut component, mut notices) =
            (controller.instantiate(&setup).map_err(|it| it.to_string())?, Notices::new());
        component.initialise(&mut notices).and_then(|()| component.start(&mut notices)).map_err(|it| it.to_string())?;
        Ok(Self { component, ports: [port("u")?, port("y")?], notices })
    }

    /// One release for each input. Gives the sum of the outputs.
    fn round(&mut self, inputs: &[f64]) -> Result<f64> {
        let mut sum = 0.0;
        for &input in inputs {
            self.component.advance(self.component.next_action(), &mut self.notices).map_err(|it| it.to_string())?;
            self.component.set(self.ports[0], input, 0.0);
            self.component.act(&mut self.notices).map_err(|it| it.to_string())?;
            sum += self.component.values()[self.ports[1]];
        }
        Ok(sum)
    }
}

/// `models/Filter.vdmrt`
#[derive(Default)]
struct Filter {
    taps: [f64; 32],
    history: [f64; 32],
    integral: f64,
    slope: f64,
    last: f64,
}

impl Filter {
    fn new() -> Self {
        Self { taps: std::array::from_fn(|i| (17.0 - (i as f64 - 15.5).abs()) / 288.0), ..Self::default() }
    }

    fn step(&mut self, u: f64) -> f64 {
        self.history.copy_within(..31, 1);
        self.history[0] = u;
        let filtered = self.taps.iter().zip(&self.history).fold(0.0, |sum, (tap, sample)| sum + tap * sample);
        self.slope = 0.9 * self.slope + 0.1 * (filtered - self.last) / 0.001;
        self.last = filtered;
        let deviation = 0.5 - filtered;
        let wanted = 2.0 * deviation + self.integral - 0.01 * self.slope;
        let y = wanted.clamp(-1.5, 1.5);
        self.integral += 0.001 * (0.5 * deviation + y - wanted);
        y
    }

    /// Like a controller, it is given one input at a time.
    fn round(&mut self, inputs: &[f64]) -> f64 {
        inputs.iter().map(|&input| black_box(&mut *self).step(input)).sum()
    }
}

/// Prints the time of a job, that of the Rust version if there is one, the first round's result, and how much the peak
/// of the memory grows over a long run.
pub fn compare(name: &str) -> Result<()> {
    let (text, input): (&str, fn(usize) -> f64) = match name {
        "Filter" => (include_str!("../models/Filter.vdmrt"), |k| (k as f64 / 50.0).sin()),
        _ => (include_str!("../models/Interlocking.vdmrt"), |k| ((k * k / 7 + 5 * k) % 64) as f64),
    };
    let inputs: Vec<_> = (0..JOBS).map(input).collect();
    let (node, filter) = (RefCell::new(Node::new(text)?), RefCell::new(Filter::new()));
    let result = node.borrow_mut().round(&inputs)?;
    if name == "Filter" && result != filter.borrow_mut().round(&inputs) {
        return Err("the two versions of the filter disagree".into());
    }
    let (mut compile, mut run, mut by_hand) = (Best::default(), Best::default(), Best::default());
    while run.turns < LEAST_TURNS || run.spent < BUDGET {
        compile.time(|| Node::new(text))?;
        run.time(|| node.borrow_mut().round(&inputs))?;
        by_hand.time(|| Ok(filter.borrow_mut().round(&inputs)))?;
    }
    let before = measure::peak_memory()?;
    (0..LONG_RUN / JOBS).try_for_each(|_| node.borrow_mut().round(&inputs).map(drop))?;
    println!(
        r#"{{"compile": {:e}, "job": {:e}, "by_hand": {:e}, "result": {result:e}, "growth": {}}}"#,
        compile.seconds,
        run.seconds / JOBS as f64,
        by_hand.seconds / JOBS as f64,
        measure::peak_memory()? - before,
    );
    Ok(())
}
