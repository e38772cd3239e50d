//! Draws rails, points, platforms and signals. Each state has a shape of its own as well as a colour.

use std::collections::{BTreeMap, BTreeSet};

use lockstep_model::scene::Point;
use lockstep_model::track::TrackPart;

use super::path::{Path, Pose, between, distance, point};
use super::pen::*;
use super::plan::{ASIDE, PLATFORM_WIDTH, Plan, Post, Rail, SIGNAL_LENGTH, Turnout};
use crate::picture::Figure;

/// A blade reaches so far over its leg, so that no seam shows.
const OVERLAP: f64 = 0.1;

/// What the panel shows at one moment. What is left out is free, straight and at stop.
#[derive(Default)]
pub struct Lights {
    pub occupied: BTreeSet<u32>,
    /// The segments of locked routes, each with its route's id and whether that goes backward.
    pub locked: BTreeMap<u32, (u32, bool)>,
    /// For each of the track's points, from 0 for straight to 1 for diverging.
    pub blades: Vec<f64>,
    pub proceed: Vec<bool>,
}

pub fn draw(plan: &Plan, lights: &Lights, out: &mut Vec<Figure>) {
    for (index, line) in &plan.platforms {
        let mut pen = Pen::new(out, TrackPart::Platform(*index));
        pen.band(line.clone(), PLATFORM_WIDTH, PLATFORM);
        if let Some(middle) = Path::new(line.clone()) {
            let edge = PLATFORM_WIDTH / if plan.track.platforms[*index].left { -2.0 } else { 2.0 };
            pen.band(middle.part(0.0, middle.length(), edge), 0.2, QUIET);
        }
    }
    for post in &plan.posts {
        let proceed = lights.proceed.get(post.index) == Some(&true);
        signal(&mut Pen::new(out, TrackPart::Signal(plan.track.signals[post.index].id)), post, proceed);
    }
    for (index, segment) in plan.track.segments.iter().enumerate() {
        let part = TrackPart::Segment(segment.id);
        match plan.rails.get(&segment.id).filter(|rail| rail.index == index) {
            Some(rail) => circuit(plan, rail, lights, out),
            // Its id is taken or it has no length, so nothing can be on it.
            None => match (Path::rounded(&segment.path), segment.path.first()) {
                (Some(path), _) => Pen::new(out, part).band(path.points().to_vec(), 0.6, RAIL),
                (None, Some(&spot)) => Pen::new(out, part).disc(point(spot), 0.5, RAIL),
                (None, None) => {}
            },
        }
    }
    for turnout in &plan.turnouts {
        blade(&mut Pen::new(out, TrackPart::Points(plan.track.points[turnout.index].id)), turnout, lights);
    }
    for caption in &plan.captions {
        Pen::new(out, caption.part).text(&caption.text, caption.pose, caption.size, caption.font, caption.colour);
    }
}

/// Evenly spread marks, about `step` apart.
fn marks((from, to): (f64, f64), step: f64) -> impl Iterator<Item = f64> {
    let count = ((to - from) / step).round().min(200.0);
    (0..count as u32).map(move |mark| from + (to - from) * (f64::from(mark) + 0.5) / count)
}

fn occupied(pen: &mut Pen, path: &Path, drawn: (f64, f64)) {
    pen.band(path.part(drawn.0, drawn.1, 0.0), 1.6, OCCUPIED);
    for mark in marks(drawn, 1.1) {
        pen.band(path.pose(mark).place(&[(0.0, -0.5), (0.0, 0.5)]), 0.32, PLATE);
    }
}

fn circuit(plan: &Plan, &Rail { index, ref path, drawn }: &Rail, lights: &Lights, out: &mut Vec<Figure>) {
    let segment = &plan.track.segments[index];
    let mut pen = Pen::new(out, TrackPart::Segment(segment.id));
    pen.band(path.part(drawn.0, drawn.1, 0.0), 0.6, RAIL);
    for (is_open, backward) in [(segment.open_start, true), (segment.open_end, false)] {
        for dot in (1..=3).filter(|_| is_open).map(f64::from) {
            pen.disc(path.travel(path.length() + dot * 0.7 - 0.3, backward).at, 0.3 - dot * 0.04, RAIL);
        }
    }
    if lights.occupied.contains(&segment.id) {
        occupied(&mut pen, path, drawn);
    } else if let Some(&(route, backward)) = lights.locked.get(&segment.id) {
        let mut pen = Pen::new(out, TrackPart::Route(route));
        pen.band(path.part(drawn.0, drawn.1, 0.0), 1.1, LOCKED);
        let ahead = if backward { -0.3 } else { 0.3 };
        for mark in marks(drawn, 4.0) {
            pen.line(path.pose(mark).place(&[(-ahead, 0.36), (ahead, 0.0), (-ahead, -0.36)]), 0.24, PLATE);
        }
    }
}

fn blade(pen: &mut Pen, turnout: &Turnout, lights: &Lights) {
    let swing = lights.blades.get(turnout.index).copied().unwrap_or(0.0);
    let [(_, straight), (_, diverging)] = turnout.legs;
    let reach = distance(turnout.pivot, straight) * (1.0 - swing) + distance(turnout.pivot, diverging) * swing;
    let tip = Pose::towards(turnout.pivot, between(straight, diverging, swing)).offset(reach + OVERLAP, 0.0);
    let line = vec![turnout.pivot, tip];
    let leg = [0.0, 1.0].iter().position(|&end| end == swing).map(|leg| turnout.legs[leg].0);
    match (leg, Path::new(line.clone())) {
        (Some(leg), Some(path)) if lights.occupied.contains(&leg) => occupied(pen, &path, (0.0, path.length())),
        (Some(leg), _) if lights.locked.contains_key(&leg) => pen.band(line, 1.1, LOCKED),
        (Some(_), _) => pen.band(line, 0.6, QUIET),
        (None, _) => pen.band(line, 0.8, WHITE),
    }
    pen.disc(turnout.pivot, 0.85, WHITE);
    pen.disc(turnout.pivot, 0.45, PLATE);
}

/// Its head lies along the track and points the way. Stop is a bar near the post, and proceed an arrow far from it.
fn signal(pen: &mut Pen, &Post { foot, side, .. }: &Post, proceed: bool) {
    let aside = side * ASIDE;
    pen.line(foot.place(&[(0.0, side * 1.3), (0.0, aside), (1.0, aside)]), 0.3, QUIET);
    pen.line(foot.place(&[(-0.5, side * 1.3), (0.5, side * 1.3)]), 0.3, QUIET);
    let head = foot.moved(SIGNAL_LENGTH - 2.3, aside);
    let case = head.place(&rounded_box(4.6, 2.4, 1.2));
    pen.fill(case.clone(), DARK);
    pen.outline(case, 0.16, QUIET);
    let (near, far) = (head.moved(-1.1, 0.0), head.moved(1.1, 0.0));
    pen.disc(if proceed { near.at } else { far.at }, 0.7, UNLIT);
    if proceed {
        const ARROW: [Point; 3] = [(-0.4, 0.55), (0.68, 0.0), (-0.4, -0.55)];
        pen.disc(far.at, 1.0, PROCEED);
        pen.fill(far.place(&ARROW), DARK);
    } else {
        pen.disc(near.at, 1.0, STOP);
        pen.band(Pose::level(near.at).place(&[(-0.68, 0.0), (0.68, 0.0)]), 0.42, WHITE);
    }
}
