//! A growing list of numbers that is quick to draw at any scale.

use std::ops::Range;

use lockstep_model::Time;

/// How many entries of one level of a summary make one of the next.
const FAN: usize = 16;
const EMPTY: (f64, f64) = (f64::INFINITY, f64::NEG_INFINITY);

#[derive(Clone, Debug, Default)]
pub(crate) struct Series {
    values: Vec<f64>,
    /// Level `k` has the least and the greatest value of each whole block of `FAN^(k+1)` values.
    summary: Vec<Vec<(f64, f64)>>,
}

fn widen(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (a.0.min(b.0), a.1.max(b.1))
}

impl Series {
    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn push(&mut self, value: f64) {
        self.values.push(value);
        let (mut level, mut length) = (0, self.values.len());
        while length % FAN == 0 {
            let block = self.extremes_at(level, length - FAN..length);
            if level == self.summary.len() {
                self.summary.push(Vec::new());
            }
            self.summary[level].push(block);
            (level, length) = (level + 1, length / FAN);
        }
    }

    /// Level zero is the values themselves.
    fn extremes_at(&self, level: usize, range: Range<usize>) -> (f64, f64) {
        match level.checked_sub(1) {
            None => self.values[range].iter().fold(EMPTY, |all, &value| widen(all, (value, value))),
            Some(level) => self.summary[level][range].iter().copied().fold(EMPTY, widen),
        }
    }

    fn extremes(&self, Range { mut start, mut end }: Range<usize>) -> (f64, f64) {
        let (mut all, mut level) = (EMPTY, 0);
        while start.div_ceil(FAN) < end / FAN {
            all = widen(all, self.extremes_at(level, start..start.next_multiple_of(FAN)));
            all = widen(all, self.extremes_at(level, end / FAN * FAN..end));
            (start, end, level) = (start.div_ceil(FAN), end / FAN, level + 1);
        }
        widen(all, self.extremes_at(level, start..end))
    }

    /// See [`crate::trace::Trace::outline`]. `until` counts the values up to a time. With `held_to` they are steps, of
    /// which the last ends there.
    pub(crate) fn outline(
        &self,
        time_of: impl Fn(usize) -> Time,
        until: impl Fn(Time) -> usize,
        held_to: Option<Time>,
        view: Range<Time>,
        pixels: usize,
    ) -> Vec<[f64; 2]> {
        let mut index = until(view.start - Time::TICK).saturating_sub(1);
        let end = (until(view.end) + 1).min(self.values.len());
        let pixel = Time::from_nanos(((view.end - view.start).nanos() / pixels.max(1) as i64).max(1));

        let mut line: Vec<[f64; 2]> = Vec::new();
        let mut add = |time: Time, value: f64| {
            let held = line.last().filter(|last| held_to.is_some() && last[1] != value);
            line.extend(held.map(|last| [time.seconds(), last[1]]));
            line.push([time.seconds(), value]);
        };
        while index < end {
            let pixel_end = until(time_of(index).next_on_grid(view.start, pixel) - Time::TICK).clamp(index + 1, end);
            if pixel_end - index <= 4 {
                (index..pixel_end).for_each(|index| add(time_of(index), self.values[index]));
            } else {
                let (first, last) = (self.values[index], self.values[pixel_end - 1]);
                let (least, greatest) = self.extremes(index..pixel_end);
                let (early, late) = if first <= last { (least, greatest) } else { (greatest, least) };
                add(time_of(index), first);
                if early != first {
                    add(time_of(index), early);
                }
                if late != last {
                    add(time_of(pixel_end - 1), late);
                }
                add(time_of(pixel_end - 1), last);
            }
            index = pixel_end;
        }
        if let (Some(time), Some(&value), true) = (held_to, self.values.last(), end == self.values.len()) {
            add(time, value);
        }
        line
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summaries_agree_with_a_plain_scan() {
        let (mut random, mut series) = (fastrand::Rng::with_seed(3), Series::default());
        (0..9000).for_each(|_| series.push(random.f64()));
        for _ in 0..500 {
            let start = random.usize(0..9000);
            let range = start..random.usize(start..=9000);
            let scanned = series.values[range.clone()].iter().fold(EMPTY, |all, &value| widen(all, (value, value)));
            assert_eq!(series.extremes(range), scanned);
        }
    }
}
