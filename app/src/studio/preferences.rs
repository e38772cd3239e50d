//! What the studio remembers from one start to the next, apart from projects.

use std::path::{Path, PathBuf};

use egui::ThemePreference;
use egui_dock::DockState;

use super::shell::dock::Tab;

const MOST_RECENT: usize = 8;

pub struct Preferences {
    pub theme: ThemePreference,
    /// Projects' folders, the latest first.
    pub recent: Vec<PathBuf>,
    pub layout: Option<DockState<Tab>>,
}

impl Preferences {
    /// Each has its own key, so that one that cannot be read costs no other.
    pub fn load(storage: Option<&dyn eframe::Storage>) -> Self {
        Self {
            theme: storage.and_then(|it| eframe::get_value(it, "theme")).unwrap_or(ThemePreference::Dark),
            recent: storage.and_then(|it| eframe::get_value(it, "recent")).unwrap_or_default(),
            layout: storage.and_then(|it| eframe::get_value(it, "layout")).flatten(),
        }
    }

    pub fn save(&self, storage: &mut dyn eframe::Storage) {
        eframe::set_value(storage, "theme", &self.theme);
        eframe::set_value(storage, "recent", &self.recent);
        eframe::set_value(storage, "layout", &self.layout);
    }

    pub fn remember(&mut self, folder: &Path) {
        self.recent.retain(|known| known != folder);
        self.recent.insert(0, folder.to_owned());
        self.recent.truncate(MOST_RECENT);
    }
}
