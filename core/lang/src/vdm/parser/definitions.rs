//! Classes, their sections and their definitions, and how to go on after one that is broken.

use lockstep_model::Diagnostic;

use super::{Parsed, Parser};
use crate::vdm::ast::{
    Body, Class, Declaration, Definition, ExprKind, Member, MemberKind, Name, Node, PatternKind, Routine, Signature,
    Thread, Trace, TraceKind, TypeDefinition, TypeKind, Word,
};
use crate::vdm::lexer::Kind;

const SECTIONS: [Word; 8] =
    ["types", "values", "functions", "operations", "instance variables", "thread", "sync", "traces"];
const MODIFIERS: [Word; 6] = ["public", "private", "protected", "static", "pure", "async"];

impl Parser<'_> {
    pub(super) fn document(&mut self) -> Vec<Class> {
        let mut classes = Vec::new();
        while self.peek().kind != Kind::End {
            if self.sees_class() {
                classes.push(self.class());
                continue;
            }
            self.expected("`class`");
            if SECTIONS.iter().any(|section| self.sees(section)) && classes.is_empty() {
                classes.push(self.class());
            }
            while !self.sees_class() && self.peek().kind != Kind::End && !(classes.is_empty() && self.at_boundary()) {
                self.bump();
            }
            if self.sees("end") {
                self.bump();
            }
        }
        classes
    }

    fn sees_class(&self) -> bool {
        (self.sees("class") || self.sees("system")) && self.peek().kind == Kind::Keyword && !self.is_used_as_name()
    }

    fn is_used_as_name(&self) -> bool {
        [":", ":=", "="].contains(&self.ahead(1).text)
    }

    /// Whether a section or the class ends here.
    pub(super) fn at_boundary(&self) -> bool {
        let closes = |token: usize| ["", "class", "system"].contains(&self.ahead(token).text);
        self.peek().kind == Kind::End
            || self.sees_class()
            || (SECTIONS.iter().any(|section| self.sees(section)) && !self.is_used_as_name())
            || (self.sees("end") && (self.ahead(1).kind == Kind::Name || closes(1)))
    }

    /// Whether a line such as `step : () ==> ()` begins here.
    pub(super) fn sees_signature(&self) -> bool {
        let mut line = self.tokens[self.next + 1..].iter().take_while(|token| token.indent.is_none());
        self.peek().indent.is_some()
            && (MODIFIERS.contains(&self.peek().text)
                || (self.ahead(1).text == ":" && line.any(|token| ["==>", "->", "+>"].contains(&token.text))))
    }

    fn class(&mut self) -> Class {
        let start = self.peek().at;
        let header = self.eat_any(&["class", "system"]);
        let name = header.and_then(|_| self.identifier().ok()).unwrap_or(Name { at: start, ..Name::default() });
        let parents = self.optional("is subclass of", |p| p.separated(",", Self::identifier));
        let (mut members, mut section) = (Vec::new(), None);
        loop {
            if self.at_boundary() {
                section = self.eat_any(&SECTIONS);
                if section.is_none() {
                    break;
                }
            } else if let Some(section) = section {
                members.push(self.member(section));
            } else {
                self.expected("a section such as `values`, `instance variables` or `operations`");
                while !self.at_boundary() {
                    self.bump();
                }
            }
        }
        if !self.eat("end") {
            self.expected(&format!("`end {}`", name.text));
        } else if let Ok(last) = self.identifier()
            && last.text != name.text
            && !name.text.is_empty()
        {
            let error = Diagnostic::error(format!("class `{}` ends with the name `{}`", name.text, last.text));
            self.report(last.at, error.hint(format!("write `end {}`", name.text)));
        }
        let parents = parents.ok().flatten().unwrap_or_default();
        Class { is_system: header == Some("system"), name, parents, members, at: self.since(start) }
    }

    fn member(&mut self, section: Word) -> Member {
        let (first, start) = (self.next, self.peek().at);
        let mut modifiers = Vec::new();
        while let Some(modifier) = self.eat_any(&MODIFIERS) {
            modifiers.push((modifier, self.previous().at));
        }
        let head = self.next;
        let kind = match self.member_kind(section) {
            Ok(kind) if self.eat(";") || self.at_boundary() || ["sync", "traces"].contains(&section) => kind,
            parsed => {
                let parsed = parsed.inspect(|_| _ = self.expected("`;`"));
                let failed = self.next;
                self.skip_member(first, head, section);
                match parsed {
                    Ok(kind) if self.next >= failed && !matches!(kind, MemberKind::Routine(_)) => kind,
                    _ => self.salvage(head, section),
                }
            }
        };
        Member { modifiers, kind, at: self.since(start) }
    }

    /// Moves to the next definition. It may lie before the error, since an unfinished line swallows the next.
    fn skip_member(&mut self, first: usize, head: usize, section: Word) {
        let (failed, indent) = (self.next, self.tokens[first].indent.unwrap_or(usize::MAX));
        self.next = head.max(first + 1);
        while !self.at_boundary() {
            let (token, follows) = (self.peek(), self.ahead(1).text);
            let is_after_end = self.previous().text == ";" && self.next > failed;
            let begins = match section {
                _ if self.next == head => false,
                "operations" | "functions" => {
                    let is_inline = token.kind == Kind::Name && follows == "(" && self.ahead(3).text != ")";
                    self.sees_signature()
                        || (is_after_end && is_inline && token.indent == Some(indent) && self.has_body())
                }
                "thread" => false,
                _ => {
                    let is_named = token.kind == Kind::Name && [":", "::", "="].contains(&follows);
                    let is_in_line =
                        token.indent.is_some_and(|own| own <= indent || follows == ":" && section != "types");
                    is_after_end || MODIFIERS.contains(&token.text) || (is_named && is_in_line)
                }
            };
            if begins {
                return;
            }
            self.bump();
        }
    }

    fn has_body(&self) -> bool {
        self.tokens[self.next..].iter().take_while(|token| token.text != ";").any(|token| token.text == "==")
    }

    /// What can be made out of the broken definition between token `head` and here, so that ports stay ports and its
    /// name is not reported as unknown.
    fn salvage(&mut self, head: usize, section: Word) -> MemberKind {
        let (resume, errors) = (self.next, self.errors.len());
        self.next = head;
        let name = self.identifier().ok().filter(|_| head < resume);
        let ty = self.optional(":", Self::ty).ok().flatten().filter(|_| self.next <= resume);
        self.next = resume;
        self.errors.truncate(errors);
        let at = self.tokens[head].at;
        let (ty, value) = (ty.unwrap_or(Node::new(at, TypeKind::Error)), Node::new(at, ExprKind::Error));
        match (section, name) {
            ("thread", _) => MemberKind::Thread(Thread::Error),
            ("values", Some(name)) => MemberKind::Value(Definition {
                pattern: Node::new(at, PatternKind::Name(name.text)),
                ty: Some(ty),
                value,
            }),
            ("instance variables", Some(name)) => MemberKind::Variable(Declaration { name, ty, value: Some(value) }),
            (_, name) => MemberKind::Error(name),
        }
    }

    fn member_kind(&mut self, section: Word) -> Parsed<MemberKind> {
        Ok(match section {
            "types" => MemberKind::Type(self.type_definition()?),
            "values" => MemberKind::Value(self.definition()?),
            "instance variables" if self.eat("inv") => MemberKind::Invariant(self.expr()?),
            "instance variables" => MemberKind::Variable(self.declaration()?),
            "functions" | "operations"
                if ![":", "(", "["].contains(&self.ahead(1).text) && self.previous().text == ";" =>
            {
                return Err(self.expected("a definition"));
            }
            "functions" | "operations" => MemberKind::Routine(self.routine(section == "operations")?),
            "thread" => MemberKind::Thread(self.thread()?),
            "sync" if self.eat("per") => MemberKind::Permission(self.name()?, self.after("=>", Self::expr)?),
            "sync" if self.eat("mutex ( all )") => MemberKind::Mutex(Vec::new()),
            "sync" if self.eat("mutex") => MemberKind::Mutex(self.bracketed(Self::name)?),
            "sync" => return Err(self.expected("`per` or `mutex`")),
            _ => MemberKind::Trace(self.separated("/", Self::identifier)?, self.after(":", Self::traces)?),
        })
    }

    fn type_definition(&mut self) -> Parsed<TypeDefinition> {
        let name = self.identifier()?;
        let ty = if self.eat("::") {
            self.node(|p| Ok(TypeKind::Record(name.clone(), p.fields()?)))?
        } else {
            self.after("=", Self::ty)?
        };
        let invariant = self.optional("inv", |p| Ok((p.pattern()?, p.after("==", Self::expr)?)))?;
        let mut relations = Vec::new();
        while let Some(word) = self.eat_any(&["eq", "ord"]) {
            let sides = [self.pattern()?, self.after(if word == "eq" { "=" } else { "<" }, Self::pattern)?];
            relations.push((word, sides, self.after("==", Self::expr)?));
        }
        Ok(TypeDefinition { name, ty, invariant, relations })
    }

    pub(super) fn routine(&mut self, is_operation: bool) -> Parsed<Box<Routine>> {
        let name = self.identifier()?;
        let type_variables = self.optional("[", |p| p.until("]", |p| p.after("@", Self::identifier)))?;
        let signature = self.signature(&name)?;
        let body = if matches!(signature, Signature::Inline(..)) && ["ext", "pre", "post"].contains(&self.peek().text) {
            Body::Implicit
        } else if self.eat("== is not yet specified") {
            Body::NotYetSpecified
        } else if self.eat("== is subclass responsibility") {
            Body::SubclassResponsibility
        } else if is_operation {
            Body::Statement(self.after("==", Self::statement)?)
        } else {
            Body::Expr(self.after("==", Self::expr)?)
        };
        let specification = self.specification()?;
        let measure = match self.eat("measure is not yet specified") {
            true => None,
            false => self.optional("measure", Self::expr)?,
        };
        let type_variables = type_variables.unwrap_or_default();
        Ok(Box::new(Routine { is_operation, name, type_variables, signature, body, specification, measure }))
    }

    fn signature(&mut self, name: &Name) -> Parsed<Signature> {
        if self.eat(":") {
            let ty = self.ty()?;
            if !self.eat(&name.text) {
                return Err(self.expected(&format!("`{}` again, with its parameters", name.text)));
            }
            let mut lists = vec![self.bracketed(Self::pattern)?];
            while self.sees("(") {
                lists.push(self.bracketed(Self::pattern)?);
            }
            return Ok(Signature::Separate(ty, lists));
        }
        let groups = self.bracketed(|p| Ok((p.separated(",", Self::pattern)?, p.after(":", Self::ty)?)))?;
        let parameters =
            groups.into_iter().flat_map(|(patterns, ty)| patterns.into_iter().map(move |one| (one, ty.clone())));
        let results = match self.peek().kind {
            Kind::Name => self.separated(",", |p| Ok((p.identifier()?, p.after(":", Self::ty)?)))?,
            _ => Vec::new(),
        };
        Ok(Signature::Inline(parameters.collect(), results))
    }

    fn thread(&mut self) -> Parsed<Thread> {
        let Some(word) = self.eat_any(&["periodic", "sporadic"]) else {
            return self.statement().map(Thread::Procedural);
        };
        let (times, operation) = (self.bracketed(Self::expr)?, self.after("(", |p| p.before(Self::name, ")"))?);
        Ok(if word == "periodic" { Thread::Periodic(times, operation) } else { Thread::Sporadic(times, operation) })
    }

    fn traces(&mut self) -> Parsed<Trace> {
        self.node(|p| {
            let choice = |p: &mut Self| p.node(|p| p.separated("|", Self::trace).map(TraceKind::Choice));
            let mut steps = vec![choice(p)?];
            while p.eat(";") && !p.at_boundary() && ![":", "/"].contains(&p.ahead(1).text) {
                steps.push(choice(p)?);
            }
            Ok(TraceKind::Sequence(steps))
        })
    }

    fn trace(&mut self) -> Parsed<Trace> {
        self.node(|p| {
            if p.sees("let") {
                return Ok(TraceKind::Let(p.bindings()?, p.trace()?));
            }
            let core = match p.eat_any(&["(", "||"]) {
                Some("(") => p.before(Self::traces, ")")?,
                Some(_) => p.node(|p| p.bracketed(Self::trace).map(TraceKind::Concurrent))?,
                None => p.node(|p| p.applied().map(TraceKind::Call))?,
            };
            Ok(match p.eat_any(&["*", "+", "?", "{"]) {
                Some("*") => TraceKind::Repeat(core, 0, None),
                Some("+") => TraceKind::Repeat(core, 1, None),
                Some("?") => TraceKind::Repeat(core, 0, Some(1)),
                Some(_) => {
                    let (least, most) = (p.count()?, p.before(|p| p.optional(",", Self::count), "}")?);
                    TraceKind::Repeat(core, least, most.or(Some(least)))
                }
                None => *core.kind,
            })
        })
    }
}
