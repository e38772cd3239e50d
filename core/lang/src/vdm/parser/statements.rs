//! Statements.

use super::{Parsed, Parser, Reported};
use crate::vdm::ast::{Declaration, Expr, ExprKind, Node, Specification, Statement, StatementKind};
use crate::vdm::lexer::Kind;

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Parsed<Statement> {
        let parse: fn(&mut Self) -> Parsed<StatementKind> = match self.peek().text {
            "(" => Self::block,
            "let" | "def" => |p| Ok(StatementKind::Let(p.bindings()?, p.statement()?)),
            "if" => |p| p.conditional(Self::statement, false).map(StatementKind::If),
            "cases" => |p| p.cases(Self::statement).map(StatementKind::Cases),
            "while" => |p| Ok(StatementKind::While(p.after("while", Self::expr)?, p.after("do", Self::statement)?)),
            "for" => Self::for_loop,
            "always" | "trap" | "tixe" => Self::handler,
            "self" | "new" => Self::assignment_or_call,
            _ if self.peek().kind == Kind::Name => Self::assignment_or_call,
            _ => Self::simple_statement,
        };
        self.node(parse)
    }

    fn simple_statement(&mut self) -> Parsed<StatementKind> {
        let value = |p: &mut Self| p.sees_expr().then(|| p.expr()).transpose();
        Ok(if self.ahead(1).text == ":=" {
            return Err(self.expected("a name"));
        } else if self.eat("skip") {
            StatementKind::Skip
        } else if self.eat("error") {
            StatementKind::Fail
        } else if self.eat("return") {
            StatementKind::Return(value(self)?)
        } else if self.eat("exit") {
            StatementKind::Exit(value(self)?)
        } else if let Some(word) = self.eat_any(&["duration", "cycles"]) {
            StatementKind::Timed(word, self.in_brackets()?, self.statement()?)
        } else if let Some(word) = self.eat_any(&["start", "startlist", "stop", "stoplist"]) {
            StatementKind::Threads(word, self.in_brackets()?)
        } else if self.eat("||") {
            StatementKind::Nondeterministic(self.bracketed(Self::statement)?)
        } else if self.eat("[") {
            StatementKind::Specification(self.before(Self::specification, "]")?)
        } else if self.eat("atomic") {
            let mut assignments = vec![self.after("(", Self::assignment)?];
            while self.eat(";") && !self.sees(")") {
                assignments.push(self.assignment()?);
            }
            self.expect(")")?;
            StatementKind::Atomic(assignments)
        } else if self.sees("dcl") {
            return Err(self.expected("a statement (`dcl` belongs at the start of a block)"));
        } else {
            return Err(self.expected("a statement"));
        })
    }

    fn assignment(&mut self) -> Parsed<(Expr, Expr)> {
        Ok((self.applied()?, self.after(":=", Self::expr)?))
    }

    fn assignment_or_call(&mut self) -> Parsed<StatementKind> {
        let Node { at, kind } = self.applied()?;
        Ok(match *kind {
            ExprKind::Apply(callee, arguments) if !self.sees(":=") => StatementKind::Call(callee, arguments),
            target => StatementKind::Assign(Node::new(at, target), self.after(":=", Self::expr)?),
        })
    }

    pub(super) fn declaration(&mut self) -> Parsed<Declaration> {
        Ok(Declaration {
            name: self.identifier()?,
            ty: self.after(":", Self::ty)?,
            value: self.optional(":=", Self::expr)?,
        })
    }

    fn block(&mut self) -> Parsed<StatementKind> {
        self.expect("(")?;
        let (mut declarations, mut statements) = (Vec::new(), Vec::new());
        while self.eat("dcl") {
            declarations.extend(self.before(|p| p.separated(",", Self::declaration), ";")?);
        }
        while statements.is_empty() || !self.eat(")") {
            let (first, start) = (self.next, self.peek().at);
            match self.statement() {
                Ok(statement) if self.eat(";") || self.sees(")") => {
                    statements.push(statement);
                    continue;
                }
                Ok(_) => _ = self.expected("`;` or `)`"),
                Err(Reported) => {}
            }
            self.skip_statement(first)?;
            statements.push(Node::new(self.since(start), StatementKind::Error));
        }
        Ok(StatementKind::Block(declarations, statements))
    }

    /// Moves past the statement that begins at token `first`. Fails if its block is never closed.
    fn skip_statement(&mut self, first: usize) -> Parsed<()> {
        let (failed, mut open) = (self.next, 0_usize);
        self.next = first;
        while !self.at_boundary() && !self.sees_signature() {
            match self.peek().text {
                "(" => open += 1,
                ")" if open == 0 => return Ok(()),
                ")" => open -= 1,
                ";" if open == 0 && self.next >= failed => return self.expect(";"),
                _ => {}
            }
            self.bump();
        }
        self.next = failed;
        Err(Reported)
    }

    fn for_loop(&mut self) -> Parsed<StatementKind> {
        self.expect("for")?;
        let body = |p: &mut Self| p.after("do", Self::statement);
        Ok(if self.eat("all") {
            StatementKind::ForSet(self.pattern()?, self.after("in set", Self::expr)?, body(self)?)
        } else if self.ahead(1).text == "=" {
            let (counter, from, to) = (self.identifier()?, self.after("=", Self::expr)?, self.after("to", Self::expr)?);
            StatementKind::For { counter, from, to, by: self.optional("by", Self::expr)?, body: body(self)? }
        } else {
            StatementKind::ForSequence(self.pattern_or_bind()?, self.after("in", Self::expr)?, body(self)?)
        })
    }

    fn handler(&mut self) -> Parsed<StatementKind> {
        let body = |p: &mut Self| p.after("in", Self::statement);
        let arm = |p: &mut Self, word| Ok((p.pattern_or_bind()?, p.after(word, Self::statement)?));
        Ok(match self.bump().text {
            "always" => StatementKind::Always(self.statement()?, body(self)?),
            "trap" => StatementKind::Trap("trap", vec![arm(self, "with")?], body(self)?),
            _ => StatementKind::Trap("tixe", self.after("{", |p| p.until("}", |p| arm(p, "|->")))?, body(self)?),
        })
    }

    pub(super) fn specification(&mut self) -> Parsed<Specification> {
        let mut specification = Specification::default();
        if self.eat("ext") {
            while let Some(mode) = self.eat_any(&["rd", "wr"]) {
                let (names, ty) = (self.separated(",", Self::name)?, self.optional(":", Self::ty)?);
                specification.externals.extend(names.into_iter().map(|name| (mode, name, ty.clone())));
            }
        }
        specification.pre = self.optional("pre", Self::expr)?;
        specification.post = self.optional("post", Self::expr)?;
        if self.eat("errs") {
            while self.peek().kind == Kind::Name {
                let case = (self.identifier()?, self.after(":", Self::expr)?, self.after("->", Self::expr)?);
                specification.errors.push(case);
            }
        }
        Ok(specification)
    }
}
