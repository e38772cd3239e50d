//! Resolves names, checks types and variability, and gives the hybrid model of one class.

mod calls;
mod declarations;
mod equations;
mod expressions;
mod values;

use std::collections::HashMap;

use lockstep_ir::equations::Signal;
use lockstep_ir::{Expr, Model};
use lockstep_model::{Diagnostic, Span, Type};

use super::ast::{Definition, File, Place};
use super::scope::{Found, Path};
use crate::Source;

/// When a value can change. An expression has the greatest variability of its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Variability {
    Constant,
    Parameter,
    Discrete,
    Continuous,
}

/// A checked expression. Where there is none, an error has been reported.
#[derive(Clone, Debug)]
struct Typed {
    expr: Expr,
    ty: Type,
    variability: Variability,
}

/// What surrounds an expression.
#[derive(Clone, Copy, Debug, Default)]
struct Context {
    /// It is evaluated at single instants only: in the body of a `when`, or in an initial equation.
    instant: bool,
    no_event: bool,
}

struct Checker<'a, 'd> {
    source: Source<'a>,
    file: &'a File,
    /// The class that is lowered.
    path: Path<'a>,
    /// The class in which names are looked up, when that is another one.
    elsewhere: Option<Path<'a>>,
    model: Model,
    /// The variable of each name, or nothing if its declaration has been refused.
    names: HashMap<&'a str, Option<usize>>,
    /// What other names have been found to mean in the lowered class.
    found: HashMap<String, Result<Found<'a>, Diagnostic>>,
    /// Of each variable.
    variability: Vec<Variability>,
    values: Vec<Option<f64>>,
    /// The constants of other classes, by the start of their name.
    constants: HashMap<usize, Option<Typed>>,
    /// How many expressions are open, through all the constants that are being evaluated.
    depth: usize,
    /// Whether declarations may be missing, so that an unknown name is no news.
    incomplete: bool,
    diagnostics: &'d mut Vec<Diagnostic>,
}

/// The model is complete only if `diagnostics` holds no error afterwards.
pub fn check<'a>(source: Source<'a>, file: &'a File, path: Path<'a>, diagnostics: &mut Vec<Diagnostic>) -> Model {
    let Some(&class) = path.last() else { return Model::default() };
    let (elsewhere, model, names, found, variability, values, constants, depth, incomplete) = Default::default();
    let mut checker = Checker {
        source,
        file,
        path,
        elsewhere,
        model,
        names,
        found,
        variability,
        values,
        constants,
        depth,
        incomplete,
        diagnostics,
    };
    checker.model.interface.name.clone_from(&class.name.text);
    checker.model.interface.description.clone_from(&class.comment.description);
    if let Definition::Long(composition) = &class.definition {
        checker.declarations(composition);
        checker.sections(composition);
        checker.experiment(&class.comment.annotation);
    } else {
        checker.refuse::<()>(class.name.place, "short model definitions are", "write the model out in full");
    }
    checker.model
}

impl Checker<'_, '_> {
    fn span(&self, place: Place) -> Span {
        Span::new(self.source.file, place.start..place.end)
    }

    fn report<T>(&mut self, place: Place, diagnostic: Diagnostic) -> Option<T> {
        self.diagnostics.push(diagnostic.at(self.span(place)));
        None
    }

    fn error<T>(&mut self, place: Place, message: impl Into<String>, hint: impl Into<String>) -> Option<T> {
        self.report(place, Diagnostic::error(message).hint(hint))
    }

    /// `subject` ends in its verb, as in "arrays are".
    fn refuse<T>(&mut self, place: Place, subject: &str, hint: &str) -> Option<T> {
        self.error(place, format!("{subject} not supported"), hint)
    }

    fn refuse_array<T>(&mut self, place: Place) -> Option<T> {
        self.refuse(place, "arrays are", "use one scalar variable for each element")
    }

    fn signal(&mut self, signal: Signal) -> Expr {
        self.model.equations.signals.push(signal);
        Expr::Local(self.model.equations.signals.len() as u32 - 1)
    }
}

/// The type with its article, for a message.
fn a(ty: &Type) -> String {
    format!("{} {ty}", if matches!(ty, Type::Integer | Type::Enumeration(_)) { "an" } else { "a" })
}
