//! The ports of a project's nodes, as the canvas knows them.

use std::collections::{BTreeMap, BTreeSet};

use egui::{Pos2, Vec2};
use lockstep_core::studio::Analysis;
use lockstep_core::studio::model::icon::Colour;
use lockstep_core::studio::model::interface::Bond;
use lockstep_core::studio::model::{Project, Role, Type, Wire, name};

/// What passes through a pin.
#[derive(Clone, Debug, PartialEq)]
pub enum Nature {
    Signal(Type),
    Physical(Option<Colour>),
    Bond,
    /// A wire names it and the source lacks it. It keeps a half-typed model's wires in place.
    Missing,
}

/// Which end of a wire a pin can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    To,
    Either,
    From,
}

#[derive(Clone, Debug)]
pub struct Pin {
    /// The port's full path.
    pub path: String,
    pub label: String,
    pub nature: Nature,
    pub end: End,
    pub unit: String,
    pub is_wired: bool,
    pub at: Pos2,
    /// The way in which a wire leaves it, once that is known.
    pub facing: Vec2,
}

impl Pin {
    /// What screen readers call it.
    pub fn name(&self) -> String {
        let kind = match self.end {
            _ if self.nature == Nature::Bond => "Port",
            End::To => "Input",
            End::Either => "Port",
            End::From => "Output",
        };
        format!("{kind} {}", self.path)
    }
}

/// Every pin, by node.
pub struct Pins(BTreeMap<String, Vec<Pin>>);

impl Pins {
    pub fn new(project: &Project, analysis: &Analysis, wires: &BTreeSet<Wire>) -> Self {
        let ends: BTreeMap<&str, End> =
            wires.iter().flat_map(|it| [(&*it.from, End::From), (&*it.to, End::To)]).collect();
        let pin = |path: String, nature: Nature, end: End, unit: &str| {
            let (is_wired, label, unit) = (ends.contains_key(&*path), path.clone(), unit.to_owned());
            Pin { path, label, nature, end, unit, is_wired, at: Pos2::ZERO, facing: Vec2::ZERO }
        };
        let mut all = BTreeMap::<String, Vec<Pin>>::new();
        for (node, compiled) in analysis.nodes.iter().filter(|(node, _)| project.nodes.contains_key(*node)) {
            let own = all.entry(node.clone()).or_default();
            for (role, end) in [(Role::Input, End::To), (Role::Output, End::From)] {
                let ports = compiled.interface.with_role(role).filter(|(_, port)| port.ty != Type::String);
                own.extend(
                    ports.map(|(_, it)| pin(name::join(node, &it.name), Nature::Signal(it.ty.clone()), end, &it.unit)),
                );
            }
            own.extend(compiled.interface.connectors.iter().map(|connector| {
                let (nature, end) = match connector.bond {
                    None => (Nature::Physical(connector.colour), End::Either),
                    Some(bond) => (Nature::Bond, if bond == Bond::In { End::To } else { End::From }),
                };
                pin(name::join(node, &connector.name), nature, end, "")
            }));
        }
        for (&path, &end) in &ends {
            let Some((node, _)) = project.split(path) else { continue };
            let own = all.entry(node.to_owned()).or_default();
            if own.iter().all(|pin| pin.path != path) {
                own.push(pin(path.to_owned(), Nature::Missing, end, ""));
            }
        }
        Self(all)
    }

    /// The pins within `owner` that `wanted` lets through, named as seen from there.
    pub fn within(&self, owner: &str, wanted: impl Fn(&Pin) -> bool) -> Vec<Pin> {
        let from_owner_on = self.0.range(owner.to_owned()..).take_while(|(node, _)| node.starts_with(owner));
        let relabel = |pin: &Pin| Some(Pin { label: name::inside(&pin.path, owner)?.to_owned(), ..pin.clone() });
        from_owner_on.flat_map(|(_, pins)| pins).filter(|pin| wanted(pin)).filter_map(relabel).collect()
    }
}
