//! Recognises runs whose events pile up, so that they end in an error that says so.

use lockstep_model::{Diagnostic, Time};

use super::bytecode::{Code, Frame};
use super::solver::Instant;
use crate::component::Result;

/// This many state events with hardly any time between them are chattering. A nearly elastic ball needs fewer to
/// come to rest.
const CHATTER: u32 = 20_000;
/// Jumps that come ever sooner and at last this close, in seconds, are taken to accumulate.
const ACCUMULATING: f64 = 1e-5;
/// A rebound this small, in a jump that the rate soon undoes, ends such a series even if it is the first.
const FUTILE: f64 = 1e-6;
const BRIEF: f64 = 1e-3;

/// A `reinit` at a state event.
#[derive(Clone, Copy, Debug)]
pub struct Jump {
    pub reinit: usize,
    pub latch: usize,
    pub at: Instant,
    pub from: f64,
    pub to: f64,
    /// Of the state, before the jump.
    pub rate: f64,
}

/// The history of one `reinit`.
#[derive(Clone, Copy, Debug, Default)]
struct Jumps {
    last: Option<Instant>,
    interval: f64,
    longest: f64,
    shrinking: u32,
}

/// Jumps that accumulate go on until they are too small to resolve. What follows is sound only if the model has
/// changed its law by then, as a ball does that stops flying, or has a second threshold a little further on.
/// Otherwise it would fall through the floor.
#[derive(Clone, Copy, Debug)]
struct Suspicion {
    last: Jump,
    /// If there is no further jump by then, they have ceased.
    deadline: Time,
}

#[derive(Clone, Debug)]
pub struct Watch {
    events: u32,
    since: Instant,
    jumps: Vec<Jumps>,
    suspicions: Vec<Suspicion>,
}

impl Watch {
    pub fn new(code: &Code, start: Time) -> Self {
        let jumps = vec![Jumps::default(); code.model.equations.reinits.len()];
        Self { events: 0, since: start.into(), suspicions: Vec::with_capacity(jumps.len()), jumps }
    }

    #[inline]
    pub fn crossed(&mut self, code: &Code, latch: usize, at: Instant, resolution: f64) -> Result<()> {
        self.events += 1;
        if self.events < CHATTER {
            return Ok(());
        }
        let elapsed = at.since(std::mem::replace(&mut self.since, at));
        self.events = 0;
        if elapsed >= f64::from(CHATTER) * resolution {
            return Ok(());
        }
        let error = match self.suspicions.first() {
            Some(suspicion) => accumulation(code, suspicion.last.reinit),
            None => Diagnostic::error(format!(
                "chattering: this condition switched {CHATTER} times in {elapsed:.1e} s"
            ))
            .at(code.sites[code.latches[latch].site].span.clone())
            .hint("each side drives the model back to the other; add hysteresis, or smooth the switch with `tanh`"),
        };
        Err(error.when(at.ceiling()))
    }

    #[inline]
    pub fn jumped(&mut self, jump: Jump) {
        let jumps = &mut self.jumps[jump.reinit];
        let interval = jumps.last.replace(jump.at).map_or(0.0, |last| jump.at.since(last));
        if interval < jumps.interval {
            jumps.shrinking += 1;
        } else if interval > ACCUMULATING {
            jumps.shrinking = 0;
        }
        (jumps.interval, jumps.longest) = (interval, jumps.longest.max(interval));
        self.suspicions.retain(|suspicion| suspicion.last.reinit != jump.reinit);
        let undone = (jump.from - jump.to) / jump.rate;
        let expected = if jumps.shrinking >= 2 && interval < ACCUMULATING.min(jumps.longest / 100.0) {
            interval
        } else if jump.from * jump.to < 0.0 && jump.to.abs() < FUTILE && (0.0..BRIEF).contains(&undone) {
            undone
        } else {
            return;
        };
        let patience = Time::from_seconds(4.0 * expected).unwrap_or_default() + Time::TICK;
        self.suspicions.push(Suspicion { last: jump, deadline: jump.at.ceiling() + patience });
    }

    /// Judges the jumps that have ceased, and gives the time by which it must be asked again.
    #[inline]
    pub fn review(&mut self, code: &Code, frame: &Frame, now: Time, nearing: impl Fn(usize) -> bool) -> Result<Time> {
        if self.suspicions.is_empty() { Ok(Time::NEVER) } else { self.judge(code, frame, now, nearing) }
    }

    #[cold]
    fn judge(&mut self, code: &Code, frame: &Frame, now: Time, nearing: impl Fn(usize) -> bool) -> Result<Time> {
        for Suspicion { last, deadline } in self.suspicions.iter_mut().filter(|it| it.deadline <= now) {
            let state = code.model.equations.reinits[last.reinit].state.index();
            if (frame.slots[code.plan.leaves.derivative(state)] - last.rate).abs() >= 0.01 * last.rate.abs() {
                continue;
            }
            let is_backstop = |latch: usize| code.latches[latch].watched == code.latches[last.latch].watched;
            if !(0..code.latches.len()).any(|latch| latch != last.latch && is_backstop(latch) && nearing(latch)) {
                return Err(accumulation(code, last.reinit).when(last.at.ceiling()));
            }
            *deadline = now + (now - last.at.tick);
        }
        self.suspicions.retain(|suspicion| suspicion.deadline > now);
        Ok(self.suspicions.iter().map(|suspicion| suspicion.deadline).min().unwrap_or(Time::NEVER))
    }
}

fn accumulation(code: &Code, reinit: usize) -> Diagnostic {
    let reinit = &code.model.equations.reinits[reinit];
    let name = &code.model.interface.variables[reinit.state.index()].name;
    Diagnostic::error(format!(
        "the jumps of `{name}` come ever faster, and the model does not say what follows (Zeno behaviour)"
    ))
    .at(reinit.span.clone())
    .hint(format!("add a mode for rest, as in `der({name}) = if flying then … else 0`"))
}
