//! Which registers will still be read.

use super::{Body, Instruction, Loc, Use};

/// For each instruction, the registers that are read before they are next written, from just before it on.
pub struct Liveness {
    bits: Vec<u64>,
    width: usize,
    /// The bits of values come after those of words.
    words: u32,
}

impl Liveness {
    pub fn of(body: &Body) -> Self {
        let width = (body.size.words + body.size.values) as usize / 64 + 1;
        let mut live = Self { bits: vec![0; width * (body.code.len() + 1)], width, words: body.size.words };
        let effects: Vec<_> = (0..body.code.len()).map(|at| (live.uses(&body.code[at]), body.successors(at))).collect();
        let (mut now, mut changed) = (vec![0; width], true);
        while std::mem::take(&mut changed) {
            for (at, (uses, [next, target, handler])) in effects.iter().enumerate().rev() {
                let join = |now: &mut [u64], other: &Option<usize>| {
                    now.iter_mut().zip(other.map_or(&[][..], |other| live.row(other))).for_each(|(a, b)| *a |= b);
                };
                now.fill(0);
                join(&mut now, next);
                join(&mut now, target);
                for (bit, is_read) in uses.iter().rev() {
                    now[bit / 64] = now[bit / 64] & !(1 << (bit % 64)) | u64::from(*is_read) << (bit % 64);
                }
                join(&mut now, handler);
                changed |= now != live.row(at);
                live.bits[at * width..][..width].copy_from_slice(&now);
            }
        }
        live
    }

    fn row(&self, at: usize) -> &[u64] {
        &self.bits[at * self.width..][..self.width]
    }

    fn has(&self, at: usize, bit: u32) -> bool {
        self.row(at)[bit as usize / 64] >> (bit % 64) & 1 == 1
    }

    /// Bits, and whether each is read and not written. Reads come first.
    fn uses(&self, instruction: &Instruction) -> Vec<(usize, bool)> {
        let mut uses = Vec::new();
        instruction.clone().visit(&mut |loc, how| match *loc {
            Loc::Value(value) | Loc::Last(value) => uses.push(((self.words + value) as usize, how != Use::Write)),
            Loc::Field(word, _) => uses.insert(0, (word as usize, true)),
            _ => uses.extend(loc.word().map(|word| (word as usize, how != Use::Write))),
        });
        uses
    }

    pub fn words(&self, at: usize) -> impl Iterator<Item = u32> {
        (0..self.words).filter(move |word| self.has(at, *word))
    }

    /// Lets instructions move the values that nothing reads after them, which spares a copy when they are changed.
    pub fn mark_last_uses(&self, body: &mut Body) {
        for at in 0..body.code.len() {
            let (uses, successors) = (self.uses(&body.code[at]), body.successors(at));
            body.code[at].visit(&mut |loc, how| {
                if let (Loc::Value(value), Use::Take) = (*loc, how)
                    && uses.iter().filter(|(bit, _)| *bit == (self.words + value) as usize).count() == 1
                    && !successors.iter().flatten().any(|next| self.has(*next, self.words + value))
                {
                    *loc = Loc::Last(value);
                }
            });
        }
    }
}
