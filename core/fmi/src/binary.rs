//! An FMU's files on disk, and its code in this process.

#![allow(unsafe_code, reason = "loading a library runs foreign code")]

use std::env::consts::DLL_SUFFIX;
use std::error::Error;
use std::fs;
use std::path::{self, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use lockstep_model::Diagnostic;
use lockstep_sim::component::{Interrupt, Result};
use tempfile::TempDir;

use crate::archive::Archive;

/// Unpacks an archive once, and hands out its library.
pub struct Binary {
    archive: Archive,
    /// The library's name within the archive.
    library: String,
    once_per_process: bool,
    /// Where the FMU's folder is made.
    pub scratch: PathBuf,
    loaded: Mutex<Loaded>,
}

#[derive(Default)]
struct Loaded {
    folder: Option<Arc<TempDir>>,
    shared: Option<Arc<Library>>,
    loads: usize,
}

impl Binary {
    pub fn new(archive: Archive, library: String, once_per_process: bool) -> Self {
        Self { archive, library, once_per_process, scratch: std::env::temp_dir(), loaded: Mutex::default() }
    }

    /// The library for one more instance.
    ///
    /// The system loads a file only once. So where an instance needs globals of its own, because the FMU allows just
    /// one instance or has ruined them, it gets a copy of the file under a new name.
    pub fn load(&self, interrupt: &Interrupt) -> Result<Arc<Library>> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(library) = loaded.shared.as_ref().filter(|library| !library.is_ruined()) {
            return Ok(library.clone());
        }
        let folder = match &loaded.folder {
            Some(folder) => folder.clone(),
            None => loaded.folder.insert(Arc::new(self.unpack(interrupt)?)).clone(),
        };
        let original = folder.path().join(&self.library);
        let copy = (self.once_per_process || loaded.loads > 0)
            .then(|| original.with_file_name(format!("lockstep-copy-{}{DLL_SUFFIX}", loaded.loads)));
        if let Some(copy) = &copy {
            fs::copy(&original, copy).map_err(|cause| self.no_room(&cause))?;
        }
        let mut library = Library { code: None, ruined: AtomicBool::new(false), copy, folder };
        let path = library.copy.as_ref().unwrap_or(&original);
        library.code = Some(open(path).map_err(|cause| {
            let cause = cause.source().map_or_else(|| cause.to_string(), ToString::to_string);
            let cause = cause.replace(&format!("{}: ", path.display()), "");
            Diagnostic::error(format!("cannot load `{}` from `{}`: {cause}", self.library, self.archive.file)).hint(
                "it may need a library that is not installed, or be built for another processor or a newer system",
            )
        })?);
        loaded.loads += 1;
        let library = Arc::new(library);
        loaded.shared = (!self.once_per_process).then(|| library.clone());
        Ok(library)
    }

    fn unpack(&self, interrupt: &Interrupt) -> Result<TempDir> {
        // The name is short and plain, because some FMUs do not decode the URI of their resources.
        let folder = path::absolute(&self.scratch)
            .and_then(|scratch| tempfile::Builder::new().prefix("lockstep-fmu-").tempdir_in(scratch))
            .map_err(|cause| self.no_room(&cause))?;
        self.archive.unpack(folder.path(), interrupt)?;
        Ok(folder)
    }

    fn no_room(&self, cause: &dyn Error) -> Diagnostic {
        Diagnostic::error(format!("cannot unpack `{}` in `{}`: {cause}", self.archive.file, self.scratch.display()))
            .hint("set `TMPDIR` to a folder that can be written and has room")
    }
}

/// Symbols stay local, as every FMU exports the same names.
#[cfg(not(windows))]
fn open(path: &path::Path) -> std::result::Result<libloading::Library, libloading::Error> {
    // SAFETY: running an FMU means trusting its code, initialisers included.
    unsafe { libloading::Library::new(path) }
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
    ruined: AtomicBool,
    copy: Option<PathBuf>,
    folder: Arc<TempDir>,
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
        self.folder.path().join("resources")
    }

    /// Records that no function of this library may be called again, for any instance.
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
        if let Some(copy) = &self.copy {
            // What stays goes with the folder.
            fs::remove_file(copy).ok();
        }
    }
}
