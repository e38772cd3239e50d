//! The files of a controller as a list, from which they are opened and added to. Of an equation block, its `Track`.

use egui::{Align, Layout, Ui};
use egui_phosphor::regular as glyph;
use lockstep_core::studio::is_track_source;
use lockstep_core::studio::model::Kind;

use super::session::{Session, Wish};
use super::theme::{self, colours};
use super::widgets::{self, Row};

pub fn list_ui(ui: &mut Ui, session: &mut Session, node: &str, indent: f32) {
    let (content, analysis) = (session.content(), session.analysis());
    let used = content.project.implementation(node, session.variant());
    let Some((used, compiled)) = used.filter(|used| !used.is_library_part()).zip(analysis.nodes.get(node)) else {
        return;
    };
    let (own, is_controller) = (&used.file, used.kind == Kind::Controller);
    let mut files: Vec<_> = compiled.files.iter().filter(|file| is_controller || is_track_source(file)).collect();
    files.sort_by_key(|&file| (file != own, Kind::of_file(file).is_none(), widgets::file_name(file)));
    for file in files {
        let worst = session.worst_in(file);
        let is_held = content.companions.get(own).is_some_and(|held| held.contains(file));
        let row = Row {
            icon: Some(worst.map_or((glyph::FILE_TEXT, colours(ui).weak), |worst| {
                (theme::severity_icon(worst), colours(ui).of_severity(worst))
            })),
            text: widgets::file_name(file),
            name: Some(&format!("File {file}{}", worst.map(|it| format!(": {it:?}")).unwrap_or_default())),
            indent,
            ..Row::default()
        };
        let row = row.show(ui).on_hover_text(file);
        if row.clicked() {
            session.wishes.push(Wish::ShowSource { file: file.clone(), place: None });
        }
        let cross_ui = |ui: &mut Ui| widgets::icon_button(ui, glyph::X, &format!("Leave out {file}"));
        if is_held
            && row.contains_pointer()
            && widgets::overlay(ui, row.rect, Layout::right_to_left(Align::Center), cross_ui).clicked()
        {
            session.leave_out(own, file);
        }
    }
    if is_controller {
        ui.push_id((node, "new class"), |ui| new_class_ui(ui, session, node, indent));
    }
}

/// A line that turns into a field for the name.
fn new_class_ui(ui: &mut Ui, session: &mut Session, node: &str, indent: f32) {
    const FIELD: &str = "Name of the new class";
    let (id, field) = (ui.id(), ui.id().with(FIELD));
    let Some(is_new) = ui.data(|data| data.get_temp::<bool>(id)) else {
        let (icon, name) = (Some((glyph::PLUS, colours(ui).weak)), format!("Add a class to {node}"));
        if (Row { icon, text: "Add a class…", name: Some(&name), indent, ..Row::default() }).show(ui).clicked() {
            ui.data_mut(|data| data.insert_temp(id, true));
            ui.ctx().request_repaint();
        }
        return;
    };
    if is_new {
        ui.memory_mut(|memory| memory.request_focus(field));
    }
    let typed = widgets::field(ui, FIELD, "", "Name of the class", f32::INFINITY);
    typed.filter(|name| !name.is_empty()).inspect(|name| session.add_class(node, name));
    let stays = ui.memory(|memory| memory.has_focus(field));
    ui.data_mut(|data| if stays { _ = data.insert_temp(id, false) } else { data.remove::<bool>(id) });
}
