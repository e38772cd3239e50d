//! The ends of segments, and the points that come and go where three of them meet.

use std::collections::BTreeMap;

use super::free_id;
use super::geometry::{dot, heading};
use crate::scene::Point;
use crate::track::{Points, Segment, Spot, Track};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct End {
    pub segment: u32,
    pub is_start: bool,
    pub is_open: bool,
    pub spot: Spot,
    /// The unit vector from it into its segment.
    pub inward: Point,
}

pub(super) fn ends_of(segment: &Segment) -> Option<[End; 2]> {
    let (&[first, second], &[last_but_one, last]) = (segment.path.first_chunk()?, segment.path.last_chunk()?);
    let end = |is_start, is_open, spot, next| End {
        segment: segment.id,
        is_start,
        is_open,
        spot,
        inward: heading(spot, next),
    };
    Some([end(true, segment.open_start, first, second), end(false, segment.open_end, last, last_but_one)])
}

/// The common, the straight and the diverging end. The legs are the two that lie closest together.
fn roles([a, b, c]: [End; 3]) -> [End; 3] {
    let fit = |[common, one, other]: &[End; 3]| {
        let agrees = one.is_start == other.is_start && one.is_start != common.is_start;
        dot(one.inward, other.inward) + if agrees { 1e-6 } else { 0.0 }
    };
    let best =
        [[b, a, c], [c, a, b]].into_iter().fold([a, b, c], |best, it| if fit(&it) > fit(&best) { it } else { best });
    let [common, one, other] = best;
    if dot(common.inward, other.inward) < dot(common.inward, one.inward) { [common, other, one] } else { best }
}

impl Track {
    pub fn ends(&self) -> impl Iterator<Item = End> {
        self.segments.iter().filter_map(ends_of).flatten()
    }

    pub fn ends_at(&self, spot: Spot) -> Vec<End> {
        self.ends().filter(|end| end.spot == spot).collect()
    }

    pub fn ends_by_spot(&self) -> BTreeMap<Spot, Vec<End>> {
        let mut joints = BTreeMap::<Spot, Vec<End>>::new();
        self.ends().for_each(|end| joints.entry(end.spot).or_default().push(end));
        joints
    }

    /// Whether a new end has to be a start, if the ends that it joins decide that.
    pub(super) fn has_to_start(&self, new: End) -> Option<bool> {
        match self.ends_at(new.spot)[..] {
            // At a sharp angle, the two are the legs of a point to come.
            [other] => Some(other.is_start == (dot(other.inward, new.inward) > 0.1)),
            [a, b] if a.is_start == b.is_start => Some(!a.is_start),
            [a, b] => {
                let lean = dot(a.inward, new.inward) - dot(b.inward, new.inward);
                (lean.abs() > 1e-9).then_some(if lean > 0.0 { a.is_start } else { b.is_start })
            }
            _ => None,
        }
    }

    /// Each place where three segments meet, with the index of its point. Two points may join the same three.
    pub(super) fn forks(&self) -> Vec<([End; 3], Option<usize>)> {
        let mut free: Vec<usize> = (0..self.points.len()).collect();
        let mut threes: Vec<[End; 3]> = self.ends_by_spot().into_values().filter_map(|it| it.try_into().ok()).collect();
        // As in the layout, the lower id is then at the common segment's end.
        free.sort_by_key(|&index| self.points[index].id);
        threes.sort_by_key(|ends| ends.iter().filter(|end| !end.is_start).count());
        let fork = |ends: [End; 3]| {
            let sorted = |mut ids: [u32; 3]| {
                ids.sort_unstable();
                ids
            };
            let legs = |it: &Points| sorted([it.common, it.straight, it.diverging]);
            let found = free.iter().position(|&it| legs(&self.points[it]) == sorted(ends.map(|end| end.segment)));
            (ends, found.map(|place| free.remove(place)))
        };
        threes.into_iter().map(fork).collect()
    }

    /// Where a point's three segments meet, whether or not their directions fit it.
    pub fn spot_of_points(&self, id: u32) -> Option<Spot> {
        let fork = self.forks().into_iter().find(|fork| fork.1.is_some_and(|index| self.points[index].id == id))?;
        Some(fork.0[0].spot)
    }

    /// Leaves a point wherever three segments meet and nowhere else, and no end open that joins another.
    pub(super) fn settle(&mut self) {
        let forks = self.forks();
        let mut indices = 0..;
        self.points.retain(|_| indices.next().is_some_and(|index| forks.iter().any(|fork| fork.1 == Some(index))));
        for (ends, _) in forks.iter().filter(|fork| fork.1.is_none()) {
            let [common, straight, diverging] = roles(*ends).map(|end| end.segment);
            if common != straight && common != diverging && straight != diverging {
                let id = free_id(self.points.iter().map(|it| it.id));
                self.points.push(Points { id, common, straight, diverging, ..Points::default() });
            }
        }
        for end in self.ends_by_spot().into_values().filter(|ends| ends.len() > 1).flatten() {
            self.set_open(end, false);
        }
    }

    pub fn set_open(&mut self, end: End, is_open: bool) {
        for segment in self.segments.iter_mut().filter(|it| it.id == end.segment) {
            *(if end.is_start { &mut segment.open_start } else { &mut segment.open_end }) = is_open;
        }
    }
}
