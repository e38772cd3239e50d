//! Routes for wires: right angles, round the boxes, and apart from each other.

use egui::{Pos2, Rect, Vec2, pos2};

/// How far a wire runs straight out of a box's pin, and how far it keeps from a box that it passes.
const CLEARANCE: f32 = 22.0;
/// Between wires that run side by side, and out of a symbol's pin.
const SPACING: f32 = 12.0;
/// Positions to try for each part of a route, from the nearest outwards.
const TRIES: usize = 4;
/// Boxes that suggest a lane, of those nearest to a wire.
const LANES: usize = 8;

// Costs, as lengths of wire.
const BEND: f32 = 30.0;
const CROSSING: f32 = 25.0;
const OVERLAP: f32 = 400.0;
const THROUGH_A_BOX: f32 = 3000.0;

/// Where and how a wire leaves an item.
#[derive(Clone, Copy)]
pub struct Exit {
    pub at: Pos2,
    pub facing: Vec2,
    /// It may turn close to the pin.
    pub is_tight: bool,
}

impl Exit {
    fn stub(self, further: f32) -> Pos2 {
        self.at + self.facing * (further + if self.is_tight { SPACING } else { CLEARANCE })
    }
}

#[derive(Clone, Copy)]
pub struct Ends {
    pub from: Exit,
    pub to: Exit,
}

/// The corners of each wire, and where it parts from others of its net. Short wires choose first, as they have the
/// least room.
pub fn route(wires: &[Ends], boxes: &[Rect]) -> Vec<(Vec<Pos2>, Vec<Pos2>)> {
    let difficulty = |Ends { from, to }: Ends| {
        (to.at - from.at).length() + if (to.at - from.at).dot(from.facing) < 0.0 { 1e4 } else { 0.0 }
    };
    let mut order: Vec<usize> = (0..wires.len()).collect();
    order.sort_by(|&a, &b| difficulty(wires[a]).total_cmp(&difficulty(wires[b])));

    let mut routes = vec![(Vec::new(), Vec::new()); wires.len()];
    let mut laid: Vec<(Ends, Rect)> = Vec::new();
    for index in order {
        let ends = wires[index];
        let region = Rect::from_two_pos(ends.from.at, ends.to.at).expand(300.0);
        let mut near: Vec<Rect> = boxes.iter().copied().filter(|rect| rect.intersects(region)).collect();
        near.sort_by(|a, b| gap(*a, ends).total_cmp(&gap(*b, ends)));
        // Wires that share a pin may share their way.
        let shares_pin =
            |other: &Ends| [other.from.at, other.to.at].iter().any(|&at| at == ends.from.at || at == ends.to.at);
        let (kin, others): (Vec<_>, Vec<_>) =
            laid.iter().filter(|it| it.1.intersects(region)).partition(|it| shares_pin(&it.0));
        let route = Surroundings { boxes: near, wires: others.iter().map(|it: &&(Ends, Rect)| it.1).collect() }
            .best_route(ends);
        let forks = forks(&route, &kin.iter().map(|it| it.1).collect::<Vec<_>>());
        laid.extend(parts(&route).map(|part| (ends, part)));
        routes[index] = (route, forks);
    }
    routes
}

/// The corners, of a route or of its kin, at which they go three ways or more.
fn forks(route: &[Pos2], kin: &[Rect]) -> Vec<Pos2> {
    let all: Vec<Rect> = parts(route).chain(kin.iter().copied()).collect();
    let ways = |at: Pos2| {
        let is_taken = |way: &&Vec2| all.iter().any(|part| part.contains(at) && part.contains(at + **way));
        [Vec2::LEFT, Vec2::RIGHT, Vec2::UP, Vec2::DOWN].iter().filter(is_taken).count()
    };
    let corners = route.iter().copied().chain(kin.iter().flat_map(|part| [part.min, part.max]));
    corners.filter(|&at| parts(route).any(|part| part.contains(at)) && ways(at) > 2).collect()
}

fn gap(rect: Rect, Ends { from, to }: Ends) -> f32 {
    [from.at, from.at.lerp(to.at, 0.5), to.at].map(|at| rect.distance_to_pos(at)).into_iter().fold(f32::MAX, f32::min)
}

/// Each straight part, as a rectangle without thickness.
fn parts(route: &[Pos2]) -> impl Iterator<Item = Rect> {
    route.windows(2).map(|ends| Rect::from_two_pos(ends[0], ends[1]))
}

/// A route from stub to stub by way of one line across or down.
#[derive(Clone, Copy)]
struct Way {
    is_across: bool,
    lane: f32,
    /// How much longer than the least each stub is.
    stubs: [f32; 2],
}

impl Way {
    fn corners(self, Ends { from, to }: Ends) -> Vec<Pos2> {
        let (a, b) = (from.stub(self.stubs[0]), to.stub(self.stubs[1]));
        let on_lane = |it: Pos2| if self.is_across { pos2(it.x, self.lane) } else { pos2(self.lane, it.y) };
        let mut corners: Vec<Pos2> = Vec::new();
        for next in [from.at, a, on_lane(a), on_lane(b), b, to.at] {
            // A point in line with its neighbours is no corner.
            if let [.., first, middle] = corners[..]
                && ((first.x == middle.x && middle.x == next.x) || (first.y == middle.y && middle.y == next.y))
            {
                corners.pop();
            }
            corners.extend((corners.last() != Some(&next)).then_some(next));
        }
        corners
    }
}

struct Surroundings {
    boxes: Vec<Rect>,
    wires: Vec<Rect>,
}

impl Surroundings {
    fn cost(&self, route: &[Pos2], Ends { from, to }: Ends) -> f32 {
        let leaves =
            |exit: Exit, next: Option<&Pos2>| next.is_some_and(|&next| (next - exit.at).dot(exit.facing) > 1.0);
        let cost_of = |(index, part): (usize, Rect)| {
            // The first and the last part touch their own boxes.
            let margin = if index == 0 || index + 2 == route.len() { -1.0 } else { SPACING - 2.0 };
            let boxes = self.boxes.iter().filter(|rect| rect.expand(margin).intersects(part)).count();
            let met = self.wires.iter().filter(|other| other.expand(SPACING / 2.0 - 1.0).intersects(part));
            let is_parallel = |other: &Rect| (other.width() > 0.0) == (part.width() > 0.0);
            let wires: f32 = met.map(|other| if is_parallel(other) { OVERLAP } else { CROSSING }).sum();
            part.width() + part.height() + BEND + boxes as f32 * THROUGH_A_BOX + wires
        };
        let is_proper = leaves(from, route.get(1)) && leaves(to, route.iter().nth_back(1));
        parts(route).enumerate().map(cost_of).sum::<f32>() + if is_proper { 0.0 } else { 10.0 * THROUGH_A_BOX }
    }

    fn best_route(&self, ends: Ends) -> Vec<Pos2> {
        let offsets = || (0..TRIES).map(|step| step as f32 * SPACING);
        // Of equals, the first.
        let cheapest = |ways: &mut dyn Iterator<Item = Way>| {
            let costed = ways.map(|way| (self.cost(&way.corners(ends), ends).round(), way));
            costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, way)| way)
        };
        let (a, b) = (ends.from.stub(0.0), ends.to.stub(0.0));
        let best_on = |is_across: bool| {
            let axis = usize::from(is_across);
            let between = [(a[axis] + b[axis]) / 2.0, a[axis], b[axis]]
                .into_iter()
                .flat_map(|at| [(at.round(), 1.0), (at.round(), -1.0)]);
            let beside = |rect: &Rect| [(rect.max[axis] + CLEARANCE, 1.0), (rect.min[axis] - CLEARANCE, -1.0)];
            let lanes = between.chain(self.boxes.iter().take(LANES).flat_map(beside));
            let mut ways = lanes.flat_map(|(at, outwards)| {
                offsets().map(move |by| Way { is_across, lane: at + outwards * by, stubs: [0.0; 2] })
            });
            let way = cheapest(&mut ways)?;
            let way = cheapest(&mut offsets().map(|by| Way { stubs: [by, 0.0], ..way }))?;
            cheapest(&mut offsets().map(|by| Way { stubs: [way.stubs[0], by], ..way }))
        };
        cheapest(&mut [false, true].into_iter().filter_map(best_on)).map(|way| way.corners(ends)).unwrap_or_default()
    }
}

/// The same route with rounded corners, but for those at `forks`.
pub fn rounded(route: &[Pos2], forks: &[Pos2]) -> Vec<Pos2> {
    const RADIUS: f32 = 9.0;
    let corners = route.windows(3).flat_map(|three| {
        let (before, corner, after) = (three[0] - three[1], three[1], three[2] - three[1]);
        let radius =
            if forks.contains(&corner) { 0.0 } else { RADIUS.min(before.length() / 2.0).min(after.length() / 2.0) };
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

    fn exit(x: f32, y: f32, facing: Vec2) -> Exit {
        Exit { at: pos2(x, y), facing, is_tight: false }
    }

    #[test]
    fn feedback_and_skipping_wires_pass_no_box_and_share_no_way() {
        let boxes = [node(0.0), node(300.0), node(600.0)];
        let wire = |from: usize, y: f32, to: usize, to_y: f32| Ends {
            from: exit(boxes[from].right(), y, Vec2::RIGHT),
            to: exit(boxes[to].left(), to_y, Vec2::LEFT),
        };
        let wires = [wire(0, 84.0, 1, 60.0), wire(0, 108.0, 2, 60.0), wire(2, 84.0, 0, 60.0), wire(2, 108.0, 0, 36.0)];
        let routes: Vec<_> = route(&wires, &boxes).into_iter().map(|(route, _)| route).collect();
        for (index, (route, ends)) in routes.iter().zip(wires).enumerate() {
            assert_eq!((route[0], route[route.len() - 1]), (ends.from.at, ends.to.at));
            for part in parts(route) {
                assert!(part.width() == 0.0 || part.height() == 0.0);
                assert!(boxes.iter().all(|rect| !rect.shrink(1.0).intersects(part)), "{route:?}");
                let shared = |other: Rect| other.intersects(part) && other.intersect(part).size().max_elem() > 0.0;
                assert!(!routes[..index].iter().any(|other| parts(other).any(shared)), "{routes:?}");
            }
        }
    }

    #[test]
    fn wires_of_one_net_turn_once_and_fork_where_they_part() {
        let source = exit(0.0, 100.0, Vec2::UP);
        let wires = [
            Ends { from: source, to: exit(100.0, 50.0, Vec2::LEFT) },
            Ends { from: source, to: exit(100.0, 0.0, Vec2::LEFT) },
        ];
        let routes = route(&wires, &[]);
        assert_eq!(routes[0].0, [pos2(0.0, 100.0), pos2(0.0, 50.0), pos2(100.0, 50.0)]);
        assert_eq!(routes[1].1.first(), Some(&pos2(0.0, 50.0)));
    }
}
