//! The state of compiling one body: labels, registers, and what is known of their values.

use lockstep_ir::objects::{LocalId, Numeric, Program, RoutineId, Type};
use lockstep_model::Span;

use super::{Body, Failure, Instruction, Label, Liveness, Loc, Registers, Site, THIS, Test};
use crate::Code;
use crate::native::Tier;

/// The largest integer.
pub const MOST: i64 = (1 << 53) - 1;
/// Of instructions times registers, above which it takes too long to find what is live.
const MOST_ANALYSED: usize = 1 << 26;

/// The least and the greatest that an integer can be.
pub type Bounds = (i64, i64);

/// How the values of a type are held.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Real,
    Int,
    Bool,
    Value,
}

/// How many registers of each kind are in use.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    reals: u32,
    integers: u32,
    pub values: u32,
}

#[derive(Clone, Copy)]
pub struct Local {
    pub loc: Loc,
    /// For one that may have no value: where that shows. It is a truth value for a word, and otherwise the local itself.
    pub defined: Option<Loc>,
    /// Whether only one statement gives it a value.
    pub is_fixed: bool,
    /// Where the exception in it came from.
    pub origin: Option<Loc>,
}

/// What has to happen on the way out of a block.
#[derive(Clone, Copy)]
pub enum Cleanup {
    Leave,
    /// Says here why it came, and goes there.
    Always(Loc, Label),
}

/// Of the routine whose statements are being compiled.
#[derive(Default)]
pub struct Context {
    pub scope: u32,
    pub locals: Vec<Local>,
    pub cleanups: Vec<Cleanup>,
    pub epilogue: Label,
    pub statement: Span,
}

pub struct Builder<'a> {
    pub code: &'a Code,
    pub program: &'a Program,
    pub body: Body,
    pub context: Context,
    pub handler: Option<Label>,
    /// How deep the compiler has recursed.
    pub depth: usize,
    pub used: Mark,
    labels: Vec<u32>,
    bounds: Vec<Option<Bounds>>,
}

pub fn compile(code: &Code, routine: RoutineId) -> Body {
    let (body, context, labels, bounds) = Default::default();
    let used = Mark { integers: 1, ..Mark::default() };
    let mut builder =
        Builder { code, program: code.program(), body, context, handler: None, depth: 0, used, labels, bounds };
    builder.body.size.words = 2;
    builder.whole_routine(routine, (!code.program()[routine].is_static).then_some(THIS));
    let Builder { mut body, labels, .. } = builder;
    let jumps = body.code.iter_mut().filter_map(Instruction::label);
    for label in jumps.chain(body.sites.iter_mut().filter_map(|site| site.handler.as_mut())) {
        *label = labels[*label as usize];
    }
    let Registers { words, values } = body.size;
    if values > 0 && !code.is_watched && body.code.len() * (words + values) as usize <= MOST_ANALYSED {
        Liveness::of(&body).mark_last_uses(&mut body);
    }
    body.tier = Tier::new(code, body.code.len());
    body
}

impl Builder<'_> {
    pub fn emit(&mut self, instruction: Instruction, span: &Span) {
        self.body.code.push(instruction);
        self.body.sites.push(Site { span: span.clone(), scope: self.context.scope, handler: self.handler });
    }

    /// For what cannot fail.
    pub fn push(&mut self, instruction: Instruction) {
        self.emit(instruction, &self.context.statement.clone());
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(0);
        self.labels.len() as Label - 1
    }

    pub fn place(&mut self, label: Label) {
        self.labels[label as usize] = self.body.code.len() as u32;
    }

    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.place(label);
        label
    }

    pub fn jump(&mut self, to: Label) {
        self.push(Instruction::Jump(to));
    }

    pub fn branch(&mut self, test: Test, when: bool, to: Label) {
        self.push(Instruction::Branch(test, when, to));
    }

    /// A long round counts no more than a short one, since it may skip most of its instructions.
    pub fn repeat(&mut self, head: Label, span: &Span) {
        let length = self.body.code.len() as u32 - self.labels[head as usize];
        self.emit(Instruction::Repeat(head, (length + 1).min(8)), span);
    }

    pub fn copy(&mut self, to: Loc, from: Loc) {
        if to.kept() != from.kept() {
            self.push(Instruction::Move(to.kept(), from));
        }
    }

    /// Lets go of a temporary that was read as a kept one.
    pub fn discard(&mut self, loc: Loc) {
        if let Loc::Last(register) = loc {
            self.push(Instruction::Clear(Loc::Value(register)));
        }
    }

    pub fn fail(&mut self, message: impl Into<String>, shown: Option<Loc>, hint: &str, span: &Span) {
        let failure = Failure { message: message.into(), shown: shown.map(Loc::kept), hint: hint.into() };
        self.emit(Instruction::Fail(Box::new(failure)), span);
    }

    pub fn require(&mut self, test: Test, message: impl Into<String>, shown: Option<Loc>, hint: &str, span: &Span) {
        let fine = self.label();
        self.branch(test, true, fine);
        self.fail(message, shown, hint, span);
        self.place(fine);
    }

    /// The widest kind of number in a type that has only numbers.
    pub fn numeric(&self, ty: &Type) -> Option<Numeric> {
        let kind = |ty: &Type| if let Type::Number(kind) = ty { Some(*kind) } else { None };
        match self.program.unaliased(ty) {
            Type::Union(_) => {
                self.program.alternatives(ty).into_iter().map(kind).reduce(|a, b| Some(a?.max(b?))).flatten()
            }
            other => kind(other),
        }
    }

    pub fn form(&self, ty: &Type) -> Form {
        match self.numeric(ty) {
            Some(Numeric::Rat | Numeric::Real) => Form::Real,
            Some(_) => Form::Int,
            None if *self.program.unaliased(ty) == Type::Bool => Form::Bool,
            None => Form::Value,
        }
    }

    /// It is free again when [`Self::used`] is put back. A value is given as [`Loc::Last`].
    pub fn temporary(&mut self, form: Form) -> Loc {
        let take = |count: &mut u32| std::mem::replace(count, *count + 1);
        let loc = match form {
            Form::Real => Loc::Real(2 * take(&mut self.used.reals)),
            Form::Int => Loc::Int(2 * take(&mut self.used.integers) + 1),
            Form::Bool => Loc::Bool(2 * take(&mut self.used.integers) + 1),
            Form::Value => Loc::Last(take(&mut self.used.values)),
        };
        let size = &mut self.body.size;
        size.words = size.words.max(2 * self.used.reals.max(self.used.integers));
        size.values = size.values.max(self.used.values);
        self.know(loc, None);
        loc
    }

    pub fn temporary_for(&mut self, ty: &Type) -> Loc {
        self.temporary(self.form(ty))
    }

    /// A word with the object.
    pub fn object_word(&mut self, object: Loc) -> u32 {
        if let Loc::Object(word) = object {
            return word;
        }
        let word = self.temporary(Form::Int).word().unwrap_or_default();
        self.copy(Loc::Object(word), object);
        word
    }

    pub fn know(&mut self, loc: Loc, bounds: Option<Bounds>) {
        if let Loc::Int(word) = loc {
            self.bounds.resize(self.bounds.len().max(word as usize + 1), None);
            self.bounds[word as usize] = bounds;
        }
    }

    /// Of an integer of this type.
    pub fn bounds(&self, loc: Loc, ty: &Type) -> Bounds {
        let (least, most) = match loc {
            Loc::Number(number) => (number as i64, number as i64),
            Loc::Int(word) => self.bounds[word as usize].unwrap_or((-MOST, MOST)),
            _ => (-MOST, MOST),
        };
        match self.numeric(ty) {
            Some(Numeric::Nat1) => (least.max(1), most),
            Some(Numeric::Nat) => (least.max(0), most),
            _ => (least, most),
        }
    }

    pub fn local(&self, local: LocalId) -> Local {
        self.context.locals[local.index()]
    }

    pub fn this(&self) -> Option<Loc> {
        self.body.scopes[self.context.scope as usize].this
    }

    /// Gives a local a value of this type.
    pub fn bind(&mut self, local: LocalId, value: Loc, ty: &Type) {
        let Local { loc, defined, is_fixed, .. } = self.local(local);
        if is_fixed && matches!(value, Loc::Int(_) | Loc::Number(_)) {
            self.know(loc, Some(self.bounds(value, ty)));
        }
        self.copy(loc, value);
        if let Some(flag @ Loc::Bool(_)) = defined {
            self.copy(flag, Loc::Truth(true));
        }
    }
}
