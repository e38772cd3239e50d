//! From a plan to bytecode.

mod expressions;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use lockstep_ir::equations::algebra::rewrite;
use lockstep_ir::equations::{self, Assignment, Plan, Step};
use lockstep_ir::procedures::{self, ProcedureId};
use lockstep_ir::{Binary, Expr, Model};
use lockstep_model::{Diagnostic, Span};

use super::bytecode::{Code, Delay, Op, Program, Routine, Site, Slot, Source, Stage, System};
use super::order;

/// Copying this many slots costs about as much as beginning another copy.
const WIDEST_GAP: usize = 24;

/// What a program is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Initial,
    Event,
    Flow,
}

#[derive(Clone, Copy, Default)]
struct Context {
    /// Inside `noEvent`.
    literal: bool,
    /// In a branch that can be entered without an event, where a time cannot be scheduled.
    unannounced: bool,
}

struct Compiler<'a> {
    plan: &'a Plan,
    nominals: &'a [f64],
    conditions: usize,
    slots: Vec<f64>,
    constants: HashMap<u64, Slot>,
    /// Shared by all statements. The present one has taken the first `taken`.
    temporaries: Vec<Slot>,
    taken: usize,
    sites: Vec<Site>,
    latches: Vec<Source>,
    /// Equal comparisons share a latch, in every program.
    latch_of: HashMap<String, u32>,
    /// Each with its expression and its equation.
    delays: Vec<(Delay, Expr, Span)>,
    delay_of: HashMap<u32, u32>,
    calls: Vec<ProcedureId>,
    call_of: HashMap<String, u32>,
    systems: Vec<System>,
    /// By the first unknown. The programs of a run share their systems.
    system_of: HashMap<usize, usize>,
    /// For each leaf, whether the present program has yet to compute it.
    pending: Vec<bool>,
    routine: Routine,
}

pub fn compile(model: Model, plan: Plan) -> Result<Code, Diagnostic> {
    let procedures = Arc::new(procedures::bytecode::Program::compile(&model)?);
    let (leaves, equations) = (plan.leaves, &model.equations);
    let conditions = leaves.count()..leaves.count() + 2 * leaves.signals;
    let reinits = conditions.end;
    let checks = reinits + 2 * equations.reinits.len();
    let mut nominals = vec![1.0; leaves.variables];
    equations.nominals.iter().for_each(|&(variable, nominal)| nominals[variable.index()] = nominal);
    let (constants, temporaries, taken, sites, latches, latch_of, delays, delay_of, call_of, routine) =
        Default::default();
    let mut compiler = Compiler {
        plan: &plan,
        nominals: &nominals,
        conditions: conditions.start,
        slots: vec![0.0; checks + equations.checks.len()],
        constants,
        temporaries,
        taken,
        sites,
        latches,
        latch_of,
        delays,
        delay_of,
        calls: (0..model.procedures.all.len() as u32).map(ProcedureId).collect(),
        call_of,
        systems: Vec::new(),
        system_of: HashMap::new(),
        pending: vec![false; leaves.count()],
        routine,
    };
    let run = order::running(&plan);
    let event = compiler.program(&run, Phase::Event);
    let initial = compiler.program(&plan.initial.iter().collect::<Vec<_>>(), Phase::Initial);
    let derivatives = plan.states.iter().map(|&state| leaves.derivative(state));
    let rates = compiler.program(&order::needed_for(&run, leaves, derivatives), Phase::Flow);
    let read = leaves.read(plan.invariants.iter().map(|(invariant, _)| invariant));
    let mut invariants = compiler.program(&order::needed_for(&run, leaves, read), Phase::Flow);
    let drifts = compiler.slots.len();
    compiler.slots.resize(drifts + plan.invariants.len(), 0.0);
    for (index, (invariant, span)) in plan.invariants.iter().enumerate() {
        compiler.store(drifts + index, invariant, span, &[]);
    }
    invariants.extend(compiler.finish_stage());
    let mut flow = compiler.program(&run, Phase::Flow);

    compiler.checks(&model, checks, false);
    flow.extend(compiler.finish_stage());
    compiler.checks(&model, checks, false);
    compiler.checks(&model, checks, true);
    for (index, reinit) in equations.reinits.iter().enumerate() {
        let value = Expr::choose(reinit.guard.clone(), reinit.value.clone(), Expr::Number(0.0));
        compiler.store(reinits + 2 * index, &reinit.guard, &reinit.span, &[]);
        compiler.store(reinits + 2 * index + 1, &value, &reinit.span, &[reinit.state.index()]);
    }
    compiler.delayed_signals();
    let actions = compiler.finish_stage().into_iter().collect();
    compiler.delayed_signals();
    flow.extend(compiler.finish_stage());

    let Compiler { slots, sites, latches, delays, calls, systems, .. } = compiler;
    let delays: Vec<_> = delays.into_iter().map(|(delay, ..)| delay).collect();
    let delayed = delays.iter().flat_map(|delay| [delay.signal, delay.lag]);
    // A discrete value is never taken over, since it changes in events only.
    let may_cover =
        |gap: Range<usize>| gap.len() <= WIDEST_GAP && gap.into_iter().all(|it| plan.discrete.get(it) != Some(&true));
    let moving = runs((0..leaves.count()).filter(|&leaf| plan.moving[leaf]).chain(delayed), may_cover);
    let states = runs(plan.states.iter().copied(), |gap| gap.is_empty());
    Ok(Code {
        model,
        plan,
        slots,
        sites,
        latches,
        delays,
        procedures,
        calls,
        systems,
        moving,
        states,
        nominals,
        conditions,
        reinits,
        checks,
        initial,
        event,
        actions,
        flow,
        rates,
        invariants,
        drifts,
        kernels: OnceLock::new(),
    })
}

/// Ranges that cover `slots` in their order, and the gaps between them that they may.
fn runs(slots: impl Iterator<Item = usize>, may_cover: impl Fn(Range<usize>) -> bool) -> Vec<Range<usize>> {
    let mut runs = Vec::<Range<usize>>::new();
    for slot in slots {
        match runs.last_mut() {
            Some(last) if last.end <= slot && may_cover(last.end..slot) => last.end = slot + 1,
            _ => runs.push(slot..slot + 1),
        }
    }
    runs
}

impl Compiler<'_> {
    fn program(&mut self, steps: &[&Step], phase: Phase) -> Program {
        let mut program = Vec::new();
        steps.iter().flat_map(|step| step.targets()).for_each(|leaf| self.pending[leaf] = phase != Phase::Initial);
        for step in steps {
            match step {
                Step::Assign(assignment) => self.assignment(assignment, phase),
                Step::Solve(system) => {
                    program.extend(self.finish_stage());
                    let fresh = self.systems.len();
                    let shared = system.unknowns.first().filter(|_| phase != Phase::Initial);
                    let index = shared.map_or(fresh, |&first| *self.system_of.entry(first).or_insert(fresh));
                    if index == fresh {
                        self.system(system, order::reads(step, self.plan.leaves), phase);
                    }
                    program.push(Stage::System(index));
                    if phase == Phase::Flow {
                        system.switches.iter().for_each(|switch| _ = self.statement(&switch.value, &switch.span, &[]));
                    }
                }
            }
            step.targets().into_iter().for_each(|leaf| self.pending[leaf] = false);
        }
        program.extend(self.finish_stage());
        program
    }

    fn finish_stage(&mut self) -> Option<Stage> {
        Some(std::mem::take(&mut self.routine)).filter(|routine| !routine.ops.is_empty()).map(Stage::Routine)
    }

    fn assignment(&mut self, &Assignment { target, ref value, at_events, ref span }: &Assignment, phase: Phase) {
        let Some(signal) = target.checked_sub(self.plan.leaves.signal(0)) else {
            if !(at_events && phase == Phase::Flow) {
                self.store(target, value, span, &[target]);
            }
            return;
        };
        let result = self.statement(value, span, &[]);
        let condition = (self.conditions + 2 * signal) as Slot;
        if phase != Phase::Flow {
            self.emit(Op::Copy(condition, result));
        }
        if phase == Phase::Event {
            self.emit(Op::Binary(Binary::Greater, target as Slot, condition, condition + 1));
        }
    }

    fn system(&mut self, system: &equations::System, reads: Vec<usize>, phase: Phase) {
        let inner: Vec<_> = system.inner.iter().map(|inner| inner.target).collect();
        let mut targets = [&system.unknowns[..], &inner].concat();
        targets.sort_unstable();
        let spans = system.residuals.iter().map(|it| &it.1).chain(system.inner.iter().map(|it| &it.span));
        let span = spans.min_by_key(|span| (&span.file, span.range.start)).cloned().unwrap_or_default();
        let (site, targets) = (self.sites.len(), Arc::from(targets));
        self.sites.push(Site { span, targets: Arc::clone(&targets) });
        let results = self.slots.len()..self.slots.len() + system.unknowns.len();
        self.slots.resize(results.end, 0.0);
        for inner in &system.inner {
            self.store(inner.target, &inner.value, &inner.span, &[inner.target]);
        }
        for (result, (residual, span)) in results.clone().zip(&system.residuals) {
            self.begin(span, Arc::clone(&targets));
            let value = self.value(residual, Context::default());
            self.emit(Op::Store(result as Slot, value));
        }
        let residuals = std::mem::take(&mut self.routine);
        for switch in &system.switches {
            let result = self.statement(&switch.value, &switch.span, &[switch.target]);
            self.emit(Op::Switch(switch.target as Slot, result));
        }
        let nominal = |&leaf: &usize| self.plan.leaves.variable(leaf).map_or(1.0, |variable| self.nominals[variable]);
        let (unknowns, nominals) = (system.unknowns.clone(), system.unknowns.iter().map(nominal).collect());
        let switches = std::mem::take(&mut self.routine);
        let (linear, initial) = (system.linear, phase == Phase::Initial);
        self.systems.push(System {
            unknowns,
            inner,
            reads,
            nominals,
            linear,
            initial,
            residuals,
            results,
            switches,
            site,
        });
    }

    /// A standing check is located even if it is written with `noEvent`.
    fn checks(&mut self, model: &Model, first: usize, momentary: bool) {
        for (index, check) in model.equations.checks.iter().enumerate().filter(|(_, it)| it.momentary == momentary) {
            let condition = rewrite(&check.condition, &|expr| match expr {
                Expr::NoEvent(inner) if !momentary => *inner,
                other => other,
            });
            self.store(first + index, &condition, &check.span, &[]);
        }
    }

    fn delayed_signals(&mut self) {
        let mut next = 0;
        while let Some((delay, Expr::Delay(parts), span)) = self.delays.get(next).cloned() {
            for (slot, part) in [delay.signal, delay.lag, delay.most].into_iter().zip(&*parts) {
                self.store(slot, part, &span, &[]);
            }
            self.begin(&span, Arc::default());
            self.epoch(next as u32, delay.lag as Slot);
            next += 1;
        }
    }

    fn store(&mut self, slot: usize, value: &Expr, span: &Span, targets: &[usize]) {
        let result = self.statement(value, span, targets);
        self.emit(Op::Store(slot as Slot, result));
    }

    fn statement(&mut self, value: &Expr, span: &Span, targets: &[usize]) -> Slot {
        self.begin(span, targets.into());
        self.value(value, Context::default())
    }

    fn begin(&mut self, span: &Span, targets: Arc<[usize]>) {
        self.routine.sites.push((self.routine.ops.len(), self.sites.len()));
        self.sites.push(Site { span: span.clone(), targets });
        self.taken = 0;
    }

    fn emit(&mut self, op: Op) -> usize {
        self.routine.ops.push(op);
        self.routine.ops.len() - 1
    }

    /// Makes an earlier jump come here.
    fn land(&mut self, jump: usize) {
        let here = self.routine.ops.len() as u32;
        if let Op::Jump(to) | Op::JumpUnless(_, to) = &mut self.routine.ops[jump] {
            *to = here;
        }
    }

    fn temporary(&mut self) -> Slot {
        if self.taken == self.temporaries.len() {
            self.temporaries.push(self.slots.len() as Slot);
            self.slots.push(0.0);
        }
        self.taken += 1;
        self.temporaries[self.taken - 1]
    }

    fn compute(&mut self, op: impl FnOnce(Slot) -> Op) -> Slot {
        let to = self.temporary();
        self.emit(op(to));
        to
    }

    fn constant(&mut self, number: f64) -> Slot {
        *self.constants.entry(number.to_bits()).or_insert_with(|| {
            self.slots.push(number);
            self.slots.len() as Slot - 1
        })
    }
}
