//! Routines, and calls of them.

use std::mem;

use lockstep_ir::objects::{
    Block, Call, ClassId, Expr, Item, LocalId, Pattern, Routine, RoutineId, RoutineKind, Statement, Type, Variable,
};
use lockstep_model::Span;

use super::builder::{Builder, Context, Form, Local};
use super::{Callee, Instruction, Loc, Scope, Test};

/// Of the expressions and statements in a routine that is compiled into its callers.
const LARGEST_INLINED: usize = 400;
/// Of the instructions in a body that takes in more callees.
const LARGEST_HOST: usize = 1500;
const DEEPEST_INLINED: usize = 60;
/// Of the classes for which a virtual call is compiled one by one.
const MOST_CLASSES: usize = 3;

/// Whether the local has a value however the block ends.
fn assigns(block: &Block, local: LocalId) -> bool {
    block.iter().any(|(statement, _)| match statement {
        Statement::Assign(target, _) => target.variable == Variable::Local(local),
        Statement::Return | Statement::Exit(_) => true,
        Statement::If(_, then, otherwise) => assigns(then, local) && assigns(otherwise, local),
        Statement::Timed(_, _, block) => assigns(block, local),
        _ => false,
    })
}

/// For each local, how many statements give it a value, and whether it may be without one.
fn survey(routine: &Routine) -> Vec<(u32, bool)> {
    let given = (routine.arguments + routine.captures) as usize;
    let mut locals: Vec<_> = (0..routine.locals.len()).map(|index| (u32::from(index < given), false)).collect();
    for item in routine.items() {
        match item {
            Item::Pattern(Pattern::Bind(local))
            | Item::Statement(Statement::For { counter: local, .. } | Statement::Try(_, local, _), _) => {
                locals[local.index()].0 += 1;
            }
            Item::Statement(Statement::Assign(target, _), _) => {
                if let Variable::Local(local) = target.variable {
                    locals[local.index()].0 += 1;
                }
            }
            Item::Statement(Statement::Clear(local), _) => locals[local.index()].1 = true,
            _ => {}
        }
    }
    if let Some(result) = routine.result {
        locals[result.index()].1 |= !assigns(&routine.body, result);
    }
    locals
}

impl Builder<'_> {
    pub fn whole_routine(&mut self, id: RoutineId, this: Option<Loc>) {
        let routine = &self.program[id];
        self.open(id, this, None, &[]);
        let given = &self.context.locals[..(routine.arguments + routine.captures) as usize];
        self.body.parameters = given.iter().map(|local| local.loc).collect();
        if routine.counter.is_some() {
            self.push(Instruction::Activate);
        }
        let result = self.statements_of(routine);
        self.emit(Instruction::Return(result), &routine.span);
    }

    /// Gives the caller's context.
    fn open(&mut self, id: RoutineId, this: Option<Loc>, call: Option<&Span>, arguments: &[Loc]) -> Context {
        let routine = &self.program[id];
        let mut locals = Vec::new();
        for (index, (local, (writes, may_lack))) in routine.locals.iter().zip(survey(routine)).enumerate() {
            // A breakpoint shows locals, and only a value can show that it has none.
            let form = if self.code.is_watched { Form::Value } else { self.form(&local.ty) };
            let loc = match arguments.get(index) {
                Some(&given) if writes == 1 && !given.is_slot() => given.kept(),
                given => {
                    let loc = self.temporary(form).kept();
                    given.into_iter().for_each(|given| self.copy(loc, *given));
                    loc
                }
            };
            let defined = may_lack.then(|| if form == Form::Value { loc } else { self.temporary(Form::Bool) });
            locals.push(Local { loc, defined, is_fixed: writes == 1, origin: None });
        }
        let (scope, caller) = (self.body.scopes.len() as u32, call.map(|span| (self.context.scope, span.clone())));
        self.body.scopes.push(Scope { routine: id, this, locals: locals.iter().map(|it| it.loc).collect(), caller });
        let (epilogue, statement) = (self.label(), routine.span.clone());
        mem::replace(&mut self.context, Context { scope, locals, cleanups: Vec::new(), epilogue, statement })
    }

    /// Gives the place of the result.
    fn statements_of(&mut self, routine: &Routine) -> Option<Loc> {
        routine.result.into_iter().for_each(|result| self.clear(result));
        self.block(&routine.body);
        self.place(self.context.epilogue);
        if let Some(result) = routine.result {
            let message = format!("`{}` ended without returning a value", routine.name);
            self.require_defined(result, message, "end each path through it with `return`", &routine.span);
        }
        self.block(&routine.epilogue);
        routine.result.map(|result| self.local(result).loc)
    }

    fn may_inline(&self, id: RoutineId) -> bool {
        let (routine, scope) = (&self.program[id], |index: u32| &self.body.scopes[index as usize]);
        let mut open = std::iter::successors(Some(scope(self.context.scope)), |it| Some(scope(it.caller.as_ref()?.0)));
        !self.code.is_watched
            && routine.counter.is_none()
            && routine.kind != RoutineKind::Asynchronous
            && self.body.code.len() < LARGEST_HOST
            && self.depth < DEEPEST_INLINED
            && open.all(|scope| scope.routine != id)
            && routine.items().nth(LARGEST_INLINED).is_none()
    }

    fn inline(&mut self, id: RoutineId, this: Option<Loc>, arguments: &[Loc], to: Option<Loc>, span: &Span) {
        let mark = self.used;
        let outer = self.open(id, this, Some(span), arguments);
        let result = self.statements_of(&self.program[id]);
        let inner = mem::replace(&mut self.context, outer);
        if let Some(to) = to {
            self.copy(to, result.unwrap_or(Loc::Nil));
        }
        for local in inner.locals {
            if matches!(local.loc, Loc::Value(own) if own >= mark.values) {
                self.push(Instruction::Clear(local.loc));
            }
        }
        arguments.iter().for_each(|argument| self.discard(*argument));
        self.used = mark;
    }

    /// The class of a type of objects, and those that inherit from it.
    pub fn classes_of(&self, ty: &Type) -> Vec<ClassId> {
        let all = (0..self.program.classes.len() as u32).map(ClassId);
        match self.program.unaliased(ty) {
            Type::Object(ancestor) => all.filter(|class| self.program.inherits(*class, *ancestor)).collect(),
            _ => all.collect(),
        }
    }

    pub fn call(&mut self, call: &Call, to: Option<Loc>, span: &Span) {
        let mut locs = self.operands(&Vec::from_iter(call.object.iter().chain(&call.arguments)));
        let Some(object) = &call.object else { return self.invoke(call.routine, None, &locs, to, span) };
        let this = Loc::Object(self.object_word(locs.remove(0)));
        let mut classes = if call.is_virtual { self.classes_of(&object.ty) } else { Vec::new() };
        let runs = |class: &ClassId| self.program.dispatch(*class, call.routine);
        let first = classes.first().map_or(call.routine, runs);
        if classes.iter().all(|class| runs(class) == first) {
            return self.invoke(first, Some(this), &locs, to, span);
        }
        let done = self.label();
        classes.retain(|class| self.code.is_made[class.index()]);
        for class in classes.iter().filter(|_| classes.len() <= MOST_CLASSES) {
            let other = self.label();
            self.branch(Test::Class(this, *class), false, other);
            self.invoke(self.program.dispatch(*class, call.routine), Some(this), &locs, to, span);
            self.jump(done);
            self.place(other);
        }
        self.call_out(Callee::Routine(call.routine, Some(this), true), &locs, to, span);
        self.place(done);
    }

    /// Calls this very routine. The object is in a word.
    pub fn invoke(&mut self, id: RoutineId, this: Option<Loc>, arguments: &[Loc], to: Option<Loc>, span: &Span) {
        let callee = Callee::Routine(id, this, false);
        if !self.may_inline(id) {
            return self.call_out(callee, arguments, to, span);
        }
        let (near, done) = (self.label(), self.label());
        if let Some(this) = this.filter(|_| self.code.deploys && self.program[id].kind == RoutineKind::Operation) {
            self.branch(Test::Remote(this), false, near);
            self.call_out(callee, arguments, to, span);
            self.jump(done);
        }
        self.place(near);
        self.inline(id, this, arguments, to, span);
        self.place(done);
    }

    pub fn call_out(&mut self, callee: Callee, arguments: &[Loc], to: Option<Loc>, span: &Span) {
        let call = super::Call { callee, arguments: arguments.to_vec(), to: to.map(Loc::kept) };
        self.emit(Instruction::Call(Box::new(call)), span);
    }

    pub fn check_invariant(&mut self, object: &Expr, ends_construction: bool, span: &Span) {
        let mut invariants: Vec<_> = self.classes_of(&object.ty).iter().map(|it| self.program[*it].invariant).collect();
        invariants.dedup();
        let this = self.operand(object);
        let this = Loc::Object(self.object_word(this));
        if ends_construction {
            self.push(Instruction::Construct(this));
        }
        match invariants[..] {
            [None] => {}
            [Some(invariant)] => {
                let done = self.label();
                self.branch(Test::Constructed(this), false, done);
                self.invoke(invariant, Some(this), &[], None, span);
                self.place(done);
            }
            _ => self.emit(Instruction::Invariant(this), span),
        }
    }
}
