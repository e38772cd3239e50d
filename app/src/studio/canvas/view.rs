//! Which part of a diagram is in sight.

use egui::emath::TSTransform;
use egui::{Pos2, Rangef, Rect, Vec2};

pub const ZOOM: Rangef = Rangef { min: 0.1, max: 3.0 };
/// Fitting never magnifies beyond this.
const FIT_ZOOM: f32 = 1.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub centre: Pos2,
    pub zoom: f32,
    /// It fits the diagram into the panel, however those change, until the user takes over.
    pub follows: bool,
}

impl Default for View {
    fn default() -> Self {
        Self { centre: Pos2::ZERO, zoom: 1.0, follows: true }
    }
}

impl View {
    pub fn to_screen(self, panel: Rect) -> TSTransform {
        TSTransform::new((panel.center().to_vec2() - self.centre.to_vec2() * self.zoom).round(), self.zoom)
    }

    pub fn fit(&mut self, content: Rect, panel: Rect) {
        if content.is_finite() {
            let room = (panel.size() - Vec2::splat(56.0)) / content.size();
            (self.centre, self.zoom) = (content.center(), room.min_elem().clamp(ZOOM.min, FIT_ZOOM));
        }
    }

    pub fn pan(&mut self, on_screen: Vec2) {
        self.centre -= on_screen / self.zoom;
        self.follows = false;
    }

    /// Keeps what is under `fixed` in its place on screen.
    pub fn zoom_by(&mut self, factor: f32, fixed: Pos2, panel: Rect) {
        let (offset, zoom) = (fixed - panel.center(), ZOOM.clamp(self.zoom * factor));
        *self = Self { centre: self.centre + offset / self.zoom - offset / zoom, zoom, follows: false };
    }
}
