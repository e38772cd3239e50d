//! All classes of a model: those in its files, those of the library that it names, and the built-in ones.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use lockstep_model::Diagnostic;

use super::architecture::Architecture;
use super::ast::{Class, Member, MemberKind, PatternKind};
use super::lexer::{Kind, Token};
use super::marks::{self, Notes};
use super::parser::parse_tokens;
use super::settings::Settings;
use super::sources::Sources;
use super::{built_in, has_extension, library_sources, stem};
use crate::Source;

#[derive(Default)]
pub(super) struct Classes {
    pub all: Vec<Class>,
    pub notes: Notes,
    by_name: BTreeMap<String, usize>,
    /// For each class, by where it begins: the names in its text, and whether `new` stands before one anywhere.
    words: BTreeMap<usize, BTreeMap<String, bool>>,
}

impl Member {
    pub(super) fn name(&self) -> Option<&str> {
        match &self.kind {
            MemberKind::Type(definition) => Some(&definition.name.text),
            MemberKind::Value(definition) => match &*definition.pattern.kind {
                PatternKind::Name(name) => Some(name),
                _ => None,
            },
            MemberKind::Variable(variable) => Some(&variable.name.text),
            MemberKind::Routine(routine) => Some(&routine.name.text),
            MemberKind::Error(name) => name.as_ref().map(|name| name.text.as_str()),
            _ => None,
        }
    }
}

impl Classes {
    pub fn read(
        source: Source<'_>,
        others: &[Source<'_>],
        sources: &mut Sources,
        settings: &mut Settings<'_>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let rest = others.iter().filter(|other| has_extension(other, "vdmrt") && other.file != source.file);
        let files: Vec<_> = [source].iter().chain(rest).map(|file| sources.add(*file)).collect();
        let architecture = Architecture::choose(&files, others, sources, settings, diagnostics);
        let mut classes = Self::default();
        for tokens in &files {
            classes.parse(tokens, &architecture.splice(tokens), sources, diagnostics);
        }
        classes.add_library(sources, diagnostics);
        built_in::add(&mut classes.all, sources);
        for class in std::mem::take(&mut classes.all) {
            match classes.find(&class.name.text).filter(|_| !class.name.text.is_empty()) {
                None => _ = classes.push(class),
                Some(first) => diagnostics.push(
                    Diagnostic::error(format!("the class `{}` is defined twice", class.name.text))
                        .at(sources.span(class.name.at))
                        .see(sources.span(classes.all[first].name.at), "the other definition")
                        .hint("rename or remove one, or keep each model in a folder of its own"),
                ),
            }
        }
        classes
    }

    fn parse(&mut self, own: &[Token<'_>], spliced: &[Token<'_>], sources: &Sources, errors: &mut Vec<Diagnostic>) {
        let (mut classes, mut found) = parse_tokens(sources, spliced);
        errors.append(&mut found);
        self.notes.append(&mut marks::read(sources, own, &classes, errors));
        for class in &classes {
            let first = own.partition_point(|token| token.at.start < class.at.start);
            let pairs = own[first..].windows(2).take_while(|pair| pair[1].at.end <= class.at.end);
            let words = self.words.entry(class.at.start).or_default();
            for pair in pairs.filter(|pair| pair[1].kind == Kind::Name) {
                // A record type of another class is made and tested with a prefix on the class's name.
                let word = ["mk_", "is_", "obj_"].iter().find_map(|prefix| pair[1].text.strip_prefix(prefix));
                *words.entry(word.unwrap_or(pair[1].text).to_owned()).or_default() |= pair[0].text == "new";
            }
        }
        self.all.append(&mut classes);
    }

    /// Where a class of the model has the name of one that the library's classes need, they get theirs by another name.
    fn add_library(&mut self, sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) {
        static ALIASES: LazyLock<Vec<String>> =
            LazyLock::new(|| library_sources().map(|source| format!("{}'", stem(source.file))).collect());
        let mut missing: Vec<_> = library_sources().zip(&*ALIASES).collect();
        let is_taken = |name: &str| self.all.iter().any(|class| class.name.text == name);
        let taken: BTreeMap<&str, &str> = (missing.iter().map(|(source, alias)| (stem(source.file), alias.as_str())))
            .filter(|(name, _)| is_taken(name))
            .collect();
        let known_as = |source: &Source<'static>| *taken.get(stem(source.file)).unwrap_or(&stem(source.file));
        while let Some(next) =
            missing.iter().position(|(source, _)| self.words.values().any(|it| it.contains_key(known_as(source))))
        {
            let mut tokens = sources.add(missing.remove(next).0);
            tokens.iter_mut().for_each(|token| token.text = taken.get(token.text).unwrap_or(&token.text));
            self.parse(&tokens, &tokens, sources, diagnostics);
        }
    }

    /// Adds the one class that these tokens are.
    pub fn add_aside(&mut self, tokens: &[Token<'_>], sources: &Sources, errors: &mut Vec<Diagnostic>) -> usize {
        let index = self.all.len();
        self.parse(tokens, tokens, sources, errors);
        self.by_name.insert(self.all[index].name.text.clone(), index);
        index
    }

    pub fn push(&mut self, class: Class) -> usize {
        self.by_name.insert(class.name.text.clone(), self.all.len());
        self.all.push(class);
        self.all.len() - 1
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// Its ancestors, the furthest first, and then itself.
    pub fn lineage(&self, class: usize) -> Vec<usize> {
        let parents =
            |class: usize| self.all[class].parents.iter().rev().filter_map(|it| self.find(&it.text)).collect();
        let mut all = closure(vec![class], parents);
        all.reverse();
        all
    }

    /// With the class that defines each.
    pub fn members(&self, class: usize) -> impl Iterator<Item = (usize, &Member)> {
        self.lineage(class).into_iter().flat_map(|class| self.all[class].members.iter().map(move |it| (class, it)))
    }

    /// The other classes that its text names, and for each whether it makes objects of it.
    pub fn named_by(&self, class: usize) -> impl Iterator<Item = (usize, bool)> {
        let words = self.words.get(&self.all[class].at.start).into_iter().flatten();
        words.filter_map(|(word, is_made)| Some((self.find(word)?, *is_made))).filter(move |(other, _)| *other != class)
    }

    /// These classes and all that they name, however indirectly.
    pub fn used_by(&self, classes: Vec<usize>) -> Vec<usize> {
        closure(classes, |class| self.named_by(class).map(|(other, _)| other).collect())
    }
}

/// The nearest first.
fn closure(mut all: Vec<usize>, next: impl Fn(usize) -> Vec<usize>) -> Vec<usize> {
    let (mut seen, mut done): (BTreeSet<_>, _) = (all.iter().copied().collect(), 0);
    while let Some(&class) = all.get(done) {
        all.extend(next(class).into_iter().filter(|other| seen.insert(*other)));
        done += 1;
    }
    all
}
