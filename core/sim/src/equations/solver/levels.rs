//! Conditions that compare a state with a level. The search for their crossings needs only that state's curve.

use super::crossings::{Crossings, Path, Search};
use super::{Dynamics, Instant, Latch};

/// A comparison of a state with a value that stands still between events.
#[derive(Clone, Copy, Debug, Default)]
pub struct Level {
    pub state: usize,
    pub value: f64,
    /// Whether the value is on the left.
    pub mirrored: bool,
    /// The greatest gap on the lower side: zero, or the number just below it.
    pub edge: f64,
    /// Whether the comparison holds on the lower side.
    pub less: bool,
}

impl Level {
    /// Brings a latch up to date, and says whether its gap is finite.
    #[inline(always)]
    pub fn compare(&self, state: f64, latch: &mut Latch) -> bool {
        let gap = if self.mirrored { self.value - state } else { state - self.value };
        let size = if state.abs() > self.value.abs() { state.abs() } else { self.value.abs() };
        latch.present = f64::from((gap > self.edge) != self.less);
        (latch.gap, latch.noise) = (gap, 4.0 * f64::EPSILON * size);
        gap.is_finite()
    }
}

/// Stands in for a model during a search. It has a state for each latch, and no rates.
struct Levels<const COUNT: usize> {
    levels: [Level; COUNT],
    latches: [Latch; COUNT],
}

impl<const COUNT: usize> Dynamics for Levels<COUNT> {
    type Fault = ();

    fn rates(&mut self, _: Instant, _: &[f64], _: &mut [f64]) -> Result<(), ()> {
        Err(())
    }

    fn pattern(&self) -> (&[usize], &[usize]) {
        (&[], &[])
    }

    fn jacobian(&mut self, _: Instant, _: &[f64], _: &mut [f64]) -> Result<(), ()> {
        Err(())
    }

    #[inline(always)]
    fn visit(&mut self, _: Instant, states: &[f64]) -> Result<(), ()> {
        let mut sound = true;
        for (index, &state) in states[..COUNT].iter().enumerate() {
            sound &= self.levels[index].compare(state, &mut self.latches[index]);
        }
        if sound { Ok(()) } else { Err(()) }
    }

    #[inline(always)]
    fn probe(&mut self, at: Instant, states: &[f64]) -> Result<(), ()> {
        self.visit(at, states)
    }

    #[inline(always)]
    fn latches(&self) -> &[Latch] {
        &self.latches
    }
}

/// [`Crossings::search`] without a visit to the model, if it has a few levels and no other condition.
#[inline(always)]
pub fn search<D: Dynamics>(crossings: &mut Crossings, path: &Path<D>, may_reject: bool) -> Option<Search> {
    match path.model.latches().len() {
        _ if path.projection.is_some() || path.model.level(0).is_none() => None,
        1 => search_sized::<D, 1>(crossings, path, may_reject),
        2 => search_sized::<D, 2>(crossings, path, may_reject),
        _ => None,
    }
}

#[inline(never)]
fn search_sized<D: Dynamics, const COUNT: usize>(
    crossings: &mut Crossings,
    path: &Path<D>,
    may_reject: bool,
) -> Option<Search> {
    let mut levels = [Level::default(); COUNT];
    for (latch, level) in levels.iter_mut().enumerate() {
        *level = path.model.level(latch)?;
    }
    let model = &mut Levels { levels, latches: *path.model.latches().first_chunk()? };
    let (curves, end) = (&levels.map(|it| path.curves[it.state]), &levels.map(|it| path.end[it.state]));
    let mut path = Path { model, stride: path.stride, curves, end, projection: None, states: &mut [0.0; COUNT] };
    crossings.search(&mut path, may_reject).ok()
}
