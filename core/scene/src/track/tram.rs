//! Draws a tram as three cars, and the signs of accidents.

use lockstep_model::Time;
use lockstep_model::scene::Point;

use super::journey::{Fate, Place};
use super::path::{Pose, ease};
use super::pen::*;
use super::plan::Plan;
use crate::picture::{Area, Colour, Font};
use crate::text::{clipped, text_width};

pub const LENGTH: f64 = 10.6;
const HEIGHT: f64 = 2.3;
/// How far behind the front each car begins and ends.
const CARS: [(f64, f64); 3] = [(0.0, 2.8), (3.0, 8.2), (8.4, LENGTH)];
/// How far each car of a wreck is thrown aside, and turned.
const WRECK: [(f64, f64); 3] = [(1.9, 0.75), (0.55, 0.2), (0.0, -0.25)];

pub fn draw(pen: &mut Pen, plan: &Plan, place: &Place, time: Time, name: &str, colour: Colour) {
    let thrown = if let Fate::Derailed(since) = place.fate { ease(0.4 + (time - since).seconds() / 0.5) } else { 0.0 };
    let opacity = |back: f64| if let Fate::Left(rolled) = place.fate { 1.0 - (rolled - back) / 2.5 } else { 1.0 };
    let up = place.pose(plan, 0.0, LENGTH).up();
    let poses = [0, 1, 2].map(|car| {
        let pose = place.pose(plan, CARS[car].0, CARS[car].1).moved(0.0, WRECK[car].0 * thrown * up);
        Pose { angle: pose.angle + WRECK[car].1 * thrown * up, ..pose }
    });
    let half = CARS.map(|(from, to)| (to - from) / 2.0);
    for car in 0..2 {
        pen.opacity = opacity(CARS[car].1 - 1.5);
        let bellows = vec![poses[car].offset(0.3 - half[car], 0.0), poses[car + 1].offset(half[car + 1] - 0.3, 0.0)];
        pen.band(bellows.clone(), HEIGHT + 0.1, DARK);
        pen.band(bellows, HEIGHT - 0.7, RAIL);
    }
    let ink = colour.ink();
    for car in [2, 1, 0] {
        pen.opacity = opacity(CARS[car].0 + half[car] - 1.4);
        let (pose, end, top) = (poses[car], half[car], HEIGHT / 2.0);
        let put = |points: &[Point]| points.iter().map(|&(x, y)| pose.offset(x, y * up)).collect::<Vec<_>>();
        let window = |x: f64| put(&[(x, 0.0), (x + 0.65, 0.0), (x + 0.65, 0.8), (x, 0.8)]);
        let body = match car {
            0 => put(&[
                (end, 0.0),
                (end - 0.2, 0.4),
                (end - 0.7, 1.0),
                (end - 1.1, top),
                (-end, top),
                (-end, -top),
                (end - 0.4, -top),
                (end - 0.08, -0.85),
            ]),
            _ => put(&rounded_box(2.0 * end, HEIGHT, if car == 1 { 0.15 } else { 0.4 })),
        };
        pen.outline(body.clone(), 0.35, DARK);
        pen.fill(body, colour);
        match car {
            0 => {
                pen.fill(window(0.25 - end), ink);
                pen.fill(put(&[(-0.25, 0.0), (end - 0.3, 0.0), (end - 0.9, 0.8), (-0.25, 0.8)]), ink);
                pen.disc(pose.offset(end - 0.45, -0.55 * up), 0.22, WHITE);
            }
            1 => {
                let room = 2.0 * end - 0.3;
                let size = (room / text_width(name, 1.0, Font::Strong)).clamp(0.9, 1.6);
                pen.text(&clipped(name, size, Font::Strong, room + 0.01), pose, size, Font::Strong, ink);
            }
            _ => [-0.75, 0.15].into_iter().for_each(|x| pen.fill(window(x), ink)),
        }
    }
}

/// Rings a place, and says what happened there on a sign that stays on the panel and clear of those in `signs`.
pub fn alarm(pen: &mut Pen, at: Point, words: &str, panel: Area, signs: &mut Vec<Area>) {
    const SIZE: f64 = 1.8;
    const RING: f64 = 3.4;
    let (width, height) = (text_width(words, SIZE, Font::Strong) + 5.0, 3.6);
    let x = at.0.min(panel.max.0 - width / 2.0 - 0.5).max(panel.min.0 + width / 2.0 + 0.5);
    let area = |y: f64| Area::around((x, y), (width, height));
    let is_free = |&y: &f64| {
        let Area { min, max } = area(y);
        !signs.iter().any(|sign| sign.min.0 < max.0 && min.0 < sign.max.0 && sign.min.1 < max.1 && min.1 < sign.max.1)
    };
    let rows = || (0..8).flat_map(|row| [1.0, -1.0].map(|side| at.1 + side * (RING + 3.0 + 4.0 * f64::from(row))));
    let fits = |y: &f64| panel.min.1 <= area(*y).min.1 && area(*y).max.1 <= panel.max.1;
    let Some(y) = rows().filter(fits).chain(rows()).find(is_free) else { return };
    signs.push(area(y));

    let ring = Pose::level(at).place(&rounded_box(2.0 * RING, 2.0 * RING, RING));
    pen.outline(ring.clone(), 0.8, DARK);
    pen.outline(ring, 0.45, WARNING);
    pen.band(vec![(at.0, at.1 + RING.copysign(y - at.1)), (at.0, y)], 0.45, WARNING);
    let sign = Pose::level((x, y));
    let plate = sign.place(&rounded_box(width, height, 0.6));
    pen.fill(plate.clone(), ALARM);
    pen.outline(plate, 0.3, WARNING);
    let symbol = sign.moved(2.3 - width / 2.0, 0.0);
    pen.fill(symbol.place(&[(-1.45, -1.2), (1.45, -1.2), (0.0, 1.35)]), WARNING);
    pen.line(symbol.place(&[(0.0, 0.45), (0.0, -0.3)]), 0.32, DARK);
    pen.disc(symbol.offset(0.0, -0.8), 0.19, DARK);
    pen.text(words, sign.moved(1.7, 0.0), SIZE, Font::Strong, WHITE);
}
