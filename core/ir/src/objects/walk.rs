//! Visiting all that is inside a routine.

use lockstep_model::Span;

use super::{Bind, Block, Expr, ExprKind, Pattern, Routine, Selector, Statement, Variable};

#[derive(Clone, Copy, Debug)]
pub enum Item<'a> {
    Expr(&'a Expr),
    Statement(&'a Statement, &'a Span),
    Pattern(&'a Pattern),
}

impl Routine {
    /// Everything in the body and the epilogue, outermost first.
    pub fn items(&self) -> impl Iterator<Item = Item<'_>> {
        Item::within(statements(&self.body).chain(statements(&self.epilogue)).collect())
    }
}

fn statements(block: &Block) -> impl Iterator<Item = Item<'_>> {
    block.iter().map(|(statement, span)| Item::Statement(statement, span))
}

#[derive(Default)]
struct Children<'a>(Vec<Item<'a>>);

impl<'a> Children<'a> {
    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> &mut Self {
        self.0.extend(exprs.into_iter().map(Item::Expr));
        self
    }

    fn patterns(&mut self, patterns: impl IntoIterator<Item = &'a Pattern>) -> &mut Self {
        self.0.extend(patterns.into_iter().map(Item::Pattern));
        self
    }

    fn binds(&mut self, binds: impl IntoIterator<Item = &'a Bind>) -> &mut Self {
        binds.into_iter().fold(self, |all, bind| all.exprs([&bind.over]).patterns([&bind.pattern]))
    }

    fn block(&mut self, block: &'a Block) -> &mut Self {
        self.0.extend(statements(block));
        self
    }

    fn of_expr(&mut self, expr: &'a Expr) -> &mut Self {
        use ExprKind as E;
        match &*expr.kind {
            E::Nil | E::Bool(_) | E::Number(_) | E::Char(_) | E::Text(_) | E::Quote(_) | E::Fail(..) => self,
            E::Local(_) | E::Static(_) | E::This | E::Time | E::ThreadId | E::History(..) | E::Allocate(_) => self,
            E::Field(a, _) | E::Unary(_, a) | E::Checked(a) | E::Is(a, _) | E::Token(a) | E::Part(a, _) => {
                self.exprs([a])
            }
            E::Binary(_, a, b) | E::Range(a, b) | E::Element(a, b) => self.exprs([a, b]),
            E::If(a, b, c) | E::Subsequence(a, b, c) => self.exprs([a, b, c]),
            E::Cases(subject, arms) => {
                arms.iter().fold(self.exprs([subject]), |all, (patterns, arm)| all.patterns(patterns).exprs([arm]))
            }
            E::After(block, value) => self.block(block).exprs([value]),
            E::Forall(binds, test) | E::Exists(binds, test) | E::ExistsOne(binds, test) => {
                self.binds(binds).exprs([test])
            }
            E::Iota(bind, test) => self.binds([bind]).exprs([test]),
            E::Set(all) | E::Sequence(all) | E::Tuple(all) | E::Record(_, all) => self.exprs(all),
            E::Closure(_, all) | E::Native(_, _, all) => self.exprs(all),
            E::SetOf(each, binds, test) | E::SequenceOf(each, binds, test) => {
                self.binds(binds).exprs(test).exprs([each])
            }
            E::Map(pairs) => self.exprs(pairs.iter().flat_map(|(key, value)| [key, value])),
            E::MapOf((key, value), binds, test) => self.binds(binds).exprs(test).exprs([key, value]),
            E::Modify(record, parts) => self.exprs([record]).exprs(parts.iter().map(|(_, part)| part)),
            E::Call(call) => self.exprs(&call.object).exprs(&call.arguments),
            E::Apply(function, arguments) => self.exprs([function]).exprs(arguments),
        }
    }

    fn of_statement(&mut self, statement: &'a Statement) -> &mut Self {
        use Statement as S;
        match statement {
            S::Clear(_) | S::Return | S::Rethrow(_) | S::Raise(_) => self,
            S::Assign(target, value) => {
                let object = if let Variable::Field(object, _) = &target.variable { Some(object) } else { None };
                let keys =
                    target.path.iter().filter_map(|it| if let Selector::Element(key) = it { Some(key) } else { None });
                self.exprs([value]).exprs(object).exprs(keys)
            }
            S::Let(pattern, value) => self.exprs([value]).patterns([pattern]),
            S::Choose(binds, test) => self.binds(binds).exprs(test),
            S::Evaluate(a) | S::Exit(a) | S::CheckInvariant(a) | S::Constructed(a) | S::Start(a) | S::Stop(a) => {
                self.exprs([a])
            }
            S::If(test, then, otherwise) => self.exprs([test]).block(then).block(otherwise),
            S::Cases(subject, arms) => {
                arms.iter().fold(self.exprs([subject]), |all, (patterns, arm)| all.patterns(patterns).block(arm))
            }
            S::While(first, body) | S::Timed(_, first, body) => self.exprs([first]).block(body),
            S::For { from, to, by, body, .. } => self.exprs([from, to, by]).block(body),
            S::ForEach(bind, body) => self.binds([bind]).block(body),
            S::Try(first, _, second) | S::Always(first, second) => self.block(first).block(second),
            S::Require { condition, .. } => self.exprs([condition]),
            S::Prioritise { cpu, priority, .. } => self.exprs([cpu, priority]),
            S::Break(_, test) => self.exprs(test),
        }
    }

    fn of_pattern(&mut self, pattern: &'a Pattern) -> &mut Self {
        use Pattern as P;
        match pattern {
            P::Ignore | P::Bind(_) => self,
            P::Equal(value) => self.exprs([value]),
            P::Tuple(all) | P::Record(_, all) | P::Sequence(all) | P::Set(all) => self.patterns(all),
            P::Object(_, fields) => self.patterns(fields.iter().map(|(_, pattern)| pattern)),
            P::Map(pairs) => self.patterns(pairs.iter().flat_map(|(key, value)| [key, value])),
            P::Concatenation(two) | P::Union(two) | P::Merge(two) => self.patterns(&**two),
        }
    }
}

impl<'a> Item<'a> {
    /// It and everything inside it, outermost first.
    pub fn items(self) -> impl Iterator<Item = Self> {
        Self::within(vec![self])
    }

    fn within(mut open: Vec<Self>) -> impl Iterator<Item = Self> {
        open.reverse();
        let mut open = Children(open);
        std::iter::from_fn(move || {
            let item = open.0.pop()?;
            let first = open.0.len();
            match item {
                Self::Expr(expr) => open.of_expr(expr),
                Self::Statement(statement, _) => open.of_statement(statement),
                Self::Pattern(pattern) => open.of_pattern(pattern),
            };
            open.0[first..].reverse();
            Some(item)
        })
    }
}
