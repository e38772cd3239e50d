//! Chooses step sizes, and keeps the steps that lie between the present and the reach.

use lockstep_model::{Diagnostic, Span, Time};

use super::crossings::{Crossing, Crossings, Path};
use super::dormand_prince::{self, Curve, Track};
use super::{Instant, NANOSECOND, Stride};
use crate::component::{Interrupt, Result, Setup};
use crate::equations::bytecode::{Code, Fault, Frame};
use crate::equations::machine::Machine;

/// Steps are taken until they cover this much, or until this many are kept.
const LEAST_REACH: Time = Time::from_nanos(1000);
const MOST_SEGMENTS: usize = 32;
const SHORTEST_STEP: f64 = 1e-16;
const MOST_STEPS_IN_A_TICK: u32 = 100_000;
/// How many trials may fail with hardly any progress between them.
const MOST_STUMBLES: u32 = 200;
/// A crossing this close to a whole nanosecond is off it by rounding only.
const SNAP: f64 = 1e-13;
/// A run is crawling after this many steps at the limit of stability, if it needs many more.
const STIFF_STEPS: u32 = 1000;

#[derive(Clone, Debug, Default)]
struct Segment {
    stride: Stride,
    curves: Vec<Curve>,
}

enum Trial {
    /// With the factor for the next step.
    Accepted(f64, Option<Crossing>),
    Rejected(f64),
}

#[derive(Clone)]
pub struct Stepper {
    /// The values at `position`.
    pub frame: Frame,
    pub position: Instant,
    /// The latch that crosses at `position`.
    pub crossing: Option<usize>,
    /// Whether the tracks and the gaps belong to `frame`, so that a step can go on from the last.
    pub primed: bool,
    /// A span of time that is negligible within this run, in seconds.
    pub resolution: f64,
    pub warning: Option<Diagnostic>,
    tracks: Vec<Track>,
    crossings: Crossings,
    segments: Vec<Segment>,
    kept: usize,
    step: f64,
    longest_step: f64,
    tolerance: f64,
    stumbles: u32,
    stiff_steps: u32,
    interrupt: Interrupt,
}

impl Stepper {
    pub fn new(code: &Code, setup: &Setup) -> Self {
        let span = (setup.stop - setup.start).seconds().max(NANOSECOND);
        let track = |&state: &usize| Track { nominal: code.nominals[state], ..Track::default() };
        Self {
            frame: Frame::new(code),
            position: setup.start.into(),
            crossing: None,
            primed: false,
            resolution: (span * 1e-7).clamp(1e-12, 1e-5),
            warning: None,
            tracks: code.plan.states.iter().map(track).collect(),
            crossings: Crossings::new(code.latches.len()),
            segments: Vec::new(),
            kept: 0,
            step: (span * 1e-4).clamp(NANOSECOND, 1e-3),
            // A model at rest gives no sign of a disturbance that is yet to come.
            longest_step: (span / 50.0).max(NANOSECOND),
            tolerance: setup.tolerance.max(1e-14),
            stumbles: 0,
            stiff_steps: 0,
            interrupt: setup.interrupt.clone(),
        }
    }

    /// Goes from `start`, where the values are `now`, to a whole nanosecond or to a crossing.
    pub fn explore(&mut self, machine: &mut Machine, now: &Frame, start: Instant, limit: Time) -> Result<()> {
        if !self.primed || self.position != start {
            self.prime(machine, now, start)?;
        }
        (self.kept, self.crossing) = (0, None);
        let mut within_tick = 0;
        loop {
            self.take_step(machine, limit)?;
            if self.crossing.is_none() && self.position.beyond > 0.0 {
                // Nobody can ask for a time within this step, so the next one takes its place.
                within_tick += 1;
                if within_tick > MOST_STEPS_IN_A_TICK {
                    return Err(self.collapse(machine));
                }
                continue;
            }
            (self.kept, within_tick) = (self.kept + 1, 0);
            let far_enough = self.position.tick >= limit.min(start.tick + LEAST_REACH);
            if self.crossing.is_some() || far_enough || self.kept == MOST_SEGMENTS {
                return Ok(());
            }
        }
    }

    /// Notes that the run has come to the crossing, if there is one.
    pub fn arrive(&mut self) -> Option<usize> {
        self.crossing.take().inspect(|&latch| self.crossings.passed(latch))
    }

    /// Whether a latch was not moving away from its crossing at the end of the last step.
    pub fn is_nearing(&self, latch: usize) -> bool {
        self.crossings.is_nearing(latch)
    }

    /// Computes the values at an explored `time` into `frame`, which holds those of the present.
    pub fn interpolate(&self, machine: &mut Machine, frame: &mut Frame, time: Time) -> Result<()> {
        let Some(Segment { stride, curves }) = self.segments[..self.kept].iter().find(|it| it.stride.end.tick >= time)
        else {
            return Err(Diagnostic::error("a value was asked for beyond the reach of the solver").when(time));
        };
        let fraction = Instant::from(time).since(stride.start) / stride.length;
        let mut path = Path { machine, frame, stride: *stride, curves };
        path.visit(fraction).map_err(|fault| machine.explain(fault, time))?;
        machine.place(frame, time.into());
        Ok(())
    }

    fn prime(&mut self, machine: &mut Machine, now: &Frame, start: Instant) -> Result<()> {
        self.frame.copy_from(now);
        machine.flow(&mut self.frame).map_err(|fault| machine.explain(fault, start.ceiling()))?;
        let plan = &machine.code.plan;
        for (track, &state) in self.tracks.iter_mut().zip(&plan.states) {
            (track.value, track.rates[0]) = (self.frame.slots[state], self.frame.slots[plan.leaves.derivative(state)]);
        }
        self.crossings.start_from(&self.frame);
        (self.position, self.primed) = (start, true);
        Ok(())
    }

    /// No longer than the step size, and to a whole nanosecond if it reaches one.
    fn stride(&self, limit: Time) -> Stride {
        let start = self.position;
        let end = if start.beyond + self.step < NANOSECOND {
            Instant { beyond: start.beyond + self.step, ..start }
        } else if start.beyond > 0.0 {
            start.ceiling().into()
        } else {
            limit.min(start.tick + Time::from_nanos((self.step / NANOSECOND) as i64).max(Time::TICK)).into()
        };
        Stride { start, end, length: end.since(start) }
    }

    fn take_step(&mut self, machine: &mut Machine, limit: Time) -> Result<()> {
        let mut may_grow = true;
        loop {
            self.interrupt.check()?;
            let stride = self.stride(limit);
            let trial = self.try_step(machine, stride);
            match trial {
                Ok(Trial::Accepted(factor, crossing)) => {
                    self.accept(machine, stride, crossing);
                    let next = stride.length * if may_grow { factor } else { factor.min(1.0) };
                    // A step that was cut short says nothing against a longer one.
                    self.step = if factor < 1.0 { next } else { next.max(self.step) }.min(self.longest_step);
                    return if self.step < SHORTEST_STEP && factor < 1.0 {
                        Err(self.collapse(machine))
                    } else {
                        Ok(())
                    };
                }
                Ok(Trial::Rejected(factor)) => self.step = stride.length * factor,
                Err(_) => (self.step, self.stumbles) = (stride.length / 4.0, self.stumbles + 1),
            }
            may_grow = false;
            match trial {
                Err(fault) if self.step < SHORTEST_STEP || self.stumbles > MOST_STUMBLES => {
                    return Err(machine.explain(fault, self.position.ceiling()));
                }
                _ if self.step < SHORTEST_STEP => return Err(self.collapse(machine)),
                _ => {}
            }
        }
    }

    fn try_step(&mut self, machine: &mut Machine, stride: Stride) -> std::result::Result<Trial, Fault> {
        let (step, frame) = (stride.length, &mut self.frame);
        let stages = if self.tracks.is_empty() { 0 } else { usize::MAX };
        for (stage, node) in dormand_prince::stages().take(stages) {
            machine.place(frame, stride.at(node));
            for (track, &state) in self.tracks.iter().zip(&machine.code.plan.states) {
                frame.slots[state] = track.argument(stage, step);
            }
            machine.flow(frame)?;
            let plan = &machine.code.plan;
            for (track, &state) in self.tracks.iter_mut().zip(&plan.states) {
                track.rates[stage] = frame.slots[plan.leaves.derivative(state)];
            }
        }
        let error = self.tracks.iter().map(|track| track.error(step)).fold(0.0, f64::max) / self.tolerance;
        let factor = (0.9 * error.powf(-0.2)).clamp(0.1, 5.0);
        if error > 1.0 {
            return Ok(Trial::Rejected(factor));
        }

        if self.segments.len() == self.kept {
            self.segments.push(Segment::default());
        }
        let segment = &mut self.segments[self.kept];
        segment.stride = stride;
        segment.curves.clear();
        segment.curves.extend(self.tracks.iter().map(|track| track.curve(step)));
        let mut path = Path { machine, frame, stride, curves: &segment.curves };
        let excess = self.crossings.survey(&mut path)?;
        // A gap with a jump in it is rough at any scale, so there is a step that is short enough in any case.
        let short_enough = 10.0 * self.resolution / step;
        if excess > 1.5 && short_enough < 0.5 {
            return Ok(Trial::Rejected((0.8 / excess).max(0.25)));
        }
        Ok(Trial::Accepted(factor.min((0.9 / excess).min(3.0).max(short_enough)), self.crossings.find(&mut path)?))
    }

    fn accept(&mut self, machine: &Machine, stride: Stride, crossing: Option<Crossing>) {
        if stride.length > self.resolution {
            self.stumbles = 0;
        }
        if self.stiff_steps < STIFF_STEPS && stride.length * 500.0 < self.longest_step {
            let flutters = |track: &Track| track.flutters() && track.error(stride.length) > self.tolerance / 100.0;
            self.stiff_steps += u32::from(dormand_prince::is_stiff(&self.tracks) || self.tracks.iter().any(flutters));
            if self.stiff_steps == STIFF_STEPS {
                let (name, span) = self.hardest(&machine.code);
                let message =
                    format!("the model is stiff: {name} holds the solver to steps of {:.1e} s", stride.length);
                let hint =
                    "the run is slow; make the fastest dynamics algebraic, or smooth a `sign` or `noEvent` switch";
                self.warning = Some(Diagnostic::warning(message).at(span).hint(hint));
            }
        }
        let Some(Crossing { fraction, latch }) = crossing else {
            self.tracks.iter_mut().for_each(|track| track.accept(stride.length));
            self.crossings.start_from(&self.frame);
            self.position = stride.end;
            return;
        };
        let at = stride.at(fraction).normalised();
        self.position = if at.tick > stride.start.tick && (at.beyond < SNAP || at.tick >= stride.end.tick) {
            at.tick.into()
        } else if at.beyond > NANOSECOND - SNAP || at == at.tick.into() {
            (at.tick + Time::TICK).into()
        } else {
            at
        };
        (self.crossing, self.primed) = (Some(latch), false);
    }

    /// The state with the largest error in the last trial.
    fn hardest(&self, code: &Code) -> (String, Option<Span>) {
        let errors = self.tracks.iter().map(|track| track.error(self.step)).zip(&code.plan.states);
        let Some((_, &state)) = errors.max_by(|a, b| a.0.total_cmp(&b.0)) else { return ("the time".into(), None) };
        let site = code.sites.iter().find(|site| site.targets.contains(&code.plan.leaves.derivative(state)));
        (code.plan.leaves.names(&code.model, &[state]), site.map(|site| site.span.clone()))
    }

    fn collapse(&self, machine: &Machine) -> Diagnostic {
        let (name, span) = self.hardest(&machine.code);
        Diagnostic::error(format!("the step size has collapsed: {name} changes too fast to follow"))
            .at(span)
            .hint("the solution may grow without bound here, or its rate may have a pole")
            .when(self.position.ceiling())
    }
}
