//! A job's life: it is released, gets a CPU, spends its costs, waits, and ends.

use std::cmp::Reverse;
use std::ops::{Index, IndexMut};

use lockstep_ir::objects::{Cost, Permission};
use lockstep_machine::{ObjectId, Pause, ThreadId};
use lockstep_model::{Diagnostic, Time};

use super::hardware::{VIRTUAL, rounded};
use super::system::System;
use crate::component::{Notice, Result};
use crate::observation::Phase;

const MOST_JOBS: u32 = 100_000;
/// While no time passes.
const MOST_TURNS: u32 = 1_000_000;

/// What made a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Entry,
    /// A thread that runs once.
    Thread(ObjectId),
    Task(usize),
    Event,
    Asynchronous,
    /// With the caller's thread, and its job's number.
    Remote(ThreadId, u64),
}

/// What a job that has no CPU waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wait {
    Nothing,
    Permission,
    Reply(ThreadId),
}

#[derive(Clone, Debug)]
pub(super) struct Job {
    /// From 1, and never used again. It is 0 while the thread has no job.
    pub number: u64,
    pub origin: Origin,
    pub lane: usize,
    pub priority: i64,
    /// Its place among those of equal priority.
    turn: u64,
    pub wait: Wait,
    /// What is left of a cost whose spending was pre-empted.
    remaining: Time,
    /// The tick at which its cost began. If there has been none since, no other job has run.
    paused_at: u64,
    /// When it began to wait.
    pub since: Time,
    /// Whether `inputs` has what it read when it began.
    has_inputs: bool,
    inputs: Vec<f64>,
    pub activity: u32,
}

/// By thread.
#[derive(Clone, Debug, Default)]
pub(super) struct Jobs(Vec<Job>);

impl Index<ThreadId> for Jobs {
    type Output = Job;

    #[inline]
    fn index(&self, thread: ThreadId) -> &Job {
        &self.0[thread.0 as usize]
    }
}

impl IndexMut<ThreadId> for Jobs {
    #[inline]
    fn index_mut(&mut self, thread: ThreadId) -> &mut Job {
        &mut self.0[thread.0 as usize]
    }
}

impl Job {
    const NONE: Self = Self {
        number: 0,
        origin: Origin::Entry,
        lane: VIRTUAL,
        priority: 1,
        turn: 0,
        wait: Wait::Nothing,
        remaining: Time::ZERO,
        paused_at: 0,
        since: Time::ZERO,
        has_inputs: false,
        inputs: Vec::new(),
        activity: 0,
    };

    /// A thread that runs once may well run for ever, so it reads the inputs anew after each cost.
    #[inline]
    fn keeps_inputs(&self) -> bool {
        !matches!(self.origin, Origin::Entry | Origin::Thread(_))
    }
}

impl System {
    pub fn live_jobs(&self) -> impl Iterator<Item = ThreadId> {
        (0..).map(ThreadId).zip(&self.jobs.0).filter(|(_, job)| job.number != 0).map(|(thread, _)| thread)
    }

    /// Gives a new thread its job, which has yet to be released.
    #[inline(always)]
    pub fn admit(&mut self, thread: ThreadId, origin: Origin, lane: usize) -> Result<()> {
        if thread.0 as usize >= self.jobs.0.len() {
            self.make_room(thread)?;
        }
        let cpu = &self.hardware.cpus[lane];
        let priority = if cpu.by_priority { cpu.priority(self.machine.entry(thread).0) } else { 1 };
        let number = self.tick();
        let job = &mut self.jobs[thread];
        (job.number, job.origin, job.lane, job.priority) = (number, origin, lane, priority);
        (job.wait, job.remaining, job.has_inputs) = (Wait::Nothing, Time::ZERO, false);
        Ok(())
    }

    #[cold]
    fn make_room(&mut self, thread: ThreadId) -> Result<()> {
        if thread.0 >= MOST_JOBS {
            let error = Diagnostic::error(format!(
                "{MOST_JOBS} jobs are waiting, and calls of `{}` go on",
                self.job_name(thread)
            ));
            let error = error.at(self.compiled.program[self.machine.entry(thread).0].span.clone());
            return Err(
                error.hint("they come faster than they are served; call less often, or speed up the CPU or the bus")
            );
        }
        self.jobs.0.resize(thread.0 as usize + 1, Job::NONE);
        Ok(())
    }

    #[inline]
    pub fn release(&mut self, thread: ThreadId, due: Time) {
        if self.logbook.is_some() {
            self.log_release(thread, due);
        }
        self.line_up(thread);
    }

    /// Releases a job straight onto its CPU, if that is idle.
    #[inline(always)]
    pub fn seat(&mut self, thread: ThreadId, due: Time) -> bool {
        let job = &mut self.jobs[thread];
        let cpu = &mut self.hardware.cpus[job.lane];
        if cpu.running.is_some() {
            return false;
        }
        (cpu.running, job.turn) = ((job.lane != VIRTUAL).then_some(thread), job.number);
        if self.logbook.is_some() {
            self.log_release(thread, due);
            self.log(thread, Phase::Running);
        }
        true
    }

    /// A job that waited can go on.
    pub fn wake(&mut self, thread: ThreadId) {
        self.jobs[thread].wait = Wait::Nothing;
        self.log(thread, Phase::Ready);
        self.line_up(thread);
    }

    #[inline]
    fn line_up(&mut self, thread: ThreadId) {
        self.jobs[thread].turn = self.tick();
        self.enqueue(thread);
        self.is_due = true;
    }

    #[inline]
    fn enqueue(&mut self, thread: ThreadId) {
        let rank = |thread: ThreadId| (Reverse(self.jobs[thread].priority), self.jobs[thread].turn);
        let ready = &mut self.hardware.cpus[self.jobs[thread].lane].ready;
        if ready.back().is_none_or(|&last| rank(last) < rank(thread)) {
            ready.push_back(thread);
        } else {
            ready.insert(ready.partition_point(|&other| rank(other) < rank(thread)), thread);
        }
    }

    /// Gives one CPU to the job that should have it, and says whether there was any such.
    #[inline]
    pub fn dispatch(&mut self) -> Result<bool> {
        let jobs = &self.jobs;
        let choice = self.hardware.cpus.iter_mut().enumerate().find_map(|(lane, cpu)| {
            let best = *cpu.ready.front()?;
            cpu.running.is_none_or(|running| jobs[running].priority < jobs[best].priority).then_some((lane, cpu, best))
        });
        let Some((lane, cpu, thread)) = choice else { return Ok(false) };
        cpu.ready.pop_front();
        let remaining = jobs[thread].remaining;
        if lane != VIRTUAL {
            let until = std::mem::replace(&mut cpu.until, self.now + remaining);
            if let Some(displaced) = cpu.running.replace(thread) {
                self.jobs[displaced].remaining = until - self.now;
                self.log(displaced, Phase::Preempted);
                self.enqueue(displaced);
            }
        }
        self.log(thread, Phase::Running);
        if remaining == Time::ZERO {
            self.work(thread)?;
        }
        Ok(true)
    }

    /// Runs a job that has its CPU until it has to spend time or wait, or has ended.
    #[inline]
    pub fn work(&mut self, thread: ThreadId) -> Result<()> {
        self.tick();
        self.turns += 1;
        if self.turns > MOST_TURNS {
            return Err(self.restless(thread));
        }
        self.has_changed = true;
        if self.jobs[thread].has_inputs {
            self.recall_inputs(thread);
        } else {
            self.read_inputs()?;
        }
        let lane = self.jobs[thread].lane;
        let (pause, cost) = loop {
            let pause = self.machine.run(thread)?;
            let cost = match pause {
                Pause::Spend(Cost::Nanoseconds, nanos) => rounded(nanos),
                Pause::Spend(Cost::Cycles, cycles) => rounded(cycles * 1e9 / self.hardware.cpus[lane].hertz),
                _ => break (pause, Time::ZERO),
            };
            if cost > Time::ZERO {
                break (pause, cost);
            }
            self.machine.commit(thread);
        };
        // What it set off comes before what it does now, and may have stopped it.
        let number = self.jobs[thread].number;
        self.take_effects(Some(thread))?;
        if self.jobs[thread].number != number {
            if let Pause::Calling(callee) = pause {
                self.machine.dismiss(callee);
            }
            return Ok(());
        }
        if matches!(pause, Pause::Finished) { self.end(thread) } else { self.pause(thread, pause, cost) }
    }

    #[inline(never)]
    fn pause(&mut self, thread: ThreadId, pause: Pause, cost: Time) -> Result<()> {
        let Job { lane, number, .. } = self.jobs[thread];
        match pause {
            Pause::Finished => {}
            Pause::Spend(..) => {
                self.keep_inputs(thread);
                self.jobs[thread].paused_at = self.ticks;
                match lane {
                    VIRTUAL => self.spending.push(Reverse((self.now + cost, self.jobs[thread].turn, thread))),
                    _ => self.hardware.cpus[lane].until = self.now + cost,
                }
            }
            Pause::Blocked => self.block(thread)?,
            Pause::Calling(callee) => {
                self.keep_inputs(thread);
                self.suspend(thread, Wait::Reply(callee));
                self.send(callee, Origin::Remote(thread, number), lane).map_err(|it| self.machine.blame(thread, it))?;
            }
        }
        Ok(())
    }

    /// The job's cost has been spent. It goes on before any other can take its CPU, since its end may be all that is
    /// left. One that reads the inputs again waits for this instant's.
    #[inline]
    pub fn spent(&mut self, thread: ThreadId) -> Result<()> {
        let job = &mut self.jobs[thread];
        job.remaining = Time::ZERO;
        self.hardware.cpus[job.lane].until = Time::NEVER;
        self.has_changed = true;
        if job.paused_at == self.ticks {
            self.machine.commit(thread);
        } else {
            self.commit_among_others(thread)?;
        }
        if self.jobs[thread].keeps_inputs() {
            return self.work(thread);
        }
        self.resuming.push_back(thread);
        self.is_due = true;
        self.take_effects(Some(thread))
    }

    /// Writes that each kept an invariant may break it together.
    fn commit_among_others(&mut self, thread: ThreadId) -> Result<()> {
        let mut written = std::mem::take(&mut self.written);
        written.extend(self.machine.constrained_writes(thread));
        written.dedup();
        self.machine.commit(thread);
        self.tick();
        let outcome = written.drain(..).try_for_each(|object| self.machine.check_invariant(object));
        self.written = written;
        outcome.map_err(|mut error| {
            for frame in self.machine.stack(thread) {
                error = error.see(frame.span, format!("when these writes of `{}` appear", frame.routine));
            }
            error.hint("another job has written to the object meanwhile; keep the two apart with `mutex`")
        })
    }

    #[inline]
    fn keep_inputs(&mut self, thread: ThreadId) {
        let job = &mut self.jobs[thread];
        if !job.has_inputs && job.keeps_inputs() {
            job.inputs.resize(self.input_span, 0.0);
            self.ports.inputs.iter().for_each(|port| port.read(&self.machine, &mut job.inputs));
            job.has_inputs = true;
        }
    }

    #[inline]
    fn recall_inputs(&mut self, thread: ThreadId) {
        let inputs = &self.jobs[thread].inputs;
        for port in &self.ports.inputs {
            if port.codec.number(self.machine.get(port.place)) != Some(inputs[port.variable]) {
                port.write(&mut self.machine, inputs[port.variable]);
                self.has_new_inputs = true;
            }
        }
    }

    fn block(&mut self, thread: ThreadId) -> Result<()> {
        // What it waits for may well be an input.
        self.jobs[thread].has_inputs = false;
        self.suspend(thread, Wait::Permission);
        let is_entry = self.jobs[thread].origin == Origin::Entry;
        self.entry_has_waited |= is_entry;
        if is_entry && self.machine.guard(thread).is_some_and(|guard| guard.permission == Permission::Never) {
            return Ok(());
        }
        self.blocked.push(thread);
        self.refuse_circle(thread)
    }

    fn suspend(&mut self, thread: ThreadId, wait: Wait) {
        (self.jobs[thread].wait, self.jobs[thread].since) = (wait, self.now);
        self.log(thread, Phase::Blocked);
        self.vacate(thread);
    }

    #[inline]
    fn vacate(&mut self, thread: ThreadId) {
        let cpu = &mut self.hardware.cpus[self.jobs[thread].lane];
        if cpu.running == Some(thread) {
            (cpu.running, cpu.until) = (None, Time::NEVER);
            self.is_due |= !cpu.ready.is_empty();
        }
    }

    #[inline(always)]
    fn end(&mut self, thread: ThreadId) -> Result<()> {
        let origin = self.jobs[thread].origin;
        match origin {
            Origin::Task(task) => self.rearm(task),
            Origin::Entry if self.entry_has_waited => self.end_run(),
            _ => {}
        }
        self.log(thread, Phase::Finished);
        self.vacate(thread);
        if let Origin::Remote(caller, _) = origin {
            return self.send_reply(thread, caller);
        }
        self.forget(thread);
        Ok(())
    }

    #[cold]
    fn end_run(&mut self) {
        self.flush();
        self.is_over = true;
        self.outbox.push(Notice::Finished("its entry operation has returned".into()));
    }

    #[inline]
    pub fn forget(&mut self, thread: ThreadId) {
        self.jobs[thread].number = 0;
        self.machine.dismiss(thread);
    }

    /// Ends a job wherever it is.
    #[cold]
    pub fn abandon(&mut self, thread: ThreadId) {
        self.log(thread, Phase::Stopped);
        self.vacate(thread);
        self.hardware.cpus[self.jobs[thread].lane].ready.retain(|&other| other != thread);
        self.spending.retain(|other| other.0.2 != thread);
        self.resuming.retain(|&other| other != thread);
        self.blocked.retain(|&other| other != thread);
        self.forget(thread);
    }

    /// Wakes the jobs whose permissions now hold, in the order in which they began to wait.
    pub fn grant_permissions(&mut self) -> Result<()> {
        self.read_inputs()?;
        let (mut blocked, mut kept) = (std::mem::take(&mut self.blocked), 0);
        for index in 0..blocked.len() {
            let thread = blocked[index];
            if self.machine.may_go_on(thread)? {
                self.wake(thread);
            } else {
                blocked[kept] = thread;
                kept += 1;
            }
        }
        blocked.truncate(kept);
        self.blocked = blocked;
        Ok(())
    }

    #[cold]
    fn restless(&self, thread: ThreadId) -> Diagnostic {
        let name = self.job_name(thread);
        Diagnostic::error(format!("jobs keep setting each other off while no time passes, `{name}` among them"))
            .at(self.compiled.program[self.machine.entry(thread).0].span.clone())
            .hint("give one of them a `duration`")
    }
}
