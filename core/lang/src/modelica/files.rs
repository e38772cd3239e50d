//! The files that a class can draw on, and the packages that their folders make. Each is parsed when first needed.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, LazyLock, OnceLock};

use lockstep_model::Diagnostic;

use super::{ast, library, parse};
use crate::Source;

/// The trees of the built-in files, which all compilations share.
static STANDARD: LazyLock<Vec<OnceLock<ast::File>>> =
    LazyLock::new(|| library::standard().map(|_| OnceLock::new()).collect());

pub struct File<'s> {
    pub name: Arc<str>,
    text: &'s str,
    /// The name of the class that it is expected to hold.
    pub class: &'s str,
    /// The folder of the package that it belongs to.
    pub home: Option<&'s str>,
    /// The folder of the package that it defines, if it is a `package.mo`.
    pub folder: Option<&'s str>,
    /// Its position among the built-in files.
    pub standard: Option<usize>,
    parsed: OnceCell<(ast::File, Vec<Diagnostic>)>,
}

impl File<'_> {
    pub fn tree(&self) -> &ast::File {
        let parsed = || parse(Source { file: &self.name, text: self.text });
        self.standard.map_or_else(|| &self.parsed.get_or_init(parsed).0, |at| STANDARD[at].get_or_init(|| parsed().0))
    }

    /// Its syntax errors, if it has been used.
    pub fn errors(&self) -> &[Diagnostic] {
        self.parsed.get().map_or(&[], |parsed| &parsed.1)
    }
}

pub struct Files<'s> {
    /// The first is the one that is lowered.
    pub all: Vec<File<'s>>,
    /// By home and class.
    index: BTreeMap<(Option<&'s str>, &'s str), usize>,
}

fn parent(path: &str) -> (&str, &str) {
    path.rsplit_once(['/', '\\']).unwrap_or(("", path))
}

impl<'s> Files<'s> {
    pub fn new(main: Source<'s>, others: &[Source<'s>]) -> Self {
        let mut sources = vec![main];
        sources.extend(others.iter().filter(|other| other.file != main.file));
        let own = sources.len();
        if !sources.iter().any(|source| source.file == "Modelica/package.mo") {
            sources.append(&mut library::standard().collect());
        }
        let paths = || sources.iter().map(|source| parent(source.file));
        let packages: HashSet<_> = paths().filter(|(_, name)| *name == "package.mo").map(|it| it.0).collect();
        let (mut all, mut index) = (Vec::new(), BTreeMap::new());
        for (at, (source, (folder, name))) in sources.iter().zip(paths()).enumerate() {
            let own_folder = (name == "package.mo").then_some(folder);
            let (home, class) = own_folder.map_or((folder, name.trim_end_matches(".mo")), parent);
            let standard = at.checked_sub(own);
            let home = Some(home).filter(|&it| packages.contains(it) && Some(it) != own_folder);
            let home = home.filter(|_| !(standard.is_some() && own_folder.is_some()));
            let (name, text, parsed) = (source.file.into(), source.text, OnceCell::new());
            let mut file = File { name, text, class, home, folder: own_folder, standard, parsed };
            // A folder may carry a version after its name, or be the top folder, whose name is not known.
            file.class = class.split(' ').next().unwrap_or(class);
            if class.is_empty() {
                file.class = file.tree().classes.first().map_or("", |it| &text[it.name.place.start..it.name.place.end]);
            }
            // The classes of the main file are known by their own names.
            if at > 0 {
                index.entry((home, file.class)).or_insert(at);
            }
            all.push(file);
        }
        Self { all, index }
    }

    pub fn find(&self, home: Option<&str>, class: &str) -> Option<usize> {
        self.index.get(&(home, class)).copied()
    }

    pub fn classes(&self, home: Option<&str>) -> impl Iterator<Item = &'s str> {
        self.index.keys().filter(move |key| key.0 == home).map(|key| key.1)
    }

    /// The full name of the package in a folder.
    pub fn package(&self, folder: &str) -> Vec<&'s str> {
        let Some(file) = self.all.iter().find(|file| file.folder == Some(folder)) else { return Vec::new() };
        [file.home.map(|home| self.package(home)).unwrap_or_default(), vec![file.class]].concat()
    }
}
