//! Chooses step sizes, and keeps the steps that lie between the present and the reach.

use lockstep_model::Time;

use super::crawl::{Crawl, Pacer};
use super::crossings::{Crossing, Crossings, Path, Search};
use super::levels;
use super::method::Method;
use super::projection::{Projection, Stray};
use super::step::{Curve, Stride, Trial, greater};
use super::{Dynamics, Instant, NANOSECOND};
use crate::component::{Interrupt, Setup};

/// Steps are taken until they cover this much, or until this many are kept.
pub const LEAST_REACH: Time = Time::from_nanos(1000);
const MOST_SEGMENTS: usize = 32;
const SHORTEST_STEP: f64 = 1e-16;
const MOST_STEPS_IN_A_TICK: u32 = 100_000;
/// How many trials may fail with hardly any progress between them.
const MOST_STUMBLES: u32 = 200;
/// A crossing this close to a whole nanosecond is off it by rounding only.
const SNAP: f64 = 1e-13;

/// Why the solution cannot be followed any further.
#[derive(Clone, Copy, Debug)]
pub enum Halt<F> {
    Fault(F),
    /// No step is short enough for this state, or for the conditions.
    Collapse(Option<usize>),
    Crawl(Crawl),
    /// The states cannot be kept on this invariant.
    Adrift(usize),
    Interrupted,
}

impl<F> From<Stray<F>> for Halt<F> {
    fn from(stray: Stray<F>) -> Self {
        match stray {
            Stray::Fault(fault) => Self::Fault(fault),
            Stray::From(invariant) => Self::Adrift(invariant),
        }
    }
}

#[derive(Clone, Debug)]
struct Segment {
    stride: Stride,
    curves: Vec<Curve>,
}

enum Verdict {
    /// With the factor for the next step.
    Accepted(f64, Option<Crossing>),
    Rejected(f64),
}

/// Follows the solution of a [`Dynamics`] from one event to the next.
#[derive(Clone, Debug)]
pub struct Integrator {
    position: Instant,
    /// The latch that crosses at `position`.
    crossing: Option<usize>,
    /// It starts at `position`.
    trial: Trial,
    method: Method,
    projection: Option<Box<Projection>>,
    crossings: Crossings,
    pacer: Pacer,
    segments: Vec<Segment>,
    kept: usize,
    /// The segment that was last looked into.
    cursor: usize,
    /// Room for the states within a step.
    within: Vec<f64>,
    step: f64,
    /// The step that suited the last restart, if that needed a shorter one than the steps before it. A controller
    /// stirs up the same transient in each period.
    opening: f64,
    restarted: bool,
    longest_step: f64,
    resolution: f64,
    stumbles: u32,
    interrupt: Interrupt,
}

impl Integrator {
    /// The error of each state is measured against its nominal value plus its size. A `restart` comes next.
    pub fn new(model: &impl Dynamics, nominals: Vec<f64>, setup: &Setup) -> Self {
        let (size, span) = (nominals.len(), (setup.stop - setup.start).seconds().max(NANOSECOND));
        let tolerance = setup.tolerance.max(1e-14);
        Self {
            position: setup.start.into(),
            crossing: None,
            projection: Projection::new(model, &nominals, tolerance),
            trial: Trial::new(nominals, tolerance),
            method: Method::new(setup.solver, size),
            crossings: Crossings::new(model.latches().len()),
            pacer: Pacer::new(setup.start.into(), setup.stop.into(), size),
            segments: Vec::new(),
            kept: 0,
            cursor: 0,
            within: vec![0.0; size],
            step: (span * 1e-4).clamp(NANOSECOND, 1e-3),
            opening: f64::INFINITY,
            restarted: false,
            // A model at rest gives no sign of a disturbance that is yet to come.
            longest_step: (span / 50.0).max(NANOSECOND),
            resolution: (span * 1e-7).clamp(1e-12, 1e-5),
            stumbles: 0,
            interrupt: setup.interrupt.clone(),
        }
    }

    #[inline]
    pub fn position(&self) -> Instant {
        self.position
    }

    /// The states at the position. After a change to them or to the model, a `restart` comes next.
    #[inline]
    pub fn states(&mut self) -> &mut [f64] {
        &mut self.trial.start.states
    }

    /// The latch that crosses at the position. A `restart` comes next if there is one.
    #[inline]
    pub fn crossing(&self) -> Option<usize> {
        self.crossing
    }

    /// A span of time that is negligible within this run, in seconds.
    pub fn resolution(&self) -> f64 {
        self.resolution
    }

    /// Says once what makes the run slow.
    #[inline]
    pub fn take_warning(&mut self) -> Option<Crawl> {
        self.pacer.warning.take()
    }

    /// Notes that the run has come to the crossing, if there is one.
    #[inline]
    pub fn arrive(&mut self) -> Option<usize> {
        self.crossing.take().inspect(|&latch| self.crossings.passed(latch))
    }

    /// Whether a latch was not moving away from its crossing at the end of the last step.
    pub fn is_nearing(&self, latch: usize) -> bool {
        self.crossings.is_nearing(latch)
    }

    pub fn restart<D: Dynamics>(&mut self, model: &mut D, at: Instant) -> Result<(), D::Fault> {
        let start = &mut self.trial.start;
        model.rates(at, &start.states, &mut start.rates)?;
        model.probe(at, &start.states)?;
        self.crossings.start_from(model.latches());
        self.method.restart();
        (self.position, self.restarted) = (at, true);
        if self.opening < self.step {
            self.step = self.opening;
        } else {
            self.opening = f64::INFINITY;
        }
        Ok(())
    }

    /// Moves the states onto the invariants after an event, and says whether they had left them.
    pub fn reconcile<D: Dynamics>(
        &mut self,
        model: &mut D,
        at: Instant,
        jumped: impl Fn(usize) -> bool,
    ) -> Result<bool, Halt<D::Fault>> {
        let Some(projection) = &mut self.projection else { return Ok(false) };
        Ok(projection.reconcile(model, at, &mut self.trial.start.states, jumped)?)
    }

    /// Goes on to a whole nanosecond that is no later than `limit`, or to a crossing.
    #[inline]
    pub fn explore<D: Dynamics>(&mut self, model: &mut D, limit: Time) -> Result<(), Halt<D::Fault>> {
        self.explore_beyond(model, limit, self.position.tick + LEAST_REACH)
    }

    /// Like `explore`, with as many steps as it takes to pass `enough`, if it can keep them. They are the same steps.
    #[inline]
    pub fn explore_beyond<D: Dynamics>(
        &mut self,
        model: &mut D,
        limit: Time,
        enough: Time,
    ) -> Result<(), Halt<D::Fault>> {
        let (start, horizon) = (self.position, model.longest_step());
        (self.kept, self.cursor, self.crossing) = (0, 0, None);
        let mut within_tick = 0;
        loop {
            if self.step > horizon {
                self.step = horizon;
            }
            self.take_step(model, limit)?;
            if self.crossing.is_none() && self.position.beyond > 0.0 {
                // Nobody can ask for a time within this step, so the next one takes its place.
                within_tick += 1;
                if within_tick > MOST_STEPS_IN_A_TICK {
                    return Err(Halt::Collapse(self.trial.hardest()));
                }
                continue;
            }
            (self.kept, within_tick) = (self.kept + 1, 0);
            if self.position.tick >= limit.min(enough)
                || self.crossing.is_some()
                || self.kept == MOST_SEGMENTS
                || (horizon.is_finite() && self.position.since(start) + self.step > horizon)
            {
                return Ok(());
            }
        }
    }

    /// How far the last `explore` has come before it failed, if anywhere.
    pub fn covered(&self) -> Option<Time> {
        self.segments[..self.kept].last().map(|segment| segment.stride.end.tick)
    }

    /// Moves the cursor to the step that holds `time`.
    #[inline(always)]
    fn seek(&mut self, time: Time) {
        if self.cursor > 0 && self.segments[self.cursor - 1].stride.end.tick > time {
            self.cursor = 0;
        }
        while self.cursor + 1 < self.kept && self.segments[self.cursor].stride.end.tick <= time {
            self.cursor += 1;
        }
    }

    /// The step that holds `time`, and its curves.
    #[inline(always)]
    pub(super) fn step_at(&mut self, time: Time) -> (Stride, &[Curve]) {
        self.seek(time);
        let Segment { stride, curves } = &self.segments[self.cursor];
        (*stride, curves)
    }

    /// Visits a `time` before the position that the last `explore` has covered, and gives the states there.
    #[inline]
    pub fn interpolate<D: Dynamics>(&mut self, model: &mut D, time: Time) -> Result<&[f64], D::Fault> {
        self.seek(time);
        let Segment { stride, curves } = &self.segments[self.cursor];
        let fraction = stride.fraction(time);
        let projection = self.projection.as_deref_mut();
        let mut path = Path { model, stride, curves, end: &[], projection, states: &mut self.within };
        path.interpolate(fraction, time.into());
        model.visit(time.into(), &self.within)?;
        Ok(&self.within)
    }

    /// No longer than the step size, and to a whole nanosecond if it reaches one.
    #[inline]
    fn stride(&self, limit: Time) -> Stride {
        let start = self.position;
        let end = if start.beyond + self.step < NANOSECOND {
            start.later(self.step)
        } else if start.beyond > 0.0 {
            start.ceiling().into()
        } else {
            let end = limit.min(start.tick + Time::from_nanos((self.step * 1e9) as i64).max(Time::TICK));
            return Stride { start, end: end.into(), length: (end - start.tick).seconds() };
        };
        Stride { start, end, length: end.since(start) }
    }

    #[inline]
    fn take_step<D: Dynamics>(&mut self, model: &mut D, limit: Time) -> Result<(), Halt<D::Fault>> {
        if self.pacer.is_due() {
            self.pacer.review(model, self.position, self.step, &mut self.trial).map_err(Halt::Crawl)?;
        }
        if self.segments.len() == self.kept {
            let curves = vec![Curve::default(); self.within.len()];
            self.segments.push(Segment { stride: Stride::default(), curves });
        }
        let mut at_once = true;
        loop {
            if self.interrupt.check().is_err() {
                return Err(Halt::Interrupted);
            }
            if self.step < SHORTEST_STEP {
                if !self.method.turn_stiff() {
                    return Err(Halt::Collapse(self.trial.hardest()));
                }
                self.step = NANOSECOND;
            }
            let stride = self.stride(limit);
            match self.try_step(model, &stride) {
                Ok(Verdict::Accepted(factor, crossing)) => {
                    self.plan_next(&stride, if at_once { factor } else { factor.min(1.0) }, at_once);
                    self.accept(model, &stride, crossing, limit);
                    return Ok(());
                }
                Ok(Verdict::Rejected(factor)) => self.step = stride.length * factor,
                Err(halt) => {
                    (self.step, self.stumbles) = (stride.length / 4.0, self.stumbles + 1);
                    if self.step < SHORTEST_STEP || self.stumbles > MOST_STUMBLES {
                        return Err(halt);
                    }
                }
            }
            at_once = false;
        }
    }

    #[inline]
    fn try_step<D: Dynamics>(&mut self, model: &mut D, stride: &Stride) -> Result<Verdict, Halt<D::Fault>> {
        let segment = &mut self.segments[self.kept];
        let (trial, curves) = (&mut self.trial, &mut segment.curves[..]);
        let error = self.method.attempt(model, stride, trial, curves).map_err(Halt::Fault)?;
        let factor = self.method.factor(error);
        if error > 1.0 {
            return Ok(Verdict::Rejected(factor));
        }
        segment.stride = *stride;
        if let Some(projection) = &mut self.projection {
            self.within.copy_from_slice(&trial.end.states);
            if projection.correct(model, stride.end, &mut trial.end.states)? {
                let moves = trial.end.states.iter().zip(&self.within);
                curves.iter_mut().zip(moves).for_each(|(curve, (to, from))| curve.powers[1] += to - from);
                model.rates(stride.end, &trial.end.states, &mut trial.end.rates).map_err(Halt::Fault)?;
            }
        }
        if model.latches().is_empty() {
            model.visit(stride.end, &trial.end.states).map_err(Halt::Fault)?;
            return Ok(Verdict::Accepted(factor, None));
        }

        let projection = self.projection.as_deref_mut();
        let mut path = Path { model, stride, curves, end: &trial.end.states, projection, states: &mut self.within };
        // A gap with a jump in it is rough at any scale, so there is a step that is short enough in any case.
        let short_enough = 10.0 * self.resolution / stride.length;
        let may_reject = short_enough < 0.5;
        let search = match levels::search(&mut self.crossings, &path, may_reject) {
            Some(done @ Search::Done(_, crossing)) => path.visit(crossing.map_or(1.0, |it| it.fraction)).map(|()| done),
            Some(too_long) => Ok(too_long),
            None => self.crossings.search(&mut path, may_reject),
        };
        Ok(match search.map_err(Halt::Fault)? {
            Search::TooLong(excess) => Verdict::Rejected((0.8 / excess).max(0.25)),
            Search::Done(excess, crossing) => {
                Verdict::Accepted(factor.min((0.9 / excess).min(3.0).max(short_enough)), crossing)
            }
        })
    }

    #[inline]
    fn plan_next(&mut self, stride: &Stride, factor: f64, at_once: bool) {
        let next = stride.length * factor;
        // A step that was cut short says nothing against a longer one.
        let next = if factor < 1.0 { next } else { greater(next, self.step) };
        self.step = if next < self.longest_step { next } else { self.longest_step };
        // What is left of a nanosecond after a crossing is too short to show a transient.
        if self.restarted && (stride.start.beyond == 0.0 || !at_once) {
            self.restarted = false;
            if !at_once || self.opening.is_finite() {
                self.opening = self.step;
            }
        }
    }

    #[inline]
    fn accept(&mut self, model: &impl Dynamics, stride: &Stride, crossing: Option<Crossing>, limit: Time) {
        if stride.length > self.resolution {
            self.stumbles = 0;
        }
        if stride.end.tick < limit {
            self.pacer.count();
        }
        if self.method.accept(model, stride.length, &self.trial) {
            self.pacer.held_back(stride.length, &self.trial);
        }
        std::mem::swap(&mut self.trial.start, &mut self.trial.end);
        let Some(Crossing { fraction, latch }) = crossing else {
            self.crossings.start_from(model.latches());
            self.position = stride.end;
            return;
        };
        if fraction < 1.0 {
            self.trial.start.states.copy_from_slice(&self.within);
        }
        let at = stride.at(fraction).normalised();
        self.position = if at.tick > stride.start.tick && (at.beyond < SNAP || at.tick >= stride.end.tick) {
            at.tick.into()
        } else if at.beyond > NANOSECOND - SNAP || at == at.tick.into() {
            (at.tick + Time::TICK).into()
        } else {
            at
        };
        self.crossing = Some(latch);
    }
}
