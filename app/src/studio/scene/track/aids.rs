//! What shows on a track only while it is edited: the grid, ids, lengths, arrows, handles and rings round problems.

use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, StrokeKind, Ui, Vec2, WidgetType, vec2};
use egui_phosphor::regular as glyph;
use lockstep_core::studio::model::track::{Spot, TrackPart};
use lockstep_core::studio::model::track_edit::first_length;
use lockstep_core::studio::model::track_edit::geometry::{along, drawn_size, point};
use lockstep_core::studio::scene::picture::{Colour, Form};

use super::plan::{Plan, REACH, parts_of, title};
use super::pointer::Preview;
use crate::studio::scene::paint::{self, Viewport};
use crate::studio::theme::{self, Colours};
use crate::studio::widgets;

/// The grid's lines are at least this far apart on the screen.
const FINEST_GRID: f32 = 7.0;
/// Every so many lines there is a stronger one, as far apart as parallel tracks.
const MAJOR: i64 = 6;

pub struct Aids<'a> {
    pub painter: &'a Painter,
    pub plan: &'a Plan,
    pub viewport: Viewport,
}

impl Aids<'_> {
    /// They go with the track's own ground, whatever the window's theme.
    fn colours(&self) -> &'static Colours {
        theme::colours_for(self.plan.picture.background.0[1] < 128)
    }

    fn at(&self, spot: Spot) -> Pos2 {
        self.viewport.to_screen(point(spot))
    }

    pub fn grid(&self) {
        let (viewport, rect) = (self.viewport, self.viewport.rect);
        let mut steps = (0..8).map(|power| MAJOR.pow(power) as f64);
        let Some(step) = steps.find(|&step| viewport.length(step) >= FINEST_GRID) else { return };
        let (min, max) = (viewport.to_scene(rect.left_bottom()), viewport.to_scene(rect.right_top()));
        let lines = |min: f64, max: f64| {
            ((min / step).ceil() as i64..=(max / step).floor() as i64).take(2000).map(|index| {
                let strength = if index % MAJOR == 0 { 0.07 } else { 0.025 };
                (index as f64 * step, Stroke::new(1.0, self.colours().text.gamma_multiply(strength)))
            })
        };
        for (x, stroke) in lines(min.0, max.0) {
            self.painter.vline(viewport.to_screen((x, 0.0)).x, rect.y_range(), stroke);
        }
        for (y, stroke) in lines(min.1, max.1) {
            self.painter.hline(rect.x_range(), viewport.to_screen((0.0, y)).y, stroke);
        }
    }

    fn stroke(&self, path: &[Spot], width: f64, colour: Color32) {
        let (points, colour) = (path.iter().copied().map(point).collect(), Colour(colour.to_srgba_unmultiplied()));
        let form = Form::Line { points, closed: false, round_ends: true, width, colour };
        paint::paint_form(self.painter, &form, &self.viewport);
    }

    fn route(&self, id: u32) -> &[u32] {
        self.plan.track.routes.iter().find(|it| it.id == id).map_or(&[], |route| &route.segments)
    }

    /// Behind the rails: what the pointer is on, and what is selected.
    pub fn highlights(&self, selected: Option<TrackPart>, preview: &Preview) {
        let ground = paint::colour(self.plan.picture.background);
        // The panel leaves a gap at the leg that a point is not set for.
        let thread = ground.lerp_to_gamma(self.colours().weak, 0.5);
        self.plan.track.segments.iter().for_each(|it| self.stroke(&it.path, 1.5 / self.viewport.scale, thread));
        for (part, strength) in [(preview.part, 0.3), (selected, 0.7)] {
            let colour = ground.lerp_to_gamma(self.colours().accent, strength);
            let glow = |id: u32| self.stroke(self.plan.track.path_of(id), 1.2 + 8.0 / self.viewport.scale, colour);
            match part {
                Some(TrackPart::Segment(id)) => glow(id),
                Some(TrackPart::Route(id)) => self.route(id).iter().copied().for_each(glow),
                part => {
                    if let Some(rect) = part.and_then(|part| self.plan.place(part, self.viewport)) {
                        let (fill, stroke) = (colour.gamma_multiply(0.35), Stroke::new(1.5, colour));
                        self.painter.rect(rect.expand(5.0), theme::RADIUS, fill, stroke, StrokeKind::Outside);
                    }
                }
            }
        }
    }

    fn chip(&self, at: Pos2, text: String, fill: Color32, colour: Color32) {
        let galley = self.painter.layout_no_wrap(text, FontId::proportional(theme::SMALL), colour);
        let rect = Rect::from_center_size(at, galley.size());
        let edge = Stroke::new(1.0, self.colours().weak.gamma_multiply(0.6));
        self.painter.rect(rect.expand2(vec2(5.0, 1.5)), 8, fill, edge, StrokeKind::Inside);
        self.painter.galley(rect.min, galley, colour);
    }

    fn arrow(&self, at: Pos2, way: Vec2, colour: Color32) {
        let points = vec![at + 6.0 * way, at - 4.0 * way + 5.5 * way.rot90(), at - 4.0 * way - 5.5 * way.rot90()];
        self.painter.add(Shape::convex_polygon(points, colour, Stroke::new(1.0, self.colours().ground)));
    }

    /// In front of the rails.
    pub fn marks(&self, selected: Option<TrackPart>) {
        let (colours, track, viewport) = (self.colours(), &self.plan.track, self.viewport);
        let route = if let Some(TrackPart::Route(id)) = selected { self.route(id) } else { &[] };
        for segment in &track.segments {
            let size = viewport.length(drawn_size(&segment.path));
            let is_selected = selected == Some(TrackPart::Segment(segment.id)) || route.contains(&segment.id);
            let (text, half) = match widgets::rounded(segment.length, 6) {
                length if size > 100.0 && !segment.name.is_empty() => (format!("{} · {length} m", segment.id), 30.0),
                _ => (segment.id.to_string(), 10.0),
            };
            if let Some((at, way)) = along(&segment.path, 0.5 + f64::from((half + 10.0) / size)) {
                self.arrow(viewport.to_screen(at), vec2(way.0 as f32, -way.1 as f32), colours.text);
            }
            if let Some((at, _)) = along(&segment.path, 0.5).filter(|_| size > 24.0) {
                let (fill, colour) =
                    if is_selected { (colours.accent, Color32::WHITE) } else { (colours.card, colours.text) };
                self.chip(viewport.to_screen(at), text, fill, colour);
            }
            for &corner in segment.path.iter().filter(|_| is_selected && route.is_empty()) {
                let rect = Rect::from_center_size(self.at(corner), Vec2::splat(8.0));
                self.painter.rect(rect, 1, Color32::WHITE, Stroke::new(1.5, colours.accent), StrokeKind::Outside);
            }
        }
        for (spot, ends) in track.ends_by_spot() {
            let is_open = matches!(ends[..], [end] if end.is_open);
            let edge = Stroke::new(1.5, if is_open { colours.good() } else { colours.text });
            self.painter.circle(self.at(spot), 3.5, colours.ground, edge);
            if is_open {
                let at = self.at(spot) + 22.0 * vec2(-ends[0].inward.0 as f32, ends[0].inward.1 as f32);
                self.painter.text(
                    at + vec2(0.0, 14.0),
                    Align2::CENTER_CENTER,
                    "open",
                    FontId::proportional(theme::SMALL),
                    colours.good(),
                );
            }
        }
        for at in (0..track.trains.len()).filter_map(|train| self.plan.standing(train)) {
            self.painter.circle_filled(viewport.to_screen(at), REACH + 1.0, colours.series[0]);
            self.painter.text(
                viewport.to_screen(at),
                Align2::CENTER_CENTER,
                glyph::TRAM,
                theme::icons(15.0),
                colours.ground,
            );
        }
        self.rings();
    }

    fn rings(&self) {
        let (stroke, spots) = (Stroke::new(2.0, self.colours().warning), self.plan.faulty_spots());
        spots.iter().for_each(|&spot| _ = self.painter.circle_stroke(self.at(spot), REACH + 2.0, stroke));
        for part in self.plan.problems.iter().flat_map(parts_of) {
            let part = match part {
                TrackPart::Segment(id) if self.plan.track.path_of(id).iter().any(|spot| spots.contains(spot)) => None,
                TrackPart::Points(_) if !spots.is_empty() => None,
                TrackPart::Route(id) => self.route(id).first().map(|&first| TrackPart::Segment(first)),
                part => Some(part),
            };
            if let Some(rect) = part.and_then(|part| self.plan.place(part, self.viewport)) {
                self.painter.rect_stroke(rect.expand(8.0), 18, stroke, StrokeKind::Outside);
            }
        }
    }

    pub fn preview(&self, Preview { path, .. }: &Preview) {
        let accent = self.colours().accent;
        if let Some(&last) = path.last().filter(|_| drawn_size(path) > 0.0) {
            self.stroke(path, 4.0 / self.viewport.scale, accent);
            self.chip(self.at(last) + vec2(30.0, -22.0), format!("{} m", first_length(path)), accent, Color32::WHITE);
        }
        path.iter()
            .for_each(|&spot| _ = self.painter.circle(self.at(spot), 5.0, accent, Stroke::new(1.5, Color32::WHITE)));
        if self.plan.track.segments.is_empty() && path.len() < 2 {
            let (at, font) = (self.viewport.rect.center_top() + vec2(0.0, 60.0), FontId::proportional(theme::BODY));
            self.painter.text(
                at,
                Align2::CENTER_CENTER,
                "Drag with the Segment tool to lay the first rails.",
                font,
                self.colours().weak,
            );
        }
    }

    /// Tells screen readers and tests what lies where.
    pub fn name_parts(&self, ui: &Ui) {
        let track = &self.plan.track;
        let parts = track.parts().filter_map(|part| Some((title(track, part), self.plan.place(part, self.viewport)?)));
        let ends = track.ends().map(|end| {
            let name = format!("{} of segment {}", if end.is_start { "Start" } else { "End" }, end.segment);
            (name, Rect::from_center_size(self.at(end.spot), Vec2::splat(REACH)))
        });
        for (index, (name, rect)) in parts.chain(ends).enumerate().filter(|it| self.viewport.rect.intersects(it.1.1)) {
            widgets::named(
                ui.interact(rect, ui.id().with(("track part", index)), egui::Sense::hover()),
                WidgetType::Other,
                &name,
            );
        }
    }
}
