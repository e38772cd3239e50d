//! Compiles procedures to code for a register machine.
//!
//! The registers are one row of numbers: the model's variables, the literals, and then a frame for each active call.

use std::collections::BTreeMap;

use lockstep_model::{Diagnostic, Span};

use super::{Block, Piece, Place, Prepared, Procedure, ProcedureId, Statement};
use crate::{Binary, Expr, Function, Model, Unary};

/// A register: counted from the start of the row or, with the top bit set, from the start of the present frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(u32);

impl Slot {
    const IN_FRAME: u32 = 1 << 31;

    fn local(local: u32) -> Self {
        Self(local | Self::IN_FRAME)
    }

    #[inline(always)]
    pub(super) fn index(self, base: usize) -> usize {
        if self.0 & Self::IN_FRAME == 0 { self.0 as usize } else { base + (self.0 & !Self::IN_FRAME) as usize }
    }
}

impl From<Place> for Slot {
    fn from(place: Place) -> Self {
        match place {
            Place::Variable(variable) => Self(variable.0),
            Place::Local(local) => Self::local(local),
        }
    }
}

/// The destination comes first.
#[derive(Clone, Copy, Debug)]
pub(super) enum Instruction {
    Move(Slot, Slot),
    Add(Slot, Slot, Slot),
    Subtract(Slot, Slot, Slot),
    Multiply(Slot, Slot, Slot),
    Binary(Binary, Slot, Slot, Slot),
    Unary(Unary, Slot, Slot),
    Function(Function, Slot, Slot),
    Jump(u32),
    JumpUnless(Slot, u32),
    /// The only jump backwards.
    Repeat(u32),
    /// The callee's frame begins at the slot, where the arguments lie.
    Call(ProcedureId, Slot),
    Return,
    Require(Slot, u32),
    Print(u32),
}

#[derive(Debug)]
pub(super) struct Routine {
    pub name: String,
    pub entry: u32,
    pub frame: usize,
}

/// Compiled procedures, which any number of machines can run.
#[derive(Debug, Default)]
pub struct Program {
    pub(super) code: Vec<Instruction>,
    /// Where each instruction comes from.
    pub(super) spans: Vec<Span>,
    pub(super) routines: Vec<Routine>,
    /// Each with its hint.
    pub(super) messages: Vec<(Vec<Piece>, String)>,
    pub(super) variables: usize,
    pub(super) literals: Vec<f64>,
}

impl Program {
    pub fn compile(model: &Model) -> Result<Self, Diagnostic> {
        let mut compiler = Compiler {
            program: Self { variables: model.interface.variables.len(), ..Self::default() },
            ..Compiler::default()
        };
        for procedure in &model.procedures.all {
            compiler.procedure(procedure);
        }
        compiler.refusal.map_or(Ok(compiler.program), Err)
    }
}

#[derive(Default)]
struct Compiler {
    program: Program,
    literals: BTreeMap<u64, Slot>,
    span: Span,
    /// The first free register of the frame.
    top: u32,
    frame: u32,
    refusal: Option<Diagnostic>,
}

impl Compiler {
    fn procedure(&mut self, procedure: &Procedure) {
        let entry = self.here();
        self.top = procedure.locals.len() as u32;
        self.frame = self.top + 1;
        self.block(&procedure.body);
        self.span = procedure.span.clone();
        self.emit(Instruction::Return);
        self.program.routines.push(Routine { name: procedure.name.clone(), entry, frame: self.frame as usize });
    }

    fn here(&self) -> u32 {
        self.program.code.len() as u32
    }

    fn emit(&mut self, instruction: Instruction) -> usize {
        self.program.code.push(instruction);
        self.program.spans.push(self.span.clone());
        self.program.code.len() - 1
    }

    /// Points an earlier jump at the next instruction.
    fn land(&mut self, jump: usize) {
        let here = self.here();
        if let Instruction::Jump(target) | Instruction::JumpUnless(_, target) = &mut self.program.code[jump] {
            *target = here;
        }
    }

    fn temporary(&mut self) -> Slot {
        self.top += 1;
        self.frame = self.frame.max(self.top + 1);
        Slot::local(self.top - 1)
    }

    fn literal(&mut self, number: f64) -> Slot {
        *self.literals.entry(number.to_bits()).or_insert_with(|| {
            self.program.literals.push(number);
            Slot((self.program.variables + self.program.literals.len() - 1) as u32)
        })
    }

    fn message(&mut self, pieces: &[Piece], hint: &str) -> u32 {
        self.program.messages.push((pieces.to_vec(), hint.to_owned()));
        self.program.messages.len() as u32 - 1
    }

    fn block(&mut self, block: &Block) {
        let (top, outer) = (self.top, self.span.clone());
        for (statement, span) in block {
            self.span = span.clone();
            self.statement(statement);
            self.top = top;
        }
        self.span = outer;
    }

    fn prepared(&mut self, prepared: &Prepared) -> Slot {
        self.block(&prepared.prelude);
        self.operand(&prepared.value)
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Assign(place, value) => self.compute((*place).into(), value),
            Statement::If(arms, otherwise) => {
                let mut exits = Vec::new();
                for (index, (condition, body)) in arms.iter().enumerate() {
                    let condition = self.prepared(condition);
                    let skip = self.emit(Instruction::JumpUnless(condition, 0));
                    self.block(body);
                    if index + 1 < arms.len() || !otherwise.is_empty() {
                        exits.push(self.emit(Instruction::Jump(0)));
                    }
                    self.land(skip);
                }
                self.block(otherwise);
                exits.into_iter().for_each(|exit| self.land(exit));
            }
            Statement::While(condition, body) => {
                let head = self.here();
                let condition = self.prepared(condition);
                let exit = self.emit(Instruction::JumpUnless(condition, 0));
                self.block(body);
                self.emit(Instruction::Repeat(head));
                self.land(exit);
            }
            Statement::Require { condition, message, hint } => {
                let (condition, message) = (self.operand(condition), self.message(message, hint));
                self.emit(Instruction::Require(condition, message));
            }
            Statement::Print(pieces) => {
                let message = self.message(pieces, "");
                self.emit(Instruction::Print(message));
            }
        }
    }

    /// A register that holds the value.
    fn operand(&mut self, expr: &Expr) -> Slot {
        match expr {
            Expr::Number(number) => self.literal(*number),
            Expr::Boolean(truth) => self.literal(f64::from(*truth)),
            Expr::Variable(variable) => Slot(variable.0),
            Expr::Local(local) => Slot::local(*local),
            _ => {
                let slot = self.temporary();
                self.compute(slot, expr);
                slot
            }
        }
    }

    /// Writes `to` only as the last step, so the expression may read it.
    fn compute(&mut self, to: Slot, expr: &Expr) {
        let top = self.top;
        match expr {
            Expr::Number(_) | Expr::Boolean(_) | Expr::Variable(_) | Expr::Local(_) => {
                let from = self.operand(expr);
                self.emit(Instruction::Move(to, from));
            }
            Expr::Unary(operator, operand) => {
                let operand = self.operand(operand);
                self.emit(Instruction::Unary(*operator, to, operand));
            }
            Expr::Call(function, argument) => {
                let argument = self.operand(argument);
                self.emit(Instruction::Function(*function, to, argument));
            }
            Expr::Binary(Binary::And, left, right) => self.choose(to, left, right, &Expr::Boolean(false)),
            Expr::Binary(Binary::Or, left, right) => self.choose(to, left, &Expr::Boolean(true), right),
            Expr::Binary(operator, left, right) => {
                let (left, right) = (self.operand(left), self.operand(right));
                self.emit(match operator {
                    Binary::Add => Instruction::Add(to, left, right),
                    Binary::Subtract => Instruction::Subtract(to, left, right),
                    Binary::Multiply => Instruction::Multiply(to, left, right),
                    _ => Instruction::Binary(*operator, to, left, right),
                });
            }
            Expr::If(condition, then, otherwise) => self.choose(to, condition, then, otherwise),
            Expr::NoEvent(inner) => self.compute(to, inner),
            Expr::Apply(call) => {
                // The callee's locals are still in its frame when it has returned.
                for argument in &call.arguments {
                    let slot = self.temporary();
                    self.compute(slot, argument);
                }
                self.emit(Instruction::Call(call.procedure, Slot::local(top)));
                self.emit(Instruction::Move(to, Slot::local(top + call.result)));
            }
            Expr::Time | Expr::Derivative(_) | Expr::Previous(_) | Expr::Delay(_) => {
                let refusal = Diagnostic::error("a procedure cannot use an operator that belongs to equations");
                self.refusal = Some(refusal.at(self.span.clone()));
            }
        }
        self.top = top;
    }

    fn choose(&mut self, to: Slot, condition: &Expr, then: &Expr, otherwise: &Expr) {
        let condition = self.operand(condition);
        let skip = self.emit(Instruction::JumpUnless(condition, 0));
        self.compute(to, then);
        let exit = self.emit(Instruction::Jump(0));
        self.land(skip);
        self.compute(to, otherwise);
        self.land(exit);
    }
}
