//! Periodic controllers in VDM-RT.
//!
//! [`parse`] knows the whole grammar. The checker refuses by name what a controller may not use, and gives a typed
//! tree, which is then lowered to procedures.

pub mod ast;
mod check;
mod lexer;
mod lower;
mod marks;
mod parser;
mod sources;
mod typed;

use lockstep_model::diagnostic::has_errors;
use lockstep_model::{Diagnostic, Span};

use crate::{Lowered, Source};
use ast::{Class, MemberKind};
pub use lexer::highlight;
pub use parser::parse;

/// Makes a node of one class: the one named, else the one with a thread, else the one named like the file.
pub fn lower(source: Source<'_>, class: Option<&str>) -> Lowered {
    let mut sources = sources::Sources::default();
    let tokens = sources.add(source);
    let (classes, mut diagnostics) = parser::parse_tokens(&sources, &tokens);
    let notes = marks::read(source, &tokens, &classes, &mut diagnostics);
    let chosen = choose(source, &classes, class).map_err(|error| diagnostics.push(error)).ok();
    // A lone class under another name still shows its ports.
    let Some(chosen) = chosen.or(classes.first().filter(|_| classes.len() == 1)) else {
        return Lowered { diagnostics, ..Lowered::default() };
    };
    let checked = check::check(source, &classes, chosen, &notes, &mut diagnostics);
    let model = lower::model(source, checked);
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.as_ref().map(|span| span.range.start));
    diagnostics.dedup();
    Lowered { interface: model.interface.clone(), model: (!has_errors(&diagnostics)).then_some(model), diagnostics }
}

fn choose<'a>(source: Source<'_>, classes: &'a [Class], wanted: Option<&str>) -> Result<&'a Class, Diagnostic> {
    let named = |name: &str| classes.iter().find(|class| class.name.text == name);
    let names = || classes.iter().map(|class| class.name.text.as_str());
    let Some(first) = classes.first() else {
        let hint = "a controller is written `class Name` ... `end Name`";
        return Err(Diagnostic::error("this file holds no class").at(Span::new(source.file, 0..0)).hint(hint));
    };
    let span = Span::new(source.file, first.name.at.range());
    if let Some(wanted) = wanted {
        let unknown =
            || Diagnostic::error(format!("this file has no class `{wanted}`")).at(span).suggest(wanted, names());
        return named(wanted).ok_or_else(unknown);
    }
    let has_thread = |class: &&Class| class.members.iter().any(|member| matches!(member.kind, MemberKind::Thread(_)));
    let threaded: Vec<_> = classes.iter().filter(has_thread).collect();
    if let [only] = threaded[..] {
        return Ok(only);
    }
    let file = source.file.rsplit(['/', '\\']).next().unwrap_or_default();
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    let alike = || classes.iter().find(|class| class.name.text.eq_ignore_ascii_case(stem));
    named(stem).or_else(alike).ok_or_else(|| {
        let (cause, hint) = match threaded.len() {
            0 => ("no class has a thread", "give one a `thread` section, such as `periodic(1E6, 0, 0, 0)(step)`"),
            _ => ("several classes have a thread", "name the class in the node, or name the file after it"),
        };
        let choices: Vec<_> = names().map(|name| format!("`{name}`")).collect();
        Diagnostic::error(format!("cannot tell which class is the controller: {cause}"))
            .at(span)
            .hint(format!("the choices are {}", choices.join(", ")))
            .hint(hint)
    })
}
