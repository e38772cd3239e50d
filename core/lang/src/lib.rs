//! One front end for each notation: lex, parse, check, lower.
//!
//! This crate is internal to Lockstep and may change in any release. It knows no solver and no master.

pub mod formula;
pub mod modelica;
pub mod vdm;

use std::ops::Range;

use lockstep_model::{Diagnostic, Interface};

/// A decoded source file.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    /// The name that spans carry.
    pub file: &'a str,
    pub text: &'a str,
}

/// What a front end makes of any text, however broken.
#[derive(Clone, Debug, Default)]
pub struct Lowered {
    /// Every port and parameter that could be made out, so that a half-typed model keeps its place on the canvas.
    pub interface: Interface,
    /// Present exactly when no diagnostic is an error. Its interface is the one above.
    pub model: Option<lockstep_ir::Model>,
    pub diagnostics: Vec<Diagnostic>,
}

/// What a piece of text is, for an editor's colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Highlight {
    Keyword,
    Type,
    Builtin,
    /// Numbers, truth values and quotes.
    Literal,
    String,
    Comment,
    /// A comment that has a meaning, such as the mark of a port.
    Annotation,
}

/// In order and without overlap. What lies between them is plain text.
pub type Highlights = Vec<(Range<usize>, Highlight)>;
