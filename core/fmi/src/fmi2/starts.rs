//! The start values of one run, and when each may be written.

use std::ffi::CString;

use lockstep_model::value::Shortest;
use lockstep_model::{Diagnostic, Role, Type, Value};
use lockstep_sim::component::Result;

use super::batch::Batch;
use super::instance::Instance;
use crate::description::{Description, Storage};

/// One entry for each variable.
pub struct Starts(Vec<Start>);

struct Start {
    value: Option<Encoded>,
    /// Whether it comes from the run's settings, and not from the description.
    chosen: bool,
}

enum Encoded {
    Number(f64),
    Text(CString),
}

impl Starts {
    pub fn new(description: &Description, settings: &[(usize, Value)]) -> Result<Self> {
        let variables = &description.interface.variables;
        let mut given: Vec<_> = variables.iter().map(|variable| (variable.start.as_ref(), false)).collect();
        for (index, value) in settings {
            given[*index] = (Some(value), true);
        }
        let start = |(index, (value, chosen)): (usize, (Option<&Value>, bool))| {
            Ok(Start { value: value.map(|value| encode(description, index, value)).transpose()?, chosen })
        };
        given.into_iter().enumerate().map(start).collect::<Result<_>>().map(Self)
    }

    /// Each variable's number, or zero where it has none.
    pub fn values(&self) -> Vec<f64> {
        (0..self.0.len()).map(|variable| self.number(variable)).collect()
    }

    pub fn number(&self, variable: usize) -> f64 {
        if let Some(Encoded::Number(number)) = self.0[variable].value { number } else { 0.0 }
    }

    /// Writes all that is legal before Initialization Mode, which leaves out the inputs.
    pub fn write_all(&self, description: &Description, instance: &mut Instance) -> Result<()> {
        self.write(description, instance, |role, _| role != Role::Input)
    }

    /// Like [`Self::write_all`], but only what the run's settings give.
    pub fn write_chosen(&self, description: &Description, instance: &mut Instance) -> Result<()> {
        self.write(description, instance, |role, start| role != Role::Input && start.chosen)
    }

    /// Writes the inputs that never pass through the cache.
    pub fn write_text_inputs(&self, description: &Description, instance: &mut Instance) -> Result<()> {
        self.write(description, instance, |role, start| {
            role == Role::Input && matches!(start.value, Some(Encoded::Text(_)))
        })
    }

    fn write(
        &self,
        description: &Description,
        instance: &mut Instance,
        wanted: fn(Role, &Start) -> bool,
    ) -> Result<()> {
        let mut batch = Batch::default();
        for (index, (variable, start)) in description.interface.variables.iter().zip(&self.0).enumerate() {
            match start.value.as_ref().filter(|_| variable.settable && wanted(variable.role, start)) {
                Some(Encoded::Number(number)) => batch.push(index, description.bindings[index].address, *number),
                Some(Encoded::Text(text)) => instance.write_text(index, text)?,
                None => {}
            }
        }
        instance.write(&mut batch)
    }
}

fn encode(description: &Description, index: usize, value: &Value) -> Result<Encoded> {
    let variable = &description.interface.variables[index];
    let refuse =
        |cause: &str| Diagnostic::error(format!("cannot set `{}` in `{}`: {cause}", variable.name, description.file));
    if variable.ty == Type::String {
        return CString::new(value.to_string()).map(Encoded::Text).map_err(|_| refuse("the text holds a zero byte"));
    }
    let number = variable.ty.number(value).map_err(|cause| refuse(&cause))?;
    check_range(description, index, number).map(|()| Encoded::Number(number))
}

pub fn check_range(description: &Description, variable: usize, value: f64) -> Result<()> {
    if description.bindings[variable].address.storage != Storage::Int32 || f64::from(value as i32) == value {
        return Ok(());
    }
    let (file, name) = (&description.file, &description.interface.variables[variable].name);
    Err(Diagnostic::error(format!("`{name}` in `{file}` cannot take the value {}", Shortest(value))).hint(format!(
        "an FMI 2 Integer is a whole number from {} to {}",
        i32::MIN,
        i32::MAX
    )))
}
