//! What the canvas shows for one group: boxes, their pins and the wires between them, with all their places.

use std::collections::{BTreeMap, BTreeSet};

use egui::{Pos2, Rect, pos2, vec2};
use lockstep_core::studio::Analysis;
use lockstep_core::studio::model::{Kind, Project, Role, Severity, Subject, Type, Wire, name};

use super::routing::{self, Ends};
use crate::studio::widgets::plural;

pub const HEADER: f32 = 44.0;
pub const ROW: f32 = 24.0;
/// Above the first row and below the last.
pub const PADDING: f32 = 4.0;
/// Room for a live value beside a pin's name.
const READING: f32 = 92.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Node(Kind),
    Group,
    /// Stands for all that lies outside the group on show.
    Edge,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub path: String,
    pub sort: Sort,
    pub title: String,
    pub subtitle: String,
    pub rect: Rect,
    pub inputs: Vec<Pin>,
    pub outputs: Vec<Pin>,
    pub severity: Option<Severity>,
}

#[derive(Clone, Debug)]
pub struct Pin {
    /// The variable's full path.
    pub path: String,
    pub label: String,
    /// `None` for a port that a wire names and the source lacks, which keeps a half-typed model's wires in place.
    pub ty: Option<Type>,
    pub unit: String,
    pub is_wired: bool,
    pub at: Pos2,
}

#[derive(Clone, Debug)]
pub struct Link {
    pub wire: Wire,
    pub ty: Option<Type>,
    pub severity: Option<Severity>,
    /// It exists in the variant in use only.
    pub is_of_variant: bool,
    pub route: Vec<Pos2>,
}

#[derive(Clone, Debug, Default)]
pub struct Diagram {
    pub items: Vec<Item>,
    pub links: Vec<Link>,
}

impl Link {
    /// The ends of its longest straight part.
    pub fn longest_part(&self) -> [Pos2; 2] {
        let parts = self.route.windows(2).map(|ends| [ends[0], ends[1]]);
        parts.max_by(|a, b| a[0].distance(a[1]).total_cmp(&b[0].distance(b[1]))).unwrap_or_default()
    }
}

impl Item {
    fn new(path: &str, sort: Sort, title: &str, subtitle: String, (inputs, outputs): (Vec<Pin>, Vec<Pin>)) -> Self {
        let width_of = |text: &str, each: f32| text.chars().count() as f32 * each;
        let labels = inputs.iter().chain(&outputs).map(|pin| width_of(&pin.label, 7.0) + READING + 24.0);
        let width = labels.fold(width_of(title, 8.0).max(width_of(&subtitle, 6.0)) + 66.0, f32::max);
        let rows = (inputs.len() + outputs.len()) as f32;
        let size = vec2((width / ROW).ceil().clamp(8.0, 14.0) * ROW, HEADER + rows * ROW + 2.0 * PADDING);
        let (path, title) = (path.to_owned(), title.to_owned());
        Self {
            path,
            sort,
            title,
            subtitle,
            rect: Rect::from_min_size(Pos2::ZERO, size),
            inputs,
            outputs,
            severity: None,
        }
    }

    fn placed_at(mut self, corner: Pos2) -> Self {
        let rect = Rect::from_min_size(corner, self.rect.size());
        let inputs = self.inputs.iter_mut().map(|pin| (pin, rect.left()));
        for (row, (pin, x)) in inputs.chain(self.outputs.iter_mut().map(|pin| (pin, rect.right()))).enumerate() {
            pin.at = pos2(x, rect.top() + HEADER + PADDING + (row as f32 + 0.5) * ROW);
        }
        Self { rect, ..self }
    }
}

/// The pins of every node, named by their full paths.
fn all_pins(project: &Project, analysis: &Analysis, wires: &BTreeSet<Wire>, role: Role) -> BTreeMap<String, Vec<Pin>> {
    let ends: BTreeSet<&str> =
        wires.iter().map(|wire| if role == Role::Input { &wire.to } else { &wire.from }.as_str()).collect();
    let pin = |path: String, ty: Option<Type>, unit: &str| Pin {
        is_wired: ends.contains(&*path),
        label: path.clone(),
        path,
        ty,
        unit: unit.to_owned(),
        at: Pos2::ZERO,
    };
    let mut pins = BTreeMap::<String, Vec<Pin>>::new();
    for (node, compiled) in analysis.nodes.iter().filter(|(node, _)| project.nodes.contains_key(*node)) {
        let ports = compiled.interface.with_role(role).filter(|(_, port)| port.ty != Type::String);
        let ports = ports.map(|(_, port)| pin(name::join(node, &port.name), Some(port.ty.clone()), &port.unit));
        pins.insert(node.clone(), ports.collect());
    }
    for &end in &ends {
        let Some((node, _)) = project.split(end) else { continue };
        let own = pins.entry(node.to_owned()).or_default();
        if own.iter().all(|pin| pin.path != end) {
            own.push(pin(end.to_owned(), None, ""));
        }
    }
    pins
}

impl Diagram {
    pub fn new(project: &Project, analysis: &Analysis, variant: Option<&str>, group: &str) -> Self {
        let wires = project.wires_in(variant);
        let [inputs, outputs] = [Role::Input, Role::Output].map(|role| all_pins(project, analysis, &wires, role));
        // The pins within `owner` that `wanted` lets through, named as seen from there.
        let pins_of = |all: &BTreeMap<String, Vec<Pin>>, owner: &str, wanted: &dyn Fn(&Pin) -> bool| -> Vec<Pin> {
            let from_owner_on = all.range(owner.to_owned()..).take_while(|(node, _)| node.starts_with(owner));
            let relabel = |pin: &Pin| Some(Pin { label: name::inside(&pin.path, owner)?.to_owned(), ..pin.clone() });
            from_owner_on.flat_map(|(_, pins)| pins).filter(|pin| wanted(pin)).filter_map(relabel).collect()
        };
        let entering = |group: &str| -> Vec<&Wire> {
            let is_in = |path: &str| name::inside(path, group).is_some();
            wires.iter().filter(|wire| is_in(&wire.to) && !is_in(&wire.from)).collect()
        };
        let leaving = |group: &str| -> Vec<&Wire> {
            let is_in = |path: &str| name::inside(path, group).is_some();
            wires.iter().filter(|wire| is_in(&wire.from) && !is_in(&wire.to)).collect()
        };

        let mut items = Vec::new();
        for path in project.children(group) {
            let item = if let Some(used) = project.implementation(path, variant) {
                let pins = (pins_of(&inputs, path, &|_| true), pins_of(&outputs, path, &|_| true));
                Item::new(path, Sort::Node(used.kind), name::leaf(path), used.file.clone(), pins)
            } else {
                let (entering, leaving, shows) = (entering(path), leaving(path), &project.groups[path].shows);
                let is_shown = |pin: &Pin| name::inside(&pin.path, path).is_some_and(|inner| shows.contains(inner));
                let pins = (
                    pins_of(&inputs, path, &|pin| !pin.is_wired || entering.iter().any(|wire| wire.to == pin.path)),
                    pins_of(&outputs, path, &|pin| {
                        !pin.is_wired || is_shown(pin) || leaving.iter().any(|wire| wire.from == pin.path)
                    }),
                );
                let nodes = project.nodes.keys().filter(|node| name::inside(node, path).is_some()).count();
                Item::new(path, Sort::Group, name::leaf(path), format!("Group of {}", plural(nodes, "node")), pins)
            };
            let (x, y) = project.position(path).unwrap_or_default();
            items.push(item.placed_at(pos2(x as f32, y as f32)));
        }

        let inner = items.iter().fold(Rect::NOTHING, |all, item| all.union(item.rect));
        let (entering, leaving) = (entering(group), leaving(group));
        let sources = pins_of(&outputs, "", &|pin| entering.iter().any(|wire| wire.from == pin.path));
        let targets = pins_of(&inputs, "", &|pin| leaving.iter().any(|wire| wire.to == pin.path));
        if inner.is_finite() && !sources.is_empty() {
            let item = Item::new("", Sort::Edge, "In", "From outside the group".into(), (Vec::new(), sources));
            let corner = inner.min - vec2(item.rect.width() + 90.0, 0.0);
            items.push(item.placed_at(corner));
        }
        if inner.is_finite() && !targets.is_empty() {
            let item = Item::new("", Sort::Edge, "Out", "To outside the group".into(), (targets, Vec::new()));
            items.push(item.placed_at(inner.right_top() + vec2(90.0, 0.0)));
        }

        let mut diagram = Self { items, links: Vec::new() };
        diagram.add_links(&wires, project.variant(variant).map(|variant| &variant.with_wires));
        diagram.mark_problems(analysis);
        diagram
    }

    fn add_links(&mut self, wires: &BTreeSet<Wire>, of_variant: Option<&BTreeSet<Wire>>) {
        let index = |side: fn(&Item) -> &Vec<Pin>| -> BTreeMap<&str, (&Item, &Pin)> {
            self.items.iter().flat_map(|item| side(item).iter().map(move |pin| (&*pin.path, (item, pin)))).collect()
        };
        let (sources, targets) = (index(|item| &item.outputs), index(|item| &item.inputs));
        let shown: Vec<_> = (wires.iter())
            .filter_map(|wire| Some((wire, *sources.get(&*wire.from)?, *targets.get(&*wire.to)?)))
            .filter(|(_, (from, _), (to, _))| from.sort != Sort::Edge || to.sort != Sort::Edge)
            .collect();
        let ends: Vec<_> = shown.iter().map(|(_, from, to)| Ends { from: from.1.at, to: to.1.at }).collect();
        let boxes: Vec<_> = self.items.iter().map(|item| item.rect).collect();
        let links = shown.iter().zip(routing::route(&ends, &boxes)).map(|(&(wire, (_, from), (_, to)), route)| Link {
            wire: wire.clone(),
            ty: to.ty.as_ref().and(from.ty.clone()),
            severity: None,
            is_of_variant: of_variant.is_some_and(|own| own.contains(wire)),
            route,
        });
        self.links = links.collect();
    }

    /// The errors come first, so the first mark is the worst.
    fn mark_problems(&mut self, analysis: &Analysis) {
        for diagnostic in &analysis.diagnostics {
            for subject in &diagnostic.subjects {
                let mark = match subject {
                    Subject::Node(path) | Subject::Variable(path) => {
                        let holds = |item: &&mut Item| item.sort != Sort::Edge && name::is_within(path, &item.path);
                        self.items.iter_mut().find(holds).map(|item| &mut item.severity)
                    }
                    Subject::Wire { from, to } => {
                        let link = self.links.iter_mut().find(|link| link.wire.from == *from && link.wire.to == *to);
                        let holds = |item: &&mut Item| item.sort == Sort::Group && name::is_within(to, &item.path);
                        let inside_a_group = self.items.iter_mut().find(holds).map(|item| &mut item.severity);
                        link.map(|link| &mut link.severity).or(inside_a_group)
                    }
                    _ => None,
                };
                mark.map(|mark| mark.get_or_insert(diagnostic.severity));
            }
        }
    }

    pub fn bounds(&self) -> Rect {
        let corners = self.links.iter().map(|link| Rect::from_points(&link.route));
        self.items.iter().map(|item| item.rect).chain(corners).fold(Rect::NOTHING, Rect::union)
    }
}
