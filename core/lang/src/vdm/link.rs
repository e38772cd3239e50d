//! Crescendo's `vdm.link`, which says where ports, parameters and events lie, and its contract, which gives their types.

use lockstep_model::Diagnostic;

use super::ast::Name;
use super::has_extension;
use super::lexer::{Kind, Token};
use super::sources::Sources;
use crate::Source;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Input,
    Output,
    /// A shared design parameter.
    Parameter,
    Event,
    /// A variable that scenarios may set.
    Model,
}

const USES: [(&str, Use); 5] = [
    ("input", Use::Input),
    ("output", Use::Output),
    ("sdp", Use::Parameter),
    ("event", Use::Event),
    ("model", Use::Model),
];

pub(super) struct Line {
    pub kind: Use,
    pub name: Name,
    /// A class, and at least one member.
    pub path: Vec<Name>,
    /// Whether the contract says `bool`.
    pub is_boolean: bool,
}

pub(super) type Link = Vec<Line>;

pub(super) fn read(others: &[Source<'_>], sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Option<Link> {
    let file = |extension| others.iter().find(|other| has_extension(other, extension));
    let mut link = Link::new();
    for words in statements(file("link")?, sources) {
        match line(&words) {
            Ok(line) => link.push(line),
            Err(error) => diagnostics.push(error.at(sources.span(words[0].1.at.to(words[words.len() - 1].1.at)))),
        }
    }
    for words in file("csc").map(|contract| statements(contract, sources)).unwrap_or_default() {
        let (ty, name) = match &words[..] {
            [(_, first), (true, name)] if first.text == "event" => ("", name),
            [_, (true, ty), (true, name), ..] => (ty.text.as_str(), name),
            _ => {
                let error = Diagnostic::error("this is not a line of a contract").at(sources.span(words[0].1.at));
                diagnostics.push(error.hint("write, for example, `monitored real level;`"));
                continue;
            }
        };
        match link.iter_mut().find(|line| line.name.text == name.text && line.kind != Use::Model) {
            Some(line) => line.is_boolean = ty == "bool",
            None => diagnostics.push(
                Diagnostic::warning(format!("`{}` is in the contract, but is not linked", name.text))
                    .at(sources.span(name.at))
                    .hint("give it a line in `vdm.link`"),
            ),
        }
    }
    (!link.is_empty()).then_some(link)
}

/// The tokens up to each `;`, with whether each is a word.
fn statements(file: &Source<'_>, sources: &mut Sources) -> Vec<Vec<(bool, Name)>> {
    // Comments may begin either way.
    let text = file.text.replace("//", "--");
    let mut tokens = sources.add(Source { text: &text, ..*file });
    tokens.retain(|token| token.kind != Kind::Comment);
    let word = |token: &Token<'_>| {
        (matches!(token.kind, Kind::Name | Kind::Keyword), Name { class: None, text: token.text.into(), at: token.at })
    };
    let statements = tokens.split(|token| token.text == ";").filter(|tokens| !tokens.is_empty());
    statements.map(|tokens| tokens.iter().map(word).collect()).collect()
}

fn line(words: &[(bool, Name)]) -> Result<Line, Diagnostic> {
    let first = &words[0].1.text;
    let Some(&(_, kind)) = USES.iter().find(|(word, _)| word == first) else {
        return Err(Diagnostic::error(format!("`{first}` is not a kind of link")).suggest(first, USES.map(|it| it.0)));
    };
    let step = |words: &[(bool, Name)]| if let [(true, name)] = words { Some(name.clone()) } else { None };
    if let [_, (true, name), (_, equals), path @ ..] = words
        && equals.text == "="
        && let Some(path) = path.split(|(_, word)| word.text == ".").map(step).collect::<Option<Vec<_>>>()
        && path.len() > 1
    {
        return Ok(Line { kind, name: name.clone(), path, is_boolean: false });
    }
    Err(Diagnostic::error("this link cannot be read").hint("write, for example, `input level = System.sensor.level;`"))
}
