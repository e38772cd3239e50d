//! Where a tram is at a moment, and the way by which it came.

use std::sync::Arc;

use lockstep_model::Time;
use lockstep_model::scene::Point;

use super::path::{Pose, between};
use super::plan::Plan;
use super::tram::LENGTH;
use super::{Changes, Tram};
use crate::formulas::Moment;

/// The least speed at which a tram leaves the picture, in its units.
const ROLL: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Running,
    /// How far it has rolled since it left the layout.
    Left(f64),
    Derailed(Time),
}

pub struct Place {
    /// The segment of its front, and then those under its body.
    pub trail: Vec<u32>,
    /// How far along the first of them its front is drawn.
    pub front: f64,
    pub backward: bool,
    pub fate: Fate,
}

/// The id of the segment that a variable's value stands for.
pub fn segment_id(value: f64) -> Option<u32> {
    (value >= 0.5).then(|| value.round() as u32)
}

pub fn is_derailed(value: f64) -> bool {
    value <= -0.5
}

/// The index of the change that holds at a time.
pub fn index_at(changes: &[(Time, f64)], time: Time) -> usize {
    changes.partition_point(|change| change.0 <= time).saturating_sub(1)
}

impl Place {
    /// The point of the rails that lies so far behind its front.
    pub fn behind(&self, plan: &Plan, back: f64) -> Point {
        let mut along = self.front - back;
        let mut path = &plan.rails[&self.trail[0]].path;
        for id in &self.trail[1..] {
            if along < 0.0 {
                path = &plan.rails[id].path;
                along += path.length();
            }
        }
        path.travel(along, self.backward).at
    }

    /// The middle and the heading of what reaches between two such points.
    pub fn pose(&self, plan: &Plan, from: f64, to: f64) -> Pose {
        let (front, rear) = (self.behind(plan, from), self.behind(plan, to));
        Pose { at: between(front, rear, 0.5), ..Pose::towards(rear, front) }
    }
}

impl Tram {
    pub fn visits(&self, moment: &Moment) -> Changes {
        self.segment.as_ref().map_or_else(|| Arc::from([]), |segment| moment.history(segment))
    }

    pub fn is_backward(&self, moment: &Moment) -> bool {
        super::holds(moment, &self.backward)
    }

    pub fn place(&self, plan: &Plan, moment: &Moment) -> Option<Place> {
        let visits = self.visits(moment);
        let visit = index_at(&visits, moment.time);
        let &(since, segment) = visits.get(visit)?;
        if segment_id(segment).is_some() {
            return self.running(plan, moment, &visits, visit);
        }
        if visits[0].0 == since {
            return None;
        }
        let before = |time| self.running(plan, &moment.at(time), &visits, visit - 1);
        let mut place = before(since - Time::TICK)?;
        if is_derailed(segment) {
            place.fate = Fate::Derailed(since);
            return Some(place);
        }
        let earlier = visits[visit - 1].0.max(since - Time::from_millis(500));
        let speed = (place.front - before(earlier)?.front) / (since - earlier).seconds();
        let rolled = (if speed > ROLL { speed.min(1e3) } else { ROLL }) * (moment.time - since).seconds();
        (place.front, place.fate) = (place.front + rolled, Fate::Left(rolled));
        (rolled < 2.0 * LENGTH).then_some(place)
    }

    fn running(&self, plan: &Plan, moment: &Moment, visits: &[(Time, f64)], mut visit: usize) -> Option<Place> {
        let rail = |visit: usize| {
            let id = segment_id(visits.get(visit)?.1)?;
            let rail = plan.rails.get(&id)?;
            Some((id, rail.path.length(), plan.track.segments[rail.index].length))
        };
        let backward = self.is_backward(moment);
        let (mut id, mut drawn, mut metres) = rail(visit)?;
        let mut position = self.metres(moment, visits.get(visit + 1).map(|next| next.0), metres);
        // Between two samples it may be on the next segment already.
        if let Some(next) = rail(visit + 1).filter(|next| position > metres && plan.leads_to(id, next.0, backward)) {
            (position, visit) = (position - metres, visit + 1);
            (id, drawn, metres) = next;
        }
        let share = if (position / metres).is_nan() { 0.0 } else { (position / metres).clamp(0.0, 1.0) };

        let (mut trail, mut covered) = (vec![id], 0.0);
        let mut earlier = (0..visit).rev().map_while(rail).map(|(id, ..)| id).fuse();
        let mut is_known = true;
        while covered < LENGTH {
            let last = trail[trail.len() - 1];
            let came_by = earlier.next().filter(|&from| is_known && plan.leads_to(from, last, backward));
            is_known = came_by.is_some();
            let from = came_by.or_else(|| plan.behind(last, backward));
            let Some((&from, rail)) = from.and_then(|from| plan.rails.get_key_value(&from)) else { break };
            trail.push(from);
            covered += rail.path.length();
        }
        // With no rails behind it, its body would hang in the air, so it starts a body's length along.
        let start = if trail.len() == 1 { (LENGTH + 0.4).min(drawn * 0.8) } else { 0.0 };
        Some(Place { trail, front: start + (drawn - start) * share, backward, fate: Fate::Running })
    }

    /// Its position, which glides between samples. It counts on past the segment's end until `leaves`.
    fn metres(&self, moment: &Moment, leaves: Option<Time>, length: f64) -> f64 {
        let Some(position) = &self.position else { return 0.0 };
        let (now, samples) = (moment.value(position).unwrap_or(0.0), moment.history(position));
        let index = index_at(&samples, moment.time);
        let (Some(&(from, held)), Some(&(to, mut next))) = (samples.get(index), samples.get(index + 1)) else {
            return now;
        };
        if next < held && leaves.is_some_and(|leaves| leaves <= to) {
            next += length;
        } else if now != held {
            return now;
        }
        // After a wait, it sets off one period before the sample that shows it.
        let period = samples[index + 1..].iter().find(|later| later.0 > to).map(|later| (later.0 - to).seconds());
        let gap = (to - from).seconds();
        let gap = period.filter(|period| gap > 4.0 * period && next - held < 0.01 * length).unwrap_or(gap);
        let share = 1.0 - (to - moment.time).seconds() / gap;
        if share > 0.0 && next.is_finite() { held + (next - held) * share } else { held }
    }
}
