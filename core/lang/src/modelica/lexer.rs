//! Text into tokens, for the parser and for an editor's colours.

use logos::{Lexer, Logos};

use super::ast::Place;
use super::library;
use crate::{Highlight, Highlights};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\f\u{a0}\u{202f}\u{feff}]+")]
pub enum Kind {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    #[token("'", |lexer| quoted(lexer, '\''))]
    Name,
    #[regex("[0-9]+")]
    Integer,
    #[regex(r"([0-9]+\.[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")]
    #[regex("[0-9]+[eE][+-]?[0-9]+")]
    Real,
    #[token("\"", |lexer| quoted(lexer, '"'))]
    String,
    #[token("//", line_comment)]
    #[token("/*", block_comment)]
    Comment,
    #[regex(r"[()\[\]{},;.:=<>+\-*/^]")]
    #[regex(r":=|==|<>|<=|>=|\.[+\-*/^]")]
    Symbol,
    Keyword,
    Invalid,
    End,
}

#[rustfmt::skip]
const KEYWORDS: [&str; 59] = [
    "algorithm", "and", "annotation", "block", "break", "class", "connect", "connector", "constant", "constrainedby",
    "der", "discrete", "each", "else", "elseif", "elsewhen", "encapsulated", "end", "enumeration", "equation",
    "expandable", "extends", "external", "false", "final", "flow", "for", "function", "if", "import", "impure", "in",
    "initial", "inner", "input", "loop", "model", "not", "operator", "or", "outer", "output", "package", "parameter",
    "partial", "protected", "public", "pure", "record", "redeclare", "replaceable", "return", "stream", "then", "true",
    "type", "when", "while", "within",
];

fn line_comment(lexer: &mut Lexer<Kind>) {
    lexer.bump(lexer.remainder().find('\n').unwrap_or(lexer.remainder().len()));
}

fn block_comment(lexer: &mut Lexer<Kind>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
    end.is_some()
}

/// A quote that is never closed spoils its own line only.
fn quoted(lexer: &mut Lexer<Kind>, quote: char) -> bool {
    let mut escaped = false;
    for (at, character) in lexer.remainder().char_indices() {
        if character == quote && !escaped {
            lexer.bump(at + 1);
            return true;
        }
        if character == '\n' && quote == '\'' {
            break;
        }
        escaped = character == '\\' && !escaped;
    }
    line_comment(lexer);
    false
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub place: Place,
}

pub fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    Kind::lexer(text).spanned().map(|(kind, range)| {
        let word = &text[range.clone()];
        let kind = match kind {
            Ok(Kind::Name) if KEYWORDS.binary_search(&word).is_ok() => Kind::Keyword,
            other => other.unwrap_or(Kind::Invalid),
        };
        Token { kind, text: word, place: Place { start: range.start, end: range.end } }
    })
}

/// The characters that a string token stands for.
pub fn unquote(token: &str) -> String {
    let mut characters = token[1..token.len() - 1].chars();
    let mut text = String::new();
    while let Some(character) = characters.next() {
        text.push(match if character == '\\' { characters.next() } else { None } {
            Some('n') => '\n',
            Some('t') => '\t',
            Some('a' | 'b' | 'f' | 'r' | 'v') => ' ',
            escaped => escaped.unwrap_or(character),
        });
    }
    text
}

/// Colours any text, however broken.
pub fn highlight(text: &str) -> Highlights {
    let colour = |token: Token| match (token.kind, token.text) {
        (Kind::Integer | Kind::Real, _) | (Kind::Keyword, "true" | "false") => Some(Highlight::Literal),
        (Kind::Keyword, "der") => Some(Highlight::Builtin),
        (Kind::Keyword, _) => Some(Highlight::Keyword),
        (Kind::Name, "Real" | "Integer" | "Boolean" | "String") => Some(Highlight::Type),
        (Kind::Name, name) if name == "time" || library::is_function(name) => Some(Highlight::Builtin),
        (Kind::String | Kind::Invalid, text) if text.starts_with('"') => Some(Highlight::String),
        (Kind::Comment | Kind::Invalid, text) if text.starts_with('/') => Some(Highlight::Comment),
        _ => None,
    };
    tokens(text).filter_map(|token| Some((token.place.start..token.place.end, colour(token)?))).collect()
}
