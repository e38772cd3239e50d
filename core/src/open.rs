//! From a path to a project: a folder, its `project.ron`, or a lone model that is read as a project of one node.

use std::path::{Path, PathBuf};

use lockstep_model::content::Unopened;
use lockstep_model::store::{Store, read_file};
use lockstep_model::{Content, Diagnostic, File, Implementation, Kind, format, name};

pub struct Opened {
    pub content: Content,
    /// `None` for a lone model, which has no project folder.
    pub store: Option<Store>,
}

/// The folder that the file names in the project at `path` are relative to.
pub(crate) fn folder_of(path: &Path) -> PathBuf {
    if path.is_dir() { path } else { path.parent().unwrap_or(path) }.to_owned()
}

/// Opens whatever is at `path`. `class` picks among the classes of a lone source file.
pub fn open(path: &Path, class: Option<&str>) -> Result<Opened, Unopened> {
    if !path.exists() {
        let folder = Some(folder_of(path)).filter(|folder| *folder != Path::new("")).unwrap_or(".".into());
        let beside = std::fs::read_dir(folder).into_iter().flatten().flatten().take(1000);
        let beside: Vec<_> = beside.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
        let nearest = lockstep_model::diagnostic::nearest(&file_name(path), beside.iter().map(String::as_str));
        let hint = nearest.map_or("give a project's folder, or a `.mo`, `.vdmrt` or `.fmu` file".into(), |name| {
            format!("did you mean `{}`?", path.with_file_name(name).display())
        });
        return Err(Diagnostic::error(format!("there is no file or folder `{}`", path.display())).hint(hint).into());
    }
    let is_project = path.is_dir() || file_name(path) == format::FILE;
    if class.is_some() && (is_project || Kind::of_file(&file_name(path)) == Some(Kind::Fmu)) {
        let error = Diagnostic::error("`--model` picks a class in a lone source file, and this is none");
        return Err(error.hint("in a project, give the node's implementation a `class`").into());
    }
    if is_project {
        let (store, content) = Store::open(&folder_of(path))?;
        return Ok(Opened { content, store: Some(store) });
    }
    let (mut implementation, file) = import_file(path)?;
    implementation.class = class.map(str::to_owned);
    let mut content = Content::default();
    content.project.name = stem(&implementation.file).to_owned();
    content.files.insert(implementation.file.clone(), file);
    content.project.add_node("", &node_name(&implementation.file), (0, 0), implementation);
    Ok(Opened { content, store: None })
}

/// Reads a model's file, and describes it as an implementation whose file has the same name.
pub fn import_file(path: &Path) -> Result<(Implementation, File), Diagnostic> {
    let name = file_name(path);
    let kind = Kind::of_file(&name).ok_or_else(|| {
        Diagnostic::error(format!("`{}` is not a kind of file that Lockstep reads", path.display()))
            .hint(format!("it reads `.mo`, `.vdmrt` and `.fmu` files, and folders with a `{}`", format::FILE))
    })?;
    match read_file(path).map_or_else(File::Unreadable, |bytes| File::decode(kind, bytes)) {
        File::Unreadable(cause) => Err(Diagnostic::error(format!("cannot read `{}`: {cause}", path.display()))),
        file => Ok((Implementation::new(kind, name), file)),
    }
}

/// What to call a node that is made from a file: `WaterTank.mo` gives `waterTank`, and `PID.mo` gives `pid`.
pub fn node_name(file: &str) -> String {
    let stem = name::from_text(stem(file));
    let capitals = stem.find(|c: char| !c.is_uppercase()).unwrap_or(stem.len());
    stem[..capitals].to_lowercase() + &stem[capitals..]
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn stem(file: &str) -> &str {
    file.rsplit_once('.').map_or(file, |(stem, _)| stem)
}
