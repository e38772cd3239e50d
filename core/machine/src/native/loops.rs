//! Innermost loops are written twice. Before the quick copy, all is tested that cannot change while it runs: that
//! fields have values, where the items of collections are, and that indices which follow the counter stay in range. If
//! any of that fails, the plain copy runs.

use std::ops::RangeInclusive;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lockstep_ir::objects::Binary;

use super::emit::{Emitter, address_of, uses};
use super::jit;
use super::places::tag_of;
use crate::bytecode::{Body, Index, Instruction, Loc, Step, Test, Update, Use};

/// Of the instructions in a loop that is written twice.
const LONGEST: usize = 200;
/// Of the offset of an index from the counter.
const FARTHEST: f64 = 1e6;

/// The counter times a sign, plus an offset.
pub type Line = (i64, i64);

/// What a loop does with a collection that stays where it is.
struct Access {
    whole: Loc,
    at: usize,
    is_write: bool,
    /// Whether every round gets to it.
    is_sure: bool,
    /// The index, counted from 0, if it follows the counter.
    line: Option<Line>,
}

pub struct Plan {
    pub range: RangeInclusive<usize>,
    /// The counter, its last value and its step.
    pub counter: Option<(Loc, Loc, i64)>,
    has_early_exit: bool,
    /// The slots that are read, and that nothing in the loop replaces.
    steady: Vec<Loc>,
    /// Those of them that are read as integers.
    integers: Vec<Loc>,
    accesses: Vec<Access>,
}

/// What holds within the quick copy.
#[derive(Default)]
pub struct Known {
    pub defined: Vec<Loc>,
    pub integers: Vec<(Loc, Value)>,
    /// The address of the first item, and the number of items.
    pub views: Vec<(Loc, Value, Value)>,
    /// The instructions whose index is in range.
    pub in_range: Vec<(usize, Line)>,
    /// Where rounds are written one after the other: the counter in the first, and how far this one is ahead.
    pub group: Option<(Value, i64)>,
    /// Whether a later round will test that the sum is finite.
    pub is_tested_later: bool,
    /// Whether the steps of all rounds have been counted.
    pub is_paid: bool,
}

/// Whether the instruction cannot move or change the collection in any variable but its own.
fn is_calm(instruction: &Instruction) -> bool {
    use Instruction as I;
    match instruction {
        I::Branch(test, ..) => !matches!(test, Test::Is(..)),
        I::Move(..) | I::Clear(_) | I::Real(..) | I::Function(..) | I::Finite(_) | I::Integer(..) | I::Jump(_) => true,
        I::Repeat(..) | I::Fail(_) | I::Length(..) | I::Item(..) | I::Lookup(..) | I::Call(_) => true,
        I::Store(.., is_plain) => *is_plain,
        I::Update(Loc::Value(_), Update::Append(_)) => true,
        _ => false,
    }
}

/// Whether the instruction may share a collection, or have it remember its hash.
fn may_share(instruction: &Instruction) -> bool {
    use Instruction as I;
    match *instruction {
        I::Move(a, b) | I::Branch(Test::Equal(a, b), ..) => tag_of(a).is_none() && tag_of(b).is_none(),
        I::Branch(Test::Contains(_, a), ..) | I::Lookup(_, _, a) | I::Update(_, Update::Append(a)) => {
            tag_of(a).is_none()
        }
        I::Branch(Test::Subset(..), ..) => true,
        _ => false,
    }
}

/// Whether a write to one place may change what is in another.
fn affects(written: Loc, other: Loc) -> bool {
    match (written, other) {
        (Loc::Field(_, a), Loc::Field(_, b)) => a == b || a == 0 || b == 0,
        (_, Loc::Field(word, _)) => written.word() == Some(word),
        _ => written.kept() == other.kept() || (written.word().is_some() && written.word() == other.word()),
    }
}

impl Plan {
    /// For the loop that begins at an instruction, if there is one and it is worth it.
    pub fn at(body: &Body, head: usize) -> Option<Self> {
        let code = &body.code;
        let end = (head..code.len().min(head + LONGEST)).find(|at| matches!(code[*at], Instruction::Repeat(..)))?;
        let inside = &code[head..=end];
        if body.successors(end)[1] != Some(head) || !inside.iter().all(is_calm) {
            return None;
        }
        let replaces = |instruction: &Instruction| {
            let is_store = matches!(instruction, Instruction::Store(..));
            let is_write = move |(loc, how): &(Loc, Use)| {
                *how == Use::Write || (*how == Use::Change && !is_store) || matches!(loc, Loc::Last(_))
            };
            uses(instruction).into_iter().filter(is_write).map(|(loc, _)| loc)
        };
        let written: Vec<_> = inside.iter().flat_map(replaces).collect();
        let writes = |loc: Loc| written.iter().filter(|it| affects(**it, loc)).count();
        let counter = match *inside {
            [
                ..,
                Instruction::Integer(Binary::Add, to, from, Loc::Number(step), true),
                Instruction::Branch(Test::Integers(relation, counter, last), true, done),
                _,
            ] if [to, from] == [counter; 2]
                && relation == if step > 0.0 { Binary::Greater } else { Binary::Less }
                && (writes(counter), writes(last), done as usize) == (1, 0, end + 1)
                && !last.is_slot()
                && (head..end).all(|at| body.successors(at)[1].is_none_or(|to| !(end - 1..=end).contains(&to))) =>
            {
                Some((counter, last, step as i64))
            }
            _ => None,
        };
        let (steady, integers, accesses) = Default::default();
        let mut plan = Self { range: head..=end, counter, has_early_exit: false, steady, integers, accesses };
        plan.follow(body, &|loc| writes(loc) == 0)?;
        let has_write = plan.accesses.iter().any(|access| access.is_write);
        (!(has_write && inside.iter().any(may_share)) && plan.steady.len() + plan.accesses.len() > 0).then_some(plan)
    }

    /// Goes through one round. Gives nothing if it writes to a collection that does not stay where it is.
    fn follow(&mut self, body: &Body, is_steady: &dyn Fn(Loc) -> bool) -> Option<()> {
        use Instruction as I;
        // The words that follow the counter, and where each was written.
        let mut lines: Vec<(Loc, Line, usize)> = Vec::from_iter(self.counter.map(|(counter, ..)| (counter, (1, 0), 0)));
        let mut jumps: Vec<(usize, usize)> = Vec::new();
        for at in self.range.clone() {
            let instruction = &body.code[at];
            lines.retain(|(.., since)| jumps.iter().all(|(from, to)| *to != at || since < from));
            let line = |loc: Loc| match loc {
                Loc::Number(number) if number.abs() < FARTHEST => Some((0, number as i64)),
                _ => lines.iter().find(|it| it.0 == loc).map(|it| it.1),
            };
            let is_sure = jumps.iter().all(|(_, to)| self.range.contains(to) && *to <= at);
            let mut access = |whole, index, first: i64, is_write| {
                let line = line(index).filter(|_| is_sure).map(|(sign, offset)| (sign, offset - first));
                is_steady(whole).then(|| self.accesses.push(Access { whole, at, is_write, is_sure, line }))
            };
            let mut result = None;
            match *instruction {
                I::Item(_, whole, index, counts) => _ = access(whole, index, (counts == Index::Element).into(), false),
                I::Store(whole, ref path, ..) => match path[0] {
                    Step::Key(index) => access(whole, index, 1, true)?,
                    Step::Part(index) => access(whole, Loc::Number(index.into()), 0, true)?,
                },
                I::Move(Loc::Int(_), from) => result = line(from),
                I::Integer(operator, _, a, b, _) => {
                    self.integers.extend([a, b].into_iter().filter(|loc| loc.is_slot() && is_steady(*loc)));
                    result = line(a).zip(line(b)).and_then(|(a, b)| match operator {
                        Binary::Add => Some((a.0 + b.0, a.1 + b.1)),
                        Binary::Subtract => Some((a.0 - b.0, a.1 - b.1)),
                        _ => None,
                    });
                }
                I::Branch(Test::Defined(slot), true, _) if slot.is_slot() && is_steady(slot) => self.steady.push(slot),
                _ => {}
            }
            for (to, _) in uses(instruction).into_iter().filter(|(_, how)| *how == Use::Write) {
                lines.retain(|(loc, ..)| !affects(to, *loc));
                let is_near = |(sign, offset): &Line| sign.abs() <= 1 && offset.abs() < FARTHEST as i64;
                lines.extend(result.filter(is_near).map(|line| (to, line, at)));
            }
            let is_check = |to: &usize| *to == at + 2 && matches!(body.code[at + 1], I::Fail(_));
            if let Some(to) = body.successors(at)[1].filter(|to| !is_check(to) && at + 1 < *self.range.end()) {
                jumps.push((at, to));
                self.has_early_exit |= !self.range.contains(&to);
            }
            self.has_early_exit |= matches!(instruction, I::Call(_));
        }
        // So does a write beyond the end, which the interpreter makes.
        self.has_early_exit |= self.accesses.iter().any(|access| access.is_write && access.line.is_none());
        Some(())
    }
}

impl Emitter<'_, '_> {
    /// Goes to `plain` unless the quick copy may run.
    pub fn prepare_loop(&mut self, plan: &Plan, plain: Block) -> Known {
        let mut known = Known::default();
        for &slot in &plan.steady {
            if !known.defined.contains(&slot) {
                let tag = self.tag(slot);
                self.unless(tag, plain);
                known.defined.push(slot);
            }
        }
        known.integers = plan.integers.iter().map(|slot| (*slot, self.integer(*slot))).collect();
        for access in plan.accesses.iter().filter(|access| access.is_write) {
            let (parts, shared) = (self.parts(access.whole, plain), self.cold_block());
            self.require_own(access.whole, parts, if access.is_sure { shared } else { plain });
            self.otherwise(shared, |it| {
                let Instruction::Store(variable, ..) = &it.body.code[access.at] else { return };
                if access.is_sure {
                    let arguments = [it.machine, it.constant(address_of(variable))];
                    it.with_fuel(|it| it.call(jit::claim_items as *const (), &arguments, None));
                    let parts = it.parts(access.whole, plain);
                    it.require_own(access.whole, parts, plain);
                }
            });
        }
        let ends = plan.counter.map(|(counter, last, _)| [self.integer(counter), self.integer(last)]);
        let mut is_bounded = false;
        for access in &plan.accesses {
            if known.views.iter().all(|view| view.0 != access.whole) {
                let parts = self.parts(access.whole, plain);
                let (first, length) = self.items(parts);
                known.views.push((access.whole, first, length));
            }
            let view = known.views.iter().find(|view| view.0 == access.whole);
            let (Some((sign, offset)), Some(ends), Some(&(.., length))) = (access.line, ends, view) else { continue };
            for end in ends {
                let index = self.builder.ins().imul_imm_s(end, sign);
                let index = self.builder.ins().iadd_imm_s(index, offset);
                let is_within = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
                self.unless(is_within, plain);
            }
            known.in_range.push((access.at, (sign, offset)));
            is_bounded |= sign != 0;
        }
        if let (Some([first, last]), Some((.., step)), Instruction::Repeat(_, steps)) =
            (ends, plan.counter, &self.body.code[*plan.range.end()])
            && is_bounded
            && !plan.has_early_exit
        {
            let (from, to) = if step > 0 { (first, last) } else { (last, first) };
            let distance = self.builder.ins().isub(to, from);
            let rounds = self.builder.ins().udiv_imm_s(distance, step.abs());
            let all = self.builder.ins().imul_imm_s(rounds, i64::from(*steps));
            self.spend(all);
            known.is_paid = true;
        }
        known
    }
}
