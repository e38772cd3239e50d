//! Triangles with soft edges for what the toolkit cannot draw: concave polygons, and lines with round joins.

use std::f32::consts::FRAC_PI_2;

use egui::emath::Rot2;
use egui::{Color32, Mesh, Pos2, Vec2, pos2};

/// A polygon with more corners is taken not to cross itself.
const MOST_CROSSING: usize = 256;

fn cross(a: Vec2, b: Vec2) -> f32 {
    a.x * b.y - a.y * b.x
}

/// Where two edges meet that are each moved by their unit normal.
fn mitre(a: Vec2, b: Vec2) -> Vec2 {
    (a + b) / (1.0 + a.dot(b)).max(0.125)
}

fn distinct(mut points: Vec<Pos2>, closed: bool, pixel: f32) -> Vec<Pos2> {
    let is_same = |a: Pos2, b: Pos2| a.distance(b) < 0.02 * pixel;
    points.dedup_by(|a, b| is_same(*a, *b));
    if closed && points.len() > 1 && is_same(points[0], points[points.len() - 1]) {
        points.pop();
    }
    points
}

fn quad(mesh: &mut Mesh, [a, b, c, d]: [u32; 4]) {
    mesh.indices.extend([a, b, c, a, c, d]);
}

/// Filled by the non-zero rule. `pixel` is the size of one, in points.
pub fn polygon(points: Vec<Pos2>, colour: Color32, pixel: f32) -> Mesh {
    let (mut mesh, points) = (Mesh::default(), distinct(points, true, pixel));
    let count = points.len();
    if count < 3 {
        return mesh;
    }
    let edge = |index: usize| points[(index + 1) % count] - points[index % count];
    let fan = || (0..count).map(|it| cross(points[it] - points[0], edge(it)));
    // One that is thinner than a pixel gets paler instead.
    let thickness = fan().map(f32::abs).sum::<f32>() / (0..count).map(|it| edge(it).length()).sum::<f32>();
    let (colour, outwards) = (colour.gamma_multiply((thickness / pixel).min(1.0)), fan().sum::<f32>().signum());
    let normal = |index: usize| edge(index).normalized().rot90() * outwards;
    let mut inner = Vec::with_capacity(count);
    for (index, &point) in points.iter().enumerate() {
        let out = mitre(normal(index + count - 1), normal(index)) / 2.0;
        inner.push(point - out * pixel.min(thickness));
        mesh.colored_vertex(inner[index], colour);
        mesh.colored_vertex(point + out * pixel, Color32::TRANSPARENT);
        let [here, next] = [index, (index + 1) % count].map(|it| 2 * it as u32);
        quad(&mut mesh, [here, here + 1, next + 1, next]);
    }
    let is_convex = (0..count).all(|it| cross(edge(it), edge(it + 1)) * outwards >= 0.0)
        && fan().all(|area| area * outwards >= 0.0);
    if is_convex {
        (2..count as u32).for_each(|it| mesh.add_triangle(0, 2 * it - 2, 2 * it));
    } else {
        fill_in_bands(&mut mesh, &inner, colour);
    }
    mesh
}

/// Cuts a polygon into level bands in which no edges end or cross, and so into trapezia.
fn fill_in_bands(mesh: &mut Mesh, points: &[Pos2], colour: Color32) {
    let edges: Vec<_> = points.iter().copied().zip(points.iter().copied().cycle().skip(1)).collect();
    let mut levels: Vec<f32> = points.iter().map(|point| point.y).collect();
    for (index, &(a, b)) in edges.iter().enumerate().filter(|_| edges.len() <= MOST_CROSSING) {
        for &(c, d) in &edges[..index] {
            let [s, t] = [d - c, b - a].map(|along| cross(c - a, along) / cross(b - a, d - c));
            levels.extend((s > 0.0 && s < 1.0 && t > 0.0 && t < 1.0).then_some(a.y + s * (b.y - a.y)));
        }
    }
    levels.sort_by(f32::total_cmp);
    levels.dedup();
    for band in levels.windows(2) {
        let (top, bottom) = (band[0], band[1]);
        let crossing = edges.iter().filter(|(a, b)| a.y.min(b.y) <= top && a.y.max(b.y) >= bottom);
        let side = |&(a, b): &(Pos2, Pos2)| {
            let at = |y: f32| pos2(a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y), y);
            (at(top), at(bottom), if b.y > a.y { 1 } else { -1 })
        };
        let mut sides: Vec<_> = crossing.map(side).collect();
        sides.sort_by(|a, b| (a.0.x + a.1.x).total_cmp(&(b.0.x + b.1.x)));
        let mut winding = 0;
        for pair in sides.windows(2) {
            winding += pair[0].2;
            if winding != 0 {
                let first = mesh.vertices.len() as u32;
                [pair[0].0, pair[1].0, pair[1].1, pair[0].1].into_iter().for_each(|at| mesh.colored_vertex(at, colour));
                quad(mesh, [first, first + 1, first + 2, first + 3]);
            }
        }
    }
}

/// A band of ribs across a line. Its parts do not overlap, so a translucent one is even.
struct Ribbon {
    mesh: Mesh,
    radius: f32,
    pixel: f32,
}

impl Ribbon {
    /// Its ends lie at `at` plus the radius times each of `sides`.
    fn rib(&mut self, at: Pos2, sides: [Vec2; 2], colour: Color32) {
        let (inner, outer) = (self.radius - self.pixel / 2.0, self.radius + self.pixel / 2.0);
        let (first, clear) = (self.mesh.vertices.len() as u32, Color32::TRANSPARENT);
        for (side, reach, colour) in [(0, outer, clear), (0, inner, colour), (1, inner, colour), (1, outer, clear)] {
            self.mesh.colored_vertex(at + sides[side] * reach, colour);
        }
        for it in (first..first + 3).filter(|_| first > 0) {
            quad(&mut self.mesh, [it - 4, it - 3, it + 1, it]);
        }
    }

    /// The angles from 0 to `whole`, so close that their chords look like an arc.
    fn sweep(&self, whole: f32) -> impl DoubleEndedIterator<Item = f32> + use<> {
        let steps = (whole.abs() * (self.radius / self.pixel).sqrt() * 1.2).ceil().clamp(1.0, 64.0);
        (0..=steps as u32).map(move |step| whole * step as f32 / steps)
    }

    /// `along` is the line's direction, and `out` is -1 at its start and 1 at its end.
    fn cap(&mut self, at: Pos2, along: Vec2, out: f32, is_round: bool, colour: Color32) {
        let (across, half) = (along.rot90(), along * out * self.pixel / 2.0);
        let round = |angle: f32| [across, -across].map(|side| side * angle.cos() + along * out * angle.sin());
        let mut ribs: Vec<_> = match is_round {
            true => self.sweep(FRAC_PI_2).map(|angle| (at, round(angle), colour)).collect(),
            false => vec![(at - half, round(0.0), colour), (at + half, round(0.0), Color32::TRANSPARENT)],
        };
        if out < 0.0 {
            ribs.reverse();
        }
        ribs.into_iter().for_each(|(at, sides, colour)| self.rib(at, sides, colour));
    }

    fn join(&mut self, at: Pos2, before: Vec2, after: Vec2, colour: Color32) {
        let [from, to] = [before, after].map(|it| it.normalized().rot90());
        let (turn, corner) = (cross(from, to).atan2(from.dot(to)), mitre(from, to));
        if turn.abs() < 0.1 {
            return self.rib(at, [corner, -corner], colour);
        }
        // On the inside the edges meet, unless the turn is too sharp for the lengths of its legs.
        let meets = turn.abs() < 2.6 && self.radius * (turn.abs() / 2.0).tan() <= before.length().min(after.length());
        for angle in self.sweep(turn) {
            let side = Rot2::from_angle(angle) * from;
            let inside = if meets { corner } else { side };
            self.rib(at, if turn > 0.0 { [side, -inside] } else { [inside, -side] }, colour);
        }
    }
}

pub fn line(points: Vec<Pos2>, closed: bool, round_ends: bool, width: f32, colour: Color32, pixel: f32) -> Mesh {
    let (points, colour) = (distinct(points, closed, pixel), colour.gamma_multiply((width / pixel).min(1.0)));
    let mut ribbon = Ribbon { mesh: Mesh::default(), radius: width.max(pixel) / 2.0, pixel };
    let count = points.len();
    let edge = |index: usize| points[(index + 1) % count] - points[index % count];
    if closed && count > 2 {
        (0..count).for_each(|it| ribbon.join(points[it], edge(it + count - 1), edge(it), colour));
        let last = ribbon.mesh.vertices.len() as u32 - 4;
        (0..3).for_each(|it| quad(&mut ribbon.mesh, [last + it, last + it + 1, it + 1, it]));
    } else if count > 1 || (count == 1 && round_ends) {
        let along = |index: usize| if count > 1 { edge(index).normalized() } else { Vec2::X };
        ribbon.cap(points[0], along(0), -1.0, round_ends, colour);
        (1..count - 1).for_each(|it| ribbon.join(points[it], edge(it - 1), edge(it), colour));
        ribbon.cap(points[count - 1], along(count.saturating_sub(2)), 1.0, round_ends, colour);
    }
    ribbon.mesh
}

#[cfg(test)]
mod tests {
    use std::f32::consts::{PI, SQRT_2};

    use super::*;

    /// The area that a mesh covers, weighted by its opacity. Overlaps count twice.
    fn ink(mesh: &Mesh) -> f32 {
        let of_triangle = |corners: &[u32]| {
            let [a, b, c] = [0, 1, 2].map(|it| mesh.vertices[corners[it] as usize]);
            let opacity = [a, b, c].iter().map(|it| f32::from(it.color.a()) / 765.0).sum::<f32>();
            opacity * cross(b.pos - a.pos, c.pos - a.pos).abs() / 2.0
        };
        mesh.indices.chunks(3).map(of_triangle).sum()
    }

    #[test]
    fn shapes_cover_their_areas_once() {
        let path = |points: &[(f32, f32)]| points.iter().map(Pos2::from).collect::<Vec<_>>();
        let filled = |points: &[(f32, f32)]| polygon(path(points), Color32::WHITE, 1.0);
        let stroked =
            |points: &[(f32, f32)], closed, round| line(path(points), closed, round, 20.0, Color32::WHITE, 1.0);
        let square = [(0.0, 0.0), (100.0, 0.0), (100.0, 100.0), (0.0, 100.0)];
        let turned = [square[2], square[1], square[0]];
        let corner = 100.0 - 25.0 * PI;
        for (mesh, area) in [
            (filled(&square), 10_000.0),
            (filled(&[(0.0, 0.0), (50.0, 60.0), (100.0, 0.0), (100.0, 100.0), (0.0, 100.0)]), 7000.0),
            // The loop that winds the other way has its soft edge inside, which adds a pixel along its rim.
            (filled(&[(0.0, 0.0), (900.0, 900.0), (900.0, 0.0), (0.0, 900.0)]), 405_000.0 + 900.0 * (1.0 + SQRT_2)),
            (filled(&[(0.0, 0.0), (100.0, 0.0), (100.0, 0.0), (0.0, 0.0)]), 0.0),
            (stroked(&square[..3], false, false), 4000.0 - corner),
            (stroked(&turned, false, true), 4000.0 - corner + 100.0 * PI),
            (stroked(&square, true, false), 8000.0 - 4.0 * corner),
        ] {
            assert!((ink(&mesh) - area).abs() <= 0.005 * area, "{} for {area}", ink(&mesh));
        }
    }
}
