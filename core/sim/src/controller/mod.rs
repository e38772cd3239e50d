//! A periodic controller as a component.

mod console;
mod instance;
mod releases;

use std::sync::Arc;

use lockstep_ir::Model;
use lockstep_ir::procedures::Procedures;
use lockstep_ir::procedures::bytecode::Program;
use lockstep_model::{Diagnostic, Interface, Role};

use crate::component::{self, Blueprint, Component, Pace, Setup};

/// A compiled controller.
#[derive(Clone, Debug)]
pub struct Controller(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    interface: Interface,
    procedures: Procedures,
    program: Program,
    /// The variables that a job can write.
    written: Vec<usize>,
}

impl Controller {
    pub fn new(model: &Model) -> Result<Self, Vec<Diagnostic>> {
        if let [_, second, ..] = &model.procedures.tasks[..] {
            return Err(vec![
                Diagnostic::error("a controller with several threads is not supported")
                    .at(second.span.clone())
                    .hint("give each thread a node of its own"),
            ]);
        }
        let program = Program::compile(model).map_err(|error| vec![error])?;
        let interface = model.interface.clone();
        let written = interface.with_role(Role::Output).chain(interface.with_role(Role::State));
        let written = written.map(|(index, _)| index).collect();
        Ok(Self(Arc::new(Compiled { interface, procedures: model.procedures.clone(), program, written })))
    }
}

impl Blueprint for Controller {
    fn interface(&self) -> &Interface {
        &self.0.interface
    }

    fn pace(&self) -> Pace {
        Pace::Scheduled
    }

    fn instantiate(&self, setup: &Setup) -> component::Result<Box<dyn Component>> {
        Ok(Box::new(instance::Instance::new(self.0.clone(), setup)?))
    }
}
