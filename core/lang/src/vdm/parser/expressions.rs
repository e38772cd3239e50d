//! Expressions, with the precedence and grouping of the VDM-10 Language Manual.

use lockstep_model::Diagnostic;

use super::{Parsed, Parser};
use crate::vdm::ast::{Bind, Cases, Conditional, Expr, ExprKind, Node, TypeKind, Word};
use crate::vdm::lexer::{Kind, Token};

/// Each level, whether it groups to the right, and its operators. A higher level binds tighter.
const INFIX: [(u8, bool, &[Word]); 11] = [
    (1, false, &["<=>"]),
    (2, true, &["=>"]),
    (3, false, &["or"]),
    (4, false, &["and"]),
    (6, true, &["=", "<>", "<", "<=", ">", ">=", "subset", "psubset", "in set", "not in set"]),
    (7, false, &["+", "-", "union", "\\", "munion", "++", "^"]),
    (8, false, &["*", "/", "rem", "mod", "div", "inter"]),
    (10, true, &["<:", "<-:"]),
    (11, false, &[":>", ":->"]),
    (13, true, &["comp"]),
    (14, true, &["**"]),
];

#[rustfmt::skip]
const PREFIX: [(u8, &[Word]); 3] = [
    (5, &["not"]),
    (9, &["inverse"]),
    (12, &[
        "+", "-", "abs", "floor", "card", "power", "dinter", "dunion", "dom", "rng", "merge", "len", "elems", "hd", "tl",
        "conc", "inds", "reverse",
    ]),
];

const WORDS: [Word; 4] = ["nil", "self", "threadid", "undefined"];
const BINDERS: [Word; 5] = ["forall", "exists", "exists1", "iota", "lambda"];
const CLASS_TESTS: [Word; 4] = ["isofclass", "isofbaseclass", "sameclass", "samebaseclass"];
const OPENERS: [Word; 12] = ["(", "[", "{", "#", "true", "false", "if", "cases", "let", "def", "new", "mu"];

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        self.binary(0)
    }

    pub(super) fn sees_expr(&self) -> bool {
        let Token { kind, text, .. } = self.peek();
        let lists = PREFIX.iter().map(|(_, words)| *words).chain([&WORDS[..], &BINDERS, &CLASS_TESTS, &OPENERS]);
        !matches!(kind, Kind::Keyword | Kind::Symbol | Kind::End) || lists.flatten().any(|word| *word == text)
    }

    fn binary(&mut self, least: u8) -> Parsed<Expr> {
        self.chain(|p| {
            let mut left = p.operand()?;
            while let Some((level, to_right, operator)) = (INFIX.iter().filter(|(level, ..)| *level >= least))
                .find_map(|&(level, to_right, words)| Some((level, to_right, p.eat_any(words)?)))
            {
                p.link()?;
                let right = p.binary(level + u8::from(!to_right))?;
                left = Node::new(left.at.to(right.at), ExprKind::Binary(operator, left, right));
            }
            Ok(left)
        })
    }

    pub(super) fn operand(&mut self) -> Parsed<Expr> {
        let start = self.peek().at;
        match PREFIX.iter().find_map(|&(level, words)| Some((level, self.eat_any(words)?))) {
            Some((level, operator)) => {
                let operand = self.binary(level)?;
                Ok(Node::new(self.since(start), ExprKind::Unary(operator, operand)))
            }
            None => self.applied(),
        }
    }

    /// A primary with its applications and selections.
    pub(super) fn applied(&mut self) -> Parsed<Expr> {
        let mut subject = self.primary()?;
        while ["(", ".", ".#"].contains(&self.peek().text)
            || (self.sees("[") && matches!(*subject.kind, ExprKind::Name(_) | ExprKind::Field(..)))
        {
            self.link()?;
            let start = subject.at;
            subject = self.node(|p| p.applicator(subject))?;
            subject.at = start.to(subject.at);
        }
        Ok(subject)
    }

    fn applicator(&mut self, subject: Expr) -> Parsed<ExprKind> {
        Ok(match self.bump().text {
            "." => ExprKind::Field(subject, self.name()?),
            ".#" => ExprKind::TupleSelect(subject, self.count()?),
            "[" => ExprKind::Instantiate(subject, self.until("]", Self::ty)?),
            _ if self.eat(")") => ExprKind::Apply(subject, Vec::new()),
            _ => {
                let first = self.expr()?;
                if self.eat(", ... ,") {
                    ExprKind::Subsequence(subject, first, self.before(Self::expr, ")")?)
                } else {
                    ExprKind::Apply(subject, self.rest(first, Self::expr, ")")?)
                }
            }
        })
    }

    pub(super) fn count(&mut self) -> Parsed<usize> {
        let count = self.peek().text.parse().map_err(|_| self.expected("a whole number"))?;
        self.bump();
        Ok(count)
    }

    /// A list whose first item has been read.
    fn rest<T>(&mut self, first: T, item: fn(&mut Self) -> Parsed<T>, close: &str) -> Parsed<Vec<T>> {
        let mut items = vec![first];
        while self.eat(",") {
            items.push(item(self)?);
        }
        self.expect(close)?;
        Ok(items)
    }

    pub(super) fn primary(&mut self) -> Parsed<Expr> {
        let Token { kind, text, .. } = self.peek();
        let parse: fn(&mut Self) -> Parsed<ExprKind> = match (kind, text) {
            (Kind::Name, _) => Self::named,
            (Kind::Number | Kind::Quote | Kind::Text | Kind::Character, _) | (_, "true" | "false") => Self::literal,
            (_, "(") => |p| Ok(*p.in_brackets()?.kind),
            (_, "{") => Self::set_or_map,
            (_, "[") => Self::sequence,
            (_, "if") => |p| p.conditional(Self::expr, true).map(ExprKind::If),
            (_, "cases") => |p| p.cases(Self::expr).map(ExprKind::Cases),
            (_, "let" | "def") => |p| Ok(ExprKind::Let(p.bindings()?, p.expr()?)),
            _ => Self::worded,
        };
        self.node(parse)
    }

    pub(super) fn in_brackets(&mut self) -> Parsed<Expr> {
        self.expect("(")?;
        self.before(Self::expr, ")")
    }

    fn worded(&mut self) -> Parsed<ExprKind> {
        Ok(if let Some(word) = self.eat_any(&WORDS) {
            ExprKind::Word(word)
        } else if let Some(binder) = self.eat_any(&BINDERS) {
            ExprKind::Binder(binder, self.binds()?, self.after("&", Self::expr)?)
        } else if let Some(test) = self.eat_any(&CLASS_TESTS) {
            ExprKind::ClassTest(test, self.bracketed(Self::expr)?)
        } else if self.eat("new") {
            ExprKind::New(self.name()?, self.bracketed(Self::expr)?)
        } else if self.eat("mu (") {
            let record = self.before(Self::expr, ",")?;
            ExprKind::Modify(record, self.until(")", |p| Ok((p.identifier()?, p.after("|->", Self::expr)?)))?)
        } else if self.eat("#") {
            let counter = self.eat_any(&["act", "fin", "active", "req", "waiting"]);
            ExprKind::History(counter.ok_or_else(|| self.expected("a history counter"))?, self.bracketed(Self::name)?)
        } else {
            return Err(self.expected("an expression"));
        })
    }

    fn named(&mut self) -> Parsed<ExprKind> {
        let word = self.peek().text;
        let is_applied = self.ahead(1).text == "(" || self.ahead(1).text == "`";
        Ok(if self.eat("mk_") {
            ExprKind::Tuple(self.bracketed(Self::expr)?)
        } else if let Some(form) = self.eat_any(&["is_ (", "narrow_ ("]) {
            let (value, ty) = (self.before(Self::expr, ",")?, self.before(Self::ty, ")")?);
            if form == "is_ (" { ExprKind::Is(value, ty) } else { ExprKind::Narrow(value, ty) }
        } else if word.starts_with("mk_") && is_applied {
            ExprKind::Record(self.name_after("mk_")?, self.bracketed(Self::expr)?)
        } else if word.starts_with("is_") && is_applied {
            let name = self.name_after("is_")?;
            let basic = super::types::BASIC.into_iter().find(|basic| *basic == name.text);
            let ty = Node::new(name.at, basic.map_or(TypeKind::Named(name), TypeKind::Basic));
            ExprKind::Is(self.in_brackets()?, ty)
        } else {
            let name = self.name()?;
            if self.eat("~") { ExprKind::Old(name) } else { ExprKind::Name(name) }
        })
    }

    fn literal(&mut self) -> Parsed<ExprKind> {
        if self.peek().kind == Kind::Quote {
            return Ok(ExprKind::Quote(self.quote()));
        }
        let Token { kind, text, at, .. } = self.bump();
        let value = match kind {
            Kind::Number => number(text),
            Kind::Text => unescape(&text[1..text.len() - 1]).map(ExprKind::Text),
            Kind::Character => {
                unescape(&text[1..text.len() - 1]).and_then(|text| text.parse().ok()).map(ExprKind::Character)
            }
            _ => Some(ExprKind::Boolean(text == "true")),
        };
        value.ok_or_else(|| {
            let error = match kind {
                Kind::Number => Diagnostic::error("this number is too large").hint("numbers reach about 1.8E308"),
                _ => Diagnostic::error("this holds an unknown escape").hint("a backslash itself is written `\\\\`"),
            };
            self.report(at, error)
        })
    }

    /// What follows the `|` of a comprehension.
    fn generators(&mut self, close: &str) -> Parsed<(Vec<Bind>, Option<Expr>)> {
        self.before(|p| Ok((p.binds()?, p.optional("&", Self::expr)?)), close)
    }

    fn set_or_map(&mut self) -> Parsed<ExprKind> {
        if let Some(empty) = self.eat_any(&["{ }", "{ |-> }"]) {
            return Ok(if empty == "{ }" { ExprKind::Set(Vec::new()) } else { ExprKind::Map(Vec::new()) });
        }
        let first = self.after("{", Self::expr)?;
        Ok(if self.eat("|->") {
            let pair = (first, self.expr()?);
            match self.optional("|", |p| p.generators("}"))? {
                Some((binds, filter)) => ExprKind::MapComprehension(pair, binds, filter),
                None => ExprKind::Map(self.rest(pair, |p| Ok((p.expr()?, p.after("|->", Self::expr)?)), "}")?),
            }
        } else if self.eat(", ... ,") {
            ExprKind::SetRange(first, self.before(Self::expr, "}")?)
        } else if self.eat("|") {
            let (binds, filter) = self.generators("}")?;
            ExprKind::SetComprehension(first, binds, filter)
        } else {
            ExprKind::Set(self.rest(first, Self::expr, "}")?)
        })
    }

    fn sequence(&mut self) -> Parsed<ExprKind> {
        if self.eat("[ ]") {
            return Ok(ExprKind::Sequence(Vec::new()));
        }
        let first = self.after("[", Self::expr)?;
        Ok(match self.optional("|", |p| p.generators("]"))? {
            Some((binds, filter)) => ExprKind::SequenceComprehension(first, binds, filter),
            None => ExprKind::Sequence(self.rest(first, Self::expr, "]")?),
        })
    }

    pub(super) fn conditional<T>(&mut self, branch: fn(&mut Self) -> Parsed<T>, total: bool) -> Parsed<Conditional<T>> {
        self.expect("if")?;
        let mut arms = Vec::new();
        // `else if` means the same as `elseif` only where each `if` has its `else`.
        while arms.is_empty() || self.eat("elseif") || (total && self.eat("else if")) {
            arms.push((self.expr()?, self.after("then", branch)?));
        }
        let otherwise = if total { Some(self.after("else", branch)?) } else { self.optional("else", branch)? };
        Ok(Conditional { arms, otherwise })
    }

    pub(super) fn cases<T>(&mut self, branch: fn(&mut Self) -> Parsed<T>) -> Parsed<Cases<T>> {
        let mut cases = Cases { subject: self.after("cases", Self::expr)?, arms: Vec::new(), others: None };
        self.expect(":")?;
        loop {
            if self.eat("others") {
                cases.others = Some(self.after("->", branch)?);
                break;
            }
            cases.arms.push((self.separated(",", Self::pattern)?, self.after("->", branch)?));
            if !self.eat(",") && !self.sees("others") {
                break;
            }
        }
        if self.eat("end") { Ok(cases) } else { Err(self.expected("`,` or `end`")) }
    }
}

fn number(text: &str) -> Option<ExprKind> {
    let value = match text.get(..2) {
        Some("0x" | "0X") => u128::from_str_radix(&text[2..], 16).ok()? as f64,
        _ if text.contains(['.', 'e', 'E']) => {
            return text.parse().ok().filter(|real: &f64| real.is_finite()).map(ExprKind::Real);
        }
        _ => text.parse().ok()?,
    };
    value.is_finite().then_some(ExprKind::Integer(value))
}

fn unescape(text: &str) -> Option<String> {
    let (mut plain, mut rest) = (String::new(), text);
    while let Some((before, escape)) = rest.split_once('\\') {
        let code = |digits: std::ops::Range<usize>, radix| {
            Some((char::from_u32(u32::from_str_radix(escape.get(digits.clone())?, radix).ok()?)?, digits.end))
        };
        let (character, length) = match escape.chars().next()? {
            'x' => code(1..3, 16)?,
            'u' => code(1..5, 16)?,
            '0'..='7' => code(0..3, 8)?,
            'c' => (char::from(escape.as_bytes().get(1).copied().filter(u8::is_ascii)? & 0x1F), 2),
            letter => ("\\\"'\n\r\t\x0C\x1B\x07".chars().nth("\\\"'nrtfea".find(letter)?)?, 1),
        };
        plain.extend(before.chars().chain([character]));
        rest = &escape[length..];
    }
    Some(plain + rest)
}
