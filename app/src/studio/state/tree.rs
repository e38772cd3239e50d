//! The objects that exist at one time, as the lines of a tree.

use std::collections::{BTreeMap, HashMap, HashSet};

use lockstep_core::studio::library_text;
use lockstep_core::studio::model::Time;
use lockstep_core::studio::states::{Held, States};

/// Objects further down than this start closed.
const OPEN_DEPTH: usize = 3;

/// A variable, an object, or both in one where the object was found through that variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    pub node: usize,
    pub depth: usize,
    pub slot: Option<u32>,
    pub object: Option<u32>,
    /// The variable that holds a port, whose value is `slot`.
    pub holder: Option<u32>,
    pub is_open: bool,
}

/// The objects that the user has opened or closed, each with its node.
pub type Folds = BTreeMap<(usize, u32), bool>;

/// A port is shown as the value in it.
fn value_of_port(states: &States, object: u32) -> Option<u32> {
    let object = states.object(object).filter(|object| object.class.ends_with("Port"))?;
    let &[slot] = &object.slots[..] else { return None };
    library_text(&states.variable(slot)?.declaration.span.file).map(|_| slot)
}

/// An object whose parent is gone, or that has none, hangs from the root.
pub fn unfolded(node: usize, states: &States, now: Time, folds: &Folds) -> Vec<Line> {
    let Some((root, _)) = states.objects_at(now).find(|(_, object)| object.name.is_empty()) else { return Vec::new() };
    let exists = |number: &u32| states.object(*number).is_some_and(|object| object.life.contains(&now));
    let mut children = HashMap::<u32, Vec<u32>>::new();
    for (number, object) in states.objects_at(now).filter(|(number, _)| *number != root) {
        children.entry(object.parent.filter(exists).unwrap_or(root)).or_default().push(number);
    }
    let line = |depth: usize, slot: Option<u32>, object: Option<u32>| {
        let usually = depth == 0 || (slot.is_some() && depth <= OPEN_DEPTH);
        let is_open = object.is_some_and(|object| folds.get(&(node, object)).copied().unwrap_or(usually));
        match slot.and(object).and_then(|object| value_of_port(states, object)) {
            Some(value) => Line { node, depth, slot: Some(value), object: None, holder: slot, is_open: false },
            None => Line { node, depth, slot, object, holder: None, is_open },
        }
    };
    let (mut lines, mut waiting) = (Vec::new(), vec![line(0, None, Some(root))]);
    while let Some(next) = waiting.pop() {
        lines.push(next);
        let Some((number, object)) = next.object.filter(|_| next.is_open).and_then(|it| Some((it, states.object(it)?)))
        else {
            continue;
        };
        let (own, first) = (children.remove(&number).unwrap_or_default(), waiting.len());
        let mut unplaced: HashSet<u32> = own.iter().copied().collect();
        for &slot in &object.slots {
            let held = states.variable(slot).map(|variable| variable.at(now));
            let child = if let Some(Held::Object(child)) = held { unplaced.take(&child) } else { None };
            waiting.push(line(next.depth + 1, Some(slot), child));
        }
        waiting
            .extend(own.into_iter().filter(|it| unplaced.contains(it)).map(|it| line(next.depth + 1, None, Some(it))));
        waiting[first..].reverse();
    }
    lines
}

/// The variables that have each word of `query` in their path or their class, under their objects.
pub fn found((node, name): (usize, &str), states: &States, now: Time, query: &str) -> Vec<Line> {
    let (query, mut lines) = (query.to_lowercase(), Vec::new());
    for (number, object) in states.objects_at(now) {
        let about = format!("{name}.{} {}", object.name, object.class).to_lowercase();
        let missing: Vec<_> = query.split_whitespace().filter(|word| !about.contains(word)).collect();
        let fits = |slot: &&u32| {
            let Some(variable) = states.variable(**slot).filter(|_| !missing.is_empty()) else { return true };
            let names = format!("{name}.{} {}", variable.path, variable.declaration.name).to_lowercase();
            missing.iter().all(|word| names.contains(word))
        };
        let slots: Vec<_> = object.slots.iter().filter(fits).collect();
        if missing.is_empty() || !slots.is_empty() {
            lines.push(Line { node, depth: 0, slot: None, object: Some(number), holder: None, is_open: true });
            lines.extend(slots.into_iter().map(|&it| Line {
                node,
                depth: 1,
                slot: Some(it),
                object: None,
                holder: None,
                is_open: false,
            }));
        }
    }
    lines
}
