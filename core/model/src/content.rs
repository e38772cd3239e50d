//! A project together with its files, all in memory: the one state that is edited, checked and run.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::project::Position;
use crate::text::Text;
use crate::{Diagnostic, Kind, Project, format, name};

/// Cheap to clone, since the files are shared.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Content {
    pub project: Project,
    pub files: BTreeMap<String, File>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum File {
    Text(Text),
    Binary(Arc<[u8]>),
    /// Why it could not be read. The project stays open, and nothing is ever written in its place.
    Unreadable(String),
}

impl File {
    pub fn decode(kind: Kind, bytes: Arc<[u8]>) -> Self {
        if kind.is_text() {
            Text::decode(&bytes).map_or_else(Self::Unreadable, Self::Text)
        } else {
            Self::Binary(bytes)
        }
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
    /// Reads a project through `read`, which gives the bytes of a file in its folder. Also returns its own text.
    pub fn load(mut read: impl FnMut(&str) -> Result<Arc<[u8]>, String>) -> Result<(Self, Text), Unopened> {
        let text = read(format::FILE).and_then(|bytes| Text::decode(&bytes)).map_err(|cause| {
            Diagnostic::error(format!("cannot read `{}`: {cause}", format::FILE))
                .hint(format!("a project is a folder that holds a `{}`", format::FILE))
        })?;
        let project = format::read(&text.content).map_err(|error| Unopened { error, text: text.content.clone() })?;
        let mut files = BTreeMap::new();
        for implementation in project.implementations() {
            files.entry(implementation.file.clone()).or_insert_with(|| {
                read(&implementation.file)
                    .map_or_else(File::Unreadable, |bytes| File::decode(implementation.kind, bytes))
            });
        }
        Ok((Self { project, files }, text))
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

    /// Forgets the files that no node uses. They stay on disk.
    pub fn drop_unused_files(&mut self) {
        let used: std::collections::BTreeSet<_> = self.project.implementations().map(|used| &used.file).collect();
        self.files.retain(|file, _| used.contains(file));
    }

    /// Gives each file outside the project's folder a place inside it, for a copy of the project that stands alone.
    pub fn bring_files_inside(&mut self) {
        let is_outside = |file: &str| {
            std::path::Path::new(file).components().any(|part| !matches!(part, std::path::Component::Normal(_)))
        };
        for old in self.files.keys().filter(|file| is_outside(file)).cloned().collect::<Vec<_>>() {
            let Some(file) = self.files.remove(&old) else { continue };
            let new = self.add_file(old.rsplit(['/', '\\']).next().unwrap_or(&old), file, &|_| false);
            let all = self.project.nodes.values_mut().flat_map(|node| &mut node.implementations);
            all.filter(|implementation| implementation.file == old).for_each(|moved| moved.file.clone_from(&new));
        }
    }

    /// Pastes copied nodes, and brings along the files that this project lacks.
    pub fn paste(
        &mut self,
        Self { project: clip, files: origin }: &Self,
        (group, at): (&str, Position),
        on_disk: &dyn Fn(&str) -> bool,
    ) -> Vec<String> {
        let mut clip = clip.clone();
        let mut names = BTreeMap::new();
        for implementation in clip.nodes.values_mut().flat_map(|node| &mut node.implementations) {
            if let Some(file) = origin.get(&implementation.file) {
                let name = names.entry(implementation.file.clone());
                implementation.file =
                    name.or_insert_with_key(|wish| self.add_file(wish, file.clone(), on_disk)).clone();
            }
        }
        self.project.paste(clip, group, at)
    }
}
