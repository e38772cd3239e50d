//! A project together with its files, all in memory: the one state that is edited, checked and run.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::family::{Folder, common_folder, is_inside, join, parent};
use crate::project::Position;
use crate::text::Text;
use crate::{Diagnostic, Kind, Project, format, name};

/// Cheap to clone, since the files are shared.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Content {
    pub project: Project,
    pub files: BTreeMap<String, File>,
    /// For a folder that was opened as one controller: its own file, and all the folder's other sources, which belong
    /// to it whether or not it mentions them.
    pub companions: BTreeMap<String, BTreeSet<String>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum File {
    Text(Text),
    Binary(Arc<[u8]>),
    /// Why it could not be read. The project stays open, and nothing is ever written in its place.
    Unreadable(String),
}

impl File {
    pub fn read(kind: Kind, folder: &(impl Folder + ?Sized), file: &str) -> Self {
        let decode = |bytes: Arc<[u8]>| {
            if kind.is_text() { Text::decode(&bytes).map(Self::Text) } else { Ok(Self::Binary(bytes)) }
        };
        folder.read(file).and_then(decode).unwrap_or_else(Self::Unreadable)
    }

    pub fn encode(&self) -> Option<Arc<[u8]>> {
        match self {
            Self::Text(text) => Some(text.encode().into()),
            Self::Binary(bytes) => Some(bytes.clone()),
            Self::Unreadable(_) => None,
        }
    }
}

/// A project's file cannot be read at all. Its text, where there is any, shows the place.
#[derive(Clone, Debug)]
pub struct Unopened {
    pub error: Diagnostic,
    pub text: Arc<str>,
}

impl From<Diagnostic> for Unopened {
    fn from(error: Diagnostic) -> Self {
        Self { error, text: "".into() }
    }
}

impl Content {
    /// Reads a project and its files. Also returns its own text.
    pub fn load(folder: &(impl Folder + ?Sized)) -> Result<(Self, Text), Unopened> {
        let text = folder.read(format::FILE).and_then(|bytes| Text::decode(&bytes)).map_err(|cause| {
            Diagnostic::error(format!("cannot read `{}`: {cause}", format::FILE))
                .hint(format!("a project is a folder that holds a `{}`", format::FILE))
        })?;
        let project = format::read(&text.content).map_err(|error| Unopened { error, text: text.content.clone() })?;
        let mut files = BTreeMap::new();
        for used in project.implementations().filter(|used| !used.is_library_part()) {
            files.entry(used.file.clone()).or_insert_with(|| File::read(used.kind, folder, &used.file));
        }
        let mut content = Self { project, files, ..Self::default() };
        content.gather(folder);
        Ok((content, text))
    }

    pub fn text(&self, file: &str) -> Option<&Arc<str>> {
        match self.files.get(file)? {
            File::Text(text) => Some(&text.content),
            _ => None,
        }
    }

    pub fn set_text(&mut self, file: &str, content: &str) {
        let text = match self.files.get(file) {
            Some(File::Text(text)) => text.with_content(content),
            _ => Text::new(content),
        };
        self.files.insert(file.to_owned(), File::Text(text));
    }

    /// Adds a file, or finds the very same one, and returns its name. `on_disk` tells which names to stay clear of.
    pub fn add_file(&mut self, wish: &str, file: File, on_disk: &dyn Fn(&str) -> bool) -> String {
        if self.files.get(wish) == Some(&file) {
            return wish.to_owned();
        }
        let (stem, extension) = wish.rsplit_once('.').unwrap_or((wish, ""));
        let stem = name::unused(stem, |stem| self.has_file_like(&format!("{stem}.{extension}"), on_disk));
        let name = format!("{stem}.{extension}");
        self.files.insert(name.clone(), file);
        name
    }

    /// Case is ignored, as some file systems ignore it.
    pub fn has_file_like(&self, file: &str, on_disk: &dyn Fn(&str) -> bool) -> bool {
        self.files.keys().any(|known| known.eq_ignore_ascii_case(file)) || on_disk(file)
    }

    /// Takes a file from `origin` with all that it needs, and returns its name here. Files that go together keep
    /// their names, since those are the names of classes, so they cannot come in beside others of the same names.
    pub fn adopt(&mut self, origin: &Self, file: &str, on_disk: &dyn Fn(&str) -> bool) -> Result<String, Diagnostic> {
        let Some(own) = origin.files.get(file) else { return Ok(file.to_owned()) };
        let (family, home) = (origin.family(file), origin.home_of(file));
        if origin.is_controller(file) && family.len() > 1 {
            return Ok(self.adopt_controller(origin, file, &family, on_disk));
        }
        if self.files.get(file) == Some(own) {
            return Ok(file.to_owned());
        }
        let local = |path: &str| path.strip_prefix(home).unwrap_or(path).trim_start_matches('/').to_owned();
        if family.len() == 1 && !local(file).contains('/') {
            return Ok(self.add_file(&local(file), own.clone(), on_disk));
        }
        let files: Vec<_> =
            family.iter().filter_map(|path| Some((local(path), origin.files.get(path)?.clone()))).collect();
        if let Some((name, _)) =
            files.iter().find(|(name, it)| self.files.get(name) != Some(it) && self.has_file_like(name, on_disk))
        {
            let error =
                Diagnostic::error(format!("`{file}` needs `{name}`, and the project has another file of that name"));
            return Err(error.hint("rename one of the two, or take the file from the project's own folder"));
        }
        self.files.extend(files);
        Ok(local(file))
    }

    /// A controller of several files gets a folder of its own, where its classes cannot mix with those of others.
    fn adopt_controller(
        &mut self,
        origin: &Self,
        file: &str,
        family: &BTreeSet<String>,
        on_disk: &dyn Fn(&str) -> bool,
    ) -> String {
        let top = family.iter().fold(parent(file), |top, path| common_folder(top, parent(path)));
        // Crescendo's folder is known by its name.
        let top = if top.ends_with(crate::family::CRESCENDO_FOLDER) { parent(top) } else { top };
        let moved = |folder: &str, path: &str| join(folder, path[top.len()..].trim_start_matches('/'));
        let is_at =
            |folder: &str| family.iter().all(|path| self.files.get(&moved(folder, path)) == origin.files.get(path));
        if is_at(top) {
            return file.to_owned();
        }
        let wish = top.rsplit('/').next().filter(|name| name.starts_with(char::is_alphanumeric));
        let is_taken = |folder: &str| {
            let is_within = |path: &String| path.split('/').next().is_some_and(|it| it.eq_ignore_ascii_case(folder));
            !is_at(folder) && (on_disk(folder) || self.files.keys().any(is_within))
        };
        let folder = name::unused(&name::from_text(wish.unwrap_or(&origin.project.name)), is_taken);
        self.files
            .extend(family.iter().filter_map(|path| Some((moved(&folder, path), origin.files.get(path)?.clone()))));
        moved(&folder, file)
    }

    /// Forgets the files that no node needs. They stay on disk.
    pub fn drop_unused_files(&mut self) {
        let mut used: BTreeSet<_> = self.project.implementations().map(|used| used.file.clone()).collect();
        self.companions.retain(|file, _| used.contains(file));
        if self.files.keys().any(|file| !used.contains(file)) {
            used.extend(self.sources().iter().flat_map(|source| self.family(source)));
            self.files.retain(|file, _| used.contains(file));
        }
    }

    /// Gives each file outside the project's folder a place inside it, for a copy of the project that stands alone.
    pub fn bring_files_inside(&mut self) -> Result<(), Diagnostic> {
        let origin = self.clone();
        self.files.retain(|file, _| is_inside(file));
        self.project = self.with_adopted_files(&origin, &|file| !is_inside(file), &|_| false)?;
        Ok(())
    }

    /// Pastes copied nodes, and brings along the files that this project lacks.
    pub fn paste(
        &mut self,
        copy: &Self,
        (group, at): (&str, Position),
        on_disk: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<String>, Diagnostic> {
        let copy = self.with_adopted_files(copy, &|_| true, on_disk)?;
        Ok(self.project.paste(copy, group, at))
    }

    /// Adopts the `wanted` files of `origin`, and returns its project with their new names.
    fn with_adopted_files(
        &mut self,
        origin: &Self,
        wanted: &dyn Fn(&str) -> bool,
        on_disk: &dyn Fn(&str) -> bool,
    ) -> Result<Project, Diagnostic> {
        let (mut project, mut names) = (origin.project.clone(), BTreeMap::<String, String>::new());
        for used in project.nodes.values_mut().flat_map(|node| &mut node.implementations).filter(|it| wanted(&it.file))
        {
            if !names.contains_key(&used.file) {
                names.insert(used.file.clone(), self.adopt(origin, &used.file, on_disk)?);
            }
            used.file = names[&used.file].clone();
        }
        Ok(project)
    }
}
