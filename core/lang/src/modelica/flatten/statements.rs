//! Runs statements symbolically. Both ways of an `if` are taken, and what they assign is merged into `if` expressions.

use std::collections::BTreeMap;

use lockstep_ir::equations::algebra::contains;
use lockstep_ir::{Binary, Expr};

use super::references::{Purpose, Target};
use super::tree::{MemberId, Variability};
use super::value::{Item, Ty, Value};
use super::{Fallible, Flattener, Mode, Stop, terms};
use crate::modelica::ast::{self, Branch, Clause, ClauseKind, ExprKind, Place};

/// The entries of the store that say whether `break` and `return` have been passed.
pub const BROKEN: MemberId = usize::MAX;
pub const RETURNED: MemberId = usize::MAX - 1;

/// The most nodes in a value of an inlined function.
const LARGEST_INLINED: usize = 300;
/// The most nodes in a value that gets no local or variable of its own.
const LARGEST_UNNAMED: usize = 16;

/// New values by component and offset.
pub type Changes = BTreeMap<(MemberId, usize), Item>;

type Work<'w, 'a> = &'w mut dyn FnMut(&mut Flattener<'a>) -> Fallible<()>;

impl<'a> Flattener<'a> {
    /// Runs the statements of a function or an algorithm section.
    pub(super) fn run(&mut self, clauses: &'a [Clause]) -> Fallible<()> {
        let outer =
            [BROKEN, RETURNED].map(|flag| (flag, self.cx.store.insert(flag, Value::scalar(Ty::Boolean, terms::FALSE))));
        let journal = self.cx.journal.len();
        let result = self.with(Mode { in_algorithm: true, in_loop: false, branched: false, ..self.cx.mode }, |it| {
            it.statements(clauses)
        });
        // What a function assigns is its own, but an algorithm may have to be undone.
        let kept: Vec<_> =
            self.cx.journal.drain(journal..).filter(|it| it.0 < RETURNED && !self.cx.mode.in_function).collect();
        self.cx.journal.extend(kept);
        self.cx.store.extend(outer.into_iter().filter_map(|(flag, value)| Some((flag, value?))));
        result
    }

    pub(super) fn has_stopped(&self) -> Expr {
        let flag = |flag| self.cx.store[&flag].items[0].clone().expr();
        terms::or(flag(BROKEN), flag(RETURNED))
    }

    pub(super) fn statements(&mut self, clauses: &'a [Clause]) -> Fallible<()> {
        for clause in clauses {
            self.unless_stopped(clause.place, &mut |it| it.deeper(clause.place, |it| it.statement(clause)))?;
        }
        Ok(())
    }

    pub(super) fn unless_stopped(&mut self, place: Place, work: Work<'_, 'a>) -> Fallible<()> {
        let going = terms::not(self.has_stopped());
        if going == terms::TRUE {
            return work(self);
        }
        let mut afresh = |it: &mut Self| {
            [BROKEN, RETURNED].into_iter().for_each(|flag| it.write(flag, 0, Item::Scalar(terms::FALSE)));
            work(it)
        };
        self.branch(going, place, &mut afresh, &mut |_| Ok(()))
    }

    fn statement(&mut self, clause: &'a Clause) -> Fallible<()> {
        let (place, mode) = (clause.place, self.cx.mode);
        self.spend(10, place)?;
        let flag = match &clause.kind {
            ClauseKind::Assign(left, right) => return self.assignment(left, right),
            ClauseKind::Call(call) => return self.action(call),
            ClauseKind::If(branches, otherwise) => return self.if_statement(branches, otherwise),
            ClauseKind::For(indices, body) => return self.for_statement(indices, body, place),
            ClauseKind::While(branch) => return self.while_statement(branch, place),
            ClauseKind::When(branches) => {
                if mode.in_function || mode.in_when || mode.initial || mode.branched {
                    let message =
                        "a `when` cannot be in a function, an initial algorithm, a `when` or a varying `if` or loop";
                    return self.error(place, message, "use `if` here, or move it out");
                }
                let triggers =
                    branches.iter().map(|(condition, _)| self.trigger(condition)).collect::<Fallible<Vec<_>>>()?;
                return self.when_statement(branches, &triggers);
            }
            ClauseKind::Break if mode.in_loop => BROKEN,
            ClauseKind::Return if mode.in_function => RETURNED,
            ClauseKind::Break => return self.error(place, "`break` must be inside a loop", "remove it"),
            _ => return self.error(place, "`return` must be inside a function", "put the rest under an `if`"),
        };
        self.write(flag, 0, Item::Scalar(terms::TRUE));
        Ok(())
    }

    fn if_statement(&mut self, branches: &'a [Branch], otherwise: &'a [Clause]) -> Fallible<()> {
        let Some(((test, body), rest)) = branches.split_first() else { return self.statements(otherwise) };
        let mut condition = self.typed(test, &Ty::Boolean)?;
        let has_when = body.iter().chain(otherwise).any(|clause| matches!(clause.kind, ClauseKind::When(_)));
        if has_when && self.is_knowable(&condition) {
            condition = Expr::Boolean(self.known(&condition, test.place, "the condition")? != 0.0);
        }
        self.branch(condition, test.place, &mut |it| it.statements(body), &mut |it| it.if_statement(rest, otherwise))
    }

    fn when_statement(&mut self, branches: &'a [Branch], triggers: &[Expr]) -> Fallible<()> {
        let Some(((test, body), rest)) = branches.split_first() else { return Ok(()) };
        let mut then =
            |it: &mut Self| it.with(Mode { in_when: true, no_event: true, ..it.cx.mode }, |it| it.statements(body));
        self.branch(triggers[0].clone(), test.place, &mut then, &mut |it| it.when_statement(rest, &triggers[1..]))
    }

    fn branch(&mut self, condition: Expr, place: Place, then: Work<'_, 'a>, otherwise: Work<'_, 'a>) -> Fallible<()> {
        if let Some(truth) = self.settled(&condition) {
            return if truth != 0.0 { then(self) } else { otherwise(self) };
        }
        let condition = self.hold(condition, &Ty::Boolean, place)?;
        let mut first = self.changes(condition.clone(), then)?;
        let mut second = self.changes(terms::not(condition.clone()), otherwise)?;
        let mut keys: Vec<_> = first.keys().chain(second.keys()).copied().collect();
        keys.sort_unstable();
        keys.dedup();
        for key @ (id, offset) in keys {
            let (ty, old) = (self.cx.store[&id].ty.clone(), &self.cx.store[&id].items[offset]);
            let [a, b] = [&mut first, &mut second].map(|changes| changes.remove(&key).unwrap_or_else(|| old.clone()));
            let merged = Item::choose(&condition, a, b).map_or_else(|| self.varying_text(place), Ok)?;
            let merged = self.hold_item(merged, &ty, place)?;
            self.write(id, offset, merged);
        }
        Ok(())
    }

    /// What `work` would assign. The store is left as it was.
    pub(super) fn changes(&mut self, guard: Expr, work: Work<'_, 'a>) -> Fallible<Changes> {
        let start = self.cx.journal.len();
        let result = self.guarded(guard, |it| it.with(Mode { branched: true, ..it.cx.mode }, work));
        let mut changes = Changes::new();
        for (id, offset, old) in self.cx.journal.split_off(start).into_iter().rev() {
            if let Some(item) = self.cx.store.get_mut(&id).and_then(|value| value.items.get_mut(offset)) {
                changes.entry((id, offset)).or_insert(std::mem::replace(item, old));
            }
        }
        changes.retain(|(id, offset), item| self.cx.store[id].items[*offset] != *item);
        result.map(|()| changes)
    }

    pub(super) fn write(&mut self, id: MemberId, offset: usize, item: Item) {
        if let Some(value) = self.cx.store.get_mut(&id) {
            self.cx.journal.push((id, offset, std::mem::replace(&mut value.items[offset], item)));
        }
    }

    /// A value in the form in which a variable keeps it, so that no chain of statements lets it grow without bound.
    pub(super) fn hold(&mut self, expr: Expr, ty: &Ty, place: Place) -> Fallible<Expr> {
        let (size, mode) = (terms::size(&expr), self.cx.mode);
        self.spend(size, place)?;
        if let Some(deadline) = mode.inlining {
            return if size > LARGEST_INLINED || self.work > deadline { Err(Stop::Unfit) } else { Ok(expr) };
        }
        let is_named = match self.cx.builder {
            Some(_) => size > LARGEST_UNNAMED,
            None if mode.in_function => false,
            None if self.variability(&expr) <= Variability::Parameter => size > LARGEST_INLINED,
            None => size > LARGEST_UNNAMED || self.has_memory(&expr),
        };
        Ok(if is_named { self.name(expr, ty, place) } else { expr })
    }

    /// Whether it would mean something else in a function or inside `noEvent`.
    pub(super) fn has_memory(&self, expr: &Expr) -> bool {
        self.raises_events(expr)
            || self.initial_among(expr).is_some()
            || contains(expr, &|part| matches!(part, Expr::Delay(_)))
    }

    fn hold_item(&mut self, item: Item, ty: &Ty, place: Place) -> Fallible<Item> {
        if let Item::Scalar(expr) = item { self.hold(expr, ty, place).map(Item::Scalar) } else { Ok(item) }
    }

    fn assignment(&mut self, left: &'a ast::Expr, right: &'a ast::Expr) -> Fallible<()> {
        for (left, value) in self.results(left, right)? {
            let Some(selection) = self.select(left, Purpose::Value)? else {
                return self.error(
                    left.place,
                    "the left side of `:=` must be a variable",
                    "assign to a declared variable",
                );
            };
            let is_whole = matches!(&left.kind, ExprKind::Reference(it) if it.subscripts.is_empty());
            match selection.path[..] {
                [id] if is_whole => self.assign_whole(id, value, left.place, right.place)?,
                _ => self.assign_all(&selection.dims, &selection.targets, value, left.place, right.place)?,
            }
        }
        Ok(())
    }

    /// The value for `left`, or for each name in it if it is a list.
    pub(super) fn results(
        &mut self,
        left: &'a ast::Expr,
        right: &'a ast::Expr,
    ) -> Fallible<Vec<(&'a ast::Expr, Value)>> {
        let ExprKind::Tuple(names) = &left.kind else { return Ok(vec![(left, self.expression(right)?)]) };
        let ExprKind::Call(function, given) = &right.kind else {
            return self.error(
                right.place,
                "a list of results needs a call on the right",
                "write one line for each value",
            );
        };
        let values = self.call(function, given, right.place)?;
        if names.len() > values.len() {
            let message =
                format!("{} results are taken, but `{}` has {}", names.len(), function.name.text, values.len());
            return self.error(left.place, message, "shorten the list");
        }
        Ok(names.iter().zip(values).filter_map(|(name, value)| Some((name.as_ref()?, value))).collect())
    }

    fn assign_whole(&mut self, id: MemberId, value: Value, left: Place, right: Place) -> Fallible<()> {
        let instance = self.instance(id)?;
        let old = self
            .cx
            .store
            .get_mut(&id)
            .filter(|old| instance.flexible && old.dims != value.dims && old.dims.len() == value.dims.len());
        if let Some(old) = old {
            if self.cx.mode.branched {
                return self.varying_text(left);
            }
            (old.dims, old.items) = (value.dims.clone(), value.items.clone());
        }
        self.members[id].assigned = true;
        let selection = self.whole(id)?;
        self.assign_all(&selection.dims, &selection.targets, value, left, right)
    }

    fn assign_all(
        &mut self,
        dims: &[usize],
        targets: &[Target],
        value: Value,
        left: Place,
        right: Place,
    ) -> Fallible<()> {
        let ty = value.ty.clone();
        let value = self.fit(value, &ty, dims, right)?;
        targets.iter().zip(value.items).try_for_each(|(target, item)| self.assign(target, &ty, item, left, right))
    }

    fn assign(&mut self, target: &Target, ty: &Ty, item: Item, left: Place, right: Place) -> Fallible<()> {
        let item = self.hold_item(item, ty, right)?;
        match (target, item) {
            (Target::Choice(index, options), item) => options.iter().enumerate().try_for_each(|(at, option)| {
                let chosen = terms::binary(Binary::Equal, index.clone(), terms::whole(at + 1));
                self.branch(chosen, left, &mut |it| it.assign(option, ty, item.clone(), left, right), &mut |_| Ok(()))
            }),
            (&Target::Node(node), item) => {
                let record = self.record_type(node);
                let (true, Item::Record(fields)) = (Ty::Record(record.clone()).accepts(ty), item) else {
                    return self.mismatch(right, &Ty::Record(record), ty);
                };
                for (name, value) in record.fields.iter().zip(fields) {
                    let id = self.nodes[node].names[name.as_str()];
                    if !self.members[id].has("constant") {
                        self.assign_whole(id, value, left, right)?;
                    }
                }
                Ok(())
            }
            (&Target::Cell(id, offset), item) => {
                let traits = self.instance(id)?.traits;
                let is_fixed =
                    traits.local && (traits.direction == Some("input") || traits.variability == Variability::Constant);
                match self.cx.store.get(&id).filter(|_| !is_fixed) {
                    None => return self.unassignable(id, left),
                    Some(old) if !old.ty.accepts(ty) => return self.mismatch(right, &old.ty, ty),
                    Some(_) => self.members[id].assigned = true,
                }
                self.write(id, offset, item);
                Ok(())
            }
        }
    }

    pub(super) fn unassignable<T>(&self, id: MemberId, place: Place) -> Fallible<T> {
        let message =
            format!("`{}` is an input, a parameter or a constant, so it cannot be assigned", self.members[id].name);
        self.error(place, message, "assign a copy of it")
    }
}
