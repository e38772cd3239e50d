//! Bytecode for expressions, with a latch for each part that changes at events only.

use lockstep_ir::equations::algebra::{Linear, is_ordering, moving_leaves};
use lockstep_ir::{Application, Binary, Expr, Function, Unary};

use super::{Compiler, Context};
use crate::equations::bytecode::{Delay, Op, Slot, Source};
use crate::equations::outside::External;

impl Compiler<'_> {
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

    pub(super) fn value(&mut self, expr: &Expr, context: Context) -> Slot {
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

    pub(super) fn epoch(&mut self, delay: u32, lag: Slot) -> Slot {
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
