//! FMUs as components: FMI 2 Co-Simulation.
//!
//! This crate is internal to Lockstep and may change in any release. It knows nothing of masters.

mod archive;
mod binary;
mod description;
mod fmi2;
mod log;
mod platform;
mod xml;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lockstep_model::{Diagnostic, Interface};
use lockstep_sim::component::{Blueprint, Component, Pace, Result, Setup};

use crate::archive::Archive;
use crate::binary::Binary;
use crate::description::{CoSimulation, Description};
use crate::platform::Platform;

/// An opened FMU. Its files are unpacked and its code is loaded when it is first instantiated.
pub struct Fmu {
    description: Arc<Description>,
    /// What runs it, or the reason why it cannot run here.
    runner: Result<(CoSimulation, Binary)>,
    warnings: Vec<Diagnostic>,
}

impl Fmu {
    /// Reads the description, and runs none of the FMU's code. `file` is the name for messages.
    pub fn open(file: &str, bytes: Arc<[u8]>) -> Result<Self> {
        let archive = Archive::open(file, bytes)?;
        let mut warnings = Vec::new();
        let description = xml::read(file, &archive.description()?, &mut warnings)?;
        let runner = description.co_simulation.clone().ok_or_else(|| model_exchange_only(file)).and_then(|kind| {
            let library = Platform::here().find_library(&archive, &kind.identifier, &mut warnings)?;
            let binary = Binary::new(archive, library, kind.once_per_process);
            Ok((kind, binary))
        });
        Ok(Self { description: Arc::new(description), runner, warnings })
    }

    /// Unpacks inside `folder` instead of the system's temporary folder.
    #[must_use]
    pub fn unpacked_in(mut self, folder: impl Into<PathBuf>) -> Self {
        if let Ok((_, binary)) = &mut self.runner {
            binary.scratch = folder.into();
        }
        self
    }

    /// The error that keeps it from running here, if any, and warnings about what was tolerated in it.
    pub fn problems(&self) -> Vec<Diagnostic> {
        self.runner.as_ref().err().into_iter().chain(&self.warnings).cloned().collect()
    }
}

fn model_exchange_only(file: &str) -> Diagnostic {
    Diagnostic::error(format!("`{file}` offers only Model Exchange, which is not supported"))
        .hint("export the model again for Co-Simulation")
}

impl Blueprint for Fmu {
    fn interface(&self) -> &Interface {
        &self.description.interface
    }

    fn pace(&self) -> Pace {
        Pace::Stepped { variable_step: self.description.co_simulation.as_ref().is_none_or(|kind| kind.variable_step) }
    }

    fn instantiate(&self, setup: &Setup) -> Result<Box<dyn Component>> {
        let (kind, binary) = self.runner.as_ref().map_err(Clone::clone)?;
        let library = Arc::new(binary.load(&setup.interrupt)?);
        Ok(Box::new(fmi2::CoSimulator::new(self.description.clone(), kind, library, setup)?))
    }
}

/// Never panics, since it is also used below the FMU's C frames.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
