//! Standard error: messages, and on a terminal a line of progress under them.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

const REFRESH: Duration = Duration::from_millis(250);

pub(super) struct Console {
    /// When to draw the progress next, on a terminal.
    next_draw: Option<Instant>,
    is_drawn: bool,
}

impl Console {
    pub(super) fn new() -> Self {
        Self { next_draw: io::stderr().is_terminal().then(|| Instant::now() + REFRESH), is_drawn: false }
    }

    pub(super) fn say(&mut self, message: impl Display) {
        self.erase();
        _ = writeln!(io::stderr(), "{message}");
    }

    pub(super) fn progress(&mut self, share: f64) {
        if self.next_draw.is_some_and(|due| due <= Instant::now()) {
            _ = write!(io::stderr(), "\rrunning {:3.0} %\r", share * 100.0);
            (self.next_draw, self.is_drawn) = (Some(Instant::now() + REFRESH), true);
        }
    }

    fn erase(&mut self) {
        if std::mem::take(&mut self.is_drawn) {
            _ = write!(io::stderr(), "\r{:13}\r", "");
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.erase();
    }
}
