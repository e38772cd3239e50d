//! Drawing the parts of a diagram, in its own coordinates.

use egui::emath::TSTransform;
use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, pos2, vec2};
use egui_phosphor::regular as glyph;
use lockstep_core::studio::model::Type;

use super::diagram::Link;
use super::item::{HEADER, Item, ROW, Sort, Symbol};
use super::pins::{Nature, Pin};
use super::routing;
use crate::studio::symbol;
use crate::studio::theme::{self, Colours};
use crate::studio::widgets::elided;

/// Below this size on screen, text is left out.
const SMALLEST_TEXT: f32 = 4.0;

#[derive(Clone, Copy)]
pub struct Pen<'a> {
    pub painter: &'a Painter,
    pub colours: &'static Colours,
    pub zoom: f32,
}

pub fn tint(colours: &Colours, sort: Sort) -> Color32 {
    colours.of_kind(if let Sort::Node(kind) = sort { Some(kind) } else { None })
}

pub fn colour_of(colours: &Colours, nature: &Nature) -> Color32 {
    match nature {
        Nature::Signal(ty) => colours.of_type(Some(ty)),
        Nature::Physical(colour) => symbol::legible(colours, *colour),
        Nature::Bond => colours.series[7],
        Nature::Missing => colours.of_type(None),
    }
}

impl Pen<'_> {
    /// Sets text at the size that it has on screen and shrinks it back, so that it is sharp at every zoom.
    /// Returns its width.
    fn text(self, (at, anchor): (Pos2, Align2), text: &str, font: FontId, colour: Color32, width: f32) -> f32 {
        let size = (font.size * self.zoom * 2.0).round() / 2.0;
        if size < SMALLEST_TEXT || text.is_empty() {
            return 0.0;
        }
        let galley = elided(self.painter, text, FontId { size, ..font }, colour, width * self.zoom);
        let rect = anchor.anchor_size(at, galley.size() / self.zoom);
        let mut shape = Shape::galley(Pos2::ZERO, galley, colour);
        shape.transform(TSTransform::new(rect.min.to_vec2(), 1.0 / self.zoom));
        self.painter.add(shape);
        rect.width()
    }

    pub fn grid(self, viewport: Rect) {
        let step = ROW * (0.9 / self.zoom).log2().ceil().max(0.0).exp2();
        let along =
            |range: egui::Rangef| ((range.min / step) as i64..=(range.max / step) as i64).map(|i| i as f32 * step);
        let (mut dots, size) = (egui::Mesh::default(), vec2(2.0, 2.0) / self.zoom);
        for (x, y) in along(viewport.x_range()).flat_map(|x| along(viewport.y_range()).map(move |y| (x, y))) {
            dots.add_colored_rect(Rect::from_center_size(pos2(x, y), size), self.colours.border.gamma_multiply(0.7));
        }
        self.painter.add(dots);
    }

    pub fn header(self, item: &Item) {
        let (rect, colours) = (item.rect, self.colours);
        let y = rect.top() + HEADER / 2.0;
        let icon = match item.sort {
            Sort::Node(kind) => theme::kind_icon(Some(kind)),
            Sort::Group => theme::kind_icon(None),
            Sort::Edge if item.pins.iter().all(|pin| pin.facing.x > 0.0) => glyph::SIGN_IN,
            Sort::Edge => glyph::SIGN_OUT,
        };
        let centred = |x: f32| (pos2(x, y), Align2::CENTER_CENTER);
        self.text(centred(rect.left() + 21.0), icon, theme::icons(20.0), tint(colours, item.sort), 40.0);
        let (left, width) = (rect.left() + 39.0, rect.width() - 64.0);
        self.text((pos2(left, y - 8.0), Align2::LEFT_CENTER), &item.title, theme::strong(13.5), colours.text, width);
        let small = FontId::proportional(11.0);
        self.text((pos2(left, y + 9.0), Align2::LEFT_CENTER), &item.subtitle, small, colours.weak, width);
        if let Some(severity) = item.severity {
            let (sign, colour) = (theme::severity_icon(severity), colours.of_severity(severity));
            self.text(centred(rect.right() - 16.0), sign, theme::filled_icons(15.0), colour, 40.0);
        }
    }

    pub fn symbol(self, item: &Item, Symbol { model, placement, caption: (caption, align) }: &Symbol) {
        let colours = self.colours;
        let write = |text: &str, at: Pos2, size: f32, colour: Color32| {
            self.text((at, Align2::CENTER_CENTER), text, theme::strong(size.min(48.0) * 0.85), colour, 200.0);
        };
        symbol::draw(self.painter, colours, &model.interface.icon.shapes, (*placement, 1.6), write);
        let line =
            |y: f32| (pos2(align.pos_in_rect(caption).x, caption.top() + y), Align2([align.x(), egui::Align::Center]));
        self.text(line(8.0), &item.title, theme::strong(12.5), colours.text, 160.0);
        self.text(line(22.0), &item.subtitle, FontId::proportional(11.0), colours.weak, 160.0);
        if let Some(severity) = item.severity {
            let (sign, at) = (theme::severity_icon(severity), item.rect.right_bottom() - vec2(8.0, 8.0));
            self.text(
                (at, Align2::CENTER_CENTER),
                sign,
                theme::filled_icons(14.0),
                colours.of_severity(severity),
                40.0,
            );
        }
    }

    /// The name stands beside its pin, and the live value beside the name.
    pub fn row(self, item: &Item, pin: &Pin, reading: &str) {
        let is_left = pin.facing.x < 0.0;
        let (inwards, anchor) = if is_left { (1.0, Align2::LEFT_CENTER) } else { (-1.0, Align2::RIGHT_CENTER) };
        let at = |depth: f32| (pin.at + vec2(inwards * (13.0 + depth), 0.0), anchor);
        let (width, colours) = (item.rect.width() - 26.0, self.colours);
        let colour = if pin.nature == Nature::Missing { colours.error } else { colours.text };
        let taken = self.text(at(0.0), &pin.label, FontId::proportional(12.5), colour, width - 60.0) + 10.0;
        self.text(at(taken), reading, FontId::monospace(11.0), colours.weak, width - taken);
    }

    /// Each type of signal has a shape as well as a colour, and a physical port is a ring round a dot. A pin is hollow
    /// until it is wired.
    pub fn pin(self, pin: &Pin, emphasis: Emphasis) {
        let (at, colour) = (pin.at, colour_of(self.colours, &pin.nature));
        let colour = if emphasis == Emphasis::Faded { colour.lerp_to_gamma(self.colours.card, 0.7) } else { colour };
        match emphasis {
            Emphasis::Lit => _ = self.painter.circle_filled(at, 11.0, colour.gamma_multiply(0.3)),
            Emphasis::Hidden => return,
            Emphasis::Plain | Emphasis::Faded => {}
        }
        let (fill, stroke) = (if pin.is_wired { colour } else { self.colours.card }, Stroke::new(1.6, colour));
        let polygon = |corners: &[(f32, f32)]| {
            Shape::convex_polygon(corners.iter().map(|&(x, y)| at + vec2(x, y)).collect(), fill, stroke)
        };
        self.painter.add(match pin.nature {
            Nature::Signal(Type::Boolean) => polygon(&[(-4.0, -4.0), (4.0, -4.0), (4.0, 4.0), (-4.0, 4.0)]),
            Nature::Signal(Type::Integer) => polygon(&[(0.0, -5.5), (5.5, 0.0), (0.0, 5.5), (-5.5, 0.0)]),
            Nature::Signal(Type::Enumeration(_)) => polygon(&[(-4.0, -5.0), (5.5, 0.0), (-4.0, 5.0)]),
            Nature::Signal(Type::Event) => {
                self.painter.circle(at, 7.0, fill, Stroke::new(1.4, colour));
                return self.bolt(at, 10.0, if pin.is_wired { self.colours.ground } else { colour });
            }
            Nature::Physical(_) | Nature::Bond => {
                self.painter.circle(at, 5.0, self.colours.ground, Stroke::new(1.2, colour));
                Shape::circle_filled(at, if pin.is_wired { 3.0 } else { 1.2 }, colour)
            }
            _ => egui::epaint::CircleShape { center: at, radius: 4.5, fill, stroke }.into(),
        });
    }

    fn bolt(self, at: Pos2, size: f32, colour: Color32) {
        self.text((at, Align2::CENTER_CENTER), glyph::LIGHTNING, theme::filled_icons(size), colour, 40.0);
    }

    /// A signal has an arrow, an event two, a physical connection is thicker and has none, and a bond ends in a half arrow.
    pub fn link(self, link: &Link, forks: &[Pos2], emphasis: Emphasis) {
        let colours = self.colours;
        let colour = link.severity.map_or(colour_of(colours, &link.nature), |severity| colours.of_severity(severity));
        let line = routing::rounded(&link.route, forks);
        let is_physical = matches!(link.nature, Nature::Physical(_));
        let width = if is_physical { 2.8 } else { 1.8_f32 }.max(1.0 / self.zoom);
        if emphasis == Emphasis::Lit || link.severity.is_some() {
            let glow = if emphasis == Emphasis::Lit {
                colours.accent.gamma_multiply(0.55)
            } else {
                colour.gamma_multiply(0.25)
            };
            self.painter.line(line.clone(), Stroke::new(width + 6.0, glow));
        }
        let stroke = Stroke::new(width, colour);
        if link.is_of_variant {
            self.painter.extend(Shape::dashed_line(&line, stroke, 7.0, 4.0));
        } else {
            self.painter.line(line, stroke);
        }
        // Only where there is a dot do crossing wires join.
        link.forks.iter().for_each(|&fork| _ = self.painter.circle_filled(fork, width + 1.8, colour));
        let [from, to] = link.longest_part();
        let ahead = (to - from).normalized();
        if link.nature == Nature::Bond {
            // By custom the barb lies below the bond, or left of an upright one.
            let aside = [ahead.rot90(), -ahead.rot90()]
                .into_iter()
                .max_by(|a, b| (a.y - a.x * 0.01).total_cmp(&(b.y - b.x * 0.01)));
            self.painter.line_segment([to, to - ahead * 13.0 + aside.unwrap_or_default() * 8.0], stroke);
        } else if !is_physical && from.distance(to) > 30.0 {
            let (middle, ahead) = (from.lerp(to, 0.5), ahead * 4.5);
            let places = if link.nature == Nature::Signal(Type::Event) { &[-0.9, 0.9][..] } else { &[0.0] };
            for at in places.iter().map(|&place| middle + ahead * place) {
                let corners = vec![at + ahead, at - ahead - ahead.rot90(), at - ahead + ahead.rot90()];
                self.painter.add(Shape::convex_polygon(corners, colour, Stroke::NONE));
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emphasis {
    Plain,
    Lit,
    Faded,
    Hidden,
}
