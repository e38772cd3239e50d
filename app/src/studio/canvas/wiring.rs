//! Dragging a wire from one pin to another.

use std::collections::BTreeSet;

use egui::{Id, PopupAnchor, Pos2, Tooltip, Ui};
use lockstep_core::studio::model::{Diagnostic, Wire};

use super::diagram::{Diagram, wire_between};
use super::graph::Shown;
use super::pins::{End, Nature, Pin};
use super::{Pointer, menus};
use crate::studio::session::Session;
use crate::studio::widgets;

/// The pin at which the drag began.
#[derive(Default)]
pub struct Wiring(Option<Pin>);

/// The wire between two pins, or why there can be none.
fn attempt(session: &Session, start: &Pin, pin: &Pin) -> Result<Wire, Diagnostic> {
    let Some(wire) = wire_between(start, pin) else {
        let (both, hint) = match (&pin.nature, pin.end) {
            (Nature::Bond, End::From) => ("starts of bonds", "put a junction between them"),
            (Nature::Bond, _) => ("ends of bonds", "put a junction between them"),
            (_, End::From) => ("outputs", "a signal goes from an output to an input"),
            _ => ("inputs", "a signal goes from an output to an input"),
        };
        return Err(Diagnostic::error(format!("`{}` and `{}` are both {both}", start.path, pin.path)).hint(hint));
    };
    session.analysis().refusal(session.project(), session.variant(), &wire).map_or(Ok(wire), Err)
}

impl Wiring {
    pub fn is_under_way(&self) -> bool {
        self.0.is_some()
    }

    /// The pins that would take the wire.
    pub fn fitting<'a>(&self, session: &Session, diagram: &'a Diagram) -> Option<BTreeSet<&'a str>> {
        let start = self.0.as_ref()?;
        let fits = diagram.pins().filter(|(_, pin)| attempt(session, start, pin).is_ok());
        Some(fits.map(|(_, pin)| pin.path.as_str()).collect())
    }

    /// What letting go at `at` would do. Anywhere on another node stands for its nearest pin that fits, and a wire
    /// for the pin that it comes from.
    fn outcome(&self, session: &Session, diagram: &Diagram, at: Pos2) -> Option<Result<Wire, Diagnostic>> {
        let start = self.0.as_ref()?;
        let pin = diagram.pin_at(at).filter(|pin| pin.nature != Nature::Bond);
        if let Some(pin) = pin {
            return (pin.path != start.path).then(|| attempt(session, start, pin));
        }
        let (own, others): (Vec<_>, Vec<_>) =
            diagram.items.iter().partition(|it| it.pins.iter().any(|pin| pin.path == start.path));
        let Some(target) = others.into_iter().find(|item| item.rect.expand(12.0).contains(at)) else {
            let wire =
                super::wire_at(diagram, at, 1.0).filter(|wire| wire.from != start.path && wire.to != start.path)?;
            return diagram.pins().find(|(_, pin)| pin.path == wire.from).map(|(_, pin)| attempt(session, start, pin));
        };
        let mut pins: Vec<_> = target.pins.iter().collect();
        pins.sort_by(|a, b| a.at.distance(at).total_cmp(&b.at.distance(at)));
        // Either pin of a junction stands for the junction, and a bond points the way of the drag where it can.
        let analysis = session.analysis();
        let is_of_junction = |pin: &&Pin| {
            pin.nature == Nature::Bond
                && analysis.connector(session.project(), &pin.path).is_some_and(|it| it.sized_by.is_some())
        };
        let mut starts: Vec<_> =
            own.iter().filter(|it| it.symbol.is_some()).flat_map(|it| &it.pins).filter(is_of_junction).collect();
        starts.retain(|_| is_of_junction(&start));
        starts.sort_by_key(|pin| std::cmp::Reverse(pin.end));
        let pairs = starts.into_iter().chain([start]).flat_map(|start| pins.iter().map(move |pin| (start, pin)));
        pairs.map(|(start, pin)| attempt(session, start, pin)).min_by_key(Result::is_err)
    }

    pub fn follow(&mut self, ui: &Ui, session: &mut Session, diagram: &Diagram, shown: &Shown, pointer: &Pointer) {
        let (is_down, is_dragging) = ui.input(|it| (it.pointer.primary_down(), it.pointer.is_decidedly_dragging()));
        let is_cancelled = ui.input(|it| it.key_pressed(egui::Key::Escape) || it.pointer.secondary_pressed());
        match pointer.hover.and_then(|at| self.outcome(session, diagram, at)) {
            Some(Ok(wire)) if !is_down => session.connect(wire),
            Some(Err(objection)) if !is_down => session.tell(objection),
            Some(Err(objection)) => tooltip(ui, |ui| widgets::diagnostic_ui(ui, &objection)),
            _ => {
                if let Some(pin) =
                    pointer.hover.and_then(|at| diagram.pin_at(at)).filter(|_| !is_down && is_resting(ui))
                {
                    tooltip(ui, |ui| menus::pin_tooltip_ui(ui, session, pin));
                }
            }
        }
        if !is_down || is_cancelled {
            self.0 = None;
        } else if self.0.is_none() && is_dragging && ui.ctx().dragged_id().is_some() {
            let is_on_canvas = |&at: &Pos2| shown.background.rect.contains(at) && pointer.hover.is_some();
            let is_free = !shown.background.dragged() && shown.items.iter().all(|(_, item)| !item.dragged());
            self.0 =
                pointer.pressed_at.filter(|at| is_free && is_on_canvas(at)).and_then(|at| diagram.pin_at(at)).cloned();
        }
    }
}

/// Whether the pointer has been still for long enough to show a tooltip.
fn is_resting(ui: &Ui) -> bool {
    let left = ui.style().interaction.tooltip_delay - ui.input(|input| input.pointer.time_since_last_movement());
    if left > 0.0 {
        ui.ctx().request_repaint_after_secs(left);
    }
    left <= 0.0
}

fn tooltip(ui: &Ui, content: impl FnOnce(&mut Ui)) {
    Tooltip::always_open(ui.ctx().clone(), ui.layer_id(), Id::new("pin tooltip"), PopupAnchor::Pointer)
        .gap(14.0)
        .show(content);
}
