//! One thing on the canvas, laid out: a box with rows of pins, or a model's own icon with pins round it.

use std::sync::Arc;

use egui::{Align2, Pos2, Rect, Vec2, pos2, vec2};
use lockstep_core::studio::Compiled;
use lockstep_core::studio::model::{Kind, Severity};

use super::pins::{End, Nature, Pin};
use crate::studio::symbol::Placement;

pub const HEADER: f32 = 44.0;
pub const ROW: f32 = 24.0;
/// Above the first row and below the last.
pub const PADDING: f32 = 4.0;
/// Room for a live value beside a pin's name.
const READING: f32 = 92.0;
const ICON: f32 = 72.0;
/// An element of a bond graph is a few letters.
const LETTERS: f32 = 48.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Node(Kind),
    Group,
    /// Stands for all that lies outside the group on show.
    Edge,
}

#[derive(Clone)]
pub struct Item {
    pub path: String,
    pub sort: Sort,
    pub title: String,
    pub subtitle: String,
    pub rect: Rect,
    pub pins: Vec<Pin>,
    pub severity: Option<Severity>,
    pub symbol: Option<Symbol>,
}

#[derive(Clone)]
pub struct Symbol {
    pub model: Arc<Compiled>,
    pub placement: Placement,
    /// Where the title and the subtitle stand, and how they are aligned in that.
    pub caption: (Rect, Align2),
}

fn width_of(text: &str, each: f32) -> f32 {
    text.chars().count() as f32 * each
}

impl Item {
    /// Without a place or pins yet.
    pub fn new(path: &str, sort: Sort, title: &str, subtitle: String) -> Self {
        let (path, title) = (path.to_owned(), title.to_owned());
        Self { path, sort, title, subtitle, rect: Rect::NOTHING, pins: Vec::new(), severity: None, symbol: None }
    }

    pub fn box_width(&self, pins: &[Pin]) -> f32 {
        let labels = pins.iter().map(|pin| width_of(&pin.label, 7.0) + READING + 24.0);
        let width = labels.fold(width_of(&self.title, 8.0).max(width_of(&self.subtitle, 6.0)) + 66.0, f32::max);
        (width / ROW).ceil().clamp(8.0, 14.0) * ROW
    }

    /// Inputs are on the left and outputs on the right. Physical ports that face no way yet take turns.
    /// With `side`, all are there.
    pub fn into_box(self, corner: Pos2, mut pins: Vec<Pin>, side: Option<Vec2>) -> Self {
        pins.sort_by_key(|pin| pin.end);
        let size = vec2(self.box_width(&pins), HEADER + pins.len() as f32 * ROW + 2.0 * PADDING);
        let (rect, mut next) = (Rect::from_min_size(corner, size), Vec2::LEFT);
        for (row, pin) in pins.iter_mut().enumerate() {
            pin.facing = side.unwrap_or(match pin.end {
                End::To => Vec2::LEFT,
                End::From => Vec2::RIGHT,
                End::Either if pin.facing != Vec2::ZERO => pin.facing,
                End::Either => next,
            });
            next = if pin.end == End::Either { -next } else { next };
            let y = rect.top() + HEADER + PADDING + (row as f32 + 0.5) * ROW;
            pin.at = pos2(rect.center().x + pin.facing.x * size.x / 2.0, y);
        }
        Self { rect, pins, ..self }
    }

    /// Each pin goes to the nearest point of the edge. Those that the model does not place share its left and right.
    pub fn into_symbol(self, corner: Pos2, mut pins: Vec<Pin>, model: &Arc<Compiled>, turn: u8) -> Self {
        let is_lettered = pins.iter().any(|pin| pin.nature == Nature::Bond);
        let rect = Rect::from_min_size(corner, Vec2::splat(if is_lettered { LETTERS } else { ICON }));
        let (placement, places) = (Placement { rect, turn }, &model.interface.icon.places);
        let mut unplaced = [0_usize; 2];
        for pin in &mut pins {
            let [x, y] = places.get(&pin.label).copied().unwrap_or_else(|| {
                let is_right = pin.end == End::From || (pin.end == End::Either && unplaced[0] > unplaced[1]);
                let count = &mut unplaced[usize::from(is_right)];
                *count += 1;
                [if is_right { 100.0 } else { -100.0 }, [0.0, 67.0, -67.0, 33.0, -33.0][(*count - 1) % 5]]
            });
            let along = |value: f32| (value.clamp(-99.0, 99.0) * 0.03).round() / 0.03;
            let (edge, facing) = if x.abs() >= y.abs() {
                ([100_f32.copysign(x), along(y)], [100_f32.copysign(x), 0.0])
            } else {
                ([along(x), 100_f32.copysign(y)], [0.0, 100_f32.copysign(y)])
            };
            (pin.at, pin.facing) =
                (placement.point(edge).round(), (placement.point(facing) - rect.center()).normalized());
        }
        let symbol = Symbol { model: model.clone(), placement, caption: (rect, Align2::CENTER_BOTTOM) };
        let mut item = Self { rect, pins, symbol: Some(symbol), ..self };
        item.place_caption(&item.pins.iter().map(|pin| pin.facing).collect::<Vec<_>>());
        item
    }

    /// Puts a symbol's caption on the first side that no wire leaves in, or else at a corner.
    pub fn place_caption(&mut self, taken: &[Vec2]) {
        let Some(symbol) = &mut self.symbol else { return };
        let size = vec2(
            width_of(&self.title, 7.5).max(width_of(&self.subtitle, 6.2)).min(160.0),
            if self.subtitle.is_empty() { 16.0 } else { 30.0 },
        );
        let mut sides = [
            (Vec2::UP, Align2::CENTER_BOTTOM),
            (Vec2::DOWN, Align2::CENTER_TOP),
            (Vec2::RIGHT, Align2::LEFT_CENTER),
            (Vec2::LEFT, Align2::RIGHT_CENTER),
        ];
        // A schematic is read along its wires, and a bond graph hangs down from its junctions.
        if self.rect.width() == ICON {
            sides.swap(1, 2);
        }
        let free = sides.into_iter().find(|(side, _)| taken.iter().all(|way| way.dot(*side) < 0.55));
        let (side, align) = free.unwrap_or((vec2(0.6, -0.6), Align2::LEFT_BOTTOM));
        symbol.caption = (align.anchor_size(self.rect.center() + side * (self.rect.width() / 2.0 + 3.0), size), align);
    }

    /// With its caption.
    pub fn extent(&self) -> Rect {
        self.symbol.as_ref().map_or(self.rect, |symbol| self.rect.union(symbol.caption.0))
    }

    /// A pin is easier to hit than it looks.
    pub fn reach(&self, pin: &Pin) -> Rect {
        match self.symbol {
            Some(_) => Rect::from_center_size(pin.at + pin.facing * 2.0, Vec2::splat(20.0)),
            None => Rect::from_center_size(pin.at, vec2(28.0, ROW)),
        }
    }
}
