//! Undo and redo, by snapshots of the whole content.

use std::collections::VecDeque;

use crate::Content;

const DEPTH: usize = 1000;

#[derive(Clone, Debug, Default)]
pub struct History {
    present: Content,
    past: VecDeque<(String, Content)>,
    future: Vec<(String, Content)>,
    /// Whether the next edit with the same label joins the last one.
    open: bool,
    revision: u64,
}

impl History {
    pub fn new(content: Content) -> Self {
        Self { present: content, ..Self::default() }
    }

    pub fn content(&self) -> &Content {
        &self.present
    }

    /// Changes whenever the content does.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Makes one undoable step of whatever `change` does. A change that changes nothing leaves no step.
    pub fn edit<T>(&mut self, label: &str, change: impl FnOnce(&mut Content) -> T) -> T {
        self.open = false;
        let result = self.continue_edit(label, change);
        self.open = false;
        result
    }

    /// Like `edit`, but the parts of a drag or a burst of typing make one step, until [`Self::end_gesture`].
    pub fn continue_edit<T>(&mut self, label: &str, change: impl FnOnce(&mut Content) -> T) -> T {
        let before = self.present.clone();
        let result = change(&mut self.present);
        self.present.drop_unused_files();
        if self.present != before {
            if !(self.open && self.undo_label() == Some(label)) {
                self.past.push_back((label.to_owned(), before));
                self.past.drain(..self.past.len().saturating_sub(DEPTH));
            }
            self.open = true;
            self.future.clear();
            self.revision += 1;
        }
        result
    }

    /// A change from outside, which is no step: every snapshot that had an old file gets the new one. A changed
    /// project cannot be merged so, and ends the history.
    pub fn rebase(&mut self, change: impl FnOnce(&mut Content)) {
        let before = self.present.clone();
        change(&mut self.present);
        self.present.drop_unused_files();
        if self.present.project != before.project {
            (self.past, self.future) = Default::default();
        }
        for (name, new) in &self.present.files {
            let all = self.past.iter_mut().chain(&mut self.future).filter_map(|(_, it)| it.files.get_mut(name));
            all.filter(|old| before.files.get(name) == Some(old)).for_each(|old| old.clone_from(new));
        }
        self.revision += u64::from(self.present != before);
    }

    pub fn end_gesture(&mut self) {
        self.open = false;
    }

    pub fn undo_label(&self) -> Option<&str> {
        self.past.back().map(|(label, _)| label.as_str())
    }

    pub fn redo_label(&self) -> Option<&str> {
        self.future.last().map(|(label, _)| label.as_str())
    }

    pub fn undo(&mut self) {
        if let Some((label, content)) = self.past.pop_back() {
            let undone = self.replace(content);
            self.future.push((label, undone));
        }
    }

    pub fn redo(&mut self) {
        if let Some((label, content)) = self.future.pop() {
            let before = self.replace(content);
            self.past.push_back((label, before));
        }
    }

    fn replace(&mut self, content: Content) -> Content {
        self.open = false;
        self.revision += 1;
        std::mem::replace(&mut self.present, content)
    }
}
