//! Owns machine code, calls it, and is called by it. All of this crate's `unsafe` is here.

#![allow(unsafe_code)]

use std::mem::{self, offset_of};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;
use std::sync::{Mutex, OnceLock};

use cranelift_codegen::ir::AbiParam;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use lockstep_ir::Function;
use lockstep_ir::objects::Cost;
use lockstep_model::Diagnostic;

use crate::bytecode::{Body, Instruction, Loc, Test};
use crate::heap::Slot;
use crate::value::{Kind, Node, Parts, Value};
use crate::{Machine, Result};

/// What a piece or a helper gives after a fault, which is then in the machine.
pub const FAULT: u64 = u32::MAX as u64;
/// What [`find`] gives for a sequence.
pub const NOT_KEYED: u64 = 1;

/// It gives the instruction to go on with.
type Entry = unsafe extern "C" fn(*mut Machine, *mut u64, *mut Value, *mut Slot) -> u64;

/// Where things are from the address that a [`Parts`] is. The standard library leaves this open, so it is measured.
pub struct Layout {
    pub holders: i32,
    pub buffer: i32,
    pub length: i32,
    pub room: i32,
    pub start: i32,
    pub hash: i32,
}

impl Layout {
    fn measure() -> Option<Self> {
        const WORD: usize = size_of::<usize>();
        let parts = Parts::of(Kind::Tuple, 8, [Value::Nil, Value::Nil, Value::Nil]);
        let _holders = [(); 4].map(|()| parts.clone());
        // SAFETY: a `Parts` is an `Rc`, which is one pointer, and a `Vec` is three words without padding.
        let (shared, vector) = unsafe {
            (mem::transmute_copy::<Parts, *const usize>(&parts), mem::transmute_copy::<_, [usize; 3]>(&parts.buffer))
        };
        let node = ptr::from_ref::<Node>(&parts).addr().checked_sub(shared.addr()).filter(|node| *node == 2 * WORD)?;
        // SAFETY: the two words before the node are in the same allocation, and are its counts.
        let counts = unsafe { std::slice::from_raw_parts(shared, 2) };
        let among = |words: &[usize], wanted| words.iter().position(|word| *word == wanted).map(|at| at * WORD);
        let in_vector = |wanted| Some((node + offset_of!(Node, buffer) + among(&vector, wanted)?) as i32);
        Some(Self {
            holders: among(counts, 5)? as i32,
            buffer: in_vector(parts.buffer.as_ptr().addr())?,
            length: in_vector(3)?,
            room: in_vector(parts.buffer.capacity())?,
            start: (node + offset_of!(Node, start)) as i32,
            hash: (node + offset_of!(Node, hash)) as i32,
        })
    }
}

fn host() -> Option<(OwnedTargetIsa, Layout)> {
    if !cfg!(all(target_pointer_width = "64", target_endian = "little")) {
        return None;
    }
    let mut flags = settings::builder();
    let verify = if cfg!(debug_assertions) { "true" } else { "false" };
    let chosen =
        [("opt_level", "speed"), ("enable_verifier", verify), ("is_pic", "false"), ("use_colocated_libcalls", "false")];
    for (name, value) in chosen.into_iter().chain([("enable_probestack", "true"), ("probestack_strategy", "inline")]) {
        flags.set(name, value).ok()?;
    }
    Some((cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?, Layout::measure()?))
}

pub struct Piece {
    entry: Entry,
    /// The lock is never taken: it only lets threads share the owner.
    pages: Mutex<Option<JITModule>>,
}

impl Drop for Piece {
    fn drop(&mut self) {
        if let Some(module) = self.pages.get_mut().ok().and_then(Option::take) {
            // SAFETY: the only pointer into the module is `entry`.
            unsafe { module.free_memory() };
        }
    }
}

impl Piece {
    /// Gives nothing where Cranelift has no back end, or the system grants no executable memory.
    pub fn compile(emit: impl FnOnce(&mut FunctionBuilder, &Layout)) -> Option<Self> {
        static HOST: OnceLock<Option<(OwnedTargetIsa, Layout)>> = OnceLock::new();
        let (isa, layout) = HOST.get_or_init(host).as_ref()?;
        let mut module = JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names()));
        let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
        context.func.signature.params.resize(4, AbiParam::new(I64));
        context.func.signature.returns.push(AbiParam::new(I64));
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        emit(&mut builder, layout);
        builder.finalize(module.target_config());
        let function = module.declare_anonymous_function(&context.func.signature).ok()?;
        let defined = module.define_function(function, &mut context);
        debug_assert!(!matches!(defined, Err(cranelift_module::ModuleError::Compilation(_))), "{defined:?}");
        defined.ok()?;
        module.finalize_definitions().ok()?;
        // SAFETY: it was compiled with the signature of `Entry`, in the host's calling convention.
        let entry = unsafe { mem::transmute::<*const u8, Entry>(module.get_finalized_function(function)) };
        Some(Self { entry, pages: Mutex::new(Some(module)) })
    }

    /// The machine is at the instruction of this body that the piece was made for.
    #[inline(always)]
    pub fn run(&self, machine: &mut Machine, body: &Body) -> Result<()> {
        let words = machine.thread.words[machine.base.words as usize..][..body.size.words as usize].as_mut_ptr();
        let values = machine.thread.values[machine.base.values as usize..][..body.size.values as usize].as_mut_ptr();
        let slots = machine.heap.slots.as_mut_ptr();
        // SAFETY: the code stays within the registers that were just checked, and asks for them anew after anything
        // that may move them. It follows only objects and parts whose tags it has tested, and only as far as their
        // lengths. Slots are never given back, and the checker lets only fields of an object's class be asked for.
        let next = unsafe { (self.entry)(machine, words, values, slots) };
        if next == FAULT {
            return machine.fault.take().map_or(Ok(()), Err);
        }
        machine.at = next as u32;
        Ok(())
    }
}

/// A panic cannot pass through native code.
#[inline(always)]
fn attempt(machine: &mut Machine, at: u64, work: impl FnOnce(&mut Machine) -> Result<u64>) -> u64 {
    machine.at = at as u32;
    let outcome = catch_unwind(AssertUnwindSafe(|| work(machine)));
    outcome.unwrap_or_else(|_| Err(Diagnostic::error("Lockstep has a fault of its own here"))).unwrap_or_else(|error| {
        machine.fault = Some(error);
        FAULT
    })
}

pub extern "C" fn step(machine: &mut Machine, instruction: &Instruction, at: u64) -> u64 {
    attempt(machine, at, |machine| {
        match instruction {
            Instruction::Update(variable, update) => machine.update(*variable, update),
            Instruction::Store(variable, path, value, _) => machine.store(*variable, path, *value),
            _ => machine.step(instruction),
        }
        .map(|()| 0)
    })
}

pub extern "C" fn test(machine: &mut Machine, test: &Test, at: u64) -> u64 {
    attempt(machine, at, |machine| machine.test(test).map(u64::from))
}

/// Of the words, the values and the slots.
pub extern "C" fn base(machine: &mut Machine, which: u64) -> *mut u8 {
    match which {
        0 => machine.thread.words[machine.base.words as usize..].as_mut_ptr().cast(),
        1 => machine.thread.values[machine.base.values as usize..].as_mut_ptr().cast(),
        _ => machine.heap.slots.as_mut_ptr().cast(),
    }
}

pub extern "C" fn enter(machine: &mut Machine, cost: &Option<(Cost, f64)>) {
    machine.enter_timed(*cost);
}

pub extern "C" fn claim(machine: &mut Machine, slot: u64) {
    machine.claim(slot as u32);
}

pub extern "C" fn claim_items(machine: &mut Machine, variable: &Loc) {
    machine.claim_items(*variable);
}

#[expect(improper_ctypes_definitions, reason = "it is one pointer")]
pub extern "C" fn free(parts: Parts) {
    drop(parts);
}

pub extern "C" fn slide(machine: &mut Machine, variable: &Loc, is_front: u64, number: f64) {
    machine.slide(*variable, is_front != 0, number);
}

/// The address of the item that is this element or key, or 0.
#[inline(always)]
pub extern "C" fn find(whole: &Value, key: &Value) -> u64 {
    match whole.parts().filter(|parts| matches!(parts.kind, Kind::Set | Kind::Map)) {
        Some(parts) => parts.find(key).map_or(0, |at| ptr::from_ref(&parts.items()[at]).expose_provenance() as u64),
        None => NOT_KEYED,
    }
}

pub extern "C" fn find_number(whole: &Value, key: f64) -> u64 {
    find(whole, &Value::Number(key))
}

/// Gives whether the sequence had room, so that it was quickly done. The item is in another place.
pub extern "C" fn append(sequence: &mut Value, item: &Value) -> u64 {
    u64::from(if let Value::Compound(parts) = sequence { parts.append_quickly(item) } else { false })
}

/// The host's functions, so that native code and the interpreter round alike.
pub extern "C" fn apply(x: f64, function: &Function) -> f64 {
    function.apply(x)
}

pub extern "C" fn power(x: f64, y: f64) -> f64 {
    x.powf(y)
}
