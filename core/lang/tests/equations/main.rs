//! The Modelica front end: text in, interface and diagnostics out.

mod classes;
mod diagnostics;
mod interface;
mod packages;
mod robustness;

use lockstep_lang::{Lowered, Source, modelica};

fn lower(text: &str) -> Lowered {
    modelica::lower(Source { file: "models/M.mo", text }, None)
}

/// Each diagnostic as its message and the text that it points at.
fn findings(text: &str) -> Vec<(String, &str)> {
    let diagnostics = lower(text).diagnostics;
    diagnostics.iter().map(|it| (it.message.clone(), &text[it.span.as_ref().unwrap().within(text)])).collect()
}
