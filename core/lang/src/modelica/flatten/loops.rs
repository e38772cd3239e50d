//! `for` and `while` statements: unrolled as far as their length is known, and otherwise loops of a procedure.

use lockstep_ir::procedures::{Prepared, Statement};
use lockstep_ir::{Binary, Expr};

use super::iteration::{expressions, steps};
use super::statements::{BROKEN, RETURNED};
use super::value::{Item, Ty, Value};
use super::{Fallible, Flattener, Mode, Stop, terms};
use crate::modelica::ast::{self, Branch, Clause, ExprKind, Index, Name, Place};

/// The most rounds that are unrolled where nothing is gained by it.
const LONGEST_UNROLLED: usize = 256;

/// What makes a loop go on.
enum Head<'a> {
    While(&'a ast::Expr),
    /// With the start, the step and the end, and the loop variables inside it.
    For(&'a Name, Ty, [Expr; 3], &'a [Index]),
}

/// Whether a loop variable is part of a subscript or a range, which are better off if it is a constant.
fn shapes(variable: &str, body: &[Clause], inner: &[Index]) -> bool {
    let mut found = false;
    for expr in expressions(body).into_iter().chain(inner.iter().filter_map(|(_, range)| range.as_ref())) {
        expr.walk(&mut |part| {
            if matches!(&part.kind, ExprKind::Range(_) | ExprKind::Subscripted(..))
                || matches!(&part.kind, ExprKind::Reference(it) if !it.subscripts.is_empty())
            {
                part.walk(&mut |it| found |= matches!(&it.kind, ExprKind::Reference(it) if it.name.text == variable));
            }
        });
    }
    found
}

impl<'a> Flattener<'a> {
    fn in_loop(&mut self, work: impl FnOnce(&mut Self) -> Fallible<()>) -> Fallible<()> {
        self.with(Mode { in_loop: true, ..self.cx.mode }, work)?;
        self.write(BROKEN, 0, Item::Scalar(terms::FALSE));
        Ok(())
    }

    pub(super) fn for_statement(&mut self, indices: &'a [Index], body: &'a [Clause], place: Place) -> Fallible<()> {
        let Some((index @ (name, range), inner)) = indices.split_first() else { return self.statements(body) };
        let values = match range {
            Some(ast::Expr { kind: ExprKind::Range(parts), place: range }) => {
                let (ty, mut bounds) = self.bounds(parts)?;
                let count = steps(&ty, bounds.clone());
                let knows =
                    !self.cx.mode.in_function || self.cx.builder.as_ref().is_some_and(|it| it.knows_arguments());
                let unrolled = match self.settled(&count) {
                    Some(count) => {
                        count < LONGEST_UNROLLED as f64 || !self.cx.mode.in_function || shapes(&name.text, body, inner)
                    }
                    None => knows && self.is_knowable(&count),
                };
                if !unrolled {
                    for bound in &mut bounds {
                        *bound = self.hold(bound.clone(), &ty, place)?;
                    }
                    return self.in_loop(|it| it.repeat(&Head::For(name, ty, bounds, inner), body, place));
                }
                self.range_of(ty, &bounds, *range)?
            }
            _ => self.values(index, &|| expressions(body))?,
        };
        self.in_loop(|it| {
            for at in 0..values.items.len() {
                let mut round =
                    |it: &mut Self| it.iterating(name, values.row(at), |it| it.for_statement(inner, body, place));
                it.unless_stopped(place, &mut round)?;
            }
            Ok(())
        })
    }

    pub(super) fn while_statement(&mut self, (test, body): &'a Branch, place: Place) -> Fallible<()> {
        self.in_loop(|it| {
            for _ in 0..LONGEST_UNROLLED {
                match it.has_stopped() {
                    Expr::Boolean(true) => return Ok(()),
                    Expr::Boolean(false) => {}
                    _ => break,
                }
                let condition = it.typed(test, &Ty::Boolean)?;
                match it.settled(&condition) {
                    Some(0.0) => return Ok(()),
                    Some(_) => it.statements(body)?,
                    None => break,
                }
            }
            it.repeat(&Head::While(test), body, place)
        })
    }

    fn repeat(&mut self, head: &Head<'a>, body: &'a [Clause], place: Place) -> Fallible<()> {
        if self.cx.mode.inlining.is_some() {
            return Err(Stop::Unfit);
        }
        if self.cx.builder.is_none() {
            return self.outline(place, &mut |it| it.repeat(head, body, place));
        }
        // All that the body assigns is carried from round to round in locals.
        let assigned = self.assigned(body)?.into_keys().chain([BROKEN, RETURNED]);
        let mut carried = std::collections::BTreeMap::new();
        for id in assigned {
            for (offset, item) in
                self.cx.store.get(&id).map(|it| it.items.clone()).unwrap_or_default().into_iter().enumerate()
            {
                let Item::Scalar(value) = item else { return self.varying_text(place) };
                let local = self.temporary(terms::choose(terms::all(&self.cx.guards), value, terms::whole(0)), place);
                carried.insert((id, offset), local);
                self.write(id, offset, Item::Scalar(Expr::Local(local)));
            }
        }
        self.spend(carried.len(), place)?;
        let round = self.temporary(terms::whole(0), place);
        let going = terms::and(terms::all(&self.cx.guards), terms::not(self.has_stopped()));
        let (prelude, test) = self.block(|it| match head {
            Head::While(test) => it.guarded(going.clone(), |it| it.typed(test, &Ty::Boolean)),
            Head::For(_, ty, bounds, _) => {
                Ok(terms::binary(Binary::LessOrEqual, Expr::Local(round), steps(ty, bounds.clone())))
            }
        })?;
        let guards = std::mem::take(&mut self.cx.guards);
        let block = self.block(|it| {
            let changes = it.changes(terms::TRUE, &mut |it| {
                [BROKEN, RETURNED].into_iter().for_each(|flag| it.write(flag, 0, Item::Scalar(terms::FALSE)));
                let Head::For(name, ty, [start, step, _], inner) = head else { return it.statements(body) };
                let value = terms::lean(
                    Binary::Add,
                    start.clone(),
                    terms::lean(Binary::Multiply, Expr::Local(round), step.clone()),
                );
                it.iterating(name, Value::scalar(ty.clone(), value), |it| it.for_statement(inner, body, place))
            })?;
            let next: Vec<_> =
                changes.into_iter().map(|(key, item)| (carried[&key], it.temporary(item.expr(), place))).collect();
            next.into_iter().for_each(|(local, value)| it.set(local, Expr::Local(value), place));
            it.set(round, terms::binary(Binary::Add, Expr::Local(round), terms::whole(1)), place);
            Ok(())
        });
        self.cx.guards = guards;
        self.emit(Statement::While(Prepared { prelude, value: terms::and(going, test) }, block?.0), place);
        if !returns(body) {
            self.write(RETURNED, 0, Item::Scalar(terms::FALSE));
        }
        Ok(())
    }
}

fn returns(clauses: &[Clause]) -> bool {
    clauses.iter().any(|clause| clause.kind == ast::ClauseKind::Return || clause.bodies().into_iter().any(returns))
}
