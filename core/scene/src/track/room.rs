//! Which parts of the panel are taken, so that names and signs find a free place.

use lockstep_model::scene::Point;

use super::path::{between, distance};
use crate::picture::Area;

/// What is taken, as thick straight lines.
#[derive(Default)]
pub struct Room(Vec<([Point; 2], f64)>);

impl Room {
    pub fn take_line(&mut self, points: &[Point], radius: f64) {
        self.0.extend(points.windows(2).map(|pair| ([pair[0], pair[1]], radius)));
    }

    /// How deep a thick line would lie in what is taken.
    pub fn crowding(&self, line: [Point; 2], radius: f64) -> f64 {
        let middle = between(line[0], line[1], 0.5);
        let depth = |(other, thickness): &([Point; 2], f64)| {
            let gaps = [
                gap(line[0], other),
                gap(line[1], other),
                gap(middle, other),
                gap(other[0], &line),
                gap(other[1], &line),
            ];
            radius + thickness - gaps.into_iter().fold(f64::MAX, f64::min)
        };
        let apart = |([a, b], thickness): &&([Point; 2], f64)| {
            let reach = radius + thickness;
            a.0.min(b.0) - reach > line[0].0.max(line[1].0) || a.0.max(b.0) + reach < line[0].0.min(line[1].0)
        };
        self.0.iter().filter(|taken| !apart(taken)).map(depth).fold(0.0, f64::max)
    }

    pub fn area(&self) -> Area {
        let corners = |(x, y): Point, margin: f64| [(x - margin, y - margin), (x + margin, y + margin)];
        let all = self.0.iter().flat_map(|(line, radius)| line.map(|at| corners(at, radius + 1.5))).flatten();
        Area::holding(all).unwrap_or(Area { min: (0.0, -12.0), max: (60.0, 12.0) })
    }
}

fn gap(at: Point, &[a, b]: &[Point; 2]) -> f64 {
    let square = (b.0 - a.0).powi(2) + (b.1 - a.1).powi(2);
    let share = ((at.0 - a.0) * (b.0 - a.0) + (at.1 - a.1) * (b.1 - a.1)) / square.max(1e-12);
    distance(at, between(a, b, share.clamp(0.0, 1.0)))
}
