//! The structural parameters that a controller has without declaring them.

use lockstep_ir::objects::Cost;
use lockstep_model::{Diagnostic, Role, Span, Type, Value, Variable};

pub(super) struct Settings<'a> {
    given: &'a [(String, Value)],
    pub variables: Vec<Variable>,
}

pub(super) struct Timing {
    pub overrun_is_error: bool,
    pub statement_cost: Option<(Cost, f64)>,
}

impl<'a> Settings<'a> {
    pub fn new(given: &'a [(String, Value)]) -> Self {
        Self { given, variables: Vec::new() }
    }

    /// Adds a parameter whose default has the number 0, and gives the number of the value that it is set to. A value
    /// of another type is reported with those of all other parameters, and not here.
    pub fn declare(&mut self, name: &str, ty: Type, description: &str) -> Option<f64> {
        let given = self.given.iter().find(|(known, _)| known == name);
        let number = given.and_then(|(_, value)| ty.number(value).ok());
        self.variables.push(Variable {
            description: description.into(),
            start: Some(ty.value(0.0)),
            settable: true,
            structural: true,
            ..Variable::new(name, ty, Role::Parameter)
        });
        number
    }

    pub fn timing(&mut self, is_system: bool, root: &Span, diagnostics: &mut Vec<Diagnostic>) -> Timing {
        let description = "Whether a job that overruns its period stops the run";
        let overrun_is_error = self.declare("timing.overrun_is_error", Type::Boolean, description) == Some(1.0);
        let (name, cost, unit, description) = match is_system {
            true => (
                "timing.statement_cycles",
                Cost::Cycles,
                "",
                "Cycles of each statement outside `duration` and `cycles`",
            ),
            false => {
                ("timing.statement_duration", Cost::Nanoseconds, "ns", "Time of each statement outside `duration`")
            }
        };
        let amount = self.declare(name, Type::Real, description).unwrap_or(0.0);
        if let Some(variable) = self.variables.last_mut() {
            (variable.unit, variable.min) = (unit.into(), Some(0.0));
        }
        if amount < 0.0 {
            let error = Diagnostic::error(format!("`{name}` is set to {}, below 0", Value::Real(amount)));
            diagnostics.push(error.at(root.clone()).hint("with 0, statements take no time"));
        }
        Timing { overrun_is_error, statement_cost: (amount > 0.0).then_some((cost, amount)) }
    }
}
