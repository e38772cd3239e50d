//! Turns what a program prints into a bounded number of lines.

const MOST_LINES: usize = 10_000;
/// A longer line is broken, so that printing without line ends is bounded too.
const LONGEST_LINE: usize = 1_000;

#[derive(Clone, Debug, Default)]
pub(super) struct Console {
    line: String,
    lines: usize,
    pending: Vec<String>,
}

impl Console {
    /// Whether nothing more will be shown, so that there is no need to spell it.
    pub fn is_full(&self) -> bool {
        self.lines > MOST_LINES
    }

    #[inline]
    pub fn has_news(&self) -> bool {
        !self.pending.is_empty() || !self.line.is_empty()
    }

    pub fn take_lines(&mut self, flush: bool) -> Vec<String> {
        if flush && !self.line.is_empty() {
            self.end_line();
        }
        std::mem::take(&mut self.pending)
    }

    pub fn print(&mut self, text: &str) {
        for character in text.chars().filter(|character| *character != '\r') {
            if character == '\n' || self.line.len() >= LONGEST_LINE {
                self.end_line();
            }
            if self.is_full() {
                return;
            }
            if character != '\n' {
                self.line.push(character);
            }
        }
    }

    fn end_line(&mut self) {
        let line = std::mem::take(&mut self.line);
        if self.lines < MOST_LINES {
            self.pending.push(line);
        } else if self.lines == MOST_LINES {
            self.pending.push(format!("(what is printed after {MOST_LINES} lines is left out)"));
        }
        self.lines += 1;
    }
}
