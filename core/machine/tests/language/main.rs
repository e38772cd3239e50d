//! What the language means at run time. The cases are in the `.cases` files beside this one, and each runs both with
//! and without native code.
//!
//! A line that starts with `? ` is an expression, and one with `! ` a statement. It may go on in indented lines. It
//! runs on a new object of the class `T`, and ` ~> ` leads to what must come of it:
//!
//! | outcome | meaning |
//! | --- | --- |
//! | `{1, 2}` | the result, as it prints |
//! | `prints a¶b` | the lines on the console |
//! | `fault: cause @ place` | an error during the run; without `@`, its place is the whole case |
//! | `refused: cause @ place` | the first error of the checker |
//! | `result; warns: cause` | the result, and the warnings about files |
//!
//! A line `@ name text` is a file that the cases can read, with `¶` for a line feed and `␍` for a carriage return. All
//! other lines are the model.

mod cases;
mod limits;
mod random;

use std::collections::BTreeMap;
use std::sync::Arc;

use lockstep_ir::objects::{Program, RoutineId};
use lockstep_lang::{Source, vdm};
use lockstep_machine::{Code, Machine, Surroundings, Value};
use lockstep_model::Diagnostic;

type Result<T> = std::result::Result<T, Diagnostic>;

/// The model, with the statement as the body of an operation `test` of its class `T`.
fn with_test(model: &str, statement: &str) -> String {
    let result = if statement.contains("return ") { "?" } else { "()" };
    let test = format!("operations test : () ==> {result} test() == {statement};\nidle() == skip;");
    model.replacen("\nend T\n", &format!("\n{test}\nthread periodic(1E9, 0, 0, 0)(idle)\nend T\n"), 1)
}

fn lower(text: &str) -> Result<Arc<Program>> {
    let lowered = vdm::lower(Source { file: "T.vdmrt", text }, Some("T"));
    match lowered.diagnostics.into_iter().find(Diagnostic::is_error) {
        Some(error) => Err(error),
        None => Ok(lowered.model.unwrap().objects.unwrap()),
    }
}

fn surroundings(files: &[(&str, &str)], seed: u64) -> Surroundings {
    let files: BTreeMap<_, _> = files.iter().map(|&(name, text)| (name.to_owned(), text.into())).collect();
    Surroundings { files: Arc::new(files), seed, ..Surroundings::default() }
}

/// One with native code, and one without.
fn machines(program: &Arc<Program>, surroundings: &Surroundings) -> [Machine; 2] {
    [Code::native(program.clone()).unwrap(), Code::interpreted(program.clone()).unwrap()]
        .map(|code| Machine::new(Arc::new(code), surroundings.clone()))
}

/// Starts the program as a node does, and calls `test`.
fn run(machine: &mut Machine, program: &Program) -> Result<Value> {
    let node = &program.node;
    for initialiser in node.statics.iter().filter_map(|field| program[*field].initialiser) {
        machine.call(initialiser, None)?;
    }
    let root = machine.allocate_root();
    let fields = program[node.root].fields.iter().filter_map(|field| program[*field].initialiser);
    for routine in fields.chain(node.constructor) {
        machine.call(routine, Some(root))?;
    }
    machine.constructed(root)?;
    let test = program.routines.iter().position(|routine| routine.class == node.root && routine.name == "test");
    machine.call(RoutineId(test.unwrap() as u32), Some(root))
}
