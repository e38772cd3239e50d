//! What lies round the views: menus, toolbar, time bar, dock, start page and dialogs.

pub mod chooser;
pub mod dialogs;
pub mod dock;
pub mod menu;
mod stack;
pub mod start;
pub mod time_bar;
pub mod toast;
pub mod toolbar;
mod transport;

use lockstep_core::studio::model::Project;

pub fn title_of(project: &Project) -> &str {
    if project.name.is_empty() { "Untitled" } else { &project.name }
}
