//! Arithmetic and tests.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use lockstep_ir::Function;
use lockstep_ir::objects::Binary;

use super::emit::{ACCESS, Emitter, address_of};
use super::jit;
use super::places::{BOOL, COMPOUND, MARK, NIL, NUMBER, OBJECT, UNDEFINED, tag_of};
use crate::Machine;
use crate::bytecode::{Loc, MOST, Test};

fn relations(operator: Binary) -> (IntCC, FloatCC) {
    match operator {
        Binary::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
        Binary::LessOrEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Binary::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Binary::GreaterOrEqual => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        Binary::Equal => (IntCC::Equal, FloatCC::Equal),
        _ => (IntCC::NotEqual, FloatCC::NotEqual),
    }
}

impl Emitter<'_, '_> {
    pub fn real_operation(&mut self, operator: Binary, to: Loc, a: Loc, b: Loc) {
        let (a, b) = (self.real(a), self.real(b));
        let result = match operator {
            Binary::Add => self.builder.ins().fadd(a, b),
            Binary::Subtract => self.builder.ins().fsub(a, b),
            Binary::Multiply => self.builder.ins().fmul(a, b),
            Binary::Divide => self.builder.ins().fdiv(a, b),
            _ => self.call(jit::power as *const (), &[a, b], Some(F64)),
        };
        self.put_number(to, result);
    }

    pub fn function(&mut self, function: &Function, to: Loc, argument: Loc) {
        let x = self.real(argument);
        let result = match function {
            Function::Abs => self.builder.ins().fabs(x),
            Function::Floor => self.builder.ins().floor(x),
            Function::Ceil => self.builder.ins().ceil(x),
            Function::Sqrt => self.builder.ins().sqrt(x),
            _ => {
                let function = self.constant(address_of(function));
                self.call(jit::apply as *const (), &[x, function], Some(F64))
            }
        };
        self.put_number(to, result);
    }

    pub fn require_finite(&mut self, number: Loc) {
        let x = self.real(number);
        let zero_or_nan = self.builder.ins().fsub(x, x);
        let is_finite = self.builder.ins().fcmp(FloatCC::Ordered, zero_or_nan, zero_or_nan);
        self.require(is_finite);
    }

    pub fn integer_operation(&mut self, operator: Binary, to: Loc, a: Loc, b: Loc, is_sure: bool) {
        let (x, y) = (self.integer(a), self.integer(b));
        let result = match operator {
            Binary::Add => self.builder.ins().iadd(x, y),
            Binary::Subtract => self.builder.ins().isub(x, y),
            Binary::Multiply if is_sure => self.builder.ins().imul(x, y),
            Binary::Multiply => {
                let (product, overflows) = self.builder.ins().smul_overflow(x, y);
                let fits = self.is(overflows, IntCC::Equal, 0);
                self.require(fits);
                product
            }
            _ => {
                let result = self.divide(operator, x, (y, b), is_sure);
                return self.put_number(to, result);
            }
        };
        if !is_sure {
            let shifted = self.builder.ins().iadd_imm_s(result, MOST);
            let is_exact = self.is(shifted, IntCC::UnsignedLessThanOrEqual, 2 * MOST);
            self.require(is_exact);
        }
        self.put_number(to, result);
    }

    fn divide(&mut self, operator: Binary, x: Value, (y, divisor): (Value, Loc), is_natural: bool) -> Value {
        let known = if let Loc::Number(number) = divisor { Some(number as i64).filter(|it| *it > 0) } else { None };
        match (operator, known) {
            (Binary::Quotient, _) if is_natural => self.builder.ins().udiv(x, y),
            (Binary::Quotient, _) => self.builder.ins().sdiv(x, y),
            (Binary::Modulo, Some(known)) if known.count_ones() == 1 => self.builder.ins().band_imm_s(x, known - 1),
            _ if is_natural => self.builder.ins().urem(x, y),
            (Binary::Remainder, _) => self.builder.ins().srem(x, y),
            _ => {
                let rest = self.builder.ins().srem(x, y);
                // Negative if the rest is not 0 and its sign is not the divisor's.
                let (negated, is_downward) = (self.builder.ins().ineg(rest), self.is(y, IntCC::SignedLessThan, 0));
                let sign = if known.is_some() { rest } else { self.builder.ins().select(is_downward, negated, rest) };
                let mask = self.builder.ins().sshr_imm_s(sign, 63);
                let correction = self.builder.ins().band(mask, y);
                self.builder.ins().iadd(rest, correction)
            }
        }
    }

    /// Gives something other than 0 if it holds.
    pub fn test(&mut self, test: &Test) -> Value {
        match *test {
            Test::True(loc) => match self.address(loc) {
                Some(address) => self.content_at(address, BOOL),
                None if tag_of(loc) == Some(BOOL) => self.content(loc),
                None => self.constant(0),
            },
            Test::Reals(operator, a, b) => {
                let (a, b) = (self.real(a), self.real(b));
                self.builder.ins().fcmp(relations(operator).1, a, b)
            }
            Test::Integers(operator, a, b) => {
                let (a, b) = (self.integer(a), self.integer(b));
                self.builder.ins().icmp(relations(operator).0, a, b)
            }
            Test::Equal(a, b) if tag_of(b).is_some() => self.equals(a, b),
            Test::Equal(a, b) if tag_of(a).is_some() => self.equals(b, a),
            Test::Defined(loc) => {
                let tag = self.tag(loc);
                self.is(tag, IntCC::NotEqual, UNDEFINED)
            }
            Test::Whole(loc) => {
                let (x, most) = (self.real(loc), self.builder.ins().f64const(MOST as f64));
                let (size, floor) = (self.builder.ins().fabs(x), self.builder.ins().floor(x));
                let is_small = self.builder.ins().fcmp(FloatCC::LessThanOrEqual, size, most);
                let is_whole = self.builder.ins().fcmp(FloatCC::GreaterThanOrEqual, floor, x);
                self.builder.ins().band(is_small, is_whole)
            }
            Test::Contains(whole, element) => self.contains(whole, element),
            Test::Constructed(Loc::Object(word)) | Test::Class(Loc::Object(word), _) => {
                let object = self.word(word);
                let head = self.head(object);
                let mark = self.builder.ins().uload32(ACCESS, head, MARK);
                let Test::Class(_, class) = test else { return self.builder.ins().band_imm_s(mark, 1) };
                let found = self.builder.ins().ushr_imm_s(mark, 1);
                self.is(found, IntCC::Equal, class.0.into())
            }
            Test::Remote(Loc::Object(word)) => {
                let object = self.word(word);
                let head = self.head(object);
                let (tag, cpu) = (self.load(head, 0), self.content_at((head, 0), OBJECT));
                let here = self.load(self.machine, offset_of!(Machine, here) as i32);
                let (is_deployed, is_elsewhere) =
                    (self.is(tag, IntCC::Equal, OBJECT), self.builder.ins().icmp(IntCC::NotEqual, cpu, here));
                let may_be = self.builder.ins().band(is_deployed, is_elsewhere);
                self.answer(may_be, true, |it| it.constant(0), |it| it.interpret())
            }
            _ => self.interpret(),
        }
    }

    /// One of two answers, as the condition says.
    pub fn answer(
        &mut self,
        condition: Value,
        is_rare: bool,
        no: impl FnOnce(&mut Self) -> Value,
        yes: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let answer = self.builder.declare_var(I64);
        let define = |it: &mut Self, value: Value| {
            let is_narrow = it.builder.func.dfg.value_type(value) == I8;
            let value = if is_narrow { it.builder.ins().uextend(I64, value) } else { value };
            it.builder.def_var(answer, value);
        };
        let value = no(self);
        define(self, value);
        self.when(condition, is_rare, |it| {
            let value = yes(it);
            define(it, value);
        });
        self.builder.use_var(answer)
    }

    /// The second is a word or a constant.
    fn equals(&mut self, any: Loc, scalar: Loc) -> Value {
        let wanted = tag_of(scalar).unwrap_or(COMPOUND);
        let (tag, expected) = (self.tag(any), self.content(scalar));
        let mut answer = self.is(tag, IntCC::Equal, wanted);
        let found = match self.address(any) {
            Some(address) => Some(self.content_at(address, wanted)),
            None => (tag_of(any) == Some(wanted)).then(|| self.content(any)),
        };
        if let Some(found) = found.filter(|_| wanted != NIL) {
            let is_same = match wanted {
                NUMBER => self.builder.ins().fcmp(FloatCC::Equal, found, expected),
                _ => self.builder.ins().icmp(IntCC::Equal, found, expected),
            };
            answer = self.builder.ins().band(answer, is_same);
        }
        self.release(any);
        answer
    }
}
