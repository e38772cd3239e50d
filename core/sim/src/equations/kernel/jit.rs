//! Compiles schedules with Cranelift, owns their machine code, and calls it. All of this crate's `unsafe` is here.

#![allow(unsafe_code)]

use std::sync::{Arc, Mutex};

use cranelift_codegen::ir::AbiParam;
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use lockstep_ir::{Binary, Function};

use super::emit::{CONTEXT, emit};
use super::schedule::{Part, Schedule, Statement};
use super::tape::{Kind, Memory, Solve, Space};
use crate::equations::bytecode::{Clock, Latch};
use crate::equations::outside::{External, Outside};

/// So that every offset in bytes fits an `i32`.
const LARGEST_SPACE: usize = 1 << 27;

type Entry = unsafe extern "C" fn(*mut f64, *mut Latch, *mut f64, *const f64, *mut f64, &mut Context) -> f64;

/// What machine code passes back to the host.
pub struct Context<'a> {
    outside: &'a mut Outside,
    clock: &'a Clock,
    externals: &'a [External],
}

/// Executable memory. The lock is never taken: it only lets threads share the owner.
struct Pages(Mutex<Option<JITModule>>);

impl Drop for Pages {
    fn drop(&mut self) {
        if let Some(module) = self.0.get_mut().ok().and_then(Option::take) {
            // SAFETY: every pointer into the module is in a `Native`, which keeps these pages alive.
            unsafe { module.free_memory() };
        }
    }
}

pub struct Native {
    parts: Vec<Part<Entry>>,
    /// For each space, how many numbers the code may touch.
    extents: [usize; 5],
    externals: Vec<External>,
    _pages: Arc<Pages>,
}

fn module() -> Option<JITModule> {
    let mut flags = settings::builder();
    let verify = if cfg!(test) { "true" } else { "false" };
    // Sharing and hoisting are done, and the optimiser would only add to the compile time.
    let chosen =
        [("opt_level", "none"), ("enable_verifier", verify), ("is_pic", "false"), ("use_colocated_libcalls", "false")];
    // A function with very many arguments has a frame of several pages.
    for (name, value) in chosen.into_iter().chain([("enable_probestack", "true"), ("probestack_strategy", "inline")]) {
        flags.set(name, value).ok()?;
    }
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    Some(JITModule::new(JITBuilder::with_isa(isa, default_libcall_names())))
}

fn extents(schedule: &Schedule) -> Option<[usize; 5]> {
    let mut extents = [0; 5];
    for part in &schedule.parts {
        let Part::Function(statements) = part else { continue };
        for Statement { terms, rounds } in statements {
            for term in terms {
                let place = match term.kind {
                    Kind::Store(place, _) if place.space == Space::Input => return None,
                    Kind::Load(place) | Kind::Store(place, _) => place,
                    _ => continue,
                };
                let last = (place.index as usize).checked_add_signed(term.stride as isize * (*rounds as isize - 1))?;
                let extent = &mut extents[place.space as usize];
                *extent = (last.max(place.index as usize) + 1).max(*extent);
            }
        }
    }
    extents.iter().all(|&extent| extent <= LARGEST_SPACE).then_some(extents)
}

/// Gives nothing where Cranelift has no back end, or the system grants no executable memory.
pub fn compile(schedules: &[Schedule]) -> Option<Vec<Native>> {
    let mut pages = Pages(Mutex::new(module()));
    let module = pages.0.get_mut().ok()?.as_mut()?;
    let (target, mut signature) = (module.target_config(), module.make_signature());
    signature.params.resize(CONTEXT + 1, AbiParam::new(target.pointer_type()));
    signature.returns.push(AbiParam::new(F64));
    let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
    let (mut functions, mut externals) = (Vec::new(), vec![Vec::new(); schedules.len()]);
    for (schedule, externals) in schedules.iter().zip(&mut externals) {
        for part in &schedule.parts {
            let Part::Function(statements) = part else { continue };
            context.func.signature = signature.clone();
            let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
            emit(&mut builder, target.pointer_type(), statements, externals);
            builder.finalize(target);
            let function = module.declare_anonymous_function(&signature).ok()?;
            module.define_function(function, &mut context).ok()?;
            module.clear_context(&mut context);
            functions.push(function);
        }
    }
    module.finalize_definitions().ok()?;
    let addresses: Vec<_> = functions.into_iter().map(|function| module.get_finalized_function(function)).collect();
    // SAFETY: each was compiled with the signature of `Entry`, in the host's calling convention.
    let mut entries = addresses.into_iter().map(|address| unsafe { std::mem::transmute::<*const u8, Entry>(address) });
    let pages = Arc::new(pages);
    let native = |(schedule, externals): (&Schedule, _)| {
        let parts = schedule.parts.iter().map(|part| match *part {
            Part::Function(_) => entries.next().map(Part::Function),
            Part::Solve(system, start) => Some(Part::Solve(system, start)),
        });
        let (parts, extents) = (parts.collect::<Option<_>>()?, extents(schedule)?);
        Some(Native { parts, extents, externals, _pages: Arc::clone(&pages) })
    };
    schedules.iter().zip(externals).map(native).collect()
}

impl Native {
    /// Whether all went well.
    #[inline(always)]
    pub fn run(&self, memory: &mut Memory, solve: &mut impl Solve) -> bool {
        for part in &self.parts {
            let sound = match *part {
                Part::Function(entry) => self.call(entry, memory).is_finite(),
                Part::Solve(system, start) => memory.solve(system, start, solve),
            };
            if !sound {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn call(&self, entry: Entry, Memory { frame, outside, work, input, output }: &mut Memory) -> f64 {
        let [slots, latches, room, inputs, outputs] = self.extents;
        assert!(slots <= frame.slots.len() && latches <= 4 * frame.latches.len() && room <= work.len());
        assert!(inputs <= input.len() && outputs <= output.len());
        let mut context = Context { outside, clock: &frame.clock, externals: &self.externals };
        let (slots, latches) = (frame.slots.as_mut_ptr(), frame.latches.as_mut_ptr());
        // SAFETY: the code is alive while `self` is. It stays within the extents that were just checked, a latch is
        // four numbers in C's layout, the input is only read, and the context reaches none of the spaces.
        unsafe { entry(slots, latches, work.as_mut_ptr(), input.as_ptr(), output.as_mut_ptr(), &mut context) }
    }
}

/// The host's function, so that native code and the interpreter round alike.
pub fn function(function: Function) -> extern "C" fn(f64) -> f64 {
    macro_rules! table {
        ($($name:ident)*) => {
            match function {
                $(Function::$name => {
                    extern "C" fn apply(x: f64) -> f64 {
                        Function::$name.apply(x)
                    }
                    apply
                })*
            }
        };
    }
    table!(Abs Sign Floor Ceil Sqrt Exp Log Log10 Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh)
}

pub extern "C" fn power(x: f64, y: f64) -> f64 {
    Binary::Power.apply(x, y)
}

pub extern "C" fn atan2(x: f64, y: f64) -> f64 {
    Binary::Atan2.apply(x, y)
}

pub extern "C" fn reached(context: &mut Context, inclusive: usize, seconds: f64) -> f64 {
    f64::from({ *context.clock }.reached(seconds, inclusive != 0))
}

/// # Safety
///
/// `operands` points to `count` numbers.
pub unsafe extern "C" fn external(context: &mut Context, index: usize, operands: *const f64, count: usize) -> f64 {
    // SAFETY: the code has just written that many numbers to a slot of its stack.
    match unsafe { std::slice::from_raw_parts(operands, count) } {
        [wanted, arguments @ ..] if *wanted != 0.0 => {
            context.outside.call(context.externals[index], arguments).unwrap_or(f64::NAN)
        }
        _ => 0.0,
    }
}
