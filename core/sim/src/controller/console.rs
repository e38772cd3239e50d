//! Turns what a controller prints into a bounded number of log lines.

use std::fmt::{self, Write};

use lockstep_ir::procedures::machine::Host;

use crate::component::{Interrupt, Notice, Notices, Result};

const MOST_LINES: usize = 10_000;
/// A longer line is broken, so that printing without line ends is bounded too.
const LONGEST_LINE: usize = 1_000;

#[derive(Clone, Debug)]
pub(super) struct Console {
    interrupt: Interrupt,
    line: String,
    lines: usize,
    pending: Notices,
}

impl Console {
    pub fn new(interrupt: Interrupt) -> Self {
        Self { interrupt, line: String::new(), lines: 0, pending: Vec::new() }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.interrupt.clone());
    }

    /// Hands over all that was printed, an unfinished line too.
    pub fn flush(&mut self, notices: &mut Notices) {
        if !self.line.is_empty() {
            self.end_line();
        }
        notices.append(&mut self.pending);
    }

    fn end_line(&mut self) {
        let line = std::mem::take(&mut self.line);
        if self.lines < MOST_LINES {
            self.pending.push(Notice::Log(line));
        } else if self.lines == MOST_LINES {
            self.pending.push(Notice::Log(format!("(what is printed after {MOST_LINES} lines is left out)")));
        }
        self.lines += 1;
    }
}

impl Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            if character == '\n' || self.line.len() >= LONGEST_LINE {
                self.end_line();
            }
            if character != '\n' {
                self.line.push(character);
            }
        }
        Ok(())
    }
}

impl Host for Console {
    fn poll(&self) -> Result<()> {
        self.interrupt.check()
    }

    fn print(&mut self, text: &dyn fmt::Display) {
        if self.lines <= MOST_LINES {
            // Writing to a console cannot fail.
            _ = write!(self, "{text}");
        }
    }
}
