//! Native code for the routines that run often.

use crate::bytecode::Body;
use crate::{Code, Machine, Result};

#[derive(Default)]
pub struct Tier;

impl Machine {
    pub(crate) fn run_native(&mut self, _: &Code, _: &Body, _: u32) -> Result<()> {
        Ok(())
    }
}
