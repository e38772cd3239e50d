//! What the studio remembers from one start to the next, apart from projects.

use std::path::{Path, PathBuf};

use egui::ThemePreference;
use egui_dock::DockState;

use super::session::KeptMark;
use super::shell::dock::Tab;

const MOST_RECENT: usize = 8;
const MOST_WITH_BREAKPOINTS: usize = 100;

pub struct Preferences {
    pub theme: ThemePreference,
    /// Projects' folders, the latest first.
    pub recent: Vec<PathBuf>,
    pub layout: Option<DockState<Tab>>,
    /// By project folder, the latest first.
    breakpoints: Vec<(PathBuf, Vec<KeptMark>)>,
}

fn canonical(folder: &Path) -> PathBuf {
    folder.canonicalize().unwrap_or(folder.to_owned())
}

impl Preferences {
    /// Each has its own key, so that one that cannot be read costs no other.
    pub fn load(storage: Option<&dyn eframe::Storage>) -> Self {
        Self {
            theme: storage.and_then(|it| eframe::get_value(it, "theme")).unwrap_or(ThemePreference::Dark),
            recent: storage.and_then(|it| eframe::get_value(it, "recent")).unwrap_or_default(),
            layout: storage.and_then(|it| eframe::get_value(it, "layout")).flatten(),
            breakpoints: storage.and_then(|it| eframe::get_value(it, "breakpoints")).unwrap_or_default(),
        }
    }

    pub fn save(&self, storage: &mut dyn eframe::Storage) {
        eframe::set_value(storage, "theme", &self.theme);
        eframe::set_value(storage, "recent", &self.recent);
        eframe::set_value(storage, "layout", &self.layout);
        eframe::set_value(storage, "breakpoints", &self.breakpoints);
    }

    pub fn breakpoints_of(&self, folder: &Path) -> &[KeptMark] {
        let folder = canonical(folder);
        self.breakpoints.iter().find(|(known, _)| *known == folder).map_or(&[], |(_, marks)| marks)
    }

    pub fn keep_breakpoints(&mut self, folder: &Path, marks: Vec<KeptMark>) {
        let folder = canonical(folder);
        self.breakpoints.retain(|(known, _)| *known != folder);
        self.breakpoints.splice(..0, (!marks.is_empty()).then_some((folder, marks)));
        self.breakpoints.truncate(MOST_WITH_BREAKPOINTS);
    }

    pub fn remember(&mut self, folder: &Path) {
        self.recent.retain(|known| known != folder);
        self.recent.insert(0, folder.to_owned());
        self.recent.truncate(MOST_RECENT);
    }
}
