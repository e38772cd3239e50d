//! What is built into the binary: the block library, templates, demos and fonts.
//!
//! This crate is internal to Lockstep and may change in any release.

use include_dir::{Dir, include_dir};

static LIBRARY: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/library");
static TEMPLATES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates");
static DEMOS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../projects");

/// Inter, under the SIL Open Font License 1.1.
pub static TEXT_FONT: &[u8] = damascene_fonts_inter::INTER_VARIABLE;
/// JetBrains Mono, under the SIL Open Font License 1.1.
pub static CODE_FONT: &[u8] = damascene_fonts_jetbrains_mono::JETBRAINS_MONO_VARIABLE;

/// A source file that users start from. Its class is named like the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// The library's folder that it is in. A template has none.
    pub shelf: &'static str,
    pub file: &'static str,
    pub text: &'static str,
}

fn blocks_in(folder: &'static Dir<'static>) -> impl Iterator<Item = Block> {
    folder.files().filter_map(|file| {
        Some(Block {
            shelf: folder.path().to_str()?,
            file: file.path().file_name()?.to_str()?,
            text: file.contents_utf8()?,
        })
    })
}

pub fn templates() -> impl Iterator<Item = Block> {
    blocks_in(&TEMPLATES)
}

/// Shelf by shelf, in alphabetical order.
pub fn library() -> impl Iterator<Item = Block> {
    LIBRARY.dirs().flat_map(blocks_in)
}

/// The folder of an ordinary project.
#[derive(Clone, Copy)]
pub struct Demo(&'static Dir<'static>);

impl Demo {
    pub fn all() -> impl Iterator<Item = Self> {
        DEMOS.dirs().map(Self)
    }

    pub fn read(self, file: &str) -> Option<&'static [u8]> {
        self.0.get_file(self.0.path().join(file)).map(include_dir::File::contents)
    }
}
