//! Which variables are plotted, and in which panes.

use lockstep_core::studio::model::{Pane, Role, name};

use super::{Session, Wish};

/// How many outputs are plotted in a project that has no plots of its own.
const DEFAULT_PANES: usize = 3;

impl Session {
    /// The project's plots, or while it has none, its first outputs.
    pub fn panes(&self) -> Vec<Pane> {
        if !self.project().plots.is_empty() {
            return self.project().plots.clone();
        }
        let analysis = self.analysis();
        let with_role = |role: Role| {
            analysis.nodes.iter().flat_map(move |(node, compiled)| {
                compiled.interface.with_role(role).map(|(_, variable)| name::join(node, &variable.name))
            })
        };
        let variables = with_role(Role::Output).chain(with_role(Role::State)).take(DEFAULT_PANES);
        variables.map(|variable| Pane { variables: vec![variable] }).collect()
    }

    /// Changes the plots as they are shown. The last pane stays when it is empty, so that the outputs do not return.
    pub fn edit_panes(&mut self, label: &str, change: impl FnOnce(&mut Vec<Pane>)) {
        let mut panes = self.panes();
        change(&mut panes);
        panes.retain(|pane| !pane.variables.is_empty());
        panes.resize_with(panes.len().max(1), Pane::default);
        self.edit_project(label, |project, _| project.plots = panes);
        let trace = self.runner.trace();
        let analysis = self.analysis();
        let mut plotted = self.project().plots.iter().flat_map(|pane| &pane.variables);
        let is_unrecorded = |name: &String| {
            trace.is_some_and(|trace| trace.find(name).is_none()) && analysis.variable(self.project(), name).is_some()
        };
        if plotted.any(is_unrecorded) && !self.runner.is_stale() {
            self.runner.refresh();
        }
    }

    /// Gives a variable a pane of its own, or takes it out of the plots.
    pub fn toggle_plot(&mut self, variable: &str) {
        self.edit_panes("Change plots", |panes| {
            if panes.iter().any(|pane| pane.variables.iter().any(|known| known == variable)) {
                panes.iter_mut().for_each(|pane| pane.variables.retain(|known| known != variable));
            } else {
                panes.push(Pane { variables: vec![variable.to_owned()] });
            }
        });
        self.wishes.push(Wish::ShowPlots);
    }
}
