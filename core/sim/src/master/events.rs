//! Events on their way to a component.

use crate::component::Component;
use crate::plan::{Carry, Slot};

/// More events than this at one instant are taken never to end.
pub(super) const MOST_AT_ONCE: f64 = 100_000.0;

pub(super) enum Source {
    Wire(Slot),
    Player(usize),
}

/// An input that counts events. It is zero until the run has started.
pub(super) struct EventEnd {
    pub(super) variable: usize,
    pub(super) source: Source,
    pub(super) carry: Carry,
    /// The source's value when it was last looked at.
    pub(super) seen: f64,
    happened: f64,
    delivered: f64,
}

impl EventEnd {
    pub(super) fn new(variable: usize, source: Source, carry: Carry) -> Self {
        Self { variable, source, carry, seen: 0.0, happened: 0.0, delivered: 0.0 }
    }

    /// Takes the source's present value, and gives the number of new events.
    pub(super) fn hear(&mut self, value: f64) -> f64 {
        let new = (value - std::mem::replace(&mut self.seen, value)).max(0.0);
        self.happened += new;
        new
    }

    /// Hands over as many as the component can take at once, and says whether there were any.
    pub(super) fn hand_over(&mut self, component: &mut dyn Component) -> bool {
        let is_owed = self.delivered < self.happened;
        if is_owed {
            self.delivered = if self.carry == Carry::Pulses { self.delivered + 1.0 } else { self.happened };
            component.set(self.variable, self.delivered, 0.0);
        }
        is_owed
    }
}
