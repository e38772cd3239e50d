//! Functions and operations: signatures, bodies and conditions.

use std::collections::{BTreeMap, BTreeSet};

use lockstep_ir::VariableId;
use lockstep_ir::procedures::Place;

use super::{Access, Callable, Checker, ONE_CLASS, SCALARS, Symbol, names_in};
use crate::vdm::ast::{Body, Member, MemberKind, Name, Pattern, Routine, Signature, Specification, Type, TypeKind};
use crate::vdm::typed::{Held, Ty, fail, require};

impl Callable {
    pub(super) fn can_be_a_job(&self) -> bool {
        self.access > Access::Values && self.parameters.is_empty() && self.result.is_none() && !self.is_constructor
    }
}

fn patterns(routine: &Routine) -> Vec<&Pattern> {
    match &routine.signature {
        Signature::Separate(_, lists) => lists.iter().flatten().collect(),
        Signature::Inline(parameters, _) => parameters.iter().map(|(pattern, _)| pattern).collect(),
    }
}

impl Checker<'_> {
    pub(super) fn declare_routines<'a>(&mut self, members: &'a [Member]) -> Vec<(&'a Routine, Callable)> {
        let mut declared = Vec::new();
        for member in members {
            let MemberKind::Routine(routine) = &member.kind else { continue };
            let access = match routine.is_operation {
                false => Access::Values,
                true if member.modifiers.iter().any(|(modifier, _)| *modifier == "pure") => Access::ReadState,
                true => Access::WriteState,
            };
            let Some(callable) = self.signature(routine, access) else {
                self.define(&routine.name, Symbol::Broken);
                continue;
            };
            self.define(&routine.name, Symbol::Callable(self.callables.len()));
            self.callables.push(callable.clone());
            declared.push((&**routine, callable));
        }
        declared
    }

    fn signature(&mut self, routine: &Routine, access: Access) -> Option<Callable> {
        let Routine { name, is_operation, .. } = routine;
        if let Some(variable) = routine.type_variables.first() {
            self.refuse(variable.at, "polymorphic functions", "write one function for each type");
            return None;
        }
        let (parameters, result): (Vec<&Type>, _) = match &routine.signature {
            Signature::Separate(_, lists) if lists.len() > 1 => {
                self.refuse(name.at, "curried functions", "give it one list of parameters");
                return None;
            }
            Signature::Separate(ty, _) => {
                let hint = "an operation's type is written like `real * real ==> ()`, and a function's with `->`";
                let TypeKind::Arrow(arrow, from, to) = &*ty.kind else {
                    self.error(ty.at, format!("the type of `{}` has no arrow", name.text), hint);
                    return None;
                };
                if (*arrow == "==>") != *is_operation {
                    self.error(ty.at, format!("`{}` cannot have the arrow `{arrow}` in this section", name.text), hint);
                }
                let parameters = match &*from.kind {
                    TypeKind::Unit => Vec::new(),
                    TypeKind::Product(parts) => parts.iter().collect(),
                    _ => vec![from],
                };
                (parameters, Some(to).filter(|to| !matches!(*to.kind, TypeKind::Unit)))
            }
            Signature::Inline(parameters, results) => {
                if let Some((second, _)) = results.get(1) {
                    self.refuse(second.at, "several results", SCALARS);
                    return None;
                }
                (parameters.iter().map(|(_, ty)| ty).collect(), results.first().map(|(_, ty)| ty))
            }
        };
        let is_constructor = *is_operation && name.text == self.class;
        let count = patterns(routine).len();
        if is_constructor && count > 0 {
            self.refuse(name.at, "constructors with arguments", "mark a value as a parameter instead");
        } else if count != parameters.len() {
            let message = format!(
                "the type of `{}` lists {} parameters, but its definition {count}",
                name.text,
                parameters.len()
            );
            self.error(name.at, message, "types of parameters are joined with `*`, and their names with `,`");
        } else if result.is_none() && !is_operation {
            self.error(name.at, format!("the function `{}` has no result", name.text), "make it an operation");
        } else {
            let parameters = parameters.into_iter().map(|ty| self.ty(ty)).collect();
            let result = result.filter(|_| !is_constructor).map(|ty| self.ty(ty));
            return Some(Callable { id: self.reserve(), parameters, result, access, is_constructor });
        }
        None
    }

    pub(super) fn routine(&mut self, routine: &Routine, callable: &Callable) {
        let (name, at) = (&routine.name.text, routine.name.at);
        let what = ["a function", "a pure operation", "an operation"][callable.access as usize];
        self.begin(name, at, callable.access, what);
        self.scope.is_constructor = callable.is_constructor;
        for (pattern, ty) in patterns(routine).into_iter().zip(&callable.parameters) {
            let names = names_in(pattern);
            if let Some(first) = self.scope.names.iter().find(|bound| names.contains(&bound.name.as_str())) {
                self.twice(&Name { class: None, text: first.name.clone(), at: pattern.at }, first.held.at);
            }
            self.bind(pattern, ty.clone());
        }
        let result_name = match &routine.signature {
            Signature::Inline(_, results) => results.first().map_or("RESULT", |(name, _)| &name.text),
            Signature::Separate(..) => "RESULT",
        };
        self.scope.result = callable.result.clone().map(|ty| self.result(result_name, ty, at));
        self.conditions(name, result_name, &routine.specification);
        (self.scope.access, self.scope.what) = (callable.access, what);
        self.externals(&routine.specification);
        if let Some(measure) = &routine.measure {
            self.refuse(
                measure.at,
                "`measure` clauses",
                "leave it out: a recursion that does not end is caught when it runs",
            );
        }
        let mut body = std::mem::take(&mut self.scope.routine.body);
        match (&routine.body, self.scope.result.clone()) {
            (Body::Expr(value), Some(result)) => {
                body.push(Held { at: value.at, ..result.clone() }.assign(self.expect(value, &result.ty)))
            }
            (Body::Statement(statement), result) => {
                self.statement(statement, &mut body);
                let message = format!("`{name}` ended without returning a value");
                body.extend(result.map(|_| fail(&message, "end each path through it with `return`", at)));
            }
            (Body::SubclassResponsibility, _) => _ = self.refuse(at, "abstract definitions", ONE_CLASS),
            (Body::NotYetSpecified, _) => _ = self.refuse(at, "bodies that are `not yet specified`", "write the body"),
            _ => _ = self.refuse(at, "implicit definitions", "give it a body after `==`"),
        }
        self.scope.routine.body = body;
        self.finish(callable.id);
    }

    fn conditions(&mut self, name: &str, result_name: &str, specification: &Specification) {
        if self.scope.access > Access::Values {
            (self.scope.access, self.scope.what) = (Access::ReadState, "a condition");
        }
        if let Some(pre) = &specification.pre {
            let (holds, message) = (self.expect(pre, &Ty::BOOL), format!("the precondition of `{name}` does not hold"));
            self.scope.routine.body.push(require(holds, &message, "the caller has to make it true", pre.at));
        }
        let Some(post) = &specification.post else { return };
        self.scope.old = Some(BTreeMap::new());
        let holds = self.scoped(|checker| {
            if let Some(result) = checker.scope.result.clone() {
                checker.name(result_name, &result);
            }
            checker.expect(post, &Ty::BOOL)
        });
        let message = format!("the postcondition of `{name}` does not hold");
        self.scope.routine.epilogue.push(require(holds, &message, "the body has to make it true", post.at));
        for (field, copy) in self.scope.old.take().unwrap_or_default() {
            let present = Held { place: Place::Variable(VariableId(field as u32)), ..copy.clone() };
            self.scope.routine.body.push(copy.assign(present.read()));
        }
    }

    fn externals(&mut self, specification: &Specification) {
        if let Some((name, ..)) = specification.errors.first() {
            self.refuse(name.at, "`errs` clauses", "use `pre`, or test for the case in the body");
        }
        let mut writable = BTreeSet::new();
        for (mode, name, _) in &specification.externals {
            if let (Symbol::Field(field), "wr") = (self.symbol(name), *mode) {
                writable.insert(field);
            }
        }
        self.scope.writable = (!specification.externals.is_empty()).then_some(writable);
    }
}
