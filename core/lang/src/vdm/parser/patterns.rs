//! Patterns, binds, and the definitions of `let` and `def`.

use super::{Parsed, Parser};
use crate::vdm::ast::{Bind, Binding, Definition, Domain, Node, Pattern, PatternKind, TypeKind};
use crate::vdm::lexer::Kind;

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        self.chain(|p| {
            let mut left = p.node(Self::simple_pattern)?;
            while let Some(join) = p.eat_any(&["union", "munion", "^"]) {
                p.link()?;
                let right = p.node(Self::simple_pattern)?;
                left = Node::new(left.at.to(right.at), PatternKind::Join(join, left, right));
            }
            Ok(left)
        })
    }

    fn simple_pattern(&mut self) -> Parsed<PatternKind> {
        let token = self.peek();
        Ok(match (token.kind, token.text) {
            (Kind::Number | Kind::Quote | Kind::Character | Kind::Text, _) | (_, "true" | "false" | "nil" | "(") => {
                PatternKind::Value(self.primary()?)
            }
            (_, "-") if self.ahead(1).kind == Kind::Number => PatternKind::Value(self.operand()?),
            _ if self.eat("-") => PatternKind::Ignore,
            _ if self.eat("[") => PatternKind::Sequence(self.until("]", Self::pattern)?),
            _ if self.eat("{ |-> }") => PatternKind::Map(Vec::new()),
            _ if self.eat("{ }") => PatternKind::Set(Vec::new()),
            _ if self.eat("{") => self.braced_pattern()?,
            _ if self.eat("mk_") => PatternKind::Tuple(self.bracketed(Self::pattern)?),
            (Kind::Name, name) if name.starts_with("mk_") => {
                PatternKind::Record(self.name_after("mk_")?, self.bracketed(Self::pattern)?)
            }
            (Kind::Name, name) if name.starts_with("obj_") && self.ahead(1).text == "(" => PatternKind::Object(
                self.name_after("obj_")?,
                self.bracketed(|p| Ok((p.identifier()?, p.after("|->", Self::pattern)?)))?,
            ),
            _ => PatternKind::Name(self.identifier()?.text),
        })
    }

    fn braced_pattern(&mut self) -> Parsed<PatternKind> {
        let first = self.pattern()?;
        let kind = if self.eat("|->") {
            let mut pairs = vec![(first, self.pattern()?)];
            while self.eat(",") {
                pairs.push((self.pattern()?, self.after("|->", Self::pattern)?));
            }
            PatternKind::Map(pairs)
        } else {
            let rest = self.optional(",", |p| p.separated(",", Self::pattern))?;
            PatternKind::Set([first].into_iter().chain(rest.into_iter().flatten()).collect())
        };
        self.expect("}")?;
        Ok(kind)
    }

    fn domain(&mut self) -> Parsed<Option<Domain>> {
        Ok(match self.eat_any(&["in set", "in seq", ":"]) {
            Some("in set") => Some(Domain::Set(self.expr()?)),
            Some("in seq") => Some(Domain::Sequence(self.expr()?)),
            Some(_) => Some(Domain::Type(self.ty()?)),
            None => None,
        })
    }

    pub(super) fn pattern_or_bind(&mut self) -> Parsed<Bind> {
        Ok(Bind { patterns: vec![self.pattern()?], domain: self.domain()? })
    }

    pub(super) fn binds(&mut self) -> Parsed<Vec<Bind>> {
        self.separated(",", |p| {
            let patterns = p.separated(",", Self::pattern)?;
            let domain = p.domain()?.ok_or_else(|| p.expected("`in set`, `in seq` or `:`"))?;
            Ok(Bind { patterns, domain: Some(domain) })
        })
    }

    pub(super) fn definition(&mut self) -> Parsed<Definition> {
        Ok(Definition {
            pattern: self.pattern()?,
            ty: self.optional(":", Self::ty)?,
            value: self.after("=", Self::expr)?,
        })
    }

    /// From `let` or `def` to `in`.
    pub(super) fn bindings(&mut self) -> Parsed<Vec<Binding>> {
        let separator = if self.bump().text == "let" { "," } else { ";" };
        let mut bindings = vec![self.binding()?];
        while self.eat(separator) && !self.sees("in") {
            bindings.push(self.binding()?);
        }
        self.expect("in")?;
        Ok(bindings)
    }

    fn binding(&mut self) -> Parsed<Binding> {
        let start = self.next;
        let function = |p: &mut Self| {
            p.next = start;
            Ok(Binding::Function(p.routine(false)?))
        };
        let mut patterns = self.separated(",", Self::pattern)?;
        if self.sees("[") || self.sees("(") {
            return function(self);
        }
        match self.domain()? {
            Some(Domain::Type(ty)) if matches!(*ty.kind, TypeKind::Arrow(..)) && self.peek().kind == Kind::Name => {
                function(self)
            }
            Some(Domain::Type(ty)) if patterns.len() == 1 && self.eat("=") => {
                Ok(Binding::Value(Definition { pattern: patterns.remove(0), ty: Some(ty), value: self.expr()? }))
            }
            None if patterns.len() == 1 => {
                let value = self.after("=", Self::expr)?;
                Ok(Binding::Value(Definition { pattern: patterns.remove(0), ty: None, value }))
            }
            None => Err(self.expected("`in set`, `in seq` or `:`")),
            Some(_) if self.sees(":=") => Err(self.expected("`=`")),
            domain => Ok(Binding::Choice(Bind { patterns, domain }, self.optional("be st", Self::expr)?)),
        }
    }
}
