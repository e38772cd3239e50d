//! Copies of unsaved work that outlive a crash.
//!
//! Each open project with unsaved changes has a folder of its own, and holds a lock on a file in it. The system
//! releases the lock when the program dies, so a folder whose lock is free is work that was left behind.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::store::{Staged, read_file};
use crate::{Content, File, format};

const INDEX: &str = "unsaved.ron";
const LOCK: &str = "lock";

#[derive(Serialize, Deserialize)]
struct Index {
    /// The project's own folder, if it has one.
    origin: Option<PathBuf>,
    /// The text of `project.ron`, so that it is read, and migrated, like any other.
    project: String,
    /// The copy of each file, which is named after its content.
    files: BTreeMap<String, String>,
    #[serde(default)]
    companions: BTreeMap<String, BTreeSet<String>>,
}

#[derive(Debug)]
pub struct Recovery {
    folder: PathBuf,
    _lock: std::fs::File,
    /// What each file held when it was last copied, and the copy's name.
    copied: BTreeMap<String, (File, String)>,
}

/// Work that a program left behind.
#[derive(Debug)]
pub struct Abandoned {
    pub recovery: Recovery,
    pub origin: Option<PathBuf>,
    pub content: Content,
    pub written: SystemTime,
}

impl Recovery {
    pub fn create(root: &Path) -> io::Result<Self> {
        std::fs::create_dir_all(root)?;
        Self::claim(tempfile::Builder::new().prefix("work-").tempdir_in(root)?.keep())
    }

    fn claim(folder: PathBuf) -> io::Result<Self> {
        let lock = std::fs::File::create(folder.join(LOCK))?;
        lock.try_lock()?;
        Ok(Self { folder, _lock: lock, copied: BTreeMap::new() })
    }

    /// Replaces the copy in one step.
    pub fn write(&mut self, content: &Content, origin: Option<&Path>) -> io::Result<()> {
        let mut copied = BTreeMap::new();
        for (name, file) in &content.files {
            let copy = match self.copied.get(name) {
                Some((known, copy)) if known == file => copy.clone(),
                _ => {
                    let Some(bytes) = file.encode() else { continue };
                    let mut hasher = std::hash::DefaultHasher::new();
                    bytes.hash(&mut hasher);
                    let copy = format!("{:016x}", hasher.finish());
                    Staged::new(&self.folder.join(&copy), &bytes)?.commit()?;
                    copy
                }
            };
            copied.insert(name.clone(), (file.clone(), copy));
        }
        let index = Index {
            origin: origin.filter(|origin| origin.to_str().is_some()).map(Path::to_owned),
            project: format::to_text(&content.project),
            files: copied.iter().map(|(name, (_, copy))| (name.clone(), copy.clone())).collect(),
            companions: content.companions.clone(),
        };
        Staged::new(&self.folder.join(INDEX), format::to_text(&index).as_bytes())?.commit()?;
        for (_, old) in std::mem::replace(&mut self.copied, copied).into_values() {
            if !index.files.values().any(|copy| *copy == old) {
                _ = std::fs::remove_file(self.folder.join(old));
            }
        }
        Ok(())
    }

    /// Deletes the copy, once the work is saved or given up.
    pub fn discard(self) {
        let Self { folder, _lock: lock, .. } = self;
        _ = std::fs::remove_file(folder.join(INDEX));
        drop(lock);
        _ = std::fs::remove_dir_all(folder);
    }

    /// Claims all the work under `root` that no running program holds, the newest first.
    pub fn abandoned(root: &Path) -> Vec<Abandoned> {
        let folders = std::fs::read_dir(root).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut found: Vec<_> = folders.filter_map(Self::read).collect();
        found.sort_by_key(|work| std::cmp::Reverse(work.written));
        found
    }

    fn read(folder: PathBuf) -> Option<Abandoned> {
        let written = std::fs::metadata(folder.join(INDEX)).and_then(|index| index.modified()).ok()?;
        let recovery = Self::claim(folder).ok()?;
        let index: Index = format::from_text(&std::fs::read_to_string(recovery.folder.join(INDEX)).ok()?).ok()?;
        let read = |(file, copy): (String, String)| Some((file, read_file(&recovery.folder.join(copy)).ok()?));
        let mut files: BTreeMap<_, _> = index.files.into_iter().filter_map(read).collect();
        files.insert(format::FILE.to_owned(), index.project.as_bytes().into());
        let mut content = Content { companions: index.companions, ..Content::load(&files).ok()?.0 };
        content.gather(&files);
        Some(Abandoned { recovery, origin: index.origin, content, written })
    }
}
