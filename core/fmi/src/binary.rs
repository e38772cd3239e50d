//! An FMU's files on disk, and its code in this process.

#![allow(unsafe_code, reason = "loading a library runs foreign code")]

use std::env::consts::DLL_SUFFIX;
use std::error::Error;
use std::fs;
use std::path::{self, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use lockstep_model::Diagnostic;
use lockstep_sim::component::{Interrupt, Result};
use tempfile::TempDir;

use crate::archive::Archive;
use crate::lock;

/// Unpacks an archive once, and loads its library for each instance.
pub struct Binary {
    archive: Archive,
    /// The library's name within the archive.
    library: String,
    once_per_process: bool,
    /// Where the FMU's folder is made.
    pub scratch: PathBuf,
    loader: Mutex<Loader>,
}

#[derive(Default)]
struct Loader {
    folder: Option<Arc<Folder>>,
    copies: usize,
    /// Shared by all that was loaded since the last fatal failure.
    ruined: Arc<AtomicBool>,
}

struct Folder {
    root: TempDir,
    original: PathBuf,
    /// The library's files that no instance is using.
    idle: Mutex<Vec<PathBuf>>,
}

impl Binary {
    pub fn new(archive: Archive, library: String, once_per_process: bool) -> Self {
        Self { archive, library, once_per_process, scratch: std::env::temp_dir(), loader: Mutex::default() }
    }

    /// The library for one instance alone.
    ///
    /// Many FMUs keep their model in globals, and not all of them say so. The system loads a file only once, so while
    /// one is in use the next instance gets a copy under a new name. Unloading need not reset globals, so where the
    /// FMU admits to them, no file is used twice.
    pub fn load(&self, interrupt: &Interrupt) -> Result<Library> {
        let mut loader = lock(&self.loader);
        let folder = match &loader.folder {
            Some(folder) => folder.clone(),
            None => loader.folder.insert(Arc::new(self.unpack(interrupt)?)).clone(),
        };
        let idle = lock(&folder.idle).pop();
        let path = match idle {
            Some(path) => path,
            None => {
                loader.copies += 1;
                let copy = folder.original.with_file_name(format!("lockstep-copy-{}{DLL_SUFFIX}", loader.copies));
                fs::copy(&folder.original, &copy).map_err(|cause| self.no_room(&cause))?;
                copy
            }
        };
        if loader.ruined.load(Ordering::Relaxed) {
            loader.ruined = Arc::default();
        }
        let ruined = loader.ruined.clone();
        let mut library = Library { code: None, ruined, path, reusable: !self.once_per_process, folder };
        library.code = Some(open(&library.path).map_err(|cause| {
            let cause = cause.source().map_or_else(|| cause.to_string(), ToString::to_string);
            let cause = cause.replace(&format!("{}: ", library.path.display()), "");
            Diagnostic::error(format!("cannot load `{}` from `{}`: {cause}", self.library, self.archive.file))
                .hint("it may need a library that is not installed, or be built for another processor or system")
        })?);
        Ok(library)
    }

    fn unpack(&self, interrupt: &Interrupt) -> Result<Folder> {
        // The name is short and plain, because some FMUs do not decode the URI of their resources.
        let root = path::absolute(&self.scratch)
            .and_then(|scratch| tempfile::Builder::new().prefix("lockstep-fmu-").tempdir_in(scratch))
            .map_err(|cause| self.no_room(&cause))?;
        self.archive.unpack(root.path(), interrupt)?;
        let original = root.path().join(&self.library);
        Ok(Folder { root, idle: Mutex::new(vec![original.clone()]), original })
    }

    fn no_room(&self, cause: &dyn Error) -> Diagnostic {
        Diagnostic::error(format!("cannot unpack `{}` in `{}`: {cause}", self.archive.file, self.scratch.display()))
            .hint("set `TMPDIR` to a folder that can be written and has room")
    }
}

/// Symbols stay local, as every FMU exports the same names. They are all resolved at once: one that is found missing
/// later ends the process.
#[cfg(unix)]
fn open(path: &path::Path) -> std::result::Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_LOCAL, RTLD_NOW};
    // 20-sim's FMUs use the maths library without naming it, and count on the importer to have it.
    static MATHS: std::sync::OnceLock<Option<Library>> = std::sync::OnceLock::new();
    // SAFETY: this is the system's own library. Where it has another name, it is part of the C library.
    MATHS.get_or_init(|| unsafe { Library::open(Some("libm.so.6"), RTLD_NOW | RTLD_GLOBAL) }.ok());
    // SAFETY: running an FMU means trusting its code, initialisers included.
    unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) }.map(Into::into)
}

/// The libraries that it needs are looked for beside it.
#[cfg(windows)]
fn open(path: &path::Path) -> std::result::Result<libloading::Library, libloading::Error> {
    use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
    // SAFETY: running an FMU means trusting its code, initialisers included.
    unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into)
}

/// Loaded code, which keeps the FMU's folder alive.
pub struct Library {
    code: Option<libloading::Library>,
    ruined: Arc<AtomicBool>,
    path: PathBuf,
    reusable: bool,
    folder: Arc<Folder>,
}

impl Library {
    /// The function called `name`, if it is exported.
    ///
    /// # Safety
    ///
    /// `F` is that function's type, and the result is not called once the library is dropped.
    pub unsafe fn function<F: Copy>(&self, name: &str) -> Option<F> {
        // SAFETY: the caller vouches for the type.
        unsafe { self.code.as_ref()?.get::<F>(name) }.ok().map(|symbol| *symbol)
    }

    /// The folder need not exist.
    pub fn resources(&self) -> PathBuf {
        self.folder.root.path().join("resources")
    }

    /// Records that no function may be called again, for this instance or any other that is alive.
    pub fn ruin(&self) {
        self.ruined.store(true, Ordering::Relaxed);
    }

    pub fn is_ruined(&self) -> bool {
        self.ruined.load(Ordering::Relaxed)
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        let code = self.code.take();
        if self.is_ruined() {
            // Unloading would run its finalisers, and pull the code from under any thread that it left behind.
            std::mem::forget(code);
        } else {
            drop(code);
        }
        if self.reusable && !self.is_ruined() {
            lock(&self.folder.idle).push(self.path.clone());
        } else if self.path != self.folder.original {
            // What stays goes with the folder.
            fs::remove_file(&self.path).ok();
        }
    }
}
