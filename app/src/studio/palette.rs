//! The searchable list of what can be put on the canvas.

use egui::{Key, ScrollArea, Ui};
use lockstep_assets::Block;
use lockstep_core::studio::model::Kind;
use lockstep_core::studio::model::project::Position;

use super::command::Command;
use super::session::Session;
use super::theme::{self, colours};
use super::widgets::{self, Row};

#[derive(Default)]
pub struct Palette {
    query: String,
    wants_focus: bool,
}

struct Entry {
    /// `None` asks for a file.
    block: Option<Block>,
    kind: Kind,
    shelf: &'static str,
    title: &'static str,
    description: &'static str,
}

fn entries() -> impl Iterator<Item = Entry> {
    let entry = |block: Block| {
        let (kind, first_line) = (Kind::of_file(block.file)?, block.text.lines().next()?);
        let (shelf, title, description) = match (block.shelf, kind) {
            ("", Kind::Controller) => {
                ("Your own", theme::kind_name(kind), "A new periodic controller in VDM-RT syntax")
            }
            ("", _) => ("Your own", theme::kind_name(kind), "A new model in Modelica syntax"),
            (shelf, _) => {
                let description = first_line.strip_prefix("-- ").or(first_line.split('"').nth(1))?;
                (shelf, block.file.split('.').next()?, description)
            }
        };
        Some(Entry { block: Some(block), kind, shelf, title, description })
    };
    let description = "An FMI 2 Co-Simulation FMU, a .mo or a .vdmrt file";
    let file = Entry { block: None, kind: Kind::Fmu, shelf: "Your own", title: "FMU or source file…", description };
    lockstep_assets::templates().filter_map(entry).chain([file]).chain(lockstep_assets::library().filter_map(entry))
}

impl Palette {
    /// One that is ready to be typed in.
    pub fn focused() -> Self {
        Self { wants_focus: true, ..Self::default() }
    }

    /// Returns whether something was added. Enter adds the first match.
    pub fn list_ui(&mut self, ui: &mut Ui, session: &mut Session, at: Option<Position>) -> bool {
        let search = widgets::search_field(ui, "Search blocks", &mut self.query, f32::INFINITY);
        if self.wants_focus && !ui.is_sizing_pass() {
            search.request_focus();
            self.wants_focus = false;
        }
        let fits = |it: &Entry| widgets::matches(&self.query, &format!("{} {} {}", it.title, it.shelf, it.description));
        let mut found: Vec<Entry> = entries().filter(fits).collect();
        found.sort_by_key(|entry| !widgets::matches(&self.query, entry.title));
        let is_entered = search.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        let mut chosen = found.first().filter(|_| is_entered);
        ScrollArea::vertical().auto_shrink([false, at.is_some()]).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 1.0;
            for (index, entry) in found.iter().enumerate() {
                if self.query.is_empty() && (index == 0 || found[index - 1].shelf != entry.shelf) {
                    widgets::section(ui, entry.shelf);
                }
                let icon = Some((theme::kind_icon(Some(entry.kind)), colours(ui).of_kind(Some(entry.kind))));
                let (name, draggable) = (format!("Add {}", entry.title), entry.block.is_some() && at.is_none());
                let row = Row { icon, text: entry.title, name: Some(&name), draggable, ..Row::default() }.show(ui);
                if let Some(block) = entry.block.filter(|_| row.dragged()) {
                    row.dnd_set_drag_payload(block);
                    widgets::drag_label(ui, entry.title);
                }
                if row.on_hover_text(entry.description).clicked() {
                    chosen = Some(entry);
                }
            }
            if found.is_empty() {
                widgets::note(ui, "No block matches. An equation block can be anything that you write in it.");
            }
        });
        match chosen.map(|entry| entry.block) {
            Some(Some(block)) => session.add_block(block, at),
            Some(None) => session.ask(Command::AddFile),
            None => return false,
        }
        self.query.clear();
        true
    }
}
