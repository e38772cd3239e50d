//! Signal wires: that both ends exist, that they fit, and that each input has one writer.

use std::collections::BTreeMap;

use lockstep_ir::equations::same_unit;
use lockstep_model::{Diagnostic, Role, Type, Variable, Wire};

use super::scope::{Port, Scope};
use crate::library::Compiled;

/// A wire whose ends have been found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Connection {
    pub(super) from: Port,
    pub(super) to: Port,
}

pub(super) fn resolve(scope: &Scope<'_>, wires: &[&Wire], diagnostics: &mut Vec<Diagnostic>) -> Vec<Connection> {
    let mut writers = BTreeMap::<&str, &Wire>::new();
    let mut links = Vec::new();
    for wire in wires {
        let mut report = |diagnostic: Diagnostic| diagnostics.push(diagnostic.about(wire.subject()));
        let from = scope.find(&wire.from, "output", |it| it.role == Role::Output, &mut report);
        let to = scope.find(&wire.to, "input", |it| it.role == Role::Input, &mut report);
        if let Some(other) = writers.insert(&wire.to, wire) {
            diagnostics.push(second_writer(wire, other).about(wire.subject()).about(other.subject()));
            continue;
        }
        let (Some(from), Some(to)) = (from, to) else { continue };
        let (source, target) = (scope.variable(from), scope.variable(to));
        if let Some(error) = mismatch(wire, source, target, scope.nodes[to.node].1) {
            report(error);
            continue;
        }
        if !source.unit.is_empty() && !target.unit.is_empty() && !same_unit(&source.unit, &target.unit) {
            let message = format!("`{}` is in {}, and `{}` in {}", wire.from, source.unit, wire.to, target.unit);
            report(Diagnostic::warning(message).hint("a wire does not convert; scale the value in one of the nodes"));
        }
        links.push(Connection { from, to });
    }
    links.sort_unstable();
    links
}

pub(super) fn mismatch(wire: &Wire, from: &Variable, to: &Variable, receiver: &Compiled) -> Option<Diagnostic> {
    const DIRECTION: &str = "a wire goes from an output to an input";
    let (message, hint) = if from.role != Role::Output {
        (format!("`{}` is not an output", wire.from), DIRECTION)
    } else if to.role != Role::Input {
        (format!("`{}` is not an input", wire.to), DIRECTION)
    } else if from.ty == Type::String || to.ty == Type::String {
        (format!("the wire to `{}` would carry a string", wire.to), "wires carry numbers, Booleans and enumerations")
    } else {
        let hint = match (&from.ty, &to.ty) {
            _ if to.ty.accepts(&from.ty) => return None,
            (Type::Boolean | Type::Integer, Type::Event) | (Type::Event, Type::Integer | Type::Real) => return None,
            // Only equations can see a Boolean that lasts no time.
            (Type::Event, Type::Boolean) if receiver.blueprint.is_none() => return None,
            (Type::Event, _) => {
                "an event feeds an event, a Boolean of an equation block, or an Integer or a Real, which gets its count"
            }
            (_, Type::Event) => {
                "an event is set off by an event, or by a Boolean or an Integer that rises, such as `x > 0`"
            }
            _ => "give both ports the same type, or convert the value in a block between them",
        };
        (format!("`{}` is {}, and `{}` takes {}", wire.from, from.ty, wire.to, to.ty), hint)
    };
    Some(Diagnostic::error(message).hint(hint))
}

pub(super) fn second_writer(wire: &Wire, other: &Wire) -> Diagnostic {
    Diagnostic::error(format!("`{}` would have two writers, `{}` and `{}`", wire.to, other.from, wire.from))
        .hint("an input takes one wire: remove the other, or combine the two in a block")
}
