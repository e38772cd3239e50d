//! What can be wrong with one part of a track, wherever it lies.

use std::collections::BTreeMap;

use super::{LENGTHS, MOST_BITS, MOST_PARTS, problem};
use crate::Diagnostic;
use crate::track::{Points, Route, Segment, Spot, Track, TrackPart};

const FARTHEST: u32 = 100_000;

/// The parts that are fit to be joined up, by their ids.
pub(super) struct Sound<'a> {
    pub segments: BTreeMap<u32, &'a Segment>,
    pub points: BTreeMap<u32, &'a Points>,
    pub routes: BTreeMap<u32, &'a Route>,
}

pub(super) fn sound<'a>(track: &'a Track, problems: &mut Vec<Diagnostic>) -> Sound<'a> {
    let mut segments = by_id(&track.segments, |it| it.id, ("segment", TrackPart::Segment, MOST_PARTS), problems);
    let mut points = by_id(&track.points, |it| it.id, ("point", TrackPart::Points, MOST_BITS), problems);
    let signals = by_id(&track.signals, |it| it.id, ("signal", TrackPart::Signal, MOST_BITS), problems);
    let mut routes = by_id(&track.routes, |it| it.id, ("route", TrackPart::Route, MOST_PARTS), problems);
    let mut report = |part, message, hint| problems.push(problem(part, message, hint));

    let most = MOST_PARTS as usize;
    let lists = [
        (track.platforms.len(), "platforms", TrackPart::Platform(most)),
        (track.labels.len(), "labels", TrackPart::Label(most)),
        (track.trains.len(), "trains", TrackPart::Train(most)),
    ];
    for (_, what, part) in lists.into_iter().filter(|list| list.0 > most) {
        report(part, format!("the track has more than {most} {what}"), "delete some");
    }

    let is_far = |spot: &Spot| spot.0.unsigned_abs().max(spot.1.unsigned_abs()) > FARTHEST;
    let too_far = |what: String| format!("{what} lies more than {FARTHEST} units from the origin");
    for (index, label) in track.labels.iter().enumerate().take(most).filter(|(_, label)| is_far(&label.at)) {
        report(TrackPart::Label(index), too_far(format!("the label `{}`", label.text)), "move it closer");
    }
    let listed = segments.clone();
    segments.retain(|&id, Segment { path, length, .. }| {
        let part = TrackPart::Segment(id);
        if !LENGTHS.contains(length) {
            report(part, format!("segment {id} is {length:?} m long"), "give it a length from 1 mm to 10,000 km");
        }
        let (message, hint) = if path.iter().all(|spot| *spot == path[0]) {
            (format!("the path of segment {id} leads nowhere"), "give it two different spots or more")
        } else if path.len() > most {
            (format!("the path of segment {id} has more than {most} spots"), "split the segment")
        } else if path.iter().any(is_far) {
            (too_far(format!("segment {id}")), "move it closer")
        } else {
            return true;
        };
        report(part, message, hint);
        false
    });

    let mut guarded = BTreeMap::new();
    for (&id, signal) in &signals {
        if let Some(other) = guarded.insert((signal.segment, signal.direction), id) {
            let message = format!("the signals {other} and {id} guard the same end of segment {}", signal.segment);
            report(TrackPart::Signal(id), message, "move, turn or delete one of them");
        }
    }
    routes.retain(|&id, route| {
        let fits = (1..=most).contains(&route.segments.len());
        if !fits {
            let message = format!("route {id} has {} segments", route.segments.len());
            report(TrackPart::Route(id), message, "give it from 1 to 999");
        }
        fits
    });

    let mut lies_on = |part, what: String, ids: &[u32]| {
        if let Some(id) = ids.iter().find(|id| !listed.contains_key(id)) {
            let message = format!("{what} is on segment {id}, which does not exist");
            report(part, message, "name a segment of the track, or delete it");
        }
        ids.iter().all(|id| segments.contains_key(id))
    };
    points.retain(|&id, it| {
        lies_on(TrackPart::Points(id), format!("point {id}"), &[it.common, it.straight, it.diverging])
    });
    routes.retain(|&id, route| lies_on(TrackPart::Route(id), format!("route {id}"), &route.segments));
    for (&id, signal) in &signals {
        lies_on(TrackPart::Signal(id), format!("signal {id}"), &[signal.segment]);
    }
    for (index, platform) in track.platforms.iter().enumerate().take(most) {
        lies_on(TrackPart::Platform(index), format!("the platform `{}`", platform.name), &[platform.segment]);
    }
    Sound { segments, points, routes }
}

/// Of two with the same id, the first counts.
fn by_id<'a, T>(
    parts: &'a [T],
    id_of: fn(&T) -> u32,
    (what, part, highest): (&str, fn(u32) -> TrackPart, u32),
    problems: &mut Vec<Diagnostic>,
) -> BTreeMap<u32, &'a T> {
    let mut found = BTreeMap::new();
    // So many cannot all have ids of their own, so one of them is reported.
    for it in parts.iter().take(MOST_PARTS as usize + 1) {
        let id = id_of(it);
        let message = if !(1..=highest).contains(&id) {
            format!("a {what} has the id {id}")
        } else if let std::collections::btree_map::Entry::Vacant(free) = found.entry(id) {
            free.insert(it);
            continue;
        } else {
            format!("two {what}s have the id {id}")
        };
        problems.push(problem(part(id), message, &format!("give each {what} its own id, from 1 to {highest}")));
    }
    found
}
