//! The folders that Overture and Crescendo keep a model in, read as a project of one node.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lockstep_model::family::{CRESCENDO_FOLDER, Folder, Outline, files_below};
use lockstep_model::{Content, File, Implementation, Kind, format};

use crate::open::{Opened, lone, split, stem};

/// How far above a file the top of its model is looked for.
const HIGHEST: usize = 3;

/// The top folder of the model that `path` in `folder` is a part of, and the path from there.
pub(crate) fn rebase(folder: PathBuf, path: String) -> (PathBuf, String) {
    let up = |(folder, path): &(PathBuf, String)| {
        split(folder).map(|(outer, name)| (outer, if path.is_empty() { name } else { format!("{name}/{path}") }))
    };
    let is_top = |(folder, path): &(PathBuf, String)| {
        path.split('/').next() == Some(CRESCENDO_FOLDER)
            || [".project", format::FILE].iter().any(|it| folder.join(it).is_file())
    };
    let own = (folder, path);
    let mut ways: Vec<_> = std::iter::successors(Some(own.clone()), up).take(HIGHEST + 2).filter(is_top).collect();
    ways.sort_by_key(|(_, path)| !path.starts_with(CRESCENDO_FOLDER));
    ways.into_iter().next().unwrap_or(own)
}

pub(crate) fn name_of(folder: &Path) -> String {
    split(folder).map_or_else(|| "System".into(), |(_, name)| name)
}

/// Every `.vdmrt` file in and below the folder is a part of the model. Without any, it is none.
pub(crate) fn import_folder(path: &Path, class: Option<&str>) -> Option<Opened> {
    let (folder, inner) = match split(path) {
        _ if path.join(CRESCENDO_FOLDER).is_dir() => (path.to_owned(), CRESCENDO_FOLDER),
        Some((outer, name)) if name == CRESCENDO_FOLDER => (outer, CRESCENDO_FOLDER),
        _ => (path.to_owned(), ""),
    };
    let mut sources = files_below(inner, &|inner| folder.list(inner));
    sources.retain(|file| Kind::of_file(file) == Some(Kind::Controller));
    let read = |file: &String| (file.clone(), File::read(Kind::Controller, folder.as_path(), file));
    let mut content = Content { files: sources.iter().map(read).collect(), ..Content::default() };
    let name = name_of(&folder);
    let main = main_file(&content, &sources, class, &name)?.clone();
    content.companions.insert(main.clone(), sources.into_iter().filter(|file| *file != main).collect());
    let implementation =
        Implementation { class: class.map(str::to_owned), ..Implementation::new(Kind::Controller, main) };
    Some(lone(content, folder, name, implementation))
}

/// The file with the system, else with the class that is asked for, else the likeliest to hold the whole.
fn main_file<'a>(content: &Content, sources: &'a [String], class: Option<&str>, name: &str) -> Option<&'a String> {
    let outline = |file| (file, Outline::of(content.text(String::as_str(file)).map_or("", |text| text)));
    let outlines: BTreeMap<&String, _> = sources.iter().map(outline).collect();
    let wanted = class.and_then(|class| class.split(['.', '`']).next());
    let defines = |file: &String, class: &str| outlines[file].classes.iter().any(|it| it == class);
    let is_part = |file: &String| {
        outlines
            .iter()
            .any(|(other, it)| *other != file && outlines[file].classes.iter().any(|class| it.mentions(class)))
    };
    sources.iter().min_by_key(|file| {
        let tests = [
            outlines[file].system.is_some(),
            wanted.is_some_and(|class| defines(file, class)),
            stem(file).eq_ignore_ascii_case(name),
            defines(file, "World"),
            outlines[file].has_thread && !is_part(file),
            !is_part(file)
                && outlines
                    .values()
                    .any(|other| other.classes.iter().any(|it| outlines[file].mentions(it) && !defines(file, it))),
            outlines[file].has_thread,
        ];
        tests.map(|holds| !holds)
    })
}
