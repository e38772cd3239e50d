//! Placing figures, and measuring them.

use std::f64::consts::{FRAC_PI_2, TAU};

use lockstep_model::scene::{Anchor, Point};

use crate::picture::{Area, Colour, Form};
use crate::text::{LINE, text_width};

/// Beyond this, a coordinate counts as not finite.
pub(crate) const FARTHEST: f64 = 1e15;

/// From an item's own coordinates to the scene's.
#[derive(Clone, Copy)]
pub struct Placement {
    pub origin: Point,
    pub angle: f64,
    pub scale: f64,
    pub(crate) opacity: f64,
}

impl Placement {
    pub(crate) fn at(origin: Point) -> Self {
        Self { origin, angle: 0.0, scale: 1.0, opacity: 1.0 }
    }

    pub fn point(&self, (x, y): Point) -> Point {
        let (sin, cos) = self.angle.sin_cos();
        (self.origin.0 + self.scale * (x * cos - y * sin), self.origin.1 + self.scale * (x * sin + y * cos))
    }

    /// The inverse of [`Self::point`].
    pub fn undo(&self, (x, y): Point) -> Point {
        let back = Self { angle: -self.angle, scale: 1.0 / self.scale, ..Self::at((0.0, 0.0)) };
        back.point((x - self.origin.0, y - self.origin.1))
    }

    pub(crate) fn with(&self, inner: &Self) -> Self {
        Self {
            origin: self.point(inner.origin),
            angle: self.angle + inner.angle,
            scale: self.scale * inner.scale,
            opacity: self.opacity * inner.opacity,
        }
    }

    /// Returns whether there is anything to see of it.
    pub(crate) fn apply(&self, form: &mut Form) -> bool {
        let (points, size, colour): (&mut [Point], _, _) = match form {
            Form::Polygon { points, colour } => (points, None, colour),
            Form::Line { points, width, colour, .. } => (points, Some(width), colour),
            Form::Disc { centre, radius, colour } => (std::slice::from_mut(centre), Some(radius), colour),
            Form::Text { at, angle, size, colour, .. } => {
                *angle += self.angle;
                (std::slice::from_mut(at), Some(size), colour)
            }
        };
        points.iter_mut().for_each(|point| *point = self.point(*point));
        *colour = colour.faded(self.opacity);
        let has_size = size.is_none_or(|size| {
            *size *= self.scale.abs();
            *size > 0.0 && *size < FARTHEST
        });
        let is_near = |point: &Point| point.0.abs() < FARTHEST && point.1.abs() < FARTHEST;
        has_size && colour.0[3] > 0 && !points.is_empty() && points.iter().all(is_near)
    }
}

impl Colour {
    #[must_use]
    pub(crate) fn faded(self, opacity: f64) -> Self {
        let [red, green, blue, alpha] = self.0;
        Self([red, green, blue, (f64::from(alpha) * opacity).round() as u8])
    }

    pub(crate) fn is_light(self) -> bool {
        let linear = |channel: usize| (f64::from(self.0[channel]) / 255.0).powf(2.2);
        0.2126 * linear(0) + 0.7152 * linear(1) + 0.0722 * linear(2) > 0.2
    }

    /// What is easy to read on it.
    pub(crate) fn ink(self) -> Self {
        Self(if self.is_light() { [0x12, 0x16, 0x1d, 255] } else { [0xe8, 0xec, 0xf2, 255] })
    }
}

impl Area {
    /// The box of this size whose `anchor` is at the origin.
    pub(crate) fn anchored(anchor: Anchor, width: f64, height: f64) -> Self {
        use Anchor::*;
        let left = match anchor {
            TopLeft | Left | BottomLeft => 0.0,
            Top | Centre | Bottom => -width / 2.0,
            TopRight | Right | BottomRight => -width,
        };
        let bottom = match anchor {
            BottomLeft | Bottom | BottomRight => 0.0,
            Left | Centre | Right => -height / 2.0,
            TopLeft | Top | TopRight => -height,
        };
        let (right, top) = (left + width, bottom + height);
        Self { min: (left.min(right), bottom.min(top)), max: (left.max(right), bottom.max(top)) }
    }

    pub(crate) fn around((x, y): Point, (width, height): Point) -> Self {
        Self { min: (x - width / 2.0, y - height / 2.0), max: (x + width / 2.0, y + height / 2.0) }
    }

    pub fn holding(points: impl IntoIterator<Item = Point>) -> Option<Self> {
        points.into_iter().map(|point| Self { min: point, max: point }).reduce(|a, b| Self {
            min: (a.min.0.min(b.min.0), a.min.1.min(b.min.1)),
            max: (a.max.0.max(b.max.0), a.max.1.max(b.max.1)),
        })
    }

    pub fn middle(&self) -> Point {
        (self.min.0.midpoint(self.max.0), self.min.1.midpoint(self.max.1))
    }

    pub(crate) fn extent(&self) -> Point {
        (self.max.0 - self.min.0, self.max.1 - self.min.1)
    }

    /// Its outline, anticlockwise, with corners of this radius.
    pub(crate) fn rounded(&self, radius: f64) -> Vec<Point> {
        const STEPS: u8 = 10;
        let (Self { min, max }, (width, height)) = (*self, self.extent());
        let radius = radius.min(width / 2.0).min(height / 2.0);
        if radius <= 0.0 {
            return vec![min, (max.0, min.1), max, (min.0, max.1)];
        }
        let (left, bottom, right, top) = (min.0 + radius, min.1 + radius, max.0 - radius, max.1 - radius);
        let corner = |(quarter, (x, y)): (u8, Point)| {
            (0..=STEPS).map(move |step| {
                let (sin, cos) = ((f64::from(quarter) + f64::from(step) / f64::from(STEPS)) * FRAC_PI_2).sin_cos();
                (x + radius * cos, y + radius * sin)
            })
        };
        let centres = [(right, top), (left, top), (left, bottom), (right, bottom)];
        let mut points: Vec<_> = (0..).zip(centres).flat_map(corner).collect();
        points.dedup_by(|a, b| (a.0 - b.0).hypot(a.1 - b.1) < radius * 1e-6);
        points
    }

    pub(crate) fn ellipse(&self, corners: u16) -> Vec<Point> {
        let ((x, y), (width, height)) = (self.middle(), self.extent());
        let turns = (0..corners).map(|step| (f64::from(step) / f64::from(corners) * TAU).sin_cos());
        turns.map(|(sin, cos)| (x + width / 2.0 * cos, y + height / 2.0 * sin)).collect()
    }
}

/// The least upright box that holds a figure.
pub fn bounds(form: &Form) -> Option<Area> {
    let grown = |points: &[Point], by: f64| {
        Area::holding(points.iter().flat_map(|&(x, y)| [(x - by, y - by), (x + by, y + by)]))
    };
    match form {
        Form::Polygon { points, .. } => grown(points, 0.0),
        Form::Line { points, width, .. } => grown(points, width / 2.0),
        Form::Disc { centre, radius, .. } => grown(&[*centre], *radius),
        Form::Text { text, at, anchor, angle, size, font, .. } => {
            let corners = Area::anchored(*anchor, text_width(text, *size, *font), LINE * size).rounded(0.0);
            let placement = Placement { angle: *angle, ..Placement::at(*at) };
            Area::holding(corners.into_iter().map(|corner| placement.point(corner)))
        }
    }
}
