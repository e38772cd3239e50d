//! Breakpoints beside the lines of a controller.

use egui::{CursorIcon, Key, Popup, PopupCloseBehavior, Rect, Response, Sense, Stroke, Ui, WidgetType, pos2, vec2};

use super::marks::Page;
use crate::studio::session::{Mark, Session};
use crate::studio::widgets;

#[derive(Default)]
pub struct Gutter {
    /// The menu of a line has just been opened.
    wants_focus: bool,
}

impl Gutter {
    pub fn ui(&mut self, ui: &Ui, session: &mut Session, file: &str, page: &Page<'_>, gutter: Rect) {
        for (row, line) in page.lines_beside(gutter) {
            let (number, rect) = (row + 1, Rect::from_x_y_ranges(gutter.x_range(), line.y_range()));
            let response = ui.interact(rect, super::id_of(file).with(("line", row)), Sense::CLICK | Sense::DRAG);
            let response = widgets::named(response, WidgetType::Button, &format!("Line {number} of {file}"));
            let mark = session.mark_at(file, number).cloned();
            paint(ui, session, page, &response, mark.as_ref());
            self.wants_focus |= response.secondary_clicked();
            let menu = Popup::context_menu(&response)
                .close_behavior(PopupCloseBehavior::CloseOnClickOutside)
                .at_position(rect.right_bottom());
            let menu = menu.show(|ui| self.menu_ui(ui, session, (file, number), mark.as_ref()));
            if response.clicked() {
                session.toggle_mark(file, number);
            }
            if menu.is_none() {
                response
                    .on_hover_cursor(CursorIcon::PointingHand)
                    .on_hover_ui(|ui| about_ui(ui, session, mark.as_ref()));
            }
        }
    }

    fn menu_ui(&mut self, ui: &mut Ui, session: &mut Session, (file, line): (&str, usize), mark: Option<&Mark>) {
        const FIELD: &str = "Condition";
        ui.set_width(280.0);
        ui.spacing_mut().item_spacing.y = 6.0;
        widgets::note(ui, &format!("Pause before line {line} if"));
        if !ui.is_sizing_pass() && std::mem::take(&mut self.wants_focus) {
            ui.memory_mut(|memory| memory.request_focus(ui.id().with(FIELD)));
        }
        let present = mark.map_or("", |mark| &mark.breakpoint.condition);
        let typed = widgets::code_field(ui, FIELD, present, "always", f32::INFINITY);
        let is_entered = ui.input(|input| input.key_pressed(Key::Enter));
        match (mark, typed) {
            (Some(mark), Some(condition)) => session.set_condition(mark, condition),
            (None, typed) if is_entered || typed.is_some() => {
                session.add_mark(file, Some(line), typed.unwrap_or_default())
            }
            _ => {}
        }
        if let Some(mark) = mark {
            if ui.button(if mark.is_enabled { "Disable breakpoint" } else { "Enable breakpoint" }).clicked() {
                session.toggle_enabled(mark);
                ui.close();
            }
            if ui.button("Remove breakpoint").clicked() {
                session.replace_mark(Some(mark), None);
                ui.close();
            }
        }
        if is_entered {
            ui.close();
        }
    }
}

/// A dot, which is hollow if it does not act, and has a bar if it has a condition.
fn paint(ui: &Ui, session: &Session, page: &Page<'_>, response: &Response, mark: Option<&Mark>) {
    let (painter, colours) = (ui.painter(), page.colours);
    let centre = pos2(response.rect.left() + 9.0, response.rect.center().y);
    let Some(mark) = mark else {
        if response.hovered() {
            painter.circle_filled(centre, 5.0, colours.error.gamma_multiply(0.35));
        }
        return;
    };
    let ring = if mark.is_enabled { session.problem_of(mark).map(|_| colours.warning) } else { Some(colours.weak) };
    match ring {
        Some(colour) => painter.circle_stroke(centre, 4.4, Stroke::new(1.4, colour)),
        None => painter.circle_filled(centre, 5.0, colours.error),
    };
    if !mark.breakpoint.condition.is_empty() {
        painter.rect_filled(Rect::from_center_size(centre, vec2(6.0, 2.0)), 0, ring.unwrap_or(colours.ground));
    }
}

fn about_ui(ui: &mut Ui, session: &Session, mark: Option<&Mark>) {
    let Some(mark) = mark else {
        return widgets::note(ui, "Click for a breakpoint, or right-click for one with a condition");
    };
    match (session.problem_of(mark), mark.breakpoint.condition.as_str()) {
        _ if !mark.is_enabled => _ = ui.label("This breakpoint is disabled"),
        (Some(problem), _) => widgets::diagnostic_ui(ui, problem),
        (None, "") => _ = ui.label("A run pauses here"),
        (None, condition) => _ = ui.label(format!("A run pauses here if {condition}")),
    }
    widgets::note(ui, "Click to remove it, or right-click to change it");
}
