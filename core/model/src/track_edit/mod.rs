//! Changes to a track which keep its parts in step with each other. One that is refused changes nothing.

pub mod geometry;
mod joints;

use std::collections::BTreeSet;

pub use joints::End;

use crate::layout::{Layout, Way};
use crate::scene::{Item, Scene, Shape};
use crate::track::{Direction, Label, Platform, Route, Segment, Signal, Spot, Track, TrackPart, Train};
use crate::{Diagnostic, Formula, Project};
use geometry::{drawn_size, simplified};

/// The length of a new segment for each unit that it is drawn long.
const METRES_PER_UNIT: f64 = 20.0 / 12.0;

fn free_id(taken: impl Iterator<Item = u32>) -> u32 {
    let taken: BTreeSet<u32> = taken.collect();
    (1..).find(|id| !taken.contains(id)).unwrap_or_default()
}

fn free_name<'a>(stem: &str, taken: impl Iterator<Item = &'a String>) -> String {
    format!("{stem} {}", free_id(taken.filter_map(|name| name.strip_prefix(stem)?.trim().parse().ok())))
}

/// The length that a segment with this path starts with.
pub fn first_length(path: &[Spot]) -> f64 {
    (drawn_size(path) * METRES_PER_UNIT).round()
}

/// A corner or an end: the id of its segment, and its index in the path.
pub type Corner = (u32, usize);

impl Track {
    fn index_of(&self, segment: u32) -> Option<usize> {
        self.segments.iter().position(|it| it.id == segment)
    }

    pub fn path_of(&self, segment: u32) -> &[Spot] {
        self.index_of(segment).map_or(&[], |index| &self.segments[index].path)
    }

    /// All of its parts.
    pub fn parts(&self) -> impl Iterator<Item = TrackPart> {
        (self.segments.iter().map(|it| TrackPart::Segment(it.id)))
            .chain(self.points.iter().map(|it| TrackPart::Points(it.id)))
            .chain(self.signals.iter().map(|it| TrackPart::Signal(it.id)))
            .chain((0..self.platforms.len()).map(TrackPart::Platform))
            .chain((0..self.labels.len()).map(TrackPart::Label))
            .chain(self.routes.iter().map(|it| TrackPart::Route(it.id)))
            .chain((0..self.trains.len()).map(TrackPart::Train))
    }

    /// Takes over a changed copy, unless too many ends meet at one of the spots.
    fn accept(&mut self, mut changed: Self, spots: &[Spot]) -> Result<(), Diagnostic> {
        if spots.iter().any(|&spot| changed.ends_at(spot).len() > 3) {
            return Err(Diagnostic::error("no more than three ends can meet").hint("join this one a little further on"));
        }
        changed.settle();
        *self = changed;
        Ok(())
    }

    /// Adds a segment, in the direction of what it joins, and returns its id. It splits a segment that it ends on.
    pub fn draw_segment(&mut self, path: &[Spot]) -> Result<u32, Diagnostic> {
        let mut new = Segment { path: simplified(path), length: first_length(path), ..Segment::default() };
        let Some([start, end]) = joints::ends_of(&new).filter(|[start, end]| start.spot != end.spot) else {
            return Err(Diagnostic::error("a segment cannot end where it starts").hint("draw a ring as two segments"));
        };
        let mut changed = self.clone();
        changed.split(start.spot.min(end.spot), &[]);
        changed.split(start.spot.max(end.spot), &[]);
        let fits = changed.has_to_start(start).or(changed.has_to_start(end).map(|starts| !starts));
        if !fits.unwrap_or(start.spot < end.spot) {
            new.path.reverse();
        }
        let id = free_id(changed.segments.iter().map(|it| it.id));
        changed.segments.push(Segment { id, ..new });
        self.accept(changed, &[start.spot, end.spot]).map(|()| id)
    }

    /// Cuts the segment that passes a spot in two, and returns the id of the second part.
    pub fn split_at(&mut self, spot: Spot) -> Option<u32> {
        self.split(spot, &[]).inspect(|_| self.settle())
    }

    fn split(&mut self, spot: Spot, left_out: &[u32]) -> Option<u32> {
        let foot = self.passing(spot, left_out).filter(|foot| 0.0 < foot.share && foot.share < 1.0)?;
        let (old, new) = (foot.segment, free_id(self.segments.iter().map(|it| it.id)));
        let (index, (layout, _)) = (self.index_of(old)?, Layout::new(self));
        for (ends, points) in self.forks() {
            if let Some(points) = points.filter(|_| ends.iter().any(|end| end.segment == old && !end.is_start)) {
                let points = &mut self.points[points];
                let legs = [&mut points.common, &mut points.straight, &mut points.diverging];
                legs.into_iter().filter(|leg| **leg == old).for_each(|leg| *leg = new);
            }
        }
        for route in &mut self.routes {
            let is_backward = layout.route(route.id).is_some_and(|(direction, _)| direction == Direction::Backward);
            let both = if is_backward { [new, old] } else { [old, new] };
            route.segments =
                route.segments.iter().flat_map(|&id| if id == old { both.to_vec() } else { vec![id] }).collect();
        }
        let at_the_end = self.signals.iter_mut().filter(|it| it.segment == old && it.direction == Direction::Forward);
        at_the_end.for_each(|signal| signal.segment = new);
        self.platforms.iter_mut().filter(|it| it.segment == old && foot.share < 0.5).for_each(|it| it.segment = new);

        let first = &mut self.segments[index];
        let (before, after) = first.path.split_at(foot.piece + 1);
        let (before, after) = (simplified(&[before, &[spot]].concat()), simplified(&[&[spot], after].concat()));
        let (whole, exact) = (first.length, first.length * foot.share);
        let tenths = (exact * 10.0).round() / 10.0;
        (first.path, first.length) = (before, if 0.0 < tenths && tenths < whole { tenths } else { exact });
        // The difference of two decimals is to read as a decimal.
        let length = format!("{:.12e}", whole - first.length).parse().unwrap_or(whole - first.length);
        let open_end = std::mem::take(&mut first.open_end);
        self.segments.insert(index + 1, Segment { id: new, path: after, length, open_end, ..Segment::default() });
        Some(new)
    }

    /// The ends that meet at a spot, or else a corner there.
    pub fn corners_at(&self, spot: Spot) -> Vec<Corner> {
        let index = |end: &End| if end.is_start { 0 } else { self.path_of(end.segment).len() - 1 };
        let ends: Vec<Corner> = self.ends_at(spot).iter().map(|end| (end.segment, index(end))).collect();
        let corner = |segment: &Segment| Some((segment.id, segment.path.iter().position(|&it| it == spot)?));
        if ends.is_empty() { self.segments.iter().find_map(corner).into_iter().collect() } else { ends }
    }

    /// Moves corners, and keeps all lengths. An end joins what it comes to lie on.
    pub fn move_corners(&mut self, moves: &[(Corner, Spot)]) -> Result<(), Diagnostic> {
        let (mut changed, mut ends) = (self.clone(), Vec::new());
        let moved: Vec<u32> = moves.iter().map(|((segment, _), _)| *segment).collect();
        for segment in changed.segments.iter_mut().filter(|it| moved.contains(&it.id)) {
            let count = segment.path.len();
            for &((_, index), to) in moves.iter().filter(|((id, index), _)| *id == segment.id && *index < count) {
                segment.path[index] = to;
                ends.extend((index == 0 || index + 1 == count).then_some(to));
            }
            segment.path = simplified(&segment.path);
            if segment.path.first() == segment.path.last() {
                return Err(Diagnostic::error("a segment cannot end where it starts"));
            }
        }
        ends.iter().for_each(|&spot| _ = changed.split(spot, &moved));
        self.accept(changed, &ends)
    }

    /// Turns a segment, a signal or a route round, puts a platform on the other side, or swaps the legs of a point.
    pub fn reverse(&mut self, part: TrackPart) {
        match part {
            TrackPart::Segment(id) => self.reverse_segment(id),
            TrackPart::Points(id) => {
                let points = self.points.iter_mut().filter(|it| it.id == id);
                points.for_each(|it| std::mem::swap(&mut it.straight, &mut it.diverging));
            }
            TrackPart::Signal(id) => {
                self.signals.iter_mut().filter(|it| it.id == id).for_each(|it| it.direction = it.direction.reversed());
            }
            TrackPart::Route(id) => {
                self.routes.iter_mut().filter(|it| it.id == id).for_each(|it| it.segments.reverse())
            }
            TrackPart::Platform(index) => self.platforms.get_mut(index).into_iter().for_each(|it| it.left ^= true),
            TrackPart::Label(_) | TrackPart::Train(_) => {}
        }
    }

    /// All that belongs to it stays where it is.
    fn reverse_segment(&mut self, id: u32) {
        for segment in self.segments.iter_mut().filter(|it| it.id == id) {
            segment.path.reverse();
            std::mem::swap(&mut segment.open_start, &mut segment.open_end);
        }
        for signal in self.signals.iter_mut().filter(|it| it.segment == id) {
            signal.direction = signal.direction.reversed();
        }
        self.platforms.iter_mut().filter(|it| it.segment == id).for_each(|platform| platform.left ^= true);
    }

    /// Removes a part, and what cannot be without it.
    pub fn remove(&mut self, part: TrackPart) -> Result<(), Diagnostic> {
        fn remove_at<T>(list: &mut Vec<T>, index: usize) {
            if index < list.len() {
                list.remove(index);
            }
        }
        match part {
            TrackPart::Segment(id) => {
                self.segments.retain(|it| it.id != id);
                self.signals.retain(|it| it.segment != id);
                self.platforms.retain(|it| it.segment != id);
                self.routes.retain(|route| route.segments != [id]);
                self.routes.iter_mut().for_each(|route| route.segments.retain(|&it| it != id));
                self.settle();
            }
            TrackPart::Points(id) => {
                if self.spot_of_points(id).is_some() {
                    let refusal = Diagnostic::error("a point stays as long as three segments meet");
                    return Err(refusal.hint("delete one of them, or drag its end away with Shift held"));
                }
                self.points.retain(|it| it.id != id);
            }
            TrackPart::Signal(id) => self.signals.retain(|it| it.id != id),
            TrackPart::Route(id) => self.routes.retain(|it| it.id != id),
            TrackPart::Platform(index) => remove_at(&mut self.platforms, index),
            TrackPart::Label(index) => remove_at(&mut self.labels, index),
            TrackPart::Train(index) => remove_at(&mut self.trains, index),
        }
        Ok(())
    }

    /// Gives a part another id, and returns what it is then. A part that has that id takes the old one.
    pub fn renumber(&mut self, part: TrackPart, new: u32) -> TrackPart {
        let (old, renumbered, ids): (u32, TrackPart, Vec<&mut u32>) = match part {
            TrackPart::Segment(old) => {
                let ids = (self.segments.iter_mut().map(|it| &mut it.id))
                    .chain(self.points.iter_mut().flat_map(|it| [&mut it.common, &mut it.straight, &mut it.diverging]))
                    .chain(self.signals.iter_mut().map(|it| &mut it.segment))
                    .chain(self.platforms.iter_mut().map(|it| &mut it.segment))
                    .chain(self.routes.iter_mut().flat_map(|it| &mut it.segments));
                (old, TrackPart::Segment(new), ids.collect())
            }
            TrackPart::Points(old) => {
                (old, TrackPart::Points(new), self.points.iter_mut().map(|it| &mut it.id).collect())
            }
            TrackPart::Signal(old) => {
                (old, TrackPart::Signal(new), self.signals.iter_mut().map(|it| &mut it.id).collect())
            }
            TrackPart::Route(old) => {
                (old, TrackPart::Route(new), self.routes.iter_mut().map(|it| &mut it.id).collect())
            }
            _ => return part,
        };
        for id in ids.into_iter().filter(|id| [old, new].contains(id)) {
            *id = if *id == old { new } else { old };
        }
        renumbered
    }

    /// Returns the signal that stands there, which is new if there was none.
    pub fn place_signal(&mut self, segment: u32, direction: Direction) -> TrackPart {
        if let Some(old) = self.signals.iter().find(|it| (it.segment, it.direction) == (segment, direction)) {
            return TrackPart::Signal(old.id);
        }
        let id = free_id(self.signals.iter().map(|it| it.id));
        self.signals.push(Signal { id, segment, direction, ..Signal::default() });
        TrackPart::Signal(id)
    }

    pub fn place_platform(&mut self, segment: u32, left: bool) -> TrackPart {
        let old = self.platforms.iter().position(|it| (it.segment, it.left) == (segment, left));
        TrackPart::Platform(old.unwrap_or_else(|| {
            let name = free_name("Platform", self.platforms.iter().map(|it| &it.name));
            self.platforms.push(Platform { name, segment, left });
            self.platforms.len() - 1
        }))
    }

    pub fn place_label(&mut self, at: Spot) -> TrackPart {
        self.labels.push(Label { text: free_name("Label", self.labels.iter().map(|it| &it.text)), at });
        TrackPart::Label(self.labels.len() - 1)
    }

    /// Adds a train that stands still until it is bound to a model.
    pub fn place_train(&mut self, segment: u32, share: f64) -> TrackPart {
        let length = self.index_of(segment).map_or(0.0, |index| self.segments[index].length);
        let (segment, position) = (Formula(segment.to_string()), Formula::from((share * length).floor()));
        let name = free_name("Train", self.trains.iter().map(|it| &it.name));
        self.trains.push(Train { name, segment, position, ..Train::default() });
        TrackPart::Train(self.trains.len() - 1)
    }

    /// Starts a route, or adds a segment to one. A segment that the route has already becomes its last.
    pub fn extend_route(&mut self, route: Option<u32>, segment: u32) -> Result<u32, Diagnostic> {
        let Some(index) = self.routes.iter().position(|it| Some(it.id) == route) else {
            let id = free_id(self.routes.iter().map(|it| it.id));
            let name = free_name("Route", self.routes.iter().map(|it| &it.name));
            self.routes.push(Route { id, name, segments: vec![segment], ..Route::default() });
            return Ok(id);
        };
        let mut segments = self.routes[index].segments.clone();
        if let Some(place) = segments.iter().position(|&it| it == segment) {
            segments.truncate(place);
        } else if let Some(&last) = segments.last() {
            let (layout, _) = Layout::new(self);
            let leads = |from, direction, to| match layout.next(from, direction) {
                Way::Plain(next) | Way::Trailing { to: next, .. } => next == to,
                Way::Facing { straight, diverging, .. } => straight == to || diverging == to,
                Way::Out | Way::Broken => false,
            };
            let before = segments.iter().nth_back(1);
            let goes_on =
                |direction| leads(last, direction, segment) && before.is_none_or(|&it| leads(it, direction, last));
            if !Direction::BOTH.into_iter().any(goes_on) {
                let refusal = Diagnostic::error(format!("segment {segment} does not follow segment {last}"));
                return Err(
                    refusal.hint("click the route's segments in the order of travel, or press Enter to finish it")
                );
            }
        }
        segments.push(segment);
        self.routes[index].segments = segments;
        Ok(self.routes[index].id)
    }

    /// Binds each point to its bit of a packed variable.
    pub fn bind_points(&mut self, packed: &Formula) {
        self.points.iter_mut().for_each(|it| it.is_diverging = bit(packed, it.id));
    }

    pub fn bind_signals(&mut self, packed: &Formula) {
        self.signals.iter_mut().for_each(|it| it.proceed = bit(packed, it.id));
    }
}

fn bit(packed: &Formula, id: u32) -> Formula {
    if packed.is_empty() { Formula::default() } else { Formula(format!("bit({packed}, {id})")) }
}

/// The packed variable that all of these parts are bound to, each to its own bit.
pub fn packed_in<'a>(mut parts: impl Iterator<Item = (u32, &'a Formula)>) -> Option<Formula> {
    let (id, first) = parts.next()?;
    let packed = Formula::from(first.0.strip_prefix("bit(")?.strip_suffix(&format!(", {id})"))?);
    parts.all(|(id, formula)| *formula == bit(&packed, id)).then_some(packed)
}

impl Project {
    /// Adds a scene with the track in it, unless one shows it already.
    pub fn show_track(&mut self) {
        fn shows(items: &[Item]) -> bool {
            items.iter().any(|item| match &item.shape {
                Shape::Group(items) => shows(items),
                shape => *shape == Shape::Track,
            })
        }
        if !self.scenes.iter().any(|scene| shows(&scene.items)) {
            let is_taken = self.scenes.iter().any(|scene| scene.name == "Track");
            let name =
                if is_taken { free_name("Track", self.scenes.iter().map(|it| &it.name)) } else { "Track".into() };
            self.scenes.push(Scene {
                name,
                items: vec![Item { shape: Shape::Track, ..Item::default() }],
                ..Scene::default()
            });
        }
    }
}
