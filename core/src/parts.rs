//! The built-in library of physical parts and controllers.

use std::sync::LazyLock;

use lockstep_lang::modelica::{icon, parse};
use lockstep_lang::{Source, vdm};
use lockstep_model::Kind;
use lockstep_model::family::Outline;
use lockstep_model::icon::Shape;

/// A model of the library, as a palette shows it.
#[derive(Debug)]
pub struct Part {
    /// Its full name.
    pub class: String,
    pub kind: Kind,
    pub description: String,
    pub shapes: Vec<Shape>,
    /// Where it is written.
    pub file: &'static str,
    pub offset: usize,
}

/// The files of the Modelica package.
pub(crate) fn packages() -> impl Iterator<Item = Source<'static>> {
    lockstep_assets::library().map(|(file, text)| Source { file, text })
}

/// Every text that is built in.
pub(crate) fn sources() -> impl Iterator<Item = Source<'static>> {
    packages().chain(vdm::library_sources()).chain(vdm::built_in_sources())
}

/// The text of one of the library's files.
pub fn library_text(file: &str) -> Option<&'static str> {
    sources().find(|source| source.file == file).map(|source| source.text)
}

/// Whether a file is one of the library's control laws, as opposed to a class that is built into the language.
pub fn is_library_controller(file: &str) -> bool {
    vdm::library_sources().any(|source| source.file == file)
}

pub fn parts() -> &'static [Part] {
    static PARTS: LazyLock<Vec<Part>> = LazyLock::new(|| {
        vdm::library_sources().filter_map(controller_in).chain(packages().flat_map(parts_in)).collect()
    });
    &PARTS
}

/// A class without a thread is only there to be inherited from.
fn controller_in(source: Source<'static>) -> Option<Part> {
    let outline = Some(Outline::of(source.text)).filter(|outline| outline.has_thread)?;
    let name = outline.classes.first()?;
    Some(Part {
        class: source.file.strip_suffix(".vdmrt")?.replace('/', "."),
        kind: Kind::Controller,
        description: source.text.lines().next()?.strip_prefix("-- ")?.to_owned(),
        shapes: Vec::new(),
        file: source.file,
        offset: source.text.find(&format!("\nclass {name}"))? + "\nclass ".len(),
    })
}

fn parts_in(source: Source<'static>) -> Vec<Part> {
    let (tree, _) = parse(source);
    let Some((within, package)) = tree.within.as_ref().zip(tree.classes.first()) else { return Vec::new() };
    let models = package.classes().iter().filter(|class| class.prefixes.has("model") && !class.prefixes.has("partial"));
    let parts = models.map(|class| Part {
        class: format!("{}.{}.{}", within.text, package.name.text, class.name.text),
        kind: Kind::Equations,
        description: class.comment.description.clone(),
        shapes: icon::shapes(&class.comment.annotation).collect(),
        file: source.file,
        offset: class.name.place.start,
    });
    parts.collect()
}
