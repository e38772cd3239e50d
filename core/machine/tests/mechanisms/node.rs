//! A model's class `T` on a machine, with no scheduler.

use std::sync::Arc;

use lockstep_ir::objects::{FieldId, Program, RoutineId};
use lockstep_lang::{Source, vdm};
use lockstep_machine::{Code, Machine, ObjectId, Pause, Surroundings, ThreadId, Value};
use lockstep_model::Diagnostic;

pub type Compiler = fn(Arc<Program>) -> Result<Code, Diagnostic>;

pub const BOTH: [Compiler; 2] = [Code::native, Code::interpreted];

#[derive(Clone)]
pub struct Node {
    pub machine: Machine,
    pub root: ObjectId,
}

/// The members of `T`, and other classes.
pub fn lower(members: &str, others: &str) -> Arc<Program> {
    let text =
        format!("class T\n{members}\noperations idle() == skip;\nthread periodic(1E9, 0, 0, 0)(idle)\nend T\n{others}");
    let lowered = vdm::lower(Source { file: "T.vdmrt", text: &text }, Some("T"));
    if let Some(error) = lowered.diagnostics.iter().find(|it| it.is_error()) {
        panic!("{error} at `{}` in\n{text}", &text[error.span.clone().unwrap_or_default().within(&text)]);
    }
    lowered.model.unwrap().objects.unwrap()
}

impl Node {
    pub fn new(program: &Arc<Program>, compiler: Compiler) -> Self {
        let mut machine = Machine::new(Arc::new(compiler(program.clone()).unwrap()), Surroundings::default());
        for initialiser in program.node.statics.iter().filter_map(|field| program[*field].initialiser) {
            machine.call(initialiser, None).unwrap();
        }
        let root = machine.allocate_root();
        let fields = program[program.node.root].fields.iter().filter_map(|field| program[*field].initialiser);
        for routine in fields.chain(program.node.constructor) {
            machine.call(routine, Some(root)).unwrap();
        }
        machine.constructed(root).unwrap();
        Self { machine, root }
    }

    pub fn routine(&self, name: &str) -> RoutineId {
        let program = self.machine.program();
        RoutineId(
            program.routines.iter().position(|it| it.class == program.node.root && it.name == name).unwrap() as u32
        )
    }

    pub fn value(&self, name: &str) -> &Value {
        let program = self.machine.program();
        let field = program.fields.iter().position(|it| it.class == program.node.root && it.name == name).unwrap();
        self.machine.get(self.machine.place(Some(self.root), FieldId(field as u32)))
    }

    /// The fields with these names, as they print.
    pub fn show(&self, names: &str) -> String {
        names.split(' ').map(|name| self.machine.spell(self.value(name), 10_000)).collect::<Vec<_>>().join(" ")
    }

    /// Runs an operation in a new thread until it first pauses.
    pub fn begin(&mut self, name: &str) -> (ThreadId, Pause) {
        let thread = self.machine.spawn(self.routine(name), Some(self.root), None);
        (thread, self.machine.run(thread).unwrap())
    }

    /// Commits what a thread has done, and runs it to its end.
    pub fn finish(&mut self, thread: ThreadId) {
        self.machine.commit(thread);
        assert_eq!(self.machine.run(thread).unwrap(), Pause::Finished);
        self.machine.dismiss(thread);
    }

    /// Runs a whole job, as a scheduler does when nothing else is running.
    pub fn job(&mut self, routine: RoutineId) -> Result<(), Diagnostic> {
        let machine = &mut self.machine;
        machine.set_time(lockstep_model::Time::ZERO);
        let thread = machine.spawn(routine, Some(self.root), None);
        let outcome = loop {
            match machine.run(thread) {
                Ok(Pause::Spend(..)) => machine.commit(thread),
                other => break other.map(|pause| assert_eq!(pause, Pause::Finished)),
            }
        };
        machine.dismiss(thread);
        machine.collect();
        outcome
    }
}
