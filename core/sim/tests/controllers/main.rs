//! Controllers from text to trace, driven as a master would drive them.

mod faults;
mod language;
mod timing;

use lockstep_lang::{Source, vdm};
use lockstep_model::{Diagnostic, Time, Value};
use lockstep_sim::component::{Blueprint, Component, Interrupt, Notice, Notices, Setup};
use lockstep_sim::controller::Controller;

const fn ms(millis: i64) -> Time {
    Time::from_millis(millis)
}

/// A class whose `step` runs every 10 ms, unless the sections hold a thread.
fn class(sections: &str) -> String {
    let thread = if sections.contains("periodic") { "" } else { "thread periodic(10E6, 0, 0, 0)(step)" };
    let marked = ["input", "output", "parameter"].iter().fold(sections.to_owned(), |text, role| {
        text.replace(&format!("#{role} "), &format!("\n-- @ interface: type = {role};\n"))
    });
    format!("class C\n{marked}\n{thread}\nend C\n")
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
        let controller = Controller::new(&model).unwrap();
        setup.settings = settings.iter().map(|(name, to)| (model.interface.find(name).unwrap(), to.clone())).collect();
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
        (0..100).find_map(|_| self.step().err()).expect("the run should fail")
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
