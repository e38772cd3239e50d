//! One hit of a breakpoint: its thread, its call stack, and the variables of the chosen call.

use egui::{FontId, Label, RichText, Ui, WidgetType};
use egui_phosphor::regular as glyph;

use crate::studio::session::Session;
use crate::studio::theme::{self, colours};
use crate::studio::widgets::{self, Row};

pub fn stack_ui(ui: &mut Ui, session: &mut Session) {
    let Some((hits, (time, node, hit))) = session.runner.hits().and_then(|it| Some((it, it.shown()?))) else { return };
    let (colours, count, mut chosen) = (colours(ui), hits.kept.len(), None);
    ui.spacing_mut().item_spacing = egui::vec2(0.0, 2.0);
    let title = if count > 1 { format!("Hit {} of {}", hits.chosen + 1, count) } else { "Hit".into() };
    widgets::section_with(ui, &title, |ui| {
        let next = (glyph::CARET_RIGHT, "Next hit", Some(hits.chosen + 1).filter(|&it| it < count));
        let steps = [next, (glyph::CARET_LEFT, "Previous hit", hits.chosen.checked_sub(1))];
        for (sign, name, to) in steps.into_iter().filter(|_| count > 1) {
            if ui.add_enabled_ui(to.is_some(), |ui| widgets::icon_button(ui, sign, name)).inner.clicked() {
                chosen = to.map(|to| (to, 0));
            }
        }
    });
    let thread = if hit.thread.is_empty() { String::new() } else { format!(", thread `{}`", hit.thread) };
    let mut lines = vec![(format!("at {time} in `{node}`{thread}"), colours.text)];
    if hit.breakpoint.line.is_none() && hit.fault.is_none() {
        lines.push((format!("`{}` became true", hit.breakpoint.condition.replace('`', "'")), colours.text));
    }
    lines.extend(hit.fault.iter().map(|it| (format!("the condition has no value: {it}"), colours.warning)));
    if hits.may_lack_some() {
        lines.push((format!("only the first {count} are kept; a condition picks others"), colours.weak));
    }
    lines.iter().for_each(|(text, colour)| _ = ui.add(Label::new(widgets::prose(text, 12.0, *colour)).wrap()));
    ui.add_space(4.0);
    for (index, frame) in hit.stack.iter().enumerate() {
        let (line, _) = frame.span.line_column(&session.text(&frame.span.file).unwrap_or_default());
        let place = format!("{}:{line}", frame.span.file);
        let (name, selected) = (format!("Call {} at {place}", frame.routine), index == hits.frame);
        let detail = format!("line {line}");
        let row = Row { text: &frame.routine, detail: &detail, name: Some(&name), selected, ..Row::default() };
        if row.show(ui).on_hover_text(place).clicked() {
            chosen = Some((hits.chosen, index));
        }
    }
    chosen.into_iter().for_each(|(hit, frame)| session.show_hit(hit, frame));
}

pub fn values_ui(ui: &mut Ui, session: &Session) {
    let Some(hits) = session.runner.hits() else { return };
    let Some(frame) = hits.shown().and_then(|(.., hit)| hit.stack.get(hits.frame)) else {
        ui.add_space(10.0);
        return widgets::note(
            ui,
            "A condition without a line has no call stack. The State panel shows every variable.",
        );
    };
    ui.spacing_mut().item_spacing.y = 2.0;
    if frame.locals.is_empty() && frame.fields.is_empty() {
        ui.add_space(10.0);
        widgets::note(ui, "This call has no variables.");
    }
    for (title, values) in [("Locals", &frame.locals), ("Instance variables", &frame.fields)] {
        if !values.is_empty() {
            widgets::section(ui, title);
        }
        for (name, value) in values {
            let (colours, width) = (colours(ui), (ui.available_width() * 0.4).min(160.0));
            ui.scope(|ui| {
                ui.spacing_mut().interact_size.y = 18.0;
                ui.horizontal_top(|ui| {
                    let text =
                        widgets::elided(ui.painter(), name, FontId::proportional(theme::BODY), colours.weak, width);
                    let (_, room) = ui.allocate_space(egui::vec2(width, 18.0));
                    ui.painter().galley(room.min, text, colours.weak);
                    let label = ui.add(Label::new(RichText::new(value).monospace().size(12.0)).wrap().selectable(true));
                    widgets::named(label, WidgetType::Label, &format!("{name} = {value}"));
                });
            });
        }
    }
}
