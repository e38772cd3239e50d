//! Equation blocks from text to trace, against closed forms.

mod applications;
mod contract;
mod counting;
mod delays;
mod events;
mod failures;
mod findings;
mod invariants;
mod language;
mod methods;
mod networks;
mod overruled;
mod rows;
mod sharing;
mod solutions;
mod stiff;
mod structure;
mod systems;

use lockstep_ir::Model;
use lockstep_lang::{Source, modelica};
use lockstep_model::{Diagnostic, Interface, Time, Value};
use lockstep_sim::component::{Blueprint, Component, Interrupt, Notice, Setup};
use lockstep_sim::equations::EquationBlock;

fn text(body: &str) -> String {
    format!("model M {body} end M;")
}

fn model(body: &str) -> Model {
    let lowered = modelica::lower(Source { file: "M.mo", text: &text(body) }, None);
    lowered.model.unwrap_or_else(|| panic!("{body}: {:#?}", lowered.diagnostics))
}

fn seconds(seconds: f64) -> Time {
    Time::from_seconds(seconds).unwrap()
}

fn setup(stop: f64) -> Setup {
    Setup {
        name: "block".into(),
        start: Time::ZERO,
        stop: seconds(stop),
        step: Time::from_millis(10),
        tolerance: 1e-8,
        solver: Default::default(),
        seed: 0,
        settings: Vec::new(),
        watched: Vec::new(),
        interrupt: Interrupt::default(),
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

/// The least of masters: one component, and a row for each step and each event.
struct Run {
    interface: Interface,
    component: Box<dyn Component>,
    interrupt: Interrupt,
    now: Time,
    rows: Vec<(Time, Vec<f64>)>,
    events: Vec<Time>,
    notices: Vec<Notice>,
}

impl Run {
    fn start(model: &Model, stop: f64, settings: &[(&str, f64)]) -> Result<Self, Diagnostic> {
        let settings = settings.iter().map(|&(name, it)| (model.interface.find(name).unwrap(), Value::Real(it)));
        Self::with(model, Setup { settings: settings.collect(), ..setup(stop) })
    }

    fn with(model: &Model, setup: Setup) -> Result<Self, Diagnostic> {
        let interface = model.interface.clone();
        let setup = Setup { watched: (0..interface.variables.len()).collect(), ..setup };
        let component = EquationBlock::new(model).unwrap().instantiate(&setup)?;
        let (now, rows, events, notices) = Default::default();
        let mut run = Self { interface, component, interrupt: setup.interrupt, now, rows, events, notices };
        run.component.initialise(&mut run.notices)?;
        run.component.start(&mut run.notices)?;
        run.react()?;
        Ok(run)
    }

    fn attempt(body: &str, stop: f64) -> Result<Self, Diagnostic> {
        let mut run = Self::start(&model(body), stop, &[])?;
        run.until(stop).map(|()| run)
    }

    fn of(body: &str, stop: f64) -> Self {
        Self::attempt(body, stop).unwrap_or_else(|error| panic!("{body}: {error}"))
    }

    fn react(&mut self) -> Result<(), Diagnostic> {
        self.component.react(&mut self.notices)?;
        self.rows.push((self.now, self.component.values().to_vec()));
        Ok(())
    }

    fn until(&mut self, stop: f64) -> Result<(), Diagnostic> {
        while self.now < seconds(stop) && !matches!(self.notices.last(), Some(Notice::Finished(_))) {
            let reach = self.component.look_ahead(seconds(stop))?;
            assert!(self.now < reach.time && reach.time <= seconds(stop));
            self.now = self.component.advance(reach.time, &mut self.notices)?;
            if reach.event {
                self.events.push(self.now);
                self.rows.push((self.now, self.component.values().to_vec()));
            }
            self.react()?;
        }
        Ok(())
    }

    fn set(&mut self, name: &str, value: f64, slope: f64) {
        self.component.set(self.interface.find(name).unwrap(), value, slope);
        self.react().unwrap();
    }

    fn last(&self, name: &str) -> f64 {
        self.component.values()[self.interface.find(name).unwrap()]
    }

    fn column(&self, name: &str) -> impl Iterator<Item = (f64, f64)> {
        let index = self.interface.find(name).unwrap();
        self.rows.iter().map(move |(time, values)| (time.seconds(), values[index]))
    }

    #[track_caller]
    fn follows(&self, name: &str, tolerance: f64, exact: impl Fn(f64) -> f64) {
        for (time, value) in self.column(name) {
            assert!((value - exact(time)).abs() <= tolerance, "{name}({time}) is {value}, not {}", exact(time));
        }
    }
}
