//! Writes a piece of a body in Cranelift's intermediate form: its flow, its exits, and its calls of the interpreter.

use std::mem::offset_of;

use std::ops::Range;
use std::ptr;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, InstBuilder, MemFlagsData, Signature, StackSlot, StackSlotData, StackSlotKind, Type, Value,
};
use cranelift_frontend::{FunctionBuilder, Variable};

use super::is_exit;
use super::jit::{self, FAULT, Layout};
use super::loops::{Known, Plan};
use crate::Machine;
use crate::bytecode::{Body, Instruction, Liveness, Loc, THIS, Test, Use};

pub const ACCESS: MemFlagsData = MemFlagsData::trusted();
const FUEL: i32 = offset_of!(Machine, budget.fuel) as i32;

/// The order of [`Emitter::bases`].
pub const WORDS: usize = 0;
pub const VALUES: usize = 1;
pub const SLOTS: usize = 2;

pub struct Emitter<'a, 'b> {
    pub builder: &'a mut FunctionBuilder<'b>,
    pub layout: &'a Layout,
    pub body: &'a Body,
    liveness: &'a Liveness,
    pub machine: Value,
    pub bases: [Variable; 3],
    pub words: Vec<Variable>,
    fuel: Variable,
    /// Room for a value that a helper looks at.
    pub scratch: StackSlot,
    /// The instruction that is being written.
    pub at: usize,
    /// For the instructions that are jumped to.
    pub blocks: Vec<Option<Block>>,
    /// Each with its instruction, the words that it writes back, and the fuel that it gives back.
    exits: Vec<(Block, usize, Vec<u32>, i64)>,
    failed: Block,
    pub known: Known,
}

pub fn emit(
    builder: &mut FunctionBuilder,
    layout: &Layout,
    body: &Body,
    liveness: &Liveness,
    reached: &[bool],
    start: usize,
) {
    let (entry, failed) = (builder.create_block(), builder.create_block());
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let parameters = builder.block_params(entry).to_vec();
    let bases = [1, 2, 3].map(|index| {
        let base = builder.declare_var(I64);
        builder.def_var(base, parameters[index]);
        base
    });
    let words = (0..body.size.words).map(|word| builder.declare_var(type_of(word))).collect();
    let (machine, fuel) = (parameters[0], builder.declare_var(I64));
    let scratch = builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 16, 3));
    let mut blocks = vec![None; body.code.len()];
    let jumps = (0..body.code.len()).filter(|at| reached[*at]).filter_map(|at| body.successors(at)[1]);
    for target in jumps.chain([start]) {
        blocks[target].get_or_insert_with(|| builder.create_block());
    }
    let (exits, known) = Default::default();
    let mut it = Emitter {
        builder,
        layout,
        body,
        liveness,
        machine,
        bases,
        words,
        fuel,
        scratch,
        at: start,
        blocks,
        exits,
        failed,
        known,
    };

    it.load_fuel();
    liveness.words(start).for_each(|word| it.load_word(word));

    let first = it.block(start);
    it.builder.ins().jump(first, &[]);
    it.write(0..body.code.len(), reached, Some(start));
    it.finish();
}

fn type_of(word: u32) -> Type {
    if word.is_multiple_of(2) { F64 } else { I64 }
}

/// The address of something that outlives the piece, because its body owns both.
pub fn address_of<T>(item: &T) -> i64 {
    ptr::from_ref(item).expose_provenance() as i64
}

/// The places that an instruction uses, and how.
pub fn uses(instruction: &Instruction) -> Vec<(Loc, Use)> {
    let mut all = Vec::new();
    instruction.clone().visit(&mut |loc, how| all.push((*loc, how)));
    all
}

impl Emitter<'_, '_> {
    pub fn constant(&mut self, integer: i64) -> Value {
        self.builder.ins().iconst(I64, integer)
    }

    pub fn load(&mut self, address: Value, offset: i32) -> Value {
        self.builder.ins().load(I64, ACCESS, address, offset)
    }

    pub fn store(&mut self, value: Value, address: Value, offset: i32) {
        self.builder.ins().store(ACCESS, value, address, offset);
    }

    pub fn is(&mut self, value: Value, relation: IntCC, integer: i64) -> Value {
        self.builder.ins().icmp_imm_s(relation, value, integer)
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Goes on here if the condition holds.
    pub fn unless(&mut self, condition: Value, otherwise: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, next, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    /// Writes code that runs if the condition holds.
    pub fn when(&mut self, condition: Value, is_rare: bool, write: impl FnOnce(&mut Self)) {
        let (then, done) =
            (if is_rare { self.cold_block() } else { self.builder.create_block() }, self.builder.create_block());
        self.builder.ins().brif(condition, then, &[], done, &[]);
        self.builder.switch_to_block(then);
        write(self);
        self.go_on_in(done);
    }

    pub fn go_on_in(&mut self, block: Block) {
        self.builder.ins().jump(block, &[]);
        self.builder.switch_to_block(block);
    }

    /// Ends the quick way of doing something, and writes the slow one.
    pub fn otherwise(&mut self, slow: Block, write: impl FnOnce(&mut Self)) {
        let done = self.builder.create_block();
        self.builder.ins().jump(done, &[]);
        self.builder.switch_to_block(slow);
        write(self);
        self.go_on_in(done);
    }

    pub fn call(&mut self, function: *const (), arguments: &[Value], result: Option<Type>) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params.extend(arguments.iter().map(|it| AbiParam::new(self.builder.func.dfg.value_type(*it))));
        signature.returns.extend(result.map(AbiParam::new));
        let (signature, callee) = (self.builder.import_signature(signature), self.constant(function.addr() as i64));
        let call = self.builder.ins().call_indirect(signature, callee, arguments);
        self.builder.inst_results(call).first().copied().unwrap_or(callee)
    }

    pub fn block(&self, at: usize) -> Block {
        self.blocks[at].expect("every target has a block")
    }

    fn load_word(&mut self, word: u32) {
        let words = self.builder.use_var(self.bases[WORDS]);
        let value = self.builder.ins().load(type_of(word), ACCESS, words, 8 * word as i32);
        self.builder.def_var(self.words[word as usize], value);
    }

    pub fn store_word(&mut self, word: u32) {
        let (value, words) = (self.builder.use_var(self.words[word as usize]), self.builder.use_var(self.bases[WORDS]));
        self.store(value, words, 8 * word as i32);
    }

    fn load_fuel(&mut self) {
        let fuel = self.load(self.machine, FUEL);
        self.builder.def_var(self.fuel, fuel);
    }

    fn store_fuel(&mut self, more: i64) {
        let fuel = self.builder.use_var(self.fuel);
        let fuel = self.builder.ins().iadd_imm_s(fuel, more);
        self.store(fuel, self.machine, FUEL);
    }

    /// Does something that counts steps.
    pub fn with_fuel<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        self.store_fuel(0);
        let result = write(self);
        self.load_fuel();
        result
    }

    /// Objects are left out, since their words are written through.
    fn words_read(&self) -> Vec<u32> {
        let read = uses(&self.body.code[self.at]).into_iter().filter(|(_, how)| *how != Use::Write);
        read.filter_map(|(loc, _)| loc.word().filter(|_| !matches!(loc, Loc::Object(_)))).collect()
    }

    /// A way out to the interpreter, for when the present instruction is sure to fail there.
    pub fn fault(&mut self) -> Block {
        let block = self.cold_block();
        self.exits.push((block, self.at, self.words_read(), 0));
        block
    }

    pub fn require(&mut self, condition: Value) {
        let fault = self.fault();
        self.unless(condition, fault);
    }

    pub fn exit(&mut self, is_rare: bool, fuel: i64) -> Block {
        let block = if is_rare { self.cold_block() } else { self.builder.create_block() };
        let live = self.liveness.words(self.at).filter(|word| Some(*word) != THIS.word()).collect();
        self.exits.push((block, self.at, live, fuel));
        block
    }

    fn finish(&mut self) {
        for (block, at, words, fuel) in std::mem::take(&mut self.exits) {
            self.builder.switch_to_block(block);
            words.into_iter().for_each(|word| self.store_word(word));
            self.store_fuel(fuel);
            let at = self.constant(at as i64);
            self.builder.ins().return_(&[at]);
        }
        self.builder.switch_to_block(self.failed);
        self.builder.set_cold_block(self.failed);
        let fault = self.constant(FAULT as i64);
        self.builder.ins().return_(&[fault]);
        self.builder.seal_all_blocks();
    }

    /// Has the interpreter do the present instruction, or its test. Gives the answer to that.
    pub fn interpret(&mut self) -> Value {
        use Instruction as I;
        let instruction = &self.body.code[self.at];
        self.words_read().into_iter().for_each(|word| self.store_word(word));
        let (helper, subject) = match instruction {
            I::Branch(test, ..) => (jit::test as *const (), address_of(test)),
            _ => (jit::step as *const (), address_of(instruction)),
        };
        let arguments = [self.machine, self.constant(subject), self.constant(self.at as i64)];
        let answer = self.with_fuel(|it| it.call(helper, &arguments, Some(I64)));
        let is_fine = self.is(answer, IntCC::NotEqual, FAULT as i64);
        self.unless(is_fine, self.failed);
        if matches!(
            instruction,
            I::Check(..) | I::Invariant(_) | I::Allocate(..) | I::Native(..) | I::Branch(Test::Is(..), ..)
        ) {
            for which in [WORDS, VALUES, SLOTS] {
                let arguments = [self.machine, self.constant(which as i64)];
                let base = self.call(jit::base as *const (), &arguments, Some(I64));
                self.builder.def_var(self.bases[which], base);
            }
        }
        for (loc, how) in uses(instruction) {
            loc.word().into_iter().filter(|_| how == Use::Write).for_each(|word| self.load_word(word));
        }

        answer
    }

    pub fn is_target(&self, at: usize) -> bool {
        self.blocks[at].is_some()
    }

    /// Counts steps, and gives the fuel that is left.
    pub fn spend(&mut self, steps: Value) -> Value {
        let fuel = self.builder.use_var(self.fuel);
        let fuel = self.builder.ins().isub(fuel, steps);
        self.builder.def_var(self.fuel, fuel);
        fuel
    }

    /// The first instruction has a block. Within the quick copy of a loop, the piece's start is not given.
    pub fn write(&mut self, range: Range<usize>, reached: &[bool], start: Option<usize>) {
        let (mut is_open, body) = (false, self.body);
        self.at = range.start;
        while range.contains(&self.at) {
            let at = self.at;
            if let Some(block) = self.blocks[at].filter(|_| reached[at]) {
                if is_open {
                    self.builder.ins().jump(block, &[]);
                }
                self.builder.switch_to_block(block);
                let is_entered_within =
                    |plan: &Plan| start.is_some_and(|start| start != at && plan.range.contains(&start));
                if let Some(plan) = start.and_then(|_| Plan::at(body, at)).filter(|plan| !is_entered_within(plan)) {
                    self.write_quick_copy(&plan, reached);
                }
            }
            if reached[at] {
                is_open = self.slide() || self.instruction(&body.code[at]);
            }
            self.at += 1;
        }
    }

    /// Gives whether the code goes on with the next.
    fn instruction(&mut self, instruction: &Instruction) -> bool {
        use Instruction as I;
        match *instruction {
            _ if is_exit(instruction) => {
                let exit = if let I::Fail(_) = instruction { self.fault() } else { self.exit(false, 0) };
                if let (I::Fail(_), Some(block)) = (instruction, self.builder.current_block()) {
                    self.builder.set_cold_block(block);
                }
                self.builder.ins().jump(exit, &[]);
                return false;
            }
            I::Repeat(to, _) if self.known.is_paid => return self.instruction(&I::Jump(to)),
            I::Branch(Test::Defined(slot), true, to)
                if self.known.defined.contains(&slot) && to as usize == self.at + 2 && !self.is_target(self.at + 1) =>
            {
                self.at += 1;
            }
            I::Jump(to) => {
                let to = self.block(to as usize);
                self.builder.ins().jump(to, &[]);
                return false;
            }
            I::Repeat(head, steps) => {
                let cost = self.constant(steps.into());
                let fuel = self.spend(cost);
                let (is_left, head) = (self.is(fuel, IntCC::SignedGreaterThanOrEqual, 0), self.block(head as usize));
                let exit = self.exit(true, steps.into());
                self.builder.ins().brif(is_left, head, &[], exit, &[]);
                return false;
            }
            I::Branch(ref test, when, to) => {
                let (answer, to, next) = (self.test(test), self.block(to as usize), self.builder.create_block());
                let (yes, no) = if when { (to, next) } else { (next, to) };
                self.builder.ins().brif(answer, yes, &[], no, &[]);
                self.builder.switch_to_block(next);
            }
            I::Enter(ref cost) => {
                let arguments = [self.machine, self.constant(address_of(cost))];
                self.call(jit::enter as *const (), &arguments, None);
            }
            I::Move(to, from) => self.copy(to, from),
            I::Clear(register) => self.release(if let Loc::Value(at) = register { Loc::Last(at) } else { register }),
            I::Real(operator, to, a, b) => self.real_operation(operator, to, a, b),
            I::Function(ref function, to, a) => self.function(function, to, a),
            I::Finite(_) if self.known.is_tested_later => {}
            I::Finite(number) => self.require_finite(number),
            I::Integer(operator, to, a, b, is_sure) => self.integer_operation(operator, to, a, b, is_sure),
            _ => self.collection(instruction),
        }
        true
    }
}
