//! Changes to a scene's tree of items.

use std::collections::BTreeSet;

use egui_phosphor::regular as glyph;
use lockstep_core::studio::model::Formula;
use lockstep_core::studio::model::scene::{Item, Point, Scene, Shape};

use super::algebra::{self, constant, offset, product, sum};

/// Items of one group, or of the scene itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Chosen {
    pub parent: Vec<usize>,
    pub indices: BTreeSet<usize>,
}

pub fn list<'a>(scene: &'a Scene, group: &[usize]) -> Option<&'a Vec<Item>> {
    group.iter().try_fold(&scene.items, |items, &index| match &items.get(index)?.shape {
        Shape::Group(inner) => Some(inner),
        _ => None,
    })
}

pub fn list_mut<'a>(scene: &'a mut Scene, group: &[usize]) -> Option<&'a mut Vec<Item>> {
    group.iter().try_fold(&mut scene.items, |items, &index| match &mut items.get_mut(index)?.shape {
        Shape::Group(inner) => Some(inner),
        _ => None,
    })
}

pub fn at<'a>(scene: &'a Scene, path: &[usize]) -> Option<&'a Item> {
    path.split_last().and_then(|(&last, group)| list(scene, group)?.get(last))
}

pub fn at_mut<'a>(scene: &'a mut Scene, path: &[usize]) -> Option<&'a mut Item> {
    path.split_last().and_then(|(&last, group)| list_mut(scene, group)?.get_mut(last))
}

pub fn points_mut(shape: &mut Shape) -> Option<&mut Vec<(Formula, Formula)>> {
    match shape {
        Shape::Line(points) | Shape::Arrow(points) | Shape::Polygon(points) => Some(points),
        _ => None,
    }
}

/// How many groups lie inside one another.
pub fn depth(items: &[Item]) -> usize {
    items.iter().map(|item| if let Shape::Group(parts) = &item.shape { 1 + depth(parts) } else { 0 }).max().unwrap_or(0)
}

pub fn is_box(shape: &Shape) -> bool {
    use Shape::*;
    matches!(shape, Rectangle | Rounded(_) | Ellipse | Lamp { .. } | Log(_) | Verdicts)
}

/// Its icon, and what it is called.
pub fn kind(shape: &Shape) -> (&'static str, &'static str) {
    match shape {
        Shape::Rectangle => (glyph::RECTANGLE, "Rectangle"),
        Shape::Rounded(_) => (glyph::SQUARE, "Rounded box"),
        Shape::Ellipse => (glyph::CIRCLE, "Ellipse"),
        Shape::Line(_) => (glyph::LINE_SEGMENTS, "Line"),
        Shape::Arrow(_) => (glyph::ARROW_UP_RIGHT, "Arrow"),
        Shape::Polygon(_) => (glyph::POLYGON, "Polygon"),
        Shape::Text(_) => (glyph::TEXT_T, "Text"),
        Shape::Group(_) => (glyph::SQUARES_FOUR, "Group"),
        Shape::Lamp { .. } => (glyph::LIGHTBULB, "Lamp"),
        Shape::Track => (glyph::TRAM, "Track"),
        Shape::Log(_) => (glyph::LIST_BULLETS, "Log"),
        Shape::Verdicts => (glyph::LIST_CHECKS, "Verdicts"),
    }
}

pub fn title(item: &Item) -> &str {
    match &item.shape {
        _ if !item.name.is_empty() => &item.name,
        Shape::Text(text) | Shape::Lamp { label: text, .. } if !text.is_empty() => text,
        shape => kind(shape).1,
    }
}

pub fn shift(item: &mut Item, by: Point) {
    (item.x, item.y) = (offset(&item.x, by.0), offset(&item.y, by.1));
}

/// As it is in `group`, but without it.
fn released(group: &Item, mut item: Item) -> Item {
    if !item.pinned {
        (item.x, item.y) = algebra::outside(group, (&item.x, &item.y));
        item.angle = sum(&group.angle, &item.angle);
        item.scale = product(&group.scale, &item.scale);
    }
    item.opacity = product(&group.opacity, &item.opacity);
    item.pinned |= group.pinned;
    item.visible = match (group.visible.is_empty(), item.visible.is_empty()) {
        (true, _) => item.visible,
        (false, true) => group.visible.clone(),
        (false, false) => Formula(format!("({}) and ({})", group.visible, item.visible)),
    };
    item
}

/// The formulas for an item's place in the scene. Of a group that stands still, those of a part that moves.
pub fn position(scene: &Scene, path: &[usize]) -> Option<(Formula, Formula)> {
    let item = at(scene, path)?;
    let mut place = (item.x.clone(), item.y.clone());
    for depth in (1..path.len()).rev() {
        place = algebra::outside(at(scene, &path[..depth])?, (&place.0, &place.1));
    }
    let moves = |(x, y): &(Formula, Formula)| constant(x, 0.0).and(constant(y, 0.0)).is_none();
    let parts = 0..list(scene, path).filter(|_| !moves(&place)).map_or(0, Vec::len);
    parts.filter_map(|index| position(scene, &[path, &[index]].concat())).find(moves).or(Some(place))
}

impl Chosen {
    pub fn one(path: &[usize]) -> Self {
        let split = path.split_last();
        split.map(|(&last, parent)| Self { parent: parent.to_vec(), indices: [last].into() }).unwrap_or_default()
    }

    pub fn paths(&self) -> Vec<Vec<usize>> {
        self.indices.iter().map(|&index| [&self.parent[..], &[index]].concat()).collect()
    }

    pub fn only(&self) -> Option<Vec<usize>> {
        self.paths().pop().filter(|_| self.indices.len() == 1)
    }

    pub fn contains(&self, path: &[usize]) -> bool {
        path.split_last().is_some_and(|(last, parent)| parent == self.parent && self.indices.contains(last))
    }

    /// With `toggles`, it joins or leaves the others of its group.
    pub fn pick(&mut self, path: &[usize], toggles: bool) {
        match path.split_last() {
            Some((last, parent)) if toggles && parent == self.parent => {
                _ = self.indices.remove(last) || self.indices.insert(*last)
            }
            _ => *self = Self::one(path),
        }
    }

    pub fn forget_what_is_gone(&mut self, scene: &Scene) {
        let count = list(scene, &self.parent).map_or(0, Vec::len);
        self.indices.retain(|&index| index < count);
        if self.indices.is_empty() {
            self.parent.clear();
        }
    }

    pub fn copy(&self, scene: &Scene) -> Vec<Item> {
        self.paths().iter().filter_map(|path| at(scene, path)).cloned().collect()
    }

    pub fn take(&mut self, scene: &mut Scene) -> Vec<Item> {
        let (taken, indices) = (self.copy(scene), std::mem::take(&mut self.indices));
        if let Some(items) = list_mut(scene, &self.parent) {
            let mut all = 0..;
            items.retain(|_| all.next().is_some_and(|index| !indices.contains(&index)));
        }
        taken
    }

    /// Puts items at `index` or in front of all, and chooses them.
    pub fn insert(&mut self, scene: &mut Scene, index: Option<usize>, new: Vec<Item>) {
        let Some(items) = list_mut(scene, &self.parent) else { return };
        let index = index.unwrap_or(usize::MAX).min(items.len());
        self.indices = (index..index + new.len()).collect();
        items.splice(index..index, new);
    }

    /// By `steps` towards the front.
    pub fn reorder(&mut self, scene: &mut Scene, steps: isize) {
        let Some(&first) = self.indices.first() else { return };
        let taken = self.take(scene);
        self.insert(scene, Some(first.saturating_add_signed(steps)), taken);
    }

    /// The group turns about `origin`, unless its parts would need offsets to their formulas for that.
    pub fn group(&mut self, scene: &mut Scene, origin: Point) {
        let Some(index) = self.indices.last().map(|last| last + 1 - self.indices.len()) else { return };
        let (mut parts, mut group) = (self.take(scene), Item::default());
        if parts.iter().all(|it| !it.pinned && constant(&it.x, 0.0).and(constant(&it.y, 0.0)).is_some()) {
            parts.iter_mut().for_each(|part| shift(part, (-origin.0, -origin.1)));
            shift(&mut group, origin);
        }
        self.insert(scene, Some(index), vec![Item { shape: Shape::Group(parts), ..group }]);
    }

    pub fn ungroup(&mut self, scene: &mut Scene) {
        let Some(items) = list_mut(scene, &self.parent) else { return };
        let chosen = std::mem::take(&mut self.indices);
        for (index, mut item) in std::mem::take(items).into_iter().enumerate() {
            let (first, is_chosen) = (items.len(), chosen.contains(&index));
            match &mut item.shape {
                Shape::Group(parts) if is_chosen => {
                    items.extend(std::mem::take(parts).into_iter().map(|part| released(&item, part)));
                }
                _ => items.push(item),
            }
            self.indices.extend((first..items.len()).filter(|_| is_chosen));
        }
    }
}
