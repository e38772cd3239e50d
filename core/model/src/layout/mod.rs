//! How the segments of a track join up, and where they do not.

mod parts;

use std::collections::{BTreeMap, BTreeSet};

use crate::track::{Direction, Points, Route, Segment, Spot, Track, TrackPart};
use crate::{Diagnostic, Subject};

/// The highest id of a segment or a route, and the most parts of any one kind.
pub const MOST_PARTS: u32 = 999;
/// The highest id of a point or a signal. Their bits are packed into a 32-bit integer with a sign.
pub const MOST_BITS: u32 = 31;
/// In metres. A train on segments without length would pass endlessly many in no time.
pub const LENGTHS: std::ops::RangeInclusive<f64> = 1e-3..=1e7;

/// Where a train goes from the end of a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// It leaves the layout.
    Out,
    /// The track does not join up here.
    Broken,
    Plain(u32),
    Facing {
        points: u32,
        straight: u32,
        diverging: u32,
    },
    /// It derails if the point lies the other way.
    Trailing {
        points: u32,
        to: u32,
        when_diverging: bool,
    },
}

/// Where a train leaves a segment that it runs along in a direction.
type End = (u32, Direction);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    ways: BTreeMap<End, Way>,
    spots: BTreeMap<u32, Spot>,
    routes: BTreeMap<u32, (Direction, Vec<(u32, bool)>)>,
    loose_ends: Vec<Spot>,
}

impl Layout {
    /// Goes as far as it can. The problems are warnings, since a picture can do with a broken track.
    pub fn new(track: &Track) -> (Self, Vec<Diagnostic>) {
        let (mut layout, mut problems) = (Self::default(), Vec::new());
        let sound = parts::sound(track, &mut problems);
        let mut meetings = BTreeMap::<Spot, Vec<End>>::new();
        for (&id, segment) in &sound.segments {
            for direction in Direction::BOTH {
                meetings.entry(exit(segment, direction)).or_default().push((id, direction));
            }
        }
        let mut explained = BTreeSet::new();
        for points in sound.points.values() {
            if let Err(problem) = layout.place(points, &sound.segments, &meetings) {
                problems.push(problem);
                explained.extend([points.common, points.straight, points.diverging]);
            }
        }
        for (&spot, ends) in &meetings {
            let is_explained = ends.len() == 3 && ends.iter().all(|end| explained.contains(&end.0));
            if !layout.ways.contains_key(&ends[0]) && !is_explained {
                problems.extend(layout.join(spot, ends, &sound.segments).err());
            }
        }
        for route in sound.routes.values() {
            problems.extend(layout.follow(route).err());
        }
        (layout, problems)
    }

    pub fn next(&self, segment: u32, direction: Direction) -> Way {
        self.ways.get(&(segment, direction)).copied().unwrap_or(Way::Broken)
    }

    pub fn spot_of(&self, points: u32) -> Option<Spot> {
        self.spots.get(&points).copied()
    }

    /// Its direction and its points, each with whether it must be diverging. A route at fault has none.
    pub fn route(&self, id: u32) -> Option<(Direction, &[(u32, bool)])> {
        self.routes.get(&id).map(|(direction, points)| (*direction, points.as_slice()))
    }

    /// The ends that join nothing and are not marked open.
    pub fn loose_ends(&self) -> &[Spot] {
        &self.loose_ends
    }

    /// On a ring with a passing loop the same three segments meet twice. The lower id then gets the common one's end.
    fn place(
        &mut self,
        points: &Points,
        segments: &BTreeMap<u32, &Segment>,
        meetings: &BTreeMap<Spot, Vec<End>>,
    ) -> Result<(), Diagnostic> {
        let &Points { id, common, straight, diverging, .. } = points;
        let part = TrackPart::Points(id);
        let spot = |direction| exit(segments[&common], direction);
        let fits = |&facing: &Direction| {
            let (ends, trailing) = (&meetings[&spot(facing)], facing.reversed());
            let wanted = [(common, facing), (straight, trailing), (diverging, trailing)];
            straight != diverging && ends.len() == 3 && wanted.iter().all(|end| ends.contains(end))
        };
        let mut fitting = Direction::BOTH.into_iter().filter(fits).peekable();
        if fitting.peek().is_none() {
            let message = format!("the segments {common}, {straight} and {diverging} do not meet as point {id} says");
            let hint = "two legs start where the common segment ends, or end where it starts, and no other ends there";
            return Err(problem(part, message, hint));
        }
        let Some(facing) = fitting.find(|&facing| !self.ways.contains_key(&(common, facing))) else {
            return Err(problem(part, format!("point {id} lies on another point"), "delete one of them"));
        };
        self.spots.insert(id, spot(facing));
        self.ways.insert((common, facing), Way::Facing { points: id, straight, diverging });
        for (leg, when_diverging) in [(straight, false), (diverging, true)] {
            self.ways.insert((leg, facing.reversed()), Way::Trailing { points: id, to: common, when_diverging });
        }
        Ok(())
    }

    /// Joins the ends at a spot that has no point.
    fn join(&mut self, spot: Spot, ends: &[End], segments: &BTreeMap<u32, &Segment>) -> Result<(), Diagnostic> {
        let verb = |direction| if direction == Direction::Forward { "end" } else { "start" };
        let (message, hint) = match *ends {
            [(id, direction)] => {
                if if direction == Direction::Forward { segments[&id].open_end } else { segments[&id].open_start } {
                    self.ways.insert((id, direction), Way::Out);
                    return Ok(());
                }
                self.loose_ends.push(spot);
                let message = format!("the {} of segment {id} at {spot:?} joins nothing", verb(direction));
                (message, "move it onto the end of another segment, or mark it as open if trains leave there")
            }
            [a, b] if a.1 != b.1 => {
                self.ways.extend([(a, Way::Plain(b.0)), (b, Way::Plain(a.0))]);
                return Ok(());
            }
            [a, b] => (
                format!("the segments {} and {} both {} at {spot:?}", a.0, b.0, verb(a.1)),
                "reverse one of them, so that one starts where the other ends",
            ),
            [a, b, c] if a.1 == b.1 && b.1 == c.1 => (
                format!("the segments {}, {} and {} all {} at {spot:?}", a.0, b.0, c.0, verb(a.1)),
                "reverse the one that is common to both ways, and add a point",
            ),
            [a, b, c] => (
                format!("the segments {}, {} and {} meet at {spot:?} without a point", a.0, b.0, c.0),
                "add a point there",
            ),
            _ => (
                format!("{} ends of segments meet at {spot:?}", ends.len()),
                "a point joins three: put a short segment between two points",
            ),
        };
        let parts = ends.iter().skip(1).take(3).map(|end| Subject::Track(TrackPart::Segment(end.0)));
        Err(parts.fold(problem(TrackPart::Segment(ends[0].0), message, hint), Diagnostic::about))
    }

    fn follow(&mut self, route: &Route) -> Result<(), Diagnostic> {
        let fault = |message: String, hint| problem(TrackPart::Route(route.id), message, hint);
        let pairs = || route.segments.iter().zip(&route.segments[1..]);
        let steps = |direction| pairs().map_while(|(&from, &to)| self.step(from, direction, to)).collect::<Vec<_>>();
        let (forward, backward) = (steps(Direction::Forward), steps(Direction::Backward));
        let (direction, steps) = if backward.len() > forward.len() {
            (Direction::Backward, backward)
        } else {
            (Direction::Forward, forward)
        };
        if let Some((from, to)) = pairs().nth(steps.len()) {
            let message = format!("on route {}, segment {to} does not follow segment {from}", route.id);
            return Err(fault(message, "list every segment in the order of travel, without turning back"));
        }
        let mut points = Vec::new();
        for (id, is_diverging) in steps.into_iter().flatten() {
            if points.contains(&(id, !is_diverging)) {
                let message = format!("route {} needs point {id} both straight and diverging", route.id);
                return Err(fault(message, "split it into two routes"));
            } else if !points.contains(&(id, is_diverging)) {
                points.push((id, is_diverging));
            }
        }
        self.routes.insert(route.id, (direction, points));
        Ok(())
    }

    /// If a train can go from one segment straight on to the other, what it needs of a point between them.
    fn step(&self, from: u32, direction: Direction, next: u32) -> Option<Option<(u32, bool)>> {
        match self.next(from, direction) {
            Way::Plain(to) if to == next => Some(None),
            Way::Facing { points, straight, diverging } if next == straight || next == diverging => {
                Some(Some((points, next == diverging)))
            }
            Way::Trailing { points, to, when_diverging } if to == next => Some(Some((points, when_diverging))),
            _ => None,
        }
    }
}

fn exit(segment: &Segment, direction: Direction) -> Spot {
    segment.path[if direction == Direction::Forward { segment.path.len() - 1 } else { 0 }]
}

fn problem(part: TrackPart, message: String, hint: &str) -> Diagnostic {
    Diagnostic::warning(message).hint(hint).about(Subject::Track(part))
}
