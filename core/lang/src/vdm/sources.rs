//! The texts of one model, laid end to end, so that an offset tells its file and trees of many files mix.

use lockstep_model::Span;

use super::ast::At;
use super::lexer::{Token, lex};
use crate::Source;

#[derive(Default)]
pub(super) struct Sources {
    text: String,
    parts: Vec<Part>,
}

struct Part {
    at: At,
    origin: Origin,
    /// The whole file, or what the text stands in for.
    span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    User,
    BuiltIn,
    /// Text that is in no file.
    Aside,
}

impl Sources {
    /// Adds a file, and gives its tokens.
    pub fn add<'a>(&mut self, source: Source<'a>) -> Vec<Token<'a>> {
        self.push(source.text, Origin::User, Span::new(source.file, 0..source.text.len()))
    }

    pub fn add_built_in<'a>(&mut self, source: Source<'a>) -> Vec<Token<'a>> {
        self.push(source.text, Origin::BuiltIn, Span::new(source.file, 0..source.text.len()))
    }

    /// Adds text that is in no file, such as a breakpoint's condition. All of it is shown at `span`.
    pub fn add_aside<'a>(&mut self, text: &'a str, span: Span) -> Vec<Token<'a>> {
        self.push(text, Origin::Aside, span)
    }

    fn push<'a>(&mut self, text: &'a str, origin: Origin, span: Span) -> Vec<Token<'a>> {
        let start = self.text.len();
        self.parts.push(Part { at: At { start, end: start + text.len() }, origin, span });
        // The gap keeps the end of one text apart from the start of the next.
        self.text.extend([text, "\n\n"]);
        let moved = |at: At| At { start: start + at.start, end: start + at.end };
        lex(text).into_iter().map(|token| Token { at: moved(token.at), ..token }).collect()
    }

    fn part(&self, at: At) -> &Part {
        &self.parts[self.parts.partition_point(|part| part.at.start <= at.start).saturating_sub(1)]
    }

    /// What reaches into another text is cut off.
    pub fn span(&self, at: At) -> Span {
        let Part { at: whole, origin, span } = self.part(at);
        let local = |offset: usize| offset.min(whole.end) - whole.start;
        match origin {
            Origin::Aside => span.clone(),
            _ => Span::new(span.file.clone(), local(at.start)..local(at.end.max(at.start))),
        }
    }

    pub fn is_built_in(&self, at: At) -> bool {
        self.part(at).origin == Origin::BuiltIn
    }

    pub fn text(&self, at: At) -> &str {
        self.text.get(at.start..at.end.min(self.part(at).at.end)).unwrap_or_default()
    }

    /// A line of a user's file, counted from 1.
    pub fn line(&self, file: &str, line: usize) -> Option<At> {
        let part = self.parts.iter().find(|part| part.origin == Origin::User && *part.span.file == *file)?;
        let mut lines = self.text[part.at.range()].split_inclusive('\n').scan(part.at.start, |next, text| {
            let start = std::mem::replace(next, *next + text.len());
            Some(At { start, end: *next })
        });
        lines.nth(line.checked_sub(1)?)
    }
}
