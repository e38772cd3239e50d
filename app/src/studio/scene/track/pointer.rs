//! What the pointer does on the drawing with each tool.

use egui::{CursorIcon, PointerButton, Pos2, Response};
use lockstep_core::studio::model::Diagnostic;
use lockstep_core::studio::model::scene::Point;
use lockstep_core::studio::model::track::{Direction, Spot, Track, TrackPart};
use lockstep_core::studio::model::track_edit::Corner;
use lockstep_core::studio::model::track_edit::geometry::{nearest_spot, point};

use super::plan::{Plan, REACH};
use super::{Editor, Tool, edit};
use crate::studio::scene::paint::Viewport;
use crate::studio::session::Session;

/// The project changes only when it is let go.
pub struct Drag {
    held: Held,
    from: Point,
    pub result: Track,
    refusal: Option<Diagnostic>,
}

enum Held {
    Corners(Vec<Corner>),
    Segment(u32),
    Label(usize),
    Signal(u32),
    Platform(usize),
}

/// What a click would do.
#[derive(Default)]
pub struct Preview {
    pub part: Option<TrackPart>,
    /// A segment to come, or the one spot on which something would be put.
    pub path: Vec<Spot>,
}

/// How far from a segment a signal or a platform may be put, in the units of the grid.
const BESIDE: f64 = 5.0;

fn leaving(share: f64) -> Direction {
    if share < 0.5 { Direction::Backward } else { Direction::Forward }
}

impl Held {
    fn moved(&self, track: &mut Track, from: Point, to: Point, reach: f64) -> Result<(), Diagnostic> {
        let shifted = |spot: Spot| nearest_spot((point(spot).0 + to.0 - from.0, point(spot).1 + to.1 - from.1));
        let foot = track.foot(to, BESIDE);
        match *self {
            Self::Corners(ref corners) => {
                let mut others = track.clone();
                others.segments.retain(|segment| corners.iter().all(|corner| corner.0 != segment.id));
                let spot = others.snap(to, None, reach);
                return track.move_corners(&corners.iter().map(|&corner| (corner, spot)).collect::<Vec<_>>());
            }
            Self::Segment(id) => {
                let path = track.path_of(id);
                let own = path.iter().enumerate().map(|(index, &spot)| ((id, index), shifted(spot)));
                let ends = path.first().into_iter().chain(path.last());
                let joined =
                    ends.flat_map(|&spot| track.corners_at(spot).into_iter().map(move |it| (it, shifted(spot))));
                return track.move_corners(&own.chain(joined).collect::<Vec<_>>());
            }
            Self::Label(index) => track.labels.get_mut(index).into_iter().for_each(|it| it.at = shifted(it.at)),
            Self::Signal(id) => {
                if let Some((signal, foot)) = track.signals.iter_mut().find(|it| it.id == id).zip(foot) {
                    (signal.segment, signal.direction) = (foot.segment, leaving(foot.share));
                }
            }
            Self::Platform(index) => {
                if let Some((platform, foot)) = track.platforms.get_mut(index).zip(foot) {
                    (platform.segment, platform.left) = (foot.segment, foot.is_left);
                }
            }
        }
        Ok(())
    }
}

impl Editor {
    pub(super) fn follow_pointer(
        &mut self,
        response: &Response,
        session: &mut Session,
        plan: &Plan,
        viewport: Viewport,
    ) -> Preview {
        let Some(at) = response.interact_pointer_pos().or(response.hover_pos()) else {
            return Preview { part: None, path: self.corners.clone() };
        };
        if response.clicked() || response.drag_stopped() {
            response.ctx.request_repaint();
        }
        match self.tool() {
            Tool::Select => self.select(response, session, plan, viewport, at),
            Tool::Segment => self.draw(response, session, plan, viewport, at),
            tool => self.place(tool, response.clicked(), session, plan, viewport.to_scene(at)),
        }
    }

    fn select(
        &mut self,
        response: &Response,
        session: &mut Session,
        plan: &Plan,
        viewport: Viewport,
        at: Pos2,
    ) -> Preview {
        let (pressed_at, parts) = response.ctx.input(|input| (input.pointer.press_origin(), input.modifiers.shift));
        let reach = f64::from(REACH) / viewport.scale;
        if let Some(from) = pressed_at.filter(|_| response.drag_started_by(PointerButton::Primary)) {
            self.drag = take_hold(session, plan, viewport, from, parts).map(|held| Drag {
                held,
                from: viewport.to_scene(from),
                result: plan.track.clone(),
                refusal: None,
            });
        }
        if let Some(drag) = &mut self.drag {
            let mut track = session.project().track.clone();
            drag.refusal = drag.held.moved(&mut track, drag.from, viewport.to_scene(at), reach).err();
            if drag.refusal.is_none() {
                drag.result = track;
            }
            if let Some(Drag { result, refusal, .. }) = self.drag.take_if(|_| !response.dragged()) {
                edit(session, "Move track", |track| refusal.map_or_else(|| Ok(std::mem::replace(track, result)), Err));
            }
            response.ctx.set_cursor_icon(CursorIcon::Grabbing);
            return Preview::default();
        }

        let (corner, part) = (plan.corner_at(at, viewport), plan.part_at(at, viewport));
        if response.clicked() {
            session.track_part = part;
        }
        if let Some(&[end]) = corner.map(|spot| plan.track.ends_at(spot)).as_deref() {
            let label = if end.is_open { "Close this end" } else { "Mark this end as open" };
            response.clone().on_hover_cursor(CursorIcon::PointingHand).on_hover_text_at_pointer(label);
            if response.clicked() {
                session.edit_project(label, |project, _| project.track.set_open(end, !end.is_open));
            }
        } else if response.double_clicked() && corner.is_none() && matches!(part, Some(TrackPart::Segment(_))) {
            let spot = plan.track.snap(viewport.to_scene(at), None, 1.5 * reach);
            session.edit_project("Split segment", |project, _| project.track.split_at(spot));
        }
        Preview { part, path: corner.into_iter().collect() }
    }

    fn draw(
        &mut self,
        response: &Response,
        session: &mut Session,
        plan: &Plan,
        viewport: Viewport,
        at: Pos2,
    ) -> Preview {
        let (pressed_at, is_free) = response.ctx.input(|input| (input.pointer.press_origin(), input.modifiers.shift));
        let snap = |at: Pos2, from: Option<&Spot>| {
            let reach = f64::from(REACH) / viewport.scale;
            plan.track.snap(viewport.to_scene(at), from.copied().filter(|_| !is_free), reach)
        };
        response.ctx.set_cursor_icon(CursorIcon::Crosshair);
        if response.drag_started_by(PointerButton::Primary) {
            // Only a drag from nothing is a whole segment. Any other is a click with an unsteady hand.
            self.last_click = if self.corners.is_empty() { Pos2::NAN } else { self.last_click };
            self.corners.extend(pressed_at.filter(|_| self.corners.is_empty()).map(|at| snap(at, None)));
        }
        let spot = snap(at, self.corners.last());
        let is_dropped = response.drag_stopped_by(PointerButton::Primary) && !self.corners.is_empty();
        if response.clicked() && !self.corners.is_empty() && self.last_click.distance(at) < REACH / 2.0 {
            if self.corners.len() > 1 {
                self.finish_segment(session);
            }
        } else if response.clicked() || is_dropped {
            self.corners.push(spot);
            if is_dropped && self.last_click.any_nan() {
                self.finish_segment(session);
            }
            self.last_click = at;
        } else if response.secondary_clicked() {
            self.finish_segment(session);
        }
        Preview { part: None, path: self.corners.iter().copied().chain([spot]).collect() }
    }

    pub(super) fn finish_segment(&mut self, session: &mut Session) {
        let mut path = std::mem::take(&mut self.corners);
        path.dedup();
        if path.len() > 1
            && let Some(id) = edit(session, "Draw segment", |track| track.draw_segment(&path))
        {
            session.track_part = Some(TrackPart::Segment(id));
        }
    }

    fn place(&mut self, tool: Tool, is_clicked: bool, session: &mut Session, plan: &Plan, at: Point) -> Preview {
        if tool == Tool::Label {
            if is_clicked {
                session.track_part = edit(session, "Add label", |track| Ok(track.place_label(nearest_spot(at))));
                self.wants_text = true;
                self.choose(Tool::Select);
            }
            return Preview { part: None, path: vec![nearest_spot(at)] };
        }
        let Some(foot) = plan.track.foot(at, BESIDE) else { return Preview::default() };
        let (segment, direction) = (foot.segment, leaving(foot.share));
        if is_clicked {
            let placed = match tool {
                Tool::Signal => edit(session, "Add signal", |track| Ok(track.place_signal(segment, direction))),
                Tool::Platform => {
                    edit(session, "Add platform", |track| Ok(track.place_platform(segment, foot.is_left)))
                }
                Tool::Train => edit(session, "Add train", |track| Ok(track.place_train(segment, foot.share))),
                _ => {
                    self.route =
                        edit(session, "Draw route", |track| track.extend_route(self.route, segment)).or(self.route);
                    self.route.map(TrackPart::Route)
                }
            };
            session.track_part = placed.or(session.track_part);
            if tool == Tool::Train {
                self.choose(Tool::Select);
            }
        }
        let path = plan.track.path_of(segment);
        let post = if direction == Direction::Forward { path.last() } else { path.first() };
        Preview {
            part: Some(TrackPart::Segment(segment)),
            path: post.filter(|_| tool == Tool::Signal).into_iter().copied().collect(),
        }
    }
}

/// Selects what is under the pointer. With `parts`, an end comes away from the others.
fn take_hold(session: &mut Session, plan: &Plan, viewport: Viewport, at: Pos2, parts: bool) -> Option<Held> {
    if let Some(spot) = plan.corner_at(at, viewport) {
        let mut corners = plan.track.corners_at(spot);
        if parts {
            let selected = corners.iter().find(|corner| session.track_part == Some(TrackPart::Segment(corner.0)));
            let nearest = plan.track.foot(viewport.to_scene(at), f64::INFINITY).map(|foot| foot.segment);
            let nearest = corners.iter().find(|corner| Some(corner.0) == nearest);
            corners = selected.or(nearest).or(corners.first()).into_iter().copied().collect();
        }
        return Some(Held::Corners(corners));
    }
    let part = plan.part_at(at, viewport)?;
    session.track_part = Some(part);
    match part {
        TrackPart::Segment(id) => Some(Held::Segment(id)),
        TrackPart::Label(index) => Some(Held::Label(index)),
        TrackPart::Signal(id) => Some(Held::Signal(id)),
        TrackPart::Platform(index) => Some(Held::Platform(index)),
        _ => None,
    }
}
