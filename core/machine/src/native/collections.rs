//! The items of collections.
//!
//! An innermost loop keeps the address and the length of each collection that it reads at hand, as a view. Whatever may
//! move or share a collection closes the views, by giving them the length 0, and the next index that is out of range
//! opens its view again.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;

use super::emit::{Emitter, address_of, uses};
use super::jit::{self, NOT_KEYED};
use super::places::{COMPOUND, CONTENT, NUMBER, VALUE};
use crate::bytecode::{Index, Instruction, Loc, Step, Test, Update, Use};

/// Of the views of one loop, since each takes registers.
const MOST_VIEWS: usize = 6;

#[derive(Clone, Copy)]
pub struct View {
    loc: Loc,
    items: Variable,
    length: Variable,
    /// Whether the loop writes to it, so that it is open only while it has one holder.
    is_written: bool,
}

/// Whether it calls a helper every time, so that registers do not last.
fn is_slow(instruction: &Instruction) -> bool {
    use Instruction as I;
    match instruction {
        I::Branch(test, ..) => matches!(test, Test::Contains(..) | Test::Subset(..) | Test::Is(..) | Test::Shape(..)),
        I::Move(..) | I::Clear(_) | I::Real(..) | I::Function(..) | I::Finite(_) | I::Integer(..) => false,
        I::Jump(_) | I::Repeat(..) | I::Fail(_) | I::Length(..) | I::Item(..) | I::Call(_) => false,
        I::Store(.., is_plain) => !is_plain,
        _ => true,
    }
}

impl Emitter<'_, '_> {
    pub fn plan_views(&mut self, reached: &[bool]) {
        let code = &self.body.code;
        let mut free_from = 0;
        for (end, instruction) in code.iter().enumerate() {
            let Instruction::Repeat(head, _) = *instruction else { continue };
            let (head, is_innermost) = (head as usize, head as usize >= std::mem::replace(&mut free_from, end + 1));
            let inside = &code[head..=end];
            if !is_innermost || !reached[end] || inside.iter().any(is_slow) {
                continue;
            }
            let all_uses = inside.iter().flat_map(uses);
            let lost: Vec<_> =
                all_uses.filter(|(loc, how)| *how == Use::Write || matches!(loc, Loc::Last(_))).collect();
            let mut views: Vec<View> = Vec::new();
            for instruction in inside {
                let (Instruction::Item(_, loc, ..) | Instruction::Store(loc, ..)) = *instruction else { continue };
                let is_lost = |(other, _): &(Loc, Use)| {
                    other.kept() == loc.kept() || matches!(loc, Loc::Field(word, _) if other.word() == Some(word))
                };
                let is_written = matches!(instruction, Instruction::Store(..));
                if let Some(view) = views.iter_mut().find(|view| view.loc == loc) {
                    view.is_written |= is_written;
                } else if views.len() < MOST_VIEWS && !lost.iter().any(is_lost) {
                    let (items, length) = (self.builder.declare_var(I64), self.builder.declare_var(I64));
                    views.push(View { loc, items, length, is_written });
                }
            }
            self.loops.push((head..=end, views));
        }
    }

    fn views_at(&self, at: usize) -> Vec<View> {
        self.loops.iter().find(|(range, _)| range.contains(&at)).map_or_else(Vec::new, |(_, views)| views.clone())
    }

    fn close(&mut self, view: View) {
        let zero = self.constant(0);
        self.builder.def_var(view.items, zero);
        self.builder.def_var(view.length, zero);
    }

    /// All, or only those that are written to.
    pub fn close_views(&mut self, all: bool) {
        self.views_at(self.at).into_iter().filter(|view| all || view.is_written).for_each(|view| self.close(view));
    }

    /// Before going there from outside its loop.
    pub fn close_views_for(&mut self, at: usize) {
        self.views_at(at).into_iter().for_each(|view| self.close(view));
    }

    pub fn before_loops(&mut self) {
        for next in self.body.successors(self.at).into_iter().flatten() {
            if self.loops.iter().any(|(range, _)| range.contains(&next) && !range.contains(&self.at)) {
                self.close_views_for(next);
            }
        }
    }

    /// The parts in a place. Goes to `otherwise` if it has none.
    fn parts(&mut self, whole: Loc, otherwise: Block) -> Value {
        let tag = self.tag(whole);
        let has_parts = self.is(tag, IntCC::Equal, COMPOUND);
        self.unless(has_parts, otherwise);
        self.address(whole).map_or(tag, |(base, offset)| self.load(base, offset + CONTENT))
    }

    /// The address of the first item, and their number.
    fn items(&mut self, parts: Value) -> (Value, Value) {
        let layout = self.layout;
        let [buffer, length, start] =
            [layout.buffer, layout.length, layout.start].map(|offset| self.load(parts, offset));
        let skipped = self.builder.ins().imul_imm_s(start, VALUE);
        (self.builder.ins().iadd(buffer, skipped), self.builder.ins().isub(length, start))
    }

    /// Goes to `otherwise` unless the parts in a place may be written to directly.
    fn require_own(&mut self, whole: Loc, parts: Value, otherwise: Block) {
        if let Some(address) = self.address(whole).filter(|_| whole.is_slot()) {
            let is_writable = self.is_writable(address);
            self.unless(is_writable, otherwise);
        }
        let holders = self.load(parts, self.layout.holders);
        let is_alone = self.is(holders, IntCC::Equal, 1);
        self.unless(is_alone, otherwise);
        let unknown = self.builder.ins().iconst(I32, 0);
        self.store(unknown, parts, self.layout.hash);
    }

    /// The address of an item, counted from 0. Goes to `otherwise` if it is not there, or cannot be written.
    fn item(&mut self, whole: Loc, index: Value, is_write: bool, otherwise: Block) -> Value {
        let items = self.builder.declare_var(I64);
        let look = |it: &mut Self, view: Option<View>| {
            let parts = it.parts(whole, otherwise);
            if is_write {
                it.require_own(whole, parts, otherwise);
            }
            let (first, length) = it.items(parts);
            let is_within = it.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
            it.unless(is_within, otherwise);
            it.builder.def_var(items, first);
            if let Some(view) = view.filter(|view| is_write || !view.is_written) {
                it.builder.def_var(view.items, first);
                it.builder.def_var(view.length, length);
            }
        };
        let mut source = items;
        match self.views_at(self.at).into_iter().find(|view| view.loc == whole) {
            Some(view) => {
                let (first, length) = (self.builder.use_var(view.items), self.builder.use_var(view.length));
                if is_write || !view.is_written {
                    source = view.items;
                }
                self.builder.def_var(source, first);
                let is_beyond = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
                self.when(is_beyond, true, |it| look(it, Some(view)));
            }
            None => look(self, None),
        }
        let (first, offset) = (self.builder.use_var(source), self.builder.ins().imul_imm_s(index, VALUE));
        self.builder.ins().iadd(first, offset)
    }

    fn store_number(&mut self, variable: &Loc, step: Step, number: Loc) {
        let index = match step {
            Step::Key(key) => {
                let key = self.integer(key);
                self.builder.ins().iadd_imm_s(key, -1)
            }
            Step::Part(at) => self.constant(at.into()),
        };
        let slow = self.cold_block();
        let item = self.item(*variable, index, true, slow);
        let (tag, content) = (self.constant(NUMBER), self.real(number));
        self.store(tag, item, 0);
        self.store(content, item, CONTENT);
        self.otherwise(slow, |it| {
            if it.loops.iter().any(|(range, _)| range.contains(&it.at)) {
                let arguments = [it.machine, it.constant(address_of(variable))];
                it.with_fuel(|it| it.call(jit::claim_items as *const (), &arguments, None));
            }
            it.interpret();
        });
    }

    /// Gives the address of the item that is the key, 0, or [`NOT_KEYED`].
    fn find(&mut self, whole: Loc, key: Loc) -> Value {
        let arguments = [self.pointer(whole), self.pointer(key)];
        self.call(jit::find as *const (), &arguments, Some(I64))
    }

    pub fn contains(&mut self, whole: Loc, element: Loc) -> Value {
        let (found, answer, slow) = (self.find(whole, element), self.builder.declare_var(I64), self.cold_block());
        let is_keyed = self.is(found, IntCC::NotEqual, NOT_KEYED as i64);
        self.unless(is_keyed, slow);
        self.builder.def_var(answer, found);
        self.release(element);
        self.release(whole);
        self.otherwise(slow, |it| {
            let found = it.interpret();
            it.builder.def_var(answer, found);
        });
        self.builder.use_var(answer)
    }

    pub fn collection(&mut self, instruction: &Instruction) {
        match *instruction {
            Instruction::Length(to, whole) => {
                let fault = self.fault();
                let parts = self.parts(whole, fault);
                let (_, length) = self.items(parts);
                self.put_number(to, length);
                self.release(whole);
            }
            Instruction::Item(to, whole, index, counts) => {
                let (index, fault) = (self.integer(index), self.fault());
                let index = self.builder.ins().iadd_imm_s(index, -i64::from(counts == Index::Element));
                let item = self.item(whole, index, false, fault);
                self.copy_from(to, (item, 0), false);
                self.release(whole);
            }
            Instruction::Store(ref variable, ref path, number, true) => self.store_number(variable, path[0], number),
            Instruction::Lookup(to, whole, key) => {
                let (found, slow) = (self.find(whole, key), self.cold_block());
                let is_there = self.is(found, IntCC::UnsignedGreaterThan, NOT_KEYED as i64);
                self.unless(is_there, slow);
                self.copy_from(to, (found, VALUE as i32), false);
                self.release(key);
                self.release(whole);
                self.otherwise(slow, |it| _ = it.interpret());
            }
            Instruction::Update(sequence @ Loc::Value(_), Update::Append(item)) if item.kept() != sequence => {
                let (arguments, slow) = ([self.pointer(sequence), self.pointer(item)], self.cold_block());
                let is_done = self.call(jit::append as *const (), &arguments, Some(I64));
                self.unless(is_done, slow);
                self.release(item);
                self.otherwise(slow, |it| _ = it.interpret());
            }
            _ => _ = self.interpret(),
        }
    }
}
