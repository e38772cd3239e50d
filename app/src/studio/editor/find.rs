//! Finding and replacing in a source.

use std::ops::Range;

use egui::{Key, Ui};
use egui_phosphor::regular as glyph;

use crate::studio::widgets;

#[derive(Default)]
pub struct Find {
    pub is_open: bool,
    wants_focus: bool,
    query: String,
    replacement: String,
    /// Which match is the current one.
    current: usize,
}

pub enum Asked {
    /// Show this match.
    Show(Range<usize>),
    /// Put this text in the place of the whole.
    Replace(String),
    Close,
}

impl Find {
    pub fn open(&mut self, selected: &str) {
        (self.is_open, self.wants_focus) = (true, true);
        if !selected.is_empty() && !selected.contains('\n') {
            selected.clone_into(&mut self.query);
        }
    }

    /// A query in lower case ignores case.
    pub fn matches(&self, text: &str) -> Vec<Range<usize>> {
        if !self.is_open || self.query.is_empty() {
            return Vec::new();
        }
        let text = if self.query.contains(char::is_uppercase) { text.to_owned() } else { text.to_ascii_lowercase() };
        text.match_indices(&self.query).map(|(start, found)| start..start + found.len()).collect()
    }

    pub fn current(&self) -> usize {
        self.current
    }

    pub fn bar_ui(&mut self, ui: &mut Ui, text: &str) -> Option<Asked> {
        let width = ((ui.available_width() - 190.0) / 2.0).clamp(60.0, 200.0);
        let field = widgets::search_field(ui, "Find", &mut self.query, width);
        if std::mem::take(&mut self.wants_focus) {
            field.request_focus();
            widgets::select_all(ui.ctx(), field.id, &self.query);
        }
        let matches = self.matches(text);
        let (enter, escape, shift) =
            ui.input(|it| (it.key_pressed(Key::Enter), it.key_pressed(Key::Escape), it.modifiers.shift));
        let is_entered = field.lost_focus() && enter;
        if is_entered {
            field.request_focus();
        }
        let back = widgets::icon_button(ui, glyph::CARET_UP, "Previous match").clicked() || (is_entered && shift);
        let on = widgets::icon_button(ui, glyph::CARET_DOWN, "Next match").clicked() || (is_entered && !shift);
        let count = matches.len().max(1);
        self.current =
            if field.changed() { 0 } else { (self.current + count + usize::from(on) - usize::from(back)) % count };
        ui.label(
            egui::RichText::new(format!("{} of {}", matches.len().min(self.current + 1), matches.len())).small().weak(),
        );

        let replacement = ui.add(widgets::line_edit(&mut self.replacement, "Replace with", width));
        widgets::name_field(&replacement, "Replace with");
        if widgets::icon_button(ui, glyph::SWAP, "Replace all").clicked() {
            let mut replaced = text.to_owned();
            matches.into_iter().rev().for_each(|found| replaced.replace_range(found, &self.replacement));
            return Some(Asked::Replace(replaced));
        }
        let is_escaped = escape && (field.lost_focus() || replacement.lost_focus());
        if widgets::icon_button(ui, glyph::X, "Close find").clicked() || is_escaped {
            self.is_open = false;
            return Some(Asked::Close);
        }
        matches.get(self.current).filter(|_| back || on || field.changed()).cloned().map(Asked::Show)
    }
}
