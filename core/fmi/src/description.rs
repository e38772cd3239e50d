//! What an FMU says about itself, as plain data that no version of FMI shows through.

use lockstep_model::{Interface, Type};

pub struct Description {
    /// The archive's name, for messages.
    pub file: String,
    pub interface: Interface,
    /// One for each variable of the interface.
    pub bindings: Vec<Binding>,
    /// Proves to the binary that this description belongs to it.
    pub token: String,
    pub co_simulation: Option<CoSimulation>,
}

impl Description {
    /// The name of the first variable at `address`.
    pub fn name_at(&self, address: Address) -> Option<&str> {
        let variable = self.bindings.iter().position(|binding| binding.address == address)?;
        Some(&self.interface.variables[variable].name)
    }
}

/// How the binary knows a variable.
#[derive(Clone, Copy, Debug)]
pub struct Binding {
    pub address: Address,
    /// Whether it keeps the value that it has at the end of initialisation.
    pub fixed: bool,
}

/// Variables with the same address are aliases: names for one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub storage: Storage,
    pub reference: u32,
}

/// The type in which a value crosses the C boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Storage {
    Float64,
    Int32,
    Boolean,
    String,
}

impl Storage {
    pub fn of(ty: &Type) -> Self {
        match ty {
            Type::Real => Self::Float64,
            Type::Event | Type::Integer | Type::Enumeration(_) => Self::Int32,
            Type::Boolean => Self::Boolean,
            Type::String => Self::String,
        }
    }
}

#[derive(Clone, Debug)]
pub struct CoSimulation {
    /// Names the library.
    pub identifier: String,
    pub variable_step: bool,
    pub once_per_process: bool,
    pub saves_state: bool,
}
