//! From a plan to bytecode.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use lockstep_ir::equations::algebra::{Linear, is_ordering, moving_leaves, rewrite};
use lockstep_ir::equations::{self, Assignment, Plan, Step};
use lockstep_ir::procedures::{self, ProcedureId};
use lockstep_ir::{Application, Binary, Expr, Function, Model, Unary};
use lockstep_model::{Diagnostic, Span};

use super::bytecode::{Code, Delay, Op, Program, Routine, Site, Slot, Source, Stage, System};
use super::order;
use super::outside::External;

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

    fn moves(&self, expr: &Expr) -> bool {
        let mut moves = false;
        moving_leaves(expr, false, &mut |leaf| {
            moves |= self.plan.leaves.index(leaf).is_some_and(|it| self.plan.moving[it])
        });
        moves
    }

    /// `part` tells apart the latches of one expression.
    fn latch(&mut self, part: &str, expr: &Expr) -> u32 {
        *self.latch_of.entry(format!("{part} {expr:?}")).or_insert_with(|| {
            let watched = self.plan.leaves.read([expr]).into_iter().filter(|&leaf| self.plan.moving[leaf]).collect();
            self.latches.push(Source { site: self.sites.len() - 1, watched });
            self.latches.len() as u32 - 1
        })
    }

    fn value(&mut self, expr: &Expr, context: Context) -> Slot {
        match expr {
            Expr::Number(number) => self.constant(*number),
            Expr::Boolean(truth) => self.constant(f64::from(*truth)),
            Expr::NoEvent(inner) => self.value(inner, Context { literal: true, ..context }),
            Expr::Unary(operator, operand) => {
                let x = self.value(operand, context);
                self.compute(|to| Op::Unary(*operator, to, x))
            }
            Expr::If(condition, then, otherwise) => self.choice(condition, Some(then), Some(otherwise), context),
            Expr::Binary(Binary::And, left, right) => self.choice(left, Some(right), None, context),
            Expr::Binary(Binary::Or, left, right) => self.choice(left, None, Some(right), context),
            Expr::Binary(operator, left, right) => {
                let eventful = !context.literal && jumps(*operator) && (self.moves(left) || self.moves(right));
                if let Some(slot) = eventful.then(|| self.scheduled(*operator, left, right, context)).flatten() {
                    return slot;
                }
                let (x, y) = (self.value(left, context), self.value(right, context));
                if eventful { self.jumping(expr, *operator, x, y) } else { self.arithmetic(*operator, x, y, right) }
            }
            Expr::Call(function, argument) => {
                let x = self.value(argument, context);
                if matches!(function, Function::Floor | Function::Ceil) && !context.literal && self.moves(argument) {
                    return self.rounding(expr, *function, x);
                }
                self.compute(|to| Op::Call(*function, to, x))
            }
            Expr::Apply(call) => self.application(call, context),
            Expr::Delay(parts) => self.delay(expr, parts),
            leaf => self.plan.leaves.index(leaf).unwrap_or_default() as Slot,
        }
    }

    fn external(&mut self, external: External, arguments: Vec<Slot>) -> Slot {
        self.routine.externals.push((external, arguments));
        let index = self.routine.externals.len() as u32 - 1;
        self.compute(|to| Op::External(to, index))
    }

    fn application(
        &mut self,
        &Application { procedure, ref arguments, result }: &Application,
        context: Context,
    ) -> Slot {
        let call = *self.call_of.entry(format!("{procedure:?} {arguments:?}")).or_insert_with(|| {
            self.calls.push(procedure);
            self.calls.len() as u32 - 1
        });
        let arguments = arguments.iter().map(|argument| self.value(argument, context)).collect();
        self.external(External::Apply { call, result }, arguments)
    }

    fn delay(&mut self, expr: &Expr, parts: &[Expr; 3]) -> Slot {
        let (latch, fresh) = (self.latch("epoch", expr), self.delays.len() as u32);
        let index = *self.delay_of.entry(latch).or_insert(fresh);
        if index == fresh {
            let (signal, varies) = (self.slots.len(), self.moves(&parts[1]));
            self.slots.resize(signal + 3, 0.0);
            let nominal = if let Expr::Variable(id) = parts[0] { self.nominals[id.index()] } else { 1.0 };
            let delay = Delay { signal, lag: signal + 1, most: signal + 2, latch: latch as usize, varies, nominal };
            self.delays.push((delay, expr.clone(), self.sites[self.sites.len() - 1].span.clone()));
        }
        let [lag, most] = [&parts[1], &parts[2]].map(|part| self.value(part, Context::default()));
        let mut arguments = vec![self.plan.leaves.time() as Slot, lag, self.epoch(index, lag), most];
        if !self.plan.leaves.needed([&parts[0]]).iter().any(|&leaf| self.pending[leaf]) {
            arguments.push(self.value(&parts[0], Context::default()));
        }
        self.external(External::Recall(index), arguments)
    }

    fn epoch(&mut self, delay: u32, lag: Slot) -> Slot {
        let latch = self.delays[delay as usize].0.latch as u32;
        let arguments = vec![self.plan.leaves.time() as Slot, lag, self.compute(|to| Op::Held(to, latch))];
        let present = self.external(External::Epoch(delay), arguments.clone());
        let gap = self.external(External::Margin(delay), arguments);
        self.compute(|to| Op::Pass(to, present, gap, latch))
    }

    /// A branch that is missing has the value of the condition.
    fn choice(&mut self, condition: &Expr, then: Option<&Expr>, otherwise: Option<&Expr>, context: Context) -> Slot {
        let test = self.value(condition, context);
        let context = Context { unannounced: context.unannounced || self.moves(condition), ..context };
        self.branch(test, |this, taken| if taken { then } else { otherwise }.map_or(test, |it| this.value(it, context)))
    }

    /// `side` computes the result for one outcome of the test.
    fn branch(&mut self, test: Slot, side: impl Fn(&mut Self, bool) -> Slot) -> Slot {
        let (to, branch) = (self.temporary(), self.emit(Op::JumpUnless(test, 0)));
        let result = side(self, true);
        self.emit(Op::Copy(to, result));
        let jump = self.emit(Op::Jump(0));
        self.land(branch);
        let result = side(self, false);
        self.emit(Op::Copy(to, result));
        self.land(jump);
        to
    }

    fn arithmetic(&mut self, operator: Binary, x: Slot, y: Slot, right: &Expr) -> Slot {
        if let (Binary::Power, Expr::Number(exponent @ (3.0 | 4.0))) = (operator, right) {
            let square = self.compute(|to| Op::Multiply(to, x, x));
            return self.compute(|to| Op::Multiply(to, square, if *exponent == 3.0 { x } else { square }));
        }
        self.compute(|to| match operator {
            Binary::Add => Op::Add(to, x, y),
            Binary::Subtract => Op::Subtract(to, x, y),
            Binary::Multiply => Op::Multiply(to, x, y),
            Binary::Divide => Op::Divide(to, x, y),
            Binary::Power if *right == Expr::Number(2.0) => Op::Multiply(to, x, x),
            _ => Op::Binary(operator, to, x, y),
        })
    }

    /// A comparison of the time with something that stands still, as a time event.
    fn scheduled(&mut self, operator: Binary, left: &Expr, right: &Expr, context: Context) -> Option<Slot> {
        if context.unannounced || !is_ordering(operator) {
            return None;
        }
        let difference = Expr::binary(Binary::Subtract, left.clone(), right.clone());
        let line = Linear::of(&difference, &|expr| *expr == Expr::Time).filter(|line| !self.moves(&line.rest))?;
        let slope = line.factor.evaluate(&|_| f64::NAN);
        if !slope.is_normal() || !self.plan.leaves.read([&line.factor]).is_empty() {
            return None;
        }
        let ends_true = matches!(operator, Binary::Greater | Binary::GreaterOrEqual) == (slope > 0.0);
        let true_there = matches!(operator, Binary::LessOrEqual | Binary::GreaterOrEqual);
        let instant = self.value(&line.root(), context);
        let reached = self.compute(|to| Op::Reached(ends_true == true_there, to, instant));
        Some(if ends_true { reached } else { self.compute(|to| Op::Unary(Unary::Not, to, reached)) })
    }

    /// A comparison, or a division with rounding, of what moves.
    fn jumping(&mut self, expr: &Expr, operator: Binary, x: Slot, y: Slot) -> Slot {
        if is_ordering(operator) {
            let latch = self.latch("value", expr);
            return self.compute(|to| Op::Compare(operator, to, x, y, latch));
        }
        let ratio = self.compute(|to| Op::Divide(to, x, y));
        let whole = if operator == Binary::Modulo {
            self.rounding(expr, Function::Floor, ratio)
        } else {
            let (zero, latch) = (self.constant(0.0), self.latch("sign", expr));
            let negative = self.compute(|to| Op::Compare(Binary::Less, to, ratio, zero, latch));
            let size = self.compute(|to| Op::Call(Function::Abs, to, ratio));
            let whole = self.rounding(expr, Function::Floor, size);
            self.branch(
                negative,
                |this, taken| if taken { this.compute(|to| Op::Subtract(to, zero, whole)) } else { whole },
            )
        };
        if operator == Binary::Quotient {
            return whole;
        }
        let product = self.compute(|to| Op::Multiply(to, whole, y));
        self.compute(|to| Op::Subtract(to, x, product))
    }

    fn rounding(&mut self, expr: &Expr, function: Function, x: Slot) -> Slot {
        let (zero, latch) = (self.constant(0.0), self.latch("value", expr));
        let mirror = |this: &mut Self, x| {
            if function == Function::Ceil { this.compute(|to| Op::Subtract(to, zero, x)) } else { x }
        };
        let x = mirror(self, x);
        let floor = self.compute(|to| Op::Floor(to, x, latch));
        mirror(self, floor)
    }
}

fn jumps(operator: Binary) -> bool {
    is_ordering(operator) || matches!(operator, Binary::Quotient | Binary::Remainder | Binary::Modulo)
}
