//! The values that come from outside the models: settings, the scenario's actions and the input table.

use std::collections::{BTreeMap, BTreeSet};

use lockstep_model::project::Settings;
use lockstep_model::{Action, Diagnostic, Project, Role, Subject, Time, Type, Value, Variable, name};

use super::scope::{Port, Scope};
use super::wires::Connection;
use super::{Request, Timing};
use crate::table::{Table, TableColumn};

#[derive(Default)]
pub(super) struct Values {
    pub(super) settings: BTreeMap<Port, Value>,
    /// Points in order of time, and whether they are interpolated.
    pub(super) stimuli: BTreeMap<Port, (Vec<(Time, f64)>, bool)>,
}

struct Resolver<'a> {
    scope: &'a Scope<'a>,
    wired: BTreeSet<Port>,
    values: Values,
    diagnostics: &'a mut Vec<Diagnostic>,
}

/// Later ones win: the node's settings, the variant's, the scenario's at the start, and the request's.
pub(super) fn resolve(
    scope: &Scope<'_>,
    request: &Request,
    (links, mut actions): (&[Connection], Vec<&Action>),
    timing: &Timing,
    diagnostics: &mut Vec<Diagnostic>,
) -> Values {
    let (project, variant) = (scope.project, request.variant.as_deref());
    let wired = links.iter().map(|link| link.to).collect();
    let mut resolver = Resolver { scope, wired, values: Values::default(), diagnostics };

    let own = project.nodes.keys().filter_map(|node| Some((node, project.implementation(node, variant)?)));
    let own = own.flat_map(|(node, used)| used.set.iter().map(move |(name, value)| (name::join(node, name), value)));
    let of_variant = project.variant(variant).into_iter().flat_map(|variant| &variant.set);
    for (name, value) in own.chain(of_variant.map(|(name, value)| (name.clone(), value))) {
        resolver.set(&name, &[Subject::Variable(name.clone())], |_| value.clone());
    }
    if let Some(scenario) = project.scenario(request.scenario.as_deref()) {
        actions.sort_by_key(|action| action.at);
        for action in actions {
            let about = [Subject::Variable(action.set.clone()), Subject::Scenario(scenario.name.clone())];
            resolver.act(action, &about, timing.start);
            if action.at > timing.stop && request.run.stop.is_none() {
                let message =
                    format!("`{}` is set at {}, after the run stops at {}", action.set, action.at, timing.stop);
                resolver.report(Diagnostic::warning(message).hint("set it earlier, or stop later"), &about);
            }
        }
    }
    for (name, text) in &request.set {
        resolver.set(name, &[], |ty| if *ty == Type::String { Value::Text(text.clone()) } else { Value::guess(text) });
    }
    if let Some(table) = &request.input {
        table.columns.iter().for_each(|column| resolver.drive(table, column, timing.start));
    }
    resolver.warn_of_unwired_inputs(&project.wires_in(variant).into_iter().map(|wire| wire.to).collect());
    resolver.values
}

/// The value that wins for each variable, by node and by name, before anything is known about the nodes. A scenario
/// has no say, since a model cannot change its shape during a run.
pub(super) fn by_node(project: &Project, request: &Request) -> BTreeMap<String, Settings> {
    let variant = request.variant.as_deref();
    let own = project
        .nodes
        .keys()
        .filter_map(|node| Some((node.clone(), project.implementation(node, variant)?.set.clone())));
    let mut nodes: BTreeMap<String, Settings> = own.collect();
    let of_variant = project.variant(variant).into_iter().flat_map(|variant| &variant.set);
    let typed = request.set.iter().map(|(name, text)| (name, Value::guess(text)));
    for (name, value) in of_variant.map(|(name, value)| (name, value.clone())).chain(typed) {
        let lone = project.nodes.keys().next().filter(|_| request.lone).map(|node| (node.as_str(), name.as_str()));
        if let Some((settings, name)) =
            lone.or(project.split(name)).and_then(|(node, name)| Some((nodes.get_mut(node)?, name)))
        {
            settings.insert(name.to_owned(), value);
        }
    }
    nodes
}

fn can_change(variable: &Variable) -> bool {
    variable.role == Role::Input || (variable.role == Role::Parameter && variable.tunable)
}

impl Resolver<'_> {
    fn report(&mut self, diagnostic: Diagnostic, about: &[Subject]) {
        self.diagnostics.push(about.iter().cloned().fold(diagnostic, Diagnostic::about));
    }

    fn find(&mut self, name: &str, what: &str, fits: fn(&Variable) -> bool, about: &[Subject]) -> Option<Port> {
        let scope = self.scope;
        let port = scope.find(name, what, fits, |error| self.report(error, about))?;
        // What a broken source says about a variable is a guess.
        scope.nodes[port.node].1.is_sound().then_some(port)
    }

    /// The number for a value that suits the variable.
    fn number(&mut self, port: Port, value: &Value, about: &[Subject]) -> Option<f64> {
        let (variable, name) = (self.scope.variable(port), self.scope.name(port));
        let error = |cause| Diagnostic::error(format!("cannot set `{name}`: {cause}"));
        let number = variable.ty.number(value).map_err(|cause| self.report(error(cause), about)).ok()?;
        let below = variable.min.filter(|&min| number < min).map(|min| ("below its minimum", min));
        if let Some((side, bound)) =
            below.or(variable.max.filter(|&max| number > max).map(|max| ("above its maximum", max)))
        {
            let warning = Diagnostic::warning(format!("`{name}` is set to {value}, {side} of {}", Value::Real(bound)));
            self.report(warning.hint("the model may not be valid there"), about);
        }
        Some(number)
    }

    fn set(&mut self, name: &str, about: &[Subject], value: impl FnOnce(&Type) -> Value) {
        let Some(port) = self.find(name, "parameter or start value", |it| it.settable, about) else { return };
        let variable = self.scope.variable(port);
        let value = value(&variable.ty);
        if variable.ty == Type::Event {
            let error = Diagnostic::error(format!("cannot set `{name}`: it is an event, which has no value"));
            self.report(error.hint("wire it, or set it off with a scenario or `--input`"), about);
        } else if !variable.settable {
            let why = if variable.role == Role::Constant { "it is a constant" } else { "its model decides its value" };
            let error = Diagnostic::error(format!("cannot set `{name}`: {why}"));
            self.report(
                error.hint("set a parameter, or the start value of a free state, which `fixed = true` chooses"),
                about,
            );
        } else if variable.ty == Type::String {
            self.values.settings.insert(port, Value::Text(value.to_string()));
        } else if let Some(number) = self.number(port, &value, about) {
            self.values.settings.insert(port, variable.ty.value(number));
            if self.wired.contains(&port) {
                let warning = Diagnostic::warning(format!("setting `{name}` has no effect, because a wire feeds it"));
                self.report(warning.hint("set the start value of the output at the wire's other end"), about);
            }
        }
    }

    fn act(&mut self, action: &Action, about: &[Subject], start: Time) {
        let name = &action.set;
        let Some(port) = self.find(name, "parameter or input", can_change, about) else { return };
        let variable = self.scope.variable(port);
        let refusal = |why: &str| Diagnostic::error(format!("cannot set `{name}` at {}: {why}", action.at));
        if self.wired.contains(&port) {
            self.report(refusal("a wire feeds it").hint("remove the wire, or set something else"), about);
        } else if variable.ty == Type::Event && variable.role == Role::Input {
            if action.to != Value::Boolean(true) {
                self.report(refusal("it is an event").hint("write `to: true` to set it off"), about);
            }
            let points = &mut self.values.stimuli.entry(port).or_default().0;
            points.push((action.at, points.len() as f64 + 1.0));
        } else if variable.structural {
            let hint = "set it in the node or in a variant";
            self.report(refusal("it shapes the model").hint(hint), about);
        } else if action.at <= start && (variable.settable || !can_change(variable)) {
            self.set(name, about, |_| action.to.clone());
        } else if !can_change(variable) {
            let hint = "during a run, a scenario can set unwired inputs and tunable parameters";
            self.report(refusal("it cannot change once the run has started").hint(hint), about);
        } else if let Some(number) = self.number(port, &action.to, about) {
            self.values.stimuli.entry(port).or_default().0.push((action.at, number));
        }
    }

    fn drive(&mut self, table: &Table, TableColumn { name, span, cells }: &TableColumn, start: Time) {
        let scope = self.scope;
        let mut report = |error: Diagnostic| self.diagnostics.push(error.at(span.clone()));
        let Some(port) = scope.find(name, "input", |it| it.role == Role::Input, &mut report) else { return };
        let variable = scope.variable(port);
        let obstacle = [
            (variable.role != Role::Input, "it is not an input"),
            (self.wired.contains(&port), "a wire feeds it"),
            (self.values.stimuli.contains_key(&port), "the scenario or another column already does"),
        ];
        if let Some((_, why)) = obstacle.into_iter().find(|(applies, _)| *applies) {
            let error = Diagnostic::error(format!("the table cannot drive `{name}`: {why}"));
            return report(error.hint("remove this column"));
        }
        let point = |(&time, (value, span)): (&Time, &(Value, lockstep_model::Span))| {
            let error = |cause| Diagnostic::error(format!("cannot drive `{name}`: {cause}")).at(span.clone());
            variable.ty.number(value).map(|number| (time, number)).map_err(error)
        };
        match table.times.iter().zip(cells).map(point).collect::<Result<Vec<_>, _>>() {
            Err(error) => {
                self.diagnostics.push(error);
                self.values.stimuli.entry(port).or_default();
            }
            Ok(points) if variable.ty == Type::Event => {
                let mut before = 0.0;
                if let Some(row) = points.iter().position(|it| it.1 < std::mem::replace(&mut before, it.1)) {
                    let error = Diagnostic::error(format!("cannot drive `{name}`: its count falls"));
                    let hint = "the column of an event counts how often it has happened so far";
                    self.diagnostics.push(error.at(cells[row].1.clone()).hint(hint));
                }
                self.values.stimuli.insert(port, (points, false));
            }
            Ok(mut points) => {
                // The first row's value also holds before it.
                points.splice(..0, points.first().filter(|first| first.0 > start).map(|first| (start, first.1)));
                self.values.stimuli.insert(port, (points, variable.ty == Type::Real));
            }
        }
    }

    /// `fed` includes the ends of wires that have errors of their own.
    fn warn_of_unwired_inputs(&mut self, fed: &BTreeSet<String>) {
        let scope = self.scope;
        for (port, variable) in scope.ports().filter(|(_, variable)| variable.role == Role::Input) {
            let is_given = self.values.settings.contains_key(&port) || self.values.stimuli.contains_key(&port);
            if is_given || fed.contains(&scope.path(port)) || !scope.nodes[port.node].1.is_sound() {
                continue;
            }
            let start = variable.start.clone().unwrap_or_else(|| variable.ty.value(0.0));
            let holds = format!("holds its start value `{start}`");
            let (outcome, hint) = match (variable.ty == Type::Event, scope.lone) {
                (true, true) => ("never happens", "drive it with `--input`"),
                (true, false) => ("never happens", "wire it, or set it off in a scenario"),
                (false, true) => (&*holds, "drive it with `--input` or `--set`"),
                (false, false) => (&*holds, "wire it, or set it in the project"),
            };
            let message = format!("the input `{}` is not wired, and {outcome}", scope.name(port));
            let about = [scope.subject(port), Subject::Node(scope.nodes[port.node].0.to_owned())];
            self.report(Diagnostic::warning(message).at(variable.span.clone()).hint(hint), &about);
        }
    }
}
