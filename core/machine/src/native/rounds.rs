//! Writes the quick copy of a loop. A short one that counts takes its rounds several at a time.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};
use lockstep_ir::objects::Binary;

use super::emit::{Emitter, uses};
use super::loops::{Known, Plan};
use crate::bytecode::{Instruction, Loc, Test, Use};

/// Of the rounds in a group.
const GROUP: i64 = 8;
/// Of the instructions in a loop that is written in groups, and of its step.
const LONGEST: usize = 32;

impl Emitter<'_, '_> {
    /// Leaves the builder at the head of the plain copy.
    pub fn write_quick_copy(&mut self, plan: &Plan, reached: &[bool]) {
        let (head, plain, single) = (self.at, self.cold_block(), self.builder.create_block());
        self.known = self.prepare_loop(plan, plain);
        let outer = self.blocks[plan.range.clone()].to_vec();
        self.write_groups(plan, reached, single);
        self.go_on_in(single);
        self.write_round(plan, plan.range.end() + 1, reached);
        self.blocks[plan.range.clone()].copy_from_slice(&outer);
        (self.blocks[head], self.at, self.known) = (Some(plain), head, Known::default());
        self.builder.switch_to_block(plain);
    }

    /// Up to just before an instruction, with blocks of its own.
    fn write_round(&mut self, plan: &Plan, end: usize, reached: &[bool]) {
        for block in self.blocks[plan.range.clone()].iter_mut().flatten() {
            *block = self.builder.create_block();
        }
        let head = self.block(*plan.range.start());
        self.builder.ins().jump(head, &[]);
        self.write(*plan.range.start()..end, reached, None);
    }

    /// Goes to `single` when too few rounds are left for a group.
    fn write_groups(&mut self, plan: &Plan, reached: &[bool], single: Block) {
        let (start, end) = (*plan.range.start(), *plan.range.end());
        let is_short = |(_, _, step): &(Loc, Loc, i64)| (end - start).max(step.unsigned_abs() as usize) <= LONGEST;
        let Some((counter, last, step)) = plan.counter.filter(|it| self.known.is_paid && is_short(it)) else { return };
        let (head, group, is_sum) =
            (self.builder.create_block(), self.builder.create_block(), self.only_sums(start, end - 1));
        let is_within = |it: &mut Self, ahead: i64| {
            let (now, last) = (it.integer(counter), it.integer(last));
            let then = it.builder.ins().iadd_imm_s(now, ahead);
            let relation = if step > 0 { IntCC::SignedLessThanOrEqual } else { IntCC::SignedGreaterThanOrEqual };
            it.builder.ins().icmp(relation, then, last)
        };
        self.go_on_in(head);
        let is_full = is_within(self, (GROUP - 1) * step);
        self.builder.ins().brif(is_full, group, &[], single, &[]);
        self.builder.switch_to_block(group);
        let first = self.integer(counter);
        for round in 0..GROUP {
            (self.known.group, self.known.is_tested_later) = (Some((first, round * step)), is_sum && round + 1 < GROUP);
            self.write_round(plan, end - 1, reached);
        }
        self.known.group = None;
        let (has_more, done, unreached) = (is_within(self, 0), self.block(end + 1), self.builder.create_block());
        self.builder.ins().brif(has_more, head, &[], done, &[]);
        self.builder.switch_to_block(unreached);
    }

    /// Whether a round does nothing but add to one real local, and cannot fail otherwise. Once that is not finite it
    /// stays so, and nothing shows in which round it came about.
    fn only_sums(&self, start: usize, end: usize) -> bool {
        use Instruction as I;
        let code = &self.body.code;
        let sum_at = |at: usize| match code[at - 1..at + 2] {
            [I::Real(Binary::Add, total, a, b), I::Finite(tested), I::Move(sum @ Loc::Real(_), moved)] => {
                ([tested, moved] == [total; 2] && (a == sum || b == sum)).then_some(sum)
            }
            _ => None,
        };
        let Some((test, sum)) = (start + 1..end).find_map(|at| Some((at, sum_at(at)?))) else { return false };
        let is_known = |at: usize| matches!(code[at], I::Branch(Test::Defined(slot), true, to) if to as usize == at + 2 && self.known.defined.contains(&slot));
        (start..end).all(|at| {
            let is_harmless = match code[at] {
                I::Real(..) | I::Move(Loc::Real(_) | Loc::Int(_), _) | I::Integer(.., true) => true,
                I::Item(Loc::Real(_) | Loc::Int(_), ..) => self.known.in_range.iter().any(|(known, _)| *known == at),
                I::Fail(_) => at > start && is_known(at - 1),
                _ => at == test || is_known(at),
            };
            is_harmless && (at == test + 1 || !uses(&code[at]).contains(&(sum, Use::Write)))
        })
    }
}
