//! The tokens of VDM-RT, and their colours.

use lockstep_model::family::model_parts;
use logos::{Lexer, Logos};

use super::ast::At;
use super::marks;
use crate::{Highlight, Highlights};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\x0C]+")]
pub(super) enum Kind {
    #[regex(r"[a-zA-Z$\u{80}-\u{10FFFF}]", word)]
    Name,
    Keyword,
    #[regex(r"[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?|0[xX][0-9a-fA-F]+")]
    Number,
    #[regex(r"<[a-zA-Z\u{C0}-\u{1FFF}][a-zA-Z0-9_'\u{C0}-\u{1FFF}]*>")]
    Quote,
    #[regex(r"'([^\\\n]|\\[^\n][0-9a-fA-F]{0,4})'")]
    Character,
    #[token("\"", text)]
    Text,
    #[token("--", |lexer| lexer.bump(lexer.remainder().find('\n').unwrap_or(lexer.remainder().len())))]
    #[token("/*", block_comment)]
    Comment,
    #[regex(r"[-+*/\\^=<>()\[\]{},;:.|&@`~?#]")]
    #[regex(r"==>|==|=>|<=>|<=|>=|<>|->|\+>|\|->|\|\||:=|::|:-|\*\*|\+\+|<:|<-:|:>|:->|\.\.\.|\.#")]
    Symbol,
    /// A stray character, or a string or a comment that is not closed.
    Invalid,
    End,
}

fn word(lexer: &mut Lexer<'_, Kind>) -> bool {
    let is_word = lexer.slice().starts_with(|first: char| first.is_alphabetic() || first == '$');
    if is_word {
        let rest = lexer.remainder();
        lexer.bump(rest.find(|next: char| !next.is_alphanumeric() && !"_'".contains(next)).unwrap_or(rest.len()));
    }
    is_word
}

/// A string may span lines. But one that is still being typed must not swallow the marks below it, so it ends with
/// its line unless what follows looks like the rest of it.
fn text(lexer: &mut Lexer<'_, Kind>) -> bool {
    let (rest, mut escaped) = (lexer.remainder(), false);
    let end = rest.find(|next| {
        let ends = next == '"' && !escaped;
        escaped = next == '\\' && !escaped;
        ends
    });
    let end = end.filter(|&end| {
        let (inside, after) = (&rest[..end], rest[end + 1..].trim_start());
        !inside.contains('\n') || (!inside.contains("--") && after.starts_with([')', ']', '^', ',', ';']))
    });
    lexer.bump(end.map_or_else(|| rest.find('\n').unwrap_or(rest.len()), |end| end + 1));
    end.is_some()
}

fn block_comment(lexer: &mut Lexer<'_, Kind>) -> bool {
    lexer.remainder().find("*/").map(|end| lexer.bump(end + 2)).is_some()
}

const TYPES: [&str; 14] =
    ["bool", "char", "inmap", "int", "map", "nat", "nat1", "rat", "real", "seq", "seq1", "set", "set1", "token"];

#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "abs", "all", "always", "and", "async", "atomic", "be", "by", "card", "cases", "class", "comp", "compose", "conc",
    "cycles", "dcl", "def", "dinter", "div", "do", "dom", "dunion", "duration", "elems", "else", "elseif", "end",
    "error", "errs", "exists", "exists1", "exit", "ext", "false", "floor", "for", "forall", "functions", "hd", "if",
    "in", "inds", "instance", "inter", "inv", "inverse", "iota", "is", "isofbaseclass", "isofclass", "lambda", "len",
    "let", "measure", "merge", "mod", "mu", "munion", "mutex", "new", "nil", "not", "of", "operations", "or", "others",
    "per", "periodic", "post", "power", "pre", "private", "protected", "psubset", "public", "pure", "rd", "rem",
    "responsibility", "return", "reverse", "rng", "samebaseclass", "sameclass", "self", "skip", "specified", "sporadic",
    "st", "start", "startlist", "static", "stop", "stoplist", "subclass", "subset", "sync", "system", "then", "thread",
    "threadid", "time", "tixe", "tl", "to", "traces", "trap", "true", "types", "undefined", "union", "values",
    "variables", "while", "with", "wr", "yet",
];

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub at: At,
    /// The width of the space before it, if it is the first on its line.
    pub indent: Option<usize>,
}

/// Every token, comments too.
pub(super) fn lex(source: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    for part in model_parts(source) {
        let mut previous = part.start;
        for (kind, range) in Kind::lexer(&source[part.clone()]).spanned() {
            let start = source.floor_char_boundary(part.start + range.start).max(previous);
            let end = source.ceil_char_boundary(part.start + range.end);
            let (text, gap) = (&source[start..end], &source[previous..start]);
            let kind = match kind {
                Ok(Kind::Name) if KEYWORDS.binary_search(&text).is_ok() || TYPES.contains(&text) => Kind::Keyword,
                other => other.unwrap_or(Kind::Invalid),
            };
            let space = gap.rsplit_once('\n').map(|(_, space)| space).or((previous == part.start).then_some(gap));
            let indent = space.map(|space| space.chars().map(|blank| if blank == '\t' { 4 } else { 1 }).sum());
            tokens.push(Token { kind, text, at: At { start, end }, indent });
            previous = end;
        }
    }
    tokens
}

/// The colours of any text.
pub fn highlight(text: &str) -> Highlights {
    let colour = |token: &Token<'_>| match (token.kind, token.text) {
        (Kind::Number | Kind::Quote, _) | (Kind::Keyword, "true" | "false" | "nil") => Some(Highlight::Literal),
        (Kind::Keyword, "time") | (Kind::Name, "MATH" | "IO" | "RESULT") => Some(Highlight::Builtin),
        (Kind::Keyword, word) if TYPES.contains(&word) => Some(Highlight::Type),
        (Kind::Name, "RealPort" | "IntPort" | "BoolPort" | "StringPort") => Some(Highlight::Type),
        (Kind::Keyword, _) => Some(Highlight::Keyword),
        (Kind::Text | Kind::Character, _) => Some(Highlight::String),
        (Kind::Invalid, open) if open.starts_with('"') => Some(Highlight::String),
        (Kind::Comment, comment) if marks::is_mark(comment) => Some(Highlight::Annotation),
        (Kind::Comment, _) => Some(Highlight::Comment),
        _ => None,
    };
    lex(text).iter().filter_map(|token| Some((token.at.range(), colour(token)?))).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn keywords_are_sorted_for_the_search() {
        assert!(super::KEYWORDS.is_sorted());
    }
}
