//! The user's breakpoints. They are no part of the project, and follow their lines through its edits.

use lockstep_core::studio::is_library_controller;
use lockstep_core::studio::model::breakpoint::Breakpoint;
use lockstep_core::studio::model::{Content, Diagnostic, Span, Subject};
use serde::{Deserialize, Serialize};

use super::{Session, Wish};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    pub breakpoint: Breakpoint,
    pub is_enabled: bool,
}

/// With the text of its line, by which it finds its place in a file that has changed since.
pub type KeptMark = (Mark, String);

fn trimmed_lines(text: &str) -> Vec<&str> {
    text.split('\n').map(str::trim).collect()
}

/// Where the line `index` of `old` is in `new`. One that is gone gives way to the line in its place.
fn follow(index: usize, old: &[&str], new: &[&str]) -> usize {
    let same = |pair: &(&&str, &&str)| pair.0 == pair.1;
    let head = old.iter().zip(new).take_while(same).count();
    let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(same).count();
    let (was, is) = (&old[head..old.len() - tail], &new[head..new.len() - tail]);
    let Some(at) = index.checked_sub(head) else { return index };
    let Some(line) = was.get(at) else { return (index + new.len()).saturating_sub(old.len()).min(new.len() - 1) };
    let twins = |lines: &[&str]| (0..lines.len()).filter(|&it| lines[it] == *line).collect::<Vec<_>>();
    let (before, after) = (twins(was), twins(is));
    let by_rank = before.binary_search(&at).ok().filter(|_| before.len() == after.len()).map(|rank| after[rank]);
    // Lines may have been joined, or this one split.
    let holding = || (0..is.len()).filter(|&it| is[it].contains(line)).min_by_key(|it| it.abs_diff(at));
    let in_place = at.min(is.len().saturating_sub(1));
    (head + by_rank.or_else(holding).unwrap_or(in_place)).min(new.len() - 1)
}

impl Session {
    /// Those whose files are gone are left out, and wait, since undoing may bring the files back.
    pub fn marks(&self) -> impl Iterator<Item = &Mark> {
        let exists = |file: &str| self.content.files.contains_key(file) || is_library_controller(file);
        self.marks.iter().filter(move |mark| exists(&mark.breakpoint.file))
    }

    pub fn mark_at(&self, file: &str, line: usize) -> Option<&Mark> {
        self.marks().find(|mark| mark.breakpoint.file == file && mark.breakpoint.line == Some(line))
    }

    /// Takes `old` away, and puts `new` in its place.
    pub fn replace_mark(&mut self, old: Option<&Mark>, new: Option<Mark>) {
        let at = self.marks.iter().position(|mark| Some(mark) == old);
        self.marks.splice(at.map_or(self.marks.len()..self.marks.len(), |at| at..at + 1), new);
        self.tidy_marks();
        self.reanalyse();
    }

    pub fn add_mark(&mut self, file: &str, line: Option<usize>, condition: String) {
        let breakpoint = Breakpoint { file: file.to_owned(), line, condition };
        self.replace_mark(None, Some(Mark { breakpoint, is_enabled: true }));
    }

    pub fn toggle_mark(&mut self, file: &str, line: usize) {
        match self.mark_at(file, line).cloned() {
            Some(mark) => self.replace_mark(Some(&mark), None),
            None => self.add_mark(file, Some(line), String::new()),
        }
    }

    /// A new condition is meant to act. Without a line, a breakpoint is nothing but its condition.
    pub fn set_condition(&mut self, mark: &Mark, condition: String) {
        let breakpoint = Breakpoint { condition, ..mark.breakpoint.clone() };
        let remains = breakpoint.line.is_some() || !breakpoint.condition.is_empty();
        self.replace_mark(Some(mark), remains.then_some(Mark { breakpoint, is_enabled: true }));
    }

    pub fn toggle_enabled(&mut self, mark: &Mark) {
        self.replace_mark(Some(mark), Some(Mark { is_enabled: !mark.is_enabled, ..mark.clone() }));
    }

    pub fn clear_marks(&mut self) {
        self.marks.clear();
        self.reanalyse();
    }

    /// Why the compiler has left it out.
    pub fn problem_of(&self, mark: &Mark) -> Option<&Diagnostic> {
        let is_it = |subject: &Subject| matches!(subject, Subject::Breakpoint(it) if *it == mark.breakpoint);
        self.analyser.diagnostics().iter().find(|problem| problem.subjects.iter().any(is_it))
    }

    /// One for each line, in the order of the lines.
    fn tidy_marks(&mut self) {
        let key = |Mark { breakpoint: it, .. }: &Mark| {
            (it.line.is_none(), it.file.clone(), it.line, it.line.is_none().then(|| it.condition.clone()))
        };
        self.marks.sort_by_key(key);
        self.marks.dedup_by_key(|mark| key(mark));
    }

    pub(super) fn move_marks(&mut self, old: &Content) {
        let new = &self.content;
        for Breakpoint { file, line, .. } in self.marks.iter_mut().map(|mark| &mut mark.breakpoint) {
            let Some(before) = old.text(file) else { continue };
            let is_renamed = |name: &&String| !old.files.contains_key(*name) && new.text(name) == Some(before);
            match (new.text(file), line) {
                (None, _) => new.files.keys().find(is_renamed).into_iter().for_each(|name| file.clone_from(name)),
                (Some(after), Some(line)) if after != before => {
                    *line = 1 + follow(line.saturating_sub(1), &trimmed_lines(before), &trimmed_lines(after));
                }
                _ => {}
            }
        }
        self.tidy_marks();
    }

    pub fn marks_to_keep(&self) -> Vec<KeptMark> {
        let line_of =
            |it: &Breakpoint| Some(self.text(&it.file)?.lines().nth(it.line?.checked_sub(1)?)?.trim().to_owned());
        self.marks().map(|mark| (mark.clone(), line_of(&mark.breakpoint).unwrap_or_default())).collect()
    }

    pub fn restore_marks(&mut self, kept: &[KeptMark]) {
        for (mut mark, text) in kept.iter().cloned() {
            let Some(source) = self.text(&mark.breakpoint.file) else { continue };
            let lines = trimmed_lines(&source);
            if let Some(line) = &mut mark.breakpoint.line {
                let nearest = (1..=lines.len()).filter(|it| lines[it - 1] == text).min_by_key(|it| it.abs_diff(*line));
                *line = nearest.unwrap_or((*line).clamp(1, lines.len()));
            }
            self.marks.push(mark);
        }
        self.tidy_marks();
        self.reanalyse();
    }

    /// Opens a source with the text cursor at the start of `span`, so that a stray key replaces nothing.
    pub fn show_place(&mut self, span: &Span) {
        let place = Span { range: span.range.start..span.range.start, ..span.clone() };
        self.wishes.push(Wish::ShowSource { file: span.file.to_string(), place: Some(place) });
    }

    /// Moves the cursor to one of the hits at which the run has paused, and opens the source at a call in its stack.
    pub fn show_hit(&mut self, chosen: usize, frame: usize) {
        let Some(hits) = self.runner.hits_mut() else { return };
        (hits.chosen, hits.frame) = (chosen, frame);
        let (time, place) = (hits.shown().map(|hit| hit.0), hits.place().cloned());
        self.runner.cursor = time;
        place.inspect(|place| self.show_place(place));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_followed_through_edits() {
        let old = trimmed_lines("a\n  skip;\n  x := 1;\n  skip;\nb");
        for (new, expected) in [
            ("\n\na\n  skip;\n  x := 1;\n  skip;\nb", [3, 4, 5]),
            ("a\n  skip;\n  x := 2;\n  x := 1;\n  skip;\nb", [1, 3, 4]),
            ("a\n  skip;\n  \n  x := 1;\n  skip;\nb", [1, 3, 4]),
            ("a\n  skip;\n  x := \n1;\n  skip;\nb", [1, 2, 4]),
            ("a\n  skip; x := 1;\n  skip;\nb", [1, 1, 2]),
            ("a\n  skip;\n  x := 12;\n  skip;\nb", [1, 2, 3]),
            ("c\nd\n  skip;\n  x := 1;\n  skip;\ne", [2, 3, 4]),
            ("", [0, 0, 0]),
        ] {
            assert_eq!([1, 2, 3].map(|line| follow(line, &old, &trimmed_lines(new))), expected, "{new:?}");
        }
    }
}
