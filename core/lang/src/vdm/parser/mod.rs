//! Recursive descent over the whole of VDM-RT. It recovers at each definition and at each statement of a block.

mod definitions;
mod expressions;
mod patterns;
mod statements;
mod types;

use lockstep_model::Diagnostic;

use super::ast::{At, Class, Expr, Name, Node, Word};
use super::lexer::{Kind, Token};
use super::sources::Sources;
use crate::Source;

/// Bounds the height of the tree, and with it the stack of all that walks it. A link in a chain of operators counts
/// one, and any other level counts [`LEVEL`].
const TALLEST: usize = 256;
const LEVEL: usize = 3;

/// The classes in a text, as far as they can be made out, and its syntax errors.
pub fn parse(source: Source<'_>) -> (Vec<Class>, Vec<Diagnostic>) {
    let mut sources = Sources::default();
    let tokens = sources.add(source);
    parse_tokens(&sources, &tokens)
}

pub(super) fn parse_tokens(sources: &Sources, tokens: &[Token<'_>]) -> (Vec<Class>, Vec<Diagnostic>) {
    let mut parser = Parser::new(sources, tokens);
    (parser.document(), parser.errors)
}

/// Tokens that are one expression, or else what is wrong with them.
pub(super) fn parse_expression(sources: &Sources, tokens: &[Token<'_>]) -> Result<Expr, Vec<Diagnostic>> {
    let mut parser = Parser::new(sources, tokens);
    let expr = parser.expr();
    if expr.is_ok() && parser.peek().kind != Kind::End {
        parser.expected("the end of the expression");
    }
    expr.ok().filter(|_| parser.errors.is_empty()).ok_or(parser.errors)
}

/// The error has been recorded.
struct Reported;

type Parsed<T> = Result<T, Reported>;

struct Parser<'a> {
    sources: &'a Sources,
    /// The last is [`Kind::End`].
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
    /// The greatest depth in the present chain of operators, which each further link pushes down.
    height: usize,
    errors: Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    fn new(sources: &'a Sources, tokens: &[Token<'a>]) -> Self {
        let mut tokens: Vec<_> = tokens.iter().filter(|token| token.kind != Kind::Comment).copied().collect();
        // VDM++ reserves neither word, and classes written in it use both as names.
        for index in 0..tokens.len() {
            let begins_system = tokens.get(index + 1).is_some_and(|next| next.kind == Kind::Name);
            if tokens[index].text == "time" || (tokens[index].text == "system" && !begins_system) {
                tokens[index].kind = Kind::Name;
            }
        }
        let end = tokens.last().map_or(0, |last| last.at.end);
        tokens.push(Token { kind: Kind::End, text: "", at: At { start: end, end }, indent: Some(0) });
        Self { sources, tokens, next: 0, depth: 0, height: 0, errors: Vec::new() }
    }

    fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    fn previous(&self) -> Token<'a> {
        self.tokens[self.next.saturating_sub(1)]
    }

    fn bump(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    /// Whether these words, with a space between each two, come next.
    fn sees(&self, words: &str) -> bool {
        words.starts_with(self.tokens[self.next].text)
            && words.split(' ').enumerate().all(|(distance, word)| self.ahead(distance).text == word)
    }

    fn eat(&mut self, words: &str) -> bool {
        let seen = self.sees(words);
        if seen {
            self.next += words.split(' ').count();
        }
        seen
    }

    fn eat_any(&mut self, choices: &[Word]) -> Option<Word> {
        choices.iter().copied().find(|words| self.eat(words))
    }

    fn expect(&mut self, words: &str) -> Parsed<()> {
        if self.eat(words) { Ok(()) } else { Err(self.expected(&format!("`{words}`"))) }
    }

    fn report(&mut self, at: At, error: Diagnostic) -> Reported {
        let span = self.sources.span(at);
        if self.errors.last().is_none_or(|last| last.span.as_ref() != Some(&span)) {
            self.errors.push(error.at(span));
        }
        Reported
    }

    fn expected(&mut self, what: &str) -> Reported {
        let Token { kind, text, mut at, indent } = self.peek();
        let mut error = Diagnostic::error(match kind {
            Kind::Invalid if text.starts_with('"') => "this string is not closed".to_owned(),
            Kind::Invalid if text.starts_with("/*") => "this comment is not closed".to_owned(),
            Kind::Invalid => format!("the character `{}` has no meaning here", text.escape_debug()),
            Kind::End => format!("expected {what}, but the file ends"),
            _ => format!("expected {what}, found `{text}`"),
        });
        // What is missing at the end of a line is shown there, and not on the innocent line below.
        if kind == Kind::End || (indent.is_some() && kind != Kind::Invalid && what.starts_with("`;`")) {
            at = self.previous().at;
        }
        let hint = match (text, self.ahead(1).text) {
            ("=", _) if what == "`:=`" || what.starts_with("`;`") => "an assignment is written `:=`".to_owned(),
            ("=", _) if what == "`==`" => "a body comes after `==`".to_owned(),
            (":=", _) if what == "`=`" => "a value is defined with `=`; `:=` is for variables".to_owned(),
            ("==", _) => "equality is written `=`".to_owned(),
            ("!", _) => "negation is written `not`, and inequality `<>`".to_owned(),
            ("&", "&") | ("||", _) => "the connectives are written `and` and `or`".to_owned(),
            ("/", "/") => "a comment begins with `--`".to_owned(),
            ("else" | "elseif", _) if self.previous().text == ";" => format!("there is no `;` before `{text}`"),
            (_, next) if kind == Kind::Keyword && (what == "a name" || [":", ":=", "="].contains(&next)) => {
                format!("`{text}` is a reserved word, so it cannot be a name")
            }
            _ if what.starts_with("`;`") => "definitions and statements are separated by `;`".to_owned(),
            _ if what == "a definition" => "several statements need brackets round them: `(a := 1; b := 2)`".to_owned(),
            _ => String::new(),
        };
        error.hints.extend((!hint.is_empty()).then_some(hint));
        self.report(at, error)
    }

    fn since(&self, start: At) -> At {
        start.to(self.previous().at)
    }

    /// Parses a node one level further down.
    fn node<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Node<T>> {
        let start = self.peek().at;
        self.depth += LEVEL;
        let kind = self.reach(self.depth).and_then(|()| parse(self));
        self.depth -= LEVEL;
        Ok(Node::new(self.since(start), kind?))
    }

    /// Parses a chain that grows to the left, calling [`Self::link`] for each link.
    fn chain<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = std::mem::replace(&mut self.height, self.depth);
        self.depth += 1;
        let chain = self.reach(self.depth).and_then(|()| parse(self));
        self.depth -= 1;
        self.height = self.height.max(outer);
        chain
    }

    fn link(&mut self) -> Parsed<()> {
        self.reach(self.height + 1)
    }

    fn reach(&mut self, height: usize) -> Parsed<()> {
        if height > TALLEST {
            let error = Diagnostic::error("this is nested too deeply, or chains too many operators");
            return Err(self.report(self.peek().at, error.hint("give its parts names of their own")));
        }
        self.height = self.height.max(height);
        Ok(())
    }

    fn identifier(&mut self) -> Parsed<Name> {
        if self.peek().kind != Kind::Name {
            return Err(self.expected("a name"));
        }
        let token = self.bump();
        Ok(Name { class: None, text: token.text.to_owned(), at: token.at })
    }

    /// An identifier, with or without a class before it.
    fn name(&mut self) -> Parsed<Name> {
        let first = self.identifier()?;
        if !self.eat("`") {
            return Ok(first);
        }
        let second = self.identifier()?;
        Ok(Name { class: Some(first.text), text: second.text, at: first.at.to(second.at) })
    }

    /// A name that begins with a prefix such as `mk_`, without it.
    fn name_after(&mut self, prefix: &str) -> Parsed<Name> {
        let mut name = self.name()?;
        name.class.as_mut().unwrap_or(&mut name.text).drain(..prefix.len());
        Ok(name)
    }

    /// One or more.
    fn separated<T>(&mut self, by: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(by) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number with commas between them, and then `close`.
    fn until<T>(&mut self, close: &str, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let items = if self.sees(close) { Vec::new() } else { self.separated(",", item)? };
        self.expect(close)?;
        Ok(items)
    }

    fn bracketed<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(")?;
        self.until(")", item)
    }

    fn after<T>(&mut self, words: &str, item: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect(words)?;
        item(self)
    }

    fn before<T>(&mut self, item: impl FnOnce(&mut Self) -> Parsed<T>, words: &str) -> Parsed<T> {
        let item = item(self)?;
        self.expect(words)?;
        Ok(item)
    }

    fn optional<T>(&mut self, words: &str, item: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        self.eat(words).then(|| item(self)).transpose()
    }
}
