//! Equation blocks in Modelica syntax.

pub mod ast;
mod files;
mod flatten;
pub mod icon;
mod lexer;
mod library;
mod parser;

use lockstep_ir::equations::analyse;
use lockstep_model::diagnostic::has_errors;
use lockstep_model::{Diagnostic, Span, Value};

use self::files::Files;
pub use self::lexer::highlight;
pub use self::parser::parse;
use crate::{Lowered, Source};

/// Instantiation recurses through classes, constants and calls. Only the pages that it touches take memory.
const STACK: usize = 256 << 20;

/// Lowers one class of a file. Without `class`, that is the one named like the file, or else the only model.
pub fn lower(source: Source<'_>, class: Option<&str>) -> Lowered {
    lower_in(source, class, &Context::default())
}

/// What a class is compiled with, besides its own file.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context<'a> {
    /// Further files, named by paths with `/`, which may include the class's own. A folder with a `package.mo` is a
    /// package, and a file or a package that is in no such folder holds a top-level class of its name.
    pub others: &'a [Source<'a>],
    /// New values by variable name. Those of structural parameters take effect, and the rest are ignored.
    pub values: &'a [(String, Value)],
}

/// Like [`lower`]. A `class` that is not in the file may be the full name of one in the others.
pub fn lower_in(source: Source<'_>, class: Option<&str>, context: &Context<'_>) -> Lowered {
    let flattened = std::thread::scope(|scope| {
        let work = || flatten::flatten(&Files::new(source, context.others), class, context.values);
        let thread = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        thread.map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    let (mut model, mut diagnostics) = flattened.unwrap_or_else(|error| {
        let error = Diagnostic::error(format!("the compiler cannot start: {error}"));
        (Default::default(), vec![error.hint("close other programs to free memory")])
    });
    if !has_errors(&diagnostics) {
        diagnostics.extend(analyse(&mut model));
    }
    model.interface.variables.iter_mut().for_each(|variable| variable.tunable &= !variable.structural);
    let order = |span: &Span| (*span.file != *source.file, span.file.clone(), span.range.start);
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.as_ref().map(order));
    diagnostics.dedup();
    Lowered { interface: model.interface.clone(), model: (!has_errors(&diagnostics)).then_some(model), diagnostics }
}
