//! Statements.

use lockstep_ir::objects::{Binary, Block, Cost, Expr, ExprKind, LocalId, Pattern, Statement, Type};
use lockstep_model::Span;

use super::builder::{Builder, Cleanup, Form};
use super::{Instruction, Label, Loc, Test};

/// Why the second block of an `always` runs.
const ENDED: Loc = Loc::Number(0.0);
const THROWN: Loc = Loc::Number(1.0);
const RETURNED: Loc = Loc::Number(2.0);

impl Builder<'_> {
    pub fn block(&mut self, block: &Block) {
        let outer = self.context.statement.clone();
        for (statement, span) in block {
            let mark = self.used;
            self.context.statement = span.clone();
            self.deeper(span, (), |it| it.statement(statement, span));
            self.used = mark;
        }
        self.context.statement = outer;
    }

    pub fn clear(&mut self, local: LocalId) {
        match self.local(local).defined {
            Some(flag @ Loc::Bool(_)) => self.copy(flag, Loc::Truth(false)),
            Some(value) => self.push(Instruction::Clear(value)),
            None => {}
        }
    }

    fn statement(&mut self, statement: &Statement, span: &Span) {
        use Statement as S;
        let done = self.label();
        match statement {
            S::Assign(target, value) => self.assign(target, value, span),
            S::Clear(local) => self.clear(*local),
            S::Let(pattern, value) => {
                let is_simple = matches!(pattern, Pattern::Bind(_) | Pattern::Ignore);
                let loc = if is_simple { self.operand(value) } else { self.steady_operand(value) };
                self.require_match(pattern, loc, &value.ty, &value.span);
            }
            S::Choose(binds, test) => {
                self.each(binds, false, Some(done), span, &mut |it, _, found| match test {
                    Some(test) => it.condition(test, true, found),
                    None => it.jump(found),
                });
                self.fail("there is no value to choose here", None, "test with `exists` first", span);
            }
            S::Evaluate(expr) => match &*expr.kind {
                ExprKind::Call(call) => self.call(call, None, &expr.span),
                _ => {
                    let value = self.operand(expr);
                    self.discard(value);
                }
            },
            S::If(test, then, otherwise) => {
                let other = self.label();
                self.condition(test, false, other);
                self.block(then);
                if !otherwise.is_empty() {
                    self.jump(done);
                }
                self.place(other);
                self.block(otherwise);
            }
            S::Cases(subject, arms) => {
                let value = self.cases(subject, arms, done, Self::block);
                self.discard(value);
            }
            S::While(test, body) => {
                let head = self.here();
                self.condition(test, false, done);
                self.block(body);
                self.repeat(head, span);
            }
            S::For { counter, from, to, by, body } => self.for_loop(*counter, [from, to, by], body, span),
            S::ForEach(bind, body) => {
                self.elements(&bind.over, false, span, &mut |it, element, ty, _| {
                    it.require_match(&bind.pattern, element, ty, &bind.over.span);
                    it.block(body);
                });
            }
            S::Return => self.leave(),
            S::Exit(value) => {
                let value = self.operand(value);
                self.push(Instruction::Throw(value, None));
            }
            S::Try(first, local, second) => {
                let (value, origin) = self.guarded(done, |it| it.block(first));
                self.bind(*local, value, &Type::Any);
                self.context.locals[local.index()].origin = Some(origin);
                self.block(second);
            }
            S::Rethrow(local) => self.push(Instruction::Throw(self.local(*local).loc, self.local(*local).origin)),
            S::Always(first, second) => self.always(first, second, done),
            S::Require { condition, message, hint } => {
                self.condition(condition, true, done);
                self.fail(message, None, hint, span);
            }
            S::CheckInvariant(object) => self.check_invariant(object, false, span),
            S::Constructed(object) => self.check_invariant(object, true, span),
            S::Timed(cost, amount, block) => self.timed(*cost, amount, block),
            S::Start(object) | S::Stop(object) => {
                let object = self.operand(object).kept();
                self.push(if matches!(statement, S::Start(_)) {
                    Instruction::Start(object)
                } else {
                    Instruction::Stop(object)
                });
            }
            S::Prioritise { cpu, routines, priority } => {
                let (cpu, priority) = self.pair(cpu, priority);
                self.push(Instruction::Prioritise(cpu.kept(), priority.kept(), routines[..].into()));
            }
            S::Raise(event) => self.push(Instruction::Raise(*event)),
            S::Break(number, test) => {
                let hit = self.label();
                self.push(Instruction::Probe(hit));
                let holds = test.as_ref().map_or(Loc::Truth(true), |test| self.operand(test));
                self.place(hit);
                self.push(Instruction::Break(*number, holds));
            }
        }
        self.place(done);
    }

    fn require_match(&mut self, pattern: &Pattern, value: Loc, ty: &Type, span: &Span) {
        let (wrong, fine) = (self.label(), self.label());
        self.pattern(pattern, value, ty, wrong, span);
        if matches!(pattern, Pattern::Bind(_)) {
            return;
        }
        self.jump(fine);
        self.place(wrong);
        self.fail("{} does not match the pattern", Some(value), "use `cases` where a value may have other forms", span);
        self.place(fine);
        self.discard(value);
    }

    fn leave(&mut self) {
        for cleanup in self.context.cleanups.clone().into_iter().rev() {
            match cleanup {
                Cleanup::Leave => self.push(Instruction::Leave),
                Cleanup::Always(why, second) => {
                    self.copy(why, RETURNED);
                    return self.jump(second);
                }
            }
        }
        self.jump(self.context.epilogue);
    }

    /// Compiles something that ends with a jump to `done`. What follows runs after an exception in it, and is given
    /// that and its origin.
    fn guarded(&mut self, done: Label, compile: impl FnOnce(&mut Self)) -> (Loc, Loc) {
        let (value, origin) = (self.temporary(Form::Value).kept(), self.temporary(Form::Value).kept());
        let handler = self.label();
        let outer = self.handler.replace(handler);
        compile(self);
        self.handler = outer;
        self.jump(done);
        self.place(handler);
        self.push(Instruction::Catch(value, origin));
        (value, origin)
    }

    fn always(&mut self, first: &Block, second: &Block, done: Label) {
        let (why, start, returned) = (self.temporary(Form::Int), self.label(), self.label());
        let (value, origin) = self.guarded(start, |it| {
            it.context.cleanups.push(Cleanup::Always(why, start));
            it.block(first);
            it.context.cleanups.pop();
            it.copy(why, ENDED);
        });
        self.copy(why, THROWN);
        self.place(start);
        self.block(second);
        self.branch(Test::Integers(Binary::Equal, why, ENDED), true, done);
        self.branch(Test::Integers(Binary::Equal, why, RETURNED), true, returned);
        self.push(Instruction::Throw(value, Some(origin)));
        self.place(returned);
        self.leave();
    }

    fn timed(&mut self, cost: Cost, amount: &Expr, block: &Block) {
        let known = self.code.constant(amount).filter(|amount| *amount >= 0.0);
        self.push(Instruction::Enter(known.map(|amount| (cost, amount))));
        let inside = |it: &mut Self| {
            if known.is_none() {
                let value = it.operand(amount).kept();
                let word = if cost == Cost::Cycles { "cycles" } else { "duration" };
                let message = format!("`{word}` is given {{}}, which is negative");
                let test = Test::Reals(Binary::GreaterOrEqual, value, Loc::Number(0.0));
                it.require(test, message, Some(value), "time only moves forward", &amount.span);
                it.push(Instruction::Cost(cost, value));
            }
            it.context.cleanups.push(Cleanup::Leave);
            it.block(block);
            it.context.cleanups.pop();
        };
        if self.code.throws && (known.is_none() || !block.is_empty()) {
            let ended = self.label();
            let (value, origin) = self.guarded(ended, inside);
            self.push(Instruction::Leave);
            self.push(Instruction::Throw(value, Some(origin)));
            self.place(ended);
        } else {
            inside(self);
        }
        self.push(Instruction::Leave);
    }
}
