//! Drawing a model's own icon.

use egui::{Color32, Painter, Pos2, Rect, Stroke, vec2};
use lockstep_core::studio::model::icon::{Colour, Figure, Point, Shape};

use super::theme::Colours;

/// Where an icon lies.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub rect: Rect,
    /// Quarter turns, clockwise.
    pub turn: u8,
}

impl Placement {
    pub fn point(self, [x, y]: Point) -> Pos2 {
        let turned = (0..self.turn % 4).fold(vec2(x, -y), |it, _| vec2(-it.y, it.x));
        self.rect.center() + turned * self.rect.size() / 200.0
    }
}

/// A model's own colour, moved towards that of text far enough to show on either theme.
pub fn legible(colours: &Colours, colour: Option<Colour>) -> Color32 {
    colour.map_or(colours.text, |[r, g, b]| Color32::from_rgb(r, g, b).lerp_to_gamma(colours.text, 0.2))
}

/// `write` gets the centre, the size and the colour of each text, which is never turned.
pub fn draw(
    painter: &Painter,
    colours: &Colours,
    shapes: &[Shape],
    (placement, width): (Placement, f32),
    write: impl Fn(&str, Pos2, f32, Color32),
) {
    let placed = |points: &[Point]| points.iter().map(|&point| placement.point(point)).collect::<Vec<_>>();
    for Shape { figure, colour } in shapes {
        let stroke = Stroke::new(width, legible(colours, *colour));
        match figure {
            Figure::Line(points) => _ = painter.line(placed(points), stroke),
            Figure::Polygon { corners, filled } => {
                let fill = if *filled { stroke.color } else { Color32::TRANSPARENT };
                painter.add(egui::Shape::convex_polygon(placed(corners), fill, stroke));
            }
            Figure::Text { text, centre, height } => {
                write(text, placement.point(*centre), height * placement.rect.height() / 200.0, stroke.color);
            }
        }
    }
}
