//! The handles of the selected item, and what dragging each does to it.

use std::f64::consts::PI;

use lockstep_core::studio::model::Formula;
use lockstep_core::studio::model::scene::{Item, Point, Shape};
use lockstep_core::studio::scene::Placed;
use lockstep_core::studio::scene::picture::Area;

use super::algebra::{self, number, offset};
use super::geometry::{self, ANCHORS, minus};
use super::items;

/// How far above an item its handle for turning is, on the screen.
const STALK: f64 = 22.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Handle {
    /// At this share of a box's width and height.
    Side(Point),
    /// A corner of what has no width of its own, and so grows both ways.
    Scale,
    Turn,
    Point(usize),
    /// Half way to the point with this index from the one before.
    NewPoint(usize),
}

/// Each with its name and its place in the scene. `area` is in the item's own coordinates.
pub fn of(item: &Item, placed: &Placed, area: Area, zoom: f64) -> Vec<(Handle, String, Point)> {
    let (mut handles, points) = (Vec::new(), &placed.points);
    let pixels = zoom * placed.own.scale.abs();
    let (width, height) = minus(area.max, area.min);
    for (_, name, share @ (x, y)) in ANCHORS.into_iter().filter(|it| points.is_empty() && it.2 != (0.5, 0.5)) {
        let is_crowded = (x == 0.5 && width.abs() * pixels < 20.0) || (y == 0.5 && height.abs() * pixels < 20.0);
        let handle = match items::is_box(&item.shape) {
            true if !is_crowded => Handle::Side(share),
            false if x != 0.5 && y != 0.5 => Handle::Scale,
            _ => continue,
        };
        handles.push((handle, format!("Handle {name}"), geometry::within(area, share)));
    }
    let edges = points.len() + usize::from(matches!(item.shape, Shape::Polygon(_)));
    for index in 1..edges {
        let (a, b) = (points[index - 1], points[index % points.len()]);
        if (a.0 - b.0).hypot(a.1 - b.1) * pixels > 40.0 {
            let middle = (a.0.midpoint(b.0), a.1.midpoint(b.1));
            handles.push((Handle::NewPoint(index), format!("Handle after point {index}"), middle));
        }
    }
    let numbered = points.iter().enumerate();
    handles.extend(numbered.map(|(index, &at)| (Handle::Point(index), format!("Handle of point {}", index + 1), at)));
    let top = (area.min.0.midpoint(area.max.0), area.min.1.max(area.max.1) + STALK / pixels);
    handles.push((Handle::Turn, "Handle to turn".into(), top));
    handles.into_iter().map(|(handle, name, at)| (handle, name, placed.own.point(at))).collect()
}

/// `formula`, whose value is `old`, so changed that its value is `new`.
fn retarget(formula: &mut Formula, old: f64, new: f64) {
    if new != old {
        *formula = if formula.is_empty() { number(new) } else { offset(formula, new - old) };
    }
}

impl Handle {
    pub fn label(self) -> &'static str {
        match self {
            Self::Side(_) | Self::Scale => "Resize item",
            Self::Turn => "Turn item",
            Self::Point(_) => "Move point",
            Self::NewPoint(_) => "Add point",
        }
    }

    /// Changes an item as it was when the drag began at `from`. `step` is that of the grid.
    pub fn drag(self, item: &mut Item, placed: &Placed, (from, to): (Point, Point), step: f64, snaps: bool) {
        let Placed { outer, own, size, points } = placed;
        let snapped = own.undo(geometry::snap(to, step));
        // A turned item leaves the grid, whose steps then count along its own sides.
        let is_upright = (2.0 * own.angle).sin().abs() < 1e-6;
        let local = if is_upright { snapped } else { geometry::snap(own.undo(to), step) };
        let (before, after) = (minus(from, own.origin), minus(to, own.origin));
        match self {
            Self::Side(side) => {
                let (anchor, area) = (geometry::share(item.anchor), geometry::anchored(item.anchor, *size));
                let least = step / own.scale.abs();
                let along = |side: f64, anchor: f64, (low, high): (f64, f64), to: f64| {
                    let (low, high) = match side {
                        0.0 => (to.min(high - least), high),
                        1.0 => (low, to.max(low + least)),
                        _ => return (high - low, 0.0),
                    };
                    (high - low, low + anchor * (high - low))
                };
                let (width, x) = along(side.0, anchor.0, (area.min.0, area.max.0), local.0);
                let (height, y) = along(side.1, anchor.1, (area.min.1, area.max.1), local.1);
                retarget(&mut item.width, size.0, width);
                retarget(&mut item.height, size.1, height);
                items::shift(item, minus(outer.undo(own.point((x, y))), outer.undo(own.origin)));
            }
            Self::Scale => {
                let factor = after.0.hypot(after.1) / before.0.hypot(before.1);
                let (formula, default) = match item.shape {
                    Shape::Text(_) => (&mut item.height, size.1),
                    _ => (&mut item.scale, 1.0),
                };
                let short = |value: f64| Formula(crate::studio::widgets::rounded(value, if snaps { 2 } else { 4 }));
                if factor.is_normal() {
                    *formula = match algebra::constant(formula, default) {
                        Some(value) => short(value * factor),
                        None => algebra::product(&short(factor), formula),
                    };
                }
            }
            Self::Turn => {
                let (old, notch) = (own.angle - outer.angle, PI / if snaps { 12.0 } else { 180.0 });
                let turn = (after.1.atan2(after.0) - before.1.atan2(before.0) + PI).rem_euclid(2.0 * PI) - PI;
                let base = algebra::constant(&item.angle, 0.0).map_or(0.0, |_| old);
                item.angle = offset(&item.angle, ((base + turn) / notch).round() * notch - base);
            }
            Self::Point(index) => {
                let point = items::points_mut(&mut item.shape).and_then(|all| all.get_mut(index));
                if let Some(((x, y), old)) = point.zip(points.get(index)) {
                    retarget(x, old.0, snapped.0);
                    retarget(y, old.1, snapped.1);
                }
            }
            Self::NewPoint(index) => {
                if let Some(all) = items::points_mut(&mut item.shape).filter(|all| index <= all.len()) {
                    all.insert(index, (number(snapped.0), number(snapped.1)));
                }
            }
        }
    }
}
