//! Calls: of the class's own functions and operations, and of the methods of ports.

use lockstep_model::Diagnostic;

use super::{Access, Checker, ONE_CLASS, SCALARS, Symbol};
use crate::vdm::ast::{At, Expr, ExprKind, Name};
use crate::vdm::typed::{Base, Step, StepKind, Term, TermKind};

pub(super) enum Called {
    Value(Term),
    Steps(Vec<Step>),
}

impl Checker<'_> {
    pub(super) fn call_for_value(&mut self, callee: &Expr, arguments: &[Expr], at: At) -> Term {
        match self.call(callee, arguments, at) {
            Called::Value(value) => value,
            Called::Steps(_) => self.error(at, "this call returns no value", "call it as a statement of its own"),
        }
    }

    pub(super) fn call(&mut self, callee: &Expr, arguments: &[Expr], at: At) -> Called {
        Called::Value(match &*callee.kind {
            ExprKind::Name(name) => match (name.class.as_deref(), self.bound(name)) {
                (Some("MATH"), _) => self.math(name, arguments, at),
                (Some("IO"), _) => return Called::Steps(self.print(name, arguments, at)),
                (_, Some(bound)) if bound.held.ty.base == Base::Unknown => Term::unknown(at),
                (_, Some(_)) => self.not_callable(name),
                (_, None) => return self.call_member(name, arguments, at),
            },
            ExprKind::Field(object, method) => match &*object.kind {
                ExprKind::Word("self") => return self.call_member(method, arguments, at),
                ExprKind::Name(port) if self.bound(port).is_none() => {
                    return self.call_port(port, method, arguments, at);
                }
                _ => self.refuse(callee.at, "calls on objects", ONE_CLASS),
            },
            _ => self.refuse(callee.at, "functions as values", SCALARS),
        })
    }

    fn not_callable(&mut self, name: &Name) -> Term {
        self.error(
            name.at,
            format!("`{}` is not a function or an operation", name.text),
            "a product is written with `*`",
        )
    }

    pub(super) fn has_arguments(&mut self, name: &Name, arguments: &[Expr], count: usize, at: At) -> bool {
        if arguments.len() != count {
            let plural = if count == 1 { "" } else { "s" };
            let message = format!("`{}` takes {count} argument{plural}, but is given {}", name.text, arguments.len());
            self.error(at, message, "give one for each parameter");
        }
        arguments.len() == count
    }

    fn call_member(&mut self, name: &Name, arguments: &[Expr], at: At) -> Called {
        let callable = match self.symbol(name) {
            Symbol::Callable(index) => self.callables[index].clone(),
            Symbol::Field(field) if self.field(field, at).ty.base != Base::Unknown => {
                return Called::Value(self.not_callable(name));
            }
            _ => return Called::Value(Term::unknown(at)),
        };
        if callable.is_constructor {
            self.error(name.at, "the constructor cannot be called", "move what is shared to an operation of its own");
        } else if callable.access > self.scope.access {
            let message = format!("{} cannot call the operation `{}`", self.scope.what, name.text);
            let may_be_pure = self.scope.access == Access::ReadState;
            self.error(
                name.at,
                message,
                if may_be_pure { "declare that operation `pure`" } else { "make it a function" },
            );
        }
        if !self.has_arguments(name, arguments, callable.parameters.len(), at) {
            return Called::Value(Term::unknown(at));
        }
        self.scope.effects.calls.insert(callable.id);
        let mut values = Vec::new();
        for (argument, ty) in arguments.iter().zip(&callable.parameters) {
            values.push(self.expect(argument, ty));
        }
        match callable.result {
            Some(ty) => Called::Value(Term::new(TermKind::Invoke(callable.id, values), ty, at)),
            None => Called::Steps(vec![(StepKind::Invoke(callable.id, values), at)]),
        }
    }

    fn call_port(&mut self, port: &Name, method: &Name, arguments: &[Expr], at: At) -> Called {
        Called::Value(match (self.symbol(port), method.text.as_str()) {
            (Symbol::Field(field), "getValue") if self.fields[field].is_port => {
                self.has_arguments(method, arguments, 0, at);
                Term { at, ..self.read_field(field, port) }
            }
            (Symbol::Field(field), "setValue") if self.fields[field].is_port => {
                let mut steps = Vec::new();
                if self.has_arguments(method, arguments, 1, at) {
                    let target = self.writable_field(field, port);
                    self.assign(&target, &arguments[0], at, &mut steps);
                }
                return Called::Steps(steps);
            }
            (Symbol::Field(field), other) if self.fields[field].is_port => {
                let error = Diagnostic::error(format!("a port has no operation `{other}`"));
                self.report(method.at, error.suggest(other, ["getValue", "setValue"]))
            }
            (Symbol::Field(field), _) if self.field(field, at).ty.base != Base::Unknown => {
                let hint = "read it by its name, and assign to it with `:=`";
                self.error(port.at, format!("`{}` is a plain variable, and has no operations", port.text), hint)
            }
            (Symbol::Callable(_), _) => self.refuse(port.at, "calls on objects", ONE_CLASS),
            _ => Term::unknown(at),
        })
    }
}
