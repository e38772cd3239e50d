//! The folders that Overture and Crescendo keep a model in, read as a project of one node.

use std::path::{Path, PathBuf};

use lockstep_model::family::{CRESCENDO_FOLDER, Folder, Outline, files_below};
use lockstep_model::{Content, Diagnostic, File, Implementation, Kind, format};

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
pub(crate) fn import_folder(path: &Path, class: Option<&str>) -> Result<Option<Opened>, Diagnostic> {
    let (folder, inner) = match split(path) {
        _ if path.join(CRESCENDO_FOLDER).is_dir() => (path.to_owned(), CRESCENDO_FOLDER),
        Some((outer, name)) if name == CRESCENDO_FOLDER => (outer, CRESCENDO_FOLDER),
        _ => (path.to_owned(), ""),
    };
    let mut sources = files_below(inner, &|inner| folder.list(inner));
    sources.retain(|file| Kind::of_file(file) == Some(Kind::Controller));
    if sources.is_empty() {
        return Ok(None);
    }
    let read = |file: &String| (file.clone(), File::read(Kind::Controller, folder.as_path(), file));
    let mut content = Content { files: sources.iter().map(read).collect(), ..Content::default() };
    let name = name_of(&folder);
    let main = main_file(&content, &sources, class, &name)?.clone();
    content.companions.insert(main.clone(), sources.into_iter().filter(|file| *file != main).collect());
    let implementation =
        Implementation { class: class.map(str::to_owned), ..Implementation::new(Kind::Controller, main) };
    Ok(Some(lone(content, folder, name, implementation)))
}

/// The file with the system, else with the class that is asked for, else with the world or the folder's name, else the
/// one that no other mentions and that has a thread or uses others.
fn main_file<'a>(
    content: &Content,
    sources: &'a [String],
    class: Option<&str>,
    name: &str,
) -> Result<&'a String, Diagnostic> {
    let outline = |file: &'a String| (file, Outline::of(content.text(file).map_or("", |text| text)));
    let all: Vec<_> = sources.iter().map(outline).collect();
    let defines = |outline: &Outline, class: &str| outline.classes.iter().any(|it| it == class);
    let first = |test: &dyn Fn(&str, &Outline) -> bool| all.iter().find(|(file, it)| test(file, it)).map(|it| it.0);
    let wanted = class.map(Outline::of);
    let known = first(&|_, it| it.system.is_some())
        // The compiler says so if no file has the class.
        .or_else(|| {
            wanted.and_then(|wanted| {
                first(&|_, it| it.classes.iter().any(|class| wanted.mentions(class))).or(sources.first())
            })
        })
        .or_else(|| first(&|file, _| stem(file).eq_ignore_ascii_case(name)))
        .or_else(|| first(&|_, it| defines(it, "World")));
    if let Some(file) = known {
        return Ok(file);
    }
    let uses = |one: &(&String, Outline), other: &(&String, Outline)| {
        one.0 != other.0 && other.1.classes.iter().any(|class| one.1.mentions(class))
    };
    let acts = |it: &&(&String, Outline)| it.1.has_thread || all.iter().any(|other| uses(it, other));
    let wholes: Vec<_> = all.iter().filter(|it| !all.iter().any(|other| uses(other, it))).filter(acts).collect();
    let threaded: Vec<_> = all.iter().filter(|it| it.1.has_thread).collect();
    match (&wholes[..], &threaded[..], &all[..]) {
        ([only], ..) | (_, [only], _) => Ok(only.0),
        (.., [only]) => Ok(only.0),
        _ => {
            let error = Diagnostic::error(format!("cannot tell which class in `{name}` is the controller"));
            let error = error.suggest("", all.iter().flat_map(|it| &it.1.classes));
            Err(error.hint("give its file, name it with `--model`, or add a `system` class"))
        }
    }
}
