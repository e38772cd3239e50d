//! The buttons that play the results, and their speed.

use egui::{Button, Popup, PopupCloseBehavior, RichText, Ui, WidgetType, vec2};
use egui_phosphor::regular as glyph;
use lockstep_core::studio::model::Diagnostic;

use crate::studio::command::Command;
use crate::studio::session::{Heading, SPEEDS, Session};
use crate::studio::theme::{self, colours};
use crate::studio::widgets;

const PRESETS: [f64; 8] = [0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 100.0];

pub fn ui(ui: &mut Ui, session: &mut Session) {
    let gap = std::mem::replace(&mut ui.spacing_mut().item_spacing.x, 2.0);
    let [forwards, backwards] =
        [Heading::Forwards, Heading::Backwards].map(|it| session.playback.heading() == Some(it));
    let unless = |is_on: bool, sign, name| if is_on { (glyph::PAUSE, "Pause playback") } else { (sign, name) };
    for (command, (sign, name), is_on) in [
        (Command::ToStart, (glyph::CARET_LINE_LEFT, Command::ToStart.label()), false),
        (Command::PlayBackwards, unless(backwards, glyph::CARET_LEFT, Command::PlayBackwards.label()), backwards),
        (Command::Play, unless(forwards, glyph::PLAY, "Play"), forwards),
        (Command::ToEnd, (glyph::CARET_LINE_RIGHT, Command::ToEnd.label()), false),
        (Command::Loop, (glyph::REPEAT, Command::Loop.label()), session.playback.loops),
    ] {
        let font = if command == Command::Loop { theme::icons(15.0) } else { theme::filled_icons(15.0) };
        let width = if command == Command::Play { 40.0 } else { 26.0 };
        let button = Button::new(()).min_size(vec2(width, 24.0)).selected(is_on);
        let button = button.frame_when_inactive(is_on || command == Command::Play);
        let response = widgets::named(ui.add_enabled(session.can(command), button), WidgetType::Button, name);
        let colour = if response.enabled() { colours(ui).text } else { colours(ui).weak.gamma_multiply(0.6) };
        ui.painter().text(response.rect.center(), egui::Align2::CENTER_CENTER, sign, font, colour);
        if response.on_hover_text(format!("{name} ({})", command.shortcut_text(ui.ctx()))).clicked() {
            session.ask(command);
        }
    }
    ui.spacing_mut().item_spacing.x = gap;
    speed_ui(ui, session);
}

fn speed_ui(ui: &mut Ui, session: &mut Session) {
    let speed = session.playback_speed();
    let shown = widgets::rounded(speed, 4);
    let button = Button::new(RichText::new(format!("{shown} ×"))).frame_when_inactive(false).min_size(vec2(52.0, 24.0));
    let button = widgets::named(ui.add(button), WidgetType::Button, "Playback speed");
    let button = button.on_hover_text("Playback speed, in simulated seconds for each second");
    Popup::menu(&button).close_behavior(PopupCloseBehavior::CloseOnClickOutside).show(|ui| {
        ui.set_width(110.0);
        ui.spacing_mut().item_spacing.y = 2.0;
        for preset in PRESETS {
            if ui.selectable_label(preset == speed, format!("{preset} ×")).clicked() {
                session.playback.set_speed(preset);
                ui.close();
            }
        }
        let Some(typed) = widgets::field(ui, "Speed factor", "", "Another…", 96.0) else { return };
        match typed.trim_end_matches(['×', 'x', ' ']).parse() {
            Ok(factor) if SPEEDS.contains(&factor) => session.playback.set_speed(factor),
            _ => session.tell(Diagnostic::error(format!("`{typed}` is no speed")).hint(format!(
                "type a number from {:e} to {:e}, such as `0.5` for half of real time",
                SPEEDS.start(),
                SPEEDS.end()
            ))),
        }
        ui.close();
    });
}
