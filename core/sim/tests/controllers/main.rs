//! Controllers from text to trace, driven as a master would drive them.

mod buses;
mod cpus;
mod faults;
mod language;
mod observing;
mod synchronisation;
mod timing;

use lockstep_lang::{Source, vdm};
use lockstep_model::{Diagnostic, Time, Value};
use lockstep_sim::component::{Blueprint, Component, Interrupt, Notice, Notices, Setup};
use lockstep_sim::controller::Controller;
use lockstep_sim::observation::{Activity, Observations, Observe, Phase};

const fn ms(millis: i64) -> Time {
    Time::from_millis(millis)
}

/// A class whose `step` runs every 10 ms, unless the sections hold a thread. Whole classes stay as they are.
fn class(sections: &str) -> String {
    let thread = if sections.contains("thread ") { "" } else { "thread periodic(10E6, 0, 0, 0)(step)" };
    let marked = ["input", "output", "parameter"].iter().fold(sections.to_owned(), |text, role| {
        text.replace(&format!("#{role} "), &format!("\n-- @ interface: type = {role};\n"))
    });
    if sections.contains("class ") { marked } else { format!("class C\n{marked}\n{thread}\nend C\n") }
}

fn setup() -> Setup {
    Setup {
        name: "c".into(),
        start: Time::ZERO,
        stop: ms(100),
        step: ms(1),
        tolerance: 1e-6,
        solver: Default::default(),
        seed: 1,
        settings: Vec::new(),
        watched: Vec::new(),
        interrupt: Interrupt::default(),
    }
}

struct Run {
    text: String,
    controller: Controller,
    node: Box<dyn Component>,
    notices: Notices,
}

impl Run {
    fn prepare(sections: &str, mut setup: Setup, settings: &[(&str, Value)]) -> Self {
        let text = class(sections);
        let lowered = vdm::lower(Source { file: "C.vdmrt", text: &text }, None);
        let model = lowered.model.unwrap_or_else(|| panic!("{:#?}\n{text}", lowered.diagnostics));
        let controller = Controller::new(&model, Default::default(), &[]).unwrap();
        let interface = controller.interface();
        setup.watched = (0..interface.variables.len()).collect();
        setup.settings = settings.iter().map(|(name, to)| (interface.find(name).unwrap(), to.clone())).collect();
        Self { text, node: controller.instantiate(&setup).unwrap(), controller, notices: Vec::new() }
    }

    fn started(mut self) -> Self {
        self.node.initialise(&mut self.notices).unwrap();
        self.node.start(&mut self.notices).unwrap();
        self
    }

    fn new(sections: &str) -> Self {
        Self::prepare(sections, setup(), &[]).started()
    }

    /// Runs up to and including `end`, and gives all that it tells an observer.
    fn observe(mut self, end: Time) -> (Self, Observations) {
        self.node.observe(Observe { timeline: true, states: true });
        let mut run = self.started();
        while run.node.next_action() <= end {
            run.step().unwrap();
        }
        run.node.advance(end, &mut run.notices).unwrap();
        run.node.finish(&mut run.notices);
        let observations = run.node.observations().unwrap();
        (run, observations)
    }

    fn warnings(&self) -> Vec<&str> {
        self.notices
            .iter()
            .filter_map(|it| if let Notice::Warning(it) = it { Some(&*it.message) } else { None })
            .collect()
    }

    fn get(&self, name: &str) -> f64 {
        self.node.values()[self.controller.interface().find(name).unwrap()]
    }

    fn set(&mut self, name: &str, value: f64) {
        self.node.set(self.controller.interface().find(name).unwrap(), value, 0.0);
    }

    /// Does all that is due at the next action, and returns its time.
    fn step(&mut self) -> Result<Time, Diagnostic> {
        let time = self.node.next_action();
        self.node.advance(time, &mut self.notices)?;
        self.node.react(&mut self.notices)?;
        if self.node.next_action() == time {
            self.node.act(&mut self.notices)?;
        }
        assert!(self.node.next_action() > time);
        Ok(time)
    }

    /// The variable after each action, up to and including `end`.
    fn trace(&mut self, name: &str, end: Time) -> Vec<(Time, f64)> {
        let mut trace = Vec::new();
        while self.node.next_action() <= end {
            trace.push((self.step().unwrap(), self.get(name)));
        }
        trace
    }

    fn failure(&mut self) -> Diagnostic {
        self.failure_within(100)
    }

    fn failure_within(&mut self, steps: usize) -> Diagnostic {
        (0..steps).find_map(|_| self.step().err()).expect("the run should fail")
    }

    fn place(&self, error: &Diagnostic) -> &str {
        &self.text[error.span.as_ref().unwrap().within(&self.text)]
    }

    fn log(&self) -> Vec<&str> {
        self.notices
            .iter()
            .filter_map(|notice| if let Notice::Log(line) = notice { Some(&**line) } else { None })
            .collect()
    }
}

fn observe(text: &str, end: Time) -> (Run, Observations) {
    Run::prepare(text, setup(), &[]).observe(end)
}

/// When the jobs or messages of the chosen activities entered the chosen phases, in microseconds.
fn times(seen: &Observations, activity: impl Fn(&Activity) -> bool, phase: impl Fn(Phase) -> bool) -> Vec<i64> {
    let chosen = seen.transitions.iter().filter(|it| activity(&seen.activities[it.activity as usize]) && phase(it.to));
    chosen.map(|it| it.time.nanos() / 1000).collect()
}

/// As [`times`], for the jobs of one name.
fn entered(seen: &Observations, name: &str, phase: Phase) -> Vec<i64> {
    let is_job =
        |it: &Activity| !matches!(seen.lanes[it.lane as usize].kind, lockstep_sim::observation::LaneKind::Bus { .. });
    times(seen, |it| it.name == name && is_job(it), |it| it == phase)
}
