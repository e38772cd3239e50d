//! A picture on the screen.

use egui::emath::{Rot2, TSTransform};
use egui::epaint::TextShape;
use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Response, Shape, Vec2, vec2};
use lockstep_core::studio::model::scene::{Anchor, Point};
use lockstep_core::studio::scene::picture::{Area, Colour, Font, Form, Picture};

use super::mesh;
use crate::studio::theme;

/// Screen coordinates end here, so that their products stay finite.
const FAR: f64 = 1e7;
/// Text of more pixels to the em is magnified, to spare the texture of glyphs.
const LARGEST_GLYPHS: f32 = 256.0;
/// In ems: the height of a text's box, and how far the baseline lies below its middle.
const LINE: f32 = 1.2;
const BASELINE: f32 = 0.364;

/// Which part of a scene lies where on the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewport {
    pub rect: Rect,
    /// What is in the middle of `rect`.
    pub centre: Point,
    /// Points of the screen to a unit of the scene.
    pub scale: f64,
}

impl Viewport {
    /// All of `area`, in the middle of `rect`.
    pub fn fit(area: Area, rect: Rect) -> Self {
        let (width, height) = (area.max.0 - area.min.0, area.max.1 - area.min.1);
        let scale = (f64::from(rect.width()) / width).min(f64::from(rect.height()) / height);
        let centre = (area.min.0 + width / 2.0, area.min.1 + height / 2.0);
        Self { rect, centre, scale: if scale.is_finite() && scale > 0.0 { scale } else { 10.0 } }
    }

    pub fn to_screen(self, (x, y): Point) -> Pos2 {
        self.rect.center() + vec2(self.length(x - self.centre.0), self.length(self.centre.1 - y))
    }

    pub fn to_scene(self, at: Pos2) -> Point {
        let offset = at - self.rect.center();
        (self.centre.0 + f64::from(offset.x) / self.scale, self.centre.1 - f64::from(offset.y) / self.scale)
    }

    /// A length of the scene, on the screen.
    pub fn length(self, length: f64) -> f32 {
        (length * self.scale).clamp(-FAR, FAR) as f32
    }

    pub fn pan(&mut self, on_screen: Vec2) {
        self.centre = self.to_scene(self.rect.center() - on_screen);
    }

    /// Keeps what is under `fixed` in its place.
    pub fn zoom(&mut self, factor: f32, fixed: Pos2) {
        let held = self.to_scene(fixed);
        self.scale = (self.scale * f64::from(factor)).clamp(1e-9, 1e12);
        let now = self.to_scene(fixed);
        self.centre = (self.centre.0 + held.0 - now.0, self.centre.1 + held.1 - now.1);
    }

    /// The wheel zooms, and a drag pans: with the primary button only if `primary_pans`. Says whether it has moved.
    pub fn navigate(&mut self, response: &Response, primary_pans: bool) -> bool {
        let before = *self;
        if response.dragged() && (primary_pans || !response.dragged_by(egui::PointerButton::Primary)) {
            self.pan(response.drag_delta());
        }
        if let Some(at) = response.hover_pos() {
            let (scroll, pinch) =
                response.ctx.input_mut(|it| (std::mem::take(&mut it.smooth_scroll_delta), it.zoom_delta()));
            if scroll != Vec2::ZERO || pinch != 1.0 {
                self.pan(vec2(scroll.x, 0.0));
                self.zoom(pinch * (scroll.y / 250.0).exp(), at);
            }
        }
        *self != before
    }
}

pub fn colour(Colour([red, green, blue, alpha]): Colour) -> Color32 {
    Color32::from_rgba_unmultiplied(red, green, blue, alpha)
}

/// Fills the viewport with the background, and draws the figures on it.
pub fn paint(painter: &Painter, picture: &Picture, viewport: &Viewport) {
    let painter = painter.with_clip_rect(viewport.rect);
    painter.rect_filled(viewport.rect, 0, colour(picture.background));
    picture.figures.iter().for_each(|figure| paint_form(&painter, &figure.form, viewport));
}

pub fn paint_form(painter: &Painter, form: &Form, viewport: &Viewport) {
    let pixel = 1.0 / painter.pixels_per_point();
    let on_screen = |points: &[Point]| points.iter().map(|&point| viewport.to_screen(point)).collect();
    painter.add(match *form {
        Form::Polygon { ref points, colour: fill } => mesh::polygon(on_screen(points), colour(fill), pixel).into(),
        Form::Line { ref points, closed, round_ends, width, colour: stroke } if width > 0.0 => {
            mesh::line(on_screen(points), closed, round_ends, viewport.length(width), colour(stroke), pixel).into()
        }
        Form::Line { .. } => return,
        Form::Disc { centre, radius, colour: fill } => {
            Shape::circle_filled(viewport.to_screen(centre), viewport.length(radius), colour(fill))
        }
        Form::Text { ref text, at, anchor, angle, size, font, colour: fill } => {
            let (at, size) = (viewport.to_screen(at), viewport.length(size));
            if size < pixel || !painter.clip_rect().expand(size * (text.len() + 1) as f32).contains(at) {
                return;
            }
            // Glyphs are made for few sizes, each so near to the true one that they stay sharp.
            let made = match size / pixel {
                pixels @ ..32.0 => (pixels * 4.0).round() / 4.0,
                pixels => ((pixels.log2() * 12.0).ceil() / 12.0).exp2().min(LARGEST_GLYPHS),
            } * pixel;
            let font = match font {
                Font::Regular => FontId::proportional(made),
                Font::Strong => theme::strong(made),
                Font::Code => FontId::monospace(made),
            };
            let galley = painter.layout_no_wrap(text.replace(char::is_control, " "), font, colour(fill));
            let scale = if size / pixel < 32.0 { 1.0 } else { size / made };
            let baseline = galley.rows.first().and_then(|row| Some(row.pos.y + row.glyphs.first()?.pos.y));
            let (frame, angle) = (vec2(galley.size().x * scale, LINE * size), -angle as f32);
            let start = alignment(anchor).anchor_size(Pos2::ZERO, frame).left_center().to_vec2();
            let drop = BASELINE * size - baseline.unwrap_or_default() * scale;
            let corner = at + Rot2::from_angle(angle) * (start + vec2(0.0, drop));
            let mut shape = TextShape::new(Pos2::ZERO, galley, colour(fill)).with_angle(angle);
            if scale != 1.0 {
                shape.transform(TSTransform::from_scaling(scale));
            }
            TextShape { pos: corner, ..shape }.into()
        }
    });
}

fn alignment(anchor: Anchor) -> Align2 {
    match anchor {
        Anchor::TopLeft => Align2::LEFT_TOP,
        Anchor::Top => Align2::CENTER_TOP,
        Anchor::TopRight => Align2::RIGHT_TOP,
        Anchor::Left => Align2::LEFT_CENTER,
        Anchor::Centre => Align2::CENTER_CENTER,
        Anchor::Right => Align2::RIGHT_CENTER,
        Anchor::BottomLeft => Align2::LEFT_BOTTOM,
        Anchor::Bottom => Align2::CENTER_BOTTOM,
        Anchor::BottomRight => Align2::RIGHT_BOTTOM,
    }
}
