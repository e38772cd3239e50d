//! Events at the edge of a system of equations, which itself knows only Booleans.

use lockstep_model::{Role, Type, Variable};

use super::join::describe_again;
use super::{Equation, Form, Signal, id, variable};
use crate::{Binary, Binding, Expr, Model};

/// Adds a variable that counts for each of `ports`, in their order and after all others.
///
/// For a Boolean output it is an output that counts the rising edges, even those that last no time. For a Boolean input
/// it is an input that takes its place: each rise makes the Boolean true for the first round of that event.
pub fn count_events(model: &mut Model, ports: &[usize]) {
    for &port in ports {
        let (count, boolean) = (model.interface.variables.len(), &mut model.interface.variables[port]);
        let (role, span) = (boolean.role, boolean.span.clone().unwrap_or_default());
        let counter = Variable::new(format!("count({})", boolean.name), Type::Integer, role);
        let counter = Variable { span: boolean.span.clone(), ..counter };
        let (equations, previous) = (&mut model.equations, Expr::Previous(id(count)));
        let (left, right, form) = if role == Role::Input {
            (boolean.role, boolean.settable, boolean.start) = (Role::Local, false, None);
            model.bindings.retain(|binding| binding.variable != id(port));
            equations.fixed.retain(|&fixed| fixed != id(port));
            (variable(port), Expr::binary(Binary::Greater, variable(count), previous), Form::Discrete)
        } else {
            let rises = Expr::Local(equations.signals.len() as u32);
            equations.signals.push(Signal::Rising { condition: variable(port), span: span.clone() });
            equations.fixed.push(id(count));
            let next = Expr::binary(Binary::Add, previous.clone(), Expr::Number(1.0));
            (variable(count), Expr::choose(rises, next, previous), Form::When)
        };
        equations.always.push(Equation { left, right, form, span: span.clone() });
        model.bindings.push(Binding { variable: id(count), value: Expr::Number(0.0), span });
        model.interface.variables.push(counter);
    }
    describe_again(model);
}
