//! The box with the latest events in words.

use lockstep_model::Time;
use lockstep_model::scene::Anchor;

use crate::boards::{ALARM, Board, PADDING, PITCH, WHITE, clock, cross, text, violations};
use crate::formulas::{Bound, Moment};
use crate::picture::{Colour, Font, Form};
use crate::template::Template;
use crate::text::{clipped, text_width};

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub time: Time,
    pub text: String,
    pub is_alarm: bool,
    /// Of a dot before it.
    pub colour: Option<Colour>,
}

impl Board {
    /// The oldest that fits is at the top.
    pub(crate) fn log(&self, entries: &[(Bound, Template)], mut events: Vec<Event>, moment: &Moment<'_>) -> Vec<Form> {
        let (width, height) = self.area.extent();
        let size = self.text_size.unwrap_or((width / 28.0).min(height / (PITCH + PADDING)));
        let rows = self.rows(size);
        for (when, words) in entries {
            let history = moment.history(when);
            let past = &history[..history.partition_point(|(time, _)| *time <= moment.time)];
            for &(time, _) in past.iter().rev().filter(|(_, value)| *value > 0.0).take(rows) {
                events.push(Event { time, text: words.fill(&moment.at(time)), is_alarm: false, colour: None });
            }
        }
        events.extend(violations(moment).map(|(time, judgement)| Event {
            time,
            text: format!("Violated: {}", judgement.name),
            is_alarm: true,
            colour: None,
        }));
        events.sort_by_key(|event| event.time);
        let shown = &events[events.len().saturating_sub(rows)..];

        let clocks = shown.iter().map(|event| clock(event.time).len()).max().unwrap_or(0).max("00.00 s".len());
        let clock_end = self.area.min.0 + PADDING * size + text_width(&"0".repeat(clocks), 0.85 * size, Font::Code);
        let (mark, start) = (clock_end + 0.8 * size, clock_end + 1.55 * size);
        let mut forms = self.frame(0.5 * size, self.fill, self.edge);
        for (index, event) in shown.iter().enumerate() {
            let (y, is_newest) = (self.row(index, size), Some(event.time) == shown.last().map(|last| last.time));
            let ink = if event.is_alarm { WHITE } else { self.ink.faded(if is_newest { 1.0 } else { 0.74 }) };
            if event.is_alarm {
                forms.push(self.band(y, size, ALARM));
                forms.extend(cross((mark, y), 0.85 * size, ink));
            } else {
                forms.extend(is_newest.then(|| self.band(y, size, self.ink.faded(0.1))));
                forms.extend(event.colour.map(|colour| Form::Disc { centre: (mark, y), radius: 0.28 * size, colour }));
            }
            let font = if is_newest || event.is_alarm { Font::Strong } else { Font::Regular };
            let room = self.area.max.0 - PADDING * size - start;
            let fitted = (room / text_width(&event.text, 1.0, font)).clamp(0.8 * size, size);
            forms.push(text(
                clock(event.time),
                (clock_end, y),
                Anchor::Right,
                0.85 * size,
                Font::Code,
                ink.faded(0.85),
            ));
            forms.push(text(clipped(&event.text, fitted, font, room), (start, y), Anchor::Left, fitted, font, ink));
        }
        forms
    }
}
