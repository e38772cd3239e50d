//! From a picture to pixels, with no display.

use std::collections::HashMap;

use lockstep_model::scene::Point;
use vello_cpu::color::AlphaColor;
use vello_cpu::kurbo::{Affine, BezPath, Cap, Circle, Join, Shape, Stroke};
use vello_cpu::{Pixmap, RenderContext, Resources};

use crate::geometry::bounds;
use crate::picture::{Area, Colour, Font, Form, Picture};
use crate::text::{self, BASELINE, LINE, text_width};

/// The longest side of an image.
pub const LARGEST: u32 = 8192;
/// Figures are cut off this many pixels out, so that a huge one costs no more than a large one.
const REACH: f64 = 1e5;

/// RGBA, row by row from the top. The sides are kept between 1 and [`LARGEST`].
pub fn pixels(picture: &Picture, width: u32, height: u32) -> Vec<u8> {
    Raster::new(width, height).draw(picture).to_vec()
}

/// Draws one picture after another.
pub struct Raster {
    context: RenderContext,
    resources: Resources,
    pixmap: Pixmap,
    letters: HashMap<(char, Font), BezPath>,
}

impl Raster {
    pub fn new(width: u32, height: u32) -> Self {
        let [width, height] = [width, height].map(|side| side.clamp(1, LARGEST) as u16);
        let (context, pixmap) = (RenderContext::new(width, height), Pixmap::new(width, height));
        Self { context, resources: Resources::new(), pixmap, letters: HashMap::new() }
    }

    pub fn draw(&mut self, picture: &Picture) -> &[u8] {
        let (width, height) = (f64::from(self.pixmap.width()), f64::from(self.pixmap.height()));
        let ((x, y), (across, up)) = (picture.view.middle(), picture.view.extent());
        let scale = (width / across).min(height / up);
        let place = |point: Point| (width / 2.0 + scale * (point.0 - x), height / 2.0 - scale * (point.1 - y));
        self.context.reset();
        let [red, green, blue, _] = picture.background.0;
        self.fill(&path(&Area { min: (0.0, 0.0), max: (width, height) }.rounded(0.0)), Colour([red, green, blue, 255]));
        for figure in picture.figures.iter().filter(|_| scale.is_finite()) {
            let Some(Area { min, max }) = bounds(&figure.form) else { continue };
            let ((left, bottom), (right, top), slack) = (place(min), place(max), 0.1 * height);
            if right > -slack && left < width + slack && bottom > -slack && top < height + slack {
                self.figure(&figure.form, &place, scale);
            }
        }
        self.context.flush();
        self.context.render(&mut self.pixmap, &mut self.resources);
        self.pixmap.data_as_u8_slice()
    }

    fn paint(&mut self, Colour([red, green, blue, alpha]): Colour) {
        self.context.set_paint(AlphaColor::from_rgba8(red, green, blue, alpha));
    }

    fn fill(&mut self, path: &BezPath, colour: Colour) {
        self.paint(colour);
        self.context.fill_path(path);
    }

    fn figure(&mut self, form: &Form, place: &dyn Fn(Point) -> Point, scale: f64) {
        let placed = |points: &[Point], closed| cut(points.iter().copied().map(place).collect(), closed);
        match form {
            Form::Polygon { points, colour } => self.fill(&path(&placed(points, true)), *colour),
            Form::Disc { centre, radius, colour } if radius * scale > REACH => {
                let points = Area::around(*centre, (2.0 * radius, 2.0 * radius)).ellipse(8192);
                self.fill(&path(&placed(&points, true)), *colour);
            }
            Form::Disc { centre, radius, colour } => {
                self.fill(&Circle::new(place(*centre), radius * scale).to_path(0.02), *colour);
            }
            Form::Line { points, closed, round_ends, width, colour } => {
                let mut line = path(&placed(points, *closed));
                if *closed && !line.elements().is_empty() {
                    line.close_path();
                }
                let stroke = Stroke::new((width * scale).min(REACH)).with_join(Join::Round);
                self.context.set_stroke(stroke.with_caps(if *round_ends { Cap::Round } else { Cap::Butt }));
                self.paint(*colour);
                self.context.stroke_path(&line);
            }
            Form::Text { size, .. } if size * scale > REACH => {}
            Form::Text { text, at, anchor, angle, size, font, colour } => {
                let area = Area::anchored(*anchor, text_width(text, 1.0, *font), LINE);
                let em = size * scale;
                let to_pixels =
                    Affine::translate(place(*at)) * Affine::scale_non_uniform(em, -em) * Affine::rotate(*angle);
                let mut x = area.min.0;
                self.paint(*colour);
                for letter in text.chars() {
                    let transform = to_pixels * Affine::translate((x, area.middle().1 - BASELINE));
                    if transform.translation().hypot() < 2.0 * REACH {
                        let outline =
                            self.letters.entry((letter, *font)).or_insert_with(|| text::outline(letter, *font));
                        self.context.fill_path(&(transform * &*outline));
                    }
                    x += text::advance(letter, *font);
                }
            }
        }
    }
}

fn path(points: &[Point]) -> BezPath {
    let mut path = BezPath::new();
    points.iter().take(1).for_each(|&point| path.move_to(point));
    points.iter().skip(1).for_each(|&point| path.line_to(point));
    path
}

/// What lies beyond [`REACH`] is replaced by a way along that border.
fn cut(mut points: Vec<Point>, closed: bool) -> Vec<Point> {
    for (x, y) in [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)] {
        let beyond = |point: Point| x * point.0 + y * point.1 - REACH;
        if points.iter().all(|&point| beyond(point) <= 0.0) {
            continue;
        }
        let (mut before, mut kept) = (points.last().copied().filter(|_| closed), Vec::new());
        for point in points {
            if let Some(from) = before.replace(point).filter(|&from| (beyond(from) > 0.0) != (beyond(point) > 0.0)) {
                let share = beyond(from) / (beyond(from) - beyond(point));
                let between = |a: f64, b: f64, side: f64| if side == 0.0 { a + share * (b - a) } else { side * REACH };
                kept.push((between(from.0, point.0, x), between(from.1, point.1, y)));
            }
            kept.extend((beyond(point) <= 0.0).then_some(point));
        }
        points = kept;
    }
    points
}
