//! A program, with what all its runs share. A routine is compiled when it is first called.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use lockstep_ir::objects::{
    Binary, Binding, Definition, Expr, ExprKind, FieldId, Item, Native, Program, RoutineId, Statement, Unary, Variable,
};
use lockstep_model::Diagnostic;
use rustc_hash::FxBuildHasher;

use crate::Result;
use crate::bytecode::{Body, Loc, MOST, compile};
use crate::run::real;
use crate::value::uncompared;

/// How much a routine has to run before it is worth making native code. A round of a loop counts 1.
const HOT: u32 = 1000;

pub struct Code {
    program: Arc<Program>,
    bodies: Vec<OnceLock<Body>>,
    texts: Mutex<std::collections::HashMap<String, u32, FxBuildHasher>>,
    /// The heat at which a routine gets native code, if any does.
    pub(crate) threshold: Option<u32>,
    /// For each field: its slot if it is static, and else how far after its object's it is, if all classes agree.
    pub(crate) offsets: Vec<Option<u32>>,
    pub(crate) statics: Vec<FieldId>,
    /// For each field: its value, if nothing can change that.
    pub(crate) constants: Vec<Option<Loc>>,
    /// For each type: the fields that equality leaves out.
    pub(crate) uncompared: Vec<u64>,
    /// For each class: whether anything makes objects of it.
    pub(crate) is_made: Vec<bool>,
    /// For each routine: whether any class runs another in its place.
    pub(crate) is_overridden: Vec<bool>,
    /// Whether there are breakpoints, so that every local has to keep its value where it can be seen.
    pub(crate) is_watched: bool,
    pub(crate) throws: bool,
    pub(crate) deploys: bool,
}

impl Code {
    /// Routines get native code once they have run for a while.
    pub fn compile(program: Arc<Program>) -> Result<Self> {
        Self::new(program, Some(HOT))
    }

    /// Routines get native code when they are first called.
    pub fn native(program: Arc<Program>) -> Result<Self> {
        Self::new(program, Some(0))
    }

    pub fn interpreted(program: Arc<Program>) -> Result<Self> {
        Self::new(program, None)
    }

    fn new(program: Arc<Program>, threshold: Option<u32>) -> Result<Self> {
        for ty in &program.types {
            if matches!(&ty.definition, Definition::Record(fields) if fields.iter().skip(64).any(|it| !it.compared)) {
                let error = Diagnostic::error("only the first 64 fields of a record can be left out of equality");
                return Err(error.at(ty.span.clone()).hint("move those with `:-` to the front"));
            }
        }
        let statics: Vec<_> =
            (0..program.fields.len() as u32).map(FieldId).filter(|it| program[*it].is_static).collect();
        let mut code = Self {
            bodies: program.routines.iter().map(|_| OnceLock::new()).collect(),
            texts: Mutex::default(),
            threshold,
            offsets: offsets(&program, &statics),
            statics,
            constants: vec![None; program.fields.len()],
            uncompared: (0..program.types.len() as u32)
                .map(|ty| uncompared(&program, lockstep_ir::objects::TypeId(ty)))
                .collect(),
            is_made: (0..program.classes.len()).map(|class| class == program.node.root.index()).collect(),
            is_watched: !program.node.watches.is_empty(),
            is_overridden: vec![false; program.routines.len()],
            throws: false,
            deploys: false,
            program: Arc::clone(&program),
        };
        for item in program.routines.iter().flat_map(|routine| routine.items()) {
            match item {
                Item::Statement(Statement::Break(..), _) => code.is_watched = true,
                Item::Statement(Statement::Exit(_), _) => code.throws = true,
                Item::Expr(expr) => match *expr.kind {
                    ExprKind::Allocate(class) => code.is_made[class.index()] = true,
                    ExprKind::Native(Native::Deploy, ..) => code.deploys |= program.node.is_system,
                    _ => {}
                },
                _ => {}
            }
        }
        for (routine, _) in program.classes.iter().flat_map(|class| &class.overrides) {
            code.is_overridden[routine.index()] = true;
        }
        code.threshold = threshold.filter(|_| !code.is_watched);
        for &field in &program.node.statics {
            code.constants[field.index()] = code.value_of(field).map(Loc::Number);
        }
        Ok(code)
    }

    #[inline]
    pub fn program(&self) -> &Program {
        &self.program
    }

    #[inline(always)]
    pub(crate) fn body(&self, routine: RoutineId) -> &Body {
        self.bodies[routine.index()].get_or_init(|| compile(self, routine))
    }

    pub(crate) fn number_of_text(&self, text: &str) -> u32 {
        let mut texts = self.texts.lock().unwrap_or_else(PoisonError::into_inner);
        let next = texts.len() as u32;
        *texts.entry(text.to_owned()).or_insert(next)
    }

    /// The number that a value is, unless it can be set from outside.
    fn value_of(&self, field: FieldId) -> Option<f64> {
        let is_bound = |binding: &Binding| matches!(binding, Binding::Field(path) if path.last() == Some(&field));
        if !self.program[field].is_value || self.program.node.bindings.iter().any(is_bound) {
            return None;
        }
        match &self.program[self.program[field].initialiser?].body[..] {
            [(Statement::Assign(target, value), _)] if target.variable == Variable::Static(field) => {
                // The initialiser still runs, and fails if the check does.
                self.constant(if let ExprKind::Checked(inner) = &*value.kind { inner } else { value })
            }
            _ => None,
        }
    }

    /// The value of simple arithmetic on constants.
    pub(crate) fn constant(&self, expr: &Expr) -> Option<f64> {
        self.constant_within(expr, 16)
    }

    fn constant_within(&self, expr: &Expr, depth: u32) -> Option<f64> {
        let inner = |expr| self.constant_within(expr, depth.checked_sub(1)?);
        let number = match &*expr.kind {
            ExprKind::Number(number) => *number,
            ExprKind::Static(field) => match self.constants[field.index()]? {
                Loc::Number(number) => number,
                _ => return None,
            },
            ExprKind::Unary(Unary::Negate, a) => 0.0 - inner(a)?,
            ExprKind::Binary(operator @ (Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide), a, b) => {
                real(*operator, inner(a)?, inner(b)?)
            }
            _ => return None,
        };
        (number.abs() <= MOST as f64).then_some(number)
    }
}

fn offsets(program: &Program, statics: &[FieldId]) -> Vec<Option<u32>> {
    let (mut offsets, mut seen) = (vec![None; program.fields.len()], vec![false; program.fields.len()]);
    let of_objects = program.classes.iter().flat_map(|class| class.fields.iter().zip(1..));
    for (field, offset) in of_objects.chain(statics.iter().zip(0..)) {
        let agrees = !std::mem::replace(&mut seen[field.index()], true) || offsets[field.index()] == Some(offset);
        offsets[field.index()] = agrees.then_some(offset);
    }
    offsets
}
