//! Short messages that show over the views for a while.

use std::time::{Duration, Instant};

use egui::{Align2, Area, Context, Frame, Id, Order, Sense, Stroke, vec2};
use egui_phosphor::regular as glyph;
use lockstep_core::studio::model::Diagnostic;

use crate::studio::theme::colours;
use crate::studio::widgets;

#[derive(Default)]
pub struct Toast(Option<(Result<String, Diagnostic>, Instant)>);

impl Toast {
    pub fn done(&mut self, message: String) {
        self.0 = Some((Ok(message), Instant::now() + Duration::from_secs(3)));
    }

    pub fn problem(&mut self, problem: Diagnostic) {
        self.0 = Some((Err(problem), Instant::now() + Duration::from_secs(8)));
    }

    pub fn show(&mut self, context: &Context) {
        self.0.take_if(|(_, until)| *until <= Instant::now());
        let Some((message, until)) = &self.0 else { return };
        context.request_repaint_after(until.saturating_duration_since(Instant::now()));
        let area = Area::new(Id::new("toast").with(format!("{message:?}"))).order(Order::Tooltip).sense(Sense::click());
        let shown = area.anchor(Align2::CENTER_BOTTOM, vec2(0.0, -52.0)).show(context, |ui| {
            let colours = colours(ui);
            let colour =
                message.as_ref().map_or_else(|problem| colours.of_severity(problem.severity), |_| colours.good());
            Frame::popup(ui.style()).inner_margin(12).stroke(Stroke::new(1.0, colour.gamma_multiply(0.7))).show(
                ui,
                |ui| {
                    ui.set_max_width(520.0);
                    match message {
                        Ok(text) => {
                            _ = ui.horizontal(|ui| ui.label(widgets::icon(glyph::CHECK).color(colour)) | ui.label(text))
                        }
                        Err(problem) => widgets::diagnostic_ui(ui, problem),
                    }
                },
            );
        });
        self.0.take_if(|_| shown.response.clicked());
    }
}
