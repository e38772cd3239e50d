//! The built-in library of physical parts.

use std::sync::LazyLock;

use lockstep_lang::Source;
use lockstep_lang::modelica::{icon, parse};
use lockstep_model::icon::Shape;

/// A model of the library, as a palette shows it.
#[derive(Debug)]
pub struct Part {
    /// Its full name.
    pub class: String,
    pub description: String,
    pub shapes: Vec<Shape>,
    /// Where it is written.
    pub file: &'static str,
    pub offset: usize,
}

pub(crate) fn sources() -> impl Iterator<Item = Source<'static>> {
    lockstep_assets::library().map(|(file, text)| Source { file, text })
}

/// The text of one of the library's files.
pub fn library_text(file: &str) -> Option<&'static str> {
    sources().find(|source| source.file == file).map(|source| source.text)
}

pub fn parts() -> &'static [Part] {
    static PARTS: LazyLock<Vec<Part>> = LazyLock::new(|| sources().flat_map(parts_in).collect());
    &PARTS
}

fn parts_in(source: Source<'static>) -> Vec<Part> {
    let (tree, _) = parse(source);
    let Some((within, package)) = tree.within.as_ref().zip(tree.classes.first()) else { return Vec::new() };
    let models = package.classes().iter().filter(|class| class.prefixes.has("model") && !class.prefixes.has("partial"));
    let parts = models.map(|class| Part {
        class: format!("{}.{}.{}", within.text, package.name.text, class.name.text),
        description: class.comment.description.clone(),
        shapes: icon::shapes(&class.comment.annotation).collect(),
        file: source.file,
        offset: class.name.place.start,
    });
    parts.collect()
}
