//! Routes for wires: right angles, round the boxes, and apart from each other.

use egui::{Pos2, Rect, pos2};

/// How far a wire runs straight out of a pin, and how far it keeps from a box that it passes.
const CLEARANCE: f32 = 22.0;
/// Between wires that run side by side.
const SPACING: f32 = 10.0;
/// Positions to try for each part of a route, from the nearest outwards.
const TRIES: usize = 5;
/// Boxes that suggest a lane, of those nearest to a wire.
const LANES: usize = 8;

// Costs, as lengths of wire.
const BEND: f32 = 30.0;
const CROSSING: f32 = 25.0;
const OVERLAP: f32 = 400.0;
const THROUGH_A_BOX: f32 = 3000.0;

/// A wire leaves `from` to the right and enters `to` from the left.
#[derive(Clone, Copy)]
pub struct Ends {
    pub from: Pos2,
    pub to: Pos2,
}

/// The corners of each wire. Short wires choose first, as they have the least room.
pub fn route(wires: &[Ends], boxes: &[Rect]) -> Vec<Vec<Pos2>> {
    let difficulty = |ends: Ends| (ends.to - ends.from).length() + if ends.to.x < ends.from.x { 1e4 } else { 0.0 };
    let mut order: Vec<usize> = (0..wires.len()).collect();
    order.sort_by(|&a, &b| difficulty(wires[a]).total_cmp(&difficulty(wires[b])));

    let mut routes = vec![Vec::new(); wires.len()];
    let mut laid: Vec<(Pos2, Rect)> = Vec::new();
    for index in order {
        let ends = wires[index];
        let region = Rect::from_two_pos(ends.from, ends.to).expand(300.0);
        let mut near: Vec<Rect> = boxes.iter().copied().filter(|rect| rect.intersects(region)).collect();
        near.sort_by(|a, b| gap(*a, ends).total_cmp(&gap(*b, ends)));
        // Branches of one output may share their way.
        let others = laid.iter().filter(|(source, part)| *source != ends.from && part.intersects(region));
        let surroundings = Surroundings { boxes: near, wires: others.map(|(_, part)| *part).collect() };
        routes[index] = surroundings.best_route(ends);
        laid.extend(parts(&routes[index]).map(|part| (ends.from, part)));
    }
    routes
}

fn gap(rect: Rect, ends: Ends) -> f32 {
    [ends.from, ends.from.lerp(ends.to, 0.5), ends.to]
        .map(|at| rect.distance_to_pos(at))
        .into_iter()
        .fold(f32::MAX, f32::min)
}

/// Each straight part, as a rectangle without thickness.
fn parts(route: &[Pos2]) -> impl Iterator<Item = Rect> {
    route.windows(2).map(|ends| Rect::from_two_pos(ends[0], ends[1]))
}

struct Surroundings {
    boxes: Vec<Rect>,
    wires: Vec<Rect>,
}

impl Surroundings {
    fn cost(&self, route: &[Pos2]) -> f32 {
        let cost_of = |(index, part): (usize, Rect)| {
            // The first and the last part touch their own boxes.
            let margin = if index == 0 || index + 2 == route.len() { -1.0 } else { SPACING };
            let boxes = self.boxes.iter().filter(|rect| rect.expand(margin).intersects(part)).count();
            let met = self.wires.iter().filter(|other| other.expand(SPACING / 2.0 - 1.0).intersects(part));
            let is_parallel = |other: &Rect| (other.width() > 0.0) == (part.width() > 0.0);
            let wires: f32 = met.map(|other| if is_parallel(other) { OVERLAP } else { CROSSING }).sum();
            part.width() + part.height() + BEND + boxes as f32 * THROUGH_A_BOX + wires
        };
        parts(route).enumerate().map(cost_of).sum()
    }

    /// Of equals, the first.
    fn cheapest<T>(&self, choices: impl Iterator<Item = T>, route: impl Fn(&T) -> Vec<Pos2>) -> Option<T> {
        let costed = choices.map(|choice| (self.cost(&route(&choice)).round(), choice));
        costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, choice)| choice)
    }

    fn best_route(&self, Ends { from, to }: Ends) -> Vec<Pos2> {
        let offsets = || (0..TRIES).map(|step| step as f32 * SPACING);
        let (leave, enter) = (from.x + CLEARANCE, to.x - CLEARANCE);
        let mut routes = Vec::new();
        if to.x - from.x >= CLEARANCE {
            let middle = (from.x + to.x) / 2.0;
            let turns = offsets().flat_map(|by| [middle + by, middle - by, leave + by, enter - by]);
            let turning_at = |x: f32| vec![from, pos2(x, from.y), pos2(x, to.y), to];
            routes.extend((from.y == to.y).then(|| vec![from, to]));
            routes.extend(turns.filter(|&x| from.x + SPACING < x && x < to.x - SPACING).map(turning_at));
        }

        // The long way: out, along a lane above or below some box, and in.
        let round = |&(leave, lane, enter): &(f32, f32, f32)| {
            vec![from, pos2(leave, from.y), pos2(leave, lane), pos2(enter, lane), pos2(enter, to.y), to]
        };
        let beside = |rect: &Rect| [(rect.bottom() + CLEARANCE, 1.0), (rect.top() - CLEARANCE, -1.0)];
        let sides = self.boxes.iter().take(LANES).flat_map(beside).chain([(from.y.max(to.y) + CLEARANCE, 1.0)]);
        let lanes = sides.flat_map(|(y, outwards)| offsets().map(move |by| (leave, y + outwards * by, enter)));
        let detour = (self.cheapest(lanes, round))
            .and_then(|(_, lane, _)| self.cheapest(offsets().map(|by| (leave + by, lane, enter)), round))
            .and_then(|(leave, lane, _)| self.cheapest(offsets().map(|by| (leave, lane, enter - by)), round));
        routes.extend(detour.as_ref().map(round));
        self.cheapest(routes.into_iter(), Vec::clone).unwrap_or_default()
    }
}

/// The same route with rounded corners.
pub fn rounded(route: &[Pos2]) -> Vec<Pos2> {
    const RADIUS: f32 = 9.0;
    let corners = route.windows(3).flat_map(|three| {
        let (before, corner, after) = (three[0] - three[1], three[1], three[2] - three[1]);
        let radius = RADIUS.min(before.length() / 2.0).min(after.length() / 2.0);
        let (start, end) = (corner + before.normalized() * radius, corner + after.normalized() * radius);
        [0.0, 0.25, 0.5, 0.75, 1.0].map(|t| start.lerp(corner, t).lerp(corner.lerp(end, t), t))
    });
    let mut line: Vec<Pos2> = route.first().copied().into_iter().chain(corners).chain(route.last().copied()).collect();
    line.dedup_by(|a, b| a.distance(*b) < 0.05);
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(x: f32) -> Rect {
        Rect::from_min_size(pos2(x, 0.0), egui::vec2(180.0, 120.0))
    }

    #[test]
    fn feedback_and_skipping_wires_pass_no_box_and_share_no_way() {
        let boxes = [node(0.0), node(300.0), node(600.0)];
        let wire = |from: usize, y: f32, to: usize, to_y: f32| Ends {
            from: pos2(boxes[from].right(), y),
            to: pos2(boxes[to].left(), to_y),
        };
        let wires = [wire(0, 84.0, 1, 60.0), wire(0, 108.0, 2, 60.0), wire(2, 84.0, 0, 60.0), wire(2, 108.0, 0, 36.0)];
        let routes = route(&wires, &boxes);
        for (index, (route, ends)) in routes.iter().zip(wires).enumerate() {
            assert_eq!((route[0], route[route.len() - 1]), (ends.from, ends.to));
            for part in parts(route) {
                assert!(part.width() == 0.0 || part.height() == 0.0);
                assert!(boxes.iter().all(|rect| !rect.shrink(1.0).intersects(part)), "{route:?}");
                let shared = |other: Rect| other.intersects(part) && other.intersect(part).size().max_elem() > 0.0;
                assert!(!routes[..index].iter().any(|other| parts(other).any(shared)), "{routes:?}");
            }
        }
    }
}
