//! An open project with its panels, and the commands that act within it.

use egui::Context;
use lockstep_core::studio::model::{Content, Diagnostic, format};

use super::command::Command;
use super::session::{Selection, Session, Status, Wish};
use super::shell::dock::{Dock, Tab};
use super::{Purpose, Studio};

pub struct Workspace {
    pub session: Session,
    pub dock: Dock,
}

impl Session {
    /// Whether a command has anything to act on.
    pub fn can(&self, command: Command) -> bool {
        let selected = self.selected();
        match command {
            Command::Undo => self.history().undo_label().is_some(),
            Command::Redo => self.history().redo_label().is_some(),
            Command::Cut | Command::Copy | Command::Duplicate | Command::Group => !selected.is_empty(),
            Command::Delete => matches!(self.selection, Selection::Items(_) | Selection::Wire(_)),
            Command::Rename | Command::Enter => selected.len() == 1,
            Command::Turn => selected.iter().any(|item| self.has_icon(item)),
            Command::Ungroup => selected.iter().any(|item| self.project().groups.contains_key(item)),
            Command::Leave => !self.group.is_empty() || self.selection != Selection::Project,
            Command::ExportCsv => self.runner.reached().is_some(),
            Command::Stop => matches!(self.runner.status(), Status::Running | Status::Paused),
            _ => true,
        }
    }
}

impl Workspace {
    pub fn sees_canvas(&self) -> bool {
        self.dock.is_visible(&Tab::Canvas)
    }

    pub fn execute(&mut self, command: Command, context: &Context, clipboard: &mut Option<Content>) {
        let Self { session, dock } = self;
        if command.is_for_canvas() {
            dock.show(&Tab::Canvas);
        }
        match command {
            Command::Undo => session.undo(),
            Command::Redo => session.redo(),
            Command::Copy | Command::Cut => {
                let copy = clipboard.insert(session.copy_selection(command == Command::Cut));
                context.copy_text(format::to_text(&copy.project));
                if command == Command::Cut {
                    session.delete_selection();
                }
            }
            Command::Paste => match clipboard {
                Some(clipboard) => session.paste(clipboard, session.canvas_pointer),
                None => session.tell(Diagnostic::warning("there is nothing to paste").hint("copy some nodes first")),
            },
            Command::Duplicate => session.paste(&session.copy_selection(false), None),
            Command::Delete => session.delete_selection(),
            Command::SelectAll => session.select(session.content().project.children(&session.group.clone()).cloned()),
            Command::Rename => {
                session.selected_one().into_iter().for_each(|path| dock.views.canvas.start_renaming(path))
            }
            Command::Turn => session.turn_selection(),
            Command::Group => session.group_selection(),
            Command::Ungroup => session.ungroup_selection(),
            Command::Enter => session.selected_one().into_iter().for_each(|path| session.enter(&path)),
            Command::Leave => session.leave(),
            Command::Find if !dock.find(context, session) => {
                session.tell(Diagnostic::warning("no source is open").hint("double-click a node to open its source"));
            }
            Command::Breakpoint if !dock.toggle_breakpoint(context, session) => {
                let refusal = Diagnostic::warning("a breakpoint goes on a line of a controller");
                session.tell(refusal.hint("double-click a controller to open its source, and click on the line"));
            }
            Command::Fit => dock.views.canvas.fit(session),
            Command::ResetLayout => dock.reset(),
            Command::RunOrPause => session.runner.run_or_pause(),
            Command::Step => session.runner.step(),
            Command::Stop => session.runner.stop(),
            _ => {}
        }
    }
}

impl Studio {
    /// Does what the views have asked for in this frame.
    pub(super) fn take_wishes(&mut self) {
        while let Some(Workspace { session, dock }) = self.workspace.as_mut().filter(|it| !it.session.wishes.is_empty())
        {
            self.context.request_repaint();
            match session.wishes.remove(0) {
                Wish::Command(command) => self.execute(command),
                Wish::ShowSource { file, place } => dock.show_source(&file, place.as_ref()),
                Wish::ShowCanvas => _ = dock.show(&Tab::Canvas),
                Wish::ShowInspector => _ = dock.show(&Tab::Inspector),
                Wish::ShowProblems => _ = dock.show(&Tab::Problems),
                Wish::ShowPlots => _ = dock.show(&Tab::Plots),
                Wish::ShowHit => {
                    dock.show(&Tab::Breakpoints);
                    session.show_hit(0, 0);
                    if session.runner.hits().is_some_and(|hits| hits.place().is_none()) {
                        dock.show(&Tab::State);
                    }
                }
                Wish::FileRenamed { old, new } => dock.file_renamed(&old, &new),
                Wish::ChooseImplementation { node, replace } => self.choose(Purpose::Implementation { node, replace }),
                Wish::Tell(problem) => self.toast.problem(problem),
            }
        }
    }
}
