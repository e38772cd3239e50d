//! What scenes show while there are no results: the model's first instant, since declared start values may be far off.

use std::sync::Arc;

use lockstep_core::studio::model::{Kind, Time};
use lockstep_core::studio::{Command, LiveRun, Trace};

use super::Session;

#[derive(Default)]
pub struct Opening {
    pub trace: Option<Arc<Trace>>,
    run: Option<(LiveRun, Trace)>,
    /// The analysis that the latest run came from.
    serial: u64,
}

impl Opening {
    pub fn is_busy(&self) -> bool {
        self.run.is_some()
    }
}

impl Session {
    pub(super) fn update_opening(&mut self) {
        if self.runner.reached().is_some() {
            return self.opening = Opening::default();
        }
        let serial = self.analyser.serial();
        if self.runner.trace().is_none()
            && self.analyser.is_current()
            && std::mem::replace(&mut self.opening.serial, serial) != serial
        {
            self.opening.run = self.start_opening();
            self.opening.trace.take_if(|_| self.opening.run.is_none());
        }
        let Opening { trace: shown, run, .. } = &mut self.opening;
        while let Some((update, trace)) = run.as_mut().and_then(|(run, trace)| Some((run.poll()?, trace))) {
            trace.append(&update.batch);
            // A fault is left for the real run to tell.
            if !trace.times().is_empty() || update.end.is_some() || update.has_halted {
                *shown = run.take().map(|(_, trace)| Arc::new(trace));
            }
        }
    }

    /// An FMU is a program of its own, which only the user starts.
    fn start_opening(&self) -> Option<(LiveRun, Trace)> {
        let (analysis, context) = (self.analysis(), self.context.clone());
        let mut used = self.project().nodes.keys().filter_map(|it| self.project().implementation(it, self.variant()));
        let is_wanted = !analysis.scenes.is_empty() && used.all(|it| it.kind != Kind::Fmu);
        let plan = analysis.plan.as_ref().filter(|plan| is_wanted && !plan.units.is_empty())?;
        let run =
            LiveRun::start(plan.clone(), plan.start - Time::TICK, Command::Step, move || context.request_repaint());
        Some((run.ok()?, Trace::new(plan.columns.clone())))
    }
}
