//! Register bytecode, and how a routine becomes it. Small callees are compiled into their callers.

mod assignments;
mod builder;
mod calls;
mod collections;
mod conditions;
mod expressions;
mod instruction;
mod liveness;
mod loops;
mod numbers;
mod patterns;
mod statements;
mod types;

use lockstep_ir::objects::RoutineId;
use lockstep_model::Span;

pub use self::builder::{MOST, compile};
pub use self::instruction::*;
pub use self::liveness::Liveness;
use crate::native::Tier;

/// Counts of registers, or where those of a frame begin.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(8))]
pub struct Registers {
    pub words: u32,
    pub values: u32,
}

/// One routine, compiled.
#[derive(Default)]
pub struct Body {
    pub code: Vec<Instruction>,
    /// One for each instruction.
    pub sites: Vec<Site>,
    /// The routine's own comes first.
    pub scopes: Vec<Scope>,
    /// The number of words is even.
    pub size: Registers,
    /// The arguments, and then the captures.
    pub parameters: Vec<Loc>,
    pub tier: Tier,
}

pub struct Site {
    pub span: Span,
    pub scope: u32,
    /// Where an exception goes.
    pub handler: Option<Label>,
}

/// A routine within a body.
pub struct Scope {
    pub routine: RoutineId,
    pub this: Option<Loc>,
    pub locals: Vec<Loc>,
    /// The scope and the place of the call, if it was compiled into its caller.
    pub caller: Option<(u32, Span)>,
}

impl Body {
    /// The routines that are running at an instruction, innermost first, and the place in each.
    pub fn scopes_at(&self, at: u32) -> impl Iterator<Item = (&Scope, &Span)> {
        let (site, scope) = (&self.sites[at as usize], |index: u32| &self.scopes[index as usize]);
        std::iter::successors(Some((scope(site.scope), &site.span)), move |(inner, _)| {
            inner.caller.as_ref().map(|(caller, span)| (scope(*caller), span))
        })
    }

    /// The next instruction, the target of a jump, and the handler of an exception.
    pub fn successors(&self, at: usize) -> [Option<usize>; 3] {
        let target = match self.code[at] {
            Instruction::Jump(to) | Instruction::Branch(_, _, to) | Instruction::Repeat(to, _) => Some(to as usize),
            _ => None,
        };
        let may_throw = matches!(self.code[at], Instruction::Call(_) | Instruction::Throw(..));
        let handler = self.sites[at].handler.filter(|_| may_throw).map(|handler| handler as usize);
        [self.code[at].goes_on().then_some(at + 1), target, handler]
    }
}
