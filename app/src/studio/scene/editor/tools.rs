//! The tools that make new items.

use lockstep_core::studio::model::scene::{Anchor, Item, Point, Shape};
use lockstep_core::studio::scene::picture::Area;

use super::algebra::number;
use super::geometry::{self, minus};
use super::items;

/// One of each shape but the group, as it starts.
pub fn all() -> [Shape; 11] {
    [
        Shape::Rectangle,
        Shape::Rounded(0.0),
        Shape::Ellipse,
        Shape::Line(Vec::new()),
        Shape::Arrow(Vec::new()),
        Shape::Polygon(Vec::new()),
        Shape::Text("Text".into()),
        Shape::Lamp { label: "Lamp".into(), on: "true".into() },
        Shape::Log(Vec::new()),
        Shape::Verdicts,
        Shape::Track,
    ]
}

/// How many points it needs, if it is made of points.
pub fn fewest_points(shape: &Shape) -> Option<usize> {
    match shape {
        Shape::Line(_) | Shape::Arrow(_) => Some(2),
        Shape::Polygon(_) => Some(3),
        _ => None,
    }
}

pub fn advice(tool: Option<&Shape>) -> &'static str {
    match tool {
        None => "Double-click goes into a group. The right button pans.",
        Some(shape) if items::is_box(shape) => "Drag from corner to corner.",
        Some(shape) if fewest_points(shape).is_some() => "Click each point, and the last one twice.",
        Some(_) => "Click where it goes.",
    }
}

/// The item through `points`, with sizes that suit a grid of `step`.
pub fn make(tool: &Shape, points: &[Point], step: f64) -> Option<Item> {
    let (mut item, mut at) = (Item { shape: tool.clone(), ..Item::default() }, *points.first()?);
    if let Some(own) = items::points_mut(&mut item.shape) {
        own.extend(points.iter().map(|&point| minus(point, at)).map(|(x, y)| (number(x), number(y))));
        if !matches!(tool, Shape::Polygon(_)) {
            item.thickness = number(step / 5.0);
        }
    } else if items::is_box(tool) {
        let area = Area::holding(points.iter().copied())?;
        let (width, height) = match (minus(area.max, area.min), tool) {
            ((0.0, 0.0), Shape::Log(_) | Shape::Verdicts) => (20.0 * step, 10.0 * step),
            ((0.0, 0.0), _) => (6.0 * step, 4.0 * step),
            ((width, height), _) => (width.max(step), height.max(step)),
        };
        (at, item.width, item.height) = (area.middle(), number(width), number(height));
        if let Shape::Rounded(radius) = &mut item.shape {
            *radius = number(geometry::round_up(width.min(height) / 10.0)).number()?;
        }
    } else if matches!(tool, Shape::Text(_)) {
        (item.height, item.anchor) = (number(2.0 * step), Anchor::Left);
    }
    items::shift(&mut item, at);
    Some(item)
}
