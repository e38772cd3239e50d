//! A project's folder on disk: reading it, and saving to it without ever losing a file.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::NamedTempFile;

use crate::content::Unopened;
use crate::family::Folder;
use crate::text::Text;
use crate::{Content, Diagnostic, File, Kind, format};

/// No model's file comes near this size, and reading a larger one could exhaust the memory.
const LARGEST_FILE: u64 = 2 << 30;

/// A folder, and what was in it when it was last read or written.
#[derive(Clone, Debug)]
pub struct Store {
    folder: PathBuf,
    /// `None` for a folder that has not been saved to.
    saved: Option<Content>,
    project_text: Text,
    bytes: BTreeMap<String, Arc<[u8]>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SaveError {
    /// These files on disk hold something that the save would destroy. Nothing was written.
    Conflict(Vec<String>),
    Failed(Diagnostic),
}

/// Reads a whole ordinary file. A device or a pipe, which may never end, is refused.
pub fn read_file(path: &Path) -> Result<Arc<[u8]>, String> {
    let explain = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".to_owned(),
        _ => error.to_string(),
    };
    let metadata = std::fs::metadata(path).map_err(explain)?;
    if !metadata.is_file() {
        return Err("it is not an ordinary file".into());
    }
    if metadata.len() > LARGEST_FILE {
        return Err("it is larger than 2 GiB".into());
    }
    std::fs::read(path).map(Arc::from).map_err(explain)
}

/// A complete copy of the new bytes on disk beside their target, which takes its place in one step.
pub(crate) struct Staged(NamedTempFile, PathBuf);

impl Staged {
    pub(crate) fn new(target: &Path, bytes: &[u8]) -> io::Result<Self> {
        // A link stays a link: what it points at is replaced.
        let target = std::fs::canonicalize(target).unwrap_or_else(|_| target.to_owned());
        let folder = target.parent().unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        // `File::create_new` gives the permissions of any new file, where a temporary one would be private.
        let mut file =
            tempfile::Builder::new().prefix(".saving-").make_in(folder, |at| std::fs::File::create_new(at))?;
        file.write_all(bytes)?;
        if let Ok(old) = std::fs::metadata(&target) {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.as_file().sync_all()?;
        Ok(Self(file, target))
    }

    pub(crate) fn commit(self) -> io::Result<()> {
        self.0.persist(&self.1).map_err(|failure| failure.error)?;
        // Not every system can open a folder to flush the new name; the bytes are safe either way.
        _ = self.1.parent().map(|folder| std::fs::File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(())
    }
}

/// A folder that keeps the bytes of what is read from it.
struct Noting<'a>(&'a Path, RefCell<BTreeMap<String, Arc<[u8]>>>);

impl Folder for Noting<'_> {
    fn read(&self, file: &str) -> Result<Arc<[u8]>, String> {
        self.0.read(file).inspect(|bytes| _ = self.1.borrow_mut().insert(file.to_owned(), bytes.clone()))
    }

    fn list(&self, folder: &str) -> Vec<String> {
        self.0.list(folder)
    }
}

impl Store {
    /// A folder to save a project in for the first time.
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), saved: None, project_text: Text::new(""), bytes: BTreeMap::new() }
    }

    pub fn open(folder: &Path) -> Result<(Self, Content), Unopened> {
        let noting = Noting(folder, RefCell::default());
        let (content, project_text) = Content::load(&noting)?;
        Ok((
            Self { folder: folder.to_owned(), saved: Some(content.clone()), project_text, bytes: noting.1.take() },
            content,
        ))
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn saved(&self) -> Option<&Content> {
        self.saved.as_ref()
    }

    pub fn project_text(&self) -> &Arc<str> {
        &self.project_text.content
    }

    fn path(&self, file: &str) -> PathBuf {
        self.folder.join(file.replace('\\', "/"))
    }

    pub fn has(&self, file: &str) -> bool {
        self.path(file).exists()
    }

    /// Writes the files that differ from what was read, and no others. All are on disk before the first replaces its
    /// predecessor, and `project.ron` goes last, so a failure or a crash never leaves half a file or a missing one.
    pub fn save(&mut self, content: &Content, overwrite: bool) -> Result<(), SaveError> {
        let saved = self.saved.as_ref();
        let project_text = if saved.is_some_and(|saved| saved.project == content.project) {
            self.project_text.clone()
        } else {
            self.project_text.with_content(&format::write(&content.project, &self.project_text.content))
        };
        let project_file = File::Text(project_text.clone());
        let sources = content
            .files
            .iter()
            .map(|(name, file)| (name.as_str(), file, saved.is_some_and(|saved| saved.files.get(name) == Some(file))));
        let (mut writes, mut conflicts) = (Vec::new(), Vec::new());
        for (name, file, unchanged) in sources.chain([(format::FILE, &project_file, project_text == self.project_text)])
        {
            if unchanged && self.has(name) {
                continue;
            }
            let Some(bytes) = file.encode() else { continue };
            let present = read_file(&self.path(name)).ok();
            // A file that is only read for a node's sake is the same on disk, whatever its line ends.
            if name != format::FILE
                && !self.bytes.contains_key(name)
                && present.is_some()
                && File::read(Kind::Equations, self.folder(), name) == *file
            {
                self.bytes.extend(present.map(|bytes| (name.to_owned(), bytes)));
                continue;
            }
            if present.is_some_and(|present| present != bytes && Some(&present) != self.bytes.get(name)) {
                conflicts.push(name.to_owned());
            }
            writes.push((name, bytes));
        }
        if !conflicts.is_empty() && !overwrite {
            return Err(SaveError::Conflict(conflicts));
        }
        let failed = |name: &str, error: io::Error| {
            let message = format!("cannot write `{}`: {error}", self.folder.join(name).display());
            SaveError::Failed(Diagnostic::error(message).hint("nothing is lost; mend that, or save to another folder"))
        };
        let staged =
            writes.iter().map(|(name, bytes)| Staged::new(&self.path(name), bytes).map_err(|e| failed(name, e)));
        for (staged, (name, bytes)) in staged.collect::<Result<Vec<_>, _>>()?.into_iter().zip(writes) {
            staged.commit().map_err(|error| failed(name, error))?;
            self.bytes.insert(name.to_owned(), bytes);
        }
        self.saved = Some(content.clone());
        self.project_text = project_text;
        Ok(())
    }

    /// Takes in what another program has changed on disk, wherever `content` has no unsaved change of its own.
    /// Where both changed, nothing happens, and the next save reports the conflict.
    pub fn take_outside_changes(&mut self, content: &mut Content) {
        let (Some(saved), Ok((fresh, disk))) = (&mut self.saved, Self::open(&self.folder)) else { return };
        if content.project == saved.project {
            content.project.clone_from(&disk.project);
            saved.project = disk.project;
            self.project_text = fresh.project_text;
            self.bytes.extend(fresh.bytes.get_key_value(format::FILE).map(|(name, b)| (name.clone(), b.clone())));
        }
        for (name, file) in disk.files {
            // A file that has vanished stays in memory, and the next save brings it back.
            let vanished = matches!(file, File::Unreadable(_)) && content.files.contains_key(&name);
            if content.files.get(&name) == saved.files.get(&name) && !vanished {
                self.bytes.extend(fresh.bytes.get(&name).map(|bytes| (name.clone(), bytes.clone())));
                saved.files.insert(name.clone(), file.clone());
                content.files.insert(name, file);
            }
        }
        saved.drop_unused_files();
    }
}
