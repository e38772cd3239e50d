//! Recognises runs whose steps stay short, finds out why, and ends those that would never arrive.

use super::step::{Trial, relative};
use super::{Dynamics, Instant};

/// The explicit method gets its warning after this many steps at the bound of stability, if it needs many more.
const STIFF_STEPS: u32 = 1000;
const MANY_STEPS: f64 = 25_000.0;
/// The steps between two searches for a switch.
const PERIOD: u32 = 256;
/// With steps this short, in seconds, a run is slow or hopeless if it has so many of them to go.
const SHORT: f64 = 1e-7;
const SLOW: f64 = 1e8;
const HOPELESS: f64 = 1e10;
/// Work is steps times states, with this many states added for the overhead of a step.
const OVERHEAD: f64 = 15.0;
/// The work between two judgements, and the most that is spent on sliding.
const WINDOW: f64 = 2e6;
const MOST_SLIDING: f64 = 1e9;

/// Why the steps are short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drag {
    /// The user has chosen the explicit method for a stiff model.
    Stiffness,
    /// Both sides of a switch that raises no event drive the states back to it.
    Sliding,
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct Crawl {
    pub drag: Drag,
    pub state: Option<usize>,
    /// In seconds.
    pub step: f64,
}

#[derive(Clone, Debug)]
pub struct Pacer {
    /// What the user has not been told yet.
    pub warning: Option<Crawl>,
    warned: bool,
    span: f64,
    stop: Instant,
    stiff_steps: u32,
    slides: u32,
    slider: Option<usize>,
    /// Of the present window: its start, and the counts at that time.
    since: Instant,
    before: (u32, u32),
    steps: u32,
    periods: u32,
    /// For the states and the rates of a search.
    room: Vec<f64>,
}

impl Pacer {
    pub fn new(start: Instant, stop: Instant, size: usize) -> Self {
        Self {
            warning: None,
            warned: false,
            span: stop.since(start),
            stop,
            stiff_steps: 0,
            slides: 0,
            slider: None,
            since: start,
            before: (0, 0),
            steps: 0,
            periods: 0,
            room: vec![0.0; 2 * size],
        }
    }

    fn warn(&mut self, crawl: Crawl) {
        if !std::mem::replace(&mut self.warned, true) {
            self.warning = Some(crawl);
        }
    }

    /// Notes a step that was as long as stability allowed.
    pub fn held_back(&mut self, step: f64, trial: &Trial) {
        if step * MANY_STEPS < self.span {
            self.stiff_steps = self.stiff_steps.wrapping_add(1);
            if self.stiff_steps == STIFF_STEPS {
                self.warn(Crawl { drag: Drag::Stiffness, state: trial.hardest(), step });
            }
        }
    }

    /// Notes a step whose length was the solver's own choice.
    #[inline]
    pub fn count(&mut self) {
        self.steps += 1;
    }

    #[inline]
    pub fn is_due(&self) -> bool {
        self.steps >= PERIOD
    }

    /// Looks at the run from the start of `trial`, whose end is free to work in.
    #[cold]
    pub fn review(
        &mut self,
        model: &mut impl Dynamics,
        at: Instant,
        step: f64,
        trial: &mut Trial,
    ) -> Result<(), Crawl> {
        (self.steps, self.periods) = (0, self.periods + 1);
        if let Some(state) = self.find_slider(model, at, step, trial) {
            (self.slides, self.slider) = (self.slides + 1, Some(state));
            if self.slides == 2 {
                self.warn(Crawl { drag: Drag::Sliding, state: self.slider, step });
            }
        }
        let (steps, cost) = (f64::from(self.periods * PERIOD), trial.errors.len() as f64 + OVERHEAD);
        if steps * cost < WINDOW || self.periods < 40 {
            return Ok(());
        }
        let step = at.since(self.since) / steps;
        let to_go = self.stop.since(at) / step;
        let sliding = 8 * (self.slides - self.before.0) > self.periods;
        let stiff = f64::from(self.stiff_steps.wrapping_sub(self.before.1)) > steps / 8.0;
        (self.since, self.before, self.periods) = (at, (self.slides, self.stiff_steps), 0);
        let crawl = if sliding {
            Crawl { drag: Drag::Sliding, state: self.slider, step }
        } else {
            Crawl { drag: if stiff { Drag::Stiffness } else { Drag::Unknown }, state: trial.hardest(), step }
        };
        if (sliding && to_go * cost > MOST_SLIDING) || (step < SHORT && to_go > HOPELESS) {
            return Err(crawl);
        }
        if step < SHORT && to_go > SLOW {
            self.warn(crawl);
        }
        Ok(())
    }

    /// A state whose rate jumps just ahead, and jumps again when the states follow the new rates from there.
    fn find_slider(&mut self, model: &mut impl Dynamics, at: Instant, step: f64, trial: &mut Trial) -> Option<usize> {
        let reach = (4.0 * step).min(model.longest_step() / 2.0);
        trial.end.states.copy_from_slice(&trial.start.states);
        trial.end.rates.copy_from_slice(&trial.start.rates);
        let (state, lapse) = self.cross_jump(model, at, reach, trial)?;
        self.cross_jump(model, at.later(lapse), reach, trial).map(|_| state)
    }

    /// Moves the end of `trial` in a straight line to just beyond a jump of a rate. Gives the state and the time taken.
    fn cross_jump(
        &mut self,
        model: &mut impl Dynamics,
        at: Instant,
        reach: f64,
        trial: &mut Trial,
    ) -> Option<(usize, f64)> {
        let (states, found) = self.room.split_at_mut(trial.errors.len());
        let (from, rates) = (&mut trial.end.states, &mut trial.end.rates);
        let mut look = |lapse: f64, found: &mut [f64]| {
            states.iter_mut().zip(&*from).zip(&*rates).for_each(|((state, from), rate)| *state = from + lapse * rate);
            model.rates(at.later(lapse), states, found).ok()
        };
        look(reach, found)?;
        let effect = |it: usize| relative(reach * (found[it] - rates[it]), trial.nominals[it], from[it], from[it]);
        let state = (0..from.len()).max_by(|&a, &b| effect(a).total_cmp(&effect(b)))?;
        if effect(state) < trial.tolerance {
            return None;
        }
        let (mut low, mut high) = ((0.0, rates[state]), (reach, found[state]));
        let jump = (high.1 - low.1).abs();
        for _ in 0..20 {
            let middle = (low.0 + high.0) / 2.0;
            look(middle, found)?;
            let is_before = (found[state] - low.1).abs() < (high.1 - found[state]).abs();
            *if is_before { &mut low } else { &mut high } = (middle, found[state]);
            if (high.1 - low.1).abs() < jump / 5.0 {
                return None;
            }
        }
        // A little further, in case the switch has a third value on the boundary itself, as `sign` has.
        let lapse = high.0 + 1e-4 * reach;
        look(lapse, found)?;
        from.copy_from_slice(states);
        rates.copy_from_slice(found);
        Some((state, lapse))
    }
}
