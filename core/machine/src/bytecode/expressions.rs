//! Expressions that give a value.

use lockstep_ir::objects::{Binary, Expr, ExprKind, FieldId, Item, LocalId, Native, Statement, Type, Unary};
use lockstep_model::Span;

use super::builder::{Builder, Form};
use super::{Callee, Index, Instruction, Loc, Step, Test};
use crate::value::Kind;

/// Of expressions and statements within each other.
const DEEPEST: usize = 600;

/// Whether evaluating it may change a variable.
pub fn disturbs(expr: &Expr) -> bool {
    Item::Expr(expr).items().any(|item| match item {
        Item::Expr(expr) => matches!(*expr.kind, ExprKind::Call(_) | ExprKind::Apply(..)),
        Item::Statement(statement, _) => matches!(statement, Statement::Assign(..) | Statement::Timed(..)),
        Item::Pattern(_) => false,
    })
}

impl Builder<'_> {
    /// Runs a part of the compiler one level further in.
    pub fn deeper<T>(&mut self, span: &Span, otherwise: T, compile: impl FnOnce(&mut Self) -> T) -> T {
        if self.depth >= DEEPEST {
            self.fail("this is nested too deeply to run", None, "split it up with `let` or with functions", span);
            return otherwise;
        }
        self.depth += 1;
        let result = compile(self);
        self.depth -= 1;
        result
    }

    /// Where the value is. That may be a variable, which has to be read before anything changes it.
    pub fn operand(&mut self, expr: &Expr) -> Loc {
        self.deeper(&expr.span, Loc::Nil, |it| it.evaluate(expr))
    }

    /// From left to right.
    pub fn operands(&mut self, exprs: &[&Expr]) -> Vec<Loc> {
        let last_disturbing = exprs.iter().skip(1).rposition(|expr| disturbs(expr));
        let each = |(index, expr): (usize, &&Expr)| match last_disturbing {
            Some(last) if index <= last => self.steady_operand(expr),
            _ => self.operand(expr),
        };
        exprs.iter().enumerate().map(each).collect()
    }

    pub fn pair(&mut self, left: &Expr, right: &Expr) -> (Loc, Loc) {
        (if disturbs(right) { self.steady_operand(left) } else { self.operand(left) }, self.operand(right))
    }

    /// A place that keeps the value whatever is assigned later.
    pub fn steady_operand(&mut self, expr: &Expr) -> Loc {
        let loc = self.operand(expr);
        self.steady(loc, &expr.ty)
    }

    pub fn steady(&mut self, loc: Loc, ty: &Type) -> Loc {
        if !loc.is_slot() && !self.context.locals.iter().any(|local| local.loc == loc && !local.is_fixed) {
            return loc;
        }
        let copy = self.temporary_for(ty);
        self.copy(copy, loc);
        copy
    }

    /// A temporary with the value, which may be changed.
    pub fn owned(&mut self, loc: Loc) -> Loc {
        let own = if matches!(loc, Loc::Last(_)) { loc } else { self.temporary(Form::Value) };
        self.copy(own, loc);
        own
    }

    pub fn evaluate_into(&mut self, to: Loc, expr: &Expr) {
        let mark = self.used;
        let value = self.operand(expr);
        self.copy(to, value);
        self.used = mark;
    }

    /// Emits an instruction whose result is the value of the expression.
    pub fn result(&mut self, expr: &Expr, instruction: impl FnOnce(Loc) -> Instruction) -> Loc {
        let to = self.temporary_for(&expr.ty);
        self.emit(instruction(to.kept()), &expr.span);
        to
    }

    pub fn require_defined(&mut self, local: LocalId, message: String, hint: &str, span: &Span) {
        match self.local(local).defined {
            Some(flag @ Loc::Bool(_)) => self.require(Test::True(flag), message, None, hint, span),
            Some(value) => self.require(Test::Defined(value), message, None, hint, span),
            None => {}
        }
    }

    pub fn read_local(&mut self, local: LocalId, span: &Span) -> Loc {
        let routine = self.body.scopes[self.context.scope as usize].routine;
        let name = &self.program[routine].locals[local.index()].name;
        self.require_defined(local, format!("`{name}` is read before it has a value"), "give it one with `:=`", span);
        let loc = self.local(local).loc;
        match self.bounds(loc, &Type::Any) {
            (least, most) if least == most && matches!(loc, Loc::Int(_)) => Loc::Number(least as f64),
            _ => loc,
        }
    }

    /// The slot of a field, which is static if there is no object.
    pub fn slot(&mut self, object: Option<Loc>, field: FieldId) -> Loc {
        let Some(object) = object else { return Loc::Static(self.code.offsets[field.index()].unwrap_or_default()) };
        let word = self.object_word(object);
        if let Some(offset) = self.code.offsets[field.index()] {
            return Loc::Field(word, offset);
        }
        let slot = self.temporary(Form::Int);
        self.push(Instruction::Locate(slot, Loc::Object(word), field));
        Loc::Field(slot.word().unwrap_or_default(), 0)
    }

    pub fn read_slot(&mut self, slot: Loc, field: FieldId, span: &Span) -> Loc {
        let message = format!("`{}` is read before it has a value", self.program[field].name);
        self.require(Test::Defined(slot), message, None, "give it one with `:=`", span);
        slot
    }

    fn evaluate(&mut self, expr: &Expr) -> Loc {
        use ExprKind as E;
        let span = &expr.span;
        match &*expr.kind {
            E::Nil => Loc::Nil,
            E::Bool(truth) => Loc::Truth(*truth),
            E::Number(number) => self.literal(*number, expr),
            E::Char(char) => Loc::Char(*char),
            E::Quote(quote) => Loc::Quote(*quote),
            E::Text(text) => {
                let number = self.code.number_of_text(text);
                self.result(expr, |to| Instruction::Text(to, number, text.as_str().into()))
            }
            E::Fail(message, hint) => {
                self.fail(message, None, hint, span);
                self.temporary_for(&expr.ty)
            }
            E::Local(local) => self.read_local(*local, span),
            E::Static(field) => self.code.constants[field.index()].unwrap_or_else(|| {
                let slot = self.slot(None, *field);
                self.read_slot(slot, *field, span)
            }),
            E::Field(object, field) => {
                let object = self.operand(object);
                let slot = self.slot(Some(object), *field);
                self.read_slot(slot, *field, span)
            }
            E::This => self.this().unwrap_or(Loc::Nil),
            E::Time => self.result(expr, Instruction::Time),
            E::ThreadId => self.result(expr, Instruction::ThreadId),
            E::History(history, counters) => {
                let this = self.this();
                self.result(expr, |to| Instruction::History(to, *history, this, counters[..].into()))
            }
            E::Unary(Unary::Negate | Unary::Abs | Unary::Floor, _) => self.number(expr),
            E::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, ..) => self.number(expr),
            E::Binary(Binary::Quotient | Binary::Remainder | Binary::Modulo | Binary::Power, ..) => self.number(expr),
            E::Native(Native::Math(function), _, arguments) => self.math(*function, &arguments[0], span),
            _ if self.is_condition(expr) => self.truth(expr),
            E::Checked(inner) => self.checked(inner, expr),
            E::If(..) | E::Cases(..) | E::After(..) => self.choice(expr),
            E::Part(whole, index) => {
                let whole = self.operand(whole);
                self.result(expr, |to| Instruction::Item(to, whole, Loc::Number(*index as f64), Index::Item))
            }
            E::Tuple(parts) => self.make(Kind::Tuple, 0, parts, span),
            E::Token(inner) => self.make(Kind::Token, 0, [inner], span),
            E::Record(ty, parts) => {
                let record = self.make(Kind::Record, ty.0, parts, span);
                self.require_invariant(record.kept(), *ty, span);
                record
            }
            E::Modify(record, parts) => self.modify(record, parts, span),
            E::Call(call) => {
                let to = self.temporary_for(&expr.ty);
                self.call(call, Some(to), span);
                to
            }
            E::Closure(routine, captures) => {
                let this = self.this().filter(|_| !self.program[*routine].is_static).unwrap_or(Loc::Nil);
                let items = [this].into_iter().chain(self.operands(&Vec::from_iter(captures))).collect();
                self.result(expr, |to| Instruction::Make(to, Kind::Closure, routine.0, items))
            }
            E::Apply(closure, arguments) => {
                let locs = self.operands(&Vec::from_iter([closure].into_iter().chain(arguments)));
                let to = self.temporary(Form::Value);
                self.call_out(Callee::Closure(locs[0]), &locs[1..], Some(to), span);
                self.check(to.kept(), &Type::Any, &expr.ty, span);
                to
            }
            E::Allocate(class) => self.result(expr, |to| Instruction::Allocate(to, *class)),
            E::Native(native, ty, arguments) => {
                let (arguments, to) = (self.operands(&Vec::from_iter(arguments)), self.temporary(Form::Value));
                self.emit(Instruction::Native(to.kept(), *native, Box::new((ty.clone(), arguments))), span);
                to
            }
            _ => self.collection(expr),
        }
    }

    pub fn make<'e>(&mut self, kind: Kind, label: u32, items: impl IntoIterator<Item = &'e Expr>, span: &Span) -> Loc {
        let (to, mark) = (self.temporary(Form::Value), self.used);
        let items = self.operands(&Vec::from_iter(items));
        self.emit(Instruction::Make(to.kept(), kind, label, items.into()), span);
        self.used = mark;
        to
    }

    fn modify(&mut self, record: &Expr, parts: &[(usize, Expr)], span: &Span) -> Loc {
        let locs = self.operands(&Vec::from_iter([record].into_iter().chain(parts.iter().map(|(_, part)| part))));
        let to = self.owned(locs[0]);
        for ((index, _), value) in parts.iter().zip(&locs[1..]) {
            self.emit(Instruction::Store(to.kept(), [Step::Part(*index as u32)].into(), *value, false), span);
        }
        match self.program.unaliased(&record.ty) {
            Type::Named(ty) => self.require_invariant(to.kept(), *ty, span),
            other => self.emit(Instruction::Check(to.kept(), Box::new(other.clone()), true), span),
        }
        to
    }

    fn choice(&mut self, mut expr: &Expr) -> Loc {
        let (to, done) = (self.temporary_for(&expr.ty), self.label());
        let mark = self.used;
        while let ExprKind::If(test, then, otherwise) = &*expr.kind {
            let next = self.label();
            self.condition(test, false, next);
            self.evaluate_into(to, then);
            self.jump(done);
            self.place(next);
            expr = otherwise;
        }
        match &*expr.kind {
            ExprKind::After(block, value) => {
                self.block(block);
                self.evaluate_into(to, value);
            }
            ExprKind::Cases(subject, arms) => {
                let value = self.cases(subject, arms, done, |it, arm| it.evaluate_into(to, arm));
                self.fail("no case matches {}", Some(value), "add a case for it, or `others`", &subject.span);
            }
            _ => self.evaluate_into(to, expr),
        }
        self.place(done);
        self.used = mark;
        to
    }
}
