//! What each routine may read, assign and call.

use std::collections::{BTreeMap, BTreeSet};

use lockstep_ir::objects::{
    Binary, ClassId, Definition, Expr, ExprKind, FieldId, Item, Native, Pattern, Program, RoutineId, Statement, Type,
    Variable,
};
use lockstep_model::Span;

use super::{is_port, port_value};

/// Of a routine's own text, or of a piece of it.
#[derive(Default)]
pub(super) struct Effect {
    pub reads: BTreeSet<FieldId>,
    /// The fields whose port objects it asks for their values.
    pub opens: BTreeSet<FieldId>,
    /// The fields that it reads for any other end, so that their port objects may get elsewhere.
    pub hands_on: BTreeSet<FieldId>,
    pub writes: Vec<Write>,
    pub calls: BTreeSet<RoutineId>,
    pub makes: BTreeSet<ClassId>,
    pub starts: bool,
    /// Whether running it again could do more than give a value.
    pub has_effects: bool,
}

pub(super) struct Write {
    pub field: FieldId,
    /// Whether it sets the value of the field's port object, and not the field.
    pub is_through_port: bool,
    /// Whether the field is static, or of the routine's own object.
    pub is_own: bool,
    pub span: Span,
}

pub(super) struct Effects<'a> {
    program: &'a Program,
    overriders: BTreeMap<RoutineId, Vec<RoutineId>>,
    all: Vec<Effect>,
}

impl std::ops::Index<RoutineId> for Effects<'_> {
    type Output = Effect;

    fn index(&self, routine: RoutineId) -> &Effect {
        &self.all[routine.index()]
    }
}

pub(super) fn unchecked(mut expr: &Expr) -> &Expr {
    while let ExprKind::Checked(inner) = &*expr.kind {
        expr = inner;
    }
    expr
}

/// The items without those for which `is_cut` holds, and without all that is inside these.
pub(super) fn pruned<'a>(
    mut items: impl Iterator<Item = Item<'a>>,
    mut is_cut: impl FnMut(Item<'a>) -> bool,
) -> impl Iterator<Item = Item<'a>> {
    std::iter::from_fn(move || {
        loop {
            let item = items.next()?;
            if !is_cut(item) {
                return Some(item);
            }
            items.by_ref().take(item.items().count() - 1).for_each(drop);
        }
    })
}

/// All that can be reached from `roots`, which are part of it.
pub(super) fn reach<T: Copy + Ord, I: IntoIterator<Item = T>>(
    roots: impl IntoIterator<Item = T>,
    mut next: impl FnMut(T) -> I,
) -> BTreeSet<T> {
    let (mut seen, mut open) = (BTreeSet::new(), Vec::from_iter(roots));
    while let Some(item) = open.pop() {
        if seen.insert(item) {
            open.extend(next(item));
        }
    }
    seen
}

impl<'a> Effects<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut effects = Self { program, overriders: BTreeMap::new(), all: Vec::new() };
        for (declared, runs) in program.classes.iter().flat_map(|class| &class.overrides) {
            effects.overriders.entry(*declared).or_default().push(*runs);
        }
        effects.all = program.routines.iter().map(|routine| effects.of(routine.items())).collect();
        effects
    }

    /// These routines and all that they may call.
    pub fn reach(&self, roots: impl IntoIterator<Item = RoutineId>) -> BTreeSet<RoutineId> {
        reach(roots, |routine| self[routine].calls.iter().copied())
    }

    /// The routine and those that may run in its place.
    pub fn bodies(&self, routine: RoutineId) -> impl Iterator<Item = RoutineId> {
        self.overriders.get(&routine).into_iter().flatten().copied().chain([routine])
    }

    pub fn of<'e>(&self, items: impl Iterator<Item = Item<'e>>) -> Effect {
        let (mut effect, mut opened) = (Effect::default(), BTreeSet::new());
        // A breakpoint never changes a run.
        for item in pruned(items, |item| matches!(item, Item::Statement(Statement::Break(..), _))) {
            if let Some((port, field, span)) = self.port_access(item) {
                opened.insert(std::ptr::from_ref(port));
                let is_own = !matches!(&*port.kind, ExprKind::Field(object, _) if *object.kind != ExprKind::This);
                match span {
                    Some(span) => {
                        effect.writes.push(Write { field, is_through_port: true, is_own, span: span.clone() })
                    }
                    None => _ = effect.opens.insert(field),
                }
                effect.has_effects |= span.is_some();
                // A port class of the model's own may do more than hold the value.
                if super::class_held(self.program, &port.ty).is_some_and(|class| self.program[class].is_built_in) {
                    continue;
                }
            }
            match item {
                Item::Expr(expr) => self.of_expr(expr, opened.contains(&std::ptr::from_ref(expr)), &mut effect),
                Item::Statement(statement, span) => self.of_statement(statement, span, &mut effect),
                Item::Pattern(Pattern::Object(_, fields)) => {
                    effect.reads.extend(fields.iter().map(|(field, _)| *field))
                }
                Item::Pattern(_) => {}
            }
        }
        effect
    }

    /// For a use of the value of a port object that is taken straight from a field: that expression, the field, and
    /// the place if it is an assignment.
    fn port_access<'e>(&self, item: Item<'e>) -> Option<(&'e Expr, FieldId, Option<&'e Span>)> {
        let (object, value, span) = match item {
            Item::Statement(Statement::Assign(target, _), span) => match &target.variable {
                Variable::Field(object, value) => (object, Some(*value), Some(span)),
                _ => return None,
            },
            Item::Expr(expr) => match &*expr.kind {
                ExprKind::Field(object, value) => (object, Some(*value), None),
                ExprKind::Call(call) if is_port(&self.program[self.program[call.routine].class]) => {
                    let name = self.program[call.routine].name.as_str();
                    let span = (name == "setValue").then_some(&expr.span);
                    (call.object.as_ref().filter(|_| ["getValue", "setValue"].contains(&name))?, None, span)
                }
                _ => return None,
            },
            _ => return None,
        };
        let port = unchecked(object);
        let (ExprKind::Static(field) | ExprKind::Field(_, field)) = *port.kind else { return None };
        let own = port_value(self.program, &self.program[field].ty)?;
        value.is_none_or(|value| value == own).then_some((port, field, span))
    }

    fn of_expr(&self, expr: &Expr, is_opened: bool, effect: &mut Effect) {
        match &*expr.kind {
            ExprKind::Static(field) | ExprKind::Field(_, field) => {
                effect.reads.insert(*field);
                effect.hands_on.extend((!is_opened).then_some(*field));
            }
            ExprKind::Call(call) if call.is_virtual => effect.calls.extend(self.bodies(call.routine)),
            ExprKind::Call(call) => _ = effect.calls.insert(call.routine),
            ExprKind::Closure(routine, _) => _ = effect.calls.insert(*routine),
            ExprKind::Checked(_) | ExprKind::Record(..) | ExprKind::Modify(..) => self.invariants(&expr.ty, effect),
            ExprKind::Is(_, ty) => self.invariants(ty, effect),
            ExprKind::Allocate(class) => (_, effect.has_effects) = (effect.makes.insert(*class), true),
            ExprKind::Native(Native::Math(_) | Native::Spell | Native::ClassName, ..) => {}
            ExprKind::Native(_, ty, _) => {
                self.invariants(ty, effect);
                effect.has_effects = true;
            }
            ExprKind::Time | ExprKind::ThreadId => effect.has_effects = true,
            _ => {}
        }
    }

    fn of_statement(&self, statement: &Statement, span: &Span, effect: &mut Effect) {
        match statement {
            Statement::Assign(target, _) => {
                let (field, is_own) = match &target.variable {
                    Variable::Local(_) => return,
                    Variable::Static(field) => (*field, true),
                    Variable::Field(object, field) => (*field, *unchecked(object).kind == ExprKind::This),
                };
                effect.writes.push(Write { field, is_through_port: false, is_own, span: span.clone() });
                effect.has_effects |= !self.program[field].is_value;
                if target.recheck {
                    self.invariants(&self.program[field].ty, effect);
                }
            }
            Statement::CheckInvariant(object) | Statement::Constructed(object) => {
                let declared = super::class_held(self.program, &object.ty);
                let all = self.program.classes.iter().zip((0..).map(ClassId));
                let possible = all.filter(|(_, id)| declared.is_none_or(|it| self.program.inherits(*id, it)));
                effect.calls.extend(possible.filter_map(|(class, _)| class.invariant));
            }
            Statement::Start(_) => (effect.starts, effect.has_effects) = (true, true),
            Statement::Stop(_) | Statement::Raise(_) | Statement::Prioritise { .. } => effect.has_effects = true,
            _ => {}
        }
    }

    /// Notes the invariants that a check against this type may call.
    pub fn invariants(&self, ty: &Type, effect: &mut Effect) {
        let (mut open, mut seen) = (vec![ty], BTreeSet::new());
        while let Some(ty) = open.pop() {
            match ty {
                Type::Named(id) if seen.insert(*id) => {
                    effect.calls.extend(self.program[*id].invariant);
                    match &self.program[*id].definition {
                        Definition::Alias(inner) => open.push(inner),
                        Definition::Record(fields) => open.extend(fields.iter().map(|field| &field.ty)),
                    }
                }
                Type::Set { of, .. } | Type::Sequence { of, .. } => open.push(of),
                Type::Map { from, to, .. } => open.extend([&**from, &**to]),
                Type::Tuple(all) | Type::Union(all) => open.extend(all.iter()),
                _ => {}
            }
        }
    }

    /// The static fields that a routine reads and the routines that it calls, whichever way its choices go.
    pub fn certain(&self, routine: RoutineId) -> (Vec<FieldId>, Vec<RoutineId>) {
        use {ExprKind as E, Statement as S};
        let (mut reads, mut calls) = (Vec::new(), Vec::new());
        let ends = |item: Item<'_>| matches!(item, Item::Statement(S::Return | S::Exit(_), _));
        for (statement, span) in &self.program[routine].body {
            let mut open = vec![Item::Statement(statement, span)];
            while let Some(next) = open.pop() {
                let is_choice = |item| {
                    let test = match item {
                        Item::Statement(S::If(test, ..) | S::Cases(test, _) | S::While(test, _), _) => Some(test),
                        Item::Statement(S::Assign(..) | S::Let(..) | S::Evaluate(_) | S::Require { .. }, _) => {
                            return false;
                        }
                        Item::Statement(..) | Item::Pattern(_) => None,
                        Item::Expr(expr) => match &*expr.kind {
                            E::If(test, ..) | E::Cases(test, _) => Some(test),
                            E::Binary(Binary::And | Binary::Or | Binary::Implies, test, _) => Some(test),
                            E::Forall(..) | E::Exists(..) | E::ExistsOne(..) | E::Iota(..) => None,
                            E::SetOf(..) | E::SequenceOf(..) | E::MapOf(..) => None,
                            _ => return false,
                        },
                    };
                    open.extend(test.map(Item::Expr));
                    true
                };
                for item in pruned(next.items(), is_choice) {
                    let Item::Expr(expr) = item else { continue };
                    match &*expr.kind {
                        E::Static(field) => reads.push(*field),
                        E::Call(call) if !call.is_virtual || !self.overriders.contains_key(&call.routine) => {
                            calls.push(call.routine);
                        }
                        _ => {}
                    }
                }
            }
            if Item::Statement(statement, span).items().any(ends) {
                break;
            }
        }
        (reads, calls)
    }
}
