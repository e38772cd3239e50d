//! The breakpoints at which a run has paused, and the one among them that is on show.

use lockstep_core::studio::model::breakpoint::{Hit, MOST_HITS};
use lockstep_core::studio::model::{Span, Time};

#[derive(Default)]
pub struct Hits {
    /// In the order in which they happened, each with its node.
    pub kept: Vec<(Time, String, Hit)>,
    pub chosen: usize,
    /// A call in the chosen one's stack.
    pub frame: usize,
}

impl Hits {
    pub(super) fn add(&mut self, time: Time, node: &str, hit: &Hit) {
        self.kept.insert(self.kept.partition_point(|it| it.0 <= time), (time, node.to_owned(), hit.clone()));
        self.kept.truncate(MOST_HITS);
    }

    pub fn may_lack_some(&self) -> bool {
        self.kept.len() == MOST_HITS
    }

    pub fn shown(&self) -> Option<&(Time, String, Hit)> {
        self.kept.get(self.chosen)
    }

    /// Where the chosen call stands.
    pub fn place(&self) -> Option<&Span> {
        Some(&self.shown()?.2.stack.get(self.frame)?.span)
    }
}
