//! Where things lie on the drawing of a track, and where a pointer comes to rest on it.

use crate::scene::Point;
use crate::track::{Segment, Spot, Track};

/// Nothing is drawn further from the origin than this.
const EXTENT: f64 = 100_000.0;
/// Every line has spots this near to it, whatever its slope.
const ON_THE_RAILS: f64 = 0.5;

pub fn point(spot: Spot) -> Point {
    (spot.0.into(), spot.1.into())
}

pub fn nearest_spot(at: Point) -> Spot {
    let round = |value: f64| value.clamp(-EXTENT, EXTENT).round() as i32;
    (round(at.0), round(at.1))
}

pub fn distance(a: Point, b: Point) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

/// The unit vector from one spot to another.
pub fn heading(from: Spot, to: Spot) -> Point {
    let (from, to) = (point(from), point(to));
    let size = distance(from, to).max(1.0);
    ((to.0 - from.0) / size, (to.1 - from.1) / size)
}

pub(super) fn dot(a: Point, b: Point) -> f64 {
    a.0 * b.0 + a.1 * b.1
}

/// In the units of the drawing.
pub fn drawn_size(path: &[Spot]) -> f64 {
    path.windows(2).map(|piece| distance(point(piece[0]), point(piece[1]))).sum()
}

/// The place at a share of a path's drawn size, and its heading there.
pub fn along(path: &[Spot], share: f64) -> Option<(Point, Point)> {
    let mut left = share * drawn_size(path);
    for piece in path.windows(2) {
        let (size, from, way) = (drawn_size(piece), point(piece[0]), heading(piece[0], piece[1]));
        if left <= size + 1e-9 {
            return Some(((from.0 + left * way.0, from.1 + left * way.1), way));
        }
        left -= size;
    }
    None
}

/// Without repeated spots, and without corners at which it does not turn.
pub(super) fn simplified(path: &[Spot]) -> Vec<Spot> {
    let mut kept: Vec<Spot> = Vec::new();
    for &spot in path {
        match kept[..] {
            [.., last] if last == spot => continue,
            [.., a, b] if dot(heading(a, b), heading(b, spot)) > 1.0 - 1e-12 => _ = kept.pop(),
            _ => {}
        }
        kept.push(spot);
    }
    kept
}

/// The place on a segment that is nearest to a point.
#[derive(Clone, Copy, Debug)]
pub struct Foot {
    pub segment: u32,
    /// The index of the corner before it.
    pub piece: usize,
    pub at: Point,
    pub distance: f64,
    /// From 0 at the segment's start to 1 at its end.
    pub share: f64,
    /// Whether the point is on the left of the forward direction.
    pub is_left: bool,
}

pub(super) fn feet(segment: &Segment, to: Point) -> impl Iterator<Item = Foot> {
    let (whole, mut before) = (drawn_size(&segment.path).max(1.0), 0.0);
    segment.path.windows(2).enumerate().map(move |(piece, ends)| {
        let (from, way, size) = (point(ends[0]), heading(ends[0], ends[1]), drawn_size(ends));
        let offset = (to.0 - from.0, to.1 - from.1);
        let gone = dot(offset, way).clamp(0.0, size);
        let (at, share) = ((from.0 + gone * way.0, from.1 + gone * way.1), (before + gone) / whole);
        before += size;
        let is_left = dot(offset, (-way.1, way.0)) > 0.0;
        Foot { segment: segment.id, piece, at, distance: distance(at, to), share, is_left }
    })
}

/// The spot next to `at` that lies from `from` at a multiple of 45 degrees.
fn on_a_ray(from: Spot, at: Point) -> Spot {
    let from = point(from);
    let offset = (at.0 - from.0, at.1 - from.1);
    let eighth = std::f64::consts::FRAC_PI_4;
    let (y, x) = ((offset.1.atan2(offset.0) / eighth).round() * eighth).sin_cos();
    let step = (x.round(), y.round());
    let steps = (dot(offset, step) / dot(step, step)).round();
    nearest_spot((from.0 + steps * step.0, from.1 + steps * step.1))
}

impl Track {
    pub fn foot(&self, to: Point, reach: f64) -> Option<Foot> {
        let all = self.segments.iter().flat_map(|segment| feet(segment, to));
        all.filter(|foot| foot.distance <= reach).min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// Where a spot lies on the middle of a segment, other than the ones left out.
    pub(super) fn passing(&self, spot: Spot, left_out: &[u32]) -> Option<Foot> {
        let others = self.segments.iter().filter(|it| !left_out.contains(&it.id));
        let others = others.filter(|it| it.path.first() != Some(&spot) && it.path.last() != Some(&spot));
        others.flat_map(|segment| feet(segment, point(spot))).find(|foot| foot.distance <= ON_THE_RAILS)
    }

    /// Where a pointer comes to rest: on an end within `reach`, or else on rails, or else on the grid. Where it can, it
    /// keeps to a multiple of 45 degrees from `from`.
    pub fn snap(&self, at: Point, from: Option<Spot>, reach: f64) -> Spot {
        let away = |spot: &Spot| distance(point(*spot), at);
        let ends = self.ends().map(|end| end.spot).filter(|spot| away(spot) <= reach);
        if let Some(end) = ends.min_by(|a, b| away(a).total_cmp(&away(b))) {
            return end;
        }
        let tidy = |at| from.map_or(nearest_spot(at), |from| on_a_ray(from, at));
        let Some(foot) = self.foot(at, reach) else { return tidy(at) };
        let round = (-2..=2).flat_map(|x| (-2..=2).map(move |y| (foot.at.0 + f64::from(x), foot.at.1 + f64::from(y))));
        let fitting = round.map(tidy).filter(|spot| away(spot) <= reach + 2.0 && self.passing(*spot, &[]).is_some());
        fitting.min_by(|a, b| away(a).total_cmp(&away(b))).unwrap_or(nearest_spot(foot.at))
    }
}
