//! FMI 2: its description, its C functions, and the component that drives them.

mod api;
mod batch;
mod co_simulation;
mod instance;
mod starts;
mod xml;

pub use co_simulation::CoSimulator;
pub use xml::describe;
