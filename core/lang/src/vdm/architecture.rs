//! Crescendo's `.arch` files: CPUs, buses and deployments that go into a system at two marker comments.

use lockstep_model::{Diagnostic, Span, Type};

use super::lexer::{Kind, Token};
use super::settings::Settings;
use super::sources::Sources;
use super::{has_extension, listed, stem};
use crate::Source;

const MARKERS: [&str; 2] = ["-- ## Architecture ## --", "-- ## Deployment ## --"];
const PARAMETER: &str = "architecture";

/// What goes in at each marker.
#[derive(Default)]
pub(super) struct Architecture<'a>([Vec<Token<'a>>; 2]);

fn marker(token: &Token<'_>) -> Option<usize> {
    MARKERS.iter().position(|marker| token.kind == Kind::Comment && token.text.starts_with(marker))
}

impl<'a> Architecture<'a> {
    /// The one that the settings choose for the model with these tokens.
    pub fn choose(
        model: &[Vec<Token<'_>>],
        others: &[Source<'a>],
        sources: &mut Sources,
        settings: &mut Settings<'_>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let files: Vec<_> = others.iter().filter(|other| has_extension(other, "arch")).collect();
        let markers: Vec<_> = model.iter().flatten().filter(|token| marker(token).is_some()).collect();
        let Some(place) = markers.first().filter(|_| !files.is_empty()).map(|first| sources.span(first.at)) else {
            return Self::default();
        };
        let mut names = vec!["none"];
        for file in &files {
            names.push(if names.contains(&stem(file.file)) { file.file } else { stem(file.file) });
        }
        let ty = Type::Enumeration(names.iter().map(|name| (*name).to_owned()).zip(0..).collect());
        let Some(number) = settings.declare(PARAMETER, ty, "The file with the CPUs, the buses and the deployment")
        else {
            let warning = Diagnostic::warning("no architecture is chosen, so none of its CPUs and buses exists");
            diagnostics.push(warning.at(place).hint(format!("set `{PARAMETER}` to one of {}", listed(names))));
            return Self::default();
        };
        let Some(file) = (number as usize).checked_sub(1).map(|index| *files[index]) else { return Self::default() };
        let (mut chosen, mut part) = (Self::default(), None);
        for token in sources.add(file) {
            part = marker(&token).or(part);
            match part {
                _ if token.kind == Kind::Comment => {}
                Some(part) => chosen.0[part].push(token),
                None => {
                    let error = Diagnostic::error("this stands before the markers of the architecture");
                    diagnostics.push(error.at(sources.span(token.at)).hint(format!("begin with `{}`", MARKERS[0])));
                    return Self::default();
                }
            }
        }
        for (part, text) in MARKERS.iter().enumerate().filter(|(part, _)| !chosen.0[*part].is_empty()) {
            if !markers.iter().any(|token| marker(token) == Some(part)) {
                let error = Diagnostic::error(format!("the system has no line `{text}`")).at(place.clone());
                let error = error.see(Span::new(file.file, 0..0), "the architecture");
                diagnostics.push(error.hint("add it where that part of the architecture belongs"));
            }
        }
        chosen
    }

    pub fn splice(&self, tokens: &[Token<'a>]) -> Vec<Token<'a>> {
        let pieces = tokens.iter().map(|token| marker(token).map_or(std::slice::from_ref(token), |part| &self.0[part]));
        pieces.flatten().copied().collect()
    }
}
