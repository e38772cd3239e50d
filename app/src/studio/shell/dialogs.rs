//! Questions that must be answered before the work goes on.

use std::path::PathBuf;

use egui::{Context, Grid, Id, Key, Modal, RichText, Ui};
use lockstep_core::studio::model::content::Unopened;

use crate::studio::command::Command;
use crate::studio::widgets;

pub enum Dialog {
    /// The project with this name is about to be closed.
    Unsaved(String),
    SaveAs {
        name: String,
        location: String,
        is_new: bool,
    },
    /// Saving to this folder would overwrite these files.
    Conflict {
        folder: Option<PathBuf>,
        files: Vec<String>,
    },
    Unopened(PathBuf, Unopened),
    /// The project that was just opened has unsaved work, at this place in the start page's list.
    Abandoned(usize),
    Shortcuts,
}

pub enum Answer {
    Cancel,
    Discard,
    Save { folder: Option<PathBuf>, overwrite: bool },
    Browse,
    Recover { index: usize, restore: bool },
}

impl Dialog {
    pub fn show(&mut self, context: &Context) -> Option<Answer> {
        let modal =
            Modal::new(Id::new(std::mem::discriminant(self))).frame(egui::Frame::window(&context.global_style()));
        let shown = modal.show(context, |ui| {
            ui.set_width(460.0);
            ui.spacing_mut().item_spacing.y = 10.0;
            match self {
                Self::Unsaved(name) => {
                    ui.heading(format!("Save the changes to {name}?"));
                    ui.label("What is not saved will be lost.");
                    let save = Answer::Save { folder: None, overwrite: false };
                    buttons_ui(ui, [("Save", save), ("Cancel", Answer::Cancel), ("Don't save", Answer::Discard)])
                }
                Self::SaveAs { name, location, is_new } => save_as_ui(ui, name, location, is_new),
                Self::Conflict { folder, files } => {
                    ui.heading("Overwrite other work?");
                    ui.label("These files on disk hold something that is not in this window:");
                    files.iter().take(10).for_each(|file| _ = ui.monospace(file));
                    let overwrite = Answer::Save { folder: folder.clone(), overwrite: true };
                    buttons_ui(ui, [("Cancel", Answer::Cancel), ("Overwrite", overwrite)])
                }
                Self::Unopened(path, Unopened { error, text }) => {
                    ui.heading("This cannot be opened");
                    widgets::note(ui, &path.display().to_string());
                    widgets::diagnostic_ui(ui, error);
                    if let Some((span, (line, column))) = error.span.as_ref().map(|it| (it, it.line_column(text))) {
                        let source: String =
                            text.lines().nth(line - 1).unwrap_or_default().trim().chars().take(200).collect();
                        ui.monospace(format!("{}:{line}:{column}\n{source}", span.file));
                    }
                    buttons_ui(ui, [("Close", Answer::Cancel)])
                }
                &mut Self::Abandoned(index) => {
                    ui.heading("Restore unsaved work?");
                    ui.label("Lockstep ended before the last changes to this project were saved.");
                    let [restore, discard] = [true, false].map(|restore| Answer::Recover { index, restore });
                    buttons_ui(ui, [("Restore", restore), ("Not now", Answer::Cancel), ("Discard", discard)])
                }
                Self::Shortcuts => {
                    shortcuts_ui(ui);
                    buttons_ui(ui, [("Close", Answer::Cancel)])
                }
            }
        });
        let is_dismissed = shown.should_close();
        shown.inner.or(is_dismissed.then_some(Answer::Cancel))
    }
}

/// From the right. The first is the main one, which Enter presses unless another has the focus.
fn buttons_ui<const N: usize>(ui: &mut Ui, buttons: [(&str, Answer); N]) -> Option<Answer> {
    ui.add_space(4.0);
    let is_entered = ui.input(|input| input.key_pressed(Key::Enter)) && ui.memory(|memory| memory.focused().is_none());
    let row = |ui: &mut Ui| {
        let pressed = buttons.into_iter().enumerate().filter(|(index, (text, _))| match index {
            0 => widgets::main_button(ui, text).clicked() || (is_entered && ui.is_enabled()),
            _ => ui.button(*text).clicked(),
        });
        pressed.map(|(_, (_, answer))| answer).collect::<Vec<_>>().pop()
    };
    ui.horizontal(|ui| widgets::at_right(ui, row)).inner
}

fn save_as_ui(ui: &mut Ui, name: &mut String, location: &mut String, is_new: &mut bool) -> Option<Answer> {
    ui.heading("Save the project");
    let field = widgets::labelled(ui, "Folder", |ui| ui.add(widgets::line_edit(name, "my-project", f32::INFINITY)));
    widgets::name_field(&field, "Folder name");
    if !ui.is_sizing_pass() && std::mem::take(is_new) {
        field.request_focus();
        widgets::select_all(ui.ctx(), field.id, name);
    }
    let browse = widgets::labelled(ui, "Inside", |ui| {
        widgets::name_field(&ui.add(widgets::line_edit(location, "", ui.available_width() - 92.0)), "Location");
        ui.button("Browse…").clicked()
    });
    let home = directories::UserDirs::new().map(|user| user.home_dir().to_owned());
    let expand =
        |text: &str| text.strip_prefix("~/").zip(home.as_ref()).map_or(text.into(), |(rest, home)| home.join(rest));
    let folder = expand(location.trim()).join(expand(name.trim()));
    let folder = std::path::absolute(&folder).unwrap_or(folder);
    widgets::note(ui, &format!("project.ron and the sources go into {}", folder.display()));
    let save = Answer::Save { folder: Some(folder), overwrite: false };
    let answer = buttons_ui(ui, [("Save", save), ("Cancel", Answer::Cancel)]);
    answer
        .filter(|answer| !name.trim().is_empty() || matches!(answer, Answer::Cancel))
        .or(browse.then_some(Answer::Browse))
}

fn shortcuts_ui(ui: &mut Ui) {
    ui.heading(Command::Shortcuts.label());
    Grid::new("gestures").spacing([24.0, 0.0]).show(ui, |ui| {
        for (what, how) in [
            ("Add a node", "Click or drag it in the palette, or double-click the canvas"),
            ("Wire", "Drag from one pin to another"),
            ("Select", "Click, Shift+click, or drag a box"),
            ("Pan", "Drag with the middle or right button, or with Space held"),
            ("Zoom", "Turn the wheel, on the canvas, a scene or a plot"),
            ("Open", "Double-click a node for its source, a group to enter it"),
            ("Plot", "Drag a variable onto a pane"),
            ("Scrub", "Drag on a plot or on the bar at the bottom"),
            ("Whole run or scene", "Double-click a plot or the scene"),
            ("Breakpoint", "Click beside a controller's line; right-click for a condition"),
        ] {
            ui.label(RichText::new(what).weak());
            ui.label(how);
            ui.end_row();
        }
    });
    widgets::note(ui, &format!("The menus show every shortcut. Lockstep {}.", env!("CARGO_PKG_VERSION")));
}
