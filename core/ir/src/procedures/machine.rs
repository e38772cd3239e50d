//! Runs bytecode. A thread's whole state is plain data, so it can wait, and be cloned while it does.

use std::fmt;

use lockstep_model::value::{LARGEST_INTEGER, Shortest};
use lockstep_model::{Diagnostic, Time, Type};

use super::bytecode::{Instruction, Program, Slot};
use super::{Piece, ProcedureId};
use crate::Binary;

/// The most instructions that a thread may run without letting time pass.
pub const BUDGET: u64 = 100_000_000;
/// The last part of the budget, in which the machine watches for the loop to blame.
const WATCHED: u64 = BUDGET / 10;
const POLL_EVERY: u64 = 1 << 16;
const DEEPEST_CALL: usize = 100_000;
const MOST_REGISTERS: usize = 1 << 23;
const CALLERS_SHOWN: usize = 12;

/// What a running thread needs from outside.
pub trait Host {
    /// Called now and then during long work. An error ends it.
    fn poll(&self) -> Result<(), Diagnostic>;

    fn print(&mut self, text: &dyn fmt::Display);
}

/// Why a thread stopped running.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pause {
    /// With this result, if the procedure has one.
    Returned(f64),
    /// All that was written so far takes effect now, since a timed statement begins.
    Entering,
    /// All that was written takes effect after this long, and the thread goes on then.
    Waiting(Time),
}

#[derive(Clone, Copy, Debug)]
struct Caller {
    /// The instruction after the call.
    resume: u32,
    base: u32,
}

/// One thread, with its own copy of the model's variables.
#[derive(Clone, Debug)]
pub struct Machine {
    registers: Vec<f64>,
    variables: usize,
    callers: Vec<Caller>,
    next: usize,
    base: usize,
    /// How many timed statements are open.
    timed: u32,
    cost: Time,
    /// Instructions run since time last passed.
    spent: u64,
    poll_at: u64,
    /// The call depth and the instruction of the outermost loop that went round while it was watched.
    suspect: Option<(usize, usize)>,
    /// While this is set, the invariant need not hold.
    pub constructing: bool,
    /// Whether it runs functions for equations, and no jobs.
    applied: bool,
    exhausted: bool,
}

impl Machine {
    /// It has room for any calls without recursion. Recursion makes more room when it first needs it.
    pub fn new(program: &Program) -> Self {
        let mut registers = vec![0.0; program.variables];
        registers.extend(&program.literals);
        registers.resize(registers.len() + program.routines.iter().map(|routine| routine.frame).sum::<usize>(), 0.0);
        Self {
            registers,
            variables: program.variables,
            callers: Vec::with_capacity(program.routines.len()),
            next: 0,
            base: 0,
            timed: 0,
            cost: Time::ZERO,
            spent: 0,
            poll_at: 0,
            suspect: None,
            constructing: false,
            applied: false,
            exhausted: false,
        }
    }

    pub fn variables(&mut self) -> &mut [f64] {
        &mut self.registers[..self.variables]
    }

    /// Makes ready to run a procedure without arguments.
    pub fn begin(&mut self, program: &Program, procedure: ProcedureId) {
        self.callers.clear();
        self.next = program.routines[procedure.index()].entry as usize;
        self.base = program.variables + program.literals.len();
        self.timed = 0;
        self.renew_budget();
    }

    fn renew_budget(&mut self) {
        (self.spent, self.poll_at, self.suspect) = (0, POLL_EVERY, None);
    }

    /// Runs a procedure without arguments to its end, with timed statements costing nothing.
    pub fn call(
        &mut self,
        program: &Program,
        procedure: ProcedureId,
        now: Time,
        host: &mut dyn Host,
    ) -> Result<f64, Diagnostic> {
        self.begin(program, procedure);
        // Only the outermost timed statement pauses, and now none is outermost.
        self.timed = 1;
        loop {
            if let Pause::Returned(result) = self.run(program, now, host)? {
                return Ok(result);
            }
        }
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
        (self.applied, self.exhausted) = (true, false);
        self.call(program, procedure, Time::ZERO, host)?;
        Ok(&self.registers[base..base + routine.frame])
    }

    /// Whether the last [`Self::apply`] failed because it did not end.
    pub fn is_exhausted(&self) -> bool {
        self.exhausted
    }

    /// Goes on from where it began or paused.
    pub fn run(&mut self, program: &Program, now: Time, host: &mut dyn Host) -> Result<Pause, Diagnostic> {
        let (mut next, mut base, mut spent) = (self.next, self.base, self.spent);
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
        let pause = loop {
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
                Instruction::Clock(to) => register!(to) = now.nanos() as f64,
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
                Instruction::CallInvariant(..) if self.constructing => {}
                Instruction::Call(procedure, frame) | Instruction::CallInvariant(procedure, frame) => {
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
                Instruction::Return(result) => {
                    let result = register!(result);
                    let Some(caller) = self.callers.pop() else { break Pause::Returned(result) };
                    self.registers[base] = result;
                    (next, base) = (caller.resume as usize, caller.base as usize);
                }
                Instruction::EnterTimed => self.timed += 1,
                Instruction::Cost(nanos) => {
                    if self.timed == 1 {
                        self.cost = Time::from_nanos(register!(nanos).round() as i64);
                        if self.cost > Time::ZERO {
                            break Pause::Entering;
                        }
                    }
                }
                Instruction::LeaveTimed => {
                    self.timed -= 1;
                    if self.timed == 0 && self.cost > Time::ZERO {
                        self.renew_budget();
                        spent = 0;
                        break Pause::Waiting(self.cost);
                    }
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
        };
        (self.next, self.base, self.spent) = (next, base, spent);
        Ok(pause)
    }

    /// Polls the host, and ends a thread that has used up its budget. An inner loop that ends is not to blame for an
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
            Some(_) if self.applied => ("loop", "check that its condition becomes false for these arguments"),
            Some(_) => ("loop", "a job takes no time and its inputs stand still, so a loop cannot wait for either"),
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
                _ => "checked after this".to_owned(),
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
