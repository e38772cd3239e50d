//! Plots: panes one above the other on one time axis, with a cursor that sets the time for every view.

mod pane;

use std::ops::Range;

use egui::{Align2, FontId, PointerButton, Rect, Response, Stroke, StrokeKind, Ui, UiBuilder, WidgetType, vec2};
use egui_phosphor::regular as glyph;
use lockstep_core::studio::model::{Pane, Time};

use super::command::Command;
use super::session::Session;
use super::theme::{self, colours};
use super::variables::Dragged;
use super::widgets;
use pane::Curve;

const TIME_AXIS: f32 = 18.0;
const LOWEST_PANE: f32 = 74.0;
/// The column of buttons beside the panes.
const TOOLS: f32 = 34.0;

#[derive(Default)]
pub struct Plots {
    /// The seconds in sight, where the user has zoomed in.
    zoomed: Option<Range<f64>>,
}

/// The whole run, in seconds.
pub fn full_span(session: &Session) -> Range<f64> {
    let timing = session.analysis().timing;
    let span = session.runner.span().unwrap_or(timing.start..timing.stop);
    span.start.seconds()..span.end.max(span.start + Time::from_nanos(1000)).seconds()
}

impl Plots {
    pub fn ui(&mut self, ui: &mut Ui, session: &mut Session) {
        let (whole, panes, span) = (ui.available_rect_before_wrap(), session.panes(), full_span(session));
        self.zoomed.take_if(|zoomed| zoomed.start < span.start || zoomed.end > span.end);
        let area = whole.with_max_x(whole.right() - TOOLS).shrink2(vec2(0.0, 4.0));
        let mut targets = Vec::new();
        if panes.iter().all(|pane| pane.variables.is_empty()) {
            widgets::empty_state(
                ui,
                whole,
                glyph::CHART_LINE,
                "Drag a variable here from the project tree or the inspector.",
            );
            targets.push((whole, None));
        } else {
            targets = self.panes_ui(ui, session, &panes, &span, area);
            targets.insert(0, (whole.with_min_y(whole.bottom() - 34.0), None));
            self.tools_ui(ui, session, whole.with_min_x(area.right()).shrink(5.0));
        }
        drop_ui(ui, session, &targets);
    }

    /// Panes that would get too low go on in another column. Returns where each is.
    fn panes_ui(
        &mut self,
        ui: &mut Ui,
        session: &mut Session,
        panes: &[Pane],
        span: &Range<f64>,
        area: Rect,
    ) -> Vec<(Rect, Option<usize>)> {
        ui.spacing_mut().item_spacing.y = 0.0;
        let columns = panes.len().div_ceil((((area.height() - TIME_AXIS) / LOWEST_PANE) as usize).max(1));
        let rows = panes.len().div_ceil(columns);
        let size = vec2(area.width() / columns as f32, (area.height() - TIME_AXIS) / rows as f32).floor();
        let view = self.zoomed.clone().unwrap_or(span.clone());
        let mut palette = colours(ui).series.iter().copied().cycle();
        let mut places = Vec::new();
        for (index, pane) in panes.iter().enumerate() {
            let curves: Vec<_> =
                pane.variables.iter().zip(&mut palette).map(|(variable, colour)| Curve { variable, colour }).collect();
            let is_last = index + 1 == panes.len() || index % rows + 1 == rows;
            let corner = area.min + vec2((index / rows) as f32, (index % rows) as f32) * size;
            let rect = Rect::from_min_size(corner, size + vec2(0.0, if is_last { TIME_AXIS } else { 0.0 }));
            let mut ui = ui.new_child(UiBuilder::new().id_salt(index).max_rect(rect));
            if let Some(removed) = pane::legend_ui(&mut ui, session, &curves) {
                session.edit_panes("Remove curve", |panes| panes[index].variables.retain(|known| known != removed));
            }
            let (response, frame) = pane::plot_ui(&mut ui, session, &curves, &view, is_last);
            if session.runner.trace().is_none() && index == 0 {
                let font = FontId::proportional(theme::BODY);
                ui.painter().text(
                    frame.center(),
                    Align2::CENTER_CENTER,
                    "Press Run to see the curves",
                    font,
                    colours(&ui).weak,
                );
            }
            let response = widgets::named(response, WidgetType::Other, &format!("Pane {}", index + 1));
            self.interact(session, &response, frame, &view, span);
            places.push((Rect::from_min_size(corner, size), Some(index)));
        }
        places
    }

    /// The primary button moves the cursor, the others pan, the wheel zooms and a double click shows all.
    fn interact(
        &mut self,
        session: &mut Session,
        response: &Response,
        frame: Rect,
        view: &Range<f64>,
        span: &Range<f64>,
    ) {
        let length = view.end - view.start;
        let seconds_at = |x: f32| view.start + f64::from((x - frame.left()) / frame.width()) * length;
        let is_scrubbing = response.clicked() || response.dragged_by(PointerButton::Primary);
        if let Some(at) = response.interact_pointer_pos().filter(|_| is_scrubbing) {
            session.runner.cursor = Time::from_seconds(seconds_at(frame.x_range().clamp(at.x)));
            response.ctx.request_repaint();
        }
        let Some(at) = response.hover_pos().or(response.interact_pointer_pos()) else { return };
        let (scroll, pinch) =
            response.ctx.input_mut(|it| (std::mem::take(&mut it.smooth_scroll_delta), it.zoom_delta()));
        let pan = scroll.x + if is_scrubbing { 0.0 } else { response.drag_delta().x };
        let factor = f64::from(pinch * (scroll.y / 250.0).exp());
        if response.double_clicked() {
            self.zoomed = None;
        } else if pan != 0.0 || factor != 1.0 {
            let new_length = (length / factor).max(1e-7).min(span.end - span.start);
            let start = seconds_at(at.x - pan) - (seconds_at(at.x) - view.start) * new_length / length;
            let start = start.min(span.end - new_length).max(span.start);
            self.zoomed =
                Some(start..(start + new_length).min(span.end)).filter(|_| new_length < span.end - span.start);
            response.ctx.request_repaint();
        }
    }

    fn tools_ui(&mut self, ui: &mut Ui, session: &mut Session, rect: Rect) {
        let mut ui = ui.new_child(UiBuilder::new().max_rect(rect));
        ui.add_enabled_ui(session.can(Command::ExportCsv), |ui| {
            if widgets::icon_button(ui, glyph::DOWNLOAD_SIMPLE, Command::ExportCsv.label()).clicked() {
                session.ask(Command::ExportCsv);
            }
        });
        if self.zoomed.is_some() && widgets::icon_button(&mut ui, glyph::CORNERS_OUT, "Show the whole run").clicked() {
            self.zoomed = None;
        }
    }
}

/// Takes a dragged variable into the pane that it is dropped on, or into a new one.
fn drop_ui(ui: &Ui, session: &mut Session, targets: &[(Rect, Option<usize>)]) {
    if !egui::DragAndDrop::has_payload_of_type::<Dragged>(ui.ctx()) {
        return;
    }
    let (colours, painter, pointer) = (colours(ui), ui.painter(), ui.ctx().pointer_latest_pos());
    let hit = targets.iter().find(|(rect, _)| pointer.is_some_and(|at| rect.contains(at)));
    for target @ (rect, pane) in targets.iter().rev() {
        let (rect, strength) = (rect.shrink(3.0), if hit == Some(target) { 0.22 } else { 0.0 });
        if pane.is_none() {
            painter.rect_filled(rect, theme::RADIUS, colours.card);
            painter.text(
                rect.center(),
                Align2::CENTER_CENTER,
                "New pane",
                FontId::proportional(theme::BODY),
                colours.text,
            );
        }
        if pane.is_none() || hit == Some(target) {
            let (fill, stroke) = (colours.accent.gamma_multiply(strength), Stroke::new(1.0, colours.accent));
            painter.rect(rect, theme::RADIUS, fill, stroke, StrokeKind::Inside);
        }
    }
    let Some(&(rect, pane)) = hit else { return };
    if let Some(Dragged(variable)) = widgets::dropped_on(ui, rect).as_deref() {
        session.edit_panes("Plot variable", |panes| {
            panes.iter_mut().for_each(|pane| pane.variables.retain(|known| known != variable));
            match pane.and_then(|index| panes.get_mut(index)) {
                Some(pane) => pane.variables.push(variable.clone()),
                None => panes.push(Pane { variables: vec![variable.clone()] }),
            }
        });
    }
}
