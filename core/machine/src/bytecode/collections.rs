//! Expressions that make or read sets, sequences and maps.

use lockstep_ir::objects::{Binary, Bind, Expr, ExprKind, Type, Unary};
use lockstep_model::Span;

use super::builder::{Builder, Form};
use super::expressions::disturbs;
use super::{Index, Instruction, Loc, Test, Update};
use crate::value::{HEAVIEST, Kind};

/// For the items of a comprehension.
const FIRST_ROOM: u32 = 16;

/// The operands that an operator can change in place to give its result, the better one first, and whether each is
/// on the right.
pub fn bases(expr: &Expr) -> Vec<(&Expr, bool)> {
    let is_small = |it: &Expr| matches!(*it.kind, ExprKind::Sequence(_) | ExprKind::Set(_) | ExprKind::Map(_));
    match &*expr.kind {
        ExprKind::Unary(Unary::Tail, base) | ExprKind::Subsequence(base, ..) => vec![(base, false)],
        ExprKind::Binary(Binary::Concatenate | Binary::Union | Binary::Merge, left, right) => {
            if is_small(left) {
                vec![(right, true), (left, false)]
            } else {
                vec![(left, false), (right, true)]
            }
        }
        ExprKind::Binary(Binary::Difference | Binary::Override, left, _) => vec![(left, false)],
        ExprKind::Binary(Binary::DomainBy, _, map) => vec![(map, true)],
        _ => Vec::new(),
    }
}

/// The operands of such an operator other than its base. A collection of one element is not made.
pub fn others(expr: &Expr, on_right: bool) -> Vec<&Expr> {
    match &*expr.kind {
        ExprKind::Subsequence(_, from, to) => vec![from, to],
        ExprKind::Binary(_, left, right) => {
            let other = if on_right { left } else { right };
            single(other).unwrap_or_else(|| vec![other])
        }
        _ => Vec::new(),
    }
}

/// The element of a collection that is written with one, or its key and its value.
pub fn single(expr: &Expr) -> Option<Vec<&Expr>> {
    match &*expr.kind {
        ExprKind::Sequence(items) | ExprKind::Set(items) if items.len() == 1 => Some(vec![&items[0]]),
        ExprKind::Map(pairs) if pairs.len() == 1 => Some(vec![&pairs[0].0, &pairs[0].1]),
        _ => None,
    }
}

/// What the operator does to its base, given the places of the [`others`].
pub fn update(expr: &Expr, on_right: bool, others: &[Loc]) -> Update {
    let ExprKind::Binary(operator, left, right) = &*expr.kind else {
        return if let [from, to] = others { Update::Slice(from.kept(), to.kept()) } else { Update::Tail };
    };
    match operator {
        _ if single(if on_right { left } else { right }).is_none() => {
            if on_right {
                Update::Right(*operator, others[0])
            } else {
                Update::Left(*operator, others[0])
            }
        }
        Binary::Concatenate if on_right => Update::Prepend(others[0]),
        Binary::Concatenate => Update::Append(others[0]),
        Binary::Union => Update::Add(others[0]),
        Binary::Override => Update::Override(others[0], others[1]),
        Binary::Merge => Update::Merge(others[0], others[1]),
        _ => Update::Remove(others[0]),
    }
}

impl Builder<'_> {
    /// The number of items.
    pub fn length(&mut self, collection: Loc) -> Loc {
        let to = self.temporary(Form::Int);
        self.know(to, Some((0, HEAVIEST as i64)));
        self.push(Instruction::Length(to, collection));
        to
    }

    pub fn is_sequence(&self, ty: &Type) -> bool {
        matches!(self.program.unaliased(ty), Type::Sequence { .. })
    }

    /// An index of a sequence is tested against its length anyway, so a check that it is above 0 is left out.
    pub fn index<'e>(&self, key: &'e Expr) -> &'e Expr {
        match &*key.kind {
            ExprKind::Checked(inner) if matches!(key.ty, Type::Number(_)) && self.form(&inner.ty) == Form::Int => inner,
            _ => key,
        }
    }

    pub fn collection(&mut self, expr: &Expr) -> Loc {
        use ExprKind as E;
        let span = &expr.span;
        if let Some(&(base, on_right)) = bases(expr).first() {
            let mut all = others(expr, on_right);
            let at = if on_right { all.len() } else { 0 };
            all.insert(at, base);
            let mut locs = self.operands(&all);
            let to = self.owned(locs.remove(at));
            self.emit(Instruction::Update(to.kept(), update(expr, on_right, &locs)), span);
            return to;
        }
        match &*expr.kind {
            E::Set(items) => self.make(Kind::Set, 0, items, span),
            E::Sequence(items) => self.make(Kind::Sequence, 0, items, span),
            E::Map(pairs) => self.make(Kind::Map, 0, pairs.iter().flat_map(|(key, value)| [key, value]), span),
            E::SetOf(each, binds, test) => self.comprehension(Kind::Set, &[each], binds, test.as_ref(), span),
            E::SequenceOf(each, binds, test) => self.comprehension(Kind::Sequence, &[each], binds, test.as_ref(), span),
            E::MapOf((key, value), binds, test) => {
                self.comprehension(Kind::Map, &[key, value], binds, test.as_ref(), span)
            }
            E::Iota(bind, test) => self.iota(bind, test, expr),
            E::Range(from, to) => {
                let (from, upto) = self.pair(from, to);
                self.result(expr, |to| Instruction::Range(to, from.kept(), upto.kept()))
            }
            E::Element(whole, key) if self.is_sequence(&whole.ty) && self.form(&key.ty) == Form::Int => {
                let whole = if disturbs(key) { self.steady_operand(whole) } else { self.operand(whole) };
                let index = self.wide_integer(self.index(key)).kept();
                self.result(expr, |to| Instruction::Item(to, whole, index, Index::Element))
            }
            E::Element(whole, key) => {
                let (whole, key) = self.pair(whole, key);
                self.result(expr, |to| Instruction::Lookup(to, whole, key))
            }
            E::Unary(Unary::Head, sequence) => {
                let sequence = self.operand(sequence);
                let test = Test::Integers(Binary::Greater, self.length(sequence.kept()), Loc::Number(0.0));
                self.require(test, "an empty sequence has no head", None, "test it against `[]` first", span);
                self.result(expr, |to| Instruction::Item(to, sequence, Loc::Number(0.0), Index::Item))
            }
            E::Unary(Unary::Card | Unary::Length, inner) => {
                let whole = self.operand(self.keys_of(inner));
                let length = self.length(whole);
                if !matches!(*inner.kind, E::Unary(Unary::Domain, _)) {
                    return length;
                }
                self.integers(Binary::Quotient, (length, (0, HEAVIEST as i64)), (Loc::Number(2.0), (2, 2)), false, span)
            }
            E::Unary(operator, inner) => {
                let inner = self.operand(inner);
                self.result(expr, |to| Instruction::Unary(*operator, to, inner))
            }
            E::Binary(operator, left, right) => {
                let right = if *operator == Binary::Intersection { self.keys_of(right) } else { right };
                let (left, right) = self.pair(left, right);
                self.result(expr, |to| Instruction::Binary(*operator, to, left, right))
            }
            _ => unreachable!("every other expression is compiled before it gets here"),
        }
    }

    fn comprehension(&mut self, kind: Kind, each: &[&Expr], binds: &[Bind], test: Option<&Expr>, span: &Span) -> Loc {
        let (to, mark) = (self.make(Kind::Sequence, FIRST_ROOM, [], span), self.used);
        let is_any_order = kind != Kind::Sequence && !each.iter().copied().chain(test).any(disturbs);
        self.each(binds, is_any_order, None, span, &mut |it, next, _| {
            test.into_iter().for_each(|test| it.condition(test, false, next));
            for item in each {
                let item = it.operand(item);
                it.emit(Instruction::Update(to.kept(), Update::Append(item)), span);
            }
        });
        if kind != Kind::Sequence {
            self.emit(Instruction::Update(to.kept(), Update::Into(kind)), span);
        }
        self.used = mark;
        to
    }

    fn iota(&mut self, bind: &Bind, test: &Expr, expr: &Expr) -> Loc {
        const HINT: &str = "`iota` needs exactly one; `let ... be st` takes any that fits";
        let (to, seen, span) = (self.temporary_for(&expr.ty), self.temporary(Form::Bool), &expr.span);
        self.copy(seen, Loc::Truth(false));
        self.elements(&bind.over, false, span, &mut |it, element, ty, next| {
            let (retry, first) = (it.pattern(&bind.pattern, element.kept(), ty, next, span), it.label());
            it.condition(test, false, retry);
            it.branch(Test::True(seen), false, first);
            it.fail("more than one value fits this `iota`", None, HINT, span);
            it.place(first);
            it.copy(seen, Loc::Truth(true));
            it.copy(to, element);
        });
        self.require(Test::True(seen), "no value fits this `iota`", None, HINT, span);
        to
    }
}
