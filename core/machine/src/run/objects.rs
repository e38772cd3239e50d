//! Making objects, placing them, and the other things that built-in classes ask for.

use lockstep_ir::objects::{ClassId, Native, Type};

use super::faults::error;
use crate::bytecode::Loc;
use crate::heap::MOST_SLOTS;
use crate::value::{Kind, ObjectId, Parts, Value};
use crate::{Effect, Machine, Result, library};

impl Machine {
    pub(super) fn allocate(&mut self, class: ClassId) -> Result<ObjectId> {
        if self.heap.slots.len() > MOST_SLOTS {
            let message =
                format!("there are too many objects: {} are in use or were just made", self.heap.records.len());
            return Err(error(
                &message,
                "look for a collection of objects that grows without bound, or a loop that does not end",
            ));
        }
        let creator = if self.code.deploys { self.creator() } else { None };
        let cpu = creator.map_or(self.thread.cpu, |creator| self.cpu_of(creator));
        let object = self.heap.allocate(self.code.program(), class, creator, cpu);
        let fields = self.program()[class].fields.len();
        self.charge(fields as u64);
        self.claim_new(object, fields);
        Ok(object)
    }

    /// The object of the nearest caller that has one, unless that is the root.
    fn creator(&mut self) -> Option<ObjectId> {
        self.note_place();
        let (thread, code, mut looked) = (&self.thread, &self.code, 0);
        let creator = thread.frames.iter().rev().find_map(|frame| {
            looked += 1;
            code.body(frame.routine).scopes_at(frame.at).find_map(|(scope, _)| thread.object_in(frame, scope.this))
        });
        self.charge(looked);
        creator.filter(|creator| self.serial(*creator) > 1)
    }

    pub(super) fn native(&mut self, native: Native, ty: &Type, arguments: &[Loc]) -> Result<Value> {
        let arguments = Parts::of(Kind::Tuple, arguments.len(), arguments.iter().map(|argument| self.take(*argument)));
        self.charge(arguments.weight().min(100_000));
        let span = self.span();
        match (native, arguments.items()) {
            (Native::DeclareCpu, &[Value::Object(cpu), Value::Bool(by_priority), Value::Number(hertz)]) => {
                self.pin(cpu);
                self.announce(Effect::DeclareCpu { cpu, by_priority, hertz, span })?;
            }
            (Native::DeclareBus, &[Value::Object(bus), Value::Number(bytes_per_second), ref set]) => {
                let mut cpus = Vec::new();
                set.each_object(&mut |cpu| cpus.push(cpu));
                self.pin(bus);
                self.announce(Effect::DeclareBus { bus, bytes_per_second, cpus, span })?;
            }
            (Native::Deploy, _) if !self.code.deploys => {
                return Err(error("only a `system` can deploy objects", "declare the CPUs in a `system` class"));
            }
            (Native::Deploy, &[Value::Object(cpu), Value::Object(object)]) => {
                self.pin(cpu);
                if self.heap.is_deployed(object) && self.cpu_of(object) != Some(cpu) {
                    let warning =
                        lockstep_model::Diagnostic::warning("this object is on another CPU already, and leaves that");
                    self.announce(Effect::Warning(warning.at(span).hint("deploy each object once")))?;
                }
                let work = self.heap.deploy(object, cpu);
                self.charge(work as u64);
            }
            (Native::Deploy, [_, other]) => {
                return Err(self.fault(
                    "{} cannot be deployed",
                    other,
                    "`deploy` takes an object; make it with `new` first",
                ));
            }
            // The condition of a breakpoint leaves no trace.
            (_, arguments) if self.thread.probe.is_some() => {
                let world = self.world().clone();
                let result = library::call(self, native, ty, arguments, &span);
                *self.world() = world;
                return result;
            }
            (_, arguments) => return library::call(self, native, ty, arguments, &span),
        }
        Ok(Value::Nil)
    }
}
