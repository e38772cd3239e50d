//! The results of a run, stored by column for drawing and scrubbing.

use std::ops::Range;
use std::sync::Arc;

use lockstep_model::Time;

use crate::master::Batch;
use crate::plan::Column;

/// How many entries of one level of a summary make one of the next.
const FAN: usize = 16;

#[derive(Clone, Debug)]
pub struct Trace {
    columns: Arc<[Column]>,
    times: Vec<Time>,
    series: Vec<Series>,
}

#[derive(Clone, Debug, Default)]
struct Series {
    /// For a discrete signal, the row of each value: only changes are kept. A continuous one has a value in every row.
    changes: Option<Vec<usize>>,
    values: Vec<f64>,
    /// Level `k` has the least and the greatest value of each whole block of `FAN^(k+1)` values.
    summary: Vec<Vec<(f64, f64)>>,
}

const EMPTY: (f64, f64) = (f64::INFINITY, f64::NEG_INFINITY);

fn widen(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (a.0.min(b.0), a.1.max(b.1))
}

impl Series {
    fn push(&mut self, row: usize, value: f64) {
        if let Some(changes) = &mut self.changes {
            if self.values.last() == Some(&value) {
                return;
            }
            changes.push(row);
        }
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

    fn row_of(&self, index: usize) -> usize {
        self.changes.as_ref().map_or(index, |changes| changes[index])
    }

    /// How many values lie in the first `rows` rows.
    fn count_in(&self, rows: usize) -> usize {
        self.changes.as_ref().map_or(rows, |changes| changes.partition_point(|&row| row < rows))
    }
}

impl Trace {
    pub fn new(columns: Arc<[Column]>) -> Self {
        let series = |column: &Column| Series { changes: (!column.continuous).then(Vec::new), ..Series::default() };
        Self { series: columns.iter().map(series).collect(), columns, times: Vec::new() }
    }

    pub fn append(&mut self, batch: &Batch) {
        for (time, values) in batch.rows() {
            self.series.iter_mut().zip(values).for_each(|(series, &value)| series.push(self.times.len(), value));
            self.times.push(time);
        }
    }

    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }

    pub fn times(&self) -> &[Time] {
        &self.times
    }

    /// Roughly the bytes that it holds.
    pub fn memory(&self) -> usize {
        let words = |series: &Series| series.values.len() * if series.changes.is_some() { 2 } else { 1 };
        9 * (self.times.len() + self.series.iter().map(words).sum::<usize>())
    }

    pub fn value(&self, column: usize, row: usize) -> f64 {
        let series = &self.series[column];
        series.values[series.count_in(row + 1) - 1]
    }

    /// The value after the events at `time`: interpolated if continuous, and held otherwise and beyond the end.
    pub fn value_at(&self, column: usize, time: Time) -> Option<f64> {
        let row = self.times.partition_point(|&known| known <= time).checked_sub(1)?;
        let value = self.value(column, row);
        Some(match self.times.get(row + 1).filter(|_| self.columns[column].continuous) {
            Some(&next) => {
                let share = (time - self.times[row]).seconds() / (next - self.times[row]).seconds();
                value + share * (self.value(column, row + 1) - value)
            }
            None => value,
        })
    }

    /// A line of `[seconds, value]` that looks like the signal when `view` is drawn `pixels` wide. It has a few points
    /// for each pixel however long the run, and loses no spike. A discrete signal comes as steps.
    pub fn outline(&self, column: usize, view: Range<Time>, pixels: usize) -> Vec<[f64; 2]> {
        let series = &self.series[column];
        let until = |time: Time| series.count_in(self.times.partition_point(|&known| known <= time));
        let mut index = until(view.start - Time::TICK).saturating_sub(1);
        let end = (until(view.end) + 1).min(series.values.len());
        let pixel = Time::from_nanos(((view.end - view.start).nanos() / pixels.max(1) as i64).max(1));
        let time_of = |index: usize| self.times[series.row_of(index)];

        let mut line: Vec<[f64; 2]> = Vec::new();
        let mut add = |time: Time, value: f64| {
            let held = line.last().filter(|last| series.changes.is_some() && last[1] != value);
            line.extend(held.map(|last| [time.seconds(), last[1]]));
            line.push([time.seconds(), value]);
        };
        while index < end {
            let pixel_end = until(time_of(index).next_on_grid(view.start, pixel) - Time::TICK).clamp(index + 1, end);
            if pixel_end - index <= 4 {
                (index..pixel_end).for_each(|index| add(time_of(index), series.values[index]));
            } else {
                let (first, last) = (series.values[index], series.values[pixel_end - 1]);
                let (least, greatest) = series.extremes(index..pixel_end);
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
        if let (Some(&time), Some(&value), true) = (self.times.last(), series.values.last(), end == series.values.len())
            && series.changes.is_some()
        {
            add(time, value);
        }
        line
    }
}

#[cfg(test)]
mod tests {
    use lockstep_model::Type;

    use super::*;
    use crate::plan::Slot;

    /// The same values in a continuous and in a discrete column, one row each millisecond.
    fn trace(values: &[f64]) -> Trace {
        let slot = Slot { unit: 0, variable: 0 };
        let column = |continuous| Column { name: String::new(), slot, ty: Type::Real, continuous, unit: String::new() };
        let mut trace = Trace::new([column(true), column(false)].into());
        trace.append(&Batch {
            times: (0..values.len() as i64).map(Time::from_millis).collect(),
            values: values.iter().flat_map(|&value| [value, value]).collect(),
            ..Batch::default()
        });
        trace
    }

    #[test]
    fn summaries_agree_with_a_plain_scan() {
        let mut random = fastrand::Rng::with_seed(3);
        let values: Vec<f64> = (0..9000).map(|_| random.f64()).collect();
        let trace = trace(&values);
        for _ in 0..500 {
            let start = random.usize(0..9000);
            let range = start..random.usize(start..=9000);
            let scanned = values[range.clone()].iter().fold(EMPTY, |all, &value| widen(all, (value, value)));
            assert_eq!(trace.series[0].extremes(range), scanned);
        }
    }

    #[test]
    fn an_outline_is_short_and_keeps_a_spike() {
        let mut values = vec![0.0; 200_000];
        values[123_457] = -7.0;
        let trace = trace(&values);
        assert_eq!(trace.series[1].values, [0.0, -7.0, 0.0]);
        for column in [0, 1] {
            let line = trace.outline(column, Time::ZERO..Time::from_millis(200_000), 100);
            assert!(line.len() <= 400);
            assert!(line.iter().any(|&[time, value]| value == -7.0 && (time - 123.457).abs() <= 2.0));
            assert_eq!(line.last(), Some(&[199.999, 0.0]));
        }
    }

    #[test]
    fn discrete_signals_step_and_continuous_ones_slope() {
        let trace = trace(&[0.0, 2.0, 2.0]);
        let between = Time::from_nanos(500_000);
        assert_eq!((trace.value_at(0, between), trace.value_at(1, between)), (Some(1.0), Some(0.0)));
        let steps = trace.outline(1, Time::ZERO..Time::from_millis(2), 100);
        assert_eq!(steps, [[0.0, 0.0], [0.001, 0.0], [0.001, 2.0], [0.002, 2.0]]);
    }
}
