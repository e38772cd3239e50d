//! Keeps a copy of unsaved work on disk, from a background thread.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use lockstep_core::studio::model::recovery::Recovery;
use lockstep_core::studio::model::{Content, Diagnostic};

/// The most work that a crash can cost.
const DELAY: Duration = Duration::from_millis(400);

/// Unsaved content and the folder that it belongs in, or `None` when all is saved.
type Work = Option<(Arc<Content>, Option<PathBuf>)>;

pub struct Autosave {
    work: Option<Sender<Work>>,
    failures: Receiver<Diagnostic>,
    thread: Option<JoinHandle<()>>,
}

impl Autosave {
    pub fn start(context: egui::Context, root: &Path, mut recovery: Option<Recovery>) -> Self {
        let (work, inbox) = channel::<Work>();
        let (report, failures) = channel();
        let root = root.to_owned();
        let thread = std::thread::spawn(move || {
            let mut has_failed = false;
            while let Ok(mut newest) = inbox.recv() {
                let due = Instant::now() + DELAY;
                while let Some(Ok(newer)) = due.checked_duration_since(Instant::now()).map(|t| inbox.recv_timeout(t)) {
                    newest = newer;
                }
                let outcome = store(&mut recovery, &root, newest);
                if let (Err(error), false) = (&outcome, has_failed) {
                    let message = format!("cannot keep a safety copy in `{}`: {error}", root.display());
                    _ = report.send(Diagnostic::warning(message).hint("save your work often"));
                    context.request_repaint();
                }
                has_failed = outcome.is_err();
            }
        });
        Self { work: Some(work), failures, thread: Some(thread) }
    }

    pub fn keep(&self, work: Work) {
        self.work.iter().for_each(|sender| _ = sender.send(work.clone()));
    }

    pub fn failure(&self) -> Option<Diagnostic> {
        self.failures.try_recv().ok()
    }

    pub fn discard(self) {
        self.keep(None);
    }
}

/// Waits for the last copy, so that work survives an unexpected end as well.
impl Drop for Autosave {
    fn drop(&mut self) {
        self.work = None;
        _ = self.thread.take().map(JoinHandle::join);
    }
}

fn store(recovery: &mut Option<Recovery>, root: &Path, work: Work) -> std::io::Result<()> {
    let Some((content, origin)) = work else {
        recovery.take().into_iter().for_each(Recovery::discard);
        return Ok(());
    };
    let recovery = match recovery {
        Some(recovery) => recovery,
        None => recovery.insert(Recovery::create(root)?),
    };
    recovery.write(&content, origin.as_deref())
}
