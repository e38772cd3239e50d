//! Where the items of a picture are on the screen, and the grid.

use egui::{Pos2, Rect};
use lockstep_core::studio::model::scene::{Anchor, Point};
use lockstep_core::studio::scene::picture::{Area, Form, Picture};
use lockstep_core::studio::scene::text_width;

use crate::studio::scene::paint::Viewport;
use crate::studio::widgets;

/// How far from a figure a click still counts.
pub const REACH: f32 = 4.0;
/// Round a picture that is fitted.
pub const MARGIN: f32 = 28.0;
/// The grid's lines are at least this far apart on the screen.
const FINEST: f64 = 10.0;

/// In rows from the top left, each with its name and its place on a box that reaches from (0, 0) to (1, 1).
pub const ANCHORS: [(Anchor, &str, Point); 9] = [
    (Anchor::TopLeft, "top left", (0.0, 1.0)),
    (Anchor::Top, "top", (0.5, 1.0)),
    (Anchor::TopRight, "top right", (1.0, 1.0)),
    (Anchor::Left, "left", (0.0, 0.5)),
    (Anchor::Centre, "centre", (0.5, 0.5)),
    (Anchor::Right, "right", (1.0, 0.5)),
    (Anchor::BottomLeft, "bottom left", (0.0, 0.0)),
    (Anchor::Bottom, "bottom", (0.5, 0.0)),
    (Anchor::BottomRight, "bottom right", (1.0, 0.0)),
];

pub fn share(anchor: Anchor) -> Point {
    ANCHORS.iter().find(|it| it.0 == anchor).map_or((0.5, 0.5), |it| it.2)
}

/// A box of this size with its anchor at the origin.
pub fn anchored(anchor: Anchor, (width, height): Point) -> Area {
    let (x, y) = share(anchor);
    Area { min: (-x * width, -y * height), max: ((1.0 - x) * width, (1.0 - y) * height) }
}

pub fn within(area: Area, (x, y): Point) -> Point {
    (area.min.0 + x * (area.max.0 - area.min.0), area.min.1 + y * (area.max.1 - area.min.1))
}

pub fn corners(area: Area) -> [Point; 4] {
    [area.min, (area.max.0, area.min.1), area.max, (area.min.0, area.max.1)]
}

pub fn minus(a: Point, b: Point) -> Point {
    (a.0 - b.0, a.1 - b.1)
}

/// The least of 1, 2 and 5 times a power of ten that is at least `size`.
pub fn round_up(size: f64) -> f64 {
    let power = 10f64.powf(size.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|it| it * power).find(|&it| it >= size).unwrap_or(10.0 * power)
}

pub fn grid_step(viewport: Viewport) -> f64 {
    round_up(FINEST / viewport.scale)
}

pub fn snap((x, y): Point, step: f64) -> Point {
    ((x / step).round() * step, (y / step).round() * step)
}

/// The corners of a figure, in the scene.
fn outline(form: &Form) -> Vec<Point> {
    match *form {
        Form::Polygon { ref points, .. } | Form::Line { ref points, .. } => points.clone(),
        Form::Disc { centre: (x, y), radius, .. } => {
            let round = (0..16).map(|it| (f64::from(it) * std::f64::consts::FRAC_PI_8).sin_cos());
            round.map(|(sin, cos)| (x + radius * cos, y + radius * sin)).collect()
        }
        Form::Text { ref text, at, anchor, angle, size, font, .. } => {
            let (sin, cos) = angle.sin_cos();
            let corners = corners(anchored(anchor, (text_width(text, size, font), 1.2 * size)));
            corners.map(|(x, y)| (at.0 + x * cos - y * sin, at.1 + x * sin + y * cos)).into()
        }
    }
}

/// The corners of all the figures of an item.
pub fn outlines(picture: &Picture, path: &[usize]) -> Vec<Point> {
    let own = picture.figures.iter().filter(|figure| figure.source.item.starts_with(path));
    own.flat_map(|figure| outline(&figure.form)).collect()
}

pub fn on_screen(viewport: Viewport, area: Area) -> Rect {
    Rect::from_two_pos(viewport.to_screen(area.min), viewport.to_screen(area.max))
}

/// The foremost item under `at`.
pub fn hit(picture: &Picture, viewport: Viewport, at: Pos2) -> Option<&[usize]> {
    let is_hit = |form: &Form| {
        let mut points: Vec<_> = outline(form).into_iter().map(|it| viewport.to_screen(it)).collect();
        let (is_closed, is_filled, reach) = match *form {
            Form::Line { closed, width, .. } => (closed, false, REACH + viewport.length(width) / 2.0),
            _ => (true, true, 1.0),
        };
        points.extend(points.first().copied().filter(|_| is_closed));
        let crosses = |ends: &&[Pos2]| {
            let (a, b) = (ends[0], ends[1]);
            (a.y > at.y) != (b.y > at.y) && at.x < a.x + (b.x - a.x) * (at.y - a.y) / (b.y - a.y)
        };
        (is_filled && points.windows(2).filter(crosses).count() % 2 == 1)
            || points.windows(2).any(|ends| widgets::distance_to(at, ends) <= reach)
    };
    let mut figures = picture.figures.iter().rev().filter(|figure| !figure.source.item.is_empty());
    figures.find(|figure| is_hit(&figure.form)).map(|figure| &figure.source.item[..])
}
