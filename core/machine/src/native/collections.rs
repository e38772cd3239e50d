//! The items of collections.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::emit::{Emitter, address_of};
use super::jit::{self, NOT_KEYED};
use super::places::{COMPOUND, CONTENT, NUMBER, UNDEFINED, VALUE, tag_of};
use crate::bytecode::{Index, Instruction, Loc, Step, Update};

/// Of a sequence that is appended to without a look at its size.
const LONGEST_UNCHECKED: i64 = 1 << 16;

impl Emitter<'_, '_> {
    /// The parts in a place. Goes to `otherwise` if it has none.
    pub fn parts(&mut self, whole: Loc, otherwise: Block) -> Value {
        let tag = self.tag(whole);
        let has_parts = self.is(tag, IntCC::Equal, COMPOUND);
        self.unless(has_parts, otherwise);
        self.address(whole).map_or(tag, |(base, offset)| self.load(base, offset + CONTENT))
    }

    /// The address of the first item, and their number.
    pub fn items(&mut self, parts: Value) -> (Value, Value) {
        let layout = self.layout;
        let [buffer, length, start] =
            [layout.buffer, layout.length, layout.start].map(|offset| self.load(parts, offset));
        (self.nth(buffer, start), self.builder.ins().isub(length, start))
    }

    fn nth(&mut self, first: Value, index: Value) -> Value {
        let offset = self.builder.ins().imul_imm_s(index, VALUE);
        self.builder.ins().iadd(first, offset)
    }

    /// Goes to `otherwise` unless the parts in a place may be written to directly.
    pub fn require_own(&mut self, whole: Loc, parts: Value, otherwise: Block) {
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

    fn view(&mut self, whole: Loc, is_write: bool, otherwise: Block) -> (Value, Value) {
        if let Some(&(_, first, length)) = self.known.views.iter().find(|view| view.0 == whole) {
            return (first, length);
        }
        let parts = self.parts(whole, otherwise);
        if is_write {
            self.require_own(whole, parts, otherwise);
        }
        self.items(parts)
    }

    /// The address of an item, and an offset from it. Goes to `otherwise` if it is not there, or cannot be written.
    fn item(&mut self, whole: Loc, (index, first): (Loc, i64), is_write: bool, otherwise: Block) -> (Value, i32) {
        let ((items, length), index) = (self.view(whole, is_write, otherwise), self.integer(index));
        let line = self.known.in_range.iter().find(|(at, _)| *at == self.at).map(|(_, line)| *line);
        if let (Some((sign, offset)), Some((counter, ahead))) = (line, self.known.group)
            && let Ok(offset) = i32::try_from((sign * ahead + offset + 1) * VALUE).map(|it| it - VALUE as i32)
        {
            let index = self.builder.ins().imul_imm_s(counter, sign);
            return (self.nth(items, index), offset);
        }
        if line.is_none() {
            let from_zero = self.builder.ins().iadd_imm_s(index, -first);
            let is_within = self.builder.ins().icmp(IntCC::UnsignedLessThan, from_zero, length);
            self.unless(is_within, otherwise);
        }
        (self.nth(items, index), (-first * VALUE) as i32)
    }

    fn put_scalar(&mut self, (item, offset): (Value, i32), tag: Value, content: Value) {
        self.store(tag, item, offset);
        self.store(content, item, offset + CONTENT);
    }

    fn store_number(&mut self, variable: Loc, step: Step, number: Loc) {
        let index = match step {
            Step::Key(key) => (key, 1),
            Step::Part(at) => (Loc::Number(at.into()), 0),
        };
        // The interpreter may move a collection that a quick loop has in view.
        let is_viewed = self.known.views.iter().any(|view| view.0 == variable);
        let slow = if is_viewed { self.exit(true, 0) } else { self.cold_block() };
        let item = self.item(variable, index, true, slow);
        let (tag, content) = (self.constant(NUMBER), self.real(number));
        self.put_scalar(item, tag, content);
        if !is_viewed {
            self.otherwise(slow, |it| _ = it.interpret());
        }
    }

    /// Gives the address of the item that is the key, 0, or [`NOT_KEYED`].
    fn find(&mut self, whole: Loc, key: Loc) -> Value {
        let whole = self.pointer(whole);
        let (helper, key) = match tag_of(key) {
            Some(NUMBER) => (jit::find_number as *const (), self.real(key)),
            _ => (jit::find as *const (), self.pointer(key)),
        };
        self.call(helper, &[whole, key], Some(I64))
    }

    /// The address of a map's value. Goes to `otherwise` if there is none.
    fn mapped(&mut self, whole: Loc, key: Loc, otherwise: Block) -> (Value, i32) {
        let found = self.find(whole, key);
        let is_there = self.is(found, IntCC::UnsignedGreaterThan, NOT_KEYED as i64);
        self.unless(is_there, otherwise);
        (found, VALUE as i32)
    }

    /// Of a map's value by one that has no parts.
    fn replace(&mut self, map: Loc, key: Loc, scalar: Loc) {
        let slow = self.cold_block();
        let (item, offset) = self.mapped(map, key, slow);
        let old = self.load(item, offset);
        let is_scalar = self.is(old, IntCC::NotEqual, COMPOUND);
        self.unless(is_scalar, slow);
        let parts = self.parts(map, slow);
        self.require_own(map, parts, slow);
        let (tag, content) = (self.tag(scalar), self.content(scalar));
        self.put_scalar((item, offset), tag, content);
        self.release(key);
        self.otherwise(slow, |it| _ = it.interpret());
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

    fn append(&mut self, sequence: Loc, item: Loc) {
        let slow = self.cold_block();
        if tag_of(item).is_some() {
            let parts = self.parts(sequence, slow);
            self.require_own(sequence, parts, slow);
            let layout = self.layout;
            let [buffer, length, room] = [layout.buffer, layout.length, layout.room].map(|at| self.load(parts, at));
            let has_room = self.builder.ins().icmp(IntCC::UnsignedLessThan, length, room);
            self.unless(has_room, slow);
            let is_short = self.is(length, IntCC::UnsignedLessThan, LONGEST_UNCHECKED);
            self.unless(is_short, slow);
            let (end, tag, content) = (self.nth(buffer, length), self.tag(item), self.content(item));
            self.put_scalar((end, 0), tag, content);
            let length = self.builder.ins().iadd_imm_s(length, 1);
            self.store(length, parts, layout.length);
        } else {
            let arguments = [self.pointer(sequence), self.pointer(item)];
            let is_done = self.call(jit::append as *const (), &arguments, Some(I64));
            self.unless(is_done, slow);
            self.release(item);
        }
        self.otherwise(slow, |it| _ = it.interpret());
    }

    /// Writes this instruction and the next as one, if they put a number in at one end of a sequence and cut off the
    /// other end. Gives whether they do.
    pub fn slide(&mut self) -> bool {
        use Instruction::Update as U;
        let [U(variable, first), U(same, second), ..] = &self.body.code[self.at..] else { return false };
        let (cut, put, is_put_first) = match (*first, *second) {
            (cut @ (Update::Tail | Update::Slice(..)), put) => (cut, put, 0),
            (put, cut) => (cut, put, 1),
        };
        let (number, is_front) = match (cut, put) {
            (Update::Slice(Loc::Number(1.0), _), Update::Prepend(number)) => (number, true),
            (Update::Tail | Update::Slice(Loc::Number(2.0), _), Update::Append(number)) => (number, false),
            _ => return false,
        };
        if variable != same || tag_of(number) != Some(NUMBER) || self.is_target(self.at + 1) {
            return false;
        }
        let slow = self.cold_block();
        let (_, length) = self.view(*variable, false, slow);
        self.unless(length, slow);
        if let Update::Slice(_, end) = cut {
            let (end, last) =
                (self.integer(end), self.builder.ins().iadd_imm_s(length, is_put_first - i64::from(is_front)));
            let is_one_less = self.builder.ins().icmp(IntCC::Equal, end, last);
            self.unless(is_one_less, slow);
        }
        let (parts, helped, number) = (self.parts(*variable, slow), self.cold_block(), self.real(number));
        self.require_own(*variable, parts, helped);
        self.slide_within(parts, is_front, number, helped);
        self.otherwise(helped, |it| {
            let arguments = [it.machine, it.constant(address_of(variable)), it.constant(is_front.into()), number];
            it.with_fuel(|it| it.call(jit::slide as *const (), &arguments, None));
        });
        self.otherwise(slow, |it| {
            it.interpret();
            it.at += 1;
            it.interpret();
        });
        true
    }

    /// Goes to `otherwise` unless the buffer has room, and it is a number that drops out.
    fn slide_within(&mut self, parts: Value, is_front: bool, number: Value, otherwise: Block) {
        let layout = self.layout;
        let [buffer, end, start, room] =
            [layout.buffer, layout.length, layout.start, layout.room].map(|at| self.load(parts, at));
        let has_room = if is_front { start } else { self.builder.ins().icmp(IntCC::UnsignedLessThan, end, room) };
        self.unless(has_room, otherwise);
        let [next_start, next_end] =
            [start, end].map(|at| self.builder.ins().iadd_imm_s(at, if is_front { -1 } else { 1 }));
        let [new, old] = if is_front { [next_start, next_end] } else { [end, start] }.map(|at| self.nth(buffer, at));
        let tag = self.load(old, 0);
        let is_number = self.is(tag, IntCC::Equal, NUMBER);
        self.unless(is_number, otherwise);
        let undefined = self.constant(UNDEFINED);
        self.store(undefined, old, 0);
        self.put_scalar((new, 0), tag, number);
        self.store(next_start, parts, layout.start);
        self.store(next_end, parts, layout.length);
    }

    pub fn collection(&mut self, instruction: &Instruction) {
        use Instruction as I;
        match *instruction {
            I::Length(to, whole) => {
                let fault = self.fault();
                let (_, length) = self.view(whole, false, fault);
                self.put_number(to, length);
                self.release(whole);
            }
            I::Item(to, whole, index, counts) => {
                let fault = self.fault();
                let item = self.item(whole, (index, (counts == Index::Element).into()), false, fault);
                self.copy_from(to, item, false);
                self.release(whole);
            }
            I::Lookup(to, whole, key) => {
                let slow = self.cold_block();
                let item = self.mapped(whole, key, slow);
                self.copy_from(to, item, false);
                self.release(key);
                self.release(whole);
                self.otherwise(slow, |it| _ = it.interpret());
            }
            I::Store(variable, ref path, value, is_plain) => match **path {
                [step] if is_plain => self.store_number(variable, step, value),
                [Step::Key(key)] if tag_of(value).is_some() => self.replace(variable, key, value),
                _ => _ = self.interpret(),
            },
            I::Update(map, Update::Override(key, value)) if tag_of(value).is_some() => self.replace(map, key, value),
            I::Update(sequence @ Loc::Value(_), Update::Append(item)) if item.kept() != sequence => {
                self.append(sequence, item);
            }
            _ => _ = self.interpret(),
        }
    }
}
