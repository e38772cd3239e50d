//! Finds the first instant within a step at which a comparison or a rounding changes.

use super::projection::Projection;
use super::step::{Curve, Stride, evaluate, greater};
use super::{Dynamics, Instant, Latch};

/// How closely a crossing is located, in seconds.
const PRECISION: f64 = 1e-15;
/// The smallest part of a step that is searched for two crossings.
const FINEST_FRACTION: f64 = 1e-12;
/// The fourth difference of a gap over a step, relative to its size, up to which five samples show its shape.
const SMOOTH: f64 = 0.05;

/// The solution over one step, which can be evaluated anywhere.
pub struct Path<'a, D> {
    pub model: &'a mut D,
    pub stride: &'a Stride,
    pub curves: &'a [Curve],
    /// The states at the end of the step.
    pub end: &'a [f64],
    pub projection: Option<&'a mut Projection>,
    /// The states at the last visit before the end.
    pub states: &'a mut [f64],
}

impl<D: Dynamics> Path<'_, D> {
    #[inline(always)]
    pub fn visit(&mut self, fraction: f64) -> Result<(), D::Fault> {
        if fraction >= 1.0 {
            return self.model.visit(self.stride.end, self.end);
        }
        let at = self.stride.at(fraction);
        self.interpolate(fraction, at);
        self.model.visit(at, self.states)
    }

    /// Brings the latches up to date. At the end of the step it is a visit.
    #[inline(always)]
    fn probe(&mut self, fraction: f64) -> Result<(), D::Fault> {
        if fraction >= 1.0 {
            return self.visit(fraction);
        }
        let at = self.stride.at(fraction);
        self.interpolate(fraction, at);
        self.model.probe(at, self.states)
    }

    #[inline(always)]
    pub fn interpolate(&mut self, fraction: f64, at: Instant) {
        evaluate(self.curves, fraction, self.states);
        if self.projection.is_some() {
            self.project(fraction, at);
        }
    }

    #[inline(never)]
    fn project(&mut self, fraction: f64, at: Instant) {
        if self.projection.as_mut().is_some_and(|it| it.correct(self.model, at, self.states).is_err()) {
            // Both ends of the step are on the invariants, so the curve itself is close.
            evaluate(self.curves, fraction, self.states);
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub fraction: f64,
    pub latch: usize,
}

/// Each with the factor by which the step is too long for its samples.
#[derive(Clone, Copy, Debug)]
pub enum Search {
    TooLong(f64),
    Done(f64, Option<Crossing>),
}

#[derive(Clone, Debug)]
pub struct Crossings {
    /// Of each latch, at the quarters of the step.
    gaps: Vec<[f64; 5]>,
    /// Of each latch, at the lower end of the bracket.
    below: Vec<f64>,
    /// The latch that crossed last, while rounding alone could take it back.
    recent: Option<usize>,
    /// The earliest crossed point that is known.
    first: Option<Crossing>,
}

impl Crossings {
    pub fn new(latches: usize) -> Self {
        Self { gaps: vec![[f64::NAN; 5]; latches], below: vec![0.0; latches], recent: None, first: None }
    }

    /// Takes the latches as those at the start of the next step.
    #[inline]
    pub fn start_from(&mut self, latches: &[Latch]) {
        self.gaps.iter_mut().zip(latches).for_each(|(gaps, latch)| gaps[0] = latch.gap);
        self.recent = self.recent.filter(|&it| latches[it].gap.abs() <= latches[it].noise);
    }

    /// A latch that has crossed by `fraction`.
    #[inline(always)]
    fn probe<D: Dynamics>(&mut self, path: &mut Path<D>, fraction: f64) -> Result<Option<usize>, D::Fault> {
        path.probe(fraction)?;
        let crossed = path.model.latches().iter().enumerate().position(|(index, latch)| {
            latch.present != latch.held && !(self.recent == Some(index) && latch.gap.abs() <= latch.noise)
        });
        if let Some(latch) = crossed.filter(|_| fraction > 0.0 && self.is_early(fraction)) {
            self.first = Some(Crossing { fraction, latch });
        }
        Ok(crossed)
    }

    fn is_early(&self, fraction: f64) -> bool {
        self.first.is_none_or(|first| fraction < first.fraction)
    }

    /// Surveys the step, and finds its first crossing unless it is too long and `may_reject`.
    #[inline(always)]
    pub fn search<D: Dynamics>(&mut self, path: &mut Path<D>, may_reject: bool) -> Result<Search, D::Fault> {
        let excess = self.survey(path)?;
        Ok(if excess > 1.5 && may_reject { Search::TooLong(excess) } else { Search::Done(excess, self.find(path)?) })
    }

    /// Samples the step, and says by how much it is too long for the samples to be trusted.
    #[inline(always)]
    fn survey<D: Dynamics>(&mut self, path: &mut Path<D>) -> Result<f64, D::Fault> {
        self.first = None;
        for quarter in 1..5 {
            // What goes wrong after an event is no fault, since the event may prevent it.
            let sound = self
                .probe(path, quarter as f64 / 4.0)
                .map(|_| true)
                .or_else(|it| self.first.map(|_| false).ok_or(it))?;
            for (gaps, latch) in self.gaps.iter_mut().zip(path.model.latches()) {
                gaps[quarter] = if sound { latch.gap } else { f64::NAN };
            }
        }
        let roughness = self.gaps.iter().zip(path.model.latches()).map(|(g, latch)| {
            let size = g.iter().fold(0.0, |most, gap| greater(gap.abs(), most));
            (g[0] - 4.0 * g[1] + 6.0 * g[2] - 4.0 * g[3] + g[4]).abs() / (SMOOTH * size + 1e3 * latch.noise + 1e-14)
        });
        Ok(roughness.fold(0.0, f64::max).sqrt().sqrt())
    }

    /// After `survey`. The last visit is to the crossing, or else to the end of the step.
    #[inline(always)]
    fn find<D: Dynamics>(&mut self, path: &mut Path<D>) -> Result<Option<Crossing>, D::Fault> {
        let mut moved = false;
        // A gap that starts at almost nothing may cross and come back in almost no time.
        if self.gaps.iter().any(|gaps| gaps[0].abs() < 1e-6 * gaps[1].abs()) {
            let mut fraction = 1.0 / 16.0;
            while fraction * path.stride.length > PRECISION && fraction > FINEST_FRACTION {
                self.probe(path, fraction)?;
                (moved, fraction) = (true, fraction / 8.0);
            }
        }
        for latch in 0..self.gaps.len() {
            for quarter in 0..4 {
                if may_dip(&self.gaps[latch], quarter) {
                    self.descend(path, latch, quarter as f64 / 4.0)?;
                    moved = true;
                }
            }
        }
        match self.first {
            Some(crossing) => self.locate(path, crossing).map(Some),
            None if moved => path.visit(1.0).map(|()| None),
            None => Ok(None),
        }
    }

    /// Follows a gap towards its closest approach to zero within one quarter, for as long as it may cross there.
    #[inline(always)]
    fn descend<D: Dynamics>(&mut self, path: &mut Path<D>, latch: usize, mut from: f64) -> Result<(), D::Fault> {
        let mut spacing = 1.0 / 16.0;
        while spacing > FINEST_FRACTION {
            let mut gaps = [0.0; 5];
            for (index, gap) in gaps.iter_mut().enumerate() {
                let fraction = from + index as f64 * spacing;
                if !self.is_early(fraction) || self.probe(path, fraction)?.is_some() {
                    return Ok(());
                }
                *gap = path.model.latches()[latch].gap;
            }
            let mut suspects = (0..4).filter(|&interval| may_dip(&gaps, interval));
            let Some(first) = suspects.next() else { break };
            from += first as f64 * spacing;
            spacing /= if suspects.next() == Some(first + 1) { 2.0 } else { 4.0 };
        }
        Ok(())
    }

    /// The Illinois variant of false position, with a bisection now and then to bound the work.
    #[inline(always)]
    fn locate<D: Dynamics>(&mut self, path: &mut Path<D>, mut high: Crossing) -> Result<Crossing, D::Fault> {
        let mut low = ((4.0 * high.fraction).ceil() - 1.0) / 4.0;
        path.probe(low)?;
        self.note_below(path.model.latches());
        path.probe(high.fraction)?;
        let (mut above, mut kept_low) = (path.model.latches()[high.latch].gap, None);
        let precision = PRECISION / path.stride.length;
        for round in 1.. {
            let (width, margin) = (high.fraction - low, precision.max(4.0 * f64::EPSILON * high.fraction) / 2.0);
            if width <= 2.0 * margin {
                break;
            }
            let share = self.below[high.latch] / (self.below[high.latch] - above);
            let share = if round % 4 != 0 && (0.0..=1.0).contains(&share) { share } else { 0.5 };
            let fraction = low + (share * width).min(width - margin).max(margin);
            let crossed = self.probe(path, fraction)?;
            let again = kept_low.replace(crossed.is_some()) == Some(crossed.is_some());
            let weight = if again { 0.5 } else { 1.0 };
            if let Some(latch) = crossed {
                (high, above) = (Crossing { fraction, latch }, path.model.latches()[latch].gap);
                self.below[latch] *= weight;
            } else {
                (low, above) = (fraction, above * weight);
                self.note_below(path.model.latches());
            }
        }
        path.visit(high.fraction)?;
        Ok(high)
    }

    #[inline(always)]
    fn note_below(&mut self, latches: &[Latch]) {
        self.below.iter_mut().zip(latches).for_each(|(below, latch)| *below = latch.gap);
    }

    pub fn is_nearing(&self, latch: usize) -> bool {
        self.gaps[latch][4].abs() <= self.gaps[latch][3].abs()
    }

    /// Notes that the run has come to a crossing.
    pub fn passed(&mut self, latch: usize) {
        self.recent = Some(latch);
    }
}

/// Whether a gap may touch zero unseen between two of its evenly spaced samples. Near its closest approach it is
/// convex, so it stays clear if the line through the two samples on either side does.
#[inline(always)]
fn may_dip(gaps: &[f64; 5], interval: usize) -> bool {
    let side = (gaps[interval] + gaps[interval + 1]).signum();
    let heads_for_zero = |outer: usize, inner: usize, across: usize| {
        let line = side * (2.0 * gaps[inner] - gaps[outer]);
        let bend = side * gaps[across] - line;
        bend > 0.0 && line < bend / 4.0
    };
    gaps[interval] * gaps[interval + 1] >= 0.0
        && (interval == 0 || heads_for_zero(interval - 1, interval, interval + 1))
        && (interval == 3 || heads_for_zero(interval + 2, interval + 1, interval))
}
