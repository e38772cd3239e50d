//! Writes statements in Cranelift's intermediate form.
//!
//! A function takes a pointer to each [`Space`] and one to a context. It returns the sum of all that must be finite.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2};
use cranelift_codegen::ir::{
    AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature, StackSlotData, StackSlotKind, Type, Value,
};
use cranelift_frontend::FunctionBuilder;
use lockstep_ir::{Binary, Function, Unary};

use super::jit;
use super::schedule::{Statement, Term};
use super::tape::{Kind, Map, Place};
use crate::equations::outside::External;

/// The parameter that follows the spaces.
pub const CONTEXT: usize = 5;
const HAS_VECTORS: bool = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
/// A loop over vectors is unrolled until it has about this many terms, and at most four times.
const UNROLLED: usize = 64;
/// Aliasing and alignment are left open, so a vector may start at any number.
const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();

/// What straight code, or the body of a loop, has computed so far.
#[derive(Default)]
struct Scope {
    values: Map<(Term, Vec<Value>), Value>,
    /// Eight times the round, in a loop.
    counter: Option<Value>,
    vectors: bool,
    /// What must be finite: a sum, and the values that are not in it yet.
    sum: Option<Value>,
    unchecked: Vec<Value>,
}

pub struct Emitter<'a, 'b> {
    builder: &'a mut FunctionBuilder<'b>,
    parameters: Vec<Value>,
    pointer: Type,
    /// What the code refers to by index.
    externals: &'a mut Vec<External>,
    /// The comparison behind a truth value.
    flags: Map<Value, Value>,
}

pub fn emit(builder: &mut FunctionBuilder, pointer: Type, statements: &[Statement], externals: &mut Vec<External>) {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let parameters = builder.block_params(entry).to_vec();
    let (mut emitter, mut scope) =
        (Emitter { builder, parameters, pointer, externals, flags: Map::default() }, Scope::default());
    for statement in statements {
        let done = if statement.rounds > 1 { emitter.repeat(statement, &mut scope) } else { 0 };
        (done..statement.rounds).for_each(|round| emitter.round(&statement.terms, round, &mut scope));
    }
    let sum = emitter.total(&mut scope).unwrap_or_else(|| builder.ins().f64const(0.0));
    builder.ins().return_(&[sum]);
    builder.seal_all_blocks();
}

fn takes_vectors(term: &Term) -> bool {
    use Binary::{Add, Divide, Max, Min, Multiply, Subtract};
    matches!(
        term.kind,
        Kind::Number(_)
            | Kind::Load(_)
            | Kind::Store(..)
            | Kind::Check
            | Kind::Unary(Unary::Negate)
            | Kind::Call(Function::Abs | Function::Sqrt)
            | Kind::Binary(Add | Subtract | Multiply | Divide | Min | Max)
    )
}

fn is_invariant(term: &Term) -> bool {
    term.stride == 0 && matches!(term.kind, Kind::Number(_) | Kind::Load(_))
}

impl Emitter<'_, '_> {
    /// Writes a loop, and returns how many rounds it covers.
    fn repeat(&mut self, Statement { terms, rounds }: &Statement, outer: &mut Scope) -> usize {
        let vectors = HAS_VECTORS && terms.iter().all(takes_vectors);
        let (lanes, copies) = if vectors { (2, (UNROLLED / terms.len()).clamp(1, 4).min(rounds / 2)) } else { (1, 1) };
        let covered = rounds - rounds % (lanes * copies);
        let mut scope = Scope { vectors, ..Scope::default() };
        let widened = |this: &mut Self, value| if vectors { this.builder.ins().splat(F64X2, value) } else { value };
        for &term in terms.iter().filter(|term| is_invariant(term)) {
            let value = self.value(term, Vec::new(), outer);
            scope.values.entry((term, Vec::new())).or_insert_with(|| widened(self, value));
        }
        let (body, after) = (self.builder.create_block(), self.builder.create_block());
        let (start, zero) = (self.builder.ins().iconst(self.pointer, 0), self.builder.ins().f64const(0.0));
        let zero = widened(self, zero);
        self.builder.ins().jump(body, &[start, zero].map(BlockArg::Value));

        self.builder.switch_to_block(body);
        let counter = self.builder.append_block_param(body, self.pointer);
        scope.sum = Some(self.builder.append_block_param(body, if vectors { F64X2 } else { F64 }));
        scope.counter = Some(counter);
        (0..copies).for_each(|copy| self.round(terms, copy * lanes, &mut scope));
        let sum = self.total(&mut scope).unwrap_or(zero);
        let next = self.builder.ins().iadd_imm_s(counter, (8 * lanes * copies) as i64);
        let more = self.builder.ins().icmp_imm_s(IntCC::NotEqual, next, 8 * covered as i64);
        self.builder.ins().brif(more, body, &[next, sum].map(BlockArg::Value), after, &[]);

        self.builder.switch_to_block(after);
        for lane in 0..lanes as u8 {
            let part = if vectors { self.builder.ins().extractlane(sum, lane) } else { sum };
            self.check(part, outer);
        }
        covered
    }

    fn round(&mut self, terms: &[Term], round: usize, scope: &mut Scope) {
        let mut stack = Vec::new();
        for &Term { kind, stride } in terms {
            let moved = |place: Place| Place { index: place.index.wrapping_add_signed(stride * round as i32), ..place };
            let stride = if scope.counter.is_some() { stride } else { 0 };
            let (kind, count) = match kind {
                Kind::Load(place) => (Kind::Load(moved(place)), 0),
                Kind::Store(place, checked) => (Kind::Store(moved(place), checked), 1),
                Kind::Number(_) | Kind::Solve(..) => (kind, 0),
                Kind::Unary(_) | Kind::Call(_) | Kind::Reached(_) | Kind::Check => (kind, 1),
                Kind::Binary(_) => (kind, 2),
                Kind::Select => (kind, 3),
                Kind::External(_, count) => (kind, count as usize),
            };
            let operands = stack.split_off(stack.len() - count);
            if let Kind::Store(place, _) = kind {
                self.store(place, stride, operands[0], scope);
            }
            match kind {
                Kind::Store(_, true) | Kind::Check => self.check(operands[0], scope),
                Kind::Store(..) => {}
                _ => stack.push(self.value(Term { kind, stride }, operands, scope)),
            }
        }
    }

    fn check(&mut self, value: Value, scope: &mut Scope) {
        scope.unchecked.push(value);
        if scope.unchecked.len() == 4 {
            self.total(scope);
        }
    }

    /// Only the last addition waits for the sum so far.
    fn total(&mut self, scope: &mut Scope) -> Option<Value> {
        scope.sum = scope.unchecked.drain(..).chain(scope.sum).reduce(|x, y| self.builder.ins().fadd(x, y));
        scope.sum
    }

    fn address(&mut self, place: Place, stride: i32, scope: &Scope) -> (Value, i32) {
        let mut base = self.parameters[place.space as usize];
        if let Some(mut offset) = scope.counter {
            if stride != 1 {
                let stride = self.builder.ins().iconst(self.pointer, i64::from(stride));
                offset = self.builder.ins().imul(offset, stride);
            }
            base = self.builder.ins().iadd(base, offset);
        }
        (base, 8 * place.index as i32)
    }

    fn load(&mut self, place: Place, stride: i32, scope: &Scope) -> Value {
        let (base, offset) = self.address(place, stride, scope);
        if !scope.vectors || stride == 1 {
            return self.builder.ins().load(if scope.vectors { F64X2 } else { F64 }, ACCESS, base, offset);
        }
        let [low, high] = [0, 8 * stride].map(|lane| self.builder.ins().load(F64, ACCESS, base, offset + lane));
        let both = self.builder.ins().splat(F64X2, low);
        self.builder.ins().insertlane(both, high, 1)
    }

    fn store(&mut self, place: Place, stride: i32, value: Value, scope: &mut Scope) {
        let (base, offset) = self.address(place, stride, scope);
        scope.values.insert((Term { kind: Kind::Load(place), stride }, Vec::new()), value);
        if !scope.vectors || stride == 1 {
            self.builder.ins().store(ACCESS, value, base, offset);
            return;
        }
        for lane in 0..2 {
            let part = self.builder.ins().extractlane(value, lane);
            self.builder.ins().store(ACCESS, part, base, offset + 8 * stride * i32::from(lane));
        }
    }

    fn value(&mut self, term: Term, operands: Vec<Value>, scope: &mut Scope) -> Value {
        let key = (term, operands);
        if let Some(&value) = scope.values.get(&key) {
            return value;
        }
        let value = match (term.kind, &key.1[..]) {
            (Kind::Number(bits), _) => self.builder.ins().f64const(f64::from_bits(bits)),
            (Kind::Load(place), _) => self.load(place, term.stride, scope),
            (Kind::Unary(Unary::Negate), &[x]) => self.builder.ins().fneg(x),
            (Kind::Unary(Unary::Not), &[x]) => {
                let zero = self.builder.ins().f64const(0.0);
                self.binary(Binary::Equal, x, zero)
            }
            (Kind::Binary(operator), &[x, y]) => self.binary(operator, x, y),
            (Kind::Call(Function::Abs), &[x]) => self.builder.ins().fabs(x),
            (Kind::Call(Function::Sqrt), &[x]) => self.builder.ins().sqrt(x),
            (Kind::Call(Function::Floor), &[x]) => self.builder.ins().floor(x),
            (Kind::Call(Function::Ceil), &[x]) => self.builder.ins().ceil(x),
            (Kind::Call(function), &[x]) => self.call(jit::function(function) as usize, &[x]),
            (Kind::Select, &[condition, then, otherwise]) => {
                let flag = self.flag(condition);
                self.builder.ins().select(flag, then, otherwise)
            }
            (Kind::Reached(inclusive), &[x]) => {
                let inclusive = self.builder.ins().iconst(self.pointer, i64::from(inclusive));
                self.call(jit::reached as *const () as usize, &[self.parameters[CONTEXT], inclusive, x])
            }
            (Kind::External(external, _), operands) => self.external(external, operands),
            (kind, _) => unreachable!("{kind:?} has no value"),
        };
        scope.values.insert(key, value);
        value
    }

    fn flag(&mut self, truth: Value) -> Value {
        self.flags.get(&truth).copied().unwrap_or_else(|| {
            let zero = self.builder.ins().f64const(0.0);
            self.builder.ins().fcmp(FloatCC::NotEqual, truth, zero)
        })
    }

    fn binary(&mut self, operator: Binary, x: Value, y: Value) -> Value {
        let flag = match operator {
            Binary::Add => return self.builder.ins().fadd(x, y),
            Binary::Subtract => return self.builder.ins().fsub(x, y),
            Binary::Multiply => return self.builder.ins().fmul(x, y),
            Binary::Divide => return self.builder.ins().fdiv(x, y),
            Binary::Min => return self.builder.ins().fmin(x, y),
            Binary::Max => return self.builder.ins().fmax(x, y),
            Binary::Power => return self.call(jit::power as *const () as usize, &[x, y]),
            Binary::Atan2 => return self.call(jit::atan2 as *const () as usize, &[x, y]),
            Binary::Quotient | Binary::Remainder | Binary::Modulo => {
                let ratio = self.builder.ins().fdiv(x, y);
                let rounding = self.builder.ins();
                let whole = if operator == Binary::Modulo { rounding.floor(ratio) } else { rounding.trunc(ratio) };
                let product = self.builder.ins().fmul(whole, y);
                return if operator == Binary::Quotient { whole } else { self.builder.ins().fsub(x, product) };
            }
            Binary::Less => self.builder.ins().fcmp(FloatCC::LessThan, x, y),
            Binary::LessOrEqual => self.builder.ins().fcmp(FloatCC::LessThanOrEqual, x, y),
            Binary::Greater => self.builder.ins().fcmp(FloatCC::GreaterThan, x, y),
            Binary::GreaterOrEqual => self.builder.ins().fcmp(FloatCC::GreaterThanOrEqual, x, y),
            Binary::Equal => self.builder.ins().fcmp(FloatCC::Equal, x, y),
            Binary::NotEqual => self.builder.ins().fcmp(FloatCC::NotEqual, x, y),
            Binary::And | Binary::Or => {
                let (x, y) = (self.flag(x), self.flag(y));
                if operator == Binary::And { self.builder.ins().band(x, y) } else { self.builder.ins().bor(x, y) }
            }
        };
        let [one, zero] = [1.0, 0.0].map(|number| self.builder.ins().f64const(number));
        let truth = self.builder.ins().select(flag, one, zero);
        self.flags.insert(truth, flag);
        truth
    }

    fn external(&mut self, external: External, operands: &[Value]) -> Value {
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 8 * operands.len() as u32, 3);
        let room = self.builder.create_sized_stack_slot(room);
        let row = self.builder.ins().stack_addr(self.pointer, room, 0);
        for (index, &operand) in operands.iter().enumerate() {
            self.builder.ins().store(ACCESS, operand, row, 8 * index as i32);
        }
        let [index, count] =
            [self.externals.len(), operands.len()].map(|it| self.builder.ins().iconst(self.pointer, it as i64));
        self.externals.push(external);
        self.call(jit::external as *const () as usize, &[self.parameters[CONTEXT], index, row, count])
    }

    /// Calls a function of the host that returns a number.
    fn call(&mut self, address: usize, arguments: &[Value]) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params.extend(arguments.iter().map(|&it| AbiParam::new(self.builder.func.dfg.value_type(it))));
        signature.returns.push(AbiParam::new(F64));
        let signature = self.builder.import_signature(signature);
        let address = self.builder.ins().iconst(self.pointer, address as i64);
        let call = self.builder.ins().call_indirect(signature, address, arguments);
        self.builder.inst_results(call)[0]
    }
}
