//! Controllers in VDM-RT.
//!
//! The files of a model are parsed together with the built-in classes. The checker makes a program of them, and the
//! marks, or Crescendo's link file, make a node of that.

mod architecture;
pub mod ast;
mod built_in;
mod check;
mod classes;
mod lexer;
mod link;
mod marks;
mod node;
mod parser;
mod root;
mod settings;
mod sources;

use std::collections::BTreeSet;

use lockstep_ir::Model;
use lockstep_model::breakpoint::Breakpoint;
use lockstep_model::diagnostic::has_errors;
use lockstep_model::{Diagnostic, Severity, Span, Value};

use crate::{Lowered, Source};
use ast::{At, Expr};
pub use built_in::{built_in_sources, library_sources};
use classes::Classes;
pub use lexer::highlight;
pub use parser::parse;
use settings::Settings;
use sources::Sources;

#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    /// Further files of the model: `.vdmrt`, `.arch`, `vdm.link` and `contract.csc`. Any other is passed over.
    pub others: &'a [Source<'a>],
    /// Of structural parameters.
    pub values: &'a [(String, Value)],
    /// The program refers to each by its index.
    pub breakpoints: &'a [Breakpoint],
}

/// Makes a node of a file that stands alone.
pub fn lower(source: Source<'_>, class: Option<&str>) -> Lowered {
    lower_in(source, class, &Context::default())
}

/// Makes a node of a model. `class` names its root class, or the operation that starts it, as in `World.run`
/// or `new World(3).run()`.
pub fn lower_in(source: Source<'_>, class: Option<&str>, context: &Context<'_>) -> Lowered {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let mut settings = Settings::new(context.values);
    let mut classes = Classes::read(source, context.others, &mut sources, &mut settings, &mut diagnostics);
    let link = link::read(context.others, &mut sources, &mut diagnostics);
    let Some(root) = root::choose(source.file, class, &mut classes, &mut sources, &mut diagnostics) else {
        return Lowered { diagnostics, ..Lowered::default() };
    };
    let whole = sources.span(classes.all[root.class].name.at);
    let timing = settings.timing(classes.all[root.class].is_system, &whole, &mut diagnostics);
    let breakpoints = breakpoints(context.breakpoints, &whole, source.file, &mut sources, &mut diagnostics);
    node::give_ports_objects(&mut classes);
    let request = check::Request {
        sources: &sources,
        classes: &classes.all,
        root: root.class,
        entry: root.entry.as_ref().map(|(class, operation)| (*class, operation.as_str())),
        widened: &node::parameters(&classes, link.as_ref()),
        statement_cost: timing.statement_cost,
        breakpoints: &breakpoints,
        given_breakpoints: context.breakpoints,
    };
    let mut program = check::check(&request, &mut diagnostics);
    program.node.overrun_is_error = timing.overrun_is_error;
    let parts = node::Parts { sources: &sources, classes: &classes, root: &root, link: link.as_ref() };
    let interface = node::make(&parts, &mut program, settings.variables, &mut diagnostics);

    let mut seen = BTreeSet::new();
    let place =
        |it: &Diagnostic| it.span.as_ref().map(|it| (*it.file != *source.file, it.file.clone(), it.range.start));
    diagnostics.retain(|it| seen.insert((place(it), it.message.clone())));
    diagnostics.sort_by_key(place);
    let model = || Model { interface: interface.clone(), objects: Some(program.into()), ..Model::default() };
    Lowered { model: (!has_errors(&diagnostics)).then(model), interface, diagnostics }
}

/// Those that lie in this model, each with its number. One whose condition cannot be read is left out, with a warning.
fn breakpoints(
    all: &[Breakpoint],
    root: &Span,
    own_file: &str,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<(usize, Option<At>, Option<Expr>)> {
    let place = |(number, Breakpoint { file, line, condition }): (usize, &Breakpoint)| {
        let line = match line {
            Some(line) => Some(sources.line(file, *line)?),
            None if file == own_file => None,
            None => return None,
        };
        let tokens = sources.add_aside(condition, line.map_or_else(|| root.clone(), |line| sources.span(line)));
        if tokens.iter().all(|token| token.kind == lexer::Kind::Comment) {
            return line.map(|line| (number, Some(line), None));
        }
        let warn = |mut error: Diagnostic| {
            error.severity = Severity::Warning;
            error.message = format!("the breakpoint on `{condition}` is left out: {}", error.message);
            error.about(lockstep_model::Subject::Breakpoint(all[number].clone()))
        };
        let parsed = parser::parse_expression(sources, &tokens);
        let parsed = parsed.map_err(|errors| diagnostics.extend(errors.into_iter().take(1).map(warn)));
        Some((number, line, Some(parsed.ok()?)))
    };
    all.iter().enumerate().filter_map(place).collect()
}

fn has_extension(source: &Source<'_>, wanted: &str) -> bool {
    source.file.rsplit_once('.').is_some_and(|(_, extension)| extension.eq_ignore_ascii_case(wanted))
}

fn stem(file: &str) -> &str {
    let file = file.rsplit(['/', '\\']).next().unwrap_or_default();
    file.rsplit_once('.').map_or(file, |(stem, _)| stem)
}

fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
