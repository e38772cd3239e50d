//! The algorithm sections of a model, each of which becomes one equation for every scalar that it assigns.

use std::collections::BTreeMap;

use lockstep_ir::Expr;
use lockstep_ir::equations::{Equation, Form};
use lockstep_model::Role;

use super::functions::INLINING;
use super::references::{Purpose, Target};
use super::tree::{Content, MemberId, Variability};
use super::value::{Ty, Value};
use super::{Fallible, Flattener, Mode, Stop, terms};
use crate::modelica::ast::{self, Clause, ClauseKind, ExprKind, Place, Section};

/// Adds the left sides of assignments, each with whether it is inside a `when`.
pub fn targets<'a>(clauses: &'a [Clause], in_when: bool, found: &mut Vec<(&'a ast::Expr, bool)>) {
    for clause in clauses {
        match &clause.kind {
            ClauseKind::Assign(ast::Expr { kind: ExprKind::Tuple(names), .. }, _) => {
                found.extend(names.iter().flatten().map(|name| (name, in_when)));
            }
            ClauseKind::Assign(left, _) => found.push((left, in_when)),
            kind => clause
                .bodies()
                .into_iter()
                .for_each(|body| targets(body, in_when || matches!(kind, ClauseKind::When(_)), found)),
        }
    }
}

impl<'a> Flattener<'a> {
    /// The simple components that are assigned, each with whether that is inside a `when`, and a place where it is.
    pub(super) fn assigned(&mut self, clauses: &'a [Clause]) -> Fallible<BTreeMap<MemberId, (bool, Place)>> {
        let (mut found, mut assigned) = (Vec::new(), BTreeMap::new());
        targets(clauses, false, &mut found);
        for (left, in_when) in found {
            let mut leaves = Vec::new();
            for target in self.select(left, Purpose::Extent)?.map(|it| it.targets).unwrap_or_default() {
                match target {
                    Target::Cell(id, _) => self.leaves(id, &mut leaves)?,
                    Target::Node(node) => {
                        for id in self.nodes[node].components.clone() {
                            if !self.members[id].has("constant") {
                                self.leaves(id, &mut leaves)?;
                            }
                        }
                    }
                    Target::Choice(..) => {}
                }
            }
            leaves.into_iter().for_each(|(id, _)| assigned.entry(id).or_insert((false, left.place)).0 |= in_when);
        }
        Ok(assigned)
    }

    pub(super) fn algorithm(&mut self, section: &'a Section) -> Fallible<()> {
        let assigned = self.assigned(&section.clauses)?;
        self.cx.store.clear();
        for (&id, &(in_when, place)) in &assigned {
            let instance = self.instance(id)?;
            let Content::Simple(ty, Some(_)) = &instance.content else {
                return self.refuse(
                    place,
                    "String variables without a value in their declaration are",
                    "write `parameter String s = \"text\"`",
                );
            };
            self.bind(id)?;
            let mut first = Vec::new();
            for variable in instance.variables() {
                let scalar = &self.scalars[variable.index()];
                if !(matches!(scalar.variable.role, Role::Local | Role::Output)
                    || (section.initial && scalar.is_free()))
                {
                    return self.unassignable(id, place);
                }
                first.push(match scalar.start() {
                    _ if !section.initial && (in_when || scalar.variability == Variability::Discrete) => {
                        Expr::Previous(variable)
                    }
                    Some((start, _)) => start.clone(),
                    None => ty.default_value(),
                });
            }
            self.cx.store.insert(id, Value::new(ty.clone(), instance.dims.clone(), first));
        }
        let ran = if section.initial { self.initial_algorithm(section) } else { self.run(&section.clauses) };
        let mut store = std::mem::take(&mut self.cx.store);
        self.cx.journal.clear();
        ran?;
        for (id, (in_when, place)) in assigned {
            let Some(value) = store.remove(&id) else { continue };
            let form = match value.ty {
                _ if in_when => Form::When,
                Ty::Real => Form::Real,
                _ => Form::Discrete,
            };
            for (variable, right) in self.instance(id)?.variables().zip(value.exprs()) {
                self.cx.out.equations.push(Equation {
                    left: Expr::Variable(variable),
                    right,
                    form,
                    span: self.span(place),
                });
            }
        }
        Ok(())
    }

    /// It can have no internal variables, and so becomes a procedure where a function would.
    fn initial_algorithm(&mut self, section: &'a Section) -> Fallible<()> {
        let (mode, checks) = (Mode { inlining: Some(self.work + INLINING), ..self.cx.mode }, self.cx.out.checks.len());
        match self.changes(terms::TRUE, &mut |it| it.with(mode, |it| it.run(&section.clauses))) {
            Err(Stop::Unfit) => {
                self.cx.out.checks.truncate(checks);
                self.outline(section.place, &mut |it| it.run(&section.clauses))
            }
            changes => changes.map(|it| it.into_iter().for_each(|((id, offset), item)| self.write(id, offset, item))),
        }
    }
}
