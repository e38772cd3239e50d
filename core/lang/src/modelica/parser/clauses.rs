//! Equations and statements.

use lockstep_model::Diagnostic;

use super::{Parsed, Parser};
use crate::modelica::ast::{Branch, Clause, ClauseKind, Expr, ExprKind};

const BLOCKS: [&str; 4] = ["if", "when", "for", "while"];

impl Parser<'_> {
    pub(super) fn at_block_end(&self) -> bool {
        self.at("end") && BLOCKS.contains(&self.ahead(1).text)
    }

    pub(super) fn clauses(&mut self, algorithm: bool) -> Vec<Clause> {
        let mut clauses = Vec::new();
        while !(self.at_end() || self.at_section() || self.at_any(&["end", "else", "elseif", "elsewhen", "annotation"]))
        {
            let (start, first) = (self.position, self.token().place);
            let clause = self.clause(algorithm).and_then(|kind| {
                clauses.push(Clause { kind, place: first.to(self.last()) });
                self.comment()?;
                self.semicolon()
            });
            if clause.is_err() {
                self.recover(start);
            }
        }
        clauses
    }

    fn clause(&mut self, algorithm: bool) -> Parsed<ClauseKind> {
        if let Some(keyword) = self.eat_any(&BLOCKS[..if algorithm { 4 } else { 3 }]) {
            let opening = self.last();
            let kind = self.nested(|parser| parser.block(keyword, algorithm))?;
            if self.at("end") && self.ahead(1).text == keyword {
                self.position += 2;
                return Ok(kind);
            }
            let error = Diagnostic::error(format!("this `{keyword}` is never closed"));
            return Err(self.report(opening, error.hint(format!("close it with `end {keyword};`"))));
        }
        self.simple_clause(algorithm)
    }

    fn simple_clause(&mut self, algorithm: bool) -> Parsed<ClauseKind> {
        if self.at_declaration() {
            let error = Diagnostic::error("expected an equation, found a declaration");
            return Err(self.report(self.token().place, error.hint("move it above the keyword `equation`")));
        }
        match self.eat_any(if algorithm { &["break", "return"] } else { &["connect"] }) {
            Some("break") => return Ok(ClauseKind::Break),
            Some("return") => return Ok(ClauseKind::Return),
            Some(_) => return self.connection(),
            None => {}
        }
        let left = self.expression()?;
        let (sign, other) = if algorithm { (":=", "=") } else { ("=", ":=") };
        if self.at(other) {
            let error = Diagnostic::error(format!("expected `{sign}`, found `{other}`"));
            return Err(self.report(self.token().place, error.hint("equations use `=`, and algorithms `:=`")));
        }
        if matches!(left.kind, ExprKind::Call(..)) && !self.at(sign) {
            return Ok(ClauseKind::Call(left));
        }
        self.expect(sign)?;
        let right = self.expression()?;
        Ok(if algorithm { ClauseKind::Assign(left, right) } else { ClauseKind::Equal(left, right) })
    }

    pub(super) fn connection(&mut self) -> Parsed<ClauseKind> {
        self.expect("(")?;
        let from = self.expression()?;
        self.expect(",")?;
        let to = self.expression()?;
        self.expect(")")?;
        Ok(ClauseKind::Connect(from, to))
    }

    fn block(&mut self, keyword: &str, algorithm: bool) -> Parsed<ClauseKind> {
        if keyword == "for" {
            let indices = self.indices()?;
            self.expect("loop")?;
            return Ok(ClauseKind::For(indices, self.clauses(algorithm)));
        }
        if keyword == "while" {
            return Ok(ClauseKind::While(self.branch("loop", algorithm)));
        }
        let mut branches = vec![self.branch("then", algorithm)];
        while self.eat(if keyword == "if" { "elseif" } else { "elsewhen" }) {
            self.deepen(1)?;
            branches.push(self.branch("then", algorithm));
        }
        if keyword == "when" {
            return Ok(ClauseKind::When(branches));
        }
        Ok(ClauseKind::If(branches, if self.eat("else") { self.clauses(algorithm) } else { Vec::new() }))
    }

    /// A broken condition does not take its body with it.
    fn branch(&mut self, opener: &str, algorithm: bool) -> Branch {
        let place = self.token().place;
        let mut condition = self.expression().unwrap_or(Expr { kind: ExprKind::Broken, place });
        if self.at("=") {
            let error = Diagnostic::error(format!("expected `{opener}`, found `=`"));
            self.report(self.token().place, error.hint("compare with `==`"));
        }
        if self.expect(opener).is_err() {
            condition.kind = ExprKind::Broken;
            while !(self.at_end() || self.eat(opener) || self.starts_line() || self.at("end")) {
                self.bump();
            }
        }
        (condition, self.clauses(algorithm))
    }
}
