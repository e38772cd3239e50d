//! Builds the procedures that stand for what cannot be written as expressions.

use lockstep_ir::equations::{self, Outcome};
use lockstep_ir::procedures::{self, Block, Local, Piece, Prepared, Procedure, ProcedureId, Statement};
use lockstep_ir::{Application, Binary, Expr};
use lockstep_model::Type;

use super::evaluate::Evaluator;
use super::tree::Variability;
use super::value::Item;
use super::{Fallible, Flattener, Mode, terms};
use crate::modelica::ast::Place;

/// How many procedures may be in the making at once.
const DEEPEST: usize = 100;

#[derive(Default)]
pub struct Builder {
    /// The first of them are the arguments.
    locals: u32,
    arguments: u32,
    block: Block,
    /// For a procedure that serves one call: its arguments, where they depend on parameters only.
    origins: Vec<Option<Expr>>,
    /// Whether one of those has shaped it.
    pub uses_values: bool,
}

impl Builder {
    pub fn new(arguments: usize, origins: Vec<Option<Expr>>) -> Self {
        Self { locals: arguments as u32, arguments: arguments as u32, origins, ..Self::default() }
    }

    pub fn knows_arguments(&self) -> bool {
        !self.origins.is_empty()
    }
}

/// How a procedure is called.
#[derive(Clone)]
pub struct Callee {
    pub procedure: ProcedureId,
    /// What it reads of the model. These follow its own arguments, and move its other locals up.
    pub captured: Vec<Expr>,
    /// A local that stays 0.
    pub idle: u32,
}

impl Callee {
    pub fn apply(&self, arguments: &[Expr], local: u32) -> Expr {
        let (arguments, result) = ([arguments, &self.captured].concat(), local + self.captured.len() as u32);
        Expr::Apply(Box::new(Application { procedure: self.procedure, arguments, result }))
    }
}

/// Lets `expr` and `local` change every expression of a block, and every local that is named outside one.
pub fn edit_block(block: &mut Block, expr: &mut impl FnMut(&mut Expr), local: &impl Fn(&mut u32)) {
    let pieces = |pieces: &mut [Piece]| {
        for piece in pieces {
            if let Piece::Value(procedures::Place::Local(at), _) = piece {
                local(at);
            }
        }
    };
    for (statement, _) in block {
        let arms = match statement {
            Statement::Assign(procedures::Place::Local(at), value) => {
                local(at);
                expr(value);
                continue;
            }
            Statement::Require { condition, message, .. } => {
                expr(condition);
                pieces(message);
                continue;
            }
            Statement::Print(message) => {
                pieces(message);
                continue;
            }
            Statement::While(condition, body) => vec![(condition, body)],
            Statement::If(arms, _) => arms.iter_mut().map(|(condition, body)| (condition, body)).collect(),
            _ => continue,
        };
        for (condition, body) in arms {
            edit_block(&mut condition.prelude, expr, local);
            expr(&mut condition.value);
            edit_block(body, expr, local);
        }
    }
}

impl<'a> Flattener<'a> {
    fn builder(&mut self) -> &mut Builder {
        self.cx.builder.get_or_insert_default()
    }

    /// The expression in terms of parameters and constants, if it can be put so.
    pub(super) fn outside(&self, expr: &Expr) -> Option<Expr> {
        let mut expr = expr.clone();
        if let Some(builder) = &self.cx.builder {
            terms::edit(&mut expr, &mut |part| {
                if let Expr::Local(local) = part
                    && let Some(Some(origin)) = builder.origins.get(*local as usize)
                {
                    *part = origin.clone();
                }
            });
        }
        (self.variability(&expr) <= Variability::Parameter).then_some(expr)
    }

    pub(super) fn new_local(&mut self) -> u32 {
        self.builder().locals += 1;
        self.builder().locals - 1
    }

    pub(super) fn temporary(&mut self, value: Expr, place: Place) -> u32 {
        let local = self.new_local();
        self.set(local, value, place);
        local
    }

    pub(super) fn set(&mut self, local: u32, value: Expr, place: Place) {
        self.emit(Statement::Assign(procedures::Place::Local(local), value), place);
    }

    pub(super) fn emit(&mut self, statement: Statement, place: Place) {
        self.flush();
        let span = self.span(place);
        self.work += 10;
        self.builder().block.push((statement, span));
    }

    /// Turns the checks that have come up into statements.
    fn flush(&mut self) {
        for check in std::mem::take(&mut self.cx.out.checks) {
            let mut message = Vec::new();
            for piece in check.message {
                message.push(match piece {
                    equations::Piece::Text(text) => Piece::Text(text),
                    equations::Piece::Value(value, ty) => {
                        let (place, value) = (
                            procedures::Place::Local(self.new_local()),
                            terms::choose(check.condition.clone(), value, terms::whole(0)),
                        );
                        self.builder().block.push((Statement::Assign(place, value), check.span.clone()));
                        Piece::Value(place, ty)
                    }
                });
            }
            let statement = if check.outcome == Outcome::Warning {
                let print = vec![(Statement::Print(message), check.span.clone())];
                Statement::If(vec![(Prepared { prelude: Vec::new(), value: check.condition }, print)], Vec::new())
            } else {
                Statement::Require {
                    condition: terms::not(check.condition),
                    message,
                    hint: "check the arguments of the call".into(),
                }
            };
            self.builder().block.push((statement, check.span));
        }
    }

    /// The statements that `work` emits.
    pub(super) fn block<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<(Block, T)> {
        self.flush();
        let outer = std::mem::take(&mut self.builder().block);
        let result = work(self);
        self.flush();
        Ok((std::mem::replace(&mut self.builder().block, outer), result?))
    }

    /// Makes a procedure of what `work` emits. That is told how the procedure can call itself. Also returns whether
    /// the values of the arguments have shaped it.
    pub(super) fn build<T>(
        &mut self,
        name: &str,
        builder: Builder,
        place: Place,
        work: impl FnOnce(&mut Self, &Callee) -> Fallible<T>,
    ) -> Fallible<(Callee, T, bool)> {
        let procedures = self.cx.mode.procedures + 1;
        if procedures > DEEPEST {
            let message = format!("the calls of `{name}` are nested too deeply");
            return self.give_up(place, message, "look for a recursion in which an array changes its size");
        }
        let procedure = ProcedureId(self.procedures.len() as u32);
        self.procedures.push(None);
        let cx = &mut self.cx;
        let outer = (
            cx.builder.replace(builder),
            std::mem::take(&mut cx.guards),
            std::mem::take(&mut cx.out),
            std::mem::take(&mut cx.calls),
        );
        let mut callee = Callee { procedure, captured: Vec::new(), idle: self.temporary(terms::whole(0), place) };
        let result = self
            .with(Mode { inlining: None, no_event: true, can_define: false, procedures, ..self.cx.mode }, |it| {
                work(it, &callee)
            });
        self.flush();
        let Builder { locals, arguments, mut block, uses_values, .. } = self.cx.builder.take().unwrap_or_default();
        (self.cx.builder, self.cx.guards, self.cx.out, self.cx.calls) = outer;
        let result = result.inspect_err(|_| self.specialised.retain(|it| it.callee.procedure < procedure))?;

        let is_captured =
            |expr: &Expr| matches!(expr, Expr::Variable(_) | Expr::Derivative(_) | Expr::Previous(_) | Expr::Time);
        let captured = &mut callee.captured;
        let mut note = |part: &Expr| {
            if is_captured(part) && !captured.contains(part) {
                captured.push(part.clone());
            }
        };
        edit_block(&mut block, &mut |expr| expr.walk(&mut note), &|_| {});
        let shift = |local: &mut u32| *local += if *local < arguments { 0 } else { captured.len() as u32 };
        let mut close = |part: &mut Expr| match part {
            Expr::Local(local) => shift(local),
            Expr::NoEvent(inner) => *part = std::mem::replace(inner, terms::FALSE),
            _ if is_captured(part) => {
                *part = Expr::Local(arguments + captured.iter().take_while(|it| *it != part).count() as u32)
            }
            _ => {}
        };
        edit_block(&mut block, &mut |expr| terms::edit(expr, &mut close), &shift);
        let locals = vec![Local { name: String::new(), ty: Type::Real }; locals as usize + captured.len()];
        let (name, span) = (name.to_owned(), self.span(place));
        self.procedures[procedure.index()] = Some(Procedure { name, locals, body: block, span });
        Ok((callee, result, uses_values))
    }

    /// One result of a call. It is computed at once if all the arguments are constant.
    pub(super) fn result_of(
        &mut self,
        callee: &Callee,
        arguments: &[Expr],
        locals: &[u32],
        place: Place,
    ) -> Fallible<Vec<Expr>> {
        let size: usize = arguments.iter().chain(&callee.captured).map(terms::size).sum();
        self.spend(size.saturating_mul(locals.len()), place)?;
        if locals.is_empty() {
            // It is called for its assertions.
            let never =
                terms::quiet(terms::binary(Binary::Greater, callee.apply(arguments, callee.idle), terms::whole(0)));
            self.check(never, Outcome::Violation, Vec::new(), place);
        }
        let mut results: Vec<_> = locals.iter().map(|&local| callee.apply(arguments, local)).collect();
        if callee.captured.is_empty() && arguments.iter().all(|it| terms::literal(it).is_some()) {
            let mut evaluator = Evaluator::new(&self.procedures);
            let values: Result<Vec<_>, _> =
                results.iter().map(|it| evaluator.value(it, &|_| f64::NAN).map(Expr::Number)).collect();
            self.work += evaluator.steps() / 4;
            results = values.unwrap_or(results);
        }
        Ok(results)
    }

    /// Runs statements of a model's algorithm in a procedure of their own.
    pub(super) fn outline(&mut self, place: Place, work: &mut dyn FnMut(&mut Self) -> Fallible<()>) -> Fallible<()> {
        let (callee, (keys, locals), _) = self.build("", Builder::default(), place, |it, _| {
            let changes = it.changes(terms::TRUE, work)?;
            Ok(changes
                .into_iter()
                .map(|(key, item)| (key, it.temporary(item.expr(), place)))
                .unzip::<_, _, Vec<_>, Vec<_>>())
        })?;
        for ((id, offset), result) in keys.into_iter().zip(self.result_of(&callee, &[], &locals, place)?) {
            let ty = self.cx.store[&id].ty.clone();
            let result = self.hold(terms::literal(&result).map_or(result, |it| ty.literal(it)), &ty, place)?;
            self.write(id, offset, Item::Scalar(result));
        }
        Ok(())
    }
}
