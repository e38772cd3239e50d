//! Reading and writing places, with the counts of holders and the marks of transactions.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::emit::{ACCESS, Emitter, SLOTS, VALUES};
use super::jit;
use crate::Machine;
use crate::bytecode::Loc;
use crate::heap::Slot;

/// The numbers of the variants of a value.
pub const UNDEFINED: i64 = 0;
pub const NIL: i64 = 1;
pub const BOOL: i64 = 2;
pub const NUMBER: i64 = 3;
pub const CHAR: i64 = 4;
pub const QUOTE: i64 = 5;
pub const OBJECT: i64 = 6;
pub const COMPOUND: i64 = 7;

/// Within a value.
pub const CONTENT: i32 = 8;
pub const VALUE: i64 = size_of::<crate::Value>() as i64;
pub const MARK: i32 = offset_of!(Slot, mark) as i32;
const SLOT: i64 = size_of::<Slot>() as i64;

/// A pointer and an offset.
pub type Address = (Value, i32);

/// The tag of what is in a place, if the place says it.
pub fn tag_of(loc: Loc) -> Option<i64> {
    Some(match loc {
        Loc::Real(_) | Loc::Int(_) | Loc::Number(_) => NUMBER,
        Loc::Bool(_) | Loc::Truth(_) => BOOL,
        Loc::Object(_) => OBJECT,
        Loc::Nil => NIL,
        Loc::Char(_) => CHAR,
        Loc::Quote(_) => QUOTE,
        Loc::Value(_) | Loc::Last(_) | Loc::Static(_) | Loc::Field(..) => return None,
    })
}

impl Emitter<'_, '_> {
    pub fn word(&mut self, word: u32) -> Value {
        self.builder.use_var(self.words[word as usize])
    }

    /// The slot before an object's fields.
    pub fn head(&mut self, object: Value) -> Value {
        let (slots, offset) = (self.builder.use_var(self.bases[SLOTS]), self.builder.ins().imul_imm_s(object, SLOT));
        self.builder.ins().iadd(slots, offset)
    }

    /// Of a place that holds a whole value.
    pub fn address(&mut self, loc: Loc) -> Option<Address> {
        Some(match loc {
            Loc::Value(at) | Loc::Last(at) => (self.builder.use_var(self.bases[VALUES]), at as i32 * VALUE as i32),
            Loc::Static(slot) => (self.builder.use_var(self.bases[SLOTS]), slot as i32 * SLOT as i32),
            Loc::Field(word, offset) => {
                let object = self.word(word);
                (self.head(object), offset as i32 * SLOT as i32)
            }
            _ => return None,
        })
    }

    /// A pointer to the value. Only one place at a time may be a word or a constant.
    pub fn pointer(&mut self, loc: Loc) -> Value {
        if let Some((base, offset)) = self.address(loc) {
            return self.builder.ins().iadd_imm_s(base, i64::from(offset));
        }
        let scratch = self.builder.ins().stack_addr(I64, self.scratch, 0);
        let (tag, content) = (self.tag(loc), self.content(loc));
        self.store(tag, scratch, 0);
        self.store(content, scratch, CONTENT);
        scratch
    }

    pub fn tag(&mut self, loc: Loc) -> Value {
        match self.address(loc) {
            Some((base, offset)) => self.load(base, offset),
            None => self.constant(tag_of(loc).unwrap_or(NIL)),
        }
    }

    /// Of a word or a constant.
    pub fn content(&mut self, loc: Loc) -> Value {
        match loc {
            Loc::Real(_) | Loc::Int(_) | Loc::Number(_) => self.real(loc),
            Loc::Bool(word) | Loc::Object(word) => self.word(word),
            Loc::Truth(truth) => self.constant(truth.into()),
            Loc::Char(char) => self.constant(u32::from(char).into()),
            Loc::Quote(quote) => self.constant(quote.0.into()),
            _ => self.constant(0),
        }
    }

    /// The content of a value with this tag, of which not all bytes count.
    pub fn content_at(&mut self, (base, offset): Address, tag: i64) -> Value {
        match tag {
            NUMBER => self.builder.ins().load(F64, ACCESS, base, offset + CONTENT),
            BOOL => self.builder.ins().uload8(I64, ACCESS, base, offset + CONTENT),
            _ => self.builder.ins().uload32(ACCESS, base, offset + CONTENT),
        }
    }

    pub fn real(&mut self, loc: Loc) -> Value {
        match (loc, self.address(loc)) {
            (_, Some(address)) => self.content_at(address, NUMBER),
            (Loc::Real(word), _) => self.word(word),
            (Loc::Int(word), _) => {
                let integer = self.word(word);
                self.builder.ins().fcvt_from_sint(F64, integer)
            }
            (Loc::Number(number), _) => self.builder.ins().f64const(number),
            _ => self.builder.ins().f64const(f64::NAN),
        }
    }

    pub fn integer(&mut self, loc: Loc) -> Value {
        if let Some((_, known)) = self.known.integers.iter().find(|(slot, _)| *slot == loc) {
            return *known;
        }
        match loc {
            Loc::Int(word) => self.word(word),
            Loc::Number(number) => self.constant(number as i64),
            _ => {
                let real = self.real(loc);
                self.builder.ins().fcvt_to_sint_sat(I64, real)
            }
        }
    }

    /// Of an integer or a real, to a word.
    pub fn put_number(&mut self, to: Loc, mut number: Value) {
        match (to, self.builder.func.dfg.value_type(number) == F64) {
            (Loc::Int(_), true) => number = self.builder.ins().fcvt_to_sint_sat(I64, number),
            (Loc::Real(_), false) => number = self.builder.ins().fcvt_from_sint(F64, number),
            _ => {}
        }
        self.put_word(to, number);
    }

    fn put_word(&mut self, to: Loc, value: Value) {
        let Some(word) = to.word() else { return };
        self.builder.def_var(self.words[word as usize], value);
        // The collector and the interpreter look for objects in the frame.
        if let Loc::Object(_) = to {
            self.store_word(word);
        }
    }

    pub fn copy(&mut self, to: Loc, from: Loc) {
        if let Some(address) = self.address(from) {
            return self.copy_from(to, address, matches!(from, Loc::Last(_)));
        }
        let value = if let Loc::Int(_) = to {
            self.integer(from)
        } else if let Loc::Real(_) = to {
            self.real(from)
        } else {
            self.content(from)
        };
        match tag_of(to) {
            None => {
                let tag = self.tag(from);
                self.put_value(to, tag, value);
            }
            tag if tag == tag_of(from) => self.put_word(to, value),
            // Only after a check that fails.
            _ => _ = self.interpret(),
        }
    }

    /// With `is_taken` the value is moved.
    pub fn copy_from(&mut self, to: Loc, (base, offset): Address, is_taken: bool) {
        if let Some(wanted) = tag_of(to) {
            if wanted == OBJECT {
                let tag = self.load(base, offset);
                let is_object = self.is(tag, IntCC::Equal, OBJECT);
                self.require(is_object);
            }
            let content = self.content_at((base, offset), wanted);
            if is_taken && wanted == OBJECT {
                let undefined = self.constant(UNDEFINED);
                self.store(undefined, base, offset);
            }
            return if wanted == NUMBER { self.put_number(to, content) } else { self.put_word(to, content) };
        }
        let (tag, content) = (self.load(base, offset), self.load(base, offset + CONTENT));
        if is_taken {
            let undefined = self.constant(UNDEFINED);
            self.store(undefined, base, offset);
        } else {
            let has_parts = self.is(tag, IntCC::Equal, COMPOUND);
            self.when(has_parts, false, |it| {
                let holders = it.load(content, it.layout.holders);
                let holders = it.builder.ins().iadd_imm_s(holders, 1);
                it.store(holders, content, it.layout.holders);
            });
        }
        self.put_value(to, tag, content);
    }

    /// Whether a transaction lets a slot be written without more ado.
    pub fn is_writable(&mut self, (base, offset): Address) -> Value {
        let mark = self.builder.ins().uload32(ACCESS, base, offset + MARK);
        let writable = self.builder.ins().uload32(ACCESS, self.machine, offset_of!(Machine, writable) as i32);
        self.builder.ins().icmp(IntCC::Equal, mark, writable)
    }

    fn put_value(&mut self, to: Loc, tag: Value, content: Value) {
        let Some((base, offset)) = self.address(to) else { return };
        if to.is_slot() {
            let is_writable = self.is_writable((base, offset));
            let is_barred = self.is(is_writable, IntCC::Equal, 0);
            self.when(is_barred, true, |it| {
                let slot = match to {
                    Loc::Field(word, offset) => (it.word(word), offset),
                    Loc::Static(slot) => (it.constant(0), slot),
                    _ => return,
                };
                let slot = it.builder.ins().iadd_imm_s(slot.0, i64::from(slot.1));
                it.call(jit::claim as *const (), &[it.machine, slot], None);
            });
        }
        self.drop_at((base, offset), true);
        self.store(tag, base, offset);
        self.store(content, base, offset + CONTENT);
    }

    /// Lets go of the parts of a value that is about to be overwritten.
    fn drop_at(&mut self, (base, offset): Address, is_rare: bool) {
        let tag = self.load(base, offset);
        let has_parts = self.is(tag, IntCC::Equal, COMPOUND);
        self.when(has_parts, is_rare, |it| {
            let parts = it.load(base, offset + CONTENT);
            let (holders, last) = (it.load(parts, it.layout.holders), it.cold_block());
            let others = it.builder.ins().iadd_imm_s(holders, -1);
            it.unless(others, last);
            it.store(others, parts, it.layout.holders);
            it.otherwise(last, |it| _ = it.call(jit::free as *const (), &[parts], None));
        });
    }

    /// Empties a place if this was its last reader.
    pub fn release(&mut self, loc: Loc) {
        if let (Loc::Last(_), Some((base, offset))) = (loc, self.address(loc)) {
            self.drop_at((base, offset), false);
            let undefined = self.constant(UNDEFINED);
            self.store(undefined, base, offset);
        }
    }
}
