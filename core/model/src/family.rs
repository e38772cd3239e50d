//! The files that a Modelica source needs: the package that it is stored in, and the neighbours that it mentions.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use crate::store::read_file;
use crate::{Content, File, Kind};

pub const PACKAGE: &str = "package.mo";
/// Links can make folders endless, and no package is nested this deeply.
const DEEPEST: usize = 24;

/// Where a project's files come from. Paths have `/` between folders, and the top folder's is empty.
pub trait Folder {
    fn read(&self, file: &str) -> Result<Arc<[u8]>, String>;

    /// The names of the files and folders directly inside `folder`.
    fn list(&self, folder: &str) -> Vec<String>;
}

impl Folder for Path {
    fn read(&self, file: &str) -> Result<Arc<[u8]>, String> {
        read_file(&self.join(file.replace('\\', "/")))
    }

    fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(Self::new(".").join(self).join(folder)).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }
}

/// Files in memory, by their paths.
impl Folder for BTreeMap<String, Arc<[u8]>> {
    fn read(&self, file: &str) -> Result<Arc<[u8]>, String> {
        self.get(file).cloned().ok_or_else(|| "there is no such file".into())
    }

    fn list(&self, folder: &str) -> Vec<String> {
        names_in(self, folder)
    }
}

fn names_in<T>(files: &BTreeMap<String, T>, folder: &str) -> Vec<String> {
    let prefix = join(folder, "");
    let inside = files.range(prefix.clone()..).map_while(|(file, _)| file.strip_prefix(&prefix));
    let mut names: Vec<_> = inside.filter_map(|rest| rest.split('/').next()).collect();
    names.dedup();
    names.into_iter().map(str::to_owned).collect()
}

fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}

fn join(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.to_owned() } else { format!("{folder}/{name}") }
}

/// The outermost package folder that `file` is stored in, or else the file itself.
fn root<'a>(file: &'a str, list: &dyn Fn(&str) -> Vec<String>) -> &'a str {
    let is_package = |folder: &&str| !folder.is_empty() && list(folder).iter().any(|name| name == PACKAGE);
    std::iter::successors(Some(file), |&inner| Some(parent(inner)).filter(is_package)).last().unwrap_or(file)
}

/// `file` and all that it may need. A mention is any occurrence of a neighbour's name, which errs on the safe side.
fn family(
    file: &str,
    list: &dyn Fn(&str) -> Vec<String>,
    text: &mut dyn FnMut(&str) -> Option<Arc<str>>,
) -> BTreeSet<String> {
    let root = root(file, list);
    let mut neighbours = list(parent(root));
    let (mut files, mut open) = (BTreeSet::new(), vec![(root.to_owned(), 0)]);
    while let Some((path, depth)) = open.pop() {
        if Kind::of_file(&path) != Some(Kind::Equations) && path != file {
            let inside = Some(list(&path)).filter(|it| depth < DEEPEST && it.iter().any(|name| name == PACKAGE));
            open.extend(inside.into_iter().flatten().map(|name| (join(&path, &name), depth + 1)));
        } else if files.insert(path.clone()) {
            let text = text(&path).unwrap_or_default();
            let mentioned = neighbours.extract_if(.., |name| text.contains(name.trim_end_matches(".mo")));
            open.extend(mentioned.map(|name| (join(parent(root), &name), 0)).filter(|(path, _)| path != root));
        }
    }
    files
}

impl Content {
    /// The folder in which the top-level classes that `file` can see are stored.
    pub fn home_of<'a>(&self, file: &'a str) -> &'a str {
        parent(root(file, &|folder| names_in(&self.files, folder)))
    }

    /// Those of its files that a Modelica source needs, itself included.
    pub fn family(&self, file: &str) -> BTreeSet<String> {
        family(file, &|folder| names_in(&self.files, folder), &mut |file| self.text(file).cloned())
    }

    /// Reads what its Modelica sources need and it does not hold yet.
    pub fn gather(&mut self, folder: &(impl Folder + ?Sized)) {
        for source in self.modelica_sources() {
            family(&source, &|path| folder.list(path), &mut |file| {
                self.files.entry(file.to_owned()).or_insert_with(|| File::read(Kind::Equations, folder, file));
                self.text(file).cloned()
            });
        }
    }

    pub(crate) fn modelica_sources(&self) -> BTreeSet<String> {
        let own = self.project.implementations().filter(|it| it.kind == Kind::Equations && !it.is_library_part());
        own.map(|implementation| implementation.file.clone()).collect()
    }
}
