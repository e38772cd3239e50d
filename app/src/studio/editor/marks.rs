//! What is drawn round and under the text of a source: line numbers, matches and problems.

use std::ops::Range;

use egui::text::CCursor;
use egui::{Align2, Color32, FontId, Galley, Painter, Pos2, Rect, Shape, Stroke, pos2, vec2};
use lockstep_core::studio::model::Diagnostic;

use crate::studio::theme::{self, Colours};

/// Text that has been laid out on screen. It is not wrapped, so each row is a line.
pub struct Page<'a> {
    pub galley: &'a Galley,
    pub origin: Pos2,
    pub colours: &'static Colours,
}

impl Page<'_> {
    pub fn cursor(&self, byte: usize) -> CCursor {
        let text = self.galley.text();
        CCursor::new(text[..text.floor_char_boundary(byte)].chars().count())
    }

    fn line(&self, row: usize) -> Rect {
        self.galley.rows.get(row).map_or(Rect::NOTHING, |row| row.rect().translate(self.origin.to_vec2()))
    }

    /// The first line's worth of a range, and at least the width of a character.
    pub fn rect(&self, bytes: &Range<usize>) -> Rect {
        let text = self.galley.text();
        let start = text.floor_char_boundary(bytes.start);
        let line_end = text[start..].find('\n').map_or(text.len(), |length| start + length);
        let [first, last] =
            [start, bytes.end.clamp(start, line_end)].map(|at| self.galley.pos_from_cursor(self.cursor(at)));
        first.with_max_x(last.left().max(first.left() + 8.0)).translate(self.origin.to_vec2())
    }

    pub fn row_of(&self, cursor: CCursor) -> usize {
        self.galley.layout_from_cursor(cursor).row
    }

    pub fn tinted_line(&self, row: usize, across: Rect, colour: Color32) -> Shape {
        Shape::rect_filled(Rect::from_x_y_ranges(across.x_range(), self.line(row).y_range()), 0, colour)
    }

    pub fn lines_beside(&self, gutter: Rect) -> impl Iterator<Item = (usize, Rect)> {
        let lines = (0..self.galley.rows.len()).map(|row| (row, self.line(row)));
        lines.filter(move |(_, line)| line.y_range().intersects(gutter.y_range()))
    }

    /// Points from the gutter at the line where a run has paused.
    pub fn arrow(&self, painter: &Painter, row: usize, gutter: Rect, colour: Color32) {
        let tip = pos2(gutter.right(), self.line(row).center().y);
        let corners = vec![tip + vec2(-7.0, -5.0), tip, tip + vec2(-7.0, 5.0)];
        painter.add(Shape::convex_polygon(corners, colour, Stroke::NONE));
    }

    pub fn line_numbers(&self, painter: &Painter, gutter: Rect, current: Option<usize>, marked: &[(Rect, Color32)]) {
        painter.rect_filled(gutter, 0, self.colours.ground);
        for (row, line) in self.lines_beside(gutter) {
            let mark = marked.iter().find(|(rect, _)| line.y_range().contains(rect.center().y));
            let plain = if current == Some(row) { self.colours.text } else { self.colours.weak.gamma_multiply(0.7) };
            let (at, font) = (pos2(gutter.right() - 10.0, line.center().y), FontId::monospace(12.0));
            painter.text(at, Align2::RIGHT_CENTER, row + 1, font, mark.map_or(plain, |mark| mark.1));
        }
    }

    /// Underlines a problem, and with `says` writes its cause after the end of the line.
    pub fn problem(&self, painter: &Painter, rect: Rect, problem: &Diagnostic, says: bool) {
        let colour = self.colours.of_severity(problem.severity);
        let rect = rect.intersect(painter.clip_rect().expand(4.0));
        let zigzag = (0..=(rect.width() / 2.5) as usize)
            .map(|step| rect.left_bottom() + vec2(step as f32 * 2.5, if step % 2 == 0 { -0.5 } else { -2.5 }));
        painter.line(zigzag.collect(), Stroke::new(1.1, colour));
        let line = self.line(self.row_of(self.galley.cursor_from_pos(rect.center() - self.origin)));
        if says {
            let (at, font) = (pos2(line.right() + 24.0, line.center().y), FontId::proportional(theme::SMALL));
            let room = painter.clip_rect().right() - at.x - 8.0;
            let cause = crate::studio::widgets::elided(painter, &problem.message.replace('`', ""), font, colour, room);
            painter.galley(at - vec2(0.0, cause.size().y / 2.0), cause, colour);
        }
    }
}
