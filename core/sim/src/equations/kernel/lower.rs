//! From bytecode to a tape that computes the same bits while the latches hold.
//!
//! Both sides of a branch are computed. What can go wrong in one is checked only if that side is taken.

use std::collections::HashSet;
use std::ops::Range;

use lockstep_ir::{Binary, Function, Unary};
use rustc_hash::FxBuildHasher;

use super::slopes::Dual;
use super::tape::{Id, Kind, Map, Space, Tape, Writer};
use crate::equations::bytecode::{Code, Op, Program, Routine, Slot, Stage, System};

/// What becomes of the systems of a program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Systems {
    Solve,
    /// Their solutions are in the frame.
    Solved,
    /// Their solutions are in the frame, and their slopes follow from the implicit function theorem.
    Differentiate,
}

pub struct Lowering<'a> {
    code: &'a Code,
    pub writer: Writer,
    /// Whether it runs between events only, so that all that does not move is fixed and has been computed before.
    standing: bool,
    /// Whether it notices faults on the way, and not only in its results.
    pub checks: bool,
    /// The slots whose values are not simply loaded.
    known: Map<usize, Dual>,
    /// The slots whose values are in the frame already.
    pub stored: HashSet<usize, FxBuildHasher>,
    /// The moving slots that it has computed, each with whether its equation can go wrong.
    pub assigned: Vec<(usize, bool)>,
    risky: bool,
    /// Whether the present branch is taken.
    guard: Id,
    /// The present value, the gap and the noise of each latch, if they are wanted.
    latches: Vec<[Id; 3]>,
    /// Whether every slope is known. The others are not a number.
    pub smooth: bool,
}

impl<'a> Lowering<'a> {
    pub fn new(code: &'a Code, standing: bool, checks: bool) -> Self {
        let mut writer = Writer::default();
        let guard = writer.number(1.0);
        let (known, stored, assigned, risky, latches) = Default::default();
        Self { code, writer, standing, checks, known, stored, assigned, risky, guard, latches, smooth: true }
    }

    pub fn finish(self) -> Tape {
        self.writer.tape.pruned()
    }

    /// Takes some slots from the input.
    pub fn given(&mut self, slots: &[usize]) {
        for (index, &slot) in slots.iter().enumerate() {
            self.known.insert(slot, self.writer.load(Space::Input.at(index), false).into());
        }
    }

    /// Takes the slopes of some slots from the input.
    pub fn directed(&mut self, slots: &[usize]) {
        for (index, &slot) in slots.iter().enumerate() {
            let slope = self.writer.load(Space::Input.at(index), false);
            self.take_from_frame(slot, Some(slope));
        }
    }

    fn take_from_frame(&mut self, slot: usize, slope: Option<Id>) {
        self.known.remove(&slot);
        let value = self.read(slot).value;
        self.known.insert(slot, Dual { value, slope });
    }

    pub fn read(&mut self, slot: usize) -> Dual {
        match (self.known.get(&slot), self.code.plan.moving.get(slot)) {
            (Some(&known), _) => known,
            (None, Some(moves)) => self.writer.load(Space::Slots.at(slot), self.standing && !moves).into(),
            (None, None) => self.writer.number(self.code.slots[slot]).into(),
        }
    }

    /// Writes a slot to the frame, unless it is there.
    pub fn keep(&mut self, slot: usize) {
        if let Some(known) = self.known.get(&slot).filter(|_| self.stored.insert(slot)) {
            self.writer.store(Space::Slots.at(slot), known.value);
        }
    }

    /// Writes the values of some slots to the output, or their slopes.
    pub fn output(&mut self, slots: impl IntoIterator<Item = usize>, slopes: bool) {
        for (index, slot) in slots.into_iter().enumerate() {
            let dual = self.read(slot);
            let value = if slopes { self.writer.or_zero(dual.slope) } else { dual.value };
            self.writer.store(Space::Output.at(index), value);
        }
    }

    /// Lowers a program, and writes all that it tells about the latches.
    pub fn program_with_latches(&mut self, program: &Program) {
        let (none, zero) = (self.writer.number(f64::NAN), self.writer.number(0.0));
        self.latches = (0..self.code.latches.len() as u32).map(|latch| [self.held(latch), none, zero]).collect();
        self.program(program, Systems::Solve);
        for (latch, fields) in self.latches.iter().enumerate() {
            for (field, &value) in fields.iter().enumerate() {
                self.writer.node(Kind::Store(Space::Latches.at(4 * latch + 1 + field), false), &[value], false);
            }
        }
    }

    pub fn program(&mut self, program: &Program, systems: Systems) {
        for stage in program {
            match *stage {
                Stage::Routine(ref routine) => self.routine(routine),
                Stage::System(index) if systems == Systems::Differentiate => self.differentiate(index),
                Stage::System(index) => self.solve(index, systems == Systems::Solve),
            }
        }
    }

    fn solve(&mut self, index: usize, afresh: bool) {
        let system = &self.code.systems[index];
        if afresh && system.unknowns.iter().any(|&slot| self.code.plan.moving[slot]) {
            system.reads.iter().for_each(|&slot| self.keep(slot));
            self.writer.node(Kind::Solve(index as u32, 0), &[], false);
        }
        for &slot in system.unknowns.iter().chain(&system.inner) {
            self.take_from_frame(slot, None);
            self.stored.insert(slot);
        }
        if !self.latches.is_empty() {
            let checks = std::mem::take(&mut self.checks);
            self.routine(&system.residuals);
            self.checks = checks;
        }
    }

    fn differentiate(&mut self, index: usize) {
        let system @ System { unknowns, residuals, .. } = &self.code.systems[index];
        unknowns.iter().for_each(|&slot| self.take_from_frame(slot, None));
        self.routine(residuals);
        let slopes: Vec<_> = system.results.clone().map(|slot| self.read(slot).slope).collect();
        if slopes.iter().all(Option::is_none) {
            return;
        }
        let start = self.writer.tape.work;
        self.writer.tape.work += unknowns.len();
        let store = |(row, &slope)| {
            let slope = self.writer.or_zero(slope);
            self.writer.store(Space::Work.at(start + row), slope)
        };
        let stores: Vec<_> = slopes.iter().enumerate().map(store).collect();
        self.writer.node(Kind::Solve(index as u32, start as u32), &stores, false);
        for (row, &slot) in unknowns.iter().enumerate() {
            let opposite = self.writer.load(Space::Work.at(start + row), false);
            let slope = self.writer.unary(Unary::Negate, opposite);
            self.take_from_frame(slot, Some(slope));
        }
        self.routine(residuals);
    }

    pub fn routine(&mut self, routine: &Routine) {
        self.stretch(routine, 0..routine.ops.len());
    }

    fn stretch(&mut self, routine: &Routine, mut stretch: Range<usize>) {
        while let Some(next) = stretch.next() {
            match routine.ops[next] {
                Op::JumpUnless(test, otherwise) => {
                    stretch.start = self.choice(routine, test, next + 1, otherwise as usize)
                }
                Op::Store(to, x) => self.assign(to as usize, x),
                op => {
                    let (to, value) = self.operation(routine, op);
                    self.known.insert(to as usize, value);
                }
            }
        }
    }

    /// Returns where the two sides meet.
    fn choice(&mut self, routine: &Routine, test: Slot, then: usize, otherwise: usize) -> usize {
        let (Op::Copy(to, _), Op::Jump(end)) = (routine.ops[otherwise - 2], routine.ops[otherwise - 1]) else {
            unreachable!("a side of a branch ends with a copy of its result")
        };
        let (outer, test) = (self.guard, self.read(test as usize).value);
        let sides = [(test, then..otherwise - 1), (self.writer.unary(Unary::Not, test), otherwise..end as usize)];
        let [then, otherwise] = sides.map(|(taken, side)| {
            self.guard = self.writer.binary(Binary::And, outer, taken);
            self.stretch(routine, side);
            self.read(to as usize)
        });
        self.guard = outer;
        let value = self.writer.select(test, then.value, otherwise.value);
        self.known
            .insert(to as usize, Dual { value, slope: self.writer.select_slope(test, then.slope, otherwise.slope) });
        end as usize
    }

    fn assign(&mut self, slot: usize, from: Slot) {
        let (value, risky) = (self.read(from as usize), std::mem::take(&mut self.risky));
        let stands = self.standing && self.code.plan.moving.get(slot) == Some(&false);
        if self.stored.contains(&slot) {
            self.take_from_frame(slot, None);
        } else if !(stands && self.writer.is_fixed(value.value)) {
            self.known.insert(slot, value);
            self.assigned.push((slot, risky));
        }
    }

    fn held(&mut self, latch: u32) -> Id {
        self.writer.load(Space::Latches.at(4 * latch as usize), self.standing)
    }

    /// Makes sure that `value` is finite, unless the last event has seen the same `cause` of trouble.
    fn check(&mut self, value: Id, cause: Id) {
        if self.checks && !(self.standing && self.writer.is_fixed(cause) && self.writer.is_fixed(self.guard)) {
            let zero = self.writer.number(0.0);
            let value = self.writer.select(self.guard, value, zero);
            self.writer.node(Kind::Check, &[value], false);
            self.risky = true;
        }
    }

    /// `fields` gives the present value, the gap and the size of what is compared.
    fn latch(&mut self, latch: u32, fields: impl FnOnce(&mut Writer, Id) -> [Id; 3]) -> Dual {
        let held = self.held(latch);
        if let Some(&before) = self.latches.get(latch as usize) {
            let ([present, gap, size], risky) = (fields(&mut self.writer, held), self.risky);
            let rounding = self.writer.number(4.0 * f64::EPSILON);
            let now = [present, gap, self.writer.binary(Binary::Multiply, rounding, size)];
            self.latches[latch as usize] = [0, 1, 2].map(|it| self.writer.select(self.guard, now[it], before[it]));
            self.check(gap, gap);
            self.risky = risky;
        }
        held.into()
    }

    fn binary(&mut self, operator: Binary, x: Slot, y: Slot) -> Dual {
        let (x, y) = (self.read(x as usize), self.read(y as usize));
        let result = self.writer.dual_binary(operator, x, y);
        match operator {
            Binary::Divide | Binary::Quotient | Binary::Remainder | Binary::Modulo => self.check(result.value, y.value),
            Binary::Power => self.check(result.value, result.value),
            _ => {}
        }
        result
    }

    fn operation(&mut self, routine: &Routine, op: Op) -> (Slot, Dual) {
        use Function::{Acos, Asin, Cosh, Exp, Log, Log10, Sinh, Sqrt};
        let mut at = |slot: Slot| self.read(slot as usize);
        match op {
            Op::Copy(to, x) => (to, at(x)),
            Op::Add(to, x, y) => (to, self.binary(Binary::Add, x, y)),
            Op::Subtract(to, x, y) => (to, self.binary(Binary::Subtract, x, y)),
            Op::Multiply(to, x, y) => (to, self.binary(Binary::Multiply, x, y)),
            Op::Divide(to, x, y) => (to, self.binary(Binary::Divide, x, y)),
            Op::Binary(operator, to, x, y) => (to, self.binary(operator, x, y)),
            Op::Unary(operator, to, x) => {
                let x = at(x);
                (to, self.writer.dual_unary(operator, x))
            }
            Op::Call(function, to, x) => {
                let x = at(x);
                let result = self.writer.dual_call(function, x);
                if matches!(function, Sqrt | Exp | Log | Log10 | Asin | Acos | Sinh | Cosh) {
                    self.check(result.value, x.value);
                }
                (to, result)
            }
            Op::Compare(operator, to, x, y, latch) => {
                let (x, y) = (at(x).value, at(y).value);
                let fields = |writer: &mut Writer, _| {
                    let [left, right] = [x, y].map(|side| writer.call(Function::Abs, side));
                    let size = writer.binary(Binary::Max, left, right);
                    [writer.binary(operator, x, y), writer.binary(Binary::Subtract, x, y), size]
                };
                (to, self.latch(latch, fields))
            }
            Op::Floor(to, x, latch) => {
                let x = at(x).value;
                let fields = |writer: &mut Writer, held| {
                    let (one, fraction) = (writer.number(1.0), writer.binary(Binary::Subtract, x, held));
                    let rest = writer.binary(Binary::Subtract, one, fraction);
                    let gap = writer.binary(Binary::Multiply, fraction, rest);
                    [writer.call(Function::Floor, x), gap, writer.call(Function::Abs, x)]
                };
                (to, self.latch(latch, fields))
            }
            Op::Pass(to, present, gap, latch) => {
                let (present, gap) = (at(present).value, at(gap).value);
                (to, self.latch(latch, |writer, _| [present, gap, writer.number(0.0)]))
            }
            Op::Held(to, latch) => (to, self.held(latch).into()),
            Op::Reached(inclusive, to, x) => {
                let x = at(x).value;
                (to, self.writer.node(Kind::Reached(inclusive), &[x], self.standing).into())
            }
            Op::External(to, index) => (to, self.external(routine, index)),
            Op::Store(..) | Op::Switch(..) | Op::Jump(_) | Op::JumpUnless(..) => {
                unreachable!("{op:?} gives no value between events")
            }
        }
    }

    fn external(&mut self, routine: &Routine, index: u32) -> Dual {
        let (external, arguments) = &routine.externals[index as usize];
        let (mut operands, mut slope) = (vec![self.guard], None);
        for &slot in arguments {
            let argument = self.read(slot as usize);
            operands.push(argument.value);
            slope = self.writer.sum(slope, argument.slope);
        }
        let value = self.writer.node(Kind::External(*external, operands.len() as u32), &operands, self.standing);
        if external.can_fail() {
            self.check(value, value);
        }
        self.smooth &= slope.is_none();
        // The slope is unknown, and still shows what it depends on.
        let unknown = self.writer.number(f64::NAN);
        Dual { value, slope: slope.map(|slope| self.writer.binary(Binary::Multiply, unknown, slope)) }
    }
}
