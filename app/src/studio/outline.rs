//! The project as a tree: groups, nodes and their variables, then variants and scenarios.

use std::collections::BTreeSet;

use egui::{Align, Layout, ScrollArea, Ui};
use egui_phosphor::regular as glyph;
use lockstep_core::studio::model::name;

use super::session::{Selection, Session, Wish};
use super::theme::{self, colours};
use super::widgets::{self, Row};
use super::{family, variables};

const INDENT: f32 = 14.0;

#[derive(Default)]
pub struct Outline {
    expanded: BTreeSet<String>,
}

impl Outline {
    pub fn ui(&mut self, ui: &mut Ui, session: &mut Session) {
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            egui::Frame::new().inner_margin(8).show(ui, |ui| {
                ui.spacing_mut().item_spacing.y = 1.0;
                let (icon, selected) =
                    (Some((glyph::FOLDER_SIMPLE, colours(ui).weak)), session.selection == Selection::Project);
                let title = &session.title();
                if (Row { icon, text: title, name: Some("Project settings"), selected, ..Row::default() })
                    .show(ui)
                    .clicked()
                {
                    select(session, Selection::Project);
                }
                self.group_ui(ui, session, "", 0.0);
                variants_ui(ui, session);
                scenarios_ui(ui, session);
            });
        });
    }

    fn group_ui(&mut self, ui: &mut Ui, session: &mut Session, group: &str, indent: f32) {
        let (content, analysis, selected) = (session.content(), session.analysis(), session.selected());
        for path in content.project.children(group) {
            let kind = content.project.implementation(path, session.variant()).map(|used| used.kind);
            let row = Row {
                icon: Some((theme::kind_icon(kind), colours(ui).of_kind(kind))),
                text: name::leaf(path),
                name: Some(&format!("Select {path}")),
                indent: indent + 18.0,
                selected: selected.contains(path),
                ..Row::default()
            };
            let row = row.show(ui);
            if row.double_clicked() {
                session.enter(path);
            } else if row.clicked() {
                session.select_one(path);
            }
            let is_open = self.expanded.contains(path);
            let (caret, verb) = if is_open { (glyph::CARET_DOWN, "Collapse") } else { (glyph::CARET_RIGHT, "Expand") };
            let handle = row.rect.with_min_x(row.rect.left() + indent);
            let caret_ui = |ui: &mut Ui| widgets::icon_button(ui, caret, &format!("{verb} {path}"));
            if widgets::overlay(ui, handle, Layout::left_to_right(Align::Center), caret_ui).clicked() {
                self.expanded = &self.expanded ^ &BTreeSet::from([path.clone()]);
            }
            match analysis.nodes.get(path) {
                _ if !is_open => {}
                Some(compiled) => {
                    family::list_ui(ui, session, path, indent + 18.0 + INDENT);
                    variables::list_ui(ui, session, path, &compiled.interface, indent + 18.0 + INDENT);
                }
                None => self.group_ui(ui, session, path, indent + INDENT),
            }
        }
    }
}

fn select(session: &mut Session, selection: Selection) {
    session.selection = selection;
    session.wishes.push(Wish::ShowInspector);
}

/// A list of which at most one is in use. Returns the one that was clicked.
fn choices_ui<'a>(
    ui: &mut Ui,
    names: impl Iterator<Item = &'a String>,
    what: &str,
    in_use: Option<&str>,
    is_selected: bool,
) -> Option<String> {
    let mut clicked = None;
    for name in names {
        let is_in_use = in_use == Some(name);
        let icon =
            if is_in_use { (glyph::RADIO_BUTTON, colours(ui).accent) } else { (glyph::CIRCLE, colours(ui).weak) };
        let (label, selected) = (format!("Edit {what} {name}"), is_in_use && is_selected);
        if (Row { icon: Some(icon), text: name, name: Some(&label), selected, ..Row::default() }).show(ui).clicked() {
            clicked = Some(name.clone());
        }
    }
    clicked
}

fn variants_ui(ui: &mut Ui, session: &mut Session) {
    let mut chosen = None;
    widgets::section_with(ui, "Variants", |ui| {
        if widgets::icon_button(ui, glyph::PLUS, "Add a variant").clicked() {
            chosen = Some(session.edit_project("Add variant", |project, variant| project.add_variant(variant)));
        }
    });
    let names = session.project().variants.iter().map(|variant| &variant.name);
    let clicked = choices_ui(ui, names, "variant", session.variant(), session.selection == Selection::Variant);
    if let Some(name) = chosen.or(clicked) {
        session.choose_variant(Some(name));
        select(session, Selection::Variant);
    }
}

fn scenarios_ui(ui: &mut Ui, session: &mut Session) {
    let mut chosen = None;
    widgets::section_with(ui, "Scenarios", |ui| {
        if widgets::icon_button(ui, glyph::PLUS, "Add a scenario").clicked() {
            chosen = Some(session.edit_project("Add scenario", |project, _| project.add_scenario()));
        }
    });
    let names = session.project().scenarios.iter().map(|scenario| &scenario.name);
    let clicked = choices_ui(ui, names, "scenario", session.scenario(), session.selection == Selection::Scenario);
    if let Some(name) = chosen.or(clicked) {
        session.choose_scenario(Some(name));
        select(session, Selection::Scenario);
    }
}
