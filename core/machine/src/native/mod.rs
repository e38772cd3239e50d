//! Native code for what runs often.
//!
//! A piece of native code starts at one instruction: the first of a routine, the head of a loop, or one after a call.
//! It runs until a call, a return, a pause or a fault, and leaves that instruction to the interpreter. Words are in the
//! host's registers meanwhile. Cranelift only writes the code: what it may touch is settled here.

mod collections;
mod emit;
mod jit;
mod loops;
mod numbers;
mod places;
mod rounds;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use self::jit::Piece;
use crate::bytecode::{Body, Instruction, Liveness};
use crate::{Code, Machine, Result};

/// Of the instructions of a body that gets native code.
const LARGEST: usize = 10_000;
/// How often a body's instructions may be compiled over, for pieces that overlap.
const OVERLAP: usize = 12;

/// The native code of one body.
#[derive(Default)]
pub struct Tier {
    /// One for each instruction, or none.
    starts: Vec<Start>,
    liveness: OnceLock<Liveness>,
    compiled: AtomicUsize,
}

#[derive(Default)]
struct Start {
    heat: AtomicU32,
    piece: OnceLock<Option<Box<Piece>>>,
}

impl Tier {
    pub fn new(code: &Code, length: usize) -> Self {
        let count = if code.threshold.is_some() && length <= LARGEST { length } else { 0 };
        Self { starts: (0..count).map(|_| Start::default()).collect(), ..Self::default() }
    }
}

/// Whether native code stops before it.
fn is_exit(instruction: &Instruction) -> bool {
    use Instruction as I;
    matches!(instruction, I::Call(_) | I::Return(_) | I::Throw(..) | I::Leave | I::Activate | I::Fail(_) | I::Probe(_))
}

/// For each instruction, whether a piece gets there.
fn reach(body: &Body, start: usize) -> Vec<bool> {
    let (mut reached, mut open) = (vec![false; body.code.len()], vec![start]);
    while let Some(at) = open.pop() {
        if !std::mem::replace(&mut reached[at], true) && !is_exit(&body.code[at]) {
            open.extend(body.successors(at).into_iter().flatten());
        }
    }
    reached
}

#[cold]
fn warm<'b>(code: &Code, body: &'b Body, at: usize, heat: u32) -> Option<&'b Piece> {
    let (tier, start) = (&body.tier, &body.tier.starts[at]);
    if start.heat.fetch_add(heat, Relaxed) < code.threshold? {
        return None;
    }
    let piece = start.piece.get_or_init(|| {
        let reached = reach(body, at);
        let size = reached.iter().filter(|it| **it).count();
        if size == 1 || tier.compiled.fetch_add(size, Relaxed) > OVERLAP * body.code.len().clamp(200, LARGEST / 4) {
            return None;
        }
        let liveness = tier.liveness.get_or_init(|| Liveness::of(body));
        Piece::compile(|builder, layout| emit::emit(builder, layout, body, liveness, &reached, at)).map(Box::new)
    });
    piece.as_deref()
}

impl Machine {
    /// Goes on in native code as far as there is any from the present instruction, which this makes so much warmer.
    #[inline(always)]
    pub(crate) fn run_native(&mut self, code: &Code, body: &Body, heat: u32) -> Result<()> {
        let piece = match body.tier.starts.get(self.at as usize).map(|start| start.piece.get()) {
            Some(Some(piece)) => piece.as_deref(),
            Some(None) => warm(code, body, self.at as usize, heat),
            None => None,
        };
        piece.map_or(Ok(()), |piece| piece.run(self, body))
    }
}
