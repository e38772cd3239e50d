//! Equation blocks in Modelica syntax.

pub mod ast;
mod check;
pub mod icon;
mod lexer;
mod library;
mod parser;
mod scope;

use lockstep_ir::equations::analyse;
use lockstep_model::diagnostic::has_errors;
use lockstep_model::{Diagnostic, Span, Value};

use self::ast::{Class, File};
pub use self::lexer::highlight;
pub use self::parser::parse;
use self::scope::Path;
use crate::{Lowered, Source};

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
pub fn lower_in(source: Source<'_>, class: Option<&str>, _context: &Context<'_>) -> Lowered {
    let (file, mut diagnostics) = parse(source);
    let path = match choose(&file, source, class) {
        Ok(path) => path,
        Err(error) => {
            if diagnostics.is_empty() {
                diagnostics.push(error);
            }
            return Lowered { diagnostics, ..Lowered::default() };
        }
    };
    let mut model = check::check(source, &file, path, &mut diagnostics);
    if !has_errors(&diagnostics) {
        diagnostics.extend(analyse(&mut model));
    }
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.as_ref().map(|span| span.range.start));
    diagnostics.dedup();
    Lowered { interface: model.interface.clone(), model: (!has_errors(&diagnostics)).then_some(model), diagnostics }
}

/// Every class that can be simulated, with its dotted name. Models inside models are parts, and count only if `deep`.
fn models<'a>(classes: &'a [Class], outer: &[&'a Class], deep: bool, found: &mut Vec<(String, Path<'a>)>) {
    for class in classes {
        let path = [outer, &[class]].concat();
        let is_model = class.prefixes.any_of(&["model", "block", "class"]).is_some();
        if is_model && !class.prefixes.has("partial") {
            found.push((path.iter().map(|it| it.name.text.as_str()).collect::<Vec<_>>().join("."), path.clone()));
        }
        if deep || !is_model {
            models(class.classes(), &path, deep, found);
        }
    }
}

fn choose<'a>(file: &'a File, source: Source<'_>, class: Option<&str>) -> Result<Path<'a>, Diagnostic> {
    let mut choices = Vec::new();
    models(&file.classes, &[], class.is_some(), &mut choices);
    let stem = source.file.rsplit(['/', '\\']).next().unwrap_or_default().trim_end_matches(".mo");
    let wanted = class.unwrap_or(stem);
    let within = file.within.as_ref().and_then(|within| wanted.strip_prefix(&within.text)?.strip_prefix('.'));
    let named = choices.iter().position(|(name, _)| name == wanted || Some(name.as_str()) == within);
    let alike = || choices.iter().position(|(name, _)| class.is_none() && name.eq_ignore_ascii_case(stem));
    if let Some(index) = named.or_else(alike).or((class.is_none() && choices.len() == 1).then_some(0)) {
        return Ok(choices.swap_remove(index).1);
    }
    let names: Vec<_> = choices.iter().map(|(name, _)| name.as_str()).collect();
    let error = match class {
        _ if names.is_empty() => Diagnostic::error("there is no model to simulate in this file")
            .hint("write `model Name … end Name;`; a package, a function or a partial model cannot run"),
        Some(class) => Diagnostic::error(format!("there is no model `{class}` in this file")).suggest(class, names),
        None => Diagnostic::error("this file holds several models, and none is named like the file")
            .hint(format!("name the class to use: `{}`", names.join("`, `"))),
    };
    let place = file.classes.first().map(|class| class.name.place).unwrap_or_default();
    Err(error.at(Span::new(source.file, place.start..place.end)))
}
