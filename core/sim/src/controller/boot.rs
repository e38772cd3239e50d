//! A program's initialisation, in which values from outside take the place of those in the source.

use lockstep_ir::objects::{Binding, FieldId};
use lockstep_machine::{Machine, ObjectId, Surroundings, Value};
use lockstep_model::Time;

use super::Compiled;
use super::ports::follow;
use crate::component::Result;

/// The machine and its root, as far as the initialisation came. `given` has values for some of the variables.
pub(super) fn boot(
    compiled: &Compiled,
    surroundings: Surroundings,
    now: Time,
    given: &[(usize, Value)],
) -> (Machine, ObjectId, Result<()>) {
    let mut machine = Machine::new(compiled.code.clone(), surroundings);
    machine.set_time(now);
    let root = machine.allocate_root();
    let outcome = Boot { compiled, machine: &mut machine, root, given }.run();
    (machine, root, outcome)
}

struct Boot<'a> {
    compiled: &'a Compiled,
    machine: &'a mut Machine,
    root: ObjectId,
    given: &'a [(usize, Value)],
}

impl Boot<'_> {
    fn run(&mut self) -> Result<()> {
        let program = &*self.compiled.program;
        for &field in program.node.statics.iter().chain(&program[program.node.root].fields) {
            if let Some(initialiser) = program[field].initialiser {
                self.machine.call(initialiser, (!program[field].is_static).then_some(self.root))?;
            }
            self.overrule(Some(field))?;
        }
        if let Some(constructor) = program.node.constructor {
            self.machine.call(constructor, Some(self.root))?;
        }
        let owners = self.overrule(None)?;
        self.machine.constructed(self.root)?;
        owners.into_iter().try_for_each(|owner| self.machine.check_invariant(owner))
    }

    /// Writes the given values that lie in or beyond `first`, or all of them, and gives the objects that hold them.
    fn overrule(&mut self, first: Option<FieldId>) -> Result<Vec<ObjectId>> {
        let (program, mut owners) = (&*self.compiled.program, Vec::new());
        for (variable, value) in self.given {
            if let Binding::Field(path) = &self.compiled.bindings[*variable]
                && first.is_none_or(|first| path.first() == Some(&first))
                && let Some((owner, field)) = follow(program, self.machine, self.root, path, &mut |_, _| {})
            {
                self.machine.check_type(value, &program[field].ty, &program[field].span)?;
                self.machine.set(self.machine.place(owner, field), value.clone());
                owners.extend(owner);
            }
        }
        Ok(owners)
    }
}
