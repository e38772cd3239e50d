//! A field for a formula, which completes the names of variables and shows what is wrong beneath itself.

use std::ops::Range;

use egui::text::{CCursor, CCursorRange};
use egui::{Area, FontId, Frame, Id, Key, Modifiers, Order, Rect, Stroke, StrokeKind, TextEdit, Ui};
use lockstep_core::studio::model::{Diagnostic, Formula, Type, name};

use super::session::Session;
use super::theme::{self, colours};
use super::variables;
use super::widgets::{self, Row};

const MOST_OFFERS: usize = 8;

/// A [`FormulaField`] as wide as there is room. `name` is its accessible name, and is not drawn.
pub fn formula_field(
    ui: &mut Ui,
    name: &str,
    formula: &Formula,
    session: &Session,
    problem: Option<&Diagnostic>,
) -> Option<Formula> {
    FormulaField { name, problem, ..FormulaField::default() }.show(ui, &formula.0, session).map(Formula)
}

#[derive(Default)]
pub struct FormulaField<'a> {
    pub name: &'a str,
    /// What holds while it is empty.
    pub hint: &'a str,
    pub problem: Option<&'a Diagnostic>,
    /// Room at the right for buttons that the caller adds.
    pub reserve: f32,
    /// It holds words, with formulas in braces.
    pub is_text: bool,
    pub takes_focus: bool,
}

/// What has been typed and not yet entered.
#[derive(Clone, Default)]
struct Draft {
    text: String,
    /// The bytes of `text` that an offer replaces.
    word: Range<usize>,
    offers: Vec<(String, Rect)>,
    chosen: Option<usize>,
    /// A click on an offer is under way, which must not take the focus.
    is_clicking: bool,
}

impl FormulaField<'_> {
    /// Gives what was typed once Enter is pressed or the focus leaves. Escape gives up.
    pub fn show(self, ui: &mut Ui, present: &str, session: &Session) -> Option<String> {
        let id = ui.id().with(self.name);
        let with_problem = |ui: &mut Ui| {
            let typed = self.edit_ui(ui, id, present, session);
            if let Some(problem) = self.problem {
                ui.spacing_mut().item_spacing.y = 2.0;
                let hints = problem.hints.iter().map(|hint| (hint, colours(ui).weak));
                let lines = [(&problem.message, colours(ui).of_severity(problem.severity))].into_iter().chain(hints);
                for (line, colour) in lines.collect::<Vec<_>>() {
                    ui.add(egui::Label::new(widgets::prose(line, theme::SMALL, colour)).wrap());
                }
            }
            typed
        };
        let room = egui::vec2((ui.available_width() - self.reserve).max(24.0), 24.0);
        ui.allocate_ui_with_layout(room, egui::Layout::top_down(egui::Align::Min), with_problem).inner
    }

    fn edit_ui(&self, ui: &mut Ui, id: Id, present: &str, session: &Session) -> Option<String> {
        let known = ui.data(|data| data.get_temp::<Draft>(id));
        let mut draft = known.unwrap_or_else(|| Draft { text: present.to_owned(), ..Draft::default() });
        draft.take_offer(ui, id);
        let font = if self.is_text { FontId::proportional(theme::BODY) } else { FontId::monospace(12.0) };
        let edit = widgets::line_edit(&mut draft.text, self.hint, ui.available_width()).font(font);
        let response = ui.add(edit.id(id).lock_focus(!draft.offers.is_empty()));
        widgets::name_field(&response, self.name);
        if let Some(problem) = self.problem {
            let stroke = Stroke::new(1.0, colours(ui).of_severity(problem.severity));
            ui.painter().rect_stroke(response.rect, theme::RADIUS, stroke, StrokeKind::Inside);
        }
        if self.takes_focus {
            response.request_focus();
        }
        if draft.is_clicking {
            response.request_focus();
            draft.is_clicking = ui.input(|input| input.pointer.any_down());
        } else if !ui.memory(|memory| memory.has_focus(id)) {
            ui.data_mut(|data| data.remove::<Draft>(id));
            let is_entered = response.lost_focus() && !ui.input(|input| input.key_pressed(Key::Escape));
            if !present.is_empty() {
                response.on_hover_ui(|ui| about_ui(ui, present, session));
            }
            return (is_entered && draft.text.trim() != present).then(|| draft.text.trim().to_owned());
        } else if response.gained_focus() || self.takes_focus {
            widgets::select_all(ui.ctx(), id, &draft.text);
        }
        let cursor = TextEdit::load_state(ui.ctx(), id).and_then(|state| state.cursor.char_range());
        let word = word_before(&draft.text, cursor.map_or(0, |range| range.primary.index.into()));
        let before = &draft.text[..word.start];
        let is_formula = !self.is_text || before.rfind('{') > before.rfind('}');
        if response.changed() && is_formula {
            draft.offers = offers(session, &draft.text[word.clone()]).map(|it| (it, Rect::NOTHING)).collect();
            (draft.word, draft.chosen) = (word, None);
        } else if response.changed() || word != draft.word {
            draft.offers.clear();
        }
        draft.offers_ui(ui, id, response.rect, session);
        ui.data_mut(|data| data.insert_temp(id, draft));
        None
    }
}

impl Draft {
    /// Tab takes the first offer, and Enter one that the arrow keys have chosen.
    fn take_offer(&mut self, ui: &Ui, id: Id) {
        let Some(last) = self.offers.len().checked_sub(1) else { return };
        let pressed = |key| ui.input_mut(|input| input.consume_key(Modifiers::NONE, key));
        if pressed(Key::ArrowDown) {
            self.chosen = Some(self.chosen.map_or(0, |chosen| last.min(chosen + 1)));
        }
        if pressed(Key::ArrowUp) {
            self.chosen = self.chosen.and_then(|chosen| chosen.checked_sub(1));
        }
        let pointer = ui.input(|input| input.pointer.interact_pos().filter(|_| input.pointer.primary_pressed()));
        let clicked = pointer.and_then(|at| self.offers.iter().position(|(_, rect)| rect.contains(at)));
        let is_keyed = pressed(Key::Tab) || (self.chosen.is_some() && pressed(Key::Enter));
        let Some(taken) = clicked.or(is_keyed.then_some(self.chosen.unwrap_or(0))) else { return };
        let (offer, _) = std::mem::take(&mut self.offers).swap_remove(taken);
        self.text.replace_range(self.word.clone(), &offer);
        let end = self.text[..self.word.start + offer.len()].chars().count();
        let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
        state.cursor.set_char_range(Some(CCursorRange::one(CCursor::new(end))));
        state.store(ui.ctx(), id);
        self.is_clicking = clicked.is_some();
    }

    fn offers_ui(&mut self, ui: &Ui, id: Id, field: Rect, session: &Session) {
        if self.offers.is_empty() {
            return;
        }
        let list = |ui: &mut Ui| {
            ui.set_width(field.width().max(280.0));
            ui.spacing_mut().item_spacing.y = 0.0;
            for (index, (offer, rect)) in self.offers.iter_mut().enumerate() {
                let row = Row {
                    text: offer,
                    detail: &reading(session, offer).unwrap_or_default(),
                    name: Some(&format!("Complete to {offer}")),
                    selected: self.chosen == Some(index),
                    ..Row::default()
                };
                *rect = row.show(ui).rect;
            }
        };
        let is_low = field.bottom() + 24.0 * MOST_OFFERS as f32 + 20.0 > ui.ctx().content_rect().bottom();
        let corner = if is_low { egui::Align2::LEFT_BOTTOM } else { egui::Align2::LEFT_TOP };
        let at = if is_low { field.left_top() } else { field.left_bottom() };
        let area = Area::new(id.with("offers")).order(Order::Tooltip).pivot(corner).fixed_pos(at);
        area.show(ui.ctx(), |ui| Frame::menu(ui.style()).show(ui, list));
    }
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || "_.".contains(character)
}

/// The bytes of the name that ends after `characters` of them.
fn word_before(text: &str, characters: usize) -> Range<usize> {
    let end = text.char_indices().nth(characters).map_or(text.len(), |(at, _)| at);
    text[..end].trim_end_matches(is_in_name).len()..end
}

/// The names that hold `word`: first those that begin with it, and the short before the long.
fn offers(session: &Session, word: &str) -> impl Iterator<Item = String> {
    let (analysis, lower) = (session.analysis(), word.to_lowercase());
    let all = analysis.nodes.iter().filter(|_| word.starts_with(char::is_alphabetic)).flat_map(|(node, compiled)| {
        let usable = compiled.interface.variables.iter().filter(|it| it.ty != Type::String);
        usable.map(|it| name::join(node, &it.name))
    });
    let ranked = |path: String| Some((path.to_lowercase().find(&lower)? > 0, path.matches('.').count(), path));
    let mut found: Vec<_> = all.filter(|path| path != word).filter_map(ranked).collect();
    found.sort_unstable();
    found.into_iter().take(MOST_OFFERS).map(|(.., path)| path)
}

/// A variable's value at the cursor, or else its unit.
fn reading(session: &Session, path: &str) -> Option<String> {
    let analysis = session.analysis();
    let variable = analysis.variable(session.project(), path)?;
    Some(variables::reading(session, path, &variable.ty, &variable.unit).unwrap_or_else(|| variable.unit.clone()))
}

/// The whole formula, which the field may be too narrow for, and the values of its variables.
fn about_ui(ui: &mut Ui, formula: &str, session: &Session) {
    ui.monospace(formula);
    let names: std::collections::BTreeSet<_> = formula.split(|it| !is_in_name(it) && !"[]".contains(it)).collect();
    for path in names.into_iter().filter(|path| session.runner.value(path).is_some()) {
        widgets::note(ui, &format!("{path} = {}", reading(session, path).unwrap_or_default()));
    }
}
