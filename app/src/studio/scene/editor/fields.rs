//! The rows of the side panel.

use std::cell::{Cell, RefCell};

use egui::color_picker::{Alpha, color_picker_color32};
use egui::{Color32, Frame, Popup, PopupCloseBehavior, Response, Sense, StrokeKind, Ui, WidgetType, vec2};
use egui_phosphor::regular as glyph;
use lockstep_core::studio::COLOURS;
use lockstep_core::studio::model::{Diagnostic, Formula};

use crate::studio::session::Session;
use crate::studio::theme::{self, colours};
use crate::studio::widgets::{self, FormulaField};

/// The width of a small button and the gap before it.
pub const BUTTON: f32 = 32.0;

pub struct Fields<'a> {
    pub session: &'a Session,
    /// Those that no field has shown yet.
    problems: RefCell<Vec<Diagnostic>>,
    refusal: Cell<Option<&'static str>>,
    /// The name of the field that takes the keyboard.
    pub focus: Option<&'static str>,
}

impl<'a> Fields<'a> {
    pub fn new(session: &'a Session, problems: Vec<Diagnostic>) -> Self {
        Self { session, problems: problems.into(), refusal: None.into(), focus: None }
    }

    pub fn refuse(&self, cause: &'static str) {
        self.refusal.set(Some(cause));
    }

    /// A problem belongs to the field whose formula it quotes.
    fn take_problem(&self, text: &str, is_text: bool) -> Option<Diagnostic> {
        let is_quote = |hint: &String| {
            let quoted = hint.strip_prefix("the formula is `").and_then(|it| it.strip_suffix('`'));
            quoted.is_some_and(|it| it == text || ((is_text || it.len() > 96) && text.contains(it)))
        };
        let mut problems = self.problems.borrow_mut();
        let index = problems.iter().position(|problem| problem.hints.iter().any(is_quote))?;
        let mut problem = problems.remove(index);
        problem.hints.retain(|hint| !is_quote(hint));
        Some(problem)
    }

    pub fn field(&self, ui: &mut Ui, field: FormulaField, text: &mut String) -> bool {
        let problem = self.take_problem(text, field.is_text);
        let typed = FormulaField { problem: problem.as_ref(), takes_focus: self.focus == Some(field.name), ..field }
            .show(ui, text, self.session);
        typed.map(|typed| *text = typed).is_some()
    }

    pub fn formula(&self, ui: &mut Ui, (label, name): (&str, &str), hint: &str, formula: &mut Formula) -> bool {
        row(ui, label, |ui| self.field(ui, FormulaField { name, hint, ..FormulaField::default() }, &mut formula.0))
    }

    pub fn text(&self, ui: &mut Ui, (label, name): (&str, &str), text: &mut String) {
        let field = FormulaField { name, hint: "Words and {formula:.2}", is_text: true, ..FormulaField::default() };
        // A field has one line, in which a pilcrow stands for each break.
        let mut line = text.replace('\n', "¶");
        if row(ui, label, |ui| self.field(ui, field, &mut line)) {
            *text = line.replace('¶', "\n").replace("\\n", "\n");
        }
    }

    pub fn colour(&self, ui: &mut Ui, name: &str, formula: &mut Formula) -> bool {
        let field = FormulaField { name, hint: "usual", reserve: BUTTON, ..FormulaField::default() };
        row(ui, name, |ui| self.field(ui, field, &mut formula.0) | palette_ui(ui, name, formula))
    }

    /// Shows the problems that belong to no one field. Returns why an entry was refused, if one was.
    pub fn finish(self, ui: &mut Ui) -> Option<Diagnostic> {
        for problem in self.problems.into_inner() {
            card(ui, |ui| widgets::diagnostic_ui(ui, &problem));
        }
        self.refusal.get().map(Diagnostic::error)
    }
}

/// Its label stays at the top when a problem makes it higher.
pub fn row<T>(ui: &mut Ui, label: &str, content: impl FnOnce(&mut Ui) -> T) -> T {
    let with_label = |ui: &mut Ui| {
        let (rect, _) = ui.allocate_exact_size(vec2(72.0, 24.0), Sense::hover());
        let font = egui::FontId::proportional(theme::BODY);
        ui.painter().text(rect.left_center(), egui::Align2::LEFT_CENTER, label, font, colours(ui).weak);
        content(ui)
    };
    ui.horizontal_top(with_label).inner
}

pub fn card<T>(ui: &mut Ui, content: impl FnOnce(&mut Ui) -> T) -> T {
    let wide = |ui: &mut Ui| {
        ui.set_width(ui.available_width());
        content(ui)
    };
    Frame::new().fill(colours(ui).card).corner_radius(theme::RADIUS).inner_margin(6).show(ui, wide).inner
}

pub fn words(ui: &mut Ui, name: &str, hint: &str, text: &mut String, reserve: f32) {
    if let Some(typed) = widgets::field(ui, name, text, hint, ui.available_width() - reserve) {
        *text = typed;
    }
}

/// A heading with a button that adds. Returns whether that is clicked.
pub fn list_heading(ui: &mut Ui, title: &str, add: &str) -> bool {
    let mut is_clicked = false;
    widgets::section_with(ui, title, |ui| is_clicked = widgets::icon_button(ui, glyph::PLUS, add).clicked());
    is_clicked
}

/// `entry` gets each with its number, and says whether it stays.
pub fn list<T>(ui: &mut Ui, all: &mut Vec<T>, mut entry: impl FnMut(&mut Ui, usize, &mut T) -> bool) {
    let mut number = 0;
    all.retain_mut(|it| {
        number += 1;
        entry(ui, number, it)
    });
}

/// A button that removes. Returns whether its subject stays.
pub fn stays(ui: &mut Ui, what: &str) -> bool {
    !widgets::icon_button(ui, glyph::X, &format!("Remove {what}")).clicked()
}

fn plain_colour(text: &str) -> Option<Color32> {
    let named = COLOURS.iter().find(|(name, _)| *name == text).map(|(_, code)| code.to_be_bytes());
    named.map(|[r, g, b, a]| Color32::from_rgba_unmultiplied(r, g, b, a)).or_else(|| Color32::from_hex(text).ok())
}

fn swatch(ui: &mut Ui, name: &str, colour: Option<Color32>) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(24.0, 24.0), Sense::click());
    let edge = if response.hovered() || response.has_focus() { colours(ui).text } else { colours(ui).hover };
    ui.painter().rect(rect.shrink(1.0), theme::RADIUS, colour.unwrap_or_default(), (1.0, edge), StrokeKind::Inside);
    if colour.is_none_or(|colour| colour.a() == 0) {
        let sign = if colour.is_none() { glyph::PALETTE } else { glyph::PROHIBIT };
        ui.painter().text(rect.center(), egui::Align2::CENTER_CENTER, sign, theme::icons(15.0), colours(ui).weak);
    }
    widgets::named(response, WidgetType::Button, name).on_hover_text(name)
}

fn palette_ui(ui: &mut Ui, name: &str, formula: &mut Formula) -> bool {
    let (present, before) = (plain_colour(formula.0.trim()), formula.clone());
    let button = swatch(ui, &format!("Choose {}", name.to_lowercase()), present);
    Popup::from_toggle_button_response(&button).close_behavior(PopupCloseBehavior::CloseOnClickOutside).show(|ui| {
        let mut distinct = COLOURS.to_vec();
        distinct.dedup_by_key(|(_, code)| *code);
        ui.spacing_mut().item_spacing = vec2(4.0, 4.0);
        for line in distinct.chunks(7) {
            ui.horizontal(|ui| {
                for (name, _) in line {
                    if swatch(ui, &format!("Colour {name}"), plain_colour(name)).clicked() {
                        *formula = Formula::from(*name);
                        ui.close();
                    }
                }
            });
        }
        ui.spacing_mut().slider_width = 280.0;
        let mut mixed = present.filter(|it| it.a() > 0).unwrap_or(Color32::GRAY);
        if color_picker_color32(ui, &mut mixed, Alpha::OnlyBlend) {
            let hex = mixed.to_hex();
            *formula = Formula::from(hex.strip_suffix("ff").unwrap_or(&hex));
        }
    });
    *formula != before
}
