//! The meaning of the instructions that stay in their frame and go on with the next.

use std::mem;

use lockstep_ir::objects::Binary;

use super::faults::{INEXACT, not_finite};
use crate::bytecode::{Index, Instruction, Loc, MOST, Test};
use crate::value::{Kind, Parts, Value};
use crate::{Effect, Machine, Result};

#[inline(always)]
pub fn real(operator: Binary, a: f64, b: f64) -> f64 {
    match operator {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a * b,
        Binary::Divide => a / b,
        _ => a.powf(b),
    }
}

#[inline(always)]
pub fn integer(operator: Binary, a: i64, b: i64) -> Option<i64> {
    match operator {
        Binary::Add => a.checked_add(b),
        Binary::Subtract => a.checked_sub(b),
        Binary::Multiply => a.checked_mul(b),
        Binary::Quotient => a.checked_div(b),
        Binary::Remainder => a.checked_rem(b),
        _ => a.checked_rem(b).map(|rest| if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest }),
    }
}

#[inline(always)]
fn compare<T: PartialOrd>(operator: Binary, a: T, b: T) -> bool {
    match operator {
        Binary::Less => a < b,
        Binary::LessOrEqual => a <= b,
        Binary::Greater => a > b,
        Binary::GreaterOrEqual => a >= b,
        Binary::Equal => a == b,
        _ => a != b,
    }
}

impl Machine {
    pub(crate) fn test(&mut self, test: &Test) -> Result<bool> {
        Ok(match *test {
            Test::True(loc) => matches!(self.read(loc), Value::Bool(true)),
            Test::Reals(operator, a, b) => compare(operator, self.real(a), self.real(b)),
            Test::Integers(operator, a, b) => compare(operator, self.integer(a), self.integer(b)),
            Test::Equal(a, b) => {
                let (a, b) = (self.take(a), self.take(b));
                if let (Value::Compound(a), Value::Compound(b)) = (&a, &b)
                    && !a.is(b)
                    && a.items().len() == b.items().len()
                {
                    self.charge(a.weight().min(b.weight()) / 8);
                }
                a == b
            }
            Test::Defined(loc) => !matches!(self.held_in(loc), Some(Value::Undefined)),
            Test::Whole(loc) => self.real(loc).abs() <= MOST as f64 && self.real(loc) == self.real(loc) as i64 as f64,
            Test::Contains(whole, element) => {
                let (element, parts) = (self.take(element), self.parts(whole));
                let (found, work) =
                    (parts.contains(&element), if parts.kind == Kind::Sequence { parts.count() } else { 0 });
                self.charge(work as u64 / 8);
                self.release(whole);
                found
            }
            Test::Subset(a, b) => {
                let (part, whole) = (self.parts(a), self.parts(b));
                let mut keys = part.items().iter().step_by(part.stride());
                let is_subset = part.count() <= whole.count() && keys.all(|key| whole.find(key).is_some());
                self.charge((part.count() - keys.len()) as u64);
                self.release(a);
                self.release(b);
                is_subset
            }
            Test::Shape(loc, kind, label, count) => self.held_in(loc).and_then(Value::parts).is_some_and(|parts| {
                (parts.kind, parts.label) == (kind, label) && count.is_none_or(|count| parts.count() == count as usize)
            }),
            Test::Is(loc, ref ty) => {
                let value = self.take(loc);
                self.fits(&value, ty)?
            }
            Test::Remote(object) => self.is_remote(self.object(object)),
            Test::Constructed(object) => self.heap.is_constructed(self.object(object)),
            Test::Class(object, class) => self.class_of(self.object(object)) == class,
        })
    }

    pub(crate) fn step(&mut self, instruction: &Instruction) -> Result<()> {
        use Instruction as I;
        match *instruction {
            I::Move(to, from) => {
                let value = self.take(from);
                self.put(to, value);
            }
            I::Clear(loc) => self.put(loc, Value::Undefined),
            I::Real(operator, to, a, b) => self.put(to, Value::Number(real(operator, self.real(a), self.real(b)))),
            I::Function(function, to, a) => self.put(to, Value::Number(function.apply(self.real(a)))),
            I::Finite(loc) if self.real(loc).is_finite() => {}
            I::Finite(_) => return Err(not_finite()),
            I::Integer(operator, to, a, b, is_sure) => match integer(operator, self.integer(a), self.integer(b)) {
                Some(result) if is_sure || result.abs() <= MOST => self.put_integer(to, result),
                _ => {
                    let result = Value::Number(real(operator, self.real(a), self.real(b)));
                    return Err(self.fault(INEXACT.0, &result, INEXACT.1));
                }
            },
            I::Length(to, whole) => {
                self.put_integer(to, self.parts(whole).items().len() as i64);
                self.release(whole);
            }
            I::Item(to, whole, index, counts) => {
                let at = self.integer(index) - i64::from(counts == Index::Element);
                let parts = self.parts(whole);
                let item =
                    parts.items().get(at as usize).ok_or_else(|| self.missing(parts, &self.read(index)))?.clone();
                self.put(to, item);
                self.release(whole);
            }
            I::Lookup(to, whole, key) => {
                let (key, parts) = (self.take(key), self.parts(whole));
                let item = parts.items()[self.index_of(parts, &key)?].clone();
                self.put(to, item);
                self.release(whole);
            }
            I::Update(variable, ref update) => self.update(variable, update)?,
            I::Store(variable, ref path, value, _) => self.store(variable, path, value)?,
            I::Enter(cost) => self.enter_timed(cost),
            _ => self.rare_step(instruction)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn rare_step(&mut self, instruction: &Instruction) -> Result<()> {
        use Instruction as I;
        match *instruction {
            I::Fail(ref failure) => {
                return Err(match failure.shown {
                    Some(shown) => self.fault(&failure.message, &self.read(shown), &failure.hint),
                    None => super::faults::error(&failure.message, &failure.hint),
                });
            }
            I::Make(to, kind, label, ref items) => {
                let room = items.len().max(if kind == Kind::Sequence { label as usize } else { 0 });
                let mut parts = Parts::of(kind, room, items.iter().map(|item| self.take(*item)));
                match kind {
                    Kind::Set | Kind::Map => self.sort(&mut parts, kind)?,
                    Kind::Record => parts = parts.labelled(label, self.code.uncompared[label as usize]),
                    Kind::Closure => parts = parts.labelled(label, 0),
                    _ => {}
                }
                self.put_new(to, parts.into())?;
            }
            I::Text(to, number, ref text) => {
                self.texts.resize(self.texts.len().max(number as usize + 1), Value::Undefined);
                if let known @ Value::Undefined = &mut self.texts[number as usize] {
                    *known = Value::text(text);
                }
                self.put(to, self.texts[number as usize].clone());
            }
            I::Range(to, from, upto) => {
                self.put_new(to, super::operators::range(self.real(from), self.real(upto))?.into())?
            }
            I::Unary(operator, to, a) => {
                let a = self.take_parts(a);
                let result = self.unary(operator, &a)?;
                self.put_new(to, result.into())?;
            }
            I::Binary(operator, to, a, b) => {
                let (a, b) = (self.take_parts(a), self.take(b));
                let result = self.binary(operator, &a, &b)?;
                self.put_new(to, result.into())?;
            }
            I::Divide(to, whole, way, is_right) => {
                let side = super::operators::divide(self.parts(whole), self.integer(way) as usize, is_right);
                self.put_new(to, side.map_or(Value::Nil, Value::from))?;
            }
            I::Locate(to, object, field) => self.put_integer(to, self.place(Some(self.object(object)), field).0.into()),
            I::Time(_) if self.now.nanos() > MOST => {
                return Err(self.fault(
                    INEXACT.0,
                    &Value::Number(self.now.nanos() as f64),
                    "`time` counts nanoseconds, which are exact for 104 days",
                ));
            }
            I::Time(to) => self.put_integer(to, self.now.nanos()),
            I::ThreadId(to) => self.put_integer(to, self.thread.serial as i64),
            I::History(to, history, object, ref counters) => {
                let count = self.history(history, object.map(|object| self.object(object)), counters);
                self.put_integer(to, count as i64);
            }
            I::Cost(cost, amount) => self.set_cost(cost, self.real(amount)),
            I::Raise(event) => self.send(Effect::Raise(event))?,
            I::Construct(object) => self.heap.construct(self.object(object)),
            I::Catch(value, origin) => {
                let caught = (mem::take(&mut self.thread.outcome), mem::take(&mut self.thread.origin));
                self.put(value, caught.0);
                self.put(origin, caught.1);
            }
            I::Check(value, ref ty, is_deep) => self.require_type(&self.read(value), ty, is_deep)?,
            I::Invariant(object) => self.check_invariant(self.object(object))?,
            I::Allocate(to, class) => {
                let object = self.allocate(class)?;
                self.put(to, Value::Object(object));
            }
            I::Native(to, native, ref details) => {
                let result = self.native(native, &details.0, &details.1)?;
                self.put_new(to, result)?;
            }
            I::Start(object) => self.send(Effect::Start(self.object(object), self.span()))?,
            I::Stop(object) => self.send(Effect::Stop(self.object(object), self.span()))?,
            I::Prioritise(cpu, priority, ref routines) => {
                let (cpu, priority, span) = (self.object(cpu), self.real(priority), self.span());
                self.announce(Effect::Prioritise { cpu, routines: routines.to_vec(), priority, span })?;
            }
            I::Break(number, holds) => self.end_probe(number, matches!(self.read(holds), Value::Bool(true)), None),
            _ => unreachable!("the other instructions are done before they get here"),
        }
        Ok(())
    }

    pub(super) fn take_parts(&mut self, loc: Loc) -> Parts {
        match self.take(loc) {
            Value::Compound(parts) => parts,
            _ => unreachable!("an operand is of the kind that its operator needs"),
        }
    }

    /// Of a value that was just made, and may be too large.
    #[inline]
    pub(super) fn put_new(&mut self, to: Loc, value: Value) -> Result<()> {
        if let Value::Compound(parts) = &value {
            parts.check_size()?;
            self.charge(parts.items().len() as u64);
        }
        self.put(to, value);
        Ok(())
    }
}
