//! Calls that make a job, and their replies: across a bus, or in no time.

use lockstep_machine::ThreadId;
use lockstep_model::Time;

use super::hardware::rounded;
use super::jobs::Origin;
use super::system::System;
use crate::component::Result;
use crate::observation::{Cause, Phase};

/// The thread that serves a call holds its arguments, and later its result.
#[derive(Clone, Copy, Debug)]
pub(super) struct Message {
    callee: ThreadId,
    is_reply: bool,
    bytes: u32,
    number: u64,
    activity: u32,
}

impl System {
    /// Sends a call from the CPU `from` to that of the thread which has been made for it.
    pub fn send(&mut self, callee: ThreadId, origin: Origin, from: usize) -> Result<()> {
        let to = self.hardware.lane_of(self.machine.entry(callee).2);
        self.admit(callee, origin, to)?;
        self.transmit(callee, false, from, to)
    }

    pub fn send_reply(&mut self, callee: ThreadId, caller: ThreadId) -> Result<()> {
        if self.caller_of(callee).is_none() {
            self.forget(callee);
            return Ok(());
        }
        self.transmit(callee, true, self.jobs[callee].lane, self.jobs[caller].lane)
    }

    /// Unless it has been stopped.
    fn caller_of(&self, callee: ThreadId) -> Option<ThreadId> {
        let Origin::Remote(caller, number) = self.jobs[callee].origin else { return None };
        (self.jobs[caller].number == number).then_some(caller)
    }

    fn transmit(&mut self, callee: ThreadId, is_reply: bool, from: usize, to: usize) -> Result<()> {
        let Some(bus) = self.hardware.bus_between(from, to)? else {
            self.receive(callee, is_reply);
            return Ok(());
        };
        let (from, to) = (from as u32, to as u32);
        let cause = if is_reply { Cause::Reply { from, to } } else { Cause::Request { from, to } };
        let activity = self.activity(callee, self.hardware.cpus.len() + bus, cause);
        let bytes = u32::try_from(self.machine.message_size(callee)).unwrap_or(u32::MAX);
        let message = Message { callee, is_reply, bytes, number: self.tick(), activity };
        self.log_message(message, Phase::Released { due: self.now, bytes });
        self.hardware.buses[bus].queue.push_back(message);
        if self.hardware.buses[bus].queue.len() == 1 {
            self.carry(bus);
        }
        Ok(())
    }

    /// Puts a bus's first message on its way.
    fn carry(&mut self, bus: usize) {
        let bus = &mut self.hardware.buses[bus];
        bus.until = Time::NEVER;
        if let Some(&message) = bus.queue.front() {
            bus.until = self.now + rounded(f64::from(message.bytes) * 1e9 / bus.bytes_per_second).max(Time::TICK);
            self.log_message(message, Phase::Running);
        }
    }

    /// A bus's first message has crossed it.
    pub fn arrive(&mut self, bus: usize) {
        if let Some(message) = self.hardware.buses[bus].queue.pop_front() {
            self.log_message(message, Phase::Finished);
            self.receive(message.callee, message.is_reply);
        }
        self.carry(bus);
    }

    fn receive(&mut self, callee: ThreadId, is_reply: bool) {
        match self.caller_of(callee) {
            _ if !is_reply => self.release(callee, self.now),
            Some(caller) => {
                self.jobs[callee].number = 0;
                self.machine.reply(callee, caller);
                self.wake(caller);
            }
            None => self.forget(callee),
        }
    }

    fn log_message(&mut self, message: Message, to: Phase) {
        if let Some(logbook) = &mut self.logbook {
            logbook.write(self.now, message.activity, message.number, to);
        }
    }
}
