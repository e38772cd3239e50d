//! A recursive-descent parser that always gives a tree. After an error it goes on at the next element or equation.

mod classes;
mod clauses;
mod expressions;

use lockstep_model::{Diagnostic, Span};

use super::ast::{File, Name, Place, Prefixes};
use super::lexer::{self, Kind, Token};
use crate::Source;

/// Bounds the height of every tree, so that all that recurses over one fits a small stack.
const DEEPEST: usize = 240;
/// What one level of brackets, blocks or right operands counts for. A further operator in a chain counts for one.
const LEVEL: usize = 3;
const MOST_ERRORS: usize = 100;

/// The error has been reported.
struct Failed;

type Parsed<T> = Result<T, Failed>;

struct Parser<'a> {
    source: Source<'a>,
    /// Without comments. The last one is [`Kind::End`].
    tokens: Vec<Token<'a>>,
    position: usize,
    /// The cost of the constructs that are open.
    depth: usize,
    /// The greatest depth within the operator chain that is being read.
    deepest: usize,
    diagnostics: Vec<Diagnostic>,
    /// Where the last error was, so that it causes no second one.
    reported: Option<usize>,
}

pub fn parse(source: Source<'_>) -> (File, Vec<Diagnostic>) {
    let mut tokens: Vec<_> = lexer::tokens(source.text).filter(|token| token.kind != Kind::Comment).collect();
    let end = source.text.trim_end().len();
    tokens.push(Token { kind: Kind::End, text: "", place: Place { start: end, end } });
    let mut parser =
        Parser { source, tokens, position: 0, depth: 0, deepest: 0, diagnostics: Vec::new(), reported: None };
    (parser.file(), parser.diagnostics)
}

impl<'a> Parser<'a> {
    fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    fn token(&self) -> Token<'a> {
        self.ahead(0)
    }

    fn bump(&mut self) -> Token<'a> {
        let token = self.token();
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    fn last(&self) -> Place {
        self.tokens[self.position.saturating_sub(1)].place
    }

    fn at(&self, text: &str) -> bool {
        self.token().text == text
    }

    fn at_any(&self, texts: &[&str]) -> bool {
        texts.contains(&self.token().text)
    }

    fn at_end(&self) -> bool {
        self.token().kind == Kind::End
    }

    fn starts_line(&self) -> bool {
        self.source.text.get(self.last().end..self.token().place.start).is_some_and(|gap| gap.contains('\n'))
    }

    fn eat(&mut self, text: &str) -> bool {
        self.eat_any(&[text]).is_some()
    }

    fn eat_any<'t>(&mut self, texts: &[&'t str]) -> Option<&'t str> {
        let found = texts.iter().find(|text| self.at(text))?;
        self.bump();
        Some(found)
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn report(&mut self, place: Place, error: Diagnostic) -> Failed {
        if self.reported.replace(self.position) != Some(self.position) && self.diagnostics.len() < MOST_ERRORS {
            self.diagnostics.push(error.at(Span::new(self.source.file, place.start..place.end)));
        }
        Failed
    }

    fn expected(&mut self, what: &str) -> Failed {
        let token = self.token();
        let found = |found: &str| Diagnostic::error(format!("expected {what}, found {found}"));
        let error = match (token.kind, token.text.chars().next()) {
            (Kind::Invalid, Some('"')) => Diagnostic::error("this string is never closed").hint("end it with `\"`"),
            (Kind::Invalid, Some('/')) => Diagnostic::error("this comment is never closed").hint("end it with `*/`"),
            (Kind::Invalid, Some('\'')) => found("`'`").hint("a derivative is written `der(x)`"),
            (Kind::Invalid, Some('!' | '&' | '|' | '~')) => {
                found(&format!("`{}`", token.text)).hint("the operators are `not`, `and`, `or` and `<>`")
            }
            (Kind::Invalid, Some('−' | '–' | '—')) => {
                found(&format!("`{}`", token.text)).hint("this is a typographic dash: type a plain `-`")
            }
            (Kind::Symbol, Some('*')) if self.source.text[..token.place.start].ends_with('*') => {
                found("`*`").hint("a power is written `a^b`")
            }
            (Kind::End, _) => found("the end of the file"),
            (Kind::String, _) => found("a string"),
            (Kind::Keyword, _) => found(&format!("the keyword `{}`", token.text)),
            _ => found(&format!("`{}`", token.text)),
        };
        self.report(token.place, error)
    }

    /// The `;` after an item. When it is missing at the end of a line, the item is kept.
    fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        if self.token().kind == Kind::Invalid || !(self.starts_line() || self.at_end() || self.at("end")) {
            return Err(self.expected("`;`"));
        }
        self.report(self.last(), Diagnostic::error("expected `;` after this").hint("add `;`"));
        Ok(())
    }

    fn deepen(&mut self, cost: usize) -> Parsed<()> {
        self.depth += cost;
        self.reach(self.depth)
    }

    fn reach(&mut self, depth: usize) -> Parsed<()> {
        self.deepest = self.deepest.max(depth);
        if depth <= DEEPEST {
            return Ok(());
        }
        let error = Diagnostic::error("this is nested too deeply, or is too long a chain of operators");
        Err(self.report(self.token().place, error.hint("split it up with further variables")))
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        let result = self.deepen(LEVEL).and_then(|()| parse(self));
        self.depth = depth;
        result
    }

    /// Items with commas between them.
    fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items up to `close`, once the opening bracket has been read.
    fn enclosed<T>(&mut self, close: &str, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let items = if self.at(close) { Vec::new() } else { self.separated(item)? };
        self.expect(close)?;
        Ok(items)
    }

    fn word(&mut self) -> Name {
        let token = self.bump();
        Name { text: token.text.to_owned(), place: token.place }
    }

    fn identifier(&mut self) -> Parsed<Name> {
        if self.token().kind == Kind::Name { Ok(self.word()) } else { Err(self.expected("a name")) }
    }

    /// Appends `.identifier` if that comes next.
    fn extend_name(&mut self, name: &mut Name) -> bool {
        let follows = self.at(".") && self.ahead(1).kind == Kind::Name;
        if follows {
            name.text.push_str(self.bump().text);
            name.text.push_str(self.bump().text);
            name.place = name.place.to(self.last());
        }
        follows
    }

    fn first_of_name(&mut self) -> Parsed<Name> {
        let mut name = Name { text: String::new(), place: self.token().place };
        if self.extend_name(&mut name) { Ok(name) } else { self.identifier() }
    }

    fn name(&mut self) -> Parsed<Name> {
        let mut name = self.first_of_name()?;
        while self.extend_name(&mut name) {}
        Ok(name)
    }

    /// At most one word from each group, in order.
    fn prefixes(&mut self, prefixes: &mut Prefixes, groups: &[&[&str]]) {
        for group in groups {
            if self.at_any(group) {
                prefixes.0.push(self.word());
            }
        }
    }

    fn at_section(&self) -> bool {
        self.at_any(&["equation", "algorithm", "public", "protected", "external"])
            || (self.at("initial") && matches!(self.ahead(1).text, "equation" | "algorithm"))
    }

    /// Skips the rest of a broken item that began at token `start`, and always moves on from there.
    fn recover(&mut self, start: usize) {
        const OPENERS: [&str; 7] = ["parameter", "constant", "input", "output", "discrete", "when", "elsewhen"];
        loop {
            let declares = self.token().kind == Kind::Name && self.ahead(1).kind == Kind::Name;
            let fresh = self.starts_line() && (declares || self.at_any(&OPENERS));
            let closes = self.at("end") && !matches!(self.ahead(1).text, "]" | ")" | ",");
            if self.at_end() || (self.position > start && (fresh || closes || self.at_section())) {
                return;
            }
            if self.bump().text == ";" {
                return;
            }
        }
    }
}
