//! Runs bytecode.

use std::fmt;

use lockstep_model::value::{LARGEST_INTEGER, Shortest};
use lockstep_model::{Diagnostic, Type};

use super::bytecode::{Instruction, Program, Slot};
use super::{Piece, ProcedureId};
use crate::Binary;

/// The most instructions that one application may run.
pub const BUDGET: u64 = 100_000_000;
/// The last part of the budget, in which the machine watches for the loop to blame.
const WATCHED: u64 = BUDGET / 10;
const POLL_EVERY: u64 = 1 << 16;
const DEEPEST_CALL: usize = 100_000;
const MOST_REGISTERS: usize = 1 << 23;
const CALLERS_SHOWN: usize = 12;

/// What a running procedure needs from outside.
pub trait Host {
    /// Called now and then during long work. An error ends it.
    fn poll(&self) -> Result<(), Diagnostic>;

    fn print(&mut self, text: &dyn fmt::Display);
}

#[derive(Clone, Copy, Debug)]
struct Caller {
    /// The instruction after the call.
    resume: u32,
    base: u32,
}

#[derive(Clone, Debug)]
pub struct Machine {
    registers: Vec<f64>,
    callers: Vec<Caller>,
    poll_at: u64,
    /// The call depth and the instruction of the outermost loop that went round while it was watched.
    suspect: Option<(usize, usize)>,
    exhausted: bool,
}

impl Machine {
    /// It has room for any calls without recursion. Recursion makes more room when it first needs it.
    pub fn new(program: &Program) -> Self {
        let mut registers = vec![0.0; program.variables];
        registers.extend(&program.literals);
        registers.resize(registers.len() + program.routines.iter().map(|routine| routine.frame).sum::<usize>(), 0.0);
        let callers = Vec::with_capacity(program.routines.len());
        Self { registers, callers, poll_at: 0, suspect: None, exhausted: false }
    }

    /// Runs a procedure that touches nothing but its locals, and gives them as they are at its end.
    pub fn apply(
        &mut self,
        program: &Program,
        procedure: ProcedureId,
        arguments: &[f64],
        host: &mut dyn Host,
    ) -> Result<&[f64], Diagnostic> {
        let (base, routine) = (program.variables + program.literals.len(), &program.routines[procedure.index()]);
        let frame = self.registers[base..base + routine.frame].iter_mut();
        frame.zip(arguments.iter().chain(std::iter::repeat(&0.0))).for_each(|(local, value)| *local = *value);
        self.callers.clear();
        (self.poll_at, self.suspect, self.exhausted) = (POLL_EVERY, None, false);
        self.run(program, routine.entry as usize, base, host)?;
        Ok(&self.registers[base..base + routine.frame])
    }

    /// Whether the last [`Self::apply`] failed because it did not end.
    pub fn is_exhausted(&self) -> bool {
        self.exhausted
    }

    fn run(
        &mut self,
        program: &Program,
        mut next: usize,
        mut base: usize,
        host: &mut dyn Host,
    ) -> Result<(), Diagnostic> {
        let mut spent = 0;
        macro_rules! register {
            ($slot:expr) => {
                self.registers[$slot.index(base)]
            };
        }
        macro_rules! finite {
            ($to:expr, $value:expr) => {{
                let value: f64 = $value;
                if !value.is_finite() {
                    return Err(self.not_finite(program, next - 1, value));
                }
                register!($to) = value;
            }};
        }
        loop {
            let instruction = program.code[next];
            next += 1;
            spent += 1;
            match instruction {
                Instruction::Move(to, from) => register!(to) = register!(from),
                Instruction::Add(to, x, y) => finite!(to, register!(x) + register!(y)),
                Instruction::Subtract(to, x, y) => finite!(to, register!(x) - register!(y)),
                Instruction::Multiply(to, x, y) => finite!(to, register!(x) * register!(y)),
                Instruction::Binary(Binary::Modulo, to, x, y) => finite!(to, modulo(register!(x), register!(y))),
                Instruction::Binary(operator, to, x, y) => finite!(to, operator.apply(register!(x), register!(y))),
                Instruction::Unary(operator, to, x) => register!(to) = operator.apply(register!(x)),
                Instruction::Function(function, to, x) => finite!(to, function.apply(register!(x))),
                Instruction::Jump(target) => next = target as usize,
                Instruction::JumpUnless(condition, target) => {
                    if register!(condition) == 0.0 {
                        next = target as usize;
                    }
                }
                Instruction::Repeat(head) => {
                    if spent >= self.poll_at {
                        self.watch(program, next - 1, spent, host)?;
                    }
                    next = head as usize;
                }
                Instruction::Call(procedure, frame) => {
                    if spent >= self.poll_at {
                        self.watch(program, next - 1, spent, host)?;
                    }
                    let routine = &program.routines[procedure.index()];
                    let end = frame.index(base) + routine.frame;
                    if end > self.registers.len() || self.callers.len() >= DEEPEST_CALL {
                        self.make_room(program, next - 1, end)?;
                    }
                    self.callers.push(Caller { resume: next as u32, base: base as u32 });
                    (next, base) = (routine.entry as usize, frame.index(base));
                }
                Instruction::Return => {
                    let Some(caller) = self.callers.pop() else { return Ok(()) };
                    (next, base) = (caller.resume as usize, caller.base as usize);
                }
                Instruction::Require(condition, message) => {
                    if register!(condition) == 0.0 {
                        return Err(self.unmet(program, next - 1, base, message));
                    }
                }
                Instruction::Print(message) => {
                    host.print(&Shown(&program.messages[message as usize].0, &self.registers, base));
                }
            }
        }
    }

    /// Polls the host, and ends an application that has used up its budget. An inner loop that ends is not to blame for an
    /// outer one that does not, so the blame goes to the outermost loop that still goes round.
    #[cold]
    fn watch(&mut self, program: &Program, at: usize, spent: u64, host: &dyn Host) -> Result<(), Diagnostic> {
        host.poll()?;
        if spent < BUDGET - WATCHED {
            self.poll_at = spent + POLL_EVERY;
            return Ok(());
        }
        let depth = self.callers.len();
        let is_outer = |(known_depth, known_at)| depth < known_depth || (depth == known_depth && at > known_at);
        if matches!(program.code[at], Instruction::Repeat(_)) && self.suspect.is_none_or(is_outer) {
            self.suspect = Some((depth, at));
        }
        if spent < BUDGET {
            return Ok(());
        }
        self.exhausted = true;
        let (what, hint) = match self.suspect {
            Some(_) => ("loop", "check that its condition becomes false for these arguments"),
            None => ("call", "check that the recursion reaches its base case, and does not branch too often"),
        };
        let (depth, at) = self.suspect.unwrap_or((depth, at));
        self.callers.truncate(depth);
        let message =
            format!("this {what} does not end: {} million steps ran while no time passed", BUDGET / 1_000_000);
        Err(self.locate(program, at, Diagnostic::error(message).hint(hint)))
    }

    #[cold]
    fn make_room(&mut self, program: &Program, at: usize, end: usize) -> Result<(), Diagnostic> {
        if self.callers.len() >= DEEPEST_CALL || end > MOST_REGISTERS {
            let message = format!("this recursion does not end: calls are nested {} deep", self.callers.len());
            let error = Diagnostic::error(message).hint("check that it reaches its base case, or write it as a loop");
            return Err(self.locate(program, at, error));
        }
        self.registers.resize(end, 0.0);
        Ok(())
    }

    #[cold]
    fn not_finite(&self, program: &Program, at: usize, value: f64) -> Diagnostic {
        let error = if value.is_nan() {
            Diagnostic::error("a result here is not a real number")
                .hint("a negative number has no power with a fractional exponent")
        } else {
            Diagnostic::error("a result here is not finite")
                .hint("real numbers reach about 1.8e308; look for a value that grows without bound")
        };
        self.locate(program, at, error)
    }

    #[cold]
    fn unmet(&self, program: &Program, at: usize, base: usize, message: u32) -> Diagnostic {
        let (pieces, hint) = &program.messages[message as usize];
        let mut error = Diagnostic::error(Shown(pieces, &self.registers, base).to_string());
        error.hints.extend((!hint.is_empty()).then(|| hint.clone()));
        self.locate(program, at, error)
    }

    /// Adds the place and the call stack, innermost first, with direct recursion shown once.
    fn locate(&self, program: &Program, at: usize, error: Diagnostic) -> Diagnostic {
        let mut error = error.at(program.spans[at].clone());
        for calls in self.callers.chunk_by(|a, b| a.resume == b.resume).rev().take(CALLERS_SHOWN) {
            let call = calls[0].resume as usize - 1;
            let label = match program.code[call] {
                Instruction::Call(callee, _) => match (program.routines[callee.index()].name.as_str(), calls.len()) {
                    ("", _) => continue,
                    (name, 1) => format!("in `{name}`, called here"),
                    (name, times) => format!("in `{name}`, called here {times} times"),
                },
                _ => continue,
            };
            error = error.see(program.spans[call].clone(), label);
        }
        error
    }
}

/// [`Binary::Modulo`], kept exact where the product of quotient and divisor lies beyond the exact integers.
#[inline]
fn modulo(x: f64, y: f64) -> f64 {
    if x.abs() + y.abs() < LARGEST_INTEGER {
        return Binary::Modulo.apply(x, y);
    }
    let rest = x % y;
    if rest != 0.0 && (rest < 0.0) != (y < 0.0) { rest + y } else { rest }
}

/// A message, the registers and the start of the frame that it reads.
struct Shown<'a>(&'a [Piece], &'a [f64], usize);

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|piece| match piece {
            Piece::Text(text) => f.write_str(text),
            Piece::Value(place, ty) => {
                let number = self.1[Slot::from(*place).index(self.2)];
                match ty {
                    Type::Boolean => (number != 0.0).fmt(f),
                    Type::Enumeration(_) => write!(f, "<{}>", ty.value(number)),
                    _ => Shortest(number).fmt(f),
                }
            }
        })
    }
}
