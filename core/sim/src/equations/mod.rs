//! Equation blocks as components.

mod bytecode;
mod compile;
mod delay;
mod events;
mod instance;
mod kernel;
mod machine;
mod order;
mod outside;
mod recording;
pub mod solver;
mod systems;
mod zeno;

use std::sync::Arc;

use lockstep_ir::Model;
use lockstep_ir::equations::prepare;
use lockstep_model::{Diagnostic, Interface};

use self::bytecode::Code;
use self::instance::Instance;
use crate::component::{self, Blueprint, Component, Pace, Setup};

/// A system of equations, sorted and compiled.
pub struct EquationBlock {
    code: Arc<Code>,
}

impl EquationBlock {
    pub fn new(model: &Model) -> Result<Self, Vec<Diagnostic>> {
        let (model, plan) = prepare(model)?;
        Ok(Self { code: Arc::new(compile::compile(model, plan).map_err(|error| vec![error])?) })
    }
}

impl Blueprint for EquationBlock {
    fn interface(&self) -> &Interface {
        &self.code.model.interface
    }

    fn pace(&self) -> Pace {
        Pace::Continuous
    }

    fn instantiate(&self, setup: &Setup) -> component::Result<Box<dyn Component>> {
        Ok(Box::new(Instance::new(&self.code, setup)?))
    }
}
